//! Generated suites must build and pass natively, reach what they claim under gcov, and notice wrong code.

#[path = "fortran/gfortran.rs"]
mod gfortran;
mod support;

use serde_json::Value;
use support::{Folder, Output};

const SHAPES: &str = r#"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
typedef struct { int low, high; } range;
struct node { int value; struct node *next; };
union word { unsigned whole; unsigned char part[4]; };
static int mode, calls; void set_mode(int to) { mode = to; }
extern int limit;
int sensor(int *detail);

static int clamp(int x, range r) { return x < r.low ? r.low : x > r.high ? r.high : x; }
range widen(range r) { if (mode == 3) r.high = clamp(limit, r); calls = 7; return r; }
struct node *drop_first(struct node *list) { if (!list) return NULL; struct node *rest = list->next; free(list); return rest; }
char *shout(const char *s) { if (s[0] != 'h' || s[1] != '"') return "no"; char *copy = strdup(s); copy[0] = 'H'; return copy; }
double third(float x, double *out) { if (x > 0.1f && x < 0.11f) *out = x / 3.0; return x != x ? x : -0.1; }
int bytes(union word *w, void *raw) { if (w->whole == 0x1234) return ((char *)raw)[2] + w->part[1]; return 0; }
int poll_twice(int (*ready)(void)) { int detail = 0; if (ready() && sensor(&detail) == 2 && detail == 9) abort(); return 0; }
int main(int argc, char **argv) { if (argc > 1 && argv[1][0] == '-') exit(3); if (getchar() == 'y') return 1; }
"#;

fn generate(folder: &Folder, arguments: &[&str]) -> Value {
    folder.symeval(&[&["tests", "--out=out", "--format=json", "--effort=600"], arguments].concat()).json()
}

fn make(folder: &Folder, target: &str) -> Output {
    folder.run("make", &["-s", "-j2", "-C", "out", target])
}

fn goals<'a>(report: &'a Value, status: &str) -> Vec<&'a Value> {
    report["goals"].as_array().unwrap().iter().filter(|goal| goal["status"] == status).collect()
}

/// Runs the suite, and returns the lines of `source` on which gcov saw a branch that was never taken.
#[track_caller]
fn missed_branches(folder: &Folder, report: &Value, source: &str, data: &str) -> Vec<u64> {
    let run = make(folder, "coverage");
    let count = report["tests"].as_array().unwrap().len();
    assert!(
        run.status == 0 && run.stdout.ends_with(&format!("1..{count}\n")),
        "{}{}",
        run.stdout,
        run.stderr
    );
    let coverage = folder.run("gcov", &["-b", "--json-format", "--stdout", data]).json();
    let file = coverage["files"]
        .as_array()
        .unwrap()
        .iter()
        .find(|file| file["file"].as_str().unwrap().ends_with(source))
        .unwrap();
    let is_missed =
        |line: &&Value| line["branches"].as_array().unwrap().iter().any(|branch| branch["count"] == 0);
    file["lines"]
        .as_array()
        .unwrap()
        .iter()
        .filter(is_missed)
        .map(|line| line["line_number"].as_u64().unwrap())
        .collect()
}

#[test]
fn a_c_suite_builds_every_kind_of_input() {
    let name = "it's a $(file).c";
    let folder = Folder::with(name, SHAPES);
    let entries = ["clamp", "widen", "drop_first", "shout", "third", "bytes", "poll_twice", "main"]
        .map(|entry| format!("-f{entry}"));
    let report =
        generate(&folder, &[name].into_iter().chain(entries.iter().map(String::as_str)).collect::<Vec<_>>());
    assert!(goals(&report, "unknown").is_empty() && goals(&report, "infeasible").is_empty(), "{report:#}");
    assert_eq!(missed_branches(&folder, &report, "(file).c", "out/coverage/test_it_s_a_file.gcda"), [0; 0]);

    let mistakes = [
        ("calls = 7", "calls = 8"),
        ("'H'", "'G'"),
        ("/ 3.0", "/ 3.0000000000001"),
        ("exit(3)", "exit(4)"),
        ("return rest", "return 0"),
    ];
    folder.write(
        name,
        mistakes.iter().fold(SHAPES.to_string(), |source, (right, wrong)| source.replace(right, wrong)),
    );
    let run = make(&folder, "test");
    for routine in ["widen", "shout", "third", "main", "drop_first"] {
        assert!(
            run.stdout.lines().any(|line| line.starts_with("not ok") && line.contains(routine)),
            "{routine}: {}",
            run.stdout
        );
    }
}

