//! One stepper for concrete and symbolic values, over copy-on-write state.
//!
//! The stepper holds no policy and never calls the solver. [`Machine::advance`] runs a [`State`] until it
//! needs a decision, and leaves each fault that it could not rule out as an [`Obligation`]. Following one
//! input, forking and merging are all loops around that call.

mod assumption;
mod cause;
mod code;
mod coverage;
mod habits;
mod input;
mod inspect;
mod library;
mod machine;
mod memory;
mod merge;
mod observe;
mod outcome;
mod state;
mod step;
mod touch;
mod value;
mod words;

pub use assumption::{Assumption, Target};
pub use cause::{Cause, Note, NoteRole, Subject, Unmodelled};
pub use coverage::{Coverage, Notes, Reach, Visit};
pub use input::{
    Argument, Departure, Event, EventSource, Feed, Given, Hint, InputId, InputObject, InputOrigin,
    InputSymbol, ModelFeed, Read, ReadItem, Symbol, Trace, Witness,
};
pub use inspect::{Effects, Referent, Seen, Write, cell_at};
pub use library::{Callee, Host, math_function};
pub use machine::{InputModel, Machine, Options, Run, Survival};
pub use observe::{Observable, Observation};
pub use outcome::{Arm, Ending, Fault, Obligation, Pause, Stop};
pub use state::{Position, State};
pub use touch::{Amount, ObjectKey, Touch, Use};

/// The parts of a state, for the provers that take states apart and build more general ones.
pub mod parts {
    pub use crate::input::Nullness;
    pub use crate::memory::{
        Base, Content, Datum, Layer, Memory, Object, ObjectKind, PAGE, Page, differing_words,
    };
    pub use crate::outcome::Flow;
    pub use crate::state::{Frame, LinkKind, Role};
    pub use crate::step::Step;
    pub use crate::value::{ObjectId, Value, Values, signed};
}
