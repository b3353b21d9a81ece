//! Loop forcing (Nikolik, ch. V): a search for a whole path from the entry on which two accesses meet.
//!
//! The thesis forces one loop so as to keep a pair's constraints. Here the paths with the fewest decisions
//! come first, through all loops at once, and each pair is put to the solver as soon as a path has both its
//! accesses. This works on bits, so it also finds what hangs on floats, bit operations or formatted input.

use std::collections::VecDeque;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::{Amount, ModelFeed, State, Stop, Use};
use symeval_solver::Answer;
use symeval_term::{Term, Terms};

use super::cursor::{Cursor, Event};
use super::{Clash, Goal, Runs, SHORT};
use crate::Kind;
use crate::pairs::Key;

const MOST_EVENTS: usize = 400;
const MOST_PATHS: usize = 400;
/// How often one goal is put to the solver.
const MOST_TRIES: u32 = 40;

#[derive(Clone)]
struct Path {
    state: State,
    cursor: Cursor,
    /// Only those of variables that some goal is about.
    history: Vec<Event>,
    steps: u64,
}

struct Forcing<'r, 's, 'p> {
    runs: &'r mut Runs<'s, 'p>,
    tries: FxHashMap<Goal, u32>,
    waiting: VecDeque<Path>,
    allowance: Duration,
}

impl Runs<'_, '_> {
    /// Searches for the wishes that are still open, for at most this long.
    pub fn force(&mut self, time: Duration) {
        let open = self.wishes.iter().filter(|wish| !self.has_met(wish)).flatten();
        let tries: FxHashMap<Goal, u32> = open.map(|&goal| (goal, 0)).collect();
        let Some(state) = self.session.machine.start().ok().filter(|_| !tries.is_empty()) else { return };
        let (cursor, limited) = (Cursor::new(&mut self.atlas, &state), self.session.budget.at_most(time));
        let whole = std::mem::replace(&mut self.session.budget, limited);
        let waiting = VecDeque::from([Path { state, cursor, history: Vec::new(), steps: 0 }]);
        let mut forcing = Forcing { runs: self, tries, waiting, allowance: time / 8 };
        for _ in 0..MOST_PATHS {
            let Some(path) = forcing.waiting.pop_front().filter(|_| !forcing.tries.is_empty()) else { break };
            forcing.extend(path);
        }
        self.session.machine.obligations.clear();
        (self.session.machine.touches, self.session.budget) = (None, whole);
    }
}

