//! The syntax tree. Names are not resolved, so `f(x)` may be a call, an element or a substring.

use std::rc::Rc;

use bitflags::bitflags;
use rustc_hash::{FxHashMap, FxHashSet};
use symeval_fortran_io::Statement as IoStatement;
use symeval_ir::Site;

/// In lower case.
pub type Name = Rc<str>;
pub type Label = u32;

/// The one unsupported construct that acts even where it is not mentioned.
pub const FINAL: &str = "a type with a final procedure";

/// A program unit, a contained procedure or an interface body.
#[derive(Clone)]
pub struct Unit {
    pub kind: UnitKind,
    /// The unit's own statement, then one for each ENTRY.
    pub headers: Vec<Header>,
    pub declarations: Vec<Declaration>,
    pub body: Vec<Stmt>,
    pub contained: Vec<Unit>,
    pub end: Site,
    pub mentions: Mentions,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnitKind {
    Program,
    Subroutine,
    Function,
    Module,
    BlockData,
}

/// What a unit's statements mention, for decisions that come before they are read in order.
#[derive(Clone, Default)]
pub struct Mentions {
    pub names: FxHashSet<Name>,
    /// Names that are called, or followed by a list with no colon.
    pub applied: FxHashSet<Name>,
    /// A name that is applied, with a bare name in its list.
    pub arguments: Vec<(Name, Name)>,
    /// Bare names after `=>`, and in the list of something that has no plain name.
    pub given_away: Vec<Name>,
    pub in_namelists: Vec<Name>,
    pub labels: FxHashSet<Label>,
    /// The labels in ASSIGN statements.
    pub assigned_labels: Vec<Label>,
    pub formats: FxHashMap<Label, Vec<u8>>,
}

#[derive(Clone)]
pub struct Header {
    pub name: Name,
    pub site: Site,
    /// `None` is the `*` of an alternate return.
    pub dummies: Vec<Option<Name>>,
    pub result: Option<Name>,
    pub result_type: Option<TypeSpec>,
    pub elemental: bool,
    pub pure: bool,
    pub recursive: bool,
    pub binding: Option<Binding>,
    /// For a submodule, the module or submodule that it extends. A submodule's name is `module.name`.
    pub parent: Option<Name>,
    /// For a procedure that a module declares and a submodule may define: that module.
    pub separate_in: Option<Name>,
    /// It is written `module procedure name`, and so is declared only by its interface.
    pub is_abridged: bool,
}

/// `bind(c)`, with its `name=` if it has one.
#[derive(Clone)]
pub struct Binding(pub Option<Expr>);

#[derive(Clone)]
pub struct Declaration {
    pub kind: DeclarationKind,
    pub site: Site,
}

#[derive(Clone)]
pub enum DeclarationKind {
    /// Each pair is a local name and the module's name for it.
    Use {
        module: Name,
        only: bool,
        names: Vec<(Name, Name)>,
    },
    ImplicitNone,
    Implicit(Vec<(TypeSpec, Vec<(u8, u8)>)>),
    /// A type declaration, or a statement that gives only attributes.
    Entities(Box<Entities>),
    /// SAVE, PUBLIC or PRIVATE with no list.
    Default(Attributes),
    Common(Vec<(Name, Vec<Entity>)>),
    /// SAVE or BIND for a COMMON block.
    CommonBinding(Name, Binding),
    Equivalence(Vec<Vec<Expr>>),
    Data(Vec<DataSet>),
    Type(Box<TypeDefinition>),
    Interface {
        generic: Option<Name>,
        bodies: Vec<Unit>,
        procedures: Vec<Name>,
    },
    Enumerators(Vec<Entity>),
}

#[derive(Clone, Default)]
pub struct Entities {
    pub ty: Option<TypeSpec>,
    pub attributes: Attributes,
    pub shape: Option<Vec<Expr>>,
    pub binding: Option<Binding>,
    /// The name in `procedure(name)`.
    pub interface: Option<Name>,
    /// Why we cannot model these names.
    pub unsupported: Option<&'static str>,
    pub entities: Vec<Entity>,
}

#[derive(Clone)]
pub struct Entity {
    pub name: Name,
    pub site: Site,
    /// Each dimension is an upper bound, a `Range` or a `Star`.
    pub shape: Option<Vec<Expr>>,
    pub length: Option<Expr>,
    pub value: Option<Expr>,
}

#[derive(Clone)]
pub struct DataSet {
    pub objects: Vec<Expr>,
    /// Each with its repeat count.
    pub values: Vec<(Option<Expr>, Expr)>,
}

#[derive(Clone)]
pub struct TypeDefinition {
    pub name: Name,
    pub attributes: Attributes,
    pub parent: Option<Name>,
    pub components: Vec<Entities>,
    pub has_bindings: bool,
    pub bindings: Vec<TypeBinding>,
    pub has_private_parts: bool,
    pub unsupported: Option<&'static str>,
}

/// One name in a statement after a type's CONTAINS.
#[derive(Clone)]
pub enum TypeBinding {
    Specific {
        name: Name,
        procedure: Name,
        is_public: bool,
    },
    /// A specific binding that a public generic one lists.
    Listed(Name),
    Final(Name),
}

bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Attributes: u32 {
        const ALLOCATABLE = 1;
        const POINTER = 1 << 1;
        const TARGET = 1 << 2;
        const SAVE = 1 << 3;
        const PARAMETER = 1 << 4;
        const EXTERNAL = 1 << 5;
        const INTRINSIC = 1 << 6;
        const OPTIONAL = 1 << 7;
        const VALUE = 1 << 8;
        const IN = 1 << 9;
        const OUT = 1 << 10;
        const PUBLIC = 1 << 11;
        const PRIVATE = 1 << 12;
        const PROTECTED = 1 << 13;
        const VOLATILE = 1 << 19;
        // The rest follow from where a name appears.
        const DUMMY = 1 << 14;
        const RESULT = 1 << 15;
        const EQUIVALENCED = 1 << 16;
        const COMMON = 1 << 17;
        /// A dummy declared with CLASS, which may be of an extension of its type.
        const POLYMORPHIC = 1 << 18;
    }
}

