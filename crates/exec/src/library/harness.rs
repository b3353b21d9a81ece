//! The calls by which SV-COMP, CBMC and KLEE harnesses ask for inputs.

use symeval_ir::{HarnessCall, NarrowType, Scalar};
use symeval_term::{BitOp, Term};

use super::call::{INT, Invocation, Outcome};
use crate::input::feed::Hint;
use crate::input::origin::Callee;
use crate::input::witness::{EventSource, Given};
use crate::machine::Step;
use crate::memory::Base;
use crate::outcome::{end, finished};
use crate::value::{Span, Value, Values};

#[deny(clippy::wildcard_enum_match_arm)]
pub(super) fn run(which: HarnessCall, step: &mut Step, call: &Invocation) -> Outcome {
    match which {
        HarnessCall::Nondet(narrow) => nondet(step, call, narrow),
        HarnessCall::NondetMemory => fill(step, call, |step, span| {
            let kind = step.object(span.object).ok().flatten().map(|object| object.kind);
            kind.map_or_else(String::new, |kind| step.describe(kind).bare())
        }),
        HarnessCall::MakeSymbolic => fill(step, call, |step, _| step.peek_text(call.arguments[2])),
        HarnessCall::Range => range(step, call),
        HarnessCall::Int => {
            let event = |step: &mut Step| {
                (EventSource::Result(Callee::Function(call.function)), step.peek_text(call.arguments[0]))
            };
            Ok(Some((step.next_value(Hint::Integer { width: 32, signed: true }, Term::TRUE, event)?, INT)))
        }
        HarnessCall::SilentExit => end(finished(Some(call.arguments[0]))),
    }
}

fn nondet(step: &mut Step, call: &Invocation, narrow: Option<NarrowType>) -> Outcome {
    let program = step.machine.program;
    if call.call.result.is_some_and(|ty| program[ty].size > 0 && program[ty].scalar().is_none()) {
        return step.call_opaque(Callee::Function(call.function), call.call);
    }
    let hint = match (narrow, call.call.result.and_then(|ty| program[ty].scalar())) {
        (Some(NarrowType { bits, signed }), Some(Scalar::Int(width))) if width > bits => {
            let low = if signed { -(1 << (bits - 1)) } else { 0 };
            Some(Hint::Range { width: width.into(), low, high: low + (1 << bits) - 1 })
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

/// Makes an input of as many bytes as the second argument says, where the first points.
fn fill(step: &mut Step, call: &Invocation, name: impl FnOnce(&mut Step, Span) -> String) -> Outcome {
    let source = EventSource::Written(Callee::Function(call.function), 0);
    step.fill_with_input(call.arguments[0], call.arguments[1], |step, span| (source, name(step, span)))
}

impl Step<'_, '_> {
    pub(super) fn fill_with_input(
        &mut self,
        pointer: Value,
        bytes: Value,
        event: impl FnOnce(&mut Self, Span) -> (EventSource, String),
    ) -> Outcome {
        let span = self.access(pointer, 0, bytes, true)?;
        let ty = self.type_of(span.object)?.filter(|_| span.offset == Value::Bits(0));
        let input = self.next_object(ty, Given::Contents, |step| event(step, span))?;
        if let (Some(recorded), Value::Bits(bytes)) = (self.recorded(input), bytes) {
            recorded.size = Some(bytes);
        }
        self.overwrite(span, Base::Input(input).into(), Value::Bits(0), bytes)?;
        Ok(None)
    }
}
