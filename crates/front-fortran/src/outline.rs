//! The global names that a file defines and mentions, from its syntax alone.
//!
//! Modules, COMMON blocks and external procedures share one set of names, so each is spelled as a procedure.

use rustc_hash::FxHashMap;
use symeval_ir::Outline;

use crate::model::{is_intrinsic_module, name_in_module};
use crate::syntax::tree::{Binding, DeclarationKind, ExprKind, Header, Unit, UnitKind};

pub fn outline(units: &[Unit]) -> Outline {
    let mut outline = Outline::default();
    for unit in units {
        match unit.kind {
            UnitKind::Program => outline.is_main = true,
            UnitKind::BlockData => {
                for declaration in &unit.declarations {
                    if let DeclarationKind::Common(blocks) = &declaration.kind {
                        outline.defines.extend(blocks.iter().map(|(name, _)| format!("{name}_")));
                    }
                }
            }
            _ => outline.defines.extend(unit.headers.iter().map(symbol)),
        }
        let contained = unit.contained.iter().flat_map(|unit| &unit.headers);
        let linked = contained.filter(|header| header.binding.is_some() || header.separate_in.is_some());
        outline.defines.extend(linked.map(symbol).filter(|symbol| !symbol.is_empty()));
        add_uses(unit, &mut outline);
    }
    outline.uses.sort_unstable();
    outline.uses.dedup();
    outline
}

/// The files' numbers, each after those that define its modules. Nothing if there are no modules.
pub fn compilation_order(files: &[&[Unit]]) -> Vec<usize> {
    let mut homes = FxHashMap::default();
    for (file, units) in files.iter().enumerate() {
        let modules = units.iter().filter(|unit| unit.kind == UnitKind::Module);
        homes.extend(modules.map(|module| (&*module.headers[0].name, file)));
    }
    let (mut order, mut is_seen) = (Vec::new(), vec![homes.is_empty(); files.len()]);
    let mut pending: Vec<(usize, bool)> = (0..files.len()).rev().map(|file| (file, false)).collect();
    while let Some((file, is_ready)) = pending.pop() {
        if is_ready {
            order.push(file);
        } else if !std::mem::replace(&mut is_seen[file], true) {
            pending.push((file, true));
            let needed = files[file].iter().flat_map(with_inner_units).flat_map(needed_modules);
            pending.extend(needed.filter_map(|module| Some((*homes.get(module)?, false))));
        }
    }
    order
}

/// The name that a linker sees for an external procedure.
pub fn symbol(header: &Header) -> String {
    match &header.binding {
        // An abridged body does not repeat its binding.
        _ if let Some(module) = &header.separate_in => name_in_module(module, &header.name),
        None => format!("{}_", header.name),
        Some(Binding(label)) => match label.as_ref().map(|label| &label.kind) {
            Some(ExprKind::Text(text, _)) => String::from_utf8_lossy(text).trim().into(),
            _ => header.name.to_string(),
        },
    }
}

fn add_uses(unit: &Unit, outline: &mut Outline) {
    for unit in with_inner_units(unit) {
        outline.uses.extend(unit.mentions.names.iter().map(|name| format!("{name}_")));
        outline.uses.extend(unit.headers.iter().map(symbol));
        outline.uses.extend(unit.headers[0].parent.iter().map(|parent| format!("{parent}_")));
        outline
            .modules
            .extend(needed_modules(unit).filter(|name| !is_intrinsic_module(name)).map(String::from));
    }
}

/// A unit, and its interface bodies and contained procedures at any depth.
fn with_inner_units(unit: &Unit) -> Vec<&Unit> {
    let bodies = unit.declarations.iter().flat_map(|declaration| match &declaration.kind {
        DeclarationKind::Interface { bodies, .. } => &bodies[..],
        _ => &[],
    });
    [unit].into_iter().chain(bodies.chain(&unit.contained).flat_map(with_inner_units)).collect()
}

/// The one that a submodule extends, and those in the unit's own USE statements.
fn needed_modules(unit: &Unit) -> impl Iterator<Item = &str> {
    let used = unit.declarations.iter().filter_map(|declaration| match &declaration.kind {
        DeclarationKind::Use { module, .. } => Some(&**module),
        _ => None,
    });
    unit.headers[0].parent.as_deref().into_iter().chain(used)
}
