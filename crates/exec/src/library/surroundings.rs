//! The environment, the clocks and the error numbers of a program that is really run.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::{Instant, UNIX_EPOCH};

use super::call::{INT, Invocation, LONG, Outcome, POINTER};
use crate::assumption::Assumption;
use crate::input::origin::Callee;
use crate::machine::Step;
use crate::memory::{Base, Object, ObjectKind};
use crate::value::Value;

pub(super) fn open_error(step: &mut Step) -> Outcome {
    const NO_SUCH_FILE: i32 = 2;
    let code = step.host().and_then(|host| host.open_error).unwrap_or(NO_SUCH_FILE);
    Ok(Some((Value::Bits(code as u64), INT)))
}

/// Under an analysis it is an input, like the result of any routine with no body.
pub(super) fn environment_variable(step: &mut Step, call: &Invocation) -> Outcome {
    if !step.is_real() {
        step.assume_that(Assumption::Environment);
        return step.any_result(Callee::Function(call.function), call.call, None);
    }
    let name = step.peek_string(call.arguments[0]);
    let Some(value) = std::env::var_os(OsStr::from_bytes(&name)) else {
        return Ok(Some((Value::Bits(0), POINTER)));
    };
    let size = Value::Bits(value.len() as u64 + 1);
    let mut text = Object::new(ObjectKind::Argument, Some(size), Base::Filled(Value::Bits(0)));
    step.write_bytes(&mut text.content, 0, value.as_bytes())?;
    Ok(Some((step.allocate(Rc::new(text))?.start(), POINTER)))
}

/// Microseconds since the first such call, or else since 1970.
pub(super) fn clock(step: &mut Step, call: &Invocation) -> Outcome {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    let since_start = step.pin_value(call.arguments[0])? != 0;
    let elapsed = if since_start { START.elapsed() } else { UNIX_EPOCH.elapsed().unwrap_or_default() };
    Ok(Some((Value::Bits(elapsed.as_micros() as u64), LONG)))
}
