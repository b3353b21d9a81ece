//! The values of scalar expressions.

use symeval_ir::{CheckKind, CompareOp, Conversion, Inst, Operand, Reg, Scalar};

use super::place::INDEX;
use super::routine::Lowering;
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::{Integer, Ty};

impl Lowering<'_, '_> {
    pub fn value(&mut self, expr: &Expr) -> Operand {
        self.evaluate(expr, None)
    }

    pub fn value_into(&mut self, expr: &Expr, register: Reg, span: Span) {
        let value = self.evaluate(expr, Some(register));
        if value != register.into() {
            self.at(span).assign(register, value);
        }
    }

    /// The last instruction may write to `into`, and then the result is that register.
    fn evaluate(&mut self, expr: &Expr, into: Option<Reg>) -> Operand {
        let (ty, span) = (self.scalar(expr.ty), expr.span);
        match &expr.kind {
            _ if expr.is_truth => {
                let truth = self.truth(expr);
                self.conversion(Conversion::Resize, Scalar::Bool, ty, truth, into)
            }
            &ExprKind::Constant(bits) => self.code.constant(ty, bits),
            ExprKind::Address(place) => {
                let place = self.locate(place, true);
                self.at(span);
                self.pointer_to(place)
            }
            ExprKind::Convert(inner) => self.convert(inner, expr, into),
            ExprKind::Reinterpret(inner) => {
                let value = self.value(inner);
                self.conversion(Conversion::Reinterpret, self.scalar(inner.ty), ty, value, into)
            }
            &ExprKind::Unary(op, ref inner) => {
                let value = self.value(inner);
                self.at(span);
                self.compute(into, ty, |dst| Inst::Unary { dst, op, ty, value })
            }
            &ExprKind::Binary(op, ref left, ref right) => {
                let (left, amount) = self.operands(left, right);
                self.at(span);
                let right = self.shift_amount(amount, right.ty, ty);
                self.compute(into, ty, |dst| Inst::Binary { dst, op, ty, left, right })
            }
            ExprKind::Conditional(condition, then, otherwise) => {
                self.conditional(condition, [then, otherwise], into)
            }
            ExprKind::Sequence(before, last) => {
                before.iter().for_each(|expr| self.effect(expr));
                self.evaluate(last, into)
            }
            ExprKind::Offset { pointer, index, scale } => self.offset(pointer, index, *scale, into, span),
            ExprKind::Distance(left, right) => {
                let (left, right) = self.operands(left, right);
                self.at(span);
                self.compute(into, INDEX, |dst| Inst::Distance { dst, left, right })
            }
            ExprKind::Assign { target, value, gives_old: true } => self.exchange(target, value, span),
            ExprKind::Assign { target, value, .. } => {
                let stored = self.assign(target, value, span);
                self.as_stored(stored, target)
            }
            ExprKind::Call { .. } => self.call(expr, None, true, into),
            ExprKind::Statements(block, list, Some(last)) => {
                self.block(*block, list, span, |inner| inner.value(last))
            }
            ExprKind::Variadics => self.compute(into, Scalar::Pointer, |dst| Inst::Variadics { dst }),
            _ => {
                let place = self.place(expr);
                self.read(place, expr, into)
            }
        }
    }

    pub fn compute(&mut self, into: Option<Reg>, ty: Scalar, inst: impl FnOnce(Reg) -> Inst) -> Operand {
        let dst = into.unwrap_or_else(|| self.code.temporary(ty));
        self.code.emit(inst(dst));
        dst.into()
    }

    pub fn operands(&mut self, left: &Expr, right: &Expr) -> (Operand, Operand) {
        let left = self.value(left);
        (self.held(left, right), self.value(right))
    }

    /// Keeps a value that is a variable's register from being changed by what is evaluated `later`.
    pub fn held(&mut self, value: Operand, later: &Expr) -> Operand {
        if later.effects.assigns { self.snapshot(value) } else { value }
    }

    pub fn snapshot(&mut self, value: Operand) -> Operand {
        match value {
            Operand::Reg(register) if self.variables.contains(&register) => {
                self.code.compute(self.code.scalar(register), |dst| Inst::Move { dst, value })
            }
            _ => value,
        }
    }

