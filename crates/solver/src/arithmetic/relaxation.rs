//! Dynamic linear relaxations, after Denmat, Gotlieb and Ducassé, "Improving Constraint-Based Testing with
//! Dynamic Linear Relaxations" (2007), §4.
//!
//! The paper relaxes `z = x * y` by multiplying the bounds of `x` with those of `y`. We do the same for any
//! two variables whose product is linear in the monomials, and a variable may be a whole linear form. So
//! `i < n` and `m >= 0` give `i*m + m <= n*m`, and the sign and monotonicity lemmas are special cases.
//!
//! Other departures: a row is added only when the present solution breaks it, and the fixpoint ends once a
//! round gains little.

use super::bound::{Bound, Interval, Reason, Side, Stop, Value};
use super::problem::{Atom, Pair};
use super::simplex::{Linear, Var, add_multiple};
use super::store::Store;
use rustc_hash::FxHashSet;
use symeval_term::Rational;

const MOST_ROUNDS: usize = 40;
const ROUNDS_OF_ROWS: usize = 6;
const ROWS_PER_ROUND: usize = 40;
const MOST_ENCLOSED: usize = 24;
const MOST_JOINED_GROUPS: usize = 12;

/// `sum >= least`.
struct Row {
    sum: Linear,
    least: Value,
    reason: Reason,
}

