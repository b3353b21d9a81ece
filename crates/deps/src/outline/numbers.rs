//! Machine arithmetic on mathematical integers.
//!
//! A value is any integer that wraps to its bits, so sums and products need no care. The wrap is made only
//! where the value itself matters and its bounds do not show that it fits. An execution ends at a signed
//! overflow, so a signed operation always fits.

use symeval_ir::{BinaryOp, CompareOp, Conversion, Scalar, UnaryOp};
use symeval_term::{Term, word};

use super::state::{Pointer, Value};
use super::{ANYWHERE, NULL, Walk};
use crate::algebra::{Bounds, Op};
use crate::variable::Variable;

pub(super) const UNBOUNDED: Bounds = (i128::MIN, i128::MAX);
pub(super) const INDEX: Scalar = Scalar::Int(64);

/// Nothing for what is opaque: floats, and integers of more than 64 bits.
pub(super) fn natural_bounds(ty: Scalar, signed: bool) -> Option<Bounds> {
    let Scalar::Int(width @ ..=64) = ty else { return None };
    Some(if signed { (-1 << (width - 1), (1 << (width - 1)) - 1) } else { (0, (1 << width) - 1) })
}

pub(super) fn fits(inner: Bounds, outer: Bounds) -> bool {
    outer.0 <= inner.0 && inner.1 <= outer.1
}

fn hull(a: Bounds, b: Bounds, operation: fn(i128, i128) -> Option<i128>) -> Bounds {
    let corners = [(a.0, b.0), (a.0, b.1), (a.1, b.0), (a.1, b.1)].map(|(a, b)| operation(a, b));
    let known =
        corners.into_iter().collect::<Option<Vec<i128>>>().filter(|_| a != UNBOUNDED && b != UNBOUNDED);
    known.map_or(UNBOUNDED, |known| {
        known.iter().fold((i128::MAX, i128::MIN), |all, &at| (all.0.min(at), all.1.max(at)))
    })
}

fn bounds_of(value: &Value) -> Bounds {
    if let Value::Number(_, bounds) = *value { bounds } else { UNBOUNDED }
}

impl Walk<'_, '_> {
    pub(super) fn exactly(&mut self, number: i128) -> Value {
        Value::Number(self.algebra().number(number), (number, number))
    }

    pub(super) fn literal(&mut self, bits: u64, ty: Scalar) -> Value {
        match ty {
            _ if bits == 0 => self.zero(ty),
            Scalar::Bool => Value::Truth(Term::TRUE),
            Scalar::Pointer => self.unknown(ty, &[]),
            Scalar::Int(width @ ..=64) => self.exactly(word::signed(bits.into(), width.into())),
            _ => self.exactly(bits.into()),
        }
    }

    /// The value as a signed or an unsigned number of its type.
    pub(super) fn view(&mut self, value: &Value, ty: Scalar, signed: bool) -> Value {
        match (value, natural_bounds(ty, signed)) {
            (&Value::Number(term, bounds), Some(range)) if !fits(bounds, range) => {
                let wrapped = self.algebra().apply(Op::Wrap, &[term], Some(range));
                Value::Number(
                    wrapped,
                    self.algebra().constant(wrapped).map_or(range, |number| (number, number)),
                )
            }
            _ => value.clone(),
        }
    }

    /// The result of an operation about which only its operands are known.
    pub(super) fn opaque(&mut self, op: Op, operands: &[&Value], ty: Scalar) -> Value {
        let parts: Vec<Term> = operands.iter().flat_map(|value| value.parts()).collect();
        let range = natural_bounds(ty, true);
        match ty {
            Scalar::Bool if matches!(op, Op::Compare(..)) => {
                Value::Truth(self.algebra().apply(op, &parts, None))
            }
            Scalar::Bool | Scalar::Pointer => self.unknown(ty, &parts),
            _ => Value::Number(self.algebra().apply(op, &parts, range), range.unwrap_or(UNBOUNDED)),
        }
    }

