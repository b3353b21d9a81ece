//! Test data for one routine: ATTEST's purpose (Clarke and Richardson, §3.3).
//!
//! A criterion is a set of *features* that a run can show, such as an edge of the control-flow graph. The
//! search proposes inputs, but only a concrete run that ends without a fault makes a test, and only the
//! features of that run count. A goal is infeasible when no state that could reach it is left.

mod borders;
mod decisions;
mod draft;
mod faults;
mod feed;
mod generator;
mod graph;
mod input_lines;
mod outcome;
mod search;
mod trial;
mod uses;
mod verdicts;

pub use draft::Draft;
pub use generator::{Settings, generate};
pub use input_lines::input_lines;
pub use outcome::{Criterion, Expected, Goal, GoalKind, Outcome, Status, Suite, Test, Value};
