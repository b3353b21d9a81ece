//! Checks annotated programs, in safe and unsafe pairs, under each policy.
//!
//! In `tests/check/*.c`, `//~ KIND` marks a line that must fail and `//~ unknown` one that must stay
//! undecided. Everything else must be proved. A first line `// flags: ...` adds arguments.

mod support;

use std::collections::BTreeSet;

use support::Folder;

fn check(name: &str) {
    let source =
        std::fs::read_to_string(format!("{}/tests/check/{name}.c", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let mut expected = BTreeSet::new();
    for (line, number) in source.lines().zip(1..) {
        let marks = line.split_once("//~").map_or("", |(_, marks)| marks);
        expected.extend(marks.split_whitespace().map(|mark| (number, mark.to_string())));
    }
    let flags = source.lines().next().and_then(|line| line.strip_prefix("// flags:")).unwrap_or("");
    let policies: &[&str] = match flags.contains("--policy") {
        true => &["--jobs=2"],
        false => &["--policy=forking", "--policy=merging", "--policy=forking,merging,fuzzing"],
    };
    let folder = Folder::with("test.c", &source);
    for policy in policies {
        let mut arguments = vec!["check", "test.c", "--format=json", "--effort=120", policy];
        arguments.extend(flags.split_whitespace());
        let report = folder.symeval(&arguments).json();
        let checks = report["checks"].as_array().unwrap().iter().filter(|check| check["verdict"] != "proved");
        let mark = |check: &serde_json::Value| {
            let mark = if check["verdict"] == "failed" { &check["kind"] } else { &check["verdict"] };
            (check["line"].as_u64().unwrap(), mark.as_str().unwrap().to_string())
        };
        let found: BTreeSet<_> = checks.map(mark).collect();
        let (missed, extra): (Vec<_>, Vec<_>) =
            (expected.difference(&found).collect(), found.difference(&expected).collect());
        assert!(
            missed.is_empty() && extra.is_empty(),
            "{name}.c with {policy}: missed {missed:?}, did not expect {extra:?}"
        );
    }
    // In a portfolio, a fault that is found first would hide a wrong proof.
    for prover in ["summaries", "induction", "abstraction", "shapes"] {
        let mut arguments = vec!["check", "test.c", "--format=json", "--effort=0.2", "--policy", prover];
        arguments.extend(flags.split_whitespace().filter(|flag| !flag.starts_with("--policy")));
        let report = folder.symeval(&arguments).json();
        let checks = report["checks"].as_array().unwrap();
        for (line, kind) in expected.iter().filter(|mark| mark.1 != "unknown") {
            let mut marked = checks.iter().filter(|check| check["line"] == *line && check["kind"] == **kind);
            assert!(
                marked.any(|check| check["verdict"] != "proved"),
                "{name}.c:{line}: {prover} proves {kind}"
            );
        }
    }
}

programs! {
    addresses, arithmetic, array_loops, assumptions, bodiless, bodiless_loops, bounds, branches, closed_forms, command_line,
    error_numbers, failing_io, library_contracts, short_reads, failing_malloc, floats, globals, harnesses, headers, heap, ilp32, jumps, large_counts, linked, loops, null,
    only_assertions, only_overflow, only_reach_error, past_faults, private_data, protocol, reals, sequencing, shared_objects,
    state_machine, streams, tables, tested_allocations, uninitialised, unsupported, volatiles,
}
