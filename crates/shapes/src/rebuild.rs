//! Makes a state out of a shape, and a block out of a class.

use std::rc::Rc;

use symeval_exec::parts::{Base, Datum, Object, ObjectId, Step, Value};
use symeval_exec::{Machine, Position, State};
use symeval_ir::Scalar;
use symeval_term::Sort;

use crate::grammar::{Exits, Field, Ground, Header, Region, Word};
use crate::numbers::assume_range;
use crate::{Fit, Hole, Holes, Obstacle, ShapeId, Shapes, fits};

impl Shapes {
    /// A state that covers all those that have been added to the shape.
    pub fn state(&self, machine: &mut Machine, id: ShapeId) -> Fit<(State, Holes)> {
        let shape = &self.shapes[id.0];
        let (mut state, mut holes) = (self.stack(id), Holes::default());
        state.registers = vec![Value::Bits(0); shape.registers];
        for (frame, (.., allocations)) in state.frames.iter_mut().zip(&shape.skeleton.stack) {
            frame.allocations.clone_from(allocations);
        }
        for word in &shape.skeleton.registers {
            state.registers[word.at as usize] = plain_value(word)?;
        }
        for &(term, range) in &shape.details.ranges {
            assume_range(&mut machine.terms, &mut state, term, range);
        }
        let mut step = Step { machine, state: &mut state };
        let mut regions = shape.details.regions.iter();
        for (id, label) in &shape.skeleton.objects {
            create(&mut step, *id, label.header)?;
            for word in &label.words {
                let below = || regions.next().cloned();
                put_word(&mut step, &mut holes, *id, word, below)?;
            }
        }
        Ok((state, holes))
    }

    /// Where the shape's frames are, outermost first.
    pub fn positions(&self, id: ShapeId) -> Vec<Position> {
        self.stack(id).positions().collect()
    }

    fn stack(&self, id: ShapeId) -> State {
        let mut state = State::default();
        state.frames.clone_from(&self.shapes[id.0].frames);
        state
    }
}

fn plain_value(word: &Word) -> Fit<Value> {
    match word.field {
        Field::Constant(bits) => Ok(Value::Bits(bits)),
        Field::Named(term) => Ok(Value::Term(term)),
        Field::Pointer { object, offset, .. } => Ok(Value::Pointer { object, offset }),
        _ => Err(Obstacle::Unfit),
    }
}

/// A stack or heap object must get the next number.
pub(crate) fn create(step: &mut Step, id: ObjectId, header: Header) -> Fit<()> {
    let content = match header.ground {
        Ground::Unset => Base::Unset.into(),
        Ground::Filled(byte) => Base::Filled(Value::Bits(byte)).into(),
        Ground::Input(input) => Base::Input(input).into(),
        Ground::Initial => step.content(id)?,
    };
    let mut object = Object {
        live: Value::Bits(header.live.into()),
        present: header.present,
        escaped: header.escaped,
        content,
        ..Object::new(header.kind, header.size.map(Value::Bits), Base::Unset)
    };
    object.settle();
    if id.is_dynamic() {
        return fits(step.allocate(Rc::new(object))? == id);
    }
    step.state.memory.insert(id, Rc::new(object));
    Ok(())
}

/// Writes a word. A `Child` or a `Parent` becomes a hole.
pub(crate) fn put_word(
    step: &mut Step,
    holes: &mut Holes,
    owner: ObjectId,
    word: &Word,
    region: impl FnOnce() -> Option<Region>,
) -> Fit<()> {
    let (offset, below): (u64, Option<(Exits, Region)>) = match word.field {
        Field::Child { offset, ref exits } => {
            (offset, Some((exits.clone(), region().ok_or(Obstacle::Unfit)?)))
        }
        Field::Parent { offset } => (offset, None),
        _ => {
            let datum = Datum { value: plain_value(word)?, unset: word.unset };
            return put(step, owner, word.at, word.width() / 8, datum);
        }
    };
    let width = step.width(Scalar::Pointer);
    fits(word.width() == width && word.unset.is_none())?;
    let filler = step.terms().variable(Sort::Bits(width));
    holes.0.push(Hole { owner, at: word.at, filler, offset, below });
    put(step, owner, word.at, width / 8, Value::Term(filler).into())
}

/// Puts the pointer that a hole stood for in its place.
pub(crate) fn close(step: &mut Step, hole: &Hole, object: ObjectId) -> Fit<()> {
    hole.require_intact(step)?;
    put(
        step,
        hole.owner,
        hole.at,
        step.pointer_bytes(),
        Value::Pointer { object, offset: hole.offset }.into(),
    )
}

fn put(step: &mut Step, owner: ObjectId, at: u64, size: u32, datum: Datum) -> Fit<()> {
    Ok(step.edit_content(owner, |step, content| step.write(content, Value::Bits(at), size, datum))?)
}

impl Hole {
    pub(crate) fn require_intact(&self, step: &Step) -> Fit<()> {
        let found = step.state.memory.plain_load(self.owner, self.at, step.pointer_bytes());
        fits(found == Some(Value::Term(self.filler)))
    }
}
