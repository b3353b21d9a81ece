//! One stepper for concrete and symbolic values, over copy-on-write state.
//!
//! The stepper holds no policy and never calls the solver. [`Machine::advance`] runs a [`State`] until it
//! needs a decision, and leaves each fault that it could not rule out as an [`Obligation`]. Following one
//! input, forking and merging are all loops around that call.

mod addresses;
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
mod position;
mod state;
mod step;
mod touch;
mod value;
mod words;

pub use assumption::{Assumption, Target};
pub use cause::{Cause, Note, NoteRole, Subject, Unmodelled};
pub use coverage::{Coverage, Notes, Reach, Visit};
pub use input::feed::{Feed, Hint, ModelFeed};
pub use input::layout::cell_at;
pub use input::origin::{Callee, InputId, InputOrigin, Referent};
pub use input::symbols::{Argument, InputSymbol, Symbol};
pub use input::trace::{Departure, Trace};
pub use input::witness::{Event, EventSource, Given, InputObject, Misuse, Read, ReadItem, Witness};
pub use inspect::{Effects, Seen, Write};
pub use library::host::Host;
pub use library::math::math_function;
pub use machine::{InputModel, Machine, Options, Run, Survival};
pub use observe::{Observable, Observation};
pub use outcome::{Arm, Ending, Fault, Obligation, Pause, Stop};
pub use position::Position;
pub use state::State;
pub use touch::{Amount, ObjectKey, Touch, Use};

/// The parts of a state, for the provers that take states apart and build more general ones.
pub mod parts {
    pub use crate::input::table::Nullness;
    pub use crate::machine::Step;
    pub use crate::memory::page::{Datum, PAGE, Page};
    pub use crate::memory::words::differing_words;
    pub use crate::memory::{Base, Content, Layer, Memory, Object, ObjectKind};
    pub use crate::outcome::Flow;
    pub use crate::state::{Frame, LinkKind, Role};
    pub use crate::value::{ObjectId, Value, Values, signed};
}
