//! The cache and shards, neither of which may change a verdict.

mod support;

use std::path::PathBuf;
use std::process::Stdio;

use support::{Folder, Output};

const FILES: [(&str, &str); 4] = [
    ("size.h", "#define SIZE 4\nstruct pair { int a, b; };\n"),
    (
        "a.c",
        "#include <stdlib.h>
#include \"size.h\"
static const unsigned steps[SIZE] = {1, 2, 3, 4};
unsigned leaf(unsigned n) { return 100 / n; }
unsigned caller(unsigned n) { return leaf(steps[n % 4]); }
int second(struct pair *p) { return p->b; }
int stale(void) { int *p = malloc(4); free(p); return *p; }
int hardware(void) {
    return *(int *)0x4000000;
}
",
    ),
    (
        "b.c",
        "static int zero(void) { return 0; }\nstatic int (*const hooks[])(void) = {zero};\nint hooked(void) { return 1 / hooks[0](); }\n",
    ),
    ("c.f90", "integer function share(n)\n  share = 9 / n\nend\n"),
];
const ROUTINES: usize = 7;

fn check(folder: &Folder, arguments: &[&str]) -> Output {
    folder.symeval(&[&["check", ".", "--format=json", "--effort=120"], arguments].concat())
}

/// How many routines were checked again. The results must be those of a run with no cache.
#[track_caller]
fn rechecked(folder: &Folder, arguments: &[&str]) -> usize {
    let output = check(folder, arguments);
    assert_eq!(output.stdout, check(folder, &[arguments, &["--no-cache"]].concat()).stdout);
    let cached = output.stderr.split(' ').find_map(|word| word.parse().ok()).unwrap_or(0);
    output.json()["entries"].as_array().unwrap().len() - cached
}

fn edit(folder: &Folder, file: &str, from: &str, to: &str) {
    assert!(folder.read(file).contains(from));
    folder.write(file, folder.read(file).replace(from, to));
}

fn cache_files(folder: &Folder) -> Vec<PathBuf> {
    std::fs::read_dir(folder.path(".cache/symeval"))
        .into_iter()
        .flatten()
        .map(|file| file.unwrap().path())
        .collect()
}

#[test]
fn a_change_rechecks_what_uses_it_and_nothing_else() {
    let folder = Folder::of(&FILES);
    assert_eq!((rechecked(&folder, &[]), rechecked(&folder, &[])), (ROUTINES, 0));
    for (file, from, to, expected) in [
        ("a.c", "100 / n", "100 / (n - 9)", 2),
        ("a.c", "3, 4}", "3, 9}", 1),
        ("size.h", "int a, b", "long a, b", 1),
        ("b.c", "return 0", "return 1", 1),
        ("c.f90", "integer function", "! A new line\ninteger function", 0),
        // Only the routine whose reason names a line cannot move.
        ("a.c", "unsigned leaf", "\n\nunsigned leaf", 1),
    ] {
        edit(&folder, file, from, to);
        assert_eq!(rechecked(&folder, &[]), expected, "after {to:?}");
    }
    assert_eq!(rechecked(&folder, &["--assume", "n == 1"]), 3);
    assert_eq!(rechecked(&folder, &["--malloc-may-fail"]), ROUTINES);
}

#[test]
fn more_time_rechecks_only_what_was_unknown() {
    let folder = Folder::of(&FILES);
    let with = |limit| folder.symeval(&["check", ".", "--time-limit", limit]);
    with("120");
    with("60").expect(1, &["results of 7 of"]);
    with("240").expect(1, &["results of 6 of"]);
}

#[test]
fn a_damaged_cache_changes_no_verdict() {
    let folder = Folder::of(&FILES);
    let damages: [fn(String) -> String; 4] = [
        |text| text.replace("Unknown", "Proved").replace("division", "divisioN") + " ",
        |text| text[..text.len() - 3].into(),
        |text| text.replace("cache 1", "cache 2"),
        |_| String::new(),
    ];
    check(&folder, &[]);
    for damage in damages {
        for file in cache_files(&folder) {
            std::fs::write(&file, damage(std::fs::read_to_string(&file).unwrap())).unwrap();
        }
        assert_eq!(rechecked(&folder, &[]), ROUTINES);
    }
    check(&folder, &["--cache", "a.c"]).expect(1, &["cannot write to the cache"]);
}

