//! What `check` found, for people and for other tools.

mod findings;
mod sarif;
mod text;

use symeval_ir::printable;
use symeval_triage::{Rank, Unread};

pub use findings::{input_values, precondition_text, steps};
pub use sarif::results_sarif;
pub(crate) use text::totals;
pub use text::{Detail, results_text};

pub(crate) fn meaning(rank: Rank) -> &'static str {
    const MEANINGS: [&str; Rank::ALL.len()] = [
        "the project's own calls lead to the fault",
        "a routine that the project does not call fails on plain arguments",
        "a routine fails on plain arguments, which its callers may never pass",
        "an overflow on an input with a huge number",
        "the input makes up a state that the project may never be in",
        "no caller in the project passes such an input",
    ];
    MEANINGS[rank as usize]
}

pub fn unread_text(unread: &Unread) -> String {
    let at = unread.at.as_ref().map_or(String::new(), |place| format!("{place}: "));
    format!("{} is left out: {at}{}", printable(&unread.file), printable(&unread.reason))
}
