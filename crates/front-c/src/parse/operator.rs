//! The types and meanings of operators. Constants are folded as the tree is built.

use symeval_ir::{BinaryOp, CompareOp, UnaryOp};

use super::{Parser, Result, error};
use crate::fold;
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::{self, Ty};

impl Parser {
    pub(super) fn binary(&mut self, operator: Name, left: Expr, right: Expr, span: Span) -> Result<Expr> {
        use names::*;
        if matches!(operator, AND | OR) {
            let (left, right) = (self.tested(left)?, self.tested(right)?);
            return Ok(self.logical(operator, left, right, span));
        }
        let (left, right) = (self.promoted(left), self.promoted(right));
        let (a, b, types) = (left.ty, right.ty, &self.types);
        let compares = matches!(operator, EQUAL | UNEQUAL | LESS | GREATER | AT_MOST | AT_LEAST);
        let on_floats = compares || matches!(operator, PLUS | MINUS | STAR | SLASH);
        let integers = (types.integer(a).is_some(), types.integer(b).is_some());
        let pointers = (types.pointee(a).is_some(), types.pointee(b).is_some());
        if let Some(vector) = [a, b].into_iter().find(|&ty| self.is_vector(ty)) {
            return self.vector_binary(operator, vector, [left, right], span);
        }
        if let Some(odd) = [a, b].into_iter().find(|&ty| self.is_exotic(ty)) {
            return Ok(self.unmodelled_value(odd, if compares { Ty::INT } else { odd }, span));
        }
        if integers == (true, true) || (on_floats && types.is_real(a) && types.is_real(b)) {
            let combine = if compares { Parser::compare } else { Parser::arithmetic };
            return Ok(combine(self, operator, left, right, span));
        }
        match (operator, pointers) {
            (PLUS | MINUS | STAR | SLASH | EQUAL | UNEQUAL, _)
                if types.is_arithmetic(a) && types.is_arithmetic(b) =>
            {
                Ok(self.complex_binary(operator, left, right, span))
            }
            (PLUS | MINUS, (true, _)) if integers.1 => self.offset(left, right, operator == MINUS, span),
            (PLUS, (_, true)) if integers.0 => self.offset(right, left, false, span),
            (MINUS, (true, true)) => self.difference(left, right, span),
            _ if compares && types.word(a).is_some() && types.word(b).is_some() => {
                Ok(self.compare(operator, left, right, span))
            }
            _ => {
                let (a, b) = (types.spell(a), types.spell(b));
                error(span, format!("`{}` cannot be applied to `{a}` and `{b}`", self.text(operator)))
            }
        }
    }

    /// On real operands. It does not promote them, so the parts of a complex number keep their type.
    pub(super) fn arithmetic(&mut self, operator: Name, left: Expr, right: Expr, span: Span) -> Expr {
        use BinaryOp::*;
        let shifts = matches!(operator, names::SHIFT_LEFT | names::SHIFT_RIGHT);
        let ty = if shifts { left.ty } else { self.common_type(left.ty, right.ty) };
        let [float, signed, unsigned] = match operator {
            names::PLUS => [FloatAdd, SignedAdd, Add],
            names::MINUS => [FloatSub, SignedSub, Sub],
            names::STAR => [FloatMul, SignedMul, Mul],
            names::SLASH => [FloatDiv, SignedDiv, Div],
            names::PERCENT => [FloatRem, SignedRem, Rem],
            names::SHIFT_LEFT => [Shl, SignedShl, Shl],
            names::SHIFT_RIGHT => [Shr, SignedShr, Shr],
            names::AMPERSAND => [And; 3],
            names::BAR => [Or; 3],
            _ => [Xor; 3],
        };
        let op =
            self.types.integer(ty).map_or(float, |integer| if integer.signed { signed } else { unsigned });
        let (left, right) = (self.convert(left, ty), if shifts { right } else { self.convert(right, ty) });
        self.operation(op, left, right, span)
    }

    pub(super) fn operation(&self, op: BinaryOp, left: Expr, right: Expr, span: Span) -> Expr {
        let ty = left.ty;
        match left.bits().zip(right.bits()).and_then(|(a, b)| fold::binary(&self.types, op, ty, a, b)) {
            Some(folded) if !folded.faults => Expr::constant(folded.bits, ty, span),
            _ => Expr::new(ExprKind::Binary(op, left.into(), right.into()), ty, span),
        }
    }

