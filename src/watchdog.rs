//! Runs each piece of work on a thread of its own, while the calling thread keeps the limits.
//!
//! Work that reaches a limit is asked to stop. If it goes on, it is cancelled and no longer waited for.

use std::cell::Cell;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use symeval_check::Limit;
use symeval_work::{Clock, Control, Halt, Stopped, metered};
use tracing::field::Empty;
use tracing::span::EnteredSpan;

use crate::Limits;
use crate::limits::{exceeds_memory, large_stack};

const TICK: Duration = Duration::from_millis(20);
/// How long work that should have stopped may take to wind up.
const GRACE: Duration = Duration::from_millis(1200);
/// Work that counts nothing for this many ticks would never use up its effort.
const MOST_SILENT_TICKS: u32 = 3000;

pub(crate) struct Watchdog<T> {
    limits: Limits,
    running: Vec<Job<T>>,
    channel: (Sender<Message<T>>, Receiver<Message<T>>),
    last_end: Option<Instant>,
}

struct Job<T> {
    index: usize,
    control: Control,
    started: Instant,
    halted: Option<Instant>,
    silent_ticks: u32,
    known: Option<T>,
}

enum News<T> {
    SoFar(T),
    Last(T),
    Stopped(Stopped),
}

type Message<T> = (usize, News<T>);

/// How work talks to the watchdog.
pub(crate) struct Outlet<T> {
    pub control: Control,
    index: usize,
    sender: Sender<Message<T>>,
    span: Cell<Option<EnteredSpan>>,
}

pub(crate) struct Ended<T> {
    pub index: usize,
    pub result: Result<T, Unfinished<T>>,
    /// Nothing but its own budget stopped it.
    pub is_whole: bool,
}

pub(crate) struct Unfinished<T> {
    /// What it last published.
    pub known: Option<T>,
    /// Absent if it crashed.
    pub limit: Option<Limit>,
}

impl<T> Outlet<T> {
    pub fn publish(&self, value: T) {
        self.sender.send((self.index, News::SoFar(value))).ok();
    }

    /// What the work does after this, such as freeing its memory, is not waited for.
    pub fn finish(&self, value: T) {
        // The process may end as soon as it has the last word.
        if let Some(span) = self.span.take() {
            span.record("effort", symeval_work::total().as_secs_f64());
        }
        self.sender.send((self.index, News::Last(value))).ok();
    }
}

