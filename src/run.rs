//! Runs a whole program on the interpreter.

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use symeval_exec::{Ending, Host, Machine, Options};
use symeval_ir::{CheckKind, CheckKinds, Diagnostic, Program};
use symeval_report::Excerpts;

use crate::limits::{exceeds_memory, on_large_stack, span_of};
use crate::{Error, Project};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// `argv`, with the program's name first.
    pub arguments: Vec<Vec<u8>>,
    pub time_limit: Option<Duration>,
    /// As [`Limits::effort`](crate::Limits::effort).
    pub effort: Option<f64>,
    /// In bytes, for the whole process.
    pub memory_limit: Option<u64>,
    /// Keeps the program's output for [`RunReport::to_json`] instead of passing it on.
    pub capture_output: bool,
}

pub struct RunReport {
    program: Arc<Program>,
    /// How it ended, or the limit that stopped it.
    ending: Result<Ending, &'static str>,
    output: [Vec<u8>; 2],
}

#[derive(Clone, Default)]
struct Captured(Rc<RefCell<Vec<u8>>>);

impl Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Project {
    /// Fails unless there is one entry, and that is the main program or takes no arguments.
    pub fn run(&self, options: &RunOptions) -> Result<RunReport, Error> {
        let program = &*self.program;
        let entry = match self.entries[..] {
            [entry] if program.main == Some(entry) || program[entry].parameters.is_empty() => entry,
            _ if let Some(main) = program.main.filter(|_| self.sources.entries.is_empty()) => main,
            _ => {
                let diagnostic =
                    Diagnostic::new("`run` needs a main program, or one routine with no parameters");
                return Err(Error::new(program, &diagnostic));
            }
        };
        let (ending, output) = on_large_stack(|| {
            let output = [Captured::default(), Captured::default()];
            let [stdout, stderr]: [Box<dyn Write>; 2] = match options.capture_output {
                true => output.clone().map(|captured| Box::new(captured) as _),
                false => [Box::new(BufWriter::new(io::stdout())), Box::new(io::stderr())],
            };
            let host = Host::new(options.arguments.clone(), Box::new(io::stdin()), stdout, stderr);
            let checks = CheckKinds::DEFAULT.without(CheckKind::Leak);
            let (started, mut rounds, mut limit) = (Instant::now(), 0u32, None);
            let run = Machine::new(
                program,
                entry,
                Options {
                    checks,
                    allocation_may_fail: false,
                    reals: false,
                    inputs: symeval_exec::InputModel::Separate,
                },
            )
            .run(host, || {
                rounds = rounds.wrapping_add(1);
                if options.time_limit.is_some_and(|limit| started.elapsed() > limit) {
                    limit = Some("time");
                } else if options.effort.is_some_and(|effort| symeval_work::total() > span_of(effort)) {
                    limit = Some("effort");
                } else if rounds.is_multiple_of(64) && options.memory_limit.is_some_and(exceeds_memory) {
                    limit = Some("memory");
                }
                limit.is_none()
            });
            (run.ending.ok_or(limit.unwrap_or_default()), output.map(|captured| captured.0.take()))
        });
        Ok(RunReport { program: self.program.clone(), ending, output })
    }
}

impl RunReport {
    /// The program's own exit status; 134 if it aborted, as a shell reports that; 124 at a limit, 125 at
    /// undefined behaviour, and 126 at something that cannot be modelled.
    pub fn status(&self) -> u8 {
        match &self.ending {
            Ok(Ending::Finished { status }) => status.unwrap_or(0) as u8,
            Ok(Ending::Aborted) => 134,
            Ok(Ending::Fault(fault)) if fault.kind == CheckKind::Assertion => 134,
            Ok(Ending::Fault(_) | Ending::Dropped) => 125,
            Ok(Ending::Unsupported { .. }) => 126,
            Err(_) => 124,
        }
    }

    /// Why the run was stopped, unless the program ended by itself.
    pub fn to_text(&self, colour: bool) -> Option<String> {
        match &self.ending {
            Ok(ending) => symeval_report::run_text(&mut Excerpts::new(&self.program, colour), ending),
            Err(limit) => {
                let diagnostic = Diagnostic::new(format!("the {limit} limit was reached"));
                Some(symeval_report::diagnostic_text(&self.program, colour, &diagnostic))
            }
        }
    }

    pub fn to_json(&self) -> String {
        let output = [&self.output[0][..], &self.output[1]];
        symeval_report::run_json(&self.program, self.ending.as_ref().ok(), self.status(), output)
    }
}