#[derive(Clone)]
pub struct TypeSpec {
    pub base: BaseType,
    pub kind: Option<Expr>,
    /// A `Star` when assumed, and a `Range` when deferred.
    pub length: Option<Expr>,
    pub site: Site,
}

#[derive(Clone, PartialEq, Eq)]
pub enum BaseType {
    Integer,
    Real,
    Complex,
    Logical,
    Character,
    Derived(Name),
    /// With its declared type, unless that is `*`.
    Class(Option<Name>),
}

#[derive(Clone)]
pub struct Stmt {
    pub label: Option<Label>,
    pub site: Site,
    pub kind: StmtKind,
}

#[derive(Clone)]
pub enum StmtKind {
    Continue,
    Assign(Expr, Expr),
    PointTo(Expr, Expr),
    Call(Expr),
    GoTo(Label),
    ComputedGoTo(Vec<Label>, Expr),
    AssignLabel(Label, Expr),
    AssignedGoTo(Expr, Vec<Label>),
    ArithmeticIf(Expr, [Label; 3]),
    Exit(Option<Name>),
    Cycle(Option<Name>),
    Return(Option<Expr>),
    Stop(Option<Expr>),
    ErrorStop(Option<Expr>),
    Assert(Expr),
    /// The position of its header in the unit.
    Entry(usize),
    Allocate(Option<Box<TypeSpec>>, Vec<Argument>),
    Deallocate(Vec<Argument>),
    Nullify(Vec<Argument>),
    Io(IoStatement, Vec<Argument>, Vec<Expr>),
    Construct(Option<Name>, Box<Construct>),
    Unsupported(&'static str),
}

#[derive(Clone)]
pub enum Construct {
    /// An ELSE has no condition.
    If(Vec<(Option<Expr>, Vec<Stmt>)>),
    Where(Vec<(Option<Expr>, Vec<Stmt>)>),
    /// CASE DEFAULT has no values.
    Select(Expr, Vec<(Vec<Expr>, Vec<Stmt>)>),
    Do(LoopControl, Vec<Stmt>),
    While(Option<Expr>, Vec<Stmt>),
    Concurrent(IndexSpace, Vec<Stmt>),
    Forall(IndexSpace, Vec<Stmt>),
    Block(Vec<Declaration>, Vec<Stmt>),
    Associate(Vec<(Name, Expr)>, Vec<Stmt>),
}

#[derive(Clone)]
pub struct LoopControl {
    pub variable: Name,
    pub site: Site,
    pub first: Expr,
    pub last: Expr,
    pub step: Option<Expr>,
}

#[derive(Clone)]
pub struct IndexSpace {
    pub ty: Option<TypeSpec>,
    pub indices: Vec<LoopControl>,
    pub mask: Option<Expr>,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub site: Site,
}

#[derive(Clone)]
pub enum ExprKind {
    /// Literals carry their kind parameter.
    Integer(i128, Option<Box<Expr>>),
    Real(String, Option<Box<Expr>>),
    Logical(bool, Option<Box<Expr>>),
    Complex(Box<[Expr; 2]>),
    Text(Vec<u8>, Option<Box<Expr>>),
    Hollerith(Vec<u8>),
    Boz(u64),
    Name(Name),
    Apply(Box<Expr>, Vec<Argument>),
    Component(Box<Expr>, Name),
    /// One operand or two. Operators are spelled as in Fortran 90: `==`, `.and.`.
    Operator(Name, Vec<Expr>),
    Parenthesised(Box<Expr>),
    Constructor(Option<Box<TypeSpec>>, Vec<Expr>),
    ImpliedDo(Vec<Expr>, Box<LoopControl>),
    Range(Box<[Option<Expr>; 3]>),
    Star,
    /// `*10` in a call.
    Label(Label),
    Unsupported(&'static str),
}

#[derive(Clone)]
pub struct Argument {
    pub keyword: Option<Name>,
    pub value: Expr,
}

impl LoopControl {
    pub fn range(&self) -> impl Iterator<Item = &Expr> {
        [&self.first, &self.last].into_iter().chain(&self.step)
    }
}

impl Construct {
    pub fn bodies(&self) -> Vec<&[Stmt]> {
        match self {
            Construct::If(branches) | Construct::Where(branches) => {
                branches.iter().map(|branch| &branch.1[..]).collect()
            }
            Construct::Select(_, cases) => cases.iter().map(|case| &case.1[..]).collect(),
            Construct::Do(_, body)
            | Construct::While(_, body)
            | Construct::Concurrent(_, body)
            | Construct::Forall(_, body)
            | Construct::Block(_, body)
            | Construct::Associate(_, body) => vec![body],
        }
    }

