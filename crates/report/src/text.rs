//! Results as compiler diagnostics.

use std::collections::BTreeMap;

use annotate_snippets::{Group, Level, Renderer};
use symeval_check::{Check, Finding, Verdict};
use symeval_exec::{Ending, Fault};
use symeval_ir::{Diagnostic, Program};

use crate::excerpt::printable;
use crate::inputs::inputs;
use crate::{Excerpts, Overall, Summary};

/// Longer lists are cut, and left whole in the JSON.
const MOST_INPUTS: usize = 24;
const MOST_FRAMES: usize = 12;
const MOST_PLACES: usize = 8;
const LONGEST_VALUE: usize = 600;

pub fn check_text(excerpts: &mut Excerpts, summary: &Summary) -> String {
    let program = excerpts.program;
    let mut blocks = Vec::new();
    let mut unknown: BTreeMap<&str, Vec<&Check>> = BTreeMap::new();
    for check in &summary.checks {
        match &check.verdict {
            Verdict::Failed(finding) => blocks.push(finding_text(excerpts, finding)),
            Verdict::Unknown(reason) => unknown.entry(reason).or_default().push(check),
            Verdict::Proved => {}
        }
    }
    blocks.extend(unknown.into_iter().map(|(reason, checks)| unknown_text(excerpts, reason, &checks)));
    let assumptions: Vec<_> =
        summary.assumptions(program).iter().map(|text| format!("\n  - {}", printable(text))).collect();
    blocks.extend((!assumptions.is_empty()).then(|| format!("assumptions:{}", assumptions.concat())));
    let [failed, unknown, proved] =
        [Overall::Failed, Overall::Unknown, Overall::Proved].map(|verdict| summary.count(verdict));
    let scope = match &summary.entries[..] {
        [(entry, _)] => format!("`{}`", printable(&program[*entry].name)),
        entries => format!("{} routines", entries.len()),
    };
    blocks.push(format!("{scope}: {failed} failed, {unknown} unknown, {proved} proved\n"));
    blocks.join("\n\n")
}

fn finding_text(excerpts: &mut Excerpts, finding: &Finding) -> String {
    let program = excerpts.program;
    let inputs = inputs(program, finding);
    let lines =
        inputs.iter().map(|input| format!("{} = {}", printable(&input.name), shortened(&input.value)));
    let entry = &program[finding.entry].name;
    let note = match listed(lines, MOST_INPUTS) {
        list if list.is_empty() => format!("`{entry}` needs no input to get here"),
        list => format!("with this input to `{entry}`:{list}"),
    };
    let group = fault_group(excerpts, &finding.fault, Some(note));
    render(excerpts, group)
}

fn fault_group(excerpts: &mut Excerpts, fault: &Fault, note: Option<String>) -> Group<'static> {
    let program = excerpts.program;
    let title = Level::ERROR.primary_title(fault.message.clone()).id(fault.kind.name());
    let mut group = Group::with_title(title).element(excerpts.show(program[fault.site], None));
    if let Some((site, label)) = fault.note {
        group = group.element(excerpts.show(program[site], Some(label)));
    }
    let frames = fault.stack.iter().map(|&(function, site)| {
        format!("{} at {}", program[function].name, printable(&program.place(site)))
    });
    let stack = (fault.stack.len() > 1).then(|| format!("call stack:{}", listed(frames, MOST_FRAMES)));
    group.elements(note.into_iter().chain(stack).map(|text| Level::NOTE.message(text)))
}

fn unknown_text(excerpts: &mut Excerpts, reason: &str, checks: &[&Check]) -> String {
    let program = excerpts.program;
    let lines =
        checks.chunk_by(|a, b| (a.site.file, a.site.line) == (b.site.file, b.site.line)).map(|line| {
            let mut kinds: Vec<_> = line.iter().map(|check| check.kind).collect();
            kinds.sort_unstable();
            kinds.dedup();
            let kinds: Vec<_> = kinds.into_iter().map(|kind| kind.name()).collect();
            format!(
                "{}:{}: {}",
                printable(&program[line[0].site.file].name),
                line[0].site.line,
                kinds.join(", ")
            )
        });
    let places = listed(lines.collect::<Vec<_>>().into_iter(), MOST_PLACES);
    let title = Level::WARNING.with_name("unknown").primary_title(reason.to_string());
    let count = if checks.len() == 1 { "this check".into() } else { format!("{} checks", checks.len()) };
    let group = title
        .element(excerpts.show(checks[0].site, None))
        .element(Level::NOTE.message(format!("{count}:{places}")));
    render(excerpts, group)
}

/// Why a run stopped before the program ended by itself, if it did.
pub fn run_text(excerpts: &mut Excerpts, ending: &Ending) -> Option<String> {
    let group = match ending {
        Ending::Fault(fault) => fault_group(excerpts, fault, None),
        Ending::Unsupported { what, site } => {
            let title = Level::ERROR.primary_title(format!("cannot model {what}")).id("unsupported");
            title.element(excerpts.show(excerpts.program[*site], None))
        }
        Ending::Dropped => Group::with_title(Level::ERROR.primary_title("an assumption does not hold")),
        Ending::Finished { .. } | Ending::Aborted => return None,
    };
    Some(render(excerpts, group))
}

pub fn diagnostic_text(program: &Program, colour: bool, diagnostic: &Diagnostic) -> String {
    let mut excerpts = Excerpts::new(program, colour);
    let group = Group::with_title(Level::ERROR.primary_title(diagnostic.message.clone()))
        .elements(diagnostic.site.map(|site| excerpts.show(site, None)))
        .elements(diagnostic.help.iter().map(|help| Level::HELP.message(printable(help))));
    render(&excerpts, group)
}

fn render(excerpts: &Excerpts, group: Group) -> String {
    if excerpts.colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
}

/// One indented line for each item, with the middle left out if there are too many.
fn listed(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let (count, mut text) = (items.len(), String::new());
    for (index, item) in items.enumerate() {
        if count <= most || index < most - 3 || index >= count - 2 {
            text += &format!("\n  {item}");
        } else if index == most - 3 {
            text += &format!("\n  ... {} more", count - most + 1);
        }
    }
    text
}

fn shortened(value: &str) -> String {
    match value.char_indices().nth(LONGEST_VALUE) {
        Some((end, _)) => format!("{}... (whole in --format json)", &value[..end]),
        None => value.into(),
    }
}
