//! Finds which combinations of a few values can occur at each header, starting from none (Graf and Saïdi's
//! predicate abstraction). It gives the disjunctions that state machines need, and that guesses miss.

use std::time::Duration;

use symeval_solver::Answer;
use symeval_term::Term;

use crate::Tools;
use crate::system::{Fact, System};

const MOST_COMBINATIONS: usize = 300;

/// Adds one fact to each predicate: that its `features` have one of the combinations found.
pub(crate) fn enumerate(
    tools: &mut Tools,
    system: &mut System,
    features: &[Vec<Term>],
    allowance: Duration,
) -> usize {
    let start =
        |features: &Vec<Term>| vec![Fact::from(if features.is_empty() { Term::TRUE } else { Term::FALSE })];
    let mut trial: Vec<Vec<Fact>> = features.iter().map(start).collect();
    let mut counts = vec![0; features.len()];
    let mut stale = vec![true; system.clauses.len()];
    // For each clause: its features, and that they have a combination which is known.
    let mut reached: Vec<(Vec<Term>, Term)> = Vec::new();
    for clause in &mut system.clauses {
        let head = &system.predicates[clause.head];
        let established =
            features[clause.head].iter().map(|&feature| clause.establish(tools.machine, head, feature));
        reached.push((established.collect(), Term::FALSE));
    }
    while let Some(index) = stale.iter().position(|&stale| stale) {
        if tools.budget.is_spent() {
            tools.was_cut_short = true;
            return 0;
        }
        stale[index] = false;
        let (clause, head) = (&system.clauses[index], system.clauses[index].head);
        let mut path =
            system.assume_plain(&mut tools.machine.terms, &clause.state.path, &clause.applied, &trial);
        let before = trial[head][0];
        while trial[head][0].formula != Term::TRUE {
            let is_new = tools.machine.terms.not(reached[index].1);
            let model = match tools.solve(&mut path, is_new, allowance) {
                Answer::Unsat => break,
                Answer::Sat(model) if counts[head] < MOST_COMBINATIONS => model,
                _ => {
                    trial[head][0] = Term::TRUE.into();
                    break;
                }
            };
            counts[head] += 1;
            let terms = &mut tools.machine.terms;
            let mut evaluator = model.evaluator(terms);
            let values: Vec<u128> = reached[index].0.iter().map(|&feature| evaluator.eval(feature)).collect();
            let mut add = |features: &[Term], known: &mut Term| {
                let equal = features.iter().zip(&values).map(|(&feature, &value)| {
                    let value = terms.literal(terms.sort(feature), value);
                    terms.eq(feature, value)
                });
                let equal: Vec<Term> = equal.collect();
                let combination = terms.all(equal);
                *known = terms.or(*known, combination);
            };
            add(&features[head], &mut trial[head][0].formula);
            for ((features, known), _) in
                reached.iter_mut().zip(&system.clauses).filter(|(_, other)| other.head == head)
            {
                add(features, known);
            }
        }
        for (stale, clause) in stale.iter_mut().zip(&system.clauses).filter(|_| trial[head][0] != before) {
            *stale |= clause.applied.iter().any(|&applied| system.applications[applied].predicate == head);
        }
    }
    let found = system.predicates.iter_mut().zip(trial).filter(|(_, facts)| facts[0].formula != Term::TRUE);
    found.map(|(predicate, facts)| predicate.facts.extend(facts)).count()
}
