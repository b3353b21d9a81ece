//! Runs one instruction at a time, and shows what each one touches.

use symeval_ir::{Reg, SlotId};
use symeval_work::{Work, count};

use super::fast;
use crate::code::LOOP;
use crate::input::feed::Feed;
use crate::input::origin::Referent;
use crate::input::table::Source;
use crate::machine::{FUEL, Machine, Run, Step};
use crate::outcome::{Ending, Stop};
use crate::state::State;
use crate::touch::{Amount, ObjectKey, Touch, Use};
use crate::value::{ObjectId, Value};

impl Machine<'_> {
    /// Runs the concrete instructions that come next, and says whether that has led to a loop's head.
    pub fn hurry_to_loop(&self, state: &mut State) -> bool {
        let mut fuel = FUEL;
        let stop = fast::run::<false>(self, state, LOOP, &mut fuel);
        count(Work::Jump, (FUEL - fuel) as usize);
        matches!(stop, Some(Stop::Paused { .. }))
    }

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
