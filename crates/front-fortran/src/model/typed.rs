//! Expressions with their names resolved, their types known and their conversions spelled out.

use symeval_ir::{Site, UnaryOp};

use super::symbols::Ty;
use super::{RoutineId, SymbolId, Value};
use crate::syntax::tree::Label;

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Kind,
    pub ty: Ty,
    pub rank: usize,
    pub site: Site,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Constant(Value),
    Variable(SymbolId),
    Component(Box<Expr>, SymbolId),
    Subscripted(Box<Expr>, Vec<Subscript>),
    Substring(Box<Expr>, Box<[Option<Expr>; 2]>),
    /// `%re` or `%im`, by position.
    Part(Box<Expr>, u32),
    Elemental(Op, Vec<Expr>),
    Intrinsic(Transform, Vec<Option<Expr>>),
    Call(Box<Call>),
    /// With the length of its elements, if that is stated.
    Constructor(Vec<Expr>, Option<Box<Expr>>),
    /// Only inside a constructor: the index, its first value, last value and step, and the items.
    ImpliedDo(SymbolId, Box<[Expr; 3]>, Vec<Expr>),
    /// A value for each component that has one.
    Structure(Vec<Option<Expr>>),
    /// A statement function's body, after its arguments.
    Let(Vec<(SymbolId, Expr)>, Box<Expr>),
}

#[derive(Clone, Debug)]
pub enum Subscript {
    /// A scalar, or a vector of subscripts.
    Index(Expr),
    Range(Box<[Option<Expr>; 3]>),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Expr,
    /// The interface that the caller sees, which orders the arguments.
    pub interface: Option<RoutineId>,
    /// The procedure that will run, if we have its source.
    pub definition: Option<RoutineId>,
    pub arguments: Vec<Option<Expr>>,
    pub alternate_returns: Vec<Label>,
    pub elemental: bool,
}

/// Operations on scalars, which apply to arrays element by element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The exponent is an integer, or else of the base's type.
    Power,
    Negate,
    Concatenate,
    Compare(Comparison),
    /// These four apply to logicals, and to integers bit by bit.
    Not,
    And,
    Or,
    Xor,
    /// To the type of the result.
    Convert,
    /// A value that is no longer a variable.
    Parentheses,
    /// Cuts or pads text to the length that the second operand gives.
    Resize,
    Abs,
    Sign,
    Dim,
    Mod,
    Modulo,
    Max,
    Min,
    Real(UnaryOp),
    /// The C function of this name, on reals.
    Math(&'static str),
    Complex,
    Imaginary,
    Conjugate,
    IsNan,
    ShiftLeft,
    ShiftRight,
    ShiftArithmetic,
    /// Left, or right for a negative amount.
    Shift,
    /// The number of a bit, which must be below the second operand.
    Position,
    /// These two take what `ibits` and `ishftc` do.
    Field,
    Rotate,
    Code,
    Character,
    AdjustLeft,
    AdjustRight,
    Merge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// Intrinsics that see whole arrays or variables. Dimensions count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transform {
    Size(Option<usize>),
    Lower(usize),
    Upper(usize),
    Length,
    Associated,
    Present,
    Address,
    /// Takes an array and a mask.
    Reduce(Op, Option<usize>),
    Norm,
    /// Takes an array, a mask and, for `findloc`, a value. An element replaces the one found so far when
    /// it compares in this way.
    Locate {
        by: Comparison,
        dimension: Option<usize>,
        back: bool,
    },
    Matmul,
    Transpose,
    Reshape,
    Spread(usize),
    Pack,
    Unpack,
    Rotate(usize),
    ShiftOff(usize),
    Trim,
    Repeat,
    Transfer,
}

impl Expr {
    pub fn constant(value: Value, ty: Ty, site: Site) -> Expr {
        let rank = if let Value::Array(array) = &value { array.extents.len() } else { 0 };
        Expr { kind: Kind::Constant(value), ty, rank, site }
    }

    pub fn int(value: i64, ty: Ty, site: Site) -> Expr {
        Expr::constant(Value::Int(value), ty, site)
    }

    pub fn value(&self) -> Option<&Value> {
        if let Kind::Constant(value) = &self.kind { Some(value) } else { None }
    }

    pub fn integer(&self) -> Option<i64> {
        if let Kind::Constant(Value::Int(value)) = self.kind { Some(value) } else { None }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.kind, Kind::Constant(Value::Null))
    }

    /// What a designator selects from.
    pub fn parent(&self) -> Option<&Expr> {
        match &self.kind {
            Kind::Component(parent, _)
            | Kind::Subscripted(parent, _)
            | Kind::Substring(parent, _)
            | Kind::Part(parent, _) => Some(parent),
            _ => None,
        }
    }

    /// The variable that this designates a part of.
    pub fn root(&self) -> Option<SymbolId> {
        match self.kind {
            Kind::Variable(symbol) => Some(symbol),
            _ => self.parent()?.root(),
        }
    }

    /// The variable or component that this names as a whole.
    pub fn whole(&self) -> Option<SymbolId> {
        match self.kind {
            Kind::Variable(symbol) | Kind::Component(_, symbol) => Some(symbol),
            _ => None,
        }
    }

    pub fn has_vector_subscript(&self) -> bool {
        let is_vector =
            |subscript: &Subscript| matches!(subscript, Subscript::Index(index) if index.rank > 0);
        matches!(&self.kind, Kind::Subscripted(_, subscripts) if subscripts.iter().any(is_vector))
            || self.parent().is_some_and(Expr::has_vector_subscript)
    }

    pub fn children(&self) -> Vec<&Expr> {
        let mut children: Vec<&Expr> = self.parent().into_iter().collect();
        match &self.kind {
            Kind::Constant(_) | Kind::Variable(_) | Kind::Component(..) | Kind::Part(..) => {}
            Kind::Subscripted(_, subscripts) => subscripts.iter().for_each(|subscript| match subscript {
                Subscript::Index(index) => children.push(index),
                Subscript::Range(range) => children.extend(range.iter().flatten()),
            }),
            Kind::Substring(_, range) => children.extend(range.iter().flatten()),
            Kind::Elemental(_, operands) => children.extend(operands),
            Kind::Intrinsic(_, arguments) | Kind::Structure(arguments) => {
                children.extend(arguments.iter().flatten())
            }
            Kind::Call(call) => children.extend(call.arguments.iter().flatten().chain([&call.callee])),
            Kind::Constructor(items, length) => children.extend(items.iter().chain(length.as_deref())),
            Kind::ImpliedDo(_, control, items) => children.extend(control.iter().chain(items)),
            Kind::Let(arguments, body) => {
                children.extend(arguments.iter().map(|pair| &pair.1).chain([&**body]))
            }
        }
        children
    }

    /// Whether this, or anything inside it, passes the test.
    pub fn any(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.any(test))
    }
}
