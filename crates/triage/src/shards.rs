//! Puts the results of a run's shards together.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use symeval_ir::Diagnostic;

use crate::{Overall, Results, Scope, Suppression, Tally};

#[derive(Default, Serialize, Deserialize)]
pub struct Shard {
    /// From 1.
    pub number: usize,
    pub count: usize,
    /// A digest of the code and the options, which all shards of a run share.
    pub run: String,
    pub entries: BTreeMap<usize, (String, Vec<String>)>,
    pub notes: Vec<String>,
    #[serde(default)]
    pub scope: Option<Scope>,
}

/// Each part comes with the name of its file, and is dropped before the next is read.
/// The outer error is the caller's own.
pub fn merge<E>(
    parts: impl Iterator<Item = Result<(String, Results), E>>,
) -> Result<Result<Results, Diagnostic>, E> {
    let mut merger = Merger::default();
    for part in parts {
        let (file, results) = part?;
        if let Err(diagnostic) = merger.add(file, results) {
            return Ok(Err(diagnostic));
        }
    }
    Ok(merger.finish())
}

#[derive(Default)]
struct Merger {
    tally: Tally,
    /// The file of each shard.
    seen: BTreeMap<usize, String>,
    run: Option<(usize, String)>,
}

impl Merger {
    fn add(&mut self, file: String, results: Results) -> Result<(), Diagnostic> {
        let refuse = |cause: String, help: &str| {
            Err(Diagnostic::new(format!("{file} {cause}")).with_help(help.to_string()))
        };
        let Some(Shard { number, count, run, entries, notes, scope }) = results.shard else {
            return refuse(
                "is not the result of a shard".into(),
                "write each with `check --shard K/N --format json`",
            );
        };
        let is_whole =
            results.checks.iter().all(|check| check.fault.is_some() == (check.verdict == Overall::Failed));
        let again = format!("run it again with `--shard {number}/{count}`");
        if !is_whole || !(1..=count).contains(&number) {
            return refuse("is damaged".into(), &again);
        } else if *self.run.get_or_insert((count, run.clone())) != (count, run) {
            let other = self.seen.values().next().expect("the first shard sets the run");
            let help = "all shards need the same sources, options, number of shards and build of symeval";
            return refuse(format!("and {other} come from different runs"), help);
        } else if let Some(other) = self.seen.insert(number, file.clone()) {
            return refuse(format!("and {other} are both shard {number}/{count}"), "name each shard once");
        }
        self.tally.entries.extend(entries);
        let is_first = self.seen.len() == 1;
        self.tally.unanalysed =
            if is_first { results.unanalysed } else { &self.tally.unanalysed & &results.unanalysed };
        self.tally.is_cut_short |= !results.finished;
        (self.tally.notes, self.tally.unread, self.tally.scope) = (notes, results.unread, scope);
        self.tally.unread.iter_mut().for_each(|unread| unread.in_baseline = false);
        for mut check in results.checks {
            check.suppressed = check.suppressed.filter(|&by| by == Suppression::Comment);
            self.tally.add(check);
        }
        Ok(())
    }

    fn finish(self) -> Result<Results, Diagnostic> {
        const MOST_NAMED: usize = 50;
        let count = self.run.ok_or_else(|| Diagnostic::new("there is no shard to merge"))?.0;
        let lost = (1..=count).filter(|number| !self.seen.contains_key(number)).take(MOST_NAMED);
        let lost: Vec<String> = lost.map(|number| format!("{number}/{count}")).collect();
        let message = match &lost[..] {
            [] => return Ok(self.tally.finish(None)),
            [one] => format!("shard {one} is missing"),
            several => format!("{} shards are missing: {}", count - self.seen.len(), several.join(", ")),
        };
        let help = format!("run the same `check` with `--shard {}`, and merge again", lost[0]);
        Err(Diagnostic::new(message).with_help(help))
    }
}
