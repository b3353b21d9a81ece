//! One page that holds every view. It has no script and loads nothing: links and `:target` switch the views.
//!
//! All text that comes from the user goes through [`Text`].

mod dependences;
mod faults;
mod flow;
mod graph;
mod overview;
mod routines;
mod source;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Write};

use serde::{Deserialize, Serialize};
use symeval_ir::{FunctionId, Program};
use symeval_triage::{Checked, Fault, Overall, Results};

use crate::Excerpts;
pub use dependences::Dependences;
pub use flow::{Branch, branches};

const STYLE: &str = include_str!("../../templates/report.css");
/// A browser labours beyond this many lines of source.
const MOST_LINES: usize = 150_000;

/// A routine that gets a page.
pub struct Routine<'a> {
    pub program: &'a Program,
    pub id: FunctionId,
    /// Only an entry has one.
    pub study: Option<Study>,
}

/// What the other analyses say of an entry.
#[derive(Default, Serialize, Deserialize)]
pub struct Study {
    pub tests: usize,
    /// In the entry and in what it calls.
    pub branches: Vec<Branch>,
    /// As markup.
    pub specification: Option<String>,
    pub dependences: Option<Dependences>,
}

/// A routine's file, line and name, which are the same in every program that links it.
pub type RoutineName = (String, u32, String);

pub fn routine_name(program: &Program, id: FunctionId) -> RoutineName {
    let site = program[program[id].site];
    (program[site.file].name.clone(), site.line, program[id].name.clone())
}

/// `unlisted` says how many more routines there are.
pub fn html(results: &Results, excerpts: &mut Excerpts, routines: &[Routine], unlisted: usize) -> String {
    let faults = results.all_faults();
    let mut page = Page { out: String::new(), results, excerpts, faults, files: BTreeMap::new(), routines };
    page.choose_files();
    page.write(unlisted).expect("writing to a string cannot fail");
    page.out
}

struct Page<'a, 'p> {
    out: String,
    results: &'a Results,
    excerpts: &'a mut Excerpts<'p>,
    /// Best first. A fault's anchor is its position here, from 1.
    faults: Vec<(&'a Checked, &'a Fault)>,
    /// The files whose source is in the page, each with the number in its anchors.
    files: BTreeMap<&'a str, usize>,
    routines: &'a [Routine<'a>],
}

impl Page<'_, '_> {
    fn choose_files(&mut self) {
        let faulty = self.faults.iter().flat_map(|(check, fault)| {
            [&*check.place.file].into_iter().chain(fault.steps.iter().map(|step| &*step.file))
        });
        let homes = self
            .routines
            .iter()
            .map(|Routine { program, id, .. }| &*program[program[program[*id].site].file].name);
        let (mut seen, mut lines) = (BTreeSet::new(), 0);
        for file in faulty.chain(homes).chain(self.results.checks.iter().map(|check| &*check.place.file)) {
            if lines < MOST_LINES && seen.insert(file) && !self.excerpts.lines(file).is_empty() {
                lines += self.excerpts.lines(file).len();
                self.files.insert(file, seen.len());
            }
        }
    }

    fn write(&mut self, unlisted: usize) -> fmt::Result {
        let (version, totals) =
            (env!("CARGO_PKG_VERSION"), crate::results::totals(self.results).replace('`', ""));
        write!(
            self.out,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"generator\" content=\"symeval {version}\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>symeval: {}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
             <nav aria-label=\"Views\"><b>symeval</b><a href=\"#overview\" accesskey=\"1\">Overview</a>\
             <a href=\"#faults\" accesskey=\"2\">Faults</a><a href=\"#files\" accesskey=\"3\">Source</a>\
             <a href=\"#routines\" accesskey=\"4\">Routines and coverage</a></nav>\n<main>\n",
            Text(&totals)
        )?;
        self.overview()?;
        self.fault_views()?;
        self.source_views()?;
        self.routine_views(unlisted)?;
        self.out.write_str("</main>\n</body>\n</html>\n")
    }

