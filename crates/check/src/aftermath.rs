//! Forking that goes on past an overflow, a bad shift or an unset value, so that one fault does not hide the rest.
//!
//! The other policies take each check to pass from then on, which is what lets them treat machine numbers as
//! integers. This search starts once such a check is known to fail.

use std::collections::BTreeSet;
use std::time::Duration;

use symeval_exec::Survival;
use symeval_ir::CheckId;
use symeval_work::Moment;

use crate::Reason;
use crate::context::{Context, Purpose};
use crate::forking::Forking;
use crate::policy::{Method, Open, Turn};
use crate::portfolio::HEAD_START;
use crate::sites::Checks;

#[derive(Default)]
pub(crate) struct Aftermath {
    forking: Option<Forking>,
    /// These hold even in the executions that have had such a fault.
    pub proved: BTreeSet<CheckId>,
}

impl Aftermath {
    pub fn has_work(&self, cx: &Context) -> bool {
        cx.findings.clean.keys().any(|check| check.kind.can_be_survived())
            && self.forking.as_ref().is_none_or(Method::has_work)
    }

    pub fn take_turn(&mut self, cx: &mut Context, all: &Checks, spent: Duration) {
        let unproved = all.iter().filter(|(check, _)| !self.proved.contains(check));
        let open: Open =
            unproved.map(|(&check, &function)| (check, (function, Reason::Unexplored))).collect();
        let turn = Turn { until: Moment::now() + HEAD_START.max(spent / 4), all, open: &open };
        (cx.purpose, cx.machine.survival) = (Purpose::FaultsPastFaults, Survival::Always);
        let progress = self.forking.get_or_insert_with(|| Forking::new(cx)).take_turn(cx, &turn);
        (cx.purpose, cx.machine.survival) = (Purpose::Faults, Survival::Never);
        self.proved.extend(progress.proved);
    }
}
