//! Bounds on a variable, what they rest on, and intervals.

use dashu_int::ops::BitTest;
use std::ops::{Add, Sub};
use std::rc::Rc;
use symeval_term::Rational;
use symeval_work::{Work, count};

/// `real + delta * δ` for an infinitesimal δ, which makes a strict bound exact.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Value {
    pub real: Rational,
    pub delta: Rational,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Lower,
    Upper,
}

#[derive(Clone, Debug)]
pub(super) struct Bound {
    pub value: Value,
    pub reason: Reason,
}

/// The choices that something follows from, sorted. Empty for what the problem itself implies.
#[derive(Clone, Debug, Default)]
pub(super) struct Reason(Option<Rc<[u32]>>);

/// Why reasoning ended without a solution.
#[derive(Debug)]
pub(super) enum Stop {
    Conflict(Reason),
    /// The search was cut short, so nothing follows.
    TooDeep,
    Spent,
}

/// Closed, and unbounded where an end is missing.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Interval {
    pub low: Option<Rational>,
    pub high: Option<Rational>,
}

/// Most numbers are whole, and then need no GCD.
pub(super) fn plus(a: &Rational, b: &Rational) -> Rational {
    count_operation(a, b);
    if a.is_int() && b.is_int() { (a.numerator() + b.numerator()).into() } else { a + b }
}

pub(super) fn times(a: &Rational, b: &Rational) -> Rational {
    count_operation(a, b);
    if a.is_int() && b.is_int() { (a.numerator() * b.numerator()).into() } else { a * b }
}

fn count_operation(a: &Rational, b: &Rational) {
    // In bits, since a word is not the same size on every machine.
    let words = |number: &Rational| (number.numerator().bit_len() + number.denominator().bit_len()) / 64;
    count(if a.is_int() && b.is_int() { Work::Rational } else { Work::Fraction }, 1 + words(a) + words(b));
}

pub(super) fn inverse(a: &Rational) -> Rational {
    if a.is_one() || *a == Rational::NEG_ONE { a.clone() } else { Rational::ONE / a }
}

impl Value {
    pub fn scaled(&self, factor: &Rational) -> Value {
        // Most coefficients are units, and a product of rationals costs two GCDs.
        if factor.is_one() {
            return self.clone();
        } else if *factor == Rational::NEG_ONE {
            return Value { real: -&self.real, delta: -&self.delta };
        }
        let delta = if self.delta.is_zero() { Rational::ZERO } else { &self.delta * factor };
        Value { real: times(&self.real, factor), delta }
    }

    pub fn is_strict(&self) -> bool {
        !self.delta.is_zero()
    }

    pub fn is_integer(&self) -> bool {
        self.real.is_int() && !self.is_strict()
    }

    /// The nearest integer that a bound on this side allows.
    pub fn rounded(&self, side: Side) -> Value {
        if self.is_integer() {
            return self.clone();
        }
        let whole = match side {
            Side::Lower if self.delta > Rational::ZERO => self.real.floor() + 1,
            Side::Lower => self.real.ceil(),
            Side::Upper if self.delta < Rational::ZERO => self.real.ceil() - 1,
            Side::Upper => self.real.floor(),
        };
        Rational::from(whole).into()
    }

    /// The bound on this side that allows everything up to, but not including, `real`.
    pub fn short_of(real: Rational, side: Side) -> Value {
        Value { real, delta: side.inward() }
    }
}

impl From<Rational> for Value {
    fn from(real: Rational) -> Value {
        Value { real, delta: Rational::ZERO }
    }
}

impl Add for &Value {
    type Output = Value;

    fn add(self, other: &Value) -> Value {
        let delta = if other.delta.is_zero() { self.delta.clone() } else { &self.delta + &other.delta };
        Value { real: plus(&self.real, &other.real), delta }
    }
}

impl Sub for &Value {
    type Output = Value;

    fn sub(self, other: &Value) -> Value {
        self + &Value { real: -&other.real, delta: -&other.delta }
    }
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Lower, Side::Upper];

    pub fn opposite(self) -> Side {
        if self == Side::Lower { Side::Upper } else { Side::Lower }
    }

    /// The side of `x` that gives this side of `factor * x`.
    pub fn times(self, factor: &Rational) -> Side {
        if *factor < Rational::ZERO { self.opposite() } else { self }
    }

    /// The direction from the bound into what it allows.
    pub fn inward(self) -> Rational {
        if self == Side::Lower { Rational::ONE } else { Rational::NEG_ONE }
    }

    /// Whether a bound on this side shuts the value out.
    pub fn excludes(self, bound: &Value, value: &Value) -> bool {
        if self == Side::Lower { value < bound } else { value > bound }
    }
}

