//! Operations on constants.

use std::cmp::Ordering;

use symeval_ir::{BinaryOp, CompareOp, UnaryOp};

use crate::float;
use crate::types::{Integer, Ty, Types};

#[derive(Clone, Copy)]
pub struct Folded {
    /// What gcc gives where a constant is required.
    pub bits: u128,
    /// Executed code must leave this operation to run time, where it is checked.
    pub faults: bool,
}

impl Folded {
    fn exact(bits: u128) -> Folded {
        Folded { bits, faults: false }
    }
}

pub fn binary(types: &Types, op: BinaryOp, ty: Ty, left: u128, right: u128) -> Option<Folded> {
    match types.float(ty) {
        Some(kind) => Some(float::binary(op, kind, left, right)),
        None => integer_binary(op, types.integer(ty)?, left, right),
    }
}

fn integer_binary(op: BinaryOp, integer: Integer, left: u128, right: u128) -> Option<Folded> {
    use BinaryOp::*;
    let (a, b) = (integer.value(left), integer.value(right));
    let signed = |(value, wrapped): (i128, bool)| (value as u128, wrapped || !integer.holds(value));
    let (bits, faults) = match op {
        Div | Rem | SignedDiv | SignedRem if right == 0 => return None,
        Shl | SignedShl | Shr | SignedShr if right >= integer.bits.into() => {
            (if op == SignedShr && a < 0 { u128::MAX } else { 0 }, true)
        }
        Add => (left.wrapping_add(right), false),
        Sub => (left.wrapping_sub(right), false),
        Mul => (left.wrapping_mul(right), false),
        SignedAdd => signed(a.overflowing_add(b)),
        SignedSub => signed(a.overflowing_sub(b)),
        SignedMul => signed(a.overflowing_mul(b)),
        Div => (left / right, false),
        Rem => (left % right, false),
        SignedDiv => signed(a.overflowing_div(b)),
        SignedRem => (a.wrapping_rem(b) as u128, signed(a.overflowing_div(b)).1),
        And => (left & right, false),
        Or => (left | right, false),
        Xor => (left ^ right, false),
        // gcc defines `1 << 31` and `-1 << 4`, and headers rely on that.
        Shl | SignedShl => (left << right, false),
        Shr => (left >> right, false),
        SignedShr => ((a >> right) as u128, false),
        FloatAdd | FloatSub | FloatMul | FloatDiv | FloatRem => return None,
    };
    Some(Folded { bits: integer.wrap(bits), faults })
}

pub fn unary(types: &Types, op: UnaryOp, ty: Ty, bits: u128) -> Option<u128> {
    match op {
        UnaryOp::Not => Some(types.integer(ty)?.wrap(!bits)),
        UnaryOp::FloatNeg => Some(bits ^ float::sign_bit(types.float(ty)?)),
        UnaryOp::FloatAbs => Some(bits & !float::sign_bit(types.float(ty)?)),
        _ => None,
    }
}

pub fn compare(types: &Types, op: CompareOp, ty: Ty, left: u128, right: u128) -> bool {
    use CompareOp::*;
    let order = match (types.float(ty), types.integer(ty)) {
        (Some(kind), _) => float::compare(kind, left, right),
        (_, Some(integer)) if integer.signed => Some(integer.value(left).cmp(&integer.value(right))),
        _ => Some(left.cmp(&right)),
    };
    match op {
        Eq | FloatEq => order == Some(Ordering::Equal),
        Ne | FloatNe => order != Some(Ordering::Equal),
        Lt | SignedLt | FloatLt => order == Some(Ordering::Less),
        Le | SignedLe | FloatLe => order.is_some_and(Ordering::is_le),
    }
}

pub fn is_true(types: &Types, ty: Ty, bits: u128) -> bool {
    compare(types, CompareOp::Ne, ty, bits, 0)
}

pub fn convert(types: &Types, from: Ty, to: Ty, bits: u128) -> Option<Folded> {
    if to.is(Ty::BOOL) {
        return Some(Folded::exact(is_true(types, from, bits).into()));
    }
    Some(match (types.float(from), types.float(to)) {
        (Some(from), Some(to)) => Folded::exact(float::resize(from, to, bits)),
        (Some(from), None) => float::to_integer(from, types.integer(to)?, bits),
        (None, Some(to)) => Folded::exact(float::from_integer(types.integer(from)?, to, bits)),
        (None, None) => Folded::exact(types.word(to)?.wrap(types.word(from)?.value(bits) as u128)),
    })
}
