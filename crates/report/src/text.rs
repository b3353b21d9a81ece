//! Results as compiler diagnostics.

use annotate_snippets::{Group, Level, Renderer};
use symeval_exec::{Ending, Fault};
use symeval_ir::{CheckKind, Diagnostic, Program, printable};
use symeval_triage::{Frame, Place, Related};

use crate::Excerpts;

/// Longer lists are cut, and left whole in the JSON.
const MOST_FRAMES: usize = 12;
const LONGEST_VALUE: usize = 600;

pub(crate) fn fault_group(excerpts: &mut Excerpts, fault: &Fault, note: Option<String>) -> Group<'static> {
    let program = excerpts.program;
    let place = |site| Place::of(program, program[site]);
    let frames = fault
        .stack
        .iter()
        .map(|&(id, site)| Frame { place: place(site), function: program[id].name.as_str().into() });
    let related =
        fault.note.map(|note| Related { place: place(note.site), label: crate::note_text(note.role).into() });
    described_fault(
        excerpts,
        (fault.kind, &crate::cause_text(&fault.cause), &place(fault.site)),
        &frames.collect::<Vec<_>>(),
        related.as_ref(),
        note,
    )
}

pub(crate) fn described_fault(
    excerpts: &mut Excerpts,
    (kind, message, place): (CheckKind, &str, &Place),
    stack: &[Frame],
    related: Option<&Related>,
    note: Option<String>,
) -> Group<'static> {
    let title = Level::ERROR.primary_title(message.to_string()).id(kind.name());
    let group = Group::with_title(title).element(excerpts.show_place(place, None)).elements(
        related.map(|related| excerpts.show_place(&related.place, Some(printable(&related.label)))),
    );
    let frames = stack.iter().map(|frame| format!("{} at {}", printable(&frame.function), frame.place));
    let stack = (stack.len() > 1).then(|| format!("call stack:{}", listed(frames, MOST_FRAMES)));
    group.elements(note.into_iter().chain(stack).map(|text| Level::NOTE.message(text)))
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

pub(crate) fn render(excerpts: &Excerpts, group: Group) -> String {
    if excerpts.colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
}

/// One indented line for each item, with the middle left out if there are too many.
pub(crate) fn listed(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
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

pub(crate) fn shortened(value: &str) -> String {
    match value.char_indices().nth(LONGEST_VALUE) {
        Some((end, _)) => format!("{}... (whole in --format json)", &value[..end]),
        None => value.into(),
    }
}
