//! Gives automatic variables and compound literals their first values.

use symeval_ir::{Global, Inst, Language, Operand, Origin};

use super::place::Place;
use super::routine::{Lowering, Storage};
use crate::constant::Evaluator;
use crate::tree::{ExprKind, Item, LocalId};

/// More constants than this are copied from a template.
const MOST_STORED_CONSTANTS: usize = 8;

impl Lowering<'_, '_> {
    pub fn declare(&mut self, id: LocalId, items: Option<&[Item]>) {
        let (local, storage) = (&self.unit.locals[id], self.storage(id));
        let size = self.types.size(local.ty).unwrap_or(0);
        match (storage, items, self.types.unmodelled(local.ty)) {
            (_, Some(_), Some(what)) => drop(self.unsupported(what, local.span)),
            (Storage::Register { register, .. }, ..) => {
                self.at(local.span).emit(Inst::Unset(register));
                let Some(items) = items else { return };
                match items.last().and_then(|item| item.value.as_ref()) {
                    Some(value) => {
                        self.label_call(value, local.span);
                        self.value_into(value, register, local.span);
                    }
                    None => self.at(local.span).assign(register, Operand::Const(0)),
                }
            }
            (Storage::Slot(slot), Some(items), _) => self.initialise(id, Operand::Slot(slot), size, items),
            // Only a jump can reach a declaration twice in one lifetime.
            (Storage::Slot(slot), None, _) if self.routine.has_goto => {
                let (to, bytes) = (Operand::Slot(slot), Operand::Const(size));
                self.at(local.span).emit(Inst::Fill { to, byte: None, bytes });
            }
            _ => {}
        }
    }

    fn initialise(&mut self, id: LocalId, pointer: Operand, size: u64, items: &[Item]) {
        let span = self.unit.locals[id].span;
        if let Some(template) = self.template(id, size, items) {
            return self.copy(pointer, template, size, span);
        }
        let covered = items
            .iter()
            .try_fold(0, |end, item| (item.offset == end && item.bits.is_none()).then(|| end + item.bytes));
        let zeroed = covered != Some(size);
        if zeroed {
            self.zero(pointer, size);
        }
        let mut written = 0;
        for item in items {
            let is_fresh = item.offset >= written;
            written = written.max(item.offset + item.bytes);
            let place = Place::Memory { pointer, offset: item.offset, bits: item.bits };
            match &item.value {
                Some(value) if value.bits() == Some(0) && zeroed && is_fresh => {}
                Some(value) if self.types.is_aggregate(value.ty) => {
                    let to = self.pointer_to(place);
                    if self.types.size(value.ty) == Some(item.bytes) {
                        self.label_call(value, span);
                        self.produce(value, to);
                    } else {
                        let from = self.address(value);
                        self.copy(to, from, item.bytes, value.span);
                    }
                }
                Some(value) => {
                    if self.types.scalar(self.unit.locals[id].ty).is_some() {
                        self.label_call(value, span);
                    }
                    let operand = self.value(value);
                    self.store(place, value.ty, operand, value.span);
                }
                None => {
                    let to = self.pointer_to(place);
                    self.zero(to, item.bytes);
                }
            }
        }
    }

    fn zero(&mut self, to: Operand, bytes: u64) {
        self.code.emit(Inst::Fill { to, byte: Some(Operand::Const(0)), bytes: Operand::Const(bytes) });
    }

    fn template(&mut self, id: LocalId, size: u64, items: &[Item]) -> Option<Operand> {
        let local = &self.unit.locals[id];
        self.at(local.span);
        let mut values = items.iter().filter_map(|item| item.value.as_ref());
        if items.len() <= MOST_STORED_CONSTANTS
            || !values.all(|value| matches!(value.kind, ExprKind::Constant(_)))
        {
            return None;
        }
        let image = Evaluator { types: self.types, objects: &self.unit.objects, reads_objects: false }
            .image(items)
            .ok()?;
        let template = Global {
            name: format!("the initialiser of {}", self.emitter.text(local.name)),
            language: Language::C,
            origin: Origin::Library,
            ty: self.emitter.ir_type(local.ty),
            size: size.max(image.end),
            align: 1,
            constant: true,
            private: false,
            unchanged: false,
            owner: None,
            starts_unset: false,
            initialisers: Some(self.emitter.initialisers(&image)),
        };
        Some(Operand::Global(self.emitter.program.add_global(template)))
    }
}
