//! Standard input and files. Under an analysis each is an input of any length, and output is discarded.

use symeval_term::{Relation, Term};

use super::call::{INT, Invocation, LONG, Outcome};
use super::host::Host;
use crate::assumption::Assumption;
use crate::cause::Unmodelled;
use crate::input::feed::Hint;
use crate::input::origin::{InputId, InputOrigin, Question};
use crate::input::table::Source;
use crate::input::witness::{EventSource, Given};
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{Value, Values, mask};

/// The handle of a file under an analysis is its input's number plus this.
const FIRST_FILE: u64 = 3;
/// A flag for a stream that is open already.
const CANNOT_FAIL: u64 = 128;
const END: u64 = u32::MAX as u64;

pub(super) fn open(step: &mut Step, call: &Invocation) -> Outcome {
    let (path, flags) = (call.arguments[0], step.pin_value(call.arguments[1])?);
    if step.is_real() {
        let path = step.peek_string(path);
        let handle = step.host().and_then(|host| host.open(&path, flags));
        return Ok(Some((Value::Bits(handle.unwrap_or(END)), INT)));
    }
    let may_fail = step.terms().boolean(flags & CANNOT_FAIL == 0);
    if may_fail == Term::TRUE {
        step.assume_that(Assumption::Files);
    }
    let fails = step.flag_if(may_fail, |step| {
        (EventSource::Mishap, format!("opening {:?} fails", step.peek_text(path)))
    })?;
    let file = step.next_object(None, Given::Contents, |step| (EventSource::File, step.peek_text(path)))?;
    let handle =
        step.terms().choose(fails, Value::Bits(END), Value::Bits(FIRST_FILE + u64::from(file.0)), 32);
    Ok(Some((handle, INT)))
}

pub(super) fn close(step: &mut Step, call: &Invocation) -> Outcome {
    if let (Some(host), Value::Bits(handle)) = (step.host(), call.arguments[0]) {
        host.close(handle);
    }
    Ok(None)
}

/// The third argument is where reading stops, or negative for the length of the stream.
pub(super) fn read(step: &mut Step, call: &Invocation) -> Outcome {
    let (handle, position) = (step.pin_value(call.arguments[0])?, call.arguments[1]);
    if let (Some(host), Value::Bits(position)) = (step.host(), position) {
        return Ok(Some((Value::Bits(host.read(handle, position).map_or(END, u64::from)), INT)));
    }
    let mut result = Value::Bits(END);
    if let Some((stream, length)) = step.stream(handle)? {
        let terms = step.terms();
        let (index, length) = (terms.word(position, 64), terms.word(length, 64));
        let (stop, zero) = (terms.word(call.arguments[2], 64), terms.bits(64, 0));
        let is_usual = terms.compare(Relation::SLt, stop, zero);
        let stop = terms.ite(is_usual, length, stop);
        let inside = terms.compare(Relation::ULt, index, stop);
        if inside != Term::FALSE {
            let byte = step.read_input(stream, position, 1, false)?;
            let terms = step.terms();
            let byte = terms.word(byte, 8);
            let byte = terms.resize(byte, 32, false);
            result = terms.choose(inside, terms.value(byte), result, 32);
        }
    }
    Ok(Some((result, INT)))
}

pub(super) fn size(step: &mut Step, call: &Invocation) -> Outcome {
    let handle = step.pin_value(call.arguments[0])?;
    let length = match step.host() {
        Some(host) => Value::Bits(host.size(handle).unwrap_or(mask(64))),
        None => step.stream(handle)?.map_or(Value::Bits(0), |(_, length)| length),
    };
    Ok(Some((length, LONG)))
}

/// Unset bytes, such as a struct's padding, may be written, and come out as zeros.
pub fn write(step: &mut Step, call: &Invocation) -> Outcome {
    let [handle, position, pointer, bytes] = *call.arguments else { unreachable!("it has four parameters") };
    if step.is_empty(bytes)? {
        return Ok(None);
    }
    let span = step.access(pointer, 0, bytes, false)?;
    if step.is_real() {
        let content = step.content(span.object)?;
        let mut text = Vec::new();
        for index in 0..step.pin_value(bytes)? {
            let offset = step.add_offset(span.offset, index);
            let byte = step.read(&content, offset, 1, false)?.value;
            text.push(step.pin_value(byte)? as u8);
        }
        let (handle, position) = (step.pin_value(handle)?, step.pin_value(position)?);
        if let Some(Err(error)) = step.host().map(|host| host.write(handle, position, &text)) {
            return step.unsupported(Unmodelled::FailedOutput(error.to_string()));
        }
    }
    Ok(None)
}

impl Step<'_, '_> {
    pub(crate) fn host(&mut self) -> Option<&mut Host> {
        if let Source::Host(host) = &mut self.machine.source { Some(host) } else { None }
    }

    /// The input behind a handle, and its length.
    fn stream(&mut self, handle: u64) -> Flow<Option<(InputId, Value)>> {
        let known = self.machine.inputs.table.len() as u64;
        let stream = match handle {
            0 => self.input(InputOrigin::Stdin, None),
            _ if (FIRST_FILE..FIRST_FILE + known).contains(&handle) => InputId((handle - FIRST_FILE) as u32),
            _ => return Ok(None),
        };
        if let Some(length) = self.recorded(stream).and_then(|stream| stream.size) {
            return Ok(Some((stream, Value::Bits(length))));
        }
        self.assume_that(Assumption::Streams);
        let length =
            self.ask(Question::Length(stream), Hint::Range { width: 64, low: 0, high: i32::MAX.into() })?;
        if let (Some(recorded), Value::Bits(length)) = (self.recorded(stream), length) {
            recorded.size = Some(length);
        }
        Ok(Some((stream, length)))
    }
}
