//! What other code can USE and assign to, which a generated test needs to know.

use super::layout::record_key;
use super::symbols::{Class, Ty};
use super::{Model, SymbolId};
use crate::syntax::tree::{Attributes, UnitKind};

impl Model<'_> {
    /// Call it last, since types and variables come into the program on first use.
    pub fn note_exports(&mut self) {
        let mut exports = std::mem::take(&mut self.program.exports);
        for scope in &self.scopes {
            let routine = &self[scope.routine];
            for &id in scope.symbols.iter().filter(|_| routine.unit.kind == UnitKind::Module) {
                let (symbol, module) = (&self[id], routine.name().to_string());
                let is_shared = Attributes::PROTECTED | Attributes::EQUIVALENCED | Attributes::COMMON;
                if !self.is_public(symbol.scope, &symbol.name) || symbol.attributes.intersects(is_shared) {
                    continue;
                }
                match symbol.class {
                    Class::Type(Ty::Derived(derived)) if !self[derived].has_private_parts => {
                        if let Some(&ty) = self.types.get(&record_key(derived)) {
                            exports.types.insert(ty, module);
                        }
                    }
                    Class::Variable if let Some((global, _)) = self.global_of(id) => {
                        exports.globals.insert(global, module);
                    }
                    _ => {}
                }
            }
        }
        for routine in &self.routines {
            let is_copied =
                |&dummy: &SymbolId| self[dummy].has(Attributes::VALUE) && self.by_value(dummy).is_none();
            let is_irregular = match routine.host {
                Some(_) => routine.has_alternate_returns(),
                None => routine
                    .dummies
                    .iter()
                    .any(|dummy| is_copied(dummy) || self[*dummy].has(Attributes::POLYMORPHIC)),
            };
            exports.irregular.extend(routine.function.filter(|_| is_irregular));
        }
        self.program.exports = exports;
    }
}