    /// Brings a shift's amount to the shifted type. Other right operands already have that type.
    fn shift_amount(&mut self, amount: Operand, ty: Ty, shifted: Scalar) -> Operand {
        if let (from @ Scalar::Int(wide), Scalar::Int(bits)) = (self.scalar(ty), shifted)
            && wide > bits
            && !matches!(amount, Operand::Const(known) if known < bits.into())
        {
            let fits = self.code.compare(CompareOp::Lt, from, amount, Operand::Const(bits.into()));
            let shown = self.resize(amount, ty, INDEX, None);
            self.code.check(
                CheckKind::Shift,
                fits,
                "a {}-bit value is shifted by {}",
                &[Operand::Const(bits.into()), shown],
            );
        }
        self.resize(amount, ty, shifted, None)
    }

    fn offset(&mut self, pointer: &Expr, index: &Expr, scale: i64, into: Option<Reg>, span: Span) -> Operand {
        let pointer = self.value(pointer);
        let (pointer, position) = (self.held(pointer, index), self.index(index));
        if position == Operand::Const(0) {
            return pointer;
        }
        let pointer_bits = self.types.target.pointer_bits;
        let unsigned = self
            .types
            .integer(index.ty)
            .is_some_and(|int| !int.signed && u32::from(int.bits) == pointer_bits);
        self.at(span);
        self.compute(into, Scalar::Pointer, |dst| Inst::Offset {
            dst,
            pointer,
            index: position,
            scale,
            unsigned,
        })
    }

    fn convert(&mut self, inner: &Expr, expr: &Expr, into: Option<Reg>) -> Operand {
        use Conversion::*;
        let (from, to) = (self.scalar(inner.ty), self.scalar(expr.ty));
        if expr.ty.is(Ty::BOOL) || (inner.is_truth && matches!(to, Scalar::Int(_))) {
            let truth = self.truth(inner);
            return self.conversion(Resize, Scalar::Bool, to, truth, into);
        }
        if from == to {
            return self.evaluate(inner, into);
        }
        let (value, word) = (self.value(inner), self.types.ptrdiff_t());
        self.at(expr.span);
        let op = match (from, to) {
            (Scalar::Float(_), Scalar::Float(_)) => FloatToFloat,
            (Scalar::Float(_), _) => {
                if self.types.is_signed(expr.ty) {
                    FloatToSigned
                } else {
                    FloatToUnsigned
                }
            }
            (_, Scalar::Float(_)) => {
                if self.types.is_signed(inner.ty) {
                    SignedToFloat
                } else {
                    UnsignedToFloat
                }
            }
            (Scalar::Pointer, _) => {
                let address = self.code.convert(PointerToInt, from, self.scalar(word), value);
                return self.resize(address, word, to, into);
            }
            (_, Scalar::Pointer) => {
                let address = self.resize(value, inner.ty, self.scalar(word), None);
                return self.conversion(IntToPointer, self.scalar(word), to, address, into);
            }
            _ => return self.resize(value, inner.ty, to, into),
        };
        self.conversion(op, from, to, value, into)
    }

    /// From an integer type to another width.
    pub fn resize(&mut self, value: Operand, ty: Ty, to: Scalar, into: Option<Reg>) -> Operand {
        match (self.types.integer(ty), to) {
            (Some(from), Scalar::Int(bits)) => self.resize_integer(value, from, bits, into),
            _ => value,
        }
    }

    pub fn resize_integer(&mut self, value: Operand, from: Integer, bits: u8, into: Option<Reg>) -> Operand {
        let to = Scalar::Int(bits);
        match value {
            _ if from.bits == bits => value,
            Operand::Const(known) => {
                self.code.constant(to, Integer { bits, ..from }.wrap(from.value(known.into()) as u128))
            }
            _ => {
                let op = if from.signed && from.bits < bits {
                    Conversion::SignedResize
                } else {
                    Conversion::Resize
                };
                self.conversion(op, Scalar::Int(from.bits), to, value, into)
            }
        }
    }

    pub fn conversion(
        &mut self,
        op: Conversion,
        from: Scalar,
        to: Scalar,
        value: Operand,
        into: Option<Reg>,
    ) -> Operand {
        self.compute(into, to, |dst| Inst::Convert { dst, op, from, to, value })
    }
}

pub fn unconverted(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Convert(inner) => inner,
        _ => expr,
    }
}
