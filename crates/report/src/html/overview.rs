//! The totals, and what they rest on.

use std::cmp::Reverse;
use std::fmt::{self, Write};

use super::{Counts, Page, Text, prose};
use symeval_triage::Rank;

impl Page<'_, '_> {
    pub(super) fn overview(&mut self) -> fmt::Result {
        let results = self.results;
        self.open("overview", prose(&crate::results::totals(results)))?;
        let [.., bar] = Counts::of(&results.checks).cells();
        writeln!(self.out, "<p class=\"total\">{bar}</p>")?;
        self.out.write_str(
            "<p>A failed check has been replayed on its input. A proof covers every input that meets the \
             assumptions below. Anything else is unknown.</p>\n",
        )?;
        if !results.finished {
            self.out.write_str("<p><strong>The run was cut short.</strong></p>\n")?;
        }
        let faults = results.ranked();
        let ranks = Rank::ALL.iter().filter_map(|&rank| {
            let count = Some(faults.iter().filter(|(_, fault)| fault.rank == rank).count())
                .filter(|&count| count > 0)?;
            Some(vec![
                format!("<a href=\"#rank-{0}\">{0}</a>", rank.name()),
                count.to_string(),
                prose(crate::results::meaning(rank)),
            ])
        });
        if !faults.is_empty() {
            self.out.write_str("<h2>Faults by rank</h2>\n")?;
            self.table(&["Rank", "#Faults", "Meaning"], ranks)?;
        }
        if !results.unread.is_empty() {
            self.out.write_str("<h2>Files left out</h2>\n")?;
            let rows = results.unread.iter().map(|unread| {
                let at = unread.at.as_ref().map_or(String::new(), ToString::to_string);
                vec![Text(&unread.file).to_string(), Text(&at).to_string(), prose(&unread.reason)]
            });
            self.table(&["File", "At", "Reason"], rows)?;
        }
        let mut reasons = results.unknown();
        reasons.sort_by_key(|(_, checks)| Reverse(checks.len()));
        if !reasons.is_empty() {
            self.out.write_str("<h2>Why checks are unknown</h2>\n")?;
            let rows = reasons.iter().map(|(reason, checks)| {
                vec![
                    checks.len().to_string(),
                    prose(reason),
                    self.link(&checks[0].place.file, checks[0].place.line),
                ]
            });
            self.table(&["#Checks", "Reason", "The first"], rows.collect::<Vec<_>>())?;
        }
        self.out.write_str("<h2>Assumptions</h2>\n<ul>\n")?;
        results
            .assumptions
            .iter()
            .try_for_each(|assumed| writeln!(self.out, "<li>{}", prose(&assumed.to_string())))?;
        self.out.write_str(if results.assumptions.is_empty() { "<li>None</ul>\n" } else { "</ul>\n" })?;
        self.close()
    }
}
