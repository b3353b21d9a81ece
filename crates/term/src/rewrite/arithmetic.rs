//! Products, quotients, remainders and overflow tests.

use super::sum::Sum;
use crate::word::{self, fits_signed, mask, signed, signed_max, signed_min};
use crate::{BitOp, Node, Rule, Sort, Span, Term, Terms};

impl Terms {
    /// Whether the signed `Add`, `Sub` or `Mul` has a result that does not fit.
    pub fn signed_overflow(&mut self, op: BitOp, a: Term, b: Term) -> Term {
        assert_eq!(self.sort(a), self.sort(b), "operands of {op:?}");
        let width = self.width(a);
        let (a, b) = if op == BitOp::Sub { (a, b) } else { self.ordered(a, b) };
        let (min, max) = (signed_min(width), signed_max(width));
        let value = |term| self.constant(term).map(|value| signed(value, width));
        let (operand, low, high) = match (op, value(a), value(b)) {
            (_, Some(a), Some(b)) => {
                return self.boolean(word::exact(op, a, b).is_none_or(|exact| !fits_signed(exact, width)));
            }
            (BitOp::Add, _, Some(k)) => (a, min - k.min(0), max - k.max(0)),
            (BitOp::Sub, _, Some(k)) => (a, min + k.max(0), max + k.min(0)),
            (BitOp::Sub, Some(k), _) if k >= 0 => (b, k - max, max),
            (BitOp::Sub, Some(k), _) => (b, min, k - min),
            (BitOp::Mul, _, Some(0)) => (a, min, max),
            (BitOp::Mul, _, Some(-1)) => (a, min + 1, max),
            (BitOp::Mul, _, Some(k)) if k > 0 => (a, min / k, max / k),
            (BitOp::Mul, _, Some(k)) => (a, max / k, min / k),
            _ => return self.intern(Node::SignedOverflow(op, a, b), Sort::Bool),
        };
        let fits = self.within(operand, Span::between(low as u128, high as u128, width));
        let overflows = self.not(fits);
        self.by(Rule::OverflowIsBound, overflows)
    }

    pub(super) fn multiply(&mut self, a: Term, b: Term) -> Term {
        let (a, b) = self.ordered(a, b);
        match self.constant(b) {
            Some(factor) => self.scale(a, factor),
            None => self.plain_binary(BitOp::Mul, a, b),
        }
    }

    pub(super) fn divide_unsigned(&mut self, op: BitOp, a: Term, b: Term) -> Term {
        let (width, quotient) = (self.width(a), op == BitOp::UDiv);
        let divisor = self.constant(b);
        if !quotient && (divisor == Some(0) || self.range(a).high < self.range(b).low) {
            return self.by(Rule::DivideTrivial, a);
        }
        if let Some(divisor) = divisor {
            if divisor == 0 {
                return self.bits(width, u128::MAX);
            } else if divisor.is_power_of_two() {
                let slice = match quotient {
                    true => self.binary_with(BitOp::LShr, a, divisor.trailing_zeros().into()),
                    false => self.binary_with(BitOp::And, a, divisor - 1),
                };
                return self.by(Rule::DivideIsSlice, slice);
            } else if let Some(exact) = self.divide_exactly(quotient, a, divisor, false) {
                return exact;
            }
        }
        // Division by zero sets all the bits of a quotient, also those that narrowing would drop.
        if (!quotient || self.range(b).low > 0)
            && let Some((a, b)) = self.narrowed(a, b, false)
        {
            let narrow = self.binary(op, a, b);
            let result = self.resize(narrow, width, false);
            return self.by(Rule::DivideNarrows, result);
        }
        self.plain_binary(op, a, b)
    }

    pub(super) fn divide_signed(&mut self, op: BitOp, a: Term, b: Term) -> Term {
        let (width, quotient) = (self.width(a), op == BitOp::SDiv);
        if let Some(divisor) = self.constant(b) {
            if divisor == 1 || divisor == mask(width) {
                let result = self.scale(a, if quotient { divisor } else { 0 });
                return self.by(Rule::DivideTrivial, result);
            } else if let Some(exact) = self.divide_exactly(quotient, a, divisor, true) {
                return exact;
            }
        }
        if self.range(a).signed_low >= 0 && self.range(b).signed_low >= 0 {
            let result = self.binary(if quotient { BitOp::UDiv } else { BitOp::URem }, a, b);
            return self.by(Rule::DivideUnsigned, result);
        }
        self.plain_binary(op, a, b)
    }

    /// The quotient or remainder of a sum that cannot wrap and whose coefficients are all multiples.
    fn divide_exactly(&mut self, quotient: bool, a: Term, divisor: u128, is_signed: bool) -> Option<Term> {
        let width = self.width(a);
        let divisor = Some(signed(divisor, width)).filter(|&divisor| divisor > 1)?;
        let sum = self.sum_of(&[(a, 1)]);
        let divided = sum.divided(divisor, width)?;
        let (low, high) = self.exact_bounds(&sum, width)?;
        if !fits_signed(low, width) || !fits_signed(high, width) || !is_signed && low < 0 {
            return None;
        }
        let result = if quotient { self.build_sum(&divided, width) } else { self.bits(width, 0) };
        Some(self.by(Rule::DivideExact, result))
    }

    /// Bounds on a sum over the integers, with coefficients and atoms read as signed.
    pub(super) fn exact_bounds(&self, sum: &Sum, width: u32) -> Option<(i128, i128)> {
        let constant = signed(sum.constant, width);
        sum.summands.iter().try_fold((constant, constant), |(low, high), &(atom, coefficient)| {
            let (range, coefficient) = (self.range(atom), signed(coefficient, width));
            let (p, q) =
                (range.signed_low.checked_mul(coefficient)?, range.signed_high.checked_mul(coefficient)?);
            Some((low.checked_add(p.min(q))?, high.checked_add(p.max(q))?))
        })
    }
}

impl Sum {
    /// Every signed coefficient and the constant divided by a positive number, if none leaves a remainder.
    pub(super) fn divided(&self, divisor: i128, width: u32) -> Option<Sum> {
        let divide = |value| {
            let value = signed(value, width);
            (value % divisor == 0).then(|| (value / divisor) as u128 & mask(width))
        };
        let summands = self.summands.iter().map(|&(atom, coefficient)| Some((atom, divide(coefficient)?)));
        Some(Sum { summands: summands.collect::<Option<_>>()?, constant: divide(self.constant)? })
    }
}
