//! Fortran that builds the inputs of one run and calls its routine, as a test or as a reproducer.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use symeval_exec::{Given, InputId, InputOrigin, Witness};
use symeval_ir::{Address, FunctionId, GlobalId, Parameter, Passing, Program, Shape, TypeId};
use symeval_testgen::input_lines;

use super::build::unique;
use super::fortran_types::{can_set, common_block, element, plain_type};
use crate::fortran_values::{FortranValues, text_of};

#[derive(Default)]
pub(super) struct Call {
    /// `use` statements, and then declarations.
    pub specification: String,
    pub setting: String,
    pub statement: String,
    pub result: String,
    uses: String,
    taken: BTreeSet<String>,
    imported: BTreeSet<TypeId>,
    /// For a derived type, the variable that holds its zeros and blanks.
    blanks: BTreeMap<TypeId, String>,
}

/// Why no generated program can call this routine, if that is so.
pub(super) fn obstacle(program: &Program, entry: FunctionId) -> Option<&'static str> {
    let function = &program[entry];
    let is_plain = |parameter: &Parameter| plain_type(program, parameter.ty).is_some();
    if program.main == Some(entry) {
        Some("it is a main program")
    } else if !function.external
        || program.exports.private.contains_key(&entry) && generic_name(program, entry).is_none()
        || !link_name(program, entry).is_some_and(|name| name.starts_with("__") || name.ends_with('_'))
    {
        Some("it is private, internal or bound to C")
    } else if program.exports.irregular.contains(&entry) {
        Some(
            "it has alternate returns in a module, or outside one takes a class, or a structure or text by value",
        )
    } else if !function.parameters.iter().all(is_plain) {
        Some("a dummy is or holds a pointer, an allocatable, a procedure or something private")
    } else if function.result.is_some_and(|ty| plain_type(program, ty).is_none_or(|ty| ty.contains('*'))) {
        Some("its result is not a scalar of a plain type and a fixed length")
    } else {
        None
    }
}

/// The module and the name through which a private routine is called. An operator is no name.
fn generic_name(program: &Program, entry: FunctionId) -> Option<&(String, String)> {
    program.exports.private.get(&entry)?.as_ref().filter(|(_, name)| *name == super::identifier(name))
}

fn link_name(program: &Program, entry: FunctionId) -> Option<&String> {
    program.symbols.iter().find(|symbol| *symbol.1 == Address::Function(entry)).map(|symbol| symbol.0)
}

