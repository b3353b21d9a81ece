//! Where a statement can go in C.
//!
//! Macros hide the statements of a file. So each line gets a mark, the preprocessor runs, and a mark counts if
//! it comes out at the start of a statement.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::statements::{self, MARK};
use super::{Plant, inserted};
use crate::coverage::Coverage;
use crate::project::{Language, Project};
use crate::tokens::{Token, after_label, find_end, tokens};

/// Nothing defines `symeval_plant`, so it is an input, and one value of it fails just one plant.
pub(super) fn assertion(number: usize) -> String {
    format!("extern const int symeval_plant; __CPROVER_assert(symeval_plant != {number}, \"planted\");")
}

pub(super) fn places(project: &Project, coverage: &Coverage) -> Result<Vec<Plant>, String> {
    let (mut marks, mut originals) = (Vec::new(), Vec::new());
    for (file, lines) in
        coverage.iter().filter(|(file, _)| Language::of(file).is_none_or(|it| it == Language::C))
    {
        let source = project.read(file)?;
        let first = marks.len();
        marks
            .extend(candidates(&tokens(&source), lines).iter().map(|token| (file, token.line, token.offset)));
        let insertions = (first..marks.len()).map(|number| (marks[number].2, format!(" {MARK}{number} ")));
        project.write(file, &inserted(&source, insertions))?;
        originals.push((file, source));
    }
    // A header is read many times, and a macro may repeat its argument. All the readings must agree.
    let mut readings = BTreeMap::new();
    for file in sources(project) {
        for (number, place) in statements::marks(&compile(project, &["-E", "-P"], file)?) {
            let earlier = readings.entry(number).or_insert(place.clone());
            if earlier.as_ref().map(|place| place.form) != place.map(|place| place.form) {
                *earlier = None;
            }
        }
    }
    for (file, source) in originals {
        project.write(file, &source)?;
    }
    let plant = |(number, place): (usize, Option<statements::Place>)| {
        let (&(file, line, offset), place) = (marks.get(number)?, place?);
        Some(Plant { file: file.clone(), line, routine: place.routine, offset, form: place.form })
    };
    Ok(readings.into_iter().filter_map(plant).collect())
}

pub(super) fn check_syntax(project: &Project) -> Result<(), String> {
    let flags = ["-fsyntax-only", "-D__CPROVER_assert(condition,text)=(void)(condition)"];
    sources(project).try_for_each(|file| compile(project, &flags, file).map(drop))
}

fn sources(project: &Project) -> impl Iterator<Item = &Path> {
    project.sources.iter().map(|file| &**file).filter(|file| Language::of(file) == Some(Language::C))
}

fn compile(project: &Project, flags: &[&str], file: &Path) -> Result<Vec<u8>, String> {
    let mut command = project.command("cc");
    command.arg("-w").args(flags).args(project.preprocessor_flags()).arg(Path::new(".").join(file));
    let output = command.output().map_err(|error| format!("cannot run `cc`: {error}"))?;
    if !output.status.success() {
        return Err(format!("`cc {}` fails\n{}", flags[0], String::from_utf8_lossy(&output.stderr)));
    }
    Ok(output.stdout)
}

/// For each of these lines, its first token that can have code. Only that one is sure to have run.
fn candidates<'a>(tokens: &[Token<'a>], lines: &BTreeSet<usize>) -> Vec<Token<'a>> {
    let (mut found, mut previous) = (Vec::new(), None::<Token>);
    for line in tokens.chunk_by(|a, b| a.line == b.line) {
        let mut at = 0;
        while let Some(token) = line.get(at) {
            match after_label(line, at) {
                _ if token.is_any(&["{", "}", "else", "do"]) => at += 1,
                Some(next) => at = next,
                None => break,
            }
        }
        // A mark between a macro's name and its arguments would stop its expansion.
        let follows_name =
            at == 0 && previous.is_some_and(|token| token.is_name() && !token.is_any(&["else", "do"]));
        previous = line.last().copied();
        let closes_call = find_end(line, at, &[]).is_some_and(|end| line[end].is(")"));
        if let Some(&token) = line.get(at)
            && lines.contains(&token.line)
            && (token.is_name() || token.is_any(&["*", "++", "--"]) || token.is("(") && !follows_name)
            && !closes_call
        {
            found.push(token);
        }
    }
    found
}
