//! One question for the solver, which grows by the lemmas that its models break.

use std::time::Duration;

use rustc_hash::FxHashSet;
use symeval_solver::{Answer, Budget, PathCondition, Solver};
use symeval_term::{Model, Term};

use crate::algebra::Algebra;

/// With more variables of one kind, only the newest are compared for equal operands.
const MOST_COMPARED: usize = 48;

pub(crate) struct Prover {
    pub algebra: Algebra,
    pub budget: Budget,
    solver: Solver,
    /// The time for one question.
    allowance: Duration,
    /// For all the questions that only sharpen the outline.
    pub patience: Budget,
}

#[derive(Clone, Default)]
pub(crate) struct Query {
    path: PathCondition,
    seen: FxHashSet<Term>,
    pub variables: Vec<Term>,
    /// Each with whether the facts of its variables may be assumed.
    spare: Vec<(Term, bool)>,
    exact: Vec<Term>,
    /// What a run needs besides, though no proof may rest on it.
    pub preferred: Vec<Term>,
    /// How many variables have been compared with the earlier ones.
    compared: usize,
}

pub(crate) enum Finding {
    Refuted,
    Model(Model),
    Undecided,
}

impl Query {
    /// Adds something that is true of an execution, with the facts about its variables.
    pub fn assume(&mut self, algebra: &mut Algebra, condition: Term) {
        let condition = algebra.resolve(condition);
        self.add(algebra, condition, true);
    }

    /// The same, but only once a model breaks it.
    pub fn keep_spare(&mut self, algebra: &mut Algebra, condition: Term) {
        self.spare.push((algebra.resolve(condition), true));
    }

    /// Adds something about an iteration that may never run, so that only axioms hold of its variables.
    pub fn keep_supposed(&mut self, condition: Term) {
        self.spare.push((condition, false));
    }

    pub fn mentions(&self, term: Term) -> bool {
        self.seen.contains(&term)
    }

    fn add(&mut self, algebra: &mut Algebra, condition: Term, with_facts: bool) {
        let (mut conditions, mut pending) = (vec![condition], Vec::new());
        while let Some(term) = pending.pop().or_else(|| {
            let condition = conditions.pop()?;
            self.path.assume(&mut algebra.terms, condition);
            Some(condition)
        }) {
            if !self.seen.insert(term) {
                continue;
            }
            pending.extend(algebra.terms.operands(term));
            if algebra.symbol(term).is_none() {
                continue;
            }
            self.variables.push(term);
            pending.extend(algebra.applied(term).into_iter().flat_map(|(_, operands)| operands));
            let axioms = algebra.axioms(term);
            conditions.extend(axioms.needed);
            self.spare.extend(axioms.spare.into_iter().map(|axiom| (axiom, with_facts)));
            self.exact.extend(axioms.exact);
            if with_facts {
                let (facts, history) = algebra.facts_of(term);
                conditions.extend(facts.into_iter().map(|fact| algebra.resolve(fact)));
                history.into_iter().for_each(|history| self.keep_spare(algebra, history));
            }
        }
    }

    /// Adds the spare lemmas that a model breaks, and says whether there were any.
    fn repair(&mut self, algebra: &mut Algebra, model: &Model) -> bool {
        for index in std::mem::replace(&mut self.compared, self.variables.len())..self.variables.len() {
            let earlier = self.variables[..index].iter().rev();
            let lemmas = earlier.filter_map(|&other| algebra.congruence(other, self.variables[index]));
            self.spare.extend(lemmas.take(MOST_COMPARED).map(|lemma| (lemma, false)));
        }
        let mut evaluator = model.evaluator(&algebra.terms);
        let broken: Vec<_> = self.spare.extract_if(.., |lemma| !evaluator.holds(lemma.0)).collect();
        broken.iter().for_each(|&(lemma, with_facts)| self.add(algebra, lemma, with_facts));
        !broken.is_empty()
    }
}

impl Prover {
    pub fn new(budget: Budget, time: Duration) -> Prover {
        let (allowance, patience) = ((time / 20).max(Duration::from_millis(50)), budget.at_most(time / 4));
        Prover { algebra: Algebra::default(), budget, solver: Solver::new(), allowance, patience }
    }

    pub fn renew_patience(&mut self) {
        self.patience = self.budget.at_most(self.allowance * 2);
    }

    /// Whether these conditions of one execution contradict each other.
    pub fn refutes(&mut self, conditions: &[Term]) -> bool {
        let (mut query, budget) = (Query::default(), self.patience.at_most(self.allowance / 2));
        if budget.is_spent() {
            return false;
        }
        conditions.iter().for_each(|&condition| query.assume(&mut self.algebra, condition));
        matches!(self.search(&mut query, &budget), Finding::Refuted)
    }

    /// A model may still get products wrong.
    pub fn decide(&mut self, query: &mut Query) -> Finding {
        let budget = self.budget.at_most(self.allowance);
        self.search(query, &budget)
    }

    /// Goes on from a model until its products are right too, if that takes little time.
    pub fn sharpen(&mut self, query: &Query, model: Model) -> Finding {
        let mut evaluator = model.evaluator(&self.algebra.terms);
        if query.exact.iter().all(|&axiom| evaluator.holds(axiom)) {
            return Finding::Model(model);
        }
        let mut sharper = query.clone();
        query.exact.iter().for_each(|&axiom| sharper.path.assume(&mut self.algebra.terms, axiom));
        let budget = self.budget.at_most(self.allowance / 8);
        match self.search(&mut sharper, &budget) {
            Finding::Undecided => Finding::Model(model),
            finding => finding,
        }
    }

    fn search(&mut self, query: &mut Query, budget: &Budget) -> Finding {
        loop {
            if self.algebra.has_no_solution(&query.path.conjuncts()) {
                return Finding::Refuted;
            }
            match self.solver.check(&mut self.algebra.terms, &mut query.path, Term::TRUE, budget) {
                Answer::Unsat => return Finding::Refuted,
                Answer::Sat(model) if !query.repair(&mut self.algebra, &model) => {
                    return Finding::Model(model);
                }
                Answer::Sat(_) if !budget.is_spent() => {}
                _ => return Finding::Undecided,
            }
        }
    }
}
