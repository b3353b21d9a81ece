//! Chooses the fewest tests that meet a routine's goals.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use symeval_ir::{FunctionId, SiteId};

use crate::graph::Feature;
use crate::trial::Candidate;
use crate::{GoalKind, Suite, Test};

/// A suite whose tests are still to be chosen.
pub struct Draft {
    pub(crate) suite: Suite,
    pub(crate) candidates: Vec<Candidate>,
    /// The features that meet each goal that is covered.
    pub(crate) ways: BTreeMap<(FunctionId, GoalKind), Vec<Feature>>,
}

impl Draft {
    pub fn covered(&self) -> impl Iterator<Item = (FunctionId, GoalKind)> {
        self.ways.keys().copied()
    }

    /// Leaves out the goals outside the entry that other suites have `met`, and adds its own to those.
    pub fn finish(self, met: &mut BTreeSet<(FunctionId, GoalKind)>) -> Suite {
        let Draft { mut suite, candidates, ways } = self;
        suite.goals.retain(|goal| goal.function == suite.entry || !met.contains(&(goal.function, goal.kind)));
        let needed = suite.goals.iter().flat_map(|goal| {
            ways.get(&(goal.function, goal.kind)).into_iter().flatten().map(|&feature| (feature, goal.site))
        });
        let tests = fewest(candidates, &needed.collect());
        met.extend(ways.into_keys());
        Suite { tests, ..suite }
    }
}

/// A greedy cover, less each test that the others have made redundant.
fn fewest(candidates: Vec<Candidate>, needed: &BTreeMap<Feature, SiteId>) -> Vec<Test> {
    let (mut open, mut chosen): (BTreeSet<Feature>, Vec<usize>) =
        (needed.keys().copied().collect(), Vec::new());
    // A gain only shrinks, so a candidate that is still ahead with its gain counted afresh is the best.
    let rated = candidates
        .iter()
        .zip(0..)
        .map(|(each, index)| (usize::MAX, Reverse(each.test.witness.bulk()), index));
    let mut queue: BinaryHeap<(_, _, usize)> = rated.collect();
    while let Some((promised, bulk, index)) = queue.pop().filter(|_| !open.is_empty()) {
        let features = &candidates[index].features;
        match features.intersection(&open).count() {
            0 => {}
            gain if gain < promised => queue.push((gain, bulk, index)),
            _ => {
                features.iter().for_each(|feature| _ = open.remove(feature));
                chosen.push(index);
            }
        }
    }
    let mut counts: BTreeMap<Feature, usize> = BTreeMap::new();
    chosen
        .iter()
        .flat_map(|&index| &candidates[index].features)
        .for_each(|&feature| *counts.entry(feature).or_default() += 1);
    let only = |counts: &BTreeMap<Feature, usize>, index: usize| -> Vec<SiteId> {
        let own = candidates[index].features.iter().filter(|feature| counts[feature] == 1);
        own.filter_map(|feature| needed.get(feature)).copied().collect()
    };
    chosen.retain(|&index| {
        let is_needed = !only(&counts, index).is_empty();
        let dropped = candidates[index].features.iter().filter(|_| !is_needed);
        dropped.for_each(|&feature| *counts.entry(feature).or_default() -= 1);
        is_needed
    });
    chosen.sort_unstable();
    chosen
        .into_iter()
        .map(|index| Test { purpose: only(&counts, index), ..candidates[index].test.clone() })
        .collect()
}
