//! `symeval run`.

use std::ffi::OsString;

use clap::Args;
use symeval::{Error, RunOptions};

use super::{Format, Shared, complain, print, wants_colour};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGUMENT")]
    arguments: Vec<OsString>,
}

pub fn main(Arguments { shared, arguments }: Arguments) -> Result<u8, Error> {
    let sources = shared.sources();
    let name = sources.files[0].with_extension("").into_os_string();
    let mut options = RunOptions::default();
    options.arguments = [name].into_iter().chain(arguments).map(OsString::into_encoded_bytes).collect();
    (options.effort, options.time_limit) = (shared.budget.effort, shared.budget.time_limit);
    options.memory_limit = Some(shared.memory_limit);
    options.capture_output = shared.format == Format::Json;
    let report = super::load(&sources)?.run(&options)?;
    if options.capture_output {
        return Ok(print(&report.to_json(), report.status()));
    }
    report.to_text(wants_colour(&std::io::stderr())).iter().for_each(|text| complain(text));
    Ok(report.status())
}
