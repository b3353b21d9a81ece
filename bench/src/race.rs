//! Runs each task through symeval and each peer in turn, so that all see the same load.

use std::path::PathBuf;

use crate::table::{self, Row};
use crate::tool::Tool;
use crate::{plot, tasks};

#[derive(clap::Args)]
pub struct Arguments {
    /// Tab-separated, with the columns family, task, expected, model and, optionally, only
    list: PathBuf,
    /// The folder that the tasks' paths start from
    folder: PathBuf,
    /// The symeval binary
    #[arg(long, default_value = "symeval")]
    symeval: String,
    /// A peer. No shell is run; {file}, {model} and {bits} are filled in. Its output must have a line
    /// `proved`, `failed`, `VERIFICATION SUCCESSFUL` or `VERIFICATION FAILED`
    #[arg(long, value_name = "NAME=COMMAND", value_parser = Tool::peer)]
    peer: Vec<Tool>,
    /// Seconds of wall time for each task, compilation included
    #[arg(long, default_value_t = 10.0)]
    time_limit: f64,
    /// Run only the tasks of this family
    #[arg(long)]
    family: Vec<String>,
    /// Write a cactus plot there, as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<bool, String> {
    let list = std::fs::read_to_string(&arguments.list).map_err(|error| error.to_string());
    let mut tasks = list
        .and_then(|text| tasks::parse(&text))
        .map_err(|error| format!("{}: {error}", arguments.list.display()))?;
    tasks.retain(|task| arguments.family.is_empty() || arguments.family.contains(&task.family));
    if let Some(missing) =
        tasks.iter().map(|task| arguments.folder.join(&task.path)).find(|file| !file.is_file())
    {
        return Err(format!("there is no file {}", missing.display()));
    }
    let tools: Vec<Tool> =
        [Tool::symeval(&arguments.symeval, arguments.time_limit)].into_iter().chain(arguments.peer).collect();
    let mut rows = Vec::new();
    for task in tasks {
        let file = arguments.folder.join(&task.path);
        let answers = tools
            .iter()
            .map(|tool| tool.run(&file, &task, arguments.time_limit))
            .collect::<Result<_, _>>()?;
        let row = Row { task, answers };
        eprintln!("{row}");
        rows.push(row);
    }
    let names: Vec<&str> = tools.iter().map(|tool| tool.name.as_str()).collect();
    print!("{}", table::summary(&names, &rows));
    if let Some(file) = arguments.plot {
        std::fs::write(&file, plot::cactus(&names, &rows, arguments.time_limit))
            .map_err(|error| format!("{}: {error}", file.display()))?;
    }
    Ok(rows.iter().any(|row| row.grade(0) == table::Grade::Wrong))
}
