//! Forks towards the features that are still wanted, and finishes promising states with concrete runs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use fastrand::Rng;
use rustc_hash::FxHashMap;
use symeval_exec::{Arm, Ending, Pause, State, Stop};
use symeval_solver::Answer;
use symeval_term::Term;
use symeval_work::Moment;

use crate::feed::{Bound, Style};
use crate::generator::Generator;
use crate::graph::{Feature, Node, Tracker};

/// How many forks to follow one state through before another gets a turn.
const BURST: u32 = 6;

/// For each block at which a state was given up: why. Whatever it leads to is not shown infeasible.
pub(crate) type Unfinished = FxHashMap<Node, String>;

#[derive(Clone)]
struct Item {
    state: State,
    tracker: Tracker,
    /// Wanted features on its way here.
    passed: Vec<Feature>,
    depth: u32,
    /// How often the solver has had no answer for it.
    setbacks: u32,
}

struct Search<'g, 'p> {
    generator: &'g mut Generator<'p>,
    items: Vec<Option<Item>>,
    /// Three orders take turns: by the rarity of the last edge, by nearness to a goal, and by depth.
    queues: [BinaryHeap<Reverse<(u64, usize)>>; 3],
    distances: FxHashMap<Node, u32>,
    /// How many features were wanted when the distances were computed.
    measured: usize,
    visits: FxHashMap<Node, u32>,
    attempts: FxHashMap<Feature, u32>,
    unfinished: Unfinished,
    random: Rng,
}

impl Generator<'_> {
    pub fn search(&mut self) -> Unfinished {
        let (entry, start) = (self.session.machine.entry, self.session.machine.start());
        let state = match start {
            Ok(state) => state,
            Err(Ending::Dropped) => return Unfinished::default(),
            Err(_) => {
                return Unfinished::from_iter([(
                    (entry, Default::default()),
                    "the routine cannot be started".into(),
                )]);
            }
        };
        let mut search = Search {
            generator: self,
            items: Vec::new(),
            queues: Default::default(),
            distances: FxHashMap::default(),
            measured: usize::MAX,
            visits: FxHashMap::default(),
            attempts: FxHashMap::default(),
            unfinished: Unfinished::default(),
            random: Rng::with_seed(1),
        };
        search.push(Item {
            state,
            tracker: Tracker::new(),
            passed: vec![Feature::Call],
            depth: 0,
            setbacks: 0,
        });
        search.run();
        search.unfinished
    }
}

impl Search<'_, '_> {
    fn run(&mut self) {
        let (started, mut guessing) = (Moment::now(), Duration::ZERO);
        for turn in 0.. {
            if self.generator.wanted.is_empty() || self.generator.session.budget.is_spent() {
                break;
            }
            let Some(item) = self.pop(turn % 3) else { break };
            // Runs on random completions need no solver, and get a fifth of the time once the easy goals are met.
            if turn > 64 && guessing * 5 < started.elapsed() {
                let before = Moment::now();
                self.guess(&item);
                guessing += before.elapsed();
            }
            if let Some(item) = (0..BURST).try_fold(item, |item, _| self.step(item)) {
                self.push(item);
            }
        }
        for item in std::mem::take(&mut self.items).into_iter().flatten() {
            self.give_up(&item, symeval_work::LIMIT_REACHED.into());
        }
    }

    fn push(&mut self, item: Item) {
        let here = item.state.position();
        let visits = u64::from(self.visits.get(&(here.function, here.block)).copied().unwrap_or(0));
        let Some(distance) = self.distance(&item) else { return };
        let (depth, penalty) = (u64::from(item.depth), u64::from(item.setbacks) << 48);
        let nearness =
            (u64::from(distance) + depth / 2 + visits.min(1 << 16) / 4) << 8 | self.random.u64(..256);
        for (queue, key) in self.queues.iter_mut().zip([visits << 20 | depth, nearness, depth << 20 | visits])
        {
            queue.push(Reverse((penalty + key, self.items.len())));
        }
        self.items.push(Some(item));
    }

    fn pop(&mut self, order: usize) -> Option<Item> {
        loop {
            let Reverse((_, index)) = self.queues[order].pop()?;
            if let Some(item) = self.items[index].take().filter(|item| self.distance(item).is_some()) {
                return Some(item);
            }
        }
    }

    /// Nothing, if the state is of no further use.
    fn distance(&mut self, item: &Item) -> Option<u32> {
        let wanted = &self.generator.wanted;
        // Old distances only keep more states, so among many goals they are not measured again for each.
        if self.measured.abs_diff(wanted.len()) > wanted.len() / 256 {
            self.measured = wanted.len();
            self.distances = self.generator.graph.distances(wanted.iter().copied());
        }
        let ahead =
            item.state.positions().filter_map(|here| self.distances.get(&(here.function, here.block)));
        ahead.copied().min().or(item.passed.iter().any(|feature| wanted.contains(feature)).then_some(4))
    }

