//! Text and JSON. This is the only crate that formats for people.

mod c_values;
mod excerpt;
mod formula;
mod fortran_values;
mod inputs;
mod json;
mod outputs;
mod paths;
mod statistics;
mod suite;
mod summary;
mod text;
mod trace;

pub use excerpt::Excerpts;
pub use formula::{Formulas, Kind};
pub use json::{check_json, run_json};
pub use paths::{RoutinePaths, paths_json, paths_text};
pub use statistics::statistics_text;
pub use suite::{Build, Exchange, TestSummary, reproducers, test_obstacle, test_suite, uncounted_allocator};
pub use summary::{Overall, Summary};
pub use text::{check_text, diagnostic_text, run_text};
pub use trace::{Given, Runs, Stepper, findings};
