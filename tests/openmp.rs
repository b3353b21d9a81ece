//! Puts in the directives that `deps` prints, and compares a build on three threads with a serial one.

#[path = "fortran/gfortran.rs"]
mod gfortran;
#[path = "deps/nests.rs"]
mod nests;
mod random;
mod support;

use std::collections::BTreeMap;

use fastrand::Rng;
use random::Template;
use serde_json::Value;
use support::{Folder, Output};

/// Runs each of `KERNELS` at several sizes, on data with a NaN in it, and prints all that they leave.
const DRIVER: &str = r#"#include <math.h>
#include <stdio.h>
int ticket(void) { static int next; return next++ % 9; }
int ticket_(void) { return ticket(); }
int main(void) {
    static const int sizes[] = {SIZES};
    for (unsigned size = 0; size < sizeof sizes / sizeof *sizes; size++) {
        int n = sizes[size], a[1024], b[4];
        double x[256];
        long s;
#define RUN(call) \
        for (int i = 0; i < 1024; i++) a[i] = (i * 37 + n) % 11, b[i % 4] = a[i] % 4, x[i % 256] = i % 256 == 2 ? NAN : 9 - a[i]; \
        s = 0; call; printf("%s at %d: %ld", #call, n, s); \
        for (int i = 0; i < 256; i++) printf(" %d %d %g", a[i], b[i % 4], x[i]); \
        puts("");
        KERNELS
    }
}
"#;

/// By line.
fn loops(folder: &Folder, file: &str, options: &[&str]) -> BTreeMap<usize, Value> {
    let report = folder.symeval(&[&["deps", file, "--format=json"], options].concat()).json();
    let loops = report["loops"].as_array().unwrap().iter();
    loops.map(|nest| (nest["line"].as_u64().unwrap() as usize, nest.clone())).collect()
}

fn compare_builds(
    folder: &Folder,
    file: &str,
    loops: &BTreeMap<usize, Value>,
    sizes: &str,
    calls: &[String],
) {
    let mut threaded = String::new();
    for (line, number) in folder.read(file).lines().zip(1..) {
        threaded.extend(
            loops.get(&number).and_then(|nest| nest["openmp"].as_str()).map(|text| format!("{text}\n")),
        );
        threaded += &format!("{line}\n");
    }
    let directives = loops.values().filter(|nest| nest["openmp"].is_string()).count();
    eprintln!("{directives} of {} loops in {file} have a directive", loops.len());
    assert!(directives > 0, "{threaded}");
    let other = format!("threaded_{file}");
    folder.write(&other, &threaded);
    let kernels: String = calls.iter().map(|call| format!("RUN({call}) ")).collect();
    folder.write("driver.c", DRIVER.replace("SIZES", sizes).replace("KERNELS", &kernels));
    folder.run("gcc", &["-w", "-c", "driver.c"]).expect(0, &[]);
    let compiler = if file.ends_with(".c") { "gcc" } else { "gfortran" };
    let [serial, parallel] = [&[file][..], &[&other, "-fopenmp"]].map(|arguments| {
        folder
            .run(compiler, &[arguments, &["-w", "driver.o", "-lm", "-o", "program"]].concat())
            .expect(0, &[]);
        let mut command = folder.command(folder.path("program"), &[]);
        command.envs([
            ("OMP_NUM_THREADS", "3"),
            ("OMP_MAX_ACTIVE_LEVELS", "3"),
            ("OMP_WAIT_POLICY", "passive"),
        ]);
        let output = Output::from(command.output().unwrap());
        output.expect(0, &[" at 0: "]);
        output.stdout
    });
    assert_eq!(serial.lines().zip(parallel.lines()).find(|(a, b)| a != b), None, "{threaded}");
}

/// Checks each loop against the comment on its line, and then runs the directives. `call` spells a call in C.
fn check(file: &str, source: &str, marker: &str, call: fn(&str) -> Option<String>) {
    let folder = Folder::with(file, source);
    let (loops, mut wrong) = (loops(&folder, file, &["--effort=60"]), String::new());
    for (line, number) in source.lines().zip(1..) {
        let said = loops.get(&number).map(|nest| {
            ["openmp", "no_directive", "verdict"].iter().find_map(|&field| nest[field].as_str()).unwrap()
        });
        let is_right = match (said, line.split_once(marker)) {
            (Some(said), Some((_, words))) => said.contains(words),
            (said, comment) => said.is_none() && comment.is_none(),
        };
        wrong.extend((!is_right).then(|| format!("{line}\n    {said:?}\n")));
    }
    assert!(wrong.is_empty(), "{wrong}");
    if file.ends_with(".c") || gfortran::is_installed() {
        let calls: Vec<String> = source.lines().filter_map(call).collect();
        compare_builds(&folder, file, &loops, "0, 1, 2, 4, 50", &calls);
    }
}

fn fortran_call(line: &str) -> Option<String> {
    let line = line.to_lowercase();
    let name = line.trim().strip_prefix("subroutine ")?.strip_suffix("(n, a, x, s)")?;
    Some(format!("void {name}_(int *, int *, double *, long *); {name}_(&n, a, x, &s)"))
}

#[test]
fn c_directives_keep_the_result() {
    check("loops.c", include_str!("openmp/loops.c"), " // ", |line| {
        let name = line.strip_prefix("KERNEL(")?.split_once(')')?.0;
        Some(format!("long {name}(int, int *, double *); s = {name}(n, a, x)"))
    });
}

#[test]
fn free_form_directives_keep_the_result() {
    check("loops.f90", include_str!("openmp/loops.f90"), " ! ", fortran_call);
}

#[test]
fn fixed_form_directives_keep_the_result() {
    check("loops.f", include_str!("openmp/loops.f"), " ! ", fortran_call);
}

#[test]
fn directives_on_random_nests_keep_the_result() {
    random::seeds(1).for_each(|seed| check_nests(seed + 2));
}

fn check_nests(seed: u64) {
    let count = 24;
    let folder =
        Folder::of(&[("nests.c", &nests::program(seed, count)), ("traced.h", include_str!("deps/traced.h"))]);
    let loops = loops(&folder, "nests.c", &[&nests::domain(), "--effort=1"]);
    let call = |number| format!("void f{number}(int, int *, int *); f{number}(n, a, b)");
    compare_builds(&folder, "nests.c", &loops, "0, 1, 2, 3, 4", &Vec::from_iter((0..count).map(call)));
}

/// `@` stands for the kernel's number, and `#` for the body of its loop.
const C_KERNEL: &str = "static int kept@ = 2;\nstatic _Thread_local int local@ = 1;
static int next@(void) { static int calls; return calls++ % 7; }
long k@(int n, int *a, double *x) {
long s = 3; int t = 42, i = 7; double best = 0; double _Complex z = 1;
local@ = 5;
for («i = 0; i < n; i++¦i = n - 1; i >= 0; i--¦i = 1; i <= n; i += 2¦int i = 0; i != n; i++») {
#
}
«a[200] = t;¦»«a[201] = i;¦¦¦»
a[202] = kept@; a[203] = local@; x[200] = best; x[201] = __real__ z; x[202] = __imag__ z;
return s;
}
";

const FORTRAN_KERNEL: &str = "module m@
integer :: total = 2, calls = 0
contains
integer function next()
calls = mod(calls + 1, 7)
next = calls
end function
end module
subroutine k@(n, a, x, s)
use m@, only: used => total, next
integer :: n, a(1024), i, t, twin, other, joint, ticket
integer(8) :: s
integer, save :: kept = 2
real(8) :: x(256), best
complex(8) :: z, w
logical :: flag
character(4) :: text
common /c@/ joint
equivalence (twin, other)
t = 42; i = 7; best = 0; z = 1; flag = .true.; twin = 1; joint = 3
do i = «1, n¦n, 1, -1¦2, n, 2»
#
end do
«a(200) = t¦»
«a(201) = i¦¦¦»
a(202:205) = [kept, used, joint, merge(1, 0, flag)]; x(200:202) = [best, z%re, z%im]
end
";

fn check_kernels(
    file: &str,
    start: &str,
    kernel: &'static str,
    bodies: &'static str,
    call: fn(usize) -> String,
) {
    const KERNELS: usize = 30;
    for seed in random::seeds(1) {
        let (mut random, mut source) = (Rng::with_seed(seed), start.to_string());
        for number in 0..KERNELS {
            let body = Vec::from_iter(
                (0..random.usize(..3).max(1)).map(|_| Template::among(bodies, &mut random).text()),
            );
            let text = Template::new(kernel, &mut random).text().replace('#', &body.join("\n"));
            source += &text.replace('@', &number.to_string());
        }
        let folder = Folder::with(file, &source);
        let loops = loops(&folder, file, &["--effort=1"]);
        compare_builds(&folder, file, &loops, "0, 1, 2, 4, 50", &Vec::from_iter((0..KERNELS).map(call)));
    }
}

#[test]
fn directives_on_random_c_loops_keep_the_result() {
    let headers = ["errno", "math", "stdio", "stdlib", "string"].map(|name| format!("#include <{name}.h>\n"));
    let call = |number| format!("long k{number}(int, int *, double *); s = k{number}(n, a, x)");
    let bodies = include_str!("random/loops.c.txt");
    check_kernels("loops.c", &(headers.concat() + "int ticket(void);\n"), C_KERNEL, bodies, call);
}

#[test]
fn directives_on_random_fortran_loops_keep_the_result() {
    if gfortran::is_installed() {
        let call = |number| fortran_call(&format!("subroutine k{number}(n, a, x, s)")).unwrap();
        check_kernels("loops.f90", "", FORTRAN_KERNEL, include_str!("random/loops.f90.txt"), call);
    }
}
