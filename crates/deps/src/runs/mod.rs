//! Concrete runs, which alone can show that a dependence exists.

mod cursor;
mod feed;
mod forcing;
mod shadow;

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::FxHashMap;
use symeval_exec::{Ending, Feed, Stop};
use symeval_ir::{FunctionId, Initialiser, Inst, Operand, Program, Scalar};
use symeval_paths::{Line, Session};

use cursor::Cursor;
pub(crate) use cursor::{Atlas, LoopKey};
pub(crate) use feed::float_bits;
use feed::{Invention, Recorder, Style};
use shadow::{Focus, Shadow};

use crate::pairs::Key;
use crate::proof::{Hint, Input};
use crate::variable::{Spot, VariableId};
use crate::{Element, Example, Kind};

/// A run this long costs about as much as a question to the solver.
pub(crate) const SHORT: u64 = 8_000;
const STYLES: [Style; 8] = [
    Style::Same(3),
    Style::Positive(3),
    Style::Wild,
    Style::Same(4),
    Style::Positive(5),
    Style::Wild,
    Style::Same(6),
    Style::Wild,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    Pair(Key),
    Collision(LoopKey, VariableId, Clash),
}

/// How two iterations meet, from the most telling to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Clash {
    Flow,
    /// The first read a value from before it began, and the second overwrote that.
    Exposed,
    Anti,
    Output,
}

impl Goal {
    fn variable(self) -> VariableId {
        let (Goal::Pair(Key { variable, .. }) | Goal::Collision(_, variable, _)) = self;
        variable
    }
}

impl Clash {
    pub const ALL: [Clash; 4] = [Clash::Flow, Clash::Exposed, Clash::Anti, Clash::Output];

