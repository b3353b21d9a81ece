//! `symeval deps`.

use clap::Args;
use symeval::{DepsOptions, Error, SourceLine};

use super::{Format, Shared, print, with_progress};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared,
    /// Also list scalars, and the pairs that are impossible
    #[arg(long)]
    all: bool,
    /// Also list the flows that a whole-array analysis gets wrong
    #[arg(long)]
    compare: bool,
    /// Show the constraints of the accesses at two lines, with a variable for each array element
    #[arg(long, value_name = "LINE,LINE", value_parser = pair)]
    explain: Option<(SourceLine, SourceLine)>,
    /// Show the lines that a variable's value at a line may depend on
    #[arg(long, value_name = "LINE:VARIABLE", value_parser = criterion)]
    slice: Option<(SourceLine, String)>,
    /// Print the dependence graph for Graphviz
    #[arg(long, conflicts_with_all = ["format", "explain", "compare"])]
    dot: bool,
}

pub fn main(Arguments { shared, all, compare, explain, slice, dot }: Arguments) -> Result<u8, Error> {
    let project = shared.project()?;
    let mut options = DepsOptions::default();
    (options.all, options.compare, options.explain, options.slice) = (all, compare, explain, slice);
    options.limits = shared.limits();
    let report = with_progress("analysing", |progress| project.deps(&options, progress))?;
    let text = match shared.format {
        _ if dot => report.to_dot(),
        Format::Json => report.to_json(),
        _ => report.to_text(),
    };
    Ok(print(&text, 0))
}

fn pair(text: &str) -> Result<(SourceLine, SourceLine), &'static str> {
    let (from, to) = text.split_once(',').ok_or("expected two lines, as in `7,12`")?;
    Ok((from.parse()?, to.parse()?))
}

fn criterion(text: &str) -> Result<(SourceLine, String), &'static str> {
    let parts = text.rsplit_once(':').filter(|(_, name)| !name.trim().is_empty());
    let (line, name) = parts.ok_or("expected a line and a variable, as in `12:total`")?;
    Ok((line.parse()?, name.trim().into()))
}
