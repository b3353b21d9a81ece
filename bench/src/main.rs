//! Measures symeval by running its binary.

mod coverage;
mod plant;
mod plot;
mod project;
mod race;
mod sample;
mod slips;
mod table;
mod tasks;
mod tokens;
mod tool;
mod verdicts;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Counts right, wrong and unknown answers, and compares times. Exits 1 if symeval is ever wrong.
#[derive(Parser)]
#[command(
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    race: Option<race::Arguments>,
}

#[derive(Subcommand)]
enum Command {
    /// Plant an assertion that can fail on each line that a project's tests run. Exits 1 if one is proved
    Plant(plant::Arguments),
    /// Make small slips that a project's tests catch under sanitizers. Exits 1 if one is proved
    Slips(slips::Arguments),
}

fn main() -> ExitCode {
    let CommandLine { command, race } = CommandLine::parse();
    let outcome = match (command, race) {
        (Some(Command::Plant(arguments)), _) => plant::run(arguments),
        (Some(Command::Slips(arguments)), _) => slips::run(arguments),
        (None, Some(arguments)) => race::run(arguments),
        (None, None) => Err("expected a list of tasks or a command".into()),
    };
    match outcome {
        Ok(any_wrong) => ExitCode::from(u8::from(any_wrong)),
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::from(2)
        }
    }
}
