//! Shows a place in the source as a compiler would.

use std::collections::BTreeMap;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Element, Origin, Snippet};
use symeval_ir::{Program, Site, printable, read_source};
use symeval_triage::Place;

/// Reads each file at most once.
pub struct Excerpts<'p> {
    pub(crate) program: &'p Program,
    pub(crate) colour: bool,
    lines: BTreeMap<String, Vec<String>>,
}

impl<'p> Excerpts<'p> {
    pub fn new(program: &'p Program, colour: bool) -> Excerpts<'p> {
        Excerpts { program, colour, lines: BTreeMap::new() }
    }

    pub(crate) fn line(&mut self, site: Site) -> Option<String> {
        self.lines(&self.program.files.get(site.file.index())?.name)
            .get(site.line.checked_sub(1)? as usize)
            .cloned()
    }

    /// None if the text cannot be had. A file that the program does not know is read by its name.
    pub fn lines(&mut self, name: &str) -> &[String] {
        if !self.lines.contains_key(name) {
            let file = self.program.files.iter().find(|file| file.name == name);
            let path = file.map_or(Some(Path::new(name)), |file| file.path.as_deref());
            let read = || read_source(path.filter(|path| path.is_file())?).ok().map(|source| source.text);
            let text = file.and_then(|file| file.text.clone()).or_else(read).unwrap_or_default();
            self.lines.insert(name.into(), text.lines().map(String::from).collect());
        }
        &self.lines[name]
    }

    /// The site's line with the place underlined, or just its position if the text cannot be had.
    pub(crate) fn show(&mut self, site: Site, label: Option<&'static str>) -> Element<'static> {
        self.show_place(&Place::of(self.program, site), label.map(String::from))
    }

    pub(crate) fn show_place(&mut self, place: &Place, label: Option<String>) -> Element<'static> {
        let (name, number) = (printable(&place.file), place.line as usize);
        let Some(line) = self.lines(&place.file).get(number.wrapping_sub(1)).cloned() else {
            return Origin::path(name).line(number).into();
        };
        let kind = if label.is_some() { AnnotationKind::Context } else { AnnotationKind::Primary };
        let annotation = kind.span(place.part_of(&line)).label(label);
        Snippet::source(line).line_start(number).path(name).annotation(annotation).into()
    }
}
