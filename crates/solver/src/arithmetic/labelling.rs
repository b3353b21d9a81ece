//! Labelling by domain splitting, which includes branch and bound.
//!
//! The relaxation's solution picks the split: first an OR-group that it breaks, then an integer that it
//! makes fractional, then a product that it gets wrong. A conflict that does not rest on a split skips
//! the split's other branches.

use super::bound::{Reason, Side, Stop, Value};
use super::problem::{Atom, Definition};
use super::simplex::Var;
use super::store::Store;
use symeval_term::Rational;

/// Bounds the recursion, and keeps the ids of splits below those that a caller uses.
pub(super) const MOST_DEPTH: u32 = 256;
const CUT_EVERY: u32 = 4;
const GRID: u32 = 1000;

pub(super) struct Labelling<'a> {
    /// Whether the values of the unknowns solve the query, even if other variables disagree with them.
    pub accepts: &'a dyn Fn(&[Rational]) -> bool,
    /// How many more stores may be visited.
    pub nodes: usize,
}

impl Labelling<'_> {
    /// Deepens step by step, because one branch of an unbounded domain can go on for ever.
    pub fn solve(&mut self, store: &Store) -> Result<Vec<Rational>, Stop> {
        for splits in [3, 8, 20, 64, MOST_DEPTH] {
            match self.label(store.clone(), 0, splits) {
                Err(Stop::TooDeep) if self.nodes > 0 => {}
                result => return result,
            }
        }
        Err(Stop::TooDeep)
    }

    fn label(&mut self, mut store: Store, depth: u32, splits: u32) -> Result<Vec<Rational>, Stop> {
        if self.nodes == 0 || depth == MOST_DEPTH {
            return Err(Stop::TooDeep);
        }
        self.nodes -= 1;
        store.relax()?;
        let mut narrowed = false;
        let alternatives = loop {
            let solution = store.simplex.solution();
            if (self.accepts)(&solution) {
                return Ok(solution);
            }
            let is_broken =
                |group: &&&[Atom]| !group.iter().any(|atom| atom.allows(store.simplex.value(atom.var)));
            let broken = store.groups.iter().rev().filter(is_broken).map(|group| store.open_atoms(group));
            if let Some((atoms, reason)) = broken.min_by_key(|(atoms, _)| atoms.len()) {
                return self.branch(store, atoms.into_iter().cloned().collect(), reason, depth, splits);
            }
            let (fractional, factor) = (fractional_unknown(&store), wrong_factor(&store, &solution));
            if fractional.is_some() {
                store.gcd_test()?;
            }
            let first_time = !std::mem::replace(&mut narrowed, true);
            match (fractional, factor) {
                (None, None) => return Ok(self.plainer(store, solution, depth)),
                (_, Some(_)) if first_time => store.narrow()?,
                (Some(var), None) if first_time && depth % CUT_EVERY == 1 && store.cut(var)? => {
                    store.relax()?
                }
                (Some(var), None) => break around(var, store.simplex.value(var)),
                (Some(var), Some(factor)) if is_narrower(&store, var, factor) => {
                    break around(var, store.simplex.value(var));
                }
                (_, Some(factor)) => break split_factor(&store, factor, &solution[factor as usize], depth),
            }
        };
        self.branch(
            store,
            alternatives,
            Reason::default(),
            depth,
            splits.checked_sub(1).ok_or(Stop::TooDeep)?,
        )
    }

    /// A solution at a vertex may not survive the rounding of its reals to floats. This moves the reals in
    /// turn onto a decimal grid, as far as they will go.
    fn plainer(&self, store: Store, solution: Vec<Rational>, depth: u32) -> Vec<Rational> {
        let on_grid = |value: &Rational| (value * Rational::from(GRID)).is_int();
        let unknowns = store
            .problem
            .all_variables()
            .filter(|(_, variable)| matches!(variable.definition, Definition::Unknown));
        let Some(var) = unknowns.map(|(var, _)| var).find(|&var| !on_grid(&solution[var as usize])) else {
            return solution;
        };
        let scaled = &solution[var as usize] * Rational::from(GRID);
        let at = |step| Some(Value::from(Rational::from(step) / Rational::from(GRID)));

        let atoms =
            [scaled.floor(), scaled.ceil()].map(|step| Atom { var, bounds: [at(step.clone()), at(step)] });
        let mut brief = Labelling { nodes: self.nodes.min(32), ..*self };
        brief.branch(store, atoms.into(), Reason::NONE, depth, 3).unwrap_or(solution)
    }

    /// Tries atoms of which one must hold, given `reason`.
    fn branch(
        &mut self,
        mut store: Store,
        atoms: Vec<Atom>,
        mut reason: Reason,
        depth: u32,
        splits: u32,
    ) -> Result<Vec<Rational>, Stop> {
        let (choice, mut complete) = (Reason::choice(depth), true);
        for atom in atoms {
            let mut child = store.clone();
            let refuted =
                match child.assert(&atom, &choice).and_then(|()| self.label(child, depth + 1, splits)) {
                    Err(Stop::Conflict(why)) if why.choices().contains(&depth) => why.without(depth),
                    Err(Stop::TooDeep) => {
                        complete = false;
                        continue;
                    }
                    result => return result,
                };
            reason = reason.and(&refuted);
            if let Some(negated) = atom.negated() {
                store.assert(&negated, &refuted)?;
            }
        }
        Err(if complete { Stop::Conflict(reason) } else { Stop::TooDeep })
    }
}

