//! Actual arguments: their addresses, copies of those with gaps, and whether they are long enough.

use symeval_ir::{BinaryOp, CheckKind, Inst, Operand, Scalar};

use super::Lowerer;
use super::bindings::Binding;
use super::emit::{BYTE, INDEX, INT, ONE, ZERO, index, known, register_type};
use super::ownership::Cleanup;
use super::places::Place;
use crate::model::symbols::{Length, Ty, Upper};
use crate::model::typed::{Call, Expr, Kind, Op, Subscript};
use crate::model::{Result, RoutineId, SymbolId, error, unsupported};
use crate::syntax::tree::Attributes;

pub struct Passed {
    pub value: (Operand, Scalar),
    pub length: Operand,
    pub extents: Vec<Operand>,
    pub present: Operand,
    /// How many bytes the dummy may use, if that is known.
    room: Option<Operand>,
    /// When the condition holds, the callee has a copy of this place.
    original: Option<(Place, Operand)>,
}

impl Passed {
    fn plain(value: Operand, ty: Scalar) -> Passed {
        Passed {
            value: (value, ty),
            length: ZERO,
            extents: Vec::new(),
            present: ONE,
            room: None,
            original: None,
        }
    }
}

impl Lowerer<'_, '_> {
    pub fn pass(
        &mut self,
        actual: Option<&Expr>,
        dummy: Option<SymbolId>,
        is_explicit: bool,
    ) -> Result<Passed> {
        let by_value = dummy.and_then(|dummy| self.model.by_value(dummy));
        let has = |attributes| dummy.is_some_and(|dummy| self.model[dummy].has(attributes));
        let (is_optional, wants_descriptor) =
            (has(Attributes::OPTIONAL), has(Attributes::POINTER | Attributes::ALLOCATABLE));
        let Some(actual) =
            actual.filter(|actual| !actual.is_null() || actual.ty == Ty::Address || wants_descriptor)
        else {
            return Ok(Passed {
                present: ZERO,
                ..Passed::plain(ZERO, by_value.and_then(Ty::scalar).unwrap_or(Scalar::Pointer))
            });
        };
        if let Some(dummy) = dummy.filter(|_| !is_explicit) {
            let (symbol, is_text) = (&self.model[dummy], matches!(actual.ty, Ty::Character | Ty::Bits));
            // A dummy that is only passed on does not show that it is a procedure.
            if symbol.is_procedure() && actual.ty != Ty::Procedure
                || symbol.stored_type() == Ty::Character && !is_text
            {
                return unsupported(format!("an argument of another type than its dummy `{}`", symbol.name));
            }
        }
        if is_explicit && has(Attributes::OUT) && actual.root().is_none() && !self.model.is_pointer(actual) {
            return error(actual.site, "an intent(out) argument must be a variable");
        }
        let mut present = ONE;
        if is_optional {
            if let Kind::Variable(id) = actual.kind
                && self.model[id].has(Attributes::OPTIONAL)
            {
                present = self.is_present(id)?;
            }
            if !wants_descriptor && actual.whole().is_some_and(|id| self.model[id].has_descriptor()) {
                let exists = self.variable(Scalar::Bool, ZERO);
                self.when(present, |this| {
                    this.is_associated(actual).map(|value| this.b.assign(exists, value))
                })?;
                present = exists.into();
            }
        }
        if present == ONE {
            return self.pass_present(actual, dummy);
        }
        let (given, absent, after) = (self.b.block(), self.b.block(), self.b.block());
        self.b.branch(present, given, absent);
        self.b.switch_to(given);
        let depth = self.cleanups.len();
        let mut passed = self.pass_present(actual, dummy)?;
        // What was computed only for a present argument must read as zero for an absent one.
        let mut varying = vec![(&mut passed.value.0, passed.value.1), (&mut passed.length, INDEX)];
        varying.extend(passed.extents.iter_mut().map(|extent| (extent, INDEX)));
        varying.extend(passed.original.as_mut().map(|original| (&mut original.1, Scalar::Bool)));
        let mut registers = Vec::new();
        for (operand, ty) in varying {
            registers.push(self.variable(ty, *operand));
            *operand = registers[registers.len() - 1].into();
        }
        for cleanup in &self.cleanups[depth..] {
            if let Cleanup::Release(Operand::Reg(register)) = cleanup {
                registers.push(*register);
            }
        }
        self.b.jump(after);
        self.b.switch_to(absent);
        registers.into_iter().for_each(|register| self.b.assign(register, ZERO));
        self.b.enter(after);
        Ok(Passed { present, ..passed })
    }