    pub(super) fn unary_operation(&self, op: UnaryOp, operand: Expr, span: Span) -> Expr {
        let ty = operand.ty;
        match operand.bits().and_then(|bits| fold::unary(&self.types, op, ty, bits)) {
            Some(bits) => Expr::constant(bits, ty, span),
            None => Expr::new(ExprKind::Unary(op, operand.into()), ty, span),
        }
    }

    /// On reals or pointers.
    pub(super) fn compare(&mut self, operator: Name, left: Expr, right: Expr, span: Span) -> Expr {
        use CompareOp::*;
        let pointer = [left.ty, right.ty].into_iter().find(|&ty| self.types.pointee(ty).is_some());
        let ty = pointer.unwrap_or_else(|| self.common_type(left.ty, right.ty));
        let [float, signed, unsigned] = match operator {
            names::EQUAL => [FloatEq, Eq, Eq],
            names::UNEQUAL => [FloatNe, Ne, Ne],
            names::LESS | names::GREATER => [FloatLt, SignedLt, Lt],
            _ => [FloatLe, SignedLe, Le],
        };
        let otherwise = if self.types.is_signed(ty) { signed } else { unsigned };
        let op = if self.types.float(ty).is_some() { float } else { otherwise };
        let swapped = matches!(operator, names::GREATER | names::AT_LEAST);
        let (left, right) = (self.convert(left, ty), self.convert(right, ty));
        match left.bits().zip(right.bits()).map(|(a, b)| if swapped { (b, a) } else { (a, b) }) {
            Some((a, b)) => Expr::constant(fold::compare(&self.types, op, ty, a, b).into(), Ty::INT, span),
            None => Expr::new(
                ExprKind::Compare { op, left: left.into(), right: right.into(), swapped },
                Ty::INT,
                span,
            ),
        }
    }

    fn truth_value(&self, expr: &Expr) -> Option<bool> {
        expr.bits().map(|bits| fold::is_true(&self.types, expr.ty, bits))
    }

    fn logical(&self, operator: Name, left: Expr, right: Expr, span: Span) -> Expr {
        let decisive = operator == names::OR;
        match (self.truth_value(&left), self.truth_value(&right)) {
            (Some(known), _) if known == decisive => Expr::constant(known.into(), Ty::INT, span),
            (Some(_), Some(known)) => Expr::constant(known.into(), Ty::INT, span),
            _ if decisive => Expr::new(ExprKind::Or(left.into(), right.into()), Ty::INT, span),
            _ => Expr::new(ExprKind::And(left.into(), right.into()), Ty::INT, span),
        }
    }

    pub(super) fn not(&self, operand: Expr, span: Span) -> Expr {
        match self.truth_value(&operand) {
            Some(known) => Expr::constant((!known).into(), Ty::INT, span),
            None => Expr::new(ExprKind::Not(operand.into()), Ty::INT, span),
        }
    }

    pub(super) fn negate(&mut self, operand: Expr, span: Span) -> Expr {
        if self.types.float(operand.ty).is_some() {
            return self.unary_operation(UnaryOp::FloatNeg, operand, span);
        }
        self.arithmetic(names::MINUS, Expr::constant(0, operand.ty, span), operand, span)
    }

    pub(super) fn prefix(&mut self, operator: Name, operand: Expr, span: Span) -> Result<Expr> {
        let operand = match operator {
            names::INCREMENT | names::DECREMENT => return self.increment(operator, operand, false, span),
            names::AMPERSAND => return self.address_of(operand, span),
            names::STAR => return self.dereference(operand, span),
            names::BANG => return self.tested(operand).map(|operand| self.not(operand, span)),
            names::REAL | names::IMAGINARY if self.types.is_arithmetic(operand.ty) => {
                return Ok(self.complex_component(operand, operator == names::IMAGINARY, span));
            }
            _ => self.promoted(operand),
        };
        let ty = operand.ty;
        Ok(match operator {
            _ if self.is_vector(ty) => return self.vector_unary(operator, operand, span),
            _ if self.is_exotic(ty) => self.unmodelled_value(ty, ty, span),
            names::PLUS if self.types.is_arithmetic(ty) => operand,
            _ if self.types.complex_part(ty).is_some() => {
                self.complex_negate(operand, operator == names::MINUS, span)
            }
            names::MINUS if self.types.is_real(ty) => self.negate(operand, span),
            names::TILDE if self.types.integer(ty).is_some() => {
                self.unary_operation(UnaryOp::Not, operand, span)
            }
            _ => {
                return error(
                    span,
                    format!("`{}` cannot be applied to `{}`", self.text(operator), self.types.spell(ty)),
                );
            }
        })
    }

