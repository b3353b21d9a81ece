//! Do two routines compute the same? (Clarke and Richardson's comparison of a program with its specification.)
//!
//! Unless they take the same steps, both are summarised over the same inputs, and the summaries are compared case by
//! case. Where they are not shown to be equal, both routines are run on the solver's guesses and on random inputs.
//! They differ only if the old one ends such a run with no fault, and the new one has a fault or leaves something else.

mod inputs;
mod lockstep;
mod runs;
mod signature;

use std::time::Duration;

use symeval_exec::{Effects, Fault, Machine, Witness};
use symeval_solver::Budget;
use symeval_spec::{Suspicion, compare};

pub use signature::mismatch;

use inputs::Table;
use runs::{Finished, differences};

/// Before any proof is tried, since a slip is usually found at once.
const FIRST_TRIALS: u64 = 24;
const MOST_TRIALS: u64 = 4000;

pub struct Outcome {
    pub verdict: Verdict,
    pub assumptions: Vec<String>,
}

pub enum Verdict {
    Proved,
    Failed(Box<Difference>),
    Unknown(String),
}

pub struct Difference {
    /// The old routine's also has what only the new one read of the inputs that both have.
    pub witnesses: [Witness; 2],
    /// What each run left that the other did not. Nothing for a run that aborted.
    pub effects: [Option<Effects>; 2],
    /// What ended the new routine's run, if a fault did.
    pub fault: Option<Box<Fault>>,
}

/// The old routine's machine is first. Nothing if no input meets the assumptions.
pub fn decide(machines: &mut [Machine; 2], budget: &Budget) -> Option<Outcome> {
    let tenths = |count: u32| budget.at_most(budget.left() * count / 10);
    let [old, new] = machines.each_ref().map(|machine| (machine.program, machine.entry));
    let (is_alike, mut has_input) = (lockstep::take_the_same_steps(old, new), false);
    let mut found = search(machines, &[], 0..FIRST_TRIALS, &tenths(1), &mut has_input);
    let mut verdict = None;
    if found.is_none() && is_alike && has_input {
        verdict =
            Some((Verdict::Proved, machines[0].assumptions().iter().map(ToString::to_string).collect()));
    } else if found.is_none() {
        // This also finds out whether the assumptions contradict each other.
        let mut comparison = compare(old, new, machines[0].options.reals, tenths(8))?;
        comparison.doubt.take_if(|_| is_alike);
        if comparison.doubt.is_some() {
            found =
                search(machines, &comparison.suspicions, FIRST_TRIALS..MOST_TRIALS, budget, &mut has_input);
        }
        let unknown =
            |doubt| Verdict::Unknown(format!("{doubt}, and no input that was tried tells them apart"));
        verdict = Some((comparison.doubt.map_or(Verdict::Proved, unknown), comparison.assumptions));
    }
    let failed = found.map(|difference| {
        (
            Verdict::Failed(Box::new(difference)),
            machines[0].assumptions().iter().map(ToString::to_string).collect(),
        )
    });
    let (verdict, mut assumptions) = failed.or(verdict)?;
    let provisos = new.0.provisos(new.1).map(|proviso| proviso.to_string());
    assumptions.extend(Vec::from_iter(provisos.filter(|proviso| !assumptions.contains(proviso))));
    assumptions.push("the old routine ends with no fault, no signed integer overflows in the new one, and all NaNs are alike".into());
    Some(Outcome { verdict, assumptions })
}

/// The first trials take each suspicion as it is, and later ones change more of it.
fn search(
    machines: &mut [Machine; 2],
    suspicions: &[Suspicion],
    seeds: std::ops::Range<u64>,
    budget: &Budget,
    has_input: &mut bool,
) -> Option<Difference> {
    let constants = inputs::constants(machines);
    for (trial, seed) in seeds.enumerate().take_while(|_| !budget.is_spent()) {
        let suspicion = suspicions.get(trial % (suspicions.len() + 1));
        let table = Table::new(
            seed,
            suspicion.cloned().unwrap_or_default(),
            trial > 3 * suspicions.len(),
            constants.clone(),
        );
        let brief = budget.at_most(Duration::from_millis(200));
        let Some(mut old) = Finished::run(&mut machines[0], &table, &brief).filter(|old| old.fault.is_none())
        else {
            continue;
        };
        *has_input = true;
        let Some(new) = Finished::run(&mut machines[1], &table, &brief) else { continue };
        if let Some(effects) = differences(machines, [&old, &new], &table) {
            table.complete(&machines[0], &mut old.witness);
            return Some(Difference { witnesses: [old.witness, new.witness], effects, fault: new.fault });
        }
    }
    None
}
