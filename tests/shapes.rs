//! Random state machines, and programs that change linked structures, against gcc's build run on every sequence
//! of choices up to a length: the `shapes` policy must never prove what some run breaks.

mod support;

use std::collections::BTreeSet;

use fastrand::Rng;
use support::Folder;

/// `D` checks a pointer before it is followed, in the native build.
const PRELUDE: &str = "typedef struct n { struct n *next, *prev, *side; int key; } n; \
    void *malloc(__SIZE_TYPE__); void free(void *); void reach_error(void); int nondet_int(void); \
    static n *make(int key) { n *p = NEW(); p->next = p->prev = p->side = 0; p->key = key; return p; }";

const GROWTHS: &[&str] = &[
    "t = make(1); D(x)->next = t; x = t;",
    "t = make(1); t->prev = x; D(x)->next = t; x = t;",
    "t = make(k); t->prev = x; D(x)->next = t; x = t; k += k < 3;",
    "t = make(1); t->next = h; D(h)->prev = t; h = t;",
    "t = make(2); t->next = h; t->side = t; h = t;",
    "t = make(1); t->side = h; D(x)->next = t; x = t;",
    "t = make(1); t->side = make(2); t->prev = x; D(x)->next = t; x = t;",
    "t = make(1); t->prev = x; t->next = h; D(x)->next = t; D(h)->prev = t; x = t;",
    "t = make(nondet_int() ? 1 : 2); t->next = D(h)->next; D(h)->next = t;",
    "t = make(1); t->prev = x; if (nondet_int()) D(x)->next = t; else D(x)->side = t; x = t;",
];
const CHANGES: &[&str] = &[
    "",
    "x = h;",
    "y = x;",
    "while (x && D(x)->prev && nondet_int()) x = x->prev;",
    "for (y = h; y && D(y)->next && nondet_int();) y = y->next;",
    "for (y = h; y && D(y)->next && nondet_int();) y = y->next; if (y) D(y)->key = 3;",
    "for (y = x; y && D(y)->prev && nondet_int();) y = y->prev; if (y) D(y)->next = 0;",
    "for (y = h; y && D(y)->next && nondet_int();) y = y->next; if (y) D(y)->side = x;",
    "if (y && D(y)->next) { t = y->next; y->next = D(t)->next; FREE(t); }",
    "if (x && D(x)->prev) { t = x->prev; x->prev = D(t)->prev; if (x->prev) D(x->prev)->next = x; FREE(t); }",
    "for (y = 0; h && nondet_int(); y = h, h = t) { t = D(h)->next; h->next = y; h->prev = t; } if (y) h = y;",
    "if (h && D(h)->next) *D(h) = *D(h->next);",
    "if (x && D(x)->prev) h = x->prev;",
    "x = 0;",
];
/// Each is about `t`, a block that a walk has come to after `k` steps.
const CLAIMS: &[&str] = &[
    "t->key != 3",
    "t->key <= 1",
    "k < 3",
    "t != x || !t->next",
    "t == x || t->next",
    "t == h || t->prev",
    "!t->next || D(t->next)->prev == t",
    "!t->prev || D(t->prev)->next == t",
    "!t->side || t->side == h",
    "t->side != t",
    "t != y || k < 2",
    "t->next != h",
    "!t->next || D(t->next)->key >= t->key",
    "!t->side || D(t->side)->key == 2",
];
const WALKS: &[(&str, &str)] = &[("h", "next"), ("h", "next"), ("x", "prev")];

