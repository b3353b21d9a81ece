//! What a path knows without solving: a range for each term, an order for each pair of terms, and the
//! truth of other conditions.

use super::Map;
use std::sync::Arc;
use symeval_term::{Node, Range, Sort, Span, Term, Terms, word};

/// How many subterms one question may look at.
const FUEL: u32 = 48;

/// Two bit-vectors stand in one of five ways to each other, and a set of these is a mask.
const EQUAL: u8 = 0b00001;
const SIGNED_LESS: u8 = 0b00110;
const UNSIGNED_LESS: u8 = 0b01010;
const ANY: u8 = 0b11111;

#[derive(Clone, Default)]
pub(super) struct Facts {
    bounds: Map<Term, Arc<Range>>,
    /// The ways that remain possible. Any other condition counts as an equation with `TRUE`.
    orders: Map<(Term, Term), u8>,
}

/// What one entry did to the facts, so that it can be undone.
pub(super) enum Change {
    Nothing,
    Bound { term: Term, span: Span, width: u32, before: Option<Arc<Range>> },
    Order { pair: (Term, Term), before: Option<u8> },
}

impl Facts {
    pub fn range(&self, terms: &Terms, term: Term) -> Range {
        if self.bounds.is_empty() && self.orders.is_empty() {
            return terms.range(term);
        }
        self.derive(terms, term, &mut { FUEL })
    }

    fn derive(&self, terms: &Terms, term: Term, fuel: &mut u32) -> Range {
        let (node, width) = (terms.node(term), terms.width(term));
        match node {
            Node::Constant(..) => return terms.range(term),
            Node::Not(operand) => {
                return Range::of_truth(self.derive(terms, operand, fuel).truth().map(|truth| !truth));
            }
            _ => {}
        }
        let own = match terms.sort(term) {
            Sort::Bool => Range::of_truth(self.recorded_truth(terms, term)),
            _ => self.own_range(terms, term),
        };
        if *fuel == 0 || own.single().is_some() || terms.is_input(term) {
            return own;
        }
        *fuel -= 1;
        let derived = terms.transfer(node, width, |operand| self.derive(terms, operand, fuel));
        // An empty meet means that the path is infeasible, and then any range is right.
        derived.meet(own, width).unwrap_or(own)
    }

    /// The term's range without a look at its operands.
    pub fn own_range(&self, terms: &Terms, term: Term) -> Range {
        self.bounds.get(&term).map_or_else(|| terms.range(term), |range| **range)
    }

    fn recorded_truth(&self, terms: &Terms, atom: Term) -> Option<bool> {
        if let Some((term, span)) = terms.as_bound(atom)
            && let Some(range) = self.bounds.get(&term)
        {
            let width = terms.width(term);
            if range.restrict(span, width).0.is_none() {
                return Some(false);
            } else if range.restrict(span.complement(width), width).0.is_none() {
                return Some(true);
            }
        }
        let (pair, ways) = as_order(terms, atom);
        let possible = *self.orders.get(&pair)?;
        (possible & ways == 0 || possible & !ways == 0).then_some(possible & ways != 0)
    }

    pub fn learn(&mut self, terms: &Terms, condition: Term) -> Change {
        let (atom, positive) = terms.polarity(condition);
        let (pair, ways) = as_order(terms, atom);
        let possible = self.orders.get(&pair).unwrap_or(&ANY) & if positive { ways } else { !ways };
        Change::Order { pair, before: self.orders.insert(pair, possible) }
    }

    pub fn set_bound(&mut self, terms: &Terms, term: Term, span: Span, range: Range) -> Change {
        Change::Bound {
            term,
            span,
            width: terms.width(term),
            before: self.bounds.insert(term, Arc::new(range)),
        }
    }

    pub fn undo(&mut self, change: &Change) {
        match change {
            Change::Nothing => {}
            Change::Bound { term, before: Some(range), .. } => drop(self.bounds.insert(*term, range.clone())),
            Change::Bound { term, before: None, .. } => drop(self.bounds.remove(term)),
            Change::Order { pair, before: Some(ways) } => drop(self.orders.insert(*pair, *ways)),
            Change::Order { pair, before: None } => drop(self.orders.remove(pair)),
        }
    }

    /// Appends the fewest comparisons that confine the term to its recorded range.
    pub fn state_bounds(&self, terms: &mut Terms, term: Term, conjuncts: &mut Vec<Term>) {
        let (width, wanted) = (terms.width(term), self.own_range(terms, term));
        if let Some(value) = wanted.single() {
            return conjuncts.push(terms.eq_with(term, value));
        }
        let [unsigned, signed] = wanted.spans(width);
        let sign = word::sign_bit(width);
        let mut stated = terms.range(term);
        let sides = |span: Span, least: u128| {
            [
                Span::between(span.start, least.wrapping_sub(1), width),
                Span::between(least, span.end(width), width),
            ]
        };
        let mut spans = [sides(signed, sign), sides(unsigned, 0)];
        if unsigned.extent < signed.extent {
            spans.reverse();
        }
        for span in spans.into_iter().flatten() {
            if let (Some(tighter), _) = stated.restrict(span, width)
                && tighter != stated
            {
                stated = tighter;
                conjuncts.push(terms.within(term, span));
            }
        }
    }
}

/// The pair that an atom compares, older first, and the ways in which the atom holds.
fn as_order(terms: &Terms, atom: Term) -> ((Term, Term), u8) {
    match terms.node(atom) {
        Node::Eq(a, b) => ((a.min(b), a.max(b)), EQUAL),
        Node::Less { signed, left, right } => {
            let less = if signed { SIGNED_LESS } else { UNSIGNED_LESS };
            if left < right { ((left, right), less) } else { ((right, left), ANY & !less & !EQUAL) }
        }
        _ => ((Term::TRUE, atom), EQUAL),
    }
}
