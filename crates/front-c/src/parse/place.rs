//! Addresses, members, subscripts and pointer arithmetic.

use symeval_ir::{BinaryOp, near_names};

use super::{Parser, Result, error, error_with_help};
use crate::constant::Value;
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::{Kind, Length, Ty};

impl Parser {
    /// The `&` operator.
    pub(super) fn address_of(&mut self, place: Expr, span: Span) -> Result<Expr> {
        if !place.is_lvalue || place.width.is_some() {
            return error(span, format!("`{}` has no address", self.tokens.text(place.span)));
        }
        Ok(self.address(place, span))
    }

    pub(super) fn address(&mut self, place: Expr, span: Span) -> Expr {
        let ty = self.types.pointer(place.ty);
        if let ExprKind::Deref(pointer) = place.kind {
            return Expr { ty, ..*pointer };
        }
        let mut whole = &place;
        while let ExprKind::Member { record: inner, .. } | ExprKind::Element { array: inner, .. } =
            &whole.kind
        {
            whole = inner;
        }
        match &whole.kind {
            &ExprKind::Local(local) | &ExprKind::CompoundLiteral(local, _) => {
                self.locals[local].address_taken = true
            }
            // The traditional `offsetof`.
            ExprKind::Deref(pointer) if pointer.bits().is_some() => {
                if let Some(Value::Bits(bits)) = self.evaluator(false).address(&place) {
                    return Expr::constant(bits, ty, span);
                }
            }
            _ => {}
        }
        Expr::new(ExprKind::Address(place.into()), ty, span)
    }

    pub(super) fn dereference(&mut self, pointer: Expr, span: Span) -> Result<Expr> {
        let pointer = self.value(pointer);
        match self.types.pointee(pointer.ty) {
            Some(target) => Ok(Expr::new(ExprKind::Deref(pointer.into()), target, span)),
            None => {
                let (text, ty) = (self.tokens.text(pointer.span), self.types.spell(pointer.ty));
                error(span, format!("`{text}` has type `{ty}`, which is not a pointer"))
            }
        }
    }

    /// `.` and `->`.
    pub(super) fn select(
        &mut self,
        operator: Name,
        mut record: Expr,
        name: Name,
        span: Span,
    ) -> Result<Expr> {
        let is_pointer = self.types.pointee(record.ty).is_some();
        if (operator == names::DOT && is_pointer)
            || (operator == names::ARROW && self.types.record(record.ty).is_some())
        {
            let message =
                format!("`{}` cannot be applied to `{}`", self.text(operator), self.types.spell(record.ty));
            return error_with_help(
                span,
                message,
                Some(format!("did you mean `{}`?", if is_pointer { "->" } else { "." })),
            );
        }
        if operator == names::ARROW {
            record = self.dereference(record, span)?;
        }
        for position in self.member_path(record.ty, name, Span::of(span.last as usize))? {
            let Some(layout) = self.types.layout(record.ty).cloned() else { break };
            let member = layout.members[position];
            let ty = self.types.qualify(member.ty, record.ty.qualifiers);
            let is_union = self.types.record(record.ty).is_some_and(|record| record.is_union);
            let is_last = is_union || position + 1 == layout.members.len();
            let kind =
                ExprKind::Member { record: record.into(), offset: member.offset, bits: member.bits, is_last };
            record = match layout.unmodelled {
                Some(what) => Expr::unsupported(what, ty, span),
                None => Expr { width: member.bits.map(|bits| bits.width), ..Expr::new(kind, ty, span) },
            };
        }
        Ok(record)
    }

    /// The positions of the anonymous members that lead to a member, and then its own.
    pub(super) fn member_path(&self, ty: Ty, name: Name, span: Span) -> Result<Vec<usize>> {
        let (mut path, mut inner) = (Vec::new(), ty);
        while let Some((layout, &position)) =
            self.types.layout(inner).and_then(|layout| Some((layout, layout.by_name.get(&name)?)))
        {
            path.push(position);
            if layout.members[position].name == name {
                return Ok(path);
            }
            inner = layout.members[position].ty;
        }
        let (wanted, spelling) = (self.text(name), self.types.spell(ty.plain()));
        let help = match (self.types.record(ty), self.types.layout(ty)) {
            (_, Some(layout)) => {
                let known: Vec<_> = layout.by_name.keys().map(|&name| self.text(name)).collect();
                near_names(&wanted, known.iter().map(|name| &**name))
            }
            (Some(_), None) => Some(format!("`{spelling}` is declared but not defined")),
            (None, _) => None,
        };
        error_with_help(span, format!("`{spelling}` has no member `{wanted}`"), help)
    }

    pub(super) fn subscript(&mut self, left: Expr, right: Expr, span: Span) -> Result<Expr> {
        let (mut array, index) =
            if self.types.integer(left.ty).is_some() { (right, left) } else { (left, right) };
        if let Kind::Vector(element, count) = *self.types.kind(array.ty) {
            array.ty = self.types.array(element, Length::Fixed(count));
        }
        if self.types.element(array.ty).is_none() && self.types.pointee(array.ty).is_none() {
            return error(
                span,
                format!(
                    "`{}` is not an array or a pointer",
                    self.tokens.text(Span { last: span.focus - 1, ..span })
                ),
            );
        }
        let index = self.integer_operand(index, "a subscript")?;
        match self.types.element(array.ty) {
            Some((element, length)) if is_bounded(&array, length) => {
                let (rows, scale) = self.stride(element, span);
                let (count, rows) = (count_of(length, span).into(), rows.map(Box::new));
                let kind = ExprKind::Element { array: array.into(), index: index.into(), count, rows, scale };
                Ok(Expr::new(kind, element, span))
            }
            _ => {
                let pointer = self.value(array);
                let pointer = self.offset(pointer, index, false, span)?;
                self.dereference(pointer, span)
            }
        }
    }

