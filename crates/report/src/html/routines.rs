//! The table of routines with their coverage, and a page for each.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use super::flow::{Coverage, Reach};
use super::{Counts, Page, Routine, RoutineName, bar, code, prose, routine_name};
use crate::outputs::count;

const COLUMNS: [&str; 8] =
    ["#Failed", "#Unknown", "#Proved", "Checks", "#Covered", "#Open", "#Infeasible", "Branches"];

impl Page<'_, '_> {
    pub(super) fn routine_views(&mut self, unlisted: usize) -> fmt::Result {
        let routines = self.routines;
        let mut coverage: BTreeMap<&RoutineName, Coverage> = BTreeMap::new();
        for branch in routines.iter().flat_map(|routine| &routine.study).flat_map(|study| &study.branches) {
            let known =
                coverage.entry(&branch.routine).or_default().entry(branch.blocks).or_insert(branch.reach);
            *known = branch.reach.max(*known);
        }
        let mut counts: BTreeMap<(&str, &str), Counts> = BTreeMap::new();
        for check in &self.results.checks {
            counts.entry((&check.place.file, &check.function)).or_default().0[check.verdict as usize] += 1;
        }
        let none = Coverage::new();
        let pages = routines.iter().zip(1..).map(|(routine, number)| {
            let name = routine_name(routine.program, routine.id);
            let branches = coverage.get(&name).unwrap_or(&none);
            let checks = counts.get(&(&*name.0, &*name.2)).copied().unwrap_or_default();
            let cells: Vec<String> = checks.cells().into_iter().chain(coverage_cells(branches)).collect();
            (routine, number, name, branches, cells)
        });
        let pages: Vec<(_, usize, _, _, _)> = pages.collect();

        self.open("routines", "Routines and coverage")?;
        self.out.write_str(
            "<p>A branch is covered if a generated test takes it, and infeasible if no input to any entry does. \
             <code>symeval tests</code> writes such tests out.</p>\n",
        )?;
        let rows = pages.iter().map(|(_, number, (file, _, name), _, cells)| {
            [format!("<a href=\"#routine-{number}\">{}</a>", code(name)), prose(file)]
                .into_iter()
                .chain(cells.clone())
                .collect()
        });
        self.table(&[&["Routine", "File"], &COLUMNS[..]].concat(), rows)?;
        if unlisted > 0 {
            writeln!(
                self.out,
                "<p>This leaves out {}. Name a routine with <code>-f</code> to see it.</p>",
                count(unlisted, "routine")
            )?;
        }
        self.close()?;
        for (Routine { program, id, study }, number, (file, line, name), branches, cells) in pages {
            self.open(format!("routine-{number}"), code(&name))?;
            let role = match study {
                Some(study) => format!("It is an entry, and gets {}.", count(study.tests, "test")),
                None => "It is checked through its callers.".into(),
            };
            let place = self.link(&file, line);
            writeln!(self.out, "<p>At {place}. {role}</p>")?;
            self.table(&COLUMNS, [cells])?;
            if let Some(markup) = study.as_ref().and_then(|study| study.specification.as_ref()) {
                write!(self.out, "<h2>Specification</h2>\n{markup}")?;
            }
            self.flow(program, *id, branches)?;
            study
                .iter()
                .flat_map(|study| &study.dependences)
                .try_for_each(|found| self.dependences(&name, found))?;
            self.close()?;
        }
        Ok(())
    }
}

fn coverage_cells(coverage: &Coverage) -> [String; 4] {
    let count = |wanted| coverage.values().filter(|&&reach| reach == wanted).count();
    let [covered, open, infeasible] = [Reach::Covered, Reach::Unknown, Reach::Infeasible].map(count);
    let bar = bar(&[("proved", covered), ("unknown", open), ("infeasible", infeasible)]);
    [covered.to_string(), open.to_string(), infeasible.to_string(), bar]
}
