//! The numbers in shapes: a few constants for each location, and then ranges that widen to thresholds.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::State;
use symeval_exec::parts::{ObjectKind, signed};
use symeval_ir::{Inst, Operand, Origin, Program, Scalar};
use symeval_term::{Range, Relation, Sort, Term, Terms};

/// After this many widenings of one shape, a bound that still moves is dropped.
const MOST_WIDENINGS: u32 = 32;

/// An object's kind and an offset, or a routine's kind and a register.
pub(crate) type Location = (ObjectKind, u64);

pub(crate) struct Numbers {
    most_constants: usize,
    constants: FxHashMap<Location, FxHashSet<u64>>,
    /// The constants that the user's code compares with, and their neighbours.
    thresholds: BTreeSet<i128>,
    variables: FxHashMap<(usize, Sort), Term>,
}

impl Numbers {
    pub fn new(program: &Program, most_constants: usize) -> Numbers {
        let mut thresholds = BTreeSet::from([-1, 0, 1]);
        let users = program.functions.iter().filter(|function| function.origin == Origin::User);
        let blocks = users.flat_map(|function| &function.body).flat_map(|body| &body.blocks);
        for statement in blocks.flat_map(|block| &block.statements) {
            let Inst::Compare { ty: Scalar::Int(width), left, right, .. } = statement.inst else { continue };
            for operand in [left, right] {
                let Operand::Const(bits) = operand else { continue };
                let readings = [i128::from(bits), signed(bits, u32::from(width).min(64)).into()];
                thresholds.extend(readings.into_iter().flat_map(|value| value - 1..=value + 1));
            }
        }
        Numbers {
            most_constants,
            constants: FxHashMap::default(),
            thresholds,
            variables: FxHashMap::default(),
        }
    }

    /// Whether a constant stays one. Zero always does, since it may be a null pointer.
    pub fn keeps(&mut self, location: Location, bits: u64) -> bool {
        if bits == 0 {
            return true;
        }
        let seen = self.constants.entry(location).or_default();
        if seen.len() <= self.most_constants {
            seen.insert(bits);
        }
        seen.len() <= self.most_constants
    }

    /// Whether a location may stay tied to another that differs from it by this constant.
    pub fn keeps_distance(&mut self, (kind, at): Location, distance: u128) -> bool {
        u64::try_from(distance).is_ok_and(|distance| self.keeps((kind, !at), distance))
    }

    /// Whether a range is better split into its constants.
    pub fn are_few(&self, range: Range) -> bool {
        range.high < (self.most_constants as u128 / 3).min(4)
    }

    /// The name of a shape's number. All shapes share the names, so that equal ones compare equal.
    pub fn variable(&mut self, terms: &mut Terms, index: usize, sort: Sort) -> Term {
        *self.variables.entry((index, sort)).or_insert_with(|| terms.variable(sort))
    }

    /// A range around both, in which each bound that moves goes on to the next threshold.
    pub fn widen(&self, old: Range, new: Range, width: u32, widenings: u32) -> Range {
        let (mut wide, full) = (old.join(new), Range::full(width));
        let is_patient = widenings < MOST_WIDENINGS;
        let below = |bound: i128| self.thresholds.range(..=bound).next_back().copied().filter(|_| is_patient);
        let above = |bound: i128| self.thresholds.range(bound..).next().copied().filter(|_| is_patient);
        if wide.signed_low < old.signed_low {
            wide.signed_low = below(wide.signed_low).unwrap_or(i128::MIN).max(full.signed_low);
        }
        if wide.signed_high > old.signed_high {
            wide.signed_high = above(wide.signed_high).unwrap_or(i128::MAX).min(full.signed_high);
        }
        if wide.low < old.low {
            wide.low = i128::try_from(wide.low).ok().and_then(below).map_or(0, |low| low as u128);
        }
        if wide.high > old.high {
            let high = i128::try_from(wide.high).ok().and_then(above);
            wide.high = high.map_or(full.high, |high| full.high.min(high as u128));
        }
        wide
    }
}

/// Tighter than the path's own range for a term, which looks only a few operands deep.
pub(crate) fn range_of(terms: &Terms, state: &State, term: Term) -> Range {
    let mut ranges: FxHashMap<Term, Range> = FxHashMap::default();
    for part in terms.reachable([term]) {
        let (known, width) = (state.path.range(terms, part), terms.width(part));
        let of = |operand| ranges.get(&operand).copied().unwrap_or_else(|| terms.range(operand));
        ranges.insert(part, terms.transfer(terms.node(part), width, of).meet(known, width).unwrap_or(known));
    }
    ranges.get(&term).copied().unwrap_or_else(|| terms.range(term))
}

pub(crate) fn assume_range(terms: &mut Terms, state: &mut State, term: Term, range: Range) {
    let Sort::Bits(width) = terms.sort(term) else { return };
    let bounds = [
        (Relation::ULe, range.low, range.high),
        (Relation::SLe, range.signed_low as u128, range.signed_high as u128),
    ];
    for (relation, low, high) in bounds {
        let (low, high) = (terms.bits(width, low), terms.bits(width, high));
        for bound in [terms.compare(relation, low, term), terms.compare(relation, term, high)] {
            state.path.assume(terms, bound);
        }
    }
}
