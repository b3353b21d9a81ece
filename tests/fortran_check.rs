//! Checks annotated Fortran, in safe and unsafe pairs, and how the inputs are shown.
//!
//! In `tests/fortran/check/*.f90`, `!~ KIND` marks a line that must fail and `!~ unknown` one that must stay
//! undecided. Everything else must be proved. A first line `! flags: ...` adds arguments.

mod support;

use std::collections::BTreeSet;

use serde_json::Value;
use support::Folder;

fn unproved(source: &str, flags: &[&str]) -> Vec<Value> {
    let arguments = [&["check", "test.f90", "--format=json", "--time-limit=120"], flags].concat();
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

macro_rules! programs {
    ($($name:ident),* $(,)?) => {$(
        #[test]
        fn $name() {
            check(stringify!($name));
        }
    )*};
}

programs! { allocation, arguments, assertions, subscripts, unset }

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
    check_input("k", "optional k", ".not. present(k)", "present(k) = .false.");
}
