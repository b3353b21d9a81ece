//! The solver chain. Each layer answers or passes the query on, and no model is believed until it has
//! been evaluated.

use crate::bounded::Twin;
use crate::cache::Cache;
use crate::intervals::{Boxes, enumerate};
use crate::query::{Outcome, Query, Shape};
use crate::sat::{Effort, SatLayer};
use crate::{
    Budget, Layer, Outside, PathCondition, Reason, Statistics, arithmetic, equalities, normal_form, orders,
    reduction, search,
};
use std::collections::VecDeque;
use std::time::{Duration, Instant};
use symeval_term::{Evaluator, Memo, Model, Term, Terms};
use symeval_work::{Work, count};
use tracing::field::{Empty, display};

#[derive(Clone, Debug)]
pub enum Answer {
    Sat(Model),
    Unsat,
    Unknown(Reason),
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Layers to leave out, for measurement.
    pub disabled: Vec<Layer>,
}

/// Decides path conditions over one pool of terms.
#[derive(Default)]
pub struct Solver {
    options: Options,
    statistics: Statistics,
    cache: Cache,
    sat: SatLayer,
    outside: Option<Box<dyn Outside>>,
    /// Hard queries that ran out of time, newest last. A retry goes on where it stopped.
    unfinished: Vec<(Vec<Term>, Attempt)>,
    /// The model that was evaluated last, and what was found. A loop's terms grow on top of old ones.
    evaluated: (Model, Memo),
}

/// One visit to a layer.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Cache,
    Orders,
    Equalities,
    Search { moves: usize },
    Reduction,
    Polynomials,
    Intervals { boxes: usize },
    Points { work: u128 },
    Arithmetic,
    Sat(Effort),
    Bounded,
    Outside,
}

/// The work on one class.
struct Attempt {
    /// The query as simplified so far.
    query: Query,
    shape: Shape,
    boxes: Option<Boxes>,
    twin: Option<Twin>,
    /// The steps that are still to be tried once.
    quick: VecDeque<Step>,
    /// The steps that then take turns, each with its share of the time.
    turns: Vec<(Step, u32)>,
    /// The time for one share, which grows with each round.
    slice: Duration,
    reason: Option<Reason>,
}

const FIRST_SLICE: Duration = Duration::from_millis(10);
const LONGEST_SLICE: Duration = Duration::from_secs(600);
/// Bit-vector queries with more nodes are too large for exact arithmetic.
const MOST_ARITHMETIC_NODES: usize = 3_000;
const UNFINISHED: usize = 3;

impl Solver {
    pub fn new() -> Solver {
        Solver::default()
    }

    pub fn with_options(options: Options) -> Solver {
        Solver { options, ..Solver::default() }
    }

    /// A solver with the same layers, for terms from another pool.
    pub fn twin(&self) -> Solver {
        Solver::with_options(self.options.clone())
    }

    pub fn set_outside(&mut self, outside: Box<dyn Outside>) {
        self.outside = Some(outside);
    }

    /// A solver like this one for another pool of terms. It has the outside solver until it is taken back.
    pub fn lend(&mut self) -> Solver {
        self.outside.iter_mut().for_each(|outside| outside.change_pool());
        Solver { outside: self.outside.take(), ..Solver::with_options(self.options.clone()) }
    }

