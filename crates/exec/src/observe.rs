//! The integers that a state holds in variables, for guessing relations among them.

use symeval_ir::{FunctionId, GlobalId, Reg, Scalar, Shape, SlotId};
use symeval_term::{Node, Term};

use crate::input::origin::{InputId, InputOrigin, Question};
use crate::machine::{Machine, Step};
use crate::memory::{Memory, ObjectKind};
use crate::state::State;
use crate::value::{ObjectId, Value, Values};

/// How many frames to look into, from the innermost.
const FRAMES: usize = 3;

/// A variable, named alike in every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Observable {
    Global(GlobalId),
    Slot(FunctionId, SlotId),
    Register(FunctionId, Reg),
}

#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub of: Observable,
    /// For a pointer, its offset.
    pub value: Term,
    pub signed: bool,
}

impl Machine<'_> {
    /// The live integer and pointer registers, and the integer variables in memory that have been used.
    pub fn observe(&mut self, state: &mut State) -> Vec<Observation> {
        let program = self.program;
        let mut seen = Vec::new();
        for depth in state.frames.len().saturating_sub(FRAMES)..state.frames.len() {
            let frame = &state.frames[depth];
            let body = program[frame.function].body.as_ref().expect("a frame has a body");
            for (reg, ty) in self.live_registers(state, depth) {
                let value = state.registers[frame.base + frame.code.registers[reg.index()] as usize];
                let value = match ty {
                    Scalar::Int(width @ ..=64) => self.terms.word(value, width.into()),
                    Scalar::Pointer => self.terms.parts(value).1,
                    _ => continue,
                };
                let variable =
                    body.registers[reg.index()].variable.as_ref().filter(|_| ty != Scalar::Pointer);
                let signed = variable.is_none_or(|&(_, ty)| program[ty].is_signed());
                seen.push(Observation { of: Observable::Register(frame.function, reg), value, signed });
            }
        }
        let fixed = state.memory.fixed.all().into_iter().map(|(index, _)| ObjectId(index as u32));
        let newest =
            state.memory.dynamic.range(u64::from(state.memory.allocated).saturating_sub(64), u64::MAX);
        let mut step = Step { machine: self, state };
        for id in fixed.chain(newest.into_iter().map(|(index, _)| Memory::dynamic_id(index))) {
            let Ok(Some(object)) = step.object(id) else { continue };
            let (of, Ok(Some(ty))) = (
                match object.kind {
                    ObjectKind::Global(global) => Observable::Global(global),
                    ObjectKind::Slot(function, slot) => Observable::Slot(function, slot),
                    _ => continue,
                },
                step.type_of(id),
            ) else {
                continue;
            };
            if let (Shape::Int { signed }, size @ ..=8) = (&program[ty].shape, program[ty].size as u32)
                && let Ok(datum) = step.read(&object.content, Value::Bits(0), size, false)
                && datum.unset.is_none()
                && !datum.value.is_pointer()
            {
                seen.push(Observation {
                    of,
                    value: step.terms().word(datum.value, size * 8),
                    signed: *signed,
                });
            }
        }
        seen
    }

    /// Whether a variable or read is an input that has one value for a whole run, whenever it is first used.
    pub fn is_fixed_input(&self, term: Term) -> bool {
        if let Node::Read { array, .. } = self.terms.node(term) {
            return self.inputs.input_of(array).is_some_and(|input| self.is_original(input));
        }
        match self.inputs.questions.get(&term) {
            Some(&(Question::IsNull(input) | Question::Length(input))) => self.is_original(input),
            Some(Question::Parameter(_)) => true,
            _ => false,
        }
    }

    /// Whether a variable is the address of an object that each iteration may make anew.
    pub fn is_dynamic_address(&self, term: Term) -> bool {
        matches!(self.inputs.questions.get(&term), Some(Question::Address(object)) if object.is_dynamic())
    }

    pub fn has_fixed_inputs(&self) -> bool {
        !self.inputs.table.is_empty() || !self.inputs.questions.is_empty()
    }

    pub fn has_event_objects(&self) -> bool {
        self.inputs.table.iter().any(|input| matches!(input.origin, InputOrigin::Event(..)))
    }

    pub fn is_original(&self, input: InputId) -> bool {
        match self.inputs.table[input.0 as usize].origin {
            InputOrigin::Pointee(parent, _) | InputOrigin::Around(parent) => self.is_original(parent),
            origin => !matches!(origin, InputOrigin::Event(..) | InputOrigin::Anywhere(_)),
        }
    }
}
