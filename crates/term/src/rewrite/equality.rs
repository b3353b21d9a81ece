//! Equations.

use super::sum::Sum;
use crate::word::{self, gcd, mask, signed};
use crate::{BitOp, Node, Rule, Sort, Term, Terms};

impl Terms {
    /// Equality of two terms of any one sort. For floats this compares the bits.
    pub fn eq(&mut self, a: Term, b: Term) -> Term {
        assert_eq!(self.sort(a), self.sort(b), "operands of an equation");
        let (a, b) = self.ordered(a, b);
        if a == b || self.is_literal(a) {
            return self.by(Rule::EqTrivial, self.boolean(a == b));
        } else if self.sort(a) == Sort::Bool {
            return self.equivalent(a, b);
        } else if self.sort(a).is_number() {
            return self.intern(Node::Eq(a, b), Sort::Bool);
        } else if let Some(folded) = self.fold_choices(a, b, &|terms, a, b| terms.eq(a, b)) {
            return folded;
        } else if self.cannot_be_equal(a, b) {
            return self.by(Rule::EqImpossible, Term::FALSE);
        }
        let is_sum = |term| {
            matches!(self.node(term), Node::Binary(BitOp::Add, ..))
                || self.as_binary_with(BitOp::Mul, term).is_some()
        };
        if is_sum(a) || is_sum(b) { self.balance(a, b) } else { self.eq_atoms(a, b) }
    }

    pub fn eq_with(&mut self, a: Term, constant: u128) -> Term {
        let b = self.literal(self.sort(a), constant);
        self.eq(a, b)
    }

    fn equivalent(&mut self, a: Term, b: Term) -> Term {
        let ((a, a_positive), (b, b_positive)) = (self.polarity(a), self.polarity(b));
        let (same, positive) = match b {
            Term::TRUE | Term::FALSE => (self.by(Rule::EqTrivial, a), b == Term::TRUE),
            _ if a == b => (self.by(Rule::EqTrivial, Term::TRUE), b_positive),
            _ => (self.intern(Node::Eq(a.min(b), a.max(b)), Sort::Bool), b_positive),
        };
        if positive == a_positive { same } else { self.not(same) }
    }

    fn cannot_be_equal(&self, a: Term, b: Term) -> bool {
        let (x, y) = (self.facts(a), self.facts(b));
        let (modulus, residue) = match self.constant(b) {
            Some(value) => (x.modulus.into(), value),
            None => (gcd(x.modulus.into(), y.modulus.into()), y.residue.into()),
        };
        x.zeros & y.ones != 0
            || x.ones & y.zeros != 0
            || modulus > 1 && u128::from(x.residue) % modulus != residue % modulus
            || x.range.meet(y.range, self.width(a)).is_none()
    }

    /// Puts the summands with positive coefficients on one side, and the rest with the constant on the other.
    fn balance(&mut self, a: Term, b: Term) -> Term {
        let width = self.width(a);
        let mut sum = self.sum_of(&[(a, 1), (b, u128::MAX)]);
        if sum.summands.first().is_some_and(|&(_, coefficient)| signed(coefficient, width) < 0) {
            sum = self.sum_of(&[(b, 1), (a, u128::MAX)]);
        }
        let factor =
            sum.summands.iter().fold(0, |factor, &(_, c)| gcd(signed(c, width).unsigned_abs(), factor));
        if factor == 0 {
            return self.by(Rule::EqBalances, self.boolean(sum.constant == 0));
        }
        // A multiple of 2^width that is this small is zero, so the equation holds over the integers.
        let small = |(low, high): (i128, i128)| low.unsigned_abs().max(high.unsigned_abs()) <= mask(width);
        if factor > 1 && factor <= i128::MAX as u128 && self.exact_bounds(&sum, width).is_some_and(small) {
            self.by(Rule::EqDividesFactor, a);
            match sum.divided(factor as i128, width) {
                Some(divided) => sum = divided,
                None => return Term::FALSE,
            }
        }
        if let [(_, coefficient)] = &mut sum.summands[..]
            && *coefficient & 1 == 1
            && *coefficient != 1
        {
            sum.constant = sum.constant.wrapping_mul(word::inverse(*coefficient, width)) & mask(width);
            *coefficient = 1;
            self.by(Rule::EqInvertsFactor, a);
        }
        let (mut left, mut right) = (Sum::default(), Sum::default());
        right.constant = word::negate(sum.constant, width);
        for (atom, coefficient) in sum.summands {
            match signed(coefficient, width) < 0 && !left.summands.is_empty() {
                true => right.summands.push((atom, word::negate(coefficient, width))),
                false => left.summands.push((atom, coefficient)),
            }
        }
        let (left, right) = (self.build_sum(&left, width), self.build_sum(&right, width));
        let (left, right) = self.ordered(left, right);
        let result = match self.fold_choices(left, right, &|terms, a, b| terms.eq(a, b)) {
            Some(folded) => folded,
            None => self.eq_atoms(left, right),
        };
        self.by(Rule::EqBalances, result)
    }

    fn eq_atoms(&mut self, a: Term, b: Term) -> Term {
        if let Some(value) = self.constant(b) {
            if let Some(simpler) = self.unwrap_equation(a, value) {
                return self.by(Rule::EqUnwraps, simpler);
            }
        } else if let Some((a, b)) = self.narrowed(a, b, false).or_else(|| self.narrowed(a, b, true)) {
            let narrow = self.eq(a, b);
            return self.by(Rule::CompareNarrows, narrow);
        }
        self.intern(Node::Eq(a, b), Sort::Bool)
    }

    /// `a == value` as equations on the operands of `a`. Only narrower operands are rewritten in turn,
    /// which bounds the depth.
    fn unwrap_equation(&mut self, a: Term, value: u128) -> Option<Term> {
        let width = self.width(a);
        match self.node(a) {
            Node::Extend { signed: is_signed, operand } => {
                let fits = match is_signed {
                    true => word::fits_signed(signed(value, width), self.width(operand)),
                    false => value <= mask(self.width(operand)),
                };
                Some(if fits { self.eq_with(operand, value) } else { Term::FALSE })
            }
            Node::Concat(high, low) if self.constant(high).or(self.constant(low)).is_some() => {
                let (high, low) = (self.eq_with(high, value >> self.width(low)), self.eq_with(low, value));
                Some(self.and(high, low))
            }
            Node::Binary(BitOp::Xor, x, y) => {
                let y = match self.constant(y) {
                    Some(flipped) => self.bits(width, flipped ^ value),
                    None => Some(y).filter(|_| value == 0)?,
                };
                Some(self.intern(Node::Eq(x, y), Sort::Bool))
            }
            Node::Binary(BitOp::SRem, x, y) if value == 0 => {
                let divisor = self.constant(y).filter(|&divisor| divisor.is_power_of_two() && divisor > 1)?;
                let low = self.extract(x, 0, divisor.trailing_zeros());
                Some(self.eq_with(low, 0))
            }
            _ => None,
        }
    }
}
