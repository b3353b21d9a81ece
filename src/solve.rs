//! Runs an SMT-LIB script on the solver alone.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use symeval_ir::{DataModel, Diagnostic, Program, Site, SourceFile, read_source};
use symeval_smtlib::{Response, SolverOptions};
use symeval_solver::{Budget, Statistics};

use crate::Error;
use crate::limits::exceeds_memory;

/// Asking the system for the memory in use is too slow for every poll.
const MEMORY_TICK: Duration = Duration::from_millis(20);

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// For each command.
    pub time_limit: Duration,
    /// In bytes, for the whole process.
    pub memory_limit: u64,
    pub solver: SolverOptions,
}

impl Default for SolveOptions {
    fn default() -> SolveOptions {
        SolveOptions {
            time_limit: Duration::from_secs(10),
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
    let (limit, last_look) = (options.memory_limit, Mutex::new((Instant::now(), false)));
    let stop: Arc<dyn Fn() -> bool + Send + Sync> = Arc::new(move || {
        let mut look = last_look.lock().expect("nothing panics while it holds the lock");
        if look.0.elapsed() > MEMORY_TICK {
            *look = (Instant::now(), exceeds_memory(limit));
        }
        look.1
    });
    let budget = || Budget { deadline: Instant::now() + options.time_limit, stop: stop.clone() };
    let mut solver = options.solver.solver();
    let mut explain = |response| match response {
        Response::Unknown(_) if stop() => respond(Response::Unknown("the memory limit was reached".into())),
        response => respond(response),
    };
    if let Err(error) = symeval_smtlib::run(&text, &mut solver, &budget, &mut explain) {
        let file =
            program.add_file(SourceFile { name: file.display().to_string(), path: None, text: Some(text) });
        let site = Site { file, line: error.line, column: error.column, length: 1 };
        return Err(Error::new(&program, &Diagnostic::at(site, error.message)));
    }
    Ok(solver.statistics().clone())
}
