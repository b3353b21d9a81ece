//! One module for each command, and the options that they share.

pub mod check;
pub mod deps;
pub mod equiv;
pub mod log;
pub mod manual;
pub mod merge;
pub mod paths;
pub mod results;
pub mod run;
pub mod solve;
pub mod spec;
pub mod tests;
pub mod trace;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use symeval::{DataModel, Error, Project, SourceForm, Sources};

pub const BAD_INPUT: u8 = 2;
const DEFAULT_EFFORT: f64 = 10.0;

#[derive(Args)]
pub struct Shared<F: ValueEnum + Send + Sync + 'static = Format> {
    /// Source files, which are linked together, or a folder, or a compile_commands.json
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Read settings from this file [default for a folder or a database: the nearest symeval.toml]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Start from this routine [default: the main program, or else every external routine]
    #[arg(short, long, value_name = "NAME")]
    function: Vec<String>,
    /// Look for included files in this folder
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// The sizes of `long` and pointers
    #[arg(long, value_enum, default_value_t = Model::Lp64, ignore_case = true)]
    data_model: Model,
    /// Read Fortran in this form, whatever the files' suffixes say
    #[arg(long, value_enum, value_name = "FORM")]
    source_form: Option<Form>,
    /// The last column of fixed-form Fortran that counts
    #[arg(long, value_name = "COLUMNS", default_value_t = 72, value_parser = clap::value_parser!(u16).range(7..))]
    fixed_line_length: u16,
    /// Read a Fortran dummy such as `x(1)` as `x(*)`, as old libraries mean it
    #[arg(long)]
    one_is_assumed_size: bool,
    /// Consider only inputs for which this holds; in the source's language, over parameters and globals
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    assume: Vec<String>,
    /// State that a pointer has this many elements
    #[arg(long, value_name = "POINTER:COUNT", value_parser = array)]
    array: Vec<(String, String)>,
    #[command(flatten)]
    pub budget: Budget,
    /// Memory for the whole process: megabytes, or a number with K, M or G
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "4G")]
    pub memory_limit: u64,
    /// How many routines to work on at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// How to print the results
    #[arg(long, value_enum, default_value = "text")]
    pub format: F,
}

#[derive(Args, Clone, Copy)]
pub struct Budget {
    /// Work for each entry routine, in units of about a second. The same effort gives the same results on any
    /// machine [default: 10, unless there is a time limit, and none for `run`]
    #[arg(long, value_name = "N", value_parser = effort)]
    pub effort: Option<f64>,
    /// Seconds for each entry routine. Given alone, it is the only budget
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
}

impl Budget {
    /// The effort and the time, as the library's options take them.
    pub fn or_default(self) -> (Option<f64>, Duration) {
        match self.time_limit {
            Some(time) => (self.effort, time),
            None => (Some(self.effort.unwrap_or(DEFAULT_EFFORT)), Duration::MAX),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Model {
    Lp64,
    Ilp32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    Fixed,
    Free,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

impl<F: ValueEnum + Send + Sync> Shared<F> {
    /// Loads the sources, and says on stderr what is left out.
    pub fn project(&self) -> Result<Project, Error> {
        load(&self.sources())
    }

    pub fn sources(&self) -> Sources {
        let mut sources = Sources::new(&self.files);
        sources.config = self.config.clone();
        sources.include_folders = self.include.clone();
        sources.defines = self.define.clone();
        sources.entries = self.function.clone();
        sources.assumptions = self.assume.clone();
        sources.arrays = self.array.clone();
        sources.fortran.fixed_line_length = self.fixed_line_length.into();
        sources.fortran.one_is_assumed_size = self.one_is_assumed_size;
        sources.fortran.form = self.source_form.map(|form| match form {
            Form::Fixed => SourceForm::Fixed,
            Form::Free => SourceForm::Free,
        });
        sources.data_model = match self.data_model {
            Model::Lp64 => DataModel::Lp64,
            Model::Ilp32 => DataModel::Ilp32,
        };
        sources
    }

    /// From now on Ctrl-C ends the analysis, which then reports what it knows.
    pub fn limits(&self) -> symeval::Limits {
        let mut limits = symeval::Limits::default();
        (limits.effort, limits.time) = self.budget.or_default();
        (limits.memory, limits.jobs) = (self.memory_limit, self.jobs());
        let interrupt = limits.interrupt.clone();
        ctrlc::set_handler(move || interrupt.raise()).ok();
        limits
    }

    pub fn jobs(&self) -> usize {
        self.jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }
}

fn load(sources: &Sources) -> Result<Project, Error> {
    let project = Project::load(sources)?;
    project.warnings().iter().for_each(|warning| complain(&format!("warning: {warning}")));
    Ok(project)
}

fn one_of<T: Copy + Send + Sync + 'static>(
    all: &[T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> + use<T> {
    let all = all.to_vec();
    let names = PossibleValuesParser::new(all.iter().map(|&item| name(item)));
    names.try_map(move |given| {
        all.iter().copied().find(|&item| name(item) == given).ok_or("not a possible value")
    })
}

fn array(text: &str) -> Result<(String, String), &'static str> {
    let parts = text
        .split_once(':')
        .filter(|(pointer, count)| !pointer.trim().is_empty() && !count.trim().is_empty());
    parts
        .map(|(pointer, count)| (pointer.into(), count.into()))
        .ok_or("expected a pointer and a count, as in `buf:n`")
}

fn effort(text: &str) -> Result<f64, &'static str> {
    text.parse::<f64>().ok().filter(|effort| *effort > 0.0).ok_or("expected a positive number")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    const YEAR: f64 = 365.0 * 86400.0;
    let seconds = text.parse::<f64>().ok().filter(|seconds| *seconds > 0.0);
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(YEAR)))
        .ok_or("expected a positive number of seconds")
}

fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let shift = match unit.trim_end_matches('B').trim_end_matches('I') {
        "K" => Some(10),
        "M" => Some(20),
        "G" => Some(30),
        _ => unit.is_empty().then_some(20),
    };
    let size = number.trim().parse::<f64>().ok().filter(|number| *number > 0.0).zip(shift);
    size.map(|(number, shift)| (number * f64::from(1 << shift)) as u64)
        .ok_or("expected a size such as 512M or 2G")
}

/// Says which routine is under way, on a terminal, once the work has taken a while.
fn with_progress<T>(verb: &str, work: impl FnOnce(&mut dyn FnMut(&str, usize, usize)) -> T) -> T {
    let line = indicatif::ProgressBar::new_spinner();
    let result = work(&mut |routine, number, count| {
        if line.elapsed() > Duration::from_millis(200) {
            line.set_message(format!("{verb} {} ({number} of {count})", routine.escape_debug()));
            line.tick();
        }
    });
    line.finish_and_clear();
    result
}

pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Prints the results and passes `status` on, unless they could not be written. A closed pipe is no error.
pub fn print(text: &str, status: u8) -> u8 {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            complain(&format!("error: cannot write the results: {error}"));
            BAD_INPUT
        }
        _ => status,
    }
}

pub fn complain(text: &str) {
    writeln!(io::stderr(), "{text}").ok();
}
