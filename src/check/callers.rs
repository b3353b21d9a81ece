//! Lists the entries of all programs, and finds those that no other entry leads to.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_flow::addresses_in;
use symeval_ir::{Address, FunctionId, Program};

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
    let mut calls = FxHashSet::default();
    for &Entry { number, task: Task { program, entry }, .. } in entries.iter().filter(|_| entries.len() > 1) {
        for address in symeval_flow::of(program).mentioned_from([Address::Function(entry)]) {
            if let Address::Function(id) = address {
                calls.extend(numbers.get(&identity(program, id)).map(|&callee| (number, callee)));
            }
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
    let mut found = Vec::new();
    for (function, site) in spots {
        let blocks = program[function].blocks();
        let (mut pending, mut seen) = (Vec::new(), FxHashSet::default());
        for block in blocks {
            if let Some(at) = block.statements.iter().rposition(|statement| program[statement.site] == site) {
                found.extend(addresses_in(block, at + 1));
                pending.extend(block.terminator.successors());
            }
        }
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                found.extend(addresses_in(&blocks[id.index()], 0));
                pending.extend(blocks[id.index()].terminator.successors());
            }
        }
    }
    symeval_flow::of(program).mentioned_from(found)
}
