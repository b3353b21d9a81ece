//! Random pairs of routines with every kind of effect, against their native builds.
//!
//! A pair that differs in some run is never proved, and one that was only reworded never fails.

#[path = "fortran/gfortran.rs"]
mod gfortran;
mod random;
mod support;

use std::collections::BTreeMap;

use fastrand::Rng;
use random::Template;
use support::Folder;

const PAIRS: usize = 24;

struct Language {
    suffix: &'static str,
    statements: &'static str,
    start: &'static str,
    /// From its number, its first statement and the others.
    routine: fn(usize, &str, &[String]) -> String,
    /// Two that do the same, so that the two versions do not take the same steps.
    first_statements: [&'static str; 2],
    build: &'static [&'static str],
    symbol_suffix: &'static str,
}

const C: Language = Language {
    suffix: "c",
    statements: include_str!("random/effects.c.txt"),
    start: "#include <errno.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n\
        struct box { int *cell; };\nextern int shared;\nextern double _Complex wave;\nint ask(void);\n\
        void note(int), warn(int), look(const int *), look_complex(const double _Complex *), fill(int *);\n\
        void send_bytes(const char *, int), open_box(const struct box *), farewell(void);\n",
    routine: |number, first, rest| {
        format!("int f{number}(int x, int y, int *a) {{\n{first}\n{}\nreturn r;\n}}\n", rest.join("\n"))
    },
    first_statements: ["int r = x > y;", "int r = 1; if (x <= y) r = 0;"],
    build: &["gcc", "-fno-builtin"],
    symbol_suffix: "",
};

const FORTRAN: Language = Language {
    suffix: "f90",
    statements: include_str!("random/effects.f90.txt"),
    start: "integer function rest()\nread (*, *, iostat=i) rest\nif (i /= 0) rest = -1\nend\n",
    routine: |number, first, rest| {
        let parts = rest.iter().map(|line| line.split_once(";;").unwrap_or(("", line)));
        let (declarations, statements): (Vec<_>, Vec<_>) = parts.unzip();
        format!(
            "integer function f{number}(x, y, a) result(r)\n\
            interface\nsubroutine look(p)\ninteger, intent(in) :: p(2)\nend\n\
            subroutine look_complex(z)\ncomplex(8), intent(in) :: z\nend\nend interface\n\
            integer :: x, y, a(4), shared\ninteger, external :: ask\ncomplex(8) :: wave\n\
            common /state/ wave, shared\n{}\n{first}\n{}\nend\n",
            declarations.join("\n"),
            statements.join("\n")
        )
    },
    first_statements: ["r = merge(1, 0, x > y)", "r = 1; if (x <= y) r = 0"],
    build: &["gfortran", "-ffree-line-length-none", "-cpp", "-DFORTRAN"],
    symbol_suffix: "_",
};

/// The two versions of a routine, and whether the second is only reworded.
fn pair(language: &Language, number: usize, random: &mut Rng) -> ([String; 2], bool) {
    let count = random.usize(1..=3);
    let old: Vec<_> = (0..count).map(|own| (own, Template::among(language.statements, random))).collect();
    let (mut new, at, change) = (old.clone(), random.usize(..count), random.u8(..8));
    match change {
        0 | 1 => {}
        2 => drop(new.remove(at)),
        3 => new.swap(at, (at + 1) % count),
        _ => new[at].1.vary(random),
    }
    let is_reworded = change < 2 || change > 3 && new[at].1.text().starts_with("/* same */");
    let first = [0, usize::from(change < 2 || random.bool())].map(|at| language.first_statements[at]);
    let text = |first, statements: &[(usize, Template)]| {
        let lines = statements.iter().map(|(own, line)| line.text().replace('@', &format!("{number}{own}")));
        (language.routine)(number, first, &Vec::from_iter(lines))
    };
    ([text(first[0], &old), text(first[1], &new)], is_reworded)
}

/// What each routine does natively.
fn behaviours(folder: &Folder, language: &Language, file: &str) -> Vec<String> {
    let names = Vec::from_iter((0..PAIRS).map(|number| format!("f{number}{}", language.symbol_suffix)));
    let lists = [format!("-DROUTINES={}()", names.join("(),")), format!("-DADDRESSES={}", names.join(","))];
    let rest = ["-w", &lists[0], &lists[1], file, "world.c", "-Wl,--wrap=malloc", "-o", "native"];
    folder.run(language.build[0], &[&language.build[1..], &rest].concat()).expect(0, &[]);
    let output = folder.command(folder.path("native"), &[]).env("GFORTRAN_UNBUFFERED_ALL", "y").output();
    String::from_utf8_lossy(&output.unwrap().stdout).split("\n====").map(String::from).collect()
}

fn check(language: &Language, rounds: u64) {
    let (mut counts, mut wrong) = (BTreeMap::<_, usize>::new(), String::new());
    for seed in random::seeds(rounds) {
        let mut random = Rng::with_seed(seed);
        let pairs = Vec::from_iter((0..PAIRS).map(|number| pair(language, number, &mut random)));
        let folder = Folder::with("world.c", include_str!("random/world.c"));
        let files = ["old", "new"].map(|stem| format!("{stem}.{}", language.suffix));
        let [old, new] = [0, 1].map(|side| {
            let routines: String = pairs.iter().map(|pair| &*pair.0[side]).collect();
            folder.write(&files[side], format!("{}{routines}", language.start));
            behaviours(&folder, language, &files[side])
        });
        for (number, (texts, is_reworded)) in pairs.iter().enumerate() {
            let [first, second] = files.each_ref().map(|file| format!("{file}:f{number}"));
            let report = folder.symeval(&["equiv", &first, &second, "--format=json", "--effort=0.6"]).json();
            let (verdict, differs) = (report["verdict"].as_str().unwrap(), old[number] != new[number]);
            assert!(!(differs && *is_reworded), "seed {seed}:\n{}{}{}", texts[0], old[number], new[number]);
            if verdict == "proved" && differs || verdict == "failed" && *is_reworded {
                wrong += &format!("seed {seed}: {verdict}\n{}{}\n", texts[0], texts[1]);
            }
            *counts.entry((if differs { "differ" } else { "agree" }, verdict.to_string())).or_default() += 1;
        }
    }
    eprintln!("pairs in .{}: {counts:?}", language.suffix);
    assert!(wrong.is_empty(), "{wrong}");
    for outcome in [("agree", "proved"), ("differ", "failed"), ("differ", "unknown")] {
        assert!(counts.contains_key(&(outcome.0, outcome.1.into())), "no {outcome:?}");
    }
}

#[test]
fn no_c_pair_that_differs_is_proved() {
    check(&C, 2);
}

#[test]
fn no_fortran_pair_that_differs_is_proved() {
    if gfortran::is_installed() {
        check(&FORTRAN, 1);
    }
}
