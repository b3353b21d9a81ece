//! The contracts that users write in `symeval.toml`, and the stand-ins that follow contracts natively.

mod support;

use support::{Folder, Output};

const DEVICE: &str = r#"
#include <assert.h>
#include <stdlib.h>
struct frame { int size; char name[4]; };
int receive(int port, short *words, int count);
struct frame *next_frame(const char *queue);
void release(struct frame *frame);
int scale(int x) { return x / 0; }
int first(int port) { short words[4]; return receive(port, words, 4) > 0 ? words[0] : 0; }
int second(int port) { short words[4]; return receive(port, words, 4) > 0 ? words[1] : 0; }
int too_many(void) { short words[4]; return receive(1, words, 5); }
int size(void) { struct frame *f = next_frame("a"); int n = f ? 100 / f->size : 0; release(f); return n; }
int stale(void) { struct frame *f = next_frame("a"); if (!f) return 0; release(f); return f->size; }
int scaled(int x) { return 100 / (scale(x) + 1); }
"#;

const CONTRACTS: &str = r#"
opaque = ["scale"]
contracts = [
    "receive(port, words, n): writes words[n] up to result; returns 0..n; fails -1",
    "next_frame(queue): reads string queue; returns object[1]; fails null; ensures result->size > 0",
    "release(frame): frees frame?",
    "scale(x): returns 0..9",
]
"#;

fn check(folder: &Folder) -> Output {
    folder.symeval(&["check", ".", "--format=json", "--time-limit=60"])
}

fn faults(folder: &Folder) -> Vec<String> {
    check(folder).faults(&["function", "kind"])
}

#[test]
fn a_contract_decides_what_a_call_does_and_is_printed() {
    let folder = Folder::of(&[("device.c", DEVICE), ("symeval.toml", CONTRACTS)]);
    assert_eq!(faults(&folder), ["second uninitialised", "too_many bounds", "stale use-after-free"]);
    check(&folder)
        .expect(1, &["receive(port, words, n): writes words[n] up to result; returns 0..n; fails -1"]);
}

#[test]
fn the_cache_follows_a_change_of_contract() {
    let folder = Folder::of(&[("device.c", DEVICE), ("symeval.toml", CONTRACTS)]);
    let fault = "scaled division-by-zero".to_string();
    assert!(!faults(&folder).contains(&fault));
    folder.write("symeval.toml", CONTRACTS.replace("0..9", "-1..9"));
    assert!(faults(&folder).contains(&fault));
}

#[test]
fn a_requirement_is_checked_at_each_call() {
    let source =
        "void set(int level);\nvoid low(unsigned x) { set(x % 8); }\nvoid high(unsigned x) { set(x % 9); }";
    let folder =
        Folder::of(&[("a.c", source), ("symeval.toml", "contracts = ['set(level): requires level < 8']")]);
    assert_eq!(
        check(&folder).faults(&["function", "reason"]),
        ["high the routine's contract requires `level < 8`"]
    );
}

#[test]
fn a_contract_takes_the_place_of_a_model_or_a_refusal() {
    let source = "#include <stdlib.h>\n#include <unistd.h>\nint f(void) { return 9 / rand() + 9 / dup(1); }";
    let settings = "contracts = ['rand(): returns 1..6', 'dup(fd): returns 3..9']";
    check(&Folder::of(&[("a.c", source), ("symeval.toml", settings)])).expect(0, &["rand(): returns 1..6"]);
}

#[test]
fn fortran_routines_have_contracts_too() {
    let source = "
subroutine fits(x)
  real :: x, w(4)
  integer :: info
  call solve(4, w, info)
  x = w(4) + w(info + 1)
end
subroutine overruns(x)
  real :: x, w(4)
  integer :: info
  call solve(5, w, info)
  x = w(1)
end";
    let settings = "contracts = ['SOLVE(n, w, info): writes w[n], info; ensures 0 <= info < n']";
    assert_eq!(faults(&Folder::of(&[("a.f90", source), ("symeval.toml", settings)])), ["overruns bounds"]);
}

