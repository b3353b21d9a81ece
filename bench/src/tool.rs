//! Runs one tool on one task.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::tasks::{Task, Verdict};

#[derive(Clone)]
pub struct Tool {
    pub name: String,
    words: Vec<String>,
    /// The verdict is the exit status, not a line of output.
    is_symeval: bool,
}

pub struct Answer {
    pub verdict: Option<Verdict>,
    pub seconds: f64,
}

impl Tool {
    pub fn symeval(binary: &str, time_limit: f64) -> Tool {
        let limit = time_limit.to_string();
        let words = [
            binary,
            "check",
            "--jobs=1",
            "--time-limit",
            &limit,
            "--only={only}",
            "--data-model={model}",
            "--",
            "{file}",
        ];
        Tool { name: "symeval".into(), words: words.map(String::from).into(), is_symeval: true }
    }

    pub fn peer(text: &str) -> Result<Tool, &'static str> {
        let (name, command) = text.split_once('=').ok_or("expected NAME=COMMAND")?;
        let words = shlex::split(command)
            .filter(|words| !words.is_empty())
            .ok_or("the command is empty or badly quoted")?;
        Ok(Tool { name: name.into(), words, is_symeval: false })
    }

    pub fn run(&self, file: &Path, task: &Task, time_limit: f64) -> Result<Answer, String> {
        let bits = if task.model == "ilp32" { "32" } else { "64" };
        let words = self.words.iter().map(|word| {
            let word =
                word.replace("{model}", &task.model).replace("{bits}", bits).replace("{only}", &task.only);
            word.replace("{file}", &file.to_string_lossy())
        });
        let started = Instant::now();
        // `timeout` stops the tool's children too.
        let mut command = Command::new("timeout");
        command.args(["--signal=KILL", &time_limit.to_string()]).args(words).stdin(Stdio::null());
        let output = command.output().map_err(|error| format!("cannot run `timeout`: {error}"))?;
        let verdict = match output.status.code() {
            Some(126 | 127) => return Err(format!("cannot run `{}`", self.words[0])),
            None => None,
            Some(0) if self.is_symeval => Some(Verdict::Proved),
            Some(1) if self.is_symeval => Some(Verdict::Failed),
            Some(_) if self.is_symeval => None,
            Some(_) => {
                [output.stdout, output.stderr].iter().find_map(|text| stated(&String::from_utf8_lossy(text)))
            }
        };
        Ok(Answer { verdict, seconds: started.elapsed().as_secs_f64() })
    }
}

fn stated(output: &str) -> Option<Verdict> {
    output.lines().rev().find_map(|line| match line.trim() {
        "proved" | "VERIFICATION SUCCESSFUL" => Some(Verdict::Proved),
        "failed" | "VERIFICATION FAILED" => Some(Verdict::Failed),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(command: &str, expected: Option<Verdict>) {
        let [family, path, model, only] = ["", "", "ilp32", ""].map(String::from);
        let task = Task { family, path, expected: Verdict::Proved, model, only };
        let answer = Tool::peer(command).unwrap().run(Path::new("failed"), &task, 60.0).unwrap();
        assert_eq!(answer.verdict, expected);
    }

    #[test]
    fn a_peer_states_its_verdict_on_a_line() {
        check("peer=echo 'VERIFICATION SUCCESSFUL'", Some(Verdict::Proved));
        check("peer=echo {file}", Some(Verdict::Failed));
        check("peer=echo nothing proved", None);
    }
}
