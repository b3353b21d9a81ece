//! Runs an SMT-LIB script on the solver alone.

use std::path::Path;
use std::time::Duration;

use symeval_ir::{DataModel, Diagnostic, Program, Site, SourceFile, read_source};
use symeval_smtlib::{Response, SolverOptions};
use symeval_solver::Statistics;

use crate::limits::exceeds_memory;
use crate::{Error, Limits};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// For each command.
    pub time_limit: Duration,
    /// For each command, as [`Limits::effort`].
    pub effort: Option<f64>,
    /// In bytes, for the whole process.
    pub memory_limit: u64,
    pub solver: SolverOptions,
}

impl Default for SolveOptions {
    fn default() -> SolveOptions {
        SolveOptions {
            time_limit: Duration::from_secs(10),
            effort: None,
            memory_limit: 4 << 30,
            solver: SolverOptions::default(),
        }
    }
}

/// Responds to each command as it is run, and stops at the first mistake in the script.
pub fn solve(
    file: &Path,
    options: &SolveOptions,
    mut respond: impl FnMut(Response),
) -> Result<Statistics, Error> {
    let mut program = Program::new(DataModel::default());
    let text = options.solver.prepare().map_err(Diagnostic::new).and_then(|()| read_source(file));
    let text = text.map_err(|diagnostic| Error::new(&program, &diagnostic))?.text;
    let SolveOptions { time_limit: time, effort, memory_limit: memory, .. } = *options;
    let mut solver = options.solver.solver();
    let mut explain = |response| match response {
        Response::Unknown(_) if exceeds_memory(memory) => {
            respond(Response::Unknown("the memory limit was reached".into()))
        }
        response => respond(response),
    };
    let result = Limits { time, effort, memory, ..Limits::default() }
        .unwatched(|budget| symeval_smtlib::run(&text, &mut solver, budget, &mut explain))
        .map_err(|_| Error::of(Diagnostic::new("an internal error stopped the solver")))?;
    if let Err(error) = result {
        let file =
            program.add_file(SourceFile { name: file.display().to_string(), path: None, text: Some(text) });
        let site = Site { file, line: error.line, column: error.column, length: 1 };
        return Err(Error::new(&program, &Diagnostic::at(site, error.message)));
    }
    Ok(solver.statistics().clone())
}
