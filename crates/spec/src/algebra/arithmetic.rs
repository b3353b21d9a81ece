//! Builds numbers, and takes polynomials apart.

use std::ops::{Add, Mul, Neg, Sub};

use symeval_term::{BitOp, Monomial, Polynomial, Rational, length_of};

use super::{Datum, Expr, IntType, Node, Op, Sort, compute};

/// A product with more summands than this is not multiplied out.
const MOST_SUMMANDS: usize = 120;
const MOST_DEGREE: usize = 24;
/// A constant with more bits than this reads better as the formula that gives it.
const LONGEST_CONSTANT: usize = 512;

impl From<Rational> for Expr {
    fn from(number: Rational) -> Expr {
        Polynomial::constant(number).into()
    }
}

impl From<i128> for Expr {
    fn from(number: i128) -> Expr {
        Rational::from(number).into()
    }
}

impl From<Polynomial> for Expr {
    fn from(sum: Polynomial) -> Expr {
        match sum.leading() {
            Some((atoms, factor)) if sum.summands().len() == 1 && factor.is_one() && atoms.degree() == 1 => {
                Expr::numbered(atoms.variables()[0])
            }
            _ => Expr::verbatim(Node::Polynomial(sum)),
        }
    }
}

impl<T: Into<Expr>> Add<T> for Expr {
    type Output = Expr;

    fn add(self, other: T) -> Expr {
        (&self.polynomial() + &other.into().polynomial()).into()
    }
}

impl<T: Into<Expr>> Sub<T> for Expr {
    type Output = Expr;

    fn sub(self, other: T) -> Expr {
        (&self.polynomial() - &other.into().polynomial()).into()
    }
}

impl<T: Into<Expr>> Mul<T> for Expr {
    type Output = Expr;

    fn mul(self, other: T) -> Expr {
        let sides = [self, other.into()];
        let [a, b] = sides.map(Expr::polynomial);
        let is_large =
            a.summands().len() * b.summands().len() > MOST_SUMMANDS || a.degree() + b.degree() > MOST_DEGREE;
        if is_large && a.degree().min(b.degree()) > 0 {
            let [a, b] = sides.map(|side| Expr::apply(Op::Group, &[side]).polynomial());
            return (&a * &b).into();
        }
        (&a * &b).into()
    }
}

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        (-&self.polynomial()).into()
    }
}

impl std::iter::Sum for Expr {
    fn sum<I: Iterator<Item = Expr>>(parts: I) -> Expr {
        parts.fold(Polynomial::default(), |sum, part| &sum + &part.polynomial()).into()
    }
}

impl Expr {
    /// Applies an operation, and rewrites what is plain without any context.
    pub fn apply(op: Op, operands: &[Expr]) -> Expr {
        let constants: Option<Vec<Datum>> = operands.iter().map(|&operand| Datum::of(operand)).collect();
        let is_short =
            |result: &Datum| result.number().is_none_or(|number| length_of(number) <= LONGEST_CONSTANT);
        if let Some(result) = constants.and_then(|constants| compute(op, &constants)).filter(is_short) {
            return result.expr();
        }
        let rewritten = match (op, operands) {
            (Op::Not, &[a]) => Some(!a),
            (Op::And, _) => Some(Expr::all(operands.iter().copied())),
            (Op::Ite, &[condition, a, b]) => Some(condition.choose(a, b)),
            (Op::AtLeastZero, &[a]) => Some(a.at_least(0)),
            (Op::IsZero, &[a]) => Some(a.equals(0)),
            (Op::Fits(ty), &[a]) => a.plainly_fits(ty).then(|| true.into()),
            (Op::IsSet, &[a]) => a.plainly_set(),
            (Op::Quotient | Op::FloorQuotient, &[a, b]) => divide(op, a, b),
            (Op::Wrap(ty), &[a]) => wrap(ty, a),
            (Op::Bit(op), &[a, b]) => bitwise(op, a, b),
            (Op::Power, &[base, exponent]) => power(base, exponent),
            (Op::Abs, &[a]) if a.is_plainly_natural() => Some(a),
            (Op::Abs, &[a]) if a.leads_with_minus() => Some((-a).abs()),
            (Op::Max, &[a, b]) if a == -b => Some(a.abs()),
            (Op::Min | Op::Max, &[a, b]) => match (a - b).as_number() {
                Some(gap) => Some(if (gap > Rational::ZERO) == (op == Op::Max) { a } else { b }),
                None if a > b => Some(Expr::apply(op, &[b, a])),
                None => flattened(op, a, b).or(flattened(op, b, a)),
            },
            (Op::Cell(kind), &[array, offset]) if let Some(Op::Unknown(gap, _)) = array.op() => {
                Some(Expr::apply(Op::Unknown(gap, kind), &[vec![offset], array.node().parts()].concat()))
            }
            (Op::Group, &[a]) if !matches!(*a.node(), Node::Polynomial(_)) => Some(a),
            _ => None,
        };
        rewritten.unwrap_or_else(|| Expr::verbatim(Node::Apply(op, operands.to_vec())))
    }

