//! Backward substitution: builds a path's condition from its last line to its first.
//!
//! The path is run again with a new variable for each assigned value, which gives every assignment and every
//! branch over the program's own variables. Constants are still propagated forwards.

use std::time::Duration;

use rustc_hash::FxHashMap;
use symeval_exec::{Machine, Trace};
use symeval_solver::{Answer, PathCondition};
use symeval_term::{Model, Term};

use crate::follow::Follower;
use crate::{Feasibility, Line, Path, Place, Session};

/// Each line costs a pass over the whole condition.
const LONGEST: usize = 2000;

pub struct Backward {
    /// From the last line on: the conjuncts that must hold before each line that changes them.
    pub steps: Vec<(Line, Vec<Term>)>,
    /// The variables in those conjuncts.
    pub variables: Vec<(Term, Place)>,
    /// The solver has shown that the last step is equivalent to the forward condition.
    pub agrees: bool,
}

/// Nothing, unless the path is feasible and can be run again.
pub fn substitute_backwards(session: &mut Session, path: &Path) -> Option<Backward> {
    let Feasibility::Yes(model, _) = &path.feasibility else { return None };
    let arrived = session.machine.arrivals(&path.trace, model).0;
    let mut earlier = FxHashMap::default();
    let mut oracle = |machine: &Machine, trace: &Trace, so_far: &Model, input: Term| {
        let position = machine.arrivals(trace, so_far).0.iter().position(|&value| value == input);
        let same = position.and_then(|position| arrived.get(position)).copied();
        earlier.extend(same.map(|same| (input, same)));
        Some(model.eval(&machine.terms, same.unwrap_or(input)))
    };
    let mut follower = Follower::new(session, &mut oracle);
    follower.with_stand_ins = true;
    let course =
        follower.run().ok().filter(|course| course.route == path.route && course.moments.len() <= LONGEST)?;

    let terms = &mut session.machine.terms;
    let (mut steps, mut variables, mut conjuncts) = (Vec::new(), Vec::new(), Vec::<Term>::new());
    // The first line also gets the branches that the assumptions made.
    let starts: Vec<usize> =
        [0].into_iter().chain(course.moments.iter().map(|moment| moment.branches)).collect();
    for (moment, start) in course.moments.into_iter().zip(starts).collect::<Vec<_>>().into_iter().rev() {
        let before = conjuncts.clone();
        let met = course.branches[start..moment.branches]
            .iter()
            .map(|branch| terms.substitute(branch.condition, &earlier));
        conjuncts.splice(0..0, met.collect::<Vec<_>>());
        for assignment in moment.assignments.into_iter().rev() {
            let (Some(variable), symeval_exec::Seen::Number(value)) = (assignment.stand_in, assignment.value)
            else {
                continue;
            };
            let replacement = FxHashMap::from_iter([(variable, terms.substitute(value, &earlier))]);
            conjuncts.iter_mut().for_each(|conjunct| *conjunct = terms.substitute(*conjunct, &replacement));
            variables.push((variable, assignment.place));
        }
        conjuncts.retain(|&conjunct| conjunct != Term::TRUE);
        if conjuncts != before {
            steps.push((moment.line, conjuncts.clone()));
        }
    }
    let (backward, forward) =
        (terms.all(conjuncts), terms.all(path.branches.iter().map(|branch| branch.condition)));
    let same = terms.eq(backward, forward);
    let differ = terms.not(same);
    let agrees =
        matches!(session.solve(&mut PathCondition::default(), differ, Duration::from_secs(2)), Answer::Unsat);
    Some(Backward { steps, variables, agrees })
}
