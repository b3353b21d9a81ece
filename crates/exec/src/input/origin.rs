//! The names of inputs.

use symeval_ir::{FunctionId, GlobalId, SlotId, TypeId};

use crate::value::ObjectId;

/// An object or stream whose bytes are inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InputId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InputOrigin {
    /// What the entry's parameter with this index points to.
    Parameter(u32),
    /// The entry's variadic arguments.
    Variadics,
    Global(GlobalId),
    /// What the pointer at this offset of another input points to.
    Pointee(InputId, u64),
    /// Another input with room before it. No witness has these.
    Around(InputId),
    Stdin,
    /// In a loop's summary: any of the objects that `Pointee` makes. The number only tells them apart.
    Anywhere(u32),
    /// Made by an [`Event`]. The two parts only tell such inputs apart.
    Event(u64, Option<TypeId>),
}

/// An input that has one value for a whole run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    Parameter(u32),
    IsNull(InputId),
    Length(InputId),
    Address(ObjectId),
    /// Whether an input lies in another object, and how far into it.
    Shares(InputId, ObjectId),
    Distance(InputId, ObjectId),
}

/// A routine with no body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Callee {
    Function(FunctionId),
    /// An input pointer.
    Input(InputId),
}

/// What a pointer points into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Referent {
    Null,
    /// No object: the offset is an address.
    Nothing,
    Function(FunctionId),
    Global(GlobalId),
    Input(InputId),
    Local(FunctionId, SlotId),
    Heap(u32),
    /// A block that was freed, or an object with no name.
    Other,
}

/// How many bytes there are before a pointer that the code steps back from.
pub const ROOM: u64 = 4096;
