//! Counts CaDiCaL's work, and stops it when the budget is spent.

use symeval_work::{Work, count, count_in_callback};

use crate::Budget;

pub(crate) struct Watch {
    budget: Budget,
    variables: usize,
}

pub(crate) type Cadical = cadical::Solver<Watch>;

pub(crate) fn solve(solver: &mut Cadical, assumptions: Vec<i32>, budget: &Budget) -> Option<bool> {
    let variables = solver.max_variable() as usize;
    count(Work::SatVariable, variables);
    solver.set_callbacks(Some(Watch { budget: budget.clone(), variables }));
    solver.solve_with(assumptions)
}

/// CaDiCaL does not say how much it propagates, so that is estimated from the size of the instance.
impl cadical::Callbacks for Watch {
    fn terminate(&mut self) -> bool {
        count_in_callback(Work::SatDecisions, 1);
        count_in_callback(Work::SatDecisionReach, self.variables.isqrt());
        self.budget.is_spent()
    }

    fn max_length(&self) -> i32 {
        i32::MAX
    }

    fn learn(&mut self, clause: &[i32]) {
        count_in_callback(Work::SatConflict, 1);
        count_in_callback(Work::SatLiteral, clause.len());
        count_in_callback(Work::SatConflictReach, self.variables.isqrt());
        count_in_callback(Work::SatPropagation, self.variables / 100);
    }
}
