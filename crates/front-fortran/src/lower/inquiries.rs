//! Intrinsic functions with a scalar result that look at a whole array or variable.

use symeval_ir::{Conversion, Operand, Scalar};

use super::Lowerer;
use super::emit::{INDEX, ONE, ZERO, register_type};
use super::values::Val;
use crate::model::symbols::{Length, Ty};
use crate::model::typed::{Expr, Transform};
use crate::model::{Result, error};

impl Lowerer<'_, '_> {
    pub fn scalar_intrinsic(
        &mut self,
        expr: &Expr,
        transform: Transform,
        arguments: &[Option<Expr>],
    ) -> Result<Val> {
        let Some((Some(x), rest)) = arguments.split_first() else {
            return error(expr.site, "expected an argument");
        };
        let second = rest.first().and_then(Option::as_ref);
        Ok(Val::Scalar(match (transform, second) {
            (Transform::Size(_) | Transform::Lower(_) | Transform::Upper(_), _) => {
                self.bound(expr, transform, x)?
            }
            (Transform::Length, _)
                if x.whole().is_some_and(|id| !matches!(self.model[id].length, Length::Deferred)) =>
            {
                let length = self.storage(x)?.length;
                self.resize(length, Ty::INDEX, expr.ty)
            }
            (Transform::Length, _) => {
                let array = self.array(x)?;
                let length = self.element_length(&array)?;
                self.resize(length, Ty::INDEX, expr.ty)
            }
            (Transform::Present, _) => x.whole().map_or(Ok(ONE), |dummy| self.is_present(dummy))?,
            (Transform::Associated, None) => self.is_associated(x)?,
            (Transform::Associated, Some(target)) => self.is_associated_with(x, target)?,
            (Transform::Address, _) if x.ty == Ty::Procedure => self.value(x)?.scalar(),
            (Transform::Address, _) => {
                self.note_written(x);
                let place = self.place(x)?;
                self.address(&place)
            }
            (Transform::Trim, _) => return self.value(x).and_then(|text| self.trim(text)),
            (Transform::Repeat, Some(count)) => {
                let (text, count) = (self.value(x)?, self.index(count)?);
                self.at(expr.site);
                return self.repeat(text, count);
            }
            (Transform::Transfer, _)
                if x.rank == 0
                    && x.ty.kind() == expr.ty.kind()
                    && [x.ty, expr.ty].iter().any(|ty| ty.is_real())
                    && [x.ty, expr.ty].iter().any(|ty| ty.is_integer()) =>
            {
                let value = self.value(x)?.scalar();
                self.b.convert(Conversion::Reinterpret, register_type(x.ty), register_type(expr.ty), value)
            }
            (Transform::Reduce(op, _), mask) => return self.total(expr, op, x, mask),
            (Transform::Norm, _) => return self.norm(expr, x),
            _ => {
                let place = self.array_intrinsic(expr, transform, arguments)?;
                return Ok(self.load(&place));
            }
        }))
    }

    fn bound(&mut self, expr: &Expr, transform: Transform, x: &Expr) -> Result<Operand> {
        let is_whole = x.whole().is_some() && x.parent().is_none_or(|parent| parent.rank == 0);
        let dimensions: Vec<_> = match is_whole {
            true => {
                self.place(x)?.dimensions.iter().map(|dimension| (dimension.lower, dimension.end)).collect()
            }
            false => self.array(x)?.extents.into_iter().map(|extent| (ONE, Some((extent, extent)))).collect(),
        };
        self.at(expr.site);
        let end = |at: usize| {
            dimensions[at]
                .1
                .map_or_else(|| error(x.site, "the last extent of an assumed-size array is not known"), Ok)
        };
        let value = match transform {
            Transform::Size(Some(at)) => end(at)?.1,
            Transform::Lower(at) if dimensions[at].1.is_none() => dimensions[at].0,
            Transform::Lower(at) | Transform::Upper(at) => {
                let ((upper, extent), is_lower) = (end(at)?, matches!(transform, Transform::Lower(_)));
                let is_empty = self.equal(INDEX, extent, ZERO);
                if is_lower {
                    self.choose(INDEX, is_empty, ONE, dimensions[at].0)
                } else {
                    self.choose(INDEX, is_empty, ZERO, upper)
                }
            }
            _ => self.count(&(0..x.rank).map(|at| Ok(end(at)?.1)).collect::<Result<Vec<_>>>()?),
        };
        Ok(self.narrow(value, Ty::INDEX, expr.ty))
    }

    /// Also for allocatables, procedure pointers and C addresses.
    pub fn is_associated(&mut self, pointer: &Expr) -> Result<Operand> {
        let address = match pointer.whole().filter(|&id| self.model[id].has_descriptor()) {
            Some(_) => {
                let descriptor = self.storage(pointer)?;
                self.b.load(Scalar::Pointer, descriptor.address, descriptor.offset)
            }
            None if self.model.is_pointer(pointer) && pointer.ty != Ty::Procedure => {
                self.place(pointer)?.address
            }
            None => self.value(pointer)?.scalar(),
        };
        Ok(self.nonzero(Scalar::Pointer, address))
    }

    fn is_associated_with(&mut self, pointer: &Expr, target: &Expr) -> Result<Operand> {
        let (mut same, mut pairs) = (ONE, Vec::new());
        if pointer.ty == Ty::Procedure || !self.model.is_pointer(pointer) {
            pairs.push((Scalar::Pointer, self.value(pointer)?.scalar(), self.value(target)?.scalar()));
        } else {
            let places = [self.pointer_target(pointer)?, self.pointer_target(target)?];
            same = self.less(ZERO, places[0].length);
            pairs.push((Scalar::Pointer, self.address(&places[0]), self.address(&places[1])));
            pairs.push((INDEX, places[0].length, places[1].length));
            for at in 0..pointer.rank {
                let [extents, strides] = [0, 1].map(|what| {
                    places.each_ref().map(|place| match what {
                        0 => place.extents()[at],
                        _ => self.multiply(place.dimensions[at].stride, super::emit::index(place.scale)),
                    })
                });
                let (has_elements, is_single) =
                    (self.less(ZERO, extents[0]), self.equal(INDEX, extents[0], ONE));
                same = self.both(same, has_elements);
                pairs.extend([
                    (INDEX, extents[0], extents[1]),
                    (INDEX, self.choose(INDEX, is_single, strides[1], strides[0]), strides[1]),
                ]);
            }
        }
        let exists = self.nonzero(Scalar::Pointer, pairs[0].1);
        same = self.both(same, exists);
        for (ty, left, right) in pairs {
            let equal = self.equal(ty, left, right);
            same = self.both(same, equal);
        }
        Ok(same)
    }
}
