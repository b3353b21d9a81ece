//! Routines with no body: the intrinsics under our library models, harness conventions, and the unknown.

pub(crate) mod behind;
pub(crate) mod call;
pub(crate) mod contract;
pub(crate) mod decimal;
pub(crate) mod errno;
pub(crate) mod formula;
pub(crate) mod fortran;
pub(crate) mod harness;
pub(crate) mod heap;
pub(crate) mod host;
pub(crate) mod math;
pub(crate) mod math_ranges;
pub(crate) mod mishaps;
pub(crate) mod opaque;
pub(crate) mod streams;
pub(crate) mod surroundings;
pub(crate) mod terminator;
pub(crate) mod volatile;

use symeval_ir::{Call, Intrinsic};
use symeval_term::{Sort, Term};

use crate::assumption::Assumption;
use crate::input::feed::Hint;
use crate::input::origin::Callee;
use crate::input::table::Source;
use crate::input::witness::EventSource;
use crate::machine::Step;
use crate::memory::Base;
use crate::outcome::Flow;
use crate::value::{Value, Values, signed};
use call::{INT, Invocation, LONG, Outcome};

#[deny(clippy::wildcard_enum_match_arm)]
fn run(intrinsic: Intrinsic, step: &mut Step, call: &Invocation) -> Outcome {
    match intrinsic {
        Intrinsic::IsReal => flag(step.is_real()),
        Intrinsic::IsSymbolic => flag(!matches!(call.arguments[0], Value::Bits(_))),
        Intrinsic::Guess => guess(step, call),
        Intrinsic::GuessBytes => guess_bytes(step, call),
        Intrinsic::Input => named_input(step, call),
        Intrinsic::InputIf => mishaps::input_if(step, call),
        Intrinsic::InputBytes => {
            let name = step.peek_text(call.arguments[2]);
            step.fill_with_input(call.arguments[0], call.arguments[1], |_, _| (EventSource::Other, name))
        }
        Intrinsic::Mishap => mishaps::mishap(step, call),
        Intrinsic::IsHeeded => flag(step.is_heeded()),
        Intrinsic::SetErrno => errno::set(step, call),
        Intrinsic::DisturbErrno => errno::disturb(step, call),
        Intrinsic::Assumption => {
            let text = step.peek_text(call.arguments[0]);
            step.assume_that(Assumption::Stated(text));
            Ok(None)
        }
        Intrinsic::Allocate => heap::allocate(step, call),
        Intrinsic::Free => heap::free(step, call),
        Intrinsic::HeapSize => heap::heap_size(step, call),
        Intrinsic::Open => streams::open(step, call),
        Intrinsic::OpenError => surroundings::open_error(step),
        Intrinsic::Close => streams::close(step, call),
        Intrinsic::Read => streams::read(step, call),
        Intrinsic::Size => streams::size(step, call),
        Intrinsic::Write => streams::write(step, call),
        Intrinsic::FormatFloat => decimal::format_float(step, call),
        Intrinsic::ParseFloat => decimal::parse_float(step, call),
        Intrinsic::Clock => surroundings::clock(step, call),
        Intrinsic::GetEnv => surroundings::environment_variable(step, call),
        Intrinsic::Volatile => volatile::read(step, call),
        Intrinsic::VolatileCopy => volatile::copy(step, call),
        Intrinsic::Fortran(which) => fortran::run(which, step, call),
        Intrinsic::Math(function, kind) => math::apply(step, call, function, kind),
        Intrinsic::Harness(which) => harness::run(which, step, call),
    }
}

fn flag(holds: bool) -> Outcome {
    Ok(Some((Value::Bits(holds.into()), INT)))
}

/// Any value in a range. It is not an input, so a fault that needs a wrong guess does not replay.
fn guess(step: &mut Step, call: &Invocation) -> Outcome {
    let value = if step.is_concrete() {
        call.arguments[0]
    } else {
        Value::Term(step.terms().variable(Sort::Bits(32)))
    };
    step.assume_between(value, call.arguments[0], call.arguments[1], 32)?;
    Ok(Some((value, INT)))
}

