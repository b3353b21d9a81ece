//! Executes a routine once, with its loops and recursion cut, and collects the clauses.
//!
//! What varies in a loop is learned by running its body. A round that learns anything is thrown away, so
//! the clauses come from a round in which every generalised state covered its own successors.

mod loops;
mod recursion;

use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::{Arm, Ending, Pause, Position, State, Stop};
use symeval_ir::{BlockId, FunctionId, Loop, Reg};
use symeval_solver::Answer;
use symeval_term::{Sort, Term};

use crate::summary::{self, Unknowns, Variants};
use crate::system::{Application, Clause, Goal, Predicate, Stake, Subject, System};
use crate::{Agenda, Tools, loops_of};

const MOST_ROUNDS: usize = 24;
/// Without merging, a routine with more forks than this is left to a plan that merges.
const MOST_FORKS: usize = 64;
/// How many values of one pointer or size to follow.
const MOST_PINS: u32 = 24;
const BRIEF: Duration = Duration::from_millis(20);

#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub merges: bool,
    /// A loop whose exit is concrete is run out, if it takes at most this many iterations.
    pub unrolls: u32,
    /// How many iterations run before the cut.
    pub peels: u32,
    /// For k-induction: how many iterations run after the cut before one whose checks are goals. As many run
    /// from the loop's entry, with no cut.
    pub lookback: u32,
}

/// What earlier rounds found out.
#[derive(Default)]
struct Lessons {
    cut: FxHashSet<(FunctionId, BlockId)>,
    recursive: FxHashSet<FunctionId>,
    /// By call stack. `None` where no summary is possible.
    variants: FxHashMap<Vec<Position>, Option<Variants>>,
}

#[derive(Clone, Default)]
struct Notes {
    /// The cuts that this state is inside.
    inside: Vec<Rc<Cut>>,
    /// For each loop that it is running out: the depth of its frame, and the iterations so far.
    trips: Vec<(usize, Loop, u32)>,
    /// The same for each loop under k-induction.
    laps: Vec<Lap>,
    applied: BTreeSet<usize>,
    /// It has been dealt with at the place where it waits.
    admitted: bool,
    pins: u32,
}

#[derive(Clone, Copy, PartialEq)]
struct Lap {
    depth: usize,
    nest: Loop,
    finished: u32,
    /// It runs from the loop's entry.
    is_base: bool,
}

struct Cut {
    stack: Vec<Position>,
    /// `None` for a recursive routine, whose result is the next predicate.
    nest: Option<Loop>,
    predicate: usize,
    variants: Variants,
    unknowns: Unknowns,
    general: State,
}

struct Round<'a, 't, 'p> {
    tools: &'a mut Tools<'t, 'p>,
    plan: Plan,
    lessons: &'a mut Lessons,
    learned: bool,
    forks: usize,
    agenda: Agenda<Notes>,
    system: System,
}

/// `None` if the plan does not suit the routine, or time ran out.
pub(crate) fn cut(tools: &mut Tools, plan: Plan) -> Option<System> {
    let mut lessons = Lessons::default();
    tools.machine.fill_new_objects(true);
    let mut rounds = (0..MOST_ROUNDS).map_while(|_| {
        let (agenda, system) = Default::default();
        let mut round =
            Round { tools, plan, lessons: &mut lessons, learned: false, forks: 0, agenda, system };
        let finished = round.run().is_some();
        (finished || round.learned).then_some((!round.learned).then_some(round.system))
    });
    let system = rounds.find_map(|system| system);
    tools.machine.fill_new_objects(false);
    tools.machine.obligations.clear();
    system
}

