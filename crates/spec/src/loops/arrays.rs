//! Resolves what a loop reads of an array that it writes.
//!
//! A read that no earlier iteration's write can reach is a read of the array before the loop. Any other must be of
//! a cell that is followed.

use std::cell::RefCell;

use super::system::System;
use crate::algebra::{Expr, Kind, Substitution};
use crate::memory::{Stripe, Write, cell_of, guess_indices, in_range};
use crate::simplify::descend;
use crate::walk::{Evaluator, State};

#[derive(Clone)]
pub(super) struct Array {
    pub object: Expr,
    pub symbol: Expr,
    pub stripes: Vec<Stripe>,
    /// One iteration's, without those at constant offsets, which are variables.
    pub writes: Vec<Write>,
    pub followed: Vec<Followed>,
    /// What it holds, once it has been given up.
    pub unknown: Option<Expr>,
    /// While reads are taken on trust to be of the array before the loop: where each matters, and its cell.
    pub trusted: Option<RefCell<Vec<(Expr, Expr, Kind)>>>,
}

/// Cells that are a variable.
#[derive(Clone)]
pub(super) struct Followed {
    /// Its ranges and its offset say which. Its value is the variable's symbol.
    pub cells: Write,
    /// The one index has no range: these are all the cells of a stripe.
    pub is_any: bool,
    /// They are the same cells in every iteration.
    pub is_fixed: bool,
}

