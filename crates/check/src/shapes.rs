//! Forking that folds the heap at each loop, until no new shape comes up.
//!
//! A shape stands for more states than the real ones, so this policy can prove a check but not fail it.

use std::collections::BTreeSet;
use std::time::Duration;

use rustc_hash::FxHashSet;
use symeval_exec::{Position, State, Stop};
use symeval_ir::{BlockId, CheckKind};
use symeval_shapes::{Holes, Obstacle, Precision, ShapeId, Shapes};
use symeval_work::Moment;

use crate::Reason;
use crate::books::Books;
use crate::context::Context;
use crate::forking::{FUEL, feasible_arms, split};
use crate::policy::{Method, Open, Progress, Turn};
use crate::sites::Checks;

const PLAIN: Precision = Precision { constants: 4, has_zones: false, looks_ahead: false, links_last: false };
/// Each is tried when the one before can prove no more.
const ATTEMPTS: [Precision; 5] = [
    PLAIN,
    Precision { constants: 12, looks_ahead: true, ..PLAIN },
    Precision { links_last: true, ..PLAIN },
    Precision { constants: 24, ..PLAIN },
    Precision { constants: 24, has_zones: true, ..PLAIN },
];
/// Where to go on from the first if there is no linked structure.
const UNLINKED: usize = 3;
/// Recursion is not folded, so it has to end by itself.
const DEEPEST_STACK: usize = 24;
/// A path that makes no choice loses nothing by running on, but it must be folded in the end.
const MOST_PLAIN_TRIPS: u32 = 130;
/// If it has come to no loop after this many forks, it only repeats what forking does.
const TRIAL: u64 = 200;

#[derive(Default)]
pub(crate) struct Folding {
    attempt: usize,
    search: Option<Search>,
    has_links: bool,
}

struct Search {
    shapes: Shapes,
    books: Books,
    runners: Vec<Runner>,
    /// The shapes that have grown since they were last run, earliest in the program first.
    waiting: BTreeSet<(Vec<(BlockId, u32)>, ShapeId)>,
    /// Where states were given up.
    cut: FxHashSet<Position>,
    may_leak: bool,
    forks: u64,
}

#[derive(Clone)]
struct Runner {
    state: State,
    holes: Holes,
    /// How many more loop heads it may pass before it is folded.
    trips: u32,
    /// It has arrived at a loop, and must be folded before it goes on.
    is_due: bool,
}

impl Method for Folding {
    fn has_work(&self) -> bool {
        self.attempt < ATTEMPTS.len()
    }

    /// No other policy can prove much about a linked structure.
    fn weight(&self) -> u32 {
        if self.has_links { 4 } else { 1 }
    }

    fn take_turn(&mut self, cx: &mut Context, turn @ &Turn { until, all, .. }: &Turn) -> Progress {
        let search = self.search.get_or_insert_with(|| Search::new(cx, ATTEMPTS[self.attempt]));
        search.work(cx, until);

        let lost = search.open(cx, all, FxHashSet::default());
        let left = search.open(cx, all, search.frontier());
        let can_help = |key| {
            // Hard arithmetic is better left to the policies that know the values.
            let is_lost =
                lost.get(&key).is_some_and(|(_, why)| *why != Reason::Unsolved || !search.shapes.has_links);
            left.contains_key(&key) && !is_lost
        };
        let is_over = !turn.undecided(cx).any(can_help);
        let has_links = search.shapes.has_links;
        if search.forks > TRIAL && search.shapes.is_empty() {
            (self.attempt, self.search) = (ATTEMPTS.len(), None);
        } else if is_over {
            let next = if has_links { self.attempt + 1 } else { UNLINKED.max(self.attempt + 1) };
            (self.attempt, self.search) = (next, None);
        }
        self.has_links |= has_links;
        turn.proves_all_except(left)
    }
}

impl Search {
    fn new(cx: &mut Context, precision: Precision) -> Search {
        let mut search = Search {
            shapes: Shapes::new(cx.machine.program, precision),
            books: Books::default(),
            runners: Vec::new(),
            waiting: BTreeSet::new(),
            cut: FxHashSet::default(),
            may_leak: false,
            forks: 0,
        };
        search.books.is_approximate = true;
        match cx.machine.start() {
            Ok(state) => search.runners.push(Runner::new(state, Holes::default())),
            Err(ending) => search.books.close(cx, State::default(), ending, Duration::from_secs(1)),
        }
        search
    }

    fn frontier(&self) -> FxHashSet<Position> {
        let running = self.runners.iter().flat_map(|runner| runner.state.positions());
        running.chain(self.waiting.iter().flat_map(|&(_, shape)| self.shapes.positions(shape))).collect()
    }

