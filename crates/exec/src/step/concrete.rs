//! Arithmetic on concrete values of up to 64 bits.
//!
//! `None` leaves the case to the terms, which fold it: a fault, or a float result that is not finite.

use symeval_ir::{BinaryOp, CompareOp, Conversion, UnaryOp};

use crate::value::{mask, signed};

pub(super) fn unary(op: UnaryOp, width: u32, value: u64) -> Option<u64> {
    let sign = 1 << (width - 1);
    let function = match op {
        UnaryOp::Not => return Some(!value & mask(width)),
        UnaryOp::FloatNeg => return Some(value ^ sign),
        UnaryOp::FloatAbs => return Some(value & !sign),
        UnaryOp::FloatSqrt => f64::sqrt,
        UnaryOp::Floor => f64::floor,
        UnaryOp::Ceil => f64::ceil,
        UnaryOp::Truncate => f64::trunc,
        UnaryOp::Round => f64::round,
        UnaryOp::RoundEven => f64::round_ties_even,
    };
    rounded(function(float(value, width)), width)
}

#[inline(always)]
pub(super) fn binary(op: BinaryOp, width: u32, left: u64, right: u64) -> Option<u64> {
    let (a, b) = (signed(left, width), signed(right, width));
    let fits = |result: Option<i64>| {
        result.filter(|&exact| signed(exact as u64, width) == exact).map(|exact| exact as u64)
    };
    let amount = || (right < width.into()).then_some(right as u32);
    let result = match op {
        BinaryOp::Add => left.wrapping_add(right),
        BinaryOp::Sub => left.wrapping_sub(right),
        BinaryOp::Mul => left.wrapping_mul(right),
        BinaryOp::SignedAdd => fits(a.checked_add(b))?,
        BinaryOp::SignedSub => fits(a.checked_sub(b))?,
        BinaryOp::SignedMul => fits(a.checked_mul(b))?,
        BinaryOp::Div => left.checked_div(right)?,
        BinaryOp::Rem => left.checked_rem(right)?,
        BinaryOp::SignedDiv => fits(a.checked_div(b))?,
        BinaryOp::SignedRem => fits(a.checked_div(b)).map(|_| (a % b) as u64)?,
        BinaryOp::And => left & right,
        BinaryOp::Or => left | right,
        BinaryOp::Xor => left ^ right,
        BinaryOp::Shl => left << amount()?,
        BinaryOp::SignedShl => (left >> (width - 1 - amount()?) == 0).then(|| left << right)?,
        BinaryOp::Shr => left >> amount()?,
        BinaryOp::SignedShr => (a >> amount()?) as u64,
        // A double has more than twice a float's precision, so rounding twice gives the same result.
        BinaryOp::FloatAdd => rounded(float(left, width) + float(right, width), width)?,
        BinaryOp::FloatSub => rounded(float(left, width) - float(right, width), width)?,
        BinaryOp::FloatMul => rounded(float(left, width) * float(right, width), width)?,
        BinaryOp::FloatDiv => rounded(float(left, width) / float(right, width), width)?,
        BinaryOp::FloatRem => rounded(float(left, width) % float(right, width), width)?,
    };
    Some(result & mask(width))
}

#[inline(always)]
pub(super) fn compare(op: CompareOp, width: u32, left: u64, right: u64) -> bool {
    match op {
        CompareOp::Eq => left == right,
        CompareOp::Ne => left != right,
        CompareOp::Lt => left < right,
        CompareOp::Le => left <= right,
        CompareOp::SignedLt => signed(left, width) < signed(right, width),
        CompareOp::SignedLe => signed(left, width) <= signed(right, width),
        CompareOp::FloatEq => float(left, width) == float(right, width),
        CompareOp::FloatNe => float(left, width) != float(right, width),
        CompareOp::FloatLt => float(left, width) < float(right, width),
        CompareOp::FloatLe => float(left, width) <= float(right, width),
    }
}

#[inline(always)]
pub(super) fn convert(op: Conversion, from: u32, to: u32, value: u64) -> Option<u64> {
    let whole =
        |low: f64, high: f64| Some(float(value, from).trunc()).filter(|whole| (low..high).contains(whole));
    let half = (1u64 << (to - 1)) as f64;
    let result = match op {
        Conversion::Resize | Conversion::Reinterpret => value,
        Conversion::SignedResize => signed(value, from) as u64,
        Conversion::UnsignedToFloat if to == 32 => (value as f32).to_bits().into(),
        Conversion::UnsignedToFloat => (value as f64).to_bits(),
        Conversion::SignedToFloat if to == 32 => (signed(value, from) as f32).to_bits().into(),
        Conversion::SignedToFloat => (signed(value, from) as f64).to_bits(),
        Conversion::FloatToUnsigned => whole(0.0, 2.0 * half)? as u64,
        Conversion::FloatToSigned => whole(-half, half)? as i64 as u64,
        Conversion::FloatToFloat => rounded(float(value, from), to)?,
        Conversion::PointerToInt => value,
        Conversion::IntToPointer => (value == 0).then_some(0)?,
    };
    Some(result & mask(to))
}

#[inline(always)]
fn float(bits: u64, width: u32) -> f64 {
    if width == 32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

#[inline(always)]
fn rounded(value: f64, width: u32) -> Option<u64> {
    match width {
        32 => (value as f32).is_finite().then(|| (value as f32).to_bits().into()),
        _ => value.is_finite().then(|| value.to_bits()),
    }
}
