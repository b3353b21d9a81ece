//! Byte-addressed objects, shared between states until one writes.
//!
//! An object's content is pages of concrete-offset writes over a base. A write at a symbolic offset turns
//! the content so far into a new base, so nothing is ever concretised and concrete accesses stay cheap.

pub(crate) mod page;
pub(crate) mod read;
pub(crate) mod sparse;
pub(crate) mod table;
pub(crate) mod words;
pub(crate) mod write;

use std::rc::Rc;

use symeval_ir::{BlockId, FunctionId, GlobalId, SiteId, SlotId};
use symeval_term::{ArrayId, Term};

use crate::input::origin::InputId;
use crate::value::{ObjectId, Value};
use page::{Datum, PAGE, Page, span};
use sparse::Sparse;

#[derive(Clone, Default)]
pub struct Memory {
    /// Routines, globals and inputs. One that is missing is as it was at the start.
    pub fixed: Sparse<Object>,
    /// The stack and the heap. One that is missing was on the stack of a routine that has returned.
    pub dynamic: Sparse<Object>,
    pub allocated: u32,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub kind: ObjectKind,
    /// `None` for an input that is as large as needed.
    pub size: Option<Value>,
    pub live: Value,
    /// False for an input pointer that may yet turn out to be null.
    pub present: bool,
    pub writable: bool,
    /// Passed to a routine with no body, which may keep it.
    pub escaped: bool,
    pub freed_at: Option<SiteId>,
    /// How many bytes can be accessed with no further thought. [`Object::settle`] derives it.
    pub plain: u64,
    pub content: Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ObjectKind {
    Function(FunctionId),
    Global(GlobalId),
    Input(InputId),
    Slot(FunctionId, SlotId),
    /// From `Allocate`, at this statement.
    Stack(FunctionId, BlockId, u32),
    Variadics,
    Heap(FunctionId, SiteId),
    /// A command-line argument.
    Argument,
}

#[derive(Clone, Debug)]
pub struct Content {
    pub pages: Sparse<Page>,
    pub base: Base,
}

#[derive(Clone, Debug)]
pub enum Base {
    Unset,
    /// Every byte has this value.
    Filled(Value),
    Input(InputId),
    /// Bytes that a loop may have written, and the mask of those that are unset.
    Unknown(ArrayId, Option<ArrayId>),
    Layer(Rc<Layer>),
}

/// Offsets and lengths have 64 bits.
#[derive(Debug)]
pub enum Layer {
    Write { offset: Term, size: u32, datum: Datum, below: Content },
    Copy { offset: Term, bytes: Term, source: Content, from: Term, below: Content },
    Choice { guard: Term, then: Content, otherwise: Content },
}

impl From<Base> for Content {
    fn from(base: Base) -> Content {
        Content { pages: Sparse::default(), base }
    }
}

impl From<Layer> for Content {
    fn from(layer: Layer) -> Content {
        Base::Layer(Rc::new(layer)).into()
    }
}

impl PartialEq for Base {
    fn eq(&self, other: &Base) -> bool {
        match (self, other) {
            (Base::Unset, Base::Unset) => true,
            (Base::Filled(a), Base::Filled(b)) => a == b,
            (Base::Input(a), Base::Input(b)) => a == b,
            (Base::Unknown(a, _), Base::Unknown(b, _)) => a == b,
            (Base::Layer(a), Base::Layer(b)) => Rc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl Base {
    /// The concrete byte that this is all through, or `Some(None)` if it is all unset.
    fn uniform(&self) -> Option<Option<u8>> {
        match *self {
            Base::Unset => Some(None),
            Base::Filled(Value::Bits(byte)) => Some(Some(byte as u8)),
            _ => None,
        }
    }
}

impl Object {
    pub fn new(kind: ObjectKind, size: Option<Value>, base: Base) -> Object {
        let mut object = Object {
            kind,
            size,
            live: Value::TRUE,
            present: true,
            writable: true,
            escaped: false,
            freed_at: None,
            plain: 0,
            content: base.into(),
        };
        object.settle();
        object
    }

    /// Call after changing the size, the life or the presence.
    pub fn settle(&mut self) {
        self.plain = match self.size {
            Some(Value::Bits(size)) if self.live == Value::TRUE && self.present => size,
            _ => 0,
        };
    }

    /// Starts its life with this content, or ends it.
    pub fn set_live(&mut self, content: Option<Base>) {
        self.live = Value::Bits(content.is_some().into());
        self.content = content.unwrap_or(Base::Unset).into();
        self.settle();
    }

    #[inline]
    fn is_plain(&self, offset: u64, size: u32) -> bool {
        offset < self.plain
            && u64::from(size) <= self.plain - offset
            && offset % PAGE + u64::from(size) <= PAGE
    }
}

impl Memory {
    #[inline]
    pub fn get(&self, id: ObjectId) -> Option<&Rc<Object>> {
        let table = if id.is_dynamic() { &self.dynamic } else { &self.fixed };
        table.get(index(id))
    }

    #[inline]
    fn table(&mut self, id: ObjectId) -> &mut Sparse<Object> {
        if id.is_dynamic() { &mut self.dynamic } else { &mut self.fixed }
    }

    #[inline]
    pub fn get_mut(&mut self, id: ObjectId) -> Option<&mut Object> {
        self.table(id).get_mut(index(id))
    }

    pub fn insert(&mut self, id: ObjectId, object: Rc<Object>) {
        self.table(id).insert(index(id), object);
    }

    pub fn remove(&mut self, id: ObjectId) {
        self.table(id).remove(index(id));
    }

    pub fn next_id(&self) -> ObjectId {
        ObjectId(ObjectId::FIRST_DYNAMIC + self.allocated)
    }

    pub fn dynamic_id(index: u64) -> ObjectId {
        ObjectId(ObjectId::FIRST_DYNAMIC + index as u32)
    }

    /// A load that cannot fault and needs no term, if this is one.
    #[inline]
    pub fn plain_load(&self, id: ObjectId, offset: u64, size: u32) -> Option<Value> {
        let object = self.get(id).filter(|object| object.is_plain(offset, size))?;
        let at = (offset % PAGE) as u32;
        if let Some(page) = object.content.pages.get(offset / PAGE) {
            if let Some(Datum { value, unset: None }) = page.get(at, size) {
                return Some(value);
            }
            if page.covered() & span(at, size) != 0 {
                return None;
            }
        }
        matches!(object.content.base, Base::Filled(Value::Bits(0))).then_some(Value::Bits(0))
    }

    /// Does a store that cannot fault and needs no term, if this is one.
    #[inline]
    pub fn plain_store(&mut self, id: ObjectId, offset: u64, size: u32, value: Value) -> Option<()> {
        let object = self.get_mut(id).filter(|object| object.is_plain(offset, size) && object.writable)?;
        let at = (offset % PAGE) as u32;
        let page = object.content.pages.get_or_insert_with(offset / PAGE, Rc::default);
        page.cell_across(span(at, size)).is_none().then(|| page.put(at, size, value.into()))
    }
}

#[inline]
fn index(id: ObjectId) -> u64 {
    (id.0 % ObjectId::FIRST_DYNAMIC).into()
}