fn width(store: &Store, var: Var) -> Option<Rational> {
    let domain = store.domain(var).0;
    Some(domain.high? - domain.low?)
}

fn is_narrower(store: &Store, var: Var, other: Var) -> bool {
    width(store, var).is_some_and(|own| width(store, other).is_none_or(|others| own <= others))
}

/// The one with the smallest domain, which is often the number of times that something wraps.
fn fractional_unknown(store: &Store) -> Option<Var> {
    let unknowns = store
        .problem
        .all_variables()
        .filter(|(_, variable)| matches!(variable.definition, Definition::Unknown));
    let fractional = unknowns.map(|(var, _)| var).filter(|&var| store.is_fractional(var));
    fractional.min_by_key(|&var| (width(store, var).is_none(), width(store, var)))
}

/// An unknown in a product that the solution gets wrong: one of either sign if possible, and then the one
/// that takes the fewest splits to fix.
fn wrong_factor(store: &Store, solution: &[Rational]) -> Option<Var> {
    let value = |var: Var| &solution[var as usize];
    let wrong = store
        .problem
        .products()
        .filter(|&(product, left, right)| *value(product) != value(left) * value(right));
    let monomials =
        wrong.filter_map(|(product, ..)| store.problem.variables[product as usize].polynomial.leading());
    let unknowns = monomials.flat_map(|(monomial, _)| monomial.variables()).copied();
    unknowns.min_by_key(|&var| {
        let width = width(store, var);
        let is_fixed = width.as_ref().is_some_and(Rational::is_zero);
        let is_tiny =
            store.problem.is_integer(var) && width.as_ref().is_some_and(|width| *width <= Rational::from(4));
        let halvings =
            if store.problem.is_integer(var) { width.clone() } else { width.clone().map(|width| -width) };
        (
            is_fixed,
            !is_tiny,
            !has_both_signs(store, var),
            width.is_none() == store.problem.is_integer(var),
            halvings,
        )
    })
}

fn has_both_signs(store: &Store, var: Var) -> bool {
    let domain = store.domain(var).0;
    !domain.is_at_least(&Rational::ZERO) && !domain.is_at_most(&Rational::ZERO)
}

/// The integers below and above a fractional value, those nearer to zero first.
fn around(var: Var, value: &Value) -> Vec<Atom> {
    let mut atoms: Vec<Atom> = Side::BOTH.map(|side| Atom::one_sided(var, side, value.rounded(side))).into();
    if value.real > Rational::ZERO {
        atoms.reverse();
    }
    atoms
}

/// A point, and the two sides of it. At the point the factor's products are linear, which finds solutions.
/// The solution's own value is often at an end of the domain, so every other split takes the middle.
fn split_factor(store: &Store, var: Var, present: &Rational, depth: u32) -> Vec<Atom> {
    let domain = store.domain(var).0;
    let point = match (&domain.low, &domain.high) {
        _ if has_both_signs(store, var) => Rational::ZERO,
        _ if depth.is_multiple_of(2) => present.clone(),
        (Some(low), Some(high)) => (low + high) / Rational::from(2),
        (Some(low), None) => low * Rational::from(2) + Rational::ONE,
        (_, high) => high.clone().unwrap_or_default() * Rational::from(2) - Rational::ONE,
    };
    let point = if store.problem.is_integer(var) { point.floor().into() } else { point };
    let mut atoms = vec![Atom { var, bounds: [Some(point.clone().into()), Some(point.clone().into())] }];
    atoms.extend(Side::BOTH.map(|side| Atom::one_sided(var, side, Value::short_of(point.clone(), side))));
    if point > Rational::ZERO {
        atoms.swap(1, 2);
    }
    atoms
}
