//! The faults that a team has accepted for now.
//!
//! A fault is known by its file, routine, kind and line of code, so it stays known when lines move.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{Checked, Overall, Results, Suppression};

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    version: u32,
    tool: String,
    faults: Vec<Known>,
    unread: BTreeSet<String>,
}

/// What a fault is known by.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Known {
    file: String,
    function: String,
    kind: String,
    code: String,
    /// The part of the line that fails.
    part: String,
}

/// What a run looked at. It says nothing about faults elsewhere.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Scope {
    pub kinds: Vec<String>,
    /// Those that were read.
    pub files: BTreeSet<String>,
    /// The user chose the entries, so what they call was checked for only some of its inputs.
    pub has_chosen_entries: bool,
}

/// Gives a file's name as a baseline spells it.
type Naming<'a> = &'a dyn Fn(&str) -> String;

impl Known {
    pub fn of(check: &Checked, name: Naming) -> Option<Known> {
        let fault = check.fault.as_ref()?;
        let plain = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        Some(Known {
            file: name(&check.place.file),
            function: check.function.to_string(),
            kind: check.kind.name().into(),
            code: plain(&fault.code),
            part: plain(&fault.part),
        })
    }

    /// Without what a formatter changes.
    pub fn key(&self) -> [String; 5] {
        let bare = |text: &String| text.replace(' ', "");
        [self.file.clone(), self.function.clone(), self.kind.clone(), bare(&self.code), bare(&self.part)]
    }
}

impl Baseline {
    pub const VERSION: u32 = 1;

    /// An earlier fault stays while it may still be there, since a slower or narrower run can miss it.
    /// `exists` takes a name as a baseline spells it.
    pub fn new(
        results: &Results,
        earlier: Option<Baseline>,
        name: Naming,
        exists: &dyn Fn(&str) -> bool,
    ) -> Baseline {
        let open = results.checks.iter().filter(|check| check.suppressed != Some(Suppression::Comment));
        let mut faults: Vec<Known> = open.filter_map(|check| Known::of(check, name)).collect();
        let mut unread: BTreeSet<String> = results.unread.iter().map(|unread| name(&unread.file)).collect();
        let unknown = results.checks.iter().filter(|check| check.verdict == Overall::Unknown);
        let unknown: BTreeSet<_> =
            unknown.map(|check| (&*check.place.file, &*check.function, check.kind.name())).collect();
        let unknown: BTreeSet<_> =
            unknown.into_iter().map(|(file, function, kind)| (name(file), function, kind)).collect();
        let mut found = counts(&faults);
        let scope = results.scope.as_ref();
        let files: Option<BTreeSet<String>> =
            scope.map(|scope| scope.files.iter().map(|file| name(file)).collect());
        let is_passed_over =
            |file: &str| files.as_ref().is_some_and(|files| !files.contains(file) && exists(file));
        let is_outside = |known: &Known| {
            let is_narrower = |scope: &Scope| {
                !scope.kinds.contains(&known.kind)
                    || scope.has_chosen_entries && !results.entries.contains(&known.function)
            };
            scope.is_some_and(is_narrower) || is_passed_over(&known.file)
        };
        let (earlier, earlier_unread) =
            earlier.map(|earlier| (earlier.faults, earlier.unread)).unwrap_or_default();
        for known in earlier {
            let is_open = unknown.contains(&(known.file.clone(), &known.function, &known.kind));
            let may_remain =
                is_open || is_outside(&known) || unread.contains(&known.file) || !results.finished;
            if !take(&mut found, &known) && may_remain {
                faults.push(known);
            }
        }
        unread.extend(earlier_unread.into_iter().filter(|file| is_passed_over(file)));
        faults.sort();
        Baseline { version: Baseline::VERSION, tool: results.tool.clone(), faults, unread }
    }

    /// Marks the faults that are known. A further copy of a known fault is new.
    pub fn apply(&self, results: &mut Results, name: Naming) {
        let mut left = counts(&self.faults);
        for check in results.checks.iter_mut().filter(|check| check.suppressed.is_none()) {
            if Known::of(check, name).is_some_and(|known| take(&mut left, &known)) {
                check.suppressed = Some(Suppression::Baseline);
            }
        }
        results
            .unread
            .iter_mut()
            .for_each(|unread| unread.in_baseline = self.unread.contains(&name(&unread.file)));
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string") + "\n"
    }
}

fn counts(faults: &[Known]) -> BTreeMap<[String; 5], usize> {
    let mut counts = BTreeMap::new();
    faults.iter().for_each(|known| *counts.entry(known.key()).or_default() += 1);
    counts
}

fn take(counts: &mut BTreeMap<[String; 5], usize>, known: &Known) -> bool {
    counts.get_mut(&known.key()).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
}
