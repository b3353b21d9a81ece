//! The results of a check, and the forms in which they can be written and kept.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use symeval_ir::{Diagnostic, Program};
use symeval_report::{Detail, Excerpts};
use symeval_triage::{Baseline, Results};

use crate::codebase::{Text, absolute};
use crate::files::write_files;
use crate::{Error, OutputFile, Project, Rank, Sources, Statistics, Verdict};

/// A verdict for each check, with an input for each fault.
pub struct Report {
    pub(crate) results: Results,
    /// Empty after a merge.
    programs: Vec<(Sources, Arc<Program>)>,
    is_codebase: bool,
    has_baseline: bool,
    statistics: Statistics,
    cached: usize,
    warning: Option<String>,
}

impl Report {
    pub(super) fn new(
        project: &Project,
        results: Results,
        statistics: Statistics,
        cached: usize,
        warning: Option<String>,
    ) -> Report {
        let programs =
            project.programs().into_iter().map(|each| (each.sources.clone(), each.program.clone())).collect();
        Report {
            results,
            programs,
            is_codebase: project.is_codebase(),
            has_baseline: false,
            statistics,
            cached,
            warning,
        }
    }

    /// Reads what [`Report::to_json`] gave for each shard of a run. Fails, and names it, if one is missing.
    pub fn merge(files: &[PathBuf]) -> Result<Report, Error> {
        // A job that was lost leaves no file, and the other shards say which one it was.
        let (present, absent): (Vec<_>, Vec<_>) = files.iter().partition(|file| file.exists());
        let read = |file: &PathBuf| {
            Ok((file.display().to_string(), read_stored::<Results>(file, "the result of a shard")?))
        };
        let results = symeval_triage::merge(
            if present.is_empty() { files.iter().collect() } else { present }.into_iter().map(read),
        )?
        .map_err(Error::of)?;
        let warning =
            absent.first().map(|file| format!("{} does not exist, but no shard is missing", file.display()));
        Ok(Report {
            results,
            programs: Vec::new(),
            is_codebase: true,
            has_baseline: false,
            statistics: Statistics::default(),
            cached: 0,
            warning,
        })
    }

    /// The worst verdict of all checks, suppressed or not. A file that was left out counts as unknown.
    pub fn verdict(&self) -> Verdict {
        self.results.verdict
    }

    /// What a build should go by: the worst verdict of the checks that are not suppressed.
    ///
    /// With a baseline or a `lowest` rank, unknown checks do not count, and nor do faults below that rank.
    /// The answer is then unknown only if the run was cut short or a file is newly left out.
    pub fn gate(&self, lowest: Option<Rank>) -> Verdict {
        let (results, is_strict) = (&self.results, lowest.is_none() && !self.has_baseline);
        let has_gaps =
            results.unread.iter().any(|unread| !unread.in_baseline) || !results.finished && !is_strict;
        match results.ranked().first() {
            Some((_, fault)) if lowest.is_none_or(|lowest| fault.rank <= lowest) => Verdict::Failed,
            _ if has_gaps || is_strict && results.count(Verdict::Unknown) > 0 => Verdict::Unknown,
            _ => Verdict::Proved,
        }
    }

    /// What the solver did. Results from the cache add nothing.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// How many entry routines had their results in the cache.
    pub fn cached(&self) -> usize {
        self.cached
    }

    /// Trouble that changed no verdict, such as a cache that cannot be written.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    /// Suppresses the faults that a baseline lists.
    pub fn apply_baseline(&mut self, file: &Path) -> Result<(), Error> {
        read_stored::<Baseline>(file, "a baseline")?.apply(&mut self.results, &naming(file));
        self.has_baseline = true;
        Ok(())
    }

    /// Fails unless a file is a baseline. This is for finding that out before a long run.
    pub fn validate_baseline(file: &Path) -> Result<(), Error> {
        read_stored::<Baseline>(file, "a baseline").map(drop)
    }

