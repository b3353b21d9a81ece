//! A machine, a solver and a clock, for one entry routine.

use std::time::Duration;

use symeval_exec::{Machine, Obligation, Options, Trace};
use symeval_ir::{CheckKind, CheckKinds, FunctionId, Program};
use symeval_solver::{Answer, Budget, Layer, PathCondition, Solver};
use symeval_term::{Model, Term};

pub struct Session<'p> {
    pub machine: Machine<'p>,
    pub solver: Solver,
    pub budget: Budget,
}

impl<'p> Session<'p> {
    pub fn new(program: &'p Program, entry: FunctionId, budget: Budget) -> Session<'p> {
        let options = Options {
            checks: CheckKinds::DEFAULT.without(CheckKind::Leak),
            allocation_may_fail: false,
            inputs: symeval_exec::InputModel::Separate,
            reals: false,
        };
        Session { machine: Machine::new(program, entry, options), solver: Solver::new(), budget }
    }

    pub fn solve(&mut self, path: &mut PathCondition, condition: Term, allowance: Duration) -> Answer {
        self.solver.check(&mut self.machine.terms, path, condition, &self.budget.at_most(allowance))
    }

    /// Also says which layer of the solver had the last word.
    pub(crate) fn solve_and_explain(
        &mut self,
        path: &mut PathCondition,
        condition: Term,
        allowance: Duration,
    ) -> (Answer, Option<Layer>) {
        if path.decide(&self.machine.terms, condition) == Some(false) {
            return (Answer::Unsat, Some(Layer::Facts));
        }
        let before = self.solver.statistics().clone();
        let answer = self.solve(path, condition, allowance);
        let after = self.solver.statistics();
        let answered = |&layer: &Layer| match answer {
            Answer::Sat(_) => after.of(layer).sat > before.of(layer).sat,
            Answer::Unsat => after.of(layer).unsat > before.of(layer).unsat,
            Answer::Unknown(_) => false,
        };
        let layer = Layer::ALL.iter().copied().rfind(answered);
        (answer, layer)
    }

    pub(crate) fn visible_inputs(&self, path: &PathCondition, trace: &Trace, model: &Model) -> Vec<Term> {
        let entry = self.machine.entry;
        let whole = Obligation {
            kind: CheckKind::Assertion,
            site: self.machine.program[entry].site,
            function: entry,
            path: path.clone(),
            condition: Term::TRUE,
            trace: trace.clone(),
        };
        self.machine.visible_inputs(&whole, model)
    }

    /// A model of the same path whose inputs are easier to read, and those inputs.
    pub fn plainest(
        &mut self,
        path: &PathCondition,
        trace: &Trace,
        model: Model,
        allowance: Duration,
    ) -> (Model, Vec<Term>) {
        let inputs = self.visible_inputs(path, trace, &model);
        let budget = self.budget.at_most(allowance);
        (self.solver.simplest(&mut self.machine.terms, path, Term::TRUE, &inputs, model, &budget), inputs)
    }
}
