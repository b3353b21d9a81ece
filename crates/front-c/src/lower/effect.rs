//! Assignments, and expressions whose value is not wanted.

use symeval_ir::{Operand, Scalar};

use super::place::Place;
use super::routine::Lowering;
use super::value::unconverted;
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::{Integer, Ty};

impl Lowering<'_, '_> {
    pub fn effect(&mut self, expr: &Expr) {
        match &expr.kind {
            // `(void)x` only silences a compiler.
            ExprKind::Constant(_) | ExprKind::Local(_) | ExprKind::Object(_) => {}
            ExprKind::Convert(inner) if expr.ty.is(Ty::VOID) => self.effect(inner),
            ExprKind::Sequence(before, last) => {
                before.iter().chain([&**last]).for_each(|expr| self.effect(expr))
            }
            ExprKind::Conditional(condition, then, otherwise) => {
                self.alternatives(condition, [then, otherwise], |lowering, side| lowering.effect(side));
            }
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let sides = if matches!(expr.kind, ExprKind::And(..)) {
                    [Some(right), None]
                } else {
                    [None, Some(right)]
                };
                self.alternatives(left, sides, |lowering, side| {
                    side.into_iter().for_each(|side| lowering.effect(side))
                });
            }
            ExprKind::Statements(block, list, last) => {
                self.block(*block, list, expr.span, |inner| last.iter().for_each(|last| inner.effect(last)));
            }
            ExprKind::Call { .. } => drop(self.call(expr, None, false, None)),
            ExprKind::Check { kind, condition, message, value } => {
                let (condition, value) = (self.truth(condition), self.value(value));
                let values = if message.contains("{}") { &[value][..] } else { &[] };
                self.check(*kind, condition, message, values, expr.span);
            }
            ExprKind::Assign { target, value, .. }
                if self.types.is_aggregate(expr.ty) || self.copies_byte(target, value) =>
            {
                self.assign_aggregate(target, unconverted(value), false, expr.span);
            }
            ExprKind::Assign { target, value, .. } => drop(self.assign(target, value, expr.span)),
            _ if self.types.scalar(expr.ty).is_some() => drop(self.value(expr)),
            _ => drop(self.place(expr)),
        }
    }

    /// A loop that copies bytes may copy padding, which is unset.
    fn copies_byte(&self, target: &Expr, value: &Expr) -> bool {
        let is_byte =
            |expr: &Expr| self.types.scalar(expr.ty) == Some(Scalar::Int(8)) && !expr.ty.is(Ty::BOOL);
        let in_memory = |expr: &Expr| {
            is_byte(expr)
                && !expr.is_volatile
                && matches!(
                    expr.kind,
                    ExprKind::Deref(_) | ExprKind::Element { .. } | ExprKind::Member { bits: None, .. }
                )
        };
        in_memory(target) && in_memory(unconverted(value))
    }

    /// Gives the value before it is cut to the width of a bit-field.
    pub fn assign(&mut self, target: &Expr, value: &Expr, span: Span) -> Operand {
        self.note_write(target);
        self.label_call(value, target.span);
        if let ExprKind::Local(_) = target.kind
            && let place @ Place::Register { register, .. } = self.place(target)
        {
            self.with_target(target, place, |lowering| lowering.value_into(value, register, span));
            return register.into();
        }
        let (place, operand) = self.both_sides(target, value, Self::value);
        self.store(place, target.ty, operand, target.span);
        operand
    }

    pub fn as_stored(&mut self, value: Operand, target: &Expr) -> Operand {
        let (Some(bits), Some(integer)) = (target.width, self.types.integer(target.ty)) else { return value };
        self.cut(value, integer, bits)
    }

    /// What a bit-field of this width keeps of a value.
    pub fn cut(&mut self, value: Operand, integer: Integer, bits: u8) -> Operand {
        let cut = self.resize_integer(value, integer, bits, None);
        self.resize_integer(cut, Integer { bits, ..integer }, integer.bits, None)
    }

    /// An assignment that gives the old value, such as `x++`.
    pub fn exchange(&mut self, target: &Expr, value: &Expr, span: Span) -> Operand {
        self.note_write(target);
        let place = self.place(target);
        let old = self.read(place, target, None);
        let old = self.snapshot(old);
        let outer = std::mem::replace(&mut self.target, Place::Read(old));
        if let Place::Register { register, .. } = place {
            self.value_into(value, register, span);
        } else {
            let new = self.value(value);
            self.store(place, target.ty, new, target.span);
        }
        self.target = outer;
        old
    }
}
