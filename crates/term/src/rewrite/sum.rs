//! Sums in a canonical linear form.
//!
//! A sum is a chain `((c1*x1 + c2*x2) + ...) + k` with the atoms in order of age. Adding a new atom
//! therefore keeps the old chain as a shared prefix. A chain that reaches [`MOST_SUMMANDS`] is closed:
//! from then on it counts as one atom, which bounds the work of every addition.

use crate::word::mask;
use crate::{BitOp, Node, Rule, Term, Terms};
use smallvec::SmallVec;
use std::collections::BTreeMap;

const MOST_SUMMANDS: u8 = 16;

/// Atoms with non-zero coefficients, oldest first, and a constant.
#[derive(Default)]
pub(super) struct Sum {
    pub summands: SmallVec<[(Term, u128); 4]>,
    pub constant: u128,
}

impl Terms {
    /// The atoms of a sum with their coefficients, oldest first, and its constant, modulo `2^width`.
    pub fn linear(&self, term: Term) -> (Vec<(Term, u128)>, u128) {
        let mask = mask(self.width(term));
        let (mut atoms, mut constant) = (Vec::new(), 0u128);
        // Youngest first, so that a shared part is opened once, with its whole coefficient.
        let mut pending = BTreeMap::from([(term, 1u128)]);
        while let Some((term, factor)) = pending.pop_last() {
            let mut push = |term, factor| {
                let total = pending.entry(term).or_insert(0);
                *total = total.wrapping_add(factor) & mask;
            };
            if factor == 0 {
                continue;
            } else if let Some(value) = self.constant(term) {
                constant = constant.wrapping_add(value.wrapping_mul(factor));
            } else if let Some((operand, coefficient)) = self.as_binary_with(BitOp::Mul, term) {
                push(operand, factor.wrapping_mul(coefficient));
            } else if let Node::Binary(BitOp::Add, a, b) = self.node(term) {
                push(a, factor);
                push(b, factor);
            } else {
                atoms.push((term, factor));
            }
        }
        atoms.reverse();
        (atoms, constant & mask)
    }

    /// The term without the constant of its sum, and that constant.
    pub fn split_offset(&self, term: Term) -> (Term, u128) {
        self.as_binary_with(BitOp::Add, term).unwrap_or((term, 0))
    }

    /// `a + factor * b`.
    pub(super) fn add_scaled(&mut self, a: Term, b: Term, factor: u128) -> Term {
        let width = self.width(a);
        let result = match self.constant(b) {
            Some(value) => {
                let (base, offset) = self.split_offset(a);
                self.with_offset(base, offset.wrapping_add(value.wrapping_mul(factor)))
            }
            None => self.build_sum(&self.sum_of(&[(a, 1), (b, factor)]), width),
        };
        self.by(Rule::SumNormalises, result)
    }

    pub(super) fn scale(&mut self, a: Term, factor: u128) -> Term {
        let result = self.build_sum(&self.sum_of(&[(a, factor)]), self.width(a));
        self.by(Rule::ScaleDistributes, result)
    }

    /// The linear form of a weighted sum of terms. Closed chains stay atoms.
    pub(super) fn sum_of(&self, parts: &[(Term, u128)]) -> Sum {
        let mask = mask(self.width(parts[0].0));
        let mut sum = Sum::default();
        for &(term, factor) in parts {
            let (mut rest, offset) = self.split_offset(term);
            let offset = self.constant(term).unwrap_or(offset);
            sum.constant = sum.constant.wrapping_add(offset.wrapping_mul(factor)) & mask;
            let mut push = |summand| {
                let (atom, coefficient) = self.as_binary_with(BitOp::Mul, summand).unwrap_or((summand, 1));
                sum.summands.push((atom, coefficient.wrapping_mul(factor) & mask));
            };
            while let Some((front, last)) = self.as_open_chain(rest) {
                push(last);
                rest = front;
            }
            if self.constant(rest).is_none() {
                push(rest);
            }
        }
        sum.summands.sort_unstable_by_key(|&(atom, _)| atom);
        sum.summands.dedup_by(|next, kept| {
            let alike = next.0 == kept.0;
            if alike {
                kept.1 = kept.1.wrapping_add(next.1) & mask;
            }
            alike
        });
        sum.summands.retain(|&mut (_, coefficient)| coefficient != 0);
        sum
    }

    pub(super) fn build_sum(&mut self, sum: &Sum, width: u32) -> Term {
        let (mut chain, mut constant) = (None, sum.constant);
        for &(atom, coefficient) in &sum.summands {
            let summand = if coefficient == 1 {
                atom
            } else {
                let coefficient = self.bits(width, coefficient);
                self.plain_binary(BitOp::Mul, atom, coefficient)
            };
            // Known bits can turn a product, or the chain so far, into a constant.
            let longer = match chain {
                Some(front) if self.constant(summand).is_none() => {
                    self.plain_binary(BitOp::Add, front, summand)
                }
                _ => summand,
            };
            match self.constant(longer) {
                Some(value) => {
                    constant = constant.wrapping_add(value);
                    chain = chain.filter(|_| self.constant(summand).is_some());
                }
                None => chain = Some(longer),
            }
        }
        match chain {
            Some(chain) => self.with_offset(chain, constant),
            None => self.bits(width, constant),
        }
    }

    fn with_offset(&mut self, base: Term, offset: u128) -> Term {
        let width = self.width(base);
        if offset & mask(width) == 0 {
            return base;
        }
        let offset = self.bits(width, offset);
        self.plain_binary(BitOp::Add, base, offset)
    }

    fn as_open_chain(&self, term: Term) -> Option<(Term, Term)> {
        match self.node(term) {
            Node::Binary(BitOp::Add, front, last) if self.parts(term) < MOST_SUMMANDS => Some((front, last)),
            _ => None,
        }
    }

    pub(super) fn count_summands(&self, front: Term) -> u8 {
        if self.as_open_chain(front).is_some() { self.parts(front) + 1 } else { 2 }
    }
}
