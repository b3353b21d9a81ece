//! Builds conditions, choices and addresses.

use std::ops::{BitAnd, BitOr, Not};

use symeval_term::{Integer, Polynomial, Rational};

use super::arithmetic::gcd;
use super::{Expr, Fold, Kind, Node, Op, Role, Sort};

/// No object is half as large as this. So the nodes of a list, or the rows behind an array of pointers, can be
/// one object in which each starts at a multiple of it.
pub const ROW: i128 = 1 << 48;

/// The row, and the offset in it.
pub fn row_of(offset: Expr) -> (Expr, Expr) {
    let (row, rest) = offset.divide_polynomial(ROW.into());
    let carried =
        Expr::from(Rational::from((rest.polynomial().constant_part() / Rational::from(ROW)).round()));
    (row + carried, rest - carried * ROW)
}

impl From<bool> for Expr {
    fn from(holds: bool) -> Expr {
        let truth = Expr::verbatim(Node::Apply(Op::And, Vec::new()));
        if holds { truth } else { !truth }
    }
}

impl Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        self.applied(Op::Not)
            .map_or_else(|| Expr::verbatim(Node::Apply(Op::Not, vec![self])), |[inner]| inner)
    }
}

impl BitAnd for Expr {
    type Output = Expr;

    fn bitand(self, other: Expr) -> Expr {
        Expr::all([self, other])
    }
}

impl BitOr for Expr {
    type Output = Expr;

    fn bitor(self, other: Expr) -> Expr {
        Expr::any([self, other])
    }
}

impl Expr {
    pub fn all(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        let mut parts: Vec<Expr> = conditions.into_iter().flat_map(Expr::conjuncts).collect();
        parts.sort_unstable();
        parts.dedup();
        let has = |part: &Expr| parts.binary_search(part).is_ok();
        let is_refuted =
            |part: &Expr| part.applied(Op::Not).is_some_and(|[inner]| inner.conjuncts().iter().all(has));
        match parts[..] {
            _ if parts.iter().any(is_refuted) => false.into(),
            [only] => only,
            _ => Expr::verbatim(Node::Apply(Op::And, parts)),
        }
    }

    pub fn any(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        !Expr::all(conditions.into_iter().map(Expr::not))
    }

    pub fn implies(self, conclusion: Expr) -> Expr {
        !self | conclusion
    }

    pub fn conjuncts(self) -> Vec<Expr> {
        if let Node::Apply(Op::And, parts) = &*self.node() { parts.clone() } else { vec![self] }
    }

    pub fn disjuncts(self) -> Vec<Expr> {
        (!self).conjuncts().into_iter().map(Expr::not).collect()
    }

    /// The conjunction of those of its conjuncts that pass a test.
    pub fn keeping(self, test: impl Fn(Expr) -> bool) -> Expr {
        Expr::all(self.conjuncts().into_iter().filter(|&part| test(part)))
    }

    pub fn as_truth(self) -> Option<bool> {
        match self.applied(Op::Not) {
            Some([inner]) => inner.applied::<0>(Op::And).map(|_| false),
            None => self.applied::<0>(Op::And).map(|_| true),
        }
    }

    pub fn is_true(self) -> bool {
        self.as_truth() == Some(true)
    }

    pub fn is_false(self) -> bool {
        self.as_truth() == Some(false)
    }

    /// One where this holds, and otherwise zero.
    pub fn flag(self) -> Expr {
        self.choose(1.into(), 0.into())
    }

    /// The condition whose flag this is.
    pub fn as_flag(self) -> Option<Expr> {
        match (self.as_integer(), self.applied(Op::Ite)) {
            (Some(value @ (0 | 1)), _) => Some((value == 1).into()),
            (_, Some([condition, a, b])) => Some(condition.choose(a.as_flag()?, b.as_flag()?)),
            _ => None,
        }
    }

