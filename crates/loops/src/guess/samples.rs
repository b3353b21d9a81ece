//! The values that concrete runs on small inputs have at each loop header.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use fastrand::Rng;
use rustc_hash::FxHashMap;
use symeval_exec::{Feed, Hint, Observable, Observation, Pause, Stop};
use symeval_ir::{BlockId, FunctionId};
use symeval_term::word::signed;
use symeval_term::{Term, Terms};

use super::calls::Calls;
use super::is_about;
use super::polynomials::equations;
use crate::Tools;
use crate::system::{Predicate, Subject, System};

const RUNS: u64 = 300;
const LONGEST: Duration = Duration::from_millis(60);
/// From each run, for each loop.
const PER_RUN: usize = 24;
const MOST_ROWS: usize = 1500;
const MOST_COLUMNS: usize = 24;

/// A variable now, or with `true`, when the loop was entered.
type Column = (bool, Observable);
type Row = BTreeMap<Column, i128>;

pub(crate) struct Samples {
    pub(super) calls: Calls,
    rows: FxHashMap<(FunctionId, BlockId), BTreeSet<Row>>,
}

struct SmallInputs {
    random: Rng,
    low: i64,
    high: i64,
    has_zeros: bool,
}

impl Samples {
    pub fn collect(tools: &mut Tools, system: &System) -> Samples {
        let headers = system.predicates.iter().filter_map(|predicate| match predicate.subject {
            Subject::Loop { header, .. } => Some((header, BTreeSet::new())),
            _ => None,
        });
        let mut rows: FxHashMap<_, BTreeSet<Row>> = headers.collect();
        let mut calls = Calls::of(system);
        let pause = if calls.is_wanted() { Pause::AtJoinsAndCalls } else { Pause::AtLoops };
        let budget = tools.budget.at_most(LONGEST);
        for seed in (0..RUNS).take_while(|_| !budget.is_spent()).filter(|_| !system.predicates.is_empty()) {
            let (low, high) = [(0, 3), (1, 12), (0, 40), (-6, 9), (1, 150)][seed as usize % 5];
            calls.start_run();
            let feed = SmallInputs { random: Rng::with_seed(seed), low, high, has_zeros: seed % 2 == 1 };
            let mut progress: FxHashMap<_, (usize, Vec<(Observable, i128)>)> = FxHashMap::default();
            let (patience, mut pauses) = (budget.at_most(LONGEST / if seed == 0 { 2 } else { 30 }), 0u32);
            tools.machine.watch(Box::new(feed), pause, |machine, state, stop| {
                calls.note(machine, state);
                let here = state.position();
                if let (&Stop::Paused { looped }, Some(rows)) =
                    (stop, rows.get_mut(&(here.function, here.block)))
                {
                    let (count, at_entry) = progress.entry((here.function, here.block)).or_default();
                    if *count < PER_RUN && rows.len() < MOST_ROWS {
                        *count += 1;
                        let now = machine.observe(state).into_iter();
                        let now: Vec<_> =
                            now.filter_map(|seen| Some((seen.of, number(&machine.terms, seen)?))).collect();
                        if !looped {
                            at_entry.clone_from(&now);
                        }
                        let entries = at_entry.iter().map(|&(of, value)| ((true, of), value));
                        rows.insert(
                            now.iter().map(|&(of, value)| ((false, of), value)).chain(entries).collect(),
                        );
                    }
                }
                pauses += 1;
                pauses % 64 != 0 || !patience.is_spent()
            });
        }
        Samples { calls, rows }
    }

    /// The polynomial equations that the samples of a loop obey, over its unknowns.
    pub fn equations(&self, terms: &mut Terms, predicate: &Predicate) -> Vec<Term> {
        let Subject::Loop { header, at_entry, at_header, .. } = &predicate.subject else { return Vec::new() };
        let Some(rows) = self.rows.get(header) else { return Vec::new() };
        let entries = at_entry.iter().map(|seen| ((true, seen.of), *seen));
        let mut columns: Vec<(Column, Observation)> =
            at_header.iter().map(|seen| ((false, seen.of), *seen)).chain(entries).collect();
        let mut seen = BTreeSet::new();
        let is_sampled =
            |column| rows.iter().filter(|row| row.contains_key(&column)).count() * 2 > rows.len();
        columns.retain(|&(column, observed)| {
            terms.constant(observed.value).is_none() && is_sampled(column) && seen.insert(observed.value)
        });
        // Each equation then gives an unknown in terms of what does not vary.
        columns.sort_by_key(|(_, observed)| is_about(terms, predicate, observed.value));
        columns.drain(..columns.len().saturating_sub(MOST_COLUMNS));
        let table = rows
            .iter()
            .filter_map(|row| columns.iter().map(|(column, _)| row.get(column).copied()).collect());
        let table: BTreeSet<Vec<i128>> = table.collect();

        let values: Vec<(Term, bool)> =
            columns.iter().map(|(_, observed)| (observed.value, observed.signed)).collect();
        let mut equations = equations(terms, &table.into_iter().collect::<Vec<_>>(), &values);
        equations.retain(|&equation| is_about(terms, predicate, equation));
        equations
    }
}

/// Small inputs wrap only below zero, so even an unsigned variable is read as signed.
fn number(terms: &Terms, seen: Observation) -> Option<i128> {
    let (bits, width) = (terms.constant(seen.value)?, terms.width(seen.value));
    Some(if seen.signed || width >= 32 { signed(bits, width) } else { bits as i128 })
}

impl Feed for SmallInputs {
    fn fixed(&mut self, _: &Terms, _: Term, hint: Hint) -> u128 {
        self.next(hint)
    }

    fn next(&mut self, hint: Hint) -> u128 {
        // Zeros take the other side of `if (input())`.
        let is_zero = self.has_zeros && self.random.u32(..3) == 0;
        let value = if is_zero { 0 } else { self.random.i64(self.low..=self.high) };
        match hint {
            Hint::Flag => 0,
            Hint::Range { low, high, .. } if !(low..=high).contains(&value) => {
                self.random.i64(low..=high.clamp(low, low.saturating_add(8))) as u128
            }
            Hint::Integer { signed: false, .. } => value.unsigned_abs().into(),
            Hint::Float(symeval_ir::FloatKind::Single) => (value as f32).to_bits().into(),
            Hint::Float(_) => (value as f64).to_bits().into(),
            _ => value as u128,
        }
    }

    fn wants_events(&self) -> bool {
        false
    }
}
