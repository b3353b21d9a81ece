//! `deps` on the thesis's figures, on loops that state their own verdicts, and its other outputs.

#[path = "fortran/gfortran.rs"]
mod gfortran;
mod support;

use serde_json::{Value, json};
use support::Folder;

const THESIS: &str = include_str!("deps/thesis.c");
const C_LOOPS: &str = include_str!("deps/loops.c");
const FORTRAN_LOOPS: &str = include_str!("deps/loops.f90");

const TOTALS: &str = "int totals(int n, int *a) {
    int sum = 0;
    int product = 1;
    a[0] = n;
    a[1] = 5;
    for (int i = 0; i < n; i++) {
        sum += a[0];
        product *= a[1];
    }
    a[2] = product;
    return sum;
}
";

fn deps(name: &str, source: &str, options: &[&str]) -> Value {
    Folder::with(name, source)
        .symeval(&[&["deps", name, "--format=json", "--effort=60"], options].concat())
        .json()
}

fn list<'a>(report: &'a Value, field: &str) -> impl Iterator<Item = &'a Value> {
    report[field].as_array().unwrap().iter()
}

fn line_of(tag: &str) -> usize {
    THESIS.lines().position(|line| line.ends_with(&format!("@{tag}"))).unwrap() + 1
}

/// The verdicts on the flows through an array between tagged lines of one of the thesis's routines.
#[track_caller]
fn check_flows(routine: &str, options: &[&str], expected: &[(&str, &str, &str)]) -> Value {
    let report = deps("thesis.c", THESIS, &[&["-f", routine], options].concat());
    for &(from, to, verdict) in expected {
        let is_it = |found: &&Value| {
            found["kind"] == "flow"
                && found["scalar"] == false
                && found["from_line"] == line_of(from)
                && found["to_line"] == line_of(to)
        };
        let found = list(&report, "dependences")
            .find(is_it)
            .unwrap_or_else(|| panic!("{from} to {to} is not listed"));
        assert_eq!(found["verdict"], verdict, "{found}");
        assert_eq!(found["inputs"] == json!([]), verdict != "exists", "{found}");
    }
    report
}

#[test]
fn figure_2_has_flows_through_both_pointers_where_the_subscripts_meet() {
    let cases = |verdict| [("p-own", "p-read", verdict), ("p-other", "p-read", verdict)];
    check_flows("pointers", &[], &cases("exists"));
    check_flows("pointers", &["--assume=high > 0 && high <= low"], &cases("impossible"));
}

#[test]
fn figure_9_has_only_the_flow_that_a_whole_array_analysis_misses() {
    let report = check_flows("neighbours", &[], &[("n-write", "n-read", "exists")]);
    let lines =
        |found: &Value| [&found["from_line"], &found["to_line"]].map(|line| line.as_u64().unwrap() as usize);
    let is_possible = |found: &&Value| {
        found["kind"] == "flow" && found["variable"] == "row" && found["verdict"] != "impossible"
    };
    assert_eq!(list(&report, "dependences").filter(is_possible).count(), 1);
    let errors = |side| list(&report["whole_array"], side).map(lines).collect::<Vec<_>>();
    let included = [["n-write", "n-next"], ["n-write", "n-beyond"], ["n-before", "n-read"]];
    assert_eq!(errors("wrongly_included"), included.map(|pair| pair.map(line_of)));
    assert_eq!(errors("wrongly_left_out"), [["n-write", "n-read"].map(line_of)]);
}

#[test]
fn figures_17_24_28_and_29_have_no_flow() {
    check_flows("set_late", &[], &[("l-write", "l-read", "impossible")]);
    check_flows("moved_on", &[], &[("m-write", "m-read", "impossible"), ("m-write", "m-last", "impossible")]);
    check_flows("drifts", &[], &[("d-write", "d-read", "impossible")]);
    check_flows("stays", &[], &[("s-write", "s-read", "exists")]);
    check_flows("far_apart", &[], &[("a-write", "a-read", "impossible")]);
}

#[test]
fn figure_25_has_its_three_cases() {
    let cases = |third| {
        [
            ("c-write", "c-same", "exists"),
            ("c-store", "c-guarded", "impossible"),
            ("c-write", "c-next", third),
        ]
    };
    check_flows("three_cases", &[], &cases("impossible"));
    // Subscripts that differ on every simple path meet on a longer one, once the loop moves them.
    check_flows("three_cases", &["-DSTEP"], &cases("exists"));
}

#[test]
fn figure_26_and_the_open_case_have_a_flow() {
    check_flows("forced", &[], &[("f-write", "f-read", "exists")]);
    let report = check_flows("meets_late", &[], &[("o-write", "o-read", "exists")]);
    assert_eq!(report["loops"][0]["distance"], 700);
    check_flows("meets_late", &["--assume=size <= 700"], &[("o-write", "o-read", "impossible")]);
}

