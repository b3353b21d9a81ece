//! Lists the entries of all programs, and finds those that no other entry leads to.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{Address, FunctionId, Initialiser, Operand, Program};

use super::{Entry, Task};
use crate::Project;

pub(super) fn entries<'a>(programs: &[&'a Project]) -> Vec<Entry<'a>> {
    // A routine is the same in every program that links its file.
    let identity = |program: &'a Program, id: FunctionId| {
        let site = program[program[id].site];
        (&program[site.file].name, site.line, &program[id].name)
    };
    let mut entries = Vec::new();
    for (home, project) in programs.iter().enumerate() {
        for &entry in &project.entries {
            let task = Task { program: &project.program, entry };
            entries.push(Entry { number: entries.len(), home, task, is_outermost: true });
        }
    }
    let numbers: FxHashMap<_, usize> =
        entries.iter().map(|entry| (identity(entry.task.program, entry.task.entry), entry.number)).collect();
    let mut known = FxHashMap::default();
    let mut calls = FxHashSet::default();
    for &Entry { number, home, task: Task { program, entry }, .. } in
        entries.iter().filter(|_| entries.len() > 1)
    {
        let mut pending = vec![Address::Function(entry)];
        let mut seen: FxHashSet<Address> = pending.iter().copied().collect();
        while let Some(address) = pending.pop() {
            if let Address::Function(id) = address {
                calls.extend(numbers.get(&identity(program, id)).map(|&callee| (number, callee)));
            }
            let next: &Vec<Address> =
                known.entry((home, address)).or_insert_with(|| mentions(program, address));
            pending.extend(next.iter().filter(|&&next| seen.insert(next)));
        }
    }
    // Routines that only call each other are all outermost.
    for &(_, callee) in calls.iter().filter(|&&(caller, callee)| !calls.contains(&(callee, caller))) {
        entries[callee].is_outermost = false;
    }
    entries
}

/// Taking a routine's address counts as calling it.
fn mentions(program: &Program, address: Address) -> Vec<Address> {
    let mut found = FxHashSet::default();
    match address {
        Address::Global(global) => {
            for initialiser in program[global].initialisers.iter().flatten() {
                if let Initialiser::Pointer { target, .. } = *initialiser {
                    found.insert(target);
                }
            }
        }
        Address::Function(function) => {
            let mut note = |operand| match operand {
                Operand::Function(function) => found.extend([Address::Function(function)]),
                Operand::Global(global) => found.extend([Address::Global(global)]),
                _ => {}
            };
            for block in program[function].body.iter().flat_map(|body| &body.blocks) {
                block.statements.iter().for_each(|statement| statement.inst.for_each_operand(&mut note));
                block.terminator.operand().into_iter().for_each(&mut note);
            }
        }
    }
    found.into_iter().collect()
}
