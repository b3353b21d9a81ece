//! Which iterations of a loop run, and what holds after the last.

use symeval_ir::{Language, Scalar};
use symeval_term::{Node, Polynomial, Sort, Term};

use super::Walk;
use super::loops::{Carried, Lesson, Place};
use super::state::{State, Value};
use super::statements::Edge;
use crate::algebra::{Op, Renaming, whole};
use crate::variable::Variable;

impl Walk<'_, '_> {
    /// Works out the loop's facts. It returns the number of the iteration that leaves, if that has a formula.
    pub(super) fn summarise(
        &mut self,
        id: usize,
        entry: &State,
        latch: Option<&State>,
        carried: &mut [Carried],
        exits: &[Edge],
    ) -> Option<Term> {
        let (depth, counter) = (self.outline.loops[id].depth, self.outline.loops[id].counter);
        let Some(latch) = latch else {
            for scalar in carried {
                let parts = scalar.current.parts().into_iter().zip(scalar.first.parts());
                let algebra = self.algebra();
                parts.for_each(|(current, first)| {
                    if algebra.depth(current) == depth {
                        algebra.define(current, first)
                    }
                });
            }
            let zero = self.algebra().number(0);
            self.algebra().define(counter, zero);
            self.outline.loops[id].is_written = false;
            return Some(zero);
        };
        let goes_on = latch.branches.since(entry.branches.len());
        let algebra = &mut self.prover.algebra;
        algebra.symbol_mut(counter).links = goes_on.clone();
        for scalar in carried.iter() {
            for ((current, first), next) in
                scalar.current.parts().into_iter().zip(scalar.first.parts()).zip(scalar.next.parts())
            {
                if algebra.depth(current) == depth {
                    algebra.symbol_mut(current).links = vec![first, next, counter];
                }
            }
        }
        let tested = self.sources(&goes_on, depth);
        self.find_reductions(id, carried, exits);
        self.find_inductions(id, latch, carried, &tested);
        for scalar in carried.iter_mut() {
            scalar.next = self.view(&scalar.next, scalar.ty, scalar.signed);
        }

        let goes_on: Vec<Term> = goes_on.into_iter().map(|part| self.algebra().resolve(part)).collect();
        let whole = self.algebra().terms.all(latch.guard());
        let is_closed = |walk: &mut Self, part: Term| {
            walk.sources(&[part], depth).iter().all(|&source| source == counter)
        };
        let closed: Vec<Term> = goes_on.iter().copied().filter(|&part| is_closed(self, part)).collect();
        let nest = &mut self.outline.loops[id];
        (nest.latch, nest.iteration_cost) = (Some((latch.node, whole)), latch.cost - entry.cost);
        let obstacle = match exits {
            [] => Some("it never ends".into()),
            [_, _, ..] => {
                let site = exits.iter().map(|exit| exit.site).max_by_key(|&site| self.program[site])?;
                Some(format!("it has a second way out, at {}", self.program.place(site)))
            }
            _ if closed.len() < goes_on.len() || !self.sources(&closed, depth).contains(&counter) => {
                Some("the number of its iterations is not known when it starts".into())
            }
            _ => carried
                .iter()
                .any(|scalar| {
                    scalar.object.is_none()
                        && scalar.ty != Scalar::Bool
                        && !self.prover.algebra.is_defined(scalar.current.term())
                })
                .then(|| "a temporary passes from one iteration to the next".into()),
        };
        self.outline.loops[id].obstacle = self.outline.loops[id].obstacle.take().or(obstacle);
        self.bound_counter(id, entry, &closed, closed.len() == goes_on.len());
        if !self.has_learned {
            self.find_invariants(id, latch, carried);
        }
        self.write_history(id, whole, carried);
        let ([test], [exit]) = (&closed[..], exits) else { return None };
        let leaves = self.algebra().terms.all(exit.state.branches.since(entry.branches.len()));
        let leaves = self.algebra().resolve(leaves);
        (goes_on.len() == 1 && self.algebra().terms.are_opposite(leaves, *test))
            .then(|| self.first_to_fail(*test, counter))?
    }

    /// The variables with no operands, at this depth or deeper, that these terms are made of.
    fn sources(&mut self, terms: &[Term], depth: usize) -> Vec<Term> {
        let (algebra, mut seen, mut pending) =
            (self.algebra(), rustc_hash::FxHashSet::default(), terms.to_vec());
        let mut found = Vec::new();
        while let Some(term) = pending.pop() {
            match algebra.applied(term).map(|(_, operands)| operands.to_vec()) {
                _ if !seen.insert(term) || algebra.depth(term) < depth => {}
                Some(operands) => pending.extend(operands),
                None if algebra.symbol(term).is_some() => found.push(term),
                None => pending.extend(algebra.terms.operands(term)),
            }
        }
        found
    }

