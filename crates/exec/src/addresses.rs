//! The numbers that objects have been given as addresses.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use symeval_term::Term;

use crate::value::ObjectId;

#[derive(Default)]
pub(crate) struct Addresses {
    pub(crate) unknowns: FxHashMap<Term, ObjectId>,
    pub(crate) placed: FxHashMap<ObjectId, u64>,
    /// Each start, with the object there and its size.
    pub(crate) layout: BTreeMap<u64, (ObjectId, u64)>,
}

impl Addresses {
    pub fn forget_layout(&mut self) {
        self.placed.clear();
        self.layout.clear();
    }

    pub fn has_unknowns(&self) -> bool {
        !self.unknowns.is_empty()
    }

    pub(crate) fn object_at(&self, unknown: Term) -> Option<ObjectId> {
        self.unknowns.get(&unknown).copied()
    }

    pub(crate) fn is_placed(&self, object: ObjectId) -> bool {
        self.placed.contains_key(&object)
    }

    pub fn is_free(&self, start: u64, size: u64) -> bool {
        let below = self.layout.range(..start + size.max(1)).next_back();
        below.is_none_or(|(other, (_, extent))| other + extent.max(&1) <= start)
    }
}
