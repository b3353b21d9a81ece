//! Global evaluation (Clarke and Richardson, §4) with loops unrolled: states merge wherever they meet.
//!
//! The state that is earliest in the code always runs next, so the arms of a branch reach their join before
//! either goes on. A state on a back edge waits for the rest of that iteration. A loop whose exit depends on
//! the input, and recursion, are cut at a bound, which grows from one round to the next.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;
use symeval_exec::{Arm, Pause, Position, State, Stop};
use symeval_ir::{BlockId, FunctionId, Loop, Program};

use crate::books::Books;
use crate::context::Context;
use crate::forking::{FUEL, feasible_arms, split};

/// With this many states at one place, pointers to different objects merge too.
const CROWD: usize = 8;

pub(crate) struct Merging {
    pub books: Books,
    bound: u32,
    queue: BTreeMap<Rank, Vec<Runner>>,
    /// Where this round gave up.
    cut: FxHashSet<Position>,
    /// Time at work, and the part of it spent on asking whether an ordinary branch is feasible.
    working: Duration,
    pruning: Duration,
}

/// For each frame, outermost first: the routine, the block, the statement and a tie-break.
type Rank = Vec<(FunctionId, BlockId, u32, u32)>;

struct Runner {
    state: State,
    /// For each loop that it is in, by depth of frame: how often it has passed an exit that it might have taken.
    trips: Vec<(usize, Loop, u32)>,
}

impl Merging {
    pub fn new(cx: &mut Context) -> Merging {
        let mut merging = Merging {
            books: Books::default(),
            bound: 1,
            queue: BTreeMap::new(),
            cut: FxHashSet::default(),
            working: Duration::ZERO,
            pruning: Duration::ZERO,
        };
        merging.next_round(cx);
        merging
    }

    fn next_round(&mut self, cx: &mut Context) {
        self.bound = self.bound.saturating_mul(5) / 2;
        (self.books, self.cut) = Default::default();
        match cx.machine.start() {
            Ok(state) => self.park(cx, Runner { state, trips: Vec::new() }, false),
            Err(ending) => self.books.close(cx, State::default(), ending, Duration::from_secs(1)),
        }
    }

    pub fn is_complete(&self) -> bool {
        self.queue.is_empty() && self.cut.is_empty()
    }

    pub fn frontier(&self) -> FxHashSet<Position> {
        let waiting = self.queue.values().flatten().flat_map(|runner| runner.state.positions());
        waiting.chain(self.cut.iter().copied()).collect()
    }

    /// Works until `until`, or the end of a round, whose results are worth reading before the next starts.
    pub fn work(&mut self, cx: &mut Context, until: Instant) {
        let (started, before) = (Instant::now(), self.working);
        let allowance = until.saturating_duration_since(started);
        if self.queue.is_empty() {
            self.books.retry(cx, until);
            if !self.cut.is_empty() {
                self.next_round(cx);
            }
        }
        while !cx.is_past(until) {
            let Some(mut first) = self.queue.first_entry() else { break };
            let runner = first.get_mut().pop().expect("an empty place is removed");
            if first.get().is_empty() {
                first.remove();
            }
            self.step(cx, runner, allowance);
            self.working = before + started.elapsed();
        }
    }

    fn step(&mut self, cx: &mut Context, mut runner: Runner, allowance: Duration) {
        let pause = if self.queue.is_empty() { Pause::Never } else { Pause::AtJoins };
        let stop = cx.machine.advance(&mut runner.state, pause, &mut { FUEL });
        self.books.settle(cx, allowance);
        match stop {
            Stop::Fork(arms) => self.fork(cx, runner, &arms, allowance),
            Stop::Pin(term) => {
                for state in split(cx, &mut self.books, runner.state, term, allowance).into_iter().rev() {
                    self.park(cx, Runner { state, trips: runner.trips.clone() }, false);
                }
            }
            Stop::Paused { looped } => self.park(cx, runner, looped),
            Stop::OutOfFuel if cx.may_be_feasible(&mut runner.state, allowance / 8) => {
                self.park(cx, runner, false)
            }
            Stop::OutOfFuel => {}
            Stop::End(ending) => self.books.close(cx, runner.state, ending, allowance),
        }
    }

