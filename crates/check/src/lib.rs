//! Can this routine go wrong?
//!
//! Policies take turns over one stepper: forking at branches, merging at joins, induction over loop summaries,
//! forking that forgets, forking that folds the heap, and concrete runs on random inputs. A check fails only
//! when a concrete run has shown the fault. It is proved when one of the symbolic policies has refuted it on
//! every path so far and can no longer reach it.

mod abstraction;
mod books;
mod context;
mod control;
mod forking;
mod fuzzing;
mod induction;
mod merging;
mod outcome;
mod portfolio;
mod shapes;
mod sites;
mod summaries;
mod team;
mod visited;
mod worklist;

pub use control::{Control, Halt};
pub use outcome::{Check, Finding, Outcome, Verdict};
pub use portfolio::{Policy, Settings, check, check_on};
pub use team::Cores;
