//! Sets of values of one width: signed and unsigned bounds, and intervals that may wrap around.

use crate::word::{mask, sign_bit, signed, signed_max, signed_min};

/// The values within both pairs of inclusive bounds. That is one interval of non-negative values and one
/// of negative values, of which at most one is empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: u128,
    pub high: u128,
    pub signed_low: i128,
    pub signed_high: i128,
}

/// The values `start`, `start + 1`, ... `start + extent`, wrapping at the width.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub start: u128,
    pub extent: u128,
}

type Piece = Option<(u128, u128)>;

impl Range {
    #[inline]
    pub fn full(width: u32) -> Range {
        Range { low: 0, high: mask(width), signed_low: signed_min(width), signed_high: signed_max(width) }
    }

    #[inline]
    pub fn exactly(value: u128, width: u32) -> Range {
        let as_signed = signed(value, width);
        Range { low: value, high: value, signed_low: as_signed, signed_high: as_signed }
    }

    pub fn unsigned(low: u128, high: u128, width: u32) -> Range {
        Span { start: low, extent: high - low }.range(width)
    }

    pub fn signed(low: i128, high: i128, width: u32) -> Range {
        Span::between(low as u128, high as u128, width).range(width)
    }

    /// The range of a Boolean that may be unknown.
    pub fn of_truth(truth: Option<bool>) -> Range {
        truth.map_or(Range::full(1), |truth| Range::exactly(truth.into(), 1))
    }

    pub fn truth(self) -> Option<bool> {
        self.single().map(|value| value != 0)
    }

    #[inline]
    pub fn single(self) -> Option<u128> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, value: u128, width: u32) -> bool {
        (self.low..=self.high).contains(&value)
            && (self.signed_low..=self.signed_high).contains(&signed(value, width))
    }

    /// The intersection, unless it is empty.
    pub fn meet(self, other: Range, width: u32) -> Option<Range> {
        let ([a, b], [c, d]) = (self.halves(width), other.halves(width));
        Range::of_halves([overlap(a, c), overlap(b, d)], width)
    }

    /// The least range that holds both.
    pub fn join(self, other: Range) -> Range {
        Range {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            signed_low: self.signed_low.min(other.signed_low),
            signed_high: self.signed_high.max(other.signed_high),
        }
    }

    /// The least range around the values that are also in `span`, and whether it holds no others.
    pub fn restrict(self, span: Span, width: u32) -> (Option<Range>, bool) {
        let end = span.end(width);
        let (first, second) = if span.start <= end {
            (Some((span.start, end)), None)
        } else {
            (Some((0, end)), Some((span.start, mask(width))))
        };
        let mut exact = true;
        let halves = self.halves(width).map(|half| match (overlap(half, first), overlap(half, second)) {
            (Some(below), Some(above)) => {
                exact &= below.1 + 1 == above.0;
                Some((below.0, above.1))
            }
            (below, above) => below.or(above),
        });
        (Range::of_halves(halves, width), exact)
    }

    /// The unsigned bounds and the signed bounds, each as a span.
    pub fn spans(self, width: u32) -> [Span; 2] {
        [
            Span { start: self.low, extent: self.high - self.low },
            Span::between(self.signed_low as u128, self.signed_high as u128, width),
        ]
    }

    /// The non-negative and the negative values, as intervals of bit patterns.
    pub fn halves(self, width: u32) -> [Option<(u128, u128)>; 2] {
        let pattern = |value: i128| value as u128 & mask(width);
        let positive =
            (self.signed_high >= 0).then(|| (self.signed_low.max(0) as u128, self.signed_high as u128));
        let negative =
            (self.signed_low < 0).then(|| (pattern(self.signed_low), pattern(self.signed_high.min(-1))));
        [positive, negative].map(|half| overlap(half, Some((self.low, self.high))))
    }

    pub fn of_halves(halves: [Option<(u128, u128)>; 2], width: u32) -> Option<Range> {
        let [positive, negative] = halves;
        let (first, last) = (positive.or(negative)?, negative.or(positive)?);
        Some(Range {
            low: first.0,
            high: last.1,
            signed_low: signed(last.0, width),
            signed_high: signed(first.1, width),
        })
    }
}

impl Span {
    /// From `start` up to `end`, wrapping if need be.
    pub fn between(start: u128, end: u128, width: u32) -> Span {
        Span { start: start & mask(width), extent: end.wrapping_sub(start) & mask(width) }
    }

    pub fn end(self, width: u32) -> u128 {
        self.start.wrapping_add(self.extent) & mask(width)
    }

    pub fn contains(self, value: u128, width: u32) -> bool {
        value.wrapping_sub(self.start) & mask(width) <= self.extent
    }

    /// All other values. The span must leave some out.
    pub fn complement(self, width: u32) -> Span {
        Span { start: self.end(width).wrapping_add(1) & mask(width), extent: mask(width) - self.extent - 1 }
    }

    pub fn shifted(self, by: u128, width: u32) -> Span {
        Span { start: self.start.wrapping_add(by) & mask(width), extent: self.extent }
    }

    pub fn negated(self, width: u32) -> Span {
        Span { start: self.end(width).wrapping_neg() & mask(width), extent: self.extent }
    }

    /// The least range around the span.
    pub fn range(self, width: u32) -> Range {
        let (start, end) = (self.start, self.end(width));
        let mut range = Range::full(width);
        if start <= end {
            (range.low, range.high) = (start, end);
        }
        if start ^ sign_bit(width) <= end ^ sign_bit(width) {
            (range.signed_low, range.signed_high) = (signed(start, width), signed(end, width));
        }
        range
    }
}

fn overlap(a: Piece, b: Piece) -> Piece {
    let (a, b) = (a?, b?);
    let (low, high) = (a.0.max(b.0), a.1.min(b.1));
    (low <= high).then_some((low, high))
}
