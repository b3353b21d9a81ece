//! Each thread's count of its work.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Duration;

use crate::{Control, Work};

/// The work between two looks at the limits, in nanoseconds.
const STRIDE: u64 = 100_000;

/// What a thread's [moments](crate::Moment) read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    Work,
    Wall,
}

/// Why metered work gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stopped {
    /// It was cancelled, or went past its cut-off.
    Overran,
    Crashed,
}

struct Meter {
    total: Cell<u64>,
    next_look: Cell<u64>,
    clock: Cell<Clock>,
}

thread_local! {
    static METER: Meter =
        const { Meter { total: Cell::new(0), next_look: Cell::new(u64::MAX), clock: Cell::new(Clock::Work) } };
    /// The cut-off, and who else may stop the work.
    static LIMITS: RefCell<Option<(Duration, Control)>> = const { RefCell::new(None) };
}

/// Adds to this thread's work. Under [`metered`] it may unwind.
#[inline]
pub fn count(work: Work, times: usize) {
    count_in_callback(work, times);
    if METER.with(|meter| meter.total.get() > meter.next_look.get()) {
        look_at_limits();
    }
}

/// The same where the stack cannot be unwound, as below C++ code.
#[inline]
pub fn count_in_callback(work: Work, times: usize) {
    add(work.price().wrapping_mul(times as u64));
}

/// Counts real time that was spent waiting for another process. That does not repeat.
pub fn count_wait(wait: Duration) {
    add(wait.as_nanos() as u64);
    look_at_limits();
}

#[inline]
fn add(nanoseconds: u64) {
    METER.with(|meter| meter.total.set(meter.total.get().wrapping_add(nanoseconds)));
}

/// All that this thread has counted.
pub fn total() -> Duration {
    Duration::from_nanos(METER.with(|meter| meter.total.get()))
}

pub fn clock() -> Clock {
    METER.with(|meter| meter.clock.get())
}

/// Runs `work` by this clock. It is unwound once it has counted more than `cut_off`, or `control` is cancelled.
/// That is the last resort for code that does not look at its budget.
pub fn metered<T>(
    clock: Clock,
    cut_off: Duration,
    control: &Control,
    work: impl FnOnce() -> T,
) -> Result<T, Stopped> {
    let limits = LIMITS.replace(Some((total().saturating_add(cut_off), control.clone())));
    let outer = METER.with(|meter| (meter.clock.replace(clock), meter.next_look.replace(0)));
    let result = catch_unwind(AssertUnwindSafe(work));
    METER.with(|meter| (meter.clock.set(outer.0), meter.next_look.set(outer.1)));
    LIMITS.set(limits);
    result.map_err(|payload| payload.downcast_ref().copied().unwrap_or(Stopped::Crashed))
}

#[cold]
fn look_at_limits() {
    METER.with(|meter| meter.next_look.set(meter.total.get() + STRIDE));
    let must_stop = LIMITS.with_borrow(|limits| {
        let Some((cut_off, control)) = limits else { return false };
        control.note_work();
        control.is_cancelled() || total() > *cut_off
    });
    if must_stop && cfg!(panic = "unwind") && !std::thread::panicking() {
        // Unlike a panic, this prints nothing.
        resume_unwind(Box::new(Stopped::Overran));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Moment;

    /// How far an endless loop gets.
    fn rounds(cut_off: Duration, control: &Control) -> u64 {
        let mut rounds = 0;
        let endless = || {
            loop {
                rounds += 1;
                count(Work::Instruction, 1);
            }
        };
        assert_eq!(metered::<()>(Clock::Work, cut_off, control, endless), Err(Stopped::Overran));
        rounds
    }

    #[test]
    fn an_overrun_stops_at_the_same_step_each_time() {
        let [first, again, longer] =
            [5, 5, 50].map(|ms| rounds(Duration::from_millis(ms), &Control::default()));
        assert_eq!(first, again);
        assert!((9 * first..11 * first).contains(&longer));
    }

    #[test]
    fn cancelled_work_stops_with_no_cut_off() {
        let control = Control::default();
        control.cancel();
        assert_eq!(rounds(Duration::MAX, &control), 1);
        assert!(control.has_worked() && !control.has_worked());
    }

    #[test]
    fn a_panic_is_told_from_an_overrun() {
        let crash = || resume_unwind(Box::new("a bug"));
        assert_eq!(
            metered::<()>(Clock::Work, Duration::MAX, &Control::default(), crash),
            Err(Stopped::Crashed)
        );
    }

    #[test]
    fn only_the_wall_clock_sees_a_sleep() {
        let nap = Duration::from_millis(2);
        let sees_it = |clock| {
            metered(clock, Duration::MAX, &Control::default(), || {
                let started = Moment::now();
                std::thread::sleep(nap);
                started.elapsed() >= nap
            })
        };
        assert_eq!([Clock::Wall, Clock::Work].map(sees_it), [Ok(true), Ok(false)]);
    }
}
