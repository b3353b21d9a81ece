//! Follows cells of an array from iteration to iteration as one more variable: a fixed cell, one that moves with
//! the counter, or last of all any cell. Failing that, the array is given up.

use std::cell::RefCell;
use std::rc::Rc;

use super::arrays::{Array, Followed, in_iteration};
use super::system::{System, Variable};
use crate::algebra::{Expr, Kind, Role, gcd};
use crate::memory::{Memory, Stripe, Write, cell_of};
use crate::walk::Evaluator;

const MOST_FOLLOWED: usize = 12;

impl Evaluator<'_> {
    /// Makes a variable of some cells. In the next iteration it stands for those at `next`.
    fn follow(
        &mut self,
        system: &mut System,
        at: usize,
        cells: &Write,
        next: Expr,
        is_any: bool,
    ) -> Option<()> {
        let array = &system.arrays[at];
        let cells =
            Write { guard: true.into(), value: Expr::fresh(Role::State, cells.kind), ..cells.clone() };
        (array.followed.len() < MOST_FOLLOWED && cells.kind != Kind::Event).then_some(())?;
        let facts = if is_any { true.into() } else { cells.in_range() };
        let initial = self
            .read(
                system.facts & facts,
                &system.memory,
                array.object,
                cells.offset.with(system.counter, 0.into()),
                cells.kind,
            )
            .ok()?;
        let mut after = Memory::default();
        let writes =
            [Write::everything(array.symbol, Vec::new())].into_iter().chain(array.writes.iter().cloned());
        after.changes.insert(array.object, writes.map(Rc::new).collect());
        let step = self.read(system.inside() & facts, &after, array.object, next, cells.kind).ok()?;
        // The step was simplified for an iteration that goes on, so it says nothing of one that leaves.
        let (name, symbol) = (self.objects[array.object].name.clone(), cells.value);
        system.open.push(Variable { name, symbol, initial, step, original: symbol, facts });
        system.arrays[at].followed.push(Followed { is_fixed: next == cells.offset, cells, is_any });
        Some(())
    }

    /// Follows the cells of a write whose place is the same in every iteration.
    pub(super) fn follow_fixed_cells(&mut self, system: &mut System) -> bool {
        let varying = [system.unsolved(), vec![system.counter]].concat();
        let wanted = system.arrays.iter().enumerate().filter(|(_, array)| array.unknown.is_none()).find_map(
            |(at, array)| {
                let is_fixed = |write: &&Write| !write.place_parts().any(|part| part.mentions_any(&varying));
                let is_new = |write: &&Write| array.fixed_cells(write).is_none();
                Some((at, array.writes.iter().filter(is_fixed).find(is_new)?.clone()))
            },
        );
        let Some((at, write)) = wanted else { return false };
        if self.follow(system, at, &write, write.offset, false).is_none() {
            self.lose(system, at);
        }
        true
    }

    /// Where a write's place depends on what is read, as when an array is packed in place, neither can be settled
    /// first. If the places that follow from untouched reads never touch one, then by induction they are right.
    pub(super) fn trust_reads(&mut self, system: &mut System) -> bool {
        let unsolved = system.unsolved();
        let is_stuck = |array: &Array| {
            array.unknown.is_none() && array.writes.iter().any(|write| write.offset.mentions_any(&unsolved))
        };
        let Some(at) = system
            .arrays
            .iter()
            .position(is_stuck)
            .filter(|_| !std::mem::replace(&mut system.has_trusted, true))
        else {
            return false;
        };
        let mut trial = system.clone();
        trial.arrays[at].trusted = Some(RefCell::default());
        self.solve(&mut trial);
        let reads = trial.arrays[at].trusted.take().unwrap_or_default().into_inner();
        let array = &trial.arrays[at];
        let holds = array.unknown.is_none()
            && reads.into_iter().all(|(facts, offset, kind)| {
                self.is_untouched(&trial, array, trial.solved_part(facts), offset, kind)
            });
        if holds {
            *system = trial;
        }
        holds
    }

    /// Follows a cell that something still reads, or that two writes reach in either order.
    pub(super) fn follow_other_cells(&mut self, system: &mut System) -> bool {
        let (unsolved, counter, target) = (system.unsolved(), system.counter, self.program.target);
        let cells = unresolved(system).into_iter().flat_map(Expr::everything).filter_map(Expr::as_cell);
        let mut wanted: Vec<(usize, Expr, Kind)> = Vec::new();
        for (symbol, offset, kind) in cells.filter(|cell| !cell.1.mentions_any(&unsolved)) {
            wanted.extend(
                system.arrays.iter().position(|array| array.symbol == symbol).map(|at| (at, offset, kind)),
            );
        }
        for &(at, offset, kind) in &wanted {
            let array = &system.arrays[at];
            let is_lone = offset.free().iter().all(|free| {
                *free <= counter && !matches!(free.role(), Some(Role::Bound | Role::Opened))
                    || free.role() == Some(Role::Object)
            });
            let is_new =
                array.followed.iter().all(|followed| followed.cells.offset != offset && !followed.is_any);
            if is_lone
                && is_new
                && offset.affine(counter).is_some()
                && array.followed.len() < MOST_FOLLOWED / 3
            {
                let cell = Write::new(offset, kind, offset);
                if self.follow(system, at, &cell, offset.with(counter, counter + 1), false).is_some() {
                    return true;
                }
            }
        }
        for at in 0..system.arrays.len() {
            wanted.extend(
                self.colliding(system, &system.arrays[at]).map(|write| (at, write.offset, write.kind)),
            );
        }
        wanted.into_iter().any(|(at, offset, kind)| {
            let (stripe, index) = (Stripe::of(offset, kind, target), Expr::index());
            let size =
                self.objects[system.arrays[at].object].ty.map_or(0, |ty| i128::from(self.program[ty].size));
            let modulus = gcd(stripe.modulus, size).max(stripe.size);
            let offset = index * modulus + stripe.residue.rem_euclid(modulus);
            let cells = Write { ranges: vec![(index, Expr::infinity())], ..Write::new(offset, kind, index) };
            system.arrays[at].any_cells(&cells, target).is_none()
                && self.follow(system, at, &cells, offset, true).is_some()
        })
    }

    /// A write whose cells a write before it in the body may reach in a later iteration.
    fn colliding(&mut self, system: &System, array: &Array) -> Option<Write> {
        let (target, unsolved) = (self.program.target, system.unsolved());
        let is_plain =
            |write: &&Write| array.fixed_cells(write).is_none() && array.any_cells(write, target).is_none();
        let plain: Vec<&Write> =
            array.writes.iter().filter(is_plain).filter(|_| array.unknown.is_none()).collect();
        let mut pairs = plain
            .iter()
            .enumerate()
            .flat_map(|(at, &second)| plain[..at].iter().map(move |&first| (first, second)));
        let found = pairs.find(|(first, second)| {
            second.may_touch(Stripe::of(first.offset, first.kind, target), target)
                && !first.offset.mentions_any(&unsolved)
                && !self.earlier(system, second).is_some_and(|(second, happened)| {
                    let apart = self.are_apart((first.offset, first.kind), (second.offset, second.kind));
                    self.reasoner.proves(system.inside(), (happened & first.is_active()).implies(apart))
                })
        });
        found.map(|pair| pair.1.clone())
    }

    /// Gives up one array that is in the way.
    pub(super) fn give_up_array(&mut self, system: &mut System) -> bool {
        let open = unresolved(system);
        let is_read = |array: &Array| open.iter().any(|expr| expr.mentions(array.symbol));
        let stuck = (0..system.arrays.len()).find(|&at| {
            let array = &system.arrays[at];
            array.unknown.is_none() && (is_read(array) || self.colliding(system, array).is_some())
        });
        stuck.inspect(|&at| self.lose(system, at)).is_some()
    }

    pub(super) fn lose(&mut self, system: &mut System, at: usize) {
        let unknown = self.lost(system.arrays[at].object);
        system.arrays[at].unknown = Some(unknown);
        system.arrays[at].writes.clear();
        for Followed { cells, .. } in std::mem::take(&mut system.arrays[at].followed) {
            if let (true, Ok(value)) = (
                system.substitute(cells.value) == cells.value,
                cell_of(in_iteration(unknown, system.counter), cells.offset, cells.kind),
            ) {
                system.settle(cells.value, value);
            }
        }
    }
}

/// Everything that may still read an array as it is in an iteration.
fn unresolved(system: &System) -> Vec<Expr> {
    let writes = system.arrays.iter().filter(|array| array.unknown.is_none()).flat_map(|array| &array.writes);
    system
        .open
        .iter()
        .map(|variable| variable.step)
        .chain([system.continues])
        .chain(system.wanted.iter().map(|wanted| wanted.1))
        .chain(writes.flat_map(Write::parts))
        .collect()
}
