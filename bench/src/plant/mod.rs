//! Plants assertions that fail whenever they are reached, on lines that are known to be reached.

mod c;
mod fortran;
mod statements;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::project::{self, Language, Project, about};
use crate::verdicts::{Check, Outcome, Report, counts};
use crate::{coverage, sample};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    #[command(flatten)]
    project: project::Arguments,
    /// gcov's text reports on a run of the project's tests
    #[arg(long, required = true, num_args = 1.., value_name = "REPORT")]
    gcov: Vec<PathBuf>,
    /// Plant only this many, chosen by a hash of their places
    #[arg(long, value_name = "N")]
    sample: Option<usize>,
    /// Plant only at this place. Repeatable
    #[arg(long, value_name = "FILE:LINE")]
    at: Vec<String>,
    /// Also list, by routine, the plants that no input reached
    #[arg(long)]
    unreached: bool,
    /// Keep the planted project, symeval's JSON and a table of the plants in this new folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

struct Plant {
    file: PathBuf,
    line: usize,
    routine: String,
    /// Where in the file its text goes.
    offset: usize,
    form: Form,
}

impl Plant {
    fn place(&self) -> String {
        format!("{}:{}", self.file.display(), self.line)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// In C, among the statements of a block.
    Item,
    /// In C, where only one statement may stand, as after an `if` with no braces.
    Prefix,
    Fortran,
}

/// A plant's verdict, and the reason that symeval gives.
type Answer<'a> = (Outcome, &'a str);

pub fn run(arguments: Arguments) -> Result<bool, String> {
    if let Some(folder) = arguments.keep.as_ref().filter(|folder| folder.symlink_metadata().is_ok()) {
        return Err(format!("{} exists already", folder.display()));
    }
    let project = Project::copy(arguments.project)?;
    let coverage = coverage::read(&arguments.gcov, &project)?;
    let mut plants = c::places(&project, &coverage)?;
    for file in &project.sources {
        if let (Some(language), Some(lines)) = (Language::of(file), coverage.get(file))
            && language != Language::C
        {
            plants.extend(fortran::places(file, &project.read(file)?, language, lines));
        }
    }
    if let Some(place) = arguments.at.iter().find(|&place| plants.iter().all(|plant| plant.place() != *place))
    {
        return Err(format!("no statement that the tests ran starts at {place}"));
    }
    plants.retain(|plant| arguments.at.is_empty() || arguments.at.contains(&plant.place()));
    sample::shuffle(&mut plants, Plant::place);
    plants.truncate(arguments.sample.unwrap_or(usize::MAX));
    plants.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    if plants.is_empty() {
        return Err("the reports show no statement of these files that was run".into());
    }
    let new_lines = write(&project, &plants)?;
    c::check_syntax(&project)?;
    let (report, json) = project.check()?;
    let assertions = first_assertions(&report);
    let judge = |(plant, line): (&Plant, usize)| {
        let check = assertions.get(&(&*plant.file, line));
        check.map_or((Outcome::NotListed, ""), |check| (check.verdict, &*check.reason))
    };
    let answers: Vec<Answer> = plants.iter().zip(new_lines).map(judge).collect();
    if let Some(folder) = &arguments.keep {
        project.keep(folder)?;
        fs::write(folder.join("symeval-report.json"), json).map_err(about(folder))?;
        fs::write(folder.join("symeval-plants.tsv"), table(&plants, &answers)).map_err(about(folder))?;
    }
    let outcomes: Vec<Outcome> = answers.iter().map(|answer| answer.0).collect();
    for (plant, _) in plants.iter().zip(&outcomes).filter(|(_, outcome)| **outcome == Outcome::Proved) {
        println!("{}: proved, in `{}`", plant.place(), plant.routine);
    }
    if arguments.unreached {
        print_unreached(&plants, &answers);
    }
    println!("{} plants: {}", plants.len(), counts(&outcomes));
    Ok(outcomes.contains(&Outcome::Proved))
}

/// Returns the line that each assertion is then on.
fn write(project: &Project, plants: &[Plant]) -> Result<Vec<usize>, String> {
    let mut lines = Vec::new();
    for plants in plants.chunk_by(|a, b| a.file == b.file) {
        let (mut insertions, mut added) = (Vec::new(), 0);
        for plant in plants {
            let number = lines.len() + 1;
            let (text, lines_before) = match plant.form {
                Form::Item => (format!("{{ {} }} ", c::assertion(number)), 0),
                // The `else` takes the old statement, so an `else` after that still finds its own `if`.
                Form::Prefix => (format!("if (({{ {} }}), 0) {{}} else ", c::assertion(number)), 0),
                Form::Fortran => (fortran::ASSERTION.into(), fortran::LINES_BEFORE_ASSERTION),
            };
            lines.push(plant.line + added + lines_before);
            added += text.matches('\n').count();
            insertions.push((plant.offset, text));
        }
        project.write(&plants[0].file, &inserted(&project.read(&plants[0].file)?, insertions))?;
    }
    Ok(lines)
}

/// The offsets must rise.
fn inserted(source: &[u8], insertions: impl IntoIterator<Item = (usize, String)>) -> Vec<u8> {
    let (mut result, mut done) = (Vec::new(), 0);
    for (offset, text) in insertions {
        result.extend(&source[done..offset]);
        result.extend(text.bytes());
        done = offset;
    }
    [&result, &source[done..]].concat()
}

/// A plant stands before any assertion that its line had.
fn first_assertions(report: &Report) -> BTreeMap<(&Path, usize), &Check> {
    let mut assertions: Vec<&Check> =
        report.checks.iter().filter(|check| check.kind == "assertion").collect();
    assertions.sort_by_key(|check| check.column);
    let mut first = BTreeMap::new();
    for check in assertions {
        first.entry((&*check.file, check.line)).or_insert(check);
    }
    first
}

fn table(plants: &[Plant], answers: &[Answer]) -> String {
    let rows = plants.iter().zip(answers).map(|(plant, (outcome, reason))| {
        format!("{}\t{}\t{outcome}\t{reason}\n", plant.place(), plant.routine)
    });
    rows.fold("place\troutine\tverdict\treason\n".into(), |text, row| text + &row)
}

fn print_unreached(plants: &[Plant], answers: &[Answer]) {
    let mut groups: BTreeMap<_, Vec<String>> = BTreeMap::new();
    for (plant, &(outcome, reason)) in plants.iter().zip(answers) {
        if outcome != Outcome::Failed {
            groups
                .entry((&plant.file, &plant.routine, outcome, reason))
                .or_default()
                .push(plant.line.to_string());
        }
    }
    for ((file, routine, outcome, reason), lines) in groups {
        let reason = if reason.is_empty() { String::new() } else { format!(" ({reason})") };
        println!("{}: `{routine}`: {} {outcome}{reason}: {}", file.display(), lines.len(), lines.join(" "));
    }
}
