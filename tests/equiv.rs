//! Ports that are right must be proved so, and each slip must be shown on an input that gcc's build confirms.

mod support;

use support::{Folder, Output};

const PORTS: &str = "
#include <math.h>
void add_scaled(int n, double scale, const double *x, double *y) {
    for (int i = 0; i < n; i++) y[i] += scale * x[SLIP && i == 5 ? 4 : i];
}
int largest(int n, const double *x) {
    int best = 0;
    for (int i = 1; i < n; i++)
        if (SLIP ? fabs(x[i]) >= fabs(x[best]) : fabs(x[i]) > fabs(x[best])) best = i;
    return n < 1 ? 0 : best + 1;
}
void by_columns(int m, int n, const double *a, int lda, const double *x, double *y) {
    if (lda < m || lda < 1) return;
    for (int i = 0; i < m; i++) {
        double sum = 0;
        for (int j = 0; j < n; j++) sum += a[i + j * (SLIP ? m : lda)] * x[j];
        y[i] += sum;
    }
}";

#[test]
fn ports_from_fortran() {
    let folder = Folder::of(&[
        ("old.f90", &std::fs::read_to_string("tests/spec/vectors.f90").unwrap()),
        ("new.c", PORTS),
    ]);
    for name in ["add_scaled", "largest", "by_columns"] {
        let [old, new] = ["old.f90", "new.c"].map(|file| format!("{file}:{name}"));
        let equiv = |slip| folder.symeval(&["equiv", &old, &new, "--reals", "--effort=200", slip]);
        equiv("-DSLIP=0").expect(0, &["proved"]);
        equiv("-DSLIP=1").expect(1, &["failed", "input      "]);
    }
}

fn equiv(old: &str, new: &str, flags: &[&str]) -> Output {
    let folder = Folder::of(&[("old.c", old), ("new.c", new)]);
    folder.symeval(&[&["equiv", "old.c:f", "new.c:f", "--format=json", "--effort=30"], flags].concat())
}

/// Each is a body for `f(x, y)`, one that is the same, and one that is not.
const BODIES: &[[&str; 3]] = &[
    ["return x > y ? x : y;", "if (y >= x) return y; return x;", "return x > y || x == 123456 ? x : y;"],
    [
        "int s = 0; for (int i = 0; i < x; i++) s += y; return s;",
        "return x > 0 ? x * y : 0;",
        "return x * y;",
    ],
    [
        "unsigned h = y; for (int i = 0; i < x; i++) h = h * h ^ i; return h % 9;",
        "unsigned h = y; for (int left = x; left > 0; left--) h = (x - left) ^ h * h; return h % 9;",
        "unsigned h = y; for (int i = 0; i < x; i++) h = h * h ^ (i == 6 ? 7 : i); return h % 9;",
    ],
    [
        "int s = 0; for (int i = 0; i < x; i++) s += 2; return s;",
        "int s = 0; while (x-- > 0) s++, s++; return s;",
        "int s = 0; for (int i = 0; i < x; i++) s += i == 4000 ? 3 : 2; return s;",
    ],
];

#[test]
fn differences_are_real() {
    let routine = |name, body| format!("int {name}(int x, int y) {{ {body} }}\n");
    for &[old, same, other] in BODIES {
        assert_eq!(equiv(&routine("f", old), &routine("f", same), &[]).json()["verdict"], "proved", "{same}");
        let report = equiv(&routine("f", old), &routine("f", other), &[]).json();
        assert_eq!(report["verdict"], "failed", "{other}");
        let [x, y] = [0, 1].map(|at| report["inputs"][at]["value"].as_str().unwrap());
        let main = format!("int main(void) {{ return old({x}, {y}) != new({x}, {y}); }}");
        let folder = Folder::with("both.c", routine("old", old) + &routine("new", other) + &main);
        folder.run("cc", &["both.c", "-o", "both"]).expect(0, &[]);
        assert_eq!(folder.run(folder.path("both"), &[]).status, 1, "{report}");
    }
}

#[test]
fn rounding_counts_unless_floats_are_reals() {
    let [old, new] = ["(a + b) + c", "a + (b + c)"]
        .map(|sum| format!("double f(double a, double b, double c) {{ return {sum}; }}"));
    assert_eq!([equiv(&old, &new, &[]).status, equiv(&old, &new, &["--reals"]).status], [1, 0]);
}

