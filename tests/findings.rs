//! Ranks, preconditions, suppression and baselines.

mod support;

use support::{Folder, Output};

const DIVIDE: &str = "unsigned divide(unsigned n) {\n    return 100 / n;\n}\n";

fn check(folder: &Folder, arguments: &[&str]) -> Output {
    folder.symeval(&[&["check", ".", "--effort=120"], arguments].concat())
}

#[test]
fn a_fault_is_ranked_by_what_its_callers_can_pass() {
    let source = "
        static unsigned helper(unsigned n) { return 1 / n; }
        unsigned by_caller(unsigned n) { return helper(n - 7); }
        unsigned by_itself(unsigned n) { return 1 / n; }
        unsigned guarded(unsigned n) { return 1 / n; }
        unsigned guard(unsigned n) { return n ? guarded(n) : 0; }
        unsigned undecided(unsigned n) { return 1 / n; }
        unsigned hardware(void) { return undecided(*(unsigned *)0x4000000); }
        int sum(int a, int b) { return a + b; }
        struct ring { unsigned size; };
        unsigned wrap(struct ring *ring, unsigned at) { return at % ring->size; }
        unsigned scale = 4, mode = 1;
        unsigned scaled(void) { return 8 / scale; }
        unsigned in_any_mode(unsigned n) { return mode + 1 / n * (mode & 0); }
        unsigned sensor(void);
        unsigned sensed(void) { return 1 / sensor(); }";
    let folder = Folder::with("a.c", source);
    let expected = [
        "helper reached",
        "by_itself exposed",
        "guarded unreached",
        "undecided possible",
        "sum extreme",
        "wrap state",
        "scaled state",
        "in_any_mode exposed",
        "sensed state",
    ];
    assert_eq!(check(&folder, &["--format=json"]).faults(&["function", "rank"]), expected);
    let text = check(&folder, &[]).stdout;
    let headings: Vec<_> =
        text.lines().filter_map(|line| line.strip_prefix("== ")?.split(' ').next()).collect();
    assert_eq!(headings, ["reached", "exposed", "possible", "extreme", "state", "unreached", "unknown"]);
    assert_eq!(check(&folder, &["-f", "sum", "--fail-on", "possible"]).status, 0);
    assert_eq!(check(&folder, &["-f", "sum", "--fail-on", "extreme"]).status, 1);
}

#[test]
fn a_fault_that_needs_a_header_is_state_but_a_slip_is_not() {
    let source = "
        long size_of(void *block) { return 64 / ((long *)block)[-1]; }
        int last(const char *s, unsigned char n) { return s[n - 1]; }
        int ending(const char *s) { return s[*s ? 0 : -1]; }";
    let found =
        check(&Folder::with("a.c", source), &["--format=json", "--no-suggest"]).faults(&["function", "rank"]);
    assert_eq!(found, ["size_of state", "last exposed", "ending exposed"]);
}

#[test]
fn a_test_does_not_count_as_a_caller() {
    let main = "unsigned divide(unsigned);\nint main(void) { return divide(4); }";
    for (file, rank) in
        [("tests/main.c", "exposed"), ("divide_test.c", "exposed"), ("latest/main.c", "unreached")]
    {
        let folder = Folder::of(&[("a.c", DIVIDE), (file, main)]);
        assert_eq!(check(&folder, &["--format=json"]).faults(&["rank"]), [rank]);
    }
}

#[test]
fn a_call_that_a_fault_cuts_off_clears_nothing() {
    let source = "
        unsigned early(unsigned n) { return 1 / n; }
        unsigned fatal(unsigned n) { return 1 / n; }
        unsigned late(unsigned n) { return 1 / n; }
        int main(void) { early(1); fatal(0); late(0); }";
    let found = check(&Folder::with("a.c", source), &["--format=json"]).faults(&["function", "rank"]);
    assert_eq!(found, ["early unreached", "fatal reached", "late possible"]);
}

