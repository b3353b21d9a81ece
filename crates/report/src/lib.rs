//! Text and JSON. This is the only crate that formats for people.

mod c_driver;
mod c_values;
mod excerpt;
mod formula;
mod fortran_driver;
mod fortran_values;
mod inputs;
mod json;
mod reproducers;
mod statistics;
mod summary;
mod text;

pub use excerpt::Excerpts;
pub use formula::{Formulas, Kind};
pub use json::{check_json, run_json};
pub use reproducers::reproducers;
pub use statistics::statistics_text;
pub use summary::{Overall, Summary};
pub use text::{check_text, diagnostic_text, run_text};
