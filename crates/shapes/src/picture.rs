//! Reads a state as a graph: its live registers, and the objects that they and the globals lead to.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::parts::{
    Base, Content, Memory, Object, ObjectId, ObjectKind, Step, Value, Values, differing_words,
};
use symeval_ir::Scalar;
use symeval_term::Sort;

use crate::grammar::{Field, Ground, Header, Label, Region, Word};
use crate::numbers::Location;
use crate::{Fit, Holes, Obstacle, Shapes, fits};

const MOST_OBJECTS: usize = 400;
const MOST_WORDS: usize = 4000;

/// Objects and terms still have the state's own names.
#[derive(Default)]
pub(crate) struct Picture {
    pub registers: Vec<(Location, Word)>,
    /// Globals and inputs, then the stack, then the heap.
    pub objects: Vec<(ObjectId, Label)>,
    /// What hangs from each `Child`, by its object and offset.
    pub regions: FxHashMap<(ObjectId, u64), Region>,
}

pub(crate) fn take(step: &mut Step, shapes: &mut Shapes, holes: &Holes) -> Fit<Picture> {
    fits(step.state.io.is_empty() && !step.state.in_contract() && !step.machine.options.reals)?;
    holes.0.iter().try_for_each(|hole| hole.require_intact(step))?;
    let mut picture = Picture { registers: registers(step)?, ..Picture::default() };
    let mut pending = VecDeque::new();
    for (index, object) in step.state.memory.fixed.all() {
        let id = ObjectId(index as u32);
        if object.writable && !is_passing_input(step, id) {
            pending.push_back(id);
        }
    }
    pending.extend(step.state.frames.iter().flat_map(|frame| &frame.allocations));
    pending.extend(picture.registers.iter().flat_map(|(_, word)| word.targets()));

    let (mut seen, mut words) = (FxHashSet::default(), 0);
    while let Some(id) = pending.pop_front() {
        let Some(object) = step.state.memory.get(id).cloned().filter(|_| seen.insert(id)) else { continue };
        let Some(mut label) = label(step, shapes, id, &object)? else { continue };
        for hole in holes.0.iter().filter(|hole| hole.owner == id) {
            let word = label.words.iter_mut().find(|word| word.at == hole.at).ok_or(Obstacle::Unfit)?;
            word.field = if let Some((exits, region)) = &hole.below {
                picture.regions.insert((id, hole.at), region.clone());
                Field::Child { offset: hole.offset, exits: exits.clone() }
            } else {
                pending.push_back(holes.0[holes.above(id)?].owner);
                Field::Parent { offset: hole.offset }
            };
        }
        pending.extend(label.words.iter().flat_map(Word::targets));
        words += label.words.len();
        picture.objects.push((id, label));
        fits(picture.objects.len() <= MOST_OBJECTS && words <= MOST_WORDS)?;
    }
    picture.objects.sort_by_key(|(_, label)| label.header.is_on_heap());

    for (index, object) in step.state.memory.dynamic.all() {
        if matches!(object.kind, ObjectKind::Heap(..)) && !seen.contains(&Memory::dynamic_id(index)) {
            let live = step.terms().truth(object.live);
            shapes.has_lost_blocks |= step.decide(live) != Some(false);
        }
    }
    Ok(picture)
}

/// The live registers and the addresses of the slots, in every frame.
fn registers(step: &mut Step) -> Fit<Vec<(Location, Word)>> {
    let mut words = Vec::new();
    for depth in 0..step.state.frames.len() {
        let (frame, callee) = (&step.state.frames[depth], step.state.frames.get(depth + 1));
        let end = callee.map_or(step.state.registers.len(), |callee| callee.base);
        let live = step.machine.live_registers(step.state, depth).into_iter();
        let slots = frame.base + frame.code.first_slot as usize..end;
        let places: Vec<(u64, usize, Scalar)> = live
            .map(|(reg, ty)| (reg.0.into(), frame.base + frame.code.registers[reg.index()] as usize, ty))
            .chain(slots.map(|place| (u64::MAX, place, Scalar::Pointer)))
            .collect();
        let kind = ObjectKind::Function(frame.function);
        for (reg, place, ty) in places {
            let sort = if ty == Scalar::Bool { Sort::Bool } else { Sort::Bits(step.width(ty)) };
            let field = field(step, step.state.registers[place])?;
            words.push(((kind, reg), Word { at: place as u64, sort, unset: None, field }));
        }
    }
    Ok(words)
}

