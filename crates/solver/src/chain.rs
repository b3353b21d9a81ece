//! The solver chain. Each layer answers or passes the query on, and no model is believed until it has
//! been evaluated.

use crate::cache::Cache;
use crate::query::{Outcome, Query};
use crate::sat::{Effort, SatLayer};
use crate::{Budget, Layer, PathCondition, Statistics, search};
use std::time::Instant;
use symeval_term::{Evaluator, Memo, Model, Term, Terms};

#[derive(Clone, Debug)]
pub enum Answer {
    Sat(Model),
    Unsat,
    Unknown(String),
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
    /// The model that was evaluated last, and what was found. A loop's terms grow on top of old ones.
    evaluated: (Model, Memo),
}

/// One visit to a layer.
#[derive(Clone, Copy)]
enum Step {
    Cache,
    Search { moves: usize },
    Sat(Effort),
}

impl Solver {
    pub fn new() -> Solver {
        Solver::default()
    }

    pub fn with_options(options: Options) -> Solver {
        Solver { options, ..Solver::default() }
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
        let answer = self.check_with(terms, path, temporary, Effort::Full, budget);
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
            match self.solve(terms, &query, &model, effort, budget) {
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

    /// Decides one class.
    fn solve(
        &mut self,
        terms: &mut Terms,
        query: &Query,
        last: &Model,
        effort: Effort,
        budget: &Budget,
    ) -> Answer {
        let mut steps = vec![Step::Cache, Step::Search { moves: 12 }, Step::Sat(Effort::Brief)];
        if effort == Effort::Full {
            steps.extend([Step::Search { moves: 2000 }, Step::Sat(Effort::Full)]);
        }
        let mut reason = None;
        for step in steps {
            let layer = step.layer();
            if budget.is_spent() {
                break;
            } else if !self.is_enabled(layer) {
                continue;
            }
            let started = Instant::now();
            let outcome = match step {
                Step::Cache => self.cache.look_up(query),
                Step::Search { moves } => search::repair(terms, query, last, moves, budget),
                Step::Sat(effort) => self.sat.solve(terms, query, effort, budget),
            };
            let answer = match &outcome {
                Outcome::Sat(model) if query.holds(terms, model) => Some(Answer::Sat(model.clone())),
                Outcome::Sat(_) => {
                    debug_assert!(false, "the {} layer gave a wrong model", layer.name());
                    reason = Some(format!("internal error: the {} layer gave a wrong model", layer.name()));
                    None
                }
                Outcome::Unsat(_) => Some(Answer::Unsat),
                Outcome::Open => None,
                Outcome::Refused(why) => {
                    reason = Some(why.clone());
                    None
                }
            };
            let satisfiable = answer.as_ref().map(|answer| matches!(answer, Answer::Sat(_)));
            self.statistics.record(layer, satisfiable, started.elapsed());
            if let Some(answer) = answer {
                if layer != Layer::Cache {
                    self.cache.remember(query, &outcome);
                }
                return answer;
            }
        }
        Answer::Unknown(match reason {
            Some(reason) => reason,
            None if budget.is_spent() => budget.reason(),
            None => "no enabled layer of the solver decides this condition".into(),
        })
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

impl Step {
    fn layer(self) -> Layer {
        match self {
            Step::Cache => Layer::Cache,
            Step::Search { .. } => Layer::Search,
            Step::Sat(_) => Layer::Sat,
        }
    }
}