/// Runs `f` on each sequence of 11 choices, and prints the kind and line of each fault once.
const NATIVE: &str = r#"
static n pool[64]; static char freed[64], seen[3][64]; static int used; static unsigned choices; static void *end[5];
static void fault(int kind, int line) { if (!seen[kind][line]++) __builtin_printf("%d %d\n", kind, line); seen[kind][line] = 1; }
static n *new(void) { freed[used] = 0; return &pool[used++]; }
static n *follow(n *p, int line) { if (!p || freed[p - pool]) { fault(1, line); __builtin_longjmp(end, 1); } return p; }
static void release(n *p) { freed[p - pool] = 1; }
static void broken(int line) { fault(0, line); __builtin_longjmp(end, 1); }
int nondet_int(void) { int choice = choices & 1; choices >>= 1; return choice; }
static void run(int which) {
    if (__builtin_setjmp(end)) return;
    f(which);
    for (int i = 0; i < used; i++) if (!freed[i]) fault(2, 0);
}
int main(void) { for (unsigned c = 0; c < 15 << 11; c++) { used = 0; choices = c % 2048; run(c >> 11); } }
"#;

#[test]
fn no_fault_of_a_linked_structure_is_proved_away() {
    compare(linked_program);
}

#[test]
fn no_fault_of_a_state_machine_is_proved_away() {
    compare(state_machine);
}

fn compare(program: fn(&mut Rng) -> String) {
    let seeds = std::env::var("SYMEVAL_SEEDS").map_or(16, |count| count.parse().unwrap());
    let counts = (0..seeds).map(|seed| check(seed, &program(&mut Rng::with_seed(seed))));
    let (proved, broken) = counts.fold((0, 0), |sums, counts| (sums.0 + counts.0, sums.1 + counts.1));
    assert!(proved > 0 && broken > 0, "{proved} proved, {broken} broken");
}

