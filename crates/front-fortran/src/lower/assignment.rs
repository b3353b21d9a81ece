//! Assignment, pointer assignment, WHERE and FORALL.

use symeval_ir::{CheckKind, Operand, Scalar};

use super::Lowerer;
use super::arrays::Array;
use super::bindings::Binding;
use super::emit::{INDEX, ONE, ZERO};
use super::places::Place;
use super::values::Val;
use crate::model::symbols::{Length, Ty};
use crate::model::typed::{Expr, Kind, Op};
use crate::model::{Result, SymbolId, Value, error, unsupported};
use crate::syntax::tree::{self, Attributes, Construct, ExprKind, IndexSpace, Stmt, StmtKind};

impl<'a> Lowerer<'_, 'a> {
    pub fn assignment(
        &mut self,
        target: &tree::Expr,
        value: &tree::Expr,
        mask: Option<&Place>,
    ) -> Result<()> {
        let site = self.site;
        let pair = [self.resolve(target)?, self.model.value(self.scope, value)?];
        if let Some(mut call) = self.model.defined_operation(self.scope, "=", &pair, site)? {
            // The procedure gets the value, not the variable.
            if let Kind::Call(call) = &mut call.kind
                && let Some(Some(value)) =
                    call.arguments.get_mut(1).filter(|_| self.reads(&pair[1], &pair[0]))
            {
                value.kind = Kind::Elemental(Op::Parentheses, vec![value.clone()]);
            }
            return if mask.is_some() {
                unsupported("a defined assignment under WHERE")
            } else {
                self.call_statement(&call)
            };
        }
        let [target, value] = pair;
        self.model.expect(
            &value,
            value.rank == 0 || value.rank == target.rank,
            &format!("rank {}", target.rank),
        )?;
        self.model.expect(
            &target,
            mask.is_none_or(|mask| mask.dimensions.len() == target.rank),
            "the rank of the mask",
        )?;
        self.will_write(&target)?;
        let value = self.model.assignable(value, target.ty)?;
        self.assign(&target, &value, mask)?;
        self.note_assignment_order(&target, &value);
        Ok(())
    }

    pub fn assign(&mut self, target: &Expr, value: &Expr, mask: Option<&Place>) -> Result<()> {
        let allocatable = target.whole().filter(|&id| self.model[id].has(Attributes::ALLOCATABLE));
        let reallocates = allocatable.filter(|_| value.rank == target.rank && mask.is_none());
        if target.rank == 0 && reallocates.is_none() {
            let (value, place) = (self.value(value)?, self.place(target)?);
            self.at(target.site);
            self.check_aliases(target, &place);
            return self.store(&place, value);
        }
        let mut array = self.array(value)?;
        let written = match &value.kind {
            Kind::Elemental(Op::Convert, operands) if operands[0].site == value.site => &operands[0],
            _ => value,
        };
        let lower_bounds: Vec<Operand> =
            match array.first_leaf().filter(|_| written.whole().is_some() || written.value().is_some()) {
                Some(whole) => whole.dimensions.iter().map(|dimension| dimension.lower).collect(),
                None => vec![ONE; target.rank],
            };
        self.at(target.site);
        mask.into_iter().for_each(|mask| self.conform(&mask.extents(), &array.extents));
        let may_move = reallocates.is_some_and(|id| matches!(self.model[id].length, Length::Deferred));
        if self.may_depend(value, target) || may_move && self.reads(value, target) {
            let copy = self.materialise(&array, mask.filter(|_| value.rank > 0))?;
            array = self.array_in(copy);
            if value.rank == 0 {
                let value = self.element(&array, &[])?;
                let copy = self.stand_in(target.ty, Some(Binding::Value(value)));
                array = self.array(&copy)?;
            }
        }
        if let Some(id) = reallocates {
            self.reallocate(target, id, &array, &lower_bounds)?;
        }
        let place = self.whole_array(target)?;
        self.at(target.site);
        if reallocates.is_none() {
            self.conform(&place.extents(), &array.extents);
        }
        mask.into_iter().for_each(|mask| self.conform(&mask.extents(), &place.extents()));
        self.check_aliases(target, &place);
        let is_zero = matches!(value.value(), Some(Value::Int(0) | Value::Logical(false)))
            || matches!(value.value(), Some(Value::Real(zero)) if zero.to_bits() == 0);
        if is_zero && place.contiguous && mask.is_none() {
            let (address, bytes) = (self.address(&place), self.total_bytes(&place));
            self.fill(address, Some(0), bytes);
            return Ok(());
        }
        self.store_array(&place, &array, mask)
    }

    /// Gives an allocatable the shape and length of what is assigned to it.
    fn reallocate(
        &mut self,
        target: &Expr,
        id: SymbolId,
        array: &Array,
        lower_bounds: &[Operand],
    ) -> Result<()> {
        let descriptor = self.storage(target)?;
        let old = self.target(&descriptor, id);
        let is_deferred = matches!(self.model[id].length, Length::Deferred);
        let length = if is_deferred { self.element_length(array)? } else { descriptor.length };
        let mut fits = self.nonzero(Scalar::Pointer, old.address);
        let (mut bounds, old_extents) = (Vec::new(), old.extents());
        for (&old, &new) in
            old_extents.iter().zip(&array.extents).chain(is_deferred.then_some((&old.length, &length)))
        {
            let same = self.equal(INDEX, old, new);
            fits = self.both(fits, same);
        }
        for (&lower, &extent) in lower_bounds.iter().zip(&array.extents) {
            let before = self.subtract(lower, ONE);
            bounds.push((lower, Some(self.add(before, extent))));
        }
        let misfits = self.not(fits);
        self.when(misfits, |this| {
            this.free_if_allocated(&descriptor, id)?;
            this.allocate(&descriptor, id, &bounds, length).map(drop)
        })
    }

    pub fn pointer_assignment(&mut self, pointer: &tree::Expr, target: &tree::Expr) -> Result<()> {
        let (pointer, bounds) = match &pointer.kind {
            ExprKind::Apply(head, bounds) => (self.resolve(head)?, Some(&bounds[..])),
            _ => (self.resolve(pointer)?, None),
        };
        self.model.expect(
            &pointer,
            pointer.whole().is_some_and(|id| self.model[id].has(Attributes::POINTER)),
            "a pointer",
        )?;
        self.note_written(&pointer);
        let target = self.resolve(target)?;
        self.point(&pointer, bounds, &target)
    }

    pub fn point(&mut self, pointer: &Expr, bounds: Option<&[tree::Argument]>, target: &Expr) -> Result<()> {
        let Some(id) = pointer.whole() else { return error(pointer.site, "expected a pointer") };
        self.model.expect(
            target,
            target.ty == pointer.ty || target.is_null(),
            "a target of the pointer's type",
        )?;
        if pointer.ty == Ty::Procedure {
            let (address, place) = (self.value(target)?, self.storage(pointer)?);
            return self.store(&place, address);
        }
        let descriptor = self.storage(pointer)?;
        if target.is_null() {
            self.clear(&descriptor, id);
            return Ok(());
        }
        let mut place = self.pointer_target(target)?;
        let mut remapped = Vec::new();
        for (number, bound) in bounds.unwrap_or_default().iter().enumerate() {
            let (ExprKind::Range(range), true) = (&bound.value.kind, number < pointer.rank) else {
                return error(bound.value.site, "expected the bounds of a dimension of the pointer");
            };
            let lower = range[0].as_ref().map_or(Ok(ONE), |lower| self.source_index(lower))?;
            if let Some(upper) = &range[1] {
                remapped.push((lower, Some(self.source_index(upper)?)));
            } else if let Some(dimension) = place.dimensions.get_mut(number) {
                let shift = self.subtract(lower, dimension.lower);
                (dimension.lower, dimension.end) =
                    (lower, dimension.end.map(|(upper, n)| (self.add(upper, shift), n)));
            }
        }
        if !remapped.is_empty() {
            let (is_packed, available) = (self.is_contiguous(&place), self.count(&place.extents()));
            self.require(is_packed, "new bounds for a target with gaps");
            place = self.with_bounds(place, &remapped);
            let needed = self.count(&place.extents());
            let fits = self.at_most(needed, available);
            self.check(
                CheckKind::Bounds,
                fits,
                "the pointer has {} elements, but its target has {}",
                &[needed, available],
            );
        }
        self.model.expect(
            target,
            place.dimensions.len() == pointer.rank,
            "a target of the pointer's rank",
        )?;
        self.describe(&descriptor, id, &place);
        Ok(())
    }

    /// Its address is null if it is a pointer with no target.
    pub fn pointer_target(&mut self, target: &Expr) -> Result<Place> {
        self.note_written(target);
        match target.whole().filter(|&id| self.model[id].has(Attributes::POINTER)) {
            Some(id) => {
                let descriptor = self.storage(target)?;
                Ok(self.target(&descriptor, id))
            }
            None if matches!(target.kind, Kind::Call(_)) => self.place(target),
            None if target.root().is_none() || target.has_vector_subscript() => {
                error(target.site, "this cannot be a target")
            }
            None => self.whole_array(target),
        }
    }

    /// `outer` is the mask of the enclosing WHERE.
    pub fn where_construct(
        &mut self,
        branches: &'a [(Option<tree::Expr>, Vec<Stmt>)],
        outer: Option<&Place>,
    ) -> Result<()> {
        let mut pending = outer.cloned();
        for (condition, body) in branches {
            let mut control = pending.clone();
            if let Some(condition) = condition {
                let (chosen, rest) = self.split_mask(condition, pending.as_ref())?;
                (control, pending) = (Some(chosen), Some(rest));
            }
            for statement in body {
                self.at(statement.site);
                match &statement.kind {
                    StmtKind::Continue => {}
                    StmtKind::Assign(target, value) => {
                        self.scoped(|this| this.assignment(target, value, control.as_ref()))?
                    }
                    StmtKind::Construct(_, inner) if let Construct::Where(branches) = &**inner => {
                        self.where_construct(branches, control.as_ref())?;
                    }
                    _ => return error(statement.site, "WHERE holds only assignments"),
                }
            }
        }
        Ok(())
    }

    /// The pending positions at which the condition holds, and those at which it does not.
    fn split_mask(&mut self, condition: &tree::Expr, pending: Option<&Place>) -> Result<(Place, Place)> {
        let condition = self.resolve(condition)?;
        let rank_fits =
            pending.map_or(condition.rank > 0, |pending| pending.dimensions.len() == condition.rank);
        self.model.expect(&condition, condition.ty.is_logical() && rank_fits, "a logical array")?;
        let array = self.array(&condition)?;
        pending.into_iter().for_each(|pending| self.conform(&pending.extents(), &array.extents));
        let halves = [
            self.temporary(Ty::Logical(1), ONE, &array.extents)?,
            self.temporary(Ty::Logical(1), ONE, &array.extents)?,
        ];
        self.for_each(&array.extents, |this, position| {
            let cells = [this.element_at(&halves[0], position), this.element_at(&halves[1], position)];
            cells.iter().try_for_each(|cell| this.store(cell, Val::Scalar(ZERO)))?;
            this.masked(pending, position, |this| {
                let holds = this.element(&array, position)?;
                let fails = Val::Scalar(this.not(holds.scalar()));
                this.store(&cells[0], holds)?;
                this.store(&cells[1], fails)
            })
        })?;
        Ok(halves.into())
    }

    /// Each assignment reads all that it needs before it writes, so it writes to a copy of its array.
    pub fn forall(&mut self, spaces: &[&'a IndexSpace], body: &'a [Stmt], is_alone: bool) -> Result<()> {
        let is_alone = is_alone
            && body.iter().filter(|statement| !matches!(statement.kind, StmtKind::Continue)).count() == 1;
        for statement in body {
            self.at(statement.site);
            match &statement.kind {
                StmtKind::Continue => {}
                StmtKind::Assign(target, value) => {
                    self.scoped(|this| this.forall_assignment(spaces, target, value, is_alone))?
                }
                StmtKind::Construct(_, inner) if let Construct::Forall(space, body) = &**inner => {
                    self.forall(&[spaces, &[space]].concat(), body, is_alone)?;
                }
                _ => return unsupported("this statement in a FORALL"),
            }
        }
        Ok(())
    }

    fn forall_assignment(
        &mut self,
        spaces: &[&'a IndexSpace],
        target: &tree::Expr,
        value: &tree::Expr,
        is_alone: bool,
    ) -> Result<()> {
        let outer = self.scope;
        let (indices, limits) = self.index_spaces(spaces)?;
        let pair = [self.resolve(target)?, self.model.value(self.scope, value)?];
        let is_defined = self.model.defined_operation(self.scope, "=", &pair, self.site)?.is_some();
        self.scope = outer;
        if is_defined {
            return unsupported("a defined assignment in a FORALL");
        }
        let [target, value] = pair;
        self.will_write(&target)?;
        self.model.expect(
            &value,
            value.rank == 0 || value.rank == target.rank,
            &format!("rank {}", target.rank),
        )?;
        let value = self.model.assignable(value, target.ty)?;
        // The first part of the target that an index can pick from.
        let parts: Vec<&Expr> = std::iter::successors(Some(&target), |part| part.parent()).collect();
        let cut = parts
            .iter()
            .rposition(|part| !matches!(part.kind, Kind::Variable(_) | Kind::Component(..)))
            .map_or(0, |at| at + 1);
        let is_indirect =
            parts[..cut].iter().any(|part| part.whole().is_some_and(|id| self.model[id].has_descriptor()));
        let limits_vary = limits.iter().any(|limit| self.reads(limit, &target));
        let subscripts_vary =
            parts.iter().any(|part| part.children().iter().skip(1).any(|child| self.reads(child, &target)));
        let needs_copy = limits_vary || subscripts_vary || self.reads(&value, &target);
        if limits_vary && !is_alone || needs_copy && (is_indirect || self.model.owns_memory(parts[cut].ty)) {
            return unsupported("this assignment in a FORALL");
        }
        if !needs_copy {
            return self.index_loops(&indices, None, &mut |this| this.assign(&target, &value, None));
        }
        let original = self.place(parts[cut])?;
        if original.is_assumed_size() {
            return unsupported("a FORALL that reads and writes an assumed-size array");
        }
        let copy = self.borrowing_temporary(original.ty, original.length, &original.extents());
        let copy = self.packed(
            copy,
            original.dimensions.iter().map(|dimension| (dimension.lower, dimension.end)).collect(),
        );
        self.copy_elements(&copy, &original)?;
        let stand_in = Expr {
            rank: parts[cut].rank,
            ..self.stand_in(copy.ty, Some(Binding::Place(copy.clone(), None)))
        };
        if let Some((name, id)) =
            parts[cut].whole().map(|id| self.model[id].name.clone()).zip(stand_in.whole())
        {
            self.model[id].name = name;
        }
        let redirected = parts[..cut].iter().rev().fold(stand_in, |parent, part| with_parent(part, parent));
        self.index_loops(&indices, None, &mut |this| this.assign(&redirected, &value, None))?;
        self.copy_elements(&original, &copy)
    }
}

fn with_parent(part: &Expr, parent: Expr) -> Expr {
    let mut part = part.clone();
    if let Kind::Component(old, _)
    | Kind::Subscripted(old, _)
    | Kind::Substring(old, _)
    | Kind::Part(old, _) = &mut part.kind
    {
        **old = parent;
    }
    part
}