impl Forcing<'_, '_, '_> {
    /// Runs a path up to its next decision.
    fn extend(&mut self, mut path: Path) -> Option<()> {
        let variables = self.tries.keys().map(|goal| goal.variable());
        let (variables, mut events): (FxHashSet<_>, _) = (variables.collect(), Vec::new());
        loop {
            let Runs { session, atlas, .. } = &mut *self.runs;
            path.steps += 1;
            (path.steps < SHORT && path.history.len() < MOST_EVENTS && !session.budget.is_spent())
                .then_some(())?;
            session.machine.touches.get_or_insert_default();
            session.machine.obligations.clear();
            let (spot, stop) = path.cursor.step(atlas, &mut session.machine, &mut path.state, &mut events);
            events
                .drain(..)
                .filter(|event| variables.contains(&event.variable))
                .for_each(|event| self.note(&mut path, event));
            let Runs { session, atlas, .. } = &mut *self.runs;
            match stop {
                None => path.cursor.follow(atlas, &session.machine, &path.state, spot, &mut events),
                Some(Stop::Fork(arms)) => {
                    for arm in arms {
                        if let Answer::Sat(model) =
                            session.solve(&mut path.state.path, arm.condition, self.allowance)
                        {
                            let mut child = path.clone();
                            child.state.take(&mut session.machine.terms, arm);
                            child.state.path.adopt(&session.machine.terms, model);
                            child.cursor.follow(atlas, &session.machine, &child.state, spot, &mut events);
                            self.waiting.push_back(child);
                        }
                    }
                    return None;
                }
                Some(Stop::Pin(term)) => {
                    let Answer::Sat(model) = session.solve(&mut path.state.path, Term::TRUE, self.allowance)
                    else {
                        return None;
                    };
                    let value = model.eval(&session.machine.terms, term);
                    let rest = path.state.pin(&mut session.machine.terms, term, value);
                    self.waiting.push_back(Path { state: rest, ..path.clone() });
                }
                Some(_) => return None,
            }
            events
                .drain(..)
                .filter(|event| variables.contains(&event.variable))
                .for_each(|event| self.note(&mut path, event));
        }
    }

    fn note(&mut self, path: &mut Path, sink: Event) {
        // That none of the writes passed so far, going backwards, hits the element.
        let mut is_clear = Term::TRUE;
        for source in path
            .history
            .clone()
            .into_iter()
            .rev()
            .filter(|source| source.owner == sink.owner && sink.how != Use::Scribble)
        {
            let terms = &mut self.runs.session.machine.terms;
            let (meets, was_clear) = (meet(terms, &source, &sink), is_clear);
            if source.how != Use::Read {
                let misses = terms.not(meets);
                is_clear = terms.and(is_clear, misses);
            }
            let Some(kind) = Kind::of(source.how == Use::Write, sink.how == Use::Write)
                .filter(|_| source.how != Use::Scribble)
            else {
                continue;
            };
            let condition = if kind == Kind::Flow { terms.and(meets, was_clear) } else { meets };
            let mut goals =
                vec![Goal::Pair(Key { variable: sink.variable, kind, from: source.line, to: sink.line })];
            if let Some(position) = path.cursor.carrier(source.time) {
                let clashes = Clash::ALL.into_iter().filter(|clash| clash.kind() == kind);
                goals.extend(
                    clashes
                        .map(|clash| Goal::Collision(path.cursor.loops[position].key, sink.variable, clash)),
                );
            }
            if let Some(goal) = goals
                .into_iter()
                .find(|goal| self.tries.contains_key(goal))
                .filter(|_| condition != Term::FALSE)
            {
                self.attempt(&mut path.state, condition, goal);
            }
        }
        path.history.push(sink);
    }

    fn attempt(&mut self, state: &mut State, condition: Term, goal: Goal) {
        self.tries.entry(goal).and_modify(|tries| *tries += 1);
        let session = &mut *self.runs.session;
        if let Answer::Sat(model) = session.solve(&mut state.path, condition, self.allowance) {
            let mut whole = state.path.clone();
            whole.assume(&mut session.machine.terms, condition);
            let (model, _) = session.plainest(&whole, &state.trace, model, self.allowance / 4);
            let feed = ModelFeed::new(&session.machine.terms, &model, &state.trace, false);
            self.runs.try_feed(Box::new(feed), 2 * SHORT);
        }
        let runs = &*self.runs;
        let open: FxHashSet<&Goal> =
            runs.wishes.iter().filter(|wish| !runs.has_met(wish)).flatten().collect();
        self.tries.retain(|goal, tries| *tries < MOST_TRIES && open.contains(goal));
    }
}

/// That one access starts inside the other.
fn meet(terms: &mut Terms, a: &Event, b: &Event) -> Term {
    let mut word = |amount| match amount {
        Amount::Known(bits) => terms.bits(64, bits.into()),
        Amount::Symbolic(term) => term,
    };
    let [first, first_size, second, second_size] = [a.offset, a.bytes, b.offset, b.bytes].map(&mut word);
    if first_size == second_size && terms.constant(first_size).is_some_and(|size| size <= 16) {
        return terms.eq(first, second);
    }
    let cases = [(first, second, second_size), (second, first, first_size)].map(|(inner, start, size)| {
        let distance = terms.binary(symeval_term::BitOp::Sub, inner, start);
        terms.compare(symeval_term::Relation::ULt, distance, size)
    });
    terms.any(cases)
}
