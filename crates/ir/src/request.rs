//! What the user asks of a front end, beside the files.

use std::path::PathBuf;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub include_folders: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// The entry routines that the user named. Empty means the main program, or else every external routine.
    pub entries: Vec<String>,
    /// Conditions over an entry's parameters and the globals, in the source's language. Each goes into
    /// the contract of every entry in which its names are known.
    pub assumptions: Vec<String>,
    pub arrays: Vec<ArrayExtent>,
}

/// States that `pointer` has `count` elements. Both are expressions in the source's language.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArrayExtent {
    pub pointer: String,
    pub count: String,
}
