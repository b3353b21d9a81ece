//! A routine as Horn clauses.

use rustc_hash::FxHashMap;
use symeval_exec::{Machine, Observation, Position, State, Trace};
use symeval_ir::{BlockId, CheckKind, FunctionId, SiteId};
use symeval_solver::PathCondition;
use symeval_term::{ArrayId, Node, Term, Terms};

use crate::summary::{self, UnknownArray};

#[derive(Default)]
pub(crate) struct System {
    pub predicates: Vec<Predicate>,
    pub applications: Vec<Application>,
    /// In the order of execution.
    pub clauses: Vec<Clause>,
    pub goals: Vec<Goal>,
    /// Those that needed the facts.
    pub refuted: Vec<Goal>,
    /// Some paths were merged, so a plan that keeps them apart would give other clauses.
    pub has_merges: bool,
}

/// What holds at a loop's header, or of a recursive routine's arguments, or of those and its result.
pub(crate) struct Predicate {
    pub scalars: Vec<Term>,
    pub arrays: Vec<UnknownArray>,
    /// Variables and arrays older than these two do not change while the loop runs.
    pub born: (Term, ArrayId),
    pub subject: Subject,
    /// Confirmed by induction.
    pub facts: Vec<Fact>,
}

pub(crate) enum Subject {
    Loop {
        header: (FunctionId, BlockId),
        /// The state that stands for every iteration.
        general: Box<State>,
        at_entry: Vec<Observation>,
        at_header: Vec<Observation>,
    },
    Arguments,
    Result(FunctionId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Fact {
    pub formula: Term,
    /// A variable of the formula for all of whose values it holds.
    pub for_all: Option<Term>,
}

/// A place where a predicate is assumed. Paths that pass it have `guard` in their condition.
pub(crate) struct Application {
    pub predicate: usize,
    pub guard: Term,
    /// What stands for the predicate's scalars, unless they stand for themselves.
    pub arguments: Option<Vec<Term>>,
}

/// Wherever the state's path holds, `head` must hold of `values` and the state's memory.
pub(crate) struct Clause {
    pub state: State,
    pub applied: Vec<usize>,
    pub head: usize,
    pub values: Vec<Term>,
    /// It comes from inside the loop or routine.
    pub is_step: bool,
}

/// A path and a condition that must not hold together.
#[derive(Clone)]
pub(crate) struct Goal {
    pub path: PathCondition,
    pub trace: Trace,
    pub condition: Term,
    pub applied: Vec<usize>,
    pub stake: Stake,
}

/// What stays unproved unless a goal is refuted.
#[derive(Clone, Debug)]
pub enum Stake {
    Check(SiteId, CheckKind, FunctionId),
    /// Every check that can follow this stack, where the summary gave up.
    Beyond(Vec<Position>),
    /// The same, at a construct that cannot be modelled.
    Unsupported(Vec<Position>),
    Leaks,
}

impl From<Term> for Fact {
    fn from(formula: Term) -> Fact {
        Fact { formula, for_all: None }
    }
}

impl Predicate {
    pub fn array(&self, array: ArrayId) -> Option<UnknownArray> {
        self.arrays.iter().copied().find(|own| own.array == array)
    }

    /// Whether a variable or a read is one of its own unknowns.
    pub fn owns(&self, terms: &Terms, input: Term) -> bool {
        match terms.node(input) {
            Node::Read { array, .. } => self.array(array).is_some(),
            _ => self.scalars.contains(&input),
        }
    }

    /// The variables and reads in a formula that are neither its own nor the same in every iteration.
    /// A fact that had one would be confirmed for one value of it, and then assumed for another.
    pub fn strangers(&self, machine: &Machine, formula: Term) -> Vec<Term> {
        let terms = &machine.terms;
        let is_older = |input: Term| match terms.node(input) {
            Node::Read { array, .. } => array < self.born.1,
            _ => input < self.born.0 && !machine.is_dynamic_address(input),
        };
        let inputs = terms.reachable([formula]).into_iter().filter(|&term| terms.is_input(term));
        inputs
            .filter(|&input| !is_older(input) && !self.owns(terms, input) && !machine.is_fixed_input(input))
            .collect()
    }
}

impl Clause {
    /// A formula over the head's unknowns, as this clause must establish it.
    pub fn establish(&mut self, machine: &mut Machine, head: &Predicate, formula: Term) -> Term {
        let scalars = head.scalars.iter().copied().zip(self.values.iter().copied()).collect();
        self.rewrite(machine, head, formula, scalars)
    }

    /// Replaces the head's arrays by this clause's memory, and scalars as `images` says.
    pub fn rewrite(
        &mut self,
        machine: &mut Machine,
        head: &Predicate,
        formula: Term,
        mut images: FxHashMap<Term, Term>,
    ) -> Term {
        for old in machine.terms.reachable_until([formula], |term| images.contains_key(&term)) {
            let image = |term| images.get(&term).copied().unwrap_or(term);
            let new = match machine.terms.node(old) {
                Node::Read { array, index, count } if let Some(array) = head.array(array) => {
                    summary::read_of(machine, &mut self.state, array, image(index), count)
                }
                _ => machine.terms.rebuild(old, image),
            };
            images.insert(old, new);
        }
        images[&formula]
    }
}
