//! Runs a routine on the interpreter, and finds what two runs leave that differs.

use std::collections::BTreeMap;

use symeval_exec::{
    Callee, Effects, Ending, EventSource, Fault, Given, InputOrigin, Machine, Pause, Referent, Seen, Stop,
    Witness, Write, cell_at,
};
use symeval_ir::{CheckKind, Passing, Shape, TypeId};
use symeval_solver::Budget;
use symeval_spec::Origin;
use symeval_spec::algebra::format_of;
use symeval_term::{Rational, word};

use crate::inputs::{Table, origin_of};

pub(crate) struct Finished {
    pub witness: Witness,
    /// Nothing if it aborted.
    effects: Option<Effects>,
    pub fault: Option<Box<Fault>>,
}

/// A value as both routines would see it.
#[derive(PartialEq)]
enum Plain {
    Number(Rational),
    /// Of a float.
    Bits(u128),
    NotANumber,
    Null,
    Pointer(Origin, u128),
}

impl Finished {
    pub fn run(machine: &mut Machine, table: &Table, budget: &Budget) -> Option<Finished> {
        let (run, effects) = table.feed(machine, |machine, feed| {
            let (mut effects, mut blocks) = (None, 0u32);
            let run = machine.watch(feed, Pause::AtBlocks, |machine, state, stop| {
                if let Stop::End(Ending::Finished { .. }) = stop {
                    effects = Some(machine.effects(state));
                }
                blocks += 1;
                !blocks.is_multiple_of(256) || !budget.is_spent()
            });
            (run, effects)
        })?;
        // What a routine with no body or a file gives is not the same input for both.
        let is_alone = run
            .witness
            .objects
            .values()
            .all(|object| !matches!(object.origin, InputOrigin::Event(..)) || object.is_untouched());
        let fault = match run.ending? {
            Ending::Finished { .. } | Ending::Aborted => None,
            Ending::Fault(fault) if fault.kind != CheckKind::Overflow => Some(fault),
            _ => return None,
        };
        is_alone.then_some(Finished { witness: run.witness, effects, fault })
    }
}

/// What each run left where the other left something else. Nothing if no difference is certain.
pub(crate) fn differences(
    machines: &[Machine; 2],
    runs: [&Finished; 2],
    table: &Table,
) -> Option<[Option<Effects>; 2]> {
    if !met_one_world(machines, runs) {
        return None;
    }
    let ending = |run: &Finished| {
        run.effects.as_ref().map(|all| Effects {
            result: all.result.clone(),
            exited: all.exited,
            ..Effects::default()
        })
    };
    let [Some(old), Some(new)] = runs.map(|run| run.effects.as_ref()) else {
        return (runs[0].effects.is_some() != runs[1].effects.is_some() || runs[1].fault.is_some())
            .then(|| runs.map(ending));
    };
    let result = |side: usize, all: &Effects| {
        let ty = machines[side].program[machines[side].entry].result.filter(|_| !all.exited);
        plain(&machines[side], all.result.as_ref()?, ty)
    };
    if old.exited != new.exited || result(0, old).zip(result(1, new)).is_some_and(|(a, b)| a != b) {
        return Some(runs.map(ending));
    }
    let mut shown = [Effects::default(), Effects::default()];
    for (side, own, other) in [(0, old, new), (1, new, old)].into_iter().filter(|_| !old.exited) {
        let (machine, twin) = (&machines[side], &machines[1 - side]);
        for write in &own.writes {
            let Some((origin, offset)) = place(machine, write).filter(|place| is_seen(twin, &place.0)) else {
                continue;
            };
            let leaf = cell_at(machine.program, write.ty, offset).map(|cell| cell.2);
            let overlaps = |rival: &&Write| {
                place(twin, rival).is_some_and(|place| {
                    place.0 == origin
                        && place.1 < offset + u64::from(write.size)
                        && offset < place.1 + u64::from(rival.size)
                })
            };
            let theirs = match other.writes.iter().find(overlaps) {
                Some(rival)
                    if (place(twin, rival).map(|place| place.1), rival.size)
                        != (Some(offset), write.size) =>
                {
                    continue;
                }
                Some(rival) => of_type(twin, &rival.value, machine, leaf),
                None if !other.partial.is_empty() || !matches!(write.value, Seen::Number(_)) => continue,
                None => number(machine, table.bits(&origin, offset, write.size), write.size * 8, leaf),
            };
            if plain(machine, &write.value, leaf).zip(theirs).is_some_and(|(ours, theirs)| ours != theirs) {
                shown[side].writes.push(write.clone());
            }
        }
    }
    shown.iter().any(|effects| !effects.writes.is_empty()).then(|| shown.map(Some))
}

