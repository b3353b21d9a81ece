//! What gcc makes of a program: its results, and the loops that it runs on threads.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use crate::reverse::reverse;
use crate::{Result, run};

/// How far a reduction in single precision may move a result.
const TOLERANCE: f64 = 1e-3;

pub struct Build {
    pub source: PathBuf,
    pub options: Vec<PathBuf>,
    /// The other files and options of a program that runs.
    pub rest: Vec<PathBuf>,
    /// Makes it short, and makes it print its results.
    pub prepare: fn(String) -> String,
}

impl Build {
    /// The words of the output that change when these loops run backwards.
    pub fn changes(&self, loops: &[&Value]) -> Result<Vec<String>> {
        let text = std::fs::read_to_string(&self.source)?;
        let (backwards, forwards) = (self.output(reverse(&text, loops)?)?, self.output(text)?);
        let [before, after] =
            [&forwards, &backwards].map(|output| output.split_whitespace().collect::<Vec<_>>());
        let differs = |(old, new): &(&&str, &&str)| match (old.parse::<f64>(), new.parse::<f64>()) {
            _ if old == new => false,
            (Ok(old), Ok(new)) => (old - new)
                .abs()
                .partial_cmp(&(TOLERANCE * old.abs() + 1e-9))
                .is_none_or(|order| order.is_gt()),
            _ => true,
        };
        let changes =
            before.iter().zip(&after).filter(differs).map(|(old, new)| format!("{old} became {new}"));
        Ok(changes
            .chain((before.len() != after.len()).then(|| "the output has another length".into()))
            .collect())
    }

    fn output(&self, text: String) -> Result<String> {
        let folder = tempfile::tempdir()?;
        let (source, program) = (folder.path().join("kernels.c"), folder.path().join("kernels"));
        std::fs::write(&source, (self.prepare)(text))?;
        run(Command::new("gcc")
            .args(["-O2", "-w", "-o"])
            .args([&program, &source])
            .args(&self.options)
            .args(&self.rest)
            .arg("-lm"))?;
        let (stdout, stderr) = run(&mut Command::new(program))?;
        Ok(stdout + &stderr)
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
