//! What the Fortran front end needs at run time.

pub(crate) mod items;
pub(crate) mod statements;
pub(crate) mod surroundings;

use std::time::Instant;

use symeval_fortran_io::Console;
use symeval_ir::FortranCall;
use symeval_term::{BitOp, Relation};

use super::call::{INT, Invocation, LONG, Outcome};
use crate::input::witness::EventSource;
use crate::machine::Step;
use crate::memory::ObjectKind;
use crate::value::{Value, Values};

#[deny(clippy::wildcard_enum_match_arm)]
pub(super) fn run(which: FortranCall, step: &mut Step, call: &Invocation) -> Outcome {
    match which {
        FortranCall::IoBegin => statements::begin(step, call),
        FortranCall::IoNumber => statements::number(step, call),
        FortranCall::IoText => statements::text(step, call),
        FortranCall::IoStart => statements::start(step, call),
        FortranCall::IoItem => items::item(step, call),
        FortranCall::IoFinish => statements::finish(step, call),
        FortranCall::IoAskNumber => statements::ask_number(step, call),
        FortranCall::IoAskText => statements::ask_text(step, call),
        FortranCall::IoEnd => statements::end_statement(step, call),
        FortranCall::Dimension => dimension(step, call),
        FortranCall::Overlap => overlap(step, call),
        FortranCall::Stop => stop(step, call),
        FortranCall::Random => random(step, call),
        FortranCall::Seed => {
            if let (Some(host), Value::Bits(seed)) = (step.host(), call.arguments[0]) {
                host.fortran.random = seed;
            }
            Ok(None)
        }
        FortranCall::Date => surroundings::date(step, call),
        FortranCall::Argument => surroundings::argument(step, call),
        FortranCall::Clock => clock(step, call),
    }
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
