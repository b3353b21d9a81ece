//! Interval arithmetic on floats.
//!
//! A float's bits are a sign and a magnitude, so the two halves of a [`Range`] are an interval of positive
//! floats and one of negative floats, each with the NaNs beyond its infinity. Rounding is monotone, so the
//! operation itself, applied to the corners, gives exact bounds.

use crate::word::{self, mask};
use crate::{FloatFormat, FloatFunction, FloatKind, FloatOp, FloatRelation, Range};
use smallvec::SmallVec;

/// The floats of a range. Each piece has one sign and no NaN, and gives its two ends as bit patterns.
struct Floats {
    pieces: SmallVec<[[u128; 2]; 2]>,
    nan: bool,
}

impl FloatFunction {
    /// A range for the result, unless nothing is known. Ranges beyond the arity are ignored.
    pub(crate) fn range(self, operands: [Range; 3]) -> Option<Range> {
        let (format, to) = (self.format, self.result_format().unwrap_or(self.format));
        if let [Some(a), Some(b), Some(c)] = operands.map(Range::single) {
            let width = if let crate::Sort::Bits(width) = self.sort() { width } else { 1 };
            return Some(Range::exactly(self.apply([a, b, c]), width));
        } else if format.has_explicit_lead() || to.has_explicit_lead() {
            return None;
        }
        let a = match self.kind {
            FloatKind::FromInt { width, .. } => {
                let halves = operands[0].halves(width.into()).into_iter().flatten();
                Floats { pieces: halves.map(Into::into).collect(), nan: false }
            }
            _ => Floats::of(format, operands[0]),
        };
        let b = match self.arity() {
            1 => Floats { pieces: [[0, 0]][..].into(), nan: false },
            _ => Floats::of(format, operands[1]),
        };
        let nan = a.nan || b.nan;
        let boxes = a.pieces.iter().flat_map(|x| b.pieces.iter().map(move |y| (x, y)));
        let corners = boxes.map(|(x, y)| match self.arity() {
            1 => [x[0], x[1]].map(|x| self.apply([x, 0, 0])).into_iter().collect::<SmallVec<[u128; 4]>>(),
            _ => [[x[0], y[0], 0], [x[0], y[1], 0], [x[1], y[0], 0], [x[1], y[1], 0]]
                .map(|xy| self.apply(xy))
                .into(),
        });
        match self.kind {
            FloatKind::Compare(FloatRelation::Eq) => {
                let (x, y) = (a.hull(format), b.hull(format));
                let apart = x.zip(y).is_none_or(|(x, y)| level(x.1) < level(y.0) || level(y.1) < level(x.0));
                apart.then(|| Range::of_truth(Some(false)))
            }
            FloatKind::Compare(_) | FloatKind::IsNan | FloatKind::IsFinite | FloatKind::FitsInt { .. } => {
                // What fits an integer lies around zero, so these too are monotone on each piece.
                let on_nan = nan.then_some(u128::from(self.kind == FloatKind::IsNan));
                corners.flatten().chain(on_nan).map(|truth| Range::exactly(truth, 1)).reduce(Range::join)
            }
            FloatKind::ToInt { width, signed } => {
                let fits = FloatFunction { kind: FloatKind::FitsInt { width, signed }, ..self };
                fits.range(operands)?.truth().filter(|&fits| fits)?;
                let of_piece = |ends: SmallVec<[u128; 4]>| {
                    let [x, y] = [ends[0], ends[1]].map(|end| word::signed(end, width.into()));
                    match signed {
                        true => Range::signed(x.min(y), x.max(y), width.into()),
                        false => Range::unsigned(ends[0].min(ends[1]), ends[0].max(ends[1]), width.into()),
                    }
                };
                corners.map(of_piece).reduce(Range::join)
            }
            FloatKind::Binary(FloatOp::Fmod) => {
                let most = b.pieces.iter().map(|piece| piece[1] & !format.sign_bit()).max()?;
                let invalid = corners.flatten().any(|corner| format.is_nan(corner));
                let of_piece = |&[_, far]: &[u128; 2]| {
                    let sign = far & format.sign_bit();
                    Range::unsigned(sign, far.min(sign | most), format.width())
                };
                a.pieces
                    .iter()
                    .map(of_piece)
                    .chain((nan || invalid).then(|| nans(format)))
                    .reduce(Range::join)
            }
            FloatKind::MulAdd | FloatKind::Remainder => None,
            _ => {
                let of_box = |corners: SmallVec<[u128; 4]>| {
                    let keys = corners.iter().map(|&corner| key(to, corner));
                    let valid = corners.iter().all(|&corner| !to.is_nan(corner));
                    Some(between(to, keys.clone().min()?, keys.max()?)).filter(|_| valid)
                };
                corners.map(of_box).chain(nan.then(|| Some(nans(to)))).reduce(|x, y| Some(x?.join(y?)))?
            }
        }
    }

