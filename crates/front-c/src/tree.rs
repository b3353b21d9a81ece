//! The typed tree that the parser builds and lowering reads. Every conversion in it is explicit.

use symeval_ir::{BinaryOp, CheckKind, CompareOp, Misfit, UnaryOp, WrittenLoop};

use crate::image::Image;
use crate::names::Name;
use crate::tokens::{Span, Tokens};
use crate::types::{Bits, Ty, Types};

/// One translation unit.
pub struct Unit {
    pub tokens: Tokens,
    pub types: Types,
    pub objects: Vec<Object>,
    pub locals: Vec<Local>,
    pub lifetimes: Vec<Lifetime>,
    pub labels: Vec<Label>,
}

pub type ObjectId = usize;
pub type LocalId = usize;
pub type LifetimeId = usize;
pub type LabelId = usize;

/// A routine, or data that lives as long as the program.
pub struct Object {
    pub name: Name,
    /// The name that a linker sees, unless it has internal linkage.
    pub symbol: Option<Name>,
    pub ty: Ty,
    pub span: Span,
    pub align: u64,
    pub definition: Definition,
    pub owner: Option<ObjectId>,
    pub traits: Traits,
    /// The names in its first prototype.
    pub parameter_names: Vec<Name>,
    /// The routine that states what this one's callers must ensure.
    pub contract: Option<ObjectId>,
}

#[derive(Default)]
pub struct Traits {
    pub literal: bool,
    /// Only ever called, never declared.
    pub implicit: bool,
    /// The type that calls of an undeclared standard routine were given.
    pub standard: Option<Ty>,
    pub weak: bool,
    /// It has a section of its own, or is kept for code that the compiler does not see.
    pub placed: bool,
    pub no_return: bool,
    pub inline: bool,
    pub gnu_inline: bool,
    /// Some declaration makes the body an external definition, by the rules of C99 or else of GNU C.
    pub emitted: bool,
    pub emitted_in_gnu: bool,
    /// Priorities.
    pub constructor: Option<u64>,
    pub destructor: Option<u64>,
}

pub enum Definition {
    None,
    Tentative,
    Data(Image),
    Routine(Box<Routine>),
    Alias(Name),
    Unsupported(String),
}

impl Object {
    pub fn new(name: Name, ty: Ty, span: Span, definition: Definition) -> Object {
        Object {
            name,
            symbol: None,
            ty,
            span,
            align: 1,
            definition,
            owner: None,
            traits: Traits::default(),
            parameter_names: Vec::new(),
            contract: None,
        }
    }

    /// Its body is there to be inlined, and leaves room for an external definition elsewhere.
    pub fn is_inline_only(&self) -> bool {
        let traits = &self.traits;
        traits.inline && !if traits.gnu_inline { traits.emitted_in_gnu } else { traits.emitted }
    }
}

pub struct Routine {
    pub parameters: Vec<Parameter>,
    pub body: Stmt,
    /// That of the outermost block.
    pub lifetime: LifetimeId,
    pub has_goto: bool,
    /// The labels whose address is taken. A label's address is its position here, plus one.
    pub computed_labels: Vec<LabelId>,
    pub end: Span,
    /// For a contract: what it assumes, in words.
    pub assumptions: Vec<String>,
}

#[derive(Clone)]
pub struct Parameter {
    pub local: LocalId,
    /// The length that it was declared with, as in `int a[n]`.
    pub extent: Option<Extent>,
    /// Computes the lengths of the variable-length arrays in its type.
    pub sizes: Vec<Expr>,
}

#[derive(Clone)]
pub struct Extent {
    pub count: Expr,
    pub text: String,
}

pub struct Local {
    /// Empty for a temporary.
    pub name: Name,
    pub ty: Ty,
    pub span: Span,
    pub align: u64,
    pub address_taken: bool,
}

/// A block, or the rest of a block after a declaration that must be undone on the way out.
pub struct Lifetime {
    pub parent: LifetimeId,
    pub depth: usize,
    pub locals: Vec<LocalId>,
    pub undo: Option<Undo>,
}

pub enum Undo {
    Release(LocalId),
    Cleanup(Expr),
}

pub struct Label {
    /// `None` until it is defined.
    pub lifetime: Option<LifetimeId>,
}

