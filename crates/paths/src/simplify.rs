//! Drops the conjuncts of a condition that add nothing, and those of a conflict that are not needed.

use std::time::Duration;

use rustc_hash::FxHashMap;
use symeval_solver::{Answer, PathCondition};
use symeval_term::{Node, Term, Terms};

use crate::walk::Walk;
use crate::{Branch, Session};

/// A longer condition loses only the conjuncts that earlier ones plainly imply, since the work is quadratic.
const MOST_CONJUNCTS: usize = 200;
const MOST_CHOICES: usize = 16;

/// The conjuncts of the branches, less each that follows from what held before it and the later ones kept.
///
/// A run that meets what is left, and does not go wrong, takes the same path up to each dropped conjunct,
/// and so meets that too. That a later instruction does not go wrong must not be used.
pub(crate) fn condition(session: &mut Session, branches: &[Branch], allowance: Duration) -> Vec<Term> {
    let mut kept = Vec::new();
    for branch in branches.iter().rev().filter(|branch| !branch.is_implied) {
        let mut after = branch.before.clone();
        after.assume(&mut session.machine.terms, branch.condition);
        let (plain, mut parts) = match branches.len() <= MOST_CONJUNCTS {
            true => settle_choices(session, &after, branch.condition, allowance),
            false => (branch.condition, Vec::new()),
        };
        parts.extend(conjuncts(&session.machine.terms, plain));
        for (index, &part) in parts.iter().enumerate().rev() {
            let (terms, mut known) = (&mut session.machine.terms, branch.before.clone());
            let is_plain = known.decide(terms, part) == Some(true);
            let is_redundant = is_plain
                || branches.len() <= MOST_CONJUNCTS && {
                    parts[..index].iter().chain(&kept).for_each(|&other| known.assume(terms, other));
                    let fails = terms.not(part);
                    matches!(session.solve(&mut known, fails, allowance), Answer::Unsat)
                };
            kept.extend((!is_redundant).then_some(part));
        }
    }
    kept.reverse();
    kept
}

/// A term without the choices that a path settles, and the conditions that settle them.
pub(crate) fn settle_choices(
    session: &mut Session,
    path: &PathCondition,
    term: Term,
    allowance: Duration,
) -> (Term, Vec<Term>) {
    let (machine, terms, mut replacements) = (&session.machine, &session.machine.terms, FxHashMap::default());
    // A Fortran array's subscripts stay as they are, so that they still match its extents.
    let has_extents = |part| match terms.node(part) {
        Node::Read { array, .. } => {
            machine.input_behind(array).is_some_and(|id| machine.input_symbol(id).dimensions.len() > 1)
        }
        _ => false,
    };
    let parts =
        terms.reachable_until([term], |part| has_extents(part) && replacements.insert(part, part).is_none());
    let mut tests: Vec<Term> =
        parts.into_iter().filter_map(|part| terms.as_ite(part)).map(|choice| choice.0).collect();
    tests.sort_unstable();
    tests.dedup();
    let (mut path, mut settled) = (path.clone(), Vec::new());
    for test in tests.into_iter().take(MOST_CHOICES) {
        let fails = session.machine.terms.not(test);
        for (holds, other, value) in [(test, fails, Term::TRUE), (fails, test, Term::FALSE)] {
            if matches!(session.solve(&mut path, other, allowance), Answer::Unsat) {
                settled.push(session.machine.terms.substitute(holds, &replacements));
                replacements.insert(test, value);
                break;
            }
        }
    }
    (session.machine.terms.substitute(term, &replacements), settled)
}

fn conjuncts(terms: &Terms, condition: Term) -> Vec<Term> {
    let (mut parts, mut pending) = (Vec::new(), vec![condition]);
    while let Some(term) = pending.pop() {
        match terms.node(term) {
            Node::And(a, b) if parts.len() + pending.len() < MOST_CONJUNCTS => pending.extend([b, a]),
            _ => parts.push(term),
        }
    }
    parts
}

/// Branches of an infeasible walk that cannot hold together, none of which can be left out, and whether
/// they conflict only given the background.
pub(crate) fn conflict(session: &mut Session, walk: &Walk, allowance: Duration) -> (Vec<usize>, bool) {
    let mut conflicts = |chosen: &[usize], background: &[Term]| {
        let mut path = PathCondition::default();
        let conditions = chosen.iter().map(|&index| walk.branches[index].condition);
        background
            .iter()
            .copied()
            .chain(conditions)
            .for_each(|term| path.assume(&mut session.machine.terms, term));
        matches!(session.solve(&mut path, Term::TRUE, allowance), Answer::Unsat)
    };
    let mut chosen: Vec<usize> = (0..walk.branches.len()).collect();
    let needs_background = !conflicts(&chosen, &[]);
    let background = if needs_background { &walk.background[..] } else { &[] };
    // The last branch is the one that failed, so it stays. Whole stretches are tried first.
    let mut stretch = chosen.len().div_ceil(2);
    while stretch > 0 {
        let mut end = chosen.len() - 1;
        while end > 0 {
            let start = end.saturating_sub(stretch);
            let fewer = [&chosen[..start], &chosen[end..]].concat();
            if conflicts(&fewer, background) {
                chosen = fewer;
            }
            end = start;
        }
        stretch /= 2;
    }
    (chosen, needs_background && !background.is_empty())
}
