//! Loads, stores and copies through pointers, with their checks.

use std::rc::Rc;

use symeval_ir::{BitField, CheckKind, Condition, Operand, Scalar};
use symeval_term::{BitOp, Relation, Term};

use crate::assumption::Assumption;
use crate::cause::{Cause, NoteRole, Unmodelled};
use crate::input::feed::Hint;
use crate::input::trace::Departure;
use crate::input::witness::EventSource;
use crate::machine::Step;
use crate::memory::page::Datum;
use crate::memory::{Base, Content, Object, ObjectKind};
use crate::outcome::Flow;
use crate::touch::Use;
use crate::value::{ObjectId, Span, Value, Values};

/// An integer below this, used as a pointer, is null plus a field's offset.
const NULL_PAGE: u64 = 4096;

impl Step<'_, '_> {
    pub(crate) fn load(&mut self, pointer: Value, field: u32, ty: Scalar) -> Flow<Value> {
        let size = self.width(ty).div_ceil(8);
        let span = self.access(pointer, field, Value::Bits(size.into()), false)?;
        let content = self.content(span.object)?;
        let datum = self.read(&content, span.offset, size, ty == Scalar::Pointer)?;
        drop(content);
        let value = self.require_set(span, datum, size, u128::MAX, Some(ty))?;
        if ty == Scalar::Pointer { Ok(self.pointer_from(value)) } else { self.integer(value) }
    }

    pub(crate) fn store(&mut self, pointer: Value, field: u32, ty: Scalar, value: Value) -> Flow {
        let size = self.width(ty).div_ceil(8);
        let span = self.access(pointer, field, Value::Bits(size.into()), true)?;
        self.edit_content(span.object, |step, content| step.write(content, span.offset, size, value.into()))
    }

    /// The bytes that hold a bit-field, and its mask in them.
    fn read_field(
        &mut self,
        pointer: Operand,
        field: BitField,
        write: bool,
    ) -> Flow<(Span, Datum, u32, u128)> {
        let (pointer, size) = (self.get(pointer), u32::from(field.first + field.width).div_ceil(8));
        let span = self.access(pointer, field.offset, Value::Bits(size.into()), write)?;
        let content = self.content(span.object)?;
        let datum = self.read(&content, span.offset, size, false)?;
        let datum = Datum { value: self.integer(datum.value)?, ..datum };
        Ok((span, datum, size, u128::MAX >> (128 - field.width) << field.first))
    }

    pub(super) fn load_bits(&mut self, pointer: Operand, field: BitField, ty: Scalar) -> Flow<Value> {
        let (span, datum, size, mask) = self.read_field(pointer, field, false)?;
        let (value, width) = (self.require_set(span, datum, size, mask, None)?, self.width(ty));
        let terms = self.terms();
        let word = terms.word(value, size * 8);
        let bits = terms.extract(word, field.first.into(), field.width.into());
        let bits = terms.resize(bits, width, false);
        Ok(terms.value(bits))
    }

    pub(super) fn store_bits(
        &mut self,
        pointer: Operand,
        field: BitField,
        ty: Scalar,
        value: Operand,
    ) -> Flow {
        let (span, old, size, mask) = self.read_field(pointer, field, true)?;
        let (value, width) = (self.get(value), self.width(ty));
        let (first, end) = (u32::from(field.first), u32::from(field.first + field.width));
        let terms = self.terms();
        let (word, value) = (terms.word(old.value, size * 8), terms.word(value, width));
        let mut bits = terms.extract(value, 0, field.width.into());
        if first > 0 {
            let below = terms.extract(word, 0, first);
            bits = terms.concat(bits, below);
        }
        if end < size * 8 {
            let above = terms.extract(word, end, size * 8 - end);
            bits = terms.concat(above, bits);
        }
        let others = terms.bits(size * 8, !mask);
        let unset = old.unset.map(|unset| terms.binary(BitOp::And, unset, others));
        let datum = Datum::new(terms, bits, unset);
        self.edit_content(span.object, |step, content| step.write(content, span.offset, size, datum))
    }

