//! Cuts a recursive routine: its body runs once on unknown arguments, and every call gets an unknown result.

use std::rc::Rc;

use symeval_exec::State;
use symeval_ir::Reg;
use symeval_term::{Sort, Term};

use super::{Cut, Notes, Round};
use crate::summary;
use crate::system::{Predicate, Subject};

impl Round<'_, '_, '_> {
    /// Says whether a state that has just entered a routine runs its body.
    pub(super) fn admit_to_routine(&mut self, state: &mut State, notes: &mut Notes) -> bool {
        let here = state.position();
        let is_own =
            |cut: &&Rc<Cut>| cut.nest.is_none() && cut.stack[cut.stack.len() - 1].function == here.function;
        if let Some(cut) = notes.inside.iter().find(is_own).cloned() {
            if let Some(values) = self.step(state, notes, &cut) {
                self.skip_call(state.clone(), notes.clone(), cut.predicate, values);
            }
            return false;
        }
        if self.lessons.recursive.contains(&here.function) {
            return self.enter_recursion(state, notes);
        }
        let repeats = state.positions().filter(|frame| frame.function == here.function).count() > 1;
        self.learned |= repeats && self.lessons.recursive.insert(here.function);
        !repeats
    }

    fn enter_recursion(&mut self, state: &mut State, notes: &mut Notes) -> bool {
        let (caller, caller_notes) = (state.clone(), notes.clone());
        let (program, function) = (self.tools.machine.program, state.position().function);
        let parameters = (0..program[function].parameters.len() as u32).map(Reg).collect();
        let Some(cut) = self.generalise(state, notes, None, parameters) else { return false };
        let values = self.system.clauses[self.system.clauses.len() - 1].values.clone();
        let arguments = &self.system.predicates[cut.predicate];
        let width =
            program[function].result.and_then(|ty| program[ty].scalar()).map(|ty| ty.bits(program.target));
        let result = width.map(|width| self.tools.machine.terms.variable(Sort::Bits(width)));
        let scalars = arguments.scalars.iter().copied().chain(result).collect();
        let subject = Subject::Result(function);
        self.system.predicates.push(Predicate {
            scalars,
            arrays: Vec::new(),
            born: arguments.born,
            subject,
            facts: Vec::new(),
        });
        self.skip_call(caller, caller_notes, cut.predicate, values);
        true
    }

    fn skip_call(&mut self, mut state: State, mut notes: Notes, arguments: usize, mut values: Vec<Term>) {
        let before = state.clone();
        let Some(result) = summary::skip_call(self.tools.machine, &mut state) else {
            return self.give_up(&before, &notes);
        };
        values.extend(result);
        self.apply(&mut state, &mut notes, arguments + 1, Some(values));
        self.arrive(state, notes, false);
    }

    /// The body of a recursive routine has returned.
    pub(super) fn returned(&mut self, mut state: State, notes: &Notes, cut: &Cut) {
        if !summary::keeps_memory(self.tools.machine, &cut.general, &mut state) {
            return self.learn(cut, None);
        }
        let mut values = self.system.predicates[cut.predicate].scalars.clone();
        if let Some(&result) = self.system.predicates[cut.predicate + 1].scalars.get(values.len()) {
            let width = self.tools.machine.terms.width(result);
            let Some(result) = summary::returned(self.tools.machine, &state, width) else {
                return self.give_up(&state, notes);
            };
            values.push(result);
        }
        self.conclude(&state, notes, cut, cut.predicate + 1, values);
    }
}
