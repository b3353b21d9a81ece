//! An exact, incremental, sparse simplex, after Dutertre and de Moura, "A Fast Linear-Arithmetic Solver
//! for DPLL(T)" (2006).
//!
//! Every constraint is a bound on a variable, and a row defines a variable as a sum of others. Rows and
//! bounds can be added at any time, and the next check starts from the last basis. A clone shares its rows,
//! and takes the place of backtracking.

use super::bound::{Bound, Reason, Side, Stop, Value, plus, times};
use crate::Budget;
use std::rc::Rc;
use symeval_term::Rational;
use symeval_work::{Work, count};

pub(super) type Var = u32;
/// Sorted by variable, with no zero coefficient.
pub(super) type Linear = Vec<(Var, Rational)>;

/// After this many pivots in one call, Bland's rule takes over, which cannot cycle.
const FREE_PIVOTS: usize = 64;

#[derive(Default)]
pub(super) struct Simplex {
    columns: Vec<Column>,
    /// The variables that have a row.
    basic: Vec<Var>,
}

#[derive(Clone, Default)]
struct Column {
    bounds: [Option<Rc<Bound>>; 2],
    value: Value,
    /// A basic variable's definition, over variables that are not basic. Those are within their bounds.
    row: Option<Rc<Linear>>,
}

impl Clone for Simplex {
    fn clone(&self) -> Simplex {
        count(Work::SimplexColumnCopy, self.columns.len());
        Simplex { columns: self.columns.clone(), basic: self.basic.clone() }
    }
}

impl Simplex {
    pub fn add_variable(&mut self) -> Var {
        self.columns.push(Column::default());
        self.columns.len() as Var - 1
    }

    /// Makes a variable that is in no row, and has no bounds, equal to a sum.
    pub fn define(&mut self, var: Var, sum: &[(Var, Rational)]) {
        let mut row = Linear::new();
        for (summand, coefficient) in sum {
            row = match self.row(*summand) {
                Some(definition) => add_multiple(&row, coefficient, definition),
                None => add_multiple(&row, coefficient, &[(*summand, Rational::ONE)]),
            };
        }
        self.columns[var as usize] =
            Column { bounds: [None, None], value: self.evaluate(&row), row: Some(Rc::new(row)) };
        self.basic.push(var);
    }

    /// Drops a basic variable's row and bounds.
    pub fn forget(&mut self, var: Var) {
        self.basic.retain(|&other| other != var);
        self.columns[var as usize] = Column::default();
    }

    pub fn value(&self, var: Var) -> &Value {
        &self.columns[var as usize].value
    }

    pub fn bound(&self, var: Var, side: Side) -> Option<&Bound> {
        self.columns[var as usize].bounds[side as usize].as_deref()
    }

    pub fn row(&self, var: Var) -> Option<&Linear> {
        self.columns[var as usize].row.as_deref()
    }

    pub fn basic(&self) -> &[Var] {
        &self.basic
    }

    pub fn evaluate(&self, sum: &[(Var, Rational)]) -> Value {
        sum.iter().fold(Value::default(), |total, (var, coefficient)| {
            &total + &self.value(*var).scaled(coefficient)
        })
    }

    /// Tells whether the bound is news.
    pub fn tighten(&mut self, var: Var, side: Side, bound: Bound) -> Result<bool, Stop> {
        if self.bound(var, side).is_some_and(|old| !side.excludes(&bound.value, &old.value)) {
            return Ok(false);
        }
        if let Some(other) =
            self.bound(var, side.opposite()).filter(|other| side.excludes(&bound.value, &other.value))
        {
            return Err(Stop::Conflict(bound.reason.and(&other.reason)));
        }
        if self.row(var).is_none() && side.excludes(&bound.value, self.value(var)) {
            self.shift(var, &(&bound.value - self.value(var)));
        }
        self.columns[var as usize].bounds[side as usize] = Some(Rc::new(bound));
        Ok(true)
    }

    /// Moves every variable within its bounds, or finds the bounds that forbid it.
    pub fn check(&mut self, budget: &Budget) -> Result<(), Stop> {
        for pivots in 0.. {
            count(Work::SimplexEntry, self.basic.len());
            let violated = self.basic.iter().filter_map(|&var| Some((var, self.violated_side(var)?)));
            let length = |var| if pivots < FREE_PIVOTS { self.row(var).map_or(0, Vec::len) } else { 0 };
            let Some((leaving, side)) = violated.min_by_key(|&(var, _)| (length(var), var)) else { break };
            if budget.is_spent() {
                return Err(Stop::Spent);
            }
            let bound = self.bound(leaving, side).expect("it is violated").clone();
            match self.entering(leaving, side.opposite(), pivots < FREE_PIVOTS) {
                Ok((entering, coefficient)) => {
                    self.shift(
                        entering,
                        &(&bound.value - self.value(leaving)).scaled(&(Rational::ONE / coefficient)),
                    );
                    self.pivot(leaving, entering);
                }
                Err(reason) => return Err(Stop::Conflict(reason.and(&bound.reason))),
            }
        }
        Ok(())
    }

