//! Bounds that hold whatever the inputs are. They spare the solver most questions about wrapping.

use symeval_term::{BitOp, Rational};

use super::{Expr, Fold, IntType, Kind, Node, Op};

/// The least and the greatest value, where they are known.
pub type Bounds = [Option<Rational>; 2];

impl Expr {
    pub fn bounds(self) -> Bounds {
        (*self.entry(|entry| entry.bounds.clone())).clone()
    }

    pub fn plainly_fits(self, ty: IntType) -> bool {
        matches!(self.bounds(), [Some(low), Some(high)] if low >= ty.least() && high <= ty.greatest())
    }

    pub fn is_plainly_natural(self) -> bool {
        self.bounds()[0].as_ref().is_some_and(|low| *low >= Rational::ZERO)
    }
}

pub(super) fn of(node: &Node) -> Bounds {
    let natural = [Some(Rational::ZERO), None];
    match *node {
        Node::Polynomial(ref sum) => {
            sum.summands().fold(exactly(Rational::ZERO), |total, (atoms, factor)| {
                let atoms = atoms.variables().iter().map(|&atom| Expr::numbered(atom).bounds());
                let [low, high] = atoms.fold(exactly(factor.clone()), product);
                let [least, most] = total;
                [least.zip(low).map(|(a, b)| a + b), most.zip(high).map(|(a, b)| a + b)]
            })
        }
        Node::Symbol(_, _, Kind::Int(ty)) | Node::Apply(Op::Cell(Kind::Int(ty)) | Op::Wrap(ty), _) => {
            [Some(ty.least()), Some(ty.greatest())]
        }
        Node::Apply(op, ref operands) => match (op, &operands[..]) {
            (Op::Ite, &[_, a, b]) => hull(a.bounds(), b.bounds()),
            (Op::Max | Op::Min, &[a, b]) => {
                let (a, b) = (a.bounds(), b.bounds());
                let [low, high] = hull(a.clone(), b.clone());
                let ([a_low, a_high], [b_low, b_high]) = (a, b);
                match op {
                    Op::Max => [a_low.max(b_low), high],
                    _ => [low, a_high.into_iter().chain(b_high).min()],
                }
            }
            (Op::Abs, &[a]) => {
                let [low, high] = a.bounds();
                [Some(Rational::ZERO), low.zip(high).map(|(low, high)| high.max(-low))]
            }
            (Op::Quotient | Op::FloorQuotient, &[a, b]) => match b.as_number() {
                Some(divisor) if divisor > Rational::ZERO => a.bounds().map(|end| {
                    let exact = end? / &divisor;
                    Some(if op == Op::Quotient { exact.trunc() } else { exact.floor() }.into())
                }),
                _ => [None, None],
            },
            (Op::Bit(BitOp::And), &[a, b]) if a.is_plainly_natural() || b.is_plainly_natural() => {
                let naturals = [a, b].into_iter().filter(|side| side.is_plainly_natural());
                [Some(Rational::ZERO), naturals.filter_map(|side| side.bounds()[1].clone()).min()]
            }
            (Op::Bit(_), &[a, b]) => {
                let types = (1..=128).flat_map(|bits| [false, true].map(|signed| IntType { bits, signed }));
                let mut types = types.filter(|ty| ty.bits.is_power_of_two());
                let both = types.find(|&ty| a.plainly_fits(ty) && b.plainly_fits(ty));
                both.map_or([None, None], |ty| [Some(ty.least()), Some(ty.greatest())])
            }
            (Op::Power, &[base, _]) if base.is_plainly_natural() => natural,
            _ => [None, None],
        },
        Node::Bind(Fold::First, _, ref outer, _) => [outer[0].bounds()[0].clone(), None],
        Node::Bind(Fold::Sum, _, _, ref inner) if inner[1].is_plainly_natural() => natural,
        Node::Bind(Fold::Extreme(_), _, ref outer, ref inner) => {
            outer[2..].iter().fold(inner[1].bounds(), |all, start| hull(all, start.bounds()))
        }
        _ => [None, None],
    }
}

fn exactly(value: Rational) -> Bounds {
    [Some(value.clone()), Some(value)]
}

fn hull([a_low, a_high]: Bounds, [b_low, b_high]: Bounds) -> Bounds {
    [a_low.zip(b_low).map(|(a, b)| a.min(b)), a_high.zip(b_high).map(|(a, b)| a.max(b))]
}

fn product(a: Bounds, b: Bounds) -> Bounds {
    match (a, b) {
        ([Some(a), Some(same)], ends) if a == same => {
            let [low, high] = ends.map(|end| end.map(|end| end * &a));
            if a < Rational::ZERO { [high, low] } else { [low, high] }
        }
        ([Some(a), Some(b)], [Some(c), Some(d)]) => {
            let corners = [&a * &c, &a * &d, &b * &c, &b * &d];
            [corners.iter().min().cloned(), corners.into_iter().max()]
        }
        ([Some(a), _], [Some(b), _]) if a >= Rational::ZERO && b >= Rational::ZERO => [Some(a * b), None],
        _ => [None, None],
    }
}
