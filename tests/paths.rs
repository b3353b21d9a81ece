//! `paths` on the papers' programs, and how it shows conditions and outputs.

mod support;

use std::collections::BTreeSet;

use serde_json::Value;
use support::Folder;

const DOCKING: &str = include_str!("../examples/docking.c");
const TRIANGLE: &str = include_str!("../examples/triangle.c");

fn paths(name: &str, source: &str, arguments: &[&str]) -> Vec<Value> {
    let arguments = [&["paths", name, "--format=json", "--effort=600"], arguments].concat();
    Folder::with(name, source).symeval(&arguments).json()["paths"].as_array().unwrap().clone()
}

/// Each feasible path is `condition => output = formula; ...`.
#[track_caller]
fn check(name: &str, source: &str, expected: &[&str]) {
    let show = |path: &Value| {
        let outputs = path["outputs"].as_object().unwrap().iter();
        let outputs: Vec<_> =
            outputs.map(|(name, formula)| format!("{name} = {}", formula.as_str().unwrap())).collect();
        format!("{} => {}", path["condition"].as_str().unwrap(), outputs.join("; "))
    };
    let found: Vec<String> =
        paths(name, source, &[]).iter().filter(|path| path["feasible"] == "yes").map(show).collect();
    assert_eq!(found, expected);
}

#[test]
fn formulas_use_the_names_and_operators_of_the_source() {
    check(
        "t.c",
        "int f(int a, int b) { return a > b ? a - 2 * b : -a; }",
        &["a > b => return = a - 2 * b", "a <= b => return = -a"],
    );
    check(
        "t.c",
        "unsigned f(unsigned a, int b) { if (b % 2 == 0) return a / 4; return a % 8; }",
        &["b % 2 == 0 => return = a / 4", "b % 2 != 0 => return = a % 8"],
    );
    check(
        "t.c",
        "struct p { int x; long y[4]; }; long f(struct p *a, int i) { return a[i].y[2] + a->x; }",
        &["1 => return = a[i].y[2] + a->x"],
    );
    check(
        "t.c",
        "struct n { int v; struct n *next; }; int g; void f(struct n *p) { if (p->next) g = p->next->v + 1; }",
        &["p->next != NULL => g = p->next->v + 1", "p->next == NULL => "],
    );
    check(
        "t.c",
        "#include <math.h>\nvoid f(double x, int n, double *y) { *y = -fabs(x) * n + sin(x); }",
        &["1 => *y = -fabs(x) * n + sin(x)"],
    );
    check(
        "t.c",
        "int next(void); int f(void) { int x = next(); x = x - next(); return x; }",
        &["1 => return = x - next()"],
    );
    check(
        "t.c",
        "#include <stdlib.h>\nint *f(int x) { int *p = malloc(4); *p = x; return p; }",
        &["1 => return = <a new block>; return[0] = x"],
    );
}

#[test]
fn fortran_formulas_have_subscripts_and_common() {
    let source = "subroutine s(a, lda, i, j, c)\nreal(8) a(lda, *), t\ncharacter c\ncommon /k/ t\nif (c == 'N') t = a(i, j + 1) / 2\nend\n";
    check("t.f90", source, &["c == 'N' => t = a(i,j + 1) / 2.0d0", "c /= 'N' => "]);
    check(
        "t.f90",
        "function k(a, n)\nreal a(:)\ninteger(8) n\nk = size(a) + int(n)\nend\n",
        &[".true. => k = int(size(a) + n, 4)"],
    );
    check(
        "t.f90",
        "function k(i, j)\nk = max(abs(i), j) - min(j, 7)\nend\n",
        &[".true. => k = max(abs(i), j) - min(j, 7)"],
    );
}

