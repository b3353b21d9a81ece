//! Typed control-flow graphs with source names and places.
//!
//! A front end adds its routines and data to a shared [`Program`], each body through a [`BodyBuilder`].
//! Nothing above this crate sees a source language.

mod builder;
pub mod call_contract;
mod check;
mod condition;
mod diagnostic;
mod flow;
mod function;
mod inst;
mod intrinsic;
mod order;
mod print;
mod program;
mod proviso;
mod request;
mod source;
mod target;
mod types;
mod unset;
mod verify;
mod written;

pub use builder::BodyBuilder;
pub use call_contract::CallContract;
pub use check::{CheckId, CheckKind, CheckKinds};
pub use condition::{Condition, Reading};
pub use diagnostic::{Diagnostic, near_names, printable};
pub use flow::{RegSet, live_registers};
pub use function::{Block, Body, Function, Hidden, Parameter, Passing, Register, Slot};
pub use inst::{
    BinaryOp, BitField, Call, CompareOp, Construct, Conversion, Inst, Operand, Statement, Terminator, UnaryOp,
};
pub use intrinsic::{
    Access, FortranCall, HarnessCall, Intrinsic, MathFunction, NarrowType, Returns, Signature,
};
pub use order::Loop;
pub use print::{Item, Names};
pub use program::{Address, Global, Initialiser, Language, Origin, Program, Reporters};
pub use proviso::{Proviso, Rival, Unordered};
pub use request::{ArrayExtent, Clause, Outline, Request};
pub use source::{MAX_SOURCE_BYTES, Site, SourceFile, SourceText, read_source, read_text};
pub use target::{DataModel, Target};
pub use types::{Field, FloatKind, Scalar, Shape, Type};
pub use verify::verify;
pub use written::{Bar, Misfit, Spellings, WrittenLoop};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    FileId,
    SiteId,
    TypeId,
    GlobalId,
    FunctionId,
    BlockId,
    /// A mutable scalar of one call: a temporary, or a local whose address is never taken.
    Reg,
    /// A local of fixed size that lives in memory.
    SlotId,
}
