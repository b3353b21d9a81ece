//! `symeval equiv`.

use std::path::{Path, PathBuf};

use clap::Args;
use symeval::{EquivOptions, Error, Sources};

use super::results::status_of;
use super::{BAD_INPUT, Format, Shared, complain, load, print};

#[derive(Args)]
#[command(mut_arg("files", |files| files.value_name("FILE[:NAME]").help(
    "The old routine, the new one, and then any files that they call. `--assume` and `--array` are about the old one"
)))]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared,
    /// Read floats as real numbers, so that the order of a sum does not matter
    #[arg(long)]
    reals: bool,
}

pub fn main(Arguments { shared, reals }: Arguments) -> Result<u8, Error> {
    let all = shared.sources();
    let [old, new, others @ ..] = &all.files[..] else {
        complain("error: name two routines, as in `symeval equiv old.f:name new.c:name`");
        return Ok(BAD_INPUT);
    };
    let (old, mut new) = (side(&all, old, others), side(&all, new, others));
    (new.assumptions, new.arrays) = Default::default();
    let mut options = EquivOptions::default();
    (options.reals, options.limits) = (reals, shared.limits());
    let report = load(&old)?.equiv(&load(&new)?, &options)?;
    Ok(print(
        &if shared.format == Format::Json { report.to_json() } else { report.to_text() },
        status_of(report.verdict()),
    ))
}

/// A file whose own name has a colon is taken whole.
fn side(all: &Sources, routine: &Path, others: &[PathBuf]) -> Sources {
    let (mut sources, named) =
        (all.clone(), routine.to_str().filter(|_| !routine.exists()).and_then(|text| text.rsplit_once(':')));
    sources.files = [named.map_or(routine.into(), |(file, _)| file.into())]
        .into_iter()
        .chain(others.iter().cloned())
        .collect();
    sources.entries = named.map_or(sources.entries, |(_, name)| vec![name.into()]);
    sources
}
