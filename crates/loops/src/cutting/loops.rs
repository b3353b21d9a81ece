//! Cuts a loop at its header, unless it is short enough to run out.

use symeval_exec::State;
use symeval_ir::Loop;

use super::{Notes, Round};
use crate::system::Subject;

impl Round<'_, '_, '_> {
    /// Says whether a state at a loop's header runs the body.
    pub(super) fn admit_to_loop(&mut self, state: &mut State, notes: &mut Notes, nest: Loop) -> bool {
        let (function, depth) = (state.position().function, state.positions().len());
        if let Some(cut) =
            notes.inside.iter().find(|cut| (cut.stack.len(), cut.nest) == (depth, Some(nest))).cloned()
        {
            self.step(state, notes, &cut);
            return false;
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
        let registers =
            self.tools.machine.changed_registers(state, blocks.flat_map(|block| &block.statements));
        let at_entry = self.tools.machine.observe(state);
        let Some(cut) = self.generalise(state, notes, Some(nest), registers) else { return false };
        let at_header = self.tools.machine.observe(state);
        let general = Box::new(state.clone());
        self.system.predicates[cut.predicate].subject =
            Subject::Loop { header: (function, nest.header), general, at_entry, at_header };
        true
    }
}