    fn open(&self, cx: &mut Context, all: &Checks, mut frontier: FxHashSet<Position>) -> Open {
        frontier.extend(&self.cut);
        let mut open = self.books.open(cx, all, frontier);
        // A shape does not say where its blocks were allocated.
        if self.may_leak || self.shapes.has_lost_blocks {
            open.extend(
                cx.leaks(all).into_iter().map(|(key, function)| (key, (function, Reason::Unexplored))),
            );
        }
        open
    }

    /// Works until `until`, or until it gives up at a new place, which may make the rest pointless.
    fn work(&mut self, cx: &mut Context, until: Moment) {
        let (allowance, cut) = (until.left(), self.cut.len());
        while !cx.is_past(until) && self.cut.len() == cut {
            if let Some(runner) = self.runners.pop() {
                self.run(cx, runner, allowance);
            } else if let Some((_, shape)) = self.waiting.pop_first() {
                match self.shapes.state(&mut cx.machine, shape) {
                    Ok((state, holes)) => self.runners.push(Runner::new(state, holes)),
                    Err(_) => self.cut.extend(self.shapes.positions(shape)),
                }
            } else {
                return self.books.retry(cx, until);
            }
        }
    }

    fn run(&mut self, cx: &mut Context, mut runner: Runner, allowance: Duration) {
        let stop = match self.advance(cx, &mut runner) {
            Ok(stop) => stop,
            Err(Obstacle::Pin(term)) => Some(Stop::Pin(term)),
            Err(Obstacle::Unfit) => {
                if cx.may_be_feasible(&mut runner.state, allowance) {
                    self.cut.extend(runner.state.positions());
                }
                None
            }
        };
        self.may_leak |= cx.machine.obligations.iter().any(|owed| owed.kind == CheckKind::Leak);
        self.books.settle(cx, allowance);
        let Runner { state, holes, trips, is_due } = runner;
        let (children, has_moved) = match stop {
            None => return,
            Some(Stop::End(ending)) => return self.books.close(cx, state, ending, allowance),
            Some(Stop::Fork(arms)) => (
                feasible_arms(cx, state, &arms, allowance).into_iter().map(|(child, _)| child).collect(),
                true,
            ),
            Some(Stop::Pin(term)) => (split(cx, &mut self.books, state, term, allowance), false),
            Some(Stop::Paused { .. } | Stop::OutOfFuel) => (vec![state], false),
        };
        self.forks += u64::from(children.len() > 1);
        let trips = if children.len() > 1 { 0 } else { trips };
        for state in children {
            let mut runner = Runner { state, holes: holes.clone(), trips, is_due };
            if has_moved {
                runner.arrive();
            }
            self.runners.push(runner);
        }
    }

    /// Runs to the next decision. `None` if the state has been folded, or replaced by its cases.
    fn advance(&mut self, cx: &mut Context, runner: &mut Runner) -> Result<Option<Stop>, Obstacle> {
        for _ in 0..FUEL {
            if runner.is_due {
                let grown = self.shapes.add(&mut cx.machine, &mut runner.state, &runner.holes)?;
                let place = runner.state.positions().map(|here| (here.block, here.statement));
                self.waiting.extend(grown.map(|shape| (place.collect(), shape)));
                return Ok(None);
            }
            if runner.state.positions().len() > DEEPEST_STACK {
                return Err(Obstacle::Unfit);
            }
            if runner.holes.hurry(&cx.machine, &mut runner.state) {
                runner.arrive();
                continue;
            }
            if let Some(cases) = self.shapes.unfold(&mut cx.machine, &mut runner.state, &runner.holes)? {
                let trips = if cases.len() > 1 { 0 } else { runner.trips };
                let case = |(state, holes)| Runner { trips, ..Runner::new(state, holes) };
                self.runners.extend(cases.into_iter().map(case));
                return Ok(None);
            }
            match cx.machine.step(&mut runner.state) {
                None => runner.arrive(),
                stop => return Ok(stop),
            }
        }
        Ok(Some(Stop::OutOfFuel))
    }
}

impl Runner {
    fn new(state: State, holes: Holes) -> Runner {
        Runner { state, holes, trips: MOST_PLAIN_TRIPS, is_due: false }
    }

    /// Call after each instruction. A state that has not moved would be taken as covered by its own shape.
    fn arrive(&mut self) {
        if self.state.is_at_loop() {
            self.is_due = self.trips == 0;
            self.trips = self.trips.saturating_sub(1);
        }
    }
}
