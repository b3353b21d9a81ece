//! Keeps the largest set of guesses that holds on entry and after each step (Flanagan and Leino's Houdini).

use std::time::Duration;

use rustc_hash::FxHashMap;
use symeval_solver::{Answer, PathCondition};
use symeval_term::{Model, Term, Terms};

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
            stale[index] = true;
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

/// Some of the guesses that a clause does not establish, or none if it establishes all. Each comes with what the clause must show for it.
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
    let (hard, mut easy): (Vec<_>, Vec<_>) = goals.into_iter().partition(is_hard);
    let (has_hard, plain) = (!hard.is_empty(), path.clone());
    let assume =
        |terms: &mut Terms, fails| system.assume_instances(terms, &plain, &clause.applied, trial, fails);
    // Wrong products and quantifiers make every other question harder, so they go first.
    let mut broken = one_by_one(tools, hard, allowance, &assume, quantified);
    // One counterexample breaks many easy guesses at once.
    while !easy.is_empty() && (broken.is_empty() || !has_hard) {
        let terms = &mut tools.machine.terms;
        let all = terms.all(easy.iter().map(|&(_, goal)| goal));
        let fails = terms.not(all);
        match tools.solve(&mut path, fails, allowance) {
            Answer::Unsat => break,
            Answer::Sat(model) => broken.extend(refuted(&tools.machine.terms, &model, &mut easy)),
            Answer::Unknown(_) => {
                broken.extend(one_by_one(tools, std::mem::take(&mut easy), allowance, &assume, false))
            }
        }
    }
    broken
}

/// `assume` gives the path for one question. With quantifiers, its model says nothing about the others.
fn one_by_one(
    tools: &mut Tools,
    mut goals: Vec<(Fact, Term)>,
    allowance: Duration,
    assume: &impl Fn(&mut Terms, Term) -> PathCondition,
    quantified: bool,
) -> Vec<Fact> {
    let (share, mut broken) = (allowance / (1 + goals.len() as u32 / 16), Vec::new());
    while let Some((fact, goal)) = goals.pop() {
        let fails = tools.machine.terms.not(goal);
        let mut path = assume(&mut tools.machine.terms, fails);
        match tools.solve(&mut path, fails, share) {
            Answer::Unsat => continue,
            Answer::Sat(model) if !quantified => {
                broken.extend(refuted(&tools.machine.terms, &model, &mut goals))
            }
            _ => {}
        }
        broken.push(fact);
    }
    broken
}

/// Takes out the guesses whose goals a model breaks.
fn refuted(terms: &Terms, model: &Model, goals: &mut Vec<(Fact, Term)>) -> Vec<Fact> {
    let mut evaluator = model.evaluator(terms);
    goals.extract_if(.., |(_, goal)| !evaluator.holds(*goal)).map(|(fact, _)| fact).collect()
}