#[derive(Clone)]
pub enum Stmt {
    Expr(Expr),
    Sequence(Vec<Stmt>),
    /// The span is that of the closing brace.
    Block(LifetimeId, Vec<Stmt>, Span),
    Declare(LocalId, Option<Vec<Item>>),
    /// Makes a variable-length array of this many bytes.
    Allocate(LocalId, Expr),
    /// The rest of the block has this lifetime.
    Enter(LifetimeId),
    /// A chain of `else if`s.
    If(Vec<(Expr, Stmt)>, Option<Box<Stmt>>),
    Loop(Box<Loop>),
    Switch(Box<Switch>),
    Label(LabelId),
    /// Also `break` and `continue`.
    Goto(LabelId, Span),
    ComputedGoto(Expr),
    Return(Option<Expr>, Span),
    Assume(Expr),
    Extent {
        pointer: Box<Expr>,
        count: Expr,
        scale: u64,
    },
}

#[derive(Clone)]
pub struct Loop {
    pub condition: Option<Expr>,
    pub tests_first: bool,
    pub step: Option<Expr>,
    pub body: Stmt,
    pub next: LabelId,
    pub exit: LabelId,
    pub span: Span,
    /// For a `for` of the user's.
    pub written: Option<Result<WrittenLoop, Misfit>>,
}

#[derive(Clone)]
pub struct Switch {
    pub value: Expr,
    pub cases: Vec<Case>,
    pub default: LabelId,
    pub body: Stmt,
    pub exit: LabelId,
}

#[derive(Clone, Copy)]
pub struct Case {
    pub low: u128,
    /// How many values above `low` it also takes.
    pub extra: u128,
    pub label: LabelId,
    pub span: Span,
}

/// One step of an initialiser. Whatever no item covers is zero.
#[derive(Clone)]
pub struct Item {
    pub offset: u64,
    pub bits: Option<Bits>,
    pub bytes: u64,
    /// `None` zeroes the bytes again.
    pub value: Option<Expr>,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Ty,
    pub span: Span,
    pub is_lvalue: bool,
    /// It names a `volatile`. Its type stops saying so when its value is taken.
    pub is_volatile: bool,
    /// Made of comparisons and logic, so it is 0 or 1.
    pub is_truth: bool,
    /// The width of the bit-field that this reads, which decides how it is promoted.
    pub width: Option<u8>,
    pub effects: Effects,
    pub depth: u32,
}

/// What evaluating an expression may do.
#[derive(Clone, Copy, Default)]
pub struct Effects {
    pub assigns: bool,
    pub calls: bool,
    pub dereferences: bool,
    /// Reads the target of the assignment around it.
    pub reads_old: bool,
}

#[derive(Clone)]
pub enum ExprKind {
    /// The bits of an integer, a float or a pointer into no object.
    Constant(u128),
    Local(LocalId),
    Object(ObjectId),
    Deref(Box<Expr>),
    Member {
        record: Box<Expr>,
        offset: u64,
        bits: Option<Bits>,
        is_last: bool,
    },
    /// A subscript of an array whose length is checked. The index counts arrays of `rows * scale` bytes.
    Element {
        array: Box<Expr>,
        index: Box<Expr>,
        count: Box<Expr>,
        rows: Option<Box<Expr>>,
        scale: u64,
    },
    CompoundLiteral(LocalId, Vec<Item>),
    Address(Box<Expr>),
    /// Between scalars, or to `void`.
    Convert(Box<Expr>),
    Reinterpret(Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    /// Only the amount of a shift may have a type of its own.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    Compare {
        op: CompareOp,
        left: Box<Expr>,
        right: Box<Expr>,
        /// `op` applies to the operands in the other order, as for `>`.
        swapped: bool,
    },
    Not(Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Conditional(Box<Expr>, Box<Expr>, Box<Expr>),
    /// Evaluates the list for its effects, then gives the other.
    Sequence(Vec<Expr>, Box<Expr>),
    Offset {
        pointer: Box<Expr>,
        index: Box<Expr>,
        scale: i64,
    },
    /// In bytes, as a `long long`.
    Distance(Box<Expr>, Box<Expr>),
    Assign {
        target: Box<Expr>,
        value: Box<Expr>,
        gives_old: bool,
    },
    /// What the target holds now, of the nearest assignment around this that is not to a temporary.
    Old,
    Call {
        callee: Box<Expr>,
        arguments: Vec<Expr>,
        /// Written with `__builtin_`, so it means the standard routine even if the user defines another.
        builtin: bool,
    },
    Complex(Box<Expr>, Box<Expr>),
    /// A statement expression: a block and, inside its lifetime, the value.
    Statements(LifetimeId, Vec<Stmt>, Option<Box<Expr>>),
    Variadics,
    /// The message may show `value`, a `long long`.
    Check {
        kind: CheckKind,
        condition: Box<Expr>,
        message: &'static str,
        value: Box<Expr>,
    },
    Unsupported(Box<str>),
}

impl Expr {
    pub fn new(kind: ExprKind, ty: Ty, span: Span) -> Expr {
        use ExprKind::*;
        let mut effects = Effects {
            assigns: matches!(kind, Assign { .. } | Statements(..)),
            calls: matches!(kind, Call { .. } | Statements(..) | Unsupported(_)),
            dereferences: matches!(kind, Deref(_)),
            reads_old: matches!(kind, Old),
        };
        let mut depth = 0;
        kind.for_each_operand(|operand| {
            effects.assigns |= operand.effects.assigns;
            effects.calls |= operand.effects.calls;
            effects.dereferences |= operand.effects.dereferences;
            effects.reads_old |= operand.effects.reads_old;
            depth = depth.max(operand.depth);
        });
        let is_lvalue = match &kind {
            Local(_) | Object(_) | Deref(_) | Element { .. } | CompoundLiteral(..) => true,
            Member { record, .. } => record.is_lvalue,
            _ => false,
        };
        let is_truth = match &kind {
            Compare { .. } | Not(_) | And(..) | Or(..) => true,
            Binary(BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, left, right) => {
                left.is_truth && right.is_truth
            }
            _ => false,
        };
        let is_volatile = ty.qualifiers & crate::types::VOLATILE != 0;
        Expr { kind, ty, span, is_lvalue, is_volatile, is_truth, width: None, effects, depth: depth + 1 }
    }

