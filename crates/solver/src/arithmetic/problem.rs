//! Constraints over integers and rationals, in conjunctive normal form.
//!
//! A variable is an unknown, a monomial of unknowns, or a linear form of those. Forms are scaled to coprime
//! whole coefficients, so constraints that are multiples of each other bound the same variable, equal
//! products are one variable, and rounding a bound on an integer form is the GCD test.

use super::bound::{Interval, Side, Value};
use super::simplex::{Linear, Var};
use dashu_int::ops::{Gcd, UnsignedAbs};
use rustc_hash::FxHashMap;
use symeval_term::{Monomial, Polynomial, Rational};

#[derive(Default)]
pub(super) struct Problem {
    pub variables: Vec<Variable>,
    /// Each is a disjunction: one of Dillon's AND-constraints if it has one atom, or else an OR-group.
    pub clauses: Vec<Vec<Atom>>,
    /// Products of two variables that are linear in the monomials; see `relaxation`.
    pub pairs: Vec<Pair>,
    by_polynomial: FxHashMap<Polynomial, Var>,
}

pub(super) struct Variable {
    pub integer: bool,
    /// Over the unknowns.
    pub polynomial: Polynomial,
    pub definition: Definition,
}

pub(super) enum Definition {
    Unknown,
    Product(Var, Var),
    Sum(Linear),
}

pub(super) struct Pair {
    pub factors: [Var; 2],
    pub product: Linear,
}

/// A variable within bounds: one for an inequality, two for an equation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Atom {
    pub var: Var,
    pub bounds: [Option<Value>; 2],
}

/// A disjunction of atoms, or `None` for one that always holds.
pub(super) type Either = Option<Vec<Atom>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sign {
    Negative,
    NotPositive,
    Zero,
    NotNegative,
    Positive,
}

impl Problem {
    pub fn unknown(&mut self, integer: bool, within: &Interval) -> Polynomial {
        let polynomial = Polynomial::variable(self.variables.len() as Var);
        self.add(polynomial.clone(), integer, Definition::Unknown);
        self.confine(&polynomial, within);
        polynomial
    }

    /// The condition that a polynomial has this sign.
    pub fn has_sign(&mut self, polynomial: &Polynomial, sign: Sign) -> Either {
        let constant = polynomial.constant_part();
        let Some((var, scale)) = self.form(polynomial) else {
            let holds = match sign {
                Sign::Negative => constant < Rational::ZERO,
                Sign::NotPositive => constant <= Rational::ZERO,
                Sign::Zero => constant.is_zero(),
                Sign::NotNegative => constant >= Rational::ZERO,
                Sign::Positive => constant > Rational::ZERO,
            };
            return (!holds).then(Vec::new);
        };
        let root = -constant / &scale;
        let (sides, strict) = match sign {
            Sign::Zero => (&Side::BOTH[..], false),
            Sign::NotNegative | Sign::Positive => (&Side::BOTH[..1], sign == Sign::Positive),
            Sign::NotPositive | Sign::Negative => (&Side::BOTH[1..], sign == Sign::Negative),
        };
        let mut atom = Atom { var, bounds: [None, None] };
        for side in sides.iter().map(|side| side.times(&scale)) {
            let value = if strict { Value::short_of(root.clone(), side) } else { root.clone().into() };
            atom.bounds[side as usize] = Some(if self.is_integer(var) { value.rounded(side) } else { value });
        }
        Some(if atom.is_empty() { vec![] } else { vec![atom] })
    }

    pub fn is_nonzero(&mut self, polynomial: &Polynomial) -> Either {
        any([self.has_sign(polynomial, Sign::Negative), self.has_sign(polynomial, Sign::Positive)])
    }

    /// Requires one of the alternatives.
    pub fn require(&mut self, alternatives: impl IntoIterator<Item = Either>) {
        self.clauses.extend(any(alternatives));
    }

    pub fn require_sign(&mut self, polynomial: &Polynomial, sign: Sign) {
        let condition = self.has_sign(polynomial, sign);
        self.require([condition]);
    }

    pub fn confine(&mut self, polynomial: &Polynomial, within: &Interval) {
        let from = |end: &Rational| polynomial - &Polynomial::constant(end.clone());
        if let Some(value) = within.single() {
            return self.require_sign(&from(value), Sign::Zero);
        }
        within.low.iter().for_each(|low| self.require_sign(&from(low), Sign::NotNegative));
        within.high.iter().for_each(|high| self.require_sign(&from(high), Sign::NotPositive));
    }

    /// A condition that implies all the parts: a flag that reifies their conjunction.
    pub fn all(&mut self, parts: impl IntoIterator<Item = Either>) -> Either {
        let mut parts: Vec<Vec<Atom>> = parts.into_iter().flatten().collect();
        if parts.iter().any(Vec::is_empty) {
            return Some(vec![]);
        } else if parts.len() <= 1 {
            return parts.pop();
        }
        let [off, on] = self.flag();
        parts.into_iter().for_each(|part| self.require([off.clone(), Some(part)]));
        on
    }

