//! What the C front end and the library models must stop at, each beside a twin that must run.

use std::process::Command;

const HEADERS: [&str; 8] = ["alloca", "assert", "ctype", "setjmp", "stdarg", "stdio", "stdlib", "string"];

/// Gives the exit status and the messages. Text before `@` stands outside `main`.
fn run(text: &str) -> (Option<i32>, String) {
    let (outside, body) = text.split_once('@').unwrap_or(("", text));
    let headers: String = HEADERS.iter().map(|header| format!("#include <{header}.h>\n")).collect();
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    std::fs::write(&file, format!("{headers}{outside}\nint main(void) {{\n{body}\n}}\n")).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_symeval")).arg("run").arg(file.path()).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

/// The text runs with `$` as `safe`. With `$` as `bad` it is stopped, in a line of its own, with `expected`.
fn check(text: &str, safe: &str, bad: &str, expected: &str) {
    assert_eq!(run(&text.replace('$', safe)), (Some(0), String::new()), "{text} with {safe}");
    let (status, messages) = run(&text.replace('$', bad));
    assert!(matches!(status, Some(125 | 126 | 134)), "{text} with {bad}: {status:?} {messages}");
    assert!(messages.lines().next().unwrap().contains(expected), "{text} with {bad}: {messages}");
    assert!(!messages.contains("<library>"), "{messages}");
}

#[test]
fn subscripts() {
    check("char buf[8]; int i = $; buf[i] = 0;", "7", "8", "index 8 is outside `buf`, which has 8 elements");
    check(
        "int a[2][3] = {0}, i = $; return a[0][i];",
        "2",
        "3",
        "index 3 is outside `a[0]`, which has 3 elements",
    );
    check("struct { int a[2], b; } s = {0}, *p = &s; int i = $; return p->a[i];", "1", "2", "outside `p->a`");
    check("int a[4], i = $, *end = &a[i];", "4", "5", "index 5 is outside `a`");
    check("int n = 3, a[2][n]; a[0][$] = 0;", "2", "n", "index 3 is outside `a[0]`, which has 3 elements");
    check("int n = $, a[n];", "1", "0", "a variable-length array has 0 elements");
    check("struct { int n; char tail[2]; } *p = malloc(12); p->tail[$] = 0;", "7", "8", "[bounds]");
    check("char *p = alloca(4); p[$] = 0;", "3", "4", "[bounds]");
    check("char own[] = \"a\", *p = $; *p = 0;", "own", "\"a\"", "read-only");
    check("const int fixed = 1; int other; @ *(int *)&$ = 0;", "other", "fixed", "read-only");
}

#[test]
fn unset_values() {
    let unset = "[uninitialised]";
    check("int x, c = $; if (c) x = 0; return x;", "1", "0", unset);
    check("for (int i = 0; i < $; i++) { int x; if (!i) x = 0; if (x) return 1; }", "1", "2", unset);
    check("for (int i = 0; i < $; i++) { int x[1]; if (!i) *x = 0; if (*x) return 1; }", "1", "2", unset);
    check("if ($) goto later; int x = 0; later: return x;", "0", "1", unset);
    check(
        "for (int i = 0; i < $; i++) switch (i) { case 0:; int x = 0; case 1: if (x) return 1; }",
        "1",
        "2",
        unset,
    );
    check("int i = 0; again:; int x[1]; if (!i) *x = 0; if (*x || ++i < $) goto again;", "1", "2", unset);
    check("int f(int c) { if (c) return 0; } @ f(0); return f($);", "1", "0", unset);
    check("struct { int a, b; } s, t; s.a = 0; t = s; return t.$;", "a", "b", unset);
    check("char from[1], to[1]; to[0] = from[0]$;", "", " + 1", unset);
    check("struct { int a : 3, b : 3; } s; s.a = 0; return s.$;", "a", "b", unset);
}

#[test]
fn lifetimes() {
    let ended = "[use-after-free]";
    check("int *p; { $ int x = 0; p = &x; } return *p;", "static", "", ended);
    check("int *p; while (1) { $ int x = 0; p = &x; break; } return *p;", "static", "", ended);
    check("int *p; { $ int x = 0; p = &x; goto out; } out: return *p;", "static", "", ended);
    check("int *p, n = 1; { int a[n]; p = $; *p = 0; } return *p;", "alloca(4)", "a", ended);
    check("int *p, x = 0; { p = $; } return *p;", "&x", "&(int){0}", ended);
    check(
        "struct s { int a; } kept; struct s *f(struct s x) { return &$; } @ return f(kept)->a;",
        "kept",
        "x",
        ended,
    );
    check("FILE *f = fopen(\"/dev/null\", \"r\"); $; fgetc(f);", "0", "fclose(f)", ended);
    check("char *p = malloc(1), *q = realloc(p, 2); *$ = 0;", "q", "p", ended);
}

#[test]
fn arithmetic() {
    check("int x = 2147483647 + $;", "0", "1", "[overflow]");
    check("int x = 1 / $;", "1", "0", "[division-by-zero]");
    check("int x = 1, y = x << $;", "30", "31", "[shift]");
    check("int x = 1 << $;", "31", "32", "[shift]");
    check("long n = $; int x = 1 >> n;", "1", "(1l << 32) + 1", "[shift]");
    check("int x = $;", "2e9", "3e9", "[conversion]");
    check("$ x = 2147483647; x++;", "_Atomic int", "int", "[overflow]");
    check("int x = $; abs(x);", "-2147483647", "-2147483647 - 1", "[overflow]");
    check("int x = $; __builtin_clz(x);", "1", "0", "leading zeros of 0");
}

#[test]
fn assertions() {
    check("int x = $; assert(x  > 0);", "1", "0", "assertion `x > 0` failed");
    check("#undef assert\n@ int x = $; assert(x > 0);", "1", "0", "assertion `x > 0` failed");
    check("__CPROVER_assert($, \"holds\");", "1", "0", "assertion `holds` failed");
    check("void reach_error(void) {} @ if ($) reach_error();", "0", "1", "`reach_error` is called");
    check("if ($) __builtin_unreachable();", "0", "1", "`__builtin_unreachable` is reached");
}

#[test]
fn library_calls() {
    check("char to[4]; strcpy(to, $);", "\"abc\"", "\"abcd\"", "[bounds]");
    check("char text[$] = \"abc\"; strlen(text);", "4", "3", "[bounds]");
    check("char text[8] = \"abc\"; $(text + 1, text, 3);", "memmove", "memcpy", "overlap");
    check("memcmp(\"a\", \"bcd\", $);", "2", "3", "[bounds]");
    check("char to[3]; sprintf(to, \"%d\", $);", "99", "100", "[bounds]");
    check("char to[3]; sscanf(\"abc\", $, to);", "\"%2s\"", "\"%s\"", "[bounds]");
    check("printf(\"%d\"$);", ", 1", "", "[bounds]");
    check("printf(\"%ld\", $);", "1l", "1", "[uninitialised]");
    check("printf(\"%s\", $);", "\"\"", "(char *)0", "[null]");
    check("fputc('a', $);", "stdout", "0", "[null]");
    check("isalpha($);", "255", "256", "256 is neither a character nor EOF");
    check("char *p = malloc(2); free(p + $);", "0", "1", "[bad-free]");
}

#[test]
fn what_cannot_be_modelled_costs_only_its_own_paths() {
    let refused =
        |statement: &str, name| check(&format!("int c = $; if (c) {{ {statement} }}"), "0", "1", name);
    refused("__asm__(\"nop\");", "inline assembly");
    refused("int x; __asm__(\"\" : \"=r\"(x));", "inline assembly");
    refused(
        "char __attribute__((vector_size(512))) v = {1, 2}; v += v;",
        "a vector of more than 256 elements",
    );
    refused("int inner(void) { return c; } inner();", "a nested function");
    refused("jmp_buf where; setjmp(where);", "setjmp");
    refused("fork();", "`fork`");
    let reversed = "static struct __attribute__((scalar_storage_order(\"big-endian\"))) { int a; } s = {1};";
    refused(&format!("{reversed} return *(char *)&s;"), "big-endian");
    check("register long top __asm__(\"rsp\"); @ return $;", "0", "top", "a global register variable");
    check(
        "__attribute__((constructor)) void first($) {} @",
        "void",
        "int argc",
        "a constructor with parameters",
    );
    refused("_Decimal64 d = 1;", "`_Decimal64` arithmetic");
    refused("struct { char a[c]; int b; } s; s.b = 1;", "a struct with a variable-length member");
    refused("__builtin_frame_address(0);", "`__builtin_frame_address`");
}
