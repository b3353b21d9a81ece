//! What the Fortran front end needs at run time.

mod items;
mod statements;
mod surroundings;

use std::io;
use std::time::{Duration, Instant};

use symeval_fortran_io::{Console, Units};
use symeval_term::{BitOp, Relation};

pub(crate) use statements::OpenStatement;

use super::{INT, Invocation, LONG, Outcome, POINTER, Primitive};
use crate::memory::ObjectKind;
use crate::step::Step;
use crate::value::{Value, Values};
use crate::{EventSource, Host};

/// What a program that is really run keeps between statements.
#[derive(Default)]
pub(crate) struct Runtime {
    units: Option<Units>,
    random: u64,
    started: Option<Instant>,
    /// Since 1970, when the first part of the date was last asked for.
    date: Duration,
}

pub(super) fn primitive(name: &str) -> Option<Primitive> {
    Some(match name.strip_prefix("__fortran_")? {
        "io_begin" => super::primitive(&[INT, INT], statements::begin),
        "io_number" => super::primitive(&[INT, LONG], statements::number),
        "io_text" => super::primitive(&[INT, POINTER, LONG], statements::text).touching_memory(),
        "io_start" => super::primitive(&[], statements::start),
        "io_item" => super::primitive(&[INT, POINTER, LONG, LONG, POINTER], items::item).touching_memory(),
        "io_finish" => super::primitive(&[], statements::finish),
        "io_ask_number" => super::primitive(&[INT], statements::ask_number),
        "io_ask_text" => super::primitive(&[INT, POINTER, LONG], statements::ask_text).touching_memory(),
        "io_end" => super::primitive(&[], statements::end_statement),
        "dimension" => super::primitive(&[POINTER, LONG, LONG], dimension),
        "overlap" => super::primitive(&[POINTER, LONG, POINTER, LONG], overlap),
        "stop" => super::primitive(&[POINTER, LONG], stop),
        "random" => super::primitive(&[LONG], random),
        "seed" => super::primitive(&[LONG], |step, call| {
            if let (Some(host), Value::Bits(seed)) = (step.host(), call.arguments[0]) {
                host.fortran.random = seed;
            }
            Ok(None)
        }),
        "date" => super::primitive(&[INT, INT, INT], surroundings::date),
        "argument" => super::primitive(&[INT, INT], surroundings::argument),
        "clock" => super::primitive(&[LONG], clock),
        _ => return None,
    })
}

/// Records a dummy array's next dimension, so that a witness can name its elements.
fn dimension(step: &mut Step, call: &Invocation) -> Outcome {
    if let [Value::Pointer { object, .. }, Value::Bits(lower), Value::Bits(extent)] = *call.arguments
        && let Some(ObjectKind::Input(input)) = step.machine.fixed_kind(object)
        && let Some(recorded) = step.recorded(input)
    {
        recorded.dimensions.push((lower as i64, extent as i64));
    } else if let [Value::Pointer { object, .. }, lower, extent] = *call.arguments
        && let Some(ObjectKind::Input(input)) = step.machine.fixed_kind(object)
    {
        // Each start of the routine states them again, so a state counts those that it has seen.
        let bounds = (step.terms().word(lower, 64), step.terms().word(extent, 64));
        let (last, count) = &mut step.state.dimensions_seen;
        *count = if last.replace(input) == Some(input) { *count + 1 } else { 1 };
        let count = *count as usize;
        let dimensions = &mut step.input_mut(input).dimensions;
        dimensions.extend((dimensions.len() < count).then_some(bounds));
    }
    Ok(None)
}

/// Whether two ranges share a byte.
fn overlap(step: &mut Step, call: &Invocation) -> Outcome {
    let [first, first_size, second, second_size] = *call.arguments else {
        unreachable!("it has four parameters")
    };
    let terms = step.terms();
    let ((first_object, first), (second_object, second)) = (terms.parts(first), terms.parts(second));
    let mut shares = terms.eq(first_object, second_object);
    for (start, size, other) in [(first, first_size, second), (second, second_size, first)] {
        let size = terms.word(size, 64);
        let end = terms.binary(BitOp::Add, start, size);
        for before in [start, other] {
            let holds = terms.compare(Relation::SLt, before, end);
            shares = terms.and(shares, holds);
        }
    }
    Ok(Some((terms.choose(shares, Value::Bits(1), Value::Bits(0), 32), INT)))
}

/// Prints STOP's text, or its number if there is no text.
fn stop(step: &mut Step, call: &Invocation) -> Outcome {
    if let (true, Value::Bits(number)) = (step.is_real(), call.arguments[1]) {
        let code = match call.arguments[0] {
            Value::Bits(_) => (number as i64).to_string().into(),
            text => step
                .concrete_bytes(text, number)?
                .unwrap_or_default()
                .into_iter()
                .flatten()
                .collect::<Vec<u8>>(),
        };
        step.host().map(|host| host.output(true, &[b"STOP ", &code[..], b"\n"].concat()));
    }
    Ok(None)
}

/// The argument is a mask. A real run has the same sequence each time (SplitMix64).
fn random(step: &mut Step, call: &Invocation) -> Outcome {
    let (Some(host), Value::Bits(mask)) = (step.host(), call.arguments[0]) else {
        return drawn(step, call, "the bits of a random number");
    };
    host.fortran.random = host.fortran.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mix = |bits: u64, (shift, factor): (u32, u64)| (bits ^ bits >> shift).wrapping_mul(factor);
    let bits = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)]
        .into_iter()
        .fold(host.fortran.random, mix);
    Ok(Some((Value::Bits(bits & mask), LONG)))
}

fn clock(step: &mut Step, call: &Invocation) -> Outcome {
    let (Some(host), Value::Bits(mask)) = (step.host(), call.arguments[0]) else {
        return drawn(step, call, "the clock, in milliseconds");
    };
    Ok(Some((
        Value::Bits(
            host.fortran.started.get_or_insert_with(Instant::now).elapsed().as_millis() as u64 & mask,
        ),
        LONG,
    )))
}

fn drawn(step: &mut Step, call: &Invocation, name: &str) -> Outcome {
    let value =
        step.next_between(Value::Bits(0), call.arguments[0], 64, |_| (EventSource::Other, name.into()))?;
    Ok(Some((value, LONG)))
}

impl Console for Host {
    fn input_byte(&mut self, position: u64) -> Option<u8> {
        self.read(0, position)
    }

    fn output(&mut self, is_error: bool, bytes: &[u8]) -> io::Result<()> {
        self.write(1 + u64::from(is_error), 0, bytes)
    }
}
