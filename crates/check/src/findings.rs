//! The faults that concrete runs have shown.

use std::collections::BTreeMap;
use std::sync::Arc;

use symeval_exec::{Ending, Fault, Machine, Run};
use symeval_ir::CheckId;

use crate::Finding;

/// An input larger than this is worth replacing.
const BULKY: u64 = 24;
const SECOND_CHANCES: u32 = 24;

#[derive(Default)]
pub(crate) struct Findings {
    pub clean: BTreeMap<CheckId, Arc<Finding>>,
    /// Those whose runs went past another fault first.
    pub later: BTreeMap<CheckId, Arc<Finding>>,
    /// For each clean finding with a bulky input: how many more counterexamples to look at for a smaller one.
    second_chances: BTreeMap<CheckId, u32>,
}

/// One of a run's faults that the user has asked about.
pub(crate) struct Shown<'r> {
    pub check: CheckId,
    fault: &'r Fault,
    pub earlier: Option<&'r Fault>,
    /// The run went on past undefined behaviour here, so its input has more in it than this fault needs.
    pub was_passed: bool,
}

pub(crate) fn shown<'r>(machine: &Machine, run: &'r Run) -> Vec<Shown<'r>> {
    let passed = run.faults.len() - usize::from(matches!(run.ending, Some(Ending::Fault(_))));
    let faults =
        run.faults.iter().enumerate().filter(|(_, fault)| machine.options.checks.contains(fault.kind));
    let shown = faults.map(|(index, fault)| Shown {
        check: machine.program.check_at(fault.site, fault.kind),
        fault,
        earlier: run.faults[..index].iter().find(|earlier| earlier.kind.can_be_survived()),
        was_passed: index < passed && fault.kind.can_be_survived(),
    });
    shown.collect()
}

impl Findings {
    pub fn is_known(&self, shown: &Shown) -> bool {
        self.clean.contains_key(&shown.check)
            || shown.earlier.is_some() && self.later.contains_key(&shown.check)
    }

    /// Keeps each fault that is new, or has a smaller input than before. Says whether the run had any.
    pub fn record(&mut self, machine: &Machine, run: &Run) -> bool {
        let (bulk, faults) = (run.witness.bulk(), shown(machine, run));
        for &Shown { check, fault, earlier, .. } in faults.iter().filter(|shown| !shown.was_passed) {
            let known = if earlier.is_some() { &mut self.later } else { &mut self.clean };
            if known.get(&check).is_some_and(|known| known.witness.bulk() <= bulk) {
                continue;
            }
            let (fault, witness) = (fault.clone(), run.witness.clone());
            known.insert(
                check,
                Arc::new(Finding { entry: machine.entry, fault, earlier: earlier.cloned(), witness }),
            );
            if earlier.is_none() {
                let chances = self.second_chances.entry(check).or_insert(SECOND_CHANCES);
                *chances = if bulk > BULKY { *chances } else { 0 };
            }
        }
        !faults.is_empty()
    }

    /// Uses up one chance of finding a smaller input, if there is one left.
    pub fn take_chance(&mut self, check: CheckId) -> bool {
        let chances = self.second_chances.get_mut(&check).filter(|chances| **chances > 0);
        chances.map(|chances| *chances -= 1).is_some()
    }
}
