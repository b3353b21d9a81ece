//! What a term is made of.

use crate::{FloatFormat, FloatFunction};
use std::num::NonZeroU32;

/// A term of some [`Terms`](crate::Terms) pool. The order is that of creation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(NonZeroU32);

impl Term {
    pub const FALSE: Term = Term::at(0);
    pub const TRUE: Term = Term::at(1);

    pub(crate) const fn at(index: usize) -> Term {
        Term(NonZeroU32::MIN.saturating_add(index as u32))
    }

    /// The term's position in its pool, for dense side tables.
    #[inline]
    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// An array of unknown contents. There are no stores: whoever writes to it resolves the writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ArrayId(pub(crate) u32);

impl ArrayId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Bool,
    /// From 1 to 128 bits. A float is its bit pattern.
    Bits(u32),
    Int,
    Real,
}

impl Sort {
    pub fn is_number(self) -> bool {
        matches!(self, Sort::Int | Sort::Real)
    }
}

/// Arithmetic on integers or on reals. Division by zero gives zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NumberOp {
    Add,
    Mul,
    /// Exact on reals. On integers it leaves a remainder that is not negative.
    Div,
}

/// The operations of SMT-LIB's bit-vectors, total like those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitOp {
    Add,
    Sub,
    Mul,
    UDiv,
    SDiv,
    URem,
    SRem,
    And,
    Or,
    Xor,
    Shl,
    LShr,
    AShr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    ULt,
    ULe,
    SLt,
    SLe,
}

/// The top of a term in normal form. Where one operand of a commutative operation or a comparison is a
/// constant, it is the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The low and high halves; `u128` would double the alignment of every node.
    Constant(u64, u64),
    Variable(u32),
    /// `count` elements from `index` up, the first in the lowest bits.
    Read {
        array: ArrayId,
        index: Term,
        count: u32,
    },
    Not(Term),
    /// A disjunction is the negation of this.
    And(Term, Term),
    Ite(Term, Term, Term),
    Eq(Term, Term),
    Less {
        signed: bool,
        left: Term,
        right: Term,
    },
    /// Never `Sub`: that is a sum with a negative coefficient.
    Binary(BitOp, Term, Term),
    SignedOverflow(BitOp, Term, Term),
    Extend {
        signed: bool,
        operand: Term,
    },
    Extract {
        low: u32,
        operand: Term,
    },
    /// The high part, then the low part.
    Concat(Term, Term),
    /// Places beyond the function's arity hold [`Term::FALSE`].
    Float(FloatFunction, [Term; 3]),
    /// A constant integer or real; see [`Terms::as_number`](crate::Terms::as_number).
    Number(u32),
    Arithmetic(NumberOp, Term, Term),
    /// Strictly less, on integers or reals.
    Below(Term, Term),
    /// An integer as a real, a real rounded down to an integer, or an integer wrapped to a bit-vector.
    Cast(Term),
    /// The integer that a bit-vector stands for.
    ValueOf {
        signed: bool,
        operand: Term,
    },
    /// The real that a float stands for. A model gives it [`FloatFormat::as_written`], or zero if it is not
    /// finite, but a refutation must hold whatever real it is: that is how floats are read as reals.
    RealOf(FloatFormat, Term),
}

impl Node {
    #[inline]
    pub fn operands(self) -> impl DoubleEndedIterator<Item = Term> + Clone {
        let none = Term::FALSE;
        let (operands, count) = match self {
            Node::Constant(..) | Node::Number(_) | Node::Variable(_) => ([none; 3], 0),
            Node::Read { index: a, .. }
            | Node::Not(a)
            | Node::Cast(a)
            | Node::RealOf(_, a)
            | Node::ValueOf { operand: a, .. }
            | Node::Extend { operand: a, .. }
            | Node::Extract { operand: a, .. } => ([a, none, none], 1),
            Node::And(a, b)
            | Node::Eq(a, b)
            | Node::Arithmetic(_, a, b)
            | Node::Below(a, b)
            | Node::Less { left: a, right: b, .. }
            | Node::Binary(_, a, b)
            | Node::SignedOverflow(_, a, b)
            | Node::Concat(a, b) => ([a, b, none], 2),
            Node::Ite(c, a, b) => ([c, a, b], 3),
            Node::Float(function, operands) => (operands, function.arity()),
        };
        operands.into_iter().take(count)
    }
}