    fn fork(&mut self, cx: &mut Context, Runner { state, trips }: Runner, arms: &[Arm], allowance: Duration) {
        let (here, depth) = (state.position(), state.positions().len());
        let leaves =
            |nest: &Loop| nest.contains(here.block) && arms.iter().any(|arm| !nest.contains(arm.block));
        let exited: Vec<Loop> =
            loops(cx.machine.program, here.function).iter().copied().filter(leaves).collect();
        let recursion = state.positions().filter(|frame| frame.function == here.function).count() as u32 - 1;
        // Asking the solver keeps values concrete, but only loops and recursion need it.
        let started = Instant::now();
        let children = if !exited.is_empty() || recursion > 0 {
            feasible_arms(cx, state, arms, allowance / 4)
        } else if self.pruning < self.working / 4 + Duration::from_millis(2) {
            let children = feasible_arms(cx, state, arms, allowance / 16);
            self.pruning += started.elapsed();
            children
        } else {
            let take = |(mut child, &arm): (State, _)| (child.take(&mut cx.machine.terms, arm), child);
            std::iter::repeat_n(state, arms.len())
                .zip(arms)
                .map(take)
                .map(|(looped, child)| (child, looped))
                .collect()
        };
        let forked = children.len() > 1;
        for (state, looped) in children {
            let mut runner = Runner { state, trips: trips.clone() };
            let block = runner.state.position().block;
            let stays = exited.iter().filter(|nest| forked && nest.contains(block));
            let most = stays.map(|&nest| runner.count_trip(depth, nest)).max().unwrap_or(0);
            if forked && most.max(recursion) > self.bound {
                self.cut.extend(runner.state.positions());
            } else {
                self.park(cx, runner, looped);
            }
        }
    }

    /// Queues a state, merged into one that waits at the same place if possible.
    fn park(&mut self, cx: &mut Context, mut runner: Runner, looped: bool) {
        if runner.state.path.is_false() {
            return;
        }
        let (here, depth) = (runner.state.position(), runner.state.positions().len());
        runner.trips.retain(|&(level, nest, _)| level < depth || level == depth && nest.contains(here.block));
        let waiting = self.queue.entry(rank(cx.machine.program, &runner.state, looped)).or_default();
        let blur_pointers = waiting.len() >= CROWD;
        for other in waiting.iter_mut().rev().take(2 * CROWD) {
            if let Some(merged) = cx.machine.merge(&other.state, &runner.state, blur_pointers) {
                other.state = merged;
                return;
            }
        }
        waiting.push(runner);
    }
}

impl Runner {
    fn count_trip(&mut self, depth: usize, nest: Loop) -> u32 {
        let known = self.trips.iter().position(|trip| (trip.0, trip.1) == (depth, nest));
        let index = known.unwrap_or_else(|| {
            self.trips.push((depth, nest, 0));
            self.trips.len() - 1
        });
        self.trips[index].2 += 1;
        self.trips[index].2
    }
}

fn loops(program: &Program, function: FunctionId) -> &[Loop] {
    program[function].body.as_ref().map_or(&[], |body| &body.loops)
}

fn rank(program: &Program, state: &State, looped: bool) -> Rank {
    let mut rank: Rank =
        state.positions().map(|frame| (frame.function, frame.block, frame.statement, 0)).collect();
    let top = rank.last_mut().expect("a running state has a frame");
    *top = match loops(program, top.0).iter().find(|nest| looped && nest.header == top.1) {
        // After the whole loop, and an inner loop before an outer one that ends with it.
        Some(nest) => (top.0, nest.last, u32::MAX, u32::MAX - nest.header.0),
        None => (top.0, top.1, top.2, 1),
    };
    rank
}
