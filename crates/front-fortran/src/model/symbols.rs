//! Types, and the things that a name can stand for.

use std::rc::Rc;

use symeval_ir::{FloatKind, Scalar, Site};

use super::typed::Expr;
use super::{AreaId, DerivedId, RoutineId, ScopeId, SymbolId, Value};
use crate::syntax::tree::{self, Attributes, Name};

/// A kind is a size in bytes, as in gfortran. That of a complex is the size of each part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ty {
    Integer(u8),
    Real(u8),
    Complex(u8),
    Logical(u8),
    Character,
    Derived(DerivedId),
    /// `c_ptr` and `c_funptr`.
    Address,
    Procedure,
    /// A BOZ or Hollerith constant, which takes the type that its context wants.
    Bits,
}

impl Ty {
    pub const INTEGER: Ty = Ty::Integer(4);
    /// Subscripts, extents and lengths are computed in this type.
    pub const INDEX: Ty = Ty::Integer(8);
    pub const LOGICAL: Ty = Ty::Logical(4);

    pub fn is_integer(self) -> bool {
        matches!(self, Ty::Integer(_))
    }

    pub fn is_real(self) -> bool {
        matches!(self, Ty::Real(_))
    }

    pub fn is_complex(self) -> bool {
        matches!(self, Ty::Complex(_))
    }

    pub fn is_logical(self) -> bool {
        matches!(self, Ty::Logical(_))
    }

    pub fn is_numeric(self) -> bool {
        self.is_integer() || self.is_real() || self.is_complex()
    }

    pub fn kind(self) -> u8 {
        match self {
            Ty::Integer(kind) | Ty::Real(kind) | Ty::Complex(kind) | Ty::Logical(kind) => kind,
            _ => 1,
        }
    }

    /// How a value of this type is stored, if one register can hold it.
    pub fn scalar(self) -> Option<Scalar> {
        match self {
            Ty::Integer(kind) | Ty::Logical(kind) => Some(Scalar::Int(kind * 8)),
            Ty::Real(_) => Some(Scalar::Float(self.float())),
            Ty::Address | Ty::Procedure => Some(Scalar::Pointer),
            _ => None,
        }
    }

    pub fn float(self) -> FloatKind {
        if self.kind() == 4 { FloatKind::Single } else { FloatKind::Double }
    }
}

#[derive(Clone)]
pub struct Symbol<'a> {
    pub name: Name,
    pub site: Site,
    pub scope: ScopeId,
    pub class: Class<'a>,
    /// For a procedure, the type of its result.
    pub ty: Option<Ty>,
    pub length: Length,
    pub bounds: Rc<[Bound]>,
    pub attributes: Attributes,
    /// Where it lives, if it is static or shares its storage.
    pub storage: Option<(AreaId, u64)>,
    /// A component's place in its type, and its default value.
    pub offset: u64,
    pub initial: Option<Value>,
    /// For an associate name, the variable that it is a part of.
    pub selector: Option<SymbolId>,
    pub written: Written<'a>,
    pub progress: Progress,
}

#[derive(Clone)]
pub enum Class<'a> {
    Variable,
    Constant(Value),
    /// With its interface, if that is explicit.
    Procedure(Option<RoutineId>),
    Generic(Vec<SymbolId>),
    Intrinsic(Name),
    StatementFunction(&'a [tree::Argument], &'a tree::Expr),
    Type(Ty),
    Unsupported(String),
}

/// The parts of a declaration that wait until the whole specification part is read.
#[derive(Clone, Copy, Default)]
pub struct Written<'a> {
    pub shape: Option<&'a [tree::Expr]>,
    pub length: Option<&'a tree::Expr>,
    pub value: Option<&'a tree::Expr>,
    pub interface: Option<&'a Name>,
    pub binding: Option<&'a tree::Binding>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Waiting,
    Started,
    Done,
}

#[derive(Clone)]
pub enum Length {
    /// Not of character type.
    None,
    Known(Rc<Expr>),
    Assumed,
    Deferred,
}

impl Length {
    pub fn constant(&self) -> Option<i64> {
        match self {
            Length::Known(length) => length.integer().map(|length| length.max(0)),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub struct Bound {
    pub lower: Expr,
    pub upper: Upper,
}

#[derive(Clone)]
pub enum Upper {
    Known(Expr),
    /// `*`
    AssumedSize,
    /// `:`, which an argument, an allocation or a pointer assignment settles.
    Open,
}

impl Bound {
    /// The lower bound and the extent, if both are constant.
    pub fn constant(&self) -> Option<(i64, i64)> {
        let Upper::Known(upper) = &self.upper else { return None };
        let lower = self.lower.integer()?;
        Some((lower, upper.integer()?.checked_sub(lower)?.checked_add(1)?.max(0)))
    }
}

pub struct Derived {
    pub name: Name,
    pub components: Rc<[SymbolId]>,
    pub size: u64,
    pub align: u64,
    /// Its definition has been read.
    pub complete: bool,
    pub has_bindings: bool,
    pub has_private_parts: bool,
    /// Allocatable components, at any depth, which assignment copies and the end of a life frees.
    pub owns_memory: bool,
    /// Some component, at any depth, has a value or an allocation status from the start.
    pub has_defaults: bool,
    pub parent: Option<DerivedId>,
}

impl Symbol<'_> {
    pub fn has(&self, attributes: Attributes) -> bool {
        self.attributes.intersects(attributes)
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.class, Class::Variable)
    }

    pub fn is_procedure(&self) -> bool {
        matches!(self.class, Class::Procedure(_))
    }

    /// A dummy procedure or a procedure pointer, which holds an address like any variable.
    pub fn is_procedure_variable(&self) -> bool {
        self.is_procedure() && self.has(Attributes::DUMMY | Attributes::POINTER)
    }

    /// The type of what is stored under this name.
    pub fn stored_type(&self) -> Ty {
        if self.is_procedure() { Ty::Procedure } else { self.ty.unwrap_or(Ty::INTEGER) }
    }

    pub fn rank(&self) -> usize {
        self.bounds.len()
    }

    /// Its storage holds a descriptor, and its data is elsewhere.
    pub fn has_descriptor(&self) -> bool {
        self.has(Attributes::ALLOCATABLE | Attributes::POINTER) && !self.is_procedure()
    }

    pub fn is_assumed_shape(&self) -> bool {
        !self.has_descriptor() && matches!(self.bounds.first(), Some(Bound { upper: Upper::Open, .. }))
    }

    pub fn is_assumed_size(&self) -> bool {
        matches!(self.bounds.last(), Some(Bound { upper: Upper::AssumedSize, .. }))
    }

    /// A dummy such as `x(1)`, which old programs wrote for `x(*)`.
    pub fn ends_in_one(&self) -> bool {
        let last = self.written.shape.and_then(<[_]>::last);
        self.has(Attributes::DUMMY)
            && last.is_some_and(|last| matches!(last.kind, tree::ExprKind::Integer(1, None)))
    }

    /// The number of elements, if it is constant.
    pub fn count(&self) -> Option<i64> {
        self.bounds.iter().try_fold(1i64, |count, bound| count.checked_mul(bound.constant()?.1))
    }
}
