//! Turning a model into one that a person can read.

use crate::sat::Effort;
use crate::{Answer, Budget, PathCondition, Solver};
use rustc_hash::FxHashMap;
use std::time::Duration;
use symeval_term::word::{mask, sign_bit};
use symeval_term::{BitOp, FloatFormat, FloatFunction, FloatKind, Model, Node, Sort, Span, Term, Terms};

/// After this many queries, inputs are only offered zero, and in groups.
const QUERIES: usize = 600;
const LONGEST: Duration = Duration::from_millis(500);
const FLOATS: [f64; 10] = [1.0, -1.0, 2.0, -2.0, 0.5, 10.0, 0.1, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];

impl Solver {
    /// A model of the path and the temporary condition in which the inputs, in order, are as plain as a
    /// little effort can make them. `model` must satisfy both.
    pub fn simplest(
        &mut self,
        terms: &mut Terms,
        path: &PathCondition,
        temporary: Term,
        inputs: &[Term],
        model: Model,
        budget: &Budget,
    ) -> Model {
        let mut path = path.clone();
        path.assume(terms, temporary);
        path.set_solution(model.clone());
        let floats = float_inputs(terms, &path);
        let budget = budget.at_most(LONGEST);
        let mut shrinker = Shrinker { solver: self, terms, path, model, budget, queries: 0 };
        let mut rest = inputs;
        while let [input, others @ ..] = rest
            && shrinker.queries < QUERIES
            && !shrinker.budget.is_spent()
        {
            shrinker.shrink(*input, floats.get(input).copied());
            rest = others;
        }
        shrinker.zero_in_groups(rest);
        shrinker.model
    }
}

struct Shrinker<'a> {
    solver: &'a mut Solver,
    terms: &'a mut Terms,
    /// Grows by each preference that could be met.
    path: PathCondition,
    model: Model,
    budget: Budget,
    queries: usize,
}

impl Shrinker<'_> {
    fn shrink(&mut self, input: Term, format: Option<FloatFormat>) {
        let width = self.terms.width(input);
        if self.prefer_value(input, 0) || self.terms.sort(input) == Sort::Bool {
            return;
        }
        if let Some(format) = format {
            let convert = FloatFunction::nearest(FloatKind::Convert(format), FloatFormat::DOUBLE);
            let plain = FLOATS.map(|value| convert.apply([value.to_bits().into(), 0, 0]));
            if !plain.into_iter().any(|value| self.prefer_value(input, value)) {
                // Few significant bits print as few digits.
                let mut dropped =
                    [4, 12, 24].into_iter().filter_map(|kept| format.precision().checked_sub(kept + 1));
                dropped.any(|bits| {
                    let low = self.terms.extract(input, 0, bits + 1);
                    self.prefer_value(low, 0)
                });
            }
        } else {
            let printable =
                [(b'a', b'z'), (b'0', b'9'), (b'A', b'Z'), (b' ', b'~')].map(|(a, b)| (a.into(), b.into()));
            let limits = [9, 999, 0xffff, 0xffff_ffff, u128::MAX].map(|limit| limit.min(sign_bit(width) - 1));
            // The input may be unsigned, and then even a large count reads better than -1.
            let numbers = limits.chunks(3).flat_map(|limits| {
                let negative = limits.iter().map(|limit| (mask(width), mask(width) - limit));
                limits.iter().map(|&limit| (1, limit.max(1))).chain(negative)
            });
            let mut choices = printable.into_iter().filter(|_| width == 8).chain(numbers);
            if let Some((best, _)) = choices.find(|&(best, worst)| self.prefer_between(input, best, worst)) {
                self.approach(input, best);
            }
        }
        let value = self.model.eval(self.terms, input);
        self.prefer_value(input, value);
    }

    /// Bisects between the best value and the present one.
    fn approach(&mut self, input: Term, mut best: u128) {
        let mut first = true;
        loop {
            let value = self.model.eval(self.terms, input);
            if value == best || self.queries >= QUERIES || self.budget.is_spent() {
                return;
            }
            let half = if std::mem::take(&mut first) { 0 } else { value.abs_diff(best) / 2 };
            let (middle, beyond) =
                if value > best { (best + half, best + half + 1) } else { (best - half, best - half - 1) };
            if !self.prefer_between(input, best, middle) {
                best = beyond;
            }
        }
    }

    fn zero_in_groups(&mut self, inputs: &[Term]) {
        if inputs.is_empty() || self.queries >= 2 * QUERIES || self.budget.is_spent() {
            return;
        }
        let zeros: Vec<Term> = inputs.iter().map(|&input| self.terms.eq_with(input, 0)).collect();
        let all = self.terms.all(zeros);
        if !self.prefer(all) && inputs.len() > 1 {
            let (first, second) = inputs.split_at(inputs.len() / 2);
            self.zero_in_groups(first);
            self.zero_in_groups(second);
        }
    }

    fn prefer_value(&mut self, input: Term, value: u128) -> bool {
        let condition = self.terms.eq_with(input, value);
        self.prefer(condition)
    }

    fn prefer_between(&mut self, input: Term, a: u128, b: u128) -> bool {
        let condition = self.terms.within(input, Span { start: a.min(b), extent: a.abs_diff(b) });
        self.prefer(condition)
    }

    fn prefer(&mut self, condition: Term) -> bool {
        if !self.model.holds(self.terms, condition) {
            if self.path.decide(self.terms, condition) == Some(false) {
                return false;
            }
            self.queries += 1;
            match self.solver.check_with(self.terms, &mut self.path, condition, Effort::Brief, &self.budget) {
                Answer::Sat(model) => self.model = model,
                _ => return false,
            }
        }
        self.path.assume(self.terms, condition);
        self.path.set_solution(self.model.clone());
        true
    }
}

/// The terms that the path uses as floats, directly or after a choice or a change of sign.
fn float_inputs(terms: &Terms, path: &PathCondition) -> FxHashMap<Term, FloatFormat> {
    let mut formats = FxHashMap::default();
    for term in terms.reachable(path.conjuncts()).into_iter().rev() {
        let format = match terms.node(term) {
            Node::Float(function, _) if !matches!(function.kind, FloatKind::FromInt { .. }) => {
                Some(function.format)
            }
            Node::RealOf(format, _) => Some(format),
            Node::Ite(..)
            | Node::Binary(BitOp::Xor, ..)
            | Node::Extend { .. }
            | Node::Extract { low: 0, .. } => formats.get(&term).copied(),
            _ => None,
        };
        if let Some(format) = format {
            let floats =
                terms.operands(term).filter(|&operand| format.width().abs_diff(terms.width(operand)) <= 1);
            formats.extend(floats.map(|operand| (operand, format)));
        }
    }
    formats.retain(|&term, format| terms.width(term) == format.width());
    formats
}
