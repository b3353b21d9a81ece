//! What `check` found out about one entry routine.

use std::sync::Arc;
use std::time::Duration;

use symeval_exec::{Assumption, Departure, Fault, Unmodelled, Witness};
use symeval_ir::{CheckKind, FunctionId, Site, SiteId};
use symeval_solver::Statistics;
use symeval_work::Clock;

use crate::Halt;

#[derive(Clone, Debug)]
pub struct Outcome {
    pub entry: FunctionId,
    /// In order of place.
    pub checks: Vec<Check>,
    pub assumptions: Vec<Assumption>,
    /// No execution meets the assumptions, so the checks say nothing.
    pub contradictory: bool,
    /// What cut the work short, if anything did.
    pub limit: Limit,
    pub statistics: Statistics,
}

#[derive(Clone, Copy, Debug)]
pub enum Limit {
    Time(Duration),
    Effort(Duration),
    Halt(Halt),
}

impl Limit {
    /// A halt, or else the allowance on this clock.
    pub fn of(halt: Option<Halt>, clock: Clock, allowance: Duration) -> Limit {
        match (halt, clock) {
            (Some(halt), _) => Limit::Halt(halt),
            (None, Clock::Wall) => Limit::Time(allowance),
            (None, Clock::Work) => Limit::Effort(allowance),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Check {
    pub kind: CheckKind,
    pub site: Site,
    pub function: FunctionId,
    pub verdict: Verdict,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    /// It is `dead` if the program's own logic never gets there.
    Proved {
        dead: bool,
    },
    Failed(Arc<Finding>),
    Unknown(Reason),
}

/// Why a check is neither proved nor failed, in rising order of how much that tells the user.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    /// The limit came before every path was explored.
    Unexplored,
    /// The limit came before the solver had an answer.
    Unsolved,
    /// The analysis did not stop by itself, and was given up.
    Abandoned,
    Crashed,
    /// A counterexample did not show the fault when it was run.
    Unconfirmed,
    Unmodelled(SiteId, Arc<Unmodelled>),
    /// The solver cannot decide it in any time, for this reason.
    Refused(symeval_solver::Reason),
    /// It holds on all the inputs that we try, but none is known to reach it. If a way there is known, this is
    /// where that leaves those inputs.
    Unreached(Option<(Departure, SiteId)>),
}

impl Reason {
    pub fn site(&self) -> Option<SiteId> {
        use Reason::*;
        match *self {
            Unmodelled(site, _) | Unreached(Some((_, site))) => Some(site),
            Unexplored | Unsolved | Abandoned | Crashed | Unconfirmed | Refused(_) | Unreached(None) => None,
        }
    }
}

/// A fault, and the inputs on which the concrete interpreter ran into it.
#[derive(Debug)]
pub struct Finding {
    pub entry: FunctionId,
    pub fault: Fault,
    /// The first fault that the run went past on its way there.
    pub earlier: Option<Fault>,
    pub witness: Witness,
}
