//! Orders states so that they meet.
//!
//! The state that is earliest in the code runs next, so the arms of a branch reach their join before either
//! goes on. A state on a back edge waits for the rest of that iteration.

use std::collections::BTreeMap;

use symeval_exec::{Machine, State};
use symeval_ir::{BlockId, FunctionId, Loop, Program};

/// With this many states at one place, pointers to different objects merge too.
const CROWD: usize = 8;

/// Waiting states, each with what its policy keeps about it.
pub struct Agenda<T> {
    waiting: BTreeMap<Rank, Vec<(State, T)>>,
}

/// For each frame, outermost first: the routine, the block, the statement and a tie-break.
type Rank = Vec<(FunctionId, BlockId, u32, u32)>;

impl<T> Default for Agenda<T> {
    fn default() -> Self {
        Agenda { waiting: BTreeMap::new() }
    }
}

impl<T> Agenda<T> {
    /// Queues a state, or merges it into one at the same place that `may_merge` accepts. In that case it
    /// returns the notes of the merged state, and those that it was given.
    pub fn park(
        &mut self,
        machine: &mut Machine,
        (state, notes): (State, T),
        looped: bool,
        may_merge: impl Fn(&T, &T) -> bool,
    ) -> Option<(&mut T, T)> {
        if state.path.is_false() {
            return None;
        }
        let waiting = self.waiting.entry(rank(machine.program, &state, looped)).or_default();
        let blur_pointers = waiting.len() >= CROWD;
        for index in (0..waiting.len()).rev().take(2 * CROWD) {
            if may_merge(&waiting[index].1, &notes)
                && let Some(merged) = machine.merge(&waiting[index].0, &state, blur_pointers)
            {
                waiting[index].0 = merged;
                return Some((&mut waiting[index].1, notes));
            }
        }
        waiting.push((state, notes));
        None
    }

    pub fn pop(&mut self) -> Option<(State, T)> {
        let mut first = self.waiting.first_entry()?;
        let next = first.get_mut().pop();
        if first.get().is_empty() {
            first.remove();
        }
        next
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn states(&self) -> impl Iterator<Item = &State> {
        self.waiting.values().flatten().map(|(state, _)| state)
    }
}

pub fn loops_of(program: &Program, function: FunctionId) -> &[Loop] {
    program[function].body.as_ref().map_or(&[], |body| &body.loops)
}

fn rank(program: &Program, state: &State, looped: bool) -> Rank {
    let mut rank: Rank =
        state.positions().map(|frame| (frame.function, frame.block, frame.statement, 0)).collect();
    let top = rank.last_mut().expect("a running state has a frame");
    *top = match loops_of(program, top.0).iter().find(|nest| looped && nest.header == top.1) {
        // After the whole loop, and an inner loop before an outer one that ends with it.
        Some(nest) => (top.0, nest.last, u32::MAX, u32::MAX - nest.header.0),
        None => (top.0, top.1, top.2, 1),
    };
    rank
}
