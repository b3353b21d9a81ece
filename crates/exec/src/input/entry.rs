//! Builds the entry routine's arguments.

use std::rc::Rc;

use symeval_ir::{Parameter, Passing, Scalar, Shape};
use symeval_term::{BitOp, Relation};

use super::feed::Hint;
use super::origin::{InputOrigin, Question};
use super::table::{Nullness, Source};
use super::witness::Given;
use crate::assumption::Assumption;
use crate::machine::Step;
use crate::memory::{Base, Object, ObjectKind};
use crate::outcome::Flow;
use crate::state::Role;
use crate::value::{Value, Values};

/// The most command-line arguments that a main program is given.
const MOST_ARGUMENTS: i64 = 1 << 20;

impl Step<'_, '_> {
    pub(crate) fn start(&mut self) -> Flow {
        let (program, entry) = (self.machine.program, self.machine.entry);
        let function = &program[entry];
        let is_main = program.main == Some(entry);
        self.enter(entry, Role::Called)?;
        let arguments = match &self.machine.source {
            Source::Host(host) => self.real_arguments(&host.arguments.clone())?,
            _ => {
                let parameters = function.parameters.iter().zip(0..);
                parameters.map(|(parameter, index)| self.argument(parameter, index)).collect::<Flow<_>>()?
            }
        };
        if is_main && !self.is_real() {
            self.shape_command_line(&arguments)?;
        }
        self.bind(&arguments);
        if function.variadic {
            let input = self.input(InputOrigin::Variadics, None);
            self.input_mut(input).nullness = Nullness::Never;
            let object = self.machine.input_object(input);
            self.state.frame_mut().allocations.push(object);
        }
        if let Some(contract) = function.contract.filter(|_| !self.is_real()) {
            self.enter(contract, Role::Contract)?;
            self.bind(&arguments);
        }
        for &constructor in program.constructors.iter().rev().filter(|_| is_main) {
            self.enter(constructor, Role::Constructor)?;
        }
        Ok(())
    }

    fn bind(&mut self, arguments: &[Value]) {
        let frame = self.state.frame();
        let (base, count) = (frame.base, self.machine.program[frame.function].parameters.len());
        self.state.registers[base..base + count].iter_mut().zip(arguments).for_each(|(to, from)| *to = *from);
    }

    fn argument(&mut self, parameter: &Parameter, index: u32) -> Flow<Value> {
        let program = self.machine.program;
        let ty = &program[parameter.ty];
        let origin = InputOrigin::Parameter(index);
        let (value, given) = if parameter.passing != Passing::Value {
            let input = self.input(origin, Some(parameter.ty));
            let object = self.machine.input_object(input);
            self.input_mut(input).nullness = Nullness::Never;
            self.recorded(input);
            if !matches!(ty.shape, Shape::Array { count: None, .. } | Shape::Opaque | Shape::Function) {
                self.set_extent(object.start(), Value::Bits(1), ty.size)?;
            }
            self.update(object, |object| {
                object.present = true;
                if parameter.passing == Passing::Result {
                    object.content = Base::Unset.into();
                }
            })?;
            (object.start(), Given::Contents(input))
        } else if ty.scalar() == Some(Scalar::Pointer) {
            let input = self.input(origin, ty.pointee());
            self.recorded(input);
            (self.machine.input_object(input).start(), Given::PointerTo(input))
        } else {
            let hint = match program.main == Some(self.machine.entry) && index == 0 && ty.size >= 4 {
                true => Hint::Range { width: ty.size as u32 * 8, low: 1, high: MOST_ARGUMENTS },
                false => Hint::of(ty, program.target).expect("the verifier saw a scalar"),
            };
            let value = self.ask(Question::Parameter(index), hint)?;
            let term = self.terms().word(value, hint.width());
            (value, Given::Bits(self.terms().constant(term).unwrap_or(0), hint))
        };
        if let Source::Fed(_, witness) = &mut self.machine.source {
            witness.parameters.push(given);
        }
        Ok(value)
    }

    /// `argv` holds `argc` strings and then null.
    fn shape_command_line(&mut self, arguments: &[Value]) -> Flow {
        let [count @ (Value::Bits(_) | Value::Term(_)), vector @ Value::Pointer { object, .. }, ..] =
            *arguments
        else {
            return Ok(());
        };
        if let Some(input) = self.doubtful_input(object) {
            self.input_mut(input).nullness = Nullness::Never;
        }
        self.assume_that(Assumption::Arguments { most: MOST_ARGUMENTS });
        let size = self.pointer_bytes();
        let terms = self.terms();
        let count = terms.word(count, 32);
        let (count, one, scale) =
            (terms.resize(count, 64, true), terms.bits(64, 1), terms.bits(64, size.into()));
        let (cells, last) = (terms.binary(BitOp::Add, count, one), terms.binary(BitOp::Mul, count, scale));
        let (cells, last) = (terms.value(cells), terms.value(last));
        self.set_extent(vector, cells, size.into())?;
        self.update(object, |object| object.present = true)?;
        self.edit_content(object, |step, content| step.write(content, last, size, Value::Bits(0).into()))
    }

    fn real_arguments(&mut self, words: &[Vec<u8>]) -> Flow<Vec<Value>> {
        let size = self.pointer_bytes();
        let zeroed =
            |bytes| Object::new(ObjectKind::Argument, Some(Value::Bits(bytes)), Base::Filled(Value::Bits(0)));
        let mut vector = zeroed((words.len() as u64 + 1) * u64::from(size));
        for (word, index) in words.iter().zip(0..) {
            let mut string = zeroed(word.len() as u64 + 1);
            self.write_bytes(&mut string.content, 0, word)?;
            let pointer = self.allocate(Rc::new(string))?.start();
            self.write(&mut vector.content, Value::Bits(index * u64::from(size)), size, pointer.into())?;
        }
        let [vector, environment] =
            [vector, zeroed(size.into())].map(|object| self.allocate(Rc::new(object)));
        Ok(vec![Value::Bits(words.len() as u64), vector?.start(), environment?.start()])
    }

    /// Gives an input that has no size yet `count` elements after `pointer`, or none if that is negative.
    pub(crate) fn set_extent(&mut self, pointer: Value, count: Value, scale: u64) -> Flow {
        let (object, offset) = self.resolve(pointer)?;
        let Some(ObjectKind::Input(input)) = self.machine.fixed_kind(object) else { return Ok(()) };
        let most = (self.machine.size_limit() - 1) / scale.max(1);
        let terms = self.terms();
        let (count, zero, most) = (terms.word(count, 64), terms.bits(64, 0), terms.bits(64, most.into()));
        let (negative, fits) =
            (terms.compare(Relation::SLt, count, zero), terms.compare(Relation::SLe, count, most));
        self.assume(fits)?;
        let terms = self.terms();
        let (count, scale) = (terms.ite(negative, zero, count), terms.bits(64, scale.into()));
        let (bytes, offset) = (terms.binary(BitOp::Mul, count, scale), terms.word(offset, 64));
        let size = terms.binary(BitOp::Add, bytes, offset);
        let size = terms.value(size);
        self.input_mut(input).has_extent = true;
        if let (Some(recorded), Value::Bits(size)) = (self.recorded(input), size) {
            recorded.size = Some(size);
        }
        self.update(object, |object| object.size = Some(size))
    }
}