#[test]
fn a_killed_run_keeps_what_it_had_finished() {
    let endless = "unsigned collatz(unsigned long n) {
        unsigned steps = 0;
        while (n != 1) { n = n % 2 ? 3 * n + 1 : n / 2; steps++; }
        return 1000u / (steps - 4000000000u);
    }";
    let folder = Folder::of(&[
        ("a.c", "unsigned first(unsigned n) { return 1 / n; }"),
        ("b.c", endless),
        ("out.json", ""),
    ]);
    let mut command =
        folder.command(support::binary(), &["check", ".", "-j1", "--effort=120", "-o", "out.json"]);
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    let is_whole = |file: &PathBuf| file.extension().is_some_and(|suffix| suffix == "symeval-cache");
    while !cache_files(&folder).iter().any(is_whole) && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(folder.read("out.json"), "");
    check(&folder, &["-f", "first"]).expect(1, &["results of 1 of"]);
}

fn shards(folder: &Folder, count: usize) {
    for number in 1..=count {
        check(
            folder,
            &["--no-cache", "--shard", &format!("{number}/{count}"), "-o", &format!("{number}.json")],
        );
    }
}

#[test]
fn shards_merge_to_the_results_of_one_run() {
    let folder = Folder::of(&FILES);
    for count in [1, 2, 3, ROUTINES + 1] {
        shards(&folder, count);
        let files: Vec<String> = (1..=count).rev().map(|number| format!("{number}.json")).collect();
        for format in ["text", "sarif"] {
            let arguments: Vec<&str> =
                ["merge", "--format", format].into_iter().chain(files.iter().map(String::as_str)).collect();
            let (merged, whole) = (
                folder.symeval(&arguments),
                folder.symeval(&["check", ".", "--effort=120", "--format", format]),
            );
            assert_eq!((merged.status, merged.stdout), (whole.status, whole.stdout));
        }
    }
}

#[test]
fn a_merge_names_what_is_missing_or_does_not_belong() {
    let folder = Folder::of(&FILES);
    shards(&folder, 3);
    let merge = |files: &[&str]| folder.symeval(&[&["merge"], files].concat());
    std::fs::remove_file(folder.path("2.json")).unwrap();
    merge(&["1.json", "3.json"]).expect(2, &["shard 2/3 is missing", "`--shard 2/3`"]);
    merge(&["1.json", "2.json", "3.json"]).expect(2, &["shard 2/3 is missing"]);
    merge(&["1.json", "1.json"]).expect(2, &["both shard 1/3"]);
    check(&folder, &["--shard", "2/3", "-o", "2.json"]);
    merge(&["1.json", "2.json", "3.json"]).expect(1, &["7 routines"]);

    check(&folder, &["-o", "whole.json"]);
    merge(&["whole.json"]).expect(2, &["not the result of a shard"]);
    folder.write("cut.json", &folder.read("1.json")[..300]);
    merge(&["cut.json"]).expect(2, &["cut.json:"]);
    edit(&folder, "a.c", "100 / n", "101 / n");
    check(&folder, &["--shard", "2/3", "-o", "2.json"]);
    merge(&["1.json", "2.json", "3.json"]).expect(2, &["different runs"]);
    check(&folder, &["--shard", "0/3"]).expect(2, &["K from 1 to N"]);
}

#[test]
fn a_merge_never_overwrites_a_shard_that_it_reads() {
    let folder = Folder::of(&FILES);
    shards(&folder, 2);
    std::os::unix::fs::symlink("2.json", folder.path("link.json")).unwrap();
    let before = ["1.json", "2.json"].map(|file| folder.read(file));
    let merge = |output| folder.symeval(&["merge", "1.json", "2.json", "--format=json", "-o", output]);
    for output in ["1.json", "./2.json", "link.json"] {
        merge(output).expect(2, &[output, "would be overwritten"]);
    }
    assert_eq!(["1.json", "2.json"].map(|file| folder.read(file)), before);
    merge("all.json").expect(1, &[]);
    check(&folder, &["-o", "both", "--html", "both"]).expect(2, &["would be overwritten"]);
}
