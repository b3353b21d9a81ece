//! Chains of comparisons between whole terms, as sorting and searching make them.
//!
//! Bit-blasting has to rediscover that order is transitive. Here bounds are pushed along the comparisons until
//! they settle, cross, or go round a cycle. Other conjuncts are left out, so a solution is only a guess.

use rustc_hash::FxHashMap;
use symeval_term::{Model, Node, Range, Sort, Term, Terms};

use crate::query::{Outcome, Query};

/// The work is quadratic at worst.
const MOST_COMPARISONS: usize = 600;

/// The first term, plus the gap, is at most the second.
type Edge = (usize, i128, usize);

pub(crate) fn solve(terms: &Terms, query: &Query) -> Outcome {
    let atoms = query.conjuncts.iter().map(|&conjunct| terms.polarity(conjunct));
    let first = atoms.clone().find_map(|(atom, _)| match terms.node(atom) {
        Node::Less { signed, right, .. } if !terms.is_literal(right) => Some(signed),
        _ => None,
    });
    let Some(is_signed) = first else { return Outcome::Open };
    let (mut places, mut members, mut edges) = (FxHashMap::default(), Vec::new(), Vec::new());
    let mut place = |term: Term| {
        *places.entry(term).or_insert_with(|| {
            members.push((term, terms.range(term)));
            members.len() - 1
        })
    };
    let is_word = |term| matches!(terms.sort(term), Sort::Bits(..=64)) && !terms.is_literal(term);
    for (atom, holds) in atoms {
        match terms.node(atom) {
            Node::Less { signed, left, right } if signed == is_signed && is_word(left) && is_word(right) => {
                let (left, right) = (place(left), place(right));
                edges.push(if holds { (left, 1, right) } else { (right, 0, left) });
            }
            Node::Eq(a, b) if holds && is_word(a) && is_word(b) => {
                let (a, b) = (place(a), place(b));
                edges.extend([(a, 0, b), (b, 0, a)]);
            }
            _ => {}
        }
    }
    if edges.len() > MOST_COMPARISONS {
        return Outcome::Open;
    }
    for (term, span) in query.conjuncts.iter().filter_map(|&conjunct| terms.as_bound(conjunct)) {
        let Some(&place) = places.get(&term) else { continue };
        let Some(range) = members[place].1.restrict(span, terms.width(term)).0 else {
            return Outcome::Unsat(None);
        };
        members[place].1 = range;
    }
    let ends = |&(_, range): &(Term, Range)| match is_signed {
        true => (range.signed_low, range.signed_high),
        false => (range.low as i128, range.high as i128),
    };
    let (lows, highs): (Vec<i128>, Vec<i128>) = members.iter().map(ends).unzip();
    let Some(values) = solution(&edges, &lows, &highs) else { return Outcome::Unsat(None) };
    let mut model = Model::default();
    for (&(term, _), value) in members.iter().zip(values).filter(|((term, _), _)| terms.is_input(*term)) {
        model.set_input(terms, term, value as u128 & Range::full(terms.width(term)).high);
    }
    if query.holds(terms, &model) { Outcome::Sat(model) } else { Outcome::Open }
}

/// Values near zero within the bounds, if there are any.
fn solution(edges: &[Edge], lows: &[i128], highs: &[i128]) -> Option<Vec<i128>> {
    let reversed: Vec<Edge> = edges.iter().map(|&(small, gap, large)| (large, gap, small)).collect();
    let negated = raise(&reversed, highs.iter().map(|high| -high).collect())?;
    // Any start below the greatest solution rises to a solution.
    let starts = lows.iter().zip(negated).map(|(&low, high)| (low <= -high).then(|| 0.clamp(low, -high)));
    raise(edges, starts.collect::<Option<_>>()?)
}

/// The least values from these up that meet the edges, unless a cycle has a gap (Bellman and Ford).
fn raise(edges: &[Edge], mut values: Vec<i128>) -> Option<Vec<i128>> {
    for _ in 0..=values.len() {
        let mut has_risen = false;
        for &(small, gap, large) in edges {
            has_risen |= values[large] < values[small] + gap;
            values[large] = values[large].max(values[small] + gap);
        }
        if !has_risen {
            return Some(values);
        }
    }
    None
}

#[cfg(test)]
pub(crate) mod tests {
    use symeval_term::Relation;

    use super::*;

    #[test]
    fn orders_agree_with_trying_every_value() {
        for relations in [[Relation::SLt, Relation::SLe], [Relation::ULt, Relation::ULe]] {
            let relate = |terms: &mut Terms, random: &mut fastrand::Rng, a, b| match random.usize(..16) {
                0 => terms.compare(Relation::SLt, a, b),
                1 => terms.compare(Relation::ULe, a, b),
                2..5 => terms.eq(a, b),
                other => terms.compare(relations[other % 2], a, b),
            };
            agrees_with_trying_every_value(relate, solve);
        }
    }

    /// On conjunctions of random relations among four inputs of two bits, and constants.
    pub fn agrees_with_trying_every_value(
        relate: impl Fn(&mut Terms, &mut fastrand::Rng, Term, Term) -> Term,
        solve: impl Fn(&Terms, &Query) -> Outcome,
    ) {
        let (mut random, mut counts) = (fastrand::Rng::with_seed(1), [0; 2]);
        for _ in 0..1500 {
            let mut terms = Terms::default();
            let inputs = [(); 4].map(|()| terms.variable(Sort::Bits(2)));
            let conjuncts = (0..random.usize(2..8)).map(|_| {
                let constant = terms.bits(2, random.u128(..4));
                let [a, b] = [(); 2].map(|()| inputs.get(random.usize(..5)).copied().unwrap_or(constant));
                relate(&mut terms, &mut random, a, b)
            });
            let conjuncts = conjuncts.collect();
            let query = Query::new(&terms, conjuncts);
            let is_possible = (0..256).any(|point| {
                let mut model = Model::default();
                inputs
                    .iter()
                    .zip(0..)
                    .for_each(|(&input, at)| model.set_variable(input, point >> (2 * at) & 3));
                query.holds(&terms, &model)
            });
            match solve(&terms, &query) {
                Outcome::Sat(_) => assert!(is_possible),
                Outcome::Unsat(_) => assert!(!is_possible),
                _ => continue,
            }
            counts[usize::from(is_possible)] += 1;
        }
        assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
    }
}
