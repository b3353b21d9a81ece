//! `symeval trace`.

use std::path::PathBuf;

use clap::Args;
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;
use symeval::{Error, Inputs};

use super::{BAD_INPUT, Format, Shared, complain, print};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    shared: Shared,
    /// An input, in the source's language; the rest are zero. A name that comes again starts another run
    #[arg(short, long, value_name = "NAME=VALUE", value_parser = input, allow_hyphen_values = true)]
    input: Vec<(String, String)>,
    /// Run on the input of each failed check in this output of `check --format json`
    #[arg(long, value_name = "FILE", conflicts_with = "input")]
    findings: Option<PathBuf>,
    /// Only the Nth of those runs
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    run: Option<u32>,
    /// Show the computation tree of each output
    #[arg(long)]
    tree: bool,
    /// Show statement counts, loop trips and value ranges over all the runs
    #[arg(long)]
    profile: bool,
    /// Step through the run, forwards and backwards
    #[arg(long, conflicts_with_all = ["tree", "profile", "format"])]
    interactive: bool,
}

pub fn main(
    Arguments { shared, input, findings, run, tree, profile, interactive }: Arguments,
) -> Result<u8, Error> {
    let project = shared.project()?;
    let all = findings.map_or_else(|| Ok(split(input)), |file| Inputs::of_findings(&file))?;
    let chosen = run.map_or(Some(&all[..]), |number| all.get(number as usize - 1..number as usize));
    match chosen {
        Some([only]) if interactive => project.step_through(only, &shared.limits(), converse).map(|()| 0),
        Some(runs) if !interactive => {
            let report = project.trace(runs, tree, &shared.limits())?;
            Ok(print(
                &if shared.format == Format::Json { report.to_json() } else { report.to_text(profile) },
                0,
            ))
        }
        _ => {
            complain(&format!("error: choose one run with `--run N`, from 1 to {}", all.len()));
            Ok(BAD_INPUT)
        }
    }
}

pub fn input(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, _)| !name.trim().is_empty());
    parts
        .map(|(name, value)| (name.trim().into(), value.trim().into()))
        .ok_or("expected a name and a value, as in `n=3`")
}

/// A run starts as the one before it was, so only what changes need be given again.
fn split(inputs: Vec<(String, String)>) -> Vec<Inputs> {
    let (mut runs, mut current, mut stated) = (Vec::new(), Inputs::default(), Vec::new());
    for (name, value) in inputs {
        if stated.contains(&name) {
            runs.push(current.clone());
            stated.clear();
        }
        stated.push(name.clone());
        match current.values.iter_mut().find(|known| known.0 == name) {
            Some(known) => known.1 = value,
            None => current.values.push((name, value)),
        }
    }
    runs.push(current);
    runs
}

fn converse(answer: &mut dyn FnMut(&str) -> Option<String>) {
    let mut editor = match DefaultEditor::new() {
        Ok(editor) => editor,
        Err(error) => return complain(&format!("error: cannot read commands: {error}")),
    };
    print(&format!("{}\n`help` lists the commands\n", answer("where").unwrap_or_default()), 0);
    loop {
        let line = match editor.readline("(trace) ") {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => continue,
            Err(_) => return,
        };
        editor.add_history_entry(&line).ok();
        let Some(text) = answer(&line) else { return };
        print(&format!("{text}\n"), 0);
    }
}
