//! Bad input gets a message with its place and its cause.

mod support;

use support::{lower, lower_with};
use symeval_ir::{DataModel, Request};

fn check(source: &str, expected: &str) {
    assert_eq!(lower(source).err().as_deref(), Some(expected), "{source}");
}

#[test]
fn syntax_errors() {
    check("int f(void) {\n  return 1\n}", "a.c:2:10: expected `;` after `1`");
    check("int f(int x) { return x +  ; }", "a.c:1:28: expected an expression, found `;`");
    check("int f(void) {\n  if (1) {\n}", "a.c:1:13: this `{` is never closed");
    check("char *s = \"abc;\n", "a.c:1:11: this literal has no closing quote");
    check("int x = 09;", "a.c:1:9: `09` is not a valid number");
    check("int x = 1 @ 2;", "a.c:1:11: expected `;`, found `@`");
    check("int f(", "a.c:1:6: expected a parameter, found the end of the input");
    check(
        "struct s { int a; }\nint x;",
        "a.c:2:1: this declaration has two types (a `;` may be missing before this)",
    );
    check("void f(void) { break; }", "a.c:1:16: `break` is not inside a loop");
    check(
        "void f(int x) { switch (x) { case 1 ... 5: case 3: ; } }",
        "a.c:1:44: this value already has a `case`",
    );
}

#[test]
fn misspelt_names_get_suggestions() {
    check("int f(int count) { return cuont; }", "a.c:1:27: `cuont` is not declared (did you mean `count`?)");
    check(
        "typedef int length_t; void f(void) { lenght_t n; }",
        "a.c:1:38: unknown type name `lenght_t` (did you mean `length_t`?)",
    );
    check(
        "struct p { int next; }; int f(struct p *p) { return p->nxet; }",
        "a.c:1:56: `struct p` has no member `nxet` (did you mean `next`?)",
    );
    check("void f(void) { done: goto dnoe; }", "a.c:1:27: there is no label `dnoe` (did you mean `done`?)");
    check("uint8_t x;", "a.c:1:1: unknown type name `uint8_t` (it is declared in <stdint.h>)");
}

#[test]
fn type_errors() {
    check(
        "int f(int *p, float x) { return p + x; }",
        "a.c:1:33: `+` cannot be applied to `int *` and `float`",
    );
    check("struct s { int a; } v; int x(void) { return v; }", "a.c:1:45: cannot convert `struct s` to `int`");
    check(
        "int g(int); int f(void) { return g(1, 2); }",
        "a.c:1:34: `g` takes 1 argument, not 2 (its type is `int (int)`)",
    );
    check("void f(const int n) { n++; }", "a.c:1:23: cannot assign to `n`, which is `const`");
    check(
        "int f(int); long f(int);",
        "a.c:1:18: conflicting types for `f` (it was `int (int)`, and here it is `long (int)`)",
    );
    check("int f(void); int x = f();", "a.c:1:22: the initialiser of static data must be a constant");
    check(
        "struct s; void f(void) { struct s v; }",
        "a.c:1:35: `v` has type `struct s`, whose size is not known",
    );
    check("int a[-1];", "a.c:1:7: an array cannot have -1 elements");
    check("_Static_assert(sizeof(int) == 2, \"small\");", "a.c:1:1: static assertion failed: small");
}

#[test]
fn preprocessor_errors() {
    check("\n#include \"gone.h\"\n", "a.c:2:0: cannot find the header `gone.h` (name its folder with -I)");
    check("#if 1\n#error not ported\n#endif\n", "a.c:2:0: #error not ported");
    let files: [(&str, &[u8]); 2] = [("a.c", b"#include \"b.h\"\r\n"), ("b.h", b"\n\nint x = y;")];
    let error = lower_with(&files, DataModel::Lp64, &Request::default()).err();
    assert_eq!(error.as_deref(), Some("b.h:3:9: `y` is not declared (did you mean `x`?)"));
}

#[test]
fn link_errors() {
    let link = |a: &str, b: &str| {
        lower_with(&[("a.c", a.as_bytes()), ("b.c", b.as_bytes())], DataModel::Lp64, &Request::default())
            .err()
    };
    let twice = "b.c:1:5: `x` is defined twice (the first definition is at a.c:1)";
    assert_eq!(link("int x = 1;", "int x = 2;").as_deref(), Some(twice));
    assert_eq!(link("int x;", "int x = 2;"), None);
    assert_eq!(link("static int x = 1;", "int x = 2;"), None);
    let mixed = "b.c:1:5: `x` is a routine in one file and data in another";
    assert_eq!(link("int x(void); int f(void) { return x(); }", "int x = 2;").as_deref(), Some(mixed));
}

