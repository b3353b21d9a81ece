//! The library models under `check`, where their arguments are symbolic.

mod support;

use std::process::Command;

/// Gives the kinds that fail in `f`. Unless one does, everything must be proved.
fn failures(source: &str) -> Vec<String> {
    let headers = ["assert", "ctype", "fcntl", "stdio", "stdlib", "string", "unistd"];
    let headers: String = headers.iter().map(|header| format!("#include <{header}.h>\n")).collect();
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    std::fs::write(&file, headers + source).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_symeval"));
    let output = command
        .args(["check", "-f", "f", "--format", "json", "--effort", "60"])
        .arg(file.path())
        .output()
        .unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_ne!(report["verdict"], "unknown", "{source}: {report}");
    let failed = report["checks"].as_array().unwrap().iter().filter(|check| check["verdict"] == "failed");
    failed.map(|check| check["kind"].as_str().unwrap().to_owned()).collect()
}

/// The source is proved with `$` as `safe`, and has one fault with `$` as `bad`.
fn check(source: &str, safe: &str, bad: &str, kind: &str) {
    assert_eq!(failures(&source.replace('$', safe)), [""; 0], "{source}");
    assert_eq!(failures(&source.replace('$', bad)), [kind], "{source}");
}

#[test]
fn printing() {
    check("void f(short x) { char text[$]; sprintf(text, \"%d\", x); }", "7", "6", "bounds");
    check("void f(int x, long y) { assert(printf(\"%d %#5lx\", x, y) <= $); }", "30", "29", "assertion");
    check("void f(double x) { char name[2] = {'a', $}; printf(\"%f %s\", x, name); }", "0", "1", "bounds");
}

#[test]
fn characters_and_strings() {
    check("void f(char c) { if ($(c)) assert(tolower(c) >= 'a'); }", "isalpha", "isalnum", "assertion");
    check("void f(const char *s) { char b[4]; strncpy(b, s, 4); $; strlen(b); }", "b[3] = 0", "", "bounds");
    check(
        "int f(char a, char b) { return 1 / (atoi((char[]){a, b, 0}) - $); }",
        "100",
        "-9",
        "division-by-zero",
    );
}

#[test]
fn streams_and_descriptors() {
    check("void f(void) { char line[4]; fgets(line, $, stdin); }", "4", "5", "bounds");
    check("void f(void) { FILE *in = fopen(\"x\", \"r\"); if ($) fclose(in); }", "in", "1", "null");
    check("void f(FILE *in) { assert(fgetc(in) >= $); }", "EOF", "0", "assertion");
    check("void f(int fd) { char c; if (fd < $) assert(read(fd, &c, 1) < 0); }", "0", "9", "assertion");
    check(
        "void f(void) { char c; int fd = open(\"x\", 0); $; assert(read(fd, &c, 1) < 1); }",
        "close(fd)",
        "",
        "assertion",
    );
}

#[test]
fn numbers() {
    check("int f(void) { return 1 / (rand() + $); }", "1l", "0", "division-by-zero");
    check("void f(unsigned x) { if (x) assert(x >> __builtin_ctz(x) & $); }", "1", "2", "assertion");
}

#[test]
fn a_printed_float_is_never_proved_to_fit_too_small_a_buffer() {
    // Each size is one byte short of the longest text.
    for (format, size) in [("%.17g", 24), ("%g", 13), ("%e", 14), ("%a", 24), ("%f", 317), ("%30.1e", 30)] {
        let source = format!(
            "#include <stdio.h>\nint f(double x) {{ char text[{size}]; return sprintf(text, \"{format}\", x); }}"
        );
        let output =
            support::Folder::with("a.c", source).symeval(&["check", "a.c", "--policy=forking", "--effort=2"]);
        assert!(
            matches!(output.status, 1 | 3) && !output.stdout.contains("cannot model"),
            "{format}: {}",
            output.stdout
        );
    }
}