    /// `heading` is markup.
    fn open(&mut self, id: impl Display, heading: impl Display) -> fmt::Result {
        writeln!(self.out, "<section id=\"{id}\" tabindex=\"-1\">\n<h1>{heading}</h1>")
    }

    fn close(&mut self) -> fmt::Result {
        self.out.write_str("</section>\n")
    }

    /// Each row is a list of cells in markup. A heading that starts with `#` is of a column of numbers.
    fn table(&mut self, headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> fmt::Result {
        let class = |heading: &str| if heading.starts_with('#') { " class=\"number\"" } else { "" };
        self.out.write_str("<div class=\"wide\"><table>\n<tr>")?;
        headings.iter().try_for_each(|heading| {
            write!(self.out, "<th{}>{}", class(heading), heading.trim_start_matches('#'))
        })?;
        for row in rows {
            self.out.write_str("\n<tr>")?;
            row.iter()
                .zip(headings)
                .try_for_each(|(cell, heading)| write!(self.out, "<td{}>{cell}", class(heading)))?;
        }
        self.out.write_str("\n</table></div>\n")
    }

    fn anchor(&self, file: &str, line: u32) -> Option<String> {
        self.files.get(file).map(|number| format!("file-{number}-{line}"))
    }

    fn link(&self, file: &str, line: u32) -> String {
        match self.anchor(file, line) {
            Some(anchor) => format!("<a href=\"#{anchor}\">{}:{line}</a>", Text(file)),
            None => format!("{}:{line}", Text(file)),
        }
    }

    fn code(&mut self, file: &str, line: u32) -> String {
        self.excerpts.lines(file).get((line as usize).wrapping_sub(1)).map_or("", |line| line.trim()).into()
    }
}

/// How many checks have each verdict.
#[derive(Clone, Copy, Default)]
struct Counts([usize; 3]);

impl Counts {
    fn of<'a>(checks: impl IntoIterator<Item = &'a Checked>) -> Counts {
        let mut counts = Counts::default();
        checks.into_iter().for_each(|check| counts.0[check.verdict as usize] += 1);
        counts
    }

    /// Failed, unknown, proved, and a bar.
    fn cells(self) -> [String; 4] {
        let [failed, unknown, proved] =
            [Overall::Failed, Overall::Unknown, Overall::Proved].map(|verdict| self.0[verdict as usize]);
        [
            failed.to_string(),
            unknown.to_string(),
            proved.to_string(),
            bar(&[("failed", failed), ("unknown", unknown), ("proved", proved)]),
        ]
    }
}

/// It repeats numbers that stand beside it, so a screen reader skips it.
fn bar(parts: &[(&str, usize)]) -> String {
    let parts = parts
        .iter()
        .filter(|part| part.1 > 0)
        .map(|(class, count)| format!("<i class=\"{class}\" style=\"flex:{count}\"></i>"));
    format!("<span class=\"bar\" aria-hidden=\"true\">{}</span>", parts.collect::<String>())
}

/// Text that stays text, in an element or in a quoted attribute.
pub(crate) struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(letter)),
            '\t' => f.write_char(letter),
            // These would reorder or hide the code around them.
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => write!(f, "{}", letter.escape_unicode()),
            _ if letter.is_control() => write!(f, "{}", letter.escape_default()),
            _ => f.write_char(letter),
        })
    }
}

fn code(text: &str) -> String {
    format!("<code>{}</code>", Text(text))
}

/// A message, with what stands between backticks as code.
pub(crate) fn prose(text: &str) -> String {
    text.split('`')
        .zip(0..)
        .map(|(part, at)| if at % 2 == 1 { code(part) } else { Text(part).to_string() })
        .collect()
}

/// `class` is one of ours.
fn badge(class: &str, label: &str) -> String {
    format!("<span class=\"badge {class}\">{}</span>", Text(label))
}