    pub fn at_least(self, other: impl Into<Expr>) -> Expr {
        let (gap, is_whole) = primitive(self - other);
        let constant = gap.constant_part();
        if gap.degree() == 0 {
            return (constant >= Rational::ZERO).into();
        } else if !is_whole {
            return Expr::verbatim(Node::Apply(Op::AtLeastZero, vec![gap.into()]));
        }
        let gap = Expr::from(&gap + &Polynomial::constant(Rational::from(constant.floor()) - constant));
        match gap.leads_with_minus() {
            true => !Expr::verbatim(Node::Apply(Op::AtLeastZero, vec![-gap - 1])),
            false => Expr::verbatim(Node::Apply(Op::AtLeastZero, vec![gap])),
        }
    }

    pub fn below(self, other: impl Into<Expr>) -> Expr {
        !self.at_least(other)
    }

    /// From zero up to, but without, `end`.
    pub fn is_index_below(self, end: Expr) -> Expr {
        if end.is_infinity() { self.at_least(0) } else { self.at_least(0) & self.below(end) }
    }

    /// For numbers.
    pub fn equals(self, other: impl Into<Expr>) -> Expr {
        let (gap, is_whole) = primitive(self - other);
        if gap.degree() == 0 || is_whole && !gap.constant_part().is_int() {
            return (gap == Polynomial::default()).into();
        }
        let gap = Expr::from(gap);
        Expr::verbatim(Node::Apply(Op::IsZero, vec![if gap.leads_with_minus() { -gap } else { gap }]))
    }

    /// The number that is at least zero just where this comparison of integers holds.
    pub fn as_margin(self) -> Option<Expr> {
        let margin = match self.applied(Op::Not) {
            Some([inner]) => inner.applied(Op::AtLeastZero).map(|[gap]| -gap - 1),
            None => self.applied(Op::AtLeastZero).map(|[gap]| gap),
        };
        margin.filter(|margin| margin.sort() == Sort::Integer)
    }

    /// `then` where this holds, and `otherwise` elsewhere.
    pub fn choose(self, then: Expr, otherwise: Expr) -> Expr {
        let plain = |then, otherwise| Expr::verbatim(Node::Apply(Op::Ite, vec![self, then, otherwise]));
        match (self.as_truth(), self.applied(Op::Not)) {
            _ if then == otherwise => then,
            (Some(holds), _) => [otherwise, then][usize::from(holds)],
            (_, Some([condition])) => condition.choose(otherwise, then),
            _ if then.sort() == Sort::Truth => match (then.as_truth(), otherwise.as_truth()) {
                (Some(true), _) => self | otherwise,
                (_, Some(true)) => !self | then,
                _ => self & then | !self & otherwise,
            },
            _ if then.sort().is_number() => self.as_extreme(then, otherwise).unwrap_or_else(|| {
                // What both have comes out, so that a running total is a sum however it is guarded.
                let (a, b) = (then.polynomial(), otherwise.polynomial());
                let common = a
                    .summands()
                    .filter(|&(atoms, factor)| atoms.degree() > 0 && b.coefficient(atoms) == *factor);
                let common: Polynomial =
                    common.map(|(atoms, factor)| (atoms.clone(), factor.clone())).collect();
                let common = Expr::from(common);
                if common.is(0) {
                    plain(then, otherwise)
                } else {
                    common + self.choose(then - common, otherwise - common)
                }
            }),
            _ => match (then.applied(Op::Address), otherwise.applied(Op::Address)) {
                (Some([object, a]), Some([same, b])) if object == same => object.at(self.choose_offset(a, b)),
                _ => plain(then, otherwise),
            },
        }
    }

    /// A choice of offsets whose stride still shows.
    pub fn choose_offset(self, a: Expr, b: Expr) -> Expr {
        let ((row, inside), (other_row, other_inside)) = (row_of(a), row_of(b));
        if !row.is(0) || !other_row.is(0) {
            return self.choose(row, other_row) * ROW + self.choose_offset(inside, other_inside);
        }
        let ((first, residue), (second, other)) = (a.congruence(), b.congruence());
        let stride = gcd(gcd(first, second), residue - other).max(1);
        let reduce = |offset: Expr| (offset - residue % stride).floor_quotient(stride);
        self.choose(reduce(a), reduce(b)) * stride + residue % stride
    }

