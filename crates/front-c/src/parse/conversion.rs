//! Implicit conversions and casts.

use super::{Parser, Result, error};
use crate::fold;
use crate::names;
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind, Item};
use crate::types::{Integer, Kind, Ty};

impl Parser {
    /// What an expression gives when it is used: arrays and functions become pointers.
    pub(super) fn value(&mut self, expr: Expr) -> Expr {
        let span = expr.span;
        match *self.types.kind(expr.ty) {
            Kind::Array(element, _) => Expr { ty: self.types.pointer(element), ..self.address(expr, span) },
            Kind::Function(_) => self.address(expr, span),
            _ => Expr { ty: expr.ty.plain(), is_lvalue: false, ..expr },
        }
    }

    /// The value after the integer promotions.
    pub(super) fn promoted(&mut self, expr: Expr) -> Expr {
        let expr = self.value(expr);
        let Some(integer) = self.types.integer(expr.ty) else { return expr };
        let ty = match expr.width.unwrap_or(integer.bits) {
            ..32 => Ty::INT,
            bits if bits == integer.bits => self.types.underlying(expr.ty),
            32 => self.types.integer_holding(32, integer.signed),
            // gcc computes with a wide bit-field in exactly its own width.
            bits => self.integer_type(bits, integer.signed),
        };
        self.convert(expr, ty)
    }

    pub(super) fn integer_type(&mut self, bits: u8, signed: bool) -> Ty {
        if bits.is_power_of_two() {
            return self.types.integer_holding(bits.into(), signed);
        }
        self.types.intern(Kind::Integer(Integer { bits, signed }, "bit-field"))
    }

    /// The type itself, or for that of a wide bit-field the standard one around it.
    pub(super) fn nameable(&self, ty: Ty) -> Ty {
        let odd = self.types.integer(ty).filter(|integer| !integer.bits.is_power_of_two());
        odd.map_or(ty, |integer| self.types.integer_holding(integer.bits.into(), integer.signed))
    }

    /// How an argument is passed when no prototype says.
    pub(super) fn default_promotion(&self, ty: Ty) -> Ty {
        match self.types.integer(ty) {
            Some(integer) if integer.bits < 32 => Ty::INT,
            _ if ty.is(Ty::FLOAT) => Ty::DOUBLE,
            _ => self.nameable(ty.plain()),
        }
    }

    /// The usual arithmetic conversions, of two promoted real types.
    pub(super) fn common_type(&self, left: Ty, right: Ty) -> Ty {
        let (lower, higher) = if left.rank() < right.rank() { (left, right) } else { (right, left) };
        match (self.types.integer(lower), self.types.integer(higher)) {
            (Some(a), Some(b)) if a.bits > b.bits => lower,
            (Some(a), Some(b)) if a.bits == b.bits && b.signed && !a.signed => {
                if b.bits.is_power_of_two() {
                    higher.unsigned()
                } else {
                    lower
                }
            }
            (None, Some(_)) => lower,
            _ => higher,
        }
    }

    pub(super) fn integer_operand(&mut self, expr: Expr, role: &str) -> Result<Expr> {
        if self.types.integer(expr.ty).is_none() {
            return error(
                expr.span,
                format!("{role} must be an integer, not `{}`", self.types.spell(expr.ty)),
            );
        }
        Ok(self.promoted(expr))
    }

    /// A scalar that is not zero exactly when the condition is true.
    pub(super) fn tested(&mut self, expr: Expr) -> Result<Expr> {
        let expr = self.value(expr);
        match self.types.kind(expr.ty) {
            Kind::Complex(_) | Kind::Exotic(..) => Ok(self.convert(expr, Ty::BOOL)),
            _ if self.types.scalar(expr.ty).is_some() => Ok(expr),
            _ => error(expr.span, format!("a condition cannot have type `{}`", self.types.spell(expr.ty))),
        }
    }

    /// Converts as an assignment does. Like gcc, this lets pointers and integers mix.
    pub(super) fn assignable(&mut self, expr: Expr, ty: Ty) -> Result<Expr> {
        let expr = self.value(expr);
        let (from, types) = (expr.ty, &self.types);
        let both = |test: &dyn Fn(Ty) -> bool| test(from) && test(ty);
        let allowed = both(&|ty| types.is_arithmetic(ty) || self.is_exotic(ty))
            || both(&|ty| types.word(ty).is_some())
            || both(&|ty| self.is_vector(ty))
            || (types.compatible(from, ty) && self.is_complete(ty));
        if !allowed {
            return error(
                expr.span,
                format!("cannot convert `{}` to `{}`", types.spell(from), types.spell(ty)),
            );
        }
        Ok(self.convert(expr, ty))
    }

