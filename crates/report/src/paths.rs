//! The results of `paths`, as text and as JSON.

use std::fmt::Write;

use serde_json::{Value, json};
use symeval_exec::Machine;
use symeval_ir::{FunctionId, Program, printable};
use symeval_paths::{Backward, Exploration, Path};

use crate::Formulas;
use crate::outputs::{count, section};
use crate::path::Described;

/// One routine's paths. It holds no terms, so it can leave the thread that found them.
pub struct RoutinePaths {
    name: String,
    place: String,
    paths: Vec<Described>,
    assumptions: Vec<String>,
    cut: usize,
    stopped: Option<&'static str>,
}

impl RoutinePaths {
    pub fn new(program: &Program, entry: FunctionId) -> RoutinePaths {
        let (entry, (paths, assumptions, cut, stopped)) = (&program[entry], Default::default());
        RoutinePaths {
            name: entry.name.clone(),
            place: program.place(entry.site),
            paths,
            assumptions,
            cut,
            stopped,
        }
    }

    /// For a routine whose analysis had to be stopped.
    pub fn unfinished(program: &Program, entry: FunctionId) -> RoutinePaths {
        RoutinePaths { stopped: Some(symeval_work::LIMIT_REACHED), ..RoutinePaths::new(program, entry) }
    }

    /// `backward` has an entry for each path, or none at all.
    pub fn add(&mut self, machine: &Machine, paths: &[Path], backward: &[Option<Backward>], explain: bool) {
        let mut formulas = Formulas::new(machine);
        for (index, path) in paths.iter().enumerate() {
            self.paths.push(Described::new(machine, &mut formulas, path, backward.get(index), explain));
        }
    }

    pub fn finish(&mut self, machine: &Machine, found: &Exploration) {
        (self.assumptions, self.cut, self.stopped) =
            (machine.assumptions().iter().map(ToString::to_string).collect(), found.cut, found.stopped);
    }

    /// Adds the paths that another thread has listed, and keeps the first `most`.
    pub fn join(&mut self, other: RoutinePaths, most: usize) {
        self.paths.extend(other.paths);
        self.paths.sort_by_key(|path| path.rank);
        self.cut += other.cut;
        let is_over = self.paths.len() > most;
        self.stopped = self.stopped.or(other.stopped).or(is_over.then_some(symeval_paths::TOO_MANY));
        self.paths.truncate(most);
        for text in other.assumptions {
            if !self.assumptions.contains(&text) {
                self.assumptions.push(text);
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    /// No path was cut or left out.
    pub fn is_complete(&self) -> bool {
        self.cut == 0 && self.stopped.is_none()
    }

    fn write(&self, text: &mut String) {
        writeln!(text, "{} ({})", printable(&self.name), printable(&self.place)).ok();
        for (path, number) in self.paths.iter().zip(1..) {
            let state = match path.is_feasible {
                Some(true) => "",
                Some(false) => " is infeasible",
                None => " may be infeasible",
            };
            writeln!(text, "\npath {number}{state}").ok();
            path.write(text);
        }
        if !self.assumptions.is_empty() {
            write!(text, "\n{}", section("assuming", self.assumptions.iter().cloned())).ok();
        }
        let tally = |wanted| self.paths.iter().filter(|path| path.is_feasible == wanted).count();
        let [yes, no, unknown] = [Some(true), Some(false), None].map(tally);
        let all = count(self.paths.len(), "path");
        write!(text, "\n{all}: {yes} feasible, {no} infeasible, {unknown} unknown").ok();
        text.extend((self.cut > 0).then(|| format!("; {} cut at the loop bound", self.cut)));
        text.extend(self.stopped.map(|reason| format!("; there may be more, since {reason}")));
        text.push('\n');
    }

    fn summary(&self) -> Value {
        json!({
            "name": self.name,
            "complete": self.is_complete(),
            "cut": self.cut,
            "reason": self.stopped.unwrap_or_default(),
            "assumptions": self.assumptions,
        })
    }
}

pub fn paths_text(routines: &[RoutinePaths]) -> String {
    let mut text = String::new();
    for routine in routines {
        text.extend((!text.is_empty()).then_some('\n'));
        routine.write(&mut text);
    }
    text
}

pub fn paths_json(routines: &[RoutinePaths]) -> String {
    let paths: Value = routines
        .iter()
        .flat_map(|routine| routine.paths.iter().map(|path| path.json(&routine.name)))
        .collect();
    let mut report = json!({
        "version": crate::json::VERSION,
        "entries": routines.iter().map(RoutinePaths::summary).collect::<Value>(),
    });
    report["paths"] = paths;
    format!("{report:#}\n")
}
