//! The constraint store: the domains of a problem's variables, kept in a simplex with its linear rows.

use super::bound::{Bound, Interval, Reason, Side, Stop, Value};
use super::problem::{Atom, Definition, Problem};
use super::simplex::{Simplex, Var};
use crate::Budget;
use symeval_term::Rational;

/// A search branch works on a clone.
#[derive(Clone)]
pub(super) struct Store<'a> {
    pub problem: &'a Problem,
    pub budget: &'a Budget,
    pub simplex: Simplex,
    /// The OR-groups in force that the domains do not yet satisfy.
    pub groups: Vec<&'a [Atom]>,
    /// The variables whose domains have shrunk since propagation last looked.
    pub changed: Vec<bool>,
    /// Counts the times that a domain has shrunk by enough to be worth another round.
    pub gains: usize,
    /// The variables of rows that were derived, and those free to be used again.
    derived: Vec<Var>,
    spare: Vec<Var>,
}

impl<'a> Store<'a> {
    /// A store with the problem's definitions and none of its clauses.
    pub fn blank(problem: &'a Problem, budget: &'a Budget) -> Store<'a> {
        let mut simplex = Simplex::default();
        for variable in &problem.variables {
            let var = simplex.add_variable();
            if let Definition::Sum(sum) = &variable.definition {
                simplex.define(var, sum);
            }
        }
        let changed = vec![true; problem.variables.len()];
        Store { problem, budget, simplex, groups: vec![], changed, gains: 0, derived: vec![], spare: vec![] }
    }

    pub fn new(problem: &'a Problem, budget: &'a Budget) -> Result<Store<'a>, Stop> {
        let mut store = Store::blank(problem, budget);
        for clause in &problem.clauses {
            match &clause[..] {
                [] => return Err(Stop::Conflict(Reason::default())),
                [atom] => store.assert(atom, &Reason::default())?,
                group => store.groups.push(group),
            }
        }
        Ok(store)
    }

    pub fn assert(&mut self, atom: &Atom, reason: &Reason) -> Result<(), Stop> {
        for (side, value) in atom.sides() {
            self.tighten(atom.var, side, Bound { value: value.clone(), reason: reason.clone() })?;
            self.changed[atom.var as usize] = true;
        }
        Ok(())
    }

    pub fn tighten(&mut self, var: Var, side: Side, mut bound: Bound) -> Result<(), Stop> {
        if self.problem.is_integer(var) {
            bound.value = bound.value.rounded(side);
        }
        let gain = self.is_gain(var, side, &bound.value);
        if self.simplex.tighten(var, side, bound)? && gain {
            self.gains += 1;
            self.changed[var as usize] = true;
        }
        Ok(())
    }

    /// A bound gains if it takes a tenth off the domain or settles a sign. Chasing smaller steps is the
    /// slow convergence of Denmat's §5.4.
    pub fn is_gain(&self, var: Var, side: Side, new: &Value) -> bool {
        let Some(old) = self.simplex.bound(var, side).map(|bound| &bound.value) else { return true };
        let zero = Value::default();
        if !side.excludes(new, old) {
            return false;
        } else if old.cmp(&zero) != new.cmp(&zero) {
            return true;
        }
        let other = self.simplex.bound(var, side.opposite()).map_or(&zero, |bound| &bound.value);
        let size = |value: Rational| if value < Rational::ZERO { -value } else { value };
        size(&new.real - &old.real) * Rational::from(10) >= size(&other.real - &old.real)
    }

    /// Adds the row `sum >= least`.
    pub fn derive(&mut self, sum: &[(Var, Rational)], least: Value, reason: Reason) -> Result<(), Stop> {
        let var = self.spare.pop().unwrap_or_else(|| self.simplex.add_variable());
        self.derived.push(var);
        self.simplex.define(var, sum);
        self.simplex.tighten(var, Side::Lower, Bound { value: least, reason }).map(drop)
    }

    /// Drops the derived rows that do not hold the present solution in place.
    pub fn drop_slack_rows(&mut self) {
        let first = self.spare.len();
        self.spare.extend(self.derived.extract_if(.., |var| self.simplex.row(*var).is_some()));
        self.spare[first..].iter().for_each(|&var| self.simplex.forget(var));
    }

    /// The closure of a domain, and what its bounds rest on.
    pub fn domain(&self, var: Var) -> (Interval, Reason) {
        let bounds = Side::BOTH.map(|side| self.simplex.bound(var, side));
        let [low, high] = bounds.map(|bound| bound.map(|bound| bound.value.real.clone()));
        (
            Interval { low, high },
            bounds.into_iter().flatten().fold(Reason::default(), |all, bound| all.and(&bound.reason)),
        )
    }

    /// Why the domains leave no room for an atom, if they do not.
    pub fn refutation(&self, atom: &Atom) -> Option<&Reason> {
        atom.sides().find_map(|(side, value)| {
            let other = self.simplex.bound(atom.var, side.opposite())?;
            side.excludes(value, &other.value).then_some(&other.reason)
        })
    }

    pub fn entails(&self, atom: &Atom) -> bool {
        atom.sides().all(|(side, value)| {
            self.simplex.bound(atom.var, side).is_some_and(|own| !side.excludes(value, &own.value))
        })
    }

    /// The atoms of a group that are still possible, and why the others are not.
    pub fn open_atoms<'g>(&self, group: &'g [Atom]) -> (Vec<&'g Atom>, Reason) {
        let reason =
            group.iter().filter_map(|atom| self.refutation(atom)).fold(Reason::default(), Reason::and);
        (group.iter().filter(|atom| self.refutation(atom).is_none()).collect(), reason)
    }
}
