//! What gcc makes of a program: its results, and the loops that it runs on threads.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use crate::reverse::reverse;
use crate::{Result, empty, run};

/// How far a reduction in single precision may move a result.
const TOLERANCE: f64 = 1e-3;

const THREADS: [(&str, &str); 3] =
    [("OMP_NUM_THREADS", "3"), ("OMP_MAX_ACTIVE_LEVELS", "4"), ("OMP_WAIT_POLICY", "passive")];

pub struct Build {
    pub source: PathBuf,
    pub options: Vec<PathBuf>,
    /// The other files and options of a program that runs.
    pub rest: Vec<PathBuf>,
    /// Makes it short, and makes it print its results.
    pub prepare: fn(String) -> String,
}

impl Build {
    /// The words of the output that change when these loops run backwards, or on threads.
    pub fn changes(&self, loops: &[&Value]) -> Result<Vec<String>> {
        let text = std::fs::read_to_string(&self.source)?;
        let forwards = self.outputs(text.clone(), &[-1])?.concat();
        let mut changes = Vec::new();
        for (way, text) in
            [("backwards", reverse(&text, loops)?), ("on threads", with_directives(&text, loops))]
        {
            let found = differences(&forwards, &self.outputs(text, &[-1])?.concat());
            changes.extend(found.iter().map(|change| format!("{way}, {change}")));
        }
        Ok(changes)
    }

    /// The same for a text of [`empty::skippable`], on threads, with the loops of each depth empty in turn.
    pub fn changes_when_empty(&self, text: &str, loops: &[&Value]) -> Result<Vec<String>> {
        let depths =
            Vec::from_iter(BTreeSet::from_iter(loops.iter().filter_map(|nest| nest["depth"].as_i64())));
        let serial = self.outputs(text.to_string() + empty::SETTING, &depths)?;
        let threaded = self.outputs(with_directives(text, loops) + empty::SETTING, &depths)?;
        let changes = serial.iter().zip(&threaded).flat_map(|(before, after)| differences(before, after));
        Ok(changes.map(|change| format!("with no iterations, {change}")).collect())
    }

    fn outputs(&self, text: String, empty_depths: &[i64]) -> Result<Vec<String>> {
        let folder = tempfile::tempdir()?;
        let (source, program) = (folder.path().join("kernels.c"), folder.path().join("kernels"));
        std::fs::write(&source, (self.prepare)(text))?;
        run(Command::new("gcc")
            .args(["-O2", "-w", "-fopenmp", "-o"])
            .args([&program, &source])
            .args(&self.options)
            .args(&self.rest)
            .arg("-lm"))?;
        let output = |depth: &i64| {
            let (stdout, stderr) =
                run(Command::new(&program).envs(THREADS).env(empty::VARIABLE, depth.to_string()))?;
            Ok(stdout + &stderr)
        };
        empty_depths.iter().map(output).collect()
    }

    /// With reductions of floats allowed, and as little regard for profit as gcc permits.
    pub fn parallelised_by_gcc(&self) -> Result<BTreeSet<u64>> {
        let options = "-O2 -w -S -o - -ffast-math -fno-inline -fno-tree-loop-distribute-patterns -ftree-parallelize-loops=2 \
                       --param=parloops-min-per-thread=2 -fopt-info-loop-optimized";
        let notes =
            run(Command::new("gcc").args(options.split_whitespace()).args(&self.options).arg(&self.source))?
                .1;
        let lines = notes.lines().filter(|note| note.contains("parallelizing"));
        Ok(lines.filter_map(|note| note.split(':').nth(1)?.parse().ok()).collect())
    }
}

fn differences(before: &str, after: &str) -> Vec<String> {
    let [before, after] = [before, after].map(|output| output.split_whitespace().collect::<Vec<_>>());
    let differs = |(old, new): &(&&str, &&str)| match (old.parse::<f64>(), new.parse::<f64>()) {
        _ if old == new => false,
        (Ok(old), Ok(new)) => {
            (old - new).abs().partial_cmp(&(TOLERANCE * old.abs() + 1e-9)).is_none_or(|order| order.is_gt())
        }
        _ => true,
    };
    let changes = before.iter().zip(&after).filter(differs).map(|(old, new)| format!("{old} became {new}"));
    changes.chain((before.len() != after.len()).then(|| "the output has another length".into())).collect()
}

fn with_directives(source: &str, loops: &[&Value]) -> String {
    let annotate = |(line, number): (&str, u64)| {
        let directive =
            loops.iter().find(|nest| nest["line"] == number).and_then(|nest| nest["openmp"].as_str());
        directive.map_or(format!("{line}\n"), |directive| format!("{directive}\n{line}\n"))
    };
    source.lines().zip(1..).map(annotate).collect()
}
