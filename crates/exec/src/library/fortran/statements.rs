//! Fortran's I/O statements.
//!
//! A real run does what they say. Under an analysis, what comes from a file is an input and what goes to one
//! is discarded. An internal file is exact while all about it is concrete, and after that anything.

use std::io;
use std::rc::Rc;

use symeval_fortran_io::{Answer, Catches, Console, Failure, Operation, SPECIFIERS, Statement, Units, World};
use symeval_term::Sort;

use crate::assumption::Assumption;
use crate::cause::Unmodelled;
use crate::input::origin::InputOrigin;
use crate::input::table::Source;
use crate::input::witness::{EventSource, Given, Read};
use crate::library::call::{INT, Invocation, Outcome};
use crate::machine::Step;
use crate::memory::{Base, ObjectKind};
use crate::outcome::{Flow, end, finished};
use crate::state::OpenStatement;
use crate::value::{Span, Value, Values};

/// gfortran's exit status after a failure that nothing catches.
const RUNTIME_ERROR: u64 = 2;

struct NoConsole;

impl Console for NoConsole {
    fn input_byte(&mut self, _: u64) -> Option<u8> {
        None
    }

    fn output(&mut self, _: bool, _: &[u8]) -> io::Result<()> {
        Ok(())
    }
}

fn int(value: i64) -> Value {
    Value::Bits(u64::from(value as u32))
}

pub(super) fn begin(step: &mut Step, call: &Invocation) -> Outcome {
    let (statement, catches) = (step.pin_value(call.arguments[0])?, step.pin_value(call.arguments[1])?);
    let operation = Operation::new(Statement::ALL[statement as usize], Catches::from_bits(catches as u8));
    step.state.io.push(Rc::new(OpenStatement {
        operation,
        internal: None,
        first_unset: None,
        is_vague: false,
        is_recorded: false,
    }));
    Ok(None)
}

pub(super) fn end_statement(step: &mut Step, _: &Invocation) -> Outcome {
    step.state.io.pop();
    Ok(None)
}

pub(super) fn number(step: &mut Step, call: &Invocation) -> Outcome {
    let code = step.pin_value(call.arguments[0])? as usize;
    match call.arguments[1] {
        Value::Bits(number) => step.statement_mut().operation.specify(code, Answer::Number(number as i64)),
        _ => step.statement_mut().is_vague = true,
    }
    Ok(None)
}

pub(super) fn text(step: &mut Step, call: &Invocation) -> Outcome {
    let [code, pointer, size] = *call.arguments else { unreachable!("it has three parameters") };
    let code = step.pin_value(code)? as usize;
    let is_file = SPECIFIERS[code] == "unit";
    let is_output = is_file && step.statement().operation.statement == Statement::Write;
    let span = step.access(pointer, 0, size, is_output)?;
    let bytes = match size {
        Value::Bits(size) if is_output && size <= 1 << 30 => Some(vec![Some(b' '); size as usize]),
        Value::Bits(size) if is_file || step.is_exact() || step.is_literal_format(code, pointer) => {
            step.concrete_bytes(pointer, size)?
        }
        _ => None,
    };
    let first_unset = bytes.iter().flatten().position(Option::is_none).filter(|_| is_file);
    // Only the start of a format or a name need be set.
    let text = bytes.iter().flatten().map(|byte| byte.unwrap_or(0)).collect();
    let statement = step.statement_mut();
    statement.is_vague |= bytes.is_none();
    statement.operation.specify(code, Answer::Text(text));
    if is_file {
        (statement.internal, statement.first_unset) = (Some((span, size)), first_unset);
    }
    Ok(None)
}

pub(super) fn start(step: &mut Step, _: &Invocation) -> Outcome {
    step.operate(|operation, world| operation.start(world));
    step.record_transfer();
    step.status()
}

pub(super) fn finish(step: &mut Step, _: &Invocation) -> Outcome {
    step.operate(|operation, world| operation.finish(world));
    let statement = step.statement().clone();
    let (kind, catches) = (statement.operation.statement, statement.operation.catches);
    if let Some((span, size)) = statement.internal.filter(|_| kind == Statement::Write) {
        match step.is_exact() {
            true => step.put_bytes(span, statement.operation.internal_part())?,
            false => step.make_arbitrary(span, size, None, "")?,
        }
    }
    if step.is_exact() || catches.bits() == 0 {
        return step.status();
    }
    let may_end = kind == Statement::Read || statement.internal.is_some();
    let has_record_end = statement.internal.is_some() || statement.operation.text("advance").is_some();
    let low = if may_end && has_record_end && catches.end_of_record {
        -2
    } else {
        -i64::from(may_end && catches.end)
    };
    let high = if catches.error { i32::MAX.into() } else { 0 };
    let name = format!("the status of {}", format!("{kind:?}").to_uppercase());
    let status = step.arbitrary_between(low, high, &name)?;
    if let Some((read, event)) = step.recorded_read() {
        read.status = Some(event);
    }
    Ok(Some((status, INT)))
}

