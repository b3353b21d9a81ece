//! Floats read as real numbers.
//!
//! Registers and memory still hold bit patterns. A result that no pattern stands for is kept in a table,
//! and its place is taken by a stand-in: a NaN with the entry's number if it is a constant, so that a
//! concrete run stays concrete, and otherwise a fresh variable.

use symeval_ir::{BinaryOp, CheckKind, CompareOp, Condition, Conversion, Scalar, UnaryOp};
use symeval_term::{FloatFormat, NumberOp, Rational, Rounding, Sort, Term, Terms, word};

use super::arithmetic::format;
use crate::assumption::Assumption;
use crate::cause::{Cause, Unmodelled};
use crate::machine::{Machine, Step};
use crate::outcome::Flow;

/// Repeated multiplication doubles the length of an exact constant each time.
const MOST_BITS: usize = 1 << 14;
const FIRST_PAYLOAD: u128 = 0x12_3456;

impl Machine<'_> {
    /// The real that a stand-in stands for.
    pub fn real_behind(&self, bits: Term) -> Option<Term> {
        let number = *self.reals.numbers.get(&bits)?;
        let formats = [FloatFormat::SINGLE, FloatFormat::DOUBLE, FloatFormat::EXTENDED, FloatFormat::QUAD];
        formats
            .into_iter()
            .any(|format| self.reals.stand_ins.get(&(number, format)) == Some(&bits))
            .then_some(number)
    }

    /// The real that a variable is the square root of.
    pub fn square_of(&self, root: Term) -> Option<Term> {
        self.reals.roots.iter().find(|entry| *entry.1 == root).map(|entry| *entry.0)
    }
}

impl Step<'_, '_> {
    pub fn is_real_number(&self, ty: Scalar) -> bool {
        self.machine.options.reals && matches!(ty, Scalar::Float(_))
    }

    pub(super) fn real_unary(&mut self, op: UnaryOp, ty: Scalar, value: Term) -> Flow<Term> {
        let x = self.number(ty, value)?;
        let terms = self.terms();
        let result = match op {
            UnaryOp::FloatNeg => terms.negated(x),
            UnaryOp::FloatAbs => by_sign(terms, x, |_, magnitude| magnitude, false),
            UnaryOp::FloatSqrt => self.root(x)?,
            UnaryOp::Floor => floor(terms, x),
            UnaryOp::Ceil => {
                let negated = terms.negated(x);
                let below = floor(terms, negated);
                terms.negated(below)
            }
            UnaryOp::Truncate => by_sign(terms, x, floor, true),
            UnaryOp::Round => by_sign(terms, x, half_up, true),
            UnaryOp::RoundEven | UnaryOp::Not => return self.unsupported(Unmodelled::RealRoundedToEven),
        };
        self.stand_in(ty, result)
    }

    pub(super) fn real_binary(&mut self, op: BinaryOp, ty: Scalar, left: Term, right: Term) -> Flow<Term> {
        let (a, b) = (self.number(ty, left)?, self.number(ty, right)?);
        if matches!(op, BinaryOp::FloatDiv | BinaryOp::FloatRem) {
            let is_zero = self.terms().eq_with(b, 0);
            let divides = self.terms().not(is_zero);
            self.require(Condition::RealDivisorNotZero, divides, |_| Cause::RealDivisionByZero)?;
        }
        let terms = self.terms();
        let result = match op {
            BinaryOp::FloatAdd => terms.arithmetic(NumberOp::Add, a, b),
            BinaryOp::FloatSub => terms.difference(a, b),
            BinaryOp::FloatMul => terms.arithmetic(NumberOp::Mul, a, b),
            BinaryOp::FloatDiv => terms.arithmetic(NumberOp::Div, a, b),
            _ => {
                let quotient = terms.arithmetic(NumberOp::Div, a, b);
                let whole = by_sign(terms, quotient, floor, true);
                let multiple = terms.arithmetic(NumberOp::Mul, whole, b);
                terms.difference(a, multiple)
            }
        };
        self.stand_in(ty, result)
    }

    pub(super) fn real_compare(&mut self, op: CompareOp, ty: Scalar, left: Term, right: Term) -> Flow<Term> {
        let (format, terms) = (format(ty), &self.machine.terms);
        let is_infinite =
            |side| terms.constant(side).is_some_and(|bits| bits & !format.sign_bit() == format.infinity());
        // Any real stands to an infinity as zero does.
        if is_infinite(left) || is_infinite(right) {
            let sides =
                [left, right].map(|side| terms.constant(side).filter(|_| is_infinite(side)).unwrap_or(0));
            let [left, right] = sides.map(|bits| self.terms().bits(format.width(), bits));
            return Ok(self.compare_terms(op, ty, left, right));
        }
        let (a, b) = (self.number(ty, left)?, self.number(ty, right)?);
        let terms = self.terms();
        let holds = match op {
            CompareOp::FloatLt => terms.below(a, b),
            CompareOp::FloatLe => terms.at_most(a, b),
            _ => terms.eq(a, b),
        };
        Ok(if op == CompareOp::FloatNe { terms.not(holds) } else { holds })
    }