    fn pass_present(&mut self, actual: &Expr, dummy: Option<SymbolId>) -> Result<Passed> {
        let has = |this: &Self, attributes| dummy.is_some_and(|dummy| this.model[dummy].has(attributes));
        if let Some(dummy) = dummy.filter(|_| has(self, Attributes::POINTER | Attributes::ALLOCATABLE)) {
            return self.pass_descriptor(actual, dummy);
        }
        if actual.ty == Ty::Procedure {
            let length = actual.whole().map_or(Ok(ONE), |id| self.procedure_length(id))?;
            return Ok(Passed { length, ..Passed::plain(self.value(actual)?.scalar(), Scalar::Pointer) });
        }
        if let Some(ty) = dummy.and_then(|dummy| self.model.by_value(dummy)) {
            let value = self.value(actual)?.scalar();
            let value =
                if actual.ty == Ty::Character { self.b.load(BYTE, value, 0) } else { self.encode(value, ty) };
            return Ok(Passed { length: ONE, ..Passed::plain(value, ty.scalar().unwrap_or(BYTE)) });
        }
        let is_array_dummy = dummy.is_some_and(|dummy| self.model[dummy].rank() > 0);
        let (mut place, mut room) = match &actual.kind {
            Kind::Subscripted(array, subscripts) if actual.rank == 0 && is_array_dummy => {
                self.sequence(actual, array, subscripts)?
            }
            _ => (self.place(actual)?, None),
        };
        self.at(actual.site);
        if has(self, Attributes::VALUE) {
            let array = self.array_in(place);
            place = self.materialise(&array, None)?;
        }
        if dummy.is_some_and(|dummy| self.model[dummy].is_assumed_shape()) && place.is_assumed_size() {
            return error(actual.site, "the size of this assumed-size array is not known");
        }
        let is_part = is_array_dummy
            && actual.rank == 0
            && actual.parent().is_some()
            && !matches!(actual.kind, Kind::Component(..));
        if !place.is_assumed_size() && !is_part {
            room = Some(self.total_bytes(&place));
        }
        let mut passed = Passed {
            length: place.length,
            extents: place.extents(),
            room,
            ..Passed::plain(self.address(&place), Scalar::Pointer)
        };
        let is_packed = self.is_contiguous(&place);
        if has(self, Attributes::TARGET) {
            self.require(is_packed, "an array with gaps for a dummy that is a target");
        } else if is_packed != ONE {
            let (has_gaps, bytes) = (self.not(is_packed), self.total_bytes(&place));
            let (address, own) =
                (self.variable(Scalar::Pointer, passed.value.0), self.variable(Scalar::Pointer, ZERO));
            let name = actual.root().map_or("".into(), |root| (*self.model[root].name).into());
            self.cleanups.push(Cleanup::Release(own.into()));
            self.when(has_gaps, |this| {
                this.b.emit(Inst::Allocate { dst: own, bytes, name });
                this.b.assign(address, own.into());
                let copy =
                    this.with_extents(Place::scalar(own.into(), place.ty, place.length), &place.extents());
                this.copy_elements(&copy, &place)
            })?;
            passed.value.0 = address.into();
            let is_constant = actual.root().is_none() && !self.model.is_pointer(actual)
                || actual.has_vector_subscript()
                || has(self, Attributes::IN);
            if !is_constant {
                self.note_written(actual);
                passed.original = Some((place, has_gaps));
            }
        }
        Ok(passed)
    }

    /// An element, with the bytes from it to the end of its array.
    fn sequence(
        &mut self,
        element: &Expr,
        array: &Expr,
        subscripts: &[Subscript],
    ) -> Result<(Place, Option<Operand>)> {
        let whole = self.place(array)?;
        let name = array.whole().map(|id| self.model[id].name.clone()).unwrap_or_default();
        let stand_in = Expr {
            rank: array.rank,
            site: array.site,
            ..self.stand_in(array.ty, Some(Binding::Place(whole.clone(), None)))
        };
        stand_in.whole().into_iter().for_each(|id| self.model[id].name = name.clone());
        let place = self.place(&Expr {
            kind: Kind::Subscripted(Box::new(stand_in), subscripts.to_vec()),
            ..element.clone()
        })?;
        if whole.is_assumed_size() || !whole.contiguous {
            return Ok((place, None));
        }
        let skipped =
            self.b.compute(INDEX, |dst| Inst::Distance { dst, left: place.address, right: whole.address });
        let bytes = self.total_bytes(&whole);
        Ok((place, Some(self.subtract(bytes, skipped))))
    }

