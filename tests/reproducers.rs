//! Each fault that a sanitizer can see must happen in gcc's build, on the input that we report.

mod support;

use support::Folder;

const FAULTS: &str = r#"
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include "limit.h"
typedef struct { struct { int key; } inner; double scale; } pair;
struct node { int value; struct node *next; };
static int table[LIMIT], mode; void set_mode(int to) { mode = to; }
int fetch(double unused, int *out);
int shared(int);

int by_value(pair p) { return p.scale == 0.1 ? 10 / (p.inner.key & 1) : 0; }
int by_global(unsigned char i) { return mode == 3 && i <= LIMIT ? table[i] : 0; }
int linked(struct node *n) { return n->next && n->next->value == 5 && !n->next->next ? n->next->next->value : 0; }
void stubbed(void) { int x = 0; fetch(0, &x); assert(fetch(0, &x) != 2 || x != 9); }
void callback(int (*f)(void)) { assert(f() != 4 || f() != 6); }
void from_stdin(void) { assert(getchar() != '"' || getchar() != EOF); }
void leaks(long n) { void *p = malloc(1); if (n != -5000000000) free(p); }
int other_file(int x) { return shared(x); }
"#;

#[test]
fn every_fault_reproduces_natively() {
    let folder = Folder::with("it's a $(file).c", FAULTS);
    folder.write("limit.h", "#define LIMIT SIZE\n");
    folder.write("other.c", "int shared(int x) { return -x; }");
    let arguments =
        ["check", "it's a $(file).c", "other.c", "-DSIZE=(2 + 2)", "--effort=120", "--reproduce=out"];
    let output = folder.symeval(&arguments);
    assert!(output.stdout.contains(" 8 failed, 0 unknown"), "{}{}", output.stdout, output.stderr);
    let native = folder.run("make", &["-s", "-j2", "-C", "out", "run"]);
    assert_eq!(native.stdout.matches(": reproduced").count(), 8, "{}{}", native.stdout, native.stderr);
    for sign in [
        "division by zero",
        "index 4 out of bounds",
        "null pointer",
        "x != 9",
        "f() != 6",
        "EOF",
        "leaked",
        "negation",
    ] {
        assert!(native.stderr.contains(sign), "no `{sign}` in {}", native.stderr);
    }
}

#[test]
fn an_existing_file_is_never_overwritten() {
    let folder = Folder::with("test.c", "int f(int x) { return 1 / x; }");
    folder.write("Makefile", "mine");
    let output = folder.symeval(&["check", "test.c", "--reproduce=."]);
    assert!(output.status == 2 && output.stderr.contains("would be overwritten"), "{}", output.stderr);
    assert_eq!(std::fs::read_to_string(folder.path("Makefile")).unwrap(), "mine");
    assert!(!folder.path("fault_1.c").exists());
}
