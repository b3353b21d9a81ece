//! Floating-point formats and the functions on them. A float is its bit pattern.

use symeval_work::{Work, count};

use crate::softfloat::{self, Exact};
use crate::word::{mask, sign_bit};
use crate::{Integer, Rational, Sort};
use dashu_int::ops::UnsignedAbs;

/// An IEEE 754 binary format of at most 128 bits, or the x87's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FloatFormat {
    exponent_bits: u8,
    precision: u8,
    /// The leading bit of the significand is stored. A pattern that has it clear under a non-zero
    /// exponent counts as a NaN, as on the x87.
    explicit_lead: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rounding {
    NearestEven,
    NearestAway,
    Up,
    Down,
    TowardZero,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Fmod,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatRelation {
    Eq,
    Lt,
    Le,
}

/// One floating-point operation. A NaN result is the first NaN operand made quiet, or else the negative
/// default NaN, as on x86.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FloatFunction {
    pub kind: FloatKind,
    /// That of the operands; for `FromInt`, that of the result.
    pub format: FloatFormat,
    pub rounding: Rounding,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatKind {
    Binary(FloatOp),
    /// IEEE's remainder, whose quotient is rounded to nearest.
    Remainder,
    /// `a * b + c`, rounded once.
    MulAdd,
    Sqrt,
    /// To a whole number.
    Round,
    Compare(FloatRelation),
    IsNan,
    IsFinite,
    FromInt {
        width: u8,
        signed: bool,
    },
    /// Gives only the top bit set where the value does not fit.
    ToInt {
        width: u8,
        signed: bool,
    },
    FitsInt {
        width: u8,
        signed: bool,
    },
    Convert(FloatFormat),
}

impl FloatFormat {
    pub const SINGLE: FloatFormat = FloatFormat { exponent_bits: 8, precision: 24, explicit_lead: false };
    pub const DOUBLE: FloatFormat = FloatFormat { exponent_bits: 11, precision: 53, explicit_lead: false };
    pub const EXTENDED: FloatFormat = FloatFormat { exponent_bits: 15, precision: 64, explicit_lead: true };
    pub const QUAD: FloatFormat = FloatFormat { exponent_bits: 15, precision: 113, explicit_lead: false };

    /// The precision counts the hidden bit. Gives nothing beyond 15 bits of exponent or 128 in all.
    pub fn new(exponent_bits: u32, precision: u32) -> Option<FloatFormat> {
        ((2..=15).contains(&exponent_bits) && (2..=128 - exponent_bits).contains(&precision)).then_some(
            FloatFormat {
                exponent_bits: exponent_bits as u8,
                precision: precision as u8,
                explicit_lead: false,
            },
        )
    }

    pub fn width(self) -> u32 {
        1 + self.exponent_bits() + self.stored_bits()
    }

    pub fn exponent_bits(self) -> u32 {
        self.exponent_bits.into()
    }

    pub fn precision(self) -> u32 {
        self.precision.into()
    }

    pub fn has_explicit_lead(self) -> bool {
        self.explicit_lead
    }

    /// The bits below the exponent.
    pub fn stored_bits(self) -> u32 {
        self.precision() - 1 + u32::from(self.explicit_lead)
    }

    pub fn bias(self) -> i32 {
        (1 << (self.exponent_bits - 1)) - 1
    }

    pub fn sign_bit(self) -> u128 {
        sign_bit(self.width())
    }

    pub fn infinity(self) -> u128 {
        mask(self.exponent_bits()) << self.stored_bits()
            | u128::from(self.explicit_lead) << (self.precision - 1)
    }

    /// The bits that every NaN result has set.
    pub fn quiet_nan(self) -> u128 {
        self.infinity() | 1 << (self.precision - 2)
    }

    pub fn default_nan(self) -> u128 {
        self.quiet_nan() | self.sign_bit()
    }

    pub fn is_nan(self, bits: u128) -> bool {
        let magnitude = bits & !self.sign_bit();
        let lacks_lead = self.explicit_lead
            && magnitude >> self.stored_bits() != 0
            && bits >> (self.precision - 1) & 1 == 0;
        magnitude > self.infinity() || lacks_lead
    }

    /// The exact value of a finite float.
    pub fn to_rational(self, bits: u128) -> Option<Rational> {
        let exact = Some(bits).filter(|&bits| self.is_finite(bits)).map(|bits| Exact::of(self, bits))?;
        let scale = Rational::from(Integer::ONE << exact.exponent.unsigned_abs() as usize);
        let magnitude = Rational::from(exact.significand);
        let magnitude = if exact.exponent < 0 { magnitude / scale } else { magnitude * scale };
        Some(if exact.negative { -magnitude } else { magnitude })
    }

    /// The number that someone who wrote this finite float meant. That is the float itself if it is whole,
    /// or else the first of these that rounds to it: a decimal well within the precision, a fraction with a
    /// small denominator, the float itself.
    pub fn as_written(self, bits: u128) -> Option<Rational> {
        let exact = self.to_rational(bits)?;
        if exact.is_int() {
            return Some(exact);
        }
        let digits = self.precision() * 3 / 10;
        let (longest, ten) = (Integer::from(10).pow(digits as usize), Rational::from(10));
        let scales = std::iter::successors(Some(ten.clone()), |scale| Some(scale * &ten));
        let decimals = scales
            .map(|scale| ((&exact * &scale).round(), scale))
            .take_while(|(whole, _)| whole.unsigned_abs() < (&longest).unsigned_abs());
        let fractions = (3..=1 << (self.precision() / 4).min(8))
            .map(Rational::from)
            .map(|scale: Rational| ((&exact * &scale).round(), scale));
        let mut candidates = decimals
            .chain(fractions)
            .filter(|(whole, _)| !whole.is_zero())
            .map(|(whole, scale)| Rational::from(whole) / scale);
        Some(
            candidates
                .find(|candidate| self.round(candidate, Rounding::NearestEven) == bits)
                .unwrap_or(exact.clone()),
        )
    }

    pub fn round(self, value: &Rational, rounding: Rounding) -> u128 {
        let numerator = Exact::finite(*value < Rational::ZERO, value.numerator().unsigned_abs(), 0);
        let quotient = numerator.divide(Exact::finite(false, value.denominator().clone(), 0), self);
        quotient.expect("a denominator is not zero").round(self, rounding)
    }

    pub fn is_finite(self, bits: u128) -> bool {
        !self.is_nan(bits) && bits & !self.sign_bit() != self.infinity()
    }
}

impl FloatFunction {
    /// The function that rounds to nearest, ties to even.
    pub fn nearest(kind: FloatKind, format: FloatFormat) -> FloatFunction {
        FloatFunction { kind, format, rounding: Rounding::NearestEven }
    }

    pub fn arity(self) -> usize {
        match self.kind {
            FloatKind::MulAdd => 3,
            FloatKind::Binary(_) | FloatKind::Remainder | FloatKind::Compare(_) => 2,
            _ => 1,
        }
    }

    pub fn sort(self) -> Sort {
        match (self.kind, self.result_format()) {
            (_, Some(format)) => Sort::Bits(format.width()),
            (FloatKind::ToInt { width, .. }, _) => Sort::Bits(width.into()),
            _ => Sort::Bool,
        }
    }

    /// The format of the result, if that is a float.
    pub fn result_format(self) -> Option<FloatFormat> {
        match self.kind {
            FloatKind::Compare(_)
            | FloatKind::IsNan
            | FloatKind::IsFinite
            | FloatKind::FitsInt { .. }
            | FloatKind::ToInt { .. } => None,
            FloatKind::Convert(format) => Some(format),
            _ => Some(self.format),
        }
    }

    /// The result on constants. Operands beyond the arity are ignored.
    pub fn apply(self, operands: [u128; 3]) -> u128 {
        count(Work::FloatEvaluation, 1);
        let [a, b, _] = operands;
        match self.kind {
            FloatKind::IsNan => return self.format.is_nan(a).into(),
            FloatKind::IsFinite => return self.format.is_finite(a).into(),
            _ => {}
        }
        let quick = match self.format {
            FloatFormat::SINGLE => self.on_single(f32::from_bits(a as u32), f32::from_bits(b as u32)),
            FloatFormat::DOUBLE => self.on_double(f64::from_bits(a as u64), f64::from_bits(b as u64)),
            _ => None,
        };
        quick.unwrap_or_else(|| softfloat::apply(self, operands))
    }
}

/// The host computes what IEEE 754 fixes. NaN results differ between hosts, so those are left out.
macro_rules! on_host {
    ($name:ident, $float:ty) => {
        impl FloatFunction {
            fn $name(self, a: $float, b: $float) -> Option<u128> {
                let result = match self.kind {
                    FloatKind::Compare(FloatRelation::Eq) => return Some((a == b).into()),
                    FloatKind::Compare(FloatRelation::Lt) => return Some((a < b).into()),
                    FloatKind::Compare(FloatRelation::Le) => return Some((a <= b).into()),
                    _ if self.rounding != Rounding::NearestEven => return None,
                    FloatKind::Binary(FloatOp::Add) => a + b,
                    FloatKind::Binary(FloatOp::Sub) => a - b,
                    FloatKind::Binary(FloatOp::Mul) => a * b,
                    FloatKind::Binary(FloatOp::Div) => a / b,
                    FloatKind::Binary(FloatOp::Fmod) => a % b,
                    FloatKind::Sqrt => a.sqrt(),
                    FloatKind::Convert(FloatFormat::SINGLE) if !a.is_nan() => {
                        return Some((a as f32).to_bits().into());
                    }
                    FloatKind::Convert(FloatFormat::DOUBLE) if !a.is_nan() => {
                        return Some((a as f64).to_bits().into());
                    }
                    _ => return None,
                };
                (!result.is_nan()).then(|| result.to_bits().into())
            }
        }
    };
}

on_host!(on_single, f32);
on_host!(on_double, f64);
