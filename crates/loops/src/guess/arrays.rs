//! Guesses about all the elements that a loop has passed, and all that it has not.
//!
//! Whatever one iteration writes or tests at its counter is restated for every earlier value `k` of it.

use rustc_hash::FxHashMap;
use symeval_term::word::signed;
use symeval_term::{BitOp, Node, Relation, Term};

use super::bounds::variations;
use super::{Counter, Guesser};
use crate::hypotheses::{divide, mentions, reads_in};
use crate::summary;
use crate::system::{Fact, Subject};

const MOST_COUNTERS: usize = 3;
const MOST_WRITES: usize = 12;
const MOST_TESTS: usize = 8;

/// One counter, and the variable for another of its values.
struct Sweep {
    predicate: usize,
    counter: Counter,
    k: Term,
    /// That `k` lies between the counter's start and its present value.
    passed: Term,
    /// That the loop has not reached `k`, and will.
    ahead: Term,
    /// What each counter was in the iteration `k`.
    then: FxHashMap<Term, Term>,
}

impl Guesser<'_, '_> {
    pub(super) fn arrays_of(&mut self, predicate: usize) -> Vec<Fact> {
        let counters = self.counters(predicate);
        let mut guesses = Vec::new();
        for &counter in counters.iter().take(MOST_COUNTERS) {
            let Some(sweep) = self.sweep(predicate, counter, &counters) else { continue };
            let mut formulas = self.about_writes(&sweep);
            for formula in self.about_tests(&sweep) {
                formulas.push(self.machine.terms.implies(sweep.passed, formula));
            }
            guesses.extend(formulas.into_iter().map(|formula| Fact { formula, for_all: Some(sweep.k) }));
        }
        guesses
    }

    fn sweep(&mut self, predicate: usize, counter: Counter, counters: &[Counter]) -> Option<Sweep> {
        let Counter { scalar, start, step } = counter;
        let conditions = self.loop_conditions(predicate, scalar);
        let terms = &mut self.machine.terms;
        let width = terms.width(scalar);
        let step = signed(terms.constant(step)?, width);
        let k = terms.variable(terms.sort(scalar));
        let is_unsigned = conditions.iter().any(|&condition| {
            matches!(terms.node(terms.polarity(condition).0), Node::Less { signed: false, left, right } if [left, right].contains(&scalar))
        });
        let (before, up_to) =
            if is_unsigned { (Relation::ULt, Relation::ULe) } else { (Relation::SLt, Relation::SLe) };
        let mut ordered = |relation, a, b| {
            if step > 0 { terms.compare(relation, a, b) } else { terms.compare(relation, b, a) }
        };
        let (started, behind, ahead) =
            (ordered(up_to, start, k), ordered(before, k, scalar), ordered(up_to, scalar, k));
        let moved = terms.binary(BitOp::Sub, k, start);
        let remainder = terms.binary_with(BitOp::SRem, moved, step.unsigned_abs());
        let on_step = terms.eq_with(remainder, 0);
        let trips = divide(terms, moved, step);
        let mut then = FxHashMap::default();
        for other in counters {
            let trips = terms.resize(trips, terms.width(other.scalar), true);
            let moved = terms.binary(BitOp::Mul, trips, other.step);
            then.insert(other.scalar, terms.binary(BitOp::Add, other.start, moved));
        }
        then.insert(scalar, k);
        let continues: Vec<Term> =
            conditions.into_iter().map(|condition| terms.substitute(condition, &then)).collect();
        let (passed, ahead) =
            (terms.all([started, behind, on_step]), terms.all([ahead, on_step].into_iter().chain(continues)));
        Some(Sweep { predicate, counter, k, passed, ahead, then })
    }

