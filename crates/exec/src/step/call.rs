//! Calls and returns.

use std::rc::Rc;

use symeval_ir::{Call, CheckKind, Condition, FunctionId, Inst, Operand, Scalar, SlotId};
use symeval_term::Term;

use crate::cause::{Cause, Unmodelled};
use crate::input::feed::Hint;
use crate::input::origin::Callee;
use crate::input::witness::EventSource;
use crate::machine::Step;
use crate::memory::{Base, Object, ObjectKind};
use crate::outcome::{Flow, Next, end, finished};
use crate::state::{Frame, Role};
use crate::value::{Value, Values};

const DEEPEST_STACK: usize = 1 << 20;
/// The room for each variadic argument.
const CELL: u64 = 16;

impl Step<'_, '_> {
    pub(super) fn call(&mut self, call: &Call) -> Flow<Next> {
        let program = self.machine.program;
        let (id, function, body) = match self.callee(call.callee)? {
            Callee::Function(id) if program[id].body.is_some() => {
                (id, &program[id], program[id].body.as_ref())
            }
            callee => {
                let result = self.call_without_body(callee, call)?;
                self.deliver(call, result, true)?;
                return Ok(Next::Statement);
            }
        };
        let Some((fixed, rest)) = call.arguments.split_at_checked(function.parameters.len()) else {
            return self.mismatch(id);
        };
        // The arguments go straight to where the callee's frame will be.
        let base = self.state.registers.len();
        let registers = &body.expect("it was just seen").registers;
        let passed = fixed.iter().zip(registers).try_for_each(|(&(operand, ty), parameter)| {
            let value = self.get(operand);
            let Some(value) = self.coerce(value, ty, parameter.scalar, None)? else {
                return self.mismatch(id);
            };
            self.state.registers.push(value);
            Ok(())
        });
        passed.inspect_err(|_| self.state.registers.truncate(base))?;
        let variadics = if function.variadic { Some(self.variadics(rest)?) } else { None };
        self.enter_at(id, Role::Called, base)?;
        if let Some(variadics) = variadics {
            let object = self.allocate(Rc::new(variadics))?;
            self.state.frame_mut().allocations.push(object);
        }
        Ok(Next::Callee)
    }

    fn callee(&mut self, operand: Operand) -> Flow<Callee> {
        if let Operand::Function(function) = operand {
            return Ok(Callee::Function(function));
        }
        let pointer = self.get(operand);
        let (object, offset) = self.resolve(pointer)?;
        match (self.require_live(object, offset)?.kind, self.pin_value(offset)?) {
            (ObjectKind::Function(function), 0) => Ok(Callee::Function(function)),
            (ObjectKind::Input(input), 0) => Ok(Callee::Input(input)),
            _ => self.unsupported(Unmodelled::CallOfData),
        }
    }

    fn variadics(&mut self, arguments: &[(Operand, Scalar)]) -> Flow<Object> {
        let size = Value::Bits(arguments.len() as u64 * CELL);
        let mut object = Object::new(ObjectKind::Variadics, Some(size), Base::Unset);
        for (&(operand, ty), index) in arguments.iter().zip(0..) {
            let (value, size) = (self.get(operand), self.width(ty).div_ceil(8));
            self.write(&mut object.content, Value::Bits(index * CELL), size, value.into())?;
        }
        Ok(object)
    }

    pub(crate) fn mismatch<T>(&self, function: FunctionId) -> Flow<T> {
        self.unsupported(Unmodelled::MismatchedCall(self.machine.program[function].name.clone()))
    }

    /// Passes a value where another type is expected, as code without prototypes does, if every compiler
    /// would give the same result. A wider integer needs to know whether the value is `signed`.
    pub(crate) fn coerce(
        &mut self,
        value: Value,
        from: Scalar,
        to: Scalar,
        signed: Option<bool>,
    ) -> Flow<Option<Value>> {
        if from == to {
            return Ok(Some(value));
        }
        if [from, to].iter().any(|ty| matches!(ty, Scalar::Float(_) | Scalar::Bool)) {
            return Ok(None);
        }
        let (value, narrow, wide) = (self.integer(value)?, self.width(from), self.width(to));
        let term = self.terms().word(value, narrow);
        if wide > narrow && signed.is_none() && self.terms().range(term).signed_low < 0 {
            return Ok(None);
        }
        let term = self.terms().resize(term, wide, signed == Some(true));
        let value = self.terms().value(term);
        Ok(Some(if to == Scalar::Pointer { self.pointer_from(value) } else { value }))
    }

    pub(crate) fn enter(&mut self, function: FunctionId, role: Role) -> Flow {
        self.enter_at(function, role, self.state.registers.len())
    }

    fn enter_at(&mut self, function: FunctionId, role: Role, base: usize) -> Flow {
        let definition = &self.machine.program[function];
        let (Some(code), Some(body)) = (self.machine.code(function), &definition.body) else {
            return self.unsupported(Unmodelled::EntryWithoutBody(definition.name.clone()));
        };
        if self.state.frames.len() >= DEEPEST_STACK {
            return self.unsupported(Unmodelled::DeepStack { frames: DEEPEST_STACK });
        }
        self.state.registers.resize(base + code.first_slot as usize, Value::Bits(0));
        for (slot, index) in body.slots.iter().zip(0..) {
            let kind = ObjectKind::Slot(function, SlotId(index));
            let object = Object::new(kind, Some(Value::Bits(slot.size)), self.blank());
            let object = self.allocate(Rc::new(object))?;
            self.state.registers.push(object.start());
        }
        self.state.frames.push(Frame { function, code, pc: 0, base, role, allocations: Vec::new() });
        Ok(())
    }

    pub fn leave(&mut self, value: Option<Value>) -> Flow<Next> {
        if self.state.frames.len() == 1 {
            self.check_leaks(value)?;
            self.state.ended_with = value;
            return end(finished(value));
        }
        self.state.returned = value;
        let frame = self.state.frames.pop().expect("a running state has a frame");
        for slot in self.state.registers.drain(frame.base..).skip(frame.code.first_slot as usize) {
            if let Value::Pointer { object, .. } = slot {
                self.state.memory.remove(object);
            }
        }
        frame.allocations.iter().for_each(|&object| self.state.memory.remove(object));
        if frame.role == Role::Called {
            let here = self.state.position();
            let Inst::Call(call) =
                &self.body().blocks[here.block.index()].statements[here.statement as usize].inst
            else {
                unreachable!("a caller waits at its call");
            };
            let ty = self.machine.program[frame.function].result.map(|ty| &self.machine.program[ty]);
            let result = value.zip(ty.and_then(|ty| ty.scalar()));
            self.deliver(call, result, ty.is_some_and(|ty| ty.is_signed()))?;
            self.state.frame_mut().pc += 1;
        }
        Ok(Next::Caller)
    }

    fn deliver(&mut self, call: &Call, result: Option<(Value, Scalar)>, signed: bool) -> Flow {
        let Some(dst) = call.dst else { return Ok(()) };
        let wanted = self.scalar_of(dst);
        let value = match result {
            Some((value, ty)) => match self.coerce(value, ty, wanted, Some(signed))? {
                Some(value) => value,
                None => return self.unsupported(Unmodelled::MismatchedResult),
            },
            None if self.checks(CheckKind::Uninitialised) => {
                return self.fail(Condition::VariableSet, |_| Cause::NoResult);
            }
            None => {
                let hint = Hint::of_scalar(wanted, self.machine.program.target);
                self.next_value(hint, Term::TRUE, |_| (EventSource::Other, "a missing result".into()))?
            }
        };
        self.set(dst, value);
        Ok(())
    }
}