impl<T: Send + 'static> Watchdog<T> {
    pub fn new(limits: &Limits) -> Watchdog<T> {
        Watchdog { limits: limits.clone(), running: Vec::new(), channel: channel(), last_end: None }
    }

    /// The indices of the work that is under way, oldest first.
    pub fn running(&self) -> impl ExactSizeIterator<Item = usize> {
        self.running.iter().map(|job| job.index)
    }

    pub fn has_room(&self) -> bool {
        // Work that has just ended is still giving its memory back.
        let has_settled = self.running.is_empty() && self.last_end.is_none_or(|end| end.elapsed() > GRACE);
        self.running.len() < self.limits.jobs.max(1)
            && (has_settled || self.limits.interrupt.is_raised() || !exceeds_memory(self.limits.memory))
    }

    /// `work` must end by calling [`Outlet::finish`].
    pub fn start(&mut self, index: usize, name: &str, work: impl FnOnce(&Outlet<T>) + Send + 'static) {
        let mut job = Job {
            index,
            control: Control::default(),
            started: Instant::now(),
            halted: None,
            silent_ticks: 0,
            known: None,
        };
        job.watch(&self.limits, false);
        let (control, sender, name) = (job.control.clone(), self.channel.0.clone(), name.to_string());
        let (clock, allowance) = (self.limits.clock(), self.limits.allowance());
        let cut_off = match clock {
            Clock::Work => allowance.saturating_add(GRACE.max(allowance / 2)),
            Clock::Wall => Duration::MAX,
        };
        let work = move || {
            let span = Cell::new(Some(tracing::info_span!("entry", name, effort = Empty).entered()));
            let outlet = Outlet { control, index, sender, span };
            if let Err(stopped) = metered(clock, cut_off, &outlet.control, || work(&outlet)) {
                outlet.span.take();
                outlet.sender.send((index, News::Stopped(stopped))).ok();
            }
        };
        large_stack().spawn(work).expect("the system can start a thread");
        self.running.push(job);
    }

    /// Waits for one tick at most, and returns the work that has ended.
    pub fn wait(&mut self) -> Vec<Ended<T>> {
        let (limits, receiver, mut ended) = (&self.limits, &self.channel.1, Vec::new());
        let is_full = exceeds_memory(limits.memory);
        self.running.iter_mut().for_each(|job| job.watch(limits, is_full));
        let first = receiver.recv_timeout(TICK).ok();
        self.running.iter_mut().for_each(|job| job.silent_ticks += u32::from(first.is_none()));
        for (index, news) in first.into_iter().chain(receiver.try_iter()) {
            let Some(at) = self.running.iter().position(|job| job.index == index) else { continue };
            match news {
                News::SoFar(value) => self.running[at].known = Some(value),
                News::Last(value) => {
                    let is_whole = self.running.remove(at).is_whole();
                    ended.push(Ended { index, result: Ok(value), is_whole });
                }
                News::Stopped(Stopped::Overran) => ended.push(self.running.remove(at).overran(limits)),
                News::Stopped(Stopped::Crashed) => ended.push(self.running.remove(at).crashed()),
            }
        }
        let is_bursting = is_full && exceeds_memory(limits.memory.saturating_add(limits.memory / 16));
        for job in
            self.running.extract_if(.., |job| job.is_overdue(limits) || is_bursting && job.has_had_notice())
        {
            job.control.cancel();
            ended.push(if job.silent_ticks > MOST_SILENT_TICKS {
                job.crashed()
            } else {
                job.overran(limits)
            });
        }
        if !ended.is_empty() {
            self.last_end = Some(Instant::now());
        }
        ended
    }
}

impl<T> Job<T> {
    fn watch(&mut self, limits: &Limits, is_full: bool) {
        // By the wall clock, work sees the time for itself.
        let is_late = limits.clock() == Clock::Work && self.started.elapsed() > limits.time;
        let halts = [
            (Halt::Interrupted, limits.interrupt.is_raised()),
            (Halt::OutOfMemory, is_full),
            (Halt::OutOfTime, is_late),
        ];
        for (halt, _) in halts.into_iter().filter(|&(_, is_due)| is_due) {
            self.control.raise(halt);
            self.halted.get_or_insert_with(Instant::now);
        }
        if self.control.has_worked() || limits.clock() == Clock::Wall {
            self.silent_ticks = 0;
        }
    }

    fn has_had_notice(&self) -> bool {
        self.halted.is_some_and(|halted| halted.elapsed() > 2 * TICK)
    }

    fn is_overdue(&self, limits: &Limits) -> bool {
        self.halted.is_some_and(|halted| halted.elapsed() > GRACE)
            || self.started.elapsed() > limits.time.saturating_add(GRACE)
            || self.silent_ticks > MOST_SILENT_TICKS
    }

    fn is_whole(&self) -> bool {
        self.control.halt().is_none_or(|halt| halt == Halt::OutOfTime)
    }

    fn overran(self, limits: &Limits) -> Ended<T> {
        let limit = Some(Limit::of(self.control.halt(), limits.clock(), limits.allowance()));
        Ended {
            index: self.index,
            is_whole: self.is_whole(),
            result: Err(Unfinished { known: self.known, limit }),
        }
    }

    fn crashed(self) -> Ended<T> {
        Ended {
            index: self.index,
            result: Err(Unfinished { known: self.known, limit: None }),
            is_whole: false,
        }
    }
}
