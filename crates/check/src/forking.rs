//! Symbolic execution (Clarke and Richardson, §3): one state for each feasible path.

use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::{Arm, Ending, Pause, Position, State, Stop, Unmodelled};
use symeval_loops::{Coarsening, coarsen};
use symeval_solver::Answer;
use symeval_term::Term;
use symeval_work::Moment;

use crate::books::Books;
use crate::context::Context;
use crate::policy::{Method, Progress, Standing, Turn};
use crate::visited::Visited;
use crate::worklist::{Path, Worklist};

/// Jumps between two looks at the clock.
pub(crate) const FUEL: u64 = 4096;
/// How many forks to follow one path through before another gets a turn.
const BURST: u32 = 8;

#[derive(Default)]
pub(crate) struct Forking {
    pub books: Books,
    worklist: Worklist,
    visited: Visited,
    /// Present if states forget their symbolic values at each loop.
    coarsening: Option<Coarsening>,
    visits: FxHashMap<Position, u32>,
    /// Some state may have reached a place without that being noted.
    has_gaps: bool,
}

impl Method for Forking {
    fn has_work(&self) -> bool {
        self.standing() == Standing::Partial
    }

    fn take_turn(&mut self, cx: &mut Context, turn: &Turn) -> Progress {
        self.work(cx, turn.until);
        turn.proves_all_but(self.books.open(cx, turn.all, self.frontier()))
    }

    fn standing(&self) -> Standing {
        self.books.standing(self.worklist.is_empty())
    }

    fn has_noted_all_places(&self) -> bool {
        self.standing() != Standing::Partial && !self.has_gaps
    }
}

impl Forking {
    pub fn new(cx: &mut Context) -> Forking {
        let mut forking = Forking::default();
        match cx.machine.start() {
            Ok(state) => forking.worklist.push(Path { state, depth: 0 }, 0),
            Err(ending) => forking.books.close(cx, State::default(), ending, Duration::from_secs(1)),
        }
        forking
    }

    pub fn coarse(cx: &mut Context) -> Forking {
        let mut forking = Forking { coarsening: Some(Coarsening::default()), ..Forking::new(cx) };
        forking.books.is_approximate = true;
        forking
    }

    pub fn has_forgotten(&self) -> bool {
        self.coarsening.as_ref().is_some_and(|coarsening| coarsening.forgotten > 0)
    }

    pub fn frontier(&self) -> FxHashSet<Position> {
        self.worklist.states().flat_map(State::positions).collect()
    }

    pub fn work(&mut self, cx: &mut Context, until: Moment) {
        let allowance = until.left();
        while !cx.is_past(until) {
            let Some(path) = self.worklist.pop() else { return self.books.retry(cx, until) };
            let last = (0..BURST).try_fold(path, |path, _| self.step(cx, path, allowance));
            if let Some(path) = last {
                let visits = self.visit(&path.state);
                self.worklist.push(path, visits);
            }
        }
        self.books.retry(cx, Moment::now() + allowance / 4);
    }

