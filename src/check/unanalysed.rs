//! Finds the routines that no entry leads to, about which a run says nothing.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use symeval_ir::{FunctionId, Program};
use symeval_triage::{Tally, Unanalysed};

use super::Entry;
use crate::Project;
use crate::project::routines;

/// A routine counts as analysed if it is an entry, has a listed check, or is called by name from one that is.
pub(super) fn unanalysed(programs: &[&Project], entries: &[Entry], tally: &Tally) -> BTreeSet<Unanalysed> {
    let checked: FxHashSet<(&str, &str)> = tally.routines().collect();
    let (mut all, mut analysed) = (BTreeSet::new(), BTreeSet::new());
    for (home, Project { program, .. }) in programs.iter().enumerate() {
        let routines = routines(program);
        let has_checks = |&&id: &&FunctionId| {
            checked.contains(&(&program[program[program[id].site].file].name, &program[id].name))
        };
        let own = entries.iter().filter(|entry| entry.home == home).map(|entry| entry.task.entry);
        let called = symeval_flow::of(program)
            .called_by_name_from(own.chain(routines.iter().filter(has_checks).copied()));
        for id in routines {
            if called.contains(&id) { &mut analysed } else { &mut all }.insert(describe(program, id));
        }
    }
    // Several programs may link one file.
    &all - &analysed
}

fn describe(program: &Program, id: FunctionId) -> Unanalysed {
    let (routine, start) = (&program[id], program[program[id].site]);
    let statements =
        routine.blocks().iter().flat_map(|block| &block.statements).map(|statement| statement.site);
    let sites = statements.chain(routine.blocks().iter().map(|block| block.site)).map(|site| program[site]);
    let lines: FxHashSet<_> = sites.map(|site| (site.file, site.line)).collect();
    let file = program[start.file].name.clone();
    Unanalysed { file, line: start.line, function: routine.name.clone(), lines: lines.len() }
}
