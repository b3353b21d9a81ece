//! Elimination by equalities: polynomials known to be zero, used as rewrite rules.
//!
//! An equation that can be solved for a variable replaces that variable. Any other replaces its leading
//! monomial. No critical pairs are formed, so this is weaker than a Gröbner basis: a remainder that is not
//! zero proves nothing.

use rustc_hash::FxHashSet;
use symeval_term::{Monomial, Polynomial, Rational, word};

const MOST_STEPS: usize = 2_000;
const MOST_SUMMANDS: usize = 1_000;
const MOST_RULES: usize = 64;

/// Where the coefficients live.
#[derive(Clone, Copy)]
pub(crate) enum Ring<'a> {
    Rationals,
    /// Integers modulo `2^width`. The flags are variables that are 0 or 1, and so equal their squares.
    Wrapping {
        width: u32,
        flags: &'a FxHashSet<u32>,
    },
}

pub(crate) struct Rules<'a> {
    ring: Ring<'a>,
    /// Each polynomial after the monomial that it replaces.
    rules: Vec<(Monomial, Polynomial)>,
}

impl<'a> Rules<'a> {
    pub fn new(ring: Ring<'a>) -> Rules<'a> {
        Rules { ring, rules: Vec::new() }
    }

    /// Learns that a polynomial is zero. False if the rules show that it is another constant.
    pub fn add(&mut self, zero: Polynomial) -> bool {
        let mut pending = vec![zero];
        for _ in 0..MOST_RULES {
            let Some(zero) = pending.pop().filter(|_| self.rules.len() < MOST_RULES) else { break };
            let zero = self.reduce(zero);
            match self.head(&zero) {
                Some(head) if head.degree() == 0 => return false,
                Some(head) => {
                    let is_stale = |(_, old): &mut (Monomial, Polynomial)| {
                        head.degree() == 1
                            && old.summands().any(|(monomial, _)| monomial.divided_by(&head).is_some())
                    };
                    pending.extend(self.rules.extract_if(.., is_stale).map(|(_, old)| old));
                    self.rules.push((head, zero));
                }
                None => {}
            }
        }
        true
    }

    /// A polynomial with the same value wherever the rules hold.
    pub fn reduce(&self, mut polynomial: Polynomial) -> Polynomial {
        for _ in 0..MOST_STEPS {
            let multiple = polynomial.summands().rev().find_map(|(monomial, coefficient)| {
                self.rules.iter().find_map(|(head, zero)| {
                    let rest = monomial.divided_by(head)?;
                    Some(
                        zero * &Polynomial::single(
                            rest,
                            -self.ring.divide(coefficient, &zero.coefficient(head))?,
                        ),
                    )
                })
            });
            match multiple {
                Some(multiple) if polynomial.summands().len() <= MOST_SUMMANDS => {
                    for (monomial, coefficient) in multiple.summands() {
                        self.ring.add_summand(&mut polynomial, monomial, coefficient);
                    }
                }
                _ => break,
            }
        }
        polynomial
    }

    fn head(&self, zero: &Polynomial) -> Option<Monomial> {
        let is_solvable = |&(monomial, coefficient): &(&Monomial, &Rational)| {
            monomial.degree() == 1
                && self.ring.divide(&Rational::ONE, coefficient).is_some()
                && zero.summands().filter(|(other, _)| other.divided_by(monomial).is_some()).count() == 1
        };
        zero.summands().rev().find(is_solvable).or(zero.leading()).map(|(monomial, _)| monomial.clone())
    }
}

impl Ring<'_> {
    /// The canonical form: coefficients are the signed representatives, and no flag is squared.
    pub fn normalise(self, polynomial: &Polynomial) -> Polynomial {
        let mut result = Polynomial::default();
        polynomial
            .summands()
            .for_each(|(monomial, coefficient)| self.add_summand(&mut result, monomial, coefficient));
        result
    }

    fn add_summand(self, sum: &mut Polynomial, monomial: &Monomial, coefficient: &Rational) {
        let Ring::Wrapping { width, flags } = self else {
            return sum.add_summand(monomial.clone(), coefficient.clone());
        };
        let mut variables = monomial.variables().to_vec();
        variables.dedup_by(|a, b| a == b && flags.contains(a));
        let monomial = Monomial::of(variables);
        let old = sum.coefficient(&monomial);
        let new = word::signed(word::wrap((&old + coefficient).numerator(), width), width);
        sum.add_summand(monomial, Rational::from(new) - old);
    }

    /// Some `q` with `q * b = a`.
    fn divide(self, a: &Rational, b: &Rational) -> Option<Rational> {
        let quotient = a / b;
        match self {
            Ring::Wrapping { width, .. } if !quotient.is_int() => {
                let [a, b] = [a, b].map(|value| word::wrap(value.numerator(), width));
                let zeros = b.trailing_zeros();
                (a.trailing_zeros() >= zeros)
                    .then(|| (a >> zeros).wrapping_mul(word::inverse(b >> zeros, width)).into())
            }
            _ => Some(quotient),
        }
    }
}
