//! The inputs that one concrete run used.

use std::collections::BTreeMap;
use std::ops::Range;

use symeval_fortran_io::Class;
use symeval_ir::{SiteId, TypeId};

use super::feed::Hint;
use super::origin::{Callee, InputId, InputOrigin, ROOM, Referent};

#[derive(Clone, Debug, Default)]
pub struct Witness {
    /// One for each parameter of the entry.
    pub parameters: Vec<Given>,
    pub objects: BTreeMap<InputId, InputObject>,
    pub events: Vec<Event>,
    /// How often each routine with no body was called.
    pub calls: BTreeMap<Callee, u64>,
    pub allocations: u64,
    pub reads: Vec<Read>,
    /// Some Fortran statement would fail on a unit as a program starts with it, such as a WRITE to unit 5.
    pub misuses_unit: bool,
    /// The run compared a pointer that `realloc` gave with the one that it took.
    pub compares_moved_block: bool,
    /// The argument of a routine with no body at whose check the run ended.
    pub misused: Option<Misuse>,
}

#[derive(Clone, Copy, Debug)]
pub struct Misuse {
    pub callee: Callee,
    pub argument: u32,
    /// How many bytes the routine may use. With none it reads a string.
    pub bytes: Option<u64>,
}

/// A Fortran READ of one line from standard input. Its numbers are places among the events.
#[derive(Clone, Debug, Default)]
pub struct Read {
    /// Otherwise its format is `(a)`.
    pub is_listed: bool,
    pub items: Vec<ReadItem>,
    pub status: Option<usize>,
}

/// `count` values of `size` bytes each.
#[derive(Clone, Copy, Debug)]
pub struct ReadItem {
    pub event: usize,
    pub class: Class,
    pub size: u64,
    pub count: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Given {
    Bits(u128, Hint),
    PointerTo(InputId),
    Contents(InputId),
}

#[derive(Clone, Debug)]
pub struct InputObject {
    pub origin: InputOrigin,
    /// The type of its elements.
    pub ty: Option<TypeId>,
    /// Whether the pointer to it is null, if the run looked.
    pub is_null: Option<bool>,
    /// The size that it was stated to have, or a stream's length.
    pub size: Option<u64>,
    /// The end of the furthest access.
    pub used: u64,
    /// The start of the lowest access.
    lowest: u64,
    /// How many of its bytes lie before the pointer to it.
    pub lead: u64,
    /// Where the pointer leads instead, if it has no object of its own.
    pub inside: Option<(Referent, i64)>,
    /// The bytes that were read. The others do not matter.
    pub bytes: BTreeMap<u64, u8>,
    pub pointers: BTreeMap<u64, InputId>,
    /// Its address, if the run depends on that.
    pub address: Option<u64>,
    /// For a Fortran array: the lower bound and the extent of each dimension.
    pub dimensions: Vec<(i64, i64)>,
}

/// An input that arrived while the routine ran.
#[derive(Clone, Debug)]
pub struct Event {
    pub source: EventSource,
    pub name: String,
    pub site: SiteId,
    pub value: Given,
    /// Which call of its source this was, from 0.
    pub call: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventSource {
    /// The result of a routine with no body.
    Result(Callee),
    /// What a routine with no body wrote through the argument with this index.
    Written(Callee, u32),
    /// What such a routine returned was its argument with this index.
    Returned(Callee, u32),
    /// What such a routine set `errno` to.
    Errno(Callee),
    /// A step on the way to what such a routine did, which other events tell.
    Choice,
    /// Whether something unusual happens in one of our library models, such as a write that fails.
    Mishap,
    /// A file, which has the event's name.
    File,
    /// Whether an allocation fails.
    Allocation,
    /// An unset value that was not checked, or a choice in one of our library models.
    Other,
}

impl Event {
    pub fn is_mishap(&self) -> bool {
        self.source == EventSource::Mishap && matches!(self.value, Given::Bits(bits, _) if bits & 1 == 1)
    }

