//! A formula for a large table that a loop has filled, so that a read at a symbolic offset is not a choice
//! among all its elements.

use symeval_term::word::mask;
use symeval_term::{BitOp, Term, Terms};

use super::page::Datum;
use crate::value::Value;

/// A smaller table is easier for the solver as it is.
const SMALLEST: usize = 256;
const LONGEST_PERIOD: usize = 64;

/// Each starts at an offset and lasts until the next. `None` is left to the object's base.
pub(super) type Runs = [(u64, Option<Datum>)];

/// The element at an offset up to `last`, if the elements rise in equal steps.
pub(super) fn progression(
    terms: &mut Terms,
    runs: &Runs,
    offset: Term,
    last: u64,
    size: u32,
) -> Option<Term> {
    (runs.len() >= SMALLEST && size <= 8).then_some(())?;
    let bits = |at: usize| match runs[at].1? {
        Datum { value: Value::Bits(bits), unset: None } => Some(bits),
        _ => None,
    };
    let (width, spacing) = (size * 8, runs[1].0 - runs[0].0);
    let rise = |at: usize| Some(u128::from(bits(at)?.wrapping_sub(bits(at - 1)?)) & mask(width));
    let step = rise(1)?;
    let is_even = (1..runs.len()).all(|at| runs[at].0 - runs[at - 1].0 == spacing && rise(at) == Some(step));
    (is_even && last - runs[runs.len() - 1].0 < spacing).then_some(())?;
    let inside = terms.binary_with(BitOp::Sub, offset, runs[0].0.into());
    let index = terms.binary_with(BitOp::UDiv, inside, spacing.into());
    let index = terms.resize(index, width, false);
    let total = terms.binary_with(BitOp::Mul, index, step);
    Some(terms.binary_with(BitOp::Add, total, bits(0)?.into()))
}

/// If the runs repeat up to `last`: the offset of the same element in the first period, and that period.
pub(super) fn period<'r>(
    terms: &mut Terms,
    runs: &'r Runs,
    offset: Term,
    last: u64,
) -> Option<(Term, &'r Runs)> {
    (runs.len() >= SMALLEST).then_some(())?;
    let (count, bytes) =
        (2..=LONGEST_PERIOD).map(|count| (count, runs[count].0 - runs[0].0)).find(|&(count, bytes)| {
            runs.iter().zip(&runs[count..]).all(|(run, next)| (run.0 + bytes, run.1) == *next)
                && last - runs[runs.len() - count].0 < bytes
        })?;
    let inside = terms.binary_with(BitOp::Sub, offset, runs[0].0.into());
    let inside = terms.binary_with(BitOp::URem, inside, bytes.into());
    Some((terms.binary_with(BitOp::Add, inside, runs[0].0.into()), &runs[..count]))
}
