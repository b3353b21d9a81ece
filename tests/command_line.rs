//! The contract of `check` and `run`: output, exit statuses, limits and bad input.

mod support;

use std::io::Write;
use std::process::Stdio;

use serde_json::json;
use support::{Folder, Output, SYMEVAL};

const ENDLESS: &str = "
int first(int x) { return 10 / x; }
unsigned collatz(unsigned long n, int d) {
    unsigned steps = 10u / d;
    while (n != 1) { n = n % 2 ? 3 * n + 1 : n / 2; steps++; }
    return 1000u / (steps - 4000000000u);
}";

fn check(source: &str, flags: &[&str]) -> Output {
    Folder::with("test.c", source).symeval(&[&["check", "test.c"], flags].concat())
}

fn inputs(source: &str) -> Vec<String> {
    let report = check(source, &["--format=json", "--policy=forking", "--effort=120"]).json();
    let failed =
        report["checks"].as_array().unwrap().iter().find(|check| check["verdict"] == "failed").unwrap();
    let show = |input: &serde_json::Value| {
        format!("{} = {}", input["name"].as_str().unwrap(), input["value"].as_str().unwrap())
    };
    failed["inputs"].as_array().unwrap().iter().map(show).collect()
}

#[test]
fn the_readme_shows_what_its_examples_print() {
    let root = env!("CARGO_MANIFEST_DIR");
    let readme = std::fs::read_to_string(format!("{root}/README.md")).unwrap();
    let examples = ["examples/packet.c", "examples/grades.f90"];
    let shown: Vec<&str> =
        readme.split("```text\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    assert_eq!(shown.len(), examples.len());
    for (example, shown) in examples.into_iter().zip(shown) {
        let run = || -> Output {
            std::process::Command::new(SYMEVAL)
                .args(["check", example])
                .current_dir(root)
                .output()
                .unwrap()
                .into()
        };
        // On a busy machine another policy may find a fault first, with another input.
        let outputs = [run(), run(), run()];
        assert!(outputs.iter().all(|output| output.status == 1));
        assert!(outputs.iter().any(|output| output.stdout.contains(shown)), "{}", outputs[0].stdout);
    }
}

#[test]
fn the_exit_status_is_the_verdict() {
    assert_eq!(check("unsigned f(unsigned x) { return 1 / (x | 1); }", &[]).status, 0);
    assert_eq!(check("unsigned f(unsigned x) { return 1 / x; }", &[]).status, 1);
    assert_eq!(check("int f(int x) { return x +; }", &[]).status, 2);
    assert_eq!(check("int f(void) { return *(int *)0x40000000; }", &[]).status, 3);
}

#[test]
fn json_has_the_documented_fields() {
    let report = check(
        "static unsigned g(unsigned x) { return 1 / x; }\nunsigned f(unsigned *p) { return g(*p - 3); }",
        &["--format=json"],
    )
    .json();
    assert_eq!((&report["version"], &report["verdict"]), (&json!(1), &json!("failed")));
    assert_eq!(report["assumptions"], json!(["`p` points to an object of its own, as large as needed"]));
    let first = &report["checks"][0];
    let fields =
        ["kind", "file", "line", "function", "verdict", "reason", "entry"].map(|field| first[field].clone());
    assert_eq!(
        json!(fields),
        json!(["division-by-zero", "test.c", 1, "g", "failed", "division by zero", "f"])
    );
    assert_eq!(first["inputs"], json!([{ "name": "p", "value": "(unsigned int[1]){3}" }]));
    assert_eq!(first["stack"][1]["line"], 2);
}

#[test]
fn inputs_are_small_and_in_c_syntax() {
    let failing = |signature: &str, condition: &str| {
        inputs(&format!("#include <stdio.h>\n{signature} {{ return {condition} ? 1 / 0 : 0; }}"))
    };
    assert_eq!(
        failing("int f(int a, char c, double d)", "a < -4 && c == 'x' && d == 0.5"),
        ["a = -5", "c = 'x'", "d = 0.5"]
    );
    assert_eq!(failing("int f(char *s)", r#"s[0] == '"' && s[1] == 1 && s[2] == '7'"#), [r#"s = "\"\0017""#]);
    assert_eq!(failing("int f(int *a)", "a[1000] == 4"), ["a = (int[1001]){[1000] = 4}"]);
    assert_eq!(failing("int g; int f(void)", "g == 2 && getchar() == 'y'"), ["g = 2", "stdin = \"y\""]);
    assert_eq!(
        failing(
            "struct n { int v; struct n *next; }; int f(struct n *l)",
            "l->next && l->next->v == 8 && !l->next->next"
        ),
        ["l = &(struct n){.next = &(struct n){.v = 8, .next = NULL}}"]
    );
}

#[test]
fn contradictory_assumptions_are_an_error() {
    let source = "int f(int x) { return 10 / x; }";
    assert_eq!(check(source, &["--assume", "x > 0"]).status, 0);
    let output = check(source, &["--assume", "x > 0", "--assume", "x * 2 < 1"]);
    assert!(output.status == 2 && output.stderr.contains("contradict"), "{}", output.stderr);
    let source = "void __VERIFIER_assume(int); int f(int x) { __VERIFIER_assume(x > 3); __VERIFIER_assume(x < 2); return x; }";
    assert_eq!(check(source, &[]).status, 2);
}

#[test]
fn an_unknown_routine_gets_a_suggestion() {
    let output = check("int read_header(void) { return 0; }", &["-f", "read_haeder"]);
    assert!(output.status == 2 && output.stderr.contains("did you mean `read_header`?"), "{}", output.stderr);
}

#[test]
fn a_missing_file_is_named() {
    let output = Folder::new().symeval(&["check", "absent.c"]);
    assert!(output.status == 2 && output.stderr.contains("absent.c"), "{}", output.stderr);
}

#[test]
fn each_limit_ends_in_unknown_with_its_name() {
    for (limit, cause) in [("--time-limit=0.3", "time limit"), ("--memory-limit=1M", "memory limit")] {
        let output =
            check(ENDLESS, &["-f", "collatz", "--only=division-by-zero", "--assume", "d != 0", limit]);
        assert!(output.status == 3 && output.stdout.contains(cause), "{}", output.stdout);
    }
}

#[test]
fn an_interrupt_prints_what_is_known() {
    let folder = Folder::with("test.c", ENDLESS);
    let mut command = folder.command(SYMEVAL, &["check", "test.c", "--effort=600", "--jobs=1"]);
    let child = command.stdout(Stdio::piped()).spawn().unwrap();
    // Half a second of its own processor time puts it well inside the endless routine.
    let ticks = || {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).ok()?;
        stat.split(' ').nth(13)?.parse::<u32>().ok()
    };
    while ticks().is_some_and(|ticks| ticks < 50) {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    assert_eq!(folder.run("sh", &["-c", "kill -INT $0", &child.id().to_string()]).status, 0);
    let output: Output = child.wait_with_output().unwrap().into();
    assert!(
        output.status == 1 && output.stdout.contains("interrupted") && output.stdout.contains("x = 0"),
        "{}",
        output.stdout
    );
}

#[test]
fn run_has_the_programs_streams_arguments_and_status() {
    let source = r#"#include <stdio.h>
        int main(int argc, char **argv) { printf("%c %s\n", getchar(), argv[1]); fputs("e", stderr); return argc + 40; }"#;
    let folder = Folder::with("test.c", source);
    let mut command = folder.command(SYMEVAL, &["run", "test.c", "--", "word"]);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"z").unwrap();
    let output: Output = child.wait_with_output().unwrap().into();
    assert_eq!((output.status, &*output.stdout, &*output.stderr), (42, "z word\n", "e"));
}

#[test]
fn run_stops_at_undefined_behaviour() {
    let folder = Folder::with(
        "test.c",
        "#include <stdio.h>\nint main(void) { int x = 2147483647; puts(\"before\"); return x + 1; }",
    );
    let output = folder.symeval(&["run", "test.c"]);
    assert_eq!((output.status, &*output.stdout), (125, "before\n"));
    assert!(output.stderr.contains("test.c:2"), "{}", output.stderr);
    let report = folder.symeval(&["run", "test.c", "--format=json"]).json();
    assert_eq!((&report["stdout"], &report["stop"]["kind"]), (&json!("before\n"), &json!("overflow")));
}

#[test]
fn an_assumption_must_fit_an_entry_in_one_language() {
    let folder = Folder::with("a.c", "int f(int x) { return 10 / x; }");
    folder.write("b.f90", "integer function g(n)\n  g = 10 / n\nend\n");
    let check = |other| folder.symeval(&["check", "a.c", "b.f90", "--assume", "x > 0", "--assume", other]);
    assert_eq!(check("n .gt. 0").status, 0);
    let output = check("m .gt. 0");
    assert!(output.status == 2 && output.stderr.contains("fits no entry"), "{}", output.stderr);
}

#[test]
fn a_fortran_expression_may_start_with_a_number() {
    let folder = Folder::with("s.f90", "subroutine s(m, x)\n  real x(*)\n  x(m) = 0\nend\n");
    let status = |extent| folder.symeval(&["check", "s.f90", "--assume", "0 < m", "--array", extent]).status;
    assert_eq!((status("x:1+(m-1)"), status("x:0+(m-1)")), (0, 1));
}

#[test]
fn the_log_is_written_only_on_request() {
    let folder = Folder::with("a.c", "int f(int x) { return 100 / (x * x - 49); }");
    let logged = |setting| -> support::Output {
        let mut command = folder.command(support::SYMEVAL, &["check", "a.c", "--policy=forking"]);
        command.env("SYMEVAL_LOG", setting).output().unwrap().into()
    };
    let (quiet, brief, full) = (logged(""), logged("info"), logged("info,symeval_solver=trace"));
    assert_eq!((quiet.status, &*quiet.stderr), (1, ""));
    assert!(
        brief.stderr.contains("entry{name=\"f\" effort=") && !brief.stderr.contains("query"),
        "{}",
        brief.stderr
    );
    assert!(full.stderr.contains("answer=\"sat\"") && full.stderr.contains("layer{"), "{}", full.stderr);
    assert_eq!((full.status, full.stdout), (1, quiet.stdout));
    let misspelt = logged("inof");
    assert!(misspelt.status == 2 && misspelt.stderr.contains("takes a level"), "{}", misspelt.stderr);
}

/// Each process of this compiler holds a pipe open, so the pipe ends only when all of them have.
#[test]
fn a_stopped_preprocessor_leaves_no_child_behind() {
    use std::io::Read;
    let folder = Folder::with("a.c", "#define A\n");
    folder.run("mkfifo", &["pipe"]).expect(0, &[]);
    for (work, is_killed) in [("sleep 60; echo survived >&3", true), ("head -c 200M /dev/zero", false)] {
        folder.write("cc.sh", format!("exec 3> pipe; ( (sleep 60; echo survived >&3) & ); {work}"));
        let mut command = folder.command(support::SYMEVAL, &["check", "a.c"]);
        let mut child = command.env("CC", "sh cc.sh").stderr(std::process::Stdio::null()).spawn().unwrap();
        let (mut pipe, mut text) = (std::fs::File::open(folder.path("pipe")).unwrap(), String::new());
        if is_killed {
            child.kill().unwrap();
        }
        assert_eq!(child.wait().unwrap().code(), (!is_killed).then_some(2));
        pipe.read_to_string(&mut text).unwrap();
        assert_eq!(text, "");
    }
}