fn state_machine(random: &mut Rng) -> String {
    const MOVES: &[&str] = &[
        "x += 7;",
        "y = x + 3;",
        "x = y - 3; x++; y++;",
        "x = -x;",
        "g = (g + x) % 50;",
        "g -= 9;",
        "u -= 5;",
        "u = u * 3 + 1;",
        "x = x / 2 - 20;",
        "y = nondet_int() ? 40 : -40;",
        "c += 60;",
        "g = c;",
        "for (int i = 0; i < 140; i++) x++;",
    ];
    const GUARDS: &[&str] = &["1", "1", "x < 30", "g > -20", "x == y", "u > 100", "c < 0", "y != 3"];
    const CLAIMS: &[&str] = &[
        "y == x + 3",
        "x < 37",
        "x > -41",
        "x >= 0",
        "g < 50",
        "g > -29",
        "g != -18",
        "u < 1000",
        "u != 4294967286",
        "c != -76",
        "c >= 0",
        "y <= 40",
        "x != 420",
        "x < 30 || g < 1",
    ];
    let mut pick = |choices: &[&'static str]| *random.choice(choices).unwrap();
    let [first, second, always] = [(); 3].map(|()| format!("if ({}) {{ {} }}", pick(GUARDS), pick(MOVES)));
    format!(
        "{PRELUDE} static int g; void f(int which) {{ int x = 0, y = 3; unsigned u = 0; signed char c = 0; g = 0;\n\
        while (nondet_int()) {{ if (nondet_int()) {{ {first} }} else {{ {second} }} {always} }}\n{}}}",
        claims(CLAIMS)
    )
}

/// One on each line, of which a run meets at most one.
fn claims(claims: &[&str]) -> String {
    claims.iter().zip(0..).map(|(claim, index)| format!("if (which == {index}) CLAIM({claim});\n")).collect()
}

fn linked_program(random: &mut Rng) -> String {
    let mut pick = |choices: &[&'static str]| *random.choice(choices).unwrap();
    let lines = [
        format!("{PRELUDE} void f(int which) {{ n *h = make(1), *x = h, *y = 0, *t; int k = 0;"),
        format!("while (nondet_int()) {{ {} }}", pick(GROWTHS)),
        pick(CHANGES).into(),
        format!("while (nondet_int()) {{ {} }}", pick(&[GROWTHS, &["break;"; 20]].concat())),
        pick(CHANGES).into(),
    ];
    let (start, link) = random.choice(WALKS).unwrap();
    format!(
        "{}\nfor (t = {start}, k = 0; t && nondet_int(); k += k < 3) t = D(t)->{link};\n\
        if (t) {{ k += D(t)->key & 0;\n{}}}\n\
        while (h) {{ t = D(h)->next; FREE(h); h = t; }} }}",
        lines.join("\n"),
        claims(CLAIMS)
    )
}

/// Counts the claims that were proved, and those that are false.
fn check(seed: u64, source: &str) -> (usize, usize) {
    let folder = Folder::with("test.c", source);
    let declarations = "static struct n *new(void), *follow(struct n *, int); \
        static void release(struct n *), broken(int);";
    folder.write("native.c", format!("{declarations}{source}{NATIVE}"));
    let native = [
        "-DNEW=new",
        "-DFREE=release",
        "-DD(p)=follow(p, __LINE__)",
        "-DCLAIM(c)=(c) ? (void)0 : broken(__LINE__)",
    ];
    let built = folder.run("cc", &[&["-w", "native.c", "-o", "native"][..], &native].concat());
    assert_eq!(built.status, 0, "{}", built.stderr);
    let run = folder.run(folder.path("native"), &[]);
    assert_eq!(run.status, 0, "{source}");

    let macros = [
        "-DNEW()=malloc(sizeof(n))",
        "-DFREE=free",
        "-DD(p)=(p)",
        "-DCLAIM(c)=(c) ? (void)0 : reach_error()",
    ];
    let flags = ["--function=f", "--policy=shapes", "--effort=0.5", "--format=json"];
    let report = folder.symeval(&[&["check", "test.c"][..], &macros, &flags].concat()).json();
    let (proved, open): (Vec<_>, Vec<_>) =
        report["checks"].as_array().unwrap().iter().partition(|check| check["verdict"] == "proved");
    let name = |check: &&serde_json::Value| match check["kind"].as_str().unwrap() {
        "assertion" => format!("0 {}", check["line"]),
        "null" | "use-after-free" => format!("1 {}", check["line"]),
        "leak" => "2 0".into(),
        other => other.into(),
    };
    let open: BTreeSet<String> = open.iter().map(name).collect();
    for fault in run.stdout.lines() {
        assert!(open.contains(fault), "seed {seed}: the fault `{fault}` was proved away\n{source}");
    }
    let claims = proved.iter().filter(|check| check["kind"] == "assertion").count();
    (claims, run.stdout.lines().filter(|fault| fault.starts_with('0')).count())
}

/// A shape forgets pointers that calls return. It must not miss what is written through one.
#[test]
fn a_write_through_a_forgotten_pointer_is_not_missed() {
    let source = "void reach_error(void), fill(int *); int nondet_int(void), *find(void); \
        void f(void) { int *p = find(); *p = 1; while (nondet_int()) {} fill(p); if (*p != 1) reach_error(); }";
    let folder = Folder::with("test.c", source);
    let status = |policy| folder.symeval(&["check", "test.c", "--only=assertion", policy]).status;
    assert_eq!((status("--policy=shapes"), status("--policy=forking")), (3, 1));
}

#[test]
fn a_variadic_entry_has_shapes_too() {
    let source = "void *malloc(__SIZE_TYPE__); void **f(unsigned n, ...) { void **list = 0; \
        while (n--) { void **fresh = malloc(8); *fresh = list; list = fresh; } return list; }";
    Folder::with("test.c", source).symeval(&["check", "test.c", "--policy=shapes"]).expect(0, &[]);
}

/// The last block of a list is only ever seen after it has been folded and unfolded.
#[test]
fn a_leak_inside_a_region_is_not_missed() {
    let source = "void *malloc(__SIZE_TYPE__), free(void *); int nondet_int(void); \
        void f(void) { void **first = malloc(8), **last = first; *last = 0; \
        while (nondet_int()) { last = *last = malloc(8); *last = 0; } \
        while (first REST) { last = *first; free(first); first = last; } }";
    let folder = Folder::with("test.c", source);
    let status = |rest| folder.symeval(&["check", "test.c", "--policy=shapes", rest]).status;
    assert_eq!((status("-DREST="), status("-DREST=&& *first")), (0, 3));
}
