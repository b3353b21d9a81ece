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

/// Each has two options in `«¦»`. Either is proved equal to a rewording of itself, and never to the other.
fn check_effects(file: &str, around: fn(&str, bool) -> String, pairs: &[&str]) {
    let mut wrong = String::new();
    for pair in pairs {
        let side = |at: usize| {
            String::from_iter(pair.split(['«', '»']).map(|part| part.split('¦').nth(at).unwrap_or(part)))
        };
        for (old, new) in [(0, 0), (0, 1), (1, 0)] {
            let files = ["old", "new"].map(|stem| format!("{stem}.{file}"));
            let folder = Folder::of(&[
                (&files[0], &around(&side(old), false)),
                (&files[1], &around(&side(new), true)),
            ]);
            let [first, second] = files.map(|file| format!("{file}:f"));
            let effort = if old == new { "--effort=10" } else { "--effort=0.2" };
            let report = folder.symeval(&["equiv", &first, &second, "--format=json", effort]).json();
            if (report["verdict"] == "proved") != (old == new) {
                wrong += &format!(
                    "{pair}: options {old} and {new} are {} {}\n",
                    report["verdict"], report["reason"]
                );
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn every_effect_of_c_is_compared() {
    let around = |body: &str, is_reworded| {
        format!(
            "#include <errno.h>\n#include <stdio.h>\n#include <stdlib.h>\n\
            int flag, ask(void);\nvolatile int port;\nvoid put(const char *, int), both(const char *, const char *);\n\
            int f(int x, FILE *in) {{ {body}; return {}; }}",
            if is_reworded { "0 < x" } else { "!(x <= 0)" }
        )
    };
    let pairs = [
        "static int calls = «0¦1»; calls ^= 2; x = calls",
        "static int table[] = {1, «2¦-3»}; x = table[x & 1]",
        "static const char *name = «\"a\"¦\"\"»; if (x) name = 0",
        "char bytes[] = {1, 0, «x¦2»}; put(bytes, 3)",
        "char bytes[] = {«-1¦-2», 0}; put(bytes, 1)",
        "char one = «1¦2», two = 3; put(x ? &one : &two, 1)",
        "char one = 1, two = 1; both(&one, «&one¦&two»)",
        "flag = «1¦2»; ask(); flag = 0",
        "«x = ask(); ask()¦ask(); x = ask()»",
        "errno = «EDOM¦0»",
        "«errno = 0¦»",
        "errno = 0; «ask(); x = errno¦x = errno; ask()»",
        "FILE *out = fopen(\"log\", «\"a\"¦\"w\"»); if (out) fclose(out)",
        "FILE *out = fopen(\"log\", \"w\"); if (!out) return «2¦3»; fclose(out)",
        "«x = fgetc(in); fclose(in)¦fclose(in); x = fgetc(in)»",
        "«getchar()¦»",
        "if (scanf(«\"%d\"¦\"%i\"», &x) != 1) x = 0",
        "if (putchar(x) == EOF) return «2¦3»",
        "if (fflush(stdout)) return «2¦3»",
        "«fflush(stdout)¦»",
        "srand(«1¦2»)",
        "if (x == 2) «exit¦_Exit»(1)",
        "int *block = malloc(4); if (!block) return «2¦3»; free(block)",
        "«flag = port, flag = 0¦flag = 0»",
    ];
    check_effects("c", around, &pairs);
}

#[test]
fn every_effect_of_fortran_is_compared() {
    let around = |body: &str, is_reworded| {
        format!(
            "subroutine f(n, m)\n{body}\nm = merge({})\nend\n",
            if is_reworded { "1, 0, n > 0" } else { "0, 1, n <= 0" }
        )
    };
    let pairs = [
        "integer :: calls = «0¦1»\ncalls = ieor(calls, 2)\nn = calls",
        "write («6¦0», *) n",
        "write (*, 1)\n1 format(«'yes'¦'no'»)",
        "write (*, «'(i4)'¦*») n",
        "print *, n«, ¦; print *, »n",
        "print *, «1¦1_8»",
        "write (*, '(i4)', advance=«'no'¦'yes'») n",
        "write (*, *, iostat=k) n\nif (k /= 0) n = «1¦2»",
        "read *, k«, ¦; read *, »n",
        "«call flush(6)¦»",
        "if (n == 2) stop «'one'¦'two'»",
    ];
    check_effects("f90", around, &pairs);
}

#[test]
fn an_argument_that_only_one_side_can_change() {
    let fortran = |body| format!("subroutine f(n, m)\nm = n\n{body}\nend\n");
    let folder = Folder::of(&[
        ("copy.c", "void f(int n, int *m) { *m = n; n = 0; }"),
        ("keeps.f90", &fortran("n = m")),
        ("changes.f90", &fortran("n = 0")),
    ]);
    for (file, status) in [("keeps.f90:f", 0), ("changes.f90:f", 3)] {
        folder.symeval(&["equiv", file, "copy.c:f", "--effort=1"]).expect(status, &[]);
        folder.symeval(&["equiv", "copy.c:f", file, "--effort=1"]).expect(status, &[]);
    }
    let text = |attribute| format!("subroutine f(s)\ncharacter(2){attribute} :: s\ns = 'ab'\nend\n");
    let folder = Folder::of(&[("shared.f90", &text("")), ("copy.f90", &text(", value"))]);
    folder.symeval(&["equiv", "shared.f90:f", "copy.f90:f", "--effort=0.3"]).expect(3, &["`s`"]);
}

#[test]
fn an_effect_that_is_not_followed_is_named() {
    let cases = [
        ("volatile int port; void f(int x) { port = x; port = 0; }", "port = x;", "", "`volatile`"),
        (
            "struct s { int *p; }; void g(const struct s *);\nvoid f(int x) { struct s s = {&x}; x = 1; g(&s); }",
            "x = 1",
            "x = 2",
            "pointers",
        ),
        ("#include <stdlib.h>\nvoid g(void);\nvoid f(int x) { atexit(g); }", "atexit(g);", "", ""),
        (
            "int g(void) { static int n; return n ^= 1; }\nint f(int x) { static int n; n = 0; return g(); }",
            "n = 0;",
            "n = 0; n = 0;",
            "several",
        ),
        ("void g(int); void f(int x) { if (x) for (;;) g(1); }", "g(1)", "g(2)", "leaves this loop"),
        ("#include <unistd.h>\nvoid f(int x) { sleep(1); }", "sleep(", "usleep(", "library"),
        (
            "#include <errno.h>\n#include <math.h>\nvoid f(double x) { errno = 0; sqrt(x); }",
            "sqrt(x);",
            "",
            "`errno`",
        ),
        ("int f(int x) { int *p = 0; return *p + 1; }", "+ 1", "+ 2", "fault"),
        ("int f(int *p, int *q) { return p == q ? 1 : 0; }", "? 1", "? 2", "equal pointers"),
    ];
    for (old, from, to, words) in cases {
        let folder = Folder::of(&[("old.c", old), ("new.c", &old.replace(from, to))]);
        folder.symeval(&["equiv", "old.c:f", "new.c:f", "--effort=0.3"]).expect(3, &[words]);
    }
    let writes = cases[0].0;
    equiv(writes, &writes.replace('x', "y"), &[]).expect(0, &["proved"]);
}

#[test]
fn both_routines_meet_the_same_world() {
    let routine =
        |body| format!("#include <errno.h>\n#include <stdio.h>\nint ask(void);\nint f(void) {{ {body}; }}");
    let pairs = [
        ("int unused = putchar('a'); return putchar('b')", "putchar('a'); return putchar('b')", false),
        ("int unused = putchar('a'); return ask()", "putchar('a'); return ask()", false),
        ("ask(); int unused = errno; return ask()", "ask(); return ask()", false),
        ("int unused = putchar('a'); return ask()", "putchar('a'); return !ask()", true),
        ("return putchar('a') == EOF", "putchar('a'); return 0", true),
    ];
    for (old, new, differs) in pairs {
        let folder = Folder::of(&[("old.c", &routine(old)), ("new.c", &routine(new))]);
        let report = folder.symeval(&["equiv", "old.c:f", "new.c:f", "--format=json", "--effort=1"]).json();
        assert_eq!(report["verdict"] == "failed", differs, "{old}: {report}");
    }
}
