//! The four operations, powers, comparisons and conversions, on every numeric type.

use symeval_ir::{BinaryOp, CheckKind, CompareOp, Conversion, Inst, Operand, Scalar, UnaryOp};

use super::Lowerer;
use super::emit::{INDEX, ONE, ZERO, index, integer, known, register_type};
use super::values::{Val, number};
use crate::model::symbols::Ty;
use crate::model::typed::{Comparison, Op};
use crate::model::{Result, unsupported};

impl Lowerer<'_, '_> {
    /// Add, subtract, multiply or divide.
    pub fn arithmetic(&mut self, op: Op, left: Val, right: Val, ty: Ty) -> Val {
        let (signed, float) = match op {
            Op::Add => (BinaryOp::SignedAdd, BinaryOp::FloatAdd),
            Op::Subtract => (BinaryOp::SignedSub, BinaryOp::FloatSub),
            Op::Multiply => (BinaryOp::SignedMul, BinaryOp::FloatMul),
            _ => (BinaryOp::SignedDiv, BinaryOp::FloatDiv),
        };
        let ((a, b), (c, d), scalar) = (left.pair(), right.pair(), register_type(ty));
        match (ty, op) {
            (Ty::Integer(_), _) => Val::Scalar(self.signed(signed, a, c, ty)),
            (Ty::Complex(_), Op::Multiply) => {
                let [ac, bd, ad, bc] =
                    [(a, c), (b, d), (a, d), (b, c)].map(|(x, y)| self.b.binary(float, scalar, x, y));
                Val::Complex(
                    self.b.binary(BinaryOp::FloatSub, scalar, ac, bd),
                    self.b.binary(BinaryOp::FloatAdd, scalar, ad, bc),
                )
            }
            (Ty::Complex(_), Op::Divide) => self.complex_quotient([a, b, c, d], scalar),
            (Ty::Complex(_), _) => {
                Val::Complex(self.b.binary(float, scalar, a, c), self.b.binary(float, scalar, b, d))
            }
            _ => Val::Scalar(self.b.binary(float, scalar, a, c)),
        }
    }

    pub fn signed(&mut self, op: BinaryOp, left: Operand, right: Operand, ty: Ty) -> Operand {
        if !self.assuming || ty == Ty::INDEX {
            return self.b.binary(op, register_type(ty), left, right);
        }
        // A contract speaks only of the inputs for which its own arithmetic is defined.
        let (left, right) = (self.resize(left, ty, Ty::INDEX), self.resize(right, ty, Ty::INDEX));
        if matches!(op, BinaryOp::SignedDiv | BinaryOp::SignedRem) {
            let divides = self.nonzero(INDEX, right);
            self.b.emit(Inst::Assume(divides));
        }
        let wide = self.b.binary(op, INDEX, left, right);
        self.narrow(wide, Ty::INDEX, ty)
    }

    /// Smith's method, as gfortran does it.
    fn complex_quotient(&mut self, [a, b, c, d]: [Operand; 4], ty: Scalar) -> Val {
        let [size_c, size_d] = [c, d].map(|part| self.b.unary(UnaryOp::FloatAbs, ty, part));
        let swap = self.b.compare(CompareOp::FloatLt, ty, size_c, size_d);
        let [small, large, first, second] =
            [(c, d), (d, c), (a, b), (b, a)].map(|(x, y)| self.b.select(ty, swap, x, y));
        let ratio = self.b.binary(BinaryOp::FloatDiv, ty, small, large);
        let [scaled_small, scaled_first, scaled_second] =
            [small, first, second].map(|x| self.b.binary(BinaryOp::FloatMul, ty, x, ratio));
        let divisor = self.b.binary(BinaryOp::FloatAdd, ty, scaled_small, large);
        let re = self.b.binary(BinaryOp::FloatAdd, ty, scaled_first, second);
        let [left, right] =
            [(scaled_second, first), (first, scaled_second)].map(|(x, y)| self.b.select(ty, swap, x, y));
        let im = self.b.binary(BinaryOp::FloatSub, ty, left, right);
        let [re, im] = [re, im].map(|part| self.b.binary(BinaryOp::FloatDiv, ty, part, divisor));
        Val::Complex(re, im)
    }

