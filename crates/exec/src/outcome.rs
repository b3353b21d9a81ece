//! What the stepper hands back to a policy.

use symeval_ir::{BlockId, CheckKind, FunctionId, SiteId};
use symeval_solver::PathCondition;
use symeval_term::Term;

use crate::cause::{Cause, Note, Unmodelled};
use crate::input::trace::Trace;
use crate::value::Value;

/// Why [`crate::Machine::advance`] returned.
#[derive(Debug)]
pub enum Stop {
    /// A branch that the path does not decide. The arms exclude each other and cover every case.
    Fork(Vec<Arm>),
    /// The instruction needs this term to have one value. See [`crate::State::pin`].
    Pin(Term),
    /// It reached a place at which the policy asked to pause; by a loop's back edge, if `looped`.
    Paused {
        looped: bool,
    },
    OutOfFuel,
    End(Ending),
}

#[derive(Clone, Copy, Debug)]
pub struct Arm {
    pub condition: Term,
    pub block: BlockId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Never,
    AtLoops,
    /// Wherever paths can meet: at a block with several ways in, and after a return.
    AtJoins,
    /// Also on entering a routine.
    AtJoinsAndCalls,
    /// On entering any block of the user's code. A concrete run also shows its last state.
    AtBlocks,
}

#[derive(Clone, Debug)]
pub enum Ending {
    /// The entry returned or the program exited. The status is known when it is concrete.
    Finished {
        status: Option<i32>,
    },
    Aborted,
    /// An assumption does not hold here.
    Dropped,
    /// The program is wrong, on every input that takes this path.
    Fault(Box<Fault>),
    /// We cannot go on, through no fault of the program's.
    Unsupported {
        what: Unmodelled,
        site: SiteId,
    },
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub kind: CheckKind,
    pub site: SiteId,
    pub cause: Cause,
    /// The user's routines that were active, innermost first, each with the place that it had reached.
    pub stack: Vec<(FunctionId, SiteId)>,
    pub note: Option<Note>,
}

/// A fault that happens if `path` and `condition` can hold together.
#[derive(Clone)]
pub struct Obligation {
    pub kind: CheckKind,
    pub site: SiteId,
    pub function: FunctionId,
    pub path: PathCondition,
    pub condition: Term,
    pub trace: Trace,
}

/// An instruction either completes or says why it cannot.
pub type Flow<T = ()> = Result<T, Box<Stop>>;

pub(crate) fn end<T>(ending: Ending) -> Flow<T> {
    Err(Box::new(Stop::End(ending)))
}

/// Where control goes after an instruction.
pub enum Next {
    Statement,
    Block(BlockId),
    Callee,
    Caller,
}

pub(crate) fn finished(status: Option<Value>) -> Ending {
    match status {
        Some(Value::Bits(status)) => Ending::Finished { status: Some(status as i32) },
        Some(_) => Ending::Finished { status: None },
        None => Ending::Finished { status: Some(0) },
    }
}
