//! A proof is never empty: what `check` says of code that no input reaches.

mod support;

use serde_json::Value;
use support::Folder;

/// What is said of the one subscript on the line that has `table[i & 3]`.
fn subscript(body: &str, flags: &[&str]) -> Value {
    let source = format!("#include <stdlib.h>\nint table[4], flag; void outside(void);\n{body}\n");
    let line = 1 + source.lines().position(|line| line.contains("table[i & 3]")).unwrap();
    let arguments = [&["check", "a.c", "--format=json", "--effort=120", "-ff"], flags].concat();
    let report = Folder::with("a.c", &source).symeval(&arguments).json();
    let mut checks = report["checks"].as_array().unwrap().iter();
    checks.find(|check| check["line"] == line && check["kind"] == "bounds").unwrap().clone()
}

#[test]
fn code_that_the_program_rules_out_is_dead() {
    for (body, flags) in [
        ("int f(int i) { if (i > 3 && i < 2)\n return table[i & 3];\n return 0; }", &[][..]),
        ("int f(int *p, int i) { *p = 1; if (*p == 2)\n return table[i & 3];\n return 0; }", &[]),
        (
            "int f(int *p, int i) { *p = 1; if (i < 0)\n return table[i & 3];\n return 0; }",
            &["--assume=i > 0"],
        ),
        (
            "int f(int *p, int n) { int i = 0; while (i < n) p[i++] = 0; if (i < 0)\n return table[i & 3];\n return 0; }",
            &[],
        ),
    ] {
        let check = subscript(body, flags);
        assert_eq!((&check["verdict"], &check["dead"]), (&"proved".into(), &true.into()), "{body}");
    }
}

#[test]
fn code_that_is_reached_is_not_dead() {
    for policy in ["--policy=forking", "--policy=merging", "--policy=induction"] {
        let body = "int f(int *p, int n) { int i = 0; while (i < n && i < 9) i++; if (*p == 77)\n return table[i & 3];\n return 0; }";
        let check = subscript(body, &[policy]);
        assert_eq!((&check["verdict"], &check["dead"]), (&"proved".into(), &false.into()), "{policy}");
    }
}

#[test]
fn code_that_a_default_or_a_fault_hides_is_unknown_and_says_why() {
    for (hiding, why) in [
        ("*p = 1; *q = 2; if (*p == 2)", "a write to change what another pointer leads to, at a.c:3"),
        ("int same = *p == *q; if (same && p == q)", "two input pointers to share an object, at a.c:3"),
        (
            "flag = 0; outside(); if (flag)",
            "a routine with no body to change more than its arguments, at a.c:3",
        ),
        ("char *block = malloc(4); free(block); if (!block)", "an allocation to fail, at a.c:3"),
        ("int share = 10 / i; if (i == 0)", "the division-by-zero fault at a.c:3 is in the way"),
        ("*p = p[i]; if (i < 0)", "bytes before an input pointer, at a.c:3"),
    ] {
        let body = format!("int f(int *p, int *q, int i) {{ {hiding}\n return table[i & 3];\n return 0; }}");
        let check = subscript(&body, &[]);
        let reason = check["reason"].as_str().unwrap();
        assert!(check["verdict"] == "unknown" && reason.contains(why), "{hiding}: {check}");
    }
}

#[test]
fn a_fault_past_another_names_the_first() {
    let source =
        "int table[4];\nint f(int i) {\n int carry = -3, scaled = carry << 4;\n return table[i] ^ scaled; }";
    let output = Folder::with("a.c", source).symeval(&["check", "a.c"]);
    output.expect(1, &["the run first goes past this fault: the negative value -3 is shifted left"]);
}

#[test]
fn a_check_that_fails_only_after_a_wrap_is_not_hidden() {
    let source = "int table[4];\nint f(int n) {\n if (n < 0) return 0;\n int next = n + 1;\n return table[next < 0 ? 4 : 0]; }";
    let folder = Folder::with("a.c", source);
    let faults = folder.symeval(&["check", "a.c", "--format=json", "--effort=120"]).faults(&["kind", "rank"]);
    assert_eq!(faults, ["overflow extreme", "bounds extreme"]);
    folder
        .symeval(&["check", "a.c", "--policy=summaries"])
        .expect(3, &["that get to its check with no fault"]);
}

#[test]
fn a_fortran_allocation_may_fail_where_its_status_is_asked_for() {
    let source = "subroutine f(k)\n real, allocatable :: a(:)\n allocate (a(3), stat=k)\n if (k == 0) a(1) = 0\n a(2) = 0\nend";
    let faults =
        Folder::with("a.f90", source).symeval(&["check", "a.f90", "--format=json"]).faults(&["line", "rank"]);
    assert_eq!(faults, ["5 state"]);
}