/// gcc would take each of these to return an `int`.
#[test]
fn a_suite_declares_the_standard_routines_that_the_source_does_not() {
    let source = "int last(int n) { int *a = calloc(4, 4); if (n == 3) a[n] = pow(n, 2); return a[3]; }\n\
        int half(void) { int *p = alloca(4); return *p = atof(\"0.5\") * 4; }\n";
    let folder = Folder::with("old.c", source);
    let report = generate(&folder, &["old.c"]);
    assert_eq!(report["tests"].as_array().unwrap().len(), 3, "{report:#}");
    assert_eq!(missed_branches(&folder, &report, "old.c", "out/coverage/test_old.gcda"), [0; 0]);
}

#[test]
fn a_fortran_suite_builds_arrays_text_and_common() {
    if !gfortran::is_installed() {
        return;
    }
    let source = "module m\ncontains\nlogical function has(x, v)\ninteger x(0:), v\nhas = .false.\nif (size(x) > 1) has = x(1) == v\nend\nend\n\
        subroutine scale(job, n, a, lda)\ncharacter job\nreal(8) a(lda, *), factor\ncommon /tuning/ factor, last\n\
        if (job /= 'S') stop 3\nif (lda < n) return\ndo j = 1, n\nif (a(n, j) > 1) a(n, j) = a(n, j) * factor + 0.1d0\nend do\nlast = n\nend\n\
        subroutine overflown(z)\ncomplex z\nif (real(z) > huge(1.0)) z = conjg(z)\nend\n";
    let folder = Folder::with("t.f90", source);
    let report = generate(&folder, &["t.f90"]);
    assert!(goals(&report, "unknown").is_empty(), "{report:#}");
    let missed = missed_branches(&folder, &report, "t.f90", "out/coverage/source_t.gcda");
    assert!(missed.iter().all(|&line| line == 3), "{missed:?}");
    folder.write("t.f90", source.replace("0.1d0", "0.2d0").replace("last = n", "last = -9"));
    let run = make(&folder, "test").stdout;
    assert!(run.contains("# expected a(") && run.contains("# expected last"), "{run}");
}

#[test]
fn a_fortran_suite_builds_derived_types_module_variables_and_standard_input() {
    if !gfortran::is_installed() {
        return;
    }
    let source = include_str!("fortran/inputs.f90");
    let folder = Folder::with("t.f90", source);
    let report = generate(&folder, &["t.f90"]);
    // The search may find only unit 5 for the WRITE, which is no test.
    let mut unknown = goals(&report, "unknown");
    unknown.retain(|goal| goal["function"] != "show");
    assert!(
        unknown.len() == 1 && unknown[0]["reason"] == "the runs that reach it end in a fault",
        "{report:#}"
    );
    assert_eq!(report["skipped"].as_array().unwrap().len(), 2, "{report:#}");
    assert_eq!(make(&folder, "test").status, 0);
    let native = folder.run("make", &["-s", "-C", "out/faults", "run"]);
    assert!(
        native.stdout == "fault_1: reproduced\n" && native.stderr.contains("in ask_"),
        "{}",
        native.stderr
    );

    let mistakes = [
        ("calls = 1", "calls = 2", "quadrant"),
        ("(1:2) = 7", "(1:2) = 6", "mark"),
        ("a%tag > 2) c%weights(1:2) = 5", "a%tag > 2) c%x = -5", "corner"),
        ("p%y, 4", "p%y, 3", "mirrored"),
        ("answer + 8", "answer + 7", "ask"),
        ("positives + 1", "positives + 2", "positives"),
    ];
    folder
        .write("t.f90", mistakes.iter().fold(source.to_string(), |text, slip| text.replace(slip.0, slip.1)));
    let run = make(&folder, "test").stdout;
    for (_, _, routine) in mistakes {
        assert!(
            run.lines().any(|line| line.starts_with("not ok") && line.contains(routine)),
            "{routine}: {run}"
        );
    }
}

