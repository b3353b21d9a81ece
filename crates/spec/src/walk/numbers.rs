//! Machine arithmetic as mathematics. A signed operation must fit, and an unsigned one wraps when it is next read.
#![deny(clippy::wildcard_enum_match_arm)]

use symeval_ir::{BinaryOp, CompareOp, Conversion, FloatKind, Inst, Operand, Scalar, UnaryOp};
use symeval_term::{BitOp, FloatFunction, FloatKind as Float, FloatOp, FloatRelation, Rational, Rounding};

use super::{Evaluator, Frame, Outcome, State, Value};
use crate::algebra::{Datum, Expr, IntType, Kind, Name, Op, format_of};

impl Evaluator<'_> {
    pub(super) fn compute(&mut self, frame: &Frame, state: &mut State, inst: &Inst) -> Outcome<Value> {
        let scalar = frame.body.registers[inst.destination().expect("these have a result").index()].scalar;
        let mut get = |operand: Operand, ty| self.get(frame, state, operand, ty);
        match *inst {
            Inst::Move { value, .. } => get(value, scalar),
            Inst::Wide { low, high, .. } => self.constant(u128::from(high) << 64 | u128::from(low), scalar),
            Inst::Select { condition, then, otherwise, .. } => {
                let pair = (Some(get(then, scalar)?), Some(get(otherwise, scalar)?));
                let condition = self.truth(frame, state, condition)?;
                Ok(self.choose_values(state.facts, condition, pair, scalar).expect("both have a value"))
            }
            Inst::Unary { op, ty, value, .. } => match (get(value, ty)?, ty) {
                (value, Scalar::Float(kind)) => self.float_unary(op, kind, value.expr).map(Value::from),
                (value, Scalar::Bool) => Ok((!value.expr).into()),
                (value, _) => Ok(Value { expr: -value.expr - 1, unsigned: false, ..value }),
            },
            Inst::Binary { op, ty, left, right, .. } => match (get(left, ty)?, get(right, ty)?, ty) {
                (a, b, Scalar::Int(bits)) => Ok(self.integer_binary(state, op, bits, a, b)),
                (a, b, Scalar::Float(kind)) => Ok(self.float_binary(op, kind, a.expr, b.expr).into()),
                (a, b, _) if op == BinaryOp::And => Ok((a.expr & b.expr).into()),
                (a, b, _) if op == BinaryOp::Or => Ok((a.expr | b.expr).into()),
                (a, b, _) if op == BinaryOp::Xor => Ok(a.expr.choose(!b.expr, b.expr).into()),
                _ => Err("this operation on truth values".into()),
            },
            Inst::Compare { op, ty, left, right, .. } => {
                let (a, b) = (get(left, ty)?, get(right, ty)?);
                self.compare(frame, state, op, ty, a, b).map(Value::from)
            }
            Inst::Convert { op, from, to, value, .. } => {
                let value = get(value, from)?;
                self.convert(state, op, from, to, value)
            }
            Inst::Offset { .. }
            | Inst::Distance { .. }
            | Inst::Load { .. }
            | Inst::Store { .. }
            | Inst::LoadBits { .. }
            | Inst::StoreBits { .. }
            | Inst::Copy { .. }
            | Inst::Fill { .. }
            | Inst::Begin(_)
            | Inst::End(_)
            | Inst::Allocate { .. }
            | Inst::Release(_)
            | Inst::Variadics { .. }
            | Inst::Call(_)
            | Inst::Unset(_)
            | Inst::Read { .. }
            | Inst::Check { .. }
            | Inst::Assume(_)
            | Inst::Extent { .. } => unreachable!("these compute nothing"),
        }
    }

    pub(crate) fn kind_of(&self, scalar: Scalar, signed: bool) -> Kind {
        match scalar {
            Scalar::Bool => Kind::Truth,
            Scalar::Int(bits) => Kind::Int(IntType { bits: bits.into(), signed }),
            Scalar::Float(kind) if self.reals => Kind::Real(kind),
            Scalar::Float(kind) => Kind::Float(kind),
            Scalar::Pointer => Kind::Pointer,
        }
    }

    pub(super) fn constant(&self, bits: u128, ty: Scalar) -> Outcome<Value> {
        let datum = if ty == Scalar::Bool {
            Some(Datum::Truth(bits != 0))
        } else {
            Datum::from_bits(self.kind_of(ty, true), bits)
        };
        let what = if ty == Scalar::Pointer {
            "an address that is a number"
        } else {
            "an infinity or a NaN as a real"
        };
        Ok(datum.ok_or(what)?.expr().into())
    }

    /// The value of its bits as this kind.
    pub(crate) fn exact(&mut self, state: &State, value: Value, kind: Kind) -> Expr {
        if let Kind::Int(ty) = kind
            && !value.is_read_as(ty)
        {
            return self.reasoner.simplify(state.facts, value.expr.wrapped(ty));
        }
        value.expr
    }

    fn integer_binary(&mut self, state: &State, op: BinaryOp, bits: u8, a: Value, b: Value) -> Value {
        use BinaryOp::*;
        let ty = integer_type(op, bits);
        let bitwise = |op| {
            let [signed, unsigned] = [true, false]
                .map(|signed| [a, b].iter().all(|side| side.is_read_as(IntType { signed, ..ty })));
            Value { expr: Expr::apply(Op::Bit(op), &[a.expr, b.expr]), signed, unsigned }
        };
        match op {
            And => bitwise(BitOp::And),
            Or => bitwise(BitOp::Or),
            Xor => bitwise(BitOp::Xor),
            // These wrap, so the low bits of their operands are enough.
            Add | Sub | Mul => self.whole_result(state, op, a.expr, b.expr).into(),
            Shl => {
                let amount = self.right_operand(state, op, ty, b);
                self.whole_result(state, op, a.expr, amount).into()
            }
            SignedAdd | SignedSub | SignedMul | Div | Rem | SignedDiv | SignedRem | SignedShl | Shr
            | SignedShr => {
                let (x, y) = (self.exact(state, a, Kind::Int(ty)), self.right_operand(state, op, ty, b));
                Value::of(self.whole_result(state, op, x, y), Kind::Int(ty))
            }
            FloatAdd | FloatSub | FloatMul | FloatDiv | FloatRem => unreachable!("the verifier saw integers"),
        }
    }

    pub(super) fn right_operand(&mut self, state: &State, op: BinaryOp, ty: IntType, value: Value) -> Expr {
        let is_amount =
            matches!(op, BinaryOp::Shl | BinaryOp::SignedShl | BinaryOp::Shr | BinaryOp::SignedShr);
        self.exact(state, value, Kind::Int(IntType { signed: ty.signed && !is_amount, ..ty }))
    }

    /// What an operation gives on integers of unlimited width.
    pub(super) fn whole_result(&mut self, state: &State, op: BinaryOp, x: Expr, y: Expr) -> Expr {
        use BinaryOp::*;
        // A signed amount that has passed the check is its own value.
        let mut simplified = |expr| self.reasoner.simplify(state.facts, expr);
        match op {
            Add | SignedAdd => x + y,
            Sub | SignedSub => x - y,
            Mul | SignedMul => x * y,
            Div | SignedDiv => simplified(x.quotient(y)),
            Rem | SignedRem => x - y * simplified(x.quotient(y)),
            Shl | SignedShl => x * Expr::from(2).power(simplified(y)),
            Shr | SignedShr => x.floor_quotient(Expr::from(2).power(simplified(y))),
            And | Or | Xor | FloatAdd | FloatSub | FloatMul | FloatDiv | FloatRem => {
                unreachable!("these are no arithmetic on integers")
            }
        }
    }

    fn float_unary(&self, op: UnaryOp, kind: FloatKind, x: Expr) -> Outcome<Expr> {
        let rounded = |rounding| {
            Expr::apply(
                Op::Float(FloatFunction { kind: Float::Round, format: format_of(kind), rounding }),
                &[x],
            )
        };
        let half = Rational::ONE / Rational::from(2);
        Ok(match (op, self.reals) {
            (UnaryOp::FloatNeg, true) => -x,
            (UnaryOp::FloatNeg, _) => Expr::apply(Op::FloatNeg, &[x]),
            (UnaryOp::FloatAbs, true) => x.abs(),
            (UnaryOp::FloatAbs, _) => Expr::apply(Op::FloatAbs, &[x]),
            (UnaryOp::FloatSqrt, true) => {
                Expr::apply(Op::Math(Name::new("sqrt"), Kind::Real(FloatKind::Double)), &[x])
            }
            (UnaryOp::FloatSqrt, _) => float(Float::Sqrt, kind, &[x]),
            (UnaryOp::Floor, true) => x.floor_quotient(1),
            (UnaryOp::Floor, _) => rounded(Rounding::Down),
            (UnaryOp::Ceil, true) => -(-x).floor_quotient(1),
            (UnaryOp::Ceil, _) => rounded(Rounding::Up),
            (UnaryOp::Truncate, true) => x.quotient(1),
            (UnaryOp::Truncate, _) => rounded(Rounding::TowardZero),
            (UnaryOp::Round, true) => x.at_least(0).choose(x + half.clone(), x - half).quotient(1),
            (UnaryOp::Round, _) => rounded(Rounding::NearestAway),
            (UnaryOp::RoundEven, true) => return Err("rounding a real to even".into()),
            (UnaryOp::RoundEven, _) => rounded(Rounding::NearestEven),
            (UnaryOp::Not, _) => unreachable!("the verifier saw a float"),
        })
    }

    fn float_binary(&self, op: BinaryOp, kind: FloatKind, a: Expr, b: Expr) -> Expr {
        use BinaryOp::*;
        let op = match op {
            FloatAdd => FloatOp::Add,
            FloatSub => FloatOp::Sub,
            FloatMul => FloatOp::Mul,
            FloatDiv => FloatOp::Div,
            FloatRem => FloatOp::Fmod,
            Add | Sub | Mul | SignedAdd | SignedSub | SignedMul | Div | Rem | SignedDiv | SignedRem | And
            | Or | Xor | Shl | SignedShl | Shr | SignedShr => unreachable!("the verifier saw floats"),
        };
        if !self.reals {
            return float(Float::Binary(op), kind, &[a, b]);
        }
        match op {
            FloatOp::Add => a + b,
            FloatOp::Sub => a - b,
            FloatOp::Mul => a * b,
            FloatOp::Div => a.over(b),
            FloatOp::Fmod => a - b * a.over(b).quotient(1),
        }
    }

    fn compare(
        &mut self,
        frame: &Frame,
        state: &mut State,
        op: CompareOp,
        ty: Scalar,
        a: Value,
        b: Value,
    ) -> Outcome<Expr> {
        use CompareOp::*;
        if ty == Scalar::Pointer {
            return self.compare_pointers(frame, op, a.expr, b.expr);
        }
        let (signed, is_strict) = match op {
            Eq | FloatEq => return self.are_equal(state, ty, a, b),
            Ne | FloatNe => return self.are_equal(state, ty, a, b).map(|equal| !equal),
            Lt | FloatLt => (false, true),
            Le | FloatLe => (false, false),
            SignedLt => (true, true),
            SignedLe => (true, false),
        };
        let kind = self.kind_of(ty, signed);
        let (a, b) = (self.exact(state, a, kind), self.exact(state, b, kind));
        Ok(if let Kind::Float(kind) = kind {
            float(
                Float::Compare(if is_strict { FloatRelation::Lt } else { FloatRelation::Le }),
                kind,
                &[a, b],
            )
        } else if is_strict {
            a.below(b)
        } else {
            b.at_least(a)
        })
    }

    pub(super) fn are_equal(&mut self, state: &State, ty: Scalar, a: Value, b: Value) -> Outcome<Expr> {
        let misfits = |signed| {
            let Kind::Int(ty) = self.kind_of(ty, signed) else { return 0 };
            [a, b].iter().filter(|side| side.expr.as_number().is_none() && !side.is_read_as(ty)).count()
        };
        let kind = self.kind_of(ty, misfits(true) < misfits(false));
        let (a, b) = (self.exact(state, a, kind), self.exact(state, b, kind));
        if let Some(known) = b.as_number().and_then(|_| is_case(a, b)) {
            return Ok(known);
        }
        Ok(if let Kind::Float(kind) = kind {
            float(Float::Compare(FloatRelation::Eq), kind, &[a, b])
        } else {
            crate::prove::same(a, b)
        })
    }

    pub(super) fn convert(
        &mut self,
        state: &mut State,
        op: Conversion,
        from: Scalar,
        to: Scalar,
        value: Value,
    ) -> Outcome<Value> {
        use Conversion::*;
        let signed = match op {
            SignedResize | SignedToFloat | FloatToSigned => true,
            Resize | UnsignedToFloat | FloatToUnsigned | FloatToFloat => false,
            PointerToInt | IntToPointer if value.expr.is(0) => return Ok(Expr::null().into()),
            PointerToInt | IntToPointer => return Err("a conversion between a pointer and a number".into()),
            Reinterpret => return Err("the bits of a float".into()),
        };
        let (source, target) = (self.kind_of(from, signed), self.kind_of(to, signed));
        Ok(match (source, target) {
            (Kind::Truth, Kind::Truth) => value,
            (Kind::Truth, _) => value.expr.flag().into(),
            (Kind::Int(from), Kind::Int(to)) if to.bits == from.bits => value,
            (Kind::Int(from), Kind::Int(to)) if to.bits < from.bits => value.expr.into(),
            (Kind::Int(_), Kind::Int(_)) => {
                Value { expr: self.exact(state, value, source), signed: true, unsigned: !signed }
            }
            (_, Kind::Real(_)) => self.exact(state, value, source).into(),
            (Kind::Int(ty), Kind::Float(kind)) => float(
                Float::FromInt { width: ty.bits as u8, signed },
                kind,
                &[self.exact(state, value, source)],
            )
            .into(),
            (Kind::Float(from), Kind::Float(to)) => {
                float(Float::Convert(format_of(to)), from, &[value.expr]).into()
            }
            (Kind::Real(_), Kind::Int(_)) => Value::of(value.expr.quotient(1), target),
            (Kind::Float(kind), Kind::Int(IntType { bits, .. })) => {
                Value::of(toward_zero(Float::ToInt { width: bits as u8, signed }, kind, value.expr), target)
            }
            _ => return Err("this conversion".into()),
        })
    }
}

/// The type that an operation reads its left operand as.
pub(super) fn integer_type(op: BinaryOp, bits: u8) -> IntType {
    use BinaryOp::*;
    let signed =
        matches!(op, SignedAdd | SignedSub | SignedMul | SignedDiv | SignedRem | SignedShl | SignedShr);
    IntType { bits: bits.into(), signed }
}

pub(super) fn toward_zero(function: Float, kind: FloatKind, value: Expr) -> Expr {
    let function = FloatFunction { kind: function, format: format_of(kind), rounding: Rounding::TowardZero };
    Expr::apply(Op::Float(function), &[value])
}

/// When a choice among constants, such as a status, is one of them.
fn is_case(value: Expr, constant: Expr) -> Option<Expr> {
    match value.applied(Op::Ite).filter(|_| value.size() < 2000) {
        Some([condition, a, b]) => Some(condition.choose(is_case(a, constant)?, is_case(b, constant)?)),
        None => value.as_number().map(|_| (value == constant).into()),
    }
}

fn float(function: Float, kind: FloatKind, operands: &[Expr]) -> Expr {
    Expr::apply(Op::Float(FloatFunction::nearest(function, format_of(kind))), operands)
}
