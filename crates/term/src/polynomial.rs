//! Polynomials with rational coefficients over numbered variables.

use symeval_work::{Work, count};

use crate::Rational;
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::{Add, Mul, Neg, Sub};

/// No coefficient is zero, so equal polynomials are equal values.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial(BTreeMap<Monomial, Rational>);

/// A product of variables, highest first, with repeats for powers. Ordered by degree before variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Monomial(SmallVec<[u32; 4]>);

impl Polynomial {
    pub fn constant(value: impl Into<Rational>) -> Polynomial {
        Polynomial::single(Monomial::default(), value.into())
    }

    pub fn variable(variable: u32) -> Polynomial {
        Polynomial::single(Monomial::of([variable]), Rational::ONE)
    }

    pub fn single(monomial: Monomial, coefficient: Rational) -> Polynomial {
        [(monomial, coefficient)].into_iter().collect()
    }

    /// The summands in rising order, so the constant is first.
    pub fn summands(
        &self,
    ) -> impl DoubleEndedIterator<Item = (&Monomial, &Rational)> + ExactSizeIterator + Clone {
        self.0.iter()
    }

    pub fn leading(&self) -> Option<(&Monomial, &Rational)> {
        self.0.last_key_value()
    }

    pub fn degree(&self) -> usize {
        self.leading().map_or(0, |(monomial, _)| monomial.degree())
    }

    pub fn coefficient(&self, monomial: &Monomial) -> Rational {
        self.0.get(monomial).cloned().unwrap_or_default()
    }

    pub fn constant_part(&self) -> Rational {
        self.coefficient(&Monomial::default())
    }

    pub fn as_constant(&self) -> Option<Rational> {
        (self.degree() == 0).then(|| self.constant_part())
    }

    pub fn scaled(&self, factor: &Rational) -> Polynomial {
        self.summands().map(|(monomial, coefficient)| (monomial.clone(), coefficient * factor)).collect()
    }

    pub fn add_summand(&mut self, monomial: Monomial, coefficient: Rational) {
        count(Work::Monomial, 1);
        match self.0.entry(monomial) {
            Entry::Vacant(entry) if !coefficient.is_zero() => drop(entry.insert(coefficient)),
            Entry::Vacant(_) => {}
            Entry::Occupied(mut entry) => {
                *entry.get_mut() += coefficient;
                if entry.get().is_zero() {
                    entry.remove();
                }
            }
        }
    }
}

impl FromIterator<(Monomial, Rational)> for Polynomial {
    fn from_iter<I: IntoIterator<Item = (Monomial, Rational)>>(summands: I) -> Polynomial {
        let mut sum = Polynomial::default();
        summands.into_iter().for_each(|(monomial, coefficient)| sum.add_summand(monomial, coefficient));
        sum
    }
}

impl Add for &Polynomial {
    type Output = Polynomial;

    fn add(self, other: &Polynomial) -> Polynomial {
        let mut sum = self.clone();
        other
            .summands()
            .for_each(|(monomial, coefficient)| sum.add_summand(monomial.clone(), coefficient.clone()));
        sum
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;

    fn neg(self) -> Polynomial {
        self.scaled(&Rational::NEG_ONE)
    }
}

impl Sub for &Polynomial {
    type Output = Polynomial;

    fn sub(self, other: &Polynomial) -> Polynomial {
        self + &-other
    }
}

impl Mul for &Polynomial {
    type Output = Polynomial;

    fn mul(self, other: &Polynomial) -> Polynomial {
        self.summands().flat_map(|(m, c)| other.summands().map(move |(n, d)| (m.times(n), c * d))).collect()
    }
}

impl Monomial {
    pub fn of(variables: impl IntoIterator<Item = u32>) -> Monomial {
        let mut variables: SmallVec<[u32; 4]> = variables.into_iter().collect();
        variables.sort_unstable_by(|a, b| b.cmp(a));
        Monomial(variables)
    }

    pub fn variables(&self) -> &[u32] {
        &self.0
    }

    pub fn degree(&self) -> usize {
        self.0.len()
    }

    pub fn times(&self, other: &Monomial) -> Monomial {
        Monomial::of(self.0.iter().chain(&other.0).copied())
    }

    pub fn divided_by(&self, divisor: &Monomial) -> Option<Monomial> {
        let mut rest = self.0.clone();
        for variable in &divisor.0 {
            rest.remove(rest.iter().position(|other| other == variable)?);
        }
        Some(Monomial(rest))
    }
}

impl Ord for Monomial {
    fn cmp(&self, other: &Monomial) -> Ordering {
        (self.0.len(), &self.0).cmp(&(other.0.len(), &other.0))
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Monomial) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
