//! `plant` and `slips` on small projects, with gcc, gcov, the sanitizers and symeval itself.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

const BENCH: &str = env!("CARGO_BIN_EXE_symeval-bench");

struct Project(TempDir);

impl Project {
    /// `setup` is a shell command.
    fn new(files: &[(&str, &str)], setup: &str) -> Project {
        let project = Project(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| std::fs::write(project.0.path().join(name), text).unwrap());
        let (status, output) = project.run("sh", &["-ec", setup]);
        assert_eq!(status, 0, "{output}");
        project
    }

    fn run(&self, program: &str, arguments: &[&str]) -> (i32, String) {
        let output = Command::new(program).args(arguments).current_dir(&self.0).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    #[track_caller]
    fn expect(&self, line: &str, status: i32, words: &[&str]) -> String {
        let symeval = Path::new(BENCH).with_file_name("symeval");
        assert!(symeval.is_file(), "run `cargo build` first");
        let mut arguments = shlex::split(line).unwrap();
        arguments.insert(1, format!("--symeval={}", symeval.display()));
        let (found, output) = self.run(BENCH, &arguments.iter().map(|word| &**word).collect::<Vec<_>>());
        assert!(
            found == status && words.iter().all(|word| output.contains(word)),
            "status {found}:\n{output}"
        );
        output
    }
}

/// The numbers of the lines that have this text.
fn lines_with(text: &str, wanted: &str) -> Vec<usize> {
    text.lines().zip(1..).filter(|(line, _)| line.contains(wanted)).map(|(_, number)| number).collect()
}

const AWKWARD: &str = r#"#include <assert.h>
#include "twice.h"
#define EACH(i, n) for (int i = 0; i < (n); i++)
#define ON(n) case n:
#define OTHERWISE else
#define ADD(a, b) ((a) + (b))
unsigned mix(unsigned x) {
    unsigned sum = ADD(x, /* plant */
        twice(x));
    unsigned table[2] = { /* plant */
        twice(sum),
        x };
    if (x & 1) /* plant */
        if (x & 2) /* plant */
            sum += 1; /* plant */
        else
            sum *= 3; /* plant */
    else if (x == 4 && /* plant */
             twice(x) == 8) sum ^= 5;
    OTHERWISE sum += 7;
    EACH(i, 2) /* plant */
        sum += table[i]; /* plant */
    do
        sum /= 2; /* plant */
    while (sum > 1u << 30);
    switch (x) { /* plant */
    case 1 ? 0 : 9: sum++; /* plant */
    ON(1) sum += 2;
        break; /* plant */
    default:
        if (x == 5) goto out; /* plant */
    }
#ifdef EXTRA
    assert(x != 99 || x); /* plant */
#else
    sum = 0;
#endif
    if (x == 77) /* plant */
        return 0;
out: return sum; /* plant */
}
"#;

fn awkward() -> Project {
    let files = [
        ("mix.c", AWKWARD),
        ("twice.h", "static inline unsigned twice(unsigned x) {\n    return 2 * x;\n}\n"),
        (
            "test.c",
            "#include <stdio.h>\nunsigned mix(unsigned);\nint main(void) {\n for (int i = 0; i < 8; i++)\n printf(\"%u \", mix(i));\n}\n",
        ),
    ];
    Project::new(
        &files,
        "gcc --coverage -DEXTRA -c mix.c test.c; gcc --coverage *.o; ./a.out > printed; gcov *.c",
    )
}

const PLANT: &str = "plant . --gcov mix.c.gcov twice.h.gcov test.c.gcov";

#[test]
fn plants_keep_lines_and_meaning_and_all_fail() {
    let project = awkward();
    let line = format!("{PLANT} --keep kept -- mix.c -D EXTRA --effort=120");
    project.expect(&line, 0, &["18 plants: 18 failed (100%), 0 unknown, 0 proved, 0 not listed"]);
    assert_eq!(project.read("mix.c"), AWKWARD);
    assert_eq!(lines_with(&project.read("kept/mix.c"), "planted"), lines_with(AWKWARD, "/* plant */"));
    let native = "gcc -DEXTRA '-D__CPROVER_assert(c,t)=' kept/mix.c test.c -o planted && ./planted";
    assert_eq!(project.run("sh", &["-c", native]), (0, project.read("printed")));
    assert!(project.read("kept/symeval-plants.tsv").contains("\nmix.c:15\tmix\tfailed\t"));
    project.expect(&line, 2, &["kept exists already"]);
}

#[test]
fn a_plant_is_an_input_under_a_main_program_too() {
    awkward().expect(&format!("{PLANT} -- mix.c test.c -DEXTRA --effort=120"), 0, &["20 plants: 20 failed"]);
}

#[test]
fn proved_and_unlisted_plants_are_named() {
    let project = awkward();
    let line = format!("{PLANT} -- mix.c -DEXTRA --assume 'x % 4 != 3' --effort=120");
    project.expect(&line, 1, &["mix.c:15: proved, in `mix`", "17 failed (94%), 0 unknown, 1 proved"]);
    project.expect(
        &line.replace(" -- ", " --at mix.c:15 -- "),
        1,
        &["1 plants: 0 failed (0%), 0 unknown, 1 proved"],
    );
    project.expect(&line.replace(" -- ", " --at mix.c:9 -- "), 2, &["starts at mix.c:9"]);
    let line = format!("{PLANT} --unreached -- mix.c -DEXTRA -f twice --effort=120");
    project.expect(&line, 0, &["mix.c: `mix`: 17 not listed: 8 10 13 ", "1 failed"]);
    let line = format!("{PLANT} --sample 5 --unreached -- mix.c -DEXTRA -f twice --effort=120");
    assert_eq!(project.expect(&line, 0, &["5 plants"]), project.expect(&line, 0, &[]));
}

#[test]
fn bad_input_is_refused_and_a_linked_file_is_left_alone() {
    let project = awkward();
    project.expect("plant . --gcov mix.c -- mix.c", 2, &["mix.c:1: this is not a text report"]);
    project.expect(&format!("{PLANT} -- ."), 2, &["name the C or Fortran files"]);
    project.expect(
        &format!("{PLANT} -- '{}/mix.c'", project.0.path().display()),
        2,
        &["must name a file in"],
    );
    project.run("sh", &["-c", "mkdir links; ln -s \"$PWD/mix.c\" \"$PWD/twice.h\" missing links"]);
    project.expect("plant links --gcov mix.c.gcov -- mix.c -DEXTRA -f twice", 0, &["17 plants"]);
    assert_eq!(project.read("mix.c"), AWKWARD);
    project.run("sed", &["-i", "s/sum += 1/sum += 2/", "mix.c"]);
    project.expect(&format!("{PLANT} -- mix.c"), 2, &["mix.c:15: mix.c.gcov is about another version"]);
}

#[test]
fn fortran_is_planted_in_both_forms() {
    if Command::new("gfortran").arg("--version").output().is_err() {
        assert!(std::env::var_os("SYMEVAL_NO_SKIP").is_none(), "gfortran is missing");
        return eprintln!("skipped: gfortran is missing");
    }
    let free = "pure subroutine clip(a, n)
  implicit none
  integer, intent(in) :: n
  real, intent(inout) :: a(2)
  where (a > 1) ! plant
    a = 1
  end where
  if (n > 0 .and. & ! plant
      n < 5) then
    a(1) = 0 ! plant
  else if (n == 7) then
    a(2) = 0 ! plant
  end if
end subroutine
";
    let fixed = "      FUNCTION TOTAL(X)
      HALF(Y) = Y / 2
C     TOTAL = 1
      TOTAL = 0 ! plant
      DO 10 I = 1, 2 ! plant
      TOTAL = TOTAL + ! plant
     &  HALF(X)
   10 CONTINUE
      END
";
    let test = "real a(2)\na = 2\ncall clip(a, 1)\ncall clip(a, 7)\nprint *, total(1.0)\nend\n";
    let setup = "gfortran --coverage -c *.f*; gfortran --coverage *.o; ./a.out; gcov clip.f90 total.f";
    let project = Project::new(&[("clip.f90", free), ("total.f", fixed), ("test.f90", test)], setup);
    let plant = "plant . --gcov clip.f90.gcov total.f.gcov";
    project.expect(
        &format!("{plant} --keep kept -- clip.f90 total.f --effort=120"),
        0,
        &["7 plants: 7 failed"],
    );
    assert_eq!(project.run("gfortran", &["-fsyntax-only", "kept/clip.f90", "kept/total.f"]).0, 0);
    let line = format!("{plant} -- clip.f90 total.f --assume 'n < 7' --effort=120");
    project.expect(&line, 1, &["clip.f90:12: proved, in `clip`", "6 failed"]);
}

#[test]
fn slips_are_judged_where_the_sanitizer_reports() {
    let library = "static const int table[4] = {1, 2, 3, 4};
int pick(unsigned i) {
    return i < 4 ? table[i] : 0;
}
int last(const int *a, unsigned n) {
    return n > 2 ? a[2] : 0;
}
int share(int n, int d) {
    if (n == 1) return 0;
    return 100 / d;
}
int spin(unsigned char n) {
    while (n > 0) n--;
    return n;
}
";
    let test = "int pick(unsigned), last(const int *, unsigned), share(int, int), spin(unsigned char);
int main(void) { int a[2] = {0}; return pick(4) + last(a, 2) + share(1, 0) + spin(1); }";
    let build = "gcc -g -fsanitize=address,undefined -fno-sanitize-recover=all library.c test.c && ./a.out";
    let project = Project::new(&[("library.c", library), ("test.c", test), ("test.sh", build)], "true");
    let expected = [
        "library.c:3: border, `<` to `<=`\n  library.c:3: failed: index 4 out of bounds",
        "library.c:6: border, `>` to `>=`\n  library.c:6: proved: stack-buffer-overflow\n",
        "    assuming: ",
        "library.c:9: dropped test, `n == 1` to `(n == 1) && 0`\n  library.c:10: failed before the slip",
        "4 slips tried, 3 caught: 1 failed (50%), 0 unknown, 1 proved, 0 not listed, 1 failed before",
    ];
    project.expect("slips . --test 'sh test.sh' -- library.c --array a:3 --effort=120", 1, &expected);
    assert!(project.read("library.c") == library && !project.0.path().join("a.out").exists());
    project.expect("slips . --test false -- library.c", 2, &["the tests must pass"]);
}

#[test]
fn a_list_of_tasks_needs_no_command() {
    let list = "family\ttask\texpected\tmodel\nsmall\ta.c\tfailed\tlp64\n";
    let task = "void reach_error(void);\nint main(void) { reach_error(); }\n";
    let project = Project::new(&[("list", list), ("a.c", task)], "true");
    project.expect("list . --time-limit 120", 0, &["small"]);
}
