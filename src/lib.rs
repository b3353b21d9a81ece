//! A symbolic evaluator for C and Fortran.
//!
//! [`Sources`] names the files, [`Project::load`] links them, and each analysis is a method of [`Project`]. An
//! analysis takes a struct of options, which starts from its `default()`, and gives a report. A report's
//! `to_json` has the fields that the manual describes. Bad input is an [`Error`], and a limit is never one: it
//! leaves some result unknown.
//!
//! ```
//! use symeval::{CheckOptions, Project, Sources, Verdict};
//!
//! let mut sources = Sources::new(["examples/packet.c"]);
//! sources.entries.push("read_header".into());
//! let report = Project::load(&sources)?.check(&CheckOptions::default(), |_| {})?;
//! assert_eq!(report.verdict(), Verdict::Failed);
//! # Ok::<(), symeval::Error>(())
//! ```
//!
//! A folder or a `compile_commands.json` is checked in the same way, with the options of its `symeval.toml`:
//!
//! ```
//! use symeval::{Project, Rank, Sources, Verdict};
//!
//! let project = Project::load(&Sources::new(["examples/meter"]))?;
//! let report = project.check(&project.check_options(), |now| eprintln!("checking {}", now.routine))?;
//! assert_eq!(report.gate(Some(Rank::Reached)), Verdict::Failed);
//! assert!(report.to_sarif().contains("index 4 is outside `prices`"));
//! # Ok::<(), symeval::Error>(())
//! ```

mod check;
mod codebase;
mod deps;
mod equiv;
mod files;
mod invariants;
mod kinds;
mod limits;
mod paths;
mod project;
mod run;
mod sessions;
mod solve;
mod spec;
mod testgen;
mod trace;
mod watchdog;

pub use check::{CheckOptions, Progress, Report, Shard};
pub use deps::{DepsOptions, DepsReport, SourceLine};
pub use equiv::{EquivOptions, EquivReport};
pub use files::OutputFile;
pub use kinds::{CheckKind, FaultKind};
pub use limits::{Interrupt, Limits};
pub use paths::{PathsOptions, PathsReport};
pub use project::{Error, Project, Sources};
pub use run::{RunOptions, RunReport};
pub use solve::{SolveOptions, solve};
pub use spec::{SpecEvaluation, SpecOptions, SpecReport};
pub use symeval_check::Policy;
pub use symeval_front_fortran::{Form as SourceForm, Options as FortranOptions};
pub use symeval_ir::DataModel;
pub use symeval_paths::Pattern as LinePattern;
pub use symeval_report::Exchange;
pub use symeval_smtlib::{Response, SolverOptions};
pub use symeval_solver::{Layer, Statistics};
pub use symeval_testgen::Criterion;
pub use symeval_triage::{Overall as Verdict, Rank};
pub use testgen::{TestOptions, TestReport};
pub use trace::{Inputs, TraceReport};
