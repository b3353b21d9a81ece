//! The value of a term under a model. This file defines what each node means.

use crate::word::{self, mask};
use crate::{Model, Node, Term, Terms};
use rustc_hash::FxHashMap;

/// Evaluates terms under one model, each shared part once.
pub struct Evaluator<'a> {
    terms: &'a Terms,
    model: &'a Model,
    memo: Memo,
}

/// What an [`Evaluator`] has worked out, apart from its borrows. Valid for the same model only.
#[derive(Default)]
pub struct Memo {
    values: FxHashMap<Term, u128>,
    pending: Vec<Term>,
}

impl<'a> Evaluator<'a> {
    pub fn resume(terms: &'a Terms, model: &'a Model, memo: Memo) -> Evaluator<'a> {
        Evaluator { terms, model, memo }
    }

    pub fn suspend(self) -> Memo {
        self.memo
    }

    pub fn holds(&mut self, condition: Term) -> bool {
        self.eval(condition) != 0
    }

    pub fn eval(&mut self, root: Term) -> u128 {
        let mut term = root;
        loop {
            match self.known(term).or_else(|_| self.step(term)) {
                Ok(value) => match self.memo.pending.pop() {
                    Some(parent) => term = parent,
                    None => return value,
                },
                Err(operand) => {
                    self.memo.pending.push(term);
                    term = operand;
                }
            }
        }
    }

    #[inline]
    fn known(&self, term: Term) -> Result<u128, Term> {
        match self.terms.node(term) {
            Node::Constant(low, high) => Ok(u128::from(high) << 64 | u128::from(low)),
            Node::Variable(_) => Ok(self.model.variable(term)),
            _ => self.memo.values.get(&term).copied().ok_or(term),
        }
    }

    /// Records the term's value, or names an operand that is needed first.
    fn step(&mut self, term: Term) -> Result<u128, Term> {
        let value = match self.terms.node(term) {
            Node::Read { array, index, count } => {
                let (start, width) = (self.known(index)?, self.terms.element_width(array));
                let place = |step: u32| start.wrapping_add(step.into()) & mask(self.terms.width(index));
                (0..count)
                    .fold(0, |word, step| word | self.model.element(array, place(step)) << (step * width))
            }
            _ => self.terms.apply(term, |operand| self.known(operand))?,
        };
        self.memo.values.insert(term, value);
        Ok(value)
    }
}

impl Terms {
    /// The value of a term that is not an input, from the values of the operands that it needs.
    #[inline]
    pub fn apply<E>(&self, term: Term, mut of: impl FnMut(Term) -> Result<u128, E>) -> Result<u128, E> {
        let width = self.width(term);
        Ok(match self.node(term) {
            Node::Constant(low, high) => u128::from(high) << 64 | u128::from(low),
            Node::Variable(_) | Node::Read { .. } => panic!("an input takes its value from a model"),
            Node::Not(a) => of(a)? ^ 1,
            Node::And(a, b) => (of(a)? != 0 && of(b)? != 0).into(),
            Node::Ite(condition, a, b) => {
                let chosen = if of(condition)? != 0 { a } else { b };
                of(chosen)?
            }
            Node::Eq(a, b) => (of(a)? == of(b)?).into(),
            Node::Less { signed, left, right } => {
                word::less(signed, self.width(left), of(left)?, of(right)?).into()
            }
            Node::Binary(op, a, b) => word::binary(op, width, of(a)?, of(b)?),
            Node::SignedOverflow(op, a, b) => word::signed_overflow(op, self.width(a), of(a)?, of(b)?).into(),
            Node::Extend { signed: false, operand } => of(operand)?,
            Node::Extend { signed: true, operand } => {
                word::signed(of(operand)?, self.width(operand)) as u128 & mask(width)
            }
            Node::Extract { low, operand } => of(operand)? >> low & mask(width),
            Node::Concat(high, low) => of(high)? << self.width(low) | of(low)?,
            Node::Float(function, [a, b, c]) => function.apply([of(a)?, of(b)?, of(c)?]),
        })
    }
}