pub(super) fn ask_number(step: &mut Step, call: &Invocation) -> Outcome {
    let code = step.pin_value(call.arguments[0])? as usize;
    let (low, high) = match (SPECIFIERS[code], step.statement().operation.answer(code)) {
        (_, Some(&Answer::Number(number))) if i32::try_from(number).is_ok() => {
            return Ok(Some((int(number), INT)));
        }
        (keyword, _) if step.is_exact() => {
            return step.unsupported(Unmodelled::Specifier(keyword.into()));
        }
        ("exist" | "opened" | "named", _) => (0, 1),
        ("newunit", _) => (i32::MIN, -10),
        ("number", _) => (i32::MIN, i32::MAX),
        ("size", _) if step.statement().operation.statement == Statement::Read => (0, i32::MAX),
        _ => (-1, i32::MAX),
    };
    Ok(Some((step.arbitrary_between(low.into(), high.into(), &format!("{}=", SPECIFIERS[code]))?, INT)))
}

pub(super) fn ask_text(step: &mut Step, call: &Invocation) -> Outcome {
    let [code, pointer, size] = *call.arguments else { unreachable!("it has three parameters") };
    let (code, span) = (step.pin_value(code)? as usize, step.access(pointer, 0, size, true)?);
    match (step.statement().operation.answer(code).cloned(), size) {
        (Some(Answer::Text(mut text)), Value::Bits(size)) => {
            text.resize(size as usize, b' ');
            step.put_bytes(span, &text)?;
        }
        (None, _) if step.is_exact() => {}
        _ => step.make_arbitrary(span, size, None, &format!("{}=", SPECIFIERS[code]))?,
    }
    Ok(None)
}

impl Step<'_, '_> {
    pub(super) fn statement(&self) -> &OpenStatement {
        self.state.io.last().expect("the front end begins each statement")
    }

    pub(super) fn statement_mut(&mut self) -> &mut OpenStatement {
        Rc::make_mut(self.state.io.last_mut().expect("the front end begins each statement"))
    }

    /// Looking at such a format uses no input.
    fn is_literal_format(&self, code: usize, pointer: Value) -> bool {
        let Value::Pointer { object, .. } = pointer else { return false };
        let is_constant = matches!(self.machine.fixed_kind(object), Some(ObjectKind::Global(id)) if self.machine.program[id].constant);
        is_constant && SPECIFIERS[code] == "fmt" && self.is_concrete()
    }

    /// Notes a READ that a test can repeat by giving it a line, and a WRITE that no test can.
    fn record_transfer(&mut self) {
        let operation = &self.statement().operation;
        let (unit, is_listed) = (operation.number("unit"), operation.number("fmt").is_some());
        let is_line = operation.statement == Statement::Read
            && unit == Some(5)
            && (is_listed || operation.text("fmt").is_some_and(|format| format.eq_ignore_ascii_case(b"(a)")))
            && ["advance", "decimal", "pad"].iter().all(|keyword| operation.text(keyword).is_none());
        let is_unformatted = !is_listed && operation.text("fmt").is_none();
        let is_misuse = operation.statement == Statement::Write
            && unit.is_some_and(|unit| unit == 5 || unit < 0 || is_unformatted && matches!(unit, 0 | 6));
        let Source::Fed(_, witness) = &mut self.machine.source else { return };
        witness.misuses_unit |= is_misuse;
        if is_line {
            witness.reads.push(Read { is_listed, ..Read::default() });
            self.statement_mut().is_recorded = true;
        }
    }

    /// The record of this statement, and the place of the last event.
    pub(super) fn recorded_read(&mut self) -> Option<(&mut Read, usize)> {
        let (true, Source::Fed(_, witness)) = (self.statement().is_recorded, &mut self.machine.source) else {
            return None;
        };
        witness.reads.last_mut().zip(witness.events.len().checked_sub(1))
    }

    /// Whether the statement is really carried out.
    pub(super) fn is_exact(&self) -> bool {
        self.is_real() || self.statement().internal.is_some() && !self.statement().is_vague
    }

