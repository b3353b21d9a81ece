//! Lets a policy see each access to memory, as it goes one instruction at a time.

use symeval_term::Term;

use crate::value::ObjectId;

/// An access that has passed its checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Touch {
    pub object: ObjectKey,
    pub offset: Amount,
    pub bytes: Amount,
    pub how: Use,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Read,
    Write,
    /// What a routine with no body may write.
    Scribble,
}

/// Tells the objects of one run apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ObjectKey(pub(crate) ObjectId);

/// A number of 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Amount {
    Known(u64),
    Symbolic(Term),
}
