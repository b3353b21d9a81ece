//! The path condition, after Dillon, "Constraint Management in the ATTEST System" (1981).
//!
//! As in her CONMAN, conditions are split into conjuncts, checked for redundancy as they arrive (§5),
//! grouped into classes that share no input (§6.1), and tried first on the last solution (§4).
//!
//! Departures: the structure is persistent, so a fork and the undoing of a temporary condition (§8) are
//! both a clone. Nothing is solved until someone asks. Redundancy is found by looking up one bound per
//! term and one order per pair of terms, not by a comparison with every old constraint, so it misses a
//! constraint that is a multiple of another. The arithmetic layer finds those.

mod classes;
mod facts;
mod join;
mod list;

use crate::intervals::spans_of_order;
use classes::{Class, Classes, Member};
use facts::{Change, Facts};
use list::List;
use rustc_hash::{FxBuildHasher, FxHashMap};
use symeval_term::{Model, Node, Range, Span, Term, Terms};
use symeval_work::{Work, count};

type Map<K, V> = imbl::GenericHashMap<K, V, FxBuildHasher, imbl::shared_ptr::DefaultSharedPtr>;

/// A conjunction of conditions. A clone takes constant time and shares everything.
#[derive(Clone, Default)]
pub struct PathCondition {
    entries: List<Entry>,
    facts: Facts,
    /// Brought up to date only when a query needs them.
    classes: Classes,
    solution: Model,
    /// The solution satisfies this many of the oldest entries.
    satisfied: usize,
    contradictory: bool,
}

struct Entry {
    /// `TRUE` where the entry only records a consequence of older ones.
    condition: Term,
    change: Change,
    /// The number of conditions up to and including this entry.
    conditions: usize,
}

impl PathCondition {
    /// Adds a condition without solving anything.
    pub fn assume(&mut self, terms: &mut Terms, condition: Term) {
        // A conjunction comes up twice: to be split, and to be recorded once its parts are. The record
        // keeps a shared part from being split again.
        let (mut next, mut pending) = (Some((condition, false)), Vec::new());
        while let Some((condition, is_split)) = next.take().or_else(|| pending.pop()) {
            if self.contradictory {
                return;
            } else if is_split {
                let change = self.facts.learn(terms, condition);
                self.push(Term::TRUE, change);
                continue;
            } else if let Some(truth) = self.decide(terms, condition) {
                self.contradictory = !truth;
                continue;
            }
            let (atom, positive) = terms.polarity(condition);
            match terms.node(atom) {
                Node::And(a, b) if positive => pending.extend([(condition, true), (b, false), (a, false)]),
                Node::And(a, b) if self.decide(terms, a) == Some(true) => next = Some((terms.not(b), false)),
                Node::And(a, b) if self.decide(terms, b) == Some(true) => next = Some((terms.not(a), false)),
                _ => self.add(terms, condition),
            }
        }
    }

    /// Whether the conditions have been found to contradict each other. False proves nothing.
    pub fn is_false(&self) -> bool {
        self.contradictory
    }