    fn pass_descriptor(&mut self, actual: &Expr, dummy: SymbolId) -> Result<Passed> {
        let kinds = Attributes::POINTER | Attributes::ALLOCATABLE;
        let wanted = self.model[dummy].attributes & kinds;
        let storage = if actual.whole().is_some_and(|id| self.model[id].attributes & kinds == wanted) {
            self.storage(actual)?
        } else if wanted == Attributes::POINTER && actual.ty != Ty::Procedure || actual.is_null() {
            let ty = self.model.symbol_type(dummy);
            let mut descriptor = Place::scalar(self.slot("", ty), actual.ty, ONE);
            self.clear(&descriptor, dummy);
            if !actual.is_null() {
                let target = self.pointer_target(actual)?;
                descriptor.length = target.length;
                self.describe(&descriptor, dummy, &target);
            }
            descriptor
        } else if matches!(actual.kind, Kind::Call(_)) || actual.ty == Ty::Procedure {
            return unsupported("this argument for a pointer or an allocatable");
        } else {
            return error(
                actual.site,
                format!("`{}` needs an allocatable or a pointer like itself", self.model[dummy].name),
            );
        };
        let length = match actual.whole().filter(|&id| matches!(self.model[id].length, Length::Deferred)) {
            Some(id) if !matches!(self.model[dummy].length, Length::Deferred) => {
                self.target(&storage, id).length
            }
            _ => storage.length,
        };
        Ok(Passed { length, ..Passed::plain(self.address(&storage), Scalar::Pointer) })
    }

    pub fn is_contiguous(&mut self, place: &Place) -> Operand {
        if place.contiguous || place.dimensions.iter().any(|dimension| dimension.vector.is_some()) {
            return Operand::Const(place.contiguous.into());
        }
        let (mut is_packed, mut expected) = (ONE, self.element_bytes(place));
        for (dimension, extent) in place.dimensions.iter().zip(place.extents()) {
            let stride = self.multiply(dimension.stride, index(place.scale));
            let follows = self.equal(INDEX, stride, expected);
            (is_packed, expected) = (self.both(is_packed, follows), self.multiply(expected, extent));
        }
        is_packed
    }

    pub fn copy_back(&mut self, passed: &Passed) -> Result<()> {
        let Some((original, was_copied)) = &passed.original else { return Ok(()) };
        self.when(*was_copied, |this| {
            let copy = this.with_extents(
                Place::scalar(passed.value.0, original.ty, original.length),
                &original.extents(),
            );
            this.copy_elements(original, &copy)
        })
    }

    /// Checks that each actual is as large as its dummy, and undefines those that are intent(out).
    pub fn prepare_dummies(&mut self, routine: RoutineId, call: &Call, passed: &[Passed]) -> Result<()> {
        if self.model[routine].is_library {
            return Ok(());
        }
        let mut undefined = Vec::new();
        for ((&dummy, actual), argument) in
            self.model[routine].dummies.clone().iter().zip(&call.arguments).zip(passed)
        {
            let Some(actual) = actual
                .as_ref()
                .filter(|_| self.model[dummy].is_variable() && self.model.by_value(dummy).is_none())
            else {
                continue;
            };
            let is_out =
                self.model[dummy].has(Attributes::OUT) && !self.is_aliased(dummy) && actual.root().is_some();
            if self.model[dummy].has_descriptor() || argument.room.is_none() && !is_out {
                undefined.extend(is_out.then_some((dummy, argument, None)));
                continue;
            }
            self.at(actual.site);
            let Some((count, size)) = self.dummy_size(routine, dummy, argument, call, passed) else {
                continue;
            };
            let needed = self.multiply(count, size);
            if let Some(room) = argument.room {
                let (fits, absent) = (self.at_most(needed, room), self.not(argument.present));
                let fine = self.either(absent, fits);
                let (unit, values) = match known(size)
                    .filter(|&size| size > 0 && self.model[dummy].rank() > 0)
                {
                    Some(size) if fine != ONE => ("elements", [self.quotient(room, size), count]),
                    _ => (if actual.ty == Ty::Character { "characters" } else { "bytes" }, [room, needed]),
                };
                let (name, callee) = (&self.model[dummy].name, self.model[routine].name());
                let message = format!("this argument has {{}} {unit}, but `{name}` in `{callee}` needs {{}}");
                self.check(CheckKind::Bounds, fine, &message, &values);
            }
            undefined.extend(is_out.then_some((dummy, argument, Some((count, needed)))));
        }
        for (dummy, argument, size) in undefined {
            let first = Place::scalar(argument.value.0, self.model[dummy].stored_type(), ONE);
            self.when(argument.present, |this| {
                let Some((count, bytes)) = size else { return this.free_owned(&first, dummy) };
                let elements = this.with_extents(first, &[count]);
                this.free_owned(&elements, dummy)?;
                this.fill(argument.value.0, None, bytes);
                Ok(())
            })?;
        }
        Ok(())
    }

