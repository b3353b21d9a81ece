//! What all the ways of deciding checks have in common.

use std::collections::BTreeMap;

use symeval_ir::{CheckId, FunctionId};
use symeval_loops::Prover;
use symeval_work::Moment;

use crate::Reason;
use crate::abstraction::Abstraction;
use crate::context::Context;
use crate::forking::Forking;
use crate::fuzzing::Fuzzing;
use crate::merging::Merging;
use crate::shapes::Folding;
use crate::sites::Checks;
use crate::summaries::Summaries;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    Forking,
    Merging,
    Fuzzing,
    Induction,
    Abstraction,
    Shapes,
    Summaries,
}

impl Policy {
    pub const ALL: &[Policy] = &[
        Policy::Forking,
        Policy::Merging,
        Policy::Fuzzing,
        Policy::Induction,
        Policy::Abstraction,
        Policy::Shapes,
        Policy::Summaries,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Policy::Forking => "forking",
            Policy::Merging => "merging",
            Policy::Fuzzing => "fuzzing",
            Policy::Induction => "induction",
            Policy::Abstraction => "abstraction",
            Policy::Shapes => "shapes",
            Policy::Summaries => "summaries",
        }
    }

    pub(crate) fn start(self, cx: &mut Context) -> Box<dyn Method> {
        match self {
            Policy::Forking => Box::new(Forking::new(cx)),
            Policy::Merging => Box::new(Merging::new(cx)),
            Policy::Fuzzing => Box::new(Fuzzing::new(cx)),
            Policy::Induction => Box::new(Prover::default()),
            Policy::Abstraction => Box::new(Abstraction::default()),
            Policy::Shapes => Box::new(Folding::default()),
            Policy::Summaries => Box::new(Summaries::default()),
        }
    }

    /// Whether its states are real executions, so that it can show that a place is reached.
    pub(crate) fn finds_inputs(self) -> bool {
        matches!(self, Policy::Forking | Policy::Merging | Policy::Fuzzing)
    }
}

/// A policy at work on one entry. It hands the faults that it finds to the context.
pub(crate) trait Method {
    /// Whether another turn may add anything.
    fn has_work(&self) -> bool;

    fn take_turn(&mut self, cx: &mut Context, turn: &Turn) -> Progress;

    fn standing(&self) -> Standing {
        Standing::Partial
    }

    /// Whether every place that an input can reach is known to be reached.
    fn has_noted_all_places(&self) -> bool {
        false
    }

    /// How many times its usual share of the time it deserves now.
    fn weight(&self) -> u32 {
        1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    Partial,
    /// It has been down every path, and has no question left for the solver.
    Exhausted,
    /// And it has no doubts, so that no other policy can add anything.
    Settled,
}

/// The checks that are not proved, each with its routine.
pub(crate) type Open = BTreeMap<CheckId, (FunctionId, Reason)>;

pub(crate) struct Turn<'a> {
    pub until: Moment,
    pub all: &'a Checks,
    pub open: &'a Open,
}

/// What a turn has established.
#[derive(Default)]
pub(crate) struct Progress {
    /// It has refuted these on every path, and none of its paths can still come to them.
    pub proved: Vec<CheckId>,
    /// Those proofs hold only while no run has had a widened input.
    pub needs_separate_inputs: bool,
    /// What stands in the way of others, where that is worth telling the user.
    pub obstacles: Open,
}

impl Turn<'_> {
    /// The checks that are worth some effort.
    pub fn undecided<'a>(&'a self, cx: &'a Context) -> impl Iterator<Item = CheckId> + 'a {
        self.open.keys().copied().filter(|&check| !cx.is_decided(check))
    }

    /// For a search that has accounted for every execution, and has these checks `left`.
    pub fn proves_all_but(&self, left: Open) -> Progress {
        Progress { proved: self.without(&left), obstacles: left, ..Progress::default() }
    }

    /// The same for a search of more than the real executions, whose obstacles may not be real.
    pub fn proves_all_except<T>(&self, left: BTreeMap<CheckId, T>) -> Progress {
        Progress { proved: self.without(&left), ..Progress::default() }
    }

    fn without<T>(&self, left: &BTreeMap<CheckId, T>) -> Vec<CheckId> {
        self.open.keys().copied().filter(|check| !left.contains_key(check)).collect()
    }
}
