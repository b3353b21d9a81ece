//! The value of a term under a model. This file defines what each node means.

use crate::rewrite::NumberTable;
use crate::word::{self, mask};
use crate::{Model, Node, Rational, Sort, Term, Terms};
use rustc_hash::FxHashMap;
use symeval_work::{Work, count};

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
    /// The value of an integer or real term is an index into this.
    numbers: NumberTable,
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

    /// The value of an integer or real term.
    pub fn number(&mut self, term: Term) -> Rational {
        let index = self.eval(term);
        self.memo.numbers.get(index as u32).clone()
    }

    /// The value of a Boolean or a bit-vector.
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
            Node::Variable(_) if !self.terms.sort(term).is_number() => Ok(self.model.variable(term)),
            _ => self.memo.values.get(&term).copied().ok_or(term),
        }
    }

    /// Records the term's value, or names an operand that is needed first.
    fn step(&mut self, term: Term) -> Result<u128, Term> {
        count(Work::TermVisit, 1);
        let value = match self.terms.node(term) {
            Node::Read { array, index, count } => {
                let (start, width) = (self.known(index)?, self.terms.element_width(array));
                let place = |step: u32| start.wrapping_add(step.into()) & mask(self.terms.width(index));
                (0..count)
                    .fold(0, |word, step| word | self.model.element(array, place(step)) << (step * width))
            }
            Node::Below(a, b) => (self.known_number(a)? < self.known_number(b)?).into(),
            Node::Cast(a) if !self.terms.sort(term).is_number() => {
                word::wrap(self.known_number(a)?.numerator(), self.terms.width(term))
            }
            Node::Variable(_)
            | Node::Number(_)
            | Node::Arithmetic(..)
            | Node::Cast(_)
            | Node::RealOf(..)
            | Node::ValueOf { .. } => {
                let number = self.compute_number(term)?;
                self.memo.numbers.index_of(number).into()
            }
            _ => self.terms.apply(term, |operand| self.known(operand))?,
        };
        self.memo.values.insert(term, value);
        Ok(value)
    }

    fn known_number(&self, term: Term) -> Result<&Rational, Term> {
        Ok(self.memo.numbers.get(self.known(term)? as u32))
    }

    fn compute_number(&self, term: Term) -> Result<Rational, Term> {
        count(Work::Rational, 2);
        let sort = self.terms.sort(term);
        Ok(match self.terms.node(term) {
            Node::Number(index) => self.terms.numbers.get(index).clone(),
            Node::Arithmetic(op, a, b) => op.apply(sort, self.known_number(a)?, self.known_number(b)?),
            Node::RealOf(format, a) => format.as_written(self.known(a)?).unwrap_or_default(),
            Node::Cast(a) if sort == Sort::Int => self.known_number(a)?.floor().into(),
            Node::Cast(a) => self.known_number(a)?.clone(),
            Node::ValueOf { signed, operand } => {
                word::integer(self.known(operand)?, self.terms.width(operand), signed).into()
            }
            _ => self.model.number(term),
        })
    }
}

impl Terms {
    /// The value of an operation on Booleans and bit-vectors, from the values of the operands it needs.
    #[inline]
    pub fn apply<E>(&self, term: Term, mut of: impl FnMut(Term) -> Result<u128, E>) -> Result<u128, E> {
        count(Work::TermEvaluation, 1);
        let width = self.width(term);
        Ok(match self.node(term) {
            Node::Constant(low, high) => u128::from(high) << 64 | u128::from(low),
            Node::Variable(_) | Node::Read { .. } => panic!("an input takes its value from a model"),
            Node::Number(_)
            | Node::Arithmetic(..)
            | Node::Below(..)
            | Node::Cast(_)
            | Node::RealOf(..)
            | Node::ValueOf { .. } => panic!("numbers need an evaluator"),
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