impl Call {
    /// Nothing, if the run needs more than arguments, static data and standard input. `written` is further static
    /// data to declare.
    pub fn new(program: &Program, id: FunctionId, witness: &Witness, written: &[GlobalId]) -> Option<Call> {
        let entry = &program[id];
        let mut blocks: BTreeSet<GlobalId> = written.iter().copied().collect();
        for object in witness.objects.values() {
            match object.origin {
                InputOrigin::Parameter(_) | InputOrigin::Event(..) => {}
                InputOrigin::Global(global) => drop(blocks.insert(global)),
                _ => return None,
            }
        }
        let lines = input_lines(witness).filter(|_| obstacle(program, id).is_none())?;
        let generic = generic_name(program, id);
        let called = generic.map_or(&entry.name, |(_, name)| name);
        if generic.is_some() && entry.parameters.iter().any(|parameter| parameter.name == *called) {
            return None;
        }
        let names = entry.parameters.iter().map(|parameter| &parameter.name).chain([called]);
        let mut call = Call { taken: names.cloned().collect(), ..Call::default() };
        // These keep their own names, so they come before any that we invent.
        for &block in &blocks {
            call.declare_static(program, block)?;
        }
        for ty in visible(program, id, witness).iter().map(|dummy| dummy.0.ty).chain(entry.result) {
            call.import(program, ty)?;
        }
        call.result = unique("result", &mut call.taken);
        let (mut dummies, mut names, mut actuals) = (String::new(), Vec::new(), Vec::new());
        for (parameter, given) in visible(program, id, witness) {
            let (name, ty) = (&parameter.name, plain_type(program, parameter.ty)?);
            let hidden = |name: String| match entry
                .parameters
                .iter()
                .zip(&witness.parameters)
                .find(|pair| pair.0.name == name)
            {
                Some((_, &Given::Bits(bits, _))) => Some(bits),
                _ => None,
            };
            let (length, present) = (hidden(format!("len({name})")), hidden(format!("present({name})")));
            let bounds = bounds(program, witness, parameter, given, length);
            let colons = vec![":"; bounds.len()].join(",");
            let is_assumed_shape =
                hidden(format!("size({name})")).or(hidden(format!("size({name},1)"))).is_some();
            let attributes =
                [present.map(|_| ", optional"), (parameter.passing == Passing::Value).then_some(", value")];
            let shape =
                if is_assumed_shape { format!("({colons})") } else { "(*)".repeat(bounds.len().min(1)) };
            writeln!(
                dummies,
                "      {ty}{} :: {name}{shape}",
                attributes.map(Option::unwrap_or_default).concat()
            )
            .ok();
            let shape = if bounds.is_empty() { String::new() } else { format!("({})", bounds.join(",")) };
            let ty = ty.replace('*', &length.unwrap_or(0).to_string());
            if is_large(witness, given) && !bounds.is_empty() {
                writeln!(call.specification, "  {ty}, allocatable :: {name}({colons})").ok();
                writeln!(call.setting, "  allocate ({name}{shape})").ok();
            } else {
                writeln!(call.specification, "  {ty} :: {name}{shape}").ok();
            }
            call.set(program, name, parameter.ty, FortranValues::of(program, witness, name, given));
            names.push(name.as_str());
            actuals.extend((present != Some(0)).then(|| format!("{name}={name}")));
        }
        for block in blocks {
            call.set_static(program, block, witness);
        }
        if !witness.reads.is_empty() {
            call.give_input(lines);
        }
        let (name, result) = (called, entry.result.and_then(|ty| plain_type(program, ty)));
        let interface = match link_name(program, id)?
            .strip_prefix("__")
            .and_then(|rest| rest.split_once("_MOD_"))
        {
            Some((own, _)) => format!("  use {}, only: {name}\n", generic.map_or(own, |(module, _)| module)),
            None => {
                let kind = result.map_or("subroutine".into(), |ty| format!("{ty} function"));
                let import = if call.imported.is_empty() { "" } else { "      import\n" };
                format!(
                    "  interface\n    {kind} {name}({})\n{import}{dummies}    end\n  end interface\n",
                    names.join(", ")
                )
            }
        };
        call.specification.insert_str(0, &(call.uses.clone() + &interface));
        call.specification.extend(result.map(|ty| format!("  {ty} :: {}\n", call.result)));
        let head = result.map_or("call".into(), |_| format!("{} =", call.result));
        call.statement = format!("  {head} {name}({})\n", actuals.join(", "));
        Some(call)
    }

    /// Makes a derived type known, with those of its components. Nothing if a name is in use.
    fn import(&mut self, program: &Program, ty: TypeId) -> Option<()> {
        let ty = element(program, ty);
        let Shape::Record { fields, .. } = &program[ty].shape else { return Some(()) };
        if self.imported.insert(ty) {
            self.take_from(program.exports.types.get(&ty)?, type_name(program, ty))?;
        }
        fields.iter().try_for_each(|field| self.import(program, field.ty))
    }

    fn take_from(&mut self, module: &str, name: &str) -> Option<()> {
        writeln!(self.uses, "  use {module}, only: {name}").ok();
        self.taken.insert(name.into()).then_some(())
    }

    fn declare_static(&mut self, program: &Program, id: GlobalId) -> Option<()> {
        let global = Some(&program[id]).filter(|_| can_set(program, id))?;
        let Some(fields) = common_block(program, id) else {
            self.take_from(&program.exports.globals[&id], &global.name)?;
            return self.import(program, global.ty);
        };
        for field in fields {
            self.taken.insert(field.name.clone()).then_some(())?;
            self.import(program, field.ty)?;
            writeln!(self.specification, "  {} :: {}", program[field.ty].spelling, field.name).ok();
        }
        let members: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
        writeln!(self.specification, "  common {} {}", global.name, members.join(", ")).ok()
    }

    fn set_static(&mut self, program: &Program, id: GlobalId, witness: &Witness) {
        let global = &program[id];
        let given = input_of(witness, id).map(Given::Contents);
        let values =
            given.map_or(Vec::new(), |given| FortranValues::of(program, witness, &global.name, given));
        let Some(fields) = common_block(program, id) else {
            return self.set(program, &global.name, global.ty, values);
        };
        fields.iter().for_each(|field| self.set(program, &field.name, field.ty, Vec::new()));
        self.assign(values);
    }

