//! The range of an operation's result, from ranges of its operands.

use crate::word::{self, fits_signed, mask, signed_max, signed_min};
use crate::{BitOp, Node, Range, Span, Term, Terms};

impl Terms {
    /// A range for a node of `width` bits, given one for each operand.
    pub fn transfer(&self, node: Node, width: u32, mut of: impl FnMut(Term) -> Range) -> Range {
        match node {
            Node::Constant(low, high) => Range::exactly(u128::from(high) << 64 | u128::from(low), width),
            Node::Not(a) => Range::of_truth(of(a).truth().map(|truth| !truth)),
            Node::And(a, b) => Range::of_truth(match (of(a).truth(), of(b).truth()) {
                (Some(false), _) | (_, Some(false)) => Some(false),
                (Some(true), Some(true)) => Some(true),
                _ => None,
            }),
            Node::Ite(condition, a, b) => match of(condition).truth() {
                Some(true) => of(a),
                Some(false) => of(b),
                None => of(a).join(of(b)),
            },
            Node::Eq(a, b) => Range::of_truth(equal(of(a), of(b), self.width(a))),
            Node::Less { signed, left, right } => Range::of_truth(less(signed, of(left), of(right))),
            Node::Binary(op, a, b) => binary(op, of(a), of(b), width),
            Node::SignedOverflow(op, a, b) => Range::of_truth(overflows(op, of(a), of(b), self.width(a))),
            Node::Extend { signed: false, operand } => {
                let range = of(operand);
                Range::unsigned(range.low, range.high, width)
            }
            Node::Extend { signed: true, operand } => {
                let (range, from) = (of(operand), self.width(operand));
                let widen = |value| word::signed(value, from) as u128 & mask(width);
                Range { low: widen(range.low), high: widen(range.high), ..range }
            }
            // This is how the magnitude of a float is taken.
            Node::Extract { low: 0, operand } if width + 1 == self.width(operand) => {
                let halves = of(operand).halves(width + 1).into_iter().flatten();
                let magnitudes =
                    halves.map(|(low, high)| Range::unsigned(low & mask(width), high & mask(width), width));
                magnitudes.reduce(Range::join).unwrap_or(Range::full(width))
            }
            Node::Extract { low, operand } => {
                let range = of(operand);
                let unsigned = (range.high >> low) - (range.low >> low);
                let signed = (range.signed_high >> low).abs_diff(range.signed_low >> low);
                let from = |start: u128, extent| wrapped(start, Some(extent), width);
                both(from(range.low >> low, unsigned), from((range.signed_low >> low) as u128, signed), width)
            }
            Node::Concat(high, low) => {
                let (shift, high, low) = (self.width(low), of(high), of(low));
                Range::unsigned(high.low << shift | low.low, high.high << shift | low.high, width)
            }
            Node::Float(function, operands) => function.range(operands.map(of)).unwrap_or(Range::full(width)),
            _ => Range::full(width),
        }
    }
}

fn equal(a: Range, b: Range, width: u32) -> Option<bool> {
    match a.meet(b, width) {
        None => Some(false),
        Some(_) => a.single().and(b.single()).map(|_| true),
    }
}

pub(crate) fn less(signed: bool, a: Range, b: Range) -> Option<bool> {
    let (always, never) = if signed {
        (a.signed_high < b.signed_low, a.signed_low >= b.signed_high)
    } else {
        (a.high < b.low, a.low >= b.high)
    };
    (always || never).then_some(always)
}

fn overflows(op: BitOp, a: Range, b: Range, width: u32) -> Option<bool> {
    let (low, high) = corners(a, b, |x, y| word::exact(op, x, y))?;
    if fits_signed(low, width) && fits_signed(high, width) {
        Some(false)
    } else {
        (low > signed_max(width) || high < signed_min(width)).then_some(true)
    }
}

/// The extremes of a function that is monotone in each signed operand.
fn corners(a: Range, b: Range, f: impl Fn(i128, i128) -> Option<i128>) -> Option<(i128, i128)> {
    let (p, q) = (f(a.signed_low, b.signed_low)?, f(a.signed_low, b.signed_high)?);
    let (r, s) = (f(a.signed_high, b.signed_low)?, f(a.signed_high, b.signed_high)?);
    Some((p.min(q).min(r).min(s), p.max(q).max(r).max(s)))
}

