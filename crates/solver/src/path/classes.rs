//! Conjuncts grouped into classes that share no input (Dillon, §6.1), as a persistent union-find.
//!
//! Elements of an array at constant indices are separate inputs, until some read of that array has an
//! index that is not constant.

use super::Map;
use super::list::List;
use rustc_hash::FxHashSet;
use symeval_term::{ArrayId, Node, Term, Terms, word};

/// The subterms of a larger conjunct join its class, so that no later one walks them again.
const WALK_AGAIN: usize = 24;

#[derive(Clone, Default)]
pub(super) struct Classes {
    slots: Map<Key, Slot>,
    /// Every overwritten slot, with the number of entries that were covered then.
    trail: List<(usize, Key, Option<Slot>)>,
    covered: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Class {
    members: List<Member>,
    keys: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Member {
    Condition(Term),
    /// Stands for whatever bounds the path has on the term.
    Bounded(Term),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Term(Term),
    /// Indices that agree in their low 32 bits share a key, which only makes classes coarser.
    Element(ArrayId, u32),
    Array(ArrayId),
    /// Holds the elements of the array that have keys.
    Elements(ArrayId),
    /// Present once the term is a bounded member.
    Bounded(Term),
}

#[derive(Clone)]
enum Slot {
    Parent(Key),
    Root(Class),
    Elements(List<u32>),
}

impl Class {
    pub(super) fn members(&self) -> impl Iterator<Item = Member> {
        self.members.iter().copied()
    }
}

impl Classes {
    /// How many of the path's oldest entries have been added.
    pub fn covered(&self) -> usize {
        self.covered
    }

    /// Covers one more entry.
    pub fn add(&mut self, terms: &Terms, member: Option<Member>) {
        match member {
            Some(Member::Bounded(term)) if self.slots.contains_key(&Key::Bounded(term)) => {}
            Some(member) => self.add_member(terms, member),
            None => {}
        }
        self.covered += 1;
    }

    /// Forgets all entries but the oldest `covered`.
    pub fn truncate(&mut self, covered: usize) {
        while let Some((_, key, before)) = self.trail.last().filter(|change| change.0 >= covered) {
            match before {
                Some(slot) => self.slots.insert(*key, slot.clone()),
                None => self.slots.remove(key),
            };
            self.trail.pop();
        }
        self.covered = self.covered.min(covered);
    }

    pub fn classes_of(&self, terms: &Terms, conjuncts: &[Term]) -> Vec<Class> {
        let mut seen = FxHashSet::default();
        let roots = conjuncts.iter().map(|&conjunct| self.find(self.some_key(terms, conjunct)));
        roots.filter(|(root, _)| seen.insert(*root)).map(|(_, class)| class).collect()
    }

    /// The key of any input below a conjunct that has been added.
    fn some_key(&self, terms: &Terms, conjunct: Term) -> Key {
        let mut term = conjunct;
        while !self.slots.contains_key(&Key::Term(term)) {
            if let Node::Read { array, index, .. } = terms.node(term) {
                let element = terms.constant(index).map(|index| Key::Element(array, index as u32));
                return element.filter(|key| self.slots.contains_key(key)).unwrap_or(Key::Array(array));
            }
            let operand = terms.operands(term).find(|&operand| !terms.is_literal(operand));
            term = operand.expect("a term that is not constant has an input");
        }
        Key::Term(term)
    }

    fn add_member(&mut self, terms: &Terms, member: Member) {
        let (Member::Condition(top) | Member::Bounded(top)) = member;
        let mut keys = Vec::new();
        let walked = terms.reachable_until([top], |term| {
            let has_key = is_leaf(terms, term) || self.slots.contains_key(&Key::Term(term));
            keys.extend(has_key.then_some(Key::Term(term)));
            has_key || terms.is_literal(term)
        });
        for &term in &walked {
            if let Node::Read { array, index, count } = terms.node(term) {
                self.keys_of_read(terms, array, index, count, &mut keys);
            }
        }

        let mut seen = FxHashSet::default();
        let mut classes: Vec<_> =
            keys.into_iter().map(|key| self.find(key)).filter(|(root, _)| seen.insert(*root)).collect();
        classes.sort_by_key(|(_, class)| class.members.len() + class.keys as usize);
        let (root, mut class) = classes.pop().expect("a term that is not constant has an input");
        for (key, smaller) in classes {
            smaller.members().for_each(|member| class.members.push(member));
            class.keys += smaller.keys + 1;
            self.set(key, Slot::Parent(root));
        }
        class.members.push(member);
        self.set(root, Slot::Root(class));
        if let Member::Bounded(term) = member {
            self.set(Key::Bounded(term), Slot::Parent(root));
        }
        if walked.len() > WALK_AGAIN {
            walked.into_iter().for_each(|term| self.set(Key::Term(term), Slot::Parent(root)));
        }
    }

    fn keys_of_read(&mut self, terms: &Terms, array: ArrayId, index: Term, count: u32, keys: &mut Vec<Key>) {
        if self.slots.contains_key(&Key::Array(array)) {
            return keys.push(Key::Array(array));
        }
        let mut elements = match self.slots.get(&Key::Elements(array)) {
            Some(Slot::Elements(elements)) => elements.clone(),
            _ => List::default(),
        };
        let Some(start) = terms.constant(index) else {
            keys.extend(elements.iter().map(|&element| Key::Element(array, element)));
            keys.push(Key::Array(array));
            return self.set(Key::Array(array), Slot::Root(Class::default()));
        };
        for step in 0..count {
            let element = (start.wrapping_add(step.into()) & word::mask(terms.width(index))) as u32;
            let key = Key::Element(array, element);
            keys.push(key);
            if !self.slots.contains_key(&key) {
                elements.push(element);
                self.set(key, Slot::Root(Class::default()));
                self.set(Key::Elements(array), Slot::Elements(elements.clone()));
            }
        }
    }

    fn find(&self, mut key: Key) -> (Key, Class) {
        loop {
            match self.slots.get(&key) {
                Some(Slot::Parent(parent)) => key = *parent,
                Some(Slot::Root(class)) => return (key, class.clone()),
                _ => return (key, Class::default()),
            }
        }
    }

    fn set(&mut self, key: Key, slot: Slot) {
        let before = self.slots.insert(key, slot);
        self.trail.push((self.covered, key, before));
    }
}

/// A variable, or another term that is not constant although nothing below it can vary.
fn is_leaf(terms: &Terms, term: Term) -> bool {
    match terms.node(term) {
        Node::RealOf(_, bits) => terms.is_literal(bits),
        node => matches!(node, Node::Variable(_)),
    }
}