    /// The value of a datum whose `wanted` bits must be set. If the run goes on without that, they become an input.
    /// A bit-field has no `ty`.
    fn require_set(
        &mut self,
        span: Span,
        datum: Datum,
        size: u32,
        wanted: u128,
        ty: Option<Scalar>,
    ) -> Flow<Value> {
        let Some(unset) = datum.unset else { return Ok(datum.value) };
        let terms = self.terms();
        let (wanted, none) = (terms.bits(size * 8, wanted), terms.bits(size * 8, 0));
        let missing = terms.binary(BitOp::And, unset, wanted);
        let set = terms.eq(missing, none);
        let object = self.object(span.object)?.expect("it passed its checks").kind;
        let offset = if let Value::Bits(offset) = span.offset { offset } else { 0 };
        let cause = |step: &mut Self| Cause::UnsetBytes { object: step.describe(object), offset };
        let is_checked = self.checks(CheckKind::Uninitialised);
        let ends = is_checked && (ty == Some(Scalar::Pointer) || !self.survives(Condition::BytesSet));
        if ends || self.decide(set) == Some(true) {
            self.insist(Condition::BytesSet, set, None, cause)?;
            return Ok(datum.value);
        } else if is_checked {
            self.require(Condition::BytesSet, set, cause)?;
        }
        let guard = self.terms().not(set);
        let hint = ty.map_or(Hint::Bytes(size), |ty| Hint::of_scalar(ty, self.machine.program.target));
        let any = self.next_value(hint, guard, |step| {
            let place = if offset > 0 { format!(", at offset {offset}") } else { String::new() };
            (EventSource::Other, format!("unset bytes of {}{place}", step.describe(object)))
        })?;
        let terms = self.terms();
        let value = if datum.value.is_pointer() {
            terms.choose(set, datum.value, any, size * 8)
        } else {
            let (old, any, kept) =
                (terms.word(datum.value, size * 8), terms.word(any, size * 8), terms.bit_not(unset));
            let (old, any) = (terms.binary(BitOp::And, old, kept), terms.binary(BitOp::And, any, unset));
            let both = terms.binary(BitOp::Or, old, any);
            terms.value(both)
        };
        // Where nothing was missing no input was taken, so the other bits stay unset.
        let unset = terms.ite(set, unset, none);
        let unset = Some(unset).filter(|&mask| mask != none && wanted != terms.bits(size * 8, u128::MAX));
        self.edit_content(span.object, |step, content| {
            step.write(content, span.offset, size, Datum { value, unset })
        })?;
        Ok(value)
    }

    pub(crate) fn copy_between(&mut self, to: Value, from: Value, bytes: Value, may_overlap: bool) -> Flow {
        if self.is_empty(bytes)? {
            return Ok(());
        }
        // An object of known size goes first, since one that is as large as needed limits the length.
        let target_first = self.has_size(to)?;
        let early = if target_first { Some(self.access(to, 0, bytes, true)?) } else { None };
        let from = self.access(from, 0, bytes, false)?;
        let to = early.map_or_else(|| self.access(to, 0, bytes, true), Ok)?;
        if to.object == from.object && !may_overlap {
            let terms = self.terms();
            let [to, from, bytes] = [to.offset, from.offset, bytes].map(|value| terms.word(value, 64));
            let gaps = [terms.binary(BitOp::Sub, to, from), terms.binary(BitOp::Sub, from, to)];
            let [after, before] = gaps.map(|gap| terms.compare(Relation::ULe, bytes, gap));
            let (apart, same) = (terms.and(after, before), terms.eq(to, from));
            let allowed = terms.or(apart, same);
            self.require(Condition::Disjoint, allowed, |_| Cause::Overlap)?;
        }
        let source = self.content(from.object)?;
        self.overwrite(to, source, from.offset, bytes)
    }

    pub(crate) fn fill(&mut self, to: Value, base: Base, bytes: Value) -> Flow {
        if self.is_empty(bytes)? {
            return Ok(());
        }
        let to = self.access(to, 0, bytes, true)?;
        self.overwrite(to, base.into(), Value::Bits(0), bytes)
    }

