//! Sizes, derived types and descriptors, and the IR types that describe them.

use std::rc::Rc;

use symeval_ir::{Field, Shape, Type, TypeId};

use super::scopes::type_key;
use super::symbols::{Class, Derived, Ty};
use super::{DerivedId, Model, Result, SymbolId, error, unsupported};
use crate::syntax::tree::{Attributes, Name, TypeDefinition};

/// No variable may be larger.
const MAX_OBJECT_BYTES: u64 = 1 << 40;

/// The layout of what an allocatable or a pointer holds: an address, a length for text, and for each
/// dimension 32-bit bounds and, for a pointer, a stride in bytes.
///
/// Strides count only when the address of a mark of ours follows them. No input has that, so any bytes at
/// all are a valid descriptor.
#[derive(Clone, Copy)]
pub struct Descriptor {
    pub has_length: bool,
    pub has_strides: bool,
    pub rank: usize,
}

impl Descriptor {
    pub const LENGTH: u32 = 8;

    /// The lower bound's offset. The upper bound is 4 bytes on, and the stride 8.
    pub fn dimension(self, index: usize) -> u32 {
        8 + 8 * u32::from(self.has_length) + (8 + 8 * u32::from(self.has_strides)) * index as u32
    }

    pub fn size(self) -> u64 {
        self.mark().map_or(self.dimension(self.rank), |mark| mark + 8).into()
    }

    pub fn mark(self) -> Option<u32> {
        (self.has_strides && self.rank > 0).then(|| self.dimension(self.rank))
    }
}

pub(super) fn record_key(derived: DerivedId) -> String {
    format!("type {}", derived.0)
}

impl Derived {
    pub fn named(name: &Name) -> Derived {
        Derived {
            name: name.clone(),
            components: Rc::default(),
            size: 0,
            align: 1,
            complete: false,
            has_bindings: false,
            has_private_parts: false,
            owns_memory: false,
            has_defaults: false,
            parent: None,
        }
    }
}

impl<'a> Model<'a> {
    pub(super) fn define_type(&mut self, symbol: SymbolId, definition: &'a TypeDefinition) -> Result<()> {
        let (scope, site) = (self[symbol].scope, self[symbol].site);
        let Class::Type(Ty::Derived(id)) = self[symbol].class else { return Ok(()) };
        if let Some(what) = definition.unsupported {
            return unsupported(what);
        }
        let mut derived =
            Derived { has_bindings: definition.has_bindings, ..Derived::named(&definition.name) };
        let mut components = Vec::new();
        if let Some(name) = &definition.parent {
            let parent = match self.lookup(scope, &type_key(name)).map(|parent| &self[parent].class) {
                Some(&Class::Type(Ty::Derived(parent))) if self[parent].complete => parent,
                Some(Class::Unsupported(what)) => return unsupported(what),
                _ => return error(site, format!("there is no type `{name}` to extend")),
            };
            components.extend(self[parent].components.iter());
            let Derived { size, align, owns_memory, has_defaults, has_bindings, .. } = self[parent];
            let has_bindings = has_bindings || derived.has_bindings;
            derived = Derived {
                size,
                align,
                owns_memory,
                has_defaults,
                has_bindings,
                parent: Some(parent),
                ..derived
            };
        }
        for (group, entity) in
            definition.components.iter().flat_map(|g| g.entities.iter().map(move |e| (g, e)))
        {
            let component = self.new_symbol(scope, &entity.name, entity.site, Class::Variable);
            self.describe(component, group, entity)?;
            self.complete(component)?;
            self.add_component(&mut derived, component)?;
            components.push(component);
        }
        derived.size = derived.size.next_multiple_of(derived.align);
        derived.has_private_parts = definition.has_private_parts
            || derived.parent.is_some_and(|parent| self[parent].has_private_parts);
        self[id] = Derived { components: components.into(), complete: true, ..derived };
        Ok(())
    }

    fn add_component(&mut self, derived: &mut Derived, id: SymbolId) -> Result<()> {
        if let Class::Unsupported(what) = &self[id].class {
            return unsupported(what);
        }
        let is_pointer = self[id].has(Attributes::POINTER);
        if let Ty::Derived(inner) = self[id].stored_type()
            && !is_pointer
        {
            if !self[inner].complete {
                return unsupported("a type that holds itself, or a later type, other than by pointer");
            }
            derived.owns_memory |= self[inner].owns_memory;
            derived.has_defaults |= self[inner].has_defaults;
        }
        if let Some(value) = self[id].written.value {
            let value = self.resolve(self[id].scope, value)?;
            self[id].initial = Some(self.initial_value(id, value)?);
        }
        derived.owns_memory |= self[id].has(Attributes::ALLOCATABLE);
        derived.has_defaults |= self[id].has(Attributes::ALLOCATABLE) || self[id].initial.is_some();
        let align = self.symbol_alignment(id);
        self[id].offset = derived.size.next_multiple_of(align);
        derived.size = self[id].offset + self.required_size(id)?;
        derived.align = derived.align.max(align);
        if derived.size > i32::MAX as u64 { unsupported("a derived type of 2 GiB or more") } else { Ok(()) }
    }

