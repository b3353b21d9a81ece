//! The results of `check` as compiler diagnostics, best first.

use std::cmp::Reverse;

use annotate_snippets::Level;
use symeval_ir::printable;
use symeval_triage::{Assumed, Checked, Fault, Overall, Rank, Results, Suppression};

use super::{meaning, unread_text};
use crate::Excerpts;
use crate::outputs::count;
use crate::text::{described_fault, listed, render, shortened};

/// Longer lists are cut, and left whole in the JSON.
const MOST_INPUTS: usize = 24;
const MOST_PLACES: usize = 8;
/// These apply to a brief report.
const MOST_LINES: usize = 10;
const MOST_REASONS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// For a few files: ranks are named only if they differ.
    Files,
    /// For a codebase: the lower ranks, the unknown checks and the assumptions are summed up.
    Brief,
    Everything,
}

pub fn results_text(results: &Results, excerpts: &mut Excerpts, detail: Detail) -> String {
    let (mut blocks, faults, is_brief) = (Vec::new(), results.ranked(), detail == Detail::Brief);
    let ranks: Vec<_> = faults.chunk_by(|a, b| a.1.rank == b.1.rank).collect();
    for faults in &ranks {
        let rank = faults[0].1.rank;
        let heading = format!("== {} ({}): {}", rank.name(), faults.len(), meaning(rank));
        if is_brief && rank > Rank::Possible {
            let lines = faults
                .iter()
                .map(|(check, _)| format!("{}: {}: {}", check.place, check.kind, printable(&check.reason)));
            blocks.push(heading + &listed(lines, MOST_LINES));
        } else {
            blocks.extend((detail != Detail::Files || ranks.len() > 1).then_some(heading));
            blocks.extend(faults.iter().map(|(check, fault)| fault_text(excerpts, check, fault)));
        }
    }
    blocks.extend(unknown_blocks(results, excerpts, is_brief));
    let most = if is_brief { MOST_LINES } else { usize::MAX };
    if !results.invariants.is_empty() {
        let lines = results
            .invariants
            .iter()
            .map(|fact| printable(&format!("{}:{}: {}", fact.file, fact.line, fact.formula)));
        blocks.push(format!("invariants:{}", listed(lines, usize::MAX)));
    }
    if !results.assumptions.is_empty() {
        let lines = results.assumptions.iter().map(|text| {
            format!("- {}", printable(&if is_brief { with_fewer_names(text) } else { text.to_string() }))
        });
        blocks.push(format!("assumptions:{}", listed(lines, most)));
    }
    if !results.unread.is_empty() {
        let lines = results.unread.iter().map(unread_text);
        blocks.push(format!("warning: not every file can be read:{}", listed(lines, most)));
    }
    if is_brief
        && (results.assumptions.len().max(results.unread.len()) > most
            || faults.iter().any(|(_, fault)| fault.rank > Rank::Possible))
    {
        blocks.push("note: `--all` shows all that is summed up here".into());
    }
    blocks.push(totals(results) + "\n");
    blocks.join("\n\n")
}

pub(crate) fn totals(results: &Results) -> String {
    let [failed, unknown, proved] =
        [Overall::Failed, Overall::Unknown, Overall::Proved].map(|verdict| results.count(verdict));
    let scope = match &results.entries[..] {
        [entry] => format!("`{}`", printable(entry)),
        entries => format!("{} routines", entries.len()),
    };
    let mut line = format!("{scope}: {failed} failed, {unknown} unknown, {proved} proved");
    let dead = results.checks.iter().filter(|check| check.dead && check.suppressed.is_none()).count();
    line.extend((dead > 0).then(|| format!(", {dead} in dead code")));
    for (by, words) in [(Suppression::Comment, "suppressed"), (Suppression::Baseline, "in the baseline")] {
        let number = results.checks.iter().filter(|check| check.suppressed == Some(by)).count();
        line.extend((number > 0).then(|| format!(", {number} {words}")));
    }
    line.extend(
        (!results.unread.is_empty()).then(|| format!(", {} left out", count(results.unread.len(), "file"))),
    );
    if !results.unanalysed.is_empty() {
        let lines = results.unanalysed.iter().map(|routine| routine.lines).sum();
        line += &format!(
            ", {} of {} not analysed",
            count(results.unanalysed.len(), "routine"),
            count(lines, "line")
        );
    }
    line
}

fn unknown_blocks(results: &Results, excerpts: &mut Excerpts, is_brief: bool) -> Vec<String> {
    let mut reasons = results.unknown();
    if !is_brief || reasons.is_empty() {
        return reasons.iter().map(|(reason, checks)| unknown_text(excerpts, reason, checks)).collect();
    }
    reasons.sort_by_key(|(_, checks)| Reverse(checks.len()));
    let mut text = format!("== unknown ({})", results.count(Overall::Unknown));
    for (reason, checks) in reasons.iter().take(MOST_REASONS) {
        text += &format!("\n  {}: {}", count(checks.len(), "check"), printable(reason));
    }
    let rest = reasons.len().saturating_sub(MOST_REASONS);
    text.extend((rest > 0).then(|| format!("\n  ... {}", count(rest, "more reason"))));
    vec![text]
}

/// An assumption may end with the names of hundreds of routines.
fn with_fewer_names(assumed: &Assumed) -> String {
    match assumed.entries.len() {
        ..=3 => assumed.to_string(),
        number => format!("{} (in {number} routines)", assumed.text),
    }
}

fn fault_text(excerpts: &mut Excerpts, check: &Checked, fault: &Fault) -> String {
    let lines =
        check.inputs.iter().map(|input| format!("{} = {}", printable(&input.name), shortened(&input.value)));
    let entry = &fault.entry;
    let note = match listed(lines, MOST_INPUTS) {
        list if list.is_empty() => format!("`{entry}` needs no input to get here"),
        list => format!("with this input to `{entry}`:{list}"),
    };
    let help = fault
        .precondition
        .iter()
        .map(|condition| format!("this is proved if `{entry}` assumes `{condition}`"));
    let group = described_fault(
        excerpts,
        (check.kind, &check.reason, &check.place),
        &fault.stack,
        fault.related.as_ref(),
        Some(note),
    );
    render(excerpts, group.elements(help.map(|help| Level::HELP.message(printable(&help)))))
}

fn unknown_text(excerpts: &mut Excerpts, reason: &str, checks: &[&Checked]) -> String {
    let lines =
        checks.chunk_by(|a, b| (&a.place.file, a.place.line) == (&b.place.file, b.place.line)).map(|line| {
            let mut kinds: Vec<_> = line.iter().map(|check| check.kind).collect();
            kinds.sort_unstable();
            kinds.dedup();
            let kinds: Vec<_> = kinds.into_iter().map(|kind| kind.name()).collect();
            format!("{}: {}", line[0].place, kinds.join(", "))
        });
    let places = listed(lines.collect::<Vec<_>>().into_iter(), MOST_PLACES);
    let title = Level::WARNING.with_name("unknown").primary_title(reason.to_string());
    let count = if checks.len() == 1 { "this check".into() } else { format!("{} checks", checks.len()) };
    let group = title
        .element(excerpts.show_place(&checks[0].place, None))
        .element(Level::NOTE.message(format!("{count}:{places}")));
    render(excerpts, group)
}
