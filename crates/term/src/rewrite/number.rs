//! Integers and reals. Only constants are folded here: the solver's polynomials are their normal form.

use crate::{FloatFormat, Node, NumberOp, Rational, Sort, Term, Terms, word};
use dashu_int::ops::{BitTest, SquareRoot, UnsignedAbs};
use rustc_hash::FxHashMap;

impl Terms {
    /// A constant of sort `Int`, which must be whole, or of sort `Real`.
    pub fn number(&mut self, sort: Sort, value: Rational) -> Term {
        assert!(sort == Sort::Real || sort == Sort::Int && value.is_int(), "{value} is no {sort:?}");
        let index = self.numbers.index_of(value);
        self.intern(Node::Number(index), sort)
    }

    pub fn as_number(&self, term: Term) -> Option<&Rational> {
        match self.node(term) {
            Node::Number(index) => Some(self.numbers.get(index)),
            _ => None,
        }
    }

    pub fn arithmetic(&mut self, op: NumberOp, a: Term, b: Term) -> Term {
        let sort = self.sort(a);
        assert!(sort.is_number() && sort == self.sort(b), "operands of {op:?}");
        let (a, b) = if op == NumberOp::Div { (a, b) } else { self.ordered(a, b) };
        match (self.as_number(a), self.as_number(b)) {
            (Some(a), Some(b)) => self.number(sort, op.apply(sort, a, b)),
            (_, Some(constant)) if constant.is_zero() && op != NumberOp::Add => b,
            (_, Some(constant))
                if if op == NumberOp::Add { constant.is_zero() } else { constant.is_one() } =>
            {
                a
            }
            _ => self.intern(Node::Arithmetic(op, a, b), sort),
        }
    }

    pub fn negated(&mut self, a: Term) -> Term {
        let minus_one = self.number(self.sort(a), Rational::NEG_ONE);
        self.arithmetic(NumberOp::Mul, a, minus_one)
    }

    pub fn difference(&mut self, a: Term, b: Term) -> Term {
        let negated = self.negated(b);
        self.arithmetic(NumberOp::Add, a, negated)
    }

    /// `a < b`.
    pub fn below(&mut self, a: Term, b: Term) -> Term {
        assert!(self.sort(a).is_number() && self.sort(a) == self.sort(b), "operands of a comparison");
        match (self.as_number(a), self.as_number(b)) {
            (Some(a), Some(b)) => self.boolean(a < b),
            _ if a == b => Term::FALSE,
            _ => self.intern(Node::Below(a, b), Sort::Bool),
        }
    }

    /// `a <= b`.
    pub fn at_most(&mut self, a: Term, b: Term) -> Term {
        let above = self.below(b, a);
        self.not(above)
    }

    /// An integer as a real or, wrapped, as a bit-vector; or a real rounded down to an integer.
    pub fn cast(&mut self, a: Term, to: Sort) -> Term {
        match (self.sort(a), to, self.as_number(a)) {
            (from, to, _) if from == to => a,
            (Sort::Int, Sort::Bits(width), Some(value)) => {
                self.bits(width, word::wrap(value.numerator(), width))
            }
            (Sort::Int, Sort::Real, Some(value)) | (Sort::Real, Sort::Int, Some(value)) => {
                self.number(to, value.floor().into())
            }
            (Sort::Int, Sort::Bits(_) | Sort::Real, None) | (Sort::Real, Sort::Int, None) => {
                self.intern(Node::Cast(a), to)
            }
            (from, ..) => panic!("no cast from {from:?} to {to:?}"),
        }
    }

    /// The real that a float stands for; see [`Node::RealOf`].
    pub fn real_of(&mut self, format: FloatFormat, a: Term) -> Term {
        match self.constant(a).and_then(|bits| format.as_written(bits)) {
            Some(value) => self.number(Sort::Real, value),
            None => self.intern(Node::RealOf(format, a), Sort::Real),
        }
    }

    /// The integer that a bit-vector stands for.
    pub fn value_of(&mut self, a: Term, signed: bool) -> Term {
        match self.constant(a) {
            Some(value) => self.number(Sort::Int, word::integer(value, self.width(a), signed).into()),
            None => self.intern(Node::ValueOf { signed, operand: a }, Sort::Int),
        }
    }
}

impl NumberOp {
    pub fn apply(self, sort: Sort, a: &Rational, b: &Rational) -> Rational {
        match self {
            NumberOp::Add => a + b,
            NumberOp::Mul => a * b,
            NumberOp::Div if b.is_zero() => Rational::ZERO,
            NumberOp::Div if sort == Sort::Real => a / b,
            NumberOp::Div if *b > Rational::ZERO => (a / b).floor().into(),
            NumberOp::Div => (a / b).ceil().into(),
        }
    }
}

/// The square root, if it is rational.
pub fn exact_root(value: &Rational) -> Option<Rational> {
    let root =
        Rational::from_parts(value.numerator().unsigned_abs().sqrt().into(), value.denominator().sqrt());
    (&root * &root == *value).then_some(root)
}

/// The bits in a number's numerator and denominator together.
pub fn length_of(value: &Rational) -> usize {
    value.numerator().bit_len() + value.denominator().bit_len()
}

/// Gives equal numbers equal indices.
#[derive(Default)]
pub(crate) struct NumberTable {
    numbers: Vec<Rational>,
    indices: FxHashMap<Rational, u32>,
}

impl NumberTable {
    pub fn index_of(&mut self, number: Rational) -> u32 {
        *self.indices.entry(number).or_insert_with_key(|number| {
            self.numbers.push(number.clone());
            self.numbers.len() as u32 - 1
        })
    }

    pub fn get(&self, index: u32) -> &Rational {
        &self.numbers[index as usize]
    }
}
