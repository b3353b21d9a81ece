//! Runs a routine on given inputs, with a formula beside every value.

use std::path::Path;
use std::sync::{Arc, Mutex};

use symeval_exec::Machine;
use symeval_ir::{Diagnostic, FunctionId, Program, read_source};
use symeval_paths::{Course, End, Session, follow};
use symeval_report::{Given, Runs, Stepper};
use symeval_solver::Budget;

use crate::limits::on_large_stack;
use crate::sessions::Lost;
use crate::{Error, Limits, Project};

/// The inputs of one run, as names and values in the source's language.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Inputs {
    /// Needed only if the project has several entry routines.
    pub entry: Option<String>,
    pub values: Vec<(String, String)>,
}

pub struct TraceReport {
    program: Arc<Program>,
    runs: Runs,
}

impl Inputs {
    /// One run for each failed check in a file that `check --format json` wrote.
    pub fn of_findings(file: &Path) -> Result<Vec<Inputs>, Error> {
        let fail = |diagnostic| Error::new(&Program::default(), &diagnostic);
        let findings = symeval_report::findings(&read_source(file).map_err(fail)?.text);
        let problem = match &findings {
            None => "is not what `check --format json` writes",
            Some(findings) if findings.is_empty() => "has no failed check",
            Some(findings) => {
                return Ok(findings
                    .iter()
                    .cloned()
                    .map(|(entry, values)| Inputs { entry: Some(entry), values })
                    .collect());
            }
        };
        Err(fail(Diagnostic::new(format!("{} {problem}", file.display()))))
    }
}

impl Project {
    /// With `trees`, the report holds the computation tree of each output.
    pub fn trace(&self, runs: &[Inputs], trees: bool, limits: &Limits) -> Result<TraceReport, Error> {
        let all = Mutex::new(Runs::default());
        for inputs in runs {
            self.follow(inputs, limits, |machine, course, given| {
                all.lock().expect("an internal error ends the command").add(machine, course, given, trees)
            })?;
        }
        Ok(TraceReport {
            program: self.program.clone(),
            runs: all.into_inner().expect("an internal error ends the command"),
        })
    }

    /// Records a run, and lets `converse` ask about it. An answer is missing once the user has asked to leave.
    pub fn step_through(
        &self,
        inputs: &Inputs,
        limits: &Limits,
        converse: impl Fn(&mut dyn FnMut(&str) -> Option<String>) + Sync,
    ) -> Result<(), Error> {
        self.follow(inputs, limits, |machine, course, _| {
            let mut stepper = Stepper::new(machine, course);
            converse(&mut |line| stepper.command(line));
        })
    }

    fn follow(
        &self,
        inputs: &Inputs,
        limits: &Limits,
        then: impl Fn(&Machine, &Course, &Given) + Sync,
    ) -> Result<(), Error> {
        let entry = self.entry_for(inputs)?;
        let work = |budget: &dyn Fn() -> Budget| {
            let mut session = Session::new(&self.program, entry, budget());
            let mut given = Given::new(inputs.values.clone(), self.program[entry].language)
                .map_err(|problem| self.error(entry, problem))?;
            let course = follow(&mut session, &mut |machine, trace, model, input| {
                given.answer(machine, trace, model, input)
            });
            let course = course.map_err(|ending| self.cannot_start(entry, ending))?;
            match (given.complaint(&session.machine), &course.end) {
                (Some(complaint), _) => return Err(self.error(entry, complaint)),
                (_, End::Impossible) => return Err(self.error(entry, "these inputs break an assumption")),
                _ => then(&session.machine, &course, &given),
            }
            Ok(())
        };
        // No watchdog may end it, since `then` may be waiting for the user.
        on_large_stack(|| limits.unwatched(work))
            .unwrap_or_else(|_| Err(self.error(entry, Lost::Crashed.reason())))
    }

    pub(crate) fn entry_for(&self, inputs: &Inputs) -> Result<FunctionId, Error> {
        let is_named = |entry: &&FunctionId| {
            inputs.entry.as_ref().is_none_or(|name| self.program[**entry].name == *name)
        };
        let message = match (&self.entries.iter().filter(is_named).collect::<Vec<_>>()[..], &inputs.entry) {
            (&[&entry], _) => return Ok(entry),
            ([], Some(name)) => format!("`{}` is not an entry routine here", name.escape_debug()),
            _ => "these files have several entry routines".into(),
        };
        Err(Error::new(
            &self.program,
            &Diagnostic::new(message).with_help("name the routine with `-f NAME`".to_string()),
        ))
    }
}

impl TraceReport {
    pub fn to_text(&self, with_profile: bool) -> String {
        self.runs.to_text(&self.program, with_profile)
    }

    pub fn to_json(&self) -> String {
        self.runs.to_json(&self.program)
    }
}
