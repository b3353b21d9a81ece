//! Cuts a loop at its header, unless it is short enough to run out.

use symeval_exec::State;
use symeval_ir::Loop;
use symeval_term::Sort;

use super::{Lap, Notes, Round};
use crate::loops_of;
use crate::summary;
use crate::system::Subject;

impl Round<'_, '_, '_> {
    /// Says whether a state at a loop's header runs the body.
    pub(super) fn admit_to_loop(&mut self, state: &mut State, notes: &mut Notes, nest: Loop) -> bool {
        let (function, depth) = (state.position().function, state.positions().len());
        let lap = notes.laps.iter().position(|lap| (lap.depth, lap.nest) == (depth, nest));
        let cut = notes.inside.iter().find(|cut| (cut.stack.len(), cut.nest) == (depth, Some(nest))).cloned();
        if cut.is_some() || lap.is_some() {
            let is_first = lap.is_none_or(|lap| notes.laps[lap].finished == 0);
            let is_covered =
                cut.filter(|_| is_first).is_none_or(|cut| self.step(state, notes, &cut).is_some());
            let Some(lap) = lap.map(|lap| &mut notes.laps[lap]).filter(|_| is_covered) else { return false };
            lap.finished += 1;
            return lap.finished + u32::from(lap.is_base) <= self.plan.lookback;
        }
        let known = notes.trips.iter().position(|trip| (trip.0, trip.1) == (depth, nest));
        let trips = known.map_or(0, |index| notes.trips.remove(index).2);
        if trips >= self.plan.unrolls && self.plan.unrolls > 0 {
            self.learned |= self.lessons.cut.insert((function, nest.header));
        }
        let is_cut = self.plan.unrolls == 0 || self.lessons.cut.contains(&(function, nest.header));
        if !is_cut || trips < self.plan.peels {
            notes.trips.push((depth, nest, trips + 1));
            return true;
        }
        let program = self.tools.machine.program;
        let blocks = program[function]
            .body
            .iter()
            .flat_map(|body| &body.blocks[nest.header.index()..=nest.last.index()]);
        // Each level of a nest would multiply the work, so only the innermost loops look back.
        let is_innermost =
            !loops_of(program, function).iter().any(|&other| other != nest && nest.contains(other.header));
        if self.plan.lookback > 0 && is_innermost && notes.laps.is_empty() {
            let (terms, mut base) = (&mut self.tools.machine.terms, (state.clone(), notes.clone()));
            let is_base = terms.variable(Sort::Bool);
            let is_step = terms.not(is_base);
            base.0.path.assume(terms, is_base);
            state.path.assume(terms, is_step);
            base.1.laps.push(Lap { depth, nest, finished: 0, is_base: true });
            notes.laps.push(Lap { depth, nest, finished: 0, is_base: false });
            self.park(base.0, base.1, false);
        }
        let registers =
            summary::changed_registers(self.tools.machine, state, blocks.flat_map(|block| &block.statements));
        let at_entry = self.tools.machine.observe(state);
        let Some(cut) = self.generalise(state, notes, Some(nest), registers) else { return false };
        let at_header = self.tools.machine.observe(state);
        let general = Box::new(state.clone());
        self.system.predicates[cut.predicate].subject =
            Subject::Loop { header: (function, nest.header), general, at_entry, at_header };
        true
    }
}