/// Like [`guess`]. A concrete run leaves the bytes as they are.
fn guess_bytes(step: &mut Step, call: &Invocation) -> Outcome {
    if !step.is_concrete() {
        let bytes = step.terms().array(8);
        step.fill(call.arguments[0], Base::Unknown(bytes, None), call.arguments[1])?;
    }
    Ok(None)
}

fn named_input(step: &mut Step, call: &Invocation) -> Outcome {
    let [name, low, high] = *call.arguments else { unreachable!("it has three parameters") };
    let value = step.next_between(low, high, 64, |step| (EventSource::Other, step.peek_text(name)))?;
    Ok(Some((value, LONG)))
}

impl Step<'_, '_> {
    pub(crate) fn call_without_body(&mut self, callee: Callee, call: &Call) -> Outcome {
        if let Source::Fed(_, witness) = &mut self.machine.source {
            *witness.calls.entry(callee).or_default() += 1;
        }
        let Callee::Function(function) = callee else { return self.call_opaque(callee, call) };
        let Some(intrinsic) = self.machine.program[function].intrinsic else {
            return self.call_opaque(callee, call);
        };
        let parameters = intrinsic.signature().parameters;
        if call.arguments.len() < parameters.len() {
            return self.mismatch(function);
        }
        let mut arguments = Vec::with_capacity(parameters.len());
        for (&(operand, ty), &(wanted, _)) in call.arguments.iter().zip(parameters) {
            let value = self.get(operand);
            let Some(value) = self.coerce(value, ty, wanted, Some(false))? else {
                return self.mismatch(function);
            };
            arguments.push(value);
        }
        run(intrinsic, self, &Invocation { function, call, arguments: &arguments })
    }

    /// The next input, as a signed integer within inclusive bounds.
    pub(crate) fn next_between(
        &mut self,
        low: Value,
        high: Value,
        width: u32,
        event: impl FnOnce(&mut Self) -> (EventSource, String),
    ) -> Flow<Value> {
        let hint = match (low, high) {
            (Value::Bits(low), Value::Bits(high)) => {
                let [low, high] = [low, high].map(|bound| signed(bound, width));
                Hint::Range { width, low, high }
            }
            _ => Hint::Integer { width, signed: true },
        };
        let value = self.next_value(hint, Term::TRUE, event)?;
        self.assume_between(value, low, high, width)?;
        Ok(value)
    }

    /// The concrete start of a string, read with no checks. It serves as a name or a path.
    pub(crate) fn peek_string(&mut self, pointer: Value) -> Vec<u8> {
        const LONGEST: u64 = 4096;
        let Value::Pointer { object, offset } = pointer else { return Vec::new() };
        let Ok(Some(object)) = self.object(object) else { return Vec::new() };
        let end = if let Some(Value::Bits(size)) = object.size { size } else { u64::MAX };
        let offsets = offset..end.min(offset.saturating_add(LONGEST));
        let bytes = offsets.map_while(|offset| {
            match self.read(&object.content, Value::Bits(offset), 1, false).ok()?.value {
                Value::Bits(byte) if byte != 0 => Some(byte as u8),
                _ => None,
            }
        });
        bytes.collect()
    }

    pub(crate) fn peek_text(&mut self, pointer: Value) -> String {
        String::from_utf8_lossy(&self.peek_string(pointer)).into_owned()
    }

    pub(crate) fn assume_between(&mut self, value: Value, low: Value, high: Value, width: u32) -> Flow {
        let terms = self.terms();
        let [value, low, high] = [value, low, high].map(|value| terms.word(value, width));
        let bounds =
            [(low, value), (value, high)].map(|(a, b)| terms.compare(symeval_term::Relation::SLe, a, b));
        bounds.into_iter().try_for_each(|bound| self.assume(bound))
    }
}
