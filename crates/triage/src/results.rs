//! What `check` found, as plain data that needs no program. Written as JSON, it is also what `merge` reads.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer};
use symeval_ir::{CheckKind, Diagnostic, FunctionId, Program, Site, printable};

use crate::{Rank, Shard};

#[derive(Serialize, Deserialize)]
pub struct Results {
    pub version: u32,
    pub tool: String,
    pub verdict: Overall,
    /// False if Ctrl-C, the memory limit or an internal error cut some routine short.
    pub finished: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<Shard>,
    /// Only a shard writes it, and one from the first release lacks it.
    #[serde(skip)]
    pub scope: Option<crate::Scope>,
    pub entries: Vec<String>,
    /// A merge works these out again from the shards' entries.
    #[serde(skip_deserializing)]
    pub assumptions: Vec<Assumed>,
    pub unread: Vec<Unread>,
    #[serde(default)]
    pub unanalysed: BTreeSet<Unanalysed>,
    /// By file name, line, column and kind.
    pub checks: Vec<Checked>,
    /// On request: what the proofs by induction rest on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub invariants: Vec<LoopFact>,
}

/// In JSON it is one string.
pub struct Assumed {
    pub text: String,
    /// The entries that rest on it, unless all do.
    pub entries: Vec<String>,
}

/// Something that holds each time a loop starts an iteration.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LoopFact {
    /// The entry routine for which it holds.
    pub entry: String,
    pub file: String,
    pub line: u32,
    pub formula: String,
}

/// The verdict on one check, or the worst of many.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Overall {
    /// No input that meets the assumptions causes a fault.
    Proved,
    /// Neither a proof nor a fault was found.
    Unknown,
    /// The interpreter ran into the fault.
    Failed,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Place {
    pub file: Arc<str>,
    pub line: u32,
    pub column: u32,
    pub length: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Checked {
    #[serde(flatten)]
    pub place: Place,
    #[serde(with = "kind_name")]
    pub kind: CheckKind,
    pub function: Arc<str>,
    pub verdict: Overall,
    /// It is proved because the program's own logic never gets there, from any entry.
    #[serde(default)]
    pub dead: bool,
    pub inputs: Vec<Input>,
    pub reason: Arc<str>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suppressed: Option<Suppression>,
    /// The worst verdict among the entries that no other entry calls. Only a shard keeps it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outermost: Option<Overall>,
    #[serde(flatten)]
    pub fault: Option<Box<Fault>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Input {
    pub name: String,
    pub value: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Suppression {
    Comment,
    Baseline,
}

#[derive(Serialize, Deserialize)]
pub struct Fault {
    pub entry: Arc<str>,
    /// Innermost first.
    pub stack: Vec<Frame>,
    pub rank: Rank,
    /// The text of its line.
    pub code: String,
    /// The underlined part of that.
    pub part: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub related: Option<Related>,
    /// A condition on the entry's inputs under which the check is proved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub precondition: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<Step>,
    /// Absent when the results come from a file.
    #[serde(skip)]
    pub source: Option<Source>,
}

/// What later work on a fault needs.
pub struct Source {
    /// Which of a codebase's programs it is in.
    pub program: usize,
    pub entry: FunctionId,
    pub candidates: Vec<String>,
    /// Absent when it comes from the cache.
    pub finding: Option<Arc<symeval_check::Finding>>,
}

#[derive(Serialize, Deserialize)]
pub struct Frame {
    #[serde(flatten)]
    pub place: Place,
    pub function: Arc<str>,
}

/// Another place that explains a fault, such as where the object was freed.
#[derive(Serialize, Deserialize)]
pub struct Related {
    #[serde(flatten)]
    pub place: Place,
    pub label: String,
}

/// One visit to a line on the way to a fault.
#[derive(Serialize, Deserialize)]
pub struct Step {
    /// From 1. A long run has a gap in the middle.
    pub number: usize,
    pub file: Arc<str>,
    pub line: u32,
    pub function: Arc<str>,
    /// What it assigned, each as `name = value`.
    pub values: Vec<String>,
}

/// A file that was left out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Unread {
    pub file: String,
    pub reason: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Place>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub in_baseline: bool,
}

/// A routine that no entry leads to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Unanalysed {
    pub file: String,
    pub line: u32,
    pub function: String,
    /// How many of its lines have code.
    pub lines: usize,
}

impl Results {
    pub const VERSION: u32 = 1;

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string") + "\n"
    }

    /// The faults that are not suppressed, best first.
    pub fn ranked(&self) -> Vec<(&Checked, &Fault)> {
        self.all_faults().into_iter().take_while(|(check, _)| check.suppressed.is_none()).collect()
    }

    /// Within a rank, what ends a run comes before a leak. The suppressed faults come last.
    pub fn all_faults(&self) -> Vec<(&Checked, &Fault)> {
        let mut faults: Vec<_> =
            self.checks.iter().filter_map(|check| Some((check, check.fault.as_deref()?))).collect();
        faults.sort_by_key(|(check, fault)| {
            (check.suppressed.is_some(), fault.rank, check.kind == CheckKind::Leak)
        });
        faults
    }

    /// The unknown checks that are not suppressed, by their reason.
    pub fn unknown(&self) -> Vec<(&str, Vec<&Checked>)> {
        let mut reasons: BTreeMap<&str, Vec<&Checked>> = BTreeMap::new();
        for check in
            self.checks.iter().filter(|check| check.verdict == Overall::Unknown && check.suppressed.is_none())
        {
            reasons.entry(&check.reason).or_default().push(check);
        }
        reasons.into_iter().collect()
    }

    /// Suppressed checks are not counted.
    pub fn count(&self, verdict: Overall) -> usize {
        self.checks.iter().filter(|check| check.verdict == verdict && check.suppressed.is_none()).count()
    }
}

impl fmt::Display for Assumed {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)?;
        if self.entries.is_empty() { Ok(()) } else { write!(f, " (in {})", self.entries.join(", ")) }
    }
}

impl Serialize for Assumed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Place {
    /// The bytes of its line that it covers. With no column, that is all but the blanks around them.
    pub fn part_of(&self, line: &str) -> Range<usize> {
        let at = |characters: u32| {
            line.char_indices().nth(characters as usize).map_or(line.len(), |(byte, _)| byte)
        };
        let indent = line.len() - line.trim_start().len();
        match self.column.checked_sub(1) {
            Some(start) => at(start)..at(start.saturating_add(self.length.max(1))),
            None => indent..line.trim_end().len().max(indent),
        }
    }

    pub fn of(program: &Program, Site { file, line, column, length }: Site) -> Place {
        let file = program.files.get(file.index()).map_or("?", |file| &file.name).into();
        Place { file, line, column, length }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", printable(&self.file), self.line)
    }
}

impl Unread {
    pub fn new(file: &Path, program: &Program, diagnostic: &Diagnostic) -> Unread {
        let help = diagnostic.help.as_ref().map_or(String::new(), |help| format!("; {help}"));
        let at = diagnostic.site.map(|site| Place::of(program, site));
        Unread { at, ..Unread::whole(file, diagnostic.message.clone() + &help) }
    }

    pub fn whole(file: &Path, reason: String) -> Unread {
        Unread { file: file.display().to_string(), reason, at: None, in_baseline: false }
    }
}

mod kind_name {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};
    use symeval_ir::CheckKind;

    pub fn serialize<S: Serializer>(kind: &CheckKind, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(kind.name())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<CheckKind, D::Error> {
        let name = String::deserialize(deserializer)?;
        CheckKind::from_name(&name).ok_or_else(|| D::Error::custom(format!("`{name}` is no kind of fault")))
    }
}
