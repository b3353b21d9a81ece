//! Random Fortran over a small input space, against a build with all of gfortran's checks.
//!
//! A routine must fail just if some input stops that build, and must otherwise be proved to give its results.

#[path = "fortran/gfortran.rs"]
mod gfortran;
mod random;
mod support;

use fastrand::Rng;
use random::Template;
use support::Folder;

const ROUTINES: usize = 12;
const INPUTS: usize = 16;

const CHANGE: &str = "subroutine change(i, how)\ninteger :: i, how\nif (how == 2) i = i + 1\nend\n";

fn routine(number: usize, random: &mut Rng) -> String {
    let mut statement = |_| Template::among(include_str!("random/rules.f90.txt"), random).text() + "\n";
    format!(
        "integer function f{number}(p, q) result(r)\ninteger :: p, q, i, table(4) = [3, 1, 4, 1]\ncomplex :: z\n\
        character(4) :: text\nr = 1234567 * p + q\nz = (1, 2)\n{}end\n",
        String::from_iter((0..2).map(&mut statement))
    )
}

/// Says how many routines have a fault.
fn check(seed: u64) -> usize {
    let mut random = Rng::with_seed(seed);
    let routines = Vec::from_iter((0..ROUTINES).map(|number| routine(number, &mut random)));
    let calls: String = (0..ROUTINES)
        .map(|n| format!("if (command_argument_count() == {n}) print *, f{n}(k / 4 - 1, mod(k, 4) - 1)\n"))
        .collect();
    let main = format!("implicit integer (f)\ndo k = 0, {INPUTS} - 1\n{calls}end do\nend\n");
    let folder = Folder::of(&[("main.f90", &main), ("all.f90", &(routines.concat() + CHANGE))]);
    folder
        .run("gfortran", &["-w", "-fcheck=all", "-fno-backtrace", "main.f90", "all.f90", "-o", "native"])
        .expect(0, &[]);
    let has_fault = |(number, routine): (usize, &String)| {
        let native = folder.run(folder.path("native"), &vec!["x"; number]);
        let mut results =
            Vec::from_iter(native.stdout.split_whitespace().map(|result| format!("{result}_8")));
        let (known, call) = (results.len(), format!("f{number}(k / 4 - 1, mod(k, 4) - 1)"));
        results.resize(INPUTS, "0_8".into());
        let entry = format!(
            "subroutine entry(k)\ninteger(8), parameter :: results(0:*) = [{}]\ninteger :: f{number}, r\n\
            if (k < 0 .or. k >= {INPUTS}) return\nr = {call}\nif (k < {known} .and. r /= results(k)) error stop\nend\n",
            results.join(", &\n")
        );
        folder.write("test.f90", format!("{entry}{routine}{CHANGE}"));
        let output = folder.symeval(&["check", "test.f90", "-f", "entry", "--format=json", "--effort=5"]);
        let context =
            format!("seed {seed}:\n{routine}{}{:?}", native.stderr, output.faults(&["line", "reason"]));
        assert!(!output.faults(&["kind"]).contains(&"assertion".into()), "{context}");
        let verdict = &output.json()["verdict"];
        // The text of a symbolic number is not modelled.
        if *verdict != "unknown" || !routine.contains("write") {
            assert_eq!(verdict, if native.status == 0 { "proved" } else { "failed" }, "{context}");
        }
        native.status != 0
    };
    routines.iter().enumerate().map(has_fault).filter(|&fails| fails).count()
}

#[test]
fn faults_and_results_agree_with_gfortran() {
    if gfortran::is_installed() {
        let seeds = random::seeds(3);
        let (all, faulty) = (seeds.clone().count() * ROUTINES, seeds.map(check).sum::<usize>());
        eprintln!("{faulty} of {all} Fortran routines have a fault");
        assert!(0 < faulty && faulty < all);
    }
}
