//! Substitution of what the conjuncts settle (Dillon, §7): a term that equals a constant, a variable that
//! equals an older term, and a conjunct that occurs again inside another.

use crate::Budget;
use crate::query::{Outcome, Query};
use rustc_hash::FxHashMap;
use symeval_term::{Node, Term, Terms};

/// A substitution can settle more terms. This bounds how often it is repeated.
const ROUNDS: usize = 4;

pub(crate) fn reduce(terms: &mut Terms, query: &Query, budget: &Budget) -> Outcome {
    let Some(mut reduced) = substitute(terms, query, budget) else { return Outcome::Open };
    let mut changed = reduced.conjuncts != query.conjuncts;
    for _ in 1..ROUNDS {
        let Some(again) = changed.then(|| substitute(terms, &reduced, budget)).flatten() else { break };
        changed = again.conjuncts != reduced.conjuncts;
        reduced = again;
    }
    Outcome::Simpler(reduced)
}

/// An equivalent query. Each equation that is used stays, so a model still gives its left side a value.
fn substitute(terms: &mut Terms, query: &Query, budget: &Budget) -> Option<Query> {
    let mut settled: FxHashMap<Term, Term> = FxHashMap::default();
    for &conjunct in &query.conjuncts {
        let (atom, positive) = terms.polarity(conjunct);
        settled.insert(atom, terms.boolean(positive));
        match terms.node(conjunct) {
            Node::Eq(a, b) if terms.is_literal(b) => drop(settled.insert(a, b)),
            Node::Eq(a, b) if terms.is_input(b) => drop(settled.entry(b).or_insert(a)),
            _ => {}
        }
    }
    let (mut images, mut conjuncts) = (FxHashMap::default(), Vec::new());
    for (place, &term) in query.nodes.iter().enumerate() {
        if place % 1024 == 1023 && budget.is_spent() {
            return None;
        }
        let image = |term| *images.get(&term).unwrap_or(&term);
        let mut new = terms.rebuild(term, image);
        if let Some(&value) = settled.get(&term) {
            conjuncts.push(terms.eq(new, image(value)));
            new = image(value);
        }
        if query.conjuncts.binary_search(&term).is_ok() {
            conjuncts.push(new);
        }
        images.insert(term, new);
    }
    Some(Query::new(terms, conjuncts))
}
