//! Proofs from the closed forms that `spec` finds. They reason about numbers rather than bits, which suits
//! subscripts with strides and sums over arrays.

use std::time::Duration;

use symeval_exec::Assumption;
use symeval_ir::CheckKind;
use symeval_spec::Unproved;

use crate::context::Context;
use crate::policy::{Method, Progress, Turn};
use crate::sites::Checks;

/// An attempt that runs out of time starts again with four times as much.
const FIRST_TURN: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(crate) struct Summaries {
    attempts: u32,
    is_spent: bool,
}

impl Method for Summaries {
    fn has_work(&self) -> bool {
        !self.is_spent
    }

    fn take_turn(&mut self, cx: &mut Context, turn: &Turn) -> Progress {
        let Some(left) = self.attempt(cx, turn.all) else { return Progress::default() };
        Progress { needs_separate_inputs: true, ..turn.proves_all_except(left) }
    }
}

impl Summaries {
    /// Returns what one attempt leaves open, unless it got nowhere.
    fn attempt(&mut self, cx: &mut Context, all: &Checks) -> Option<Checks> {
        let (machine, turn) = (&cx.machine, FIRST_TURN * 4u32.pow(self.attempts.min(8)));
        // No other policy is likely to settle a library routine whose loops depend on its arguments.
        let is_routine = self.attempts > 0 && machine.program.main != Some(machine.entry);
        let left = cx.deadline.left();
        let budget = cx.budget(if is_routine { turn.max(left * 3 / 5) } else { turn });
        let unproved = symeval_spec::unproved_checks(
            machine.program,
            machine.entry,
            machine.options,
            &mut cx.solver,
            budget.clone(),
        );
        (self.attempts, self.is_spent) = (self.attempts + 1, !budget.is_spent());
        let Unproved { checks, assumptions } = unproved?;
        cx.assumptions.extend(assumptions.into_iter().map(Assumption::Stated));
        let unproved = checks.into_iter().map(|(site, kind, function)| (cx.key(site, kind), function));
        let unseen = all
            .iter()
            .filter(|(key, _)| matches!(key.kind, CheckKind::Leak | CheckKind::Float | CheckKind::BadFree));
        Some(unproved.chain(unseen.map(|(&key, &function)| (key, function))).collect())
    }
}
