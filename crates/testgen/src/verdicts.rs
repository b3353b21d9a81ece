//! From features to goals: what each goal needs, what became of it, and the fewest tests that do it.

use std::collections::{BTreeMap, BTreeSet};

use symeval_ir::{FunctionId, SiteId};

use crate::generator::{Generator, Settings};
use crate::graph::Feature;
use crate::search::Unfinished;
use crate::{Criterion, Draft, Goal, GoalKind, Status, Suite};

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
    ) -> Draft {
        let shown: BTreeSet<Feature> =
            self.candidates.iter().flat_map(|candidate| &candidate.features).copied().collect();
        let (mut needed, mut ways_taken) = (BTreeSet::new(), BTreeMap::new());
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
                needed.insert(feature);
                ways_taken.insert((goal.function, goal.kind), vec![feature]);
            }
        }
        // Why a feature that no state has reached may still be possible.
        let doubts = self.graph.spread(unfinished.iter().map(|(&node, reason)| (reason, node)));
        let doubt = |feature| self.graph.places(feature).iter().filter_map(|node| doubts.get(node)).min();
        let has_long_jump = self.graph.program.has_long_jump();
        let status = |feature: &Feature| match self.obstacles.get(feature) {
            _ if shown.contains(feature) => Status::Covered,
            Some(reason) => Status::Unknown(reason.clone()),
            None if has_long_jump => Status::Unknown("a `longjmp` may lead to it".into()),
            None => match doubt(*feature) {
                Some(&reason) => Status::Unknown(reason.clone()),
                None if self.graph.reads_volatile && self.session.machine.volatiles_stay => Status::Unknown(
                    "it may need a `volatile` to change, which a test cannot bring about".into(),
                ),
                None if self.session.machine.has_spared_objects => Status::Unknown(
                    "it may need a routine with no body to write where its stand-in cannot".into(),
                ),
                None => Status::Infeasible,
            },
        };
        for Structural { kind, function, site, ways } in structural {
            // Of the ways that are equally good, the one that adds least to what is needed already.
            let rated = ways.iter().flatten().map(|way| {
                (
                    way.iter().map(status).min(),
                    way.iter().filter(|feature| needed.contains(*feature)).count(),
                    way,
                )
            });
            let status = match rated.max() {
                Some((Some(Status::Covered), _, way)) => {
                    needed.extend(way);
                    ways_taken.insert((function, kind), way.clone());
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
        let suite = Suite {
            entry: machine.entry,
            assumptions: machine.assumptions().iter().map(ToString::to_string).chain(kept).collect(),
            tests: Vec::new(),
            goals,
            faults: self.faults.into_values().collect(),
        };
        Draft { suite, candidates: self.candidates, ways: ways_taken }
    }
}
