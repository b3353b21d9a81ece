//! The worked examples of the two papers.

use super::bound::{Interval, Reason, Side, Stop, Value};
use super::conman::{self, Conman, Redundancy, Step};
use super::problem::{Atom, Problem, Sign};
use super::store::Store;
use crate::Budget;
use std::cell::Cell;
use std::time::Duration;
use symeval_term::{Polynomial, Rational};

fn budget() -> Budget {
    Budget::lasting(Duration::from_secs(600))
}

fn constant(value: i32) -> Polynomial {
    Polynomial::constant(value)
}

/// The clause that one of `a sign b` holds.
fn clause(problem: &mut Problem, alternatives: &[(&Polynomial, Sign, &Polynomial)]) -> Vec<Atom> {
    alternatives
        .iter()
        .flat_map(|&(a, sign, b)| problem.has_sign(&(a - b), sign).expect("not a tautology"))
        .collect()
}

/// Dillon's MAXMAG reads a count and then numbers, and keeps the greatest magnitude.
fn maxmag() -> (Problem, [Polynomial; 4]) {
    let mut problem = Problem::default();
    let unknowns = [true, false, false, false].map(|integer| problem.unknown(integer, &Interval::default()));
    (problem, unknowns)
}

#[test]
fn path_p2_gives_the_configurations_and_steps_of_figure_15() {
    use {Sign::*, Step::*};
    let (mut problem, [n, a1, a2, a3]) = maxmag();
    let (p, zero) = (&mut problem, &constant(0));
    let path: [(_, &[usize], Step); 11] = [
        (vec![clause(p, &[(&n, Positive, zero)])], &[], SameConfiguration),
        (vec![clause(p, &[(&a1, Positive, zero), (&-&a1, Positive, zero)])], &[1], SameConfiguration),
        (vec![clause(p, &[(&a1, Positive, zero)])], &[1], LastSolution),
        (vec![clause(p, &[(&-&a1, NotPositive, &a1)])], &[1], Redundant),
        (vec![clause(p, &[(&constant(2), NotPositive, &n)])], &[1], SameConfiguration),
        (
            vec![clause(p, &[(&a2, NotPositive, &a1)]), clause(p, &[(&-&a2, NotPositive, &a1)])],
            &[1],
            LastSolution,
        ),
        (vec![clause(p, &[(&constant(3), NotPositive, &n)])], &[1], SameConfiguration),
        (vec![clause(p, &[(&a3, Positive, &a1), (&-&a3, Positive, &a1)])], &[1, 1], SameConfiguration),
        (vec![clause(p, &[(&a3, NotPositive, &a1)])], &[1, 2], Reconfigured),
        (vec![clause(p, &[(&-&a3, Positive, &a1)])], &[1, 2], LastSolution),
        (vec![clause(p, &[(&constant(4), Positive, &n)])], &[1, 2], LastSolution),
    ];
    let (classes, allowance, budget) = (conman::classes(&problem), Cell::new(1000), budget());
    let mut conman = Conman::new(&problem, &classes, &allowance, &budget);
    for (place, (condition, configuration, expected)) in path.iter().enumerate() {
        let (next, step) = conman.with(condition).expect("P2 is feasible");
        let choices: Vec<usize> = next.configuration.choices.iter().map(|choice| choice + 1).collect();
        assert_eq!((&choices[..], step), (*configuration, *expected), "condition {place}");
        conman = next;
    }
    let holds = |atom: &Atom| atom.allows(&conman.solution[atom.var as usize].clone().into());
    assert!(path.iter().flat_map(|(condition, ..)| condition).all(|clause| clause.iter().any(holds)));
    assert_eq!(conman.solution[0], Rational::from(3));
}

#[test]
fn path_p3_is_infeasible_and_its_other_branch_is_not() {
    use Sign::*;
    let (mut problem, [n, a1, ..]) = maxmag();
    let (p, zero) = (&mut problem, &constant(0));
    let start = [
        clause(p, &[(&n, Positive, zero)]),
        clause(p, &[(&a1, Positive, zero), (&-&a1, Positive, zero)]),
        clause(p, &[(&a1, NotPositive, zero)]),
    ];
    let [p3, p4] = [NotPositive, Positive].map(|sign| [clause(p, &[(&-&a1, sign, zero)])]);
    let (classes, allowance, budget) = (conman::classes(&problem), Cell::new(1000), budget());
    let mut conman = Conman::new(&problem, &classes, &allowance, &budget);
    for condition in start {
        conman = conman.with(&[condition]).expect("feasible so far").0;
    }
    assert!(matches!(conman.with(&p3), Err(Stop::Conflict(_))));
    assert!(conman.with(&p4).is_ok());
}

