//! Which array element flows where, and which loops can run in parallel (Nikolik 1993).
//!
//! A dependence is proved impossible on an [`outline`] of the routine, in which each access has a subscript
//! and a path condition for any iteration. The subscript constraint and the path constraint are the thesis's.
//! Its loop constraint becomes facts about an iteration's number, which also settles its open case, where
//! subscripts meet only after many iterations or never. A dependence exists only when a concrete run shows it.
//!
//! It can miss proofs that need the contents of an array, a fact about a linked structure, or recursion. It
//! can miss dependences that only a very long run shows.

mod algebra;
mod analysis;
mod directive;
mod explain;
mod outcome;
mod outline;
mod pairs;
mod parallel;
mod proof;
mod roles;
mod runs;
mod slice;
#[cfg(test)]
mod tests;
mod variable;

pub use analysis::{Flows, Place, Settings, analyse};
pub use outcome::{
    Analysis, Answers, Clauses, Collision, Dependence, Element, Example, Explanation, Hindrance, Kind,
    LoopReport, LoopVerdict, Reduction, Sense, Stride, Verdict,
};
pub use variable::{Spot, Variable};
