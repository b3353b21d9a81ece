//! Each elemental operation, on scalars.

use symeval_ir::{BinaryOp, CheckKind, CompareOp, Conversion, Operand, UnaryOp};

use super::Lowerer;
use super::emit::{BYTE, ONE, ZERO, index, register_type};
use super::values::{Val, number};
use crate::model::Result;
use crate::model::symbols::Ty;
use crate::model::typed::{Comparison, Expr, Kind, Op};

impl Lowerer<'_, '_> {
    pub fn operation(&mut self, op: Op, operands: &[Expr], values: &[Val], ty: Ty) -> Result<Val> {
        let (from, last_type) = (operands[0].ty, operands[operands.len() - 1].ty);
        let (x, y) = (values[0], values[values.len().min(2) - 1]);
        let ((a, b), c, scalar) = (x.pair(), y.scalar(), register_type(from));
        Ok(Val::Scalar(match op {
            Op::Parentheses => return Ok(x),
            Op::Merge => return Ok(self.select(values[2].scalar(), x, y, ty)),
            // What our own routines count always fits.
            Op::Convert if from.is_integer() && ty.is_integer() && self.is_library_call(&operands[0]) => {
                self.resize(a, from, ty)
            }
            Op::Convert => return self.convert(x, from, ty),
            Op::Power if last_type.is_integer() => {
                let exponent = self.resize(c, last_type, Ty::INDEX);
                return self.integer_power(x, exponent, ty);
            }
            Op::Power => self.math("pow", &[a, c], ty),
            Op::Math(name) => self.math(name, &[a, c][..values.len()], ty),
            Op::Add
            | Op::Subtract
            | Op::Multiply
            | Op::Divide
            | Op::Max
            | Op::Min
            | Op::And
            | Op::Or
            | Op::Xor => {
                return Ok(self.combine(op, x, y, ty));
            }
            Op::Negate if ty.is_complex() => return Ok(Val::Complex(self.negate(a, ty), self.negate(b, ty))),
            Op::Negate => self.negate(a, ty),
            Op::Conjugate => return Ok(Val::Complex(a, self.negate(b, ty))),
            Op::Complex => return Ok(Val::Complex(a, c)),
            Op::Imaginary => b,
            Op::Abs if from.is_complex() => self.math("hypot", &[a, b], ty),
            Op::Abs => self.magnitude(a, ty),
            Op::Sign => self.sign(a, c, ty),
            Op::Dim => {
                let is_within = self.compare(Comparison::LessOrEqual, x, y, ty);
                let [x, y] = [x, y].map(|value| self.select(is_within, number(0, ty), value, ty));
                return Ok(self.arithmetic(Op::Subtract, x, y, ty));
            }
            Op::Mod => self.remainder(a, c, ty),
            Op::Modulo => return Ok(self.modulo(x, y, ty)),
            Op::Real(function) => self.b.unary(function, scalar, a),
            Op::IsNan => self.b.compare(CompareOp::FloatNe, scalar, a, a),
            Op::Compare(comparison) if from == Ty::Character => self.compare_text(comparison, x, y)?,
            Op::Compare(comparison) => self.compare(comparison, x, y, from),
            Op::Not => self.b.unary(UnaryOp::Not, scalar, a),
            Op::ShiftLeft | Op::ShiftRight | Op::ShiftArithmetic | Op::Shift => {
                let amount = self.resize(c, last_type, Ty::INDEX);
                self.shift(op, a, amount, ty)
            }
            Op::Position => {
                let position = self.resize(a, from, Ty::INDEX);
                self.check_bit(position, c);
                a
            }
            Op::Field | Op::Rotate => {
                let [first, second] =
                    [1, 2].map(|at| self.resize(values[at].scalar(), operands[at].ty, Ty::INDEX));
                if op == Op::Field {
                    self.bit_field(a, first, second, ty)
                } else {
                    self.rotate(a, first, second, ty)
                }
            }
            Op::Code => {
                let byte = self.b.load(BYTE, a, 0);
                if ty.kind() == 1 {
                    byte
                } else {
                    self.b.convert(Conversion::Resize, BYTE, register_type(ty), byte)
                }
            }
            Op::Character => {
                let code = self.resize(a, from, Ty::INDEX);
                let fits = self.within(code, ZERO, Some(index(255)));
                self.check(CheckKind::Conversion, fits, "{} is not the code of a character", &[code]);
                let (byte, text) = (self.resize(a, from, Ty::Integer(1)), self.temporary(ty, ONE, &[])?);
                self.b.store(BYTE, text.address, 0, byte);
                return Ok(Val::Stored(text.address, ONE));
            }
            Op::Concatenate => return self.concatenate(x, y),
            Op::Resize => {
                let length = self.resize(c, last_type, Ty::INDEX);
                return self.resize_text(x, length);
            }
            Op::AdjustLeft => return self.adjust("text_adjustl", x),
            Op::AdjustRight => return self.adjust("text_adjustr", x),
        }))
    }

