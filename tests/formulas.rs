//! Printed formulas, compiled by gcc or gfortran, must give what the routine returns.
//!
//! The routines are random and free of undefined behaviour. Every input must meet exactly one path's condition.
//! `SYMEVAL_SEED` picks other routines.

#[path = "fortran/gfortran.rs"]
mod gfortran;
mod support;

use std::fmt::Write;

use fastrand::Rng;
use serde_json::Value;
use support::Folder;

/// Each rule is a kind of expression with its leaves and its operations. A capital stands for another kind.
type Grammar = [(char, &'static [&'static str], &'static [&'static str])];

/// `S` is a small signed number, `W` a wide unsigned one, `R` a real and `B` a condition.
const C: &Grammar = &[
    (
        'S',
        &["c", "d", "a % 1000", "v[d % 4].k", "v->bits", "7", "-3", "c * d", "(e > 5)"],
        &[
            "(S + S)",
            "(S - S)",
            "(S / 4)",
            "(S % 8)",
            "(S >> 2)",
            "(S & S)",
            "(S | 9)",
            "(~ S)",
            "(- S)",
            "(3 * S)",
            "(signed char)(W)",
            "(short)(W)",
            "(unsigned char)(S)",
            "(B)",
            "((S) / (d + 1))",
        ],
    ),
    (
        'W',
        &["b", "(unsigned)a", "(unsigned long)e", "v[1].u", "4000000000u"],
        &[
            "(W + W)",
            "(W - (S))",
            "(W * W)",
            "(W / 16)",
            "(W % 10)",
            "(W >> 7)",
            "(W << 3)",
            "(W ^ W)",
            "(W & 0xff0)",
            "(unsigned)(W)",
            "(unsigned long)(S)",
            "(W >> (d & 7))",
            "(- W)",
            "(W / (b | 1))",
            "(unsigned long)(int)(W)",
        ],
    ),
    (
        'R',
        &["x", "y", "0.1", "2.5f"],
        &["(R + R)", "(R - R)", "(R * (S))", "(R / 3)", "(- R)", "fabs(R)", "(float)(R)"],
    ),
    (
        'B',
        &["a < e", "c == 'x'", "x < y", "a < b"],
        &["(S) < (S)", "W <= W", "(S) == (S)", "W != (S)", "(S) >= 10", "W > 99", "!(B)"],
    ),
];

const FORTRAN: &Grammar = &[
    (
        'S',
        &["i", "j", "int(h)", "m(i,j)", "m(2,j)", "7", "(-3)", "ichar(c)"],
        &[
            "(S + S)",
            "(S - S)",
            "(S / 4)",
            "mod(S, 8)",
            "abs(S)",
            "max(S, S)",
            "iand(S, S)",
            "(- S)",
            "(3 * S)",
            "shifta(S, 2)",
            "modulo(S, 5)",
        ],
    ),
    (
        'R',
        &["x", "dble(y)", "0.1d0"],
        &["(R + R)", "(R - R)", "(R * S)", "(R / 3)", "(- R)", "abs(R)", "sign(R, x)", "dble(real(R))"],
    ),
    ('B', &["l", "c == 'x'", "x < y"], &["S < S", "S == S", "S >= 10", ".not. (B)", "(B .or. B)"]),
];

fn expression(grammar: &Grammar, random: &mut Rng, kind: char, depth: u32) -> String {
    let (_, leaves, operations) = grammar.iter().find(|rule| rule.0 == kind).unwrap();
    let template = random.choice(if depth == 0 { *leaves } else { *operations }).unwrap();
    let part = |c: char| match c.is_uppercase() {
        true => {
            let depth = random.u32(..depth);
            expression(grammar, random, c, depth)
        }
        false => c.into(),
    };
    template.chars().map(part).collect()
}

fn random() -> Rng {
    Rng::with_seed(std::env::var("SYMEVAL_SEED").map_or(1, |seed| seed.parse().unwrap()))
}

/// The definitions, the condition and the result.
type Path = (Vec<[String; 2]>, String, String);

/// For each routine: the paths that may be feasible. Only inputs larger than those tried overflow.
fn paths(folder: &Folder, file: &str, count: usize) -> Vec<Vec<Path>> {
    let report = folder.symeval(&["paths", file, "--format=json", "--effort=600"]).json();
    let text = |value: &Value| value.as_str().unwrap().to_string();
    let describe = |path: &Value| {
        let definitions = path["definitions"]
            .as_array()
            .unwrap()
            .iter()
            .map(|named| [text(&named["name"]), text(&named["formula"])]);
        (
            definitions.collect(),
            text(&path["condition"]),
            text(path["outputs"].as_object().unwrap().values().next().unwrap()),
        )
    };
    let paths = || {
        report["paths"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|path| path["feasible"] != "no" && !text(&path["reason"]).contains("fault"))
    };
    (0..count)
        .map(|index| paths().filter(|path| path["function"] == format!("f{index}")).map(describe).collect())
        .collect()
}