    pub(super) fn cast(&mut self, expr: Expr, ty: Ty, span: Span) -> Result<Expr> {
        let expr = self.value(expr);
        let is_union = self.types.record(ty).is_some_and(|record| record.is_union);
        let members = self.types.layout(ty).filter(|_| is_union).map_or(&[][..], |layout| &layout.members);
        if members.iter().any(|member| self.types.compatible(member.ty, expr.ty)) {
            let item = Item {
                offset: 0,
                bits: None,
                bytes: self.types.size(expr.ty).unwrap_or(0),
                value: Some(expr),
            };
            let literal =
                ExprKind::CompoundLiteral(self.add_local(names::NONE, ty.plain(), span), vec![item]);
            return Ok(self.value(Expr::new(literal, ty, span)));
        }
        let is_bytes = |ty| self.is_vector(ty) || self.types.integer(ty).is_some();
        let unchecked = ty.is(Ty::VOID) || (is_bytes(ty) && is_bytes(expr.ty));
        let operand_span = expr.span;
        let mut cast = if unchecked { self.convert(expr, ty) } else { self.assignable(expr, ty)? };
        if matches!(&cast.kind, ExprKind::Convert(inner) if inner.span == operand_span) {
            cast.span = span;
        }
        Ok(cast)
    }

    /// Converts a value that is known to allow it, and folds a constant.
    pub(super) fn convert(&mut self, expr: Expr, ty: Ty) -> Expr {
        let (from, to, span) = (expr.ty, ty.plain(), expr.span);
        let types = &self.types;
        let same_form =
            types.scalar(from).is_some() && types.scalar(from) == types.scalar(to) && to != Ty::BOOL;
        if from.is(to) || (types.pointee(from).is_some() && same_form) {
            return Expr { ty: to, is_lvalue: false, width: None, ..expr };
        }
        if to != Ty::VOID {
            if self.is_vector(from) || self.is_vector(to) {
                return self.same_bytes(expr, to);
            }
            if let Some(&odd) = [from, to].iter().find(|&&ty| self.is_exotic(ty)) {
                return self.unmodelled_value(odd, to, span);
            }
            if types.complex_part(from).or(types.complex_part(to)).is_some() {
                return self.convert_complex(expr, to);
            }
        }
        match expr.bits().and_then(|bits| fold::convert(types, from, to, bits)) {
            Some(folded) if !folded.faults => Expr::constant(folded.bits, to, span),
            _ => Expr::new(ExprKind::Convert(expr.into()), to, span),
        }
    }

    /// Gives an expression that can be used many times. What computes it goes into `before`.
    pub(super) fn share(&mut self, expr: Expr, before: &mut Vec<Expr>) -> Expr {
        let expr = self.value(expr);
        let is_constant = match &expr.kind {
            ExprKind::Complex(real, imaginary) => real.bits().and(imaginary.bits()).is_some(),
            _ => expr.bits().is_some() || expr.ty.is(Ty::VOID),
        };
        if is_constant {
            return expr;
        }
        let (ty, span, width) = (expr.ty, expr.span, expr.width);
        let temporary = Expr::new(ExprKind::Local(self.add_local(names::NONE, ty, span)), ty, span);
        before.push(Expr::assign(temporary.clone(), expr, span));
        Expr { is_lvalue: false, width, ..temporary }
    }

    pub(super) fn is_exotic(&self, ty: Ty) -> bool {
        matches!(self.types.kind(ty), Kind::Exotic(..))
    }

    pub(super) fn is_vector(&self, ty: Ty) -> bool {
        self.vector_shape(ty).is_some()
    }

    /// A value of type `result` that comes from computing with an exotic number.
    pub(super) fn unmodelled_value(&self, odd: Ty, result: Ty, span: Span) -> Expr {
        Expr::unsupported(&format!("`{}` arithmetic", self.types.spell(odd.plain())), result, span)
    }
}
