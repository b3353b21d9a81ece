//! Scalar expressions: for their value, as conditions, or only for their effects.

use symeval_ir::{BinaryOp, BlockId, CheckKind, CompareOp, Conversion, Inst, Operand, Reg, Scalar, UnaryOp};

use super::place::{INDEX, Place};
use super::routine::Lowering;
use crate::fold;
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
                self.load(place, expr.ty, into, span)
            }
        }
    }

    pub fn compute(&mut self, into: Option<Reg>, ty: Scalar, inst: impl FnOnce(Reg) -> Inst) -> Operand {
        let dst = into.unwrap_or_else(|| self.code.temporary(ty));
        self.code.emit(inst(dst));
        dst.into()
    }

    fn operands(&mut self, left: &Expr, right: &Expr) -> (Operand, Operand) {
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
                &format!("a {bits}-bit value is shifted by {{}}"),
                &[shown],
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
        let pointer_bits = self.types.model.pointer_bits();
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

    fn resize_integer(&mut self, value: Operand, from: Integer, bits: u8, into: Option<Reg>) -> Operand {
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

    fn conditional(&mut self, condition: &Expr, sides: [&Expr; 2], into: Option<Reg>) -> Operand {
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
                self.at(expr.span).check(*kind, condition, message, values);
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
                && matches!(
                    expr.kind,
                    ExprKind::Deref(_) | ExprKind::Element { .. } | ExprKind::Member { bits: None, .. }
                )
        };
        in_memory(target) && in_memory(unconverted(value))
    }

    /// Gives the value before it is cut to the width of a bit-field.
    fn assign(&mut self, target: &Expr, value: &Expr, span: Span) -> Operand {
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

    fn as_stored(&mut self, value: Operand, target: &Expr) -> Operand {
        let (Some(bits), Some(integer)) = (target.width, self.types.integer(target.ty)) else { return value };
        let cut = self.resize_integer(value, integer, bits, None);
        self.resize_integer(cut, Integer { bits, ..integer }, integer.bits, None)
    }

    /// An assignment that gives the old value, such as `x++`.
    fn exchange(&mut self, target: &Expr, value: &Expr, span: Span) -> Operand {
        let place = self.place(target);
        let old = self.load(place, target.ty, None, target.span);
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

pub fn unconverted(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Convert(inner) => inner,
        _ => expr,
    }
}
