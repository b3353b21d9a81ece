//! The code that an entry can reach, the features that a run shows in it, and how far away they are.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;
use symeval_exec::State;
use symeval_ir::{
    BlockId, Body, FunctionId, GlobalId, Inst, Intrinsic, Operand, Origin, Program, Terminator,
};
use symeval_paths::Route;
use symeval_work::{Work, count};

use crate::decisions::Decisions;

pub(crate) type Node = (FunctionId, BlockId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Feature {
    Call,
    Edge(Node, BlockId),
    /// One way through the decision that starts at a node: a one, and then a bit for each condition met.
    Vector(Node, u32),
    Path(usize),
    Border(usize, usize),
    Beyond(usize, usize),
    Use(usize),
}

pub(crate) struct Graph<'p> {
    pub program: &'p Program,
    /// The user's routines that the entry may call, and the entry.
    pub routines: BTreeMap<FunctionId, Decisions>,
    pub reads_volatile: bool,
    /// With the entry of a routine after each block that may call it.
    predecessors: FxHashMap<Node, Vec<Node>>,
}

/// Turns the blocks that a run enters into features.
#[derive(Clone)]
pub(crate) struct Tracker {
    /// For each frame: its last block, and the vector of the decision that it is in.
    frames: Vec<(BlockId, u32)>,
    pub route: Route,
}

impl<'p> Graph<'p> {
    pub fn new(program: &'p Program, entry: FunctionId) -> Graph<'p> {
        let flow = symeval_flow::of(program);
        let mut graph = Graph {
            program,
            routines: BTreeMap::new(),
            reads_volatile: false,
            predecessors: FxHashMap::default(),
        };
        let constructors = program.constructors.iter().copied().filter(|_| program.main == Some(entry));
        for function in flow.called_from(constructors.chain([entry])) {
            graph.reads_volatile |=
                matches!(program[function].intrinsic, Some(Intrinsic::Volatile | Intrinsic::VolatileCopy));
            let Some(body) = program[function].body.as_ref() else { continue };
            if program[function].origin == Origin::User {
                graph.routines.insert(function, Decisions::of(body));
            }
            for (block, id) in body.blocks.iter().zip((0..).map(BlockId)) {
                let mut next: Vec<Node> =
                    block.terminator.successors().into_iter().map(|to| (function, to)).collect();
                for statement in &block.statements {
                    let Inst::Call(call) = &statement.inst else { continue };
                    next.extend(flow.callees(function, call).iter().map(|&callee| (callee, BlockId(0))));
                }
                next.into_iter()
                    .for_each(|to| graph.predecessors.entry(to).or_default().push((function, id)));
            }
        }
        graph
    }

    pub fn body(&self, function: FunctionId) -> &'p Body {
        self.program[function].body.as_ref().expect("the graph holds only routines with bodies")
    }

    /// Each way out of each branch whose condition is not a constant.
    pub fn edges(&self) -> Vec<(Node, BlockId)> {
        let mut edges = Vec::new();
        for &function in self.routines.keys() {
            for (block, id) in self.body(function).blocks.iter().zip((0..).map(BlockId)) {
                let mut targets = block.terminator.successors();
                targets.sort_unstable();
                targets.dedup();
                if targets.len() > 1 && matches!(block.terminator.operand(), Some(Operand::Reg(_))) {
                    edges.extend(targets.into_iter().map(|target| ((function, id), target)));
                }
            }
        }
        edges
    }

    /// The globals that the user's routines mention.
    pub fn globals(&self) -> Vec<GlobalId> {
        let mut globals = Vec::new();
        for block in self.routines.keys().flat_map(|&function| &self.body(function).blocks) {
            for statement in &block.statements {
                statement.inst.for_each_operand(|operand| {
                    globals.extend(if let Operand::Global(id) = operand { Some(id) } else { None })
                });
            }
        }
        globals
    }

    /// The blocks in which a run can show a feature.
    pub fn places(&self, feature: Feature) -> Vec<Node> {
        match feature {
            Feature::Edge(node, _) => vec![node],
            Feature::Vector((function, root), _) => {
                self.routines[&function].members(root).map(|block| (function, block)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// For each block that one of these leads to: the least of their labels.
    pub fn spread<L: Copy + Ord>(&self, from: impl Iterator<Item = (L, Node)>) -> FxHashMap<Node, L> {
        let mut successors: FxHashMap<Node, Vec<Node>> = FxHashMap::default();
        for (&to, sources) in &self.predecessors {
            sources.iter().for_each(|&from| successors.entry(from).or_default().push(to));
        }
        let (mut pending, mut labels) = (Vec::from_iter(from), FxHashMap::default());
        pending.sort_unstable_by(|a, b| b.cmp(a));
        while let Some((label, node)) = pending.pop() {
            labels.entry(node).or_insert_with(|| {
                pending.extend(successors.get(&node).into_iter().flatten().map(|&next| (label, next)));
                label
            });
        }
        labels
    }

    /// For each block that leads to one of these features: in how many steps.
    pub fn distances(&self, features: impl Iterator<Item = Feature>) -> FxHashMap<Node, u32> {
        let mut pending: VecDeque<_> =
            features.flat_map(|feature| self.places(feature)).map(|node| (node, 0)).collect();
        let mut distances = FxHashMap::default();
        while let Some((node, distance)) = pending.pop_front() {
            count(Work::GraphNode, 1);
            if let std::collections::hash_map::Entry::Vacant(entry) = distances.entry(node) {
                entry.insert(distance);
                pending.extend(
                    self.predecessors.get(&node).into_iter().flatten().map(|&from| (from, distance + 1)),
                );
            }
        }
        distances
    }
}

impl Tracker {
    pub fn new() -> Tracker {
        Tracker { frames: Vec::new(), route: Route::default() }
    }

    /// Call when a state has entered a block, by a back edge if `looped`.
    pub fn enter(&mut self, graph: &Graph, state: &State, looped: bool, mut show: impl FnMut(Feature)) {
        let (here, depth) = (state.position(), state.positions().len());
        let Some(decisions) = graph.routines.get(&here.function) else {
            // The code that states the assumptions has no goals, but it is part of the route.
            if graph.program[here.function].origin == Origin::User {
                self.route.visit(here);
                self.frames.truncate(depth - 1);
            }
            return;
        };
        self.route.visit(here);
        self.frames.resize(depth, (BlockId(0), 1));
        let (from, vector) = std::mem::replace(&mut self.frames[depth - 1], (here.block, 1));
        if here.block == BlockId(0) && !looped {
            return;
        }
        match graph.body(here.function).blocks[from.index()].terminator {
            Terminator::Branch { then, .. } => {
                show(Feature::Edge((here.function, from), here.block));
                let (root, vector) = (decisions.root(from), vector << 1 | u32::from(here.block == then));
                if here.block != root && decisions.root(here.block) == root {
                    self.frames[depth - 1].1 = vector;
                } else {
                    show(Feature::Vector((here.function, root), vector));
                }
            }
            Terminator::Switch { .. } => show(Feature::Edge((here.function, from), here.block)),
            Terminator::Jump(_)
            | Terminator::Return(_)
            | Terminator::Exit(_)
            | Terminator::Abort
            | Terminator::Unsupported(_) => {}
        }
    }
}