    /// Runs to the next decision, and returns the path to go on with.
    fn step(
        &mut self,
        cx: &mut Context,
        Path { mut state, depth }: Path,
        allowance: Duration,
    ) -> Option<Path> {
        let mut fuel = FUEL;
        let pause = if self.coarsening.is_some() || self.visited.is_looking() {
            Pause::AtLoops
        } else {
            Pause::Never
        };
        let stop = if self.books.is_approximate {
            cx.machine.advance(&mut state, pause, &mut fuel)
        } else {
            let (stop, is_noted) = cx.explore(&mut state, pause, &mut fuel, Some(allowance));
            self.has_gaps |= !is_noted;
            stop
        };
        self.books.settle(cx, allowance);
        self.worklist.charge(8 + depth.min(4096) / 4 + (FUEL - fuel) / 64);
        let children = match stop {
            Stop::Fork(arms) => {
                let mut children = feasible_arms(cx, state, &arms, allowance);
                children.retain_mut(|(child, looped)| {
                    !(*looped && pause == Pause::AtLoops && self.is_repeat(cx, child))
                });
                children.into_iter().map(|(child, _)| child).collect()
            }
            Stop::Pin(term) => split(cx, &mut self.books, state, term, allowance),
            Stop::Paused { .. } | Stop::OutOfFuel => {
                let is_new = cx.may_be_feasible(&mut state, allowance)
                    && (fuel == 0 || !self.is_repeat(cx, &mut state));
                Vec::from_iter(is_new.then_some(state))
            }
            Stop::End(ending) => {
                self.books.close(cx, state, ending, allowance);
                return None;
            }
        };
        let depth = depth + u64::from(children.len() > 1 || fuel == 0);
        let mut children: Vec<_> =
            children.into_iter().map(|state| (self.visit(&state), Path { state, depth })).collect();
        let freshest = (0..children.len()).min_by_key(|&index| children[index].0)?;
        let (_, next) = children.swap_remove(freshest);
        children.into_iter().for_each(|(visits, path)| self.worklist.push(path, visits));
        Some(next)
    }

    fn is_repeat(&mut self, cx: &mut Context, state: &mut State) -> bool {
        if let Some(coarse) =
            self.coarsening.as_mut().and_then(|coarsening| coarsen(&mut cx.machine, state, coarsening))
        {
            *state = coarse;
            cx.may_be_feasible(state, Duration::from_secs(1));
        }
        let is_repeat = self.visited.covers(&cx.machine, state);
        // A run that comes back to a state can go round for ever, so it meets every assumption.
        cx.consistent |= is_repeat;
        is_repeat
    }

    fn visit(&mut self, state: &State) -> u32 {
        let visits = self.visits.entry(state.position()).or_default();
        std::mem::replace(visits, visits.saturating_add(1))
    }
}

/// The state after each arm that may be feasible, and whether that arm is a back edge.
pub(crate) fn feasible_arms(
    cx: &mut Context,
    mut state: State,
    arms: &[Arm],
    allowance: Duration,
) -> Vec<(State, bool)> {
    let mut open = Vec::new();
    for &arm in arms {
        match cx.solve(&mut state.path, arm.condition, allowance) {
            Answer::Sat(model) => open.push((arm, Some(model))),
            Answer::Unknown(_) => open.push((arm, None)),
            Answer::Unsat => {}
        }
    }
    let copies = std::iter::repeat_n(state, open.len());
    let children = copies.zip(open).map(|(mut child, (arm, model))| {
        let looped = child.take(&mut cx.machine.terms, arm);
        model.into_iter().for_each(|model| child.path.adopt(&cx.machine.terms, model));
        (child, looped)
    });
    children.collect()
}

/// Splits off one value of a term that an instruction needs pinned. That state comes first.
pub(crate) fn split(
    cx: &mut Context,
    books: &mut Books,
    mut state: State,
    term: Term,
    allowance: Duration,
) -> Vec<State> {
    // With no value there is no way on, so this is worth more time than a branch.
    let model = match cx.solve(&mut state.path, Term::TRUE, allowance * 8 + Duration::from_millis(200)) {
        Answer::Sat(model) => model,
        Answer::Unsat => return Vec::new(),
        // It will ask again, in a longer turn.
        Answer::Unknown(reason) if reason.is_budget() => return vec![state],
        Answer::Unknown(reason) => {
            let what = Unmodelled::Unsettled(reason);
            let site = cx.machine.blame(&state).1;
            books.close(cx, state, Ending::Unsupported { what, site }, Duration::ZERO);
            return Vec::new();
        }
    };
    let value = model.eval(&cx.machine.terms, term);
    let mut rest = state.pin(&mut cx.machine.terms, term, value);
    state.path.adopt(&cx.machine.terms, model);
    let rest = cx.may_be_feasible(&mut rest, allowance).then_some(rest);
    [state].into_iter().chain(rest).collect()
}
