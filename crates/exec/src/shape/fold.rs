//! Folds the blocks that only one pointer leads to, and gives what remains its canonical names.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_term::{Range, Term};

use super::grammar::{Class, Classes, Exits, Field, Label, LabelId, Region, Word};
use super::numbers::Location;
use super::picture::Picture;
use super::sharing::{Pair, divide, linked_pairs};
use super::{Details, Fit, Shapes, Skeleton, fits};
use crate::memory::{Memory, ObjectKind};
use crate::step::Step;
use crate::value::ObjectId;

/// With more heap blocks left than this, their number probably has no bound.
const MOST_BLOCKS: usize = 24;

pub(super) fn fold(step: &mut Step, shapes: &mut Shapes, mut picture: Picture) -> Fit<(Skeleton, Details)> {
    let pairs = linked_pairs(&picture, shapes.precision.links_last);
    let (folded, kept) = divide(&picture, &pairs);
    let blocks = kept.iter().filter(|&&index| picture.objects[index].1.header.is_on_heap()).count();
    shapes.has_links |= !folded.is_empty() || blocks > MOST_BLOCKS;
    fits(blocks <= MOST_BLOCKS)?;
    for Pair { upper, link, lower, back } in pairs {
        if folded.contains_key(&picture.objects[upper].0) || folded.contains_key(&picture.objects[lower].0) {
            if let Field::Pointer { is_link, .. } = &mut picture.objects[upper].1.words[link].field {
                *is_link = true;
            }
            let back = &mut picture.objects[lower].1.words[back].field;
            if let Field::Pointer { offset, .. } = *back {
                *back = Field::Parent { offset };
            }
        }
    }
    let dynamic = kept.iter().map(|&index| picture.objects[index].0).filter(|id| id.is_dynamic());
    let mut folder = Folder {
        names: dynamic.zip((0..).map(Memory::dynamic_id)).collect(),
        step,
        shapes,
        picture: &picture,
        folded,
        absorbed: FxHashMap::default(),
        variables: FxHashMap::default(),
        classes: Classes::default(),
        details: Details::default(),
    };
    let skeleton = folder.skeleton(&kept);
    // A ring that only a pointer back leads to hangs from nothing.
    fits(folder.absorbed.len() == folder.folded.len())?;
    Ok((skeleton, folder.details))
}

struct Folder<'a, 'm, 'p> {
    step: &'a mut Step<'m, 'p>,
    shapes: &'a mut Shapes,
    picture: &'a Picture,
    folded: FxHashMap<ObjectId, usize>,
    /// The new name of each stack or heap object that is kept.
    names: FxHashMap<ObjectId, ObjectId>,
    absorbed: FxHashMap<ObjectId, LabelId>,
    /// The new name of each term that a variable holds.
    variables: FxHashMap<Term, Term>,
    /// Of the region that is being made.
    classes: Classes,
    details: Details,
}

/// A word under the new names.
enum Renamed {
    Field(Field),
    Number(Range),
    /// A pointer to a block that is folded now.
    Child(Field, LabelId),
}

