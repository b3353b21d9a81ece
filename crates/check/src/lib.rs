//! Can this routine go wrong?
//!
//! Policies take turns over one stepper: forking at branches, merging at joins, induction over loop summaries,
//! forking that forgets, forking that folds the heap, closed forms, and concrete runs on random inputs. A check
//! fails only when a concrete run has shown the fault. It is proved when a policy has refuted it on every path,
//! and that is not merely because a default of ours or another fault keeps every input away from it.

mod abstraction;
mod aftermath;
mod audit;
mod books;
mod context;
mod findings;
mod forking;
mod fuzzing;
mod induction;
mod inquiry;
mod inventor;
mod merging;
mod outcome;
mod policy;
mod portfolio;
mod reached;
mod shapes;
mod shrinking;
mod sites;
mod summaries;
mod tape;
mod team;
#[cfg(test)]
mod tests;
mod visited;
mod worklist;

pub use inquiry::{Settings, check, check_on};
pub use outcome::{Check, Finding, Limit, Outcome, Reason, Verdict};
pub use policy::Policy;
pub use symeval_work::{Control, Halt};
pub use team::Cores;
