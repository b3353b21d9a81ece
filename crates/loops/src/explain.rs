//! Finds the facts that hold at each loop again, for people to read.

use std::time::Duration;

use symeval_exec::Observation;
use symeval_ir::{BlockId, FunctionId};
use symeval_solver::{Answer, PathCondition};
use symeval_term::Term;

use crate::induction::confirm;
use crate::prover::refute;
use crate::summary::{self, UnknownArray};
use crate::system::{Fact, Stake, Subject, System};
use crate::{Prover, Tools};

const BRIEF: Duration = Duration::from_millis(50);

/// What induction has confirmed at the start of each iteration of one loop.
pub struct Invariant {
    pub header: (FunctionId, BlockId),
    /// The variables that change, each with the unknown that stands for it.
    pub variables: Vec<Observation>,
    /// The same for arrays, each with the object that it is in.
    pub arrays: Vec<(symeval_term::ArrayId, symeval_exec::Referent)>,
    /// Each formula, and a variable in it for all of whose values it holds.
    pub facts: Vec<(Term, Option<Term>)>,
}

/// If `needed`, just the facts that proofs of checks rest on. Otherwise all that do not follow from the rest.
pub fn explain(tools: &mut Tools, needed: bool) -> Vec<Invariant> {
    let (mut prover, whole) = (Prover::default(), tools.budget.clone());
    prover.is_thorough = !needed;
    let search = whole.at_most(whole.left() / 2);
    while prover.has_work() && !search.is_spent() && (needed || prover.is_on_first_plan()) {
        tools.budget = search.clone();
        let left = prover.work(tools, |stake| matches!(stake, Stake::Check(..)));
        if needed && left.is_some_and(|left| !left.iter().any(|stake| matches!(stake, Stake::Check(..)))) {
            break;
        }
    }
    tools.budget = whole;
    let Some(mut system) = prover.into_best() else { return Vec::new() };
    for predicate in &mut system.predicates {
        predicate.facts = independent(tools, std::mem::take(&mut predicate.facts));
    }
    if needed {
        drop_unneeded(tools, &mut system);
    }
    let describe = |predicate: crate::system::Predicate| {
        let Subject::Loop { header, general, mut at_header, .. } = predicate.subject else { return None };
        at_header.retain(|variable| predicate.scalars.contains(&variable.value));
        let target = |array: &UnknownArray| {
            Some((array.array, summary::target_of_array(tools.machine, &general, *array)?))
        };
        let facts = predicate.facts.iter().map(|fact| (fact.formula, fact.for_all)).collect();
        Some(Invariant {
            header,
            variables: at_header,
            arrays: predicate.arrays.iter().filter_map(target).collect(),
            facts,
        })
    };
    system.predicates.into_iter().filter_map(describe).collect()
}

/// Without those that follow from the others, largest first.
fn independent(tools: &mut Tools, mut facts: Vec<Fact>) -> Vec<Fact> {
    facts.sort_by_cached_key(|fact| tools.machine.terms.reachable([fact.formula]).len());
    for at in (0..facts.len()).rev() {
        let (own, mut others) = (facts.remove(at), PathCondition::default());
        facts.iter().for_each(|other| others.assume(&mut tools.machine.terms, other.formula));
        let fails = tools.machine.terms.not(own.formula);
        if !matches!(tools.solve(&mut others, fails, BRIEF), Answer::Unsat) {
            facts.insert(at, own);
        }
    }
    facts
}

/// Drops each fact without which the rest still hold by induction, and still refute as many goals.
fn drop_unneeded(tools: &mut Tools, system: &mut System) {
    let places = system.predicates.iter().enumerate().rev();
    let all: Vec<(usize, Fact)> = places
        .flat_map(|(at, predicate)| predicate.facts.iter().rev().map(move |&fact| (at, fact)))
        .collect();
    let proved = std::mem::take(&mut system.refuted);
    for (at, fact) in all {
        let before: Vec<Vec<Fact>> =
            system.predicates.iter_mut().map(|predicate| std::mem::take(&mut predicate.facts)).collect();
        let mut fewer = before.clone();
        fewer[at].retain(|&other| other != fact);
        confirm(tools, system, fewer, BRIEF);
        system.goals.clone_from(&proved);
        refute(tools, system, &|_| true, BRIEF * 4);
        if !system.goals.is_empty() {
            system.predicates.iter_mut().zip(before).for_each(|(predicate, facts)| predicate.facts = facts);
        }
    }
}
