//! Reads of a `volatile` that something outside the program may change. Each read is a new input.

use symeval_ir::Scalar;
use symeval_term::Term;

use super::call::{Invocation, Outcome};
use crate::assumption::Assumption;
use crate::input::feed::Hint;
use crate::input::witness::{EventSource, Given};
use crate::machine::Step;
use crate::value::Values;

pub fn read(step: &mut Step, call: &Invocation) -> Outcome {
    let &[_, (stored, scalar)] = &call.call.arguments[..] else { return step.mismatch(call.function) };
    let (program, stored) = (step.machine.program, step.get(stored));
    if !may_change(step) {
        return Ok(Some((stored, scalar)));
    }
    let (name, ty) = (name(call), call.call.result.map(|ty| &program[ty]));
    if scalar != Scalar::Pointer {
        let declared =
            ty.filter(|ty| ty.scalar() == Some(scalar)).and_then(|ty| Hint::of(ty, program.target));
        let hint = declared.unwrap_or(Hint::of_scalar(scalar, program.target));
        return Ok(Some((step.next_value(hint, Term::TRUE, |_| (EventSource::Other, name))?, scalar)));
    }
    // A new object alone would hide the one that the pointer is known to lead to.
    let has_changed =
        step.next_value(Hint::Flag, Term::TRUE, |_| (EventSource::Other, format!("{name} has changed")))?;
    let other =
        step.next_object(ty.and_then(|ty| ty.pointee()), Given::PointerTo, |_| (EventSource::Other, name))?;
    step.assume_that(Assumption::VolatilePointers);
    let (other, has_changed) = (step.machine.input_object(other).start(), step.terms().truth(has_changed));
    let width = step.width(scalar);
    Ok(Some((step.terms().choose(has_changed, other, stored, width), scalar)))
}

pub fn copy(step: &mut Step, call: &Invocation) -> Outcome {
    if !may_change(step) {
        return Ok(None);
    }
    step.fill_with_input(call.arguments[1], call.arguments[2], |_, _| (EventSource::Other, name(call)))
}

fn may_change(step: &mut Step) -> bool {
    if step.is_real() || step.machine.volatiles_stay {
        return false;
    }
    let are_ordinary = step.machine.program.has_ordinary_volatiles(step.machine.entry);
    if are_ordinary {
        step.assume_that(Assumption::OrdinaryVolatiles);
    }
    !are_ordinary
}

fn name(call: &Invocation) -> String {
    format!("volatile {}", call.call.label.as_deref().unwrap_or("object"))
}
