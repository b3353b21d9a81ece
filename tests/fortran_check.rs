//! Checks annotated Fortran, in safe and unsafe pairs, and how the inputs are shown.
//!
//! In `tests/fortran/check/*.f90`, `!~ KIND` marks a line that must fail and `!~ unknown` one that must stay
//! undecided. Everything else must be proved. A first line `! flags: ...` adds arguments.

#[path = "fortran/gfortran.rs"]
mod gfortran;
mod support;

use std::collections::BTreeSet;

use serde_json::Value;
use support::Folder;

fn unproved(source: &str, flags: &[&str]) -> Vec<Value> {
    let arguments = [&["check", "test.f90", "--format=json", "--effort=120"], flags].concat();
    let report = Folder::with("test.f90", source).symeval(&arguments).json();
    report["checks"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|check| check["verdict"] != "proved")
        .cloned()
        .collect()
}

fn check(name: &str) {
    let source =
        std::fs::read_to_string(format!("{}/tests/fortran/check/{name}.f90", env!("CARGO_MANIFEST_DIR")))
            .unwrap();
    let mut expected = BTreeSet::new();
    for (line, number) in source.lines().zip(1..) {
        let marks = line.split_once("!~").map_or("", |(_, marks)| marks);
        expected.extend(marks.split_whitespace().map(|mark| (number, mark.to_string())));
    }
    let flags = source.lines().next().and_then(|line| line.strip_prefix("! flags:")).unwrap_or("");
    let mark = |check: &Value| {
        let mark = if check["verdict"] == "failed" { &check["kind"] } else { &check["verdict"] };
        (check["line"].as_u64().unwrap(), mark.as_str().unwrap().to_string())
    };
    let found: BTreeSet<_> =
        unproved(&source, &flags.split_whitespace().collect::<Vec<_>>()).iter().map(mark).collect();
    assert_eq!(found, expected);
}

programs! { allocation, arguments, assertions, classes, outside, rules, submodules, subscripts, unset }

#[test]
fn every_routine_within_reach_of_a_user_is_an_entry() {
    let source = include_str!("fortran/entries.f90");
    let folder = Folder::with("ways.f90", source);
    let words = source.split(|c: char| !c.is_ascii_alphabetic() && c != '_');
    let expected: BTreeSet<&str> = words.filter(|word| word.len() > 5 && word.starts_with("open_")).collect();
    for input in ["ways.f90", "."] {
        let report = folder.symeval(&["check", input, "--format=json", "--effort=120"]).json();
        let entries = report["entries"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
        assert_eq!(entries.collect::<BTreeSet<_>>(), expected);
    }
    if gfortran::is_installed() {
        folder.symeval(&["tests", "ways.f90", "--out=out", "--effort=120"]).expect(0, &["it is private"]);
        folder.run("make", &["-s", "-C", "out"]).expect(0, &["- open_specific_2"]);
    }
}

#[test]
fn a_routine_behind_a_generic_name_or_a_binding_is_checked() {
    let module = |subscript: &str| {
        format!(
            "module m\nprivate\npublic last, grid\ntype grid\nreal a(3)\ncontains\nprocedure :: corner\nend type\n\
            interface last\nmodule procedure last_real\nend interface\ncontains\n\
            real function last_real(x)\nreal x(3)\nn = 3\nlast_real = x({subscript})\nend\n\
            real function corner(self)\nclass(grid) self\nn = 3\ncorner = self%a({subscript})\nend\nend\n"
        )
    };
    assert!(unproved(&module("n"), &[]).is_empty());
    let failed = unproved(&module("n + 1"), &[]).into_iter().filter(|check| check["verdict"] == "failed");
    assert_eq!(failed.map(|check| check["function"].clone()).collect::<Vec<_>>(), ["last_real", "corner"]);
}

#[test]
fn faults_reproduce_under_gfortran() {
    if !gfortran::is_installed() {
        return;
    }
    let source = "module m\ncontains\nsubroutine shaped(x, k)\nreal x(0:, :)\ninteger, optional :: k\n\
        if (size(x) == 2 .and. .not. present(k)) x(0, 2) = 0\nend\nend\n\
        complex function packed(a, lda, c, safe)\nreal(8) a(lda, *)\ncharacter(*) c\nlogical safe\npacked = 0\n\
        if (safe .or. lda /= 2 .or. len(c) /= 1) return\nif (c == 'N' .and. a(2, 3) > 1) error stop 'reached'\nend\n";
    let folder = Folder::with("it's.f90", source);
    let output = folder.symeval(&["check", "it's.f90", "--effort=120", "--reproduce=out"]);
    assert!(output.stdout.contains(" 2 failed"), "{}{}", output.stdout, output.stderr);
    let native = folder.run("make", &["-s", "-C", "out", "run"]);
    for sign in ["Index '2' of dimension 2 of array 'x'", "ERROR STOP reached"] {
        assert!(native.stderr.contains(sign), "no `{sign}` in {}", native.stderr);
    }
}

/// The routine stops when the condition holds, which it does for just one input.
fn check_input(dummies: &str, declarations: &str, condition: &str, expected: &str) {
    let source = format!("subroutine s({dummies})\n{declarations}\nif ({condition}) error stop\nend\n");
    let failed = unproved(&source, &["--only=assertion"]);
    let show =
        |input: &Value| format!("{} = {}", input["name"].as_str().unwrap(), input["value"].as_str().unwrap());
    assert_eq!(
        failed[0]["inputs"].as_array().unwrap().iter().map(show).collect::<Vec<_>>().join("; "),
        expected
    );
}

#[test]
fn inputs_are_in_fortran_syntax() {
    check_input(
        "k, l",
        "integer(8) k; logical l",
        "k == -2_8**40 .and. l",
        "k = -1099511627776_8; l = .true.",
    );
    check_input("m, n", "integer m(0:n, *)", "n == 2 .and. m(1, 3) == 7", "m(1,3) = 7; n = 2");
    check_input(
        "m",
        "integer m(:)",
        "size(m) == 2 .and. m(1) == 4 .and. m(2) == 5",
        "m = [4, 5]; size(m) = 2",
    );
    check_input("c", "character(4) c", "c == 'a''' // char(9)", "c = 'a'''//char(9)");
    check_input("c", "character(*) c", "len(c) == 2 .and. c(2:2) == 'x'", "c = ' x'; len(c) = 2");
    check_input("d", "real(8) d", "transfer(d, 0_8) == transfer(0.25d0, 0_8)", "d = 0.25d0");
    check_input("", "common /b/ x, m(2, -1:9)", "m(2, 0) == 3", "m(2,0) = 3");
    check_input("p", "type t; integer k(40); end type; type(t) p(30)", "p(2)%k(3) == 1", "p(2)%k(3) = 1");
    check_input("a", "real, allocatable :: a(:)", ".not. allocated(a)", "allocated(a) = .false.");
    check_input("m", "integer m(*); call fill(m)", "m(2) == 3", "m(2) after fill() = 3");
    check_input("k", "optional k", ".not. present(k)", "present(k) = .false.");
}
