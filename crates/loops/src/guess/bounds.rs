//! Guesses about scalars, read off the clauses.

use rustc_hash::FxHashMap;
use symeval_term::word::{gcd, signed};
use symeval_term::{BitOp, Node, Range, Relation, Sort, Term, Terms};

use super::{Guesser, cases};
use crate::hypotheses::mentions;

/// With more scalars than this, they are not compared in pairs.
const MOST_PAIRED: usize = 8;
const MOST_LIMITS: usize = 12;

impl Guesser<'_, '_> {
    /// Counters move one way from their start, and stop at what they are compared with.
    pub(super) fn likeliest_of(&mut self, predicate: usize) -> Vec<Term> {
        let mut guesses = Vec::new();
        for position in 0..self.system.predicates[predicate].scalars.len() {
            let scalar = self.system.predicates[predicate].scalars[position];
            let (start, terms) = (self.history(predicate, position).0, &mut self.machine.terms);
            match start {
                _ if terms.sort(scalar) == Sort::Bool => guesses.extend([scalar, terms.not(scalar)]),
                Some(start) => guesses.extend(
                    [(start, scalar), (scalar, start)].map(|(a, b)| terms.compare(Relation::SLe, a, b)),
                ),
                None => {}
            }
        }
        for &atom in self.atoms[predicate].iter().take(2) {
            guesses.extend(variations(&mut self.machine.terms, atom));
        }
        guesses
    }

    pub(super) fn bounds_of(&mut self, predicate: usize) -> Vec<Term> {
        let mut guesses = Vec::new();
        for &atom in &self.atoms[predicate] {
            guesses.extend(variations(&mut self.machine.terms, atom));
        }
        for position in 0..self.system.predicates[predicate].scalars.len() {
            self.about_scalar(predicate, position, &mut guesses);
        }
        self.about_pairs(predicate, &mut guesses);
        self.about_last_trip(predicate, &mut guesses);
        self.about_totals(predicate, &mut guesses);
        if self.is_result(predicate) {
            self.about_result(predicate, &mut guesses);
        }
        guesses.extend(self.closed_forms(predicate));
        guesses
    }

    fn about_scalar(&mut self, predicate: usize, position: usize, guesses: &mut Vec<Term>) {
        let scalar = self.system.predicates[predicate].scalars[position];
        let (start, nexts) = self.history(predicate, position);
        let terms = &mut self.machine.terms;
        if terms.sort(scalar) == Sort::Bool {
            return guesses.extend([scalar, terms.not(scalar)]);
        }
        let width = terms.width(scalar);
        let nexts: Vec<Term> = nexts.into_iter().flat_map(|next| cases(terms, next)).collect();
        let compared = self.atoms[predicate]
            .iter()
            .chain(&self.wishes[predicate])
            .filter(|&&atom| mentions(terms, atom, scalar));
        let constants = terms.reachable(compared.copied().chain(nexts.iter().copied())).into_iter();
        let mut limits: Vec<Term> = constants
            .filter(|&term| terms.sort(term) == Sort::Bits(width) && terms.constant(term).is_some())
            .collect();
        limits.truncate(MOST_LIMITS);
        // An offset that stays far from wrapping makes sums of offsets plain arithmetic.
        limits.extend(
            [0, 1, u128::MAX]
                .into_iter()
                .chain((width == 64).then_some(1 << 48))
                .map(|bits| terms.bits(width, bits)),
        );
        for limit in limits.into_iter().chain(start) {
            guesses.extend(orderings(terms, scalar, limit));
        }
        let Some(start) = start else { return };
        let steps: Vec<Term> = nexts.iter().map(|&next| terms.binary(BitOp::Sub, next, scalar)).collect();
        let moved = terms.binary(BitOp::Sub, scalar, start);
        let zeros = steps.iter().map(|&step| {
            let (modulus, residue) =
                terms.constant(step).map_or_else(|| terms.congruence(step), |exact| (0, exact));
            (modulus | residue).trailing_zeros()
        });
        let zeros = zeros.min().unwrap_or(0).min(width - 1);
        // A step may depend on other scalars, whose own low bits are guessed too.
        for count in [1, 2, zeros].into_iter().filter(|&count| count > 0 && count < width) {
            let low = terms.extract(moved, 0, count);
            guesses.push(terms.eq_with(low, 0));
        }
        let sizes =
            steps.iter().map(|&step| terms.constant(step).map(|step| signed(step, width).unsigned_abs()));
        if let Some(stride) = sizes
            .reduce(|a, b| Some(gcd(a?, b?)))
            .flatten()
            .filter(|stride| !stride.is_power_of_two() && *stride > 0)
        {
            for op in [BitOp::SRem, BitOp::URem] {
                let remainder = terms.binary_with(op, moved, stride);
                guesses.push(terms.eq_with(remainder, 0));
            }
        }
    }

