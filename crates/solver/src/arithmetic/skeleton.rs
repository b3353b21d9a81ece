//! OR-groups that are too many to search without learning go to CaDiCaL. It picks an atom from each,
//! labelling tries them together, and the atoms behind a conflict become a new clause.

use super::bound::{Reason, Side, Stop};
use super::labelling::{Labelling, MOST_DEPTH};
use super::problem::Atom;
use super::store::Store;
use crate::sat::watch::{self, Cadical};
use rustc_hash::FxHashMap;
use symeval_term::Rational;

/// What one choice of atoms may cost at first. It doubles whenever that is not enough.
const FIRST_NODES: usize = 64;

pub(super) fn solve(root: &Store, accepts: &dyn Fn(&[Rational]) -> bool) -> Result<Vec<Rational>, Stop> {
    let mut sat = Cadical::new();
    let (mut atoms, mut literals): (Vec<&Atom>, FxHashMap<&Atom, i32>) = Default::default();
    let mut groups: Vec<Vec<i32>> = Vec::new();
    for group in &root.groups {
        let literal = |atom| {
            *literals.entry(atom).or_insert_with(|| {
                atoms.push(atom);
                atoms.len() as i32
            })
        };
        groups.push(root.open_atoms(group).0.into_iter().map(literal).collect());
        sat.add_clause(groups[groups.len() - 1].iter().copied());
    }
    exclude_clashing_bounds(&mut sat, &atoms);

    let mut base = root.clone();
    base.groups.clear();
    let (mut nodes, mut complete) = (FIRST_NODES, true);
    while watch::solve(&mut sat, Vec::new(), root.budget).ok_or(Stop::Spent)? {
        let mut chosen = vec![false; atoms.len() + 1];
        for group in &groups {
            if !group.iter().any(|&literal| chosen[literal as usize]) {
                let literal = group.iter().find(|&&literal| sat.value(literal) == Some(true));
                chosen[*literal.expect("the model satisfies each clause") as usize] = true;
            }
        }
        let chosen = (1..=atoms.len() as u32).filter(|&literal| chosen[literal as usize]);
        let mut store = base.clone();
        let assert =
            |literal| store.assert(atoms[literal as usize - 1], &Reason::choice(MOST_DEPTH + literal));
        // The simplex alone is tried first, because its conflicts name the fewest atoms.
        let result = chosen.clone().try_for_each(assert).and_then(|()| store.simplex.check(root.budget));
        match result.and_then(|()| Labelling { accepts, nodes }.solve(&store)) {
            Err(Stop::Conflict(reason)) => {
                sat.add_clause(reason.choices().iter().map(|&id| -((id - MOST_DEPTH) as i32)))
            }
            Err(Stop::TooDeep) if nodes < 64 * FIRST_NODES => nodes *= 2,
            Err(Stop::TooDeep) => {
                complete = false;
                sat.add_clause(chosen.map(|literal| -(literal as i32)));
            }
            result => return result,
        }
    }
    Err(if complete { Stop::Conflict(Reason::NONE) } else { Stop::TooDeep })
}

/// Tells the SAT solver at once which atoms on one variable exclude each other.
fn exclude_clashing_bounds(sat: &mut Cadical, atoms: &[&Atom]) {
    let mut by_variable: FxHashMap<_, Vec<(i32, &Atom)>> = FxHashMap::default();
    for (literal, &atom) in (1..).zip(atoms) {
        let earlier = by_variable.entry(atom.var).or_default();
        for &(other_literal, other) in earlier.iter().rev().take(64) {
            let clash = |(side, value): (Side, _)| {
                other.bounds[side.opposite() as usize].as_ref().is_some_and(|far| side.excludes(value, far))
            };
            if atom.sides().any(clash) {
                sat.add_clause([-literal, -other_literal]);
            }
        }
        earlier.push((literal, atom));
    }
}