    /// A choice between the two sides of its own comparison.
    fn as_extreme(self, then: Expr, otherwise: Expr) -> Option<Expr> {
        self.applied::<1>(Op::AtLeastZero)?;
        // What a total gains reads better as a filter than as a maximum with zero.
        let is_gain = then.is(0)
            || otherwise.is(0)
            || then.atoms().iter().any(|atom| otherwise.atoms().contains(atom)) && then != -otherwise;
        (!is_gain && (then - otherwise).as_number().is_none()).then_some(())?;
        let picks = |a: Expr, b: Expr| self == a.at_least(b) || self == b.below(a);
        let greatest = picks(then, otherwise);
        (greatest || picks(otherwise, then)).then(|| then.extreme(otherwise, greatest))
    }

    pub fn infinity() -> Expr {
        Expr::apply(Op::Infinity, &[])
    }

    pub fn is_infinity(self) -> bool {
        self.op() == Some(Op::Infinity)
    }

    /// The address of an offset in this object.
    pub fn at(self, offset: impl Into<Expr>) -> Expr {
        Expr::apply(Op::Address, &[self, offset.into()])
    }

    /// What null points into.
    pub fn null_object() -> Expr {
        Expr::verbatim(Node::Symbol(Role::Object, 0, Kind::Everything))
    }

    pub fn null() -> Expr {
        Expr::null_object().at(0)
    }

    pub fn cell(self, offset: Expr, kind: Kind) -> Expr {
        Expr::apply(Op::Cell(kind), &[self, offset])
    }

    /// Whether this is set, unless that depends on a loop that is not summarised yet.
    pub(super) fn plainly_set(self) -> Option<Expr> {
        let is_set = |part: Expr| Expr::apply(Op::IsSet, &[part]);
        match &*self.node() {
            Node::Apply(Op::Unset(_), _) => Some(false.into()),
            Node::Apply(Op::Ite, parts) if self.size() < 400 => {
                Some(parts[0].choose(is_set(parts[1]), is_set(parts[2])))
            }
            Node::Apply(Op::Ite | Op::Unknown(..), _) | Node::Symbol(Role::State, ..) => None,
            Node::Apply(Op::Cell(_), parts) => (parts[0].role() != Some(Role::State)).then(|| true.into()),
            // Every operand of a computed value was read, and so checked, before. A total starts from one that
            // may not have been.
            Node::Polynomial(_) | Node::Apply(Op::Wrap(_) | Op::Min | Op::Max | Op::Bit(_), _) => {
                Some(Expr::all(self.node().parts().into_iter().map(is_set)))
            }
            Node::Bind(Fold::Iterate { .. }, ..)
                if self.everything().iter().any(|part| is_doubtful(*part)) =>
            {
                None
            }
            Node::Bind(Fold::Extreme(_), _, outer, _) => {
                Some(Expr::all(outer[2..].iter().copied().map(is_set)))
            }
            _ => Some(true.into()),
        }
    }
}

fn is_doubtful(part: Expr) -> bool {
    part.role() == Some(Role::State) || matches!(part.op(), Some(Op::Unset(_) | Op::Unknown(..)))
}

/// A positive multiple whose variables have whole coefficients with no common factor, and whether all those
/// variables are integers.
fn primitive(gap: Expr) -> (Polynomial, bool) {
    let sum = gap.polynomial();
    let mut content = Rational::ZERO;
    for (_, factor) in sum.summands().filter(|(atoms, _)| atoms.degree() > 0) {
        let mut next = factor.clone().max(-factor.clone());
        while !next.is_zero() {
            let whole: Integer = (&content / &next).floor();
            (content, next) = (next.clone(), content - next * whole);
        }
    }
    let is_whole = gap.atoms().iter().all(|atom| atom.sort() == Sort::Integer);
    (if content.is_zero() { sum } else { sum.scaled(&(Rational::ONE / content)) }, is_whole)
}
