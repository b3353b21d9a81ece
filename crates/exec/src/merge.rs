//! Joins two states that are at the same place into one, whose values depend on which it came from.

use std::rc::Rc;

use symeval_ir::{Inst, Reg, Scalar};
use symeval_solver::PathCondition;
use symeval_term::Term;

use crate::machine::{Machine, Step};
use crate::memory::read::choose;
use crate::memory::words::{Word, differing_words};
use crate::memory::{Content, Layer, Memory, Object};
use crate::outcome::Flow;
use crate::state::State;
use crate::value::{ObjectId, Value, Values};

impl Machine<'_> {
    /// Merges two states that forked from one, if their stacks and objects correspond.
    ///
    /// Unless `blur_pointers`, it also refuses to make one pointer stand for several objects, since every
    /// use of it would split the state again.
    pub fn merge(&mut self, first: &State, second: &State, blur_pointers: bool) -> Option<State> {
        if !first.has_stack_of(second) || !first.pinned.is_empty() || !second.pinned.is_empty() {
            return None;
        }
        let registers = self.differing_registers(first, second)?;
        let blurs = |&(place, _): &(usize, Scalar)| blurs(first.registers[place], second.registers[place]);
        if !blur_pointers && registers.iter().any(blurs) {
            return None;
        }
        let (path, guard) = PathCondition::join(&mut self.terms, &first.path, &second.path);
        let mut state = State { path, ..second.clone() };
        state.is_roaming |= first.is_roaming;
        state.is_tangled |= first.is_tangled;
        state.trace.merge(guard, &first.trace);
        if !Rc::ptr_eq(&first.exposed, &second.exposed) {
            Rc::make_mut(&mut state.exposed).retain(|object| first.exposed.contains(object));
        }
        for (place, ty) in registers {
            let pair = (first.registers[place], second.registers[place]);
            state.registers[place] = self.terms.choose_scalar(guard, pair, ty, self.program.target);
        }
        let mut merger = Merger { step: Step { machine: self, state: &mut state }, guard, blur_pointers };
        merger.memory(&first.memory, &second.memory)?;
        Some(state)
    }

    /// The live registers whose values differ, unless the two have different slots.
    fn differing_registers(&self, first: &State, second: &State) -> Option<Vec<(usize, Scalar)>> {
        let mut differing = Vec::new();
        for (depth, frame) in first.frames.iter().enumerate() {
            let end = first.frames.get(depth + 1).map_or(first.registers.len(), |callee| callee.base);
            let same = |start: usize| first.registers[start..end] == second.registers[start..end];
            if same(frame.base) {
                continue;
            }
            if !same(frame.base + frame.code.first_slot as usize) {
                return None;
            }
            for (reg, ty) in self.live_registers(first, depth) {
                let place = frame.base + frame.code.registers[reg.index()] as usize;
                differing.extend((first.registers[place] != second.registers[place]).then_some((place, ty)));
            }
        }
        Some(differing)
    }

    /// The registers of the innermost frame whose values may yet be read.
    pub fn live_here(&self, state: &State) -> Vec<Reg> {
        self.live_registers(state, state.frames.len() - 1).into_iter().map(|(reg, _)| reg).collect()
    }

    /// The registers of one frame whose values may yet be read.
    pub fn live_registers(&self, state: &State, depth: usize) -> Vec<(Reg, Scalar)> {
        let frame = &state.frames[depth];
        let body = self.program[frame.function].body.as_ref().expect("a frame has a body");
        let here = state.position_at(depth);
        let inst = body.blocks[here.block.index()]
            .statements
            .get(here.statement as usize)
            .map(|statement| &statement.inst);
        let awaited = inst.filter(|_| here.in_call).and_then(Inst::destination);
        let live = frame.code.live(body, frame.pc + u32::from(here.in_call));
        live.iter()
            .filter(|&reg| Some(reg) != awaited)
            .map(|reg| (reg, body.registers[reg.index()].scalar))
            .collect()
    }
}

fn blurs(first: Value, second: Value) -> bool {
    let object = |value| match value {
        Value::Pointer { object, .. } => Ok(object),
        Value::Place { object, .. } => Err(Some(object)),
        _ => Err(None),
    };
    object(first) != object(second)
}

struct Merger<'m, 'p> {
    /// Over the merged state, which starts as a copy of the second.
    step: Step<'m, 'p>,
    /// True in the first state and false in the second.
    guard: Term,
    blur_pointers: bool,
}

impl Merger<'_, '_> {
    fn memory(&mut self, first: &Memory, second: &Memory) -> Option<()> {
        self.step.state.memory.allocated = first.allocated.max(second.allocated);
        let fixed = first.fixed.differences(&second.fixed).into_iter().map(|index| ObjectId(index as u32));
        for id in fixed.chain(first.dynamic.differences(&second.dynamic).into_iter().map(Memory::dynamic_id))
        {
            let initial = self.step.initial_object(id).ok()?;
            let [a, b] = [first, second].map(|memory| memory.get(id).or(initial.as_ref()).cloned());
            let merged = match (a, b) {
                (Some(a), Some(b)) if Rc::ptr_eq(&a, &b) => a,
                (Some(a), Some(b)) => Rc::new(self.object(&a, &b)?),
                (Some(only), None) => Rc::new(self.object(&only, &dead(&only))?),
                (None, Some(only)) => Rc::new(self.object(&dead(&only), &only)?),
                (None, None) => continue,
            };
            self.step.state.memory.insert(id, merged);
        }
        Some(())
    }

    fn object(&mut self, first: &Object, second: &Object) -> Option<Object> {
        if (first.kind, first.escaped) != (second.kind, second.escaped) {
            return None;
        }
        let content = match (first.live, second.live) {
            (Value::FALSE, _) => second.content.clone(),
            (_, Value::FALSE) => first.content.clone(),
            _ => self.content(&first.content, &second.content).ok()??,
        };
        let (guard, target) = (self.guard, self.step.machine.program.target);
        let terms = self.step.terms();
        let size = match (first.size, second.size) {
            (Some(a), Some(b)) => Some(terms.choose(guard, a, b, 64)),
            (None, None) => None,
            _ => return None,
        };
        let mut merged = Object {
            size,
            live: terms.choose_scalar(guard, (first.live, second.live), Scalar::Bool, target),
            present: first.present && second.present,
            freed_at: first.freed_at.or(second.freed_at),
            content,
            ..*first
        };
        merged.settle();
        Some(merged)
    }

    fn content(&mut self, first: &Content, second: &Content) -> Flow<Option<Content>> {
        if first.base != second.base {
            return Ok(Some(
                Layer::Choice { guard: self.guard, then: first.clone(), otherwise: second.clone() }.into(),
            ));
        }
        let mut merged = second.clone();
        for Word { offset, size, is_pointer } in differing_words(first, second) {
            let offset = Value::Bits(offset);
            let (x, y) = (
                self.step.read(first, offset, size, is_pointer)?,
                self.step.read(second, offset, size, is_pointer)?,
            );
            if x == y {
                continue;
            }
            if !self.blur_pointers && x.unset.or(y.unset).is_none() && blurs(x.value, y.value) {
                return Ok(None);
            }
            let datum = choose(self.step.terms(), self.guard, x, y, size);
            self.step.write(&mut merged, offset, size, datum)?;
        }
        Ok(Some(merged))
    }
}

fn dead(object: &Object) -> Object {
    Object { live: Value::FALSE, ..object.clone() }
}