    pub fn take_back(&mut self, mut lent: Solver) {
        self.outside = lent.lend().outside;
        self.statistics.absorb(&lent.statistics);
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Decides the path together with a temporary condition. The path keeps a solution as its last one,
    /// and is otherwise unchanged.
    pub fn check(
        &mut self,
        terms: &mut Terms,
        path: &mut PathCondition,
        temporary: Term,
        budget: &Budget,
    ) -> Answer {
        let span = tracing::debug_span!("query", answer = Empty).entered();
        let answer = self.check_with(terms, path, temporary, Effort::Full, budget);
        match &answer {
            Answer::Sat(_) => span.record("answer", "sat"),
            Answer::Unsat => span.record("answer", "unsat"),
            Answer::Unknown(reason) => span.record("answer", display(reason)),
        };
        self.statistics.queries += 1;
        self.statistics.unknown += u64::from(matches!(answer, Answer::Unknown(_)));
        answer
    }

    pub(crate) fn check_with(
        &mut self,
        terms: &mut Terms,
        path: &mut PathCondition,
        temporary: Term,
        effort: Effort,
        budget: &Budget,
    ) -> Answer {
        count(Work::Query, 1);
        let started = Instant::now();
        let mut augmented = path.with_classes(terms).clone();
        match self.is_enabled(Layer::Facts) {
            true => augmented.assume(terms, temporary),
            false => augmented.assume_verbatim(terms, temporary),
        }
        let refuted = augmented.is_false();
        self.statistics.record(Layer::Facts, refuted.then_some(false), started.elapsed());
        if refuted {
            return Answer::Unsat;
        }

        // Classes share no input, so only those that the last solution breaks need a new one. The newest
        // conditions come first: they are the likeliest to be unsatisfiable.
        let started = Instant::now();
        let reuse = self.is_enabled(Layer::LastSolution);
        let (mut model, unchecked) = augmented.last_solution(reuse);
        let broken = self.broken(terms, &model, unchecked);
        let classes = if broken.is_empty() {
            Vec::new()
        } else {
            augmented.with_classes(terms).classes_of(terms, &broken)
        };
        self.statistics.record(Layer::LastSolution, broken.is_empty().then_some(true), started.elapsed());

        let mut unknown = None;
        for class in classes {
            let conjuncts = augmented.conjuncts_of(terms, &class);
            let query = Query::new(terms, conjuncts);
            let mut answer = self.solve(terms, &query, &model, effort, budget);
            if let Some(outside) = self.outside.as_mut().filter(|_| effort == Effort::Full) {
                answer = outside.review(terms, &query.conjuncts, answer, budget);
            }
            match answer {
                Answer::Sat(found) => query.transplant(terms, &found, &mut model),
                Answer::Unsat => return Answer::Unsat,
                Answer::Unknown(reason) if budget.is_spent() => return Answer::Unknown(reason),
                Answer::Unknown(reason) => unknown = Some(reason),
            }
        }
        if let Some(reason) = unknown {
            return Answer::Unknown(reason);
        }
        path.set_solution(model.clone());
        Answer::Sat(model)
    }

    /// Decides one class: the quick steps once, and then the others in turn, for ever longer.
    fn solve(
        &mut self,
        terms: &mut Terms,
        query: &Query,
        last: &Model,
        effort: Effort,
        budget: &Budget,
    ) -> Answer {
        let resumed = self
            .unfinished
            .iter()
            .position(|(conjuncts, _)| effort == Effort::Full && *conjuncts == query.conjuncts);
        let mut attempt = resumed
            .map_or_else(|| Attempt::new(terms, query, effort), |place| self.unfinished.remove(place).1);
        let shape = attempt.shape;
        attempt.quick.retain(|&step| self.is_available(step, shape));
        attempt.turns.retain(|&(step, _)| self.is_available(step, shape));
        let mut outcome = Outcome::Open;
        while !matches!(outcome, Outcome::Sat(_) | Outcome::Unsat(_)) && !budget.is_spent() {
            if let Some(&step) = attempt.quick.front() {
                let brief = step.quick_limit().map(|limit| budget.at_most(limit));
                outcome = self.visit(terms, &mut attempt, step, last, brief.as_ref().unwrap_or(budget));
                attempt.quick.pop_front_if(|_| !budget.is_spent());
            } else if let Some(&(step, shares)) = attempt.turns.first() {
                attempt.turns.rotate_left(1);
                let slice = if attempt.turns.len() == 1 {
                    budget.clone()
                } else {
                    budget.at_most(attempt.slice * shares)
                };
                attempt.slice =
                    attempt.slice.mul_f64(1.0 + 1.0 / attempt.turns.len() as f64).min(LONGEST_SLICE);
                outcome = self.visit(terms, &mut attempt, step, last, &slice);
            } else {
                break;
            }
        }

        let answer = match &mut outcome {
            Outcome::Sat(model) if query.holds(terms, model) => Answer::Sat(model.clone()),
            Outcome::Sat(_) => {
                debug_assert!(false, "a layer gave a wrong model");
                return Answer::Unknown(Reason::WrongModel);
            }
            Outcome::Unsat(core) => {
                core.take_if(|_| attempt.query.conjuncts != query.conjuncts);
                Answer::Unsat
            }
            _ if budget.is_spent() => {
                if !attempt.turns.is_empty() {
                    self.unfinished.drain(..self.unfinished.len().saturating_sub(UNFINISHED - 1));
                    self.unfinished.push((query.conjuncts.clone(), attempt));
                }
                return Answer::Unknown(budget.reason());
            }
            _ => {
                return Answer::Unknown(attempt.reason.unwrap_or(Reason::NoMethod));
            }
        };
        self.cache.remember(query, &outcome);
        answer
    }

    fn visit(
        &mut self,
        terms: &mut Terms,
        attempt: &mut Attempt,
        step: Step,
        last: &Model,
        budget: &Budget,
    ) -> Outcome {
        let (started, query, layer) = (Instant::now(), &attempt.query, step.layer(attempt.shape));
        count(Work::TermVisit, query.nodes.len());
        let span = tracing::trace_span!("layer", name = layer.name(), nodes = query.nodes.len(), sat = Empty)
            .entered();
        let mut outcome = match step {
            Step::Cache => self.cache.look_up(query),
            Step::Orders => orders::solve(terms, query),
            Step::Equalities => equalities::solve(terms, query, last),
            Step::Search { moves } => search::repair(terms, query, last, moves, budget),
            Step::Reduction => reduction::reduce(terms, query, budget),
            Step::Polynomials => normal_form::simplify(terms, query, budget),
            Step::Intervals { boxes } => attempt
                .boxes
                .get_or_insert_with(|| Boxes::new(terms, query))
                .search(terms, query, boxes, budget),
            Step::Points { work } => enumerate(terms, query, work, budget),
            Step::Arithmetic if !attempt.shape.numbers && query.nodes.len() > MOST_ARITHMETIC_NODES => {
                Outcome::Beyond
            }
            Step::Arithmetic => arithmetic::solve(terms, query, self.is_enabled(Layer::Sat), budget),
            Step::Sat(effort) => self.sat.solve(terms, query, effort, budget),
            Step::Bounded => {
                attempt.twin = attempt.twin.take().or_else(|| Twin::of(terms, query));
                attempt.twin.as_ref().map_or(Outcome::Beyond, |twin| self.solve_twin(terms, twin, budget))
            }
            Step::Outside => {
                match self.outside.as_mut().map(|outside| outside.decide(terms, &query.conjuncts, budget)) {
                    Some(Answer::Sat(model)) if query.holds(terms, &model) => Outcome::Sat(model),
                    Some(Answer::Sat(_)) => Outcome::Refused(Reason::WrongOutsideModel),
                    Some(Answer::Unsat) => Outcome::Unsat(None),
                    Some(Answer::Unknown(reason)) if !budget.is_spent() => Outcome::Refused(reason),
                    _ => Outcome::Open,
                }
            }
        };
        match outcome {
            Outcome::Simpler(ref simpler) if simpler.conjuncts.first() == Some(&Term::FALSE) => {
                outcome = Outcome::Unsat(None)
            }
            Outcome::Simpler(ref simpler) if simpler.conjuncts.is_empty() => {
                outcome = Outcome::Sat(Model::default())
            }
            Outcome::Simpler(simpler) => {
                (attempt.query, attempt.boxes, attempt.twin) = (simpler, None, None);
                outcome = Outcome::Open;
            }
            Outcome::Beyond | Outcome::Refused(_) => attempt.turns.retain(|&(other, _)| other != step),
            _ => {}
        }
        let satisfiable = match &outcome {
            Outcome::Sat(_) => Some(true),
            Outcome::Unsat(_) => Some(false),
            Outcome::Refused(reason) => {
                attempt.reason = Some(reason.clone());
                None
            }
            _ => None,
        };
        span.record("sat", satisfiable);
        self.statistics.record(layer, satisfiable, started.elapsed());
        outcome
    }

    fn solve_twin(&mut self, terms: &mut Terms, twin: &Twin, budget: &Budget) -> Outcome {
        match self.solve(terms, &twin.query, &Model::default(), Effort::Full, budget) {
            Answer::Sat(solution) => Outcome::Sat(twin.original(terms, &solution)),
            Answer::Unsat if twin.is_exact => Outcome::Unsat(None),
            Answer::Unknown(reason) if reason.is_budget() => Outcome::Open,
            Answer::Unsat | Answer::Unknown(_) => Outcome::Beyond,
        }
    }

    fn is_available(&self, step: Step, shape: Shape) -> bool {
        let applies = match step {
            Step::Orders
            | Step::Equalities
            | Step::Search { .. }
            | Step::Intervals { .. }
            | Step::Points { .. }
            | Step::Sat(_) => !shape.numbers,
            Step::Bounded => shape.numbers && shape.nonlinear,
            Step::Outside => self.outside.as_ref().is_some_and(|outside| outside.decides()),
            _ => true,
        };
        applies && self.is_enabled(step.layer(shape))
    }

    /// The conditions that the model does not satisfy.
    fn broken(&mut self, terms: &Terms, model: &Model, conditions: impl Iterator<Item = Term>) -> Vec<Term> {
        let (last, memo) = std::mem::replace(&mut self.evaluated, (model.clone(), Memo::default()));
        let mut evaluator =
            Evaluator::resume(terms, model, if last.is_same(model) { memo } else { Memo::default() });
        let broken = conditions.filter(|&condition| !evaluator.holds(condition)).collect();
        self.evaluated.1 = evaluator.suspend();
        broken
    }

    fn is_enabled(&self, layer: Layer) -> bool {
        !self.options.disabled.contains(&layer)
    }
}

impl Attempt {
    /// No one method is best for every hard query, so they share the time by how well each suits the shape.
    fn new(terms: &Terms, query: &Query, effort: Effort) -> Attempt {
        let shape = query.shape(terms);
        let intervals = if shape.floats { 6 } else { 1 };
        let arithmetic = if shape.nonlinear || shape.divides { 3 } else { 1 };
        let turns = [
            (Step::Intervals { boxes: usize::MAX }, if shape.inputs <= 8 { intervals } else { 0 }),
            (Step::Arithmetic, if shape.floats && !shape.numbers { 0 } else { arithmetic }),
            (Step::Sat(Effort::Full), if shape.nonlinear || shape.floats { 6 } else { 12 }),
            (Step::Bounded, 6),
            (Step::Outside, 12),
        ];
        let turns = turns.into_iter().filter(|&(_, shares)| shares > 0 && effort == Effort::Full).collect();
        let quick = Attempt::quick_steps(shape, effort).into();
        Attempt {
            query: query.clone(),
            shape,
            boxes: None,
            twin: None,
            quick,
            turns,
            slice: FIRST_SLICE,
            reason: None,
        }
    }