#[test]
fn each_goal_ends_as_covered_infeasible_or_unknown() {
    let source = "#include <stdlib.h>\nint f(int x, int *p) {\nif (x > 5 && x < 3) return 1;\nif (x == 7) return 1 / (x - 7);\nif (x == 8) return rand();\nreturn 0; }";
    let folder = Folder::with("t.c", source);
    let report = generate(&folder, &["t.c"]);
    let lines =
        |status| goals(&report, status).iter().map(|goal| goal["line"].as_u64().unwrap()).collect::<Vec<_>>();
    assert_eq!((lines("infeasible"), lines("unknown")), (vec![3], vec![4, 5]), "{report:#}");
    assert_eq!(report["tests"].as_array().unwrap().len(), 2);
    let native = folder.run("make", &["-s", "-C", "out/faults", "run"]);
    assert!(
        native.stdout == "fault_1: reproduced\n" && native.stderr.contains("division by zero"),
        "{}",
        native.stderr
    );
}

/// A limit on the size of files stops it at the first large one, when it has written some small ones.
#[test]
fn a_killed_run_leaves_a_folder_that_the_next_one_replaces() {
    let folder = Folder::new();
    let write = |limit: &str, name: &str| {
        // Their stand-ins make a large file, which comes after the tests.
        let calls: String = (0..12).map(|number| format!("{name}_{number}(); ")).collect();
        folder
            .write("t.c", format!("int {name}(int x) {{ return x > 3; }}\nvoid others(void) {{ {calls} }}"));
        let script = format!("ulimit -c 0 -f {limit}; exec \"$0\" tests t.c --out=out --effort=600");
        folder.run("bash", &["-c", &script, support::SYMEVAL])
    };
    for (killed, whole) in [("first", "second"), ("third", "fourth")] {
        assert_ne!(write("3", killed).status, 0);
        assert!(folder.read("out/test_t.c").contains(killed));
        write("unlimited", whole).expect(0, &[]);
    }
    make(&folder, "test").expect(0, &["ok 1 - fourth_1"]);
}

#[test]
fn a_test_says_what_the_environment_holds() {
    let source = "#include <stdlib.h>\nint level(void) {\nconst char *text = getenv(\"PATH\");\n\
        if (!text) return 0;\nif (text[0] == 'v') return 2;\nreturn 1; }";
    let folder = Folder::with("t.c", source);
    let report = generate(&folder, &["t.c"]);
    assert_eq!(missed_branches(&folder, &report, "t.c", "out/coverage/test_t.gcda"), [0; 0]);
}

#[test]
fn the_user_may_define_what_the_runner_takes_from_the_library() {
    let table = "int alarm, signal = 2;\nstatic int taken;\nint fork(int seat) { if (seat > 4) return -1; return taken++; }\n\
        int open(void) { return alarm; }\nvoid waitpid(void) {}\nint fcntl(void) { return -1; }";
    let diner = "int fork(int);\nextern int signal;\nint eat(int seat) { if (fork(seat) < 0) return signal; return 0; }";
    let folder = Folder::of(&[("table.c", table), ("diner.c", diner)]);
    let report = generate(&folder, &["table.c", "diner.c"]);
    assert_eq!(missed_branches(&folder, &report, "diner.c", "out/coverage/test_diner.gcda"), [0; 0]);

    let needed = folder.run("nm", &["-uj", "out/coverage/runner.o", "out/coverage/support.o"]).stdout;
    let is_borrowed = |name: &&str| {
        !["_", "symeval", "out/"].iter().any(|start| name.starts_with(start))
            && !["calloc", "malloc", "realloc", "posix_memalign"].contains(name)
    };
    let names: std::collections::BTreeSet<&str> = needed.split_whitespace().filter(is_borrowed).collect();
    assert!(names.contains("fork"));
    folder.write(
        "all.c",
        names.iter().map(|name| format!("int {name}(void) {{ return 1; }}\n")).collect::<String>(),
    );
    generate(&folder, &["all.c"]);
    let renamed = folder.read("out/Makefile");
    assert_eq!(names.iter().find(|name| !renamed.contains(&format!(" {name}="))), None);
}