impl Store<'_> {
    /// Propagation and relaxation in turn (figure 9). Ends with the simplex at a solution.
    pub fn narrow(&mut self) -> Result<(), Stop> {
        for _ in 0..MOST_ROUNDS {
            self.relax()?;
            let gains = self.gains;
            self.enclose()?;
            if self.gains == gains {
                break;
            }
        }
        self.simplex.check(self.budget)
    }

    /// Propagates, and solves the linear relaxation over the domains that result.
    pub fn relax(&mut self) -> Result<(), Stop> {
        self.propagate()?;
        self.simplex.check(self.budget)?;
        self.drop_slack_rows();
        for _ in 0..ROUNDS_OF_ROWS {
            if !self.add_broken_rows()? {
                break;
            }
        }
        Ok(())
    }

    /// Tells whether there were any. Ends with the simplex at a solution.
    fn add_broken_rows(&mut self) -> Result<bool, Stop> {
        let mut rows: Vec<Row> = self.problem.pairs.iter().flat_map(|pair| self.broken_rows(pair)).collect();
        let any = !rows.is_empty();
        // Rows from the limits of a type say little, and their numbers are the longest.
        rows.sort_by_cached_key(|row| {
            row.sum.iter().map(|(_, c)| c).chain([&row.least.real]).map(|c| c * c).max()
        });
        for row in rows.into_iter().take(ROWS_PER_ROUND) {
            self.derive(&row.sum, row.least, row.reason)?;
        }
        self.simplex.check(self.budget).map(|()| any)
    }

    /// Shrinks the domains of the factors to the polyhedron's extent (figure 11).
    fn enclose(&mut self) -> Result<(), Stop> {
        let mut seen = FxHashSet::default();
        let factors = self
            .problem
            .products()
            .flat_map(|(_, left, right)| [left, right])
            .filter(|&var| seen.insert(var));
        for (var, side) in factors.take(MOST_ENCLOSED).flat_map(|var| Side::BOTH.map(|side| (var, side))) {
            self.simplex.check(self.budget)?;
            let mut extreme = self.simplex.optimise(var, side, self.budget)?;
            if self.add_broken_rows()? {
                extreme = self.simplex.optimise(var, side, self.budget)?;
            }
            self.drop_slack_rows();
            if let Some(Bound { value, reason }) = extreme {
                self.offer(var, side, value, || reason)?;
            }
        }
        Ok(())
    }

    fn broken_rows(&self, pair: &Pair) -> Vec<Row> {
        let [u, v] = pair.factors;
        let (at_u, at_v, product) =
            (self.simplex.value(u), self.simplex.value(v), self.simplex.evaluate(&pair.product));
        let is_strict = at_u.is_strict() || at_v.is_strict() || product.is_strict();
        if product.real == &at_u.real * &at_v.real && !is_strict {
            return vec![];
        }
        // `sign * (u - a) * (v - b) >= 0`, if the solution breaks it.
        let row = |sign: Rational, a: &Rational, b: &Rational, strict: bool, reason: &dyn Fn() -> Reason| {
            let least = -(&sign * a * b);
            let least = if strict { Value::short_of(least, Side::Lower) } else { least.into() };
            let present = (&(&product - &at_v.scaled(a)) - &at_u.scaled(b)).scaled(&sign);
            (present < least).then(|| {
                let linear = add_multiple(
                    &add_multiple(&pair.product, &-a, &[(v, Rational::ONE)]),
                    &-b,
                    &[(u, Rational::ONE)],
                );
                Row { sum: add_multiple(&[], &sign, &linear), least, reason: reason() }
            })
        };
        let mut rows = Vec::new();
        for (fixed, is_first) in [(u, true), (v, false)] {
            let (domain, reason) = self.domain(fixed);
            if let Some(value) = domain.single() {
                let (a, b) = if is_first { (value, &Rational::ZERO) } else { (&Rational::ZERO, value) };
                return Side::BOTH
                    .iter()
                    .filter_map(|side| row(side.inward(), a, b, false, &|| reason.clone()))
                    .collect();
            }
        }
        for (u_side, v_side) in
            Side::BOTH.into_iter().flat_map(|first| Side::BOTH.map(|second| (first, second)))
        {
            let Some((a, b)) = self.simplex.bound(u, u_side).zip(self.simplex.bound(v, v_side)) else {
                continue;
            };
            let (sign, strict) =
                (u_side.inward() * v_side.inward(), a.value.is_strict() && b.value.is_strict());
            rows.extend(row(sign, &a.value.real, &b.value.real, strict, &|| a.reason.clone().and(&b.reason)));
        }
        if u == v {
            // A square lies above its tangents, and an integer's above the chords between neighbours.
            let integer = self.problem.is_integer(u);
            let grid = Rational::from(if integer { 1 } else { 64 });
            let a = Rational::from((&at_u.real * &grid).floor()) / grid;
            rows.extend(row(
                Rational::ONE,
                &a,
                &(&a + Rational::from(u8::from(integer))),
                false,
                &Reason::default,
            ));
            rows.extend(row(Rational::ONE, &Rational::ZERO, &Rational::ZERO, false, &Reason::default));
        }
        rows
    }

    /// Relaxes flags and disjunctions. Only for a store that rests on no choice.
    pub fn relax_groups(&mut self) -> Result<(), Stop> {
        for group in self.groups.clone().into_iter().rev().take(MOST_JOINED_GROUPS) {
            self.relax_reification(group)?;
            self.relax()?;
            if !group.iter().any(|atom| self.entails(atom)) {
                self.weak_join(group)?;
            }
        }
        Ok(())
    }

    /// `flag = 0 or form <= c` gives `form <= c + (greatest - c) * (1 - flag)` (§4.1.3), and likewise below.
    fn relax_reification(&mut self, group: &[Atom]) -> Result<(), Stop> {
        let [off, atom] = group else { return Ok(()) };
        let is_flag = self.problem.is_integer(off.var) && self.domain(off.var).0 == Interval::between(0, 1);
        if !is_flag || off.bounds != [None, Some(Value::default())] || off.var == atom.var {
            return Ok(());
        }
        for (side, limit) in atom.sides() {
            let Some(extreme) = self.simplex.bound(atom.var, side).map(|bound| bound.value.real.clone())
            else {
                continue;
            };
            let sum = add_multiple(
                &[(atom.var, side.inward())],
                &(side.inward() * (&extreme - &limit.real)),
                &[(off.var, Rational::ONE)],
            );
            self.derive(&sum, (side.inward() * extreme).into(), Reason::default())?;
        }
        Ok(())
    }

    /// Tries each alternative, and keeps of every bound the weakest that they reach (§4.1.4). The
    /// directions in which an alternative constrains the store are optimised in all of them.
    fn weak_join(&mut self, group: &[Atom]) -> Result<(), Stop> {
        let (mut branches, mut rest) = (Vec::new(), self.clone());
        for atom in self.open_atoms(group).0 {
            let mut branch = rest.clone();
            match branch.assert(atom, &Reason::default()).and_then(|()| branch.relax()) {
                Ok(()) => branches.push(branch),
                Err(Stop::Conflict(_)) => {}
                Err(stop) => return Err(stop),
            }
            if atom.negated().is_some_and(|negated| rest.assert(&negated, &Reason::default()).is_err()) {
                break;
            }
        }
        let asserted =
            |atom: &&Atom| !self.entails(atom) && branches.iter().any(|branch| branch.entails(atom));
        let directions: FxHashSet<Var> =
            self.groups.iter().copied().flatten().filter(asserted).map(|atom| atom.var).take(8).collect();
        if branches.is_empty() {
            return Err(Stop::Conflict(Reason::default()));
        }
        for (var, side) in
            (0..self.problem.variables.len() as Var).flat_map(|var| Side::BOTH.map(|side| (var, side)))
        {
            let mut reached = Vec::new();
            for branch in &mut branches {
                reached.push(match directions.contains(&var) {
                    true => branch.simplex.optimise(var, side, self.budget)?.map(|bound| bound.value),
                    false => branch.simplex.bound(var, side).map(|bound| bound.value.clone()),
                });
            }
            let weaker = |a: Option<Value>, b: Option<Value>| {
                a.zip(b).map(|(a, b)| if side.excludes(&a, &b) { b } else { a })
            };
            if let Some(weakest) = reached.into_iter().reduce(weaker).flatten() {
                self.offer(var, side, weakest, Reason::default)?;
            }
        }
        Ok(())
    }
}
