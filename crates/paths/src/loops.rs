//! Counts the trips of the loops that a walk is inside.

use symeval_exec::{Arm, Position, State};
use symeval_ir::{Loop, Program};

/// A loop that tests the inputs but does not leave by such a test may take this many trips beyond the bound.
const SLACK: u32 = 64;

#[derive(Clone, Default)]
pub(crate) struct Loops(Vec<Active>);

#[derive(Clone)]
pub(crate) struct Active {
    depth: usize,
    nest: Loop,
    pub header: Position,
    /// How often it has gone back to its start.
    pub trips: u32,
    /// Of the trips so far: those in which the inputs decided a branch, and one that could have left it.
    forked: [u32; 2],
    forks_now: [bool; 2],
}

impl Loops {
    /// Notes a step from a position, and returns the loops that it has left.
    pub fn update(&mut self, program: &Program, from: Position, state: &State) -> Vec<Active> {
        let (here, depth) = (state.position(), state.positions().len());
        let stays = |active: &Active| {
            active.depth < depth || active.depth == depth && active.nest.contains(here.block)
        };
        let left = self.0.split_off(self.0.iter().take_while(|active| stays(active)).count());
        let loops = program[here.function].body.iter().flat_map(|body| &body.loops);
        let Some(&nest) = loops.into_iter().rfind(|nest| here.statement == 0 && nest.header == here.block)
        else {
            return left;
        };
        match self.0.last_mut().filter(|active| active.depth == depth && active.nest == nest) {
            Some(_)
                if from.function == here.function && from.block == here.block && is_inside(program, from) => {
            }
            Some(active) => {
                active.trips += 1;
                let now = std::mem::take(&mut active.forks_now);
                active.forked = [0, 1].map(|kind| active.forked[kind] + u32::from(now[kind]));
            }
            None => self.0.push(Active {
                depth,
                nest,
                header: here,
                trips: 0,
                forked: [0; 2],
                forks_now: [false; 2],
            }),
        }
        left
    }

    /// `arms` is empty if only one was possible.
    pub fn note_fork(&mut self, state: &State, arms: &[Arm]) {
        for active in &mut self.0 {
            let leaves = active.depth == state.positions().len()
                && arms.iter().any(|arm| !active.nest.contains(arm.block));
            active.forks_now = [true, active.forks_now[1] || leaves];
        }
    }

    pub fn exceed(&self, bound: u32) -> bool {
        self.0
            .last()
            .is_some_and(|active| active.forked[1] > bound || active.forked[0] > bound.saturating_add(SLACK))
    }

    pub fn finish(&mut self) -> Vec<Active> {
        std::mem::take(&mut self.0)
    }
}

/// Before a block's terminator.
fn is_inside(program: &Program, here: Position) -> bool {
    (here.statement as usize) < crate::walk::block_at(program, here).statements.len()
}
