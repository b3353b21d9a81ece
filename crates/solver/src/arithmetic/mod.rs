//! The papers' solvers, which reason about numbers instead of bits.
//!
//! A query becomes a problem over integers and rationals. Propagation and linear relaxations (TAUPO) try
//! to refute it outright. Then CONMAN searches the OR-groups of a linear problem, and labelling those of a
//! non-linear one. If there are too many, a SAT solver does. All arithmetic is exact.

mod bound;
mod bridge;
mod conman;
mod integers;
mod labelling;
mod pairs;
mod problem;
mod propagation;
mod reconfiguration;
mod relaxation;
mod simplex;
mod skeleton;
mod store;
#[cfg(test)]
mod tests;
mod translation;

use crate::Budget;
use crate::intervals::Ranges;
use crate::query::{Outcome, Query};
use bound::Stop;
use conman::Conman;
use labelling::Labelling;
use problem::Problem;
use std::cell::Cell;
use store::Store;
use symeval_term::{Rational, Terms};

/// The stores that CONMAN, or labelling, may visit before the OR-groups go to the SAT solver.
const ALLOWANCE: usize = 150;
/// So few groups are searched to the end without the SAT solver, and so many only with it.
const FEW_GROUPS: usize = 16;
const MANY_GROUPS: usize = 100;

pub(crate) fn solve(terms: &mut Terms, query: &Query, may_use_sat: bool, budget: &Budget) -> Outcome {
    let Some(ranges) = Ranges::in_solutions(terms, query) else { return Outcome::Unsat(None) };
    let Some((mut problem, inputs)) = translation::translate(terms, query, ranges, budget) else {
        return Outcome::Open;
    };
    if problem.products().next().is_some() {
        problem.eliminate(budget);
        problem.find_pairs(budget);
    }
    let accepts = |solution: &[Rational]| query.holds(terms, &inputs.model(terms, solution));
    match search(&problem, &accepts, may_use_sat, budget) {
        Ok(solution) if accepts(&solution) => Outcome::Sat(inputs.model(terms, &solution)),
        Ok(_) | Err(Stop::TooDeep) => Outcome::Beyond,
        Err(Stop::Conflict(_)) => Outcome::Unsat(None),
        Err(Stop::Spent) => Outcome::Open,
    }
}

fn search(
    problem: &Problem,
    accepts: &dyn Fn(&[Rational]) -> bool,
    may_use_sat: bool,
    budget: &Budget,
) -> Result<Vec<Rational>, Stop> {
    let mut store = Store::new(problem, budget)?;
    store.relax()?;
    let (groups, is_linear) = (store.groups.len(), problem.pairs.is_empty());
    if groups <= MANY_GROUPS {
        let brief = match is_linear && groups > 0 {
            true => search_configurations(problem, budget),
            false => Labelling { accepts, nodes: if groups > 0 { ALLOWANCE / 10 } else { 1 } }.solve(&store),
        };
        // CONMAN knows nothing of what the translation left out, so labelling may do better than its solution.
        if brief.as_ref().map_or_else(|stop| !matches!(stop, Stop::TooDeep), |solution| accepts(solution)) {
            return brief;
        }
        store.relax_groups()?;
        store.narrow()?;
    }
    if may_use_sat && store.groups.len() > FEW_GROUPS {
        let brief = Labelling { accepts, nodes: if is_linear { 1 } else { ALLOWANCE } }.solve(&store);
        return if matches!(brief, Err(Stop::TooDeep)) { skeleton::solve(&store, accepts) } else { brief };
    }
    Labelling { accepts, nodes: usize::MAX }.solve(&store)
}

/// Hands the clauses to CONMAN in the order of the path: each OR-group with the AND-constraints before it.
fn search_configurations(problem: &Problem, budget: &Budget) -> Result<Vec<Rational>, Stop> {
    let (classes, allowance) = (conman::classes(problem), Cell::new(ALLOWANCE));
    let mut conman = Conman::new(problem, &classes, &allowance, budget);
    for condition in problem.clauses.split_inclusive(|clause| clause.len() > 1) {
        conman = conman.with(condition)?.0;
    }
    Ok(conman.solution)
}