    pub(super) fn unary(&mut self, op: UnaryOp, ty: Scalar, value: &Value) -> Value {
        match (op, value) {
            (UnaryOp::Not, &Value::Truth(holds)) => Value::Truth(self.algebra().terms.not(holds)),
            (UnaryOp::Not, _) if natural_bounds(ty, true).is_some() => {
                let ones = self.exactly(-1);
                self.binary(BinaryOp::Sub, ty, &ones, value)
            }
            _ => self.opaque(Op::Unary(op, ty), &[value], ty),
        }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn binary(&mut self, op: BinaryOp, ty: Scalar, left: &Value, right: &Value) -> Value {
        use BinaryOp::*;
        if let (&Value::Truth(a), &Value::Truth(b)) = (left, right) {
            let terms = &mut self.algebra().terms;
            let opposite = terms.not(b);
            return Value::Truth(if op == And {
                terms.and(a, b)
            } else if op == Or {
                terms.or(a, b)
            } else {
                terms.ite(a, opposite, b)
            });
        }
        let (Some(range), Scalar::Int(width)) = (natural_bounds(ty, true), ty) else {
            return self.opaque(Op::Binary(op, ty), &[left, right], ty);
        };
        let signed = matches!(op, SignedAdd | SignedSub | SignedMul | SignedDiv | SignedRem | SignedShr);
        let needs_low_bits = matches!(op, Add | Sub | Mul | Shl | SignedShl | And | Or | Xor);
        let [left, right] = [left, right]
            .map(|value| if needs_low_bits { value.clone() } else { self.view(value, ty, signed) });
        let ((a, first), (b, second)) = ((left.term(), bounds_of(&left)), (right.term(), bounds_of(&right)));
        let shift =
            (second.0 == second.1 && (0..width.into()).contains(&second.0)).then(|| 1i128 << second.0);
        let algebra = self.algebra();
        let (term, bounds) = match op {
            Add | SignedAdd => (algebra.add(a, b), hull(first, second, i128::checked_add)),
            Sub | SignedSub => (algebra.subtract(a, b), hull(first, second, i128::checked_sub)),
            Mul | SignedMul => (algebra.multiply(a, b), hull(first, second, i128::checked_mul)),
            Shl | SignedShl if let Some(scale) = shift => {
                let scale = self.exactly(scale);
                return self.binary(if op == Shl { Mul } else { SignedMul }, ty, &left, &scale);
            }
            Shr | SignedShr if let Some(scale) = shift => {
                let divisor = algebra.number(scale);
                (
                    algebra.apply(Op::Floor, &[a, divisor], None),
                    hull(first, (scale, scale), i128::checked_div_euclid),
                )
            }
            Div | SignedDiv | Rem | SignedRem => {
                let quotient = algebra.apply(Op::Quotient, &[a, b], None);
                let largest = |bounds: Bounds| bounds.0.abs().max(bounds.1.abs());
                if matches!(op, Rem | SignedRem) {
                    let (multiple, most) = (algebra.multiply(quotient, b), (largest(second) - 1).max(0));
                    (algebra.subtract(a, multiple), (if first.0 < 0 { -most } else { 0 }, most))
                } else if second.0 > 0 {
                    (quotient, hull(first, second, i128::checked_div))
                } else {
                    (quotient, (if signed { -largest(first) } else { 0 }, largest(first)))
                }
            }
            And | Or | Xor | Shl | SignedShl | Shr | SignedShr => return self.bitwise(op, ty, &left, &right),
            FloatAdd | FloatSub | FloatMul | FloatDiv | FloatRem => unreachable!("the verifier saw integers"),
        };
        let bounds = if signed {
            (bounds.0.clamp(range.0, range.1), bounds.1.clamp(range.0, range.1))
        } else {
            bounds
        };
        Value::Number(term, algebra.constant(term).map_or(bounds, |number| (number, number)))
    }

    fn bitwise(&mut self, op: BinaryOp, ty: Scalar, left: &Value, right: &Value) -> Value {
        let [a, b] = [left, right].map(|value| self.algebra().constant(value.term()));
        let is_mask = |number: i128| number > 0 && number < 1 << 63 && number & (number + 1) == 0;
        match (op, a, b) {
            (BinaryOp::And, Some(a), Some(b)) => self.exactly(a & b),
            (BinaryOp::Or, Some(a), Some(b)) => self.exactly(a | b),
            (BinaryOp::Xor, Some(a), Some(b)) => self.exactly(a ^ b),
            (BinaryOp::And, Some(_), None) => self.bitwise(op, ty, right, left),
            (BinaryOp::And, _, Some(mask)) if is_mask(mask) => {
                let algebra = self.algebra();
                let divisor = algebra.number(mask + 1);
                let high = algebra.apply(Op::Floor, &[left.term(), divisor], None);
                let high = algebra.multiply(high, divisor);
                Value::Number(algebra.subtract(left.term(), high), (0, mask))
            }
            (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, ..)
                if fits(bounds_of(left), (0, 1)) && fits(bounds_of(right), (0, 1)) =>
            {
                let one = self.algebra().number(1);
                let [a, b] =
                    [left, right].map(|value| Value::Truth(self.algebra().at_most(one, value.term())));
                let truth = self.binary(op, Scalar::Bool, &a, &b);
                self.convert(Conversion::Resize, Scalar::Bool, ty, &truth)
            }
            _ => self.opaque(Op::Binary(op, ty), &[left, right], ty),
        }
    }

    pub(super) fn compare(&mut self, op: CompareOp, ty: Scalar, left: &Value, right: &Value) -> Value {
        let holds = match (op, left, right) {
            (CompareOp::Ne, ..) => {
                let equal = self.compare(CompareOp::Eq, ty, left, right);
                return self.unary(UnaryOp::Not, Scalar::Bool, &equal);
            }
            (_, &Value::Truth(a), &Value::Truth(b)) => Some(self.algebra().equal(a, b)),
            (_, Value::Pointer(a), Value::Pointer(b)) => self.compare_pointers(op, a, b),
            _ => self.compare_integers(op, ty, left, right),
        };
        holds.map_or_else(|| self.opaque(Op::Compare(op, ty), &[left, right], Scalar::Bool), Value::Truth)
    }

    fn compare_integers(&mut self, op: CompareOp, ty: Scalar, left: &Value, right: &Value) -> Option<Term> {
        let (range, first, second) = (natural_bounds(ty, true)?, bounds_of(left), bounds_of(right));
        let signed = match op {
            CompareOp::Eq => !fits(first, (0, 2 * range.1 + 1)) || !fits(second, (0, 2 * range.1 + 1)),
            _ => matches!(op, CompareOp::SignedLt | CompareOp::SignedLe),
        };
        // This is how a subscript is checked: a negative number is a very large one.
        if op != CompareOp::Eq && !signed && fits(first, range) && fits(second, (0, range.1)) {
            let zero = self.algebra().number(0);
            let sides =
                [self.order(CompareOp::Le, zero, left.term()), self.order(op, left.term(), right.term())];
            return Some(self.algebra().terms.all(sides.into_iter().skip(usize::from(first.0 >= 0))));
        }
        let [a, b] = [left, right].map(|value| self.view(value, ty, signed).term());
        Some(self.order(op, a, b))
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn order(&mut self, op: CompareOp, a: Term, b: Term) -> Term {
        match op {
            CompareOp::Eq => self.algebra().equal(a, b),
            CompareOp::Lt | CompareOp::SignedLt => self.algebra().less(a, b),
            CompareOp::Le | CompareOp::SignedLe => self.algebra().at_most(a, b),
            CompareOp::Ne
            | CompareOp::FloatEq
            | CompareOp::FloatNe
            | CompareOp::FloatLt
            | CompareOp::FloatLe => unreachable!("these are no order of integers"),
        }
    }

    fn compare_pointers(&mut self, op: CompareOp, a: &Pointer, b: &Pointer) -> Option<Term> {
        let null = self.start_of(NULL);
        if are_in_one_object(a, b) {
            return Some(self.order(op, a.offset, b.offset));
        }
        let other = if *a == null { b } else { (*b == null).then_some(a)? };
        let is_plain = |&target: &_| {
            target == NULL
                || matches!(
                    self.variable_of(target),
                    Variable::Global(_) | Variable::Slot(..) | Variable::Routine(_)
                )
        };
        let (is_plain, algebra) = (other.targets.iter().all(is_plain), self.algebra());
        let sides = [algebra.equal(other.which, null.which), algebra.equal(other.offset, null.offset)];
        let sure = algebra.terms.all(sides);
        let doubtful = if is_plain {
            Term::FALSE
        } else {
            algebra.apply(Op::IsNull, &[other.which, other.row, other.offset], None)
        };
        (op == CompareOp::Eq).then(|| algebra.terms.or(sure, doubtful))
    }

    pub(super) fn convert(&mut self, op: Conversion, from: Scalar, to: Scalar, value: &Value) -> Value {
        match (op, value, from, to) {
            (Conversion::Resize, &Value::Truth(holds), _, Scalar::Int(_)) => {
                let [one, zero] = [1, 0].map(|number| self.algebra().number(number));
                Value::Number(self.algebra().choose(holds, one, zero), (0, 1))
            }
            (
                Conversion::Resize | Conversion::SignedResize,
                _,
                Scalar::Int(old @ ..=64),
                Scalar::Int(new @ ..=64),
            ) => {
                if new <= old {
                    value.clone()
                } else {
                    self.view(value, from, op == Conversion::SignedResize)
                }
            }
            _ => self.opaque(Op::Convert(op, from, to), &[value], to),
        }
    }
}

pub(super) fn are_in_one_object(a: &Pointer, b: &Pointer) -> bool {
    (a.which, a.row) == (b.which, b.row) && !a.targets.contains(&ANYWHERE)
}
