//! Lists the entries of all programs, and finds those that no other entry leads to.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{Address, Block, FunctionId, Initialiser, Operand, Program};

use super::examined::Spot;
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
    // What a library's tests pass says nothing of what its users may. Routines that only call each other are all
    // outermost.
    let depths: Vec<usize> =
        entries.iter().map(|entry| trial_depth(identity(entry.task.program, entry.task.entry).0)).collect();
    for &(_, callee) in calls
        .iter()
        .filter(|&&(caller, callee)| !calls.contains(&(callee, caller)) && depths[caller] <= depths[callee])
    {
        entries[callee].is_outermost = false;
    }
    entries
}

/// How many parts of a file's name mark it as a test or an example.
fn trial_depth(file: &str) -> usize {
    const MARKS: [&str; 9] =
        ["test", "tests", "testing", "example", "examples", "demo", "demos", "fuzz", "fuzzing"];
    let is_marked =
        |part: &&str| part.split(['_', '-', '.']).any(|word| MARKS.contains(&&*word.to_lowercase()));
    file.split('/').filter(is_marked).count()
}

/// The routines that may be called after these places.
pub(super) fn after(program: &Program, spots: FxHashSet<Spot>) -> FxHashSet<Address> {
    let mut found = FxHashSet::default();
    for (function, site) in spots {
        let blocks = program[function].body.as_ref().map_or(&[][..], |body| &body.blocks);
        let (mut pending, mut seen) = (Vec::new(), FxHashSet::default());
        for block in blocks {
            if let Some(at) = block.statements.iter().rposition(|statement| program[statement.site] == site) {
                add_operands(block, at + 1, &mut found);
                pending.extend(block.terminator.successors());
            }
        }
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                add_operands(&blocks[id.index()], 0, &mut found);
                pending.extend(blocks[id.index()].terminator.successors());
            }
        }
    }
    let mut pending: Vec<Address> = found.iter().copied().collect();
    while let Some(address) = pending.pop() {
        pending.extend(mentions(program, address).into_iter().filter(|&next| found.insert(next)));
    }
    found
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
            let blocks = program[function].body.iter().flat_map(|body| &body.blocks);
            blocks.for_each(|block| add_operands(block, 0, &mut found));
        }
    }
    found.into_iter().collect()
}

fn add_operands(block: &Block, first: usize, found: &mut FxHashSet<Address>) {
    let mut note = |operand| match operand {
        Operand::Function(function) => found.extend([Address::Function(function)]),
        Operand::Global(global) => found.extend([Address::Global(global)]),
        _ => {}
    };
    block.statements[first..].iter().for_each(|statement| statement.inst.for_each_operand(&mut note));
    block.terminator.operand().into_iter().for_each(&mut note);
}
