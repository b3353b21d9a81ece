//! What one symbolic exploration still owes before it can call a check proved.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;
use symeval_exec::{Ending, Obligation, Position, State, Unmodelled};
use symeval_ir::{CheckId, FunctionId, SiteId};
use symeval_solver::{Answer, PathCondition};
use symeval_term::Term;
use symeval_work::Moment;

use crate::Reason;
use crate::context::Context;
use crate::policy::{Open, Standing};
use crate::sites::Checks;

#[derive(Default)]
pub(crate) struct Books {
    /// The paths are more than the real ones, so a counterexample is not worth a replay.
    pub is_approximate: bool,
    /// Obligations that the solver has not decided.
    pending: VecDeque<Obligation>,
    /// Finished paths that the solver has not decided, while none is known to meet the assumptions.
    unsure: VecDeque<PathCondition>,
    /// Checks whose counterexamples did not replay: their routine, and how many there were.
    doubts: BTreeMap<CheckId, (FunctionId, u32)>,
    /// Checks that the solver cannot decide in any time: their routine, and why.
    refused: BTreeMap<CheckId, (FunctionId, symeval_solver::Reason)>,
    /// Where paths met something that we cannot model.
    dead_ends: BTreeMap<(SiteId, Unmodelled), DeadEnd>,
}

struct DeadEnd {
    function: FunctionId,
    stacks: FxHashSet<Position>,
}

impl Books {
    /// Decides what the stepper has left since the last call.
    pub fn settle(&mut self, cx: &mut Context, allowance: Duration) {
        for obligation in std::mem::take(&mut cx.machine.obligations) {
            // Hard obligations come in crowds, and must not starve the search.
            let crowd = 1 + self.pending.len().min(1000) as u32;
            self.judge(cx, obligation, allowance / (crowd * crowd));
        }
    }

    pub fn judge(&mut self, cx: &mut Context, mut obligation: Obligation, allowance: Duration) {
        let key = cx.key(obligation.site, obligation.kind);
        if self.is_approximate && (cx.is_decided(key) || self.doubts.contains_key(&key)) {
            return;
        }
        if cx.is_decided(key) {
            return cx.improve(obligation, allowance / 4);
        }
        // After a few false alarms for one check, look at ever fewer.
        if let Some((_, count)) = self.doubts.get_mut(&key).filter(|(_, count)| !count.is_power_of_two()) {
            return *count += 1;
        }
        match cx.solve(&mut obligation.path, obligation.condition, allowance.max(Duration::from_micros(500)))
        {
            Answer::Unsat => {}
            Answer::Unknown(reason) if reason.is_budget() => self.pending.push_back(obligation),
            Answer::Unknown(reason) => drop(self.refused.insert(key, (obligation.function, reason))),
            Answer::Sat(model) if !self.is_approximate && cx.confirm(&obligation, model.clone()) => {}
            Answer::Sat(_) => self.doubts.entry(key).or_insert((obligation.function, 0)).1 += 1,
        }
    }

    pub fn has_pending(&self) -> bool {
        !self.pending.is_empty() || !self.unsure.is_empty()
    }

    /// How far an exact exploration with these books has come.
    pub fn standing(&self, is_complete: bool) -> Standing {
        if !is_complete || self.has_pending() {
            Standing::Partial
        } else if self.doubts.is_empty() && self.refused.is_empty() {
            Standing::Settled
        } else {
            Standing::Exhausted
        }
    }

    /// Tries each undecided obligation once more, while the turn lasts.
    pub fn retry(&mut self, cx: &mut Context, until: Moment) {
        if let Some(path) = self.unsure.pop_front() {
            self.note_finish(cx, path, until.left());
        }
        for _ in 0..self.pending.len() {
            let Some(obligation) = (!cx.is_past(until)).then(|| self.pending.pop_front()).flatten() else {
                return;
            };
            let left = until.left();
            self.judge(cx, obligation, if self.pending.is_empty() { left } else { left / 2 });
        }
    }

    /// A path that some input finishes shows that the assumptions can be met.
    fn note_finish(&mut self, cx: &mut Context, mut path: PathCondition, allowance: Duration) {
        if !cx.consistent && !self.is_approximate {
            match cx.solve(&mut path, Term::TRUE, allowance) {
                Answer::Unsat => {}
                Answer::Unknown(reason) if reason.is_budget() && cx.machine.has_assumed() => {
                    self.unsure.push_back(path);
                }
                _ => cx.consistent = true,
            }
        }
        if cx.consistent {
            self.unsure.clear();
        }
    }

    /// Takes note of how a state ended.
    pub fn close(&mut self, cx: &mut Context, mut state: State, ending: Ending, allowance: Duration) {
        if matches!(ending, Ending::Dropped) {
            return;
        }
        self.note_finish(cx, state.path.clone(), allowance);
        match ending {
            Ending::Fault(fault) if cx.machine.options.checks.contains(fault.kind) => {
                let (path, trace) = (state.path, state.trace);
                let (kind, (function, site)) = (fault.kind, fault.stack[0]);
                cx.machine.obligations.push(Obligation {
                    kind,
                    site,
                    function,
                    path,
                    condition: Term::TRUE,
                    trace,
                });
                self.settle(cx, allowance);
            }
            Ending::Unsupported { what, site } => {
                let key = (site, what);
                let is_new =
                    |position| self.dead_ends.get(&key).is_none_or(|end| !end.stacks.contains(&position));
                let positions: Vec<Position> = state.positions().collect();
                if (positions.is_empty() || positions.iter().copied().any(is_new))
                    && cx.may_be_feasible(&mut state, allowance)
                {
                    let function = cx.machine.blame(&state).0;
                    let end = self
                        .dead_ends
                        .entry(key)
                        .or_insert(DeadEnd { function, stacks: FxHashSet::default() });
                    end.stacks.extend(positions);
                }
            }
            _ => {}
        }
    }

    /// What is not proved, given the places of the states that have not finished.
    pub fn open(&self, cx: &mut Context, all: &Checks, frontier: FxHashSet<Position>) -> Open {
        let mut open = Open::new();
        let leaks = cx.leaks(all);
        let mut add = |checks: Checks, with_leaks: bool, reason: Reason| {
            let checks = checks.iter().chain(leaks.iter().filter(|_| with_leaks));
            open.extend(checks.map(|(&key, &function)| (key, (function, reason.clone()))));
        };
        let unfinished = !frontier.is_empty();
        add(cx.sites.ahead(frontier, all), unfinished, Reason::Unexplored);
        let unsolved = self.pending.iter().map(|owed| (cx.key(owed.site, owed.kind), owed.function));
        add(unsolved.collect(), false, Reason::Unsolved);
        for ((site, what), end) in &self.dead_ends {
            let mut after = cx.sites.after_unsupported(end.stacks.iter().copied().collect(), all);
            after.insert(cx.key(*site, cx.sites.kind_for_unsupported()), end.function);
            add(after, true, Reason::Unmodelled(*site, Arc::new(what.clone())));
        }
        for (&key, (function, reason)) in &self.refused {
            add([(key, *function)].into(), false, Reason::Refused(reason.clone()));
        }
        let doubtful = self.doubts.iter().map(|(&key, &(function, _))| (key, function));
        add(doubtful.collect(), false, Reason::Unconfirmed);
        open
    }
}