    pub(crate) fn overwrite(&mut self, to: Span, source: Content, from: Value, bytes: Value) -> Flow {
        let size = self.object(to.object)?.and_then(|object| object.size);
        if [to.offset, from] == [Value::Bits(0); 2] && size == Some(bytes) {
            return self.update(to.object, |object| object.content = source);
        }
        self.edit_content(to.object, |step, content| step.copy(content, to.offset, source, from, bytes))
    }

    /// A range of no bytes needs no valid pointer, so that case is a path of its own.
    pub(crate) fn is_empty(&mut self, bytes: Value) -> Flow<bool> {
        let terms = self.terms();
        let (bytes, zero) = (terms.word(bytes, 64), terms.bits(64, 0));
        let empty = terms.eq(bytes, zero);
        self.decide(empty).map_or_else(|| Ok(self.pin(empty)? != 0), Ok)
    }

    pub(super) fn has_size(&mut self, pointer: Value) -> Flow<bool> {
        let (object, _) = self.resolve(pointer)?;
        Ok(self.object(object)?.is_none_or(|object| object.size.is_some()))
    }

    /// Checks `bytes` at `pointer + field`.
    pub(crate) fn access(&mut self, pointer: Value, field: u32, bytes: Value, write: bool) -> Flow<Span> {
        let (id, offset) = self.resolve(pointer)?;
        let object = self.require_live(id, offset)?;
        let offset = self.add_offset(offset, field.into());
        let (kind, size, writable) = (object.kind, object.size, object.writable);
        if let ObjectKind::Input(input) = kind {
            self.input_mut(input).is_indexed |= offset != Value::Bits(0);
        }
        match (size, offset, bytes) {
            (Some(Value::Bits(size)), Value::Bits(offset), Value::Bits(bytes))
                if offset <= size && bytes <= size - offset => {}
            (None, Value::Bits(offset), Value::Bits(bytes))
                if (offset | bytes) < self.machine.size_limit() / 2 => {}
            _ => self.require_inside(kind, size, offset, bytes, write)?,
        }
        if write {
            self.forbid_if_aliased(id)?;
        }
        if write && !writable {
            return self.fail(Condition::Inside, |step| Cause::ReadOnly(step.describe(kind)));
        }
        if write && self.is_unbounded() {
            self.disturb(id)?;
        }
        if let (ObjectKind::Input(input), Value::Bits(offset), Value::Bits(bytes)) = (kind, offset, bytes)
            && let Some(recorded) = self.recorded(input)
        {
            recorded.note_use(offset, bytes);
        }
        self.note_touch(id, offset, bytes, if write { Use::Write } else { Use::Read });
        Ok(Span { object: id, offset })
    }

    fn require_inside(
        &mut self,
        kind: ObjectKind,
        size: Option<Value>,
        offset: Value,
        bytes: Value,
        is_write: bool,
    ) -> Flow {
        let [offset, bytes] = [offset, bytes].map(|value| self.terms().word(value, 64));
        let limit = self.machine.size_limit();
        let inside = match size {
            Some(size) => {
                let terms = self.terms();
                let size = terms.word(size, 64);
                let last = terms.binary(BitOp::Sub, size, bytes);
                [terms.compare(Relation::ULe, bytes, size), terms.compare(Relation::ULe, offset, last)]
            }
            None => {
                let length = self.as_size(bytes)?;
                let zero = self.terms().bits(64, 0);
                [offset, length].map(|number| self.terms().compare(Relation::SLe, zero, number))
            }
        };
        let inside = self.terms().and(inside[0], inside[1]);
        let note =
            if let ObjectKind::Heap(_, site) = kind { Some(NoteRole::Allocated.at(site)) } else { None };
        if size.is_none() && self.is_unbounded() {
            let before = self.terms().not(inside);
            self.depart(before, Departure::BytesBefore);
            return Ok(());
        }
        self.insist(Condition::Inside, inside, note, |step| Cause::Outside {
            is_write,
            bytes: step.terms().constant(bytes).unwrap_or_default(),
            offset: step.signed(offset),
            object: step.describe(kind),
            size: if let Some(Value::Bits(size)) = size { Some(size) } else { None },
        })?;
        if size.is_none() {
            let limit = self.terms().bits(64, limit.into());
            let possible = [offset, bytes].map(|number| self.terms().compare(Relation::ULt, number, limit));
            possible.into_iter().try_for_each(|holds| self.assume_size(holds))?;
        }
        Ok(())
    }

