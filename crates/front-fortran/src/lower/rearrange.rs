//! Intrinsic functions that make an array from the elements of another.

use symeval_ir::{BinaryOp, CheckKind, Operand};

use super::Lowerer;
use super::emit::{INDEX, ONE, ZERO, index};
use super::places::{Dimension, Place};
use super::values::Val;
use crate::model::symbols::Ty;
use crate::model::typed::{Expr, Op, Transform};
use crate::model::{Result, Value, error};

impl Lowerer<'_, '_> {
    pub fn array_intrinsic(
        &mut self,
        expr: &Expr,
        transform: Transform,
        arguments: &[Option<Expr>],
    ) -> Result<Place> {
        match (transform, arguments) {
            (Transform::Reduce(op, Some(along)), [Some(x), mask]) => {
                self.totals(expr, op, along, x, mask.as_ref())
            }
            (Transform::Locate { by, dimension, back }, [Some(x), mask]) => {
                self.locations(expr, (by, back), dimension, x, mask.as_ref())
            }
            (Transform::Matmul, [Some(left), Some(right)]) => self.matmul(expr, left, right),
            (Transform::Transpose, [Some(x)]) => {
                let mut view = self.whole_array(x)?;
                view.dimensions.reverse();
                self.copy_of(view)
            }
            (Transform::Spread(along), [Some(x), Some(copies)]) => {
                let (mut view, copies) = (self.whole_array(x)?, self.index(copies)?);
                let copies = self.non_negative(copies);
                view.dimensions.insert(
                    along,
                    Dimension { lower: ONE, end: Some((copies, copies)), stride: ZERO, vector: None },
                );
                self.copy_of(view)
            }
            (Transform::Reshape, [Some(x), Some(shape), pad, order]) => {
                self.reshape(expr, x, shape, pad.as_ref(), order.as_ref())
            }
            (Transform::Pack, [Some(x), Some(mask), vector]) => self.pack(expr, x, mask, vector.as_ref()),
            (Transform::Unpack, [Some(vector), Some(mask), Some(field)]) => {
                self.unpack(expr, vector, mask, field)
            }
            (Transform::Rotate(along) | Transform::ShiftOff(along), [Some(x), Some(amount), boundary]) => {
                self.shift_along(x, along, amount, boundary.as_ref())
            }
            (Transform::Transfer, [Some(x), Some(mold), size]) => self.transfer(expr, x, mold, size.as_ref()),
            _ => error(expr.site, "these arguments do not suit this function"),
        }
    }

    fn copy_of(&mut self, view: Place) -> Result<Place> {
        let array = self.array_in(Place { contiguous: false, ..view });
        self.materialise(&array, None)
    }

    fn flat(&mut self, expr: &Expr) -> Result<(Place, Operand)> {
        let place = self.contiguous(expr)?;
        let count = self.count(&place.extents());
        Ok((self.with_extents(place, &[count]), count))
    }

    fn move_element(&mut self, to: (&Place, &[Operand]), from: (&Place, &[Operand])) -> Result<()> {
        let (to, from) = (self.element_at(to.0, to.1), self.element_at(from.0, from.1));
        let element = self.array_in(from);
        self.store_array(&to, &element, None)
    }

    fn reshape(
        &mut self,
        expr: &Expr,
        source: &Expr,
        shape: &Expr,
        pad: Option<&Expr>,
        order: Option<&Expr>,
    ) -> Result<Place> {
        let ((source, available), pad) = (self.flat(source)?, pad.map(|pad| self.flat(pad)).transpose()?);
        let (sizes, mut extents) = (self.array(shape)?, Vec::new());
        for at in 0..expr.rank {
            let extent = match shape.value().and_then(|shape| shape.elements()[at].int()) {
                Some(extent) => index(extent),
                None => self
                    .element(&sizes, &[index(at as i64)])
                    .map(|extent| self.resize(extent.scalar(), shape.ty, Ty::INDEX))?,
            };
            let allowed = self.at_most(ZERO, extent);
            self.check(CheckKind::Bounds, allowed, "an extent cannot be {}", &[extent]);
            extents.push(extent);
        }
        self.at(expr.site);
        let needed = self.count(&extents);
        let (suffices, can_pad) =
            (self.at_most(needed, available), self.less(ZERO, pad.as_ref().map_or(ZERO, |pad| pad.1)));
        let fine = self.either(suffices, can_pad);
        self.check(
            CheckKind::Bounds,
            fine,
            "the new shape needs {} elements, but the source has {}",
            &[needed, available],
        );
        let result = self.temporary(expr.ty, source.length, &extents)?;
        let mut view = result.clone();
        if let Some(order) = order.and_then(Expr::value) {
            view.dimensions = order
                .elements()
                .iter()
                .filter_map(Value::int)
                .map(|at| result.dimensions[at as usize - 1])
                .collect();
        }
        let next = self.counter(ZERO);
        self.for_each(&view.extents(), |this, position| {
            let is_inside = if pad.is_some() { this.less(next.into(), available) } else { ONE };
            this.when(is_inside, |this| this.move_element((&view, position), (&source, &[next.into()])))?;
            if let Some((pad, count)) = &pad {
                let is_beyond = this.not(is_inside);
                this.when(is_beyond, |this| {
                    let extra = this.subtract(next.into(), available);
                    let at = this.b.binary(BinaryOp::Rem, INDEX, extra, *count);
                    this.move_element((&view, position), (pad, &[at]))
                })?;
            }
            this.advance(next, ONE);
            Ok(())
        })?;
        Ok(result)
    }

