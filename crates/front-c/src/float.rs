//! Arithmetic on the bits of float constants, exact in every format.

use std::cmp::Ordering;

use rustc_apfloat::ieee::{Double, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Round, Status};
use symeval_ir::{BinaryOp, FloatKind};

use crate::fold::Folded;
use crate::types::Integer;

/// Evaluates `$body` with `$format` naming the type that implements `$kind`.
macro_rules! in_format {
    ($kind:expr, $format:ident => $body:expr) => {
        in_format!($kind, $format => $body; Single Single, Double Double, Extended X87DoubleExtended, Quad Quad)
    };
    ($kind:expr, $format:ident => $body:expr; $($variant:ident $implementation:ty),*) => {
        match $kind {
            $(FloatKind::$variant => {
                type $format = $implementation;
                $body
            })*
        }
    };
}

pub fn parse(kind: FloatKind, digits: &str) -> Option<u128> {
    let hexadecimal = digits.starts_with("0x");
    match kind {
        // The standard library is much faster on the common cases.
        FloatKind::Single if !hexadecimal => Some(digits.parse::<f32>().ok()?.to_bits().into()),
        FloatKind::Double if !hexadecimal => Some(digits.parse::<f64>().ok()?.to_bits().into()),
        _ => {
            in_format!(kind, F => Some(F::from_str_r(digits, Round::NearestTiesToEven).ok()?.value.to_bits()))
        }
    }
}

pub fn binary(op: BinaryOp, kind: FloatKind, left: u128, right: u128) -> Folded {
    in_format!(kind, F => {
        let (left, right) = (F::from_bits(left), F::from_bits(right));
        let result = match op {
            BinaryOp::FloatAdd => left + right,
            BinaryOp::FloatSub => left - right,
            BinaryOp::FloatMul => left * right,
            BinaryOp::FloatDiv => left / right,
            _ => left.c_fmod(right),
        };
        let faults = result.status.intersects(Status::INVALID_OP | Status::DIV_BY_ZERO | Status::OVERFLOW);
        Folded { bits: result.value.to_bits(), faults }
    })
}

pub fn compare(kind: FloatKind, left: u128, right: u128) -> Option<Ordering> {
    in_format!(kind, F => F::from_bits(left).partial_cmp(&F::from_bits(right)))
}

pub fn resize(from: FloatKind, to: FloatKind, bits: u128) -> u128 {
    // The widest format holds every value of the others.
    let wide: Quad = in_format!(from, F => F::from_bits(bits).convert(&mut false).value);
    in_format!(to, F => FloatConvert::<F>::convert(wide, &mut false).value.to_bits())
}

pub fn from_integer(from: Integer, to: FloatKind, bits: u128) -> u128 {
    in_format!(to, F => {
        if from.signed { F::from_i128(from.value(bits)) } else { F::from_u128(bits) }.value.to_bits()
    })
}

pub fn to_integer(from: FloatKind, to: Integer, bits: u128) -> Folded {
    let width = to.bits.into();
    let result = in_format!(from, F => {
        let value = F::from_bits(bits);
        if to.signed { value.to_i128(width).map(|value| value as u128) } else { value.to_u128(width) }
    });
    Folded { bits: to.wrap(result.value), faults: result.status.contains(Status::INVALID_OP) }
}

pub fn sign_bit(kind: FloatKind) -> u128 {
    1 << (kind.bits() - 1)
}

pub fn infinity(kind: FloatKind) -> u128 {
    in_format!(kind, F => F::INFINITY.to_bits())
}

pub fn smallest_normal(kind: FloatKind) -> u128 {
    in_format!(kind, F => F::smallest_normalized().to_bits())
}

pub fn nan(kind: FloatKind, signalling: bool, payload: Option<u128>) -> u128 {
    in_format!(kind, F => if signalling { F::snan(payload) } else { F::qnan(payload) }.to_bits())
}
