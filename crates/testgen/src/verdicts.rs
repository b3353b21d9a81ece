//! From features to goals: what each goal needs, what became of it, and the fewest tests that do it.

use std::collections::{BTreeMap, BTreeSet};

use symeval_ir::{FunctionId, SiteId};

use crate::generator::{Generator, Settings};
use crate::graph::Feature;
use crate::search::Unfinished;
use crate::trial::Candidate;
use crate::{Criterion, Goal, GoalKind, Status, Suite, Test};

/// A goal in the control-flow graph.
pub(crate) struct Structural {
    kind: GoalKind,
    function: FunctionId,
    site: SiteId,
    /// It is met by all the features of any one of these. Nothing, if there are too many to list.
    pub ways: Option<Vec<Vec<Feature>>>,
}

impl Generator<'_> {
    pub fn structural_goals(&self, settings: &Settings) -> Vec<Structural> {
        let (graph, entry) = (&self.graph, self.session.machine.entry);
        let call = Structural {
            kind: GoalKind::Call,
            function: entry,
            site: graph.program[entry].site,
            ways: Some(vec![vec![Feature::Call]]),
        };
        let mut goals = vec![call];
        let mut add = |function, block: symeval_ir::BlockId, kind, ways| {
            if function == entry || !settings.met.contains(&(function, kind)) {
                goals.push(Structural {
                    kind,
                    function,
                    site: graph.body(function).blocks[block.index()].site,
                    ways,
                });
            }
        };
        let has_mcdc = settings.criteria.contains(&Criterion::Mcdc);
        if has_mcdc
            || settings
                .criteria
                .iter()
                .any(|criterion| matches!(criterion, Criterion::Branch | Criterion::AllUses))
        {
            for (node @ (function, from), to) in graph.edges() {
                add(function, from, GoalKind::Branch(from, to), Some(vec![vec![Feature::Edge(node, to)]]));
            }
        }
        for (&function, decisions) in graph.routines.iter().filter(|_| has_mcdc) {
            for &root in decisions.vectors.keys() {
                for condition in decisions.members(root) {
                    let features =
                        |pair: [u32; 2]| pair.map(|bits| Feature::Vector((function, root), bits)).into();
                    let ways =
                        decisions.pairs(condition).map(|pairs| pairs.into_iter().map(features).collect());
                    add(function, condition, GoalKind::Independence(condition), ways);
                }
            }
        }
        goals
    }

    pub fn conclude(
        self,
        structural: Vec<Structural>,
        mut goals: Vec<Goal>,
        unfinished: &Unfinished,
    ) -> Suite {
        let shown: BTreeSet<Feature> =
            self.candidates.iter().flat_map(|candidate| &candidate.features).copied().collect();
        let mut needed: BTreeMap<Feature, SiteId> = BTreeMap::new();
        for goal in &mut goals {
            let feature = match goal.kind {
                GoalKind::Path(path) => Feature::Path(path),
                GoalKind::Border(path, border) => Feature::Border(path, border),
                GoalKind::Beyond(path, border) => Feature::Beyond(path, border),
                GoalKind::Use(flow) => Feature::Use(flow),
                _ => continue,
            };
            if shown.contains(&feature) {
                goal.status = Status::Covered;
                needed.insert(feature, goal.site);
            }
        }
        let has_long_jump = self.graph.program.has_long_jump();
        let status = |feature: &Feature| match self.obstacles.get(feature) {
            _ if shown.contains(feature) => Status::Covered,
            Some(reason) => Status::Unknown(reason.clone()),
            None if has_long_jump => Status::Unknown("a `longjmp` may lead to it".into()),
            None => match self.doubt(*feature, unfinished) {
                Some(reason) => Status::Unknown(reason),
                None if self.graph.reads_volatile && self.session.machine.volatiles_stay => Status::Unknown(
                    "it may need a `volatile` to change, which a test cannot bring about".into(),
                ),
                None => Status::Infeasible,
            },
        };
        for Structural { kind, function, site, ways } in structural {
            // Of the ways that are equally good, the one that adds least to what is needed already.
            let rated = ways.iter().flatten().map(|way| {
                (
                    way.iter().map(status).min(),
                    way.iter().filter(|feature| needed.contains_key(feature)).count(),
                    way,
                )
            });
            let status = match rated.max() {
                Some((Some(Status::Covered), _, way)) => {
                    needed.extend(way.iter().map(|&feature| (feature, site)));
                    Status::Covered
                }
                None if ways.is_none() => Status::Unknown("its decision has too many conditions".into()),
                best => best.and_then(|best| best.0).unwrap_or(Status::Infeasible),
            };
            goals.push(Goal { kind, function, site, status, definition: None });
        }
        let machine = &self.session.machine;
        let kept = self
            .graph
            .globals()
            .into_iter()
            .filter(|global| machine.initialised.contains(global))
            .map(|global| &machine.program[global])
            .filter(|global| !global.constant && !global.unchanged);
        let kept: BTreeSet<String> =
            kept.map(|global| format!("`{}` starts with its initial value", global.name)).collect();
        Suite {
            entry: machine.entry,
            assumptions: machine.assumptions().iter().map(ToString::to_string).chain(kept).collect(),
            tests: fewest(self.candidates, &needed),
            goals,
            faults: self.faults.into_values().collect(),
        }
    }

    /// Why a feature that no state has reached may still be possible.
    fn doubt(&self, feature: Feature, unfinished: &Unfinished) -> Option<String> {
        let leading = (!unfinished.is_empty()).then(|| self.graph.distances([feature].into_iter()))?;
        unfinished
            .iter()
            .filter(|(node, _)| leading.contains_key(node))
            .map(|(_, reason)| reason)
            .min()
            .cloned()
    }
}

/// A greedy cover, less each test that the others have made redundant.
fn fewest(candidates: Vec<Candidate>, needed: &BTreeMap<Feature, SiteId>) -> Vec<Test> {
    let (mut open, mut chosen): (BTreeSet<Feature>, Vec<usize>) =
        (needed.keys().copied().collect(), Vec::new());
    let bulks: Vec<u64> = candidates.iter().map(|candidate| candidate.test.witness.bulk()).collect();
    while !open.is_empty() {
        let gain = |&index: &usize| {
            (candidates[index].features.intersection(&open).count(), std::cmp::Reverse(bulks[index]))
        };
        let Some(best) = (0..candidates.len()).max_by_key(gain) else { break };
        open.retain(|feature| !candidates[best].features.contains(feature));
        chosen.push(best);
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