    /// Scalars against each other, and against what they were compared with or will be.
    fn about_pairs(&mut self, predicate: usize, guesses: &mut Vec<Term>) {
        let scalars = self.system.predicates[predicate].scalars.clone();
        if scalars.len() > MOST_PAIRED {
            return;
        }
        let starts: Vec<Option<Term>> =
            (0..scalars.len()).map(|position| self.history(predicate, position).0).collect();
        let terms = &mut self.machine.terms;
        let sides = self.atoms[predicate]
            .iter()
            .filter(|&&atom| matches!(terms.node(atom), Node::Eq(..) | Node::Less { .. }));
        let sides =
            sides.flat_map(|&atom| terms.operands(atom)).filter(|&side| terms.constant(side).is_none());
        let mut others: Vec<Term> =
            sides.filter(|&side| !scalars.iter().any(|&scalar| mentions(terms, side, scalar))).collect();
        others.dedup();
        others.truncate(MOST_PAIRED);
        for (position, &scalar) in scalars.iter().enumerate() {
            let sort = terms.sort(scalar);
            for &other in scalars[..position].iter().chain(&others) {
                if sort != Sort::Bool && terms.sort(other) == sort {
                    guesses.extend(orderings(terms, scalar, other));
                }
            }
            for (&other, &other_start) in scalars[..position].iter().zip(&starts) {
                let (Some(start), Some(other_start)) = (starts[position], other_start) else { continue };
                if sort == Sort::Bool || terms.sort(other) != sort {
                    continue;
                }
                let (moved, other_moved) =
                    (terms.binary(BitOp::Sub, scalar, start), terms.binary(BitOp::Sub, other, other_start));
                let opposite = terms.binary_with(BitOp::Mul, other_moved, u128::MAX);
                guesses.extend([terms.eq(moved, other_moved), terms.eq(moved, opposite)]);
                guesses.extend(
                    [(moved, other_moved), (other_moved, moved)]
                        .map(|(a, b)| terms.compare(Relation::SLe, a, b)),
                );
            }
        }
    }

    /// A total is within what its least and greatest steps would make of it, in as many trips as a counter shows.
    fn about_totals(&mut self, predicate: usize, guesses: &mut Vec<Term>) {
        let counters = self.counters(predicate);
        let by_one = counters.iter().find(|counter| self.machine.terms.constant(counter.step) == Some(1));
        let Some(counter) = by_one else { return };
        for position in 0..self.system.predicates[predicate].scalars.len().min(MOST_PAIRED) {
            let scalar = self.system.predicates[predicate].scalars[position];
            let ((Some(start), nexts), terms) = (self.history(predicate, position), &mut self.machine.terms)
            else {
                continue;
            };
            let width = terms.width(scalar);
            if width < 16 || counters.iter().any(|counter| counter.scalar == scalar) {
                continue;
            }
            let nexts: Vec<Term> = nexts.into_iter().flat_map(|next| cases(terms, next)).collect();
            let steps = nexts.into_iter().map(|next| {
                let step = terms.binary(BitOp::Sub, next, scalar);
                terms.range(step)
            });
            let Some(steps) = steps
                .reduce(Range::join)
                .filter(|steps| steps.signed_low > -(1 << 20) && steps.signed_high < 1 << 20)
            else {
                continue;
            };
            let [now, start] = [scalar, start].map(|term| terms.resize(term, width.max(64), true));
            let [count, first] =
                [counter.scalar, counter.start].map(|term| terms.resize(term, width.max(64), true));
            let (moved, trips) =
                (terms.binary(BitOp::Sub, now, start), terms.binary(BitOp::Sub, count, first));
            let [least, most] = [steps.signed_low, steps.signed_high]
                .map(|step| terms.binary_with(BitOp::Mul, trips, step as u128));
            guesses.extend([
                terms.compare(Relation::SLe, least, moved),
                terms.compare(Relation::SLe, moved, most),
            ]);
        }
    }

