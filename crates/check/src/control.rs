//! Signals from other threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops a check from another thread. It then reports what it knows.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<[AtomicBool; 3]>);

/// The flag after those of the halts: a helper has news that should not wait for the end of a turn.
const CALLED: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Halt {
    Interrupted,
    OutOfMemory,
}

impl Control {
    pub fn set(&self, halt: Halt, on: bool) {
        self.0[halt as usize].store(on, Ordering::Relaxed);
    }

    pub fn halt(&self) -> Option<Halt> {
        [Halt::Interrupted, Halt::OutOfMemory]
            .into_iter()
            .find(|&halt| self.0[halt as usize].load(Ordering::Relaxed))
    }

    pub(crate) fn set_called(&self, on: bool) {
        self.0[CALLED].store(on, Ordering::Relaxed);
    }

    pub(crate) fn ends_turn(&self) -> bool {
        self.0.iter().any(|flag| flag.load(Ordering::Relaxed))
    }
}
