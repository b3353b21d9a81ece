//! Text, JSON, SARIF, HTML and generated programs. This is the only crate that formats for people.

mod c_values;
mod deps;
mod equiv;
mod excerpt;
mod formula;
mod fortran_values;
mod html;
mod inputs;
mod invariants;
mod json;
mod outputs;
mod path;
mod paths;
mod results;
mod spec;
mod statistics;
mod suite;
mod text;
mod trace;
mod words;

pub use deps::{DepsView, RoutineDeps, deps_dot, deps_json, deps_text};
pub use equiv::Equivalence;
pub use excerpt::Excerpts;
pub use formula::{Formulas, Kind};
pub use html::{Routine, Study, branches, html, routine_name};
pub use invariants::loop_facts;
pub use json::run_json;
pub use paths::{RoutinePaths, paths_json, paths_text};
pub use results::{Detail, input_values, precondition_text, results_sarif, results_text, steps, unread_text};
pub use spec::{RoutineSpec, SpecValues, spec_json, spec_latex, spec_text};
pub use statistics::statistics_text;
pub use suite::{Build, Exchange, TestSummary, reproducers, test_obstacle, test_suite, uncounted_allocator};
pub use text::{diagnostic_text, run_text};
pub use trace::{Given, Runs, Stepper, findings};
pub use words::{cause_text, earlier_fault_text, limit_text, note_text, reason_text};
