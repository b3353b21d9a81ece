//! Grammars for trees of heap blocks.
//!
//! A tree may point to objects outside it, its exits. Every tree that a class derives has the same exits, as
//! often, because a label states the exits below each of its children.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};
use symeval_exec::InputId;
use symeval_exec::parts::{ObjectId, ObjectKind};
use symeval_term::{Range, Sort, Term};

/// An object, apart from its ranges and from what its children are.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Label {
    pub header: Header,
    pub words: Vec<Word>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Header {
    pub kind: ObjectKind,
    pub size: Option<u64>,
    pub live: bool,
    pub present: bool,
    pub escaped: bool,
    pub ground: Ground,
}

/// What an object holds outside its words.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Ground {
    Unset,
    Filled(u64),
    Input(InputId),
    /// What the global or input held at the start.
    Initial,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Word {
    /// An offset in an object, or a register's place.
    pub at: u64,
    pub sort: Sort,
    /// A constant mask of the bits that have no value.
    pub unset: Option<Term>,
    pub field: Field,
}

/// Each `offset` says how far into its object a pointer points.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Field {
    Constant(u64),
    /// The same number wherever it appears.
    Named(Term),
    /// Any number in the class's range.
    Any,
    /// With `is_link`, the target points back by its `Parent`.
    Pointer {
        object: ObjectId,
        offset: u64,
        is_link: bool,
    },
    /// To the block itself.
    Own {
        offset: u64,
    },
    /// The only pointer to a folded block, not counting those from `Own` and `Parent`.
    Child {
        offset: u64,
        exits: Exits,
    },
    /// To the block whose child or link leads here.
    Parent {
        offset: u64,
    },
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Exits {
    pub targets: BTreeMap<ObjectId, Exit>,
    /// A digest of the constants in the tree. It only keeps classes apart, and nothing relies on it.
    pub colours: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Exit {
    /// More than one pointer leads there.
    pub is_shared: bool,
    /// One of them is a link.
    pub is_link: bool,
}

impl Exits {
    pub fn add(&mut self, target: ObjectId, exit: Exit) {
        let again = |old: &mut Exit| *old = Exit { is_shared: true, is_link: old.is_link || exit.is_link };
        self.targets.entry(target).and_modify(again).or_insert(exit);
    }

    pub fn add_word(&mut self, word: &Word) {
        match word.field {
            Field::Pointer { object, is_link, .. } if object.is_dynamic() => {
                self.add(object, Exit { is_shared: false, is_link });
            }
            Field::Child { ref exits, .. } => self.extend(exits),
            _ => {}
        }
    }

    pub fn extend(&mut self, other: &Exits) {
        other.targets.iter().for_each(|(&target, &exit)| self.add(target, exit));
        self.colours |= other.colours;
    }

    pub fn links_to(&self, target: ObjectId) -> bool {
        self.targets.get(&target).is_some_and(|exit| exit.is_link)
    }
}

impl Label {
    pub fn exits(&self, with_colours: bool) -> Exits {
        let mut all = Exits::default();
        for word in &self.words {
            all.add_word(word);
            if let (Field::Constant(bits @ 1..), true) = (&word.field, with_colours) {
                all.colours |= 1 << (FxBuildHasher.hash_one((word.at, bits)) % 64);
            }
        }
        all
    }

    pub fn has_parent(&self) -> bool {
        self.words.iter().any(|word| matches!(word.field, Field::Parent { .. }))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LabelId(u32);

#[derive(Default)]
pub(crate) struct Labels {
    ids: FxHashMap<Rc<Label>, LabelId>,
    labels: Vec<Rc<Label>>,
}

impl Labels {
    pub fn intern(&mut self, label: Label) -> LabelId {
        *self.ids.entry(Rc::new(label)).or_insert_with_key(|label| {
            self.labels.push(label.clone());
            LabelId(self.labels.len() as u32 - 1)
        })
    }

    pub fn get(&self, id: LabelId) -> Rc<Label> {
        self.labels[id.0 as usize].clone()
    }
}

/// The blocks that have one label. Both maps go by the index of a word.
#[derive(Clone, Default)]
pub(crate) struct Class {
    pub ranges: BTreeMap<usize, Range>,
    pub children: BTreeMap<usize, BTreeSet<LabelId>>,
}

#[derive(Clone, Default)]
pub(crate) struct Classes(pub BTreeMap<LabelId, Class>);

/// The finite trees whose top block is in one of the `first` classes.
#[derive(Clone)]
pub(crate) struct Region {
    pub first: BTreeSet<LabelId>,
    pub classes: Rc<Classes>,
}

impl Classes {
    pub fn add(&mut self, label: LabelId, class: &Class) {
        self.join(label, class, |_, old, new| *old = old.join(new));
    }

    /// Says whether there is a new class or child. `widen` gets each word's index and its two ranges.
    fn join(&mut self, label: LabelId, new: &Class, mut widen: impl FnMut(usize, &mut Range, Range)) -> bool {
        let Some(old) = self.0.get_mut(&label) else { return self.0.insert(label, new.clone()).is_none() };
        for ((&index, old), &new) in old.ranges.iter_mut().zip(new.ranges.values()) {
            widen(index, old, new);
        }
        let pairs = old.children.values_mut().zip(new.children.values());
        pairs.fold(false, |has_grown, (old, new)| include(old, new) | has_grown)
    }
}

impl Region {
    /// Says whether there is a new class or child. `widen` gets two ranges and their width.
    pub fn join(
        &mut self,
        new: &Region,
        labels: &Labels,
        mut widen: impl FnMut(&mut Range, Range, u32),
    ) -> bool {
        let mut has_grown = include(&mut self.first, &new.first);
        for (&id, class) in &new.classes.0 {
            let label = labels.get(id);
            let widen = |index: usize, old: &mut Range, new| widen(old, new, label.words[index].width());
            has_grown |= Rc::make_mut(&mut self.classes).join(id, class, widen);
        }
        has_grown
    }

    /// The classes that its trees can have.
    pub fn reachable(&self) -> BTreeSet<LabelId> {
        let (mut seen, mut pending) = (BTreeSet::new(), Vec::from_iter(self.first.iter().copied()));
        while let Some(label) = pending.pop() {
            if seen.insert(label) {
                pending.extend(self.classes.0[&label].children.values().flatten());
            }
        }
        seen
    }
}

impl Word {
    pub fn width(&self) -> u32 {
        if let Sort::Bits(width) = self.sort { width } else { 1 }
    }

    pub fn with(&self, field: Field) -> Word {
        Word { at: self.at, sort: self.sort, unset: self.unset, field }
    }
}

fn include(old: &mut BTreeSet<LabelId>, new: &BTreeSet<LabelId>) -> bool {
    let before = old.len();
    old.extend(new);
    old.len() > before
}
