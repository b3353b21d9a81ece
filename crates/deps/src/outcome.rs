//! What the analysis of one entry routine found.

use std::rc::Rc;

use symeval_exec::{InputId, Referent, Witness};
use symeval_ir::{Bar, FunctionId, Misfit, SiteId};
use symeval_paths::Line;
use symeval_term::{Term, Terms};

use crate::Variable;

pub struct Analysis {
    /// Unless there is a gap, a pair of lines that is not listed has no dependence.
    pub dependences: Vec<Dependence>,
    pub loops: Vec<LoopReport>,
    pub assumptions: Vec<String>,
    /// What could not be followed.
    pub gaps: Vec<String>,
    /// The lines of the slice that was asked for, if this routine reaches its line.
    pub slice: Option<Vec<Line>>,
    pub explanations: Vec<Explanation>,
    /// The pool of the explanations' terms.
    pub terms: Terms,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    /// A write, and a read of what it wrote.
    Flow,
    /// A read, and any later write of that element.
    Anti,
    /// A write, and any later write of that element.
    Output,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::Flow => "flow",
            Kind::Anti => "anti",
            Kind::Output => "output",
        }
    }

    pub(crate) fn of(first_writes: bool, second_writes: bool) -> Option<Kind> {
        match (first_writes, second_writes) {
            (true, false) => Some(Kind::Flow),
            (false, true) => Some(Kind::Anti),
            (true, true) => Some(Kind::Output),
            (false, false) => None,
        }
    }
}

pub struct Dependence {
    pub kind: Kind,
    pub variable: Variable,
    pub is_scalar: bool,
    pub from: Line,
    pub to: Line,
    /// The routine that `to` is in, and the place.
    pub function: FunctionId,
    pub site: SiteId,
    pub verdict: Verdict,
    /// For a flow through an array: whether an analysis that takes the array for one variable reports it.
    pub in_whole_array: Option<bool>,
}

pub enum Verdict {
    Exists(Element, Rc<Example>),
    Impossible,
    Unknown(String),
}

/// Where in an object two accesses met.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub target: Referent,
    pub offset: u64,
    pub size: u64,
}

/// An input, as far as its run had used it when it was stopped.
pub struct Example {
    pub witness: Witness,
    /// The run came to its end with no fault.
    pub is_whole: bool,
    pub answers: Answers,
}

/// What a feed said, so that another can say the same.
#[derive(Clone, Default)]
pub struct Answers {
    pub fixed: Vec<(Term, u128)>,
    pub sequence: Vec<u128>,
    pub objects: Vec<InputId>,
}

pub struct LoopReport {
    pub function: FunctionId,
    pub site: SiteId,
    /// How many of its routine's loops lie around it.
    pub depth: usize,
    pub counter: Option<String>,
    pub verdict: LoopVerdict,
}

pub enum LoopVerdict {
    Parallel(Clauses),
    Serial(Collision),
    Unknown(String),
}

/// The variables that each thread needs a copy of, apart from those declared inside the loop.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Clauses {
    pub private: Vec<String>,
    /// Private, and the last iteration's value is used afterwards.
    pub last_private: Vec<String>,
    /// Those of them that must keep their values if there is no iteration.
    pub first_private: Vec<String>,
    pub reductions: Vec<(Reduction, String)>,
    pub linear: Vec<(String, Stride)>,
    pub hindrance: Option<Hindrance>,
    /// The directive is right only if the counter's values and its bound fit each other's types.
    pub converts_bound: bool,
}

/// Why no directive would both compile and keep the result of a parallel loop.
#[derive(Clone, Debug, PartialEq)]
pub enum Hindrance {
    Written(Misfit),
    Barred(String, Bar),
    ThreadLocal(String),
    /// A clause would list a variable that the start, the bound or the step uses.
    InControl(String),
    /// The step may be zero, or lead away from the bound.
    Step,
    /// The counter is read afterwards, and there may be no iteration to set it.
    CounterAfterNone(String),
    /// An inner loop's counter must stay shared.
    InnerCounter(String),
    /// A NaN replaces this maximum or minimum, so the order matters.
    LosesToNan(String),
    /// OpenMP cannot name this reduction here, or has none for its type.
    NoOperator(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reduction {
    Sum,
    Product,
    Minimum,
    Maximum,
    And,
    Or,
    Xor,
}

/// A number, times a variable if there is one.
#[derive(Clone, Debug, PartialEq)]
pub struct Stride(pub i128, pub Option<String>);

pub struct Collision {
    pub kind: Kind,
    pub variable: Variable,
    pub from: Line,
    pub to: Line,
    /// Counted from 1.
    pub iterations: [u64; 2],
    /// The loop's counter in those iterations.
    pub counters: Option<[i64; 2]>,
    pub element: Element,
    /// How many iterations apart these two lines always meet, if that has been proved.
    pub distance: Option<u64>,
    pub example: Rc<Example>,
}

/// The constraint of one pair of accesses, with a plain variable in place of each array element.
pub struct Explanation {
    pub kind: Kind,
    pub variable: Variable,
    pub from: Line,
    pub to: Line,
    /// The loop in a later iteration of which the second access lies.
    pub carrier: Option<Line>,
    pub subscripts: Term,
    pub path: Vec<Term>,
    pub loops: Vec<Term>,
    pub symbols: Vec<(Term, String, Sense)>,
    pub is_refuted: bool,
}

/// What a variable of an explanation stands for.
pub enum Sense {
    /// Its name says it all.
    Plain,
    /// The iterations of a loop that are over.
    Iterations(Line),
    /// The element of an array with this number, counted from 0.
    Element(String, Term),
    /// A variable that a loop changes in no regular way.
    Varying(Line),
    /// An operator or a function, and its operands.
    Operation(String, Vec<Term>),
    Unknown,
}
