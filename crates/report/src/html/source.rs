//! Each file, with the worst verdict of each line.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};

use super::{Counts, Page, Text};
use symeval_triage::{Checked, Overall};

impl Page<'_, '_> {
    pub(super) fn source_views(&mut self) -> fmt::Result {
        let by_file = self.results.checks.chunk_by(|a, b| a.place.file == b.place.file);
        let mut checks: BTreeMap<&str, &[Checked]> = self.files.keys().map(|&file| (file, &[][..])).collect();
        checks.extend(by_file.map(|checks| (&*checks[0].place.file, checks)));
        self.open("files", "Source")?;
        let rows = checks.iter().map(|(file, &checks)| {
            let name = match self.files.get(file) {
                Some(number) => format!("<a href=\"#file-{number}\">{}</a>", Text(file)),
                None => format!("{} <small>not in this report</small>", Text(file)),
            };
            [name].into_iter().chain(Counts::of(checks).cells()).collect()
        });
        self.table(&["File", "#Failed", "#Unknown", "#Proved", "Checks"], rows.collect::<Vec<_>>())?;
        self.close()?;
        let numbers: BTreeMap<_, usize> = self
            .faults
            .iter()
            .zip(1..)
            .map(|((check, _), number)| ((&check.place, check.kind), number))
            .collect();
        for (file, number) in self.files.clone() {
            self.open(format!("file-{number}"), Text(file))?;
            self.out.write_str("<div class=\"listing verdicts\">\n")?;
            let mut rest = checks[file];
            for (text, line) in self.excerpts.lines(file).iter().zip(1u32..) {
                let own;
                (own, rest) = rest.split_at(rest.partition_point(|check| check.place.line <= line));
                let (class, note) = verdict(own, |check| numbers[&(&check.place, check.kind)]);
                writeln!(
                    self.out,
                    "<div id=\"file-{number}-{line}\"{class}><i>{line}</i><span>{note}</span><code>{}</code></div>",
                    Text(text)
                )?;
            }
            self.out.write_str("</div>\n")?;
            self.close()?;
        }
        Ok(())
    }
}

/// A line's class attribute, and words that say the same as its colour.
fn verdict(checks: &[Checked], fault_number: impl Fn(&Checked) -> usize) -> (&'static str, String) {
    let worst = checks.iter().map(|check| check.verdict).max();
    let like_it = checks.iter().filter(|check| Some(check.verdict) == worst);
    match worst {
        None => ("", String::new()),
        Some(Overall::Proved) => (" class=\"proved\"", format!("✓ {} proved", checks.len())),
        Some(Overall::Unknown) => {
            let reasons: BTreeSet<String> =
                like_it.clone().map(|check| format!("{}: {}", check.kind, check.reason)).collect();
            let reasons: Vec<_> = reasons.iter().map(|reason| Text(reason).to_string()).collect();
            (
                " class=\"unknown\"",
                format!("<abbr title=\"{}\">? {} unknown</abbr>", reasons.join("&#10;"), like_it.count()),
            )
        }
        Some(Overall::Failed) => {
            let links = like_it
                .map(|check| format!("<a href=\"#fault-{}\">✗ {}</a>", fault_number(check), check.kind));
            (" class=\"failed\"", links.collect::<Vec<_>>().join("<br>"))
        }
    }
}