    pub fn polynomial(self) -> Polynomial {
        if let Node::Polynomial(sum) = &*self.node() { sum.clone() } else { Polynomial::variable(self.0) }
    }

    /// Each summand's coefficient and factors. The constant is first.
    pub fn summands(self) -> Vec<(Rational, Vec<Expr>)> {
        let atoms = |atoms: &Monomial| atoms.variables().iter().map(|&atom| Expr::numbered(atom)).collect();
        self.polynomial().summands().map(|(monomial, factor)| (factor.clone(), atoms(monomial))).collect()
    }

    pub fn product(factor: Rational, atoms: impl IntoIterator<Item = Expr>) -> Expr {
        atoms.into_iter().fold(factor.into(), |product, atom| product * atom)
    }

    /// What its polynomial is made of.
    pub fn atoms(self) -> Vec<Expr> {
        let mut atoms: Vec<Expr> = self.summands().into_iter().flat_map(|summand| summand.1).collect();
        atoms.sort_unstable();
        atoms.dedup();
        atoms
    }

    /// The `a` and `b` for which this is `a * atom + b`, if it is linear in that atom.
    pub fn split(self, atom: Expr) -> Option<(Expr, Expr)> {
        let (one, mut parts) = (Monomial::of([atom.0]), [Polynomial::default(), Polynomial::default()]);
        for (atoms, factor) in self.polynomial().summands() {
            match atoms.divided_by(&one) {
                Some(rest) if rest.variables().contains(&atom.0) => return None,
                Some(rest) => parts[0].add_summand(rest, factor.clone()),
                None => parts[1].add_summand(atoms.clone(), factor.clone()),
            }
        }
        let [a, b] = parts.map(Expr::from);
        Some((a, b))
    }

    /// The same for a symbol, on which neither part depends.
    pub fn affine(self, symbol: Expr) -> Option<(Expr, Expr)> {
        self.split(symbol).filter(|(a, b)| !a.mentions(symbol) && !b.mentions(symbol))
    }

    /// The quotient, with whole coefficients, and the remainder of a division of polynomials.
    pub fn divide_polynomial(self, divisor: Expr) -> (Expr, Expr) {
        let (mut rest, divisor, mut quotient) =
            (self.polynomial(), divisor.polynomial(), Polynomial::default());
        let Some((lead, lead_factor)) = divisor.leading() else { return (0.into(), self) };
        while let Some(part) = {
            let mut parts = rest.summands().rev().filter(|(_, factor)| (*factor / lead_factor).is_int());
            parts.find_map(|(atoms, factor)| {
                Some(Polynomial::single(atoms.divided_by(lead)?, factor / lead_factor))
            })
        } {
            rest = &rest - &(&part * &divisor);
            quotient = &quotient + &part;
        }
        (quotient.into(), rest.into())
    }

    pub fn divide_exactly(self, divisor: Expr) -> Option<Expr> {
        let (quotient, rest) = self.divide_polynomial(divisor);
        (rest.is(0) && quotient.sort() == Sort::Integer).then_some(quotient)
    }

    /// A modulus and what this leaves when divided by it. The modulus of a constant is 0.
    pub fn congruence(self) -> (i128, i128) {
        let whole = |number: &Rational| i128::try_from(number.numerator()).ok();
        let sum = self.polynomial();
        let factors: Option<Vec<i128>> =
            sum.summands().filter(|part| part.0.degree() > 0).map(|part| whole(part.1)).collect();
        match (factors, whole(&sum.constant_part())) {
            (Some(factors), Some(constant)) if self.sort() == Sort::Integer => {
                let modulus = factors.into_iter().fold(0, gcd);
                (modulus, constant.checked_rem_euclid(modulus).unwrap_or(constant))
            }
            _ => (1, 0),
        }
    }

    pub fn is(self, number: i128) -> bool {
        self.as_integer() == Some(number)
    }

    pub fn leads_with_minus(self) -> bool {
        self.polynomial().leading().is_some_and(|(_, factor)| *factor < Rational::ZERO)
    }

    pub fn over(self, divisor: Expr) -> Expr {
        self * Expr::apply(Op::Reciprocal, &[divisor])
    }

    pub fn quotient(self, divisor: impl Into<Expr>) -> Expr {
        Expr::apply(Op::Quotient, &[self, divisor.into()])
    }

    pub fn floor_quotient(self, divisor: impl Into<Expr>) -> Expr {
        Expr::apply(Op::FloorQuotient, &[self, divisor.into()])
    }

    pub fn wrapped(self, ty: IntType) -> Expr {
        Expr::apply(Op::Wrap(ty), &[self])
    }

    pub fn power(self, exponent: Expr) -> Expr {
        Expr::apply(Op::Power, &[self, exponent])
    }

    pub fn abs(self) -> Expr {
        Expr::apply(Op::Abs, &[self])
    }

    /// The greater of the two if `greatest`, and otherwise the lesser.
    pub fn extreme(self, other: impl Into<Expr>, greatest: bool) -> Expr {
        Expr::apply(if greatest { Op::Max } else { Op::Min }, &[self, other.into()])
    }

