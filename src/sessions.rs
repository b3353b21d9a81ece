//! Runs an analysis on each entry routine, several at once, within limits.

use std::collections::BTreeMap;
use std::sync::Arc;

use symeval_exec::Ending;
use symeval_ir::{Diagnostic, FunctionId};
use symeval_paths::Session;
use symeval_solver::Budget;
use symeval_work::Moment;

use crate::watchdog::Watchdog;
use crate::{Error, Limits, Project};

/// Why the analysis of an entry gave nothing.
pub(crate) enum Lost {
    /// It did not stop at a limit by itself. This says which, in words.
    Overran(String),
    Crashed,
}

impl Lost {
    pub fn reason(self) -> String {
        match self {
            Lost::Overran(reason) => reason,
            Lost::Crashed => "an internal error stopped the analysis of this routine".into(),
        }
    }
}

impl Project {
    /// The results are in the order of `entries`. `progress` gets the name of a routine that is under way, and how
    /// many have been started.
    pub(crate) fn for_each<T: Send + 'static>(
        &self,
        entries: &[FunctionId],
        limits: &Limits,
        progress: impl FnMut(&str, usize),
        work: impl Fn(usize, Session) -> T + Send + Sync + 'static,
    ) -> Vec<Result<T, Lost>> {
        let work = Arc::new(work);
        self.in_turn(entries, limits, progress, |index, _| {
            let work = work.clone();
            Some(move |session: Session| work(index, session))
        })
    }

    /// The same where `plan` makes the work for each entry. It sees the results up to the first that is still to
    /// come, and gives nothing if it needs more of them.
    pub(crate) fn in_turn<T: Send + 'static, W: FnOnce(Session) -> T + Send + 'static>(
        &self,
        entries: &[FunctionId],
        limits: &Limits,
        mut progress: impl FnMut(&str, usize),
        mut plan: impl FnMut(usize, &[Result<T, Lost>]) -> Option<W>,
    ) -> Vec<Result<T, Lost>> {
        let (mut watchdog, mut next) = (Watchdog::new(limits), 0);
        let (mut results, mut early) = (Vec::new(), BTreeMap::new());
        while results.len() < entries.len() {
            while let Some(&entry) = entries.get(next)
                && watchdog.has_room()
                && let Some(work) = plan(next, &results)
            {
                let (program, allowance) = (self.program.clone(), limits.allowance());
                watchdog.start(next, &self.program[entry].name, move |outlet| {
                    let control = outlet.control.clone();
                    let stop = Arc::new(move || control.halt().is_some());
                    let budget = Budget { deadline: Moment::now() + allowance, stop };
                    outlet.finish(work(Session::new(&program, entry, budget)));
                });
                next += 1;
            }
            for ended in watchdog.wait() {
                let lost = |limit: Option<_>| {
                    limit.map_or(Lost::Crashed, |limit| Lost::Overran(symeval_report::limit_text(limit)))
                };
                early.insert(ended.index, ended.result.map_err(|unfinished| lost(unfinished.limit)));
            }
            while let Some(result) = early.remove(&results.len()) {
                results.push(result);
            }
            if let Some(index) = watchdog.running().last() {
                progress(&self.program[entries[index]].name, next);
            }
        }
        results
    }

    /// The same for one entry.
    pub(crate) fn for_one<T: Send + 'static>(
        &self,
        entry: FunctionId,
        limits: &Limits,
        work: impl Fn(Session) -> T + Send + Sync + 'static,
    ) -> Result<T, Lost> {
        self.for_each(&[entry], limits, |_, _| {}, move |_, session| work(session)).remove(0)
    }

    /// What to report of an entry. `unfinished` stands in for an analysis that overran, and gets the reason.
    pub(crate) fn or_unfinished<T>(
        &self,
        entry: FunctionId,
        result: Result<Result<T, Ending>, Lost>,
        unfinished: impl FnOnce(String) -> T,
    ) -> Result<T, Error> {
        match result {
            Ok(result) => result.map_err(|ending| self.cannot_start(entry, ending)),
            Err(Lost::Overran(reason)) => Ok(unfinished(reason)),
            Err(lost) => Err(self.error(entry, lost.reason())),
        }
    }

    pub(crate) fn error(&self, entry: FunctionId, message: impl Into<String>) -> Error {
        Error::new(&self.program, &Diagnostic::at(self.program[self.program[entry].site], message.into()))
    }

    pub(crate) fn cannot_start(&self, entry: FunctionId, ending: Ending) -> Error {
        self.error(
            entry,
            match ending {
                Ending::Unsupported { what, .. } => format!("cannot model {what}"),
                _ => "no run of this routine meets the assumptions".to_string(),
            },
        )
    }
}
