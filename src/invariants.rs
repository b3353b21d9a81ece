//! Finds what holds at the loops of a routine.

use symeval_loops::{Tools, explain};
use symeval_paths::Session;
use symeval_report::loop_facts;
use symeval_triage::LoopFact;

/// If `needed`, just the facts that proofs of checks rest on.
pub(crate) fn invariants(
    Session { mut machine, mut solver, budget }: Session,
    needed: bool,
) -> Vec<LoopFact> {
    let mut tools = Tools {
        machine: &mut machine,
        solver: &mut solver,
        budget,
        was_cut_short: false,
        hunches: Vec::new(),
    };
    let found = explain(&mut tools, needed);
    loop_facts(&machine, &found)
}