    /// Small linear circuits are the quickest to solve as they are, and share their gates with the last
    /// query's. Multipliers and floats are put off until cheaper reasoning has failed.
    fn quick_steps(shape: Shape, effort: Effort) -> Vec<Step> {
        let mut steps = vec![Step::Cache, Step::Orders, Step::Equalities, Step::Search { moves: 12 }];
        if shape.numbers || shape.nonlinear || shape.floats {
            steps.extend([Step::Points { work: 100_000 }, Step::Reduction]);
            steps.extend(shape.nonlinear.then_some(Step::Polynomials));
            steps.extend([Step::Intervals { boxes: 8 }, Step::Search { moves: 150 }]);
            steps.extend((shape.numbers || shape.nonlinear && !shape.floats).then_some(Step::Arithmetic));
            steps.push(Step::Points { work: 3_000_000 });
            steps.extend(shape.floats.then_some(Step::Intervals { boxes: 300 }));
            steps.push(Step::Sat(Effort::Brief));
        } else {
            steps.extend([Step::Sat(Effort::Brief), Step::Reduction, Step::Polynomials]);
            steps.extend((effort == Effort::Full).then_some(Step::Arithmetic));
        }
        steps.extend((effort == Effort::Full).then_some(Step::Search { moves: 2_000 }));
        steps
    }
}

impl Step {
    /// The most time for a quick step that has no limit of its own and is costly on a large query.
    fn quick_limit(self) -> Option<Duration> {
        match self {
            Step::Arithmetic => Some(FIRST_SLICE),
            Step::Polynomials | Step::Sat(_) => Some(10 * FIRST_SLICE),
            _ => None,
        }
    }

    fn layer(self, shape: Shape) -> Layer {
        match self {
            Step::Cache => Layer::Cache,
            Step::Search { .. } => Layer::Search,
            Step::Reduction => Layer::Reduction,
            Step::Polynomials => Layer::Polynomials,
            Step::Intervals { .. } | Step::Points { .. } => Layer::Intervals,
            Step::Arithmetic if shape.nonlinear => Layer::Relaxations,
            Step::Orders | Step::Equalities | Step::Arithmetic => Layer::Linear,
            Step::Sat(_) | Step::Bounded => Layer::Sat,
            Step::Outside => Layer::Outside,
        }
    }
}
