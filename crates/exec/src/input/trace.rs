//! The inputs that a state took in sequence.

use std::rc::Rc;

use symeval_ir::{CheckKind, SiteId};
use symeval_term::{Model, Term, Terms};

use super::origin::InputId;

#[derive(Clone, Default)]
pub struct Trace(Option<Rc<Node>>);

struct Node {
    previous: Trace,
    entry: Entry,
}

enum Entry {
    /// Taken only if the guard holds.
    Item(Term, Item),
    /// A merge. If the guard holds, this trace replaces the previous one.
    Instead(Term, Trace),
}

#[derive(Clone, Copy)]
pub(super) enum Item {
    Value(Term),
    Object(InputId),
    /// With its guard.
    Departure(Term, Departure, SiteId),
}

/// How a run on unbounded inputs leaves those that we try.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Departure {
    /// It goes on past a fault.
    Fault(CheckKind),
    /// Two pointers that are compared are in one object.
    Sharing,
    BytesBefore,
    FailedAllocation,
    /// A size or an index is larger than any object.
    Size,
    /// A write changes what another pointer leads to.
    Overlap,
    /// A routine with no body changes more than what its arguments point to.
    SideEffect,
    /// It goes on past something that we cannot model.
    Unmodelled,
}

impl Trace {
    pub(crate) fn push_value(&mut self, guard: Term, term: Term) {
        self.push(Entry::Item(guard, Item::Value(term)));
    }

    pub(crate) fn push_object(&mut self, input: InputId) {
        self.push(Entry::Item(Term::TRUE, Item::Object(input)));
    }

    pub(crate) fn push_departure(&mut self, guard: Term, departure: Departure, site: SiteId) {
        self.push(Entry::Item(guard, Item::Departure(guard, departure, site)));
    }

    /// The departures of the one execution that `model` picks, in order, each with the condition for it.
    pub fn departures(&self, terms: &Terms, model: &Model) -> Vec<(Term, Departure, SiteId)> {
        let departure =
            |item| if let Item::Departure(guard, how, site) = item { Some((guard, how, site)) } else { None };
        self.items(terms, model).into_iter().filter_map(departure).collect()
    }

    /// Becomes `other` where `guard` holds.
    pub(crate) fn merge(&mut self, guard: Term, other: &Trace) {
        if self.0.as_ref().map(Rc::as_ptr) != other.0.as_ref().map(Rc::as_ptr) {
            self.push(Entry::Instead(guard, other.clone()));
        }
    }

    fn push(&mut self, entry: Entry) {
        let previous = std::mem::take(self);
        self.0 = Some(Rc::new(Node { previous, entry }));
    }

    /// The sequence of the one execution that `model` picks.
    pub(super) fn items(&self, terms: &Terms, model: &Model) -> Vec<Item> {
        let mut evaluator = model.evaluator(terms);
        let mut items = Vec::new();
        let mut trace = self;
        while let Some(node) = &trace.0 {
            trace = &node.previous;
            match node.entry {
                Entry::Item(guard, item) if evaluator.eval(guard) != 0 => items.push(item),
                Entry::Instead(guard, ref other) if evaluator.eval(guard) != 0 => trace = other,
                _ => {}
            }
        }
        items.reverse();
        items
    }
}

impl Drop for Trace {
    /// A trace can be too long to drop by recursion.
    fn drop(&mut self) {
        let mut next = self.0.take();
        while let Some(mut node) = next.and_then(Rc::into_inner) {
            next = node.previous.0.take();
        }
    }
}
