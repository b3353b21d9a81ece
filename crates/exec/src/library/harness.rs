//! The calls by which SV-COMP, CBMC and KLEE harnesses ask for inputs.

use symeval_ir::Scalar;
use symeval_term::{BitOp, Term};

use super::{Callee, INT, Invocation, LONG, Outcome, POINTER, Primitive};
use crate::memory::Base;
use crate::outcome::end;
use crate::step::{Step, finished};
use crate::value::{Value, Values};
use crate::{EventSource, Given, Hint};

pub(super) fn primitive(name: &str) -> Option<Primitive> {
    Some(match name {
        "klee_make_symbolic" => super::primitive(&[POINTER, LONG, POINTER], make_symbolic).touching_memory(),
        "klee_range" => super::primitive(&[INT, INT, POINTER], range),
        "klee_int" => super::primitive(&[POINTER], |step, call| {
            let event = |step: &mut Step| {
                (EventSource::Result(Callee::Function(call.function)), step.peek_text(call.arguments[0]))
            };
            Ok(Some((step.next_value(Hint::Integer { width: 32, signed: true }, Term::TRUE, event)?, INT)))
        }),
        "klee_silent_exit" => super::primitive(&[INT], |_, call| end(finished(Some(call.arguments[0])))),
        _ if name.starts_with("__VERIFIER_nondet_") || name.starts_with("nondet_") => {
            super::primitive(&[], nondet)
        }
        _ => return None,
    })
}

/// Any value of the type in the routine's name, which old harnesses often declare as plain `int`.
fn nondet(step: &mut Step, call: &Invocation) -> Outcome {
    let program = step.machine.program;
    if call.call.result.is_some_and(|ty| program[ty].size > 0 && program[ty].scalar().is_none()) {
        return step.call_opaque(Callee::Function(call.function), call.call);
    }
    let bounds = match program[call.function].name.strip_prefix("__VERIFIER_nondet_") {
        Some("bool" | "_Bool") => Some((1, 0, 1)),
        Some("char") => Some((8, -128, 127)),
        Some("uchar") => Some((8, 0, 255)),
        Some("short") => Some((16, -32768, 32767)),
        Some("ushort") => Some((16, 0, 65535)),
        _ => None,
    };
    let hint = match (bounds, call.call.result.and_then(|ty| program[ty].scalar())) {
        (Some((needed, low, high)), Some(Scalar::Int(width))) if width > needed => {
            Some(Hint::Range { width: width.into(), low, high })
        }
        _ => None,
    };
    step.any_result(Callee::Function(call.function), call.call, hint)
}

/// The upper bound is exclusive.
fn range(step: &mut Step, call: &Invocation) -> Outcome {
    let [low, end, name] = *call.arguments else { unreachable!("it has three parameters") };
    let terms = step.terms();
    let (end, one) = (terms.word(end, 32), terms.bits(32, 1));
    let high = terms.binary(BitOp::Sub, end, one);
    let high = terms.value(high);
    let value = step.next_between(low, high, 32, |step| {
        (EventSource::Result(Callee::Function(call.function)), step.peek_text(name))
    })?;
    Ok(Some((value, INT)))
}

fn make_symbolic(step: &mut Step, call: &Invocation) -> Outcome {
    let [pointer, bytes, name] = *call.arguments else { unreachable!("it has three parameters") };
    let span = step.access(pointer, 0, bytes, true)?;
    let ty = step.type_of(span.object)?.filter(|_| span.offset == Value::Bits(0));
    let input = step.next_object(ty, Given::Contents, |step| {
        (EventSource::Written(Callee::Function(call.function), 0), step.peek_text(name))
    })?;
    if let (Some(recorded), Value::Bits(bytes)) = (step.recorded(input), bytes) {
        recorded.size = Some(bytes);
    }
    step.overwrite(span, Base::Input(input).into(), Value::Bits(0), bytes)?;
    Ok(None)
}
