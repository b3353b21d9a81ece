//! What an intrinsic is given, and what it gives back.

use crate::value::Span;
use symeval_ir::{Call, FunctionId, Scalar};

use crate::outcome::Flow;
use crate::value::Value;

/// A call's result and its type, unless it has none.
pub(crate) type Outcome = Flow<Option<(Value, Scalar)>>;

/// What an intrinsic is called with.
pub(crate) struct Invocation<'a> {
    pub function: FunctionId,
    pub call: &'a Call,
    /// Of the types that its signature lists.
    pub arguments: &'a [Value],
}

pub(crate) const INT: Scalar = Scalar::Int(32);

pub(crate) const LONG: Scalar = Scalar::Int(64);

pub(crate) const POINTER: Scalar = Scalar::Pointer;

/// A pointer argument with its position.
pub(super) type Target = (u32, Span);