    /// A term as `slope * counter + start`, where neither changes in the loop.
    fn as_line(&mut self, polynomial: &Polynomial, counter: Term) -> Option<(Term, Term)> {
        let algebra = self.algebra();
        let (slope, start) = algebra.split(polynomial, counter);
        let (slope, start) = (algebra.term(slope), algebra.term(start));
        (algebra.depth(slope).max(algebra.depth(start)) < algebra.depth(counter)).then_some((slope, start))
    }

    /// The loop constraint: an iteration runs only if all before it went on.
    fn bound_counter(&mut self, id: usize, entry: &State, tests: &[Term], are_all: bool) {
        let counter = self.outline.loops[id].counter;
        // An inequality in a straight line holds between any two places where it does. If the line falls, it
        // holds before them too.
        let (mut is_convex, mut falls) = (are_all, true);
        for &test in tests {
            let line = self.algebra().slack_of(test).and_then(|slack| self.as_line(&slack, counter));
            is_convex &= line.is_some() || self.algebra().depth(test) < self.algebra().depth(counter);
            falls &= line.and_then(|line| self.algebra().constant(line.0)).is_some_and(|slope| slope < 0);
            if let Some(hit) = self.first_equal(test, counter) {
                let (zero, algebra) = (self.algebra().number(0), self.algebra());
                let sides = [algebra.less(hit, zero), algebra.at_most(counter, hit)];
                let has_not_passed = algebra.terms.any(sides);
                algebra.symbol_mut(counter).facts.push(has_not_passed);
            }
        }
        let algebra = self.algebra();
        let test = algebra.terms.all(tests.iter().copied());
        let [zero, minus_one, before] = [algebra.number(0), algebra.number(-1), algebra.plus(counter, -1)];
        let [at_first, on_entry, at_last] =
            [zero, minus_one, before].map(|at| algebra.replace(test, counter, at));
        // A `do` makes its first test before the loop, and so that is the last branch on the way in.
        let tests_outside = self.program[self.outline.loops[id].function].language == Language::Fortran;
        let (algebra, mut skipped) = (&mut self.prover.algebra, entry.branches.since(0));
        if tests_outside {
            skipped.pop();
        }
        skipped.extend([
            entry.facts.whole(),
            algebra.terms.not(if tests_outside { on_entry } else { at_first }),
        ]);
        self.outline.loops[id].skipped = skipped;
        let is_entered = on_entry == Term::TRUE
            || entry.branches.since(0).into_iter().any(|part| algebra.resolve(part) == on_entry);
        let (is_first, is_later) = (algebra.equal(counter, zero), algebra.less(zero, counter));
        let runs = if falls && is_entered {
            let counts = algebra.at_most(zero, counter);
            algebra.symbol_mut(counter).facts.push(at_last);
            algebra.terms.and(counts, at_last)
        } else {
            let went_on = algebra.terms.all([is_later, at_last, if falls { Term::TRUE } else { at_first }]);
            let runs = algebra.terms.or(is_first, went_on);
            algebra.symbol_mut(counter).history = Some(runs);
            runs
        };
        if is_convex {
            self.outline.loops[id].reached = runs;
        }
    }

    /// For a test such as `i != n`, with steps of one: the value of the counter at which it fails.
    fn first_equal(&mut self, test: Term, counter: Term) -> Option<Term> {
        let (atom, false) = self.algebra().terms.polarity(test) else { return None };
        let Node::Eq(a, b) = self.algebra().terms.node(atom) else { return None };
        (self.algebra().terms.sort(a) == Sort::Int).then_some(())?;
        let gap = self.algebra().difference(a, b);
        let (slope, start) = self.as_line(&gap, counter)?;
        let slope = self.algebra().constant(slope).filter(|slope| slope.abs() == 1)?;
        Some(self.algebra().times(start, -slope))
    }

    fn first_to_fail(&mut self, test: Term, counter: Term) -> Option<Term> {
        let slack = self.algebra().slack_of(test)?;
        let (slope, start) = self.as_line(&slack, counter)?;
        let algebra = self.algebra();
        let fall = -whole(&algebra.polynomial(slope).as_constant()?).filter(|&slope| slope < 0)?;
        let (divisor, zero) = (algebra.number(fall), algebra.number(0));
        let last = if fall == 1 { start } else { algebra.apply(Op::Floor, &[start, divisor], None) };
        let (starts, count) = (algebra.at_most(zero, start), algebra.plus(last, 1));
        Some(algebra.choose(starts, count, zero))
    }

