//! Tells when two states hold the same, so that a search need not go on from both.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashSet, FxHasher};
use symeval_exec::parts::{Base, Object, Value, differing_words};
use symeval_exec::{Machine, State};
use symeval_term::Term;

/// A state with more objects and pages than this is not worth comparing.
const MOST_PARTS: usize = 600;

pub struct Likeness {
    /// Equal for states that are alike.
    pub hash: u64,
    /// The terms that the state may yet use, apart from the inputs that are fixed for the run.
    pub terms: Vec<Term>,
}

/// `None` for a state that is large, or whose memory has symbolic writes.
pub fn likeness(machine: &Machine, state: &State) -> Option<Likeness> {
    let (mut hasher, mut values, mut parts) = (FxHasher::default(), live_values(machine, state), 0);
    state.frames.iter().for_each(|frame| (frame.function, frame.pc).hash(&mut hasher));
    for (index, object) in state.memory.fixed.all().into_iter().chain(state.memory.dynamic.all()) {
        index.hash(&mut hasher);
        values.extend(object.size.into_iter().chain([object.live]));
        match object.content.base {
            Base::Unset => {}
            Base::Filled(byte) => values.push(byte),
            Base::Input(input) if machine.is_original(input) => {}
            _ => return None,
        }
        for (index, page) in object.content.pages.all() {
            parts += 1;
            (parts < MOST_PARTS).then_some(())?;
            index.hash(&mut hasher);
            page.hash_concrete(&mut hasher);
            let mut cells = page.cells.clone();
            cells.sort_unstable_by_key(|cell| cell.at);
            values.extend(
                cells
                    .iter()
                    .flat_map(|cell| [cell.datum.value].into_iter().chain(cell.datum.unset.map(Value::Term))),
            );
        }
    }
    values.hash(&mut hasher);
    let mut terms = FxHashSet::default();
    for value in values {
        match value {
            Value::Term(term) => terms.extend([term]),
            Value::Place { object, offset } => terms.extend([object, offset]),
            _ => {}
        }
    }
    // What the path says of addresses, of reals and of objects that arrived in sequence is not tied to a value.
    let is_plain = state.exposed.is_empty()
        && !machine.options.reals
        && machine.inputs.guesses.is_empty()
        && !machine.has_event_objects();
    is_plain.then(|| Likeness { hash: hasher.finish(), terms: terms.into_iter().collect() })
}

/// Whether two states differ only in their path conditions and in what they will never read.
pub fn are_alike(machine: &Machine, first: &State, second: &State) -> bool {
    let same = |a: &Object, b: &Object| {
        (a.kind, a.size, a.live, a.present, a.escaped) == (b.kind, b.size, b.live, b.present, b.escaped)
            && a.content.base == b.content.base
            && differing_words(&a.content, &b.content).is_empty()
    };
    let tables =
        [(&first.memory.fixed, &second.memory.fixed), (&first.memory.dynamic, &second.memory.dynamic)];
    first.has_stack_of(second)
        && live_values(machine, first) == live_values(machine, second)
        && tables.into_iter().all(|(ours, theirs)| {
            let mut differences = ours.differences(theirs).into_iter();
            differences.all(|index| ours.get(index).zip(theirs.get(index)).is_some_and(|(a, b)| same(a, b)))
        })
}

/// The live registers and the slots' addresses, in every frame.
fn live_values(machine: &Machine, state: &State) -> Vec<Value> {
    let mut values = Vec::new();
    for (depth, frame) in state.frames.iter().enumerate() {
        let end = state.frames.get(depth + 1).map_or(state.registers.len(), |callee| callee.base);
        let places = machine
            .live_registers(state, depth)
            .into_iter()
            .map(|(reg, _)| frame.code.registers[reg.index()]);
        values.extend(places.map(|place| state.registers[frame.base + place as usize]));
        values.extend(&state.registers[frame.base + frame.code.first_slot as usize..end]);
    }
    values
}
