//! Arithmetic on terms, with its checks.

use symeval_ir::{
    BinaryOp, CheckKind, CompareOp, Condition, Conversion, FloatKind, Operand, Scalar, UnaryOp,
};
use symeval_term::{BitOp, FloatFormat, FloatOp, FloatRelation, Relation, Rounding, Term};

use super::concrete;
use crate::cause::Cause;
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{Value, Values};

impl Step<'_, '_> {
    fn term(&mut self, operand: Operand, ty: Scalar) -> Term {
        let (value, target) = (self.get(operand), self.machine.program.target);
        self.terms().scalar(value, ty, target)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, ty: Scalar, value: Operand) -> Flow<Value> {
        if self.is_real_number(ty) {
            let value = self.term(value, ty);
            return self.real_unary(op, ty, value).map(|result| self.terms().value(result));
        }
        let width = self.width(ty);
        if let Value::Bits(bits) = self.get(value)
            && let Some(result) = (width <= 64).then(|| concrete::unary(op, width, bits)).flatten()
        {
            return Ok(Value::Bits(result));
        }
        let value = self.term(value, ty);
        let terms = self.terms();
        let sign = 1 << (width - 1);
        let mut masked = |op, bits| {
            let bits = terms.bits(width, bits);
            terms.binary(op, value, bits)
        };
        let result = match op {
            UnaryOp::FloatNeg => masked(BitOp::Xor, sign),
            UnaryOp::FloatAbs => masked(BitOp::And, sign - 1),
            UnaryOp::Not if ty == Scalar::Bool => terms.not(value),
            UnaryOp::Not => terms.bit_not(value),
            UnaryOp::FloatSqrt => terms.float_sqrt(format(ty), value),
            UnaryOp::Floor => terms.float_round(Rounding::Down, format(ty), value),
            UnaryOp::Ceil => terms.float_round(Rounding::Up, format(ty), value),
            UnaryOp::Truncate => terms.float_round(Rounding::TowardZero, format(ty), value),
            UnaryOp::Round => terms.float_round(Rounding::NearestAway, format(ty), value),
            UnaryOp::RoundEven => terms.float_round(Rounding::NearestEven, format(ty), value),
        };
        if op == UnaryOp::FloatSqrt {
            self.check_float(ty, &[value], ty, result);
        }
        Ok(self.terms().value(result))
    }