    /// Records the present faults as known. It replaces only a baseline.
    pub fn write_baseline(&self, file: &Path) -> Result<(), Error> {
        let is_there = file.metadata().is_ok_and(|file| file.len() > 0);
        let earlier = is_there.then(|| read_stored(file, "a baseline")).transpose()?;
        let exists = |name: &str| file.with_file_name("").join(name).exists();
        OutputFile::unguarded(file)
            .write(&Baseline::new(&self.results, earlier, &naming(file), &exists).to_json())
    }

    /// Faults come best first. For a codebase, what is ranked low or unknown is summed up.
    pub fn to_text(&self, colour: bool) -> String {
        self.text(colour, if self.is_codebase { Detail::Brief } else { Detail::Files })
    }

    /// The same with nothing summed up.
    pub fn to_full_text(&self, colour: bool) -> String {
        self.text(colour, Detail::Everything)
    }

    fn text(&self, colour: bool, detail: Detail) -> String {
        let none = Program::default();
        let program = self.programs.first().map_or(&none, |(_, program)| program);
        symeval_report::results_text(&self.results, &mut Excerpts::new(program, colour), detail)
    }

    /// One object with `"version": 1`.
    pub fn to_json(&self) -> String {
        self.results.to_json()
    }

    /// SARIF 2.1.0. Its code flows have every line if [`CheckOptions::retrace`](crate::CheckOptions) was set.
    pub fn to_sarif(&self) -> String {
        symeval_report::results_sarif(&self.results, &absolute(Path::new(".")).to_string_lossy())
    }

    /// Writes a Makefile and one program for each fault. It replaces only files that it wrote itself.
    /// It fails for results from the cache or from a merge.
    pub fn write_reproducers(&self, folder: &Path) -> Result<(), Error> {
        let faults = self.results.checks.iter().filter_map(|check| check.fault.as_ref());
        let findings = faults.map(|fault| {
            fault.source.as_ref().and_then(|source| Some((source.program, source.finding.as_deref()?)))
        });
        let findings: Option<Vec<_>> = findings.collect();
        let findings =
            findings.ok_or_else(|| Error::of(Diagnostic::new("reproducers need a run without the cache")))?;
        for (home, (sources, program)) in self.programs.iter().enumerate() {
            let own: Vec<_> =
                findings.iter().filter(|finding| finding.0 == home).map(|finding| finding.1).collect();
            let folder = if home == 0 { folder.into() } else { folder.join(format!("program_{}", home + 1)) };
            if home == 0 || !own.is_empty() {
                let files = symeval_report::reproducers(&sources.build(program, &folder), &own);
                write_files(&folder, &files, None).map_err(Error::of)?;
            }
        }
        Ok(())
    }
}

/// The version comes first, since a later format may not have this one's shape.
fn read_stored<T: DeserializeOwned>(file: &Path, what: &str) -> Result<T, Error> {
    #[derive(Deserialize)]
    struct Heading {
        version: u32,
    }
    let text = Text::read(file)?;
    match text.json::<Heading>(what)?.version {
        Baseline::VERSION => text.json(what),
        version => {
            let message =
                format!("{} has format version {version}, which this symeval does not know", text.name);
            Err(Error::of(Diagnostic::new(message).with_help("use a later release".to_string())))
        }
    }
}

/// A baseline names files from its own folder, so it serves from wherever a check is run.
fn naming(baseline: &Path) -> impl Fn(&str) -> String {
    let folder = absolute(&baseline.with_file_name(""));
    move |file| {
        let file = absolute(Path::new(file));
        let shared = crate::codebase::nearness(&folder, &file);
        let up = folder.components().skip(shared).map(|_| Component::ParentDir);
        let relative: PathBuf = up.chain(file.components().skip(shared)).collect();
        if shared > 1 { relative } else { file }.display().to_string()
    }
}