    /// Either the loop has not started, or a condition of its body held one step ago.
    fn about_last_trip(&mut self, predicate: usize, guesses: &mut Vec<Term>) {
        let counters = self.counters(predicate);
        let starts = (0..self.system.predicates[predicate].scalars.len())
            .map(|position| self.history(predicate, position).0);
        let starts: Vec<(Term, Term)> = self.system.predicates[predicate]
            .scalars
            .iter()
            .copied()
            .zip(starts)
            .filter_map(|(scalar, start)| Some((scalar, start?)))
            .collect();
        let terms = &mut self.machine.terms;
        let before = counters
            .iter()
            .map(|counter| (counter.scalar, terms.binary(BitOp::Sub, counter.scalar, counter.step)));
        let before: FxHashMap<Term, Term> = before.collect();
        for &atom in self.atoms[predicate].iter().take(MOST_LIMITS) {
            let unmoved: Vec<Term> = starts
                .iter()
                .filter(|pair| mentions(terms, atom, pair.0))
                .copied()
                .collect::<Vec<_>>()
                .into_iter()
                .map(|(scalar, start)| terms.eq(scalar, start))
                .collect();
            let unmoved = terms.all(unmoved);
            let earlier = terms.substitute(atom, &before);
            let options =
                if earlier == atom { variations(terms, atom) } else { vec![earlier, terms.not(earlier)] };
            guesses.extend(options.into_iter().flat_map(|held| [held, terms.or(unmoved, held)]));
        }
    }

    /// A result against the values that the base cases return, everywhere and on each side of a branch.
    fn about_result(&mut self, predicate: usize, guesses: &mut Vec<Term>) {
        let scalars = &self.system.predicates[predicate].scalars;
        let Some(&result) = scalars.get(self.system.predicates[predicate - 1].scalars.len()) else { return };
        let returned = self.history(predicate, scalars.len() - 1).1;
        let terms = &mut self.machine.terms;
        let mut conclusions = self.wishes[predicate].clone();
        for value in returned.into_iter().flat_map(|value| cases(terms, value)).collect::<Vec<_>>() {
            conclusions.extend(orderings(terms, result, value));
        }
        conclusions.extend(
            self.atoms[predicate]
                .iter()
                .filter(|&&atom| mentions(terms, atom, result))
                .copied()
                .collect::<Vec<_>>(),
        );
        for &atom in self.atoms[predicate - 1].iter().take(MOST_PAIRED) {
            for side in [atom, terms.not(atom)] {
                guesses.extend(conclusions.iter().map(|&conclusion| terms.or(side, conclusion)));
            }
        }
        guesses.extend(conclusions);
    }

    /// Counters move in proportion to each other.
    pub(super) fn closed_forms(&mut self, predicate: usize) -> Vec<Term> {
        let counters = self.counters(predicate);
        let terms = &mut self.machine.terms;
        let mut guesses = Vec::new();
        for (position, first) in counters.iter().enumerate().take(MOST_PAIRED) {
            for second in &counters[..position] {
                let width = terms.width(first.scalar).max(terms.width(second.scalar));
                for is_signed in [true, false] {
                    let [left, right] = [(first, second), (second, first)].map(|(own, other)| {
                        let [now, start] =
                            [own.scalar, own.start].map(|term| terms.resize(term, width, is_signed));
                        let (moved, step) =
                            (terms.binary(BitOp::Sub, now, start), terms.resize(other.step, width, true));
                        terms.binary(BitOp::Mul, moved, step)
                    });
                    guesses.push(terms.eq(left, right));
                }
            }
        }
        guesses
    }
}

/// A comparison, its negation, and their forms that allow equality.
pub(super) fn variations(terms: &mut Terms, atom: Term) -> Vec<Term> {
    let mut variations = vec![atom, terms.not(atom)];
    match terms.node(atom) {
        Node::Less { signed, left, right } => {
            let relation = if signed { Relation::SLe } else { Relation::ULe };
            variations.extend([terms.compare(relation, left, right), terms.compare(relation, right, left)]);
        }
        Node::Eq(left, right) if terms.sort(left) != Sort::Bool => {
            variations.extend(orderings(terms, left, right))
        }
        _ => {}
    }
    variations
}

fn orderings(terms: &mut Terms, a: Term, b: Term) -> [Term; 5] {
    let [below, above] = [(a, b), (b, a)]
        .map(|(x, y)| [Relation::SLe, Relation::ULe].map(|relation| terms.compare(relation, x, y)));
    [terms.eq(a, b), below[0], below[1], above[0], above[1]]
}