/// Checks each loop against the comment on its line, and returns the source with the directives put in.
fn check_loops(name: &str, source: &str, marker: &str) -> String {
    let (report, mut annotated, mut wrong) = (deps(name, source, &[]), String::new(), String::new());
    for (line, number) in source.lines().zip(1..) {
        let found: Vec<&Value> = list(&report, "loops").filter(|nest| nest["line"] == number).collect();
        let expected =
            line.split_once(marker).filter(|(code, _)| !code.is_empty()).map(|(_, comment)| comment);
        let is_right =
            match (&found[..], expected.map(|comment| comment.split_once(' ').unwrap_or((comment, "")))) {
                ([], None) => true,
                ([nest], Some((verdict, _))) if nest["verdict"] != verdict => false,
                ([nest], Some(("parallel", clauses))) => {
                    let directive = nest["openmp"].as_str().unwrap();
                    annotated += &format!("{directive}\n");
                    nest["counted"] == true
                        && directive
                            .splitn(if name.ends_with(".c") { 5 } else { 4 }, ' ')
                            .last()
                            .filter(|last| last.ends_with(')'))
                            .unwrap_or("")
                            == clauses
                }
                ([nest], Some(("serial", details))) => {
                    let own = format!("{} {} {} ", nest["kind"], nest["element"], nest["distance"])
                        .replace('"', "");
                    own.starts_with(details)
                        && nest["iterations"][0].as_u64() < nest["iterations"][1].as_u64()
                }
                ([nest], Some((_, reason))) => nest["reason"].as_str().unwrap().contains(reason),
                _ => false,
            };
        wrong.extend((!is_right).then(|| format!("{line}\n{found:?}\n")));
        annotated += &format!("{line}\n");
    }
    assert!(wrong.is_empty(), "{wrong}");
    annotated
}

#[test]
fn c_loops_get_their_verdicts_and_gcc_accepts_the_directives() {
    let folder = Folder::with("loops.c", check_loops("loops.c", C_LOOPS, " // "));
    let built = folder.run("gcc", &["-fopenmp", "-c", "loops.c"]);
    assert_eq!(built.status, 0, "{}", built.stderr);
}

#[test]
fn fortran_loops_get_their_verdicts_and_gfortran_accepts_the_directives() {
    let folder = Folder::with("loops.f90", check_loops("loops.f90", FORTRAN_LOOPS, " ! "));
    if gfortran::is_installed() {
        let built = folder.run("gfortran", &["-fopenmp", "-c", "loops.f90"]);
        assert_eq!(built.status, 0, "{}", built.stderr);
    }
}

#[test]
fn a_move_within_an_array_does_not_flow_into_itself() {
    let source = "#include <string.h>\nint a[4];\nvoid once(void) { memmove(a + 1, a, 8); }\n\
        void twice(void) { for (int i = 0; i < 2; i++) memmove(a + 1, a, 8); }";
    for (routine, flows) in [("once", false), ("twice", true)] {
        let report = deps("t.c", source, &["-f", routine]);
        let is_it = |found: &Value| {
            found["kind"] == "flow" && found["variable"] == "a" && found["verdict"] == "exists"
        };
        assert_eq!(list(&report, "dependences").any(is_it), flows, "{report:#}");
    }
}

#[test]
fn a_read_statement_writes_its_item_once() {
    let report = deps("t.f90", "subroutine s(k)\nread (10, *) k\nend\n", &[]);
    assert!(list(&report, "dependences").all(|found| found["variable"] != "k"), "{report:#}");
}

#[test]
fn a_slice_follows_elements_and_branches() {
    let slice = |criterion| -> Vec<u64> {
        list(&deps("totals.c", TOTALS, &["--slice", criterion]), "slice")
            .map(|line| line["line"].as_u64().unwrap())
            .collect()
    };
    assert_eq!(slice("11:sum"), [2, 4, 6, 7, 11]);
    assert_eq!(slice("totals.c:10:product"), [3, 5, 6, 8, 10]);
    assert_eq!(slice("11:product"), [3, 5, 6, 8, 11]);
}

#[test]
fn a_pair_is_explained_with_a_variable_for_each_element() {
    let source =
        "void scatter(int n, int *a, int *b) {\nfor (int i = 0; i < n; i++)\nif (i > 2) a[b[i]] = 0;\n}";
    let constraint = &deps("scatter.c", source, &["--explain=3,3"])["constraints"][0];
    assert_eq!(
        (&constraint["subscripts"], &constraint["refuted"]),
        (&json!("b_2 - b_1 == 0"), &json!(false))
    );
    assert_eq!(constraint["loops"], "k2 >= 0 && k2' >= 0 && k2' - k2 >= 1");
    assert!(
        list(constraint, "definitions")
            .any(|definition| *definition == json!({ "name": "b_2", "meaning": "b[k2']" }))
    );
}

