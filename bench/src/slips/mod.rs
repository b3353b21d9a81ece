//! Makes one small slip at a time, and asks symeval about the place where a sanitizer then reports a fault.

mod edits;
mod sanitizer;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::Instant;

use self::edits::Edit;
use crate::project::{self, Language, Project, about};
use crate::verdicts::{Check, Outcome, Report, counts};
use crate::{coverage, sample};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    #[command(flatten)]
    project: project::Arguments,
    /// Builds the tests with sanitizers and `-g`, and runs them, in the copy. No shell is run
    #[arg(long, value_name = "COMMAND")]
    test: String,
    /// Stop when the tests have caught this many slips
    #[arg(long, value_name = "N", default_value_t = 20)]
    count: usize,
    /// Stop after trying this many [default: all]
    #[arg(long, value_name = "N")]
    tries: Option<usize>,
    /// Seconds for each run of the tests [default: five times the first run, and two more]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..))]
    test_limit: Option<u64>,
    /// Try only lines that these text reports of gcov show were run, which saves time
    #[arg(long, num_args = 1.., value_name = "REPORT")]
    gcov: Vec<PathBuf>,
}

/// Where a sanitizer's report first meets the code that is checked.
struct Fault {
    file: PathBuf,
    line: usize,
    message: String,
    kinds: &'static [&'static str],
}

pub fn run(arguments: Arguments) -> Result<bool, String> {
    let test = shlex::split(&arguments.test).filter(|words| !words.is_empty());
    let test = test.ok_or("the test command is empty or badly quoted")?;
    let project = Project::copy(arguments.project)?;
    let slips = slips(&project, &arguments.gcov)?;
    let started = Instant::now();
    let (status, output) = run_tests(&project, &test, arguments.test_limit.unwrap_or(3600))?;
    if !status.success() || sanitizer::first(&output).is_some() {
        return Err(format!(
            "the tests must pass, with no sanitizer's report, before any slip ({status})\n{output}"
        ));
    }
    let limit = arguments.test_limit.unwrap_or((5 * started.elapsed()).as_secs() + 2);
    let (before, _) = project.check()?;
    let (mut outcomes, mut tried, mut failed_before) = (Vec::new(), 0, 0);
    for (file, edit) in slips.iter().take(arguments.tries.unwrap_or(usize::MAX)) {
        if outcomes.len() + failed_before >= arguments.count {
            break;
        }
        tried += 1;
        let source = project.read(file)?;
        project.write(file, &edit.applied(&source))?;
        if let Some(fault) = Fault::find(&run_tests(&project, &test, limit)?.1, &project, &before) {
            let (after, _) = project.check()?;
            let outcome = fault.outcome(&before, &after);
            println!("{}:{}: {}, {}", file.display(), edit.line, edit.kind, edit.wording(&source));
            let verdict = outcome.map_or("failed before the slip".into(), |outcome| outcome.to_string());
            println!("  {}:{}: {verdict}: {}", fault.file.display(), fault.line, fault.message);
            if outcome == Some(Outcome::Proved) {
                after.assumptions.iter().for_each(|assumption| println!("    assuming: {assumption}"));
            }
            failed_before += usize::from(outcome.is_none());
            outcomes.extend(outcome);
        }
        project.write(file, &source)?;
    }
    let caught = outcomes.len() + failed_before;
    println!("{tried} slips tried, {caught} caught: {}, {failed_before} failed before", counts(&outcomes));
    Ok(outcomes.contains(&Outcome::Proved))
}

fn slips(project: &Project, reports: &[PathBuf]) -> Result<Vec<(PathBuf, Edit)>, String> {
    let coverage = coverage::read(reports, project)?;
    let mut slips = Vec::new();
    for file in project.sources.iter().filter(|file| Language::of(file) == Some(Language::C)) {
        let ran = |edit: &Edit| {
            reports.is_empty() || coverage.get(file).is_some_and(|lines| lines.contains(&edit.line))
        };
        slips.extend(
            edits::edits(&project.read(file)?).into_iter().filter(ran).map(|edit| (file.clone(), edit)),
        );
    }
    if slips.is_empty() {
        return Err("there is no C code here to make a slip in".into());
    }
    sample::shuffle(&mut slips, |(file, edit)| format!("{}:{}:{}", file.display(), edit.offset(), edit.kind));
    Ok(slips)
}

/// The output goes to a file, which a process that the tests leave behind cannot hold up.
fn run_tests(project: &Project, test: &[String], seconds: u64) -> Result<(ExitStatus, String), String> {
    const MOST_OUTPUT: u64 = 64 << 20;
    let path = project.scratch("output");
    let run = || {
        let log = File::create(&path)?;
        // `timeout` stops the command's children too.
        let mut command = project.command("timeout");
        command.args(["--signal=KILL", &seconds.to_string()]).args(test);
        let status = command.stdout(log.try_clone()?).stderr(log).status()?;
        let mut output = Vec::new();
        File::open(&path)?.take(MOST_OUTPUT).read_to_end(&mut output)?;
        Ok((status, String::from_utf8_lossy(&output).into()))
    };
    run().map_err(about(Path::new("timeout")))
}

impl Fault {
    /// Nothing, if there is no report, or if it is about the tests' own code.
    fn find(output: &str, project: &Project, before: &Report) -> Option<Fault> {
        let finding = sanitizer::first(output)?;
        let (file, line) =
            finding.stack.iter().find_map(|&(file, line)| Some((project.file_like(file)?, line)))?;
        let is_checked =
            project.sources.contains(&file) || before.checks.iter().any(|check| check.file == file);
        is_checked.then(|| Fault { file, line, message: finding.message.into(), kinds: finding.kinds() })
    }

    fn checks<'a>(&self, report: &'a Report) -> impl Iterator<Item = &'a Check> {
        let is_here = |check: &&Check| check.file == self.file && check.line == self.line;
        report.checks.iter().filter(is_here).filter(|check| self.kinds.contains(&&*check.kind))
    }

    /// Nothing, if the line fails just as it did without the slip. A slip moves columns, so faults are counted.
    fn outcome(&self, before: &Report, after: &Report) -> Option<Outcome> {
        let faults = |report, kind: &str| {
            self.checks(report).filter(|check| check.verdict == Outcome::Failed && check.kind == kind).count()
        };
        let worst = self.checks(after).map(|check| check.verdict).min().unwrap_or(Outcome::NotListed);
        let is_new = self.kinds.iter().any(|kind| faults(after, kind) > faults(before, kind));
        Some(worst).filter(|_| worst != Outcome::Failed || is_new)
    }
}
