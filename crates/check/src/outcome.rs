//! What `check` found out about one entry routine.

use std::sync::Arc;

use symeval_exec::{Fault, Witness};
use symeval_ir::{CheckKind, FunctionId, Site};
use symeval_solver::Statistics;

#[derive(Clone, Debug)]
pub struct Outcome {
    pub entry: FunctionId,
    /// In order of place.
    pub checks: Vec<Check>,
    pub assumptions: Vec<String>,
    /// No execution meets the assumptions, so the checks say nothing.
    pub contradictory: bool,
    pub statistics: Statistics,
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
    Proved,
    Failed(Arc<Finding>),
    Unknown(Arc<str>),
}

/// A fault, and the inputs on which the concrete interpreter ran into it.
#[derive(Debug)]
pub struct Finding {
    pub entry: FunctionId,
    pub fault: Fault,
    pub witness: Witness,
}
