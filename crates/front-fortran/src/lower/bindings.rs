//! Gives each variable a register or memory when it is first needed.

use symeval_ir::{BlockId, Inst, Operand, Reg, Slot, TypeId};

use super::Lowerer;
use super::emit::{ONE, ZERO, index};
use super::ownership::Cleanup;
use super::places::Place;
use super::values::Val;
use crate::model::symbols::{Class, Length, Ty, Upper};
use crate::model::typed::{Expr, Kind};
use crate::model::{Result, ScopeId, SymbolId, unsupported};
use crate::syntax::tree::{Attributes, FINAL};

#[derive(Clone)]
pub enum Binding {
    /// For a dummy that may be absent, with a 32-bit flag that says whether it is present.
    Place(Place, Option<Operand>),
    Value(Val),
}

impl Lowerer<'_, '_> {
    pub fn binding(&mut self, id: SymbolId) -> Result<Binding> {
        if let Some(binding) = self.bindings.get(&id) {
            return Ok(binding.clone());
        }
        if let Some((global, offset)) = self.model.global_of(id) {
            return Ok(Binding::Place(self.within_area(id, Operand::Global(global), offset)?, None));
        }
        let binding = if self.model[id].has(Attributes::DUMMY) {
            // It belongs to another ENTRY.
            let ends = vec![
                (ONE, Some((ZERO, ZERO)));
                if self.model[id].has_descriptor() { 0 } else { self.model[id].rank() }
            ];
            Binding::Place(
                self.packed(Place::scalar(ZERO, self.model[id].stored_type(), ONE), ends),
                Some(ZERO),
            )
        } else if self.model[self.model[id].scope].unit != self.model[self.scope].unit {
            return unsupported(format!("this use of the host's `{}`", self.model[id].name));
        } else {
            Binding::Place(self.local(id)?, None)
        };
        self.bindings.insert(id, binding.clone());
        Ok(binding)
    }

    /// A variable of constant size, at an offset in shared or static storage.
    fn within_area(&mut self, id: SymbolId, area: Operand, offset: u64) -> Result<Place> {
        let Ok(offset) = i32::try_from(offset) else { return unsupported("a COMMON block of 2 GiB or more") };
        Ok(Place { offset: offset as u32, ..self.shaped(id, area, ONE)? })
    }

    /// The symbol's declared length and bounds, evaluated here, around an address.
    pub fn shaped(&mut self, id: SymbolId, address: Operand, assumed_length: Operand) -> Result<Place> {
        let length = match self.model[id].length.clone() {
            Length::Known(length) => {
                let length = self.index(&length)?;
                self.non_negative(length)
            }
            Length::Assumed => assumed_length,
            Length::None | Length::Deferred => ONE,
        };
        let first = Place::scalar(address, self.model[id].stored_type(), length);
        if self.model[id].has_descriptor() || self.model[id].is_assumed_shape() || self.model[id].rank() == 0
        {
            return Ok(first);
        }
        let mut bounds = Vec::new();
        for bound in self.model[id].bounds.clone().iter() {
            let upper = if let Upper::Known(upper) = &bound.upper { Some(self.index(upper)?) } else { None };
            bounds.push((self.index(&bound.lower)?, upper));
        }
        Ok(self.with_bounds(first, &bounds))
    }

    fn local(&mut self, id: SymbolId) -> Result<Place> {
        let (name, ty) = (self.model[id].name.clone(), self.model[id].stored_type());
        if let Some((area, offset)) = self.model[id].storage {
            let (name, ir_type) = (self.model[area].name.clone(), self.model[area].ty);
            let slot = self.areas.get(&area).copied().unwrap_or_else(|| self.slot(&name, ir_type));
            self.areas.insert(area, slot);
            return self.within_area(id, slot, offset);
        }
        if let Some(shared) = self.shared_result.filter(|_| self.model[id].has(Attributes::RESULT)) {
            return self.shaped(id, shared, ONE);
        }
        let ir_type = self.model.symbol_type(id);
        if let Some(scalar) = ty.scalar().filter(|_| self.fits_register(id)) {
            let (register, here) = (self.b.variable(&name, ir_type, scalar), self.b.current());
            self.b.switch_to(BlockId(0));
            self.b.emit(Inst::Unset(register));
            self.b.switch_to(here);
            return Ok(Place { register: Some(register), ..Place::scalar(ZERO, ty, ONE) });
        }
        if self.model.storage_size(id).is_some() {
            let slot = self.slot(&name, ir_type);
            return self.shaped(id, slot, ONE);
        }
        let mut place = self.shaped(id, ZERO, ONE)?;
        self.at(self.model[id].site);
        let bytes = self.new_bytes(&place);
        place.address = self.stack_object(bytes, &name);
        Ok(place)
    }