impl Reason {
    pub const NONE: Reason = Reason(None);

    pub fn choice(id: u32) -> Reason {
        Reason(Some(Rc::new([id])))
    }

    pub fn choices(&self) -> &[u32] {
        self.0.as_deref().unwrap_or_default()
    }

    pub fn and(self, other: &Reason) -> Reason {
        if other.choices().iter().all(|id| self.choices().binary_search(id).is_ok()) {
            return self;
        }
        let mut ids = [self.choices(), other.choices()].concat();
        ids.sort_unstable();
        ids.dedup();
        Reason(Some(ids.into()))
    }

    pub fn without(&self, id: u32) -> Reason {
        Reason(Some(self.choices().iter().copied().filter(|&other| other != id).collect()))
    }
}

impl Interval {
    pub fn between(low: impl Into<Rational>, high: impl Into<Rational>) -> Interval {
        Interval { low: Some(low.into()), high: Some(high.into()) }
    }

    pub fn point(value: Rational) -> Interval {
        Interval::between(value.clone(), value)
    }

    pub fn end(&self, side: Side) -> Option<&Rational> {
        if side == Side::Lower { self.low.as_ref() } else { self.high.as_ref() }
    }

    pub fn single(&self) -> Option<&Rational> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    pub fn is_at_least(&self, value: &Rational) -> bool {
        self.low.as_ref().is_some_and(|low| low >= value)
    }

    pub fn is_at_most(&self, value: &Rational) -> bool {
        self.high.as_ref().is_some_and(|high| high <= value)
    }

    pub fn plus(&self, other: &Interval) -> Interval {
        let [low, high] = Side::BOTH.map(|side| Some(self.end(side)? + other.end(side)?));
        Interval { low, high }
    }

    pub fn times(&self, other: &Interval) -> Interval {
        let mut hull = Interval::default();
        let (mut products, mut unbounded) = (Vec::new(), Vec::new());
        for (mine, theirs) in Side::BOTH.into_iter().flat_map(|mine| Side::BOTH.map(|theirs| (mine, theirs)))
        {
            match (self.end(mine), other.end(theirs)) {
                (Some(a), Some(b)) => products.push(times(a, b)),
                (Some(zero), None) | (None, Some(zero)) if zero.is_zero() => products.push(Rational::ZERO),
                (Some(a), None) => unbounded.push(theirs.times(a)),
                (None, Some(b)) => unbounded.push(mine.times(b)),
                (None, None) => unbounded.push(if mine == theirs { Side::Upper } else { Side::Lower }),
            }
        }
        hull.low = products.iter().min().filter(|_| !unbounded.contains(&Side::Lower)).cloned();
        hull.high = products.iter().max().filter(|_| !unbounded.contains(&Side::Upper)).cloned();
        hull
    }

    /// Around `1 / x`, unless the interval holds zero.
    pub fn reciprocal(&self) -> Option<Interval> {
        let positive = self.low.as_ref().is_some_and(|low| *low > Rational::ZERO);
        let negative = self.high.as_ref().is_some_and(|high| *high < Rational::ZERO);
        let invert = |end: &Option<Rational>| end.as_ref().map_or(Rational::ZERO, |end| Rational::ONE / end);
        (positive || negative).then(|| Interval::between(invert(&self.high), invert(&self.low)))
    }

    pub fn join(&self, other: &Interval) -> Interval {
        let [low, high] = Side::BOTH.map(|side| self.end(side).zip(other.end(side)));
        Interval { low: low.map(|(a, b)| a.min(b).clone()), high: high.map(|(a, b)| a.max(b).clone()) }
    }

    /// Its ends may cross.
    pub fn meet(&self, other: &Interval) -> Interval {
        let low = self.low.iter().chain(&other.low).max().cloned();
        Interval { low, high: self.high.iter().chain(&other.high).min().cloned() }
    }

    /// The greatest absolute value.
    pub fn magnitude(&self) -> Option<Rational> {
        Some((-self.low.as_ref()?).max(self.high.clone()?))
    }
}
