//! Adds to a path the facts of the predicates that it has passed.
//!
//! A fact for all `k` is used at each value of `k` that makes one of its reads equal to a read in the query.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_solver::PathCondition;
use symeval_term::word::signed;
use symeval_term::{BitOp, Node, Term, Terms};

use crate::system::{Application, Fact, Predicate, System};

const MOST_INSTANCES: usize = 160;

/// Facts that are assumed beside the confirmed ones, for each predicate.
pub(crate) type Trial = [Vec<Fact>];

impl System {
    /// `path` with every fact that has no quantifier.
    pub fn assume_plain(
        &self,
        terms: &mut Terms,
        path: &PathCondition,
        applied: &[usize],
        trial: &Trial,
    ) -> PathCondition {
        let mut path = path.clone();
        for application in applied.iter().map(|&index| &self.applications[index]) {
            let facts = self.facts(application, trial).filter(|fact| fact.for_all.is_none());
            let formulas: Vec<Term> = facts.map(|fact| fact.formula).collect();
            self.assume(terms, &mut path, application, formulas);
        }
        path
    }

    /// `path` with the instances of quantified facts that bear on `condition`.
    pub fn assume_instances(
        &self,
        terms: &mut Terms,
        path: &PathCondition,
        applied: &[usize],
        trial: &Trial,
        condition: Term,
    ) -> PathCondition {
        let mut path = path.clone();
        if !self.has_quantifiers(applied, trial) {
            return path;
        }
        let mut reads = reads_in(terms, path.conjuncts().into_iter().chain([condition]));
        let mut left = MOST_INSTANCES;
        // A later loop's facts lead to reads of an earlier loop's arrays, and a loop's facts to each other.
        for application in applied.iter().rev().map(|&index| &self.applications[index]) {
            let predicate = &self.predicates[application.predicate];
            let mut done = BTreeSet::new();
            for _ in 0..2 {
                let mut instances = Vec::new();
                for fact in self.facts(application, trial) {
                    let Some(variable) = fact.for_all else { continue };
                    let values = matches(terms, predicate, fact.formula, variable, &reads);
                    for value in
                        values.into_iter().filter(|&value| done.insert((fact.formula, value))).take(left)
                    {
                        instances
                            .push(terms.substitute(fact.formula, &FxHashMap::from_iter([(variable, value)])));
                        left -= 1;
                    }
                }
                reads.extend(reads_in(terms, instances.iter().copied()));
                self.assume(terms, &mut path, application, instances);
            }
        }
        path
    }

    pub fn has_quantifiers(&self, applied: &[usize], trial: &Trial) -> bool {
        applied
            .iter()
            .any(|&index| self.facts(&self.applications[index], trial).any(|fact| fact.for_all.is_some()))
    }

    fn facts<'a>(
        &'a self,
        application: &Application,
        trial: &'a Trial,
    ) -> impl Iterator<Item = Fact> + use<'a> {
        let tried = trial.get(application.predicate).into_iter().flatten();
        self.predicates[application.predicate].facts.iter().chain(tried).copied()
    }

    fn assume(
        &self,
        terms: &mut Terms,
        path: &mut PathCondition,
        application: &Application,
        formulas: Vec<Term>,
    ) {
        let scalars = &self.predicates[application.predicate].scalars;
        let images: FxHashMap<Term, Term> =
            scalars.iter().copied().zip(application.arguments.iter().flatten().copied()).collect();
        let guard =
            if path.decide(terms, application.guard) == Some(true) { Term::TRUE } else { application.guard };
        for formula in formulas {
            let formula = if images.is_empty() { formula } else { terms.substitute(formula, &images) };
            let guarded = terms.implies(guard, formula);
            path.assume(terms, guarded);
        }
    }
}

pub(crate) fn reads_in(terms: &Terms, roots: impl IntoIterator<Item = Term>) -> BTreeSet<Term> {
    terms.reachable(roots).into_iter().filter(|&term| matches!(terms.node(term), Node::Read { .. })).collect()
}

pub(crate) fn mentions(terms: &Terms, formula: Term, variable: Term) -> bool {
    // A term is younger than its operands.
    terms.reachable_until([formula], |term| term < variable).first() == Some(&variable)
}

/// The values of `variable` at which a read of the formula is one of `reads`.
fn matches(
    terms: &mut Terms,
    predicate: &Predicate,
    formula: Term,
    variable: Term,
    reads: &BTreeSet<Term>,
) -> Vec<Term> {
    let mut patterns: Vec<Term> =
        reads_in(terms, [formula]).into_iter().filter(|&read| mentions(terms, read, variable)).collect();
    if patterns.iter().any(|&read| predicate.owns(terms, read)) {
        patterns.retain(|&read| predicate.owns(terms, read));
    }
    let mut values = Vec::new();
    for pattern in patterns {
        let Node::Read { array, index, .. } = terms.node(pattern) else { continue };
        // The newest reads are those of the condition itself.
        for &read in reads.iter().rev() {
            if let Node::Read { array: other, index: target, .. } = terms.node(read)
                && other == array
            {
                values.extend(invert(terms, index, variable, target));
            }
        }
    }
    values
}

/// A value of `variable` that is likely to make `pattern` equal `target`. Any value would be sound.
fn invert(terms: &mut Terms, pattern: Term, variable: Term, target: Term) -> Option<Term> {
    if pattern == variable {
        return Some(target);
    }
    if let Node::Extend { operand, .. } | Node::Extract { low: 0, operand } = terms.node(pattern) {
        let target = terms.resize(target, terms.width(operand), true);
        return invert(terms, operand, variable, target);
    }
    let width = terms.width(pattern);
    let (atom, coefficient) =
        terms.linear(pattern).0.into_iter().find(|&(atom, _)| mentions(terms, atom, variable))?;
    if atom == pattern {
        return None;
    }
    let own = terms.binary_with(BitOp::Mul, atom, coefficient);
    let rest = terms.binary(BitOp::Sub, pattern, own);
    let scaled = terms.binary(BitOp::Sub, target, rest);
    let quotient = divide(terms, scaled, signed(coefficient, width));
    invert(terms, atom, variable, quotient)
}

/// Divides term by term where that is exact, which keeps the shape that the program gave its index.
pub(crate) fn divide(terms: &mut Terms, sum: Term, divisor: i128) -> Term {
    let width = terms.width(sum);
    let (atoms, constant) = terms.linear(sum);
    let exact = |number: u128| signed(number, width).checked_rem(divisor) == Some(0);
    if !exact(constant) || !atoms.iter().all(|&(_, coefficient)| exact(coefficient)) {
        return terms.binary_with(BitOp::SDiv, sum, divisor as u128);
    }
    let quotient = |number: u128| (signed(number, width) / divisor) as u128;
    atoms.into_iter().fold(terms.bits(width, quotient(constant)), |total, (atom, coefficient)| {
        let part = terms.binary_with(BitOp::Mul, atom, quotient(coefficient));
        terms.binary(BitOp::Add, total, part)
    })
}