/// Each shape is accepted at a depth that people's generators reach, and refused by name far beyond it.
#[test]
fn nesting_has_a_limit() {
    let shapes = [
        ("int f(int x) { return ", "(", "x", ")", "; }"),
        ("int f(int x) { return ", "x + ", "x", "", "; }"),
        ("int f(int x) { return ", "x && ", "x", "", "; }"),
        ("int f(int x) { return ", "- ", "x", "", "; }"),
        ("_Complex double f(_Complex double x) { return ", "~", "x", "", "; }"),
        ("int f(int x) { return ", "(long)", "x", "", "; }"),
        ("int f(int x) { return ", "x ? 1 : ", "x", "", "; }"),
        ("int f(int x) { return ", "x = ", "x", "", "; }"),
        ("int f(int x) { return ", "f(", "x", ")", "; }"),
        ("int f(int x) { return ", "({ ", "x", "; })", "; }"),
        ("int f(int x) { return ", "sizeof ", "x", "", "; }"),
        ("int f(int *x) { return ", "x[", "0", "]", "; }"),
        ("struct s { struct s *n; } *f(struct s *x) { return x", "->n", "", "", "; }"),
        ("void f(int x) { ", "{", "", "}", " }"),
        ("void f(int x) { ", "if (x) ", ";", "", " }"),
        ("int x = ", "{", "1", "}", ";"),
        ("int ", "(", "x", ")", ";"),
        ("", "typeof(", "int", ")", " x;"),
    ];
    for (start, open, middle, close, end) in shapes {
        let nest = |depth| {
            lower(&format!("{start}{}{middle}{}{end}", open.repeat(depth), close.repeat(depth))).err()
        };
        assert_eq!(nest(1500), None, "{open}");
        assert!(nest(30_000).is_some_and(|error| error.contains("the limit of")), "{open}");
    }
    for source in [
        format!("int {}x;", "*".repeat(300)),
        format!("{} int x; {}", "struct {".repeat(300), "} x;".repeat(300)),
    ] {
        assert!(lower(&source).is_err_and(|error| error.contains("the limit of 256 levels")));
    }
}

#[test]
fn long_chains_are_not_nesting() {
    let arms: String = (0..10_000).map(|value| format!("if (x == {value}) return {value}; else ")).collect();
    let cases: String = (0..10_000).map(|value| format!("case {value}: ")).collect();
    assert!(lower(&format!("int f(int x) {{ {arms} switch (x) {{ {cases} return 1; }} }}")).is_ok());
}

/// Damaged source is either accepted, with well-formed code, or refused. It never panics.
#[test]
fn damaged_source_never_crashes() {
    let source = "typedef struct s { int a : 3, b [ 2 ] ; union { float f ; char c ; } ; struct s * n ; } t ;
        enum e { A , B = 5 } ; static const t z = { 1 , { 2 } , . c = 'x' } ; _Complex double w = 1.0i ;
        int g ( int n , int m [ n ] [ n ] , ... ) ; t h ( a , b ) char a ; float b ; { return z ; }
        int f ( t * p , int n ) { int v [ n ] [ 2 ] , k = sizeof v ; __builtin_va_list l ; void * q = && out ;
          for ( ; n > 0 ; n -- ) switch ( p -> a ) { case A ... 2 : k += v [ n ] [ 1 ] << 2L ; break ; default : goto * q ; }
          w *= h ( 1 , 2.0 ) . f ; k = ( { t u = * p ; u . a ++ ; } ) ? : __builtin_va_arg ( l , int ) ;
          memcpy ( p , & ( t ) { 0 } , sizeof ( t ) ) ; ( void ) __builtin_add_overflow ( k , n , & k ) ;
          out : return k && p -> n - p || ! \"text\" [ n ] ? ( int ) __real__ w : - ~ k ; }";
    assert!(lower(source).is_ok());
    let words: Vec<&str> = source.split_whitespace().collect();
    let mut random = fastrand::Rng::with_seed(1);
    let rounds = std::env::var("SYMEVAL_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap());
    let accepted = (0..rounds).filter(|_| {
        let mut damaged = words.clone();
        for _ in 0..random.usize(1..3) {
            let (at, other) = (random.usize(..damaged.len()), words[random.usize(..words.len())]);
            match random.u8(..4) {
                0 => drop(damaged.remove(at)),
                1 => damaged.insert(at, other),
                _ => damaged[at] = other,
            }
        }
        lower_with(&[("a.i", damaged.join(" ").as_bytes())], DataModel::Lp64, &Request::default()).is_ok()
    });
    assert!((1..rounds).contains(&accepted.count()));
}