#[test]
fn a_copy_or_a_fill_of_a_whole_object_is_an_output() {
    let cases = [
        ("void f(void) { g = h; }", "1 => g.x = h.x; g.y = h.y"),
        ("void f(void) { memset(&g, 0, sizeof g); }", "1 => g.x = 0; g.y = 0"),
        ("struct p f(struct p s) { s.x = 1; return s; }", "1 => result.x = 1; result.y = s.y"),
        ("int t[2] = {0, 5}; int main(void) { memset(t, 0, sizeof t); }", "1 => return = 0; t[1] = 0"),
    ];
    for (source, expected) in cases {
        check("t.c", &format!("#include <string.h>\nstruct p {{ int x, y; }} g, h;\n{source}"), &[expected]);
    }
}

#[test]
fn redundant_conjuncts_are_dropped_but_not_for_a_later_check() {
    check(
        "t.c",
        "int f(int x) { if (x > 0 && x > 5) return 1; return 0; }",
        &["x > 5 => return = 1", "x > 0 && x <= 5 => return = 0", "x <= 0 => return = 0"],
    );
    check(
        "t.c",
        "int f(int x) { if (x != 0) return 9 / x; return 0; }",
        &["x != 0 => return = 9 / x", "x == 0 => return = 0"],
    );
}

#[test]
fn choices_that_a_path_settles_are_left_out() {
    let source = "#include <stdio.h>\nint f(void) { int c = getchar(); if (c == 'y') return getchar() - c; return 0; }";
    let path = &paths("t.c", source, &[])[0];
    assert_eq!(path["condition"], "length(stdin) != 0 && stdin[0] == 'y'");
    assert_eq!(path["outputs"]["return"], "(length(stdin) <= 1 ? -1 : stdin[1]) - stdin[0]");
}

#[test]
fn a_conflict_has_only_the_branches_that_it_needs() {
    let source = "int f(int a, int b, int c) {\nif (a < b)\nif (c > 0)\nif (b < c)\nif (c < a)\nreturn 1;\nreturn 0; }";
    let found = paths("t.c", source, &["--lines=2,3,4,5,6", "--explain"]);
    let lines: Vec<_> =
        found[0]["conflict"].as_array().unwrap().iter().map(|branch| &branch["line"]).collect();
    assert!(found.len() == 1 && found[0]["feasible"] == "no" && lines == [2, 4, 5], "{found:#?}");
    assert!(found[0]["branches"][3]["decided"].as_str().unwrap().starts_with("impossible ("));
}

#[test]
fn only_loops_that_the_inputs_can_end_are_bounded() {
    let count = |source, bound| paths("t.c", source, &[bound]).len();
    assert_eq!(count("int f(int n) { int s = 0; while (s < n) s++; return s; }", "--loop-bound=3"), 4);
    assert_eq!(
        count(
            "int f(int *a) { int s = 0; for (int i = 0; i < 4; i++) if (a[i]) s++; return s; }",
            "--loop-bound=1"
        ),
        16
    );
    assert_eq!(count("void f(int x) { while (x); }", "--loop-bound=2"), 1);
    assert_eq!(count("int f(int n) { return n > 0 ? f(n - 1) : 0; }", "--loop-bound=2"), 3);
}

/// Clarke and Richardson, figures 6, 7 and 11.
#[test]
fn docking() {
    let found = paths("t.c", DOCKING, &["--lines=5,7,8,10,11,13,14,15,16,17,18", "--backward"]);
    let [path] = &found[..] else { panic!("{found:#?}") };
    assert_eq!(
        path["outputs"],
        serde_json::json!({ "return": "0", "*time": "*time + deltat", "*distance": "*distance - velocity * deltat" })
    );
    assert!(path["feasible"] == "yes" && path["backward"]["equivalent"] == true, "{path:#}");
    assert_eq!(path["backward"]["steps"][0]["condition"], "next <= 0.0");
    assert_eq!(paths("t.c", DOCKING, &["--lines=5,7,8,9"])[0]["feasible"], "yes");
    assert_eq!(paths("t.c", DOCKING, &["--lines=5,7,8,9", "--reals"])[0]["feasible"], "no");
    let exact = paths("t.c", DOCKING, &["--lines=5,7,8,10,11,13,14,15,16,17,18", "--reals"]);
    assert!(
        exact[0]["condition"].as_str().unwrap().starts_with("station > 0.0 && starship > 0.0"),
        "{exact:#?}"
    );
    assert_eq!(exact[0]["outputs"]["*distance"], path["outputs"]["*distance"]);
}

