//! Input pointers: each has an object of its own, and is null only if the user's code tests for that.
//!
//! A use of an untested pointer assumes that it is valid and keeps the null fault aside. If any path tests
//! the pointer later, the faults kept for it become obligations, so the order of exploration does not matter.

use rustc_hash::FxHashSet;
use symeval_ir::{CheckKind, Condition, Origin, Passing, Reg, Shape};
use symeval_term::Term;

use super::feed::Hint;
use super::layout::leaf_at;
use super::origin::{InputId, InputOrigin, Question};
use super::table::Nullness;
use crate::assumption::{Assumption, Target};
use crate::cause::Cause;
use crate::machine::{Machine, Step};
use crate::memory::ObjectKind;
use crate::outcome::Flow;
use crate::value::{ObjectId, Value, Values};

impl Step<'_, '_> {
    /// The pointer that an input holds at `offset`.
    pub(super) fn pointer_in(&mut self, parent: InputId, offset: u64) -> Value {
        let program = self.machine.program;
        let leaf = self.input_mut(parent).ty.and_then(|ty| leaf_at(program, ty, offset));
        let child =
            self.input(InputOrigin::Pointee(parent, offset), leaf.and_then(|ty| program[ty].pointee()));
        if self.is_argument_vector(parent) {
            self.input_mut(child).nullness = Nullness::Never;
        }
        self.recorded(child);
        if let Some(parent) = self.recorded(parent) {
            parent.pointers.insert(offset, child);
        }
        self.machine.input_object(child).start()
    }

    fn is_argument_vector(&mut self, input: InputId) -> bool {
        self.machine.program.main == Some(self.machine.entry)
            && self.input_mut(input).origin == InputOrigin::Parameter(1)
    }

    /// The input that an object is, if its pointer may still be null on this path.
    pub fn doubtful_input(&mut self, object: ObjectId) -> Option<InputId> {
        let Some(ObjectKind::Input(input)) = self.machine.fixed_kind(object) else { return None };
        let present = self.state.memory.get(object).is_some_and(|object| object.present);
        (!present && !matches!(self.input_mut(input).nullness, Nullness::Never)).then_some(input)
    }

    pub(crate) fn is_tested(&mut self, input: InputId) -> bool {
        matches!(self.input_mut(input).nullness, Nullness::Tested)
    }

    pub fn is_null_input(&mut self, input: InputId) -> Flow<Term> {
        if let Some(known) = self.recorded(input).and_then(|object| object.is_null) {
            return Ok(self.terms().boolean(known));
        }
        let is_null = self.ask(Question::IsNull(input), Hint::Flag)?;
        if let Some(object) = self.recorded(input) {
            object.is_null = Some(is_null == Value::TRUE);
        }
        Ok(self.terms().truth(is_null))
    }

    /// Notes that the code compares a pointer to this object with null.
    ///
    /// Once a path has used the pointer, a test usually asks what a search or a callee returned. It then
    /// counts only when the entry routine tests its own parameter, unchanged, in `register`.
    pub(crate) fn note_null_test(&mut self, object: ObjectId, register: Option<u32>) {
        let Some(ObjectKind::Input(input)) = self.machine.fixed_kind(object) else { return };
        let own_parameter = self.state.frames.len() == 1
            && register.is_some_and(|index| {
                self.input_mut(input).origin == InputOrigin::Parameter(index) && !self.is_assigned(Reg(index))
            });
        let by_user = self.machine.program[self.state.frame().function].origin == Origin::User;
        if by_user
            && (own_parameter || self.doubtful_input(object).is_some())
            && let Nullness::Untested(kept) = &mut self.input_mut(input).nullness
        {
            let kept = std::mem::take(kept);
            self.machine.late_obligations.extend(kept);
            self.input_mut(input).nullness = Nullness::Tested;
        }
    }

    fn is_assigned(&self, reg: Reg) -> bool {
        let mut statements = self.body().blocks.iter().flat_map(|block| &block.statements);
        statements.any(|statement| statement.inst.destination() == Some(reg))
    }

    /// Makes sure that an input pointer is not null before its object is used.
    pub(crate) fn require_present(&mut self, object: ObjectId) -> Flow {
        if let Some(input) = self.doubtful_input(object) {
            let tested = self.is_tested(input);
            let asked = self.recorded(input).is_none_or(|object| object.is_null.is_some());
            let is_null = if tested || asked { self.is_null_input(input)? } else { Term::FALSE };
            let valid = self.terms().not(is_null);
            if tested {
                self.require(Condition::NotNull, valid, |_| Cause::NullPointer)?;
                if self.is_unbounded() && self.decide(valid) != Some(true) {
                    return Ok(());
                }
            } else {
                let fault = self.obligation(CheckKind::Null, is_null).filter(|_| !self.is_concrete());
                if let Nullness::Untested(kept) = &mut self.input_mut(input).nullness {
                    kept.extend(fault);
                }
                self.assume(valid)?;
            }
            if let Some(object) = self.recorded(input) {
                object.is_null = Some(false);
            }
        }
        self.update(object, |object| object.present = true)
    }
}

impl Machine<'_> {
    /// The input pointers that are also tried as null, each as its way from a parameter, global or call. Unlike
    /// its number, that means the same on another machine.
    pub fn tested_pointers(&self) -> FxHashSet<Vec<InputOrigin>> {
        let tested = self.inputs.table.iter().filter(|input| matches!(input.nullness, Nullness::Tested));
        let way = |mut origin| {
            let mut way = Vec::new();
            while let InputOrigin::Pointee(parent, offset) = origin {
                way.push(InputOrigin::Pointee(InputId(0), offset));
                origin = self.inputs.table[parent.0 as usize].origin;
            }
            way.push(origin);
            way
        };
        tested.map(|input| way(input.origin)).collect()
    }

    pub(crate) fn pointer_assumptions(&self) -> Vec<Assumption> {
        let parameters = &self.program[self.entry].parameters;
        let mut assumptions = Vec::new();
        for input in &self.inputs.table {
            let InputOrigin::Parameter(index) = input.origin else { continue };
            let parameter = &parameters[index as usize];
            let is_routine = input.ty.is_some_and(|ty| self.program[ty].shape == Shape::Function);
            let target = match parameter.passing {
                Passing::Result if parameter.name == self.program[self.entry].name => continue,
                Passing::Value if is_routine => Target::Routine,
                Passing::Value => Target::Object,
                _ if matches!(self.program[parameter.ty].shape, Shape::Array { .. }) => Target::Array,
                _ => continue,
            };
            assumptions.push(Assumption::Parameter {
                name: parameter.name.clone(),
                target,
                is_unsized: !input.has_extent && !is_routine,
                may_be_null: matches!(input.nullness, Nullness::Tested),
            });
        }
        if self.inputs.table.iter().any(|input| matches!(input.origin, InputOrigin::Pointee(..))) {
            assumptions.push(Assumption::InnerPointers);
        }
        assumptions
    }
}
