//! Terms that are said to be equal or different, as code that compares strings and keys makes them.
//!
//! Equal terms form a group, which has all their bounds and takes one value. Other conjuncts are left out, so a
//! solution is only a guess.

use rustc_hash::FxHashMap;
use symeval_term::{Model, Node, Range, Sort, Span, Term, Terms, word};

use crate::query::{Outcome, Query};

/// The work is quadratic at worst.
const MOST_CONJUNCTS: usize = 300;
/// How many values after its last one a group tries, from each end of its range too.
const MOST_STEPS: u128 = 16;

struct Group {
    members: Vec<Term>,
    range: Range,
    bounds: Vec<Span>,
    value: Option<u128>,
}

pub(crate) fn solve(terms: &Terms, query: &Query, last: &Model) -> Outcome {
    let is_word = |term| matches!(terms.sort(term), Sort::Bits(..=64)) && !terms.is_literal(term);
    let pairs = query.conjuncts.iter().filter_map(|&conjunct| {
        let (atom, holds) = terms.polarity(conjunct);
        let Node::Eq(a, b) = terms.node(atom) else { return None };
        (is_word(a) && is_word(b)).then_some((a, b, holds))
    });
    let pairs: Vec<(Term, Term, bool)> = pairs.collect();
    if pairs.is_empty() || query.conjuncts.len() > MOST_CONJUNCTS {
        return Outcome::Open;
    }
    let (mut groups, places) = grouped(terms, &pairs);
    let apart: Vec<(usize, usize)> =
        pairs.iter().filter(|pair| !pair.2).map(|(a, b, _)| (places[a], places[b])).collect();
    for (term, span) in query.conjuncts.iter().filter_map(|&conjunct| terms.as_bound(conjunct)) {
        if let Some(&place) = places.get(&term) {
            groups[place].bounds.push(span);
        }
    }
    for group in &mut groups {
        if group.narrow(terms).is_none() {
            return Outcome::Unsat(None);
        }
    }
    if apart.iter().any(|&(a, b)| a == b || groups[a].value.is_some() && groups[a].value == groups[b].value) {
        return Outcome::Unsat(None);
    } else if !places.keys().all(|&term| terms.is_input(term)) {
        return Outcome::Open;
    }
    let mut model = last.clone();
    for at in 0..groups.len() {
        let Some(&first) = groups[at].members.first() else { continue };
        let is_free = |value: &u128| {
            let is_taken = |own: usize, other: usize| own == at && groups[other].value == Some(*value);
            !apart.iter().any(|&(a, b)| is_taken(a, b) || is_taken(b, a))
        };
        let Some(value) = groups[at].candidates(last.eval(terms, first), terms.width(first)).find(is_free)
        else {
            return Outcome::Open;
        };
        groups[at].value = Some(value);
        groups[at].members.iter().for_each(|&member| model.set_input(terms, member, value));
    }
    if query.holds(terms, &model) { Outcome::Sat(model) } else { Outcome::Open }
}

/// The groups, of which those that were joined to another are empty, and the place of each term's.
fn grouped(terms: &Terms, pairs: &[(Term, Term, bool)]) -> (Vec<Group>, FxHashMap<Term, usize>) {
    let (mut groups, mut places) = (Vec::<Group>::new(), FxHashMap::default());
    for &(a, b, are_equal) in pairs {
        let [a, b] = [a, b].map(|term| {
            *places.entry(term).or_insert_with(|| {
                let range = Range::full(terms.width(term));
                groups.push(Group { members: vec![term], range, bounds: Vec::new(), value: None });
                groups.len() - 1
            })
        });
        if are_equal && a != b {
            let moved = std::mem::take(&mut groups[b].members);
            places.extend(moved.iter().map(|&term| (term, a)));
            groups[a].members.extend(moved);
        }
    }
    (groups, places)
}

impl Group {
    /// Nothing if no value is left.
    fn narrow(&mut self, terms: &Terms) -> Option<()> {
        let Some(width) = self.members.first().map(|&member| terms.width(member)) else { return Some(()) };
        for &member in &self.members {
            self.range = self.range.meet(terms.range(member), width)?;
        }
        // A range keeps no hole in its middle, so a bound may only bite once the others have.
        for &bound in self.bounds.iter().chain(&self.bounds) {
            self.range = self.range.restrict(bound, width).0?;
        }
        self.value = self.range.single();
        Some(())
    }

    fn candidates(&self, last: u128, width: u32) -> impl Iterator<Item = u128> {
        let starts = [last, self.range.low, self.range.signed_low as u128];
        let near =
            move |start: u128| (0..MOST_STEPS).map(move |step| start.wrapping_add(step) & word::mask(width));
        starts.into_iter().flat_map(near).filter(move |&value| {
            self.range.contains(value, width) && self.bounds.iter().all(|bound| bound.contains(value, width))
        })
    }
}

#[cfg(test)]
mod tests {
    use symeval_term::Relation;

    use super::*;
    use crate::orders::tests::agrees_with_trying_every_value;

    #[test]
    fn equalities_agree_with_trying_every_value() {
        let relate = |terms: &mut Terms, random: &mut fastrand::Rng, a, b| match random.u8(..8) {
            0 => terms.compare(Relation::ULt, a, b),
            1 => terms.compare(Relation::SLe, a, b),
            2..5 => terms.eq(a, b),
            _ => {
                let equal = terms.eq(a, b);
                terms.not(equal)
            }
        };
        agrees_with_trying_every_value(relate, |terms, query| solve(terms, query, &Model::default()));
    }
}