    /// Ranges that hold the operands of a test with this outcome, given ranges that hold them anyway.
    pub fn operands_given(self, truth: bool, operands: [Range; 3]) -> [Option<Range>; 2] {
        let format = self.format;
        let top = format.infinity() as i128;
        let numbers = |low: i128, high: i128| (low <= high).then(|| between(format, low, high));
        match self.kind {
            _ if format.has_explicit_lead() => [None, None],
            FloatKind::IsNan if truth => [Some(nans(format)), None],
            FloatKind::IsNan => [numbers(!top, top), None],
            FloatKind::IsFinite if truth => [numbers(!top + 1, top - 1), None],
            FloatKind::Compare(relation) => {
                let [a, b] = [0, 1].map(|side| Floats::of(format, operands[side]));
                let (Some(x), Some(y)) = (a.hull(format), b.hull(format)) else { return [None, None] };
                // Levels count both zeros as one, so a strict comparison is one level apart.
                let at_least = |least: i128| numbers(if least > 0 { least } else { least - 1 }, top);
                let at_most = |most: i128| numbers(!top, if most < 0 { most - 1 } else { most });
                let gap = i128::from((relation == FloatRelation::Lt) == truth);
                let with_nans = |range: Option<Range>, own: &Floats, other: &Floats| {
                    range
                        .filter(|_| !other.nan)
                        .map(|range| if own.nan { range.join(nans(format)) } else { range })
                };
                match (relation, truth) {
                    (FloatRelation::Eq, false) => [None, None],
                    (FloatRelation::Eq, true) => [y, x]
                        .map(|(low, high)| at_least(level(low))?.meet(at_most(level(high))?, format.width())),
                    (_, true) => [at_most(level(y.1) - gap), at_least(level(x.0) + gap)],
                    (_, false) => [
                        with_nans(at_least(level(y.0) + gap), &a, &b),
                        with_nans(at_most(level(x.1) - gap), &b, &a),
                    ],
                }
            }
            _ => [None, None],
        }
    }
}

impl Floats {
    fn of(format: FloatFormat, range: Range) -> Floats {
        let mut floats = Floats { pieces: SmallVec::new(), nan: false };
        for (near, far) in range.halves(format.width()).into_iter().flatten() {
            let infinity = near & format.sign_bit() | format.infinity();
            floats.nan |= far > infinity;
            floats.pieces.extend((near <= infinity).then_some([near, far.min(infinity)]));
        }
        floats
    }

    /// The least and the greatest key.
    fn hull(&self, format: FloatFormat) -> Option<(i128, i128)> {
        let keys = self.pieces.iter().flatten().map(|&end| key(format, end));
        keys.clone().min().zip(keys.max())
    }
}

/// An integer in the order of the floats, with -0 at -1.
fn key(format: FloatFormat, bits: u128) -> i128 {
    let magnitude = (bits & !format.sign_bit()) as i128;
    if bits & format.sign_bit() == 0 { magnitude } else { !magnitude }
}

/// A key with both zeros at 0.
fn level(key: i128) -> i128 {
    key + i128::from(key < 0)
}

fn between(format: FloatFormat, low: i128, high: i128) -> Range {
    let pattern = |key: i128| format.sign_bit() | !key as u128;
    let positive = (high >= 0).then(|| (low.max(0) as u128, high as u128));
    let negative = (low < 0).then(|| (pattern(high.min(-1)), pattern(low)));
    Range::of_halves([positive, negative], format.width()).expect("the low key is not above the high one")
}

fn nans(format: FloatFormat) -> Range {
    let (first, width) = (format.infinity() + 1, format.width());
    Range::unsigned(first, mask(width - 1), width).join(Range::unsigned(
        format.sign_bit() | first,
        mask(width),
        width,
    ))
}
