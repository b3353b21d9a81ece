//! Conditions, as branches or as `Bool`s.

use symeval_ir::{BinaryOp, BlockId, CompareOp, Inst, Operand, Reg, Scalar, UnaryOp};

use super::routine::Lowering;
use crate::fold;
use crate::tree::{Expr, ExprKind};
use crate::types::Ty;

impl Lowering<'_, '_> {
    pub fn conditional(&mut self, condition: &Expr, sides: [&Expr; 2], into: Option<Reg>) -> Operand {
        let ty = self.scalar(sides[0].ty);
        // The models choose between ready values without a branch, since each branch can fork a path.
        let is_ready = |side: &Expr| matches!(side.kind, ExprKind::Constant(_) | ExprKind::Local(_));
        if self.is_library && sides.into_iter().all(is_ready) {
            let (condition, [then, otherwise]) = (self.truth(condition), sides.map(|side| self.value(side)));
            return self.compute(into, ty, |dst| Inst::Select { dst, condition, then, otherwise });
        }
        let result = into.unwrap_or_else(|| self.code.temporary(ty));
        self.alternatives(condition, sides, |lowering, side| lowering.value_into(side, result, side.span));
        result.into()
    }

    pub fn alternatives<T>(&mut self, condition: &Expr, sides: [T; 2], mut lower: impl FnMut(&mut Self, T)) {
        let (blocks, join) = ([self.code.block(), self.code.block()], self.code.block());
        self.branch(condition, blocks[0], blocks[1]);
        for (block, side) in blocks.into_iter().zip(sides) {
            self.code.switch_to(block);
            lower(self, side);
            self.code.jump(join);
        }
        self.code.switch_to(join);
    }

    pub fn branch(&mut self, condition: &Expr, then: BlockId, otherwise: BlockId) {
        match &condition.kind {
            ExprKind::Not(inner) => self.branch(inner, otherwise, then),
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let (middle, is_and) = (self.code.block(), matches!(condition.kind, ExprKind::And(..)));
                self.branch(
                    left,
                    if is_and { middle } else { then },
                    if is_and { otherwise } else { middle },
                );
                self.code.switch_to(middle);
                self.branch(right, then, otherwise);
            }
            ExprKind::Convert(inner) if self.keeps_truth(inner, condition.ty) => {
                self.branch(inner, then, otherwise)
            }
            _ => {
                let truth = self.truth(condition);
                self.at(condition.span).branch(truth, then, otherwise);
            }
        }
    }

    fn keeps_truth(&self, inner: &Expr, to: Ty) -> bool {
        let widens = self
            .types
            .integer(inner.ty)
            .zip(self.types.integer(to))
            .is_some_and(|(from, to)| from.bits <= to.bits);
        inner.is_truth || widens || to.is(Ty::BOOL)
    }

    /// Whether a scalar is not zero, as a `Bool`.
    pub fn truth(&mut self, expr: &Expr) -> Operand {
        match &expr.kind {
            &ExprKind::Constant(bits) => Operand::Const(fold::is_true(self.types, expr.ty, bits).into()),
            ExprKind::Compare { op, left, right, swapped } => {
                let (ty, (left, right)) = (self.scalar(left.ty), self.operands(left, right));
                let (left, right) = if *swapped { (right, left) } else { (left, right) };
                self.at(expr.span).compare(*op, ty, left, right)
            }
            ExprKind::Not(inner) if !inner.is_truth => {
                self.compare_with_zero(inner, [CompareOp::Eq, CompareOp::FloatEq])
            }
            ExprKind::Not(inner) => {
                let truth = self.truth(inner);
                self.code.unary(UnaryOp::Not, Scalar::Bool, truth)
            }
            ExprKind::And(..) | ExprKind::Or(..) => {
                let result = self.code.temporary(Scalar::Bool);
                self.alternatives(expr, [1, 0], |lowering, bit| {
                    lowering.code.assign(result, Operand::Const(bit))
                });
                result.into()
            }
            &ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor), ref left, ref right)
                if expr.is_truth =>
            {
                let (left, right) = (self.truth(left), self.truth(right));
                self.code.binary(op, Scalar::Bool, left, right)
            }
            ExprKind::Convert(inner) if self.keeps_truth(inner, expr.ty) => self.truth(inner),
            _ => self.compare_with_zero(expr, [CompareOp::Ne, CompareOp::FloatNe]),
        }
    }

    fn compare_with_zero(&mut self, expr: &Expr, [exact, float]: [CompareOp; 2]) -> Operand {
        let (value, ty) = (self.value(expr), self.scalar(expr.ty));
        self.at(expr.span).compare(
            if matches!(ty, Scalar::Float(_)) { float } else { exact },
            ty,
            value,
            Operand::Const(0),
        )
    }
}