    pub fn kind(self) -> Kind {
        match self {
            Clash::Flow => Kind::Flow,
            Clash::Exposed | Clash::Anti => Kind::Anti,
            Clash::Output => Kind::Output,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Sighting {
    pub from: Line,
    pub to: Line,
    pub element: Element,
    pub iterations: [u64; 2],
    pub counters: Option<[i64; 2]>,
}

/// Goals of which any one will do.
pub(crate) type Wish = Vec<Goal>;

pub(crate) struct Runs<'s, 'p> {
    pub session: &'s mut Session<'p>,
    pub atlas: Atlas<'p>,
    pub seen: FxHashMap<Goal, (Sighting, Rc<Example>)>,
    /// A long run stops when all of these are met.
    pub wishes: Vec<Wish>,
    /// A run that is stopped, or ends in a fault, meets no wish.
    pub needs_whole_runs: bool,
    /// How many instructions have been run.
    pub steps: u64,
    constants: Rc<[i64]>,
    count: u64,
    focus: Option<Focus>,
    /// The results that the hint of the present run asks for.
    results: Vec<(Spot, u128)>,
    result: Rc<Cell<Option<u128>>>,
}

impl<'s, 'p> Runs<'s, 'p> {
    pub fn new(session: &'s mut Session<'p>, atlas: Atlas<'p>) -> Runs<'s, 'p> {
        let constants = constants(session.machine.program, atlas.library.reach(Some(session.machine.entry)));
        let (seen, wishes, results, result) = Default::default();
        Runs {
            session,
            atlas,
            seen,
            wishes,
            needs_whole_runs: false,
            steps: 0,
            constants,
            count: 0,
            focus: None,
            results,
            result,
        }
    }

    pub fn has_met(&self, wish: &[Goal]) -> bool {
        wish.iter()
            .filter_map(|goal| self.seen.get(goal))
            .any(|(_, example)| example.is_whole || !self.needs_whole_runs)
    }

    /// The next run is long, so it follows only the variables that are wished for, and so many cells of each.
    pub fn narrow(&mut self, most_cells: usize) {
        self.focus = Some(Focus {
            variables: self.wishes.iter().flatten().map(|goal| goal.variable()).collect(),
            most_cells,
        });
    }

    /// Runs on the hint's values and random others. Says whether the run came to an end of any kind.
    pub fn try_hint(&mut self, hint: &Hint, most_steps: u64) -> bool {
        let (machine, style) = (&self.session.machine, STYLES[self.count as usize % STYLES.len()]);
        let (mut variables, mut bytes) = (FxHashMap::default(), FxHashMap::default());
        let known = machine.known_inputs().filter(|_| !hint.values.is_empty());
        let arrays: FxHashMap<_, _> =
            known.filter_map(|(input, array)| Some((self.atlas.input(machine, input)?, array))).collect();
        for &(input, value) in hint.values.iter().rev() {
            match input {
                Input::Parameter(index) => {
                    variables.extend(machine.parameter_variable(index).map(|variable| (variable, value)))
                }
                Input::Bytes { variable, row, offset, size } => {
                    let Some(&array) = arrays.get(&(variable, row)) else { continue };
                    bytes.extend(
                        (offset..).map(|at| (array, at)).zip(value.to_le_bytes()).take(size as usize),
                    );
                }
                Input::Result(spot) => self.results.insert(0, (spot, value)),
            }
        }
        self.count += 1;
        let (random, constants, result) =
            (Rng::with_seed(self.count), self.constants.clone(), self.result.clone());
        let scribbles = most_steps <= SHORT && self.count.is_multiple_of(3);
        let feed = Invention { style, random, constants, variables, bytes, result, scribbles, invented: 0 };
        let has_ended = self.try_feed(Box::new(feed), most_steps).1;
        self.results.clear();
        has_ended
    }

    /// Runs with most of the hint's small integers replaced by one larger size.
    pub fn try_larger(&mut self, hint: &Hint) {
        let (mut larger, mut random) = (hint.clone(), Rng::with_seed(self.count));
        let size = random.u128(3..=5);
        for (input, value) in &mut larger.values {
            let is_size = matches!(input, Input::Parameter(_) | Input::Bytes { offset: 0, size: 4, .. })
                && (1..=6).contains(value);
            *value = if is_size && (*value > 1 || random.u32(..4) > 0) { size } else { *value };
        }
        self.try_hint(&larger, SHORT / 2);
    }

    /// Returns what the run showed, and whether it came to an end.
    pub fn try_feed(&mut self, feed: Box<dyn Feed>, most_steps: u64) -> (Vec<Goal>, bool) {
        let (answers, mut shadow, mut steps) =
            (Rc::new(RefCell::default()), Shadow::new(self.focus.take()), 0);
        let may_stop = !self.needs_whole_runs && !self.wishes.is_empty();
        let Runs { session: Session { machine, budget, .. }, atlas, seen, wishes, results, result, .. } =
            self;
        machine.touches = Some(Vec::new());
        let run = machine.drive(Box::new(Recorder(feed, answers.clone())), |machine, mut state| {
            let (mut cursor, mut events, mut news, mut next_look) =
                (Cursor::new(atlas, &state), Vec::new(), 0, 1024);
            loop {
                steps += cursor.skim(machine, &mut state, &mut events) + 1;
                if steps > next_look {
                    next_look = steps + 1024;
                    let is_met = |goal: &Goal| seen.contains_key(goal) || shadow.seen.contains_key(goal);
                    let has_news =
                        steps > SHORT && std::mem::replace(&mut news, shadow.seen.len()) < shadow.seen.len();
                    let is_done = has_news && may_stop && wishes.iter().all(|wish| wish.iter().any(is_met));
                    (!is_done && steps + shadow.work < most_steps && !budget.is_spent()).then_some(())?;
                }
                if !results.is_empty() {
                    let here = state.position();
                    let spot = Spot { function: here.function, block: here.block, statement: here.statement };
                    result.set(results.iter().find(|wanted| wanted.0 == spot).map(|wanted| wanted.1));
                }
                let (spot, stop) = cursor.step(atlas, machine, &mut state, &mut events);
                events.drain(..).try_for_each(|event| shadow.note(&cursor, &event, most_steps))?;
                match stop {
                    None => cursor.follow(atlas, machine, &state, spot, &mut events),
                    Some(Stop::End(ending)) => return Some(ending),
                    Some(stop) => unreachable!("concrete values decide everything: {stop:?}"),
                }
                events.drain(..).try_for_each(|event| shadow.note(&cursor, &event, most_steps))?;
            }
        });
        machine.touches = None;
        self.steps += steps + shadow.work.min(most_steps);
        // A run that breaks an assumption is no execution at all, not even up to there.
        if matches!(run.ending, Some(Ending::Dropped)) {
            return (Vec::new(), true);
        }
        let is_whole = matches!(run.ending, Some(Ending::Finished { .. }));
        let example = Rc::new(Example { witness: run.witness, is_whole, answers: answers.take() });
        for (&goal, &sighting) in &shadow.seen {
            let known = seen.entry(goal).or_insert_with(|| (sighting, example.clone()));
            if is_whole && !known.1.is_whole {
                *known = (sighting, example.clone());
            }
        }
        (shadow.seen.into_keys().collect(), run.ending.is_some())
    }
}

/// The small integers that these routines compare with, and the letters that they pass.
fn constants(program: &Program, routines: BTreeSet<FunctionId>) -> Rc<[i64]> {
    let mut found = BTreeSet::new();
    let users = routines.into_iter().filter(|&function| program[function].origin == symeval_ir::Origin::User);
    for block in users.flat_map(|function| &program[function].body).flat_map(|body| &body.blocks) {
        if let symeval_ir::Terminator::Switch { cases, .. } = &block.terminator {
            found.extend(cases.iter().map(|case| i64::from(case.0 as i32)));
        }
        for statement in &block.statements {
            statement.inst.for_each_operand(|operand| match (operand, &statement.inst) {
                (Operand::Const(bits), Inst::Compare { ty: Scalar::Int(_), .. }) => {
                    found.extend([i64::from(bits as i32)])
                }
                (Operand::Global(global), Inst::Call(_)) if program[global].size <= 16 => {
                    if let Some([Initialiser::Bytes { bytes, .. }]) = program[global].initialisers.as_deref()
                    {
                        found.extend(bytes.first().map(|&letter| i64::from(letter)));
                    }
                }
                _ => {}
            });
        }
    }
    found.into_iter().filter(|value| value.abs() < 200).collect()
}