    /// The operations that reductions also use.
    pub fn combine(&mut self, op: Op, x: Val, y: Val, ty: Ty) -> Val {
        let bitwise = match op {
            Op::And => BinaryOp::And,
            Op::Or => BinaryOp::Or,
            Op::Xor => BinaryOp::Xor,
            Op::Max | Op::Min => {
                let replaces = self.compare(
                    if op == Op::Max { Comparison::Greater } else { Comparison::Less },
                    y,
                    x,
                    ty,
                );
                return self.select(replaces, y, x, ty);
            }
            _ => return self.arithmetic(op, x, y, ty),
        };
        Val::Scalar(self.b.binary(bitwise, register_type(ty), x.scalar(), y.scalar()))
    }

    fn is_library_call(&self, expr: &Expr) -> bool {
        matches!(&expr.kind, Kind::Call(call) if call.definition.is_some_and(|routine| self.model[routine].is_library))
    }

    fn math(&mut self, name: &str, arguments: &[Operand], ty: Ty) -> Operand {
        let arguments: Vec<_> = arguments.iter().map(|&argument| (argument, register_type(ty))).collect();
        self.call_library(&format!("{name}{}", if ty.kind() == 4 { "f" } else { "" }), &arguments, Some(ty))
    }

    fn negate(&mut self, value: Operand, ty: Ty) -> Operand {
        match ty {
            Ty::Integer(_) => self.signed(BinaryOp::SignedSub, ZERO, value, ty),
            _ => self.b.unary(UnaryOp::FloatNeg, register_type(ty), value),
        }
    }

    pub fn magnitude(&mut self, value: Operand, ty: Ty) -> Operand {
        if !ty.is_integer() {
            return self.b.unary(UnaryOp::FloatAbs, register_type(ty), value);
        }
        let is_negative = self.b.compare(CompareOp::SignedLt, register_type(ty), value, ZERO);
        let negated = self.negate(value, ty);
        self.choose(register_type(ty), is_negative, negated, value)
    }

    fn sign(&mut self, value: Operand, mut source: Operand, ty: Ty) -> Operand {
        let (scalar, bits) = (register_type(ty), register_type(Ty::Integer(ty.kind())));
        if ty.is_real() {
            source = self.b.convert(Conversion::Reinterpret, scalar, bits, source);
        }
        let is_negative = self.b.compare(CompareOp::SignedLt, bits, source, ZERO);
        let size = self.magnitude(value, ty);
        let negated = self.negate(size, ty);
        self.choose(scalar, is_negative, negated, size)
    }

    fn remainder(&mut self, left: Operand, right: Operand, ty: Ty) -> Operand {
        match ty {
            Ty::Integer(_) => self.signed(BinaryOp::SignedRem, left, right, ty),
            _ => self.b.binary(BinaryOp::FloatRem, register_type(ty), left, right),
        }
    }

    fn modulo(&mut self, x: Val, y: Val, ty: Ty) -> Val {
        let (rest, zero) = (Val::Scalar(self.remainder(x.scalar(), y.scalar(), ty)), number(0, ty));
        let [rest_is_negative, y_is_negative] =
            [rest, y].map(|value| self.compare(Comparison::Less, value, zero, ty));
        let differ =
            self.combine(Op::Xor, Val::Scalar(rest_is_negative), Val::Scalar(y_is_negative), Ty::LOGICAL);
        let is_inexact = self.compare(Comparison::NotEqual, rest, zero, ty);
        let wraps = self.both(differ.scalar(), is_inexact);
        let correction = self.select(wraps, y, zero, ty);
        let result = self.arithmetic(Op::Add, rest, correction, ty);
        if ty.is_real() { Val::Scalar(self.sign(result.scalar(), y.scalar(), ty)) } else { result }
    }
}
