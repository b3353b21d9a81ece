//! What the executor is promised about the front end's output.

mod support;

use support::{function, lower, lower_with, statements};
use symeval_ir::{DataModel, Inst, Origin, Passing, Request};

/// Compares the kinds of the instructions in `f`.
fn check(source: &str, expected: &str) {
    let program = lower(source).unwrap();
    let names = statements(function(&program, "f")).map(|statement| format!("{:?}", statement.inst));
    let kinds: Vec<String> =
        names.map(|text| text.chars().take_while(char::is_ascii_alphabetic).collect()).collect();
    assert_eq!(kinds.join(" "), expected, "{source}");
}

#[test]
fn few_instructions() {
    check(
        "int f(int n) { int s = 0; for (int i = 0; i < n; i++) s += i; return s; }",
        "Move Move Compare Binary Binary",
    );
    check(
        "struct s { int a; struct { int b[3]; } in; int c; }; int f(struct s *p) { return p->in.b[2]; }",
        "Load",
    );
    check("int f(int *p) { return p[2] + sizeof(long) * (1 << 3); }", "Load Convert Binary Convert");
    check("void f(int a, int b) { if (a < b && !(a == 3 || b)) f(b, a); }", "Compare Compare Compare Call");
    check("void f(char *a, unsigned char *b) { *a = *b; }", "Copy");
    check(
        "#include <math.h>\n#include <string.h>\ndouble f(double *p) { memset(p, 0, 8); return sqrt(*p); }",
        "Fill Load Unary",
    );
    check("void f(int a, int b) { __VERIFIER_assume(a > 0 && b > 0); }", "Compare Assume Compare Assume");
    check("int f(int c) { int x; if (c) x = 1; return x; }", "Move Compare Move Move Read");
}

#[test]
fn only_what_is_used_joins_the_program() {
    let headers = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n";
    let source = "static inline int unused(void) { return puts(\"\"); } int f(char *s) { return strlen(s); }";
    let program = lower(&format!("{headers}{source}")).unwrap();
    let names: Vec<_> = program.functions.iter().map(|function| (&*function.name, function.origin)).collect();
    assert_eq!(names, [("f", Origin::User), ("strlen", Origin::Library)]);
    assert!(program.globals.is_empty() && program.types.len() < 10);
}

#[test]
fn a_model_needs_the_standard_parameters() {
    let is_modelled = |declaration: &str, name: &str| {
        let program = lower(&format!("{declaration}; void *f(void) {{ return {name}; }}")).unwrap();
        function(&program, name).body.is_some()
    };
    assert!(is_modelled("void *malloc(unsigned)", "malloc"));
    assert!(is_modelled("char *index()", "index"));
    assert!(is_modelled("int open(const char *, int)", "open"));
    assert!(!is_modelled("int index(int, int)", "index"));
    assert!(!is_modelled("int getline(char *, int)", "getline"));
}

#[test]
fn prototypes_and_calls_describe_themselves() {
    let source = "struct s { int a; } get(const char *name, int *out, struct s); int old();
        void f(struct s *p) { p->a = old(); *p = get(0, 0, *p); old(); }";
    let program = lower(source).unwrap();
    let parameters = function(&program, "get").parameters.iter();
    let found: Vec<_> =
        parameters.map(|parameter| (&*parameter.name, parameter.passing, parameter.read_only)).collect();
    use Passing::*;
    assert_eq!(
        found,
        [
            ("result", Result, false),
            ("name", Value, true),
            ("out", Value, false),
            ("argument3", Reference, false)
        ]
    );
    assert!(function(&program, "old").variadic);
    let calls = statements(function(&program, "f")).filter_map(|statement| match &statement.inst {
        Inst::Call(call) => Some((call.dst.is_some(), call.label.as_deref())),
        _ => None,
    });
    assert_eq!(calls.collect::<Vec<_>>(), [(true, Some("p->a")), (false, Some("*p")), (false, None)]);
}

#[test]
fn standard_headers_work_in_both_data_models() {
    let headers = "assert complex ctype errno fenv float inttypes limits locale math setjmp signal stdalign stdarg \
        stdatomic stdbool stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar wctype \
        dirent fcntl netdb pthread regex sys/mman sys/socket sys/stat sys/wait unistd";
    let includes: String =
        headers.split_whitespace().map(|header| format!("#include <{header}.h>\n")).collect();
    for (model, bytes) in [(DataModel::Lp64, 8), (DataModel::Ilp32, 4)] {
        let uses = "float f(float x) { return sqrt(x) + fabs(x) + pow(x, 2); }";
        let sizes = "sizeof(size_t) == BYTES && LONG_MAX >> (8 * BYTES - 2) == 1 && sizeof(int64_t) == 8";
        let source = format!(
            "{includes}static_assert({sizes}, \"\");\nstatic_assert(sizeof sqrt(1.f) == 4 && sizeof pow(1.f, 2) == 8, \"\");\n{uses}"
        );
        let request =
            Request { defines: vec!["_GNU_SOURCE".into(), format!("BYTES={bytes}")], ..Request::default() };
        assert_eq!(lower_with(&[("a.c", source.as_bytes())], model, &request).err(), None);
    }
}

#[test]
fn a_preprocessed_file_may_still_have_directives() {
    let source = b"#if 0\nnot C\n#endif\nint f(void) { return 0; }";
    assert_eq!(lower_with(&[("a.i", source)], DataModel::Lp64, &Request::default()).err(), None);
}

#[test]
fn only_doubtful_reads_are_checked_among_thousands_of_variables() {
    let each = |text: &dyn Fn(usize) -> String| (0..5000).map(text).collect::<String>();
    let declarations = each(&|i| format!("int v{i};\n"));
    let writes = each(&|i| {
        format!("if (c) v{i} = 1; else {};\n", if i % 100 == 0 { "c++".into() } else { format!("v{i} = 2") })
    });
    let program =
        lower(&format!("void f(int c) {{ {declarations} {writes} {} }}", each(&|i| format!("c = v{i};\n"))))
            .unwrap();
    let reads =
        statements(function(&program, "f")).filter(|statement| matches!(statement.inst, Inst::Read { .. }));
    assert_eq!(reads.count(), 50);
}