    /// Clears a variable first, unless it is then set as a whole.
    fn set(&mut self, program: &Program, name: &str, ty: TypeId, values: Vec<(String, String)>) {
        if values.first().is_none_or(|value| value.0 != name) {
            let blank = self.blank(program, ty);
            self.assign(vec![(name.into(), blank)]);
        }
        self.assign(values);
    }

    fn assign(&mut self, values: Vec<(String, String)>) {
        self.setting.extend(values.iter().map(|(designator, value)| format!("  {designator} = {value}\n")));
    }

    fn blank(&mut self, program: &Program, ty: TypeId) -> String {
        let ty = element(program, ty);
        match &program[ty].shape {
            _ if let Some(known) = self.blanks.get(&ty) => known.clone(),
            Shape::Record { fields, .. } => {
                let stem: String = type_name(program, ty).chars().take(50).collect();
                let name = unique(&format!("blank_{stem}"), &mut self.taken);
                writeln!(self.specification, "  {} :: {name}", program[ty].spelling).ok();
                for field in fields {
                    self.set(program, &format!("{name}%{}", field.name), field.ty, Vec::new());
                }
                self.blanks.insert(ty, name.clone());
                name
            }
            Shape::Array { .. } | Shape::Char { .. } => "' '".into(),
            Shape::Bool => ".false.".into(),
            _ => "0".into(),
        }
    }

    fn give_input(&mut self, lines: Vec<Vec<u8>>) {
        self.setting += "  close (5)\n  open (5, status='scratch')\n";
        for line in lines {
            writeln!(self.setting, "  write (5, '(a)') {}", text_of((0..).zip(line))).ok();
        }
        self.setting += "  rewind (5)\n";
    }
}

fn type_name(program: &Program, ty: TypeId) -> &str {
    program[ty].spelling.trim_start_matches("type(").trim_end_matches(')')
}

pub(super) fn input_of(witness: &Witness, global: GlobalId) -> Option<InputId> {
    witness.objects.iter().find(|(_, object)| object.origin == InputOrigin::Global(global)).map(|(&id, _)| id)
}

pub(super) fn has_hidden_result(program: &Program, entry: FunctionId) -> bool {
    program[entry].result.is_some_and(|ty| program[ty].scalar().is_none())
}

/// The dummies that the source declares.
fn visible<'a>(program: &'a Program, entry: FunctionId, witness: &Witness) -> Vec<(&'a Parameter, Given)> {
    let all = program[entry]
        .parameters
        .iter()
        .zip(witness.parameters.iter().copied())
        .skip(has_hidden_result(program, entry).into());
    all.filter(|(parameter, _)| !parameter.name.is_empty() && !parameter.name.contains('(')).collect()
}

fn is_large(witness: &Witness, given: Given) -> bool {
    matches!(given, Given::Contents(id) if witness.objects[&id].extent() > 4096 || witness.objects[&id].dimensions.iter().any(|bounds| bounds.1 > 512))
}

/// Each dimension as it would be declared. An assumed size is what the run needed.
fn bounds(
    program: &Program,
    witness: &Witness,
    parameter: &Parameter,
    given: Given,
    length: Option<u128>,
) -> Vec<String> {
    let (Given::Contents(id), &Shape::Array { element, .. }) = (given, &program[parameter.ty].shape) else {
        return Vec::new();
    };
    let object = &witness.objects[&id];
    let mut step = length.map_or(program[element].size, |length| length as u64).max(1);
    let mut bounds = Vec::new();
    for &(lower, extent) in &object.dimensions {
        let is_last = bounds.len() + 1 == object.dimensions.len();
        let extent = match object.size {
            None if is_last => object.extent().div_ceil(step).max(1) as i64,
            // A routine may use the first element of a column that has none.
            None => extent.max(1),
            _ => extent,
        };
        step = step.saturating_mul(extent.max(1) as u64);
        let upper = lower.saturating_add(extent - 1);
        bounds.push(if lower == 1 { upper.to_string() } else { format!("{lower}:{upper}") });
    }
    bounds
}