impl Folder<'_, '_, '_> {
    fn skeleton(&mut self, kept: &[usize]) -> Skeleton {
        let picture = self.picture;
        let frames = self.step.state.frames.iter().map(|frame| {
            let allocations = frame.allocations.iter().map(|id| self.names[id]).collect();
            (frame.function, frame.pc, frame.role, allocations)
        });
        let stack = frames.collect();
        let registers = picture.registers.iter();
        let registers =
            registers.map(|(function, word)| self.kept_word(None, ObjectKind::Function(*function), word));
        let registers = registers.collect();
        let objects = kept.iter().map(|&index| {
            let (id, Label { header, words }) = &picture.objects[index];
            let words = words.iter().map(|word| self.kept_word(Some(*id), header.kind, word)).collect();
            (self.names.get(id).copied().unwrap_or(*id), Label { header: *header, words })
        });
        Skeleton { stack, registers, objects: objects.collect() }
    }

    fn kept_word(&mut self, owner: Option<ObjectId>, kind: ObjectKind, word: &Word) -> Word {
        let (field, first) = match self.rename((kind, word.at), word) {
            Renamed::Field(field @ Field::Child { .. }) => {
                let owner = owner.expect("only a block has a hole");
                (field, self.absorb_region(&self.picture.regions[&(owner, word.at)]))
            }
            Renamed::Field(field) => return word.with(field),
            Renamed::Child(field, label) => (field, BTreeSet::from([label])),
            Renamed::Number(range) => {
                let name =
                    self.shapes.numbers.variable(self.step.terms(), self.details.ranges.len(), word.sort);
                self.details.ranges.push((name, range));
                if let (Field::Named(term), false) = (&word.field, matches!(kind, ObjectKind::Heap(..))) {
                    self.variables.insert(*term, name);
                }
                return word.with(Field::Named(name));
            }
        };
        self.details.regions.push(Region { first, classes: Rc::new(std::mem::take(&mut self.classes)) });
        word.with(field)
    }

    fn absorb_block(&mut self, id: ObjectId) -> LabelId {
        if let Some(&label) = self.absorbed.get(&id) {
            return label;
        }
        let picture = self.picture;
        let label = &picture.objects[self.folded[&id]].1;
        let mut class = Class::default();
        let words = label.words.iter().enumerate().map(|(index, word)| match word.field {
            Field::Pointer { object, offset, .. } if object == id => word.with(Field::Own { offset }),
            _ => {
                if let Some(region) = picture.regions.get(&(id, word.at)) {
                    class.children.insert(index, self.absorb_region(region));
                }
                self.folded_word(label, index, &mut class)
            }
        });
        let label = Label { header: label.header, words: words.collect() };
        let label = self.shapes.labels.intern(label);
        self.classes.add(label, &class);
        self.absorbed.insert(id, label);
        label
    }

    /// Returns the new labels of the region's first classes.
    fn absorb_region(&mut self, region: &Region) -> BTreeSet<LabelId> {
        let mut renamed = FxHashMap::default();
        let mut classes = Vec::new();
        for old in region.reachable() {
            let label = self.shapes.labels.get(old);
            let mut class = Class { ranges: region.classes.0[&old].ranges.clone(), ..Class::default() };
            let words = (0..label.words.len()).map(|index| self.folded_word(&label, index, &mut class));
            let label = Label { header: label.header, words: words.collect() };
            renamed.insert(old, self.shapes.labels.intern(label));
            classes.push((old, class));
        }
        let rename = |labels: &BTreeSet<LabelId>| labels.iter().map(|old| renamed[old]).collect();
        for (old, mut class) in classes {
            let children = region.classes.0[&old].children.iter();
            class.children.extend(children.map(|(&index, labels)| (index, rename(labels))));
            self.classes.add(renamed[&old], &class);
        }
        rename(&region.first)
    }

    /// A word of a folded block. A new range or child goes into `class`.
    fn folded_word(&mut self, label: &Label, index: usize, class: &mut Class) -> Word {
        let word = &label.words[index];
        word.with(match self.rename((label.header.kind, word.at), word) {
            Renamed::Field(field) => field,
            Renamed::Number(range) => {
                class.ranges.insert(index, range);
                Field::Any
            }
            Renamed::Child(field, label) => {
                class.children.insert(index, BTreeSet::from([label]));
                field
            }
        })
    }

    fn rename(&mut self, location: Location, word: &Word) -> Renamed {
        let range = match word.field {
            Field::Constant(bits) => Range::exactly(bits.into(), word.width()),
            Field::Named(term) => match self.variables.get(&term) {
                Some(&name) => return Renamed::Field(Field::Named(name)),
                None => self.step.state.path.range(&self.step.machine.terms, term),
            },
            Field::Pointer { object, offset, is_link } => return self.pointer(object, offset, is_link, word),
            Field::Child { offset, ref exits } => {
                return Renamed::Field(Field::Child { offset, exits: self.exits(exits) });
            }
            ref field => return Renamed::Field(field.clone()),
        };
        match range.single().and_then(|bits| u64::try_from(bits).ok()) {
            Some(bits) if self.shapes.numbers.keeps(location, bits) => Renamed::Field(Field::Constant(bits)),
            _ => Renamed::Number(range),
        }
    }

    /// A pointer to an object that is forgotten becomes a number, which the stepper refuses to follow.
    fn pointer(&mut self, object: ObjectId, offset: u64, is_link: bool, word: &Word) -> Renamed {
        /// An address this far into an object is still not null.
        const NEAR: u64 = 4096;
        let any = Range::full(word.width());
        if self.folded.contains_key(&object) {
            let label = self.absorb_block(object);
            return Renamed::Child(Field::Child { offset, exits: self.exits_of(label) }, label);
        }
        match self.names.get(&object) {
            Some(&object) => Renamed::Field(Field::Pointer { object, offset, is_link }),
            None if object.is_dynamic() && offset < NEAR => Renamed::Number(Range { low: 1, ..any }),
            None if object.is_dynamic() || self.step.is_passing_input(object) => Renamed::Number(any),
            None => Renamed::Field(word.field.clone()),
        }
    }

    fn exits(&mut self, old: &Exits) -> Exits {
        let mut new = Exits { colours: old.colours, ..Exits::default() };
        for (target, &exit) in &old.targets {
            if self.folded.contains_key(target) {
                let label = self.absorb_block(*target);
                new.extend(&self.exits_of(label));
            } else if let Some(&target) = self.names.get(target) {
                new.add(target, exit);
            }
        }
        new
    }

    fn exits_of(&self, label: LabelId) -> Exits {
        self.shapes.labels.get(label).exits(self.shapes.precision.looks_ahead)
    }
}
