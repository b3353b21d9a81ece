//! Runs an analysis on each entry routine, several at once, within limits.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use symeval_exec::Ending;
use symeval_ir::{Diagnostic, FunctionId};
use symeval_paths::Session;
use symeval_solver::Budget;

use crate::limits::{exceeds_memory, large_stack};
use crate::{Error, Interrupt, Project};

const TICK: Duration = Duration::from_millis(50);

/// An analysis that reaches one of these reports what it knows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// For each entry routine.
    pub time: Duration,
    /// In bytes, for the whole process.
    pub memory: u64,
    /// How many routines to work on at once.
    pub jobs: usize,
    pub interrupt: Interrupt,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { time: Duration::from_secs(10), memory: 4 << 30, jobs: 1, interrupt: Interrupt::default() }
    }
}

impl Project {
    /// The results are in the order of `entries`. One is missing if an internal error stopped its analysis.
    /// `progress` gets the name of a routine that is under way, and how many have been started.
    pub(crate) fn for_each<T: Send>(
        &self,
        entries: &[FunctionId],
        limits: &Limits,
        mut progress: impl FnMut(&str, usize),
        work: impl Fn(usize, Session) -> T + Sync,
    ) -> Vec<Option<T>> {
        let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let is_full = Arc::new(AtomicBool::new(false));
        let worker = || {
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && let Some(&entry) = entries.get(index)
            {
                let (is_full, interrupt) = (is_full.clone(), limits.interrupt.clone());
                let stop = Arc::new(move || interrupt.is_raised() || is_full.load(Ordering::Relaxed));
                let session = Session::new(
                    &self.program,
                    entry,
                    Budget { deadline: Instant::now() + limits.time, stop },
                );
                let _span = tracing::info_span!("entry", name = self.program[entry].name).entered();
                let result = catch_unwind(AssertUnwindSafe(|| work(index, session))).ok();
                results.lock().expect("nothing panics while holding it").push((index, result));
            }
        };
        std::thread::scope(|scope| {
            let watcher = std::thread::current();
            let start = |_| {
                let watcher = watcher.clone();
                large_stack()
                    .spawn_scoped(scope, move || (worker(), watcher.unpark()))
                    .expect("the system can start a thread")
            };
            let threads: Vec<_> = (0..limits.jobs.clamp(1, entries.len().max(1))).map(start).collect();
            while !threads.iter().all(|thread| thread.is_finished()) {
                is_full.store(exceeds_memory(limits.memory), Ordering::Relaxed);
                let started = next.load(Ordering::Relaxed).min(entries.len());
                started
                    .checked_sub(1)
                    .into_iter()
                    .for_each(|last| progress(&self.program[entries[last]].name, started));
                std::thread::park_timeout(TICK);
            }
        });
        let mut results = results.into_inner().expect("nothing panics while holding it");
        results.sort_by_key(|result| result.0);
        results.into_iter().map(|result| result.1).collect()
    }

    pub(crate) fn error(&self, entry: FunctionId, message: impl Into<String>) -> Error {
        Error::new(&self.program, &Diagnostic::at(self.program[self.program[entry].site], message.into()))
    }

    pub(crate) fn cannot_start(&self, entry: FunctionId, ending: Option<Ending>) -> Error {
        self.error(
            entry,
            match ending {
                None => "an internal error stopped the analysis of this routine".into(),
                Some(Ending::Unsupported { what, .. }) => format!("cannot model {what}"),
                Some(_) => "no run of this routine meets the assumptions".to_string(),
            },
        )
    }
}