#[test]
fn every_case_of_the_redundancy_table_agrees_with_evaluation() {
    use Sign::*;
    let mut problem = Problem::default();
    let [x, y] = [(); 2].map(|()| problem.unknown(false, &Interval::default()));
    let form = &x.scaled(&2.into()) - &y;
    let points: Vec<Rational> =
        (-40..=40).map(|quarter| Rational::from(quarter) / Rational::from(4)).collect();
    let mut constraints = Vec::new();
    for (sign, scale, limit) in [Zero, NotPositive, Negative].into_iter().flat_map(|sign| {
        [1, 3, -1, -3].into_iter().flat_map(move |scale| [-3, 0, 3].map(|limit| (sign, scale, limit)))
    }) {
        let atom = clause(&mut problem, &[(&form.scaled(&scale.into()), sign, &constant(limit))]).remove(0);
        let holds = |point: &Rational| match (point * Rational::from(scale)).cmp(&limit.into()) {
            std::cmp::Ordering::Less => sign != Zero,
            std::cmp::Ordering::Equal => sign != Negative,
            std::cmp::Ordering::Greater => false,
        };
        constraints.push((atom, points.iter().map(holds).collect::<Vec<bool>>()));
    }
    for ((new, in_new), (old, in_old)) in
        constraints.iter().flat_map(|new| constraints.iter().map(move |old| (new, old)))
    {
        let count = |rows: &[bool]| rows.iter().filter(|&&holds| holds).count();
        let expected = match in_new.iter().zip(in_old).filter(|(a, b)| **a && **b).count() {
            0 => Redundancy::Inconsistent,
            both if both == count(in_old) => Redundancy::Dominated,
            both if both == count(in_new) => Redundancy::Dominates,
            1 => Redundancy::Equality,
            _ => Redundancy::Neither,
        };
        assert_eq!((new.var, conman::redundancy(new, old)), (old.var, expected), "{new:?} against {old:?}");
    }
}

/// `z = x * y` within the given domains, and `z = x + y` if asked.
fn product(domains: [(i32, i32); 3], is_sum_too: bool) -> Problem {
    let mut problem = Problem::default();
    let [x, y, z] = domains.map(|(low, high)| problem.unknown(true, &Interval::between(low, high)));
    problem.require_sign(&(&z - &(&x * &y)), Sign::Zero);
    if is_sum_too {
        problem.require_sign(&(&z - &(&x + &y)), Sign::Zero);
    }
    problem.find_pairs(&budget());
    problem
}

#[test]
fn propagation_alone_reaches_the_domains_of_section_3_2() {
    for (is_sum_too, expected) in [(false, [(2, 2), (2, 3), (4, 6)]), (true, [(2, 2), (2, 2), (4, 4)])] {
        let (problem, budget) = (product([(1, 2), (1, 3), (4, 8)], is_sum_too), budget());
        let mut store = Store::new(&problem, &budget).expect("consistent");
        store.propagate().expect("consistent");
        assert_eq!(
            [0, 1, 2].map(|var| store.domain(var).0),
            expected.map(|(low, high)| Interval::between(low, high))
        );
    }
}

#[test]
fn relaxations_refute_the_example_of_section_4_2_2_without_labelling() {
    let (problem, budget) = (product([(-10, 10), (-10, 10), (5, 10)], true), budget());
    let mut store = Store::new(&problem, &budget).expect("not yet refuted");
    store.propagate().expect("propagation alone does not refute it");
    assert_eq!(store.domain(0).0, Interval::between(-5, 10));
    assert!(matches!(store.narrow(), Err(Stop::Conflict(_))));
}

#[test]
fn the_weak_join_of_two_offsets_bounds_the_difference() {
    let mut problem = Problem::default();
    let [x, y] = [(); 2].map(|()| problem.unknown(true, &Interval::between(0, 20)));
    let group = clause(
        &mut problem,
        &[(&x, Sign::Zero, &(&y + &constant(10))), (&x, Sign::Zero, &(&y - &constant(10)))],
    );
    let (difference, budget) = (group[0].var, budget());
    problem.require([Some(group)]);
    let mut store = Store::new(&problem, &budget).expect("consistent");
    store.relax_groups().expect("consistent");
    assert_eq!(store.domain(difference).0, Interval::between(-10, 10));
}

#[test]
fn strict_bounds_are_exact_and_a_conflict_names_only_its_causes() {
    let mut problem = Problem::default();
    let [x, y, z] = [(); 3].map(|()| problem.unknown(false, &Interval::default()));
    let tiny = Polynomial::constant(Rational::ONE / Rational::from(u128::MAX));
    let atoms = [(&x, &y), (&z, &constant(0)), (&y, &(&x + &tiny)), (&y, &x)]
        .map(|(a, b)| clause(&mut problem, &[(a, Sign::Negative, b)]));
    let budget = budget();
    let mut store = Store::blank(&problem, &budget);
    for (id, atom) in (0..).zip(&atoms[..3]) {
        store.assert(&atom[0], &Reason::choice(id)).expect("consistent");
    }
    store.simplex.check(&budget).expect("there is room between the bounds");
    let solution = store.simplex.solution();
    assert!(atoms[..3].iter().all(|atom| atom[0].allows(&solution[atom[0].var as usize].clone().into())));
    let Err(Stop::Conflict(reason)) = store.assert(&atoms[3][0], &Reason::choice(3)) else {
        panic!("x < y < x")
    };
    assert_eq!(reason.choices(), [0, 3]);
    assert_eq!(Value::short_of(2.into(), Side::Upper).rounded(Side::Upper), Rational::ONE.into());
}