impl Evaluator<'_> {
    pub(super) fn array(
        &mut self,
        &(object, symbol, ref stripes): &(Expr, Expr, Vec<Stripe>),
        back: &State,
    ) -> Array {
        let all = self.tidy(back.facts, back.memory.changes.get(&object).cloned().unwrap_or_default());
        let is_variable = |write: &Write| {
            write.ranges.is_empty()
                && write.offset.as_integer().is_some()
                && !matches!(write.kind, Kind::Everything | Kind::Event)
        };
        let was_variable = |write: &Write| {
            back.memory.changes[&object].iter().any(|old| is_variable(old) && old.offset == write.offset)
        };
        let writes: Vec<Write> = all
            .iter()
            .filter(|write| !(is_variable(write) && was_variable(write)))
            .map(|write| (**write).clone())
            .collect();
        let mut array = Array {
            object,
            symbol,
            stripes: stripes.clone(),
            writes,
            followed: Vec::new(),
            unknown: None,
            trusted: None,
        };
        // The floats in an array hardly ever decide a check.
        let is_lost = |write: &Write| {
            matches!(write.kind, Kind::Everything | Kind::Pointer)
                || self.is_checking && matches!(write.kind, Kind::Float(_))
        };
        if array.writes.iter().any(is_lost) {
            array.unknown = Some(self.lost(object));
        }
        array
    }

    pub(super) fn lost(&mut self, object: Expr) -> Expr {
        let name = &self.objects[object].name;
        self.unknown(
            Kind::Everything,
            format!(
                "no formula was found for what this loop does to {}",
                if name.is_empty() { "an array".into() } else { format!("`{name}`") }
            ),
        )
    }

    pub(super) fn refresh_writes(&mut self, system: &mut System) {
        // Places first: what the reads resolve to depends on them.
        for at in 0..system.arrays.len() {
            system.arrays[at].writes = system.arrays[at]
                .writes
                .iter()
                .map(|write| write.map(|part| system.substitute(part)))
                .collect();
        }
        for at in 0..system.arrays.len() {
            let writes = system.arrays[at]
                .writes
                .iter()
                .filter_map(|write| self.resolve_write(system, system.inside(), write));
            system.arrays[at].writes = writes.collect();
        }
    }

    pub(super) fn resolve_write(&mut self, system: &System, facts: Expr, write: &Write) -> Option<Write> {
        let mut write = write.map(|part| system.substitute(part));
        for depth in 0..write.ranges.len() {
            let outside = facts & in_range(&write.ranges[..depth]) & write.fixed_guard();
            write.ranges[depth].1 = self.resolve_cells(system, outside, write.ranges[depth].1);
        }
        write.guard = self.resolve_cells(system, facts & write.in_range(), write.guard);
        let inside = facts & write.is_active();
        [write.offset, write.value] =
            [write.offset, write.value].map(|part| self.resolve_cells(system, inside, part));
        self.simplify_write(facts, &write)
    }

    /// Replaces the reads of arrays as they are in an iteration, where that can be done yet.
    pub(super) fn resolve_cells(&mut self, system: &System, facts: Expr, expr: Expr) -> Expr {
        if !system.arrays.iter().any(|array| expr.mentions(array.symbol)) {
            return expr;
        } else if expr.size() > 5000 || self.reasoner.budget.is_spent() {
            let lost = system
                .arrays
                .iter()
                .filter_map(|array| Some((array.symbol, in_iteration(array.unknown?, system.counter))));
            return Substitution::of(lost).apply(expr);
        }
        let expr = descend(facts, expr, &mut |facts, part| self.resolve_cells(system, facts, part));
        let Some((symbol, offset, kind)) = expr.as_cell() else { return expr };
        let Some(array) = system.arrays.iter().find(|array| array.symbol == symbol) else { return expr };
        let resolved = match array.unknown {
            Some(unknown) => cell_of(in_iteration(unknown, system.counter), offset, kind).ok(),
            None if offset.mentions_any(&system.unsolved()) => None,
            None if let Some(trusted) = &array.trusted => {
                trusted.borrow_mut().push((facts, offset, kind));
                self.read(facts, &system.memory, array.object, offset, kind).ok()
            }
            None if self.is_untouched(system, array, facts, offset, kind) => {
                self.read(facts, &system.memory, array.object, offset, kind).ok()
            }
            None => array
                .followed
                .iter()
                .find_map(|followed| self.as_followed(system, followed, facts, offset, kind)),
        };
        resolved.unwrap_or(expr)
    }

    /// A write in an earlier iteration, and what is known of it. Nothing if its place is not solved yet.
    pub(super) fn earlier(&self, system: &System, write: &Write) -> Option<(Write, Expr)> {
        let unsolved = system.unsolved();
        (!write.place_parts().any(|part| part.mentions_any(&unsolved))).then_some(())?;
        let shift = |part: Expr| part.with(system.counter, system.earlier);
        let write = Write { guard: system.solved_part(write.guard), value: 0.into(), ..write.clone() }
            .renamed(&[])
            .map(shift);
        let happened = system.earlier.is_index_below(system.counter)
            & shift(system.solved_part(system.continues & system.completed));
        let is_active = write.is_active();
        Some((write, happened & is_active))
    }

    pub(super) fn is_untouched(
        &mut self,
        system: &System,
        array: &Array,
        facts: Expr,
        offset: Expr,
        kind: Kind,
    ) -> bool {
        let (stripe, target) = (Stripe::of(offset, kind, self.program.target), self.program.target);
        array.writes.iter().filter(|write| write.may_touch(stripe, target)).all(|write| {
            self.earlier(system, write).is_some_and(|(write, happened)| {
                self.reasoner.proves(
                    facts,
                    happened.implies(self.are_apart((offset, kind), (write.offset, write.kind))),
                )
            })
        })
    }

    fn as_followed(
        &mut self,
        system: &System,
        followed: &Followed,
        facts: Expr,
        offset: Expr,
        kind: Kind,
    ) -> Option<Expr> {
        let cells = &followed.cells;
        (cells.kind == kind).then_some(())?;
        let (value, is_known) =
            (system.substitute(cells.value), |test| if followed.is_any { true.into() } else { test });
        if value == cells.value || cells.ranges.is_empty() {
            return self
                .reasoner
                .proves(facts, is_known(cells.in_range()) & cells.offset.equals(offset))
                .then_some(value);
        }
        let mut solution = Substitution::of(guess_indices(cells, offset)?);
        let is_it = solution.apply(is_known(cells.in_range())) & solution.apply(cells.offset).equals(offset);
        self.reasoner.proves(facts, is_it).then(|| solution.apply(value))
    }
}

impl Array {
    pub(super) fn fixed_cells(&self, write: &Write) -> Option<&Write> {
        let mut fixed = self
            .followed
            .iter()
            .filter(|followed| !followed.is_any && followed.is_fixed)
            .map(|followed| &followed.cells);
        fixed.find(|cells| {
            (cells.offset, &cells.ranges, cells.kind) == (write.offset, &write.ranges, write.kind)
        })
    }

    /// The followed stripe that has all the cells of a write.
    pub(super) fn any_cells(&self, write: &Write, target: symeval_ir::Target) -> Option<&Write> {
        let own = Stripe::of(write.offset, write.kind, target);
        let mut any = self.followed.iter().filter(|followed| followed.is_any).map(|followed| &followed.cells);
        any.find(|cells| {
            let (modulus, residue) = cells.offset.congruence();
            cells.kind == write.kind && own.modulus % modulus == 0 && (own.residue - residue) % modulus == 0
        })
    }
}

/// An unknown array as it is after so many iterations.
pub(super) fn in_iteration(unknown: Expr, count: Expr) -> Expr {
    let op = unknown.op().expect("an unknown is applied");
    Expr::apply(op, &[unknown.node().parts(), vec![count]].concat())
}
