//! `symeval spec`.

use clap::{Args, ValueEnum};
use symeval::{Error, Inputs, SpecOptions};

use super::trace::input;
use super::{BAD_INPUT, Shared, complain, print};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared<Format>,
    /// Read floats as real numbers, with no rounding
    #[arg(long)]
    reals: bool,
    /// Evaluate the specification on an input, in the source's language; the rest are zero. Repeat it for more
    #[arg(long, value_name = "NAME=VALUE", value_parser = input, num_args = 0..=1, action = clap::ArgAction::Append)]
    eval: Option<Vec<(String, String)>>,
    /// One more input to evaluate it on
    #[arg(short, long, value_name = "NAME=VALUE", value_parser = input)]
    input: Vec<(String, String)>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
    Latex,
}

pub fn main(Arguments { shared, reals, eval, input }: Arguments) -> Result<u8, Error> {
    let (project, mut options) = (shared.project()?, SpecOptions::default());
    (options.reals, options.limits) = (reals, shared.limits());
    if eval.is_none() && input.is_empty() {
        let report = project.spec(&options)?;
        let text = match shared.format {
            Format::Text => report.to_text(),
            Format::Json => report.to_json(),
            Format::Latex => report.to_latex(),
        };
        return Ok(print(&text, 0));
    } else if shared.format == Format::Latex {
        complain("error: `--eval` prints text or JSON");
        return Ok(BAD_INPUT);
    }
    let mut inputs = Inputs::default();
    inputs.values = [eval.unwrap_or_default(), input].concat();
    let values = project.evaluate_spec(&inputs, &options)?;
    Ok(print(&if shared.format == Format::Json { values.to_json() } else { values.to_text() }, 0))
}
