//! What we read of `symeval check --format json`, and the counts that we make of it.

use std::fmt;
use std::path::PathBuf;

use serde::Deserialize;

#[derive(Deserialize)]
pub struct Report {
    pub assumptions: Vec<String>,
    pub checks: Vec<Check>,
}

#[derive(Deserialize)]
pub struct Check {
    pub file: PathBuf,
    pub line: usize,
    pub column: usize,
    pub kind: String,
    pub verdict: Outcome,
    pub reason: String,
}

#[derive(Clone, Copy, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Failed,
    Unknown,
    Proved,
    /// The report has no check there.
    #[serde(skip)]
    NotListed,
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Outcome::Failed => "failed",
            Outcome::Unknown => "unknown",
            Outcome::Proved => "proved",
            Outcome::NotListed => "not listed",
        })
    }
}

/// Such as `3 failed (75%), 1 unknown, 0 proved, 0 not listed`.
pub fn counts(outcomes: &[Outcome]) -> String {
    let [failed, unknown, proved, not_listed] =
        [Outcome::Failed, Outcome::Unknown, Outcome::Proved, Outcome::NotListed]
            .map(|wanted| outcomes.iter().filter(|&&outcome| outcome == wanted).count());
    let percent = 100 * failed / outcomes.len().max(1);
    format!("{failed} failed ({percent}%), {unknown} unknown, {proved} proved, {not_listed} not listed")
}
