//! `symeval check`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use indicatif::{ProgressBar, ProgressStyle};
use symeval::{CheckKind, CheckOptions, Error, Policy, Project, Verdict};

use super::solve::SolverArguments;
use super::{Format, Shared, one_of, print, wants_colour};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared,
    /// Report only these kinds of fault [default: all but float]
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', value_parser = one_of(&CheckKind::ALL, CheckKind::name))]
    only: Vec<CheckKind>,
    /// Let `malloc` and its kin return null
    #[arg(long)]
    malloc_may_fail: bool,
    /// Read floats as real numbers, with no rounding
    #[arg(long, conflicts_with = "reproduce")]
    reals: bool,
    /// Write a program for each fault, and a Makefile that builds them with sanitizers
    #[arg(long, value_name = "DIR")]
    reproduce: Option<PathBuf>,
    /// Use only these ways of exploring, to measure them [default: all]
    #[arg(long, value_name = "POLICY,...", value_delimiter = ',', value_parser = one_of(Policy::ALL, Policy::name))]
    policy: Vec<Policy>,
    #[command(flatten)]
    solver: SolverArguments,
}

pub fn main(
    Arguments { shared, only, malloc_may_fail, reals, reproduce, policy, solver }: Arguments,
) -> Result<u8, Error> {
    let project = Project::load(&shared.sources())?;
    let mut options = CheckOptions::default();
    options.only = only;
    options.time_limit = shared.time_limit.unwrap_or(options.time_limit);
    options.memory_limit = shared.memory_limit;
    options.jobs = shared.jobs();
    options.allocation_may_fail = malloc_may_fail;
    options.policies.retain(|known| policy.is_empty() || policy.contains(known));
    options.reals = reals;
    options.solver = solver.options();
    let interrupt = options.interrupt.clone();
    // Without a handler Ctrl-C still stops the process, only with no results.
    ctrlc::set_handler(move || interrupt.raise()).ok();

    // It draws only on a terminal.
    let line = ProgressBar::new_spinner();
    line.set_style(
        ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}").expect("the template is valid"),
    );
    let report = project.check(&options, |now| {
        if line.elapsed() > Duration::from_millis(200) {
            let (routine, count) =
                (now.routine.escape_debug(), format!("{} of {}", now.finished + 1, now.routines));
            line.set_message(format!("checking {routine} ({count}), {} failed so far", now.faults));
            line.tick();
        }
    });
    line.finish_and_clear();

    let report = report?;
    solver.show(report.statistics());
    let text = match shared.format {
        Format::Text => report.to_text(wants_colour(&std::io::stdout())),
        Format::Json => report.to_json(),
    };
    let status = match report.verdict() {
        Verdict::Proved => 0,
        Verdict::Failed => 1,
        Verdict::Unknown => 3,
    };
    let status = print(&text, status);
    reproduce.map_or(Ok(()), |folder| report.write_reproducers(&folder))?;
    Ok(status)
}
