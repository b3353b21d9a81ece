//! Which registers are live.

use crate::{Body, Operand, Reg};

/// A sorted set of registers. Few are live at once, however many a routine has.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RegSet(Vec<Reg>);

impl RegSet {
    pub fn contains(&self, reg: Reg) -> bool {
        self.0.binary_search(&reg).is_ok()
    }

    pub fn insert(&mut self, reg: Reg) {
        if let Err(position) = self.0.binary_search(&reg) {
            self.0.insert(position, reg);
        }
    }

    pub fn remove(&mut self, reg: Reg) {
        if let Ok(position) = self.0.binary_search(&reg) {
            self.0.remove(position);
        }
    }

    /// Adds `other`, and says whether that changed anything.
    pub fn absorb(&mut self, other: &RegSet) -> bool {
        let before = self.0.len();
        other.iter().for_each(|reg| self.insert(reg));
        self.0.len() != before
    }

    pub fn iter(&self) -> impl Iterator<Item = Reg> + '_ {
        self.0.iter().copied()
    }
}

/// The registers that are live on entry to each block.
pub fn live_registers(body: &Body) -> Vec<RegSet> {
    let mut live = vec![RegSet::default(); body.blocks.len()];
    loop {
        let mut changed = false;
        for block in (0..body.blocks.len()).rev() {
            let on_entry = body.live_before(&live, block, 0);
            changed |= on_entry != live[block];
            live[block] = on_entry;
        }
        if !changed || body.loops.is_empty() {
            return live;
        }
    }
}

impl Body {
    /// The registers that are live before a statement, given the result of [`live_registers`].
    pub fn live_before(&self, on_entry: &[RegSet], block: usize, statement: usize) -> RegSet {
        let block = &self.blocks[block];
        let mut live = RegSet::default();
        let add = |live: &mut RegSet, operand| {
            if let Operand::Reg(reg) = operand {
                live.insert(reg);
            }
        };
        for target in block.terminator.successors() {
            live.absorb(&on_entry[target.index()]);
        }
        block.terminator.operand().into_iter().for_each(|operand| add(&mut live, operand));
        for statement in block.statements.iter().skip(statement).rev() {
            statement.inst.destination().into_iter().for_each(|reg| live.remove(reg));
            statement.inst.for_each_operand(|operand| add(&mut live, operand));
        }
        live
    }
}
