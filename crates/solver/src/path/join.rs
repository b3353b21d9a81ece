//! Merging two paths that forked from a common ancestor.

use super::facts::Change;
use super::{Entry, PathCondition};
use rustc_hash::FxHashSet;
use symeval_term::{Node, Term, Terms};

impl PathCondition {
    /// The disjunction of two paths that exclude each other, and a guard that is true on `a` and false on
    /// `b`. Takes time in proportion to what they have added since they forked.
    pub fn join(terms: &mut Terms, a: &PathCondition, b: &PathCondition) -> (PathCondition, Term) {
        if b.contradictory {
            return (a.clone(), Term::TRUE);
        } else if a.contradictory {
            return (b.clone(), Term::FALSE);
        }
        let shared = a.entries.shared_len(&b.entries);
        let [mut left, mut right] = [a, b].map(|path| {
            let mut suffix: Vec<Term> = path.unchecked(shared).collect();
            suffix.reverse();
            suffix
        });
        let in_left: FxHashSet<Term> = left.iter().copied().collect();
        let common: Vec<Term> = right.extract_if(.., |condition| in_left.contains(condition)).collect();
        let in_both: FxHashSet<Term> = common.iter().copied().collect();
        left.retain(|condition| !in_both.contains(condition));

        let guard = if let Some(&condition) = left.iter().find(|&&c| b.decide(terms, c) == Some(false)) {
            condition
        } else if let Some(&condition) = right.iter().find(|&&c| a.decide(terms, c) == Some(false)) {
            terms.not(condition)
        } else {
            terms.all(left.iter().copied())
        };

        let solved = if b.model().is_some() && a.model().is_none() { b } else { a };
        let mut joined = solved.clone();
        joined.truncate(shared);
        let either = disjunction(terms, &left, &right);
        for condition in common.into_iter().chain([either]) {
            joined.assume(terms, condition);
        }
        for entry in a.since(shared) {
            if let Change::Bound { term, width, .. } = entry.change {
                let hull = a.facts.own_range(terms, term).join(b.facts.own_range(terms, term));
                hull.spans(width).into_iter().for_each(|span| joined.imply(terms, term, span));
            }
        }
        if solved.model().is_some() {
            joined.satisfied = joined.entries.len();
        }
        (joined, guard)
    }

    fn since(&self, len: usize) -> impl Iterator<Item = &Entry> {
        self.entries.iter().take(self.entries.len() - len)
    }

    fn truncate(&mut self, len: usize) {
        while let Some(entry) = self.entries.last().filter(|_| self.entries.len() > len) {
            self.facts.undo(&entry.change);
            self.entries.pop();
        }
        self.classes.truncate(len);
        self.satisfied = self.satisfied.min(len);
    }
}

fn disjunction(terms: &mut Terms, left: &[Term], right: &[Term]) -> Term {
    if is_negation(terms, left, right) || is_negation(terms, right, left) {
        return Term::TRUE;
    }
    let all = |terms: &mut Terms, conditions: &[Term]| terms.all(conditions.iter().copied());
    match (left, right) {
        ([first, left @ ..], [other, right @ ..]) if terms.are_opposite(*first, *other) => {
            let (left, right) = (all(terms, left), all(terms, right));
            terms.ite(*first, left, right)
        }
        _ => {
            let (left, right) = (all(terms, left), all(terms, right));
            terms.or(left, right)
        }
    }
}

/// Whether `negated` is one condition that denies the conjunction of `parts`, however that is nested.
fn is_negation(terms: &Terms, negated: &[Term], parts: &[Term]) -> bool {
    let &[negated] = negated else { return false };
    let (whole, false) = terms.polarity(negated) else { return false };
    let mut missing: FxHashSet<Term> = parts.iter().copied().collect();
    let mut pending = vec![whole];
    for _ in 0..2 * parts.len() {
        let Some(part) = pending.pop() else { break };
        if let Node::And(a, b) = terms.node(part) {
            pending.extend([a, b]);
        } else {
            missing.remove(&part);
        }
    }
    missing.is_empty()
}
