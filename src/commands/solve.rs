//! `symeval solve`, and the options of every command that uses the solver.

use std::path::PathBuf;

use clap::Args;
use symeval::{Error, Layer, Response, SolveOptions, SolverOptions, Statistics};

use super::{Budget, complain, one_of, print, size};

#[derive(Args)]
#[command(
    mut_arg("effort", |effort| effort.help("Work for each command, in units of about a second [default: 10, unless there is a time limit]")),
    mut_arg("time_limit", |time| time.help("Seconds for each command. Given alone, it is the only budget"))
)]
pub struct Arguments {
    /// An SMT-LIB 2 script, or `-` for the standard input
    #[arg(value_name = "FILE")]
    file: PathBuf,
    #[command(flatten)]
    budget: Budget,
    /// Memory for the whole process: megabytes, or a number with K, M or G
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "4G")]
    memory_limit: u64,
    #[command(flatten)]
    solver: SolverArguments,
}

#[derive(Args)]
#[command(next_help_heading = "Solver options")]
pub struct SolverArguments {
    /// Print to stderr which layer of the solver answered how many queries, and in what time
    #[arg(long)]
    stats: bool,
    /// Leave out these layers of the solver, to measure the rest
    #[arg(long, value_name = "LAYER,...", value_delimiter = ',', value_parser = one_of(Layer::ALL, Layer::name))]
    without: Vec<Layer>,
    /// Write each query to this folder as an SMT-LIB script
    #[arg(long, value_name = "DIR")]
    dump_queries: Option<PathBuf>,
    /// Give hard queries also to this command, which reads SMT-LIB on stdin, as in "z3 -in"
    #[arg(long, value_name = "COMMAND")]
    smt_solver: Option<String>,
    /// Have that command check every answer instead
    #[arg(long, requires = "smt_solver")]
    cross_check: bool,
}

impl SolverArguments {
    pub fn options(&self) -> SolverOptions {
        let mut options = SolverOptions::default();
        options.disabled = self.without.clone();
        options.dump = self.dump_queries.clone();
        options.command = self.smt_solver.clone();
        options.cross_check = self.cross_check;
        options
    }

    /// Whether the user wants to see the solver at work.
    pub fn watches(&self) -> bool {
        self.stats || self.cross_check || self.dump_queries.is_some()
    }

    pub fn show(&self, statistics: &Statistics) {
        if self.stats {
            complain(symeval_report::statistics_text(statistics).trim_end());
        }
    }
}

pub fn main(Arguments { file, budget, memory_limit, solver }: Arguments) -> Result<u8, Error> {
    let mut options = SolveOptions::default();
    (options.effort, options.time_limit) = budget.or_default();
    (options.memory_limit, options.solver) = (memory_limit, solver.options());
    let file = if file.as_os_str() == "-" { "/dev/stdin".into() } else { file };
    let mut status = 0;
    let statistics = symeval::solve(&file, &options, |response| {
        if status == 0 {
            status = print(&format!("{response}\n"), 0);
        }
        if let Response::Unknown(reason) = response {
            complain(&format!("note: {reason}"));
        }
    })?;
    solver.show(&statistics);
    Ok(status)
}