impl Round<'_, '_, '_> {
    fn run(&mut self) -> Option<()> {
        let start = summary::start_summary(self.tools.machine)?;
        self.park(start, Notes::default(), false);
        while let Some((mut state, mut notes)) = self.agenda.pop() {
            (!self.tools.budget.is_spent() && (self.plan.merges || self.forks <= MOST_FORKS)).then_some(())?;
            if !std::mem::replace(&mut notes.admitted, true) && !self.admit(&mut state, &mut notes) {
                continue;
            }
            let stop = self.tools.machine.advance(&mut state, Pause::AtJoinsAndCalls, &mut 4096);
            let owed = std::mem::take(&mut self.tools.machine.obligations);
            for owed in owed.into_iter().filter(|_| !notes.laps.iter().any(|lap| lap.is_assumed(self.plan))) {
                let stake = Stake::Check(owed.site, owed.kind, owed.function);
                self.system.goals.push(Goal {
                    path: owed.path,
                    trace: owed.trace,
                    condition: owed.condition,
                    applied: notes.list(),
                    stake,
                });
            }
            match stop {
                Stop::Fork(arms) => self.fork(state, &notes, &arms),
                Stop::Pin(term) => self.split(state, notes, term),
                Stop::Paused { looped } => self.arrive(state, notes, looped),
                Stop::OutOfFuel => self.arrive(state, notes, false),
                Stop::End(Ending::Fault(fault)) => {
                    self.owe(&state, &notes, Stake::Check(fault.site, fault.kind, fault.stack[0].0));
                    // A missing result is a fault at each call of the routine, not just at this one.
                    if notes
                        .inside
                        .iter()
                        .any(|cut| cut.nest.is_none() && cut.stack.len() > state.positions().len())
                    {
                        self.give_up(&state, &notes);
                    }
                }
                Stop::End(Ending::Unsupported { .. }) => {
                    self.owe(&state, &notes, Stake::Unsupported(notes.continuations(&state)))
                }
                Stop::End(_) => {}
            }
        }
        Some(())
    }

    fn owe(&mut self, state: &State, notes: &Notes, stake: Stake) {
        if matches!(stake, Stake::Check(..)) && notes.laps.iter().any(|lap| lap.is_assumed(self.plan)) {
            return;
        }
        self.system.goals.push(Goal {
            path: state.path.clone(),
            trace: state.trace.clone(),
            condition: Term::TRUE,
            applied: notes.list(),
            stake,
        });
    }

    /// Leaves unproved all that follows, in this iteration and in later ones.
    fn give_up(&mut self, state: &State, notes: &Notes) {
        self.owe(state, notes, Stake::Beyond(notes.continuations(state)));
    }

    fn fork(&mut self, mut state: State, notes: &Notes, arms: &[Arm]) {
        let here = state.position();
        let mut open = arms.to_vec();
        if !self.plan.merges {
            open.retain(|arm| {
                !matches!(self.tools.solve(&mut state.path, arm.condition, BRIEF), Answer::Unsat)
            });
        }
        self.forks += open.len().saturating_sub(1);
        for nest in loops_of(self.tools.machine.program, here.function) {
            if nest.contains(here.block)
                && open.iter().any(|arm| !nest.contains(arm.block))
                && open.iter().any(|arm| nest.contains(arm.block))
            {
                self.learned |=
                    self.plan.unrolls > 0 && self.lessons.cut.insert((here.function, nest.header));
            }
        }
        for arm in open {
            let mut child = state.clone();
            let looped = child.take(&mut self.tools.machine.terms, arm);
            self.arrive(child, notes.clone(), looped);
        }
    }

    fn split(&mut self, mut state: State, mut notes: Notes, term: Term) {
        match self.tools.solve(&mut state.path, Term::TRUE, BRIEF * 10) {
            Answer::Unsat => {}
            Answer::Sat(model) if notes.pins < MOST_PINS => {
                let terms = &mut self.tools.machine.terms;
                let rest = state.pin(terms, term, model.eval(terms, term));
                self.forks += 1;
                notes.pins += 1;
                self.park(rest, notes.clone(), false);
                self.park(state, notes, false);
            }
            _ => self.give_up(&state, &notes),
        }
    }

    /// A state has moved to a new place.
    fn arrive(&mut self, state: State, mut notes: Notes, looped: bool) {
        let (here, depth) = (state.position(), state.positions().len());
        let is_inside =
            |level: usize, nest: Loop| level < depth || level == depth && nest.contains(here.block);
        if notes.laps.iter().any(|lap| lap.is_assumed(self.plan) && !is_inside(lap.depth, lap.nest)) {
            return;
        }
        notes.laps.retain(|lap| is_inside(lap.depth, lap.nest));
        if let Some(cut) =
            notes.inside.iter().rfind(|cut| cut.nest.is_none() && cut.stack.len() > depth).cloned()
        {
            return self.returned(state, &notes, &cut);
        }
        notes.inside.retain(|cut| cut.nest.is_none_or(|nest| is_inside(cut.stack.len(), nest)));
        notes.trips.retain(|&(level, nest, _)| is_inside(level, nest));
        self.park(state, Notes { admitted: false, pins: 0, ..notes }, looped);
    }

    fn park(&mut self, state: State, notes: Notes, looped: bool) {
        let merges = self.plan.merges;
        let may_merge = |a: &Notes, b: &Notes| {
            let same_cuts = a.inside.iter().map(Rc::as_ptr).eq(b.inside.iter().map(Rc::as_ptr));
            merges && same_cuts && (a.admitted, &a.trips, &a.laps) == (b.admitted, &b.trips, &b.laps)
        };
        if let Some((merged, notes)) = self.agenda.park(self.tools.machine, (state, notes), looped, may_merge)
        {
            merged.applied.extend(notes.applied);
            self.system.has_merges = true;
        }
    }

    /// Deals with a loop header or a recursive call, and says whether the state runs on from here.
    fn admit(&mut self, state: &mut State, notes: &mut Notes) -> bool {
        let (here, depth) = (state.position(), state.positions().len());
        if here.statement > 0 {
            return true;
        }
        if let Some(&nest) =
            loops_of(self.tools.machine.program, here.function).iter().find(|nest| nest.header == here.block)
        {
            return self.admit_to_loop(state, notes, nest);
        }
        here.block != BlockId(0) || depth == 1 || self.admit_to_routine(state, notes)
    }

    /// Makes the state stand for every iteration or call, under a new predicate.
    fn generalise(
        &mut self,
        state: &mut State,
        notes: &mut Notes,
        nest: Option<Loop>,
        registers: Vec<Reg>,
    ) -> Option<Rc<Cut>> {
        let stack: Vec<Position> = state.positions().collect();
        let (machine, mut entry) = (&mut *self.tools.machine, state.clone());
        let born = (machine.terms.variable(Sort::Bool), machine.terms.array(8));
        let known = self.lessons.variants.get(&stack).cloned().unwrap_or(Some(Variants::default()));
        let generalised = known.and_then(|mut variants| {
            variants.add_registers(registers);
            let unknowns = summary::generalise(machine, state, &mut variants)?;
            Some((summary::values_of(machine, &mut entry, &variants, &unknowns)?, unknowns, variants))
        });
        let Some((values, unknowns, variants)) = generalised else {
            self.give_up(&entry, notes);
            return None;
        };
        let predicate = self.system.predicates.len();
        let (scalars, arrays) = (unknowns.scalars.clone(), unknowns.arrays.clone());
        self.system.predicates.push(Predicate {
            scalars,
            arrays,
            born,
            subject: Subject::Arguments,
            facts: Vec::new(),
        });
        self.system.clauses.push(Clause {
            state: entry,
            applied: notes.list(),
            head: predicate,
            values,
            is_step: false,
        });
        self.apply(state, notes, predicate, None);
        let cut = Rc::new(Cut { stack, nest, predicate, variants, unknowns, general: state.clone() });
        notes.inside.push(cut.clone());
        Some(cut)
    }

    fn apply(
        &mut self,
        state: &mut State,
        notes: &mut Notes,
        predicate: usize,
        arguments: Option<Vec<Term>>,
    ) {
        let terms = &mut self.tools.machine.terms;
        let guard = terms.variable(Sort::Bool);
        state.path.assume(terms, guard);
        notes.applied.insert(self.system.applications.len());
        self.system.applications.push(Application { predicate, guard, arguments });
    }

    /// Ends an iteration, or makes a recursive call. It returns the new values of the cut's unknowns.
    fn step(&mut self, state: &mut State, notes: &Notes, cut: &Cut) -> Option<Vec<Term>> {
        let mut variants = cut.variants.clone();
        let widened = summary::widen(self.tools.machine, &mut variants, &cut.general, state);
        let widened =
            widened.filter(|()| cut.nest.is_some() || !variants.touches_memory()).map(|()| variants);
        if widened.as_ref() != Some(&cut.variants) {
            self.learn(cut, widened);
            return None;
        }
        let Some(values) = summary::values_of(self.tools.machine, state, &cut.variants, &cut.unknowns) else {
            self.learn(cut, None);
            return None;
        };
        self.conclude(state, notes, cut, cut.predicate, values.clone());
        Some(values)
    }

    fn learn(&mut self, cut: &Cut, variants: Option<Variants>) {
        self.learned = true;
        let known = self.lessons.variants.entry(cut.stack.clone()).or_insert(Some(Variants::default()));
        *known = known.take().zip(variants).map(|(known, more)| known.union(more));
    }

    fn conclude(&mut self, state: &State, notes: &Notes, cut: &Cut, head: usize, values: Vec<Term>) {
        if summary::has_new_block(&cut.general, state) {
            self.owe(state, notes, Stake::Leaks);
        }
        self.system.clauses.push(Clause {
            state: state.clone(),
            applied: notes.list(),
            head,
            values,
            is_step: true,
        });
    }
}

impl Lap {
    /// Only an iteration that passes its checks and goes on is of interest.
    fn is_assumed(&self, plan: Plan) -> bool {
        !self.is_base && self.finished < plan.lookback
    }
}

impl Notes {
    /// Where execution may go on from a state. Inside recursion, that is anywhere in the routine.
    fn continuations(&self, state: &State) -> Vec<Position> {
        let recursions = self.inside.iter().filter(|cut| cut.nest.is_none());
        state.positions().chain(recursions.flat_map(|cut| cut.stack.iter().copied())).collect()
    }

    fn list(&self) -> Vec<usize> {
        self.applied.iter().copied().collect()
    }
}
