//! A clock that counts work, so that runs repeat.
//!
//! Each thread has a meter. Code [counts](count) what it does, and each kind of [`Work`] has a fixed price in
//! nanoseconds. A [`Moment`] is a reading of the meter, so every budget and turn is a `Duration` that ends at the
//! same step on any machine. [`metered`] can put real time in its place, and stops work that overruns.
//!
//! ```
//! use symeval_work::{Moment, Work, count};
//!
//! let cost = || {
//!     let started = Moment::now();
//!     count(Work::Instruction, 1000);
//!     started.elapsed()
//! };
//! assert_eq!(cost(), cost());
//! ```

mod control;
mod meter;
mod moment;
mod prices;

pub use control::{Control, Halt};
pub use meter::{Clock, Stopped, clock, count, count_in_callback, count_wait, metered, total};
pub use moment::Moment;
pub use prices::Work;

/// The reason to give where a budget is spent and it is not known which.
pub const LIMIT_REACHED: &str = "a limit on effort, time or memory was reached";
