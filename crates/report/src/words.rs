//! The wording of faults, and of the reasons for which a check is unknown.

use symeval_check::{Halt, Limit, Reason};
use symeval_exec::{Cause, Departure, NoteRole};
use symeval_ir::{BinaryOp, Program};

pub fn cause_text(cause: &Cause) -> String {
    let bytes = |count: u128| if count == 1 { "1 byte".into() } else { format!("{count} bytes") };
    match cause {
        Cause::Unstated => String::new(),
        Cause::Stated { message, values } => values
            .iter()
            .fold(message.to_string(), |message, value| message.replacen("{}", &value.to_string(), 1)),
        Cause::NullPointer => "null pointer dereference".into(),
        Cause::Outside { is_write, bytes: count, offset, object, size } => {
            let size = size.map_or(String::new(), |size| format!(", which has {}", bytes(size.into())));
            format!(
                "{} of {} at offset {offset} of {object}{size}",
                if *is_write { "write" } else { "read" },
                bytes(*count)
            )
        }
        Cause::ReadOnly(object) => format!("write to {object}, which is read-only"),
        Cause::Unterminated(object) => format!("the string in {object} has no zero at its end"),
        Cause::Required(condition) => format!("the routine's contract requires `{condition}`"),
        Cause::Overlap => "the source and the destination overlap".into(),
        Cause::OffsetOverflows { index } => format!("pointer arithmetic overflows with index {index}"),
        Cause::Freed(object) => format!("{object} is used after it was freed"),
        Cause::Expired(Some(object)) => format!("{object} is used after its lifetime has ended"),
        Cause::Expired(None) => "a local is used after its lifetime has ended".into(),
        Cause::UnsetBytes { object, offset: 0 } => format!("{object} is read before it is set"),
        Cause::UnsetBytes { object, offset } => {
            format!("{object} is read before it is set, at offset {offset}")
        }
        Cause::UnsetVariable(name) => {
            format!("`{}` is read before it is set", name.as_deref().unwrap_or("a value"))
        }
        Cause::UnsetElement => "an element is written out before it is set".into(),
        Cause::NoResult => "the result is used, but none was returned".into(),
        Cause::Overflow { op, left, right, width } => {
            format!("{left} {} {right} overflows {width} signed bits", symbol(*op))
        }
        Cause::DivisionByZero => "division by zero".into(),
        Cause::RealDivisionByZero => "division of a real by zero".into(),
        Cause::ShiftAmount { amount, width } => format!("a {width}-bit value is shifted by {amount}"),
        Cause::ShiftedValue { value: value @ ..0, .. } => {
            format!("the negative value {value} is shifted left")
        }
        Cause::ShiftedValue { value, amount, width } => {
            format!("{value} << {amount} overflows {width} signed bits")
        }
        Cause::DoesNotFit { value, width, signed } => {
            format!("{value:?} does not fit in {width} {} bits", if *signed { "signed" } else { "unsigned" })
        }
        Cause::RealDoesNotFit { width } => format!("the value does not fit in {width} bits"),
        Cause::NewNan => "the result is a NaN".into(),
        Cause::NewInfinity => "the result is infinite".into(),
        Cause::NegativeRoot => "the square root of a negative real".into(),
        Cause::InvalidFree => "an invalid pointer is freed".into(),
        Cause::LocalFreed => "a local is freed".into(),
        Cause::NotOnHeap(object) => format!("{object} is freed, but is not on the heap"),
        Cause::FreedTwice(object) => format!("{object} is freed twice"),
        Cause::FreedInside { object, offset } => format!("a pointer to offset {offset} of {object} is freed"),
        Cause::Leak { bytes: 1 } => "1 byte is never freed".into(),
        Cause::Leak { bytes } => format!("{bytes} bytes are never freed"),
    }
}

/// Of an operation that can overflow.
fn symbol(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::SignedAdd => "+",
        BinaryOp::SignedSub => "-",
        BinaryOp::SignedMul => "*",
        BinaryOp::SignedShl => "<<",
        _ => "/",
    }
}

pub fn note_text(role: NoteRole) -> &'static str {
    match role {
        NoteRole::Allocated => "allocated here",
        NoteRole::Freed => "freed here",
        NoteRole::FirstFreed => "first freed here",
        NoteRole::StillAllocated => "still allocated at this return",
    }
}

pub fn earlier_fault_text(cause: &Cause) -> String {
    format!("the run first goes past this fault: {}", cause_text(cause))
}

pub fn reason_text(program: &Program, reason: &Reason, limit: Limit) -> String {
    let limit = || limit_text(limit);
    match reason {
        Reason::Unexplored => format!("{} before every path was explored", limit()),
        Reason::Unsolved => format!("{} before the solver had an answer", limit()),
        Reason::Abandoned => limit(),
        Reason::Crashed => "an internal error stopped the analysis".into(),
        Reason::Unconfirmed => {
            "a possible fault did not happen on replay: it rests on a value that is only approximated".into()
        }
        Reason::Unmodelled(site, what) => format!("cannot model {what}, at {}", program.place(*site)),
        Reason::Refused(reason) => reason.to_string(),
        Reason::Unreached(None) => {
            "no input was found that reaches it, and it was not shown to be dead code".into()
        }
        Reason::Unreached(Some((departure, site))) => {
            format!(
                "no input was found that reaches it: {}",
                departure_text(*departure, &program.place(*site))
            )
        }
    }
}

pub fn limit_text(limit: Limit) -> String {
    match limit {
        Limit::Time(time) => format!("the time limit of {} s was reached", time.as_secs_f64()),
        Limit::Effort(effort) => format!("the effort limit of {} was reached", effort.as_secs_f64()),
        Limit::Halt(Halt::Interrupted) => "the analysis was interrupted".into(),
        Limit::Halt(Halt::OutOfMemory) => "the memory limit was reached".into(),
        Limit::Halt(Halt::OutOfTime) => "the time limit was reached".into(),
    }
}

fn departure_text(departure: Departure, place: &str) -> String {
    let unusual = match departure {
        Departure::Fault(kind) => return format!("the {kind} fault at {place} is in the way"),
        Departure::Unmodelled => {
            return format!("something at {place} that cannot be modelled is in the way");
        }
        Departure::Sharing => "two input pointers to share an object",
        Departure::BytesBefore => "bytes before an input pointer",
        Departure::FailedAllocation => "an allocation to fail",
        Departure::Size => "a size larger than any object",
        Departure::Overlap => "a write to change what another pointer leads to",
        Departure::SideEffect => "a routine with no body to change more than its arguments",
    };
    format!("that may need {unusual}, at {place}")
}
