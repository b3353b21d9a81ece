//! Random loops against gcc's build run on every input: induction must never prove what some run breaks.
//!
//! Many of the loops change their behaviour late, long after the iterations that guesses are drawn from.

mod support;

use fastrand::Rng;
use support::Folder;

const UPDATES: &[&str] = &[
    "x += 2;",
    "y += 1;",
    "x += y;",
    "y = x;",
    "x -= 2;",
    "a[i] = x;",
    "a[i] = 5;",
    "a[i] = a[i] + 1;",
    "a[0] = i;",
    "*p = i;",
    "p = &s.other;",
    "s.field++;",
    "s.cells[i % 4] = y;",
    "g += 2;",
    "x = twice(y % 8);",
    "bump();",
    "for (u j = 0; j < i; j++) y++;",
    "if (x > y) continue;",
    "if (y == 90) break;",
];
const GUARDS: &[&str] = &["", "", "", "if (i == 150)", "if (i > 170)", "if (c & 1)", "if (i % 2)"];
const CLAIMS: &[&str] = &[
    "x % 2 == 0",
    "y <= i",
    "x == 2 * i",
    "y == i",
    "i == n",
    "a[c] <= 5",
    "c >= i || a[c] == 5",
    "c < i || a[c] == 0",
    "g % 2 == 0",
    "s.field == 0",
    "s.other == 0",
    "s.cells[1] == 0",
    "z == 0",
    "x == 2 * y",
    "g == 0",
    "twice(c) == 2 * c",
];

#[test]
fn no_broken_claim_is_proved() {
    let seeds = std::env::var("SYMEVAL_SEEDS").map_or(16, |count| count.parse().unwrap());
    let (proved, broken): (Vec<usize>, Vec<usize>) = (0..seeds).map(check).unzip();
    assert!(proved.iter().sum::<usize>() > seeds as usize && broken.iter().sum::<usize>() > seeds as usize);
}

/// Counts the claims that were proved, and those that are false.
fn check(seed: u64) -> (usize, usize) {
    let mut random = Rng::with_seed(seed);
    let body: String = (0..3)
        .map(|_| format!("{} {{ {} }}", random.choice(GUARDS).unwrap(), random.choice(UPDATES).unwrap()))
        .collect();
    let claims: String = CLAIMS
        .iter()
        .zip(0..)
        .map(|(claim, index)| format!("if (which == {index}) CLAIM({claim});\n"))
        .collect();
    let source = format!(
        "typedef unsigned u; static u g; void reach_error(void); \
        static void bump(void) {{ g++; }} static u twice(u k) {{ return k ? twice(k - 1) + 2 + (k == 180) * {late} : 0; }} \
        void f(u n, u c, u which) {{ if (n > 200 || c >= 200) return; \
        u x = 0, y = 0, z = 0, i, a[200] = {{0}}, *p = &z; struct {{ u field, cells[4], other; }} s = {{0}}; g = 0; \
        for (i = 0; i < n; i++) {{ {body} }}\n{claims}}}",
        late = seed % 2
    );
    let main = "int main(void) { for (u n = 0; n <= 200; n += n < 4 ? 1 : 7) for (u c = 0; c < 200; c++) for (u w = 0; w < 16; w++) f(n, c, w); }";
    let folder = Folder::with("test.c", &source);
    folder.write("native.c", format!("{source}{main}"));
    let report =
        "-DCLAIM(c)={ static int seen; if (!(c) && !seen++) __builtin_printf(\"%d\\n\", __LINE__); }";
    assert_eq!(folder.run("cc", &["-w", "-O1", report, "native.c", "-o", "native"]).status, 0, "{source}");
    let broken: Vec<u64> =
        folder.run(folder.path("native"), &[]).stdout.lines().map(|line| line.parse().unwrap()).collect();

    let claim = "-DCLAIM(c)=(c) ? (void)0 : reach_error()";
    let flags = ["--only=assertion", "--policy=summaries,induction", "--effort=1", "--format=json"];
    let report = folder.symeval(&[&["check", "test.c", claim][..], &flags].concat()).json();
    let proved = report["checks"].as_array().unwrap().iter().filter(|check| check["verdict"] == "proved");
    let proved: Vec<u64> = proved.map(|check| check["line"].as_u64().unwrap()).collect();
    assert!(
        !proved.iter().any(|line| broken.contains(line)),
        "seed {seed}: proved {proved:?}, broken {broken:?}\n{source}"
    );
    (proved.len(), broken.len())
}

/// One object stands for the nodes of a list in a summary. Each of these faults needs two names for one node.
#[test]
fn faults_through_aliases_of_a_list_are_not_proved_away() {
    let folder = Folder::with("test.c", LINKED);
    for routine in ["written", "compared", "freed", "runs_off"] {
        let arguments =
            ["check", "test.c", "-f", routine, "--only=assertion,null,use-after-free", "--effort=2"];
        assert_eq!(folder.symeval(&[&arguments[..], &["--policy=forking"]].concat()).status, 1, "{routine}");
        let status = folder.symeval(&[&arguments[..], &["--policy=induction"]].concat()).status;
        assert!(status == 1 || status == 3, "{routine}");
    }
}

const LINKED: &str = "
#include <assert.h>
#include <stdlib.h>

