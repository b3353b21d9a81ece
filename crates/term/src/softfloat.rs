//! Floating-point arithmetic in any format: compute exactly with big integers, then round once.
//!
//! `rustc_apfloat` has no square root and fixes its formats at compile time, so it serves as the
//! reference in the tests instead.

use crate::word::{self, mask};
use crate::{FloatFormat, FloatFunction, FloatKind, FloatOp, FloatRelation, Rounding};
use dashu_int::UBig;
use dashu_int::ops::{BitTest, DivRem, SquareRootRem};
use std::cmp::Ordering;

/// A value that is not a NaN: `significand * 2^exponent`, or an infinity.
#[derive(Clone)]
pub(crate) struct Exact {
    pub negative: bool,
    pub infinite: bool,
    pub significand: UBig,
    pub exponent: i32,
}

pub(crate) fn apply(function: FloatFunction, operands: [u128; 3]) -> u128 {
    let FloatFunction { kind, format, rounding } = function;
    if let FloatKind::FromInt { width, signed } = kind {
        let negative = signed && word::signed(operands[0], width.into()) < 0;
        let magnitude = if negative { word::negate(operands[0], width.into()) } else { operands[0] };
        return Exact::finite(negative, magnitude.into(), 0).round(format, rounding);
    }
    if let Some(&nan) = operands[..function.arity()].iter().find(|&&bits| format.is_nan(bits)) {
        return match kind {
            FloatKind::Compare(_) | FloatKind::FitsInt { .. } => 0,
            FloatKind::ToInt { width, .. } => word::sign_bit(width.into()),
            FloatKind::Convert(to) => {
                let payload = (nan & mask(format.precision() - 1)) << (128 - format.precision());
                let sign = if nan & format.sign_bit() == 0 { 0 } else { to.sign_bit() };
                sign | to.quiet_nan() | payload >> (128 - to.precision())
            }
            _ => nan | format.quiet_nan(),
        };
    }
    let [a, b, c] = operands.map(|bits| Exact::of(format, bits));
    let result = match kind {
        FloatKind::Binary(FloatOp::Add) => a.add(b, rounding),
        FloatKind::Binary(FloatOp::Sub) => a.add(Exact { negative: !b.negative, ..b }, rounding),
        FloatKind::Binary(FloatOp::Mul) => a.multiply(b),
        FloatKind::Binary(FloatOp::Div) => a.divide(b, format),
        FloatKind::Binary(FloatOp::Fmod) => a.remainder(b, false),
        FloatKind::Remainder => a.remainder(b, true),
        FloatKind::MulAdd => a.multiply(b).and_then(|product| product.add(c, rounding)),
        FloatKind::Sqrt => a.sqrt(format),
        FloatKind::Round => Some(a.in_units(0, rounding)),
        FloatKind::Convert(to) => return a.round(to, rounding),
        FloatKind::Compare(FloatRelation::Eq) => return a.compare(b).is_eq().into(),
        FloatKind::Compare(FloatRelation::Lt) => return a.compare(b).is_lt().into(),
        FloatKind::Compare(FloatRelation::Le) => return a.compare(b).is_le().into(),
        FloatKind::ToInt { width, signed } => {
            return a.into_int(width.into(), signed, rounding).unwrap_or(word::sign_bit(width.into()));
        }
        FloatKind::FitsInt { width, signed } => {
            return a.into_int(width.into(), signed, rounding).is_some().into();
        }
        FloatKind::IsNan | FloatKind::IsFinite | FloatKind::FromInt { .. } => {
            unreachable!("answered earlier")
        }
    };
    result.map_or(format.default_nan(), |exact| exact.round(format, rounding))
}

impl Exact {
    pub fn finite(negative: bool, significand: UBig, exponent: i32) -> Exact {
        Exact { negative, infinite: false, significand, exponent }
    }

    fn infinity(negative: bool) -> Exact {
        Exact { negative, infinite: true, significand: UBig::ONE, exponent: 0 }
    }

    pub fn of(format: FloatFormat, bits: u128) -> Exact {
        let negative = bits & format.sign_bit() != 0;
        if !format.is_finite(bits) {
            return Exact::infinity(negative);
        }
        let field = (bits >> format.stored_bits() & mask(format.exponent_bits())) as i32;
        let significand =
            bits & mask(format.stored_bits()) | u128::from(field != 0) << (format.precision() - 1);
        Exact::finite(
            negative,
            significand.into(),
            field.max(1) - format.bias() - format.precision() as i32 + 1,
        )
    }

    pub fn round(self, format: FloatFormat, rounding: Rounding) -> u128 {
        let sign = if self.negative { format.sign_bit() } else { 0 };
        if self.infinite || self.is_zero() {
            return if self.infinite { sign | format.infinity() } else { sign };
        }
        let precision = format.precision() as i32;
        let least = 2 - format.bias() - precision;
        let unit = (self.exponent + self.significand.bit_len() as i32 - precision).max(least);
        let rounded = self.in_units(unit, rounding);
        let significand = u128::try_from(&rounded.significand).expect("at most one bit over the precision");
        let carry = (significand >> precision) as i32;
        let (significand, unit) = (significand >> carry, unit + carry);
        let field = if significand >> (precision - 1) == 0 { 0 } else { (unit - least + 1) as u128 };
        let top = mask(format.exponent_bits());
        if field < top {
            return sign | field << format.stored_bits() | significand & mask(format.stored_bits());
        }
        let toward_zero = if rounded.negative { Rounding::Up } else { Rounding::Down };
        if rounding == Rounding::TowardZero || rounding == toward_zero {
            return sign | (top - 1) << format.stored_bits() | mask(format.stored_bits());
        }
        sign | format.infinity()
    }