    /// A variable with no closed form has its first value, or what the iteration before left in it.
    fn write_history(&mut self, id: usize, went_on: Term, carried: &[Carried]) {
        let (depth, counter) = (self.outline.loops[id].depth, self.outline.loops[id].counter);
        let algebra = self.algebra();
        let (zero, before) = (algebra.number(0), algebra.plus(counter, -1));
        let is_later = algebra.less(zero, counter);
        let mut renaming = Renaming { keeps_history: false, ..Renaming::new(depth, is_later) };
        renaming.images.insert(counter, before);
        let renaming = algebra.add_renaming(renaming);
        for scalar in carried.iter().filter(|scalar| !matches!(scalar.ty, Scalar::Float(_))) {
            for ((current, first), next) in
                scalar.current.parts().into_iter().zip(scalar.first.parts()).zip(scalar.next.parts())
            {
                if algebra.depth(current) == depth && !algebra.is_defined(current) {
                    let (left, went_on) = (algebra.rename(next, renaming), algebra.rename(went_on, renaming));
                    let (is_first, is_left) = (algebra.equal(current, first), algebra.equal(current, left));
                    let follows = algebra.terms.and(went_on, is_left);
                    algebra.symbol_mut(current).history =
                        Some(algebra.terms.ite(is_later, follows, is_first));
                }
            }
        }
    }

    /// The states after the loop. Its variables get copies that stand for the iteration that leaves.
    pub(super) fn leave_loop(
        &mut self,
        id: usize,
        entry: &State,
        exits: Vec<Edge>,
        last: Option<Term>,
        lesson: &Lesson,
    ) -> Vec<Edge> {
        let (depth, counter) = (self.outline.loops[id].depth, self.outline.loops[id].counter);
        let mut renaming = Renaming { leaves_loop: true, ..Renaming::new(depth, entry.branches.whole()) };
        renaming.images.extend(last.map(|last| (counter, last)));
        let renaming = self.algebra().add_renaming(renaming);
        let trips =
            last.and_then(|last| u64::try_from(self.prover.algebra.constant(last)?).ok()).unwrap_or(0);
        // The code before a `break` is outside the loop, but inside the scope of its variables.
        let mut inner: Vec<_> =
            self.outline.by_object(self.outline.loops[id].accesses.clone()).into_keys().collect();
        inner.retain(|&object| {
            self.outline.objects[object.0].born >= depth
                && matches!(self.variable_of(object), Variable::Slot(..))
        });
        let (count, mut rest, mut edges) = (exits.len(), entry.branches.clone(), Vec::new());
        for (index, Edge { to, site, state: inside }) in exits.into_iter().enumerate() {
            let node = self.node([inside.node]);
            self.outline.loops[id].exits.push((node, site));
            let cost =
                inside.cost.saturating_add(trips.saturating_mul(self.outline.loops[id].iteration_cost));
            let mut state =
                State { registers: Default::default(), branches: rest.clone(), node, cost, ..entry.clone() };
            if last.is_none() {
                let last = self.algebra().rename(counter, renaming);
                let selector = (index + 1 < count).then(|| self.unknown_term(Sort::Bool, None));
                let algebra = self.algebra();
                let leaves = algebra.terms.all(inside.guard());
                let leaves = algebra.rename(leaves, renaming);
                if let Some(selector) = selector {
                    let (zero, other) = (algebra.number(0), algebra.terms.not(selector));
                    // This brings in the facts of the last iteration wherever the choice of an exit matters.
                    let counts = algebra.at_most(zero, last);
                    (algebra.symbol_mut(selector).facts, algebra.symbol_mut(selector).links) =
                        (vec![counts], vec![leaves, last]);
                    state.branches.push(&mut algebra.terms, selector);
                    rest.push(&mut algebra.terms, other);
                }
                let explained = algebra.terms.implies(state.branches.whole(), leaves);
                algebra.symbol_mut(last).facts.push(explained);
                if state.facts.push(&mut algebra.terms, leaves).is_none() {
                    continue;
                }
            }
            lesson.wholes.iter().chain(&inner).for_each(|&object| self.forget(&mut state.memory, object));
            let members = lesson.members.iter().filter_map(|(&cell, &ty)| Some((cell, ty?)));
            let cells = members
                .chain(lesson.cells.iter().map(|(&cell, &ty)| (cell, ty)))
                .map(|(cell, ty)| (Place::Cell(cell), ty));
            let body = self.frame().body;
            let registers = inside
                .registers
                .keys()
                .map(|&reg| (Place::Register(reg), body.registers[reg.index()].scalar));
            for (place, ty) in cells.chain(registers) {
                let value = self.value_at(&inside, place, ty);
                let value: Value =
                    self.outside(&value, id).map(|part| self.prover.algebra.rename(part, renaming));
                self.put(&mut state, place, ty, value);
            }
            edges.push(Edge { to, site, state });
        }
        edges
    }
}
