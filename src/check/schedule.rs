//! Checks entry routines side by side, under the watchdog.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use symeval_check::{Check, Cores, Outcome, Policy, Reason, Settings, Verdict};
use symeval_ir::{CheckKind, FunctionId, Program};

use crate::limits::large_stack;
use crate::watchdog::{Ended, Outlet, Unfinished, Watchdog};
use crate::{CheckOptions, Limits, Statistics};

#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub program: &'a Arc<Program>,
    pub entry: FunctionId,
}

pub(super) enum Event {
    /// The task with this index is under way.
    Working(usize),
    /// `is_whole` is false if something other than its budget stopped it.
    Done { index: usize, outcome: Box<Outcome>, is_whole: bool },
}

pub(super) fn check_all(
    tasks: &[Task],
    options: &CheckOptions,
    limits: &Limits,
    mut notify: impl FnMut(Event),
) {
    let (mut watchdog, mut next) = (Watchdog::new(limits), 0);
    let (solver, mut lent) = (options.solver.clone(), 0);
    let cores =
        Arc::new(Cores { idle: 0.into(), thread: large_stack, solver: Box::new(move || solver.solver()) });
    // A loop's summary is over bit patterns, and under `reals` those only stand in for numbers.
    let usable = |&policy: &Policy| {
        if options.reals && policy == Policy::Induction { Policy::Forking } else { policy }
    };
    let policies = options.policies.iter().map(usable).collect();
    let settings = Settings { options: options.of_machine(), allowance: limits.allowance(), policies };
    while next < tasks.len() || watchdog.running().len() > 0 {
        while let Some(&Task { program, entry }) = tasks.get(next).filter(|_| watchdog.has_room()) {
            let (own, settings, cores) = (program.clone(), settings.clone(), cores.clone());
            watchdog.start(next, &program[entry].name, move |outlet: &Outlet<Outcome>| {
                let publish =
                    |outcome, is_last| if is_last { outlet.finish(outcome) } else { outlet.publish(outcome) };
                symeval_check::check_on(&own, entry, &settings, &cores, outlet.control.clone(), publish)
            });
            next += 1;
        }
        if next == tasks.len() {
            let spare = limits.jobs.max(1) - watchdog.running().len();
            cores.idle.fetch_add(spare - std::mem::replace(&mut lent, spare), Ordering::Relaxed);
        }
        for Ended { index, result, is_whole } in watchdog.wait() {
            let outcome = result.unwrap_or_else(|unfinished| tasks[index].unfinished(unfinished, limits));
            notify(Event::Done { index, outcome: outcome.into(), is_whole });
        }
        watchdog.running().next().into_iter().for_each(|index| notify(Event::Working(index)));
    }
}

impl Task<'_> {
    /// What was known of a routine whose analysis did not end by itself. Something is then always unknown.
    fn unfinished(&self, Unfinished { known, limit }: Unfinished<Outcome>, limits: &Limits) -> Outcome {
        let (entry, reason) = (self.entry, if limit.is_some() { Reason::Abandoned } else { Reason::Crashed });
        let limit = limit.unwrap_or(symeval_check::Limit::of(None, limits.clock(), limits.allowance()));
        let mut outcome = known.map_or(
            Outcome {
                entry,
                checks: Vec::new(),
                assumptions: Vec::new(),
                contradictory: false,
                limit,
                statistics: Statistics::default(),
            },
            |known| Outcome { limit, ..known },
        );
        let verdict = Verdict::Unknown(reason);
        let mut open =
            outcome.checks.iter_mut().filter(|check| matches!(check.verdict, Verdict::Unknown(_))).peekable();
        if open.peek().is_some() {
            open.for_each(|check| check.verdict = verdict.clone());
        } else {
            let site = self.program[self.program[entry].site];
            outcome.checks.push(Check { kind: CheckKind::Assertion, site, function: entry, verdict });
        }
        outcome
    }
}
