//! Forgets everything about a state but its concrete values, so that a loop has few states.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_exec::parts::{Base, Datum, Memory, ObjectId, Step, Value, differing_words};
use symeval_exec::{Machine, State, Trace};
use symeval_ir::{FunctionId, Reg, Scalar};
use symeval_solver::PathCondition;
use symeval_term::{Sort, Term, Terms};

use super::likeness;

/// A location is forgotten once it has had this many values, or a run of consecutive ones this long.
const MOST_VALUES: usize = 64;
const LONGEST_RUN: u64 = 10;

/// What each location has held, and the one unknown that replaces it in every state.
#[derive(Default)]
pub struct Coarsening {
    locations: FxHashMap<(Location, Sort), History>,
    /// How many values have been forgotten.
    pub forgotten: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Location {
    Register(usize, FunctionId, Reg),
    Cell(ObjectId, u64),
}

#[derive(Default)]
struct History {
    values: BTreeSet<u64>,
    is_counter: bool,
    unknown: Option<Term>,
}

impl Coarsening {
    fn coarse(&mut self, terms: &mut Terms, location: Location, sort: Sort, value: Value) -> Value {
        let sort = if value.is_pointer() { Sort::Bits(64) } else { sort };
        let history = self.locations.entry((location, sort)).or_default();
        if let Value::Bits(bits) = value {
            if !history.is_counter && history.values.insert(bits) {
                let has_run = |step: u64| {
                    (1..LONGEST_RUN)
                        .all(|back| history.values.contains(&bits.wrapping_sub(back.wrapping_mul(step))))
                };
                history.is_counter = history.values.len() > MOST_VALUES || has_run(1) || has_run(u64::MAX);
            }
            if !history.is_counter || bits == 0 {
                return value;
            }
        }
        let mut unknown = || {
            self.forgotten += 1;
            *history.unknown.get_or_insert_with(|| terms.variable(sort))
        };
        match value {
            Value::Pointer { .. } => value,
            Value::Place { object, .. } => Value::Place { object, offset: unknown() },
            _ => Value::Term(unknown()),
        }
    }
}

/// A state that covers this one, with no path condition. `None` if its memory has symbolic writes, or a
/// term is tied to others by more than the path.
pub fn coarsen(machine: &mut Machine, state: &State, coarsening: &mut Coarsening) -> Option<State> {
    likeness(machine, state)?;
    let mut state = state.clone();
    (state.path, state.trace) = (PathCondition::default(), Trace::default());
    let is_plain = |terms: &Terms, value| !matches!(value, Value::Place { object, .. } if terms.constant(object).is_none());
    for depth in 0..state.frames.len() {
        for (reg, ty) in machine.live_registers(&state, depth) {
            let frame = &state.frames[depth];
            let place = frame.base + frame.code.registers[reg.index()] as usize;
            let sort =
                if ty == Scalar::Bool { Sort::Bool } else { Sort::Bits(ty.bits(machine.program.target)) };
            is_plain(&machine.terms, state.registers[place]).then_some(())?;
            let location = Location::Register(depth, frame.function, reg);
            state.registers[place] =
                coarsening.coarse(&mut machine.terms, location, sort, state.registers[place]);
        }
    }
    let fixed = state.memory.fixed.all().into_iter().map(|(index, object)| (ObjectId(index as u32), object));
    let dynamic =
        state.memory.dynamic.all().into_iter().map(|(index, object)| (Memory::dynamic_id(index), object));
    let mut step = Step { machine, state: &mut state };
    for (id, object) in fixed.chain(dynamic).filter(|(_, object)| object.writable) {
        let is_term = |value| matches!(value, Value::Term(_));
        let has_term = object.size.is_some_and(is_term)
            || is_term(object.live)
            || matches!(object.content.base, Base::Filled(Value::Term(_)));
        (!has_term).then_some(())?;
        for word in differing_words(&Base::Unset.into(), &object.content) {
            let offset = Value::Bits(word.offset);
            let datum = step.read(&object.content, offset, word.size, false).ok()?;
            let terms = step.terms();
            (is_plain(terms, datum.value) && datum.unset.is_none_or(|mask| terms.constant(mask).is_some()))
                .then_some(())?;
            let value = coarsening.coarse(
                terms,
                Location::Cell(id, word.offset),
                Sort::Bits(word.size * 8),
                datum.value,
            );
            if value != datum.value {
                step.edit_content(id, |step, content| {
                    step.write(content, offset, word.size, Datum { value, ..datum })
                })
                .ok()?;
            }
        }
    }
    Some(state)
}
