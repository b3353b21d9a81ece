//! Chooses one definition for each external name, and lowers the units into one program.

use std::path::PathBuf;

use rustc_hash::FxHashMap;
use symeval_ir::{
    Address, BodyBuilder, Call, Diagnostic, Function, FunctionId, Inst, Language, Operand, Origin, Outline,
    Program, Request, Scalar,
};

use crate::library;
use crate::lower::{Emitter, Role};
use crate::sites::Sites;
use crate::tree::{Definition, Object, Unit};

const STRONG: u8 = 2;

pub fn link(
    program: &mut Program,
    mut units: Vec<(Unit, Sites)>,
    files: &[PathBuf],
    request: &Request,
) -> Result<(), Diagnostic> {
    let definers = choose_definitions(program, &mut units, files, request)?;
    let (mut constructors, mut destructors) = (Vec::new(), Vec::new());
    for (index, (unit, sites)) in units.iter_mut().enumerate() {
        let mut emitter =
            Emitter::new(program, unit, sites, Role::User { index, definers: &definers, request });
        for (id, object) in
            unit.objects.iter().enumerate().filter(|(_, object)| is_root(unit, object, request))
        {
            if let Address::Function(function) = emitter.address(id) {
                constructors.extend(object.traits.constructor.map(|priority| (priority, function)));
                destructors.extend(object.traits.destructor.map(|priority| (priority, function)));
            }
        }
        emitter.finish()?;
    }
    if let Some(&Address::Function(main)) = program.symbols.get("main")
        && definers.contains_key("main")
        && let Some(other) = program.main.replace(main)
    {
        let help = format!("the other is at {}", program.place(program[other].site));
        return Err(
            Diagnostic::at(program[program[main].site], "there are two main programs").with_help(help)
        );
    }
    constructors.sort_by_key(|entry| entry.0);
    destructors.sort_by_key(|entry| entry.0);
    for (_, destructor) in destructors {
        let registration = register_at_exit(program, destructor);
        program.constructors.push(registration);
    }
    for (_, mut constructor) in constructors {
        if !program[constructor].parameters.is_empty() {
            constructor = program.add_function(program[constructor].clone());
            library::refuse(program, constructor, "a constructor with parameters");
        }
        program.constructors.push(constructor);
    }
    Ok(())
}

/// Whether it belongs in the program even if nothing refers to it.
fn is_root(unit: &Unit, object: &Object, request: &Request) -> bool {
    let is_exported = object.symbol.is_some() && !object.is_inline_only();
    match object.definition {
        Definition::None => false,
        Definition::Routine(_) if object.owner.is_none() && !is_exported => {
            let is_named = request.entries.iter().any(|name| *name == unit.tokens.names.text(object.name));
            let runs_itself = object.traits.constructor.or(object.traits.destructor).is_some();
            is_named || runs_itself || !(object.traits.inline || unit.tokens.is_system(object.span))
        }
        _ => is_exported,
    }
}

/// The unit that defines each external name. Tentative and weak definitions give way to others.
fn choose_definitions(
    program: &mut Program,
    units: &mut [(Unit, Sites)],
    files: &[PathBuf],
    request: &Request,
) -> Result<FxHashMap<String, usize>, Diagnostic> {
    let mut chosen: FxHashMap<String, (u8, usize, usize)> = FxHashMap::default();
    for index in 0..units.len() {
        for id in 0..units[index].0.objects.len() {
            let (unit, sites) = &mut units[index];
            let object = &unit.objects[id];
            let Some((name, Some(strength))) = linkage(unit, object) else { continue };
            let strength = if request.replaced_in(&files[index]).contains(&name) { 0 } else { strength };
            let rival = chosen.get(&name).copied();
            let in_other_language =
                program.symbols.get(&name).is_some_and(|&address| is_defined(program, address));
            if strength == STRONG && (in_other_language || rival.is_some_and(|rival| rival.0 == STRONG)) {
                let site = sites.site(program, &unit.tokens, object.span);
                let help = rival.map(|(_, index, id)| {
                    let (unit, sites) = &mut units[index];
                    let first = sites.id(program, &unit.tokens, unit.objects[id].span);
                    format!("the first definition is at {}", program.place(first))
                });
                return Err(Diagnostic::at(site, format!("`{name}` is defined twice")).with_help(help));
            }
            if !in_other_language && rival.is_none_or(|rival| rival.0 < strength) {
                chosen.insert(name, (strength, index, id));
            }
        }
    }
    Ok(chosen.into_iter().map(|(name, (_, unit, _))| (name, unit)).collect())
}

/// An external object's name for the linker, and how strongly it is defined, if at all.
fn linkage(unit: &Unit, object: &Object) -> Option<(String, Option<u8>)> {
    let symbol = object.symbol.filter(|_| !object.is_inline_only())?;
    let strength = match object.definition {
        Definition::None => None,
        _ if object.traits.weak => Some(0),
        Definition::Tentative => Some(1),
        _ => Some(STRONG),
    };
    Some((library::plain_name(&unit.tokens.names.text(symbol)).to_owned(), strength))
}

pub fn outline(unit: &Unit) -> Outline {
    let mut outline = Outline::default();
    for (name, strength) in unit.objects.iter().filter_map(|object| linkage(unit, object)) {
        match strength {
            Some(STRONG) if name == "main" => outline.is_main = true,
            Some(STRONG) => outline.defines.push(name),
            _ => {
                outline.offers.extend(strength.map(|_| name.clone()));
                outline.uses.push(name);
            }
        }
    }
    outline
}

pub fn is_defined(program: &Program, address: Address) -> bool {
    match address {
        Address::Function(function) => program[function].body.is_some(),
        Address::Global(global) => program[global].initialisers.is_some(),
    }
}

/// Makes a constructor that has a destructor run at exit.
fn register_at_exit(program: &mut Program, destructor: FunctionId) -> FunctionId {
    let site = program[destructor].site;
    let routine = |name: &str| Function { origin: Origin::Library, ..Function::new(name, Language::C, site) };
    let at_exit = match program.symbols.get(library::AT_EXIT) {
        Some(&Address::Function(known)) => known,
        _ => program.add_function(Function { variadic: true, ..routine(library::AT_EXIT) }),
    };
    program.symbols.insert(library::AT_EXIT.into(), Address::Function(at_exit));
    let mut code = BodyBuilder::new(site);
    let arguments = vec![(Operand::Function(destructor), Scalar::Pointer)];
    code.emit(Inst::Call(
        Call { dst: None, callee: Operand::Function(at_exit), arguments, result: None, label: None }.into(),
    ));
    program.add_function(Function { body: Some(code.finish()), ..routine("register a destructor") })
}