    pub fn pointer_size(&self) -> u64 {
        (self.program.target.pointer_bits / 8).into()
    }

    /// For text, the size of one character.
    pub fn size(&self, ty: Ty) -> u64 {
        match ty {
            Ty::Complex(kind) => 2 * u64::from(kind),
            Ty::Derived(derived) => self[derived].size,
            Ty::Address | Ty::Procedure => self.pointer_size(),
            _ => ty.kind().into(),
        }
    }

    pub fn alignment(&self, ty: Ty) -> u64 {
        match ty {
            Ty::Derived(derived) => self[derived].align,
            Ty::Address | Ty::Procedure => self.pointer_size(),
            _ => self.pointer_size().min(ty.kind().into()),
        }
    }

    pub fn symbol_alignment(&self, id: SymbolId) -> u64 {
        if self[id].has_descriptor() { 8 } else { self.alignment(self[id].stored_type()) }
    }

    pub fn descriptor(&self, id: SymbolId) -> Descriptor {
        let symbol = &self[id];
        Descriptor {
            has_length: symbol.ty == Some(Ty::Character),
            has_strides: symbol.has(Attributes::POINTER),
            rank: symbol.rank(),
        }
    }

    pub fn element_size(&self, id: SymbolId) -> Option<u64> {
        match self[id].stored_type() {
            Ty::Character => self[id].length.constant().map(|length| length as u64),
            ty => Some(self.size(ty)),
        }
    }

    /// The bytes that a symbol takes, if that is constant and within reason.
    pub fn storage_size(&self, id: SymbolId) -> Option<u64> {
        if self[id].has_descriptor() {
            return Some(self.descriptor(id).size());
        }
        self.element_size(id)?.checked_mul(self[id].count()? as u64).filter(|&size| size <= MAX_OBJECT_BYTES)
    }

    pub fn required_size(&self, id: SymbolId) -> Result<u64> {
        let message = || format!("`{}` needs a constant size of at most 1 TiB", self[id].name);
        self.storage_size(id).map_or_else(|| error(self[id].site, message()), Ok)
    }

    pub fn derived(&self, ty: Ty) -> Option<&Derived> {
        if let Ty::Derived(derived) = ty { Some(&self[derived]) } else { None }
    }

    pub fn owns_memory(&self, ty: Ty) -> bool {
        self.derived(ty).is_some_and(|derived| derived.owns_memory)
    }

    pub fn spelling(&self, ty: Ty) -> String {
        let with_kind =
            |name: &str| if ty.kind() == 4 { name.into() } else { format!("{name}({})", ty.kind()) };
        match ty {
            Ty::Integer(_) => with_kind("integer"),
            Ty::Real(_) => with_kind("real"),
            Ty::Complex(_) => with_kind("complex"),
            Ty::Logical(_) => with_kind("logical"),
            Ty::Character => "character".into(),
            Ty::Derived(derived) => format!("type({})", self[derived].name),
            Ty::Address => "type(c_ptr)".into(),
            Ty::Procedure => "procedure".into(),
            Ty::Bits => "typeless".into(),
        }
    }

    fn intern_type(&mut self, key: String, make: impl FnOnce(&mut Self) -> Type) -> TypeId {
        self.types.get(&key).copied().unwrap_or_else(|| {
            let ty = make(self);
            let id = self.program.add_type(ty);
            self.types.insert(key, id);
            id
        })
    }

    /// `length` matters only for text, where it is absent if it varies.
    pub fn element_type(&mut self, ty: Ty, length: Option<i64>) -> TypeId {
        let simple = |model: &mut Self, spelling: String, size, shape| {
            model.intern_type(spelling.clone(), |model| Type {
                spelling,
                size,
                align: model.alignment(ty),
                shape,
            })
        };
        let shape = match ty {
            Ty::Integer(_) => Shape::Int { signed: true },
            Ty::Real(_) => Shape::Float(ty.float()),
            Ty::Complex(_) => Shape::Complex(ty.float()),
            Ty::Logical(_) => Shape::Bool,
            Ty::Address => Shape::Pointer(simple(self, "void".into(), 0, Shape::Opaque)),
            Ty::Procedure => Shape::Pointer(simple(self, "external".into(), 0, Shape::Function)),
            Ty::Derived(derived) => return self.record_type(derived),
            Ty::Character | Ty::Bits => {
                let element = simple(self, "character".into(), 1, Shape::Char { signed: false });
                let count = length.map(|length| length as u64);
                let spelling = count.map_or("character(*)".into(), |count| format!("character({count})"));
                return simple(self, spelling, count.unwrap_or(0), Shape::Array { element, count });
            }
        };
        simple(self, self.spelling(ty), self.size(ty), shape)
    }

