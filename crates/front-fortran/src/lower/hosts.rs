//! How an internal procedure reaches its host's variables.
//!
//! While the host runs, a global of its own points to a frame that holds their addresses and bounds. An
//! internal procedure therefore needs no hidden argument, and can be passed like any other.

use symeval_ir::{GlobalId, Inst, Operand, Origin, Scalar};

use super::Lowerer;
use super::bindings::Binding;
use super::emit::{INDEX, INT, index};
use crate::model::symbols::Ty;
use crate::model::{Result, RoutineKind, SymbolId, unsupported};
use crate::syntax::tree::UnitKind;

pub struct Frame {
    current: GlobalId,
    /// Each with the host's own operands, and the offset at which those that vary are kept.
    variables: Vec<(SymbolId, Binding, u32)>,
    /// In the host: the frame's address, and what the global held before.
    own: (Operand, Operand),
}

/// The operands of a binding that mean something only in the host.
fn local_operands(binding: &mut Binding) -> Vec<(&mut Operand, Scalar)> {
    let Binding::Place(place, present) = binding else { return Vec::new() };
    let mut operands = vec![(&mut place.address, Scalar::Pointer), (&mut place.length, INDEX)];
    operands.extend(present.as_mut().map(|present| (present, INT)));
    for dimension in &mut place.dimensions {
        operands.extend([(&mut dimension.lower, INDEX), (&mut dimension.stride, INDEX)]);
        operands
            .extend(dimension.end.iter_mut().flat_map(|(upper, extent)| [(upper, INDEX), (extent, INDEX)]));
    }
    operands.retain(|(operand, _)| matches!(operand, Operand::Reg(_) | Operand::Slot(_)));
    operands
}

impl Lowerer<'_, '_> {
    /// What a main program shares is static.
    fn is_host(&self) -> bool {
        let unit = self.model[self.routine].unit;
        !unit.contained.is_empty() && unit.kind != UnitKind::Program
    }

    pub fn open_frame(&mut self) -> Result<()> {
        if !self.is_host() {
            return Ok(());
        }
        if self.model[self.routine].unit.headers.len() > 1 {
            return unsupported("ENTRY in a procedure that contains others");
        }
        let current = self.facts.frames.get(&self.scope).map(|frame| frame.current).unwrap_or_else(|| {
            let ty = self.model.element_type(Ty::Address, None);
            let global = self.model.add_global("", ty);
            (self.model.program[global].origin, self.model.program[global].starts_unset) =
                (Origin::Library, false);
            global
        });
        let own = (
            self.b.temporary(Scalar::Pointer).into(),
            self.b.load(Scalar::Pointer, Operand::Global(current), 0),
        );
        self.facts.frames.insert(self.scope, Frame { current, variables: Vec::new(), own });
        Ok(())
    }

    /// Fills the frame, at the end of the prologue, once the body has declared all that it will.
    pub fn share_variables(&mut self) -> Result<()> {
        let Some(&Frame { current, own: (Operand::Reg(frame), _), .. }) = self.facts.frames.get(&self.scope)
        else {
            return Ok(());
        };
        let (mut variables, mut stores) = (Vec::new(), Vec::new());
        for id in self.model[self.scope].symbols.clone() {
            let symbol = &self.model[id];
            let is_used = self.model[self.routine]
                .unit
                .contained
                .iter()
                .any(|inner| inner.mentions.names.contains(&symbol.name));
            if is_used
                && (symbol.is_variable() || symbol.is_procedure_variable())
                && self.model.global_of(id).is_none()
            {
                let mut binding = self.binding(id)?;
                variables.push((id, binding.clone(), 8 * stores.len() as u32));
                stores.extend(local_operands(&mut binding).into_iter().map(|(operand, ty)| (*operand, ty)));
            }
        }
        self.b.emit(Inst::Allocate { dst: frame, bytes: index(8 * stores.len() as i64), name: "".into() });
        for (at, (value, ty)) in stores.into_iter().enumerate() {
            self.b.store(ty, frame.into(), 8 * at as u32, value);
        }
        self.b.store(Scalar::Pointer, Operand::Global(current), 0, frame.into());
        self.facts.frames.entry(self.scope).and_modify(|frame| frame.variables = variables);
        Ok(())
    }

    pub fn close_frame(&mut self) {
        if let Some(frame) = self.facts.frames.get(&self.scope) {
            self.b.store(Scalar::Pointer, Operand::Global(frame.current), 0, frame.own.1);
        }
    }

    pub fn adopt_host_variables(&mut self) -> Result<()> {
        let routine = &self.model[self.routine];
        let Some(frame) = routine
            .host
            .filter(|_| routine.kind == RoutineKind::Internal)
            .and_then(|host| self.facts.frames.get(&host))
        else {
            return Ok(());
        };
        let is_used = |id: SymbolId| {
            routine.unit.mentions.names.contains(&self.model[id].name)
                && self.model.lookup(self.scope, &self.model[id].name) == Some(id)
        };
        let variables: Vec<_> =
            frame.variables.iter().filter(|variable| is_used(variable.0)).cloned().collect();
        if variables.is_empty() {
            return Ok(());
        }
        let frame = self.b.load(Scalar::Pointer, Operand::Global(frame.current), 0);
        let has_host = self.nonzero(Scalar::Pointer, frame);
        self.require(has_host, "an internal procedure whose host is not running");
        for (id, mut binding, start) in variables {
            for (at, (operand, ty)) in local_operands(&mut binding).into_iter().enumerate() {
                *operand = self.b.load(ty, frame, start + 8 * at as u32);
            }
            self.bindings.insert(id, binding);
        }
        Ok(())
    }
}
