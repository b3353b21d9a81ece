//! `solve`, the solver's options, and the programs of the papers.

mod support;

use support::Folder;

const SCRIPT: &str =
    "(declare-const x Int)\n(assert (= (* x x) 49))\n(assert (< x 0))\n(check-sat)\n(get-value (x))\n";
const SQUARE: &str = "#include <assert.h>\nvoid f(int x) { assert((long)x * x >= x); }\n";

/// The verdict on one routine of a file in the repository.
fn verdict(file: &str, routine: &str, options: &[&str]) -> String {
    let file = format!("{}/{file}", env!("CARGO_MANIFEST_DIR"));
    let arguments =
        [&["check", &file, "-f", routine, "--format", "json", "--effort", "120"], options].concat();
    Folder::new().symeval(&arguments).json()["verdict"].as_str().unwrap().into()
}

#[test]
fn solve_answers_a_script_and_counts_its_queries() {
    let output = Folder::with("q.smt2", SCRIPT).symeval(&["solve", "q.smt2", "--stats"]);
    assert_eq!((output.status, output.stdout.as_str()), (0, "sat\n((x (- 7)))\n"));
    let row = output.stderr.lines().find(|line| line.starts_with("relaxations")).unwrap();
    assert_eq!(row.split_whitespace().nth(2), Some("1"));
}

#[test]
fn a_mistake_in_a_script_is_shown_in_its_place() {
    let output = Folder::with("q.smt2", "(check-sat)\n(assert (> y 0))").symeval(&["solve", "q.smt2"]);
    assert_eq!((output.status, output.stdout.as_str()), (2, "sat\n"));
    assert!(
        output.stderr.contains("`y` is not declared") && output.stderr.contains("q.smt2:2:12"),
        "{}",
        output.stderr
    );
}

#[test]
fn a_layer_can_be_left_out() {
    let script = SCRIPT.replace("(get-value (x))", "");
    let output = Folder::with("q.smt2", script).symeval(&["solve", "q.smt2", "--without", "relaxations,sat"]);
    assert_eq!((output.status, output.stdout.as_str()), (0, "unknown\n"));
}

#[test]
fn dumped_queries_get_the_answers_that_they_record() {
    let folder = Folder::with("f.c", SQUARE);
    assert_eq!(folder.symeval(&["check", "f.c", "--dump-queries", "queries"]).status, 0);
    let dumps: Vec<_> =
        std::fs::read_dir(folder.path("queries")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!dumps.is_empty());
    for path in dumps {
        let answer = folder.symeval(&["solve", path.to_str().unwrap()]).stdout;
        assert!(
            std::fs::read_to_string(path)
                .unwrap()
                .starts_with(&format!("(set-info :status {})", answer.trim()))
        );
    }
}

#[test]
fn a_missing_or_mute_outside_solver_is_an_error() {
    let folder = Folder::with("f.c", SQUARE);
    for (command, message) in [("./no-such-solver", "cannot start the solver"), ("true", "did not answer")] {
        let output = folder.symeval(&["check", "f.c", "--smt-solver", command]);
        assert!(output.status == 2 && output.stderr.contains(message), "{}", output.stderr);
    }
}

#[test]
fn an_outside_solver_that_dies_or_disagrees_gives_no_verdict() {
    let folder = Folder::with("f.c", SQUARE);
    for (later, reason) in [("exit 1", "ended without an answer"), ("echo sat", "the solvers disagree")] {
        folder.write("solver.sh", format!("if grep -q declare-const; then {later}; else echo unsat; fi\n"));
        let output = folder.symeval(&[
            "check",
            "f.c",
            "--smt-solver",
            "sh solver.sh",
            "--cross-check",
            "--effort",
            "1",
        ]);
        assert!(output.status == 3 && output.stdout.contains(reason), "{}", output.stdout);
    }
}

#[test]
fn the_papers_properties_are_proved_without_bit_blasting_or_enumeration() {
    for domain in [["-DSIDE=unsigned char", "-DLIMIT=100"], ["-DSIDE=unsigned", "-DLIMIT=1000000000"]] {
        for routine in
            ["flat_is_no_triangle", "equal_sides_are_equilateral", "product_of_distances", "equal_products"]
        {
            let options = [&["--without", "sat,intervals"][..], &domain].concat();
            assert_eq!(verdict("tests/solver/papers.c", routine, &options), "proved", "{routine}");
        }
    }
}

#[test]
fn divide_meets_its_second_and_third_properties_only_once_they_are_corrected() {
    let expected = [
        ("p1", "proved"),
        ("p2", "failed"),
        ("p3", "failed"),
        ("p2_corrected", "proved"),
        ("p3_corrected", "proved"),
    ];
    for (property, expected) in expected {
        assert_eq!(
            verdict("tests/solver/papers.c", &format!("divide_{property}"), &[]),
            expected,
            "{property}"
        );
    }
}

#[test]
fn non_linear_routines_of_each_kind_are_decided() {
    for routine in ["index_2d", "ceiling_covers", "area_is_monotone", "mean_is_bounded", "scale_to_range"] {
        assert_eq!(verdict("bench/nonlinear.c", routine, &[]), "proved", "{routine}");
    }
    assert_eq!(verdict("bench/nonlinear.c", "bad_ceiling_wraps", &[]), "failed");
}
