//! Lets a policy see each access to memory, as it goes one instruction at a time.

use symeval_ir::{Reg, SlotId};
use symeval_term::Term;

use crate::input::Source;
use crate::step::{Step, fast};
use crate::value::{ObjectId, Value};
use crate::{Ending, Feed, Machine, Referent, Run, State};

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
pub struct ObjectKey(ObjectId);

/// A number of 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Amount {
    Known(u64),
    Symbolic(Term),
}

impl Machine<'_> {
    /// Starts the entry on the values that `feed` gives, and leaves the stepping to `drive`.
    pub fn drive(
        &mut self,
        feed: Box<dyn Feed>,
        drive: impl FnOnce(&mut Self, State) -> Option<Ending>,
    ) -> Run {
        self.with_source(Source::Fed(feed, Box::default()), drive)
    }

    /// Runs the concrete statements that come next and use only registers. Says how many there were.
    pub fn skim(&self, state: &mut State) -> usize {
        let start = state.frame().pc;
        fast::run::<true>(self, state, 0, &mut 1);
        (state.frame().pc - start) as usize
    }

    pub fn target_of(&self, state: &State, object: ObjectKey) -> Referent {
        self.target(Some(state), object.0)
    }
}

impl State {
    /// The bits in a register of the innermost routine, if they are concrete.
    pub fn bits_in(&self, reg: Reg) -> Option<u64> {
        if let Value::Bits(bits) = self.value_in(reg) { Some(bits) } else { None }
    }

    /// The one object that a register of the innermost routine points into.
    pub fn object_in(&self, reg: Reg) -> Option<ObjectKey> {
        self.value_in(reg).object()
    }

    pub fn object_of(&self, slot: SlotId) -> Option<ObjectKey> {
        let frame = self.frame();
        self.registers[frame.base + (frame.code.first_slot + slot.0) as usize].object()
    }

    fn value_in(&self, reg: Reg) -> Value {
        let frame = self.frame();
        self.registers[frame.base + frame.code.registers[reg.index()] as usize]
    }
}

impl Value {
    fn object(self) -> Option<ObjectKey> {
        if let Value::Pointer { object, .. } = self { Some(ObjectKey(object)) } else { None }
    }
}

impl Step<'_, '_> {
    #[inline]
    pub(crate) fn note_touch(&mut self, object: ObjectId, offset: Value, bytes: Value, how: Use) {
        let Some(touches) = &mut self.machine.touches else { return };
        let [offset, bytes] = [offset, bytes].map(|value| match value {
            Value::Bits(bits) => Amount::Known(bits),
            Value::Term(term) => Amount::Symbolic(term),
            _ => unreachable!("offsets and lengths are numbers"),
        });
        touches.push(Touch { object: ObjectKey(object), offset, bytes, how });
    }
}