    /// The number of conjuncts that were new when they were assumed.
    pub fn len(&self) -> usize {
        self.entries.last().map_or(0, |entry| entry.conditions)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The conjuncts, oldest first, without bounds that later ones have overtaken.
    pub fn conjuncts(&self) -> Vec<Term> {
        if self.contradictory {
            return vec![Term::FALSE];
        }
        let mut later: FxHashMap<Term, Range> = FxHashMap::default();
        let mut is_needed = |entry: &&Entry| {
            let Change::Bound { term, span, width, .. } = entry.change else { return true };
            let range = later.entry(term).or_insert(Range::full(width));
            let needed = range.restrict(span.complement(width), width).0.is_some();
            *range = range.restrict(span, width).0.unwrap_or(*range);
            needed
        };
        let conditions = self.entries.iter().filter(|entry| entry.condition != Term::TRUE);
        let mut conjuncts: Vec<Term> =
            conditions.filter(&mut is_needed).map(|entry| entry.condition).collect();
        conjuncts.reverse();
        conjuncts
    }

    /// The truth of a condition, if recorded facts and bounds settle it in a few steps.
    pub fn decide(&self, terms: &Terms, condition: Term) -> Option<bool> {
        self.range(terms, condition).truth()
    }

    /// The one value that recorded facts and bounds leave to a term.
    pub fn value_of(&self, terms: &Terms, term: Term) -> Option<u128> {
        self.range(terms, term).single()
    }

    pub fn range(&self, terms: &Terms, term: Term) -> Range {
        self.facts.range(terms, term)
    }

    /// The last solution, if it is known to satisfy every condition.
    pub fn model(&self) -> Option<&Model> {
        (!self.contradictory && self.unchecked(self.satisfied).next().is_none()).then_some(&self.solution)
    }

    /// Takes over a model that a check of this path, or of its parent at the fork, has returned. Only the
    /// conditions assumed since that check are evaluated.
    pub fn adopt(&mut self, terms: &Terms, model: Model) {
        let mut evaluator = model.evaluator(terms);
        if self.unchecked(self.satisfied).all(|condition| evaluator.holds(condition)) {
            self.set_solution(model);
        }
    }

    pub(crate) fn set_solution(&mut self, model: Model) {
        (self.solution, self.satisfied) = (model, self.entries.len());
    }

    /// The model to start from, and the conditions that it may break, newest first.
    pub(crate) fn last_solution(&self, reuse: bool) -> (Model, impl Iterator<Item = Term>) {
        let (model, satisfied) =
            if reuse { (self.solution.clone(), self.satisfied) } else { Default::default() };
        (model, self.unchecked(satisfied))
    }

    /// Adds a condition as it is, without consulting what is known.
    pub(crate) fn assume_verbatim(&mut self, terms: &Terms, condition: Term) {
        match terms.constant(condition) {
            Some(truth) => self.contradictory |= truth == 0,
            None => self.push(condition, Change::Nothing),
        }
    }

    pub(crate) fn with_classes(&mut self, terms: &Terms) -> &Self {
        let covered = self.classes.covered();
        let new: Vec<&Entry> = self.entries.iter().take(self.entries.len() - covered).collect();
        for entry in new.into_iter().rev() {
            let member = match entry.change {
                Change::Bound { term, .. } => Member::Bounded(term),
                _ => Member::Condition(entry.condition),
            };
            self.classes.add(terms, Some(member).filter(|_| entry.condition != Term::TRUE));
        }
        self
    }

    /// The classes of these conjuncts, each once. The classes must be up to date.
    pub(crate) fn classes_of(&self, terms: &Terms, conjuncts: &[Term]) -> Vec<Class> {
        self.classes.classes_of(terms, conjuncts)
    }

    /// The conjuncts of a class, with all the bounds on a term reduced to the tightest.
    pub(crate) fn conjuncts_of(&self, terms: &mut Terms, class: &Class) -> Vec<Term> {
        let mut conjuncts = Vec::new();
        for member in class.members() {
            match member {
                Member::Condition(condition) => conjuncts.push(condition),
                Member::Bounded(term) => self.facts.state_bounds(terms, term, &mut conjuncts),
            }
        }
        conjuncts
    }

    fn unchecked(&self, satisfied: usize) -> impl Iterator<Item = Term> {
        let new = self.entries.iter().take(self.entries.len() - satisfied);
        new.map(|entry| entry.condition).filter(|&condition| condition != Term::TRUE)
    }

    fn add(&mut self, terms: &Terms, condition: Term) {
        count(Work::Conjunct, 1);
        if let Some((term, span)) = terms.as_bound(condition)
            && self.bound(terms, condition, term, span)
        {
            return;
        }
        let change = self.facts.learn(terms, condition);
        self.push(condition, change);

        // Each side of a comparison inherits a bound from the other: past `i < n`, `i + 1` cannot overflow.
        let (atom, positive) = terms.polarity(condition);
        match terms.node(atom) {
            Node::Less { signed, left, right } if terms.constant(right).is_none() => {
                let (small, large) = if positive { (left, right) } else { (right, left) };
                let [below, above] = spans_of_order(
                    signed,
                    positive,
                    self.range(terms, small),
                    self.range(terms, large),
                    terms.width(left),
                );
                self.imply(terms, small, below);
                self.imply(terms, large, above);
            }
            Node::Float(function, operands) => {
                let allowed =
                    function.operands_given(positive, operands.map(|operand| self.range(terms, operand)));
                for (operand, range) in operands.into_iter().zip(allowed) {
                    let spans = range.into_iter().flat_map(|range| range.spans(terms.width(operand)));
                    spans.for_each(|span| self.imply(terms, operand, span));
                }
            }
            Node::Eq(a, b) if positive && terms.width(a) > 1 => {
                for (side, other) in [(a, b), (b, a)] {
                    for span in self.range(terms, other).spans(terms.width(a)) {
                        self.imply(terms, side, span);
                    }
                }
            }
            _ => {}
        }
    }

    /// Records a bound that follows from the conditions so far.
    fn imply(&mut self, terms: &Terms, term: Term, span: Span) {
        let (term, offset) = terms.split_offset(term);
        self.bound(terms, Term::TRUE, term, span.shifted(offset.wrapping_neg(), terms.width(term)));
    }

    /// Tightens a term's bounds. False if the span only cuts a hole, which bounds cannot express.
    fn bound(&mut self, terms: &Terms, condition: Term, term: Term, span: Span) -> bool {
        let old = self.facts.own_range(terms, term);
        match old.restrict(span, terms.width(term)) {
            (_, false) => return false,
            (None, _) => self.contradictory = true,
            (Some(new), _) if new == old => {}
            (Some(new), _) => {
                let change = self.facts.set_bound(terms, term, span, new);
                self.push(condition, change);
            }
        }
        true
    }

    fn push(&mut self, condition: Term, change: Change) {
        let conditions = self.len() + usize::from(condition != Term::TRUE);
        self.entries.push(Entry { condition, change, conditions });
    }
}
