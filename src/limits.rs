//! Budgets, stacks, memory and interruption.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use symeval_solver::Budget;
use symeval_work::{Clock, Control, Moment, Stopped, metered};

/// Deep syntax and long chains of symbolic writes are walked by recursion. Only what is used is committed.
const STACK: usize = 1 << 30;

/// No budget is larger, so that sums of them cannot overflow.
const YEAR: Duration = Duration::from_secs(365 * 86400);
/// Asking the system for the memory in use is too slow for every poll.
const MEMORY_TICK: Duration = Duration::from_millis(20);

/// An analysis that reaches one of these reports what it knows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// For each entry routine. `Duration::MAX` is no limit.
    pub time: Duration,
    /// A budget of work for each entry routine, in units of about a second. Unless another limit comes first, the
    /// results are then the same on any machine and with any number of jobs.
    pub effort: Option<f64>,
    /// In bytes, for the whole process.
    pub memory: u64,
    /// How many routines to work on at once.
    pub jobs: usize,
    pub interrupt: Interrupt,
}

impl Default for Limits {
    fn default() -> Limits {
        let (time, interrupt) = (Duration::from_secs(10), Interrupt::default());
        Limits { time, effort: None, memory: 4 << 30, jobs: 1, interrupt }
    }
}

impl Limits {
    pub(crate) fn clock(&self) -> Clock {
        if self.effort.is_some() { Clock::Work } else { Clock::Wall }
    }

    /// What each entry may spend by that clock.
    pub(crate) fn allowance(&self) -> Duration {
        self.effort.map_or(self.time.min(YEAR), span_of)
    }

    /// The limits for a side task that gets one of so many parts of the allowance, within a range.
    pub(crate) fn share(&self, parts: u32, [least, most]: [Duration; 2]) -> Limits {
        let share = (self.allowance() / parts).clamp(least, most);
        match self.clock() {
            Clock::Work => Limits { effort: Some(share.as_secs_f64()), ..self.clone() },
            Clock::Wall => Limits { time: share, ..self.clone() },
        }
    }

    /// Runs `work` on this thread, with no watchdog. It gets a maker of budgets that watch the limits themselves.
    pub(crate) fn unwatched<T>(&self, work: impl FnOnce(&dyn Fn() -> Budget) -> T) -> Result<T, Stopped> {
        let budget = || {
            let Limits { time, memory, interrupt, .. } = self.clone();
            let (started, last_look) = (Instant::now(), Mutex::new((Instant::now(), false)));
            let stop = Arc::new(move || {
                let mut look = last_look.lock().unwrap_or_else(PoisonError::into_inner);
                if look.0.elapsed() > MEMORY_TICK {
                    *look = (Instant::now(), started.elapsed() > time || exceeds_memory(memory));
                }
                look.1 || interrupt.is_raised()
            });
            Budget { deadline: Moment::now() + self.allowance(), stop }
        };
        metered(self.clock(), Duration::MAX, &Control::default(), || work(&budget))
    }
}

/// So many seconds, or units of effort.
pub(crate) fn span_of(units: f64) -> Duration {
    Duration::from_secs_f64(units.max(0.0).min(YEAR.as_secs_f64()))
}

/// Lets another thread, or a signal handler, end an analysis early. It then reports what it knows.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

pub(crate) fn large_stack() -> thread::Builder {
    thread::Builder::new().stack_size(STACK)
}

pub(crate) fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| {
        let worker = large_stack().spawn_scoped(scope, work).expect("the system can start a thread");
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Whether the process holds more than `limit` bytes, the SAT solver's among them.
pub(crate) fn exceeds_memory(limit: u64) -> bool {
    memory_stats::memory_stats().is_some_and(|usage| usage.physical_mem as u64 > limit)
}