#[test]
fn no_test_relies_on_the_order_of_separate_objects() {
    let source = "struct cursor { char *next, *end; int ended; };\n\
        void advance(struct cursor *c) { if (c->next < c->end) c->next++; else c->ended = 1; }\n\
        void retreat(struct cursor *c) { if (c->end < c->next) c->next++; else c->ended = 1; }\n\
        int cached(int **table, int *key) { return *table[(unsigned long)key % 7]; }\n\
        void trap(int x) { if (x) __builtin_trap(); }";
    let folder = Folder::with("t.c", source);
    generate(&folder, &["t.c"]);
    let run = make(&folder, "test");
    assert!(run.status == 0 && run.stdout.contains("advance_1"), "{}", run.stdout);
}

#[test]
fn a_constant_that_no_file_defines_is_an_input() {
    let source =
        "extern const char classes[4];\nint is_digit(int c) { if (classes[c & 3] == 7) return 1; return 0; }";
    let folder = Folder::with("t.c", source);
    let report = generate(&folder, &["t.c"]);
    assert_eq!(missed_branches(&folder, &report, "t.c", "out/coverage/test_t.gcda"), [0; 0]);
}

#[test]
fn modules_are_compiled_before_their_users() {
    if !gfortran::is_installed() {
        return;
    }
    let folder = Folder::of(&[
        ("a.f90", "submodule (b) a\ncontains\nmodule procedure half\nhalf = n / two\nend\nend\n"),
        ("b.f90", "module b\nuse c\ninterface\nmodule integer function half(n)\nend\nend interface\nend\n"),
        ("c.f90", "module c\ninteger, parameter :: two = 2\nend\n"),
    ]);
    generate(&folder, &["."]);
    make(&folder, "test").expect(0, &["ok 1 - half"]);
}

#[test]
fn a_block_is_asserted_through_a_pointer_of_another_type() {
    let source = "#include <stdlib.h>\nstruct cell { int value; } *next;\nvoid *kept[1];\n\
        void grow(void) { next = calloc(2, sizeof *next); kept[0] = next; next++->value = 7; }";
    let folder = Folder::with("t.c", source);
    generate(&folder, &["t.c"]);
    make(&folder, "test").expect(0, &["ok 1 - grow"]);
    folder.write("t.c", source.replace("= 7", "= 8"));
    make(&folder, "test").expect(2, &["not ok 1 - grow"]);
}

#[test]
fn no_test_needs_the_payload_of_a_nan() {
    let source = "#include <string.h>\nint tagged(double *x) { int w[2]; memcpy(w, x, 8); if (w[1] == -1) return 1; return 0; }";
    let folder = Folder::with("t.c", source);
    generate(&folder, &["t.c"]);
    make(&folder, "test").expect(0, &["ok 1 - tagged"]);
}

#[test]
fn complex_inputs_are_plain_numbers_and_the_least_real_is_not_zero() {
    if !gfortran::is_installed() {
        return;
    }
    let source = "subroutine twice(z)\ncomplex z(2)\nz = 2 * z\nend\n\
        integer function least(x)\nleast = 0\nif (x > 0 .and. x < 3e-45) least = 1\nend\n";
    let folder = Folder::with("t.f90", source);
    generate(&folder, &["t.f90"]);
    make(&folder, "test").expect(0, &["least_1", "least_2"]);
    let suite = std::fs::read_to_string(folder.path("out/test_t.f90")).unwrap();
    assert!(suite.contains(".0, ") && suite.matches("e-4").count() == 1, "{suite}");
}

#[test]
fn an_exit_handler_does_not_run_after_a_test() {
    let source = "#include <stdlib.h>\nstatic int is_open;\nstatic void tidy(void) { if (is_open) abort(); }\n\
        void begin(void) { atexit(tidy); is_open = 1; }";
    let folder = Folder::with("t.c", source);
    generate(&folder, &["t.c"]);
    make(&folder, "test").expect(0, &["ok 1 - begin"]);
}

#[test]
fn allocations_fail_on_request() {
    let source = "#include <stdlib.h>\n#include <string.h>\nchar **box(void) {\nchar **p = calloc(1, sizeof *p);\nif (!p) return 0;\nif ((*p = strdup(\"a\"))) return p;\nfree(p); return 0; }";
    let folder = Folder::with("t.c", source);
    let report = generate(&folder, &["t.c", "--malloc-may-fail"]);
    assert_eq!(missed_branches(&folder, &report, "t.c", "out/coverage/test_t.gcda"), [0; 0]);
}

