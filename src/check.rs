//! Checks the entry routines, each on a thread of its own, while this thread keeps the limits.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use symeval_check::{Check, Control, Cores, Halt, Outcome, Policy, Settings, Verdict as CheckVerdict};
use symeval_exec::Options;
use symeval_ir::{CheckKind, CheckKinds, Diagnostic, FunctionId, Program};
use symeval_report::{Excerpts, Summary};

use crate::files::write_files;
use crate::limits::{exceeds_memory, large_stack};
use crate::{Error, Interrupt, Project, SolverOptions, Sources, Statistics, Verdict};

const TICK: Duration = Duration::from_millis(20);
/// How long a routine that should have stopped is waited for, before its last results are taken.
const GRACE: Duration = Duration::from_millis(700);

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Empty means every kind but `float`.
    pub only: Vec<CheckKind>,
    /// For each entry routine.
    pub time_limit: Duration,
    /// In bytes, for the whole process.
    pub memory_limit: u64,
    /// How many threads to use. Those that no routine needs help with a hard one.
    pub jobs: usize,
    pub allocation_may_fail: bool,
    /// Read floats as real numbers.
    pub reals: bool,
    /// Leave some out to measure the rest.
    pub policies: Vec<Policy>,
    pub solver: SolverOptions,
    pub interrupt: Interrupt,
}

