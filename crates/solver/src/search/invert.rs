//! Which operand to change, and to what, so that an operation gives a wanted value.

use super::Search;
use symeval_term::word::{self, mask, sign_bit, signed};
use symeval_term::{BitOp, Node, Span, Term};

impl Search<'_> {
    /// The new value may have bits set beyond the operand's width.
    pub(super) fn invert(&mut self, term: Term, target: u128) -> (Term, u128) {
        let terms = self.terms;
        match terms.node(term) {
            Node::Not(a) => (a, target ^ 1),
            Node::And(a, b) => match (self.value(a) == target, self.value(b) == target) {
                (true, false) => (b, target),
                (false, true) => (a, target),
                _ => (self.pick(a, b).0, target),
            },
            Node::Ite(condition, a, b) => {
                let truth = self.value(condition);
                let (taken, other) = if truth == 1 { (a, b) } else { (b, a) };
                let can_reach = |term| self.range(term).contains(target, terms.width(term));
                let flip = self.value(other) == target || !can_reach(taken);
                match flip || can_reach(other) && self.rng.u8(..3) == 0 {
                    true => (condition, truth ^ 1),
                    false => (taken, target),
                }
            }
            Node::Eq(a, b) => {
                let (chosen, other) = self.pick(a, b);
                let only = Span { start: self.value(other), extent: 0 };
                (
                    chosen,
                    self.choose(chosen, if target == 1 { only } else { only.complement(terms.width(a)) }),
                )
            }
            Node::Less { signed, left, right } => {
                let (chosen, other) = self.pick(left, right);
                let (width, limit) = (terms.width(left), self.value(other));
                let least = if signed { sign_bit(width) } else { 0 };
                let span = match (chosen == left) == (target == 1) {
                    true => Span::between(least, limit.wrapping_sub(target), width),
                    false => Span::between(limit.wrapping_add(target), least.wrapping_sub(1), width),
                };
                (chosen, self.choose(chosen, span))
            }
            Node::Binary(op, a, b) => {
                let (chosen, other) = self.pick(a, b);
                let value = self.invert_binary(op, chosen, chosen == a, self.value(other), target);
                (chosen, value.unwrap_or_else(|| self.nearby(chosen)))
            }
            Node::SignedOverflow(_, a, b) => {
                let chosen = self.pick(a, b).0;
                let range = self.range(chosen);
                let extreme = if self.rng.bool() { range.signed_high } else { range.signed_low };
                let wanted = if target == 1 { extreme } else { self.rng.i128(-1..=2) };
                (chosen, wanted.clamp(range.signed_low, range.signed_high) as u128)
            }
            Node::Extend { operand, .. } => (operand, target),
            Node::Extract { low, operand } => {
                (operand, self.value(operand) & !(mask(terms.width(term)) << low) | target << low)
            }
            Node::Concat(high, low) => {
                let (above, below) = (target >> terms.width(low), target & mask(terms.width(low)));
                let change_high =
                    self.value(low) == below || self.value(high) != above && self.pick(high, low).0 == high;
                if change_high { (high, above) } else { (low, below) }
            }
            Node::Float(function, operands) => self.invert_float(function, operands, target),
            _ => (Term::FALSE, 0),
        }
    }

    fn invert_binary(
        &mut self,
        op: BitOp,
        chosen: Term,
        is_left: bool,
        other: u128,
        target: u128,
    ) -> Option<u128> {
        let (width, old) = (self.terms.width(chosen), self.value(chosen));
        let shift = u32::try_from(other).ok().filter(|&shift| shift < width);
        Some(match op {
            BitOp::Add => target.wrapping_sub(other),
            BitOp::Xor => target ^ other,
            BitOp::And => old & !other | target,
            BitOp::Or => target & (old | !other),
            BitOp::Mul if other == 0 => return None,
            BitOp::Mul => {
                let quotient = word::binary(BitOp::SDiv, width, target, other);
                let zeros = other.trailing_zeros();
                if word::binary(BitOp::Mul, width, quotient, other) == target {
                    quotient
                } else if target.trailing_zeros() >= zeros && self.rng.u8(..4) == 0 {
                    (target >> zeros).wrapping_mul(word::inverse(other >> zeros, width))
                } else {
                    quotient.wrapping_add(self.rng.u128(0..=1))
                }
            }
            BitOp::UDiv | BitOp::SDiv if is_left => target.wrapping_mul(other),
            BitOp::UDiv | BitOp::SDiv => word::binary(op, width, other, target),
            BitOp::URem | BitOp::SRem if is_left && self.rng.bool() => target,
            BitOp::URem | BitOp::SRem if is_left => {
                old.wrapping_sub(word::binary(op, width, old, other)).wrapping_add(target)
            }
            BitOp::Shl if is_left => target >> shift?,
            BitOp::LShr | BitOp::AShr if is_left => target << shift? | old & mask(shift?),
            BitOp::Shl | BitOp::LShr | BitOp::AShr => {
                (0..width.into()).find(|&amount| word::binary(op, width, other, amount) == target)?
            }
            _ => return None,
        })
    }

    /// One of two operands that can change, and then the other.
    pub(super) fn pick(&mut self, a: Term, b: Term) -> (Term, Term) {
        let is_fixed = |term| self.range(term).single().is_some();
        if is_fixed(b) || !is_fixed(a) && self.rng.bool() { (a, b) } else { (b, a) }
    }

    /// A value in the span, within the term's bounds if possible, and mostly close to its present one.
    fn choose(&mut self, term: Term, span: Span) -> u128 {
        let (width, old) = (self.terms.width(term), self.value(term));
        let allowed = self.range(term).restrict(span, width).0.unwrap_or(span.range(width));
        let mut candidates = [
            span.start,
            span.end(width),
            allowed.low,
            allowed.high,
            allowed.signed_low as u128 & mask(width),
        ];
        let distance = |value: u128| signed(value, width).abs_diff(signed(old, width));
        candidates.sort_by_key(|&value| {
            (!(allowed.contains(value, width) && span.contains(value, width)), distance(value))
        });
        let step = self.rng.u128(..) & mask(self.rng.u32(0..width));
        let further =
            if self.rng.bool() { candidates[0].wrapping_add(step) } else { candidates[0].wrapping_sub(step) };
        let further = further & mask(width);
        match self.rng.u8(..3) == 0 && span.contains(further, width) && allowed.contains(further, width) {
            true => further,
            false => candidates[0],
        }
    }

    /// Some other value.
    pub(super) fn nearby(&mut self, term: Term) -> u128 {
        let present = Span { start: self.value(term), extent: 0 };
        self.choose(term, present.complement(self.terms.width(term)))
    }
}
