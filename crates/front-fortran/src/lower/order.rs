//! Notes the references to functions that may come before or after the rest of their statement.

use std::collections::BTreeSet;

use symeval_ir::{FunctionId, Operand, Rival, Unordered};

use super::Lowerer;
use super::bindings::Binding;
use crate::model::SymbolId;
use crate::model::typed::{Expr, Kind};

#[derive(Default)]
struct Uses {
    /// Each with its line.
    calls: BTreeSet<(Option<FunctionId>, u32)>,
    rivals: BTreeSet<Rival>,
}

impl Lowerer<'_, '_> {
    /// After these have been lowered, which the standard allows in any order.
    pub fn note_order<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>) {
        self.joined(operands);
    }

    /// The same for an assignment, whose store comes last.
    pub fn note_assignment_order(&mut self, target: &Expr, value: &Expr) {
        let parts = std::iter::successors(Some(target), |part| part.parent());
        let subscripts = parts.flat_map(|part| part.children().into_iter().skip(1));
        self.note_order(subscripts.chain([value]));
    }

    fn joined<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>) -> Uses {
        let mut all = Uses::default();
        for operand in operands {
            let next = self.uses(operand);
            for (own, other) in [(&all, &next), (&next, &all)] {
                for &(callee, line) in &own.calls {
                    other
                        .rivals
                        .iter()
                        .for_each(|&rival| self.b.unordered(Unordered { callee, line, rival }));
                }
            }
            all.calls.extend(next.calls);
            all.rivals.extend(next.rivals);
        }
        all
    }

    fn uses(&mut self, expr: &Expr) -> Uses {
        let Kind::Call(call) = &expr.kind else {
            let mut uses = self.joined(expr.children());
            if let Kind::Variable(id) = expr.kind {
                uses.rivals.extend(self.read_of(id));
            }
            return uses;
        };
        if call.definition.is_some_and(|routine| self.model[routine].is_library) {
            return self.joined(call.arguments.iter().flatten());
        }
        // A variable that is passed as it is has not been read yet.
        let computed =
            call.arguments.iter().flatten().filter(|actual| !matches!(actual.kind, Kind::Variable(_)));
        let mut uses = self.joined(computed);
        let callee = call.definition.map(|routine| self.model.function(routine));
        uses.calls.insert((callee, call.callee.site.line));
        uses.rivals.insert(Rival::Call(callee));
        uses
    }

    /// Nothing if no call can reach the variable.
    fn read_of(&self, id: SymbolId) -> Option<Rival> {
        let variable = match self.bindings.get(&id) {
            _ if !self.model[id].is_variable() => return None,
            None if let Some((global, _)) = self.model.global_of(id) => {
                Some(Operand::Global(global)).filter(|_| !self.model[id].has_descriptor())
            }
            Some(Binding::Value(_)) => return None,
            Some(Binding::Place(place, _)) if place.register.is_some() => return None,
            Some(Binding::Place(place, _)) if !self.model[id].has_descriptor() => {
                Some(place.address).filter(|address| matches!(address, Operand::Slot(_) | Operand::Global(_)))
            }
            _ => None,
        };
        Some(Rival::Access { variable, writes: false })
    }
}
