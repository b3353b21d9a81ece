//! Runs whole Fortran programs, and compares their output and status with those of gfortran's build.

#[path = "fortran/gfortran.rs"]
mod gfortran;
mod support;

use std::fmt::Write;

use support::Folder;

fn compare(folder: &Folder, files: &[&str]) {
    if !gfortran::is_installed() {
        return;
    }
    let build = folder.run("gfortran", &[&["-w", "-std=legacy", "-o", "native"], files].concat());
    assert_eq!(build.status, 0, "{}", build.stderr);
    let (native, ours) =
        (folder.run(folder.path("native"), &[]), folder.symeval(&[&["run"], files].concat()));
    assert!(!native.stdout.is_empty());
    for (number, (expected, found)) in native.stdout.lines().zip(ours.stdout.lines()).enumerate() {
        assert_eq!(found, expected, "line {} of the output", number + 1);
    }
    assert_eq!((ours.status, ours.stdout), (native.status, native.stdout), "{}", ours.stderr);
}

fn check(files: &[&str]) {
    let folder = Folder::new();
    for name in files {
        folder.write(
            name,
            std::fs::read(format!("{}/tests/fortran/run/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap(),
        );
    }
    compare(&folder, files);
}

macro_rules! programs {
    ($($name:ident: $($file:literal)+,)*) => {$(
        #[test]
        fn $name() {
            check(&[$($file),+]);
        }
    )*};
}

programs! {
    arrays: "arrays.f90",
    corners: "corners.f90",
    deck: "deck.f",
    files: "files.f90",
    heap: "heap.f90",
    intrinsics: "intrinsics.f90",
    macros: "macros.F90",
    modules: "modules.f90",
    submodules: "submodules.f90",
    with_c: "with_c.f90" "with_fortran.c",
}

#[test]
fn the_date_is_the_systems() {
    let source = "character(10) d, t, z\ninteger v(8)\ncall date_and_time(d, t, z, v)\n\
        print '(a8, a4, 1x, a5, i5, 2i2.2)', d, t, z, v(1:3)\nend\n";
    let folder = Folder::with("t.f90", source);
    let now = || folder.run("date", &["-u", "+%Y%m%d%H%M +0000 %Y%m%d"]).stdout;
    let (before, ours, after) = (now(), folder.symeval(&["run", "t.f90"]).stdout, now());
    assert!(before <= ours && ours <= after, "{before}{ours}{after}");
}

#[test]
fn a_program_reads_its_command_line() {
    if !gfortran::is_installed() {
        return;
    }
    let source = "character(4) text\nprint '(2i3)', command_argument_count(), iargc()\ndo i = 1, 4\n\
        call get_command_argument(i, text, length=n, status=k)\nprint '(a, 2i3)', text, n, k\nend do\n\
        call getarg(1, text)\nprint '(a)', text\nend\n";
    let folder = Folder::with("t.f90", source);
    folder.run("gfortran", &["t.f90", "-o", "native"]).expect(0, &[]);
    let native = folder.run(folder.path("native"), &["ab", "", "too long"]);
    assert_eq!(folder.symeval(&["run", "t.f90", "--", "ab", "", "too long"]).stdout, native.stdout);
}

#[test]
fn random_edit_descriptors() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut source = String::new();
    for _ in 0..600 {
        let digits = ["1", "9.9996", "0.5", "2.5", "0"]
            .get(random.usize(..12))
            .map_or(format!("{:.6}", random.f64()), |d| d.to_string());
        let (sign, precision) = (["", "-"][random.usize(..2)], ["e", "d"][random.usize(..2)]);
        let range = [2, 6, 30][random.usize(..3)];
        let value = format!("{sign}{digits}{precision}{}", random.i32(-range..=range));
        let (letter, width, decimals) =
            (["f", "e", "d", "es", "en", "g"][random.usize(..6)], random.u8(1..22), random.u8(3..9));
        let modes = ["", "", "sp,", "1p,", "2p,", "-1p,"][random.usize(..6)];
        let exponent =
            if letter.starts_with(['e', 'g']) { ["", "", "e1", "e3"][random.usize(..4)] } else { "" };
        let format = format!("{modes}{letter}{width}.{decimals}{exponent}");
        writeln!(source, "print '(a,{format},a)', '{format} {value}|', {value}, '|'; print *, {value}")
            .unwrap();
    }
    compare(&Folder::with("test.f90", source + "end\n"), &["test.f90"]);
}

#[test]
fn random_array_assignments() {
    fn section(random: &mut fastrand::Rng) -> String {
        let (step, start) = (random.i32(1..=3), random.i32(1..=3));
        match random.u8(..5) {
            0 => format!("a({}:{start}:-{step})", start + 2 * step),
            1 => format!("m({start}, :)"),
            2 => format!("m(:, {start})"),
            3 => "a(v)".into(),
            _ => format!("a({start}:{}:{step})", start + 2 * step),
        }
    }
    fn value(random: &mut fastrand::Rng, depth: u8) -> String {
        if depth == 0 {
            return section(random);
        }
        let (x, y) = (value(random, depth - 1), value(random, depth - 1));
        match random.u8(..7) {
            0 => format!("({x} - {y})"),
            1 => format!("({x} + maxval({y}))"),
            2 => format!("cshift({x}, {})", random.i8(-4..5)),
            3 => format!("merge({x}, a(2), {y} > 3)"),
            4 => format!("modulo(matmul(m, {x}), 11)"),
            5 => format!("max({x}, -{y})"),
            _ => x,
        }
    }
    let mut random = fastrand::Rng::with_seed(11);
    let mut source = "integer :: a(9), m(3, 3), v(3) = [7, 2, 4]\n".to_string();
    for round in 0..60 {
        let mask = if random.u8(..4) == 0 {
            format!("where ({} > 4) ", section(&mut random))
        } else {
            String::new()
        };
        let (target, depth) = (section(&mut random), random.u8(..3));
        writeln!(
            source,
            "call reset({round}, a, m)\n{mask}{target} = &\n{}\nprint *, a, m",
            value(&mut random, depth)
        )
        .unwrap();
    }
    source += "end\nsubroutine reset(k, a, m)\ninteger a(9), m(9)\na = [(mod(i*k, 13), i = 1, 9)]\nm = 9 - a(9:1:-1)\nend\n";
    compare(&Folder::with("test.f90", source), &["test.f90"]);
}