    /// Gives nothing for a conversion that does not involve the value of a float.
    pub(super) fn real_convert(
        &mut self,
        op: Conversion,
        from: Scalar,
        to: Scalar,
        value: Term,
    ) -> Flow<Option<Term>> {
        let number = match op {
            Conversion::FloatToFloat => self.number(from, value)?,
            Conversion::SignedToFloat | Conversion::UnsignedToFloat => {
                let integer = self.terms().value_of(value, op == Conversion::SignedToFloat);
                self.terms().cast(integer, Sort::Real)
            }
            Conversion::FloatToSigned | Conversion::FloatToUnsigned => {
                let (x, width, signed) =
                    (self.number(from, value)?, self.width(to), op == Conversion::FloatToSigned);
                let terms = self.terms();
                let least = if signed { word::signed_min(width) } else { 0 };
                let limits = [
                    Rational::from(least) - Rational::ONE,
                    Rational::from(word::mask(width - u32::from(signed))) + Rational::ONE,
                ];
                let [below, above] = limits.map(|limit| terms.number(Sort::Real, limit));
                let inside = [terms.below(below, x), terms.below(x, above)];
                let fits = terms.all(inside);
                self.require(Condition::WholePartFits, fits, |_| Cause::RealDoesNotFit { width })?;
                let terms = self.terms();
                let whole = by_sign(terms, x, floor, true);
                let integer = terms.cast(whole, Sort::Int);
                return Ok(Some(terms.cast(integer, Sort::Bits(width))));
            }
            _ => return Ok(None),
        };
        self.stand_in(to, number).map(Some)
    }

    fn root(&mut self, x: Term) -> Flow<Term> {
        let zero = self.terms().literal(Sort::Real, 0);
        let has_root = self.terms().at_most(zero, x);
        if !self.checks(CheckKind::Float) {
            self.assume_that(Assumption::RealRoots);
        }
        self.require(Condition::StaysFinite, has_root, |_| Cause::NegativeRoot)?;
        if let Some(root) = self.machine.terms.as_number(x).and_then(symeval_term::exact_root) {
            return Ok(self.terms().number(Sort::Real, root));
        } else if self.is_concrete() {
            return self.unsupported(Unmodelled::IrrationalRoot);
        }
        let terms = &mut self.machine.terms;
        let root = *self.machine.reals.roots.entry(x).or_insert_with(|| terms.variable(Sort::Real));
        let square = terms.arithmetic(NumberOp::Mul, root, root);
        let defining = [terms.at_most(zero, root), terms.eq(square, x)];
        let defining = terms.all(defining);
        self.assume(defining).map(|()| root)
    }

    /// The real that a bit pattern stands for.
    pub(crate) fn number(&mut self, ty: Scalar, bits: Term) -> Flow<Term> {
        if let Some(&number) = self.machine.reals.numbers.get(&bits) {
            return Ok(number);
        }
        let (format, terms) = (format(ty), self.terms());
        let number = match terms.as_ite(bits) {
            Some((condition, a, b)) => {
                let (a, b) = (self.number(ty, a)?, self.number(ty, b)?);
                self.terms().ite(condition, a, b)
            }
            None if terms.constant(bits).is_some_and(|bits| !format.is_finite(bits)) => {
                return self.unsupported(Unmodelled::NotFiniteReal);
            }
            None => terms.real_of(format, bits),
        };
        self.machine.reals.numbers.insert(bits, number);
        Ok(number)
    }

    fn stand_in(&mut self, ty: Scalar, number: Term) -> Flow<Term> {
        let (format, reals, terms) = (format(ty), &mut self.machine.reals, &mut self.machine.terms);
        if let Some(&bits) = reals.stand_ins.get(&(number, format)) {
            return Ok(bits);
        }
        let bits = match terms
            .as_number(number)
            .map(|value| (value, format.round(value, Rounding::NearestEven)))
        {
            None => terms.variable(Sort::Bits(format.width())),
            Some((value, nearest)) if format.as_written(nearest).as_ref() == Some(value) => {
                terms.bits(format.width(), nearest)
            }
            Some((value, _)) if symeval_term::length_of(value) > MOST_BITS || reals.constants >> 21 != 0 => {
                return self.unsupported(Unmodelled::HugeReal);
            }
            Some(_) => {
                reals.constants += 1;
                terms.bits(format.width(), format.infinity() | (FIRST_PAYLOAD + reals.constants))
            }
        };
        reals.numbers.insert(bits, number);
        reals.stand_ins.insert((number, format), bits);
        Ok(bits)
    }
}

fn floor(terms: &mut Terms, x: Term) -> Term {
    let whole = terms.cast(x, Sort::Int);
    terms.cast(whole, Sort::Real)
}

fn half_up(terms: &mut Terms, x: Term) -> Term {
    let half = terms.number(Sort::Real, Rational::ONE / Rational::from(2));
    let raised = terms.arithmetic(NumberOp::Add, x, half);
    floor(terms, raised)
}

/// A function of the magnitude, with the sign put back if asked.
fn by_sign(terms: &mut Terms, x: Term, function: fn(&mut Terms, Term) -> Term, keeps_sign: bool) -> Term {
    let (zero, negated) = (terms.literal(Sort::Real, 0), terms.negated(x));
    let (is_negative, if_positive, mut if_negative) =
        (terms.below(x, zero), function(terms, x), function(terms, negated));
    if keeps_sign {
        if_negative = terms.negated(if_negative);
    }
    terms.ite(is_negative, if_negative, if_positive)
}
