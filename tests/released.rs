//! What the first release stored must open whole, and still work.
//!
//! That release wrote the baseline, the shards and the suite in `tests/released`, and read the settings there. Never
//! write them again: a new format gets new files beside them.

mod support;

use serde_json::Value;
use support::{Folder, Output};

fn released() -> Folder {
    Folder::copy_of("tests/released/.")
}

fn check(folder: &Folder, arguments: &[&str]) -> Output {
    folder.symeval(&[&["check", "project"], arguments].concat())
}

fn stored(folder: &Folder, name: &str) -> Value {
    serde_json::from_str(&folder.read(name)).unwrap()
}

/// Whether `whole` says all that `part` does. Objects may have further fields.
fn holds(whole: &Value, part: &Value) -> bool {
    match (whole, part) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().all(|(name, field)| holds(&whole[name], field))
        }
        (Value::Array(all), Value::Array(items)) => {
            all.len() == items.len() && all.iter().zip(items).all(|(whole, part)| holds(whole, part))
        }
        _ => whole == part,
    }
}

#[test]
fn each_setting_has_its_effect() {
    let folder = released();
    let answers = || {
        let output = check(&folder, &["--format=json", "--no-suggest"]);
        let field = |name: &str| {
            serde_json::from_str::<Value>(&output.stdout).ok().map(|report| report[name].clone())
        };
        ["entries", "assumptions", "checks", "unread"].map(field)
    };
    let faults = check(&folder, &["--format=json"]).faults(&["function", "kind"]);
    assert_eq!(faults, ["beyond bounds", "third division-by-zero", "boxed null", "ratio division-by-zero"]);
    let (settings, expected) = (folder.read("project/symeval.toml"), answers());
    for line in settings.lines().filter(|line| line.contains(" = ") && !line.starts_with("time-limit")) {
        // A header is also found in the nearest folder that has it.
        if !line.starts_with("include") {
            folder.write("project/symeval.toml", settings.replace(line, ""));
            assert!(answers() != expected, "`{line}` does nothing");
        }
    }
}

#[test]
fn a_baseline_suppresses_its_faults_and_no_others() {
    let (folder, file) = (released(), "project/baseline.json");
    check(&folder, &["--baseline", file]).expect(0, &["0 failed", "3 in the baseline", "1 file left out"]);
    let before = stored(&folder, file);
    check(&folder, &["--write-baseline", file]).expect(0, &[]);
    assert!(holds(&stored(&folder, file), &before), "{}", folder.read(file));
    folder.write("project/new.c", "unsigned inverse(unsigned n) { return 1 / n; }");
    check(&folder, &["--baseline", file]).expect(1, &["1 failed", "3 in the baseline"]);
}

#[test]
fn shards_merge_with_all_that_they_hold() {
    let (folder, files) = (released(), ["shard_1.json", "shard_2.json"]);
    let merge = |options: &[&str]| folder.symeval(&[&["merge"], options, &files].concat());
    let (merged, mut count) = (merge(&["--format=json"]).json(), 0);
    let list = |report: &Value, name: &str| report[name].as_array().unwrap().clone();
    for shard in files.map(|file| stored(&folder, file)) {
        for mut check in list(&shard, "checks") {
            check.as_object_mut().unwrap().remove("outermost");
            assert!(list(&merged, "checks").iter().any(|found| holds(found, &check)), "{check:#} is lost");
            count += 1;
        }
        assert!(list(&shard, "entries").iter().all(|entry| list(&merged, "entries").contains(entry)));
        assert!(holds(&merged["unread"], &shard["unread"]));
    }
    assert_eq!((count, list(&merged, "checks").len()), (17, 17));
    merge(&["--all"]).expect(1, &["values has count elements (in last, beyond)", "3 failed", "1 suppressed"]);
    merge(&["--format=sarif"]).expect(1, &["codeFlows"]);
    let mut inside = folder.command(support::SYMEVAL, &["merge", "--baseline=baseline.json"]);
    inside.args(files.map(|file| folder.path(file))).current_dir(folder.path("project"));
    Output::from(inside.output().unwrap()).expect(0, &["3 in the baseline"]);
}

#[test]
fn a_suite_runs_and_its_files_are_still_known() {
    let folder = released();
    let run = || folder.run("make", &["-s", "-C", "suite"]);
    let write = || folder.symeval(&["tests", "share.c", "--out=suite", "--effort=120"]);
    run().expect(0, &["1..3\n"]);
    // With a new name for the routine, each of the old tests must be replaced.
    folder.write("share.c", folder.read("share.c").replace("share", "part"));
    let tests = folder.read("suite/test_share.c");
    folder.write("suite/test_share.c", format!("/* Ours. */\n{tests}"));
    write().expect(2, &["test_share.c has been edited"]);
    folder.write("suite/test_share.c", tests);
    write().expect(0, &[]);
    run().expect(0, &["ok 1 - part_1"]);
}

/// This compiles only while the library's closed lists stay as they were released.
#[test]
fn a_program_for_the_released_library_still_works() {
    use symeval::CheckKind::{self, *};

    let is_about_memory = |kind: &CheckKind| match kind {
        Bounds | Null | UseAfterFree | BadFree | Leak | Uninitialised => true,
        Assertion | DivisionByZero | Overflow | Shift | Conversion | Float => false,
    };
    let all: [CheckKind; 12] = CheckKind::ALL;
    let mut options = symeval::CheckOptions::default();
    options.only = all.into_iter().filter(is_about_memory).collect();
    let project = symeval::Project::load(&symeval::Sources::new(["examples/packet.c"])).unwrap();
    let report = project.check(&options, |_| {}).unwrap().to_json();
    assert!(report.contains(Bounds.name()) && !report.contains(DivisionByZero.name()));
    assert_eq!(symeval::DataModel::Ilp32.pointer_bits(), 32);
}
