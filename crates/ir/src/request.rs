//! What the user asks of a front end, beside the files, and what a front end says of a file before linking.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub include_folders: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// The compiler's flags for single files. Each is one word, with its value attached and its path absolute.
    pub flags: BTreeMap<PathBuf, Vec<String>>,
    /// The entry routines that the user named. Empty means the main program, or else every external routine.
    pub entries: Vec<String>,
    /// With no named entries: the external routines are entries even beside a main program.
    pub every_routine: bool,
    /// Conditions over an entry's parameters and the globals, in the source's language. Each goes into
    /// the contract of every entry in which its names are known.
    pub assumptions: Vec<String>,
    pub arrays: Vec<ArrayExtent>,
    /// Clauses for one entry routine each.
    pub routines: Vec<(String, Clause)>,
    /// A clause that fits no entry is not an error.
    pub allows_unused: bool,
    /// Files whose definitions of the `replaced` symbols win over those of the other files.
    pub stubs: Vec<PathBuf>,
    pub replaced: Vec<String>,
    /// In C, the only assertion is a call of `reach_error`. Any other that fails ends the run, as `abort` does.
    pub only_reach_error: bool,
}

/// States that `pointer` has `count` elements. Both are expressions in the source's language.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArrayExtent {
    pub pointer: String,
    pub count: String,
}

/// One part of a contract.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Clause {
    Assume(String),
    Array(ArrayExtent),
}

/// What a file gives to a linker and may want from it.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    /// No other file of a program may define these.
    pub defines: Vec<String>,
    /// Definitions that give way to others.
    pub offers: Vec<String>,
    /// At least all that it needs.
    pub uses: Vec<String>,
    /// The Fortran modules without which it cannot be read.
    pub modules: Vec<String>,
    pub is_main: bool,
}

impl Request {
    /// Every clause, with its routine if it is for only one.
    pub fn clauses(&self) -> Vec<(Option<&str>, Clause)> {
        let assumptions = self.assumptions.iter().cloned().map(Clause::Assume);
        let shared = assumptions.chain(self.arrays.iter().cloned().map(Clause::Array));
        let own = self.routines.iter().map(|(routine, clause)| (Some(routine.as_str()), clause.clone()));
        shared.map(|clause| (None, clause)).chain(own).collect()
    }

    pub fn flags_of(&self, file: &Path) -> &[String] {
        self.flags.get(file).map_or(&[], Vec::as_slice)
    }

    /// The symbols whose definitions in this file give way to stubs.
    pub fn replaced_in(&self, file: &Path) -> &[String] {
        if self.stubs.iter().any(|stub| stub == file) { &[] } else { &self.replaced }
    }
}

impl Clause {
    pub fn expressions(&self) -> Vec<&str> {
        match self {
            Clause::Assume(condition) => vec![condition],
            Clause::Array(array) => vec![&array.pointer, &array.count],
        }
    }

    /// As it stands among the assumptions of a contract.
    pub fn wording(&self) -> String {
        match self {
            Clause::Assume(condition) => condition.trim().into(),
            Clause::Array(array) => array.wording(),
        }
    }
}

impl ArrayExtent {
    pub fn wording(&self) -> String {
        let count = self.count.trim();
        format!("{} has {count} element{}", self.pointer.trim(), if count == "1" { "" } else { "s" })
    }
}