    /// A count that gives the same range, which is empty for anything below one.
    pub fn as_count(self) -> Expr {
        match (self.applied(Op::Max), self.applied(Op::Min)) {
            (Some([a, b] | [b, a]), _) if a.as_integer().is_some_and(|a| a <= 0) => b.as_count(),
            (_, Some([a, b])) => a.as_count().extreme(b.as_count(), false),
            _ => self,
        }
    }

    /// A number with the same low `bits`, without the wraps that cannot change those.
    pub fn unwrapped(self, bits: u32) -> Expr {
        match &*self.node() {
            Node::Apply(Op::Wrap(ty), operands) if ty.bits >= bits => operands[0].unwrapped(bits),
            Node::Apply(Op::Ite, parts) if self.size() < 200 => {
                parts[0].choose(parts[1].unwrapped(bits), parts[2].unwrapped(bits))
            }
            Node::Polynomial(_) if self.sort() == Sort::Integer => self.rebuilt(|atom| atom.unwrapped(bits)),
            _ => self,
        }
    }
}

pub fn gcd(a: i128, b: i128) -> i128 {
    symeval_term::word::gcd(a.unsigned_abs(), b.unsigned_abs()) as i128
}

/// Of a constant and an extreme that has another.
fn flattened(op: Op, constant: Expr, other: Expr) -> Option<Expr> {
    constant.as_number()?;
    if op == Op::Max && constant.is(0) && other.as_count() != other {
        return Some(other.as_count().extreme(0, true));
    }
    let [a, b] = other.applied(op)?;
    let (inner, rest) = if a.as_number().is_some() { (a, b) } else { b.as_number().map(|_| (b, a))? };
    Some(Expr::apply(op, &[Expr::apply(op, &[constant, inner]), rest]))
}

fn divide(op: Op, a: Expr, b: Expr) -> Option<Expr> {
    let divisor = b.as_number().filter(|divisor| !divisor.is_zero())?;
    if let Some(exact) = a.divide_exactly(b) {
        return Some(exact);
    } else if divisor < Rational::ZERO {
        return Some(if op == Op::Quotient { -a.quotient(-b) } else { (-a).floor_quotient(-b) });
    } else if let Some([inner, first]) = a.applied(op)
        && divisor.is_int()
        && first.as_integer().is_some_and(|first| first > 0)
    {
        return Some(Expr::apply(op, &[inner, first * b]));
    } else if op == Op::Quotient || a.sort() != Sort::Integer || !divisor.is_int() {
        return None;
    }
    // Whole multiples of the divisor come out, and leave a constant below it.
    let (whole, rest) = a.divide_polynomial(b);
    let carried = Expr::from(Rational::from((rest.polynomial().constant_part() / divisor).floor()));
    (!whole.is(0) || !carried.is(0)).then(|| whole + carried + (rest - carried * b).floor_quotient(b))
}

fn wrap(ty: IntType, a: Expr) -> Option<Expr> {
    if a.plainly_fits(ty) {
        return Some(a);
    } else if let Some([condition, then, otherwise]) = a.applied(Op::Ite)
        && then.as_number().or(otherwise.as_number()).is_some()
    {
        return Some(condition.choose(then.wrapped(ty), otherwise.wrapped(ty)));
    }
    let bare = a.unwrapped(ty.bits);
    (bare != a).then(|| bare.wrapped(ty))
}

fn bitwise(op: BitOp, a: Expr, b: Expr) -> Option<Expr> {
    let (a, b) = if a.as_number().is_some() { (b, a) } else { (a, b) };
    if let Some((p, q)) = a.as_flag().zip(b.as_flag()) {
        let holds = match op {
            BitOp::And => p & q,
            BitOp::Or => p | q,
            _ => p.choose(!q, q),
        };
        return Some(holds.flag());
    }
    let mask =
        b.as_integer().and_then(|mask| u128::try_from(mask).ok()).filter(|mask| (mask + 1).is_power_of_two());
    match op {
        BitOp::And if b.is(0) => Some(b),
        _ if b.is(0) => Some(a),
        BitOp::And if b.is(-1) => Some(a),
        BitOp::Or if b.is(-1) => Some(b),
        BitOp::Xor if b.is(-1) => Some(-a - 1),
        BitOp::Xor if a == b => Some(0.into()),
        _ if a == b => Some(a),
        BitOp::And if let Some(mask) = mask => {
            Some(a.wrapped(IntType { bits: mask.count_ones(), signed: false }))
        }
        _ => Some(Expr::verbatim(Node::Apply(
            Op::Bit(op),
            if b.as_number().is_none() && a > b { vec![b, a] } else { vec![a, b] },
        ))),
    }
}

fn power(base: Expr, exponent: Expr) -> Option<Expr> {
    match exponent.as_integer() {
        Some(count @ 0..=4) => Some(Expr::product(Rational::ONE, std::iter::repeat_n(base, count as usize))),
        _ => base.is(1).then_some(base),
    }
}
