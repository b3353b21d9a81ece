//! What ties a variable to its operands, and when two accesses meet.
//!
//! An axiom holds whatever the operands are, so it may be assumed of an iteration that never runs.

use symeval_term::{Node, NumberOp, Polynomial, Rational, Sort, Term};

use super::{Algebra, Op, stride_of, whole};

/// The bytes that an access touches. With no size, all from the offset up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub row: Term,
    pub offset: Term,
    pub size: Option<Term>,
}

#[derive(Default)]
pub(crate) struct Axioms {
    pub needed: Vec<Term>,
    /// For when a model breaks them.
    pub spare: Vec<Term>,
    /// The same, but not linear.
    pub exact: Vec<Term>,
}

impl Span {
    pub fn map(self, mut change: impl FnMut(Term) -> Term) -> Span {
        Span { row: change(self.row), offset: change(self.offset), size: self.size.map(change) }
    }
}

impl Algebra {
    pub fn axioms(&mut self, variable: Term) -> Axioms {
        let mut axioms = Axioms::default();
        let range = self.symbols[&variable].range;
        axioms.needed.extend(range.map(|range| self.between(variable, range)));
        let Some((op, operands)) = self.applied(variable).map(|(op, operands)| (op, operands.to_vec()))
        else {
            return axioms;
        };
        match (op, &operands[..], range) {
            (Op::Wrap, &[value], Some((low, high))) => {
                let modulus = high - low + 1;
                for turns in [0, -1, 1] {
                    let wrapped = self.plus(value, turns * modulus);
                    let (fits, same) = (self.between(wrapped, (low, high)), self.equal(variable, wrapped));
                    axioms.needed.push(self.terms.implies(fits, same));
                }
                let (above, divisor) = (self.plus(value, -low), self.number(modulus));
                let turns = self.apply(Op::Floor, &[above, divisor], None);
                let lost = self.times(turns, -modulus);
                let wrapped = self.add(value, lost);
                axioms.spare.push(self.equal(variable, wrapped));
            }
            (Op::Floor | Op::Quotient, &[dividend, divisor], _) => {
                let (multiple, zero) = (self.multiply(variable, divisor), self.number(0));
                let rest = self.subtract(dividend, multiple);
                let (is_up, opposite) = (self.less(zero, divisor), self.times(divisor, -1));
                let size = self.choose(is_up, divisor, opposite);
                let is_down = if op == Op::Floor { Term::FALSE } else { self.less(dividend, zero) };
                let turned = self.times(rest, -1);
                let rest = self.choose(is_down, turned, rest);
                let inside = [self.at_most(zero, rest), self.less(rest, size)];
                let (inside, is_undefined) = (self.terms.all(inside), self.equal(divisor, zero));
                axioms.needed.push(self.terms.or(is_undefined, inside));
            }
            (Op::Product, &[first, ref rest @ ..], _) => {
                let one = self.number(1);
                let second = rest.iter().fold(one, |product, &factor| self.multiply(product, factor));
                let [product, a, b] = [variable, first, second].map(|term| (*self.polynomial(term)).clone());
                axioms.spare.push(self.signs_agree(&product, &a, &b, Algebra::is_zero));
                let product = self.terms.arithmetic(NumberOp::Mul, first, second);
                axioms.exact.push(self.terms.eq(variable, product));
            }
            _ => {}
        }
        axioms
    }

    /// Equal subscripts give equal elements. Nothing for two variables that are not of one function.
    pub fn congruence(&mut self, a: Term, b: Term) -> Option<Term> {
        let ((op, left), (other, right)) = (self.applied(a)?, self.applied(b)?);
        let is_alike =
            op == other && left.len() == right.len() && self.symbols[&a].range == self.symbols[&b].range;
        (is_alike && !matches!(op, Op::Wrap | Op::Floor)).then_some(())?;
        let pairs: Vec<(Term, Term)> = left.iter().copied().zip(right.iter().copied()).collect();
        let equal: Vec<Term> = pairs.into_iter().map(|(a, b)| self.equal(a, b)).collect();
        let (premise, conclusion) = (self.terms.all(equal), self.equal(a, b));
        (premise != Term::FALSE).then(|| self.terms.implies(premise, conclusion))
    }

