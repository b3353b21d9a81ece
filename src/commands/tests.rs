//! `symeval tests`.

use std::path::PathBuf;

use clap::Args;
use symeval::{Criterion, Error, Exchange, TestOptions};

use super::{Format, Shared, one_of, print, with_progress};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared,
    /// The folder for the suite
    #[arg(short, long, value_name = "DIR")]
    out: PathBuf,
    /// What the tests must cover
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', default_value = "branch", value_parser = one_of(Criterion::ALL, Criterion::name))]
    criterion: Vec<Criterion>,
    /// For `paths` and `boundary`: how often a loop that the inputs can end may go back to its start
    #[arg(long, value_name = "N", default_value_t = TestOptions::default().loop_bound)]
    loop_bound: u32,
    /// Also cover what happens when `malloc` and its kin return null
    #[arg(long)]
    malloc_may_fail: bool,
    /// Also write the inputs in these formats
    #[arg(long, value_name = "FORMAT,...", value_delimiter = ',', value_parser = one_of(Exchange::ALL, Exchange::name))]
    also: Vec<Exchange>,
    /// Replace files that symeval did not write, or that have been edited
    #[arg(long)]
    force: bool,
}

pub fn main(
    Arguments { shared, out, criterion, loop_bound, malloc_may_fail, also, force }: Arguments,
) -> Result<u8, Error> {
    let project = shared.project()?;
    let mut options = TestOptions::default();
    (options.criteria, options.loop_bound, options.exchanges) = (criterion, loop_bound, also);
    (options.allocation_may_fail, options.force, options.limits) = (malloc_may_fail, force, shared.limits());
    let report = with_progress("testing", |progress| project.write_tests(&out, &options, progress))?;
    Ok(print(&if shared.format == Format::Json { report.to_json() } else { report.to_text() }, 0))
}