    fn quotient(&mut self, value: Operand, divisor: i64) -> Operand {
        match known(value) {
            Some(value) => index(value / divisor),
            None if divisor.count_ones() == 1 => {
                self.b.binary(BinaryOp::SignedShr, INDEX, value, index(divisor.ilog2().into()))
            }
            None => self.b.binary(BinaryOp::SignedDiv, INDEX, value, index(divisor)),
        }
    }

    /// The count and size of the elements that a dummy will have, if the caller can tell.
    fn dummy_size(
        &mut self,
        routine: RoutineId,
        dummy: SymbolId,
        own: &Passed,
        call: &Call,
        all: &[Passed],
    ) -> Option<(Operand, Operand)> {
        let size = match self.model[dummy].length.clone() {
            Length::Known(length) => {
                let length = self.callee_index(&length, routine, call, all)?;
                self.non_negative(length)
            }
            Length::Assumed | Length::Deferred => own.length,
            Length::None => index(self.model.size(self.model[dummy].stored_type()) as i64),
        };
        if self.model[dummy].is_assumed_shape() {
            return Some((self.count(&own.extents), size));
        }
        let mut count = ONE;
        for bound in self.model[dummy].bounds.clone().iter() {
            let Upper::Known(upper) = &bound.upper else { return None };
            let (lower, upper) = (
                self.callee_index(&bound.lower, routine, call, all)?,
                self.callee_index(upper, routine, call, all)?,
            );
            let extent = self.span(lower, upper);
            count = self.multiply(count, extent);
        }
        Some((count, size))
    }

    /// Evaluates one of the callee's simple specification expressions here, with the actual arguments.
    fn callee_index(
        &mut self,
        expr: &Expr,
        routine: RoutineId,
        call: &Call,
        passed: &[Passed],
    ) -> Option<Operand> {
        match &expr.kind {
            Kind::Constant(_) => expr.integer().map(index),
            Kind::Variable(id) => {
                let at = self.model[routine].dummies.iter().position(|dummy| dummy == id)?;
                let actual = call.arguments[at]
                    .as_ref()
                    .filter(|actual| actual.ty == expr.ty && passed[at].present == ONE)?;
                if self.model[*id].has_descriptor() {
                    return None;
                }
                let value = match (actual.integer(), self.model.by_value(*id)) {
                    (Some(value), _) => return Some(index(value)),
                    (None, Some(_)) => passed[at].value.0,
                    (None, None) => self.b.load(register_type(expr.ty), passed[at].value.0, 0),
                };
                Some(self.resize(value, expr.ty, Ty::INDEX))
            }
            Kind::Elemental(op, operands) if operands.iter().all(|operand| operand.ty.is_integer()) => {
                let values = operands
                    .iter()
                    .map(|operand| self.callee_index(operand, routine, call, passed))
                    .collect::<Option<Vec<_>>>()?;
                Some(match (op, &values[..]) {
                    (Op::Parentheses | Op::Convert, &[value]) => value,
                    (Op::Negate, &[value]) => self.subtract(ZERO, value),
                    (Op::Add, &[left, right]) => self.add(left, right),
                    (Op::Subtract, &[left, right]) => self.subtract(left, right),
                    (Op::Multiply, &[left, right]) => self.multiply(left, right),
                    (Op::Divide, &[left, Operand::Const(1..=0x7fff_ffff)]) => {
                        self.b.binary(BinaryOp::SignedDiv, INDEX, left, values[1])
                    }
                    (Op::Min, &[left, right]) => self.minimum(left, right),
                    (Op::Max, &[left, right]) => {
                        let is_less = self.less(left, right);
                        self.choose(INDEX, is_less, right, left)
                    }
                    _ => return None,
                })
            }
            _ => None,
        }
    }

    pub fn is_present(&mut self, dummy: SymbolId) -> Result<Operand> {
        Ok(match self.binding(dummy)? {
            Binding::Place(_, Some(flag)) => self.nonzero(INT, flag),
            _ => ONE,
        })
    }
}
