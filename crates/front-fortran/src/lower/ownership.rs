//! The lives of temporaries, allocatables and the records that hold them.

use symeval_ir::{Inst, Intrinsic, Operand, Scalar};

use super::Lowerer;
use super::emit::{INDEX, INT, ONE, ZERO, index};
use super::places::Place;
use crate::model::symbols::{Length, Ty};
use crate::model::typed::Expr;
use crate::model::{Descriptor, Result, SymbolId, Value};
use crate::syntax::tree::Attributes;

#[derive(Clone)]
pub enum Cleanup {
    /// What `Inst::Allocate` gave.
    Release(Operand),
    /// The allocatable components in these records.
    Contents(Place),
    /// Whatever a variable's storage owns.
    Variable(Place, SymbolId),
    /// The descriptor through which a function gave its result.
    Result(Place, SymbolId),
}

impl Lowerer<'_, '_> {
    /// Runs `body`, then ends the lives of the temporaries that it made.
    pub fn scoped<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.cleanups.len();
        let result = body(self).and_then(|value| self.unwind(depth).map(|()| value));
        self.cleanups.truncate(depth);
        result
    }

    /// Emits the cleanups above `depth`, for a path that leaves their scopes.
    pub fn unwind(&mut self, depth: usize) -> Result<()> {
        for position in (depth..self.cleanups.len()).rev() {
            match self.cleanups[position].clone() {
                Cleanup::Release(address) => self.b.emit(Inst::Release(address)),
                Cleanup::Contents(place) => self.free_contents(&place)?,
                Cleanup::Variable(place, id) => self.free_owned(&place, id)?,
                Cleanup::Result(descriptor, id) => self.free_if_allocated(&descriptor, id)?,
            }
        }
        Ok(())
    }

    /// Frees what the storage of a variable or component owns.
    pub fn free_owned(&mut self, storage: &Place, id: SymbolId) -> Result<()> {
        match self.model[id].has_descriptor() {
            true if self.model[id].has(Attributes::POINTER) => Ok(()),
            true => self.free_if_allocated(storage, id),
            false => self.free_contents(storage),
        }
    }

    pub fn free_if_allocated(&mut self, descriptor: &Place, id: SymbolId) -> Result<()> {
        let target = self.target(descriptor, id);
        let exists = self.nonzero(Scalar::Pointer, target.address);
        self.when(exists, |this| this.free(descriptor, &target))
    }

    pub fn free(&mut self, descriptor: &Place, target: &Place) -> Result<()> {
        self.free_contents(target)?;
        self.primitive(Intrinsic::Free, &[(target.address, Scalar::Pointer)], None);
        self.b.store(Scalar::Pointer, descriptor.address, descriptor.offset, ZERO);
        Ok(())
    }

    fn free_contents(&mut self, records: &Place) -> Result<()> {
        if !self.model.owns_memory(records.ty) {
            return Ok(());
        }
        self.each_component(records, |this, storage, id| this.free_owned(storage, id))
    }

    pub fn each_component(
        &mut self,
        records: &Place,
        mut visit: impl FnMut(&mut Self, &Place, SymbolId) -> Result<()>,
    ) -> Result<()> {
        // Nested types can multiply the code.
        self.model.expansions += 63;
        self.model.count_expansion()?;
        let components =
            self.model.derived(records.ty).map(|derived| derived.components.clone()).unwrap_or_default();
        self.for_each(&records.extents(), |this, position| {
            let record = this.element_at(records, position);
            components.iter().try_for_each(|&id| {
                let storage = this.component(record.clone(), id);
                visit(this, &storage, id)
            })
        })
    }

    pub fn store_record(&mut self, place: &Place, from: Operand) -> Result<()> {
        let mut source = Place::scalar(from, place.ty, ONE);
        if self.model.owns_memory(place.ty) {
            // The source may be a part of what is about to be freed.
            let copy = self.borrowing_temporary(place.ty, ONE, &[]);
            self.copy_elements(&copy, &source)?;
            self.duplicate_contents(&copy)?;
            self.free_contents(place)?;
            source = copy;
        }
        self.copy_elements(place, &source)
    }

    /// Gives records that were copied byte by byte their own allocatable components.
    fn duplicate_contents(&mut self, records: &Place) -> Result<()> {
        if !self.model.owns_memory(records.ty) {
            return Ok(());
        }
        self.each_component(records, |this, storage, id| match this.model[id].has_descriptor() {
            true if this.model[id].has(Attributes::POINTER) => Ok(()),
            false => this.duplicate_contents(storage),
            true => {
                let old = this.target(storage, id);
                let exists = this.nonzero(Scalar::Pointer, old.address);
                this.when(exists, |this| {
                    let bytes = this.total_bytes(&old);
                    let new = Place { address: this.heap_object(bytes), ..old.clone() };
                    this.copy_elements(&new, &old)?;
                    this.b.store(Scalar::Pointer, storage.address, storage.offset, new.address);
                    this.duplicate_contents(&new)
                })
            }
        })
    }

    /// Gives the new storage of a variable or component its default value or allocation status.
    pub fn set_defaults(&mut self, storage: &Place, id: SymbolId) -> Result<()> {
        match self.model[id].initial.clone() {
            None if self.model[id].has(Attributes::ALLOCATABLE) => self.clear(storage, id),
            None if self.model[id].has_descriptor() => {}
            None => self.set_record_defaults(storage)?,
            Some(Value::Null) => self.clear(storage, id),
            Some(value) => {
                let literal = self.place(&Expr::constant(value, storage.ty, self.site))?;
                self.copy_elements(storage, &literal)?;
            }
        }
        Ok(())
    }

    pub fn set_record_defaults(&mut self, records: &Place) -> Result<()> {
        if !self.model.derived(records.ty).is_some_and(|derived| derived.has_defaults) {
            return Ok(());
        }
        self.each_component(records, |this, storage, id| this.set_defaults(storage, id))
    }

    /// Makes a pointer or an allocatable refer to nothing.
    pub fn clear(&mut self, storage: &Place, id: SymbolId) {
        let (address, bytes) = (self.address(storage), self.model.storage_size(id).unwrap_or(0));
        self.fill(address, Some(0), index(bytes as i64));
    }

    fn heap_object(&mut self, bytes: Operand) -> Operand {
        let bytes = self.size_argument(bytes);
        self.primitive(Intrinsic::Allocate, &[bytes, (ZERO, INT)], Some(Ty::Address))
    }

    /// New storage of the descriptor's type. Its address is null if there is no room.
    pub fn reserve(
        &mut self,
        descriptor: &Place,
        bounds: &[(Operand, Option<Operand>)],
        length: Operand,
    ) -> Place {
        let place = self.with_bounds(Place::scalar(ZERO, descriptor.ty, length), bounds);
        let bytes = self.new_bytes(&place);
        Place { address: self.heap_object(bytes), ..place }
    }

    pub fn adopt(&mut self, descriptor: &Place, id: SymbolId, place: &Place) -> Result<()> {
        self.describe(descriptor, id, place);
        self.set_record_defaults(place)
    }

    pub fn allocate(
        &mut self,
        descriptor: &Place,
        id: SymbolId,
        bounds: &[(Operand, Option<Operand>)],
        length: Operand,
    ) -> Result<Place> {
        let place = self.reserve(descriptor, bounds, length);
        self.adopt(descriptor, id, &place)?;
        Ok(place)
    }

    pub fn strides_mark(&mut self) -> Operand {
        Operand::Global(
            *self
                .facts
                .strides_mark
                .get_or_insert_with(|| self.model.literal(&Value::Int(0), Ty::Integer(1))),
        )
    }

    /// Makes a descriptor refer to a place.
    pub fn describe(&mut self, descriptor: &Place, id: SymbolId, place: &Place) {
        let (layout, address) = (self.model.descriptor(id), self.address(place));
        let is_declared =
            self.model[id].has_descriptor() && !matches!(self.model[id].length, Length::Deferred);
        let length = if is_declared { descriptor.length } else { place.length };
        let mut fields: Vec<_> =
            layout.has_length.then_some((Descriptor::LENGTH, length)).into_iter().collect();
        for (number, dimension) in place.dimensions.iter().enumerate() {
            let at = layout.dimension(number);
            fields.extend([(at, dimension.lower), (at + 4, dimension.end.map_or(ZERO, |end| end.0))]);
            if layout.has_strides {
                let stride = self.multiply(dimension.stride, index(place.scale));
                self.b.store(INDEX, descriptor.address, descriptor.offset + at + 8, stride);
            }
        }
        if let Some(at) = layout.mark() {
            let mark = self.strides_mark();
            self.b.store(Scalar::Pointer, descriptor.address, descriptor.offset + at, mark);
        }
        for (at, value) in fields {
            let fits = self.within(value, index(i32::MIN.into()), Some(index(i32::MAX.into())));
            self.require(fits, "a bound or a length beyond 32 bits");
            let value = self.resize(value, Ty::INDEX, Ty::INTEGER);
            self.b.store(INT, descriptor.address, descriptor.offset + at, value);
        }
        self.b.store(Scalar::Pointer, descriptor.address, descriptor.offset, address);
    }
}