    fn pack(&mut self, expr: &Expr, source: &Expr, mask: &Expr, vector: Option<&Expr>) -> Result<Place> {
        let (source, mask, vector) =
            (self.array(source)?, self.array(mask)?, vector.map(|vector| self.flat(vector)).transpose()?);
        self.at(expr.site);
        self.conform(&source.extents, &mask.extents);
        let (length, most) = (self.element_length(&source)?, self.count(&source.extents));
        let size = vector.as_ref().map_or(most, |vector| vector.1);
        let (packed, next) = (self.temporary(expr.ty, length, &[size])?, self.counter(ZERO));
        if let Some((vector, _)) = &vector {
            let vector = self.array_in(vector.clone());
            self.store_array(&packed, &vector, None)?;
        }
        self.for_each(&source.extents, |this, position| {
            let chosen = this.element(&mask, position)?.scalar();
            this.when(chosen, |this| {
                let has_room = if vector.is_some() { this.less(next.into(), size) } else { ONE };
                this.check(
                    CheckKind::Bounds,
                    has_room,
                    "the mask picks more than the {} elements of the vector",
                    &[size],
                );
                let (value, cell) =
                    (this.element(&source, position)?, this.element_at(&packed, &[next.into()]));
                this.store(&cell, value).map(|()| this.advance(next, ONE))
            })
        })?;
        Ok(self.with_extents(packed, &[if vector.is_some() { size } else { next.into() }]))
    }

    fn unpack(&mut self, expr: &Expr, vector: &Expr, mask: &Expr, field: &Expr) -> Result<Place> {
        let ((vector, size), mask, field) = (self.flat(vector)?, self.array(mask)?, self.array(field)?);
        self.at(expr.site);
        self.conform(&mask.extents, &field.extents);
        let (result, next) = (self.temporary(expr.ty, vector.length, &mask.extents)?, self.counter(ZERO));
        self.store_array(&result, &field, None)?;
        self.for_each(&mask.extents, |this, position| {
            let chosen = this.element(&mask, position)?.scalar();
            this.when(chosen, |this| {
                let has_more = this.less(next.into(), size);
                this.check(
                    CheckKind::Bounds,
                    has_more,
                    "the mask picks more than the {} elements of the vector",
                    &[size],
                );
                this.move_element((&result, position), (&vector, &[next.into()]))
                    .map(|()| this.advance(next, ONE))
            })
        })?;
        Ok(result)
    }

    /// With no boundary, the shift is circular.
    fn shift_along(
        &mut self,
        source: &Expr,
        along: usize,
        amount: &Expr,
        boundary: Option<&Expr>,
    ) -> Result<Place> {
        let (source, amounts) = (self.whole_array(source)?, self.array(amount)?);
        let (extents, boundary) =
            (source.extents(), boundary.map(|boundary| self.array(boundary)).transpose()?);
        let without_line = |all: &[Operand]| [&all[..along], &all[along + 1..]].concat();
        boundary
            .iter()
            .chain([&amounts])
            .for_each(|array| self.conform(&without_line(&extents), &array.extents));
        let result = self.temporary(source.ty, source.length, &extents)?;
        self.for_each(&extents, |this, position| {
            let (mut from, line) = (position.to_vec(), without_line(position));
            let distance = this.element(&amounts, &line)?.scalar();
            let distance = this.resize(distance, amount.ty, Ty::INDEX);
            from[along] = this.add(position[along], distance);
            let mut is_inside = ONE;
            if let Some(boundary) = &boundary {
                let (filler, cell) = (this.element(boundary, &line)?, this.element_at(&result, position));
                this.store(&cell, filler)?;
                let last = this.subtract(extents[along], ONE);
                is_inside = this.within(from[along], ZERO, Some(last));
            } else {
                let operands = [0, 1].map(|_| Expr::int(0, Ty::INDEX, this.site));
                from[along] = this
                    .operation(
                        Op::Modulo,
                        &operands,
                        &[from[along], extents[along]].map(Val::Scalar),
                        Ty::INDEX,
                    )?
                    .scalar();
            }
            this.when(is_inside, |this| this.move_element((&result, position), (&source, &from)))
        })?;
        Ok(result)
    }

    fn transfer(&mut self, expr: &Expr, source: &Expr, mold: &Expr, size: Option<&Expr>) -> Result<Place> {
        let source = self.contiguous(source)?;
        let length = match mold.ty {
            Ty::Character => self.array(mold).and_then(|mold| self.element_length(&mold))?,
            _ => ONE,
        };
        let (from, available) = (self.address(&source), self.total_bytes(&source));
        let mut extents = Vec::new();
        if let Some(size) = size {
            let size = self.index(size)?;
            extents.push(self.non_negative(size));
        } else if expr.rank > 0 {
            let each = self.multiply(length, index(self.model.size(expr.ty) as i64));
            extents.push(self.trip_count(ONE, available, each, "the elements of this mold have no size"));
        }
        let result = self.temporary(expr.ty, length, &extents)?;
        let wanted = self.total_bytes(&result);
        let bytes = self.minimum(wanted, available);
        self.copy(result.address, from, bytes);
        Ok(result)
    }
}