#[test]
fn shared_objects_and_headers_reproduce_natively() {
    let folder = Folder::with("shared.c", include_str!("check/shared_objects.c"));
    folder.write("headers.c", include_str!("check/headers.c"));
    folder.write("allocations.c", include_str!("check/tested_allocations.c"));
    let output = folder.symeval(&[
        "check",
        "shared.c",
        "headers.c",
        "allocations.c",
        "--effort=120",
        "--reproduce=out",
    ]);
    output.expect(1, &[".owner = s}", "end = at + 4", " 9 failed"]);
    let native = folder.run("make", &["-s", "-j2", "-C", "out", "run"]);
    assert_eq!(native.stdout.matches(": reproduced").count(), 9, "{}{}", native.stdout, native.stderr);
}

#[test]
fn the_summary_counts_dead_code_and_what_was_never_analysed() {
    let source = "int table[4];\nstatic int quiet(void) { return 1; }\n\
        int f(int i) { return i > 3 && i < 2 ? table[i] : quiet(); }\n\
        int g(int i) {\n i &= 3;\n return table[i];\n}";
    let folder = Folder::with("a.c", source);
    let check = |flags: &[&str]| folder.symeval(&[&["check", "a.c"], flags].concat());
    check(&["-ff"]).expect(0, &["4 proved, 4 in dead code, 1 routine of 2 lines not analysed\n"]);
    check(&[]).expect(0, &["8 proved, 4 in dead code\n"]);
    let unanalysed = |output: support::Output| output.json()["unanalysed"].to_string();
    assert!(unanalysed(check(&["-ff", "--format=json"])).contains(r#""function":"g""#));

    // Each shard leaves out the other's routine, and together they leave out none.
    for shard in ["1", "2"] {
        check(&["--format=json", "--shard", &format!("{shard}/2"), "-o", shard]).expect(0, &[]);
        assert!(folder.read(shard).contains(r#""lines": "#));
    }
    assert_eq!(unanalysed(folder.symeval(&["merge", "1", "2", "--format=json"])), "[]");
}

#[test]
fn the_checks_of_free_are_not_proved_at_a_hook_that_never_led_there() {
    let hook =
        "#include <stdlib.h>\nstatic void (*release)(void *) = free;\nvoid f(char *p) { release(p); }\n";
    let with = |more: &str| Folder::with("a.c", format!("{hook}{more}")).symeval(&["check", "a.c", "-ff"]);
    with("").expect(0, &["leads to a block from `malloc`"]);
    with("void set(void (*other)(void *)) { release = other; }").expect(3, &["a.c:3: bad-free"]);
}

#[test]
fn a_volatile_may_change_in_fortran_too() {
    let source =
        "subroutine f\ninteger KIND :: flag\ncommon /c/ flag\nflag = 0\nif (flag /= 0) error stop\nend";
    let status =
        |kind| Folder::with("a.f90", source.replace("KIND", kind)).symeval(&["check", "a.f90"]).status;
    assert_eq!([status(""), status(", volatile")], [0, 1]);
}

#[test]
fn what_the_models_leave_out_is_unknown_or_printed() {
    let headers = ["assert", "errno", "fcntl", "math", "stdio", "time", "unistd"]
        .map(|name| format!("#include <{name}.h>\n"));
    for (command, body, words) in [
        ("check", "close(0); if (open(\"f\", O_RDONLY) == 0) assert(getchar() < 0);", "opened again"),
        (
            "check",
            "FILE *s = fopen(\"f\", \"r\"); if (s) skip(s), assert(ftell(s) <= 0), fclose(s);",
            "error[assertion]",
        ),
        ("check", "time_t t = 0; gmtime(&t);", "no later call changes or frees"),
        ("check", "setbuf(stdout, (char *)x);", "outlives the stream"),
        ("deps", "for (int i = 0; i < 9; i++) x[i] = log(x[i]); x[9] = errno;", "leaves in `errno`"),
    ] {
        let source = format!("{}void skip(FILE *);\nvoid f(double *x) {{ {body} }}", headers.concat());
        let output = Folder::with("a.c", source).symeval(&[command, "a.c", "--effort=1"]);
        assert!(output.stdout.contains(words), "{body}: {}{}", output.stdout, output.stderr);
    }
}

#[test]
fn the_search_for_dead_code_survives_a_run_that_meets_an_overlap() {
    let source = "int f(const char *s, int *p, int *q, int m) {\n int x = *q, n = 0, k = 0;\n *p = 1;\n\
        if (*q > 3) x = 0;\n while (n < m && s[n]) n++, k += 2;\n return k == 2 * n + 1 || n == 77777 ? q[1] : x;\n}";
    let output = Folder::with("a.c", source).symeval(&["check", "a.c", "--effort=1", "--format=json"]);
    assert_eq!(output.json()["finished"], true, "{}", output.stderr);
}