    pub(super) fn offset(
        &mut self,
        pointer: Expr,
        mut index: Expr,
        backwards: bool,
        span: Span,
    ) -> Result<Expr> {
        let (ty, (rows, scale)) = (pointer.ty, self.pointer_stride(&pointer, span)?);
        if let Some(rows) = rows {
            index = self.convert(index, Ty::LLONG);
            index = self.operation(BinaryOp::SignedMul, index, rows, span);
        }
        let is_constant = pointer.bits().and(index.bits()).is_some();
        let scale = if backwards { -(scale as i64) } else { scale as i64 };
        let moved =
            Expr::new(ExprKind::Offset { pointer: pointer.into(), index: index.into(), scale }, ty, span);
        let folded = if is_constant { self.evaluator(false).bits(&moved) } else { None };
        Ok(folded.map_or(moved, |bits| Expr::constant(bits, ty, span)))
    }

    pub(super) fn difference(&mut self, left: Expr, right: Expr, span: Span) -> Result<Expr> {
        let (rows, scale) = self.pointer_stride(&left, span)?;
        let mut distance = match left.bits().zip(right.bits()) {
            Some((a, b)) => Expr::constant((a.wrapping_sub(b) as u64).into(), Ty::LLONG, span),
            None => Expr::new(ExprKind::Distance(left.into(), right.into()), Ty::LLONG, span),
        };
        let scale = (scale != 1).then(|| Expr::constant(scale.into(), Ty::LLONG, span));
        for divisor in scale.into_iter().chain(rows) {
            // The division is exact, so a shift does for a power of two, and that needs no check.
            distance = match divisor.bits().filter(|bits| bits.is_power_of_two()) {
                Some(bits) => {
                    let amount = Expr::constant(bits.trailing_zeros().into(), Ty::LLONG, span);
                    self.operation(BinaryOp::SignedShr, distance, amount, span)
                }
                None => self.operation(BinaryOp::SignedDiv, distance, divisor, span),
            };
        }
        Ok(self.convert(distance, self.types.ptrdiff_t()))
    }

    pub(super) fn pointer_stride(&self, pointer: &Expr, span: Span) -> Result<(Option<Expr>, u64)> {
        match self.types.pointee(pointer.ty) {
            Some(target) if self.types.size(target).is_some() || self.is_complete(target) => {
                Ok(self.stride(target, span))
            }
            _ => error(
                span,
                format!("`{}` does not point to something of known size", self.types.spell(pointer.ty)),
            ),
        }
    }

    /// A complete type's size, as a factor known only at run time and a constant one.
    fn stride(&self, ty: Ty, span: Span) -> (Option<Expr>, u64) {
        if let Some(what) = self.types.unmodelled(ty) {
            return (Some(Expr::unsupported(what, Ty::LLONG, span)), 1);
        }
        match self.types.element(ty) {
            Some((element, length)) if self.types.is_variable(ty) => {
                let ((rows, scale), count) = (self.stride(element, span), count_of(length, span));
                (
                    rows.into_iter()
                        .chain([count])
                        .reduce(|a, b| self.operation(BinaryOp::SignedMul, a, b, span)),
                    scale,
                )
            }
            _ => (None, self.types.size(ty).unwrap_or(0)),
        }
    }

    /// A complete type's size, as a `long long`.
    pub(super) fn bytes_of(&self, ty: Ty, span: Span) -> Expr {
        let (rows, scale) = self.stride(ty, span);
        let scale_constant = Expr::constant(scale.into(), Ty::LLONG, span);
        match rows {
            Some(rows) if scale == 1 => rows,
            Some(rows) => self.operation(BinaryOp::SignedMul, rows, scale_constant, span),
            None => scale_constant,
        }
    }
}

fn count_of(length: Length, span: Span) -> Expr {
    match length {
        Length::Variable(local) => Expr::new(ExprKind::Local(local), Ty::LLONG, span),
        Length::Fixed(count) => Expr::constant(count.into(), Ty::LLONG, span),
        Length::Unknown => Expr::constant(0, Ty::LLONG, span),
    }
}

/// Whether subscripts must stay within the declared length. Programs allocate extra room after a struct
/// and reach it through the last member.
fn is_bounded(array: &Expr, length: Length) -> bool {
    let ExprKind::Member { record, is_last: true, .. } = &array.kind else {
        return !matches!(length, Length::Unknown | Length::Fixed(0));
    };
    let mut whole = record;
    while let ExprKind::Member { record, is_last: true, .. } = &whole.kind {
        whole = record;
    }
    !matches!(length, Length::Unknown | Length::Fixed(0 | 1)) && !matches!(whole.kind, ExprKind::Deref(_))
}