    pub(super) fn increment(
        &mut self,
        operator: Name,
        target: Expr,
        is_postfix: bool,
        span: Span,
    ) -> Result<Expr> {
        let operator = if operator == names::INCREMENT { names::PLUS } else { names::MINUS };
        let assigned = self.assign(operator, target, Expr::constant(1, Ty::INT, span), span)?;
        Ok(if is_postfix { assigned.giving_old() } else { assigned })
    }

    /// `target operator= value`, or with no operator a plain assignment.
    pub(super) fn assign(
        &mut self,
        operator: Name,
        target: Expr,
        mut value: Expr,
        span: Span,
    ) -> Result<Expr> {
        let ty = target.ty;
        if !target.is_lvalue || !self.is_complete(ty) || self.types.element(ty).is_some() {
            return error(target.span, format!("cannot assign to `{}`", self.tokens.text(target.span)));
        }
        if self.types.is_constant(ty) {
            return error(
                target.span,
                format!("cannot assign to `{}`, which is `const`", self.tokens.text(target.span)),
            );
        }
        let mut before = Vec::new();
        if operator != names::NONE {
            // A call on the right runs before the target is read.
            if value.has_effects() {
                value = self.share(value, &mut before);
            }
            let old = Expr { width: target.width, ..Expr::new(ExprKind::Old, ty, target.span) };
            value = self.binary(operator, old, value, span)?;
            if ty.qualifiers & types::ATOMIC != 0 {
                wrap_around(&mut value);
            }
        }
        let value = self.assignable(value, ty)?;
        let mut assigned = Expr::assign(target, value, span);
        assigned.effects.reads_old = false;
        Ok(assigned.after(before))
    }

    pub(super) fn choose(
        &mut self,
        condition: Expr,
        then: Expr,
        otherwise: Expr,
        span: Span,
    ) -> Result<Expr> {
        let (condition, then, otherwise) =
            (self.tested(condition)?, self.promoted(then), self.promoted(otherwise));
        let Some(ty) = self.type_of_either(&then, &otherwise) else {
            let (a, b) = (self.types.spell(then.ty), self.types.spell(otherwise.ty));
            return error(span, format!("the two sides of `?:` have types `{a}` and `{b}`"));
        };
        let (then, otherwise) = (self.convert(then, ty), self.convert(otherwise, ty));
        Ok(self.either(condition, then, otherwise, span))
    }

    /// The two sides have the same type.
    pub(super) fn either(&self, condition: Expr, then: Expr, otherwise: Expr, span: Span) -> Expr {
        let ty = then.ty;
        match self.truth_value(&condition) {
            Some(true) => then,
            Some(false) => otherwise,
            None => {
                Expr::new(ExprKind::Conditional(condition.into(), then.into(), otherwise.into()), ty, span)
            }
        }
    }

    fn type_of_either(&mut self, left: &Expr, right: &Expr) -> Option<Ty> {
        let (a, b, types) = (left.ty, right.ty, &self.types);
        let is_null = |expr: &Expr| expr.bits() == Some(0) && types.pointee(expr.ty) == Some(Ty::VOID);
        Some(match (types.pointee(a), types.pointee(b)) {
            _ if a == Ty::VOID || b == Ty::VOID => Ty::VOID,
            _ if a == b => a,
            (Some(_), Some(_)) if is_null(left) => b,
            (Some(_), Some(_)) if is_null(right) => a,
            (Some(x), Some(y)) => {
                let target = if types.compatible(x, y) { self.types.composite(x, y) } else { Ty::VOID };
                let target = self.types.qualify(target, x.qualifiers | y.qualifiers);
                self.types.pointer(target)
            }
            (Some(_), None) => types.integer(b).and(Some(a))?,
            (None, Some(_)) => types.integer(a).and(Some(b))?,
            _ if types.is_real(a) && types.is_real(b) => self.common_type(a, b),
            _ if types.is_arithmetic(a) && types.is_arithmetic(b) => self.common_complex_type(a, b),
            _ => [a, b].into_iter().find(|&ty| self.is_exotic(ty) || self.is_vector(ty))?,
        })
    }
}

/// Makes a signed operation wrap, as it does on atomic variables.
pub(super) fn wrap_around(expr: &mut Expr) {
    if let ExprKind::Binary(op, ..) = &mut expr.kind {
        *op = match *op {
            BinaryOp::SignedAdd => BinaryOp::Add,
            BinaryOp::SignedSub => BinaryOp::Sub,
            other => other,
        };
    }
}
