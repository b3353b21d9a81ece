//! `symeval merge`.

use std::path::PathBuf;

use clap::Args;
use symeval::{Error, Report};

use super::results::{ReportFormat, ResultArguments};

#[derive(Args)]
pub struct Arguments {
    /// What each `check --shard K/N --format json` wrote
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value = "text")]
    format: ReportFormat,
    #[command(flatten)]
    results: ResultArguments,
}

pub fn main(Arguments { files, format, results }: Arguments) -> Result<u8, Error> {
    results.validate(&files)?;
    results.deliver(&mut Report::merge(&files)?, format)
}