    pub fn slot(&mut self, name: &str, ty: TypeId) -> Operand {
        let (size, align) = (self.model.program[ty].size, self.model.program[ty].align);
        Operand::Slot(self.b.slot(Slot { name: name.into(), ty, size, align }))
    }

    pub fn fits_register(&self, id: SymbolId) -> bool {
        let symbol = &self.model[id];
        let is_captured =
            self.model[self.routine].unit.contained.iter().any(|u| u.mentions.names.contains(&symbol.name));
        symbol.rank() == 0
            && !symbol.has_descriptor()
            && !symbol.has(Attributes::TARGET | Attributes::VOLATILE)
            && !is_captured
            && !self.facts.in_memory.contains(&(symbol.site, symbol.name.clone()))
    }

    /// Has the routine lowered again, with the variable in memory.
    pub fn needs_memory(&mut self, register: Reg) {
        for (&symbol, binding) in &self.bindings {
            if matches!(binding, Binding::Place(place, _) if place.register == Some(register)) {
                self.must_restart |=
                    self.facts.in_memory.insert((self.model[symbol].site, self.model[symbol].name.clone()));
            }
        }
    }

    /// Starts the lives of a scope's own variables, where that takes code.
    pub fn start_locals(&mut self, scope: ScopeId) -> Result<()> {
        let is_block = self.model[scope].unit != scope;
        for id in self.model[scope].symbols.clone() {
            let symbol = &self.model[id];
            if matches!(&symbol.class, Class::Unsupported(what) if what == FINAL)
                && !symbol.name.ends_with('%')
            {
                return unsupported(FINAL);
            }
            let is_local = symbol.is_variable() && !symbol.has(Attributes::DUMMY | Attributes::RESULT);
            if !is_local || self.model.global_of(id).is_some() {
                continue;
            }
            let (site, is_plain) =
                (symbol.site, !symbol.has_descriptor() && !matches!(symbol.ty, Some(Ty::Derived(_))));
            if is_plain && !is_block && self.model.storage_size(id).is_some() {
                continue;
            }
            let Binding::Place(place, _) = self.binding(id)? else { continue };
            self.at(site);
            match (place.register, place.address) {
                (Some(register), _) => self.b.emit(Inst::Unset(register)),
                (_, Operand::Slot(slot)) if is_block => self.b.emit(Inst::Begin(slot)),
                _ => {}
            }
            self.set_defaults(&place, id)?;
            self.cleanups.push(Cleanup::Variable(place, id));
        }
        Ok(())
    }

    /// A nameless variable that stands for a value or a place in an expression of our own making.
    pub fn stand_in(&mut self, ty: Ty, binding: Option<Binding>) -> Expr {
        let symbol = self.model.nameless(self.scope, ty, self.site);
        self.bindings.extend(binding.map(|binding| (symbol, binding)));
        Expr { kind: Kind::Variable(symbol), ty, rank: 0, site: self.site }
    }

    /// The size of an object to be made.
    pub fn new_bytes(&mut self, place: &Place) -> Operand {
        let size = index(self.model.size(place.ty) as i64);
        let mut factors = place.extents();
        factors.push(place.length);
        let is_simple = factors.iter().filter(|factor| matches!(factor, Operand::Reg(_))).count() < 2;
        let times = if is_simple { Self::multiply } else { Self::multiply_checked };
        factors.into_iter().fold(size, |bytes, factor| times(self, bytes, factor))
    }
}