/// `None` for a global or input that is as it was at the start.
fn label(step: &mut Step, shapes: &Shapes, id: ObjectId, object: &Rc<Object>) -> Fit<Option<Label>> {
    let initial = if id.is_dynamic() { None } else { step.initial_object(id)? };
    let header = header(step, object, initial.as_deref())?;
    let blank = match &initial {
        Some(initial) if header.ground == Ground::Initial => initial.content.clone(),
        _ => Content::from(Base::Unset),
    };
    let differences = differing_words(&blank, &object.content);
    fits(differences.len() <= MOST_WORDS)?;
    let mut words = Vec::new();
    for word in differences {
        let datum = step.read(&object.content, Value::Bits(word.offset), word.size, false)?;
        fits(datum.unset.is_none_or(|mask| step.terms().constant(mask).is_some()))?;
        let is_unset = datum.is_all_unset(&step.machine.terms);
        if !is_unset || header.ground != Ground::Unset {
            let mut field = if is_unset { Field::Constant(0) } else { field(step, datum.value)? };
            if let (Field::Named(term), true) = (&field, header.is_on_heap())
                && shapes.numbers.are_few(step.state.path.range(&step.machine.terms, *term))
            {
                // As constants, the words of one block stay related.
                field = Field::Constant(step.pin(*term)? as u64);
            }
            words.push(Word { at: word.offset, sort: Sort::Bits(word.size * 8), unset: datum.unset, field });
        }
    }
    let is_untouched = match initial {
        Some(initial) => words.is_empty() && header == self::header(step, &initial, Some(&initial))?,
        None => false,
    };
    Ok((!is_untouched).then_some(Label { header, words }))
}

fn header(step: &mut Step, object: &Object, initial: Option<&Object>) -> Fit<Header> {
    let size = match object.size {
        Some(Value::Term(size)) => {
            Some(step.state.path.value_of(&step.machine.terms, size).ok_or(Obstacle::Unfit)? as u64)
        }
        Some(size) => Some(step.pin_value(size)?),
        None => None,
    };
    let ground = match object.content.base {
        ref base if initial.is_some_and(|initial| initial.content.base == *base) => Ground::Initial,
        Base::Unset => Ground::Unset,
        Base::Filled(Value::Bits(byte)) => Ground::Filled(byte),
        Base::Input(input) if step.machine.is_original(input) => Ground::Input(input),
        _ => return Err(Obstacle::Unfit),
    };
    fits(object.writable)?;
    let live = step.pin_value(object.live)? != 0;
    Ok(Header { kind: object.kind, size, live, present: object.present, escaped: object.escaped, ground })
}

fn field(step: &mut Step, value: Value) -> Fit<Field> {
    let (object, offset) = match value {
        Value::Bits(bits) => return Ok(Field::Constant(bits)),
        Value::Term(term) => return Ok(Field::Named(term)),
        _ => step.resolve(value)?,
    };
    match (object, offset) {
        (ObjectId::NONE, Value::Bits(address)) | (ObjectId::NULL, Value::Bits(address @ 0)) => {
            Ok(Field::Constant(address))
        }
        (ObjectId::NONE, Value::Term(address)) => {
            let width = step.width(Scalar::Pointer);
            Ok(Field::Named(step.terms().resize(address, width, false)))
        }
        (_, Value::Bits(offset)) => Ok(Field::Pointer { object, offset, is_link: false }),
        _ => Err(Obstacle::Unfit),
    }
}

impl Word {
    /// The stack and heap objects that it leads to, apart from folded ones.
    pub(crate) fn targets(&self) -> Vec<ObjectId> {
        match &self.field {
            Field::Pointer { object, .. } if object.is_dynamic() => vec![*object],
            Field::Child { exits, .. } => exits.targets.keys().copied().collect(),
            _ => Vec::new(),
        }
    }
}

impl Header {
    pub(crate) fn is_on_heap(self) -> bool {
        matches!(self.kind, ObjectKind::Heap(..))
    }
}

/// An input that a call has made. A loop can make any number, so a shape forgets them.
pub(crate) fn is_passing_input(step: &Step, id: ObjectId) -> bool {
    matches!(step.machine.fixed_kind(id), Some(ObjectKind::Input(input)) if !step.machine.is_original(input))
}
