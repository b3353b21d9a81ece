//! Ranks a fault by what its input takes for granted, and by who calls its entry.

use serde::{Deserialize, Serialize};
use symeval_check::Finding;
use symeval_exec::{Callee, Event, EventSource, Given, Hint, InputObject, InputOrigin, cell_at};
use symeval_ir::{CheckKind, Language, Origin, Passing, Program, Shape, TypeId};

/// No product of two smaller numbers overflows 32 bits.
const HUGE: u128 = 1 << 15;

/// How much a fault deserves attention, from most to least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Rank {
    /// A main program or an outermost routine runs into it by way of the project's own calls.
    Reached,
    /// It is in a routine that no other entry calls, and takes only plain arguments.
    Exposed,
    /// The routine fails on plain arguments, and its callers were not decided.
    Possible,
    /// It is an overflow, and the input that was found has a huge number.
    Extreme,
    /// The input sets a structure, a global or the result of a routine with no body.
    State,
    /// Every outermost caller is proved not to cause it.
    Unreached,
}

/// What an input takes for granted, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Needs {
    Plain,
    Extreme,
    State,
}

impl Rank {
    /// From first to last.
    pub const ALL: &[Rank] =
        &[Rank::Reached, Rank::Exposed, Rank::Possible, Rank::Extreme, Rank::State, Rank::Unreached];

    /// As in JSON and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Rank::Reached => "reached",
            Rank::Exposed => "exposed",
            Rank::Possible => "possible",
            Rank::Extreme => "extreme",
            Rank::State => "state",
            Rank::Unreached => "unreached",
        }
    }
}

impl Needs {
    /// As far as one entry shows. That is outermost if no other calls it, and the fault is `depth` routines deep.
    pub fn rank(self, is_main: bool, is_outermost: bool, depth: usize) -> Rank {
        match self {
            Needs::State => Rank::State,
            _ if is_main => Rank::Reached,
            Needs::Extreme => Rank::Extreme,
            Needs::Plain if !is_outermost => Rank::Possible,
            Needs::Plain if depth > 1 => Rank::Reached,
            Needs::Plain => Rank::Exposed,
        }
    }
}

/// `recurs` says whether the fault also happens with the globals as they start.
pub fn needs(
    program: &Program,
    finding: &Finding,
    allocation_may_fail: bool,
    recurs: impl FnOnce() -> bool,
) -> Needs {
    let (entry, witness) = (&program[finding.entry], &finding.witness);
    // A header is a structure too, and what else the code asks for is seldom what its callers pass.
    let has_header = witness.objects.values().any(|object| object.lead > 0);
    if has_header || !allocation_may_fail && witness.events.iter().any(Event::is_failed_allocation) {
        return Needs::State;
    }
    let root = |object| {
        let parent = |object: &&InputObject| match object.origin {
            InputOrigin::Pointee(parent, _) => witness.objects.get(&parent),
            _ => None,
        };
        std::iter::successors(Some(object), parent).last().map(|root| root.origin)
    };
    let (mut reads_globals, mut is_huge) = (false, witness.parameters.iter().any(is_huge_number));
    for object in witness.objects.values().filter(|object| !object.is_untouched()) {
        match root(object) {
            Some(InputOrigin::Global(_)) => reads_globals = true,
            // A C structure that is passed by value is as plain as its members.
            Some(InputOrigin::Parameter(index))
                if entry.language == Language::C
                    && entry.parameters[index as usize].passing != Passing::Value
                    && object.origin == InputOrigin::Parameter(index) => {}
            Some(InputOrigin::Parameter(_)) if object.ty.is_some_and(|ty| is_structure(program, ty)) => {
                return Needs::State;
            }
            _ => {}
        }
        is_huge |= has_huge_number(program, object);
    }
    for event in &witness.events {
        let (EventSource::Result(Callee::Function(callee))
        | EventSource::Written(Callee::Function(callee), _)) = event.source
        else {
            continue;
        };
        let matters = match event.value {
            Given::Bits(..) => true,
            Given::PointerTo(id) | Given::Contents(id) => {
                witness.objects[&id].is_null == Some(true) || !witness.objects[&id].is_untouched()
            }
        };
        let is_harness = program[callee].intrinsic.is_some_and(|intrinsic| intrinsic.is_harness());
        // What a contract allows is no guess about the routine.
        if matters
            && !is_harness
            && program[callee].call_contract.is_none()
            && program[callee].origin == Origin::User
        {
            return Needs::State;
        }
    }
    match finding.fault.kind {
        _ if reads_globals && !recurs() => Needs::State,
        kind if is_huge
            && finding.earlier.as_ref().map_or(kind, |earlier| earlier.kind) == CheckKind::Overflow =>
        {
            Needs::Extreme
        }
        _ => Needs::Plain,
    }
}

/// A type with members, even if they are hidden. Its values usually obey rules that no signature states.
fn is_structure(program: &Program, ty: TypeId) -> bool {
    match program[ty].shape {
        Shape::Array { element, .. } => is_structure(program, element),
        Shape::Opaque => !program[ty].spelling.contains("void"),
        ref shape => matches!(shape, Shape::Record { .. }),
    }
}

pub(crate) fn number(bits: u128, width: u32, signed: bool) -> i128 {
    let spare = 128 - width.clamp(1, 128);
    if signed { ((bits << spare) as i128) >> spare } else { bits.min(i128::MAX as u128) as i128 }
}

fn is_huge_number(given: &Given) -> bool {
    matches!(*given, Given::Bits(bits, Hint::Integer { width, signed }) if number(bits, width, signed).unsigned_abs() >= HUGE)
}

fn has_huge_number(program: &Program, object: &InputObject) -> bool {
    let mut cells = object.bytes.keys().filter_map(|&at| cell_at(program, object.ty, at));
    cells.any(|(start, size, leaf)| {
        let hint = Hint::of(&program[leaf], program.target);
        hint.is_some_and(|hint| is_huge_number(&Given::Bits(object.bits(start, size.min(16).into()), hint)))
    })
}
