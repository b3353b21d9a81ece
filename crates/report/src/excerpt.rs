//! Shows a place in the source as a compiler would.

use std::collections::BTreeMap;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Element, Origin, Snippet};
use symeval_ir::{FileId, Program, Site, read_source};

/// Reads each file at most once.
pub struct Excerpts<'p> {
    pub(crate) program: &'p Program,
    pub(crate) colour: bool,
    lines: BTreeMap<FileId, Vec<String>>,
}

impl<'p> Excerpts<'p> {
    pub fn new(program: &'p Program, colour: bool) -> Excerpts<'p> {
        Excerpts { program, colour, lines: BTreeMap::new() }
    }

    pub(crate) fn line(&mut self, site: Site) -> Option<String> {
        let file = self.program.files.get(site.file.index())?;
        let lines = self.lines.entry(site.file).or_insert_with(|| {
            let read =
                || file.path.as_ref().filter(|path| path.is_file()).and_then(|path| read_source(path).ok());
            let text = file.text.clone().or_else(|| read().map(|source| source.text));
            text.iter().flat_map(|text| text.lines()).map(String::from).collect()
        });
        lines.get(site.line.checked_sub(1)? as usize).cloned()
    }

    /// The site's line with the place underlined, or just its position if the text cannot be had.
    pub(crate) fn show(&mut self, site: Site, label: Option<&'static str>) -> Element<'static> {
        let name = self.program.files.get(site.file.index()).map_or("?".into(), |file| printable(&file.name));
        let Some(line) = self.line(site) else {
            return Origin::path(name).line(site.line as usize).into();
        };
        let kind = if label.is_some() { AnnotationKind::Context } else { AnnotationKind::Primary };
        let annotation = kind.span(underline(&line, site)).label(label);
        Snippet::source(line).line_start(site.line as usize).path(name).annotation(annotation).into()
    }
}

fn underline(line: &str, site: Site) -> Range<usize> {
    let at =
        |characters: u32| line.char_indices().nth(characters as usize).map_or(line.len(), |(byte, _)| byte);
    match site.column.checked_sub(1) {
        Some(start) => at(start)..at(start.saturating_add(site.length.max(1))),
        None => {
            line.len() - line.trim_start().len()
                ..line.trim_end().len().max(line.len() - line.trim_start().len())
        }
    }
}

/// Keeps the user's text from steering the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}
