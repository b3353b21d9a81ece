//! The command line.

mod commands;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A symbolic evaluator for C and Fortran. It needs no harness and no annotations.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Find inputs that make a routine go wrong, and prove what cannot
    Check(Box<commands::check::Arguments>),
    /// Run a program on the interpreter, stopping at undefined behaviour
    Run(commands::run::Arguments),
    /// List each path with its condition, its outputs as formulas, and an input that takes it
    Paths(commands::paths::Arguments),
    /// Run a routine on given inputs, with a formula beside every value
    Trace(commands::trace::Arguments),
    /// Find which array elements flow where, and which loops can run in parallel
    Deps(commands::deps::Arguments),
    /// Say what a routine computes for all inputs, with its loops in closed form
    Spec(commands::spec::Arguments),
    /// Write a test suite that builds with gcc or gfortran
    Tests(commands::tests::Arguments),
    /// Prove that two routines compute the same, or show an input on which they differ
    Equiv(commands::equiv::Arguments),
    /// Run an SMT-LIB 2 script on the solver alone
    Solve(commands::solve::Arguments),
    /// Put the results of `check --shard` together
    Merge(commands::merge::Arguments),
    /// Print a completion script for a shell
    Completions(commands::manual::Completions),
    /// Print the man page
    Man,
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    if let Err(message) = commands::log::start() {
        commands::complain(&format!("error: {message}"));
        return ExitCode::from(commands::BAD_INPUT);
    }
    let result = match command {
        Command::Check(arguments) => commands::check::main(*arguments),
        Command::Run(arguments) => commands::run::main(arguments),
        Command::Paths(arguments) => commands::paths::main(arguments),
        Command::Trace(arguments) => commands::trace::main(arguments),
        Command::Deps(arguments) => commands::deps::main(arguments),
        Command::Spec(arguments) => commands::spec::main(arguments),
        Command::Tests(arguments) => commands::tests::main(arguments),
        Command::Equiv(arguments) => commands::equiv::main(arguments),
        Command::Solve(arguments) => commands::solve::main(arguments),
        Command::Merge(arguments) => commands::merge::main(arguments),
        Command::Completions(arguments) => Ok(commands::manual::completions(Cli::command(), arguments)),
        Command::Man => Ok(commands::manual::man(Cli::command())),
    };
    ExitCode::from(result.unwrap_or_else(|error| {
        commands::complain(error.to_text(commands::wants_colour(&std::io::stderr())));
        commands::BAD_INPUT
    }))
}
