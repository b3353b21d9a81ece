//! Picks the next state to fork from.
//!
//! Three orders share the work evenly: the shallowest state finds short counterexamples, the one at the
//! least visited branch finds new code, and the newest goes deep and keeps the solver's caches warm.

use std::collections::{BTreeMap, BTreeSet};

use symeval_exec::State;

pub(crate) struct Path {
    pub state: State,
    /// How many forks and pauses lie behind it.
    pub depth: u64,
}

#[derive(Default)]
pub(crate) struct Worklist {
    /// By age, each with how often its branch had been taken.
    paths: BTreeMap<u64, (Path, u32)>,
    by_depth: BTreeSet<(u64, u64)>,
    by_visits: BTreeSet<(u32, u64, u64)>,
    added: u64,
    spent: [u64; 3],
    current: usize,
}

impl Worklist {
    pub fn push(&mut self, path: Path, visits: u32) {
        self.added += 1;
        self.by_depth.insert((path.depth, self.added));
        self.by_visits.insert((visits, path.depth, self.added));
        self.paths.insert(self.added, (path, visits));
    }

    pub fn pop(&mut self) -> Option<Path> {
        self.current = (0..self.spent.len()).min_by_key(|&order| self.spent[order])?;
        let age = match self.current {
            0 => self.by_depth.first()?.1,
            1 => self.by_visits.first()?.2,
            _ => *self.paths.last_key_value()?.0,
        };
        let (path, visits) = self.paths.remove(&age)?;
        self.by_depth.remove(&(path.depth, age));
        self.by_visits.remove(&(visits, path.depth, age));
        Some(path)
    }

    /// Charges work to the order that made the last pick.
    pub fn charge(&mut self, work: u64) {
        self.spent[self.current] += work;
    }

    pub fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    pub fn states(&self) -> impl Iterator<Item = &State> {
        self.paths.values().map(|(path, _)| &path.state)
    }
}
