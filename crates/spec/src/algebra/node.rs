//! What an expression is made of.

use symeval_ir::{FloatKind, Target};
use symeval_term::{BitOp, FloatFunction, Integer, Polynomial, Rational};

use super::Expr;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// Any number that is not one other node. Its variables are the numbers of expressions.
    Polynomial(Polynomial),
    Symbol(Role, u32, Kind),
    Apply(Op, Vec<Expr>),
    /// The number of the first bound variable, then the operands outside its scope and those inside.
    Bind(Fold, u32, Vec<Expr>, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Input,
    /// An object in memory. In a cell it stands for the object's contents at the start.
    Object,
    /// Counts iterations or elements.
    Index,
    /// A value or an array at the start of some iteration of a loop that is being summarised.
    State,
    Bound,
    /// Stands for a bound variable while its fold is looked into. The same few serve again and again.
    Opened,
}

/// The values that a symbol or a cell can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Truth,
    /// Any integer.
    Whole,
    Int(IntType),
    /// A float that is read as a real number.
    Real(FloatKind),
    Float(FloatKind),
    Pointer,
    /// A call that the outside world sees.
    Event,
    /// In a write: every byte of the object.
    Everything,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntType {
    pub bits: u32,
    pub signed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Truth,
    Integer,
    /// Also a whole number that only a fraction can write, such as `n * (n - 1) / 2`.
    Real,
    Other,
}

/// Interned text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Not,
    /// Of any number of conditions. With none it is truth.
    And,
    Ite,
    AtLeastZero,
    IsZero,
    Fits(IntType),
    /// False for a value that came from unset memory.
    IsSet,
    /// Of an array and an offset in bytes.
    Cell(Kind),
    /// Of an object and an offset in bytes.
    Address,
    /// Whether two addresses in inputs that are taken to be separate are in fact equal.
    Shared,
    /// Rounded towards zero.
    Quotient,
    FloorQuotient,
    /// The value of this type with the same low bits.
    Wrap(IntType),
    /// `And`, `Or` or `Xor` in two's complement of unlimited width.
    Bit(BitOp),
    /// To a whole exponent that is not negative.
    Power,
    Reciprocal,
    Abs,
    Min,
    Max,
    /// A row and a column of a square matrix's power. The operands are the exponent, then the entries by rows.
    MatrixPower(u8, u8),
    /// A polynomial that is too large to multiply out.
    Group,
    /// A function of `<math.h>`.
    Math(Name, Kind),
    Float(FloatFunction),
    FloatConstant(FloatKind, u128),
    FloatNeg,
    FloatAbs,
    /// The end of a range that has none.
    Infinity,
    Unset(Kind),
    /// A value that was not summarised. It is some function of the operands.
    Unknown(u32, Kind),
    Text(Name),
    /// A call of this routine with the operands.
    Event(Name),
}

/// A fold over the whole numbers from its first operand up to, but without, its second. Inside its scope it has
/// a filter and a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fold {
    Sum,
    Product,
    Bit(BitOp),
    /// The greatest value if true, and otherwise the least. A third operand is a value that also takes part.
    /// Without it, some element passes the filter.
    Extreme(bool),
    /// Where the greatest or the least value is: its last place if `last`, and otherwise its first.
    Position {
        greatest: bool,
        last: bool,
    },
    Exists,
    /// The end of the range if nothing passes the filter, or its start if it is empty.
    First,
    /// One before the start if nothing passes the filter.
    Last,
    /// Variable `which` of a recurrence with no closed form. After the range come the first values, and inside
    /// its scope, which binds the index and then the variables, come the next values. `gap` says where it is from.
    Iterate {
        variables: u8,
        which: u8,
        gap: u32,
    },
}

impl Fold {
    pub fn is_like(self, other: Fold) -> bool {
        match (self, other) {
            (Fold::Iterate { variables: a, which: b, .. }, Fold::Iterate { variables, which, .. }) => {
                (a, b) == (variables, which)
            }
            _ => self == other,
        }
    }

