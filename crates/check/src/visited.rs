//! Stops a path that comes to a loop in a state from which another path has already gone on.
//!
//! The two must hold the same values, and the earlier path must ask no more of the inputs in those values
//! than the later one does. A state machine then has finitely many paths.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::{Machine, State};
use symeval_loops::{are_alike, likeness};
use symeval_term::Term;

/// How many misses in a row make it stop looking for a while.
const PATIENCE: u64 = 256;
const MOST_STATES: usize = 200_000;
const MOST_ALIKE: usize = 64;

#[derive(Default)]
pub(crate) struct Visited {
    /// Each state comes with the part of its path condition that bears on its future, in order.
    states: FxHashMap<u64, Vec<(State, Vec<Term>)>>,
    count: usize,
    misses: u64,
    hits: u64,
}

impl Visited {
    /// Whether to pause at loops for now. Most programs never repeat a state, and should not pay for looking.
    pub fn is_looking(&mut self) -> bool {
        let allowed = PATIENCE * (1 + 8 * self.hits);
        let is_looking = self.misses < allowed || self.misses.is_power_of_two();
        if !is_looking {
            self.misses += 1;
        }
        is_looking
    }

    /// Whether an earlier state covers this one. If not, it is remembered, provided that it is feasible.
    pub fn covers(&mut self, machine: &Machine, state: &State) -> bool {
        self.misses += 1;
        let Some(likeness) = likeness(machine, state) else { return false };
        let conditions = bearing(machine, state, likeness.terms);
        let alike = self.states.entry(likeness.hash).or_default();
        let is_covered = alike.iter().any(|(earlier, asked)| {
            asked.iter().all(|condition| conditions.binary_search(condition).is_ok())
                && are_alike(machine, earlier, state)
        });
        self.hits += u64::from(is_covered);
        if !is_covered && state.path.model().is_some() && alike.len() < MOST_ALIKE && self.count < MOST_STATES
        {
            self.count += 1;
            alike.push((state.clone(), conditions));
        }
        is_covered
    }
}

/// The conjuncts that are tied, through shared inputs, to the state's values or to an input that is fixed.
fn bearing(machine: &Machine, state: &State, values: Vec<Term>) -> Vec<Term> {
    let terms = &machine.terms;
    if values.is_empty() && !machine.has_fixed_inputs() {
        return Vec::new();
    }
    let inputs = |roots: Vec<Term>| {
        terms.reachable(roots).into_iter().filter(|&term| terms.is_input(term)).collect::<Vec<_>>()
    };
    let mut tied: FxHashSet<Term> = inputs(values).into_iter().collect();
    let mut rest: Vec<(Term, Vec<Term>)> =
        state.path.conjuncts().into_iter().map(|conjunct| (conjunct, inputs(vec![conjunct]))).collect();
    let mut found = Vec::new();
    loop {
        let before = found.len();
        rest.retain(|(conjunct, own)| {
            let bears = own.iter().any(|&input| tied.contains(&input) || machine.is_fixed_input(input));
            if bears {
                tied.extend(own);
                found.push(*conjunct);
            }
            !bears
        });
        if found.len() == before {
            found.sort_unstable();
            return found;
        }
    }
}