#[test]
fn a_suggested_precondition_removes_its_fault() {
    let source = "
        int table[8];
        unsigned divide(unsigned n) { return 1 / n; }
        int get(int i) { return table[i]; }
        int negate(int n) { return -n; }
        int round_down(double x) { return x; }
        int length(const char *s) { int first = *s; return s ? first : 0; }
        struct ring { unsigned size; };
        unsigned wrap(struct ring *r) { return 9 % r->size; }
        unsigned hopeless(unsigned n) { return 1 / (n % 3); }";
    let fortran = "integer function pick(k)\n  integer :: t(2:5) = 1\n  pick = t(k)\nend\n";
    let folder = Folder::of(&[("a.c", source), ("b.f90", fortran)]);
    let found = check(&folder, &["--format=json"]).faults(&["entry", "precondition"]);
    let expected = [
        "divide n != 0",
        "get i >= 0 && i <= 7",
        "negate n >= -2147483647",
        "round_down x >= -2147483648.0 && x < 2147483648.0",
        "length s != 0",
        "wrap r->size != 0",
        "hopeless null",
        "pick k >= 2 .and. k <= 5",
    ];
    assert_eq!(found, expected);
    for (entry, condition) in
        found.iter().filter_map(|line| line.split_once(' ')).filter(|pair| pair.1 != "null")
    {
        check(&folder, &["-f", entry, "--assume", condition]).expect(0, &[]);
    }
}

#[test]
fn namesakes_do_not_share_their_preconditions() {
    let folder = Folder::of(&[
        ("a.c", "static unsigned f(unsigned m, unsigned n) { return 1 / (m * (n != 0) % 4294967295u); }"),
        ("b.c", "static unsigned f(unsigned m, unsigned n) { return 1 / m; }"),
    ]);
    assert_eq!(
        check(&folder, &["-f", "f", "--format=json"]).faults(&["file", "precondition"]),
        ["a.c null", "b.c m != 0"]
    );
}

#[test]
fn a_comment_suppresses_only_its_kinds_and_its_line() {
    let source = "
        unsigned a(unsigned n) { return 1 / n; } // symeval: ignore division-by-zero: callers test it
        unsigned b(unsigned n) { return 1 / n; }
        /* symeval: ignore all */
        unsigned c(unsigned n) { return 1 / n; }
        // symeval: ignore bounds
        unsigned d(unsigned n) { return 1 / n; }";
    let fortran =
        "      INTEGER FUNCTION K(N)\nC     symeval: ignore division-by-zero\n      K = 1 / N\n      END\n";
    let folder = Folder::of(&[("a.c", source), ("b.f", fortran)]);
    let found = check(&folder, &["--format=json"]).faults(&["function", "suppressed"]);
    assert_eq!(found, ["a comment", "b null", "c comment", "d null", "k comment"]);
    check(&folder, &["-f", "a"]).expect(0, &["0 failed, 0 unknown, 0 proved, 1 suppressed"]);
}

#[test]
fn a_baseline_fails_only_on_new_faults() {
    let unknown = "int hardware(void) { return *(int *)0x4000000; }\n";
    let folder = Folder::of(&[("src/a.c", DIVIDE), ("src/b.c", unknown), ("src/c.c", "not C")]);
    check(&folder, &["--write-baseline", "ci/known.json"]).expect(0, &["1 in the baseline"]);
    let against = || check(&folder, &["--baseline", "ci/known.json"]);
    folder.write("src/a.c", format!("// Moved and reformatted.\n\n{}", DIVIDE.replace("100 / n", "100/n")));
    against().expect(0, &["0 failed", "1 in the baseline"]);
    let mut elsewhere = folder.command(support::SYMEVAL, &["check", ".", "--baseline", "../ci/known.json"]);
    Output::from(elsewhere.current_dir(folder.path("src")).output().unwrap()).expect(0, &[]);

    folder.write("src/d.c", "not C either");
    against().expect(3, &["d.c is left out"]);
    folder.write("src/a.c", DIVIDE.replace("{\n", "{\n    if (n % 2 && n--)\n    return 100 / n;\n"));
    against().expect(1, &["1 failed", "1 in the baseline"]);
}

