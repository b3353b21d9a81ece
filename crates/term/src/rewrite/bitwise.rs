//! Bitwise operations and shifts.

use crate::word::{self, mask};
use crate::{BitOp, Node, Rule, Term, Terms};

impl Terms {
    pub fn bit_not(&mut self, a: Term) -> Term {
        self.binary_with(BitOp::Xor, a, u128::MAX)
    }

    pub(super) fn bitwise(&mut self, op: BitOp, a: Term, b: Term) -> Term {
        let width = self.width(a);
        let (a, b) = self.ordered(a, b);
        if a == b && op == BitOp::Xor {
            return self.bits(width, 0);
        }
        for (a, b) in [(a, b), (b, a)] {
            let ((a_zeros, a_ones), (b_zeros, b_ones)) = (self.known_bits(a), self.known_bits(b));
            let unchanged = match op {
                BitOp::And => a_zeros | b_ones,
                BitOp::Or => a_ones | b_zeros,
                _ => b_zeros,
            };
            if a == b || unchanged == mask(width) {
                return self.by(Rule::BitwiseTrivial, a);
            }
            if let Node::Binary(inner, x, y) = self.node(a)
                && inner == op
                && (x == b || y == b)
            {
                let other = if x == b { y } else { x };
                return self.by(Rule::BitwiseRepeats, if op == BitOp::Xor { other } else { a });
            }
        }
        if let Some(constant) = self.constant(b) {
            if let Some((x, inner)) = self.as_binary_with(op, a) {
                let merged = self.binary_with(op, x, word::binary(op, width, inner, constant));
                return self.by(Rule::BitwiseMergesConstants, merged);
            } else if op == BitOp::And && constant == mask(word::length(constant)) {
                let low = self.extract(a, 0, word::length(constant));
                let result = self.resize(low, width, false);
                return self.by(Rule::MaskIsSlice, result);
            }
        }
        if let Some((a, b)) = self.narrowed(a, b, false) {
            let narrow = self.binary(op, a, b);
            let result = self.resize(narrow, width, false);
            return self.by(Rule::BitwiseNarrows, result);
        }
        self.plain_binary(op, a, b)
    }

    pub(super) fn shift(&mut self, op: BitOp, a: Term, b: Term) -> Term {
        let width = self.width(a);
        let Some(amount) = self.constant(b) else { return self.plain_binary(op, a, b) };
        let result = match op {
            BitOp::Shl | BitOp::LShr if amount >= width.into() => self.bits(width, 0),
            BitOp::Shl => self.scale(a, 1 << amount),
            _ => {
                let low = amount.min((width - 1).into()) as u32;
                let kept = self.extract(a, low, width - low);
                self.resize(kept, width, op == BitOp::AShr)
            }
        };
        self.by(Rule::ShiftByConstant, result)
    }
}