#[test]
fn effects_faults_and_assumptions_count() {
    let old = "int g; void f(int *p, int n) { g = n; if (n) *p = 10 / n; }";
    equiv(old, "int g; void f(int *p, int n) { if (n) *p = 10 / n; }", &[]).expect(1, &["\"g\""]);
    let bold = "int g; void f(int *p, int n) { *p = 10 / n; g = n; }";
    equiv(old, bold, &[]).expect(1, &["division-by-zero"]);
    equiv(old, bold, &["--assume", "n > 0"]).expect(0, &["n > 0"]);
    equiv(old, bold, &["--assume", "n > 0 && n < 0"]).expect(2, &["meets the assumptions"]);
}

#[test]
fn a_loop_in_place_of_a_recursion() {
    let old = "long f(const int *a, int n) { return n > 0 ? f(a, n - 1) + a[n - 1] : 0; }";
    let new = "long f(const int *a, int n) { long s = 0; for (int i = 0; i < n; i++) s += a[i]; return s; }";
    equiv(old, new, &[]).expect(0, &[]);
    equiv(old, &new.replace("i = 0", "i = 1"), &[]).expect(1, &[]);
}

#[test]
fn what_cannot_be_compared_is_said() {
    let recursive = "int f(int n) { return n > 1 ? f(n - 1) + f(n - 2) : n; }";
    let flags = ["--effort=1"];
    let folder = Folder::with("one.c", recursive);
    folder.write("two.c", recursive.replace("f(n - 1) + f(n - 2)", "f(n - 2) + f(n - 1)"));
    folder.symeval(&["equiv", "one.c:f", "two.c:f", flags[0]]).expect(3, &["unknown", "one.c:1"]);
    folder.symeval(&["equiv", "one.c:f"]).expect(2, &["name two routines"]);
    folder.symeval(&["equiv", "one.c:f", "one.c:g"]).expect(2, &["`g`"]);
    equiv(recursive, "int f(int n, int m) { return n; }", &[]).expect(2, &["new.c:1", "has 2"]);
    equiv(recursive, "int f(double n) { return n; }", &[]).expect(2, &["`n` is double"]);
}

/// `spec` cannot summarise this. Each change that is not a renaming alters what it computes, but only rarely.
#[test]
fn renamed_code_is_proved_whatever_it_does() {
    let old = "struct tree { int key; struct tree *left, *right; };\n\
        static const int rare[] = {123456, 654321};\nint seen, other;\nint note(int), warn(int);\n\
        static int weigh(int key) { if (key * 7u == rare[1]) { seen = 1; note(0); } return key & 3; }\n\
        int f(struct tree *node) { return node ? weigh(node->key) ^ f(node->left) ^ f(node->right) : 0; }";
    let renamed = old.replace("node", "\n t").replace("weigh", "score").replace("rare", "table");
    equiv(old, &renamed, &[]).expect(0, &["proved"]);
    equiv(old, &renamed, &["--assume=seen > 1 && seen < 1"]).expect(2, &["meets the assumptions"]);
    let folder = Folder::with("old.c", old);
    let changes = [("654321", "654322"), ("seen = 1", "other = 1"), ("note(0)", "warn(0)"), ("7u", "9u")];
    for (right, wrong) in changes {
        folder.write("new.c", old.replace(right, wrong));
        let status = folder.symeval(&["equiv", "old.c:f", "new.c:f", "--effort=0.5"]).status;
        assert!(matches!(status, 1 | 3), "{wrong}: {status}");
    }
    let assembly = |text| format!("int f(int x) {{ __asm__(\"{text} %0\" : \"+r\"(x)); return x; }}");
    equiv(&assembly("inc"), &assembly("dec"), &[]).expect(3, &["assembly"]);
}

#[test]
fn inputs_that_are_trees_or_have_no_end_stay_small() {
    let old = "struct tree { struct tree *left, *right; };\n\
        int f(struct tree *t) { return t ? 1 + f(t->left) + f(t->right) : 0; }";
    equiv(old, &old.replace("f(t->right)", "!!t->right"), &[]).expect(1, &[".right = &"]);
    let endless = "struct ring { struct ring *next; };\nvoid f(struct ring *r) { for (;;) r = r->next; }";
    let folder = Folder::of(&[("old.c", endless), ("new.c", &endless.replace("r->next", "r->next->next"))]);
    let output = folder.symeval(&["equiv", "old.c:f", "new.c:f", "--effort=1"]);
    assert!(matches!(output.status, 0 | 3), "{}", output.stderr);
}