#[test]
fn a_baseline_keeps_a_fault_that_has_become_unknown() {
    let folder = Folder::with("a.c", DIVIDE);
    let rewritten = |source: &str| {
        folder.write("a.c", source);
        check(&folder, &["--write-baseline", "known.json"]).expect(0, &[]);
        folder.read("known.json").contains("100 / n")
    };
    assert!(rewritten(DIVIDE));
    assert!(rewritten(&DIVIDE.replace("{\n", "{ n = *(unsigned *)0x4000000;\n")));
    assert!(!rewritten(&DIVIDE.replace("{\n", "{ n = 1;\n")));
}

#[test]
fn a_narrower_run_leaves_the_rest_of_a_baseline() {
    let others = "int sum(int a, int b) { return a + b; }\nunsigned divide(unsigned);\nunsigned safe(void) { return divide(1); }";
    let folder = Folder::of(&[("a.c", DIVIDE), ("b.c", others), ("c.c", "not C")]);
    let rewritten = |arguments: &[&str]| {
        folder.symeval(&[arguments, &["--write-baseline=known.json"]].concat()).expect(0, &[]);
        ["100 / n", "a + b", "c.c"].map(|entry| folder.read("known.json").contains(entry))
    };
    check(&folder, &["-f", "safe", "--shard=1/1", "--format=json", "-o", "shard.json"]);
    let narrower: [&[&str]; 5] = [
        &["check", "."],
        &["check", ".", "-f", "safe"],
        &["check", ".", "--only", "overflow"],
        &["check", "a.c"],
        &["merge", "shard.json"],
    ];
    for arguments in narrower {
        assert_eq!(rewritten(arguments), [true; 3], "{arguments:?}");
    }
    folder.write("b.c", others.replace("a + b", "a"));
    assert_eq!(rewritten(&["check", ".", "-f", "sum"]), [true, false, true]);
    ["a.c", "c.c"].into_iter().for_each(|file| std::fs::remove_file(folder.path(file)).unwrap());
    assert_eq!(rewritten(&["check", "."]), [false; 3]);
}

#[test]
fn the_first_format_of_a_baseline_opens() {
    let first = r#"{"version": 1, "tool": "symeval", "unread": [], "faults": [
        {"file": "a.c", "function": "divide", "kind": "division-by-zero", "code": "return 100 / n;", "part": "100 / n"}]}"#;
    let folder = Folder::of(&[
        ("a.c", DIVIDE),
        ("first.json", first),
        ("later.json", r#"{"version": 2}"#),
        ("cut.json", &first[..70]),
    ]);
    check(&folder, &["--baseline", "first.json"]).expect(0, &["1 in the baseline"]);
    check(&folder, &["--baseline", "later.json"]).expect(2, &["format version 2"]);
    check(&folder, &["--baseline", "cut.json"]).expect(2, &["not a baseline", "cut.json:2"]);
    check(&folder, &["--baseline", "absent.json"]).expect(2, &["cannot read absent.json"]);
}

#[test]
fn a_report_replaces_only_a_report() {
    let folder = Folder::of(&[("a.c", DIVIDE), ("package.json", r#"{"version": 1, "name": "symeval"}"#)]);
    for format in ["text", "json", "sarif", "text"] {
        check(&folder, &["--format", format, "-o", "out/report"]).expect(1, &[]);
        assert!(folder.read("out/report").contains("division by zero"));
    }
    check(&folder, &["--write-baseline", "known.json"]).expect(0, &[]);
    for (flag, file) in
        [("-o", "a.c"), ("-o", "package.json"), ("-o", "known.json"), ("--write-baseline", "package.json")]
    {
        let before = folder.read(file);
        check(&folder, &[flag, file]).expect(2, &[file]);
        assert_eq!(folder.read(file), before);
    }
}