#[test]
fn c_formulas_agree_with_gcc() {
    const COUNT: usize = 60;
    const PARAMETERS: &str =
        "int a, unsigned b, signed char c, unsigned short d, long e, double x, float y, struct s *v";
    let mut random = random();
    let mut source = "#include <math.h>\nstruct s { short k; int bits : 5; unsigned long u; };\n".to_string();
    for index in 0..COUNT {
        let (ty, kind) = [("int", 'S'), ("unsigned long", 'W'), ("double", 'R')][index % 3];
        let [condition, first, second] =
            [('B', 2), (kind, 4), (kind, 2)].map(|(kind, depth)| expression(C, &mut random, kind, depth));
        writeln!(source, "{ty} f{index}({PARAMETERS}) {{ {ty} t = {first}; if ({condition}) return t; return t + ({second}) - t / 3; }}").ok();
    }
    let folder = Folder::with("t.c", &source);
    source += "#include <stdio.h>\n#include <stdlib.h>\n";
    source +=
        "long any(void) { long n = random() << 33 ^ random() << 5 ^ random(); return n >> random() % 64; }\n";
    writeln!(source, "void check({PARAMETERS}) {{ int met;").ok();
    for (index, paths) in paths(&folder, "t.c", COUNT).into_iter().enumerate() {
        source += "met = 0;\n";
        for (definitions, condition, result) in paths {
            let definitions: String = definitions
                .iter()
                .map(|[name, formula]| format!("__auto_type {name} = {formula}; "))
                .collect();
            let same = format!("f{index}(a, b, c, d, e, x, y, v) == ({result})");
            writeln!(source, "{{ {definitions}if ({condition}) met += {same} ? 1 : 100; }}").ok();
        }
        writeln!(source, "if (met != 1) {{ printf(\"f{index}: %d\", met); exit(1); }}").ok();
    }
    source += "}\nint main(void) { for (int n = 0; n < 3000; n++) { struct s v[4];\n\
        for (int i = 0; i < 4; i++) v[i] = (struct s){any(), any(), any()};\n\
        check(any(), any(), any(), any() & 1023, any(), any() / 7.0, any() % 100 / 3.0, v); } printf(\"agreed\"); }\n";
    folder.write("check.c", &source);
    let native = folder.run("sh", &["-c", "gcc -w -fwrapv check.c -lm && ./a.out"]);
    assert_eq!(native.stdout, "agreed", "{}\n{source}", native.stderr);
}

#[test]
fn fortran_formulas_agree_with_gfortran() {
    const COUNT: usize = 30;
    const DUMMIES: &str = "(i, j, h, n, m, x, y, c, l)";
    const DECLARATIONS: &str =
        "integer i, j, n\ninteger(2) h\ninteger m(n, 0:*)\nreal(8) x\nreal y\ncharacter c\nlogical l\n";
    if !gfortran::is_installed() {
        return;
    }
    let (mut random, mut source) = (random(), String::new());
    let kinds = |index: usize| [("integer", 'S'), ("real(8)", 'R')][index % 2];
    for index in 0..COUNT {
        let (ty, kind) = kinds(index);
        let [condition, first, second] = [('B', 2), (kind, 3), (kind, 2)]
            .map(|(kind, depth)| expression(FORTRAN, &mut random, kind, depth));
        let body = format!("f{index} = {first}\nif ({condition}) f{index} = f{index} + {second}");
        writeln!(source, "{ty} function f{index}{DUMMIES}\n{DECLARATIONS}{body}\nend").ok();
    }
    let folder = Folder::with("t.f90", &source);
    write!(source, "subroutine check{DUMMIES}\n{DECLARATIONS}").ok();
    source.extend((0..COUNT).map(|index| format!("{}, external :: f{index}\n", kinds(index).0)));
    for (index, paths) in paths(&folder, "t.f90", COUNT).into_iter().enumerate() {
        source += "met = 0\n";
        for (definitions, condition, result) in paths {
            source.extend(
                definitions.iter().map(|[name, formula]| format!("associate ({name} => {formula})\n")),
            );
            writeln!(source, "if ({condition}) met = met + merge(1, 100, f{index}{DUMMIES} == ({result}))")
                .ok();
            source += &"end associate\n".repeat(definitions.len());
        }
        writeln!(source, "if (met /= 1) error stop 'f{index}'").ok();
    }
    source += "end\ninteger m(3, 0:3)\nreal r(19)\ndo k = 1, 2000\ncall random_number(r)\nm = reshape(int(r(8:) * 60) - 30, shape(m))\n\
        call check(1 + int(r(1) * 3), int(r(2) * 4), int(r(3) * 99 - 50, 2), 3, m, r(4) * 9d0 - 4, r(5), char(118 + int(r(6) * 4)), r(7) > 0.5)\n\
        end do\nwrite (*, '(a)') 'agreed'\nend\n";
    folder.write("check.f90", &source);
    let native =
        folder.run("sh", &["-c", "gfortran -w -fwrapv -ffree-line-length-none check.f90 && ./a.out"]);
    assert_eq!(native.stdout, "agreed\n", "{}\n{source}", native.stderr);
}