/// Dillon, figure 3: the first value is the largest so far, the second is smaller, and the third is larger and negative.
#[test]
fn maximum_magnitude() {
    let source = "real function largest(n, a)\nreal a(*)\nlargest = 0\nif (n <= 0) return\ndo i = 1, n\n\
        if (a(i) <= largest .and. -a(i) <= largest) cycle\nif (a(i) > largest) then\nlargest = a(i)\nend if\n\
        if (-a(i) > largest) then\nlargest = -a(i)\nend if\nend do\nend\n";
    let found = paths(
        "t.f90",
        source,
        &["--explain", "--loop-bound=3", "--lines=3,4,5,6,7,8,10,5,6,5,6,7,10,11,5,14"],
    );
    let path = found.iter().find(|path| path["feasible"] == "yes").unwrap_or_else(|| panic!("{found:#?}"));
    let branches: Vec<_> = path["branches"]
        .as_array()
        .unwrap()
        .iter()
        .map(|branch| branch["condition"].as_str().unwrap())
        .collect();
    assert_eq!(
        branches,
        [
            "n > 0",
            "n > 0",
            ".not. (a(1) <= 0.0) .or. .not. (-a(1) <= 0.0)",
            "a(1) > 0.0",
            ".not. (a(1) < -a(1))",
            "n >= 2",
            "a(2) <= a(1) .and. -a(2) <= a(1)",
            "n >= 3",
            ".not. (a(3) <= a(1)) .or. .not. (-a(3) <= a(1))",
            ".not. (a(1) < a(3))",
            "a(1) < -a(3)",
            "n <= 3"
        ]
    );
    assert_eq!(path["outputs"]["largest"], "-a(3)");
}

#[test]
fn the_feasible_paths_of_a_triangle_are_those_of_an_exhaustive_run() {
    // gcc numbers the blocks that each run enters.
    let main = "#include <stdio.h>\nint triangle(int, int, int);\n\
        void __sanitizer_cov_trace_pc(void) { printf(\"%p \", __builtin_return_address(0)); }\n\
        int main(void) { for (int n = 0; n < 343; n++) { printf(\"%d %d %d:\", n / 49, n / 7 % 7, n % 7); triangle(n / 49, n / 7 % 7, n % 7); puts(\"\"); } }";
    let folder = Folder::with("main.c", main);
    folder.write("t.c", TRIANGLE);
    assert_eq!(
        folder.run("sh", &["-c", "gcc -fsanitize-coverage=trace-pc -c t.c && gcc main.c t.o"]).status,
        0
    );
    let native = folder.run(folder.path("a.out"), &[]).stdout;
    let routes: Vec<(&str, &str)> = native.lines().map(|line| line.split_once(':').unwrap()).collect();
    let route_of = |path: &Value| {
        let sides: Vec<_> =
            path["inputs"].as_array().unwrap().iter().map(|input| input["value"].as_str().unwrap()).collect();
        routes.iter().find(|route| route.0 == sides.join(" ")).unwrap().1
    };
    let found = paths("t.c", TRIANGLE, &["--assume=(a | b | c) >= 0 & a < 7 & b < 7 & c < 7"]);
    let ours: Vec<&str> = found.iter().filter(|path| path["feasible"] != "no").map(route_of).collect();
    let all: BTreeSet<&str> = routes.iter().map(|route| route.1).collect();
    assert_eq!((ours.len(), ours.into_iter().collect()), (all.len(), all));
}

#[test]
fn bad_requests_are_errors() {
    for (argument, message) in [
        ("--lines=99", "no path has these lines"),
        ("--lines=x", "line number"),
        ("--assume=a > a", "meets the assumptions"),
    ] {
        let output = Folder::with("t.c", TRIANGLE).symeval(&["paths", "t.c", argument]);
        assert!(output.status == 2 && output.stderr.contains(message), "{}", output.stderr);
    }
}
