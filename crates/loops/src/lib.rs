//! Proofs for any number of iterations.
//!
//! The routine is executed once with each loop cut at its header, where unknowns replace whatever varies.
//! That leaves a [`system::System`] of clauses: how each loop is entered, how it steps, and what must be
//! refuted. Facts about the unknowns are then guessed, and only those that induction confirms are kept.
//! Recursion is cut the same way, with one fact set for its arguments and one for its result.
//!
//! It misses loops that build or change linked structures, and recursion that writes to memory.

mod agenda;
mod cutting;
mod explain;
mod guess;
mod hypotheses;
mod induction;
mod prover;
mod reachable;
mod summary;
mod system;

pub use agenda::{Agenda, loops_of};
pub use explain::{Invariant, explain};
pub use prover::{Prover, Tools};
pub use summary::{Coarsening, Likeness, are_alike, coarsen, likeness};
pub use system::Stake;
