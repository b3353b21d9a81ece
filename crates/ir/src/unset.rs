//! Turns "this variable has no value" into ordinary data.
//!
//! Most reads follow a write on every path and need no check. Each remaining variable gets a flag
//! register, so the executor never holds an unset value, and merging paths merges the flags.

use rustc_hash::FxHashMap;

use crate::{Body, Inst, Operand, Reg, RegSet, Register, Scalar, Statement};

pub(crate) fn resolve(body: &mut Body) {
    let on_entry = maybe_unset(body);
    let mut flags: FxHashMap<Reg, Reg> = FxHashMap::default();
    let mut blocks = std::mem::take(&mut body.blocks);
    for (block, mut unset) in blocks.iter_mut().zip(on_entry) {
        block.statements.retain_mut(|statement| {
            let keep = match &mut statement.inst {
                Inst::Read { variable, flag } if unset.contains(*variable) => {
                    let new_flag = || body.add_register(Register { scalar: Scalar::Bool, variable: None });
                    *flag = Some(*flags.entry(*variable).or_insert_with(new_flag));
                    true
                }
                Inst::Read { .. } => false,
                _ => true,
            };
            apply(&statement.inst, &mut unset);
            keep
        });
    }
    // A flag starts false, as every register starts at zero. A parameter starts set, so its front end
    // must not mark it unset.
    for block in &mut blocks {
        for statement in std::mem::take(&mut block.statements) {
            let site = statement.site;
            let (variable, set) = match statement.inst {
                Inst::Unset(variable) => (Some(variable), 0),
                ref inst => (inst.destination(), 1),
            };
            if set == 1 {
                block.statements.push(statement);
            }
            if let Some(&dst) = variable.and_then(|variable| flags.get(&variable)) {
                block
                    .statements
                    .push(Statement { inst: Inst::Move { dst, value: Operand::Const(set) }, site });
            }
        }
    }
    body.blocks = blocks;
}

/// The variables that may be unset on entry to each block.
fn maybe_unset(body: &Body) -> Vec<RegSet> {
    let mut on_entry = vec![RegSet::default(); body.blocks.len()];
    loop {
        let mut again = false;
        for (index, block) in body.blocks.iter().enumerate() {
            let mut unset = on_entry[index].clone();
            block.statements.iter().for_each(|statement| apply(&statement.inst, &mut unset));
            for target in block.terminator.successors() {
                again |= on_entry[target.index()].absorb(&unset) && target.index() <= index;
            }
        }
        if !again {
            return on_entry;
        }
    }
}

fn apply(inst: &Inst, unset: &mut RegSet) {
    match *inst {
        Inst::Unset(variable) => unset.insert(variable),
        Inst::Read { variable, .. } => unset.remove(variable),
        _ => inst.destination().into_iter().for_each(|reg| unset.remove(reg)),
    }
}
