//! Generates tests for each entry routine, and writes them as one suite.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use symeval_front_fortran::{Form, form_of};
use symeval_ir::{Diagnostic, Language, Program};
use symeval_paths::Session;
use symeval_report::{Build, Exchange, TestSummary, test_obstacle, test_suite};
use symeval_testgen::{Criterion, Draft, GoalKind, Settings, Status, generate};

use crate::files::write_files;
use crate::{Error, Limits, Project, Sources};

/// The search for an entry skips the goals that earlier entries have met, but not those of the last few. These may
/// still be running, and the suite must not depend on which ends first.
const LEAST_LAG: usize = 8;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestOptions {
    pub criteria: Vec<Criterion>,
    /// For the criteria that list paths.
    pub loop_bound: u32,
    pub allocation_may_fail: bool,
    /// Further forms in which to write the inputs.
    pub exchanges: Vec<Exchange>,
    /// Replace files that we did not write, or that have been edited.
    pub force: bool,
    pub limits: Limits,
}

impl Default for TestOptions {
    fn default() -> TestOptions {
        TestOptions {
            criteria: vec![Criterion::Branch],
            loop_bound: 2,
            allocation_may_fail: false,
            exchanges: Vec::new(),
            force: false,
            limits: Limits::default(),
        }
    }
}

pub struct TestReport {
    program: Arc<Program>,
    folder: PathBuf,
    summary: TestSummary,
}

impl Project {
    /// `progress` gets the name of a routine that is under way, its number, and how many there are.
    pub fn write_tests(
        &self,
        folder: &Path,
        options: &TestOptions,
        mut progress: impl FnMut(&str, usize, usize),
    ) -> Result<TestReport, Error> {
        let program = &*self.program;
        let is_c_main = program
            .main
            .is_some_and(|main| program[main].language == Language::C && self.entries.contains(&main));
        if options.exchanges.contains(&Exchange::TestComp) && !is_c_main {
            return Err(Error::new(
                program,
                &Diagnostic::new("Test-Comp's format needs a C main program as the entry"),
            ));
        }
        if let Some(allocator) =
            symeval_report::uncounted_allocator(program).filter(|_| options.allocation_may_fail)
        {
            return Err(Error::new(
                program,
                &Diagnostic::new(format!("a test cannot make {allocator} fail")),
            ));
        }
        let build = self.sources.build(program, folder);
        let mut skipped: Vec<_> = self
            .entries
            .iter()
            .filter_map(|&entry| Some((entry, test_obstacle(program, entry)?.to_string())))
            .collect();
        let entries: Vec<_> =
            self.entries.iter().copied().filter(|&entry| test_obstacle(program, entry).is_none()).collect();
        let (mut met, mut heard) = (BTreeSet::new(), 0);
        let progress = |name: &str, number| progress(name, number, entries.len());
        let drafts = self.in_turn(&entries, &options.limits, progress, |index, done: &[Result<Draft, _>]| {
            let known = index.saturating_sub(LEAST_LAG.max(index / 4));
            met.extend(done.get(heard..known)?.iter().flatten().flat_map(Draft::covered));
            heard = known;
            let (initialised, met, options) =
                (build.initialised(entries[index]), met.clone(), options.clone());
            Some(move |mut session: Session| {
                session.machine.options.allocation_may_fail = options.allocation_may_fail;
                let (criteria, loop_bound) = (&options.criteria, options.loop_bound);
                generate(session, Settings { criteria, loop_bound, initialised, met })
            })
        });
        let (mut suites, mut met) = (Vec::new(), BTreeSet::new());
        for (&entry, draft) in entries.iter().zip(drafts) {
            match draft.map(|draft| draft.finish(&mut met)) {
                Ok(suite)
                    if suite.faults.is_empty()
                        && suite
                            .goals
                            .iter()
                            .any(|goal| goal.kind == GoalKind::Call && goal.status == Status::Infeasible) =>
                {
                    return Err(self.cannot_start(entry, symeval_exec::Ending::Dropped));
                }
                Ok(suite) => suites.push(suite),
                Err(lost) => skipped.push((entry, lost.reason())),
            }
        }
        let (files, summary) = test_suite(build, &suites, skipped, &options.exchanges);
        let sources: BTreeSet<PathBuf> =
            program.files.iter().filter_map(|file| file.path.as_ref()?.canonicalize().ok()).collect();
        let mut paths = files.iter().map(|file| folder.join(&file.0));
        if let Some(path) = paths.find(|path| path.canonicalize().is_ok_and(|path| sources.contains(&path))) {
            let message = format!("{} is under test, and would be overwritten", path.display());
            return Err(Error::new(
                program,
                &Diagnostic::new(message).with_help("choose another folder".to_string()),
            ));
        }
        write_files(folder, &files, Some(options.force))
            .map_err(|diagnostic| Error::new(program, &diagnostic))?;
        Ok(TestReport { program: self.program.clone(), folder: folder.into(), summary })
    }
}

impl Sources {
    pub(crate) fn build<'a>(&self, program: &'a Program, folder: &Path) -> Build<'a> {
        let language = |file: &PathBuf| if form_of(file).is_some() { Language::Fortran } else { Language::C };
        let mut options = vec![format!("-ffixed-line-length-{}", self.fortran.fixed_line_length)];
        options.extend(
            self.fortran
                .form
                .map(|form| if form == Form::Fixed { "-ffixed-form" } else { "-ffree-form" }.into()),
        );
        Build::new(
            program,
            self.files.iter().map(|file| (file.clone(), language(file))).collect(),
            self.request(),
            options,
            folder,
        )
    }
}

impl TestReport {
    pub fn to_text(&self) -> String {
        self.summary.to_text(&self.program, &self.folder.to_string_lossy())
    }

    pub fn to_json(&self) -> String {
        self.summary.to_json(&self.program)
    }
}
