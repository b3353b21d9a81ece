//! Puts blocks in a weak topological order (Bourdoncle 1993), which gives loop nests for any `goto`.
//!
//! Each strongly connected component is a loop. Its header is the block by which the search entered it,
//! and its inner loops are the components that remain without that header.

use crate::{BlockId, Body, Terminator};

/// The blocks from `header` to `last`, inclusive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loop {
    pub header: BlockId,
    pub last: BlockId,
}

impl Loop {
    pub fn contains(self, block: BlockId) -> bool {
        self.header <= block && block <= self.last
    }
}

enum Task {
    Place(Vec<usize>),
    Close(usize),
}

pub(crate) fn arrange(body: &mut Body) {
    skip_empty_blocks(body);
    let successors: Vec<Vec<usize>> = (body.blocks.iter())
        .map(|block| block.terminator.successors().iter().rev().map(|target| target.index()).collect())
        .collect();
    let mut search = Search { successors: &successors, number: vec![UNSEEN; successors.len()] };
    let mut order: Vec<usize> = Vec::new();
    let mut tasks: Vec<Task> = search.components(&[0]).into_iter().map(Task::Place).collect();
    while let Some(task) = tasks.pop() {
        match task {
            Task::Close(index) => body.loops[index].last = BlockId(order.len() as u32 - 1),
            Task::Place(component) => {
                let head = component[0];
                let header = BlockId(order.len() as u32);
                order.push(head);
                if component.len() > 1 || successors[head].contains(&head) {
                    tasks.push(Task::Close(body.loops.len()));
                    body.loops.push(Loop { header, last: header });
                    component[1..].iter().for_each(|&block| search.number[block] = UNSEEN);
                    tasks.extend(search.components(&successors[head]).into_iter().map(Task::Place));
                }
            }
        }
    }

    let mut position = vec![BlockId(0); successors.len()];
    order.iter().enumerate().for_each(|(new, &old)| position[old] = BlockId(new as u32));
    let mut old: Vec<_> = std::mem::take(&mut body.blocks).into_iter().map(Some).collect();
    body.blocks = order.iter().filter_map(|&block| old[block].take()).collect();
    body.blocks.iter_mut().for_each(|block| block.terminator.retarget(|target| position[target.index()]));
    for declared in body.registers.iter_mut().flat_map(|register| &mut register.declared) {
        *declared = position[declared.index()];
    }
}

/// Points each edge past the blocks that only jump.
fn skip_empty_blocks(body: &mut Body) {
    const LONGEST_CHAIN: usize = 16;
    let next: Vec<BlockId> = (body.blocks.iter().zip(0..))
        .map(|(block, index)| match block.terminator {
            Terminator::Jump(target) if block.statements.is_empty() => target,
            _ => BlockId(index),
        })
        .collect();
    for block in &mut body.blocks {
        block.terminator.retarget(|target| (0..LONGEST_CHAIN).fold(target, |at, _| next[at.index()]));
    }
}

const UNSEEN: usize = 0;
const DONE: usize = usize::MAX;

struct Search<'a> {
    successors: &'a [Vec<usize>],
    /// A block's position on the search stack, counted from 1, or one of the two marks.
    number: Vec<usize>,
}

impl Search<'_> {
    /// Tarjan's components of the unseen blocks, last first, each starting with the block that entered it.
    fn components(&mut self, roots: &[usize]) -> Vec<Vec<usize>> {
        let mut components = Vec::new();
        let mut stack = Vec::new();
        for &root in roots {
            // Each entry is a block, its next successor and the lowest number that it reaches.
            let mut path: Vec<(usize, usize, usize)> = Vec::new();
            let mut entering = Some(root).filter(|&root| self.number[root] == UNSEEN);
            loop {
                if let Some(block) = entering.take() {
                    stack.push(block);
                    self.number[block] = stack.len();
                    path.push((block, 0, stack.len()));
                }
                let Some((block, next, lowest)) = path.last_mut() else { break };
                if let Some(&target) = self.successors[*block].get(*next) {
                    *next += 1;
                    match self.number[target] {
                        UNSEEN => entering = Some(target),
                        number => *lowest = number.min(*lowest),
                    }
                    continue;
                }
                let (own, lowest) = (self.number[*block], *lowest);
                path.pop();
                if lowest == own {
                    let component = stack.split_off(own - 1);
                    component.iter().for_each(|&member| self.number[member] = DONE);
                    components.push(component);
                } else if let Some(parent) = path.last_mut() {
                    parent.2 = parent.2.min(lowest);
                }
            }
        }
        components
    }
}