impl Default for CheckOptions {
    fn default() -> CheckOptions {
        CheckOptions {
            only: Vec::new(),
            time_limit: Duration::from_secs(10),
            memory_limit: 4 << 30,
            jobs: 1,
            allocation_may_fail: false,
            reals: false,
            policies: Policy::ALL.into(),
            solver: SolverOptions::default(),
            interrupt: Interrupt::default(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// One of the routines being checked.
    pub routine: &'a str,
    pub finished: usize,
    pub routines: usize,
    pub faults: usize,
}

pub struct Report {
    sources: Sources,
    program: Arc<Program>,
    summary: Summary,
    statistics: Statistics,
}

struct Job {
    index: usize,
    control: Control,
    give_up: Instant,
}

/// An entry's index, what is known of it unless it crashed, and whether that is the last word.
type Message = (usize, Option<Outcome>, bool);

impl Project {
    /// Fails if the assumptions contradict each other.
    pub fn check(&self, options: &CheckOptions, mut progress: impl FnMut(Progress)) -> Result<Report, Error> {
        options.solver.prepare().map_err(|message| Error::new(&self.program, &Diagnostic::new(message)))?;
        let (sender, receiver) = channel();
        let mut outcomes: Vec<Option<Outcome>> = vec![None; self.entries.len()];
        let mut running: Vec<Job> = Vec::new();
        let (mut next, mut last_end) = (0, Instant::now());
        let solver = options.solver.clone();
        let cores = Arc::new(Cores {
            idle: 0.into(),
            thread: large_stack,
            solver: Box::new(move || solver.solver()),
        });
        let mut lent = 0;
        while next < self.entries.len() || !running.is_empty() {
            let out_of_memory = next > 0 && exceeds_memory(options.memory_limit);
            // A routine that has just ended is still giving its memory back.
            let may_start = !out_of_memory
                || running.is_empty() && last_end.elapsed() > 4 * GRACE
                || options.interrupt.is_raised();
            while may_start && next < self.entries.len() && running.len() < options.jobs.max(1) {
                running.push(self.start(next, options, cores.clone(), sender.clone()));
                next += 1;
            }
            if next == self.entries.len() {
                let spare = options.jobs.max(1) - running.len();
                cores.idle.fetch_add(spare - std::mem::replace(&mut lent, spare), Ordering::Relaxed);
            }
            for job in &mut running {
                job.control.set(Halt::Interrupted, options.interrupt.is_raised());
                if out_of_memory {
                    job.control.set(Halt::OutOfMemory, true);
                }
                if job.control.halt().is_some() {
                    job.give_up = job.give_up.min(Instant::now() + GRACE);
                }
            }
            let before = running.len();
            if let Ok((index, outcome, is_last)) = receiver.recv_timeout(TICK)
                && running.iter().any(|job| job.index == index)
            {
                let crashed = || {
                    self.unfinished(index, outcomes[index].take(), "an internal error stopped the analysis")
                };
                outcomes[index] = Some(outcome.unwrap_or_else(crashed));
                running.retain(|job| job.index != index || !is_last);
            }
            for job in running.extract_if(.., |job| Instant::now() > job.give_up) {
                let reason = job.control.halt().map_or("the time limit was reached", Halt::reason);
                outcomes[job.index] = Some(self.unfinished(job.index, outcomes[job.index].take(), reason));
                job.control.set(Halt::Interrupted, true);
            }
            if running.len() < before {
                last_end = Instant::now();
            }
            if let Some(job) = running.first() {
                let checks = outcomes.iter().flatten().flat_map(|outcome| &outcome.checks);
                progress(Progress {
                    routine: &self.program[self.entries[job.index]].name,
                    finished: next - running.len(),
                    routines: self.entries.len(),
                    faults: checks.filter(|check| matches!(check.verdict, CheckVerdict::Failed(_))).count(),
                });
            }
        }
        self.report(outcomes.into_iter().flatten().collect())
    }

    fn start(&self, index: usize, options: &CheckOptions, cores: Arc<Cores>, sender: Sender<Message>) -> Job {
        let checks = if options.only.is_empty() {
            CheckKinds::DEFAULT
        } else {
            options.only.iter().copied().collect()
        };
        let settings = Settings {
            options: Options {
                checks,
                allocation_may_fail: options.allocation_may_fail,
                reals: options.reals,
            },
            time_limit: options.time_limit,
            // A loop's summary is over bit patterns, and under `reals` those only stand in for numbers.
            policies: options
                .policies
                .iter()
                .copied()
                .map(
                    |policy| {
                        if options.reals && policy == Policy::Induction { Policy::Forking } else { policy }
                    },
                )
                .collect(),
        };
        let job =
            Job { index, control: Control::default(), give_up: Instant::now() + options.time_limit + GRACE };
        job.control.set(Halt::Interrupted, options.interrupt.is_raised());
        let (program, entry, control) = (self.program.clone(), self.entries[index], job.control.clone());
        let work = move || {
            let publish = |outcome, is_last| drop(sender.send((index, Some(outcome), is_last)));
            if catch_unwind(AssertUnwindSafe(|| {
                symeval_check::check_on(&program, entry, &settings, &cores, control, publish)
            }))
            .is_err()
            {
                drop(sender.send((index, None, true)));
            }
        };
        large_stack().spawn(work).expect("the system can start a thread");
        job
    }

    /// What was known of a routine whose analysis did not end by itself. Something is then always unknown.
    fn unfinished(&self, index: usize, known: Option<Outcome>, reason: &str) -> Outcome {
        let entry: FunctionId = self.entries[index];
        let mut outcome = known.unwrap_or(Outcome {
            entry,
            checks: Vec::new(),
            assumptions: Vec::new(),
            contradictory: false,
            statistics: Statistics::default(),
        });
        let verdict = CheckVerdict::Unknown(reason.into());
        let mut open = outcome
            .checks
            .iter_mut()
            .filter(|check| matches!(check.verdict, CheckVerdict::Unknown(_)))
            .peekable();
        if open.peek().is_some() {
            open.for_each(|check| check.verdict = verdict.clone());
        } else {
            let site = self.program[self.program[entry].site];
            outcome.checks.push(Check { kind: CheckKind::Assertion, site, function: entry, verdict });
        }
        outcome
    }

    fn report(&self, outcomes: Vec<Outcome>) -> Result<Report, Error> {
        let program = &*self.program;
        if let Some(outcome) = outcomes.iter().find(|outcome| outcome.contradictory) {
            let entry = &program[outcome.entry];
            let message =
                format!("the assumptions contradict each other: no run of `{}` meets them all", entry.name);
            let stated = entry
                .contract
                .map(|contract| format!("it assumes {}", program[contract].assumptions.join("; ")));
            return Err(Error::new(program, &Diagnostic::at(program[entry.site], message).with_help(stated)));
        }
        let mut statistics = Statistics::default();
        outcomes.iter().for_each(|outcome| statistics.absorb(&outcome.statistics));
        Ok(Report {
            statistics,
            sources: self.sources.clone(),
            summary: Summary::new(program, outcomes),
            program: self.program.clone(),
        })
    }
}

impl Report {
    pub fn verdict(&self) -> Verdict {
        self.summary.overall()
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    pub fn to_text(&self, colour: bool) -> String {
        symeval_report::check_text(&mut Excerpts::new(&self.program, colour), &self.summary)
    }

    /// Writes a Makefile and one program for each fault. It replaces only files that it wrote itself.
    pub fn write_reproducers(&self, folder: &Path) -> Result<(), Error> {
        let files =
            symeval_report::reproducers(&self.sources.build(&self.program, folder), &self.summary.findings());
        write_files(folder, &files, None).map_err(|diagnostic| Error::new(&self.program, &diagnostic))
    }

    pub fn to_json(&self) -> String {
        symeval_report::check_json(&self.program, &self.summary)
    }
}
