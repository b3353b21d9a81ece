//! Each instruction points at the user's own text, however the file is encoded or named.

mod support;

use support::{file_name, function, lower, lower_with, statements, underlined};
use symeval_ir::{BinaryOp, DataModel, Initialiser, Inst, Program, Request, Site};

fn division(program: &Program) -> Site {
    let is_division = |inst: &Inst| matches!(inst, Inst::Binary { op: BinaryOp::SignedDiv, .. });
    program[statements(function(program, "f")).find(|statement| is_division(&statement.inst)).unwrap().site]
}

/// The body starts on line 7.
fn check(body: &str, line: u32, expected: &str) {
    let macros = "#include <assert.h>\n#define N 10\n#define SUM a + b\n#define HALF(x, y) ((x) / (y))\n#define NOTHING";
    let program = lower(&format!("{macros}\nint f(int a, int b) {{\n{body}\n}}\n")).unwrap();
    let site = division(&program);
    assert_eq!((site.line, &*underlined(&program, site)), (line, expected), "{body}");
}

#[test]
fn columns_survive_the_preprocessor() {
    check("return a / b;", 7, "a / b");
    check("\treturn   1  +  (a)   /  /* é */ b;", 7, "(a)   /  /* é */ b");
    check("/* a / b\n a / b */ return a/b;", 8, "a/b");
    check("return a +\n b\n / a;", 9, "/");
    check("return SUM + N + a  /  b + SUM;", 7, "a  /  b");
    check("NOTHING return N / b NOTHING;", 7, "N / b");
    check("assert(a > 0);   return b / a;", 7, "b / a");
    check("assert(a >\n 0);   return b / a;", 8, "b / a");
}

#[test]
fn a_macro_is_blamed_where_it_is_used() {
    check("return N + HALF(a,  b) + N;", 7, "HALF(a,  b)");
    check("a++; assert(a / b);", 7, "assert(a / b)");
    check("return HALF(a,\n b);", 7, "HALF(a,");
}

#[test]
fn encodings_and_names_do_not_matter() {
    let text = "#include \"near.h\"\n// café\nint f(int a) {\n  return /* é */ LIMIT / a;\n}\n";
    let utf16 =
        |order: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(order).collect();
    let encodings: [Vec<u8>; 7] = [
        text.into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("\u{feff}{text}").into(),
        text.chars().map(|letter| letter as u8).collect(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    let names = ["a.c", "-o.c", "@a b.c", "it's \"odd\".c", "two\nlines.c", "back\\slash.c", "é??(.txt"];
    for (bytes, name) in encodings
        .iter()
        .map(|bytes| (bytes, "a.c"))
        .chain(names.iter().flat_map(|&name| [(&encodings[0], name), (&encodings[1], name)]))
    {
        let files: [(&str, &[u8]); 2] =
            [(&format!("in here/{name}"), bytes), ("in here/near.h", b"#define LIMIT 7\n")];
        let program = lower_with(&files, DataModel::Lp64, &Request::default()).unwrap();
        let site = division(&program);
        assert_eq!((&*file_name(&program, site), site.line, site.column, site.length), (name, 4, 18, 9));
    }
}

#[test]
fn a_latin1_literal_keeps_its_bytes() {
    for ending in ["\n", "\r\n"] {
        let source = [b"char text[] = \"\xe9\";", ending.as_bytes()].concat();
        let program = lower_with(&[("a.c", &source)], DataModel::Lp64, &Request::default()).unwrap();
        let text = program.globals.iter().find(|global| global.name == "text").unwrap();
        assert!(
            matches!(text.initialisers.as_deref(), Some([Initialiser::Bytes { bytes, .. }]) if bytes[0] == 0xe9)
        );
        assert_eq!(text.size, 2);
    }
}

#[test]
fn a_preprocessed_file_follows_its_line_markers() {
    let source = b"int f(int a) {\n# 40 \"elsewhere.c\"\n return 1 / a; /* kept */ }";
    let program = lower_with(&[("a.i", source)], DataModel::Lp64, &Request::default()).unwrap();
    let site = division(&program);
    assert_eq!((&*file_name(&program, site), site.line, site.column), ("elsewhere.c", 40, 0));
}
