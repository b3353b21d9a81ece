//! Combines what many entry routines found into one verdict for each check, in any order.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use symeval_ir::CheckKind;

use crate::{Assumed, Checked, Overall, Rank, Results, Scope, Shard, Unanalysed, Unread};

#[derive(Default)]
pub struct Tally {
    checks: HashMap<(Arc<str>, u32, u32, CheckKind), Checked>,
    /// Each entry's name and assumptions, by its number in the whole run.
    pub entries: BTreeMap<usize, (String, Vec<String>)>,
    /// Assumptions of the whole run.
    pub notes: Vec<String>,
    pub unread: Vec<Unread>,
    pub unanalysed: BTreeSet<Unanalysed>,
    pub scope: Option<Scope>,
    pub is_cut_short: bool,
}

impl Tally {
    /// A check takes its worst verdict, and among faults the best ranked and then the most direct.
    pub fn add(&mut self, mut check: Checked) {
        let place = &check.place;
        match self.checks.entry((place.file.clone(), place.line, place.column, check.kind)) {
            Entry::Vacant(slot) => drop(slot.insert(check)),
            Entry::Occupied(mut slot) => {
                let known = slot.get_mut();
                let (outermost, dead) = (known.outermost.max(check.outermost), known.dead && check.dead);
                if weight(&check) > weight(known) {
                    std::mem::swap(known, &mut check);
                }
                (known.outermost, known.dead) = (outermost, dead);
            }
        }
    }

    /// The file and the routine of each check.
    pub fn routines(&self) -> impl Iterator<Item = (&str, &str)> {
        self.checks.values().map(|check| (&*check.place.file, &*check.function))
    }

    /// A shard keeps what a merge needs, and leaves the last word on ranks to that.
    pub fn finish(self, shard: Option<Shard>) -> Results {
        let assumptions = self.assumptions();
        let mut checks: Vec<Checked> = self.checks.into_values().collect();
        checks.sort_unstable_by(|a, b| {
            let key = |check: &Checked| (check.place.line, check.place.column, check.kind);
            a.place.file.cmp(&b.place.file).then(key(a).cmp(&key(b)))
        });
        for check in checks.iter_mut().filter(|_| shard.is_none()) {
            if let (Some(Overall::Proved), Some(fault)) = (check.outermost.take(), &mut check.fault) {
                fault.rank = Rank::Unreached;
            }
        }
        let gaps = (!self.unread.is_empty()).then_some(Overall::Unknown);
        Results {
            invariants: Vec::new(),
            version: Results::VERSION,
            tool: "symeval".into(),
            verdict: checks.iter().map(|check| check.verdict).chain(gaps).max().unwrap_or(Overall::Proved),
            finished: !self.is_cut_short,
            entries: self.entries.values().map(|(name, _)| name.clone()).collect(),
            shard: shard.map(|shard| Shard {
                entries: self.entries,
                notes: self.notes,
                scope: self.scope.clone(),
                ..shard
            }),
            scope: self.scope,
            assumptions,
            unread: self.unread,
            unanalysed: self.unanalysed,
            checks,
        }
    }

    /// Each assumption once, with the routines that make it unless all do.
    fn assumptions(&self) -> Vec<Assumed> {
        let mut order = Vec::new();
        let mut makers: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (entry, assumptions) in self.entries.values() {
            for assumption in assumptions {
                let names = makers.entry(assumption).or_insert_with(|| {
                    order.push(assumption.as_str());
                    Vec::new()
                });
                names.push(entry);
            }
        }
        let assumed = |text: &str, names: &[&str]| {
            let names = names.iter().filter(|_| names.len() < self.entries.len());
            Assumed { text: text.into(), entries: names.map(|name| name.to_string()).collect() }
        };
        let notes = self.notes.iter().map(|text| assumed(text, &[]));
        notes.chain(order.into_iter().map(|text| assumed(text, &makers[text]))).collect()
    }
}

/// Ties go by name, so that threads and shards may finish in any order.
fn weight(check: &Checked) -> impl Ord {
    let fault = check.fault.as_ref().map(|fault| Reverse((fault.rank, fault.stack.len(), &fault.entry)));
    (check.verdict, fault, Reverse(&check.reason))
}
