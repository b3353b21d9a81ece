//! Calls.

use symeval_ir::{Call, Inst, Operand, Reg, Scalar};

use super::routine::Lowering;
use super::value::unconverted;
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::Ty;

impl Lowering<'_, '_> {
    /// An aggregate result goes to `result`. A scalar one is given only if it is `used`.
    pub fn call(&mut self, expr: &Expr, result: Option<Operand>, used: bool, into: Option<Reg>) -> Operand {
        let label = self.label.take();
        let ExprKind::Call { callee, arguments, builtin } = &expr.kind else { return Operand::Const(0) };
        if let ExprKind::Address(named) = &callee.kind
            && let ExprKind::Object(object) = named.kind
            && let Some(value) = self.intrinsic(&self.unit.objects[object], *builtin, arguments, expr)
        {
            return value;
        }
        let callee = self.value(callee);
        let may_change = arguments.iter().any(|argument| argument.effects.assigns);
        let callee = if may_change { self.snapshot(callee) } else { callee };
        let (mut passed, mut copies) = (Vec::new(), Vec::new());
        // gcc evaluates the last argument first, so inputs are consumed in the order of a native run.
        for (position, argument) in arguments.iter().enumerate().rev() {
            let value = if self.types.is_aggregate(argument.ty) {
                let copy = self.new_slot(self.unit.tokens.text(argument.span), argument.ty, 1);
                self.at(argument.span).emit(Inst::Begin(copy));
                self.produce(argument, Operand::Slot(copy));
                copies.push(copy);
                Operand::Slot(copy)
            } else {
                self.value(argument)
            };
            let value = if may_change && position > 0 { self.snapshot(value) } else { value };
            passed.push((value, self.scalar(argument.ty)));
        }
        if self.types.is_aggregate(expr.ty) {
            let result = result.unwrap_or_else(|| Operand::Slot(self.new_slot(String::new(), expr.ty, 1)));
            passed.push((result, Scalar::Pointer));
        }
        passed.reverse();
        let dst = used.then(|| into.unwrap_or_else(|| self.code.temporary(self.scalar(expr.ty))));
        let result = (!expr.ty.is(Ty::VOID)).then(|| self.emitter.ir_type(expr.ty));
        let label = label.map(|span| self.unit.tokens.text(span).into());
        self.at(expr.span).emit(Inst::Call(Call { dst, callee, arguments: passed, result, label }.into()));
        copies.into_iter().for_each(|copy| self.code.emit(Inst::End(copy)));
        dst.map_or(Operand::Const(0), Operand::Reg)
    }

    /// Notes where the result goes, when `value` is a call that is lowered next.
    pub fn label_call(&mut self, value: &Expr, target: Span) {
        // A temporary has the place of its value.
        let is_call = matches!(unconverted(value).kind, ExprKind::Call { .. });
        self.label = (is_call && target != value.span).then_some(target);
    }
}