    pub fn is_failed_allocation(&self) -> bool {
        self.source == EventSource::Allocation && self.value == Given::Bits(1, Hint::Flag)
    }
}

impl Witness {
    /// Makes one object of each input and what the run used of the room before it.
    pub(crate) fn with_headers_joined(mut self) -> Witness {
        let inner = |(&id, object): (&InputId, &InputObject)| match object.origin {
            InputOrigin::Around(inner) => Some((id, inner)),
            _ => None,
        };
        for (id, inner) in self.objects.iter().filter_map(inner).collect::<Vec<_>>() {
            let around = self.objects.remove(&id).expect("it was just seen");
            let start = around.lowest.min(ROOM);
            let lead = ROOM - start;
            let Some(object) = self.objects.get_mut(&inner) else { continue };
            object.bytes = joined(&around.bytes, start, &object.bytes);
            object.pointers = joined(&around.pointers, start, &object.pointers);
            object.used = (object.used + ROOM).max(around.used) - start;
            (object.lead, object.ty) = (lead, object.ty.filter(|_| lead == 0));
            for other in self.objects.values_mut() {
                match other.origin {
                    InputOrigin::Pointee(parent, at) if parent == id => {
                        other.origin = InputOrigin::Pointee(inner, at.saturating_sub(start));
                    }
                    InputOrigin::Pointee(parent, at) if parent == inner => {
                        other.origin = InputOrigin::Pointee(inner, at + lead);
                    }
                    _ => {}
                }
                if let Some((Referent::Input(target), offset)) = other.inside
                    && target == id
                {
                    other.inside = Some((Referent::Input(inner), offset - ROOM as i64));
                }
            }
        }
        self
    }

    /// How much there is to read and to allocate, roughly in values.
    pub fn bulk(&self) -> u64 {
        let objects = self.objects.values().map(|object| {
            let shown = object.bytes.values().filter(|&&byte| byte != 0).count() + object.pointers.len();
            shown as u64 + object.extent() / 256
        });
        objects.fold(self.events.len() as u64, u64::saturating_add)
    }
}

/// What lies in the room from `start` on, and then what lies after the room.
fn joined<T: Copy>(before: &BTreeMap<u64, T>, start: u64, after: &BTreeMap<u64, T>) -> BTreeMap<u64, T> {
    let before = before.range(start..ROOM).map(|(&at, &item)| (at - start, item));
    before.chain(after.iter().map(|(&at, &item)| (at + ROOM - start, item))).collect()
}

impl InputObject {
    pub fn new(origin: InputOrigin, ty: Option<TypeId>) -> InputObject {
        InputObject {
            origin,
            ty,
            is_null: None,
            size: None,
            used: 0,
            lowest: u64::MAX,
            lead: 0,
            inside: None,
            bytes: BTreeMap::new(),
            pointers: BTreeMap::new(),
            address: None,
            dimensions: Vec::new(),
        }
    }

    pub(crate) fn note_use(&mut self, offset: u64, bytes: u64) {
        (self.lowest, self.used) = (self.lowest.min(offset), self.used.max(offset + bytes));
    }

    pub fn byte(&self, at: u64) -> u8 {
        self.bytes.get(&at).copied().unwrap_or(0)
    }

    /// Up to 16 bytes as a number.
    pub fn bits(&self, at: u64, size: u64) -> u128 {
        (0..size).rev().fold(0, |bits, index| bits << 8 | u128::from(self.byte(at + index)))
    }

    /// The offsets in a range at which a byte or a pointer was read.
    pub fn touched(&self, range: Range<u64>) -> impl Iterator<Item = u64> + '_ {
        self.bytes
            .range(range.clone())
            .map(|(&at, _)| at)
            .chain(self.pointers.range(range).map(|(&at, _)| at))
    }

    pub fn is_untouched(&self) -> bool {
        self.bytes.is_empty() && self.pointers.is_empty()
    }

    /// How many bytes it must have.
    pub fn extent(&self) -> u64 {
        let read = self.touched(0..u64::MAX).max().map_or(0, |at| at + 1);
        self.size.unwrap_or(self.used.max(read))
    }
}