    pub(super) fn operate<T: Default>(&mut self, action: impl FnOnce(&mut Operation, &mut World) -> T) -> T {
        if !self.is_exact() {
            return T::default();
        }
        let mut statement = self.state.io.pop().expect("the front end begins each statement");
        let operation = &mut Rc::make_mut(&mut statement).operation;
        let result = match self.host() {
            Some(host) => {
                let mut units = host.fortran.units.take().unwrap_or_default();
                let result = action(operation, &mut World { units: &mut units, console: host });
                host.fortran.units = Some(units);
                result
            }
            None => action(operation, &mut World { units: &mut Units::default(), console: &mut NoConsole }),
        };
        self.state.io.push(statement);
        result
    }

    /// The status so far, unless a failure ends the program.
    pub(super) fn status(&mut self) -> Outcome {
        let statement = self.statement();
        if statement.first_unset.is_some_and(|first| first < statement.operation.internal_part().len()) {
            return self.unsupported(Unmodelled::UnsetRecord);
        }
        let Some(failure) = statement.operation.failure.clone() else { return Ok(Some((int(0), INT))) };
        if failure.status == Failure::UNSUPPORTED {
            return self.unsupported(Unmodelled::Io(failure.message));
        } else if statement.operation.catches.covers(&failure) {
            return Ok(Some((int(failure.status.into()), INT)));
        }
        let place = self.machine.program.place(self.blame().1);
        let message = format!("{place}: Fortran runtime error: {}\n", failure.message);
        self.host().map(|host| host.output(true, message.as_bytes()));
        end(finished(Some(Value::Bits(RUNTIME_ERROR))))
    }

    /// What comes from a file is an input. What comes from an internal file is only a guess, and a replay
    /// computes the truth.
    pub(super) fn is_guessing(&mut self) -> bool {
        let is_internal = self.statement().internal.is_some();
        if !is_internal {
            self.assume_that(Assumption::FortranIo);
        }
        is_internal
    }

    fn arbitrary_between(&mut self, low: i64, high: i64, name: &str) -> Flow<Value> {
        if !self.is_guessing() {
            return self.next_between(int(low), int(high), 32, |_| (EventSource::Other, name.into()));
        }
        self.refuse_concrete_guess()?;
        let value = Value::Term(self.terms().variable(Sort::Bits(32)));
        self.assume_between(value, int(low), int(high), 32).map(|()| value)
    }

    fn refuse_concrete_guess(&mut self) -> Flow {
        if self.is_concrete() { self.unsupported(Unmodelled::HugeInternalFile) } else { Ok(()) }
    }

    pub(super) fn make_arbitrary(
        &mut self,
        span: Span,
        size: Value,
        ty: Option<symeval_ir::TypeId>,
        name: &str,
    ) -> Flow {
        let input = if self.is_guessing() {
            self.refuse_concrete_guess()?;
            self.input(InputOrigin::Event(1 << 62 | self.machine.inputs.table.len() as u64, ty), ty)
        } else {
            self.next_object(ty, Given::Contents, |_| (EventSource::Other, name.into()))?
        };
        self.overwrite(span, Base::Input(input).into(), Value::Bits(0), size)
    }

    pub(super) fn put_bytes(&mut self, span: Span, bytes: &[u8]) -> Flow {
        self.edit_content(span.object, |step, content| {
            bytes.iter().zip(0..).try_for_each(|(&byte, index)| {
                let offset = step.add_offset(span.offset, index);
                step.write(content, offset, 1, Value::Bits(byte.into()).into())
            })
        })
    }

    /// Each byte, or `None` for one that is unset. Nothing at all if any is symbolic.
    pub(super) fn concrete_bytes(&mut self, pointer: Value, size: u64) -> Flow<Option<Vec<Option<u8>>>> {
        let span = self.access(pointer, 0, Value::Bits(size), false)?;
        let (content, mut bytes) = (self.content(span.object)?, Vec::new());
        if !self.is_real() && size > 1 << 20 {
            return Ok(None);
        }
        for index in 0..size {
            let offset = self.add_offset(span.offset, index);
            let datum = self.read(&content, offset, 1, false)?;
            bytes.push(match (datum.value, datum.unset.map(|unset| self.machine.terms.value(unset))) {
                (Value::Bits(byte), None | Some(Value::Bits(0))) => Some(byte as u8),
                (_, Some(Value::Bits(1..))) => None,
                _ => return Ok(None),
            });
        }
        Ok(Some(bytes))
    }
}