    pub(super) fn binary(&mut self, op: BinaryOp, ty: Scalar, left: Operand, right: Operand) -> Flow<Value> {
        use BinaryOp::*;
        let (left, right) = (self.term(left, ty), self.term(right, ty));
        if self.is_real_number(ty) {
            return self.real_binary(op, ty, left, right).map(|result| self.terms().value(result));
        }
        let reading = self.machine.options.reading();
        for &condition in op.conditions().iter().filter(|condition| condition.applies(reading)) {
            self.require_of_operands(condition, op, left, right)?;
        }
        let result = match op {
            And if ty == Scalar::Bool => self.terms().and(left, right),
            Or if ty == Scalar::Bool => self.terms().or(left, right),
            Xor if ty == Scalar::Bool => {
                let same = self.terms().eq(left, right);
                self.terms().not(same)
            }
            Add | SignedAdd => self.terms().binary(BitOp::Add, left, right),
            Sub | SignedSub => self.terms().binary(BitOp::Sub, left, right),
            Mul | SignedMul => self.terms().binary(BitOp::Mul, left, right),
            And => self.terms().binary(BitOp::And, left, right),
            Or => self.terms().binary(BitOp::Or, left, right),
            Xor => self.terms().binary(BitOp::Xor, left, right),
            Div => self.terms().binary(BitOp::UDiv, left, right),
            Rem => self.terms().binary(BitOp::URem, left, right),
            SignedDiv => self.terms().binary(BitOp::SDiv, left, right),
            SignedRem => self.terms().binary(BitOp::SRem, left, right),
            Shl | SignedShl => self.shift(BitOp::Shl, left, right),
            Shr => self.shift(BitOp::LShr, left, right),
            SignedShr => self.shift(BitOp::AShr, left, right),
            FloatAdd => self.float(FloatOp::Add, ty, left, right),
            FloatSub => self.float(FloatOp::Sub, ty, left, right),
            FloatMul => self.float(FloatOp::Mul, ty, left, right),
            FloatDiv => self.float(FloatOp::Div, ty, left, right),
            FloatRem => self.float(FloatOp::Fmod, ty, left, right),
        };
        Ok(self.terms().value(result))
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn require_of_operands(&mut self, condition: Condition, op: BinaryOp, left: Term, right: Term) -> Flow {
        use Condition::*;
        let terms = self.terms();
        let width = terms.width(left);
        let [zero, least, minus_one] = [0, 1 << (width - 1), u128::MAX].map(|bits| terms.bits(width, bits));
        let holds = match condition {
            ResultFits => {
                let op = if op == BinaryOp::SignedAdd {
                    BitOp::Add
                } else if op == BinaryOp::SignedSub {
                    BitOp::Sub
                } else {
                    BitOp::Mul
                };
                let overflows = terms.signed_overflow(op, left, right);
                terms.not(overflows)
            }
            DivisorNotZero => {
                let by_zero = terms.eq(right, zero);
                terms.not(by_zero)
            }
            QuotientFits => {
                let (is_least, negates) = (terms.eq(left, least), terms.eq(right, minus_one));
                let overflows = terms.and(is_least, negates);
                terms.not(overflows)
            }
            AmountInRange => {
                let limit = terms.bits(width, (width - 1).into());
                terms.compare(Relation::ULe, right, limit)
            }
            ShiftIsExact => {
                let result = terms.binary(BitOp::Shl, left, right);
                let back = terms.binary(BitOp::AShr, result, right);
                terms.eq(back, left)
            }
            ShiftedFits => {
                let greatest = terms.bit_not(least);
                let limit = terms.binary(BitOp::LShr, greatest, right);
                terms.compare(Relation::ULe, left, limit)
            }
            // These are checked where the result is worked out.
            StaysFinite | RealDivisorNotZero => return Ok(()),
            NotNull | Alive | Inside | Disjoint | OffsetFits | BytesSet | VariableSet | WholePartFits
            | Stated(_) => {
                unreachable!("{op:?} does not need {condition:?}")
            }
        };
        self.require(condition, holds, |step| {
            let (left, right) = (step.signed(left), step.signed(right));
            if condition == DivisorNotZero {
                Cause::DivisionByZero
            } else if condition == AmountInRange {
                Cause::ShiftAmount { amount: right, width }
            } else if condition == ShiftedFits {
                Cause::ShiftedValue { value: left, amount: right, width }
            } else {
                Cause::Overflow { op, left, right, width }
            }
        })
    }

    fn shift(&mut self, op: BitOp, value: Term, mut amount: Term) -> Term {
        // Past a bad shift, processors use the low bits of the amount.
        if self.survives(Condition::AmountInRange) || self.is_unbounded() {
            let width = self.terms().width(value);
            amount = self.terms().binary_with(BitOp::URem, amount, width.into());
        }
        self.terms().binary(op, value, amount)
    }

    fn float(&mut self, op: FloatOp, ty: Scalar, left: Term, right: Term) -> Term {
        let result = self.terms().float_binary(op, format(ty), left, right);
        self.check_float(ty, &[left, right], ty, result);
        result
    }

    /// Looks for a NaN or an infinity that did not come from an operand.
    pub(crate) fn check_float(&mut self, from: Scalar, operands: &[Term], to: Scalar, result: Term) {
        if !self.checks(CheckKind::Float) || self.machine.options.reals {
            return;
        }
        let terms = self.terms();
        let is_finite = terms.float_is_finite(format(to), result);
        let (mut new_nan, mut new_infinity) = (terms.float_is_nan(format(to), result), terms.not(is_finite));
        for &operand in operands {
            let (was_nan, was_finite) =
                (terms.float_is_nan(format(from), operand), terms.float_is_finite(format(from), operand));
            let was_number = terms.not(was_nan);
            (new_nan, new_infinity) = (terms.and(new_nan, was_number), terms.and(new_infinity, was_finite));
        }
        let happens = terms.or(new_nan, new_infinity);
        let cause = if new_nan == Term::TRUE { Cause::NewNan } else { Cause::NewInfinity };
        self.suspect(CheckKind::Float, happens, None, cause);
    }

    pub(super) fn compare(
        &mut self,
        op: CompareOp,
        ty: Scalar,
        left: Operand,
        right: Operand,
    ) -> Flow<Value> {
        let holds = match self.as_pointers(op, ty, left, right) {
            Some(pointers) => self.compare_pointers(op, pointers, [left, right])?,
            None => {
                let (left, right) = (self.term(left, ty), self.term(right, ty));
                match self.is_real_number(ty) {
                    true => self.real_compare(op, ty, left, right)?,
                    false => self.compare_terms(op, ty, left, right),
                }
            }
        };
        Ok(self.terms().value(holds))
    }

    pub(super) fn compare_terms(&mut self, op: CompareOp, ty: Scalar, left: Term, right: Term) -> Term {
        let terms = self.terms();
        let holds = match op {
            CompareOp::Eq | CompareOp::Ne => terms.eq(left, right),
            CompareOp::Lt => terms.compare(Relation::ULt, left, right),
            CompareOp::Le => terms.compare(Relation::ULe, left, right),
            CompareOp::SignedLt => terms.compare(Relation::SLt, left, right),
            CompareOp::SignedLe => terms.compare(Relation::SLe, left, right),
            CompareOp::FloatEq | CompareOp::FloatNe => {
                terms.float_compare(FloatRelation::Eq, format(ty), left, right)
            }
            CompareOp::FloatLt => terms.float_compare(FloatRelation::Lt, format(ty), left, right),
            CompareOp::FloatLe => terms.float_compare(FloatRelation::Le, format(ty), left, right),
        };
        if matches!(op, CompareOp::Ne | CompareOp::FloatNe) { terms.not(holds) } else { holds }
    }

    pub(super) fn convert(
        &mut self,
        op: Conversion,
        from: Scalar,
        to: Scalar,
        operand: Operand,
    ) -> Flow<Value> {
        let value = self.get(operand);
        match op {
            Conversion::PointerToInt => return self.integer(value),
            Conversion::IntToPointer => return Ok(self.pointer_from(value)),
            _ => {}
        }
        let (value, width) = (self.term(operand, from), self.width(to));
        if self.machine.options.reals
            && let Some(result) = self.real_convert(op, from, to, value)?
        {
            return Ok(self.terms().value(result));
        }
        let terms = self.terms();
        let result = match op {
            Conversion::Resize if from == Scalar::Bool => {
                let (one, zero) = (terms.bits(width, 1), terms.bits(width, 0));
                terms.ite(value, one, zero)
            }
            Conversion::Resize | Conversion::SignedResize => {
                terms.resize(value, width, op == Conversion::SignedResize)
            }
            Conversion::UnsignedToFloat | Conversion::SignedToFloat => {
                terms.float_from_int(format(to), value, op == Conversion::SignedToFloat)
            }
            Conversion::FloatToUnsigned | Conversion::FloatToSigned => {
                self.truncate(from, value, width, op == Conversion::FloatToSigned)?
            }
            Conversion::FloatToFloat => {
                let result = terms.float_to_float(format(from), format(to), value);
                self.check_float(from, &[value], to, result);
                result
            }
            _ => value,
        };
        Ok(self.terms().value(result))
    }

    fn truncate(&mut self, from: Scalar, value: Term, width: u32, signed: bool) -> Flow<Term> {
        let fits = self.terms().float_fits_int(format(from), value, width, signed);
        self.require(Condition::WholePartFits, fits, |step| {
            let double = step.terms().float_to_float(format(from), FloatFormat::DOUBLE, value);
            let value = f64::from_bits(step.terms().constant(double).unwrap_or_default() as u64);
            Cause::DoesNotFit { value, width, signed }
        })?;
        Ok(self.terms().float_to_int(format(from), value, width, signed))
    }
}

pub(crate) fn format(ty: Scalar) -> FloatFormat {
    match ty {
        Scalar::Float(FloatKind::Single) => FloatFormat::SINGLE,
        Scalar::Float(FloatKind::Double) => FloatFormat::DOUBLE,
        Scalar::Float(FloatKind::Extended) => FloatFormat::EXTENDED,
        Scalar::Float(FloatKind::Quad) => FloatFormat::QUAD,
        _ => unreachable!("the verifier saw a float"),
    }
}