struct node { int key; struct node *next; };

void written(struct node *list)
{
    struct node *p = list;
    if (!list->next || list->next->key != 1) return;
    while (p->next)
        p = p->next;
    p->key = 2;
    assert(list->next->key == 1);
}

void compared(struct node *list)
{
    struct node *p = list;
    while (p->next)
        p = p->next;
    assert(p == list || p != list->next);
}

int freed(struct node *list)
{
    struct node *p = list;
    if (!list->next) return 0;
    while (p->next)
        p = p->next;
    free(p);
    return list->next->key;
}

int runs_off(struct node *list, int n)
{
    int seen = 0;
    for (int i = 0; i < n; i++) {
        seen |= list->next != NULL;
        list = list->next;
    }
    return seen;
}
";

/// Inputs that serve as sizes are assumed to be small. A loop's counter is no input, and may wrap.
#[test]
fn a_counter_that_wraps_is_not_assumed_away() {
    let source = "void f(char *a, unsigned long n) { if (n < 100000000 || n > 200000000) return; \
                  for (unsigned long i = n; i LAST; i--) a[i] = 0; }";
    let folder = Folder::with("test.c", source);
    let status = |last, limit| folder.symeval(&["check", "test.c", last, "--policy=induction", limit]).status;
    assert_ne!(status("-DLAST=>= 0", "--effort=2"), 0);
    assert_eq!(status("-DLAST=> 0", "--effort=120"), 0);
}

/// No fact that is guessed says that three values differ, but three iterations of the check do.
#[test]
fn k_induction_proves_what_earlier_checks_imply() {
    let source = "void reach_error(void); unsigned nondet_uint(void);
        void f(unsigned a, unsigned b, unsigned c) { if (a * a == b || b * b == c || LAST) return;
        while (nondet_uint()) { if (a * a == b) reach_error(); unsigned t = a; a = b; b = c; c = t; } }";
    let folder = Folder::with("test.c", source);
    let status = |last, limit| folder.symeval(&["check", "test.c", last, "--policy=induction", limit]).status;
    assert_eq!(status("-DLAST=c * c == a", "--effort=120"), 0);
    assert_ne!(status("-DLAST=0", "--effort=3"), 0);
}

#[test]
fn summaries_prove_strided_subscripts() {
    let source = "subroutine f(n, x, step)\ninteger n, step, i, at\nreal x(*)\nif (n < 1 .or. step == 0) return\n\
        at = 1\nif (step < 0) at = 1 - (n - 1) * step\ndo i = 1, n\nx(at) = 0\nat = at + step\nend do\nend\n";
    let folder = Folder::with("test.f90", source);
    let status = |extent| {
        folder
            .symeval(&[
                "check",
                "test.f90",
                "--only=bounds",
                "--policy=summaries",
                "--effort=120",
                "--array",
                extent,
            ])
            .status
    };
    assert_eq!([status("x:1+(n-1)*abs(step)"), status("x:(n-1)*abs(step)")], [0, 3]);
}

/// Summaries take a size as it was computed, which is wrong if that wraps.
#[test]
fn summaries_do_not_prove_a_size_that_wraps() {
    let source = "void *malloc(unsigned); void f(unsigned n) { if (n > MOST) return; int *a = malloc(n * 4); \
        for (unsigned i = 0; i < n; i++) a[i] = 0; }";
    let folder = Folder::with("test.c", source);
    let flags =
        ["check", "test.c", "--only=bounds", "--policy=summaries", "--data-model=ilp32", "--effort=120"];
    let status = |most| folder.symeval(&[&flags[..], &[most]].concat()).status;
    assert_eq!([status("-DMOST=100000"), status("-DMOST=2000000000")], [0, 3]);
}

#[test]
fn the_invariant_behind_a_proof_is_shown() {
    let source = "void reach_error(void);\nvoid f(unsigned n) {\nunsigned x = 0, y = 0, z = 0;\n\
        while (x < n) { x++; y += 2; z += 3; }\nif (y != 2 * x) reach_error(); }";
    let output = Folder::with("test.c", source).symeval(&[
        "check",
        "test.c",
        "--invariants",
        "--effort=120",
        "--format=json",
    ]);
    let shown = output.json()["invariants"].as_array().unwrap().clone();
    let formula = shown[0]["formula"].as_str().unwrap();
    assert!(
        shown.len() == 1 && shown[0]["line"] == 4 && formula.contains('y') && !formula.contains('z'),
        "{shown:?}"
    );
}

#[test]
fn a_proof_by_summaries_lists_what_it_assumes() {
    let source = "void *malloc(unsigned long); int level(void); void reach_error(void);\n\
        void f(int n) { long sum = 0; for (int i = 0; i < n; i++) sum += 2;\n\
        malloc(4); if (sum == 1 + 2L * level()) reach_error(); }";
    let flags = ["check", "test.c", "--only=assertion", "--policy=summaries", "--effort=120"];
    let output = Folder::with("test.c", source).symeval(&flags);
    assert_eq!(output.status, 0);
    for assumption in ["allocation succeeds", "`level` has no body: it returns anything"] {
        assert!(output.stdout.contains(assumption), "{}", output.stdout);
    }
}
