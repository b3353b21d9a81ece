//! How the source writes a loop, which decides whether an OpenMP directive can stand before it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

/// A loop that has the form that OpenMP demands. Variables have their names in the IR.
#[derive(Clone, Debug, Default)]
pub struct WrittenLoop {
    pub counter: String,
    /// Whether the test needs the counter to rise or to fall, if it says.
    pub rises: Option<bool>,
    /// The test is made in another type than the counter's.
    pub converts_bound: bool,
    /// The variables in the start, the bound and the step.
    pub controls: Vec<String>,
    /// The counters of inner loops, if a directive makes them private whatever its clauses say.
    pub inner_counters: Vec<String>,
    /// The variables that are assigned a maximum or a minimum in which the language leaves the fate of a NaN open.
    pub loose_extremes: Vec<String>,
    pub names: Arc<Spellings>,
}

/// The variables that a clause cannot simply list by their own names.
#[derive(Debug, Default)]
pub struct Spellings {
    pub renamed: FxHashMap<String, String>,
    pub barred: FxHashMap<String, Bar>,
    /// The user has declared something under the name of a reduction, such as `max`.
    pub hides_operators: bool,
}

/// Why a loop's text allows no directive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misfit {
    NotCounted,
    /// A jump leaves it or enters it.
    Jump,
    InMacro,
    InPureRoutine,
    /// It lies in a DO CONCURRENT.
    Concurrent,
    Labelled,
    /// A BLOCK in it has variables that outlive an iteration.
    InnerStorage,
}

/// Why no clause can list a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bar {
    DeclaredInside,
    Atomic,
    Associated,
    Equivalenced,
    Optional,
    InNamelist,
    InStatementFunction,
    /// Another variable has the same name in the IR.
    Ambiguous,
}