    /// Whether a statement in it has this label.
    pub fn holds(&self, label: Label) -> bool {
        self.bodies().into_iter().flatten().any(|statement| {
            statement.label == Some(label)
                || matches!(&statement.kind, StmtKind::Construct(_, inner) if inner.holds(label))
        })
    }
}

impl Expr {
    /// Adds the names in it, but for those of components, keywords and kinds.
    pub fn add_names<'a>(&'a self, names: &mut Vec<&'a Name>) {
        let mut add = |part: &'a Expr| part.add_names(names);
        match &self.kind {
            ExprKind::Name(name) => names.push(name),
            ExprKind::Apply(head, arguments) => {
                [&**head].into_iter().chain(arguments.iter().map(|one| &one.value)).for_each(add)
            }
            ExprKind::Component(inner, _) | ExprKind::Parenthesised(inner) => add(inner),
            ExprKind::Operator(_, parts) | ExprKind::Constructor(_, parts) => parts.iter().for_each(add),
            ExprKind::ImpliedDo(parts, control) => parts.iter().chain(control.range()).for_each(add),
            ExprKind::Range(parts) => parts.iter().flatten().for_each(add),
            _ => {}
        }
    }

    pub fn name(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Name(name) => Some(name),
            _ => None,
        }
    }
}