    /// By repeated squaring. `exponent` is an index.
    pub fn integer_power(&mut self, base: Val, exponent: Operand, ty: Ty) -> Result<Val> {
        let is_negative = self.less(exponent, ZERO);
        let (mut base, negated) = (base, self.subtract(ZERO, exponent));
        let mut size = self.choose(INDEX, is_negative, negated, exponent);
        if ty.is_integer() && is_negative != ZERO {
            // The reciprocal is -1, 0 or 1, and then only the exponent's parity matters.
            let divisor = self.choose(register_type(ty), is_negative, base.scalar(), ONE);
            let reciprocal = self.arithmetic(Op::Divide, number(1, ty), Val::Scalar(divisor), ty);
            base = self.select(is_negative, reciprocal, base, ty);
            let parity = self.b.binary(BinaryOp::And, INDEX, size, ONE);
            let small = self.subtract(index(2), parity);
            size = self.choose(INDEX, is_negative, small, size);
        } else if ty.is_complex() && is_negative != ZERO {
            let divisor = self.select(is_negative, base, number(1, ty), ty);
            let reciprocal = self.arithmetic(Op::Divide, number(1, ty), divisor, ty);
            base = self.select(is_negative, reciprocal, base, ty);
        }
        let power = match known(size) {
            Some(size) => self.constant_power(base, size as u64, ty),
            None => self.varying_power(base, size, ty),
        };
        if !ty.is_real() || is_negative == ZERO {
            return Ok(power);
        }
        let divisor = self.select(is_negative, power, number(1, ty), ty);
        let reciprocal = self.arithmetic(Op::Divide, number(1, ty), divisor, ty);
        Ok(self.select(is_negative, reciprocal, power, ty))
    }

    fn constant_power(&mut self, mut base: Val, mut size: u64, ty: Ty) -> Val {
        let mut power = None;
        while size > 0 {
            if size & 1 == 1 {
                power = Some(power.map_or(base, |power| self.arithmetic(Op::Multiply, power, base, ty)));
            }
            size >>= 1;
            if size > 0 {
                base = self.arithmetic(Op::Multiply, base, base, ty);
            }
        }
        power.unwrap_or(number(1, ty))
    }

    fn varying_power(&mut self, base: Val, size: Operand, ty: Ty) -> Val {
        let (power, base, size) =
            (self.accumulator(number(1, ty), ty), self.accumulator(base, ty), self.counter(size));
        let [test, odd, shift, square, done] = [(); 5].map(|()| self.b.block());
        self.b.enter(test);
        let low = self.b.binary(BinaryOp::And, INDEX, size.into(), ONE);
        let is_odd = self.nonzero(INDEX, low);
        self.b.branch(is_odd, odd, shift);
        self.b.switch_to(odd);
        let product = self.arithmetic(Op::Multiply, power, base, ty);
        self.update(power, product);
        self.b.enter(shift);
        self.b.emit(Inst::Binary { dst: size, op: BinaryOp::Shr, ty: INDEX, left: size.into(), right: ONE });
        let more = self.nonzero(INDEX, size.into());
        self.b.branch(more, square, done);
        self.b.switch_to(square);
        let squared = self.arithmetic(Op::Multiply, base, base, ty);
        self.update(base, squared);
        self.b.jump(test);
        self.b.switch_to(done);
        power
    }

    /// A number or a logical in registers of its own, which [`Self::update`] may change.
    pub fn accumulator(&mut self, start: Val, ty: Ty) -> Val {
        let mut own = |part| self.variable(register_type(ty), part).into();
        match start {
            Val::Complex(re, im) => Val::Complex(own(re), own(im)),
            _ => Val::Scalar(own(start.scalar())),
        }
    }

    pub fn update(&mut self, accumulator: Val, value: Val) {
        let (registers, parts) = (accumulator.pair(), value.pair());
        for (register, part) in [(registers.0, parts.0), (registers.1, parts.1)] {
            if let Operand::Reg(register) = register {
                self.b.assign(register, part);
            }
        }
    }