    /// Checks that a pointer is not null and that its object still exists.
    pub(crate) fn require_live(&mut self, id: ObjectId, offset: Value) -> Flow<Rc<Object>> {
        if id == ObjectId::NULL || id == ObjectId::NONE {
            let terms = self.terms();
            let (address, first) = (terms.word(offset, 64), terms.bits(64, NULL_PAGE.into()));
            let beyond =
                if id == ObjectId::NULL { Term::FALSE } else { terms.compare(Relation::ULe, first, address) };
            self.require(Condition::NotNull, beyond, |_| Cause::NullPointer)?;
            return self.unsupported(Unmodelled::IntegerAsPointer);
        }
        let Some(object) = self.object(id)? else {
            return self.fail(Condition::Alive, |_| Cause::Expired(None));
        };
        if object.present && object.live == Value::TRUE {
            return Ok(object);
        }
        if !object.present {
            self.require_present(id)?;
        }
        let live = self.terms().truth(object.live);
        let note = object.freed_at.map(|site| NoteRole::Freed.at(site));
        self.insist(Condition::Alive, live, note, |step| match step.describe(object.kind) {
            subject if note.is_some() => Cause::Freed(subject),
            subject => Cause::Expired(Some(subject)),
        })?;
        self.update(id, |object| object.live = Value::TRUE)?;
        Ok(object)
    }

    pub fn object(&mut self, id: ObjectId) -> Flow<Option<Rc<Object>>> {
        if let Some(object) = self.state.memory.get(id) {
            return Ok(Some(object.clone()));
        }
        let initial = self.initial_object(id)?;
        if let Some(object) = &initial {
            self.state.memory.insert(id, object.clone());
        }
        Ok(initial)
    }

    pub fn content(&mut self, id: ObjectId) -> Flow<Content> {
        Ok(self.object(id)?.map_or(Base::Unset.into(), |object| object.content.clone()))
    }

    pub fn update(&mut self, id: ObjectId, change: impl FnOnce(&mut Object)) -> Flow {
        self.object(id)?;
        if let Some(object) = self.state.memory.get_mut(id) {
            change(object);
            object.settle();
        }
        Ok(())
    }

    /// Lends out an object's content unshared, so that a write copies nothing.
    pub fn edit_content(&mut self, id: ObjectId, edit: impl FnOnce(&mut Self, &mut Content) -> Flow) -> Flow {
        let mut content = Content::from(Base::Unset);
        self.update(id, |object| std::mem::swap(&mut object.content, &mut content))?;
        let result = edit(self, &mut content);
        self.update(id, |object| object.content = content)?;
        result
    }

    pub fn allocate(&mut self, object: Rc<Object>) -> Flow<ObjectId> {
        if self.state.memory.allocated == ObjectId::FIRST_DYNAMIC - 1 {
            return self.unsupported(Unmodelled::TooManyAllocations);
        }
        let id = self.state.memory.next_id();
        self.state.memory.allocated += 1;
        self.state.memory.insert(id, object);
        Ok(id)
    }

    /// Keeps to the executions in which an object of this size can exist.
    pub(crate) fn limit_size(&mut self, bytes: Value) -> Flow {
        let limit = self.machine.size_limit();
        let terms = self.terms();
        let (bytes, bound) = (terms.word(bytes, 64), terms.bits(64, limit.into()));
        let possible = terms.compare(Relation::ULt, bytes, bound);
        if possible == Term::TRUE {
            return Ok(());
        }
        if self.is_real() {
            return self.unsupported(Unmodelled::HugeObject { bits: limit.ilog2() });
        }
        self.assume_that(Assumption::SmallAllocations { bits: limit.ilog2() });
        self.assume_size(possible)
    }
}