#[test]
fn a_bad_contract_is_an_error_at_its_place() {
    for (contract, column, message) in [
        ("receive(port, words, n) writes words", 29, "expected `:`, not `writes`"),
        ("receive(port, words, n): write words", 30, "did you mean `writes`?"),
        ("receive(port, words, n): writes word[n]", 37, "did you mean `words`"),
        ("receive(port, words, n): writes port", 37, "`port` is not a pointer"),
        ("receive(port, words, n): reads words[n", 43, "expected `]` here"),
        ("receive(port, words, n): reads words[result]", 42, "there is no `result`"),
        ("receive(port, words, n): returns n / port", 40, "a divisor must be a positive number"),
        ("receive(port, words, n): returns 99999999999999999999", 38, "not an integer of 64 bits"),
        ("receive(port, words, n): returns \u{e9}", 38, "has no meaning"),
        ("receive(port, port, n):", 19, "the name `port` is taken"),
        ("receive(port):", 5, "`receive` has 3 parameters, not 1"),
        ("recieve(port):", 5, "did you mean `receive`?"),
        ("release(frame): returns 0", 29, "`release` returns nothing"),
        ("release(frame): requires frame->sise", 37, "did you mean `size`?"),
        ("next_frame(queue): fails -1", 30, "fails with an integer, or with `null`"),
        ("scale(x): returns 0", 5, "list `scale` under `opaque`"),
        ("", 4, "expected the name of a routine"),
    ] {
        let settings = format!("contracts = [\n   '{contract}',\n]\n");
        let folder = Folder::of(&[("device.c", DEVICE), ("symeval.toml", &settings)]);
        check(&folder).expect(2, &[&format!("symeval.toml:2:{column}"), message]);
    }
    let deep = format!("contracts = ['release(f): requires {}']", "(".repeat(100_000));
    check(&Folder::of(&[("device.c", DEVICE), ("symeval.toml", &deep)])).expect(2, &["too long"]);
}

const SYSTEM: &str = r#"
#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
struct box { int *content; };
void shake(struct box *box);
int make(void) { if (mkdir("made", 0700) == 0) return 0; if (errno == EEXIST) return 1; return 2; }
int month(time_t t) { struct tm parts; if (gmtime_r(&t, &parts) != &parts) return -1; if (parts.tm_mon == 11) return 1; return 0; }
int greeting(int fd) { char b[2]; if (recv(fd, b, 2, 0) == 2 && b[1] == 'h') return 1; return 0; }
int is_root(void) { char b[8]; if (getcwd(b, 8) && b[1] == 0) return 1; return 0; }
int shaken(void) { int x = 0; struct box box = {&x}; shake(&box); if (x) return 1; return 0; }
int say(void) { if (puts("a") < 0) return 1; return 0; }
"#;

#[test]
fn tests_follow_contracts_and_need_no_failure_that_they_cannot_cause() {
    let folder = Folder::with("system.c", SYSTEM);
    let report =
        folder.symeval(&["tests", "system.c", "--out=suite", "--format=json", "--time-limit=60"]).json();
    let open = report["goals"].as_array().unwrap().iter().filter(|goal| goal["status"] != "covered");
    let open: Vec<_> =
        open.map(|goal| format!("{} {}", goal["function"], goal["status"]).replace('"', "")).collect();
    assert_eq!(open, ["shaken unknown", "say unknown"], "{report}");
    folder.run("make", &["-s", "-C", "suite", "test"]).expect(0, &[]);
    assert!(!folder.path("suite/made").exists());
}

#[test]
fn a_reproducer_plays_what_a_contract_allows() {
    let source = "#include <errno.h>\n#include <stdlib.h>\n#include <sys/socket.h>\n#include <unistd.h>
void show(const void *);
int missing(void) { return unlink(\"a\") ? 9 / (errno - ENOENT) : 0; }
void full(int fd) { char b[4]; long n = recv(fd, b, 4, 0); if (n >= 0) b[n] = 0; }
void small(int fd) { char b[4]; recv(fd, b, 5, 0); }
void endless(void) { char path[1] = {'a'}; rmdir(path); }
void freed(void) { void *block = malloc(1); show(block); free(block); show(block); }";
    let folder = Folder::with("a.c", source);
    let report = folder.symeval(&["check", "a.c", "--time-limit=60", "--reproduce=out", "--format=json"]);
    assert_eq!(report.faults(&["function"]), ["missing", "full", "small", "endless", "freed"]);
    let native = folder.run("make", &["-s", "-C", "out", "run"]);
    assert_eq!(native.stdout.matches(": reproduced").count(), 5, "{}{}", native.stdout, native.stderr);
}
