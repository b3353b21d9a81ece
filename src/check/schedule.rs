//! Checks entry routines, each on a thread of its own, while this thread keeps the limits.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use symeval_check::{Check, Control, Cores, Halt, Limit, Outcome, Policy, Reason, Settings, Verdict};
use symeval_ir::{CheckKind, FunctionId, Program};

use crate::limits::{exceeds_memory, large_stack};
use crate::{CheckOptions, Statistics};

const TICK: Duration = Duration::from_millis(20);
/// How long a routine that should have stopped is waited for, before its last results are taken.
const GRACE: Duration = Duration::from_millis(700);

#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub program: &'a Arc<Program>,
    pub entry: FunctionId,
}

pub(super) enum Event {
    /// The task with this index is under way.
    Working(usize),
    /// `is_whole` is false if something other than its time limit stopped it.
    Done { index: usize, outcome: Box<Outcome>, is_whole: bool },
}

struct Job {
    index: usize,
    control: Control,
    give_up: Instant,
    known: Option<Outcome>,
}

/// A task's index, what is known of it unless it crashed, and whether that is the last word.
type Message = (usize, Option<Outcome>, bool);

pub(super) fn check_all(tasks: &[Task], options: &CheckOptions, mut notify: impl FnMut(Event)) {
    let (sender, receiver) = channel::<Message>();
    let mut running: Vec<Job> = Vec::new();
    let (mut next, mut last_end) = (0, Instant::now());
    let (solver, mut lent) = (options.solver.clone(), 0);
    let cores =
        Arc::new(Cores { idle: 0.into(), thread: large_stack, solver: Box::new(move || solver.solver()) });
    while next < tasks.len() || !running.is_empty() {
        let out_of_memory = next > 0 && exceeds_memory(options.memory_limit);
        // A routine that has just ended is still giving its memory back.
        let may_start = !out_of_memory
            || running.is_empty() && last_end.elapsed() > 4 * GRACE
            || options.interrupt.is_raised();
        while may_start && next < tasks.len() && running.len() < options.jobs.max(1) {
            running.push(tasks[next].start(next, options, cores.clone(), sender.clone()));
            next += 1;
        }
        if next == tasks.len() {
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
        let mut ended = Vec::new();
        for (index, outcome, is_last) in receiver.recv_timeout(TICK).into_iter().chain(receiver.try_iter()) {
            let Some(at) = running.iter().position(|job| job.index == index) else { continue };
            match outcome {
                Some(outcome) if is_last => {
                    ended.push((index, outcome, running.remove(at).control.halt().is_none()))
                }
                Some(outcome) => running[at].known = Some(outcome),
                None => {
                    let reason = Reason::Crashed;
                    ended.push((index, tasks[index].unfinished(running.remove(at).known, reason), false));
                }
            }
        }
        for job in running.extract_if(.., |job| Instant::now() > job.give_up) {
            let halt = job.control.halt();
            let reason = Reason::Abandoned(halt);
            ended.push((job.index, tasks[job.index].unfinished(job.known, reason), halt.is_none()));
            job.control.set(Halt::Interrupted, true);
        }
        for (index, outcome, is_whole) in ended {
            notify(Event::Done { index, outcome: outcome.into(), is_whole });
            last_end = Instant::now();
        }
        running.first().into_iter().for_each(|job| notify(Event::Working(job.index)));
    }
}

impl Task<'_> {
    fn start(&self, index: usize, options: &CheckOptions, cores: Arc<Cores>, sender: Sender<Message>) -> Job {
        let settings = Settings {
            options: options.of_machine(),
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
        let job = Job {
            index,
            control: Control::default(),
            give_up: Instant::now() + options.time_limit + GRACE,
            known: None,
        };
        job.control.set(Halt::Interrupted, options.interrupt.is_raised());
        let (program, entry, control) = (self.program.clone(), self.entry, job.control.clone());
        let work = move || {
            let span = Cell::new(Some(tracing::info_span!("entry", name = program[entry].name).entered()));
            let publish = |outcome, is_last| {
                // The process may end as soon as it has the last word.
                if is_last {
                    span.take();
                }
                drop(sender.send((index, Some(outcome), is_last)))
            };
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
    fn unfinished(&self, known: Option<Outcome>, reason: Reason) -> Outcome {
        let entry = self.entry;
        let mut outcome = known.unwrap_or(Outcome {
            entry,
            checks: Vec::new(),
            assumptions: Vec::new(),
            contradictory: false,
            limit: Limit::Time(Duration::ZERO),
            statistics: Statistics::default(),
        });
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