    /// The first test of a counter on the way round the loop, if it reads no array.
    fn loop_conditions(&self, predicate: usize, scalar: Term) -> Vec<Term> {
        let terms = &self.machine.terms;
        let steps = self.system.clauses.iter().filter(|clause| clause.head == predicate && clause.is_step);
        let conjuncts = steps.take(1).flat_map(|clause| clause.state.path.conjuncts());
        conjuncts
            .filter(|&conjunct| mentions(terms, conjunct, scalar))
            .take(1)
            .filter(|&test| reads_in(terms, [test]).is_empty())
            .collect()
    }

    /// What was written is still there, and the rest is as it was on entry.
    fn about_writes(&mut self, sweep: &Sweep) -> Vec<Term> {
        let (predicate, clauses) = (&self.system.predicates[sweep.predicate], &mut self.system.clauses);
        let Subject::Loop { general, .. } = &predicate.subject else { return Vec::new() };
        let own: Vec<usize> =
            (0..clauses.len()).filter(|&index| clauses[index].head == sweep.predicate).collect();
        let mut written = Vec::new();
        for &index in &own[1..] {
            for &array in &predicate.arrays {
                for (offset, size) in
                    summary::writes_to(self.machine, array, general, &mut clauses[index].state)
                {
                    let element = self.machine.terms.read(array.array, offset, size);
                    let write = (
                        element,
                        summary::read_of(self.machine, &mut clauses[index].state, array, offset, size),
                    );
                    if mentions(&self.machine.terms, offset, sweep.counter.scalar)
                        && !written.contains(&write)
                    {
                        written.push(write);
                    }
                }
            }
        }
        let mut guesses = Vec::new();
        for (element, value) in written.into_iter().take(MOST_WRITES) {
            let [element, value] =
                [element, value].map(|term| self.machine.terms.substitute(term, &sweep.then));
            let mut on_entry =
                |term| clauses[own[0]].rewrite(self.machine, predicate, term, FxHashMap::default());
            let (old_element, from_old) = (on_entry(element), on_entry(value));
            let terms = &mut self.machine.terms;
            // The value may come from elements that the loop has not changed, or from ones that it has.
            let from_new = terms.substitute(value, &FxHashMap::from_iter([(element, old_element)]));
            let not_passed = terms.not(sweep.passed);
            for (range, value) in [
                (sweep.passed, from_old),
                (sweep.passed, from_new),
                (not_passed, old_element),
                (sweep.ahead, old_element),
            ] {
                let holds = terms.eq(element, value);
                guesses.push(terms.implies(range, holds));
            }
        }
        guesses
    }

    /// What the loop tests of an element, and what later code wants of one.
    fn about_tests(&mut self, sweep: &Sweep) -> Vec<Term> {
        let predicate = &self.system.predicates[sweep.predicate];
        let is_subscript = |terms: &symeval_term::Terms, formula, variable| {
            reads_in(terms, [formula]).into_iter().any(|read| mentions(terms, read, variable))
        };
        let mut formulas = Vec::new();
        let terms = &mut self.machine.terms;
        let tests: Vec<Term> = self.atoms[sweep.predicate]
            .iter()
            .copied()
            .filter(|&atom| is_subscript(terms, atom, sweep.counter.scalar))
            .collect();
        for test in tests.into_iter().take(MOST_TESTS) {
            let test = terms.substitute(test, &sweep.then);
            let count = if matches!(terms.node(test), Node::Less { .. }) { 4 } else { 2 };
            formulas.extend(variations(terms, test).into_iter().take(count));
        }
        for &wish in self.wishes[sweep.predicate].iter().take(2 * MOST_TESTS) {
            let strangers = predicate.strangers(self.machine, wish);
            let terms = &mut self.machine.terms;
            let index = if let [stranger] = strangers[..] { stranger } else { sweep.counter.scalar };
            if is_subscript(terms, wish, index) && terms.sort(index) != symeval_term::Sort::Bool {
                let k = terms.resize(sweep.k, terms.width(index), true);
                formulas.push(terms.substitute(wish, &FxHashMap::from_iter([(index, k)])));
            }
        }
        formulas
    }
}
