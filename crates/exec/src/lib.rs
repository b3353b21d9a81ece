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
mod outcome;
mod shape;
mod state;
mod step;
mod summary;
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
pub use outcome::{Arm, Ending, Fault, Obligation, Pause, Stop};
pub use shape::{Holes, Obstacle, Precision, ShapeId, Shapes};
pub use state::{Position, State};
pub use summary::{Coarsening, Likeness, Observable, Observation, UnknownArray, Unknowns, Variants};
pub use touch::{Amount, ObjectKey, Touch, Use};