    pub fn constant(bits: u128, ty: Ty, span: Span) -> Expr {
        Expr::new(ExprKind::Constant(bits), ty, span)
    }

    pub fn unsupported(what: &str, ty: Ty, span: Span) -> Expr {
        Expr { is_lvalue: true, ..Expr::new(ExprKind::Unsupported(what.into()), ty, span) }
    }

    /// `value` already has the type of `target`.
    pub fn assign(target: Expr, value: Expr, span: Span) -> Expr {
        let (ty, width) = (target.ty.plain(), target.width);
        let kind = ExprKind::Assign { target: target.into(), value: value.into(), gives_old: false };
        Expr { width, ..Expr::new(kind, ty, span) }
    }

    /// Makes an assignment give what its target held before.
    pub fn giving_old(mut self) -> Expr {
        if let ExprKind::Assign { gives_old, .. } = &mut self.kind {
            *gives_old = true;
        }
        self
    }

    /// This, after the effects of `before`.
    pub fn after(self, before: Vec<Expr>) -> Expr {
        if before.is_empty() {
            return self;
        }
        let (ty, span, width) = (self.ty, self.span, self.width);
        Expr { width, ..Expr::new(ExprKind::Sequence(before, self.into()), ty, span) }
    }

    pub fn bits(&self) -> Option<u128> {
        if let ExprKind::Constant(bits) = self.kind { Some(bits) } else { None }
    }

    pub fn has_effects(&self) -> bool {
        self.effects.assigns || self.effects.calls
    }
}

impl ExprKind {
    /// Does not look inside the statements of a statement expression.
    pub fn for_each_operand<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        use ExprKind::*;
        match self {
            Constant(_) | Local(_) | Object(_) | Old | Variadics | Unsupported(_) => {}
            Deref(a) | Address(a) | Convert(a) | Reinterpret(a) | Unary(_, a) | Not(a) => visit(a),
            Member { record, .. } => visit(record),
            Binary(_, a, b)
            | Compare { left: a, right: b, .. }
            | And(a, b)
            | Or(a, b)
            | Distance(a, b)
            | Complex(a, b)
            | Element { array: a, index: b, .. }
            | Offset { pointer: a, index: b, .. }
            | Assign { target: a, value: b, .. }
            | Check { condition: a, value: b, .. } => [&**a, b].into_iter().for_each(visit),
            Conditional(a, b, c) => [&**a, b, c].into_iter().for_each(visit),
            Sequence(list, last) | Call { arguments: list, callee: last, .. } => {
                list.iter().chain([&**last]).for_each(visit)
            }
            CompoundLiteral(_, items) => items.iter().filter_map(|item| item.value.as_ref()).for_each(visit),
            Statements(_, _, value) => value.as_deref().into_iter().for_each(visit),
        }
    }
}
