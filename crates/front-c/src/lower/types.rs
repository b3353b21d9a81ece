//! Describes C's types to the IR.

use symeval_ir::{Field, Shape, Type, TypeId};

use super::Emitter;
use crate::types::{Kind, Length, Ty};

impl Emitter<'_> {
    /// A record's fields come later, since records can refer to each other in chains of any length.
    pub(super) fn ir_type(&mut self, ty: Ty) -> TypeId {
        let ty = ty.plain();
        if let Some(&id) = self.types.get(&ty) {
            return id;
        }
        let types = &self.unit.types;
        let shape = match *types.kind(ty) {
            _ if ty == Ty::BOOL => Shape::Bool,
            Kind::Integer(integer, _) if integer.bits == 8 => Shape::Char { signed: integer.signed },
            Kind::Integer(..) | Kind::Enum(_) => Shape::Int { signed: types.is_signed(ty) },
            Kind::Float(kind, _) => Shape::Float(kind),
            Kind::Complex(part) => match types.float(part) {
                Some(kind) => Shape::Complex(kind),
                None => Shape::Array { element: self.ir_type(part), count: Some(2) },
            },
            Kind::Pointer(mut target) => {
                // Rows of a variable length have no size, so the pointer is one to their elements.
                while let (Some((element, _)), true) = (types.element(target), types.is_variable(target)) {
                    target = element;
                }
                Shape::Pointer(self.ir_type(target))
            }
            Kind::Array(element, Length::Fixed(count)) | Kind::Vector(element, count) => {
                Shape::Array { element: self.ir_type(element), count: Some(count) }
            }
            Kind::Array(element, _) => Shape::Array { element: self.ir_type(element), count: None },
            Kind::Function(_) => Shape::Function,
            Kind::Void | Kind::Exotic(..) | Kind::Record(_) => Shape::Opaque,
        };
        let size = match types.kind(ty) {
            Kind::Void | Kind::Function(_) => None,
            Kind::Enum(_) => types.size(types.underlying(ty)),
            _ => types.size(ty),
        };
        let described =
            Type { spelling: types.spell(ty), size: size.unwrap_or(0), align: types.align(ty), shape };
        let id = self.program.add_type(described);
        self.types.insert(ty, id);
        if types.record(ty).is_some() {
            self.undescribed.push((ty, id));
        }
        id
    }

    pub(super) fn describe_records(&mut self) {
        let types = &self.unit.types;
        while let Some((ty, id)) = self.undescribed.pop() {
            let (Some(record), Some(layout)) = (types.record(ty), types.layout(ty)) else { continue };
            let fields = layout.members.iter().map(|member| Field {
                name: self.text(member.name).into(),
                ty: self.ir_type(member.ty),
                offset: member.offset,
                bits: member.bits.map(|bits| (bits.first, bits.width)),
            });
            self.program[id].shape = Shape::Record { fields: fields.collect(), is_union: record.is_union };
        }
    }
}