    pub fn array_type(&mut self, element: TypeId, count: Option<u64>) -> TypeId {
        self.array_spelled(element, count, &count.map_or("*".into(), |count| count.to_string()))
    }

    fn array_spelled(&mut self, element: TypeId, count: Option<u64>, bounds: &str) -> TypeId {
        self.intern_type(format!("{}({bounds})", element.0), |model| {
            let Type { spelling, size, align, .. } = &model.program[element];
            let spelling = format!("{spelling}, dimension({bounds})");
            let size = size.saturating_mul(count.unwrap_or(0));
            Type { spelling, size, align: *align, shape: Shape::Array { element, count } }
        })
    }

    pub fn pointer_type(&mut self, target: TypeId) -> TypeId {
        self.intern_type(format!("{}*", target.0), |model| {
            let (spelling, size) =
                (format!("{}, pointer", model.program[target].spelling), model.pointer_size());
            Type { spelling, size, align: size, shape: Shape::Pointer(target) }
        })
    }

    fn record_type(&mut self, derived: DerivedId) -> TypeId {
        let key = record_key(derived);
        if let Some(&id) = self.types.get(&key) {
            return id;
        }
        let Derived { size, align, .. } = self[derived];
        let spelling = self.spelling(Ty::Derived(derived));
        let id = self.intern_type(key, |_| Type { spelling, size, align, shape: Shape::Opaque });
        let fields =
            self[derived].components.clone().iter().map(|&c| self.field(c, self[c].offset)).collect();
        self.program[id].shape = Shape::Record { fields, is_union: false };
        id
    }

    pub(super) fn field(&mut self, id: SymbolId, offset: u64) -> Field {
        Field { name: self[id].name.to_string(), ty: self.symbol_type(id), offset, bits: None }
    }

    /// The type of a symbol's storage. Arrays of any rank are flat, with their bounds in the spelling.
    pub fn symbol_type(&mut self, id: SymbolId) -> TypeId {
        if self[id].has_descriptor() {
            return self.descriptor_type(id);
        }
        self.data_type(id)
    }

    pub fn data_type(&mut self, id: SymbolId) -> TypeId {
        let (ty, length) = (self[id].stored_type(), self[id].length.constant());
        let element = self.element_type(ty, length);
        if self[id].rank() == 0 || ty == Ty::Character && length.is_none() {
            return element;
        }
        let Some(count) = self[id].count() else { return self.array_type(element, None) };
        let bounds = self[id].bounds.iter().filter_map(|bound| bound.constant()).map(|bounds| match bounds {
            (1, extent) => extent.to_string(),
            (lower, extent) => format!("{lower}:{}", lower + (extent - 1)),
        });
        self.array_spelled(element, Some(count as u64), &bounds.collect::<Vec<_>>().join(","))
    }

    pub fn descriptor_type(&mut self, id: SymbolId) -> TypeId {
        let (layout, data) = (self.descriptor(id), self.data_type(id));
        let data = match self.program[data].shape {
            Shape::Array { element, count: None } => element,
            _ => data,
        };
        let (int, long) = (self.element_type(Ty::INTEGER, None), self.element_type(Ty::INDEX, None));
        let field = |name: String, ty, offset: u32| Field { name, ty, offset: offset.into(), bits: None };
        let mut fields = vec![field(String::new(), self.pointer_type(data), 0)];
        if layout.has_length {
            fields.push(field("len".into(), int, Descriptor::LENGTH));
        }
        for index in 0..layout.rank {
            let (at, number) = (layout.dimension(index), index + 1);
            fields.extend([
                field(format!("lbound{number}"), int, at),
                field(format!("ubound{number}"), int, at + 4),
            ]);
            fields.extend(layout.has_strides.then(|| field(format!("stride{number}"), long, at + 8)));
        }
        fields.extend(layout.mark().map(|at| field("mark".into(), self.pointer_type(int), at)));
        let attribute = if layout.has_strides { "pointer" } else { "allocatable" };
        self.intern_type(format!("{attribute} {} {} {}", data.0, layout.rank, layout.has_length), |model| {
            Type {
                spelling: format!("{}, {attribute}", model.program[data].spelling),
                size: layout.size(),
                align: 8,
                shape: Shape::Record { fields, is_union: false },
            }
        })
    }
}