    /// Rounds to a multiple of `2^unit`, which becomes the exponent.
    fn in_units(self, unit: i32, rounding: Rounding) -> Exact {
        if self.infinite {
            return self;
        }
        if self.exponent >= unit {
            return Exact::finite(self.negative, self.significand << (self.exponent - unit) as usize, unit);
        }
        let dropped = (unit - self.exponent) as usize;
        let kept = &self.significand >> dropped;
        let half = self.significand.bit(dropped - 1);
        let rest = self.significand.trailing_zeros().is_some_and(|zeros| zeros < dropped - 1);
        let up = match rounding {
            Rounding::NearestEven => half && (rest || kept.bit(0)),
            Rounding::NearestAway => half,
            Rounding::Up => (half || rest) && !self.negative,
            Rounding::Down => (half || rest) && self.negative,
            Rounding::TowardZero => false,
        };
        Exact::finite(self.negative, kept + u8::from(up), unit)
    }

    fn is_zero(&self) -> bool {
        self.significand.is_zero()
    }

    /// Both significands at one exponent.
    fn align(&self, other: &Exact) -> (UBig, UBig, i32) {
        let exponent = self.exponent.min(other.exponent);
        let scale = |value: &Exact| &value.significand << (value.exponent - exponent) as usize;
        (scale(self), scale(other), exponent)
    }

    fn add(self, other: Exact, rounding: Rounding) -> Option<Exact> {
        match (self.infinite, other.infinite) {
            (true, true) if self.negative != other.negative => return None,
            (true, _) => return Some(self),
            (_, true) => return Some(other),
            _ => {}
        }
        let (a, b, exponent) = self.align(&other);
        Some(match a.cmp(&b) {
            _ if self.negative == other.negative => Exact::finite(self.negative, a + b, exponent),
            Ordering::Greater => Exact::finite(self.negative, a - b, exponent),
            Ordering::Less => Exact::finite(other.negative, b - a, exponent),
            Ordering::Equal => Exact::finite(rounding == Rounding::Down, UBig::ZERO, 0),
        })
    }

    fn multiply(self, other: Exact) -> Option<Exact> {
        let negative = self.negative != other.negative;
        if self.infinite || other.infinite {
            return (!self.is_zero() && !other.is_zero()).then(|| Exact::infinity(negative));
        }
        Some(Exact::finite(negative, self.significand * other.significand, self.exponent + other.exponent))
    }

    /// Exact enough to round to `format`: the last bit stands for whatever is left over.
    pub fn divide(self, other: Exact, format: FloatFormat) -> Option<Exact> {
        let negative = self.negative != other.negative;
        if self.infinite && other.infinite || self.is_zero() && other.is_zero() {
            return None;
        } else if self.infinite || other.is_zero() {
            return Some(Exact::infinity(negative));
        } else if other.infinite {
            return Some(Exact::finite(negative, UBig::ZERO, 0));
        }
        let extra = other.significand.bit_len() + format.precision() as usize + 2;
        let (quotient, left) = (self.significand << extra).div_rem(other.significand);
        let exponent = self.exponent - other.exponent - extra as i32 - 1;
        Some(Exact::finite(negative, (quotient << 1) + u8::from(!left.is_zero()), exponent))
    }

    fn sqrt(self, format: FloatFormat) -> Option<Exact> {
        if self.is_zero() || self.infinite || self.negative {
            return (self.is_zero() || !self.negative).then_some(self);
        }
        let extra = 2 * (format.precision() as i32 + 2) + (self.exponent & 1);
        let (root, left) = (self.significand << extra as usize).sqrt_rem();
        Some(Exact::finite(false, (root << 1) + u8::from(!left.is_zero()), (self.exponent - extra) / 2 - 1))
    }

    fn remainder(self, other: Exact, nearest: bool) -> Option<Exact> {
        if self.infinite || other.is_zero() {
            return None;
        } else if other.infinite {
            return Some(self);
        }
        let (a, b, exponent) = self.align(&other);
        let (quotient, left) = a.div_rem(&b);
        if nearest && (&left << 1) + u8::from(quotient.bit(0)) > b {
            return Some(Exact::finite(!self.negative, b - left, exponent));
        }
        Some(Exact::finite(self.negative, left, exponent))
    }

    fn compare(self, other: Exact) -> Ordering {
        match self.add(Exact { negative: !other.negative, ..other }, Rounding::NearestEven) {
            Some(difference) if difference.is_zero() => Ordering::Equal,
            Some(difference) if difference.negative => Ordering::Less,
            Some(_) => Ordering::Greater,
            None => Ordering::Equal,
        }
    }

    fn into_int(self, width: u32, signed: bool, rounding: Rounding) -> Option<u128> {
        let whole = self.in_units(0, rounding);
        let magnitude = u128::try_from(&whole.significand).ok().filter(|_| !whole.infinite)?;
        let most = match (signed, whole.negative) {
            (true, true) => word::sign_bit(width),
            (true, false) => mask(width - 1),
            (false, true) => 0,
            (false, false) => mask(width),
        };
        (magnitude <= most).then(|| if whole.negative { word::negate(magnitude, width) } else { magnitude })
    }
}
