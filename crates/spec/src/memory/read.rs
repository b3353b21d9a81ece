//! Reads a cell through the writes that may have reached it.

use super::{Memory, Overlap, Stripe, Write, are_alike, row_of, unset};
use crate::algebra::{Datum, Expr, Fold, Kind, Node, Op, Substitution};
use crate::walk::{Evaluator, Outcome};

impl Evaluator<'_> {
    pub(crate) fn read(
        &mut self,
        facts: Expr,
        memory: &Memory,
        object: Expr,
        offset: Expr,
        kind: Kind,
    ) -> Outcome<Expr> {
        let (mut missed, mut hits, mut bottom) = (facts, Vec::new(), None);
        let stripe = Stripe::of(offset, kind, self.program.target);
        for write in memory.writes(object).iter().filter(|write| write.may_touch(stripe, self.program.target))
        {
            let (hit, value) = self.meets(missed, write, offset, kind)?;
            let hit = self.reasoner.simplify(missed, hit);
            match hit.as_truth() {
                Some(false) => {}
                Some(true) => {
                    bottom = Some(value);
                    break;
                }
                None => {
                    hits.push((hit, value));
                    missed = missed & !hit;
                }
            }
        }
        let bottom = bottom
            .map_or_else(|| self.objects.initial(self.program, self.entry, object, offset, kind), Ok)?;
        let value = hits.into_iter().rfold(bottom, |older, (hit, value)| hit.choose(value, older));
        Ok(self.reasoner.simplify(facts, value))
    }

    /// When a write reaches a cell, and what it leaves there.
    fn meets(&mut self, facts: Expr, write: &Write, offset: Expr, kind: Kind) -> Outcome<(Expr, Expr)> {
        if write.kind == Kind::Everything {
            return Ok((write.guard, cell_of(write.value, offset, kind)?));
        }
        let (write, size) = (&write.renamed(&[]), kind.bytes(self.program.target));
        let (modulus, residue) = (offset - write.offset).congruence();
        let is_aligned = are_alike(write.kind, kind) && residue % size == 0 && modulus % size == 0;
        if !is_aligned || !write.ranges.is_empty() {
            let apart = self.are_apart((offset, kind), (write.offset, write.kind));
            if self.reasoner.proves(facts & write.is_active(), apart) {
                return Ok((false.into(), write.value));
            } else if !is_aligned {
                return Err("memory that is written as one type and read as another".into());
            }
        }
        let (hit, value) = self.invert(facts, write, offset);
        Ok((hit, converted(value, write.kind, kind)))
    }

    /// That two cells share no byte.
    pub(crate) fn are_apart(&self, (a, first): (Expr, Kind), (b, second): (Expr, Kind)) -> Expr {
        let kinds = (first, second);
        let (first, second) = (first.bytes(self.program.target), second.bytes(self.program.target));
        let (modulus, residue) = (a - b).congruence();
        if let (rows, gap) = row_of(a - b)
            && !rows.is(0)
        {
            return !rows.equals(0) | self.are_apart((gap, kinds.0), (0.into(), kinds.1));
        }
        if !(Stripe { modulus: 0, residue: 0, size: second }).meets(Stripe { modulus, residue, size: first })
        {
            return true.into();
        }
        let is_aligned = first == second && modulus % first == 0 && residue % first == 0;
        if is_aligned { !a.equals(b) } else { b.at_least(a + first) | a.at_least(b + second) }
    }

    /// Solves for the indices at which a write reaches an offset.
    fn invert(&mut self, facts: Expr, write: &Write, offset: Expr) -> (Expr, Expr) {
        let (rows, gap) = row_of(write.offset - offset);
        let reaches = write.is_active() & rows.equals(0) & gap.equals(0);
        let Some(&(index, count)) = write.ranges.first() else { return (reaches, write.value) };
        if let Some(solution) = guess_indices(write, offset)
            && (write.overlap == Overlap::Never || write.ranges.len() == 1)
            && self
                .reasoner
                .proves(facts, reaches.implies(Expr::all(solution.iter().map(|pair| pair.0.equals(pair.1)))))
        {
            let mut solution = Substitution::of(solution);
            return (solution.apply(reaches), solution.apply(write.value));
        }
        let (hit, value) = self.invert(facts & index.is_index_below(count), &write.slice(index), offset);
        (hit.search(Fold::Exists, index, count), value.with(index, hit.search(Fold::Last, index, count)))
    }
}

/// By dividing the offset by each index's stride, the one that is likeliest to be largest first.
pub fn guess_indices(write: &Write, offset: Expr) -> Option<Vec<(Expr, Expr)>> {
    let (indices, mut start, mut strides) = (write.indices(), write.offset, Vec::new());
    for &index in &indices {
        let (stride, rest) =
            start.affine(index).filter(|(stride, _)| !stride.is(0) && !stride.mentions_any(&indices))?;
        strides.push((index, stride));
        start = rest;
    }
    strides.sort_by_key(|(_, stride)| (stride.polynomial().degree(), stride.abs().as_number()));
    let mut rest = offset - start;
    let solve = |(position, &(index, stride)): (usize, &(Expr, Expr))| {
        let whole = rest.divide_polynomial(stride).0;
        let number = if position == 0 {
            rest.divide_exactly(stride).unwrap_or_else(|| rest.floor_quotient(stride))
        } else {
            whole
        };
        rest = rest - number * stride;
        (index, number)
    };
    Some(strides.iter().enumerate().rev().map(solve).collect())
}

/// The same bits as another kind that is like the first.
pub fn converted(value: Expr, from: Kind, to: Kind) -> Expr {
    match to {
        Kind::Int(ty) if from != to => value.wrapped(ty),
        _ => value,
    }
}

/// One cell of what a write to every byte leaves.
pub fn cell_of(contents: Expr, offset: Expr, kind: Kind) -> Outcome<Expr> {
    Ok(match *contents.node() {
        Node::Apply(Op::Unset(_), _) => unset(kind),
        Node::Polynomial(_) => Datum::zero(kind).expr(),
        _ if kind == Kind::Pointer => return Err("pointers in an array that a loop or a call changes".into()),
        _ => contents.cell(offset, kind),
    })
}
