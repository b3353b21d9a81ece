//! Keeps the largest set of guesses that holds on entry and after each step (Flanagan and Leino's Houdini).

use std::time::Duration;

use rustc_hash::FxHashMap;
use symeval_solver::Answer;
use symeval_term::Term;

use crate::Tools;
use crate::guess::is_heavy;
use crate::system::{Fact, System};

/// Adds the guesses that induction confirms to their predicates, and counts them.
pub(crate) fn confirm(
    tools: &mut Tools,
    system: &mut System,
    mut trial: Vec<Vec<Fact>>,
    allowance: Duration,
) -> usize {
    for (guesses, predicate) in trial.iter_mut().zip(&system.predicates) {
        let is_fair = |fact: &Fact| {
            predicate
                .strangers(tools.machine, fact.formula)
                .iter()
                .all(|&stranger| Some(stranger) == fact.for_all)
        };
        let mut seen: std::collections::BTreeSet<Fact> = predicate.facts.iter().copied().collect();
        guesses.retain(|fact| {
            tools.machine.terms.constant(fact.formula).is_none() && seen.insert(*fact) && is_fair(fact)
        });
    }
    let mut established: Vec<FxHashMap<Fact, Term>> = vec![FxHashMap::default(); system.clauses.len()];
    // A clause must be looked at again when a predicate that it assumes has lost a guess.
    let mut stale = vec![true; system.clauses.len()];
    while let Some(index) = stale.iter().position(|&stale| stale) {
        if tools.budget.is_spent() {
            tools.was_cut_short = true;
            return 0;
        }
        stale[index] = false;
        let clause = &mut system.clauses[index];
        let head = clause.head;
        let goals = trial[head].iter().map(|&fact| {
            let establish = || clause.establish(tools.machine, &system.predicates[head], fact.formula);
            (fact, *established[index].entry(fact).or_insert_with(establish))
        });
        let goals: Vec<_> = goals.collect();
        let broken = broken(tools, system, index, &trial, goals, allowance);
        if !broken.is_empty() {
            trial[head].retain(|fact| !broken.contains(fact));
            for (stale, clause) in stale.iter_mut().zip(&system.clauses) {
                *stale |=
                    clause.applied.iter().any(|&applied| system.applications[applied].predicate == head);
            }
        }
    }
    let count = trial.iter().map(Vec::len).sum();
    system.predicates.iter_mut().zip(trial).for_each(|(predicate, facts)| predicate.facts.extend(facts));
    count
}

/// The guesses that a clause does not establish. Each comes with what the clause must show for it.
fn broken(
    tools: &mut Tools,
    system: &System,
    clause: usize,
    trial: &[Vec<Fact>],
    mut goals: Vec<(Fact, Term)>,
    allowance: Duration,
) -> Vec<Fact> {
    let clause = &system.clauses[clause];
    goals.retain(|&(_, goal)| goal != Term::TRUE);
    if goals.is_empty() {
        return Vec::new();
    }
    let mut path = system.assume_plain(&mut tools.machine.terms, &clause.state.path, &clause.applied, trial);
    let quantified = system.has_quantifiers(&clause.applied, trial);
    let is_hard = |(fact, goal): &(Fact, Term)| {
        quantified || fact.for_all.is_some() || is_heavy(&tools.machine.terms, *goal)
    };
    let (mut hard, mut easy): (Vec<_>, Vec<_>) = goals.into_iter().partition(is_hard);
    let mut broken = Vec::new();
    // One counterexample breaks many easy guesses at once.
    while !easy.is_empty() {
        let terms = &mut tools.machine.terms;
        let all = terms.all(easy.iter().map(|&(_, goal)| goal));
        let fails = terms.not(all);
        match tools.solve(&mut path, fails, allowance) {
            Answer::Unsat => break,
            Answer::Sat(model) => {
                let mut evaluator = model.evaluator(&tools.machine.terms);
                broken.extend(easy.extract_if(.., |(_, goal)| !evaluator.holds(*goal)).map(|(fact, _)| fact));
            }
            Answer::Unknown(_) => hard.append(&mut easy),
        }
    }
    let share = allowance / (1 + hard.len() as u32 / 8);
    while let Some((fact, goal)) = hard.pop() {
        let fails = tools.machine.terms.not(goal);
        let mut path =
            system.assume_instances(&mut tools.machine.terms, &path, &clause.applied, trial, fails);
        match tools.solve(&mut path, fails, share) {
            Answer::Unsat => continue,
            Answer::Sat(model) if !quantified => {
                let mut evaluator = model.evaluator(&tools.machine.terms);
                broken.extend(hard.extract_if(.., |(_, goal)| !evaluator.holds(*goal)).map(|(fact, _)| fact));
            }
            _ => {}
        }
        broken.push(fact);
    }
    broken
}
