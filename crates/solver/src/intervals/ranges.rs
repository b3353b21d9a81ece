//! A range for every node of a query: up from the inputs, and down from the conjuncts.

use crate::query::Query;
use rustc_hash::FxHashMap;
use symeval_term::word::{mask, sign_bit};
use symeval_term::{BitOp, Node, Range, Span, Term, Terms};
use symeval_work::{Work, count};

pub(crate) struct Ranges<'a> {
    terms: &'a Terms,
    query: &'a Query,
    places: FxHashMap<Term, usize>,
    ranges: Vec<Range>,
    /// The nodes whose range is tighter than their operands' ranges make it.
    narrowed: Vec<bool>,
}

impl<'a> Ranges<'a> {
    pub fn new(terms: &'a Terms, query: &'a Query) -> Ranges<'a> {
        let places = query.nodes.iter().enumerate().map(|(place, &term)| (term, place)).collect();
        let ranges = query.nodes.iter().map(|&term| terms.range(term)).collect();
        Ranges { terms, query, places, ranges, narrowed: vec![false; query.nodes.len()] }
    }

    /// Ranges that hold in every solution, or nothing if they show that there is none.
    pub fn in_solutions(terms: &'a Terms, query: &'a Query) -> Option<FxHashMap<Term, Range>> {
        let mut ranges = Ranges::new(terms, query);
        for _ in 0..3 {
            ranges.narrow()?;
            for (place, &term) in query.nodes.iter().enumerate() {
                ranges.ranges[place] = ranges.transfer(term).meet(ranges.ranges[place], terms.width(term))?;
            }
        }
        Some(query.nodes.iter().copied().zip(ranges.ranges).collect())
    }

    pub fn place(&self, term: Term) -> usize {
        self.places[&term]
    }

    pub fn of(&self, term: Term) -> Range {
        self.places.get(&term).map_or_else(|| self.terms.range(term), |&place| self.ranges[place])
    }

    /// Forgets what was known, and works up from ranges for all the inputs.
    pub fn start_from(&mut self, inputs: impl Iterator<Item = (Term, Range)>) {
        for (input, range) in inputs {
            self.ranges[self.places[&input]] = range;
        }
        for (place, &term) in self.query.nodes.iter().enumerate() {
            if !self.terms.is_input(term) && !self.terms.is_literal(term) {
                self.ranges[place] = self.transfer(term);
            }
        }
        self.narrowed.fill(false);
    }

    /// For each node, whether a conjunct that the ranges leave open depends on it.
    pub fn undecided(&self) -> Vec<bool> {
        let mut marked = vec![false; self.ranges.len()];
        self.query.conjuncts.iter().for_each(|&conjunct| marked[self.place(conjunct)] = true);
        for (place, &term) in self.query.nodes.iter().enumerate().rev() {
            marked[place] &= self.ranges[place].single().is_none();
            if !marked[place] || self.terms.is_input(term) {
                continue;
            }
            match self
                .terms
                .as_ite(term)
                .and_then(|(condition, a, b)| Some(if self.of(condition).truth()? { a } else { b }))
            {
                Some(taken) => marked[self.place(taken)] = true,
                None => self.terms.operands(term).for_each(|operand| marked[self.place(operand)] = true),
            }
        }
        marked
    }

    /// Works down from the conjuncts being true. Gives nothing if some range becomes empty.
    pub fn narrow(&mut self) -> Option<()> {
        for &conjunct in &self.query.conjuncts {
            self.meet(conjunct, Range::of_truth(Some(true)))?;
            self.narrowed[self.places[&conjunct]] = true;
        }
        for (place, &term) in self.query.nodes.iter().enumerate().rev() {
            if self.narrowed[place] {
                self.narrow_operands(term, self.ranges[place])?;
            }
        }
        Some(())
    }

    fn narrow_operands(&mut self, term: Term, range: Range) -> Option<()> {
        count(Work::Interval, 1);
        let (terms, known) = (self.terms, |truth| Range::of_truth(Some(truth)));
        match (terms.node(term), range.truth()) {
            (Node::Not(a), Some(truth)) => self.meet(a, known(!truth)),
            (Node::And(a, b), Some(true)) => self.meet(a, range).and(self.meet(b, range)),
            (Node::And(a, b), Some(false)) if self.of(a).truth() == Some(true) => self.meet(b, range),
            (Node::And(a, b), Some(false)) if self.of(b).truth() == Some(true) => self.meet(a, range),
            (Node::Ite(condition, a, b), _) => {
                let reaches = |branch| self.of(branch).meet(range, terms.width(term)).is_some();
                match self.of(condition).truth().or((reaches(a) != reaches(b)).then(|| reaches(a))) {
                    Some(truth) => {
                        self.meet(condition, known(truth)).and(self.meet(if truth { a } else { b }, range))
                    }
                    None => Some(()),
                }
            }
            (Node::Eq(a, b), Some(true)) => self.meet(a, self.of(b)).and(self.meet(b, self.of(a))),
            (Node::Eq(a, b), Some(false)) => match self.of(b).single() {
                Some(start) => self.restrict(a, Span { start, extent: 0 }.complement(terms.width(a))),
                None => Some(()),
            },
            (Node::Less { signed, left, right }, Some(strict)) => {
                let (small, large) = if strict { (left, right) } else { (right, left) };
                let width = terms.width(left);
                let [below, above] = spans_of_order(signed, strict, self.of(small), self.of(large), width);
                self.restrict(small, below).and(self.restrict(large, above))
            }
            (Node::Binary(BitOp::Add, a, b), _) => {
                let width = terms.width(term);
                for (wanted, other) in [(a, b), (b, a)] {
                    for (sum, other) in range.spans(width).into_iter().zip(self.of(other).spans(width)) {
                        let extent = sum.extent.saturating_add(other.extent).min(mask(width));
                        self.restrict(
                            wanted,
                            Span { extent, ..sum.shifted(other.end(width).wrapping_neg(), width) },
                        )?;
                    }
                }
                Some(())
            }
            (Node::Extend { operand, .. }, _) => {
                let narrow = terms.width(operand);
                self.meet(operand, terms.transfer(Node::Extract { low: 0, operand: term }, narrow, |_| range))
            }
            (Node::Float(function, operands), Some(truth)) => {
                let allowed = function.operands_given(truth, operands.map(|operand| self.of(operand)));
                operands.into_iter().zip(allowed).try_for_each(|(operand, range)| {
                    range.map_or(Some(()), |range| self.meet(operand, range))
                })
            }
            _ => Some(()),
        }
    }

    fn transfer(&self, term: Term) -> Range {
        count(Work::Interval, 1);
        let (width, always) = (self.terms.width(term), self.terms.range(term));
        let range = self.terms.transfer(self.terms.node(term), width, |operand| self.of(operand));
        if range.single().is_some() { range } else { range.meet(always, width).unwrap_or(range) }
    }

    fn restrict(&mut self, term: Term, span: Span) -> Option<()> {
        self.meet(term, self.of(term).restrict(span, self.terms.width(term)).0?)
    }

    fn meet(&mut self, term: Term, range: Range) -> Option<()> {
        let place = self.place(term);
        let new = self.ranges[place].meet(range, self.terms.width(term))?;
        self.narrowed[place] |= new != self.ranges[place];
        self.ranges[place] = new;
        Some(())
    }
}

/// What is left for each side of `small < large`, or of `small <= large` if not strict.
pub(crate) fn spans_of_order(
    signed: bool,
    strict: bool,
    small: Range,
    large: Range,
    width: u32,
) -> [Span; 2] {
    let least = if signed { sign_bit(width) } else { 0 };
    let [small, large] = [small, large].map(|range| range.spans(width)[usize::from(signed)]);
    [
        Span::between(least, large.end(width).wrapping_sub(strict.into()), width),
        Span::between(small.start.wrapping_add(strict.into()), least.wrapping_sub(1), width),
    ]
}
