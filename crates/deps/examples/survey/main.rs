//! Measures `deps` on TSVC, PolyBench/C or the reference BLAS: `survey SYMEVAL tsvc|polybench|blas FOLDER`.
//!
//! For the C suites it also runs the parallel loops backwards, and then on three threads with their directives, also
//! with no iterations, and asks gcc's paralleliser. It exits with 1 if a result changes.

mod empty;
mod native;
mod reverse;
mod suites;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match &arguments[..] {
        [symeval, suite, folder] => survey(symeval, suite, Path::new(folder)),
        _ => Err("usage: survey SYMEVAL tsvc|polybench|blas FOLDER".into()),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |agrees| ExitCode::from(u8::from(!agrees)),
    )
}

fn survey(symeval: &str, suite: &str, folder: &Path) -> Result<bool> {
    let (mut counts, mut seconds, mut agrees) = (BTreeMap::<String, usize>::new(), Vec::new(), true);
    let mut count = |name: String, more: usize| *counts.entry(name).or_default() += more;
    for program in suites::programs(suite, folder)? {
        let mut loops: Vec<Value> = Vec::new();
        for kernel in &program.kernels {
            let started = children_seconds()?;
            let report = deps(symeval, kernel, &program.arguments)?;
            seconds.push(children_seconds()? - started);
            for found in report["dependences"].as_array().into_iter().flatten() {
                count(format!("dependences {}", text(&found["verdict"])), 1);
            }
            for nest in report["loops"].as_array().into_iter().flatten() {
                if nest["verdict"] == "unknown" {
                    eprintln!("{kernel}, line {}: {}", nest["line"], text(&nest["reason"]));
                }
                if !loops
                    .iter()
                    .any(|known| ["file", "line", "column"].iter().all(|&field| known[field] == nest[field]))
                {
                    count(format!("loops {}", text(&nest["verdict"])), 1);
                    loops.push(nest.clone());
                }
            }
        }
        let Some(build) = &program.build else { continue };
        let parallel: Vec<&Value> = loops.iter().filter(|nest| nest["verdict"] == "parallel").collect();
        let mut changes = build.changes(&parallel)?;
        let skipped = without_iterations(symeval, &program, build, &parallel, &mut changes)?;
        count("loops run on threads with no iterations".into(), skipped);
        changes.iter().for_each(|change| eprintln!("{}: {change}", build.source.display()));
        agrees &= changes.is_empty();
        count("parallel loops run backwards".into(), parallel.len());
        count(
            "loops run on threads".into(),
            parallel.iter().filter(|nest| nest["openmp"].is_string()).count(),
        );
        count("results that changed".into(), changes.len());
        count("parallel loops inside no other".into(), outermost(&loops));
        for line in build.parallelised_by_gcc()? {
            let ours = loops.iter().filter(|nest| nest["line"] == line);
            ours.for_each(|nest| {
                count(format!("loops that gcc runs on threads, and we call {}", text(&nest["verdict"])), 1)
            });
        }
    }
    seconds.sort_by(f64::total_cmp);
    let (median, longest) =
        seconds.get(seconds.len() / 2).zip(seconds.last()).ok_or("the folder has no kernels")?;
    println!("{} kernels: median {median:.2} s of CPU time, longest {longest:.2} s", seconds.len());
    counts.iter().for_each(|(name, count)| println!("{count:7} {name}"));
    Ok(agrees)
}

fn deps(symeval: &str, kernel: &str, arguments: &[PathBuf]) -> Result<Value> {
    let output = run(Command::new(symeval).args(["deps", "--format=json", "-f", kernel]).args(arguments))?;
    Ok(serde_json::from_str(&output.0)?)
}

/// A directive may rest on a constant bound, so the loops get new ones once they can be empty. Says how many do.
fn without_iterations(
    symeval: &str,
    program: &suites::Program,
    build: &native::Build,
    parallel: &[&Value],
    changes: &mut Vec<String>,
) -> Result<usize> {
    let threaded = Vec::from_iter(parallel.iter().copied().filter(|nest| nest["openmp"].is_string()));
    let (folder, text) =
        (tempfile::tempdir()?, empty::skippable(&std::fs::read_to_string(&build.source)?, &threaded)?);
    let source = folder.path().join("kernels.c");
    std::fs::write(&source, &text)?;
    let others = program.arguments.iter().filter(|&argument| *argument != build.source);
    let arguments = Vec::from_iter([&source].into_iter().chain(others).chain(&build.options).cloned());
    let (lines, mut loops) = (Vec::from_iter(text.lines()), BTreeMap::new());
    for kernel in &program.kernels {
        for nest in deps(symeval, kernel, &arguments)?["loops"].as_array().into_iter().flatten() {
            let line = nest["line"].as_u64().ok_or("a loop has no line")? as usize;
            if nest["openmp"].is_string() && lines[line - 1].contains("empty_depth") {
                loops.insert(line, nest.clone());
            }
        }
    }
    changes.extend(build.changes_when_empty(&text, &Vec::from_iter(loops.values()))?);
    Ok(loops.len())
}

/// A routine's loops come in source order, so a loop's ancestors are the last ones at each lesser depth.
fn outermost(loops: &[Value]) -> usize {
    let mut around: Vec<bool> = Vec::new();
    let is_outermost = |nest: &&Value| {
        around.truncate(nest["depth"].as_u64().unwrap_or(0) as usize);
        let is_inside = around.contains(&true);
        around.push(nest["verdict"] == "parallel");
        !is_inside && nest["verdict"] == "parallel"
    };
    loops.iter().filter(is_outermost).count()
}

/// The CPU time of the programs that have been run. Linux counts it in hundredths of a second.
fn children_seconds() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/stat")?;
    let fields = status.rsplit(')').next().unwrap_or_default().split_whitespace();
    Ok(fields.skip(13).take(2).filter_map(|ticks| ticks.parse::<f64>().ok()).sum::<f64>() / 100.0)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// Its standard output and its standard error.
fn run(command: &mut Command) -> Result<(String, String)> {
    let output = command.output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    if output.status.success() {
        Ok((stdout, stderr))
    } else {
        Err(format!("{command:?} failed: {stderr}").into())
    }
}