    /// The tightest bound that the others imply for one side of a variable. Needs a successful check.
    pub fn optimise(&mut self, var: Var, side: Side, budget: &Budget) -> Result<Option<Bound>, Stop> {
        for pivots in 0.. {
            if let Some(bound) = self.blocking(var, side) {
                return Ok(Some(bound.clone()));
            } else if budget.is_spent() {
                return Err(Stop::Spent);
            }
            let (entering, toward) =
                match self.row(var).map(|_| self.entering(var, side, pivots < FREE_PIVOTS)) {
                    None => (var, side),
                    Some(Ok((entering, coefficient))) => (entering, side.times(&coefficient)),
                    Some(Err(reason)) => return Ok(Some(Bound { value: self.value(var).clone(), reason })),
                };
            // The entering variable moves until it, or a basic one, meets a bound.
            let moving =
                self.basic.iter().filter_map(|&basic| Some((basic, self.coefficient(basic, entering)?)));
            let one = Rational::ONE;
            let limits = moving.chain([(entering, &one)]).filter_map(|(limited, rate)| {
                let room = &self.bound(limited, toward.times(rate))?.value - self.value(limited);
                Some((room.scaled(&(-toward.inward() / rate)), limited))
            });
            let Some((distance, leaving)) = limits.min() else { break };
            self.shift(entering, &distance.scaled(&-toward.inward()));
            if leaving != entering {
                self.pivot(leaving, entering);
            }
        }
        Ok(None)
    }

    /// The bound on this side, if the variable has reached it.
    pub fn blocking(&self, var: Var, side: Side) -> Option<&Bound> {
        self.bound(var, side).filter(|bound| bound.value == *self.value(var))
    }

    /// The values, with δ replaced by a number small enough to keep every bound.
    pub fn solution(&self) -> Vec<Rational> {
        let mut delta = Rational::ONE;
        for column in &self.columns {
            for bound in
                column.bounds.iter().flatten().filter(|bound| bound.value.delta != column.value.delta)
            {
                let gap = &column.value - &bound.value;
                let limit = -gap.real / gap.delta;
                if limit > Rational::ZERO && limit < delta {
                    delta = limit;
                }
            }
        }
        self.columns.iter().map(|column| &column.value.real + &column.value.delta * &delta).collect()
    }

    fn violated_side(&self, var: Var) -> Option<Side> {
        let violates = |&side: &Side| {
            self.bound(var, side).is_some_and(|bound| side.excludes(&bound.value, self.value(var)))
        };
        Side::BOTH.into_iter().find(violates)
    }

    /// A variable that can move a basic one toward this side, or the bounds that hold them all.
    fn entering(&self, basic: Var, toward: Side, freely: bool) -> Result<(Var, Rational), Reason> {
        let row = self.row(basic).expect("a basic variable");
        let blocking = |(var, coefficient): &(Var, Rational)| self.blocking(*var, toward.times(coefficient));
        // A unit coefficient keeps the tableau whole, and a missing bound keeps the variable basic.
        let cost = |(var, coefficient): &&(Var, Rational)| {
            let is_unit = coefficient.is_one() || *coefficient == Rational::NEG_ONE;
            freely.then(|| (self.bound(*var, toward.times(coefficient)).is_some(), !is_unit))
        };
        let free = row.iter().filter(|entry| blocking(entry).is_none()).min_by_key(cost);
        free.cloned().ok_or_else(|| {
            row.iter().filter_map(blocking).fold(Reason::default(), |all, bound| all.and(&bound.reason))
        })
    }

    fn coefficient(&self, basic: Var, var: Var) -> Option<&Rational> {
        let row = self.row(basic)?;
        row.binary_search_by_key(&var, |entry| entry.0).ok().map(|place| &row[place].1)
    }

    /// Adds to the value of a variable that is not basic.
    fn shift(&mut self, var: Var, by: &Value) {
        count(Work::SimplexEntry, self.basic.len());
        self.columns[var as usize].value = self.value(var) + by;
        for place in 0..self.basic.len() {
            let basic = self.basic[place];
            if let Some(coefficient) = self.coefficient(basic, var) {
                self.columns[basic as usize].value = self.value(basic) + &by.scaled(coefficient);
            }
        }
    }

    fn pivot(&mut self, leaving: Var, entering: Var) {
        let inverse = Rational::NEG_ONE / self.coefficient(leaving, entering).expect("it is in the row");
        let row = self.columns[leaving as usize].row.take().expect("a basic variable");
        // This sum is zero, and has the coefficient -1 for the entering variable.
        let zero = add_multiple(&[(leaving, -&inverse)], &inverse, &row);
        for place in 0..self.basic.len() {
            let basic = self.basic[place];
            if basic == leaving {
                self.basic[place] = entering;
            } else if let Some(coefficient) = self.coefficient(basic, entering) {
                let new = add_multiple(self.row(basic).expect("a basic variable"), coefficient, &zero);
                self.columns[basic as usize].row = Some(Rc::new(new));
            }
        }
        self.columns[entering as usize].row =
            Some(Rc::new(zero.into_iter().filter(|entry| entry.0 != entering).collect()));
    }
}

/// `a + factor * b`.
pub(super) fn add_multiple(a: &[(Var, Rational)], factor: &Rational, b: &[(Var, Rational)]) -> Linear {
    count(Work::SimplexEntry, a.len() + b.len());
    let (mut sum, mut rest) = (Linear::with_capacity(a.len() + b.len()), a.iter().peekable());
    for (var, coefficient) in b {
        sum.extend(std::iter::from_fn(|| rest.next_if(|entry| entry.0 < *var)).cloned());
        let mut total = times(factor, coefficient);
        if let Some((_, own)) = rest.next_if(|entry| entry.0 == *var) {
            total = plus(&total, own);
        }
        sum.extend((!total.is_zero()).then_some((*var, total)));
    }
    sum.extend(rest.cloned());
    sum
}
