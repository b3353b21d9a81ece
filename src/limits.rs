//! Stacks, memory and interruption.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

/// Deep syntax and long chains of symbolic writes are walked by recursion. Only what is used is committed.
const STACK: usize = 1 << 30;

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
