//! From a solved loop to the states in which it is left, and to what it requires of every iteration.

use std::rc::Rc;

use super::header::{Header, Place};
use super::is_closed_form;
use super::system::System;
use crate::algebra::{Expr, Fold, Kind};
use crate::memory::{Source, Write, in_range};
use crate::walk::{Ends, Evaluator, Frame, Outcome, State, Target, Value};
use crate::{Cause, Requirement};

pub(super) struct Summary {
    pub exits: Vec<(Target, State)>,
    pub is_closed: bool,
    /// How many iterations go on to the next at most, if a constant says so.
    pub most: Option<i128>,
}

impl Evaluator<'_> {
    pub(super) fn leave(
        &mut self,
        frame: &Frame,
        entry: &State,
        header: &Header,
        mut system: System,
        exits: Ends,
        mark: usize,
    ) -> Outcome<Summary> {
        // The last iteration and the requirements may read cells that nothing else did.
        let mut exits: Vec<(Target, State)> = exits.into_iter().collect();
        self.require_resolved(&mut system, &exits, mark);
        let (counter, stops) = (system.counter, !system.continues);
        let mut start = entry.clone();
        let ends = self.reasoner.simplify(entry.facts, stops.search(Fold::Exists, counter, Expr::infinity()));
        let count =
            self.reasoner.simplify(entry.facts & ends, stops.search(Fold::First, counter, Expr::infinity()));
        // A proof must also cover the runs that never leave.
        let (range, begins) = match ends.as_truth() {
            Some(false) => (Expr::infinity(), true.into()),
            None if self.is_checking => (Expr::infinity(), ends.implies(count.at_least(counter))),
            _ => (count + 1, true.into()),
        };
        self.lift_requirements(&system, entry, mark, range, begins)?;
        self.establish(&mut start, Cause::Ends, ends);
        let most = count.bounds()[1].clone().or_else(|| count.open(&[])?.count().bounds()[1].clone());
        let most = most.and_then(|most| most.floor().try_into().ok());
        if start.facts.is_false() {
            return Ok(Summary { exits: Vec::new(), is_closed: true, most });
        }

        let mut is_closed = is_closed_form(count)
            && system.arrays.iter().all(|array| array.unknown.is_none() || array.stripes.is_empty());
        for array in &system.arrays {
            self.total_writes(&system, array, count)
                .into_iter()
                .for_each(|write| start.memory.write(array.object, write));
        }
        let at_end = |expr: Expr| expr.with(counter, count);
        for slot in &header.slots {
            let values: Vec<Expr> =
                slot.symbols.iter().map(|&symbol| at_end(system.substitute(symbol))).collect();
            is_closed &= values.iter().all(|&value| is_closed_form(value));
            match (slot.place, &frame.descent) {
                (Place::Cell(object, offset), _) => {
                    start.memory.write(object, Write::new(offset.into(), slot.kind, slot.decode(&values)))
                }
                (Place::Register(reg), Some(descent)) => {
                    let value = Value::of(system.substitute(slot.decode(&slot.symbols)), slot.kind);
                    descent.kept.borrow_mut().entry(reg).and_modify(|kept| *kept = Some((counter, value)));
                }
                _ => {}
            }
        }
        let stopped = system.reached & stops;
        let guards: Vec<Expr> =
            exits.iter().map(|exit| at_end(self.resolve(&system, stopped, exit.1.condition()))).collect();
        let unsolved = system.unsolved();
        let writes = start.memory.changes.values().flatten().flat_map(|write| write.parts());
        // When time runs out, a read may stay unresolved that was resolved before.
        if writes.chain(guards.iter().copied()).chain([count]).any(|part| part.mentions_any(&unsolved)) {
            return Err("what this loop reads".into());
        }
        let leaves = start.facts & Expr::any(guards.iter().copied()) & at_end(stops);
        for ((_, state), guard) in exits.iter_mut().zip(guards) {
            let mut after = State { facts: leaves, ..start.clone() };
            after.take(self.reasoner.simplify(leaves, guard));
            after.facts = after.facts & self.reasoner.simplify(start.facts, guard);
            after.facts = after.facts & at_end(system.solved_part(state.facts));
            self.finish_iteration(&system, header, state, &mut after, count)?;
            *state = after;
        }
        for object in self.objects.all().into_iter().filter(|&object| object > counter) {
            if matches!(self.objects[object].source, Source::Local | Source::Heap)
                && !self.objects[object].is_gone
            {
                let size = self.objects[object].size.map(|size| at_end(system.substitute(size)));
                self.objects[object].size =
                    size.map(|size| if size.mentions_any(&system.unsolved()) { 0.into() } else { size });
            }
        }
        Ok(Summary { exits, is_closed, most })
    }

    /// Gives up the arrays whose reads in an exit or a requirement cannot be resolved.
    fn require_resolved(&mut self, system: &mut System, exits: &[(Target, State)], mark: usize) {
        let mut reads: Vec<(Expr, Expr)> = Vec::new();
        for (_, state) in exits {
            reads.push((true.into(), state.condition()));
            reads.extend(
                state
                    .registers
                    .iter()
                    .chain([&state.result])
                    .flatten()
                    .map(|value| (state.facts, value.expr)),
            );
            let writes = state.memory.changes.values().flatten();
            reads.extend(
                writes.flat_map(|write| write.parts().map(|part| (state.facts & write.is_active(), part))),
            );
        }
        for required in &self.requirements[mark..] {
            reads.push((required.facts & in_range(&required.ranges), required.guard & required.condition));
        }
        let arrays: Vec<Expr> = system.arrays.iter().map(|array| array.symbol).collect();
        reads.retain(|read| read.1.mentions_any(&arrays));
        for (facts, read) in reads {
            let facts = system.reached & system.solved_part(facts);
            let left = self.resolve_cells(system, facts, system.substitute(read));
            system.wanted.extend(left.mentions_any(&arrays).then_some((facts, left)));
        }
        if !system.wanted.is_empty() {
            self.solve(system);
        }
    }

    /// Does the part of the last iteration that leads to an exit.
    fn finish_iteration(
        &mut self,
        system: &System,
        header: &Header,
        exit: &State,
        after: &mut State,
        count: Expr,
    ) -> Outcome {
        let (counter, unsolved) = (system.counter, system.unsolved());
        let (inside, facts) = (system.reached & system.solved_part(exit.facts), after.facts);
        let checked = |expr: Expr| {
            if expr.mentions_any(&unsolved) {
                Err("what the last iteration of a loop reads".to_string())
            } else {
                Ok(expr)
            }
        };
        let advanced = |expr: Expr| {
            system.advanced.iter().find(|known| known.0 == expr).map(|known| known.1.with(counter, count + 1))
        };
        (after.registers, after.result) = (exit.registers.clone(), exit.result);
        for value in after.registers.iter_mut().chain([&mut after.result]).flatten() {
            if value.expr.mentions(counter) || value.expr.free().iter().any(|free| *free > counter) {
                let last = advanced(value.expr)
                    .unwrap_or_else(|| self.resolve(system, inside, value.expr).with(counter, count));
                value.expr = self.reasoner.simplify(facts, checked(last)?);
            }
        }
        for (&object, writes) in &exit.memory.changes {
            for write in writes {
                let Some(mut last) = self
                    .resolve_write(system, inside, write)
                    .map(|write| write.map(|part| part.with(counter, count)))
                else {
                    continue;
                };
                last.value = advanced(write.value)
                    .filter(|_| write.is_plain() && write.kind != Kind::Everything)
                    .unwrap_or(last.value);
                last.parts().try_for_each(|part| checked(part).map(drop))?;
                after.memory.write(object, last);
            }
        }
        let cells = header
            .slots
            .iter()
            .filter_map(|slot| if let Place::Cell(object, _) = slot.place { Some(object) } else { None });
        let changed: std::collections::BTreeSet<Expr> = cells
            .chain(header.arrays.iter().map(|array| array.0))
            .chain(exit.memory.changes.keys().copied())
            .collect();
        for object in changed {
            let writes: Vec<Rc<Write>> = after.memory.changes.remove(&object).unwrap_or_default();
            after.memory.changes.insert(object, self.tidy(facts, writes));
        }
        Ok(())
    }

    /// What one iteration requires, all of the first `count` do for which `begins` holds.
    fn lift_requirements(
        &mut self,
        system: &System,
        entry: &State,
        mark: usize,
        count: Expr,
        begins: Expr,
    ) -> Outcome {
        let unsolved = system.unsolved();
        for required in self.requirements.split_off(mark) {
            let mut facts = system.reached;
            let mut ranges = vec![(system.counter, count)];
            for (index, count) in required.ranges {
                ranges.push((
                    index,
                    self.resolve_cells(
                        system,
                        facts & system.solved_part(required.facts),
                        system.substitute(count),
                    ),
                ));
                facts = facts & in_range(&ranges[ranges.len() - 1..]);
            }
            facts = facts & system.solved_part(required.facts);
            let guard = self.resolve_cells(system, facts, system.substitute(required.guard));
            let condition = self.resolve_cells(system, facts & guard, system.substitute(required.condition));
            if ranges
                .iter()
                .map(|range| range.1)
                .chain([guard, condition])
                .any(|part| part.mentions_any(&unsolved))
            {
                return Err("what a check in a loop reads".into());
            } else if !condition.is_true() {
                self.requirements.push(Requirement {
                    ranges,
                    guard: entry.condition() & begins & guard,
                    facts,
                    condition,
                    ..required
                });
            }
        }
        Ok(())
    }
}
