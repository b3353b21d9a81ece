//! Linear constraints with OR-groups, after Dillon, "Constraint Management in the ATTEST System" (1981).
//!
//! Conditions arrive one at a time. CONMAN keeps the least consistent choice of a clause from each
//! OR-group with a solution for it, and works through five steps of rising cost to keep both up to date:
//! PROANS for AND-constraints and PROGP for an OR-group (§4.2).
//!
//! Departures: strict bounds are exact, variables may be negative, and undoing is the dropping of a clone.
//! The search is exponential in the groups, so the inequality solver has an allowance.

use super::bound::{Reason, Side, Stop, Value};
use super::labelling::Labelling;
use super::problem::{Atom, Definition, Problem};
use super::reconfiguration::{Configuration, Marking};
use super::store::Store;
use crate::Budget;
use std::cell::Cell;
use symeval_term::Rational;

#[derive(Clone)]
pub(super) struct Conman<'a> {
    /// The AND-structure. A variable keeps only its tightest bounds, so a dominated constraint is gone,
    /// and two inequalities that meet are an equality (§7).
    ands: Store<'a>,
    groups: Vec<Vec<Atom>>,
    pub configuration: Configuration,
    pub solution: Vec<Rational>,
    /// How many of the first groups have become AND-constraints.
    settled: usize,
    classes: &'a [u32],
    /// The stores that the inequality solver may still visit.
    allowance: &'a Cell<usize>,
}

/// The step of figure 13 or 14 that found a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Redundant,
    LastSolution,
    SameConfiguration,
    Reconfigured,
}

/// How a new constraint stands to an old one on the same form (figure 16).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Redundancy {
    Dominated,
    Dominates,
    Equality,
    Inconsistent,
    Neither,
}

const INFEASIBLE: Stop = Stop::Conflict(Reason::NONE);

impl<'a> Conman<'a> {
    pub fn new(
        problem: &'a Problem,
        classes: &'a [u32],
        allowance: &'a Cell<usize>,
        budget: &'a Budget,
    ) -> Conman<'a> {
        let solution = vec![Rational::ZERO; problem.variables.len()];
        let ands = Store::blank(problem, budget);
        Conman {
            ands,
            groups: vec![],
            configuration: Configuration::default(),
            solution,
            settled: 0,
            classes,
            allowance,
        }
    }

    /// The structure with a condition added (TRYPTH), and the step that did the last part of it. This
    /// structure is unchanged, so it serves again after an inconsistent or a temporary condition.
    pub fn with(&self, clauses: &[Vec<Atom>]) -> Result<(Conman<'a>, Step), Stop> {
        let mut next = self.clone();
        let (ands, groups): (Vec<_>, Vec<_>) = clauses.iter().partition(|clause| clause.len() == 1);
        let mut step = next.process_ands(ands.into_iter().flatten())?;
        for group in groups {
            step = next.process_group(group.clone())?;
        }
        // Every lesser configuration is inconsistent, so leading groups at their last clause have no other.
        while let Some(group) = next.groups.get(next.settled)
            && next.configuration.choices[next.settled] + 1 == group.len()
        {
            next.ands.assert(&group[group.len() - 1], &Reason::NONE)?;
            next.settled += 1;
        }
        Ok((next, step))
    }

    /// PROANS.
    fn process_ands<'n>(&mut self, atoms: impl Iterator<Item = &'n Atom>) -> Result<Step, Stop> {
        let mut new = Vec::new();
        for atom in atoms {
            match self.against_ands(atom) {
                Redundancy::Inconsistent => return Err(INFEASIBLE),
                Redundancy::Dominated => continue,
                Redundancy::Dominates | Redundancy::Equality | Redundancy::Neither => new.push(atom),
            }
            self.ands.assert(atom, &Reason::NONE)?;
        }
        if new.is_empty() {
            Ok(Step::Redundant)
        } else if new.iter().all(|atom| self.is_satisfied(atom)) {
            Ok(Step::LastSolution)
        } else if self.try_choices(&self.configuration.choices.clone())? {
            Ok(Step::SameConfiguration)
        } else if self.groups.is_empty() || self.solve(&[])?.is_none() {
            Err(INFEASIBLE)
        } else {
            self.reconfigure(new.iter().map(|atom| self.classes[atom.var as usize]).collect())
        }
    }

    /// PROGP.
    fn process_group(&mut self, mut group: Vec<Atom>) -> Result<Step, Stop> {
        if group.iter().any(|atom| self.against_ands(atom) == Redundancy::Dominated) {
            return Ok(Step::Redundant);
        }
        group.retain(|atom| self.against_ands(atom) != Redundancy::Inconsistent);
        match &group[..] {
            [] => return Err(INFEASIBLE),
            [only] => return self.process_ands([only].into_iter()),
            _ => self.groups.push(group.clone()),
        }
        if self.is_satisfied(&group[0]) {
            self.configuration.extend(0);
            return Ok(Step::LastSolution);
        }
        for choice in 0..group.len() {
            if self.try_choices(&[&self.configuration.choices[..], &[choice]].concat())? {
                self.configuration.extend(choice);
                return Ok(Step::SameConfiguration);
            }
        }
        self.groups.pop();
        while self.solve(&[group.first().ok_or(INFEASIBLE)?])?.is_none() {
            group.remove(0);
        }
        if let [only] = &group[..] {
            return self.process_ands([only].into_iter());
        }
        let marking = group.iter().map(|atom| self.classes[atom.var as usize]).collect();
        self.groups.push(group);
        self.reconfigure(marking)
    }

    fn reconfigure(&mut self, marking: Marking) -> Result<Step, Stop> {
        let of_group = |group: &Vec<Atom>| group.iter().map(|atom| self.classes[atom.var as usize]).collect();
        let classes: Vec<Vec<u32>> = self.groups.iter().map(of_group).collect();
        let mut configuration = std::mem::take(&mut self.configuration);
        let found = configuration.reconfigure(&classes, marking, |choices| self.try_choices(choices))?;
        self.configuration = configuration;
        if found { Ok(Step::Reconfigured) } else { Err(INFEASIBLE) }
    }

    fn against_ands(&self, new: &Atom) -> Redundancy {
        let bounds =
            Side::BOTH.map(|side| self.ands.simplex.bound(new.var, side).map(|bound| bound.value.clone()));
        redundancy(new, &Atom { var: new.var, bounds })
    }

    fn is_satisfied(&self, atom: &Atom) -> bool {
        atom.allows(&self.solution[atom.var as usize].clone().into())
    }

    /// Tests a configuration, and keeps its solution.
    fn try_choices(&mut self, choices: &[usize]) -> Result<bool, Stop> {
        let active: Vec<&Atom> =
            self.groups.iter().zip(choices).map(|(group, &choice)| &group[choice]).collect();
        let solution = self.solve(&active)?;
        Ok(solution.map(|solution| self.solution = solution).is_some())
    }

    /// The inequality solver, on the AND-constraints and some clauses.
    fn solve(&self, clauses: &[&Atom]) -> Result<Option<Vec<Rational>>, Stop> {
        let (mut store, mut labelling) =
            (self.ands.clone(), Labelling { accepts: &|_| false, nodes: self.allowance.get() });
        let result = clauses.iter().try_for_each(|atom| store.assert(atom, &Reason::NONE)).and_then(|()| {
            // The simplex decides linear constraints alone, and propagating them first takes five times as long.
            store.changed.fill(false);
            labelling.solve(&store)
        });
        self.allowance.set(labelling.nodes.min(self.allowance.get().checked_sub(1).ok_or(Stop::TooDeep)?));
        match result {
            Ok(solution) => Ok(Some(solution)),
            Err(Stop::Conflict(_)) => Ok(None),
            Err(stop) => Err(stop),
        }
    }
}