    pub fn variables(self) -> u32 {
        if let Fold::Iterate { variables, .. } = self { u32::from(variables) + 1 } else { 1 }
    }
}

impl Node {
    pub fn parts(&self) -> Vec<Expr> {
        match self {
            Node::Polynomial(sum) => sum
                .summands()
                .flat_map(|(atoms, _)| atoms.variables())
                .map(|&at| Expr::numbered(at))
                .collect(),
            Node::Symbol(..) => Vec::new(),
            Node::Apply(_, operands) => operands.clone(),
            Node::Bind(_, _, outer, inner) => [&outer[..], inner].concat(),
        }
    }

    pub(super) fn sort(&self) -> Sort {
        let widest = |parts: &[Expr]| match parts.iter().any(|part| part.sort() == Sort::Real) {
            true => Sort::Real,
            false => parts.first().map_or(Sort::Integer, |first| first.sort()),
        };
        match *self {
            Node::Polynomial(ref sum) if sum.summands().any(|(_, factor)| !factor.is_int()) => Sort::Real,
            Node::Polynomial(_) => widest(&self.parts()),
            Node::Symbol(_, _, kind) => kind.sort(),
            Node::Apply(op, ref operands) => match op {
                Op::Not | Op::And | Op::AtLeastZero | Op::IsZero | Op::Fits(_) | Op::IsSet | Op::Shared => {
                    Sort::Truth
                }
                Op::Cell(kind) | Op::Math(_, kind) | Op::Unset(kind) | Op::Unknown(_, kind) => kind.sort(),
                Op::Quotient | Op::FloorQuotient | Op::Wrap(_) | Op::Bit(_) | Op::Infinity => Sort::Integer,
                Op::Ite | Op::MatrixPower(..) => widest(&operands[1..]),
                Op::Power => operands[0].sort(),
                Op::Abs | Op::Min | Op::Max | Op::Group => widest(operands),
                Op::Reciprocal => Sort::Real,
                Op::Float(function) if function.result_format().is_none() => match function.sort() {
                    symeval_term::Sort::Bool => Sort::Truth,
                    _ => Sort::Integer,
                },
                _ => Sort::Other,
            },
            Node::Bind(fold, _, ref outer, ref inner) => match fold {
                Fold::Exists => Sort::Truth,
                Fold::Sum | Fold::Product | Fold::Extreme(_) => widest(&[&inner[1..], &outer[2..]].concat()),
                Fold::Iterate { which, .. } => widest(&[inner[which as usize], outer[2 + which as usize]]),
                _ => Sort::Integer,
            },
        }
    }
}

impl Kind {
    pub const BYTE: Kind = Kind::Int(IntType { bits: 8, signed: false });

    pub fn sort(self) -> Sort {
        match self {
            Kind::Truth => Sort::Truth,
            Kind::Whole | Kind::Int(_) => Sort::Integer,
            Kind::Real(_) => Sort::Real,
            _ => Sort::Other,
        }
    }

    /// In memory. A counter or an event takes one.
    pub fn bytes(self, target: Target) -> i128 {
        i128::from(match self {
            Kind::Int(ty) => ty.bits.div_ceil(8),
            Kind::Real(kind) | Kind::Float(kind) => kind.bits() / 8,
            Kind::Pointer => target.pointer_bits / 8,
            _ => 1,
        })
    }
}

impl Sort {
    pub fn is_number(self) -> bool {
        matches!(self, Sort::Integer | Sort::Real)
    }
}

impl IntType {
    pub const INT: IntType = IntType { bits: 32, signed: true };

    pub fn modulus(self) -> Rational {
        (Integer::ONE << self.bits as usize).into()
    }

    pub fn least(self) -> Rational {
        if self.signed { -self.modulus() / Rational::from(2) } else { Rational::ZERO }
    }

    pub fn greatest(self) -> Rational {
        self.least() + self.modulus() - Rational::ONE
    }
}
