//! One path at a time, after Clarke and Richardson, "Symbolic Evaluation Methods for Program Analysis".
//!
//! [`explore`] is their symbolic execution by forward expansion (§3), [`substitute_backwards`] is its
//! backward form, and [`follow`] is dynamic evaluation (§5). All three keep the path condition away from the
//! stepper, so that it never replaces a variable by a value and every branch shows its own condition.

mod backward;
mod explore;
mod follow;
mod groups;
mod loops;
mod pattern;
mod session;
mod sharing;
mod simplify;
mod walk;

pub use backward::{Backward, substitute_backwards};
pub use explore::{Exploration, Feasibility, Path, Settings, TOO_MANY, explore, explore_part};
pub use follow::{Assignment, Course, Moment, Oracle, Place, follow, retrace};
pub use pattern::Pattern;
pub use session::Session;
pub use sharing::Sharing;
pub use walk::{Branch, End, Line, Route};
