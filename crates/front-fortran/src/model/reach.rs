//! The private procedures that the user of a module can still reach. Each is an entry.
//!
//! It goes by the syntax, since the code that hands a procedure out may be code that we cannot lower.

use rustc_hash::FxHashSet;

use super::symbols::Class;
use super::{Model, Routine, RoutineId, RoutineKind, ScopeId, SymbolId};
use crate::syntax::tree::{DeclarationKind, TypeBinding, Unit, UnitKind};

impl<'a> Model<'a> {
    /// Call it once the bodies are lowered, since only then are internal procedures declared.
    pub fn open_ways_in(&mut self) {
        let units = self.user_units();
        for (symbol, generic) in self.behind_public_generics(&units) {
            if let Some(routine) = self.source_of(symbol) {
                self.open(routine, Some(generic));
            }
        }
        for symbol in self.behind_bindings(&units).into_iter().chain(self.handed_out(&units)) {
            if let Some(routine) = self.source_of(symbol) {
                self.open(routine, None);
            }
        }
        for routine in (0..self.routines.len() as u32).map(RoutineId) {
            // C can call it by its label.
            if self[routine].kind == RoutineKind::InModule && self[routine].header().binding.is_some() {
                self.open(routine, None);
            }
        }
    }

    fn open(&mut self, routine: RoutineId, generic: Option<(String, String)>) {
        let host = self[routine].host.map(|host| self[self[host].routine].unit.kind);
        if let Some(function) = self[routine].function
            && !self[routine].is_library
            && host != Some(UnitKind::Program)
            && !std::mem::replace(&mut self.program[function].external, true)
        {
            self.program.exports.private.insert(function, generic);
        }
    }

    fn user_units(&self) -> Vec<(&'a Unit, ScopeId)> {
        let is_wanted = |routine: &&Routine| !routine.is_library && routine.entry == 0;
        self.routines
            .iter()
            .filter(is_wanted)
            .filter_map(|routine| Some((routine.unit, routine.scope?)))
            .collect()
    }

    fn source_of(&mut self, symbol: SymbolId) -> Option<RoutineId> {
        if !self[symbol].is_procedure() || self[symbol].is_procedure_variable() {
            return None;
        }
        self.definition(symbol).ok()?.ok()
    }

    /// A generic name may also be that of one of its procedures.
    fn procedure_named(&self, scope: ScopeId, name: &str) -> Option<SymbolId> {
        let symbol = self.lookup(scope, name)?;
        match &self[symbol].class {
            Class::Procedure(_) => Some(symbol),
            Class::Generic(specifics) => {
                specifics.iter().copied().find(|&own| self[own].name == self[symbol].name)
            }
            _ => None,
        }
    }

    /// Each with its module and its generic name. Operators, assignment and defined I/O are generics too.
    fn behind_public_generics(&self, units: &[(&Unit, ScopeId)]) -> Vec<(SymbolId, (String, String))> {
        let mut found = Vec::new();
        for &(unit, scope) in units.iter().filter(|(unit, _)| unit.kind == UnitKind::Module) {
            for (name, &symbol) in self[scope].names.iter().filter(|(name, _)| self.is_public(scope, name)) {
                if let Class::Generic(specifics) = &self[symbol].class {
                    let generic = (unit.headers[0].name.to_string(), name.to_string());
                    found.extend(specifics.iter().map(|&specific| (specific, generic.clone())));
                }
            }
        }
        found.sort();
        found
    }

    /// A private type counts too, since a user may be given an object of it.
    fn behind_bindings(&self, units: &[(&Unit, ScopeId)]) -> Vec<SymbolId> {
        let mut bindings = Vec::new();
        for &(unit, scope) in units {
            for declaration in &unit.declarations {
                if let DeclarationKind::Type(definition) = &declaration.kind {
                    bindings.extend(definition.bindings.iter().map(|binding| (scope, binding)));
                }
            }
        }
        // A generic binding of one type also lists what overrides its bindings in another.
        let listed = bindings.iter().filter_map(|(_, binding)| match binding {
            TypeBinding::Listed(name) => Some(name),
            _ => None,
        });
        let listed: FxHashSet<_> = listed.collect();
        let open = bindings.iter().filter_map(|&(scope, binding)| match binding {
            TypeBinding::Specific { name, procedure, is_public } if *is_public || listed.contains(name) => {
                self.procedure_named(scope, procedure)
            }
            TypeBinding::Final(procedure) => self.procedure_named(scope, procedure),
            _ => None,
        });
        open.collect()
    }

    /// Those that a pointer is given, or that are passed to anything but a routine that only calls them.
    fn handed_out(&mut self, units: &[(&Unit, ScopeId)]) -> FxHashSet<SymbolId> {
        let (mut out, mut passed) = (FxHashSet::default(), Vec::new());
        for &(unit, scope) in units {
            out.extend(unit.mentions.given_away.iter().filter_map(|name| self.procedure_named(scope, name)));
            for (callee, argument) in &unit.mentions.arguments {
                let Some(argument) = self.procedure_named(scope, argument) else { continue };
                match self.dummies_of(scope, callee) {
                    Some(dummies) => passed.push((argument, dummies)),
                    None if matches!(&**callee, "associated" | "present") => {}
                    None => drop(out.insert(argument)),
                }
            }
        }
        loop {
            let before = out.len();
            for (argument, dummies) in &passed {
                if dummies.iter().any(|dummy| out.contains(dummy)) {
                    out.insert(*argument);
                }
            }
            if out.len() == before {
                return out;
            }
        }
    }

    /// The dummies of all that a call of this name may run, if we have their source.
    fn dummies_of(&mut self, scope: ScopeId, callee: &str) -> Option<Vec<SymbolId>> {
        let routines = match self.lookup(scope, callee).map(|symbol| (symbol, self[symbol].class.clone())) {
            _ if self.lookup(scope, &super::scopes::type_key(callee)).is_some() => return None,
            Some((_, Class::Generic(specifics))) => {
                specifics.into_iter().map(|specific| self.source_of(specific)).collect::<Option<_>>()?
            }
            Some((symbol, Class::Procedure(_))) => vec![self.source_of(symbol)?],
            // An external function may be declared by its type alone.
            _ => vec![*self.externals.get(&format!("{callee}_"))?],
        };
        let dummies =
            routines.into_iter().map(|id| Some(&self[id].dummies[..]).filter(|_| !self[id].is_library));
        Some(dummies.collect::<Option<Vec<_>>>()?.concat())
    }
}
