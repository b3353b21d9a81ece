//! The same effort gives the same results, and every command stops at its limits with what it has.

mod support;

use std::fmt::Write;

use support::{Folder, Output};

/// No command gets to the end of these. They share a callee, and outnumber the lag of `tests`.
fn hard_routines() -> String {
    let mut source =
        "static unsigned mix(unsigned h, unsigned c) { return c == '/' ? h * h : h * 31 + c; }\n".to_string();
    for number in 0..10 {
        write!(
            source,
            "int f{number}(const char *s, int *a, int n) {{\n unsigned h = {number};\n\
             for (int i = 0; i < n && s[i]; i++) {{\n h = mix(h, s[i]);\n if (h % 1009 == 77)\n a[h % 64] += i;\n }}\n\
             return h == 0x1234567{number} ? 1 / (n - 90) : a[0];\n}}\n"
        )
        .unwrap();
    }
    source
}

#[test]
fn the_same_effort_gives_the_same_bytes_with_any_number_of_jobs() {
    let folder = Folder::with("a.c", hard_routines());
    for command in
        ["check a.c", "tests a.c --out=out", "spec a.c", "deps a.c", "paths a.c", "equiv a.c:f1 a.c:f2"]
    {
        let with = |effort: &str, jobs: &str| {
            let arguments: Vec<&str> = command.split(' ').chain(["--format=json", effort, jobs]).collect();
            let report = folder.symeval(&arguments);
            assert!(report.status != 2, "{command}: {}", report.stderr);
            report.stdout
        };
        let first = with("--effort=0.04", "-j1");
        assert!(first == with("--effort=0.04", "-j3"), "{command}");
        assert!(first != with("--effort=0.000001", "-j1"), "{command} takes no notice of its effort");
    }
}

#[test]
fn the_cache_gives_only_what_the_same_effort_found() {
    let folder = Folder::with("a.c", hard_routines());
    let with = |effort| folder.symeval(&["check", ".", "-ff0", "--no-suggest", effort]);
    let first = with("--effort=0.02");
    with("--effort=0.2");
    let again = with("--effort=0.02");
    assert!(again.stderr.contains("the cache had") && !first.stderr.contains("the cache had"));
    assert_eq!(first.stdout, again.stdout);
}

#[test]
fn the_budget_that_was_given_is_the_one_that_is_named() {
    let folder = Folder::with("a.c", hard_routines());
    for (settings, flags, cause) in [
        ("", "--effort=0.01", "the effort limit of 0.01 was reached"),
        ("", "--time-limit=0.05", "the time limit of 0.05 s was reached"),
        ("", "--effort=1000 --time-limit=0.05", "the time limit was reached"),
        ("effort = 0.02", "", "the effort limit of 0.02 was reached"),
        ("time-limit = 0.03", "", "the time limit of 0.03 s was reached"),
        ("effort = 0.02", "--time-limit=0.05", "the time limit of 0.05 s was reached"),
    ] {
        folder.write("symeval.toml", settings);
        let arguments =
            ["check", ".", "-ff0", "--no-suggest", "--no-cache"].into_iter().chain(flags.split_whitespace());
        let output = folder.symeval(&arguments.collect::<Vec<_>>());
        assert!(output.stdout.contains(cause), "{settings} {flags}: {}{}", output.stdout, output.stderr);
    }
    folder.symeval(&["check", "a.c", "--effort=0"]).expect(2, &["a positive number"]);
}

#[test]
fn run_has_an_effort_only_on_request() {
    let folder =
        Folder::with("a.c", "int main(void) { for (volatile unsigned i = 0; i < LAST; i++); return 7; }");
    folder.symeval(&["run", "a.c", "-DLAST=-1u", "--effort=0.05"]).expect(124, &["the effort limit"]);
    folder.symeval(&["run", "a.c", "-DLAST=100", "--effort=0.05"]).expect(7, &[]);
}

/// `timeout` only turns a hang into a failure. How soon a command stops is a matter for the benchmarks.
fn on_huge_routine(line: impl Fn(usize) -> String, around: &str, limit: &str, check: impl Fn(&str, Output)) {
    let source =
        |start| around.replace("START", start).replace("LINES", &(0..5000).map(&line).collect::<String>());
    let folder = Folder::of(&[("a.c", &source("0")), ("b.c", &source("x == 77777 ? 0 * x : 0"))]);
    for command in ["check a.c", "tests a.c --out=out", "spec a.c", "deps a.c", "paths a.c", "equiv a.c b.c"]
    {
        let arguments =
            ["120", support::SYMEVAL].into_iter().chain(command.split(' ')).chain(limit.split(' '));
        check(command, folder.run("timeout", &arguments.collect::<Vec<_>>()));
    }
}

fn says_that_a_limit_stopped_it(command: &str, output: Output) {
    let is_whole = matches!(output.status, 0 | 1 | 3) && output.stdout.contains("limit");
    assert!(is_whole, "{command}: {}: {}{}", output.status, output.stdout, output.stderr);
}

const IFS: &str = "int f(int x, int *a) {\n int s = START;\nLINES return s;\n}";

fn addition(number: usize) -> String {
    format!(" if (x * a[0] > {number}) s += a[{}];\n", number % 50)
}

#[test]
fn every_command_stops_at_its_effort_on_a_huge_routine() {
    on_huge_routine(addition, IFS, "--effort=0.1", says_that_a_limit_stopped_it);
}

#[test]
fn every_command_stops_at_its_time_on_a_huge_switch() {
    let case = |number| format!(" case {number}: s = a[{}] / (x - 9999); break;\n", number % 50);
    let switch = "int f(int x, int *a) {\n int s = START;\n switch (x) {\nLINES }\n return s;\n}";
    on_huge_routine(case, switch, "--time-limit=0.02", says_that_a_limit_stopped_it);
}

#[test]
fn every_command_stops_at_its_memory() {
    on_huge_routine(addition, IFS, "--effort=1000 --memory-limit=1", says_that_a_limit_stopped_it);
}

#[test]
fn a_number_of_any_length_does_not_hold_up_the_provers() {
    let source = "#include <stdlib.h>\nint f(char *s, int d) {\n double x = strtod(s, 0);\n return x > 0 ? 1 / d : 0; }";
    let output = Folder::with("a.c", source).symeval(&["check", "a.c", "--effort=1"]);
    output.expect(1, &["division-by-zero"]);
    assert!(!output.stdout.contains("was reached\n"), "{}", output.stdout);
}