fn binary(op: BitOp, a: Range, b: Range, width: u32) -> Range {
    if let (Some(a), Some(b)) = (a.single(), b.single()) {
        return Range::exactly(word::binary(op, width, a, b), width);
    }
    let full = Range::full(width);
    let of_corners = |corners: Option<(i128, i128)>| {
        corners.map_or(full, |(low, high)| wrapped(low as u128, Some(high.abs_diff(low)), width))
    };
    let ceiling = mask(word::length(a.high | b.high));
    match op {
        BitOp::Add => {
            let sum = |x: Span, y: Span| {
                wrapped(x.start.wrapping_add(y.start), x.extent.checked_add(y.extent), width)
            };
            let ([a0, a1], [b0, b1]) = (a.spans(width), b.spans(width));
            both(sum(a0, b0), sum(a1, b1), width)
        }
        BitOp::Mul => {
            let unsigned = a.high.checked_mul(b.high).map_or(full, |high| {
                let low = a.low * b.low;
                wrapped(low, Some(high - low), width)
            });
            both(unsigned, of_corners(corners(a, b, i128::checked_mul)), width)
        }
        BitOp::UDiv if b.low > 0 => Range::unsigned(a.low / b.high, a.high / b.low, width),
        BitOp::URem if a.high < b.low => a,
        BitOp::URem if b.low > 0 => Range::unsigned(0, a.high.min(b.high - 1), width),
        BitOp::URem => Range::unsigned(0, a.high, width),
        BitOp::SDiv if b.signed_low > 0 || b.signed_high < 0 => of_corners(corners(a, b, i128::checked_div)),
        BitOp::SDiv => {
            let most = a.signed_low.unsigned_abs().max(a.signed_high.unsigned_abs()).max(1);
            wrapped(most.wrapping_neg(), most.checked_mul(2), width)
        }
        BitOp::SRem => {
            let divisor = b.signed_low.unsigned_abs().max(b.signed_high.unsigned_abs());
            let (low, high) = (a.signed_low.min(0), a.signed_high.max(0));
            if b.low == 0 {
                return Range::signed(low, high, width);
            }
            let most = (divisor - 1) as i128;
            Range::signed(low.max(-most), high.min(most), width)
        }
        BitOp::And => Range::unsigned(0, a.high.min(b.high), width),
        BitOp::Or => Range::unsigned(a.low.max(b.low), ceiling, width),
        BitOp::Xor if b.single() == Some(mask(width)) => Range {
            low: mask(width) - a.high,
            high: mask(width) - a.low,
            signed_low: !a.signed_high,
            signed_high: !a.signed_low,
        },
        // This is how a float is negated.
        BitOp::Xor if b.single() == Some(word::sign_bit(width)) => {
            let flip = |(low, high)| (low ^ b.low, high ^ b.low);
            let [positive, negative] = a.halves(width).map(|half| half.map(flip));
            Range::of_halves([negative, positive], width).unwrap_or(full)
        }
        BitOp::Xor => Range::unsigned(0, ceiling, width),
        BitOp::Shl if b.high < width.into() && word::length(a.high) + b.high as u32 <= width => {
            Range::unsigned(a.low << b.low, a.high << b.high, width)
        }
        BitOp::LShr => {
            let shift = |value, by| word::binary(op, width, value, by);
            Range::unsigned(shift(a.low, b.high), shift(a.high, b.low), width)
        }
        BitOp::AShr => {
            let (least, most) = (b.low.min(127), b.high.min(127));
            let low = (a.signed_low >> least).min(a.signed_low >> most);
            Range::signed(low, (a.signed_high >> least).max(a.signed_high >> most), width)
        }
        _ => full,
    }
}

/// The range of `start ..= start + extent` once it is cut to the width.
fn wrapped(start: u128, extent: Option<u128>, width: u32) -> Range {
    match extent {
        Some(extent) if extent <= mask(width) => Span { start: start & mask(width), extent }.range(width),
        _ => Range::full(width),
    }
}

fn both(a: Range, b: Range, width: u32) -> Range {
    a.meet(b, width).unwrap_or(a)
}
