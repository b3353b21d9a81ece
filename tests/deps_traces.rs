//! `deps` against an exhaustive trace of the same program, compiled by gcc.

#[path = "deps/nests.rs"]
mod nests;
mod random;
mod support;

use std::collections::BTreeSet;

use serde_json::Value;
use support::Folder;

const SORTS: &str = r#"#include "traced.h"
void by_selection(int n, int *a, int *b) {
    LOOP((int front = 0; front + 1 < n; front++)) {
        int place = front;
        int least = R(b[front]);
        LOOP((int next = front + 1; next < n; next++)) {
            if (R(b[next]) < least) {
                place = next;
                least = R(b[next]);
            }
        }
        W(b[place], R(b[front]));
        W(b[front], least);
    }
}
void by_bubbles(int n, int *a, int *b) {
    LOOP((int end = n - 1; end > 0; end--)) {
        LOOP((int at = 0; at < end; at++)) {
            if (R(b[at]) > R(b[at + 1])) {
                int held = R(b[at]);
                W(b[at], R(b[at + 1]));
                W(b[at + 1], held);
            }
        }
    }
}
"#;

/// What `deps` reports, and the lines that the oracle prints.
fn compare(source: &str, routines: &[String], size: u32, options: &[&str]) -> (Value, BTreeSet<String>) {
    let folder = Folder::with("program.c", source);
    folder.write("traced.h", include_str!("deps/traced.h"));
    folder.write("oracle.c", include_str!("deps/oracle.c"));
    let (size, routines) = (format!("-DSIZE={size}"), format!("-DROUTINES={}", routines.join(",")));
    let built = folder.run("gcc", &["-O1", "-w", &size, &routines, "oracle.c", "-o", "oracle"]);
    let trace = folder.run(folder.path("oracle"), &[]);
    assert!(built.status == 0 && trace.status == 0, "{}{}", built.stderr, trace.stderr);
    let report = folder.symeval(&[&["deps", "program.c", "--format=json"], options].concat()).json();
    (report, trace.stdout.lines().map(String::from).collect())
}

/// The dependences through the traced variables that have this verdict, as the oracle would print them.
fn dependences(report: &Value, verdict: &str) -> BTreeSet<String> {
    let all = report["dependences"].as_array().unwrap().iter();
    let traced = all.filter(|found| {
        found["verdict"] == verdict && ["a", "b", "s"].iter().any(|name| found["variable"] == *name)
    });
    let words = |found: &Value| {
        format!("{} {} {} {}", found["kind"], found["variable"], found["from_line"], found["to_line"])
    };
    traced.map(|found| words(found).replace('"', "")).collect()
}

fn pairs(trace: &BTreeSet<String>) -> BTreeSet<String> {
    trace.iter().filter(|line| !line.starts_with("loop")).cloned().collect()
}

#[test]
fn the_sorts_have_just_the_dependences_of_their_traces() {
    let (report, trace) = compare(SORTS, &["by_selection".into(), "by_bubbles".into()], 5, &["--effort=60"]);
    assert_eq!(dependences(&report, "exists"), pairs(&trace));
    // Ruling this one out needs the values: a swap leaves the largest so far in the later element.
    assert_eq!(dependences(&report, "unknown"), ["flow b 22 21".into()].into());
    assert!(dependences(&report, "impossible").contains("flow b 13 7"));
}

#[test]
fn no_verdict_on_random_nests_contradicts_their_traces() {
    random::seeds(1).for_each(|seed| check_nests(seed + 1));
}

fn check_nests(seed: u64) {
    let count = 24;
    let (source, domain) = (nests::program(seed, count), nests::domain());
    let routines: Vec<String> = (0..count).map(|number| format!("f{number}")).collect();
    let (report, trace) = compare(&source, &routines, 4, &[&domain, "--effort=4"]);
    let listing: String =
        source.lines().zip(1..).map(|(line, number)| format!("{number:4} {line}\n")).collect();

    let (exists, unknown, occurring) =
        (dependences(&report, "exists"), dependences(&report, "unknown"), pairs(&trace));
    assert_eq!(exists.difference(&occurring).next(), None, "it never occurs\n{listing}");
    assert_eq!(occurring.difference(&(&exists | &unknown)).next(), None, "it does occur\n{listing}");
    assert!(!exists.is_empty() && !dependences(&report, "impossible").is_empty());

    let mut verdicts = BTreeSet::new();
    for nest in report["loops"].as_array().unwrap() {
        let (line, verdict) = (&nest["line"], nest["verdict"].as_str().unwrap());
        let collides = |kind: &str, name: &str| trace.contains(&format!("loop {line} {kind} {name}"));
        let names_scalar = |clause: &str| nest[clause].to_string().contains("\"s\"");
        let is_right = match verdict {
            "serial" => collides(nest["kind"].as_str().unwrap(), nest["variable"].as_str().unwrap()),
            "parallel" => ["flow", "anti", "output"].into_iter().all(|kind| {
                let is_private = kind != "flow" && (names_scalar("private") || names_scalar("lastprivate"));
                let is_excused = is_private || names_scalar("linear") || names_scalar("reductions");
                !collides(kind, "a") && !collides(kind, "b") && (is_excused || !collides(kind, "s"))
            }),
            _ => true,
        };
        assert!(is_right, "{nest}\n{listing}");
        verdicts.insert(verdict);
    }
    assert!(verdicts.contains("parallel") && verdicts.contains("serial"));
}
