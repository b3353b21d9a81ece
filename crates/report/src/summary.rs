//! Combines the outcomes of several entry routines into one verdict for each check.

use std::collections::BTreeMap;

use symeval_check::{Check, Outcome, Verdict};
use symeval_ir::{FunctionId, Program};

pub struct Summary {
    /// By file name, line, column and kind.
    pub(crate) checks: Vec<Check>,
    pub(crate) entries: Vec<(FunctionId, Vec<String>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Overall {
    Proved,
    Unknown,
    Failed,
}

impl Overall {
    pub(crate) fn of(verdict: &Verdict) -> Overall {
        match verdict {
            Verdict::Proved => Overall::Proved,
            Verdict::Unknown(_) => Overall::Unknown,
            Verdict::Failed(_) => Overall::Failed,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Overall::Proved => "proved",
            Overall::Unknown => "unknown",
            Overall::Failed => "failed",
        }
    }
}

impl Summary {
    /// A check takes its worst verdict. Among faults, that of the routine's own entry is the most direct.
    pub fn new(program: &Program, outcomes: Vec<Outcome>) -> Summary {
        let mut checks = BTreeMap::new();
        let mut entries = Vec::new();
        for outcome in outcomes {
            for check in outcome.checks {
                let key = (&program[check.site.file].name, check.site.line, check.site.column, check.kind);
                let rank = (Overall::of(&check.verdict), check.function == outcome.entry);
                if checks.get(&key).is_none_or(|(known, _)| rank > *known) {
                    checks.insert(key, (rank, check));
                }
            }
            entries.push((outcome.entry, outcome.assumptions));
        }
        Summary { checks: checks.into_values().map(|(_, check)| check).collect(), entries }
    }

    pub fn overall(&self) -> Overall {
        self.checks.iter().map(|check| Overall::of(&check.verdict)).max().unwrap_or(Overall::Proved)
    }

    pub fn findings(&self) -> Vec<&symeval_check::Finding> {
        let failed = self.checks.iter().filter_map(|check| {
            if let Verdict::Failed(finding) = &check.verdict { Some(&**finding) } else { None }
        });
        failed.collect()
    }

    pub fn count(&self, verdict: Overall) -> usize {
        self.checks.iter().filter(|check| Overall::of(&check.verdict) == verdict).count()
    }

    /// Each assumption once, with the routines that make it unless all do.
    pub(crate) fn assumptions(&self, program: &Program) -> Vec<String> {
        let mut order = Vec::new();
        let mut makers: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (entry, assumptions) in &self.entries {
            for assumption in assumptions {
                let names = makers.entry(assumption).or_insert_with(|| {
                    order.push(assumption.as_str());
                    Vec::new()
                });
                names.push(&program[*entry].name);
            }
        }
        let describe = |text: &str| match &makers[text] {
            names if names.len() == self.entries.len() => text.to_string(),
            names => format!("{text} (in {})", names.join(", ")),
        };
        order.into_iter().map(describe).collect()
    }
}
