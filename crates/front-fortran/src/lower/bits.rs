//! The bit intrinsics, each with the ranges that the standard gives its arguments.

use symeval_ir::{BinaryOp, CheckKind, Operand, UnaryOp};

use super::Lowerer;
use super::emit::{INDEX, ONE, ZERO, index, integer, register_type};
use crate::model::symbols::Ty;
use crate::model::typed::Op;

fn width_of(ty: Ty) -> Operand {
    index(8 * i64::from(ty.kind()))
}

/// Positions, lengths and amounts are indices.
impl Lowerer<'_, '_> {
    pub fn check_bit(&mut self, position: Operand, width: Operand) {
        let last = self.subtract(width, ONE);
        let exists = self.within(position, ZERO, Some(last));
        self.check(CheckKind::Shift, exists, "there is no bit {} among {} bits", &[position, width]);
    }

    pub fn bit_field(&mut self, value: Operand, position: Operand, length: Operand, ty: Ty) -> Operand {
        let width = width_of(ty);
        let room = self.subtract(width, position);
        let (starts, ends) =
            (self.within(position, ZERO, Some(width)), self.within(length, ZERO, Some(room)));
        let fits = self.both(starts, ends);
        self.check(
            CheckKind::Shift,
            fits,
            "{} bits from bit {} do not lie within {} bits",
            &[length, position, width],
        );
        let (moved, mask) = (self.shift(Op::ShiftRight, value, position, ty), self.low_bits(length, ty));
        self.b.binary(BinaryOp::And, register_type(ty), moved, mask)
    }

    /// Rotates the low `size` bits.
    pub fn rotate(&mut self, value: Operand, amount: Operand, size: Operand, ty: Ty) -> Operand {
        let (width, scalar, least) = (width_of(ty), register_type(ty), self.subtract(ZERO, size));
        let (is_part, is_near) =
            (self.within(size, ONE, Some(width)), self.within(amount, least, Some(size)));
        let fits = self.both(is_part, is_near);
        self.check(CheckKind::Shift, fits, "{} of {} bits cannot be rotated by {}", &[size, width, amount]);
        let (goes_back, around) = (self.less(amount, ZERO), self.add(amount, size));
        let left = self.choose(INDEX, goes_back, around, amount);
        let (right, mask) = (self.subtract(size, left), self.low_bits(size, ty));
        let low = self.b.binary(BinaryOp::And, scalar, value, mask);
        let (up, down) =
            (self.shift(Op::ShiftLeft, low, left, ty), self.shift(Op::ShiftRight, low, right, ty));
        let turned = self.b.binary(BinaryOp::Or, scalar, up, down);
        let turned = self.b.binary(BinaryOp::And, scalar, turned, mask);
        let high = self.b.binary(BinaryOp::Xor, scalar, value, low);
        self.b.binary(BinaryOp::Or, scalar, high, turned)
    }

    fn low_bits(&mut self, count: Operand, ty: Ty) -> Operand {
        if let Operand::Const(count @ 0..64) = count {
            return integer(!(-1 << count), ty);
        }
        let others = self.shift(Op::ShiftLeft, integer(-1, ty), count, ty);
        self.b.unary(UnaryOp::Not, register_type(ty), others)
    }

    /// Unlike C, Fortran lets a shift be as long as the integer is wide.
    pub fn shift(&mut self, op: Op, value: Operand, amount: Operand, ty: Ty) -> Operand {
        let (width, scalar) = (8 * i64::from(ty.kind()), register_type(ty));
        let allowed =
            self.within(amount, index(if op == Op::Shift { -width } else { 0 }), Some(index(width)));
        self.check(
            CheckKind::Shift,
            allowed,
            "a shift by {} is out of range for {} bits",
            &[amount, index(width)],
        );
        let goes_back = if op == Op::Shift { self.less(amount, ZERO) } else { ZERO };
        let negated = self.subtract(ZERO, amount);
        let size = self.choose(INDEX, goes_back, negated, amount);
        let is_partial = self.less(size, index(width));
        let size = self.resize(size, Ty::INDEX, ty);
        let size = self.choose(scalar, is_partial, size, integer(width - 1, ty));
        let shifted = match (op, goes_back) {
            (Op::ShiftArithmetic, _) => return self.b.binary(BinaryOp::SignedShr, scalar, value, size),
            (Op::ShiftRight, _) | (_, ONE) => self.b.binary(BinaryOp::Shr, scalar, value, size),
            (_, ZERO) => self.b.binary(BinaryOp::Shl, scalar, value, size),
            _ => {
                let [right, left] =
                    [BinaryOp::Shr, BinaryOp::Shl].map(|op| self.b.binary(op, scalar, value, size));
                self.choose(scalar, goes_back, right, left)
            }
        };
        self.choose(scalar, is_partial, shifted, ZERO)
    }
}