    /// The two values of a new Boolean, false first.
    pub fn flag(&mut self) -> [Either; 2] {
        let flag = self.unknown(true, &Interval::between(0, 1));
        [self.has_sign(&flag, Sign::NotPositive), self.has_sign(&flag, Sign::Positive)]
    }

    /// The variable and the scale for which the polynomial is `scale * variable` plus its constant.
    pub fn form(&mut self, polynomial: &Polynomial) -> Option<(Var, Rational)> {
        let summands = polynomial.summands().filter(|(monomial, _)| monomial.degree() > 0);
        let common = |a: Rational, b: Rational| {
            let denominator = a.denominator() / a.denominator().gcd(b.denominator()) * b.denominator();
            Rational::from_parts(a.numerator().gcd(b.numerator()).into(), denominator)
        };
        let size =
            |c: &Rational| Rational::from_parts(c.numerator().unsigned_abs().into(), c.denominator().clone());
        let scale = summands.clone().map(|(_, coefficient)| size(coefficient)).reduce(common)?;
        let scale = if *polynomial.leading()?.1 < Rational::ZERO { -scale } else { scale };
        let form: Polynomial =
            summands.map(|(monomial, coefficient)| (monomial.clone(), coefficient / &scale)).collect();
        if let Some(&var) = self.by_polynomial.get(&form) {
            return Some((var, scale));
        }
        let sum = self.linear(&form);
        let integer = sum.iter().all(|&(var, _)| self.is_integer(var));
        Some((
            if let [(only, _)] = sum[..] { only } else { self.add(form, integer, Definition::Sum(sum)) },
            scale,
        ))
    }

    /// A polynomial with no constant as a sum of monomial variables, which are made as needed.
    pub fn linear(&mut self, polynomial: &Polynomial) -> Linear {
        let mut sum: Linear =
            polynomial.summands().map(|(monomial, c)| (self.monomial(monomial), c.clone())).collect();
        sum.sort_unstable_by_key(|&(var, _)| var);
        sum
    }

    pub fn has_monomial(&self, monomial: &Monomial) -> bool {
        self.by_polynomial.contains_key(&Polynomial::single(monomial.clone(), Rational::ONE))
    }

    pub fn is_integer(&self, var: Var) -> bool {
        self.variables.get(var as usize).is_some_and(|variable| variable.integer)
    }

    pub fn all_variables(&self) -> impl Iterator<Item = (Var, &Variable)> {
        (0..).zip(&self.variables)
    }

    pub fn products(&self) -> impl Iterator<Item = (Var, Var, Var)> {
        self.all_variables().filter_map(|(var, variable)| match variable.definition {
            Definition::Product(left, right) => Some((var, left, right)),
            _ => None,
        })
    }

    fn monomial(&mut self, monomial: &Monomial) -> Var {
        let polynomial = Polynomial::single(monomial.clone(), Rational::ONE);
        if let Some(&var) = self.by_polynomial.get(&polynomial) {
            return var;
        }
        let (&right, rest) = monomial.variables().split_first().expect("a monomial has a variable");
        let left = self.monomial(&Monomial::of(rest.iter().copied()));
        self.add(
            polynomial,
            self.is_integer(left) && self.is_integer(right),
            Definition::Product(left, right),
        )
    }

    fn add(&mut self, polynomial: Polynomial, integer: bool, definition: Definition) -> Var {
        let var = self.variables.len() as Var;
        self.by_polynomial.insert(polynomial.clone(), var);
        self.variables.push(Variable { integer, polynomial, definition });
        var
    }
}

pub(super) fn any(alternatives: impl IntoIterator<Item = Either>) -> Either {
    let mut atoms = Vec::new();
    for alternative in alternatives {
        for atom in alternative? {
            if !atoms.contains(&atom) {
                atoms.push(atom);
            }
        }
    }
    Some(atoms)
}

impl Atom {
    pub fn one_sided(var: Var, side: Side, value: Value) -> Atom {
        let mut bounds = [None, None];
        bounds[side as usize] = Some(value);
        Atom { var, bounds }
    }

    pub fn sides(&self) -> impl Iterator<Item = (Side, &Value)> {
        Side::BOTH.into_iter().zip(&self.bounds).filter_map(|(side, bound)| Some((side, bound.as_ref()?)))
    }

    pub fn allows(&self, value: &Value) -> bool {
        self.sides().all(|(side, bound)| !side.excludes(bound, value))
    }

    pub fn is_empty(&self) -> bool {
        matches!(&self.bounds, [Some(low), Some(high)] if low > high)
    }

    /// The opposite of an inequality. The store rounds it if the variable is an integer.
    pub fn negated(&self) -> Option<Atom> {
        let (side, bound) = self.sides().next().filter(|_| self.sides().count() == 1)?;
        let value = if bound.is_strict() {
            bound.real.clone().into()
        } else {
            Value::short_of(bound.real.clone(), side.opposite())
        };
        Some(Atom::one_sided(self.var, side.opposite(), value))
    }
}