/// Forms are scaled alike when they are made, so the table comes down to comparing bounds.
pub(super) fn redundancy(new: &Atom, old: &Atom) -> Redundancy {
    let implies = |a: &Atom, b: &Atom| {
        b.sides().all(|(side, wanted)| {
            a.bounds[side as usize].as_ref().is_some_and(|own| !side.excludes(wanted, own))
        })
    };
    let ends =
        |side: Side| [new, old].into_iter().filter_map(move |atom| atom.bounds[side as usize].as_ref());
    let both: Option<(&Value, &Value)> = ends(Side::Lower).max().zip(ends(Side::Upper).min());
    match both {
        Some((low, high)) if low > high => Redundancy::Inconsistent,
        _ if implies(old, new) => Redundancy::Dominated,
        _ if implies(new, old) => Redundancy::Dominates,
        Some((low, high)) if low == high => Redundancy::Equality,
        _ => Redundancy::Neither,
    }
}

/// The equivalence class of each variable (§6.1): two are in one class if a chain of forms links them.
pub(super) fn classes(problem: &Problem) -> Vec<u32> {
    let mut parents: Vec<u32> = (0..problem.variables.len() as u32).collect();
    let root = |parents: &mut [u32], mut var: u32| {
        while parents[var as usize] != var {
            parents[var as usize] = parents[parents[var as usize] as usize];
            var = parents[var as usize];
        }
        var
    };
    for (var, variable) in problem.all_variables() {
        let parts = match &variable.definition {
            Definition::Unknown => vec![],
            Definition::Product(left, right) => vec![*left, *right],
            Definition::Sum(sum) => sum.iter().map(|&(part, _)| part).collect(),
        };
        for part in parts {
            let part = root(&mut parents, part);
            parents[part as usize] = var;
        }
    }
    (0..parents.len() as u32).map(|var| root(&mut parents, var)).collect()
}
