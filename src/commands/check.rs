//! `symeval check`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use indicatif::{ProgressBar, ProgressStyle};
use symeval::{CheckOptions, Error, FaultKind, OutputFile, Policy, Project, Report, Shard};

use super::results::{ReportFormat, ResultArguments};
use super::solve::SolverArguments;
use super::{Budget, Shared, complain, one_of};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared<ReportFormat>,
    /// Report only these kinds of fault [default: all but float]
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', value_parser = one_of(&FaultKind::all().collect::<Vec<_>>(), FaultKind::name))]
    only: Vec<FaultKind>,
    /// Take no assertion in C for a fault but a call of `reach_error`, as SV-COMP does
    #[arg(long)]
    only_reach_error: bool,
    /// Let `malloc` and its kin return null
    #[arg(long)]
    malloc_may_fail: bool,
    /// Read floats as real numbers, with no rounding
    #[arg(long, conflicts_with = "reproduce")]
    reals: bool,
    /// Write a program for each fault, and a Makefile that builds them with sanitizers
    #[arg(long, value_name = "DIR")]
    reproduce: Option<PathBuf>,
    /// Also write a report for a browser, with source, paths, graphs and coverage
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    html: Option<PathBuf>,
    /// Use only these ways of exploring, to measure them [default: all]
    #[arg(long, value_name = "POLICY,...", value_delimiter = ',', value_parser = one_of(Policy::ALL, Policy::name))]
    policy: Vec<Policy>,
    /// Look for a precondition that removes each fault [default for a codebase, and with --html]
    #[arg(long)]
    suggest: bool,
    /// Look for no preconditions
    #[arg(long, conflicts_with = "suggest")]
    no_suggest: bool,
    /// Show the facts about loops that the proofs rest on
    #[arg(long, conflicts_with = "shard")]
    invariants: bool,
    /// Keep results in this folder [default for a codebase: ~/.cache/symeval]
    #[arg(long, value_name = "DIR", conflicts_with = "reproduce")]
    cache: Option<PathBuf>,
    /// Neither read nor write a cache
    #[arg(long, conflicts_with = "cache")]
    no_cache: bool,
    /// Check only the Kth of N shares of the routines, for `symeval merge`
    #[arg(long, value_name = "K/N", conflicts_with = "write_baseline")]
    shard: Option<Shard>,
    #[command(flatten)]
    results: ResultArguments,
    #[command(flatten)]
    solver: SolverArguments,
}

pub fn main(arguments: Arguments) -> Result<u8, Error> {
    arguments.results.validate(arguments.shared.files.iter().chain(&arguments.html))?;
    let page = arguments.html.as_deref().map(OutputFile::new).transpose()?;
    let mut sources = arguments.shared.sources();
    sources.only_reach_error = arguments.only_reach_error;
    let project = Project::load(&sources)?;
    let options = arguments.options(&project);
    let interrupt = options.interrupt.clone();
    // Without a handler Ctrl-C still stops the process, only with no results.
    ctrlc::set_handler(move || interrupt.raise()).ok();

    let mut report = check(&project, &options)?;
    arguments.solver.show(report.statistics());
    if report.cached() > 0 {
        complain(&format!("note: the cache had the results of {} of the routines", report.cached()));
    }
    let status = arguments.results.deliver(&mut report, arguments.shared.format)?;
    if let Some(page) = page {
        let line = spinner();
        let html = project.html(&report, &options, |routine| {
            line.set_message(format!("studying {} for the report", routine.escape_debug()))
        });
        line.finish_and_clear();
        page.write(&html)?;
    }
    arguments.reproduce.map_or(Ok(()), |folder| report.write_reproducers(&folder))?;
    Ok(status)
}

impl Arguments {
    fn options(&self, project: &Project) -> CheckOptions {
        let (shared, mut options) = (&self.shared, project.check_options());
        if !self.only.is_empty() {
            (options.only, options.only_kinds) = (Vec::new(), self.only.clone());
        }
        let stated = Budget { effort: options.effort, time_limit: project.stated_time_limit() };
        let is_given = shared.budget.effort.is_some() || shared.budget.time_limit.is_some();
        (options.effort, options.time_limit) = if is_given { shared.budget } else { stated }.or_default();
        options.memory_limit = shared.memory_limit;
        options.jobs = shared.jobs();
        options.allocation_may_fail |= self.malloc_may_fail;
        options.policies.retain(|known| self.policy.is_empty() || self.policy.contains(known));
        (options.reals, options.invariants) = (self.reals, self.invariants);
        options.solver = self.solver.options();
        options.shard = self.shard;
        options.suggest = self.suggest || (project.is_codebase() || self.html.is_some()) && !self.no_suggest;
        options.retrace = shared.format == ReportFormat::Sarif || self.shard.is_some() || self.html.is_some();
        let needs_a_real_run = self.no_cache || self.reproduce.is_some() || self.solver.watches();
        options.cache =
            self.cache.clone().or(default_cache().filter(|_| project.is_codebase() && !needs_a_real_run));
        options
    }
}

fn default_cache() -> Option<PathBuf> {
    let folder = |name| std::env::var_os(name).map(PathBuf::from).filter(|folder| folder.is_absolute());
    Some(folder("XDG_CACHE_HOME").or(folder("HOME").map(|home| home.join(".cache")))?.join("symeval"))
}

fn check(project: &Project, options: &CheckOptions) -> Result<Report, Error> {
    let line = spinner();
    let report = project.check(options, |now| {
        if line.elapsed() > Duration::from_millis(200) {
            let (routine, count) =
                (now.routine.escape_debug(), format!("{} of {}", now.finished + 1, now.routines));
            line.set_message(format!("checking {routine} ({count}), {} failed so far", now.faults));
            line.tick();
        }
    });
    line.finish_and_clear();
    report
}

/// It draws only on a terminal.
fn spinner() -> ProgressBar {
    let style =
        ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}").expect("the template is valid");
    ProgressBar::new_spinner().with_style(style)
}
