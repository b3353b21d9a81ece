//! Divides one routine's paths among threads.
//!
//! States cannot leave their thread, so each goes through the top of the tree of paths itself, in the same
//! order, and claims the subtrees that no other has. The claims then say in which order the paths belong.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustc_hash::FxHashMap;
use symeval_exec::Position;

/// How many choices the top of the tree has.
const DEPTH: u32 = 9;
/// Most routines are through by then, and on one thread their inputs do not depend on a race.
const ALONE: Duration = Duration::from_millis(50);

/// What the threads on one routine share.
#[derive(Default)]
pub struct Sharing {
    /// For each node of the top: whether it is claimed, or all threads go through it.
    nodes: Mutex<FxHashMap<u64, bool>>,
    hasher: std::hash::RandomState,
    pub(crate) paths: AtomicUsize,
    is_through: (Mutex<bool>, Condvar),
}

/// Where a walk is in the top of the tree.
#[derive(Clone, Copy, Default)]
pub(crate) struct Node {
    key: u64,
    depth: u32,
    /// Instructions since the last fork. They tell two trips of a loop apart.
    pub steps: u64,
}

impl Sharing {
    /// Waits to see whether the first thread needs help.
    pub fn needs_help(&self) -> bool {
        let (flag, signal) = &self.is_through;
        signal.wait_timeout_while(lock(flag), ALONE, |is_through| !*is_through).is_ok_and(|(flag, _)| !*flag)
    }

    pub(crate) fn finish(&self) {
        *lock(&self.is_through.0) = true;
        self.is_through.1.notify_all();
    }

    pub(crate) fn child(&self, node: Node, arm: Position, is_choice: bool) -> Node {
        let key = self.hasher.hash_one((node.key, node.steps, arm));
        Node { key, depth: node.depth + u32::from(is_choice), steps: 0 }
    }

    /// `None` if every thread goes through the node. The first to come decides that.
    pub(crate) fn visit(&self, node: Node) -> Option<Claim> {
        self.mark(node.key, node.depth >= DEPTH)
    }

    /// Claims whatever follows in a node that every thread goes through.
    pub(crate) fn claim_rest(&self, node: Node) -> Claim {
        self.mark(self.hasher.hash_one(node.key), true).unwrap_or(Claim::Taken)
    }

    fn mark(&self, key: u64, claims: bool) -> Option<Claim> {
        let mut nodes = lock(&self.nodes);
        if let Some(&is_claimed) = nodes.get(&key) {
            return is_claimed.then_some(Claim::Taken);
        }
        nodes.insert(key, claims);
        claims.then(|| Claim::Ours { rank: nodes.len(), before: self.paths.load(Ordering::Relaxed) })
    }
}

pub(crate) enum Claim {
    /// At least `before` paths come before those in it.
    Ours {
        rank: usize,
        before: usize,
    },
    Taken,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
