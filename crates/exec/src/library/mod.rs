//! Routines with no body: the primitives under our library models, harness conventions, and the unknown.

mod decimal;
mod fortran;
mod harness;
mod heap;
mod host;
mod math;
mod math_ranges;
mod opaque;
mod streams;
mod surroundings;

use symeval_ir::{Call, CheckKind, CheckKinds, FunctionId, Scalar};
use symeval_term::{Sort, Term};

pub(crate) use fortran::OpenStatement;
pub use host::Host;
pub use math::math_function;
pub use opaque::opaque_assumption;

use crate::input::Source;
use crate::outcome::Flow;
use crate::step::Step;
use crate::value::{Value, Values};
use crate::{EventSource, Hint, InputId};

/// A routine with no body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Callee {
    Function(FunctionId),
    /// An input pointer.
    Input(InputId),
}

/// A call's result and its type, unless it has none.
pub(crate) type Outcome = Flow<Option<(Value, Scalar)>>;

/// What a primitive is called with.
pub(crate) struct Invocation<'a> {
    pub function: FunctionId,
    pub call: &'a Call,
    /// Of the types that the primitive lists.
    pub arguments: &'a [Value],
}

#[derive(Clone, Copy)]
pub(crate) struct Primitive {
    pub parameters: &'static [Scalar],
    /// Whether it reads or writes through its arguments.
    pub touches_memory: bool,
    pub run: fn(&mut Step, &Invocation) -> Outcome,
}

pub(crate) const INT: Scalar = Scalar::Int(32);
/// A `size_t` argument is widened to this as well.
pub(crate) const LONG: Scalar = Scalar::Int(64);
pub(crate) const POINTER: Scalar = Scalar::Pointer;

pub(crate) const fn primitive(
    parameters: &'static [Scalar],
    run: fn(&mut Step, &Invocation) -> Outcome,
) -> Primitive {
    Primitive { parameters, touches_memory: false, run }
}

impl Primitive {
    pub const fn touching_memory(self) -> Primitive {
        Primitive { touches_memory: true, ..self }
    }

    fn named(name: &str) -> Option<Primitive> {
        let families = [
            general,
            heap::primitive,
            streams::primitive,
            harness::primitive,
            math::primitive,
            decimal::primitive,
            surroundings::primitive,
            fortran::primitive,
        ];
        families.iter().find_map(|family| family(name))
    }
}

/// The checks that a call of the routine with this name can fail, when it has no body.
pub fn checks_without_body(name: &str) -> CheckKinds {
    use CheckKind::*;
    let memory = Primitive::named(name).is_some_and(|primitive| primitive.touches_memory);
    let kinds: &[CheckKind] = match name {
        "__symeval_allocate" => &[Leak],
        "__symeval_free" | "__symeval_heap_size" => &[BadFree],
        _ if math::primitive(name).is_some() => &[Float],
        _ if memory => &[Null, UseAfterFree, Bounds, Uninitialised],
        _ => &[],
    };
    kinds.iter().copied().collect()
}

/// Whether a routine with this name and no body is modelled, rather than being a source of inputs.
pub fn is_exact_primitive(name: &str) -> bool {
    Primitive::named(name).is_some() && harness::primitive(name).is_none()
}

fn general(name: &str) -> Option<Primitive> {
    Some(match name {
        "__symeval_is_real" => primitive(&[], |step, _| flag(step.is_real())),
        "__symeval_is_symbolic" => {
            primitive(&[LONG], |_, call| flag(!matches!(call.arguments[0], Value::Bits(_))))
        }
        "__symeval_guess" => primitive(&[INT, INT], guess),
        "__symeval_input" => primitive(&[POINTER, LONG, LONG], named_input),
        "__symeval_assumption" => primitive(&[POINTER], |step, call| {
            let text = step.peek_text(call.arguments[0]);
            step.assume_that(|| text);
            Ok(None)
        }),
        _ => return None,
    })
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
        let name = &self.machine.program[function].name;
        let cached = &mut self.machine.primitives[function.index()];
        let Some(primitive) = *cached.get_or_insert_with(|| Primitive::named(name)) else {
            return self.call_opaque(callee, call);
        };
        if call.arguments.len() < primitive.parameters.len() {
            return self.mismatch(function);
        }
        let mut arguments = Vec::with_capacity(primitive.parameters.len());
        for (&(operand, ty), &wanted) in call.arguments.iter().zip(primitive.parameters) {
            let value = self.get(operand);
            let Some(value) = self.coerce(value, ty, wanted, Some(false))? else {
                return self.mismatch(function);
            };
            arguments.push(value);
        }
        (primitive.run)(self, &Invocation { function, call, arguments: &arguments })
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
                let [low, high] = [low, high].map(|bound| crate::value::signed(bound, width));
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
