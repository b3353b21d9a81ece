//! The tests of one routine, and what became of each goal.

use symeval_exec::{Fault, InputId, Referent, Witness};
use symeval_ir::{BlockId, FunctionId, SiteId, TypeId};
use symeval_paths::Line;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// Each way out of each branch.
    Branch,
    /// Each condition decides the outcome of its decision by itself.
    Mcdc,
    /// Each path within the loop bound.
    Paths,
    /// The inputs of each such path that lie on and just off each border of its domain.
    Boundary,
    /// Each flow from a write to a read of the same element, and each way out of each branch.
    AllUses,
}

impl Criterion {
    pub const ALL: &[Criterion] =
        &[Criterion::Branch, Criterion::Mcdc, Criterion::Paths, Criterion::Boundary, Criterion::AllUses];

    pub fn name(self) -> &'static str {
        match self {
            Criterion::Branch => "branch",
            Criterion::Mcdc => "mcdc",
            Criterion::Paths => "paths",
            Criterion::Boundary => "boundary",
            Criterion::AllUses => "all-uses",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Suite {
    pub entry: FunctionId,
    pub tests: Vec<Test>,
    pub goals: Vec<Goal>,
    /// The faults that the search ran into, each with its input.
    pub faults: Vec<(Fault, Witness)>,
    pub assumptions: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Test {
    pub witness: Witness,
    pub outcome: Outcome,
    /// What the run leaves in memory. A heap block comes after the first pointer to it.
    pub expected: Vec<Expected>,
    /// The inputs that it frees, which must therefore be on the heap.
    pub freed: Vec<InputId>,
    /// The places of the goals that it is kept for.
    pub purpose: Vec<SiteId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The result is missing if there is none, or if it depends on where objects lie.
    Returns(Option<Value>),
    Exits(i32),
    Aborts,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Bits(u128),
    Pointer(Referent, i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Expected {
    pub target: Referent,
    /// The type of the object's elements.
    pub ty: Option<TypeId>,
    pub offset: u64,
    pub size: u32,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub struct Goal {
    pub kind: GoalKind,
    pub function: FunctionId,
    pub site: SiteId,
    pub status: Status,
    /// For a use: the variable, and the line that writes it.
    pub definition: Option<(String, Line)>,
}

/// With the function, this tells a goal from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum GoalKind {
    /// The routine runs to its end.
    Call,
    /// From a block to one of its successors.
    Branch(BlockId, BlockId),
    /// The condition that ends a block.
    Independence(BlockId),
    /// Paths are numbered from 1, and so are the borders of each.
    Path(usize),
    Border(usize, usize),
    /// Just off a border of a path, and otherwise inside its domain.
    Beyond(usize, usize),
    /// The paths that were not listed.
    OtherPaths,
    /// The entry's flows are numbered from 0.
    Use(usize),
    /// The flows in code that could not be followed.
    OtherUses,
}

/// From worst to best.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Infeasible,
    Unknown(String),
    Covered,
}
