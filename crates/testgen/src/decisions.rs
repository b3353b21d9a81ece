//! Finds decisions in a control-flow graph, for MC/DC.
//!
//! `a && b` is two branches that share an exit, the second reached only from the first. Nested `if`s with
//! nothing between them have that shape too, and count as one decision.

use std::collections::BTreeMap;

use symeval_ir::{Block, BlockId, Body, Inst, Operand, Terminator};

/// A vector has a bit for each.
const MOST_CONDITIONS: usize = 24;
const MOST_VECTORS: usize = 4096;

pub(crate) struct Decisions {
    /// For each block: the first block of its decision, or else itself.
    roots: Vec<BlockId>,
    /// For each decision's first block: every way through it.
    pub vectors: BTreeMap<BlockId, Vec<Vector>>,
}

pub(crate) struct Vector {
    /// As in `Feature::Vector`.
    pub bits: u32,
    conditions: Vec<(BlockId, bool)>,
    exit: BlockId,
}

impl Decisions {
    pub fn of(body: &Body) -> Decisions {
        let ids = || (0..body.blocks.len() as u32).map(BlockId);
        let mut predecessors = vec![Vec::new(); body.blocks.len()];
        for (block, id) in body.blocks.iter().zip(ids()) {
            block
                .terminator
                .successors()
                .into_iter()
                .for_each(|target| predecessors[target.index()].push(id));
        }
        let mut roots: Vec<BlockId> = ids().collect();
        // For each decision: its two exits, and how many conditions it has.
        let mut exits: BTreeMap<BlockId, ([BlockId; 2], usize)> =
            ids().filter_map(|id| Some((id, (arms(&body.blocks[id.index()])?, 1)))).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for first in ids().rev() {
                while let Some(&(own, count)) = exits.get(&first) {
                    let joins = |&(second, other): &(BlockId, BlockId)| {
                        second > first
                            && exits.get(&second).is_some_and(|(next, more)| {
                                next.contains(&other) && count + more <= MOST_CONDITIONS
                            })
                            && predecessors[second.index()].iter().all(|from| roots[from.index()] == first)
                            && only_tests(body, &body.blocks[second.index()])
                    };
                    let Some((second, _)) = [(own[0], own[1]), (own[1], own[0])].into_iter().find(joins)
                    else {
                        break;
                    };
                    let (next, more) = exits.remove(&second).expect("it was just seen");
                    exits.insert(first, (next, count + more));
                    roots.iter_mut().filter(|root| **root == second).for_each(|root| *root = first);
                    changed = true;
                }
            }
        }
        let vectors = exits.keys().map(|&root| (root, vectors(body, &roots, root))).collect();
        Decisions { roots, vectors }
    }

    pub fn root(&self, block: BlockId) -> BlockId {
        self.roots[block.index()]
    }

    pub fn members(&self, root: BlockId) -> impl Iterator<Item = BlockId> + '_ {
        (root.0..self.roots.len() as u32).map(BlockId).filter(move |&block| self.root(block) == root)
    }

    /// The pairs of vectors that show a condition's effect: they have different outcomes, and of the
    /// conditions that both evaluate only this one differs. Nothing, if there are too many to list.
    pub fn pairs(&self, condition: BlockId) -> Option<Vec<[u32; 2]>> {
        let vectors =
            Some(&self.vectors[&self.root(condition)]).filter(|vectors| vectors.len() < MOST_VECTORS)?;
        let with =
            |value| vectors.iter().filter(move |vector| vector.conditions.contains(&(condition, value)));
        let pairs = with(true).flat_map(|a| with(false).map(move |b| (a, b))).filter(|(a, b)| {
            let agree = |&(block, value): &(BlockId, bool)| {
                block == condition || !b.conditions.contains(&(block, !value))
            };
            a.exit != b.exit && a.conditions.iter().all(agree)
        });
        Some(pairs.map(|(a, b)| [a.bits, b.bits]).collect())
    }
}

fn arms(block: &Block) -> Option<[BlockId; 2]> {
    match block.terminator {
        Terminator::Branch { condition: Operand::Reg(_), then, otherwise } if then != otherwise => {
            Some([then, otherwise])
        }
        _ => None,
    }
}

/// Whether a block could be an operand of `&&`: it sets no variable, and uses the result of each call.
#[deny(clippy::wildcard_enum_match_arm)]
fn only_tests(body: &Body, block: &Block) -> bool {
    block.statements.iter().all(|statement| match &statement.inst {
        Inst::Store { .. } | Inst::StoreBits { .. } | Inst::Copy { .. } | Inst::Fill { .. } => false,
        Inst::Call(call) if call.dst.is_none() => false,
        inst @ (Inst::Move { .. }
        | Inst::Wide { .. }
        | Inst::Unary { .. }
        | Inst::Binary { .. }
        | Inst::Compare { .. }
        | Inst::Convert { .. }
        | Inst::Select { .. }
        | Inst::Offset { .. }
        | Inst::Distance { .. }
        | Inst::Load { .. }
        | Inst::LoadBits { .. }
        | Inst::Begin(_)
        | Inst::End(_)
        | Inst::Allocate { .. }
        | Inst::Release(_)
        | Inst::Variadics { .. }
        | Inst::Call(_)
        | Inst::Unset(_)
        | Inst::Read { .. }
        | Inst::Check { .. }
        | Inst::Assume(_)
        | Inst::Extent { .. }) => {
            inst.destination().is_none_or(|reg| body.registers[reg.index()].variable.is_none())
        }
    })
}

fn vectors(body: &Body, roots: &[BlockId], root: BlockId) -> Vec<Vector> {
    let (mut found, mut pending) = (Vec::new(), vec![Vector { bits: 1, conditions: Vec::new(), exit: root }]);
    while let Some(partial) = pending.pop().filter(|_| found.len() < MOST_VECTORS) {
        let here = partial.exit;
        let is_inside = roots[here.index()] == root && (here != root || partial.conditions.is_empty());
        match arms(&body.blocks[here.index()]).filter(|_| is_inside) {
            Some(targets) => {
                pending.extend(targets.into_iter().zip([true, false]).map(|(exit, value)| Vector {
                    bits: partial.bits << 1 | u32::from(value),
                    conditions: partial.conditions.iter().copied().chain([(here, value)]).collect(),
                    exit,
                }))
            }
            None => found.push(partial),
        }
    }
    found
}
