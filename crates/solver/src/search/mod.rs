//! Local search from the last solution, after Niemetz, Preiner and Biere's propagation-based search.
//!
//! A move takes a false conjunct and pushes the value it should have down to one input, inverting each
//! operation on the way. Most branch conditions need one move. The search never shows that a query is
//! unsatisfiable, and inverts some operations only roughly.

mod invert;
mod invert_float;

use crate::Budget;
use crate::query::{Outcome, Query};
use fastrand::Rng;
use rustc_hash::FxHashMap;
use std::convert::Infallible;
use symeval_term::{ArrayId, Model, Node, Range, Term, Terms, word};

/// Fewer moves are made on a large query, so that each move allowed costs about this many evaluations.
const EVALUATIONS_PER_MOVE: usize = 1000;

pub(crate) fn repair(terms: &Terms, query: &Query, start: &Model, moves: usize, budget: &Budget) -> Outcome {
    let moves = moves.min(1 + moves * EVALUATIONS_PER_MOVE / query.nodes.len());
    let mut search = Search::new(terms, query, start, moves as u64);
    for count in 0..=moves {
        let broken: Vec<Term> = query.conjuncts.iter().copied().filter(|&c| search.value(c) == 0).collect();
        let Some(conjunct) = search.rng.choice(broken) else { return Outcome::Sat(search.model()) };
        if count == moves || count % 16 == 15 && budget.is_spent() {
            break;
        }
        search.make_true(conjunct);
    }
    Outcome::Open
}

struct Search<'a> {
    terms: &'a Terms,
    nodes: &'a [Term],
    start: &'a Model,
    places: FxHashMap<Term, usize>,
    values: Vec<u128>,
    /// Bounds that conjuncts put on terms. Moves stay within them where they can.
    ranges: FxHashMap<Term, Range>,
    elements: FxHashMap<(ArrayId, u128), u128>,
    rng: Rng,
}

impl<'a> Search<'a> {
    fn new(terms: &'a Terms, query: &'a Query, start: &'a Model, seed: u64) -> Search<'a> {
        let nodes = &query.nodes[..];
        let mut search = Search {
            terms,
            nodes,
            start,
            places: nodes.iter().enumerate().map(|(place, &term)| (term, place)).collect(),
            values: nodes
                .iter()
                .map(|&term| terms.constant(term).unwrap_or_else(|| start.variable(term)))
                .collect(),
            ranges: FxHashMap::default(),
            elements: FxHashMap::default(),
            rng: Rng::with_seed(seed),
        };
        for (term, span) in query.conjuncts.iter().filter_map(|&conjunct| terms.as_bound(conjunct)) {
            if let (Some(range), _) = search.range(term).restrict(span, terms.width(term)) {
                search.ranges.insert(term, range);
            }
        }
        search.evaluate_from(0);
        search
    }

    fn make_true(&mut self, conjunct: Term) {
        let (mut term, mut target) = (conjunct, 1);
        loop {
            match self.terms.node(term) {
                Node::Constant(..) => return,
                Node::Variable(_) => {
                    let place = self.places[&term];
                    self.values[place] = target;
                    return self.evaluate_from(place);
                }
                // Two reads that must differ have to part first.
                Node::Read { index, .. } if self.terms.constant(index).is_none() && self.rng.u8(..4) == 0 => {
                    (term, target) = (index, self.nearby(index));
                }
                Node::Read { array, index, count } => {
                    let width = self.terms.element_width(array);
                    for step in 0..count {
                        let element = target >> (step * width) & word::mask(width);
                        self.elements.insert((array, self.address(index, step)), element);
                    }
                    return self.evaluate_from(0);
                }
                _ => (term, target) = self.invert(term, target),
            }
            target &= word::mask(self.terms.width(term));
        }
    }

    fn evaluate_from(&mut self, first: usize) {
        for (place, &term) in self.nodes.iter().enumerate().skip(first) {
            self.values[place] = match self.terms.node(term) {
                Node::Variable(_) | Node::Constant(..) => continue,
                Node::Read { array, index, count } => (0..count).fold(0, |word, step| {
                    let address = self.address(index, step);
                    let element = self.elements.get(&(array, address)).copied();
                    let element = element.unwrap_or_else(|| self.start.element(array, address));
                    word | element << (step * self.terms.element_width(array))
                }),
                _ => {
                    let Ok(value) =
                        self.terms.apply(term, |operand| Ok::<_, Infallible>(self.value(operand)));
                    value
                }
            };
        }
    }

    fn address(&self, index: Term, step: u32) -> u128 {
        self.value(index).wrapping_add(step.into()) & word::mask(self.terms.width(index))
    }

    /// Zero for the unused operands of a float function, which are not among the nodes.
    fn value(&self, term: Term) -> u128 {
        self.places.get(&term).map_or(0, |&place| self.values[place])
    }

    fn range(&self, term: Term) -> Range {
        self.ranges.get(&term).copied().unwrap_or_else(|| self.terms.range(term))
    }

    fn model(&self) -> Model {
        let mut model = Model::default();
        for (&term, &value) in self.nodes.iter().zip(&self.values) {
            match self.terms.node(term) {
                Node::Variable(_) => model.set_variable(term, value),
                Node::Read { index, .. } => model.set_read(self.terms, term, self.value(index), value),
                _ => {}
            }
        }
        model
    }
}
