//! Sums, extremes and their positions, norms, and matrix products.

use symeval_ir::{Operand, UnaryOp};

use super::Lowerer;
use super::arrays::Array;
use super::emit::{INDEX, ONE, ZERO, register_type};
use super::places::Place;
use super::values::{Val, number, real};
use crate::model::Result;
use crate::model::symbols::Ty;
use crate::model::typed::{Comparison, Expr, Op};

/// An array, and the mask that picks from it.
struct Picked {
    array: Array,
    mask: Option<Array>,
}

fn identity(op: Op, ty: Ty) -> Val {
    let huge = if ty.kind() == 4 { f32::MAX.into() } else { f64::MAX };
    let largest = i64::MAX >> (64 - 8 * ty.kind());
    match (op, ty) {
        (Op::Max, Ty::Real(_)) => Val::Scalar(real(-huge, ty)),
        (Op::Min, Ty::Real(_)) => Val::Scalar(real(huge, ty)),
        (Op::Max, _) => number(-largest - 1, ty),
        (Op::Min, _) => number(largest, ty),
        (Op::Multiply, _) => number(1, ty),
        (Op::And, _) => number(-1, ty),
        _ => number(0, ty),
    }
}

impl Lowerer<'_, '_> {
    fn picked(&mut self, expr: &Expr, array: &Expr, mask: Option<&Expr>) -> Result<Picked> {
        let (array, mask) = (self.array(array)?, mask.map(|mask| self.array(mask)).transpose()?);
        self.at(expr.site);
        mask.iter().for_each(|mask| self.conform(&array.extents, &mask.extents));
        Ok(Picked { array, mask })
    }

    /// Visits the picked elements: all of them, or those along one dimension at a position in the others.
    fn each_picked(
        &mut self,
        picked: &Picked,
        line: Option<(usize, &[Operand])>,
        visit: impl FnOnce(&mut Self, Val, &[Operand]) -> Result<()>,
    ) -> Result<()> {
        let (extents, site) = (&picked.array.extents, self.site);
        self.for_each(line.map_or(extents, |(along, _)| &extents[along..=along]), |this, own| {
            let position = line
                .map_or(own.to_vec(), |(along, others)| [&others[..along], own, &others[along..]].concat());
            let chosen = picked
                .mask
                .as_ref()
                .map_or(Ok(ONE), |mask| this.element(mask, &position).map(Val::scalar))?;
            this.when(chosen, |this| {
                let value = this.element(&picked.array, &position)?;
                this.at(site);
                visit(this, value, own)
            })
        })
    }

    /// An array with one result for each line along a dimension.
    fn by_lines(
        &mut self,
        picked: &Picked,
        along: usize,
        ty: Ty,
        result: impl FnOnce(&mut Self, &[Operand]) -> Result<Val>,
    ) -> Result<Place> {
        let mut extents = picked.array.extents.clone();
        extents.remove(along);
        let results = self.temporary(ty, ONE, &extents)?;
        self.for_each(&extents, |this, others| {
            let (value, cell) = (result(this, others)?, this.element_at(&results, others));
            this.store(&cell, value)
        })?;
        Ok(results)
    }

    pub fn total(&mut self, expr: &Expr, op: Op, array: &Expr, mask: Option<&Expr>) -> Result<Val> {
        let picked = self.picked(expr, array, mask)?;
        self.reduce(&picked, None, op, expr.ty)
    }

    pub fn totals(
        &mut self,
        expr: &Expr,
        op: Op,
        along: usize,
        array: &Expr,
        mask: Option<&Expr>,
    ) -> Result<Place> {
        let picked = self.picked(expr, array, mask)?;
        self.by_lines(&picked, along, expr.ty, |this, others| {
            this.reduce(&picked, Some((along, others)), op, expr.ty)
        })
    }

    fn reduce(&mut self, picked: &Picked, line: Option<(usize, &[Operand])>, op: Op, ty: Ty) -> Result<Val> {
        let total = self.accumulator(identity(op, ty), ty);
        let is_first = (ty.is_real() && matches!(op, Op::Max | Op::Min))
            .then(|| self.accumulator(number(1, Ty::LOGICAL), Ty::LOGICAL));
        self.each_picked(picked, line, |this, value, _| {
            let mut combined = this.combine(op, total, value, ty);
            if let Some(is_first) = is_first {
                // An infinity is beyond the identity, and a NaN counts only when there is nothing else.
                let was_nan = this.compare(Comparison::NotEqual, total, total, ty);
                let restarts = this.either(is_first.scalar(), was_nan);
                combined = this.select(restarts, value, combined, ty);
                this.update(is_first, number(0, Ty::LOGICAL));
            }
            this.update(total, combined);
            Ok(())
        })?;
        Ok(total)
    }