    pub fn select(&mut self, condition: Operand, then: Val, otherwise: Val, ty: Ty) -> Val {
        let ((a, b), (c, d), scalar) = (then.pair(), otherwise.pair(), register_type(ty));
        match then {
            Val::Scalar(_) => Val::Scalar(self.choose(scalar, condition, a, c)),
            Val::Complex(..) => {
                Val::Complex(self.choose(scalar, condition, a, c), self.choose(scalar, condition, b, d))
            }
            Val::Stored(..) => {
                // The executor is happier with a branch than with a choice of objects.
                let (address, other, after) =
                    (self.variable(Scalar::Pointer, a), self.b.block(), self.b.block());
                self.b.branch(condition, after, other);
                self.b.switch_to(other);
                self.b.assign(address, c);
                self.b.enter(after);
                Val::Stored(address.into(), self.choose(INDEX, condition, b, d))
            }
        }
    }

    /// For integers, reals and complex numbers.
    pub fn compare(&mut self, comparison: Comparison, left: Val, right: Val, ty: Ty) -> Operand {
        let ((a, b), (c, d), scalar) = (left.pair(), right.pair(), register_type(ty));
        let (signed, float) = match comparison {
            Comparison::Equal => (CompareOp::Eq, CompareOp::FloatEq),
            Comparison::NotEqual => (CompareOp::Ne, CompareOp::FloatNe),
            Comparison::Less | Comparison::Greater => (CompareOp::SignedLt, CompareOp::FloatLt),
            Comparison::LessOrEqual | Comparison::GreaterOrEqual => (CompareOp::SignedLe, CompareOp::FloatLe),
        };
        let (a, c) = if matches!(comparison, Comparison::Greater | Comparison::GreaterOrEqual) {
            (c, a)
        } else {
            (a, c)
        };
        let first = self.b.compare(if ty.is_integer() { signed } else { float }, scalar, a, c);
        if !ty.is_complex() {
            return first;
        }
        let second = self.b.compare(float, scalar, b, d);
        if comparison == Comparison::Equal { self.both(first, second) } else { self.either(first, second) }
    }

    pub fn convert(&mut self, value: Val, from: Ty, to: Ty) -> Result<Val> {
        let ((first, second), source, target) = (value.pair(), register_type(from), register_type(to));
        let part = match (from, to) {
            (Ty::Logical(_), Ty::Logical(_)) => first,
            (Ty::Logical(_), Ty::Integer(_)) => self.b.convert(Conversion::Resize, source, target, first),
            (Ty::Integer(_), Ty::Logical(_)) => self.nonzero(source, first),
            (Ty::Integer(_), Ty::Integer(_)) => self.narrow(first, from, to),
            _ if !from.is_numeric() || !to.is_numeric() => {
                return unsupported("this conversion of a typeless constant");
            }
            (Ty::Integer(_), _) => self.b.convert(Conversion::SignedToFloat, source, target, first),
            (_, Ty::Integer(_)) => self.b.convert(Conversion::FloatToSigned, source, target, first),
            _ if source == target => first,
            _ => self.b.convert(Conversion::FloatToFloat, source, target, first),
        };
        Ok(match to {
            Ty::Complex(_) if from.is_complex() && source != target => {
                Val::Complex(part, self.b.convert(Conversion::FloatToFloat, source, target, second))
            }
            Ty::Complex(_) => Val::Complex(part, second),
            _ => Val::Scalar(part),
        })
    }

    /// From one kind of integer to another, which must hold the value.
    pub fn narrow(&mut self, value: Operand, from: Ty, to: Ty) -> Operand {
        if to.kind() < from.kind() {
            let (wide, largest) = (self.resize(value, from, Ty::INDEX), i64::MAX >> (64 - 8 * to.kind()));
            let fits = self.within(wide, integer(-largest - 1, Ty::INDEX), Some(index(largest)));
            self.check(
                CheckKind::Conversion,
                fits,
                &format!("{{}} does not fit in {}", self.model.spelling(to)),
                &[wide],
            );
        }
        self.resize(value, from, to)
    }
}
