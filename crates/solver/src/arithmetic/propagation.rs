//! Finite-domain propagation (Denmat, Gotlieb and Ducassé, §3.2): each constraint in turn filters the
//! bounds of its variables, until none gains.

use super::bound::{Bound, Interval, Reason, Side, Stop, Value, inverse};
use super::problem::Definition;
use super::simplex::Var;
use super::store::Store;
use dashu_int::ops::{SquareRoot, UnsignedAbs};
use symeval_term::{Rational, length_of};
use symeval_work::{Work, count};

const MOST_SWEEPS: usize = 24;
/// Around a cycle of linear constraints bounds creep by one a sweep, where the simplex is done at once.
const MOST_LINEAR_SWEEPS: usize = 4;
/// Bounds on unbounded or real variables can grow without end. Longer ones are not worth their cost.
const MOST_BITS: usize = 700;

impl Store<'_> {
    pub fn propagate(&mut self) -> Result<(), Stop> {
        let is_linear = self.problem.products().next().is_none();
        for _ in 0..if is_linear { MOST_LINEAR_SWEEPS } else { MOST_SWEEPS } {
            if self.budget.is_spent() {
                return Err(Stop::Spent);
            }
            count(Work::SimplexEntry, self.problem.variables.len());
            self.filter_groups()?;
            let changed = std::mem::replace(&mut self.changed, vec![false; self.problem.variables.len()]);
            if !changed.contains(&true) {
                break;
            }
            for (var, variable) in self.problem.all_variables() {
                let is_due = |other: Var| {
                    changed[var as usize] || changed[other as usize] || self.changed[other as usize]
                };
                match variable.definition {
                    Definition::Sum(ref sum) if sum.iter().any(|&(other, _)| is_due(other)) => {
                        self.filter_sum(var, sum)?
                    }
                    Definition::Product(left, right) if is_due(left) || is_due(right) => {
                        self.filter_product(var, left, right)?
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// A group with one possible atom asserts it. This is also how a reified constraint and its flag
    /// inform each other.
    fn filter_groups(&mut self) -> Result<(), Stop> {
        for group in std::mem::take(&mut self.groups) {
            if group.iter().any(|atom| self.entails(atom)) {
                continue;
            } else if group.iter().filter(|atom| self.refutation(atom).is_none()).nth(1).is_some() {
                self.groups.push(group);
                continue;
            }
            let (open, reason) = self.open_atoms(group);
            match open.first() {
                Some(atom) => self.assert(atom, &reason)?,
                None => return Err(Stop::Conflict(reason)),
            }
        }
        Ok(())
    }

    fn filter_sum(&mut self, total: Var, sum: &[(Var, Rational)]) -> Result<(), Stop> {
        let last = (total, Rational::NEG_ONE);
        let row = || sum.iter().chain([&last]);
        // The row adds up to zero, so each summand is bounded by the extreme of the others.
        for side in Side::BOTH {
            let bounds: Vec<Option<Bound>> =
                row().map(|(var, c)| self.simplex.bound(*var, side.times(c)).cloned()).collect();
            let missing = bounds.iter().filter(|bound| bound.is_none()).count();
            if missing > 1 {
                continue;
            }
            let part = |((_, c), bound): (&(Var, Rational), &Option<Bound>)| {
                bound.as_ref().map_or_else(Value::default, |b| b.value.scaled(c))
            };
            let parts: Vec<Value> = row().zip(&bounds).map(part).collect();
            let extreme = parts.iter().fold(Value::default(), |sum, part| &sum + part);
            for (place, (var, coefficient)) in
                row().enumerate().filter(|&(place, _)| missing == 0 || bounds[place].is_none())
            {
                let value = (&parts[place] - &extreme).scaled(&inverse(coefficient));
                let others = bounds
                    .iter()
                    .enumerate()
                    .filter(|&(other, _)| other != place)
                    .filter_map(|(_, bound)| bound.as_ref());
                let reason = || others.fold(Reason::default(), |all, bound| all.and(&bound.reason));
                self.offer(*var, side.opposite().times(coefficient), value, reason)?;
            }
        }
        Ok(())
    }

    fn filter_product(&mut self, product: Var, left: Var, right: Var) -> Result<(), Stop> {
        let ((x, x_reason), (y, y_reason)) = (self.domain(left), self.domain(right));
        self.offer_interval(product, x.times(&y), &x_reason.and(&y_reason))?;
        if left == right {
            self.offer(product, Side::Lower, Value::default(), Reason::default)?;
        }
        let (z, z_reason) = self.domain(product);
        if let Some(most) = z.high.as_ref().filter(|_| left == right) {
            let root =
                Rational::from(most.ceil().unsigned_abs().sqrt() + u8::from(!self.problem.is_integer(left)));
            self.offer_interval(left, Interval::between(-&root, root), &z_reason)?;
        }
        for (factor, other) in [(left, right), (right, left)] {
            let (divisor, reason) = self.domain(other);
            let reason = reason.and(&z_reason);
            if let Some(inverse) = divisor.reciprocal() {
                self.offer_interval(factor, z.times(&inverse), &reason)?;
            } else if z.reciprocal().is_some() {
                // The product is not zero, so neither factor is.
                for side in
                    Side::BOTH.into_iter().filter(|&side| divisor.end(side).is_some_and(Rational::is_zero))
                {
                    self.offer(other, side, Value::short_of(Rational::ZERO, side), || reason.clone())?;
                }
                if let Some(most) = z.magnitude().filter(|_| self.problem.is_integer(other)) {
                    self.offer_interval(factor, Interval::between(-&most, most), &z_reason)?;
                }
            }
        }
        Ok(())
    }

    fn offer_interval(&mut self, var: Var, interval: Interval, reason: &Reason) -> Result<(), Stop> {
        for (side, end) in Side::BOTH.into_iter().zip([interval.low, interval.high]) {
            end.map_or(Ok(()), |end| self.offer(var, side, end.into(), || reason.clone()))?;
        }
        Ok(())
    }

    /// Takes a derived bound if it is worth having.
    pub fn offer(
        &mut self,
        var: Var,
        side: Side,
        value: Value,
        reason: impl FnOnce() -> Reason,
    ) -> Result<(), Stop> {
        let integer = self.problem.is_integer(var);
        // Only the sign of the infinitesimal part means anything.
        let value = match value.delta.cmp(&Rational::ZERO) == side.inward().cmp(&Rational::ZERO) {
            true => Value::short_of(value.real, side),
            false => value.real.into(),
        };
        let value = if integer { value.rounded(side) } else { value };
        let is_news = self.simplex.bound(var, side).is_none_or(|old| side.excludes(&value, &old.value));
        let is_short = length_of(&value.real) <= MOST_BITS;
        if is_news && is_short && (integer || self.is_gain(var, side, &value)) {
            self.tighten(var, side, Bound { value, reason: reason() })?;
        }
        Ok(())
    }
}
