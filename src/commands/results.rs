//! What `check` and `merge` do with their results.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use symeval::{Error, OutputFile, Rank, Report, Verdict};

use super::{complain, one_of, print, wants_colour};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ReportFormat {
    Text,
    Json,
    Sarif,
}

#[derive(Args)]
#[command(next_help_heading = "Results")]
pub struct ResultArguments {
    /// Write the results to this file, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// For a codebase, show every fault, reason and assumption in full
    #[arg(long)]
    all: bool,
    /// Suppress the faults that this file lists, and fail only on others
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Record the present faults in this file as known
    #[arg(long, value_name = "FILE")]
    write_baseline: Option<PathBuf>,
    /// Fail only on faults of this rank or a higher one
    #[arg(long, value_name = "RANK", value_parser = one_of(Rank::ALL, Rank::name))]
    fail_on: Option<Rank>,
}

impl ResultArguments {
    /// Finds a wrong file name before the work rather than after it. `others` are the command's further files.
    pub fn validate<'a>(&'a self, others: impl IntoIterator<Item = &'a PathBuf>) -> Result<(), Error> {
        if let Some(output) = &self.output {
            let others = others.into_iter().chain(&self.write_baseline);
            OutputFile::new(output)?.keep_apart_from(others)?;
        }
        let earlier =
            self.write_baseline.iter().filter(|file| file.metadata().is_ok_and(|file| file.len() > 0));
        let needed = self.baseline.iter().filter(|&file| self.write_baseline.as_ref() != Some(file));
        earlier.chain(needed).try_for_each(|file| Report::validate_baseline(file))
    }

    /// Gives the exit status.
    pub fn deliver(&self, report: &mut Report, format: ReportFormat) -> Result<u8, Error> {
        report.warning().into_iter().for_each(|warning| complain(&format!("warning: {warning}")));
        self.write_baseline.iter().try_for_each(|file| report.write_baseline(file))?;
        self.baseline
            .iter()
            .chain(&self.write_baseline)
            .take(1)
            .try_for_each(|file| report.apply_baseline(file))?;
        let colour = self.output.is_none() && wants_colour(&std::io::stdout());
        let text = match format {
            ReportFormat::Text if self.all => report.to_full_text(colour),
            ReportFormat::Text => report.to_text(colour),
            ReportFormat::Json => report.to_json(),
            ReportFormat::Sarif => report.to_sarif(),
        };
        let status = status_of(report.gate(self.fail_on));
        match &self.output {
            Some(file) => OutputFile::new(file)?.write(&text).map(|()| status),
            None => Ok(print(&text, status)),
        }
    }
}

pub fn status_of(verdict: Verdict) -> u8 {
    match verdict {
        Verdict::Proved => 0,
        Verdict::Failed => 1,
        Verdict::Unknown => 3,
    }
}
