//! `symeval paths`.

use clap::Args;
use symeval::{Error, LinePattern, PathsOptions};

use super::{Format, Shared, print};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared,
    /// Only the paths with these lines, in order; `...` stands for any lines
    #[arg(long, value_name = "LINE,...")]
    lines: Option<LinePattern>,
    /// How often a loop that the inputs can end may go back to its start
    #[arg(long, value_name = "N", default_value_t = PathsOptions::default().loop_bound)]
    loop_bound: u32,
    /// List at most this many paths of each routine
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    max_paths: u32,
    /// Leave out the paths that no input takes
    #[arg(long)]
    feasible_only: bool,
    /// Also build each condition by backward substitution
    #[arg(long)]
    backward: bool,
    /// Read floats as real numbers, with no rounding
    #[arg(long, conflicts_with = "backward")]
    reals: bool,
    /// Show each branch's own condition, and how it was decided
    #[arg(long)]
    explain: bool,
}

pub fn main(
    Arguments { shared, lines, loop_bound, max_paths, feasible_only, backward, reals, explain }: Arguments,
) -> Result<u8, Error> {
    let project = shared.project()?;
    let mut options = PathsOptions::default();
    (options.lines, options.loop_bound, options.most_paths) = (lines, loop_bound, max_paths as usize);
    (options.backward, options.explain, options.limits) = (backward, explain, shared.limits());
    (options.reals, options.feasible_only) = (reals, feasible_only);
    let report = project.paths(&options)?;
    Ok(print(&if shared.format == Format::Json { report.to_json() } else { report.to_text() }, 0))
}
