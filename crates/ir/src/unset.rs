//! Turns "this variable has no value" into ordinary data.
//!
//! Most reads follow a write on every path and need no check. Each remaining variable gets a flag
//! register, so the executor never holds an unset value, and merging paths merges the flags.

use rustc_hash::FxHashMap;

use crate::{BlockId, Body, Inst, Operand, Reg, Scalar, Statement};

pub(crate) fn resolve(body: &mut Body) {
    let mut doubtful = doubtful_reads(body).into_iter();
    let mut flags: FxHashMap<Reg, Reg> = FxHashMap::default();
    let mut blocks = std::mem::take(&mut body.blocks);
    for block in &mut blocks {
        block.statements.retain_mut(|statement| {
            let Inst::Read { variable, flag } = &mut statement.inst else { return true };
            if doubtful.next() == Some(true) {
                let new_flag = || body.add_register(Scalar::Bool, None);
                *flag = Some(*flags.entry(*variable).or_insert_with(new_flag));
            }
            flag.is_some()
        });
    }
    // A flag starts false, as every register starts at zero. A parameter starts set, so its front end
    // must not mark it unset.
    for (block, index) in blocks.iter_mut().zip(0..) {
        for statement in std::mem::take(&mut block.statements) {
            let site = statement.site;
            let (variable, set) = match statement.inst {
                Inst::Unset(variable) => {
                    body.registers[variable.index()].declared = Some(BlockId(index));
                    (Some(variable), 0)
                }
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

/// What a statement does to a variable: unsets it, sets it, or reads it, as the read with this number.
#[derive(Clone, Copy)]
enum Event {
    Unset,
    Set,
    Read(usize),
}

/// For each `Read`, in order: whether its variable may be unset there.
///
/// Variables are followed 128 at a time, as the bits of one word for each block, so that a routine with
/// thousands of both stays cheap.
fn doubtful_reads(body: &Body) -> Vec<bool> {
    let mut numbers: FxHashMap<Reg, usize> = FxHashMap::default();
    for statement in body.blocks.iter().flat_map(|block| &block.statements) {
        if let Inst::Unset(variable) = statement.inst {
            let next = numbers.len();
            numbers.entry(variable).or_insert(next);
        }
    }
    let mut batches: Vec<Vec<(usize, u128, Event)>> = vec![Vec::new(); numbers.len().div_ceil(128)];
    let mut doubtful = Vec::new();
    for (index, block) in body.blocks.iter().enumerate() {
        for statement in &block.statements {
            let (variable, event) = match statement.inst {
                Inst::Unset(variable) => (Some(variable), Event::Unset),
                Inst::Read { variable, .. } => {
                    doubtful.push(false);
                    (Some(variable), Event::Read(doubtful.len() - 1))
                }
                ref inst => (inst.destination(), Event::Set),
            };
            if let Some(number) = variable.and_then(|variable| numbers.get(&variable)) {
                batches[number / 128].push((index, 1 << (number % 128), event));
            }
        }
    }
    let successors: Vec<_> = body.blocks.iter().map(|block| block.terminator.successors()).collect();
    for batch in batches {
        let (mut on_entry, mut again) = (vec![0u128; successors.len()], true);
        while std::mem::take(&mut again) {
            let mut events = batch.iter().peekable();
            for (index, targets) in successors.iter().enumerate() {
                let mut unset = on_entry[index];
                while let Some(&(_, bit, event)) = events.next_if(|event| event.0 == index) {
                    if let Event::Read(read) = event {
                        doubtful[read] |= unset & bit != 0;
                    }
                    unset = if let Event::Unset = event { unset | bit } else { unset & !bit };
                }
                for target in targets {
                    again |= unset & !on_entry[target.index()] != 0 && target.index() <= index;
                    on_entry[target.index()] |= unset;
                }
            }
        }
    }
    doubtful
}