    /// Runs to the next decision, and returns the state to go on with.
    fn step(&mut self, mut item: Item) -> Option<Item> {
        if item.state.path.model().is_none() && item.setbacks > 0 {
            match self.solve(&mut item, Term::TRUE) {
                Answer::Unsat => return None,
                Answer::Sat(_) => item.setbacks = 0,
                Answer::Unknown(_) => item.setbacks += 1,
            }
        }
        let (mut fuel, known) = (4096, item.passed.len());
        let stop = loop {
            match self.generator.session.machine.advance(&mut item.state, Pause::AtBlocks, &mut fuel) {
                Stop::Paused { looped } => self.enter(&mut item, looped),
                stop => break stop,
            }
            if fuel == 0 {
                break Stop::OutOfFuel;
            }
        };
        self.generator.collect_suspects();
        let is_finished = matches!(stop, Stop::End(Ending::Finished { .. } | Ending::Aborted));
        if is_finished || item.passed.len() > known || item.depth == 0 {
            self.attempt(&mut item, is_finished);
        }
        item.depth += 1;
        match stop {
            Stop::Fork(arms) => self.fork(item, &arms),
            Stop::Pin(term) => self.split(item, term),
            Stop::End(Ending::Fault(fault)) => {
                self.generator.suspect_certain(&item.state, &fault);
                self.block(&mut item, "the runs that reach it end in a fault".into());
                None
            }
            Stop::End(Ending::Unsupported { what, site }) => {
                let place = self.generator.graph.program.place(site);
                self.give_up(&item, format!("cannot model {what} at {place}"));
                None
            }
            Stop::End(_) => None,
            Stop::Paused { .. } | Stop::OutOfFuel => Some(item),
        }
    }

    fn enter(&mut self, item: &mut Item, looped: bool) {
        let Item { state, tracker, passed, .. } = item;
        tracker.enter(&self.generator.graph, state, looped, |feature| {
            if self.generator.wanted.contains(&feature) && !passed.contains(&feature) {
                passed.push(feature);
            }
        });
    }

    fn solve(&mut self, item: &mut Item, condition: Term) -> Answer {
        let allowance = self.generator.time_limit / 50 * (1 << item.setbacks.min(5));
        self.generator.session.solve(&mut item.state.path, condition, allowance)
    }

    fn fork(&mut self, mut item: Item, arms: &[Arm]) -> Option<Item> {
        let mut children = Vec::new();
        for &arm in arms {
            let answer = self.solve(&mut item, arm.condition);
            if matches!(answer, Answer::Unsat) {
                continue;
            }
            let (mut child, terms) = (item.clone(), &mut self.generator.session.machine.terms);
            let looped = child.state.take(terms, arm);
            match answer {
                Answer::Sat(model) => child.state.path.adopt(terms, model),
                _ => child.setbacks += 1,
            }
            self.enter(&mut child, looped);
            if child.passed.len() > item.passed.len() && child.setbacks == item.setbacks {
                self.attempt(&mut child, false);
            }
            let here = child.state.position();
            let visits = self.visits.entry((here.function, here.block)).or_default();
            *visits += 1;
            children.push(((child.setbacks, *visits), child));
        }
        children.retain(|child| self.distance(&child.1).is_some());
        children.sort_by_key(|child| Reverse(child.0));
        let next = children.pop().map(|child| child.1);
        children.into_iter().for_each(|child| self.push(child.1));
        next
    }

    fn split(&mut self, mut item: Item, term: Term) -> Option<Item> {
        match self.solve(&mut item, Term::TRUE) {
            Answer::Sat(model) => {
                let terms = &mut self.generator.session.machine.terms;
                let state = item.state.pin(terms, term, model.eval(terms, term));
                item.state.path.adopt(terms, model);
                let mut rest = Item { state, ..item.clone() };
                if !matches!(self.solve(&mut rest, Term::TRUE), Answer::Unsat) {
                    self.push(rest);
                }
                return Some(item);
            }
            Answer::Unknown(_) => self.push(Item { setbacks: item.setbacks + 1, ..item }),
            Answer::Unsat => {}
        }
        None
    }

    /// Tries to make a test of a state that has passed wanted features. Each failure makes the next try rarer.
    fn attempt(&mut self, item: &mut Item, is_finished: bool) {
        item.passed.retain(|feature| self.generator.wanted.contains(feature));
        let mut is_due = false;
        for &feature in &item.passed {
            let attempts = self.attempts.entry(feature).or_default();
            *attempts += 1;
            is_due |=
                attempts.is_power_of_two() || is_finished && (*attempts < 16 || attempts.is_multiple_of(8));
        }
        if !is_due {
            return self.note_obstacle(item, "no input that reaches it could be made a test");
        }
        match self.solve(item, Term::TRUE) {
            Answer::Sat(model) => {
                self.generator.realise(&item.state.path, &item.state.trace, model, &item.passed, None)
            }
            Answer::Unknown(reason) => self.note_obstacle(item, &reason.to_string()),
            Answer::Unsat => {}
        }
    }

    fn guess(&mut self, item: &Item) {
        let Some(model) = item.state.path.model().cloned() else { return };
        let (path, trace) = (&item.state.path, &item.state.trace);
        let model = self.generator.session.plainest(path, trace, model, self.generator.time_limit / 500).0;
        let bound = Bound::new(&self.generator.session.machine, path, trace, model);
        for _ in 0..16 {
            let feed = self.generator.completion(bound.clone(), Style::Random);
            self.generator.try_input(feed, None, Some(1 << 13)).ok();
        }
    }

    /// Notes that a state which may be feasible will make no test.
    fn block(&mut self, item: &mut Item, reason: String) {
        let is_news = item.passed.iter().any(|feature| !self.generator.obstacles.contains_key(feature));
        if is_news && !matches!(self.solve(item, Term::TRUE), Answer::Unsat) {
            self.note_obstacle(item, &reason);
        }
    }

    fn note_obstacle(&mut self, item: &Item, reason: &str) {
        for &feature in &item.passed {
            self.generator.obstacles.entry(feature).or_insert_with(|| reason.into());
        }
    }

    fn give_up(&mut self, item: &Item, reason: String) {
        self.note_obstacle(item, &reason);
        for here in item.state.positions() {
            self.unfinished.entry((here.function, here.block)).or_insert_with(|| reason.clone());
        }
    }
}
