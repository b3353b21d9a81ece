//! Makes a state out of a shape, and a block out of a class.

use std::rc::Rc;

use symeval_ir::Scalar;
use symeval_term::Sort;

use super::grammar::{Exits, Field, Ground, Header, Region, Word};
use super::numbers::assume_range;
use super::{Fit, Hole, Holes, Obstacle, ShapeId, Shapes, fits};
use crate::memory::{Base, Datum, Object};
use crate::step::Step;
use crate::value::{ObjectId, Value};
use crate::{Machine, Position, State};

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
            step.create(*id, label.header)?;
            for word in &label.words {
                let below = || regions.next().cloned();
                step.put_word(&mut holes, *id, word, below)?;
            }
        }
        Ok((state, holes))
    }

    /// Where the shape's frames are, outermost first.
    pub fn positions(&self, id: ShapeId) -> Vec<Position> {
        self.stack(id).positions().collect()
    }

    fn stack(&self, id: ShapeId) -> State {
        State { frames: self.shapes[id.0].frames.clone(), ..State::default() }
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

impl Step<'_, '_> {
    /// A stack or heap object must get the next number.
    pub(super) fn create(&mut self, id: ObjectId, header: Header) -> Fit<()> {
        let content = match header.ground {
            Ground::Unset => Base::Unset.into(),
            Ground::Filled(byte) => Base::Filled(Value::Bits(byte)).into(),
            Ground::Input(input) => Base::Input(input).into(),
            Ground::Initial => self.content(id)?,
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
            return fits(self.allocate(Rc::new(object))? == id);
        }
        self.state.memory.insert(id, Rc::new(object));
        Ok(())
    }

    /// Writes a word. A `Child` or a `Parent` becomes a hole.
    pub(super) fn put_word(
        &mut self,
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
                return self.put(owner, word.at, word.width() / 8, datum);
            }
        };
        let width = self.width(Scalar::Pointer);
        fits(word.width() == width && word.unset.is_none())?;
        let filler = self.terms().variable(Sort::Bits(width));
        holes.0.push(Hole { owner, at: word.at, filler, offset, below });
        self.put(owner, word.at, width / 8, Value::Term(filler).into())
    }

    /// Puts the pointer that a hole stood for in its place.
    pub(super) fn close(&mut self, hole: &Hole, object: ObjectId) -> Fit<()> {
        hole.require_intact(self)?;
        self.put(
            hole.owner,
            hole.at,
            self.pointer_bytes(),
            Value::Pointer { object, offset: hole.offset }.into(),
        )
    }

    fn put(&mut self, owner: ObjectId, at: u64, size: u32, datum: Datum) -> Fit<()> {
        Ok(self.edit_content(owner, |step, content| step.write(content, Value::Bits(at), size, datum))?)
    }
}

impl Hole {
    pub(super) fn require_intact(&self, step: &Step) -> Fit<()> {
        let found = step.state.memory.plain_load(self.owner, self.at, step.pointer_bytes());
        fits(found == Some(Value::Term(self.filler)))
    }
}
