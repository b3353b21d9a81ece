//! Signals between a thread that works and those that watch it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[derive(Clone, Debug, Default)]
pub struct Control(Arc<Flags>);

#[derive(Debug, Default)]
struct Flags {
    halts: [AtomicBool; Halt::ALL.len()],
    is_called: AtomicBool,
    is_cancelled: AtomicBool,
    has_worked: AtomicBool,
}

/// Why work should stop before its budget is spent, and report what it knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Halt {
    Interrupted,
    OutOfMemory,
    /// Real time has run out, while the budget counts work.
    OutOfTime,
}

impl Halt {
    const ALL: [Halt; 3] = [Halt::Interrupted, Halt::OutOfMemory, Halt::OutOfTime];
}

impl Control {
    pub fn raise(&self, halt: Halt) {
        self.0.halts[halt as usize].store(true, Relaxed);
    }

    pub fn halt(&self) -> Option<Halt> {
        Halt::ALL.into_iter().find(|&halt| self.0.halts[halt as usize].load(Relaxed))
    }

    /// Says that a helper has news that should not wait for the end of a turn.
    pub fn set_called(&self, on: bool) {
        self.0.is_called.store(on, Relaxed);
    }

    pub fn ends_turn(&self) -> bool {
        self.0.is_called.load(Relaxed) || self.halt().is_some()
    }

    /// Ends [metered](crate::metered) work wherever it is, with no result.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Relaxed);
    }

    /// Whether the thread has counted any work since the last call.
    pub fn has_worked(&self) -> bool {
        self.0.has_worked.swap(false, Relaxed)
    }

    pub(crate) fn note_work(&self) {
        self.0.has_worked.store(true, Relaxed);
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Relaxed)
    }
}