#[test]
fn the_graph_keeps_source_text_inside_its_labels() {
    let folder = Folder::with(
        "quote.c",
        "int f(int *a) {\na[0] = sizeof \"\\\"]; &lt; \\N\";\nreturn a[0];\n}".replace("\\N", "\\\\N"),
    );
    let graph = folder.symeval(&["deps", "quote.c", "--dot"]).stdout;
    assert!(graph.contains(r#"[label="2: a[0] = sizeof \"\\\"]; &amp;lt; \\\\N\";""#), "{graph}");
    assert!(graph.contains(r#"r0f0l2 -> r0f0l3 [label="flow a", color=black, style=solid];"#), "{graph}");
}

#[test]
fn the_text_names_the_iterations_the_element_and_the_assumptions() {
    let text = Folder::with(
        "shift.c",
        "void shift(int n, int *a) {\nfor (int i = 1; i < n; i++)\na[i] = a[i - 1];\n}",
    )
    .symeval(&["deps", "shift.c"])
    .stdout;
    for part in [
        "iteration 1 (i = 1) writes a[1] at line 3",
        "the distance is always 1",
        "n = 3",
        "`a` points to an object of its own",
    ] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn the_manual_shows_what_its_example_prints() {
    let shown = include_str!("../docs/deps.md")
        .split("```text\n")
        .nth(1)
        .and_then(|rest| rest.split("```").next())
        .unwrap();
    let text = Folder::with("smooth.f90", include_str!("../examples/smooth.f90"))
        .symeval(&["deps", "smooth.f90", "--effort=60"])
        .stdout;
    assert!(text.starts_with(shown), "{text}");
}

#[test]
fn a_loop_that_openmp_would_refuse_is_not_called_counted() {
    let source = "void f(int n, int *a) {\nfor (int i = 0; i < n; i++) a[i] = 0;\nfor (int i = 0; i + 1 < n; i++) a[i] = 0;\n\
                  for (int i = 0; i < n; i++) a[i] = n--;\nwhile (n < 9) a[n++] = 0;\n}";
    let report = deps("forms.c", source, &[]);
    assert_eq!(
        list(&report, "loops").map(|nest| &nest["counted"]).collect::<Vec<_>>(),
        [true, false, false, false]
    );
}

#[test]
fn bad_requests_are_refused() {
    let folder = Folder::with("totals.c", TOTALS);
    let cases: [(&[&str], &str); 6] = [
        (&["--slice=11:missing"], "uses a variable `missing`"),
        (&["--slice=99:sum"], "runs line 99"),
        (&["--slice=other.c:11:sum"], "`other.c` is not among"),
        (&["--slice=sum"], "expected a line and a variable"),
        (&["--explain=11,2"], "no path leads"),
        (&["--assume=n > 1", "--assume=n < 1"], "no run of this routine meets the assumptions"),
    ];
    for (options, complaint) in cases {
        let output = folder.symeval(&[&["deps", "totals.c"], options].concat());
        assert!(output.status == 2 && output.stderr.contains(complaint), "{options:?}: {}", output.stderr);
    }
}

#[test]
fn code_that_cannot_be_followed_leaves_nothing_proved() {
    let source = "void f(int n, int *a) {\nif (n > 9) __asm__(\"nop\");\nfor (int i = 0; i < n; i++)\na[i] = a[i + n];\n}";
    let report = deps("gap.c", source, &[]);
    assert_eq!((list(&report, "gaps").count(), &report["loops"][0]["verdict"]), (1, &json!("unknown")));
    assert!(list(&report, "dependences").all(|found| found["verdict"] != "impossible"));
}

#[test]
fn all_uses_needs_the_subscripts_to_meet_and_its_suite_passes() {
    let source = "int pick(int a[100], int i, int j) {\na[i] = 1;\na[i + 1] = 2;\nint own = a[i];\nreturn own + a[j - 37];\n}";
    let folder = Folder::with("pick.c", source);
    let report = folder
        .symeval(&["tests", "pick.c", "--criterion=all-uses", "--out=out", "--format=json", "--effort=60"])
        .json();
    let uses = list(&report, "goals").filter(|goal| goal["kind"] == "use");
    let uses: Vec<String> = uses
        .map(|goal| format!("{} {} {}", goal["line"], goal["goal"], goal["status"]).replace('"', ""))
        .collect();
    let expected = [
        "4 a use of `a` as written at line 2 covered",
        "4 a use of `a` as written at line 3 infeasible",
        "5 a use of `a` as written at line 2 covered",
        "5 a use of `a` as written at line 3 covered",
        "5 a use of `own` as written at line 4 covered",
    ];
    assert_eq!(uses.iter().map(String::as_str).collect::<std::collections::BTreeSet<_>>(), expected.into());
    let run = folder.run("make", &["-s", "-C", "out"]);
    assert!(run.status == 0 && run.stdout.ends_with("1..2\n"), "{}{}", run.stdout, run.stderr);
}