/// Inputs that arrive on the way are handed out in order, but a run asks only for those that it can notice. Two runs
/// are comparable if each source gave both the same answers, and if all that could go wrong did or nothing did.
fn met_one_world(machines: &[Machine; 2], runs: [&Finished; 2]) -> bool {
    let (mut mishaps, mut answers) = (Vec::new(), BTreeMap::<_, [Vec<u128>; 2]>::new());
    for (side, run) in runs.into_iter().enumerate() {
        let name = |callee| match callee {
            Callee::Function(function) => &*machines[side].program[function].name,
            Callee::Input(_) => "",
        };
        for event in &run.witness.events {
            let Given::Bits(bits, _) = event.value else { continue };
            let source = match event.source {
                EventSource::Mishap | EventSource::Choice => {
                    mishaps.push(bits);
                    continue;
                }
                EventSource::Result(callee) => ("result", name(callee)),
                EventSource::Written(callee, _) | EventSource::Returned(callee, _) => {
                    ("argument", name(callee))
                }
                EventSource::Errno(callee) => ("errno", name(callee)),
                EventSource::Allocation => ("allocation", ""),
                EventSource::File | EventSource::Other => ("other", &*event.name),
            };
            answers.entry(source).or_default()[side].push(bits);
        }
    }
    mishaps.iter().all(|&bits| bits == mishaps[0])
        && answers.values().all(|[old, new]| old.iter().zip(new).all(|(a, b)| a == b))
}

fn place(machine: &Machine, write: &Write) -> Option<(Origin, u64)> {
    let origin = origin_of_target(machine, write.target).filter(|origin| is_seen(machine, origin))?;
    Some((origin, machine.terms.constant(write.offset)? as u64))
}

fn origin_of_target(machine: &Machine, target: Referent) -> Option<Origin> {
    match target {
        Referent::Input(input) => origin_of(machine, input),
        // No caller sees what a main program leaves.
        Referent::Global(global) if machine.program.main != Some(machine.entry) => {
            Some(Origin::Global(machine.program[global].name.clone()))
        }
        _ => None,
    }
}

/// Whether a routine's caller would see a write there. A parameter that is passed by value is a copy.
fn is_seen(machine: &Machine, origin: &Origin) -> bool {
    let (program, entry) = (machine.program, &machine.program[machine.entry]);
    let index = match *origin {
        Origin::Parameter(index) => index,
        Origin::Global(ref name) => return !symeval_spec::is_ambiguous(program, machine.entry, name),
        Origin::Pointee(..) | Origin::Stdin => return true,
    };
    entry.parameters.get(index as usize).is_some_and(|parameter| match parameter.passing {
        Passing::Value => program[parameter.ty].pointee().is_some(),
        Passing::Reference => !entry.takes_copy(index),
        Passing::Result => true,
    })
}

fn plain(machine: &Machine, value: &Seen, ty: Option<TypeId>) -> Option<Plain> {
    of_type(machine, value, machine, ty)
}

/// One machine's value, read as a type of another's program.
fn of_type(machine: &Machine, value: &Seen, reader: &Machine, ty: Option<TypeId>) -> Option<Plain> {
    let terms = &machine.terms;
    match *value {
        Seen::Number(term) if let Some(real) = machine.real_behind(term) => {
            terms.as_number(real).cloned().map(Plain::Number)
        }
        Seen::Number(term) => number(reader, terms.constant(term)?, terms.width(term), ty),
        Seen::Pointer(Referent::Null, _) => Some(Plain::Null),
        Seen::Pointer(target, offset) => {
            Some(Plain::Pointer(origin_of_target(machine, target)?, terms.constant(offset)?))
        }
        Seen::Either(..) => None,
    }
}

fn number(machine: &Machine, bits: u128, width: u32, ty: Option<TypeId>) -> Option<Plain> {
    let ty = ty.map(|ty| &machine.program[ty]);
    Some(match ty.map(|ty| &ty.shape) {
        Some(&(Shape::Float(kind) | Shape::Complex(kind))) if machine.options.reals => {
            Plain::Number(format_of(kind).as_written(bits)?)
        }
        Some(&(Shape::Float(kind) | Shape::Complex(kind))) if format_of(kind).is_nan(bits) => {
            Plain::NotANumber
        }
        Some(Shape::Float(_) | Shape::Complex(_)) => Plain::Bits(bits),
        _ => Plain::Number(word::integer(bits, width, ty.is_none_or(|ty| ty.is_signed())).into()),
    })
}
