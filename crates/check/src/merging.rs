//! Global evaluation (Clarke and Richardson, §4) with loops unrolled: states merge wherever they meet.
//!
//! A loop whose exit depends on the input, and recursion, are cut at a bound, which grows from one round to
//! the next.

use std::time::Duration;

use rustc_hash::FxHashSet;
use symeval_exec::{Arm, Pause, Position, State, Stop};
use symeval_ir::Loop;
use symeval_loops::{Agenda, loops_of};
use symeval_work::Moment;

use crate::books::Books;
use crate::context::Context;
use crate::forking::{FUEL, feasible_arms, split};
use crate::policy::{Method, Progress, Standing, Turn};

pub(crate) struct Merging {
    books: Books,
    bound: u32,
    queue: Agenda<Trips>,
    /// Where this round gave up.
    cut: FxHashSet<Position>,
    /// Time at work, and the part of it spent on asking whether an ordinary branch is feasible.
    working: Duration,
    pruning: Duration,
}

/// For each loop that a state is in, by depth of frame: how often it has passed an exit that it might have taken.
type Trips = Vec<(usize, Loop, u32)>;

struct Runner {
    state: State,
    trips: Trips,
}

impl Method for Merging {
    fn has_work(&self) -> bool {
        self.standing() == Standing::Partial
    }

    fn take_turn(&mut self, cx: &mut Context, turn: &Turn) -> Progress {
        self.work(cx, turn.until);
        turn.proves_all_but(self.books.open(cx, turn.all, self.frontier()))
    }

    fn standing(&self) -> Standing {
        self.books.standing(self.queue.is_empty() && self.cut.is_empty())
    }
}

impl Merging {
    pub fn new(cx: &mut Context) -> Merging {
        let mut merging = Merging {
            books: Books::default(),
            bound: 1,
            queue: Agenda::default(),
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

    fn frontier(&self) -> FxHashSet<Position> {
        let waiting = self.queue.states().flat_map(State::positions);
        waiting.chain(self.cut.iter().copied()).collect()
    }

    /// Works until `until`, or the end of a round, whose results are worth reading before the next starts.
    fn work(&mut self, cx: &mut Context, until: Moment) {
        let (started, before) = (Moment::now(), self.working);
        let allowance = until - started;
        if self.queue.is_empty() {
            self.books.retry(cx, until);
            if !self.cut.is_empty() {
                self.next_round(cx);
            }
        }
        while !cx.is_past(until) {
            let Some((state, trips)) = self.queue.pop() else { break };
            self.step(cx, Runner { state, trips }, allowance);
            self.working = before + started.elapsed();
        }
    }

    fn step(&mut self, cx: &mut Context, mut runner: Runner, allowance: Duration) {
        let pause = if self.queue.is_empty() { Pause::Never } else { Pause::AtJoins };
        // Whether a merged state is possible is a hard question, worth asking only if a proof may need the answer.
        let to_confirm = cx.machine.has_defaults().then_some(allowance / 16);
        let (stop, _) = cx.explore(&mut runner.state, pause, &mut { FUEL }, to_confirm);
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
            loops_of(cx.machine.program, here.function).iter().copied().filter(leaves).collect();
        let recursion = state.positions().filter(|frame| frame.function == here.function).count() as u32 - 1;
        // Asking the solver keeps values concrete, but only loops and recursion need it.
        let started = Moment::now();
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
        let (here, depth) = (runner.state.position(), runner.state.positions().len());
        runner.trips.retain(|&(level, nest, _)| level < depth || level == depth && nest.contains(here.block));
        self.queue.park(&mut cx.machine, (runner.state, runner.trips), looped, |_, _| true);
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
