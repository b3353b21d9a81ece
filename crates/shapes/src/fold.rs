//! Folds the blocks that only one pointer leads to, and gives what remains its canonical names.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_exec::parts::{Memory, ObjectId, ObjectKind, Step};
use symeval_term::{BitOp, Range, Term};

use crate::grammar::{Class, Classes, Exits, Field, Label, LabelId, Region, Word};
use crate::numbers::{Location, range_of};
use crate::picture::{Picture, is_passing_input};
use crate::sharing::{Pair, divide, linked_pairs};
use crate::{Details, Fit, Shapes, Skeleton, fits};

/// With more heap blocks left than this, their number probably has no bound.
const MOST_BLOCKS: usize = 24;

pub(crate) fn fold(step: &mut Step, shapes: &mut Shapes, mut picture: Picture) -> Fit<(Skeleton, Details)> {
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
        zones: Vec::new(),
    };
    let mut allocations = folder.step.state.frames.iter().flat_map(|frame| &frame.allocations);
    fits(allocations.all(|id| !id.is_dynamic() || folder.names.contains_key(id)))?;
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
    /// For each term: the new name of the first variable that holds it plus a constant, and that constant.
    variables: FxHashMap<Term, (Term, u128)>,
    /// Of the region that is being made.
    classes: Classes,
    details: Details,
    zones: Vec<[Option<i128>; 2]>,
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
            // An entry's variadic arguments are an input, which keeps its name.
            let allocations = frame.allocations.iter().map(|id| *self.names.get(id).unwrap_or(id)).collect();
            (frame.function, frame.pc, frame.role, allocations)
        });
        let stack = frames.collect();
        let registers = picture.registers.iter();
        let registers = registers.map(|(location, word)| self.kept_word(None, *location, word));
        let registers = registers.collect();
        let objects = kept.iter().map(|&index| {
            let (id, Label { header, words }) = &picture.objects[index];
            let words =
                words.iter().map(|word| self.kept_word(Some(*id), (header.kind, word.at), word)).collect();
            (self.names.get(id).copied().unwrap_or(*id), Label { header: *header, words })
        });
        let objects = objects.collect();
        Skeleton { stack, registers, objects, zones: std::mem::take(&mut self.zones) }
    }

    fn kept_word(&mut self, owner: Option<ObjectId>, location: Location, word: &Word) -> Word {
        let (field, first) = match self.rename(location, word) {
            Renamed::Field(field @ Field::Child { .. }) => {
                let owner = owner.expect("only a block has a hole");
                (field, self.absorb_region(&self.picture.regions[&(owner, word.at)]))
            }
            Renamed::Field(field) => return word.with(field),
            Renamed::Child(field, label) => (field, BTreeSet::from([label])),
            Renamed::Number(range) => return word.with(Field::Named(self.name(location, word, range))),
        };
        self.details.regions.push(Region { first, classes: Rc::new(std::mem::take(&mut self.classes)) });
        word.with(field)
    }

    /// A new name for the number in a word that is kept.
    fn name(&mut self, location: Location, word: &Word, range: Range) -> Term {
        let name = self.shapes.numbers.variable(self.step.terms(), self.details.ranges.len(), word.sort);
        let [first, beyond] = self.shapes.zones.around(location, range);
        let (full, mut wide) = (Range::full(word.width()), range);
        if let (Some(first), Some(beyond)) = (first, beyond) {
            wide =
                Range::signed(first.max(full.signed_low), (beyond - 1).min(full.signed_high), word.width());
        }
        self.zones.push([first, beyond]);
        self.details.ranges.push((name, wide.join(range)));
        if let (&Field::Named(term), false) = (&word.field, matches!(location.0, ObjectKind::Heap(..))) {
            let (base, offset) = self.split_offset(term);
            self.variables.entry(base).or_insert((name, offset));
        }
        name
    }

    /// The new name of a term that is a constant away from one that a variable holds.
    fn tied(&mut self, location: Location, term: Term) -> Option<Term> {
        let (base, offset) = self.split_offset(term);
        let &(name, first) = self.variables.get(&base)?;
        let distance = offset.wrapping_sub(first) & Range::full(self.step.terms().width(term)).high;
        if distance == 0 {
            return Some(name);
        }
        // A block's number outlives the tie, and would then have only the variable's widened range.
        let is_kept = !matches!(location.0, ObjectKind::Heap(..))
            && self.shapes.numbers.keeps_distance(location, distance);
        is_kept.then(|| self.step.terms().binary_with(BitOp::Add, name, distance))
    }

    fn split_offset(&self, term: Term) -> (Term, u128) {
        self.step.machine.terms.as_binary_with(BitOp::Add, term).unwrap_or((term, 0))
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
            Field::Named(term) => match self.tied(location, term) {
                Some(name) => return Renamed::Field(Field::Named(name)),
                None => range_of(&self.step.machine.terms, self.step.state, term),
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
            None if object.is_dynamic() || is_passing_input(self.step, object) => Renamed::Number(any),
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
