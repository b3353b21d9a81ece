//! The date and the command line, a number at a time.

use std::time::UNIX_EPOCH;

use crate::assumption::Assumption;
use crate::input::witness::EventSource;
use crate::library::call::{INT, Invocation, Outcome};
use crate::machine::Step;
use crate::value::Value;

const NO_ARGUMENT: u64 = u32::MAX as u64;
const PARTS: [&str; 8] = ["year", "month", "day", "time zone", "hour", "minute", "second", "millisecond"];

/// One of DATE_AND_TIME's values, in UTC. Under an analysis it is any in the range that follows its number.
pub(super) fn date(step: &mut Step, call: &Invocation) -> Outcome {
    let part = (step.pin_value(call.arguments[0])? as usize).clamp(1, PARTS.len()) - 1;
    let Some(host) = step.host() else {
        let name = |_: &mut Step| (EventSource::Other, format!("the date's {}", PARTS[part]));
        return Ok(Some((step.next_between(call.arguments[1], call.arguments[2], 32, name)?, INT)));
    };
    if part == 0 {
        host.fortran.date = UNIX_EPOCH.elapsed().unwrap_or_default();
    }
    let (seconds, milliseconds) = (host.fortran.date.as_secs(), host.fortran.date.subsec_millis().into());
    let [year, month, day] = calendar(seconds / 86_400);
    let parts = [year, month, day, 0, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60, milliseconds];
    Ok(Some((Value::Bits(parts[part]), INT)))
}

/// The year, month and day that lie so many days after 1970 began.
fn calendar(mut days: u64) -> [u64; 3] {
    let (mut year, mut month) = (1970u64, 0);
    loop {
        let is_leap = year.is_multiple_of(4) && !year.is_multiple_of(100) || year.is_multiple_of(400);
        let length = [31, 28 + u64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        let Some(left) = days.checked_sub(length) else { return [year, month as u64 + 1, days + 1] };
        (days, year, month) = (left, year + u64::from(month == 11), (month + 1) % 12);
    }
}

/// An argument's byte at a position from 1, or at 0 its length. For argument -1, how many there are.
pub(super) fn argument(step: &mut Step, call: &Invocation) -> Outcome {
    let (number, position) = (call.arguments[0], call.arguments[1]);
    let (Some(host), Value::Bits(number), Value::Bits(position)) = (step.host(), number, position) else {
        let (name, most) = match (number, position) {
            (Value::Bits(NO_ARGUMENT), _) => ("command_argument_count()", 1 << 16),
            (_, Value::Bits(0)) => ("the length of a command argument", 1 << 16),
            _ => ("the code of a command argument's character", 255),
        };
        step.assume_that(Assumption::CommandArguments);
        let name = |_: &mut Step| (EventSource::Other, name.into());
        return Ok(Some((step.next_between(Value::Bits(0), Value::Bits(most), 32, name)?, INT)));
    };
    let answer = match (host.arguments.get(number as usize), (position as usize).checked_sub(1)) {
        (None, _) => host.arguments.len().saturating_sub(1),
        (Some(argument), None) => argument.len(),
        (Some(argument), Some(at)) => argument.get(at).map_or(0, |&byte| byte.into()),
    };
    Ok(Some((Value::Bits(answer as u64), INT)))
}