/// Each mistake must make a test fail.
#[track_caller]
fn check_kills(criterion: &str, source: &str, most_tests: usize, mistakes: &[(&str, &str)]) {
    let folder = Folder::with("t.c", source);
    let report = generate(&folder, &["t.c", criterion]);
    assert!(
        goals(&report, "unknown").is_empty() && report["tests"].as_array().unwrap().len() <= most_tests,
        "{report:#}"
    );
    assert_eq!(make(&folder, "test").status, 0);
    for (right, wrong) in mistakes {
        folder.write("t.c", source.replace(right, wrong));
        assert!(make(&folder, "test").stdout.contains("not ok"), "`{wrong}` passes");
    }
}

#[test]
fn stronger_criteria_find_smaller_mistakes() {
    let decision = "int f(_Bool a, _Bool b, _Bool c) { if ((a || b) && c) return 1; return 0; }";
    check_kills("--criterion=mcdc", decision, 4, &[("a || b", "a"), ("a || b", "b"), ("&& c", "")]);
    let borders = "int f(int x, double y) { if (x < 100) return 1; if (y <= 0.5) return 2; return 3; }";
    check_kills(
        "--criterion=boundary",
        borders,
        6,
        &[("< 100", "<= 100"), ("< 100", "< 99"), ("<= 0.5", "< 0.5"), ("0.5", "0.50000000001")],
    );
    let pairs = "int f(int a, int b) { int r = 0; if (a) r += 1; if (b) r += 2; return r; }";
    check_kills("--criterion=paths", pairs, 4, &[("r += 2", "r = 2")]);
}

#[test]
fn only_our_own_unedited_files_are_replaced() {
    let folder = Folder::with("t.c", "int f(int x) { return 1 / x; }");
    let write =
        |more: &[&str]| folder.symeval(&[&["tests", "t.c", "--out=out", "--effort=600"], more].concat());
    assert!(write(&[]).status == 0 && folder.path("out/faults/fault_1.c").exists());
    folder.write("t.c", "int f(int x) { return x; }");
    folder.write("out/faults/Makefile", "mine");
    assert!(
        write(&[]).status == 0
            && !folder.path("out/faults/fault_1.c").exists()
            && folder.path("out/faults/Makefile").exists()
    );

    folder.write("out/test_t.c", "mine");
    let refused = write(&[]);
    assert!(refused.status == 2 && refused.stderr.contains("has been edited"), "{}", refused.stderr);
    assert_eq!(std::fs::read_to_string(folder.path("out/test_t.c")).unwrap(), "mine");
    assert!(
        write(&["--force"]).status == 0
            && std::fs::read_to_string(folder.path("out/test_t.c")).unwrap().contains("TEST(f_1")
    );
}

#[test]
fn the_code_under_test_is_not_replaced_even_by_force() {
    let folder = Folder::with("support.c", "int f(void) { return 1; }");
    let output = folder.symeval(&["tests", "support.c", "--out=.", "--force"]);
    assert!(output.status == 2 && output.stderr.contains("is under test"), "{}", output.stderr);
    assert!(std::fs::read_to_string(folder.path("support.c")).unwrap().starts_with("int f"));
}

#[test]
fn inputs_are_written_for_other_tools() {
    let source = "int __VERIFIER_nondet_int(void); void reach_error(void);\n\
        int main(void) { int x = __VERIFIER_nondet_int(); if (x == -5) reach_error(); if (x == 258) return 1; return 0; }";
    let folder = Folder::with("t.c", source);
    generate(&folder, &["t.c", "--also=test-comp,ktest"]);
    let all = |name: &str| {
        let files = std::fs::read_dir(folder.path(name)).unwrap();
        files.map(|file| std::fs::read(file.unwrap().path()).unwrap()).collect::<Vec<_>>()
    };
    assert!(all("out/ktest").contains(&b"KTEST\0\0\0\x03\0\0\0\x01\0\0\0\x04main\0\0\0\0\0\0\0\0\0\0\0\x01\0\0\0\x01x\0\0\0\x04\x02\x01\0\0".to_vec()));
    let xml = String::from_utf8(all("out/test-suite").concat()).unwrap();
    let digest = folder.run("sha256sum", &["t.c"]).stdout[..64].to_string();
    for part in [
        "<testcase coversError=\"true\">\n  <input>-5</input>",
        "<input>258</input>",
        &format!("<programhash>{digest}<"),
    ] {
        assert!(xml.contains(part), "no `{part}` in {xml}");
    }
}
