//! Keeps a list of writes short: two that have the same cells, or adjacent ones, become one.

use std::rc::Rc;

use super::{Overlap, Stripe, Write, Writes, in_range};
use crate::algebra::{Expr, Kind, Op};
use crate::prove::same;
use crate::simplify::Narrowed;
use crate::walk::Evaluator;

/// A write is not moved back past more than this many others.
const FURTHEST: usize = 48;

impl Evaluator<'_> {
    /// Writes that leave the same contents wherever the facts hold.
    pub(crate) fn tidy(&mut self, facts: Expr, writes: impl IntoIterator<Item = Rc<Write>>) -> Writes {
        self.tidy_onto(facts, Vec::new(), writes)
    }

    /// The same after some that are tidy already.
    pub(crate) fn tidy_onto(
        &mut self,
        facts: Expr,
        mut kept: Writes,
        writes: impl IntoIterator<Item = Rc<Write>>,
    ) -> Writes {
        for original in writes {
            let Some(mut write) = self.simplify_write(facts, &original) else { continue };
            let mut place = kept.len();
            for earlier in (0..kept.len()).rev().take(FURTHEST) {
                if let Some(both) = self.join(facts, &kept[earlier], &write) {
                    kept.remove(earlier);
                    (write, place) = (both, earlier);
                } else if !self.commute(facts, &kept[earlier], &write) {
                    break;
                }
            }
            kept.insert(place, if write == *original { original } else { Rc::new(write) });
        }
        kept
    }

    /// Nothing if it never writes.
    pub(crate) fn simplify_write(&mut self, facts: Expr, write: &Write) -> Option<Write> {
        let mut write = write.clone();
        for depth in 0..write.ranges.len() {
            let outside = facts & in_range(&write.ranges[..depth]);
            let count = self.reasoner.simplify(outside & write.fixed_guard(), write.ranges[depth].1);
            write.ranges[depth].1 = count.as_count();
            if self.reasoner.proves(outside & write.fixed_guard(), count.below(1)) {
                return None;
            }
        }
        if write.ranges.first().is_some_and(|range| range.1.is(1)) {
            return self.simplify_write(facts, &write.slice(0.into()));
        }
        write.guard = self.reasoner.simplify(facts & write.in_range(), write.guard);
        if write.guard.is_false() {
            return None;
        } else if let Some(narrower) = self.narrow_write(facts, &write) {
            return self.simplify_write(facts, &narrower);
        }
        let inside = facts & write.is_active();
        [write.offset, write.value] =
            [write.offset, write.value].map(|part| self.reasoner.simplify(inside, part));
        Some(write)
    }

    fn narrow_write(&mut self, facts: Expr, write: &Write) -> Option<Write> {
        write.ranges.iter().enumerate().find_map(|(depth, &(index, count))| {
            let inner = &write.indices()[depth + 1..];
            let own = write.guard.keeping(|test| test.mentions(index) && !test.mentions_any(inner));
            let outside = facts & in_range(&write.ranges[..depth]);
            let Narrowed { start, end, filter } = self.reasoner.narrow(outside, index, count, own)?;
            let guard = write.guard.keeping(|test| !own.conjuncts().contains(&test)) & filter;
            let mut narrower = Write { guard, ..write.clone() }.map(|part| part.with(index, index + start));
            narrower.ranges[depth] = (index, end - start);
            Some(narrower)
        })
    }

    fn commute(&mut self, facts: Expr, a: &Write, b: &Write) -> bool {
        let target = self.program.target;
        let misses = |a: &Write, b: &Write| {
            b.kind != Kind::Everything && !a.may_touch(Stripe::of(b.offset, b.kind, target), target)
        };
        if misses(a, b) || misses(b, a) {
            return true;
        }
        let b = b.renamed(&[]);
        let is_whole = a.kind == Kind::Everything || b.kind == Kind::Everything;
        let apart =
            if is_whole { false.into() } else { self.are_apart((a.offset, a.kind), (b.offset, b.kind)) };
        self.reasoner.proves(facts, (a.is_active() & b.is_active()).implies(apart))
    }

    pub(crate) fn overlap_of(&mut self, facts: Expr, write: &Write) -> Overlap {
        let other = write.renamed(&[]);
        let meet = write.is_active()
            & other.is_active()
            & !self.are_apart((write.offset, write.kind), (other.offset, other.kind));
        let indices = write.indices().into_iter().zip(other.indices());
        if self.reasoner.proves(facts, meet.implies(Expr::all(indices.map(|(a, b)| a.equals(b))))) {
            Overlap::Never
        } else if self
            .reasoner
            .proves(facts, meet.implies(write.offset.equals(other.offset) & same(write.value, other.value)))
        {
            Overlap::Harmless
        } else {
            Overlap::Ordered
        }
    }

    /// One write that does what these two do.
    fn join(&mut self, facts: Expr, first: &Write, second: &Write) -> Option<Write> {
        let target = self.program.target;
        if first.kind != second.kind
            || !first.may_touch(Stripe::of(second.offset, second.kind, target), target)
                && first.ranges.len() + second.ranges.len() == 0
        {
            return None;
        } else if first.ranges.is_empty() && second.ranges.is_empty() {
            let is_same_place = first.offset == second.offset && first.stripes == second.stripes;
            (is_same_place && (first.kind != Kind::Everything || first.value == second.value))
                .then_some(())?;
            let value = second.guard.choose(second.value, first.value);
            return self
                .simplify_write(facts, &Write { guard: first.guard | second.guard, value, ..first.clone() });
        }
        match first.ranges.len() >= second.ranges.len() {
            true => self.join_ranges(facts, first, second, true),
            false => self.join_ranges(facts, second, first, false),
        }
        .or_else(|| self.generalise(facts, first, second))
        .or_else(|| self.generalise(facts, second, first))
    }

    /// Where `special` is what `general` would do in a case that it does not cover.
    fn generalise(&mut self, facts: Expr, special: &Write, general: &Write) -> Option<Write> {
        let (case, others) = (special.fixed_guard(), general.fixed_guard());
        (special.ranges.len() == general.ranges.len() && self.reasoner.proves(facts, !(case & others)))
            .then_some(())?;
        let bare = Write {
            guard: general.guard.keeping(|test| !others.conjuncts().contains(&test)),
            ..general.clone()
        };
        let [a, b] = [special, &bare.renamed(&special.indices())]
            .map(|write| self.simplify_write(facts & case, write));
        let overlap = special.overlap.max(general.overlap);
        let is_same = a.zip(b).is_some_and(|(a, b)| a.parts().eq(b.parts()));
        is_same.then(|| self.simplify_write(facts, &Write { overlap, ..bare.guarded(case | others) }))?
    }

    /// Counts the cells of `other` by the outermost index of `frame`, which may have one index more.
    fn join_ranges(
        &mut self,
        facts: Expr,
        frame: &Write,
        other: &Write,
        is_frame_first: bool,
    ) -> Option<Write> {
        let ((index, count), indices) = (frame.ranges[0], frame.indices());
        let mut other = other.renamed(
            indices.get(indices.len().checked_sub(other.ranges.len()).filter(|&extra| extra <= 1)?..)?,
        );
        if other.ranges.len() < indices.len() {
            other.ranges.insert(0, (index, 1.into()));
        }
        let is_slice = other.ranges[0].1.is(1);
        let gap = other.offset - if is_slice { frame.offset.with(index, 0.into()) } else { frame.offset };
        let by_stride = frame.offset.affine(index).and_then(|(stride, _)| gap.divide_exactly(stride));
        let shift = by_stride.filter(|shift| !shift.mentions_any(&indices)).or(is_slice.then_some(count))?;
        let (length, when) = (other.ranges[0].1, other.fixed_guard() & other.ranges[0].1.at_least(1));
        let other = other.map(|part| part.with(index, index - shift));
        let (in_frame, in_other) = (index.is_index_below(count), (index - shift).is_index_below(length));
        let there = facts & in_other & other.guard & in_range(&other.ranges[1..]);
        let counts = frame.ranges[1..].iter().zip(&other.ranges[1..]).map(|(a, b)| a.1.equals(b.1));
        self.reasoner.proves(facts & in_other & other.guard, Expr::all(counts)).then_some(())?;
        self.reasoner.proves(there, frame.offset.equals(other.offset)).then_some(())?;

        let framed = frame.fixed_guard() & count.at_least(1);
        let start = if self.reasoner.proves(facts & when, shift.at_least(0)) {
            0.into()
        } else {
            self.reasoner.proves(facts & framed, shift.below(1)).then_some(shift)?
        };
        let end = if self.reasoner.proves(facts & when, count.at_least(shift + length)) {
            count
        } else {
            self.reasoner.proves(facts & framed, (shift + length).at_least(count)).then(|| shift + length)?
        };
        let inside = facts & (index - start).is_index_below(end - start) & in_range(&frame.ranges[1..]);
        let mut sides = [(in_frame & frame.guard, frame.value), (in_other & other.guard, other.value)];
        if !is_frame_first {
            sides.reverse();
        }
        let (guard, value) = self.one_formula(inside, index, [frame, &other], sides)?;
        let mut both = Write { guard, value, ..frame.clone() }.map(|part| part.with(index, index + start));
        both.ranges[0] = (index, end - start);
        let mut both = self.simplify_write(facts, &both)?;
        both.overlap = self.overlap_of(facts, &both);
        let goes_on = is_frame_first && self.reasoner.proves(facts & when, shift.at_least(count));
        (both.overlap == Overlap::Never || goes_on).then_some(both)
    }

    /// A guard and a value for an earlier and a later write, unless these would have to test the index.
    fn one_formula(
        &mut self,
        inside: Expr,
        index: Expr,
        writes: [&Write; 2],
        sides: [(Expr, Expr); 2],
    ) -> Option<(Expr, Expr)> {
        let [(early, old), (late, new)] = sides;
        let shared = |test| writes.iter().all(|write| write.guard.conjuncts().contains(&test));
        for write in writes {
            let guard = write.guard.keeping(|test| test.mentions_any(&writes[0].indices()) || shared(test));
            if self.reasoner.proves(inside, same(guard, early | late))
                && self.reasoner.agree(inside, late, write.value, new)
                && self.reasoner.agree(inside & !late, early, write.value, old)
            {
                return Some((guard, write.value));
            }
        }
        let [early, late] = [early, late].map(|side| self.reasoner.simplify(inside, side));
        let is_own = |test: &Expr| {
            !test.mentions(index)
                || test
                    .as_margin()
                    .or(test.applied(Op::IsZero).map(|[gap]| gap))
                    .is_none_or(|gap| gap.affine(index).is_none())
        };
        let are_clean = [early, late].iter().all(|side| side.conjuncts().iter().all(is_own));
        are_clean.then(|| (early | late, late.choose(new, old)))
    }
}
