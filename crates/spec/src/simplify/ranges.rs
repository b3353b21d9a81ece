//! Turns tests of an index into the ends of its range. This is also how iteration counts are solved for.

use crate::algebra::{Expr, Op};
use crate::prove::Reasoner;

/// The indices from `start` up to `end` that pass `filter`.
pub struct Narrowed {
    pub start: Expr,
    pub end: Expr,
    pub filter: Expr,
}

impl Reasoner {
    /// Nothing if no part of the filter bounds the index.
    pub fn narrow(&mut self, facts: Expr, index: Expr, count: Expr, filter: Expr) -> Option<Narrowed> {
        let mut narrowed = Narrowed { start: 0.into(), end: count, filter: true.into() };
        for test in filter.conjuncts() {
            let mut margins = Vec::new();
            if let Some([gap]) = test.applied(Op::IsZero) {
                margins.extend([gap.at_least(0), (-gap).at_least(0)].into_iter().filter_map(Expr::as_margin));
            } else if let Some([gap]) =
                (!test).applied(Op::IsZero).filter(|[gap]| gap.affine(index).is_some())
            {
                let inside = facts & index.is_index_below(count);
                let side = [gap, -gap]
                    .into_iter()
                    .find(|side| side.mentions(index) && self.proves(inside, side.at_least(0)));
                margins.extend(side.and_then(|side| Expr::from(0).below(side).as_margin()));
            }
            margins.extend(test.as_margin());
            let ends: Option<Vec<_>> =
                margins.into_iter().map(|margin| self.threshold(facts, index, margin)).collect();
            let Some(ends) = ends.filter(|ends| !ends.is_empty()) else {
                narrowed.filter = narrowed.filter & test;
                continue;
            };
            for (at, rises) in ends {
                match rises {
                    true => narrowed.start = narrowed.start.extreme(at, true),
                    false => narrowed.end = lesser(narrowed.end, at),
                }
            }
        }
        (narrowed.filter != filter).then_some(narrowed)
    }

    /// The index from which a margin is at least zero and `true`, or from which it no longer is and `false`.
    pub fn threshold(&mut self, facts: Expr, index: Expr, margin: Expr) -> Option<(Expr, bool)> {
        let (slope, start) = margin.affine(index)?;
        if self.proves(facts, slope.at_least(1)) {
            Some(((slope - 1 - start).floor_quotient(slope), true))
        } else {
            self.proves(facts, slope.below(0)).then(|| (start.floor_quotient(-slope) + 1, false))
        }
    }

    /// The first index at which a test holds, if there is sure to be one and a formula gives it.
    pub fn first_index(&mut self, facts: Expr, index: Expr, test: Expr) -> Option<Expr> {
        let Narrowed { start, end, filter } = self.narrow(facts, index, Expr::infinity(), test)?;
        (filter.is_true() && (end.is_infinity() || self.proves(facts, start.below(end)))).then_some(start)
    }
}

/// Of the end of a range, which may be infinite, and a number.
pub fn lesser(end: Expr, other: Expr) -> Expr {
    if end.is_infinity() { other } else { end.extreme(other, false) }
}