    /// Scaled as it goes, so that the squares stay in range.
    pub fn norm(&mut self, expr: &Expr, array: &Expr) -> Result<Val> {
        let (picked, ty) = (self.picked(expr, array, None)?, expr.ty);
        let (scale, sum) = (self.accumulator(number(1, ty), ty), self.accumulator(number(0, ty), ty));
        self.each_picked(&picked, None, |this, value, _| {
            let size = Val::Scalar(this.magnitude(value.scalar(), ty));
            let grows = this.compare(Comparison::Less, scale, size, ty);
            let (small, large) = (this.select(grows, scale, size, ty), this.select(grows, size, scale, ty));
            let ratio = this.arithmetic(Op::Divide, small, large, ty);
            let square = this.arithmetic(Op::Multiply, ratio, ratio, ty);
            let shrunk = this.arithmetic(Op::Multiply, square, sum, ty);
            let (kept, added) =
                (this.select(grows, shrunk, sum, ty), this.select(grows, number(1, ty), square, ty));
            let total = this.arithmetic(Op::Add, kept, added, ty);
            this.update(sum, total);
            this.update(scale, large);
            Ok(())
        })?;
        let root = Val::Scalar(self.b.unary(UnaryOp::FloatSqrt, register_type(ty), sum.scalar()));
        Ok(self.arithmetic(Op::Multiply, scale, root, ty))
    }

    pub fn locations(
        &mut self,
        expr: &Expr,
        rule: (Comparison, bool),
        along: Option<usize>,
        array: &Expr,
        mask: Option<&Expr>,
    ) -> Result<Place> {
        let (picked, ty) = (self.picked(expr, array, mask)?, expr.ty);
        if let Some(along) = along {
            return self.by_lines(&picked, along, ty, |this, others| {
                Ok(this.locate(&picked, Some((along, others)), rule, ty)?[0])
            });
        }
        let found = self.locate(&picked, None, rule, ty)?;
        let vector = self.temporary(ty, ONE, &[super::emit::index(found.len() as i64)])?;
        for (at, subscript) in found.into_iter().enumerate() {
            let cell = self.element_at(&vector, &[super::emit::index(at as i64)]);
            self.store(&cell, subscript)?;
        }
        Ok(vector)
    }

    /// Subscripts from 1, or zeros when nothing is found.
    fn locate(
        &mut self,
        picked: &Picked,
        line: Option<(usize, &[Operand])>,
        (by, back): (Comparison, bool),
        result: Ty,
    ) -> Result<Vec<Val>> {
        let (ty, count) = (picked.array.element.ty, line.map_or(picked.array.extents.len(), |_| 1));
        let found: Vec<_> = (0..count).map(|_| self.counter(ZERO)).collect();
        let best = self.accumulator(number(0, ty), ty);
        self.each_picked(picked, line, |this, value, position| {
            let is_first = this.equal(INDEX, found[0].into(), ZERO);
            let replaces = if ty.is_logical() {
                this.both(value.scalar(), if back { ONE } else { is_first })
            } else {
                let (was_nan, is_number) = (
                    this.compare(Comparison::NotEqual, best, best, ty),
                    this.compare(Comparison::Equal, value, value, ty),
                );
                let (is_better, is_first_number) =
                    (this.compare(by, value, best, ty), this.both(was_nan, is_number));
                [is_better, is_first_number]
                    .into_iter()
                    .fold(is_first, |any, reason| this.either(any, reason))
            };
            let kept = this.select(replaces, value, best, ty);
            this.update(best, kept);
            for (&register, &at) in found.iter().zip(position) {
                let subscript = this.add(at, ONE);
                let subscript = this.choose(INDEX, replaces, subscript, register.into());
                this.b.assign(register, subscript);
            }
            Ok(())
        })?;
        Ok(found
            .into_iter()
            .map(|subscript| Val::Scalar(self.resize(subscript.into(), Ty::INDEX, result)))
            .collect())
    }

    pub fn matmul(&mut self, expr: &Expr, left: &Expr, right: &Expr) -> Result<Place> {
        let (left, right, ty) = (self.whole_array(left)?, self.whole_array(right)?, expr.ty);
        let (mut extents, right_extents) = (left.extents(), right.extents());
        let (rows, inner) = (extents.len() - 1, extents.split_off(extents.len() - 1));
        self.at(expr.site);
        self.conform(&inner, &right_extents[..1]);
        extents.extend(&right_extents[1..]);
        let product = self.temporary(ty, ONE, &extents)?;
        let (times, plus) = if ty.is_logical() { (Op::And, Op::Or) } else { (Op::Multiply, Op::Add) };
        self.for_each(&extents, |this, position| {
            let total = this.accumulator(number(0, ty), ty);
            this.for_each(&inner, |this, k| {
                let factors = [
                    this.element_at(&left, &[&position[..rows], k].concat()),
                    this.element_at(&right, &[k, &position[rows..]].concat()),
                ];
                let [x, y] = factors.map(|factor| this.load(&factor));
                let term = this.combine(times, x, y, ty);
                let sum = this.combine(plus, total, term, ty);
                this.update(total, sum);
                Ok(())
            })?;
            let cell = this.element_at(&product, position);
            this.store(&cell, total)
        })?;
        Ok(product)
    }
}
