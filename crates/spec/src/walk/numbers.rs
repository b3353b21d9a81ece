//! Machine arithmetic as mathematics. A signed operation must fit, and an unsigned one wraps when it is next read.

use symeval_ir::{BinaryOp, CheckKind, CompareOp, Conversion, FloatKind, Inst, Operand, Scalar, UnaryOp};
use symeval_term::{BitOp, FloatFunction, FloatKind as Float, FloatOp, FloatRelation, Rational, Rounding};

use super::{Evaluator, Frame, Outcome, State, Value};
use crate::Cause;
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
                (value, Scalar::Float(kind)) => {
                    self.float_unary(state, op, kind, value.expr).map(Value::from)
                }
                (value, Scalar::Bool) => Ok((!value.expr).into()),
                (value, _) => Ok(Value { expr: -value.expr - 1, unsigned: false, ..value }),
            },
            Inst::Binary { op, ty, left, right, .. } => match (get(left, ty)?, get(right, ty)?, ty) {
                (a, b, Scalar::Int(bits)) => Ok(self.integer_binary(state, op, bits.into(), a, b)),
                (a, b, Scalar::Float(kind)) => Ok(self.float_binary(state, op, kind, a.expr, b.expr).into()),
                (a, b, _) => Ok(Value::from(match op {
                    BinaryOp::And => a.expr & b.expr,
                    BinaryOp::Or => a.expr | b.expr,
                    _ => a.expr.choose(!b.expr, b.expr),
                })),
            },
            Inst::Compare { op, ty, left, right, .. } => {
                let (a, b) = (get(left, ty)?, get(right, ty)?);
                self.compare(frame, state, op, ty, a, b).map(Value::from)
            }
            Inst::Convert { op, from, to, value, .. } => {
                let value = get(value, from)?;
                self.convert(state, op, from, to, value)
            }
            _ => unreachable!("only these compute"),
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
        match kind {
            Kind::Int(ty) if !value.is_read_as(ty) => {
                self.reasoner.simplify(state.facts, value.expr.wrapped(ty))
            }
            _ => value.expr,
        }
    }

    fn integer_binary(&mut self, state: &mut State, op: BinaryOp, bits: u32, a: Value, b: Value) -> Value {
        use BinaryOp::*;
        let signed =
            matches!(op, SignedAdd | SignedSub | SignedMul | SignedDiv | SignedRem | SignedShl | SignedShr);
        let (ty, natural) = (IntType { bits, signed }, IntType { bits, signed: false });
        let bitwise = |op| {
            let [signed, unsigned] = [true, false]
                .map(|signed| [a, b].iter().all(|side| side.is_read_as(IntType { bits, signed })));
            Value { expr: Expr::apply(Op::Bit(op), &[a.expr, b.expr]), signed, unsigned }
        };
        match op {
            Add => return (a.expr + b.expr).into(),
            Sub => return (a.expr - b.expr).into(),
            Mul => return (a.expr * b.expr).into(),
            And => return bitwise(BitOp::And),
            Or => return bitwise(BitOp::Or),
            Xor => return bitwise(BitOp::Xor),
            _ => {}
        }
        let is_shift = matches!(op, Shl | SignedShl | Shr | SignedShr);
        let (x, mut y) = (
            self.exact(state, a, Kind::Int(ty)),
            self.exact(state, b, Kind::Int(if is_shift { natural } else { ty })),
        );
        if is_shift {
            self.establish(state, Cause::Check(CheckKind::Shift), y.below(i128::from(bits)));
            // A signed amount that has passed the check is its own value.
            y = Expr::from(2).power(self.reasoner.simplify(state.facts, y));
        } else if matches!(op, Div | Rem | SignedDiv | SignedRem) {
            self.establish(state, Cause::Check(CheckKind::DivisionByZero), !y.equals(0));
        }
        let exact = match op {
            SignedAdd => x + y,
            SignedSub => x - y,
            Shl => return (a.expr * y).into(),
            SignedMul | SignedShl => x * y,
            Shr | SignedShr => x.floor_quotient(y),
            _ => self.reasoner.simplify(state.facts, x.quotient(y)),
        };
        let fits = Expr::apply(Op::Fits(ty), &[exact]);
        match op {
            SignedAdd | SignedSub | SignedMul => self.require(state, Cause::Check(CheckKind::Overflow), fits),
            SignedDiv | SignedRem => {
                self.require(state, Cause::Check(CheckKind::Overflow), !(x.equals(ty.least()) & y.equals(-1)))
            }
            SignedShl => {
                // Like the stepper, for whoever asks only about overflow.
                if !self.checks.contains(CheckKind::Shift) {
                    self.require(state, Cause::Check(CheckKind::Overflow), fits);
                }
                self.require(state, Cause::Check(CheckKind::Shift), x.at_least(0) & fits)
            }
            _ => {}
        }
        Value::of(if matches!(op, Rem | SignedRem) { x - y * exact } else { exact }, Kind::Int(ty))
    }

    fn float_unary(&mut self, state: &mut State, op: UnaryOp, kind: FloatKind, x: Expr) -> Outcome<Expr> {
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
                if self.is_checking && !self.checks.contains(CheckKind::Float) {
                    self.assumptions.insert("no square root is taken of a negative real".into());
                }
                self.require(state, Cause::Check(CheckKind::Float), x.at_least(0));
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
            (_, true) => return Err("rounding a real to even".into()),
            _ => rounded(Rounding::NearestEven),
        })
    }

    fn float_binary(&mut self, state: &mut State, op: BinaryOp, kind: FloatKind, a: Expr, b: Expr) -> Expr {
        let op = match op {
            BinaryOp::FloatAdd => FloatOp::Add,
            BinaryOp::FloatSub => FloatOp::Sub,
            BinaryOp::FloatMul => FloatOp::Mul,
            BinaryOp::FloatDiv => FloatOp::Div,
            _ => FloatOp::Fmod,
        };
        if !self.reals {
            return float(Float::Binary(op), kind, &[a, b]);
        } else if matches!(op, FloatOp::Div | FloatOp::Fmod) {
            self.establish(state, Cause::Check(CheckKind::DivisionByZero), !b.equals(0));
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
        } else if matches!(op, Eq | Ne | FloatEq | FloatNe) {
            let equal = self.are_equal(state, ty, a, b)?;
            return Ok(if matches!(op, Eq | FloatEq) { equal } else { !equal });
        }
        let kind = self.kind_of(ty, matches!(op, SignedLt | SignedLe));
        let (a, b, is_strict) =
            (self.exact(state, a, kind), self.exact(state, b, kind), matches!(op, Lt | SignedLt | FloatLt));
        Ok(match kind {
            Kind::Float(kind) => float(
                Float::Compare(if is_strict { FloatRelation::Lt } else { FloatRelation::Le }),
                kind,
                &[a, b],
            ),
            _ if is_strict => a.below(b),
            _ => b.at_least(a),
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
        let signed = matches!(op, SignedResize | SignedToFloat | FloatToSigned);
        let (source, target) = (self.kind_of(from, signed), self.kind_of(to, signed));
        Ok(match (source, target) {
            _ if matches!(op, PointerToInt | IntToPointer) => match value.expr {
                _ if value.expr.is(0) => Expr::null().into(),
                _ => return Err("a conversion between a pointer and a number".into()),
            },
            _ if op == Reinterpret => return Err("the bits of a float".into()),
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
            (Kind::Real(_), Kind::Int(ty)) => {
                let whole = value.expr.quotient(1);
                self.require(state, Cause::Check(CheckKind::Conversion), Expr::apply(Op::Fits(ty), &[whole]));
                Value::of(whole, target)
            }
            (Kind::Float(kind), Kind::Int(IntType { bits, .. })) => {
                let [fits, whole] = [
                    Float::FitsInt { width: bits as u8, signed },
                    Float::ToInt { width: bits as u8, signed },
                ]
                .map(|function| {
                    Op::Float(FloatFunction {
                        kind: function,
                        format: format_of(kind),
                        rounding: Rounding::TowardZero,
                    })
                })
                .map(|op| Expr::apply(op, &[value.expr]));
                self.require(state, Cause::Check(CheckKind::Conversion), fits);
                Value::of(whole, target)
            }
            _ => return Err("this conversion".into()),
        })
    }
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