    /// The subscript constraint: two spans of one object share a byte.
    pub fn overlap(&mut self, a: Span, b: Span) -> Term {
        let rows = self.difference(a.row, b.row);
        let (same_row, gap) = (self.vanishes(&rows), self.difference(a.offset, b.offset));
        let size = |span: Span| span.size.and_then(|size| self.constant(size));
        let stride = stride_of(&gap);
        let shared = match (size(a), size(b), whole(&gap.constant_part())) {
            (Some(first), Some(second), Some(constant)) if (first + second - 2) / stride < 4 => {
                let lowest = (constant + first - 1).rem_euclid(stride) - first + 1;
                let gaps = (0..).map(|steps| lowest + steps * stride).take_while(|&bytes| bytes < second);
                let cases: Vec<Term> =
                    gaps.map(|bytes| self.vanishes(&(&gap - &Polynomial::constant(bytes)))).collect();
                self.terms.any(cases)
            }
            _ => {
                let sides = [(a, b), (b, a)].map(|(one, other)| {
                    other.size.map_or(Term::TRUE, |size| {
                        let end = self.add(other.offset, size);
                        let sides = [self.less(one.offset, end), self.less(other.offset, end)];
                        self.terms.all(sides)
                    })
                });
                self.terms.all(sides)
            }
        };
        self.terms.and(same_row, shared)
    }

    /// Every byte of `inner` is in `outer`.
    pub fn covers(&mut self, outer: Span, inner: Span) -> Term {
        let (Some(room), Some(size)) = (outer.size, inner.size) else { return Term::FALSE };
        let (limit, end) = (self.add(outer.offset, room), self.add(inner.offset, size));
        let sides = [
            self.equal(outer.row, inner.row),
            self.at_most(outer.offset, inner.offset),
            self.at_most(end, limit),
        ];
        self.terms.all(sides)
    }

    /// The classical GCD test, on the equations among these conditions. Each unknown with a coefficient of one is
    /// eliminated, which shows clashes of parity that a search would take very long over.
    pub fn has_no_solution(&mut self, conditions: &[Term]) -> bool {
        let mut equations = Vec::new();
        for &condition in conditions {
            if let Node::Eq(a, b) = self.terms.node(condition)
                && self.terms.sort(a) == Sort::Int
            {
                equations.push(self.difference(a, b));
            }
        }
        while let Some(equation) = equations.pop() {
            let equation = equation.scaled(&(Rational::ONE / Rational::from(stride_of(&equation))));
            if !equation.constant_part().is_int()
                || equation.as_constant().is_some_and(|rest| !rest.is_zero())
            {
                return true;
            }
            let unit = equation.summands().find(|(monomial, factor)| {
                monomial.degree() > 0 && whole(factor).is_some_and(|factor| factor.abs() == 1)
            });
            for (other, (monomial, sign)) in equations.iter_mut().zip(unit.into_iter().cycle()) {
                *other = &*other - &equation.scaled(&(other.coefficient(monomial) * sign));
            }
        }
        false
    }

    /// That a polynomial is zero, with what follows for its factors. This takes `i + n * j` apart into its
    /// two subscripts: a multiple of `n` is zero or at least as large as `n`.
    fn vanishes(&mut self, polynomial: &Polynomial) -> Term {
        let plain = self.is_zero(polynomial);
        let products = polynomial.summands().filter(|(monomial, _)| monomial.degree() > 1);
        let factors: Vec<Term> = products.flat_map(|(monomial, _)| self.factors(monomial)).collect();
        let rarity = |atom: Term| factors.iter().filter(|&&other| other != atom).count();
        let Some(extent) = factors.iter().copied().min_by_key(|&atom| (self.depth(atom), rarity(atom)))
        else {
            return plain;
        };
        let (multiple, rest) = self.split(polynomial, extent);
        let extent = self.polynomial(extent);
        let parts = self.signs_agree(&-&rest, &extent, &multiple, Algebra::vanishes);
        self.terms.and(plain, parts)
    }

    /// The linear consequences of `product = a * b`.
    fn signs_agree(
        &mut self,
        product: &Polynomial,
        a: &Polynomial,
        b: &Polynomial,
        is_zero: fn(&mut Algebra, &Polynomial) -> Term,
    ) -> Term {
        let either = [self.is_zero(a), is_zero(self, b)];
        let (either, nothing) = (self.terms.any(either), is_zero(self, product));
        let mut cases = vec![self.terms.and(either, nothing)];
        let constant = whole(&b.constant_part()).map_or(1, i128::unsigned_abs);
        let least = Rational::from(symeval_term::word::gcd(stride_of(b) as u128, constant));
        for (first, second) in [(1, 1), (1, -1), (-1, 1), (-1, -1)] {
            let (a, b) = (a.scaled(&first.into()), b.scaled(&second.into()));
            let surplus = &product.scaled(&(first * second).into()) - &a.scaled(&least);
            let one = Polynomial::constant(1);
            let parts = [&a - &one, &b - &one, surplus].map(|slack| self.is_not_negative(&slack));
            cases.push(self.terms.all(parts));
        }
        self.terms.any(cases)
    }
}
