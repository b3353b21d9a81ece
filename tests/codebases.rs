//! Folders, compilation databases and `symeval.toml`.

mod support;

use serde_json::json;
use support::{Folder, Output};

const DIVIDE: &str = "unsigned divide(unsigned n) { return 100 / n; }\n";

fn check(folder: &Folder, arguments: &[&str]) -> Output {
    folder.symeval(&[&["check", "--format=json", "--no-suggest", "--effort=120"], arguments].concat())
}

fn unread(output: &Output) -> Vec<String> {
    let report = output.json();
    report["unread"].as_array().unwrap().iter().map(|file| file["file"].as_str().unwrap().into()).collect()
}

#[test]
fn a_folder_has_both_languages_and_finds_its_headers() {
    let folder = Folder::of(&[
        ("include/lib/size.h", "#define SIZE 4\n"),
        ("include/lib/stdlib.h", "#error for another platform\n"),
        (
            "src/a.c",
            "#include <stdlib.h>\n#include \"lib/size.h\"\nint t[SIZE];\nint get(unsigned char i) { return t[i]; }\n",
        ),
        ("src/deep/b.f90", "integer function ratio(n)\n  ratio = 7 / n\nend\n"),
        ("src/view.cpp", "class view {};\n"),
        (".git/hook.c", "not C"),
    ]);
    let output = check(&folder, &["."]);
    assert_eq!(
        output.faults(&["file", "line", "kind"]),
        ["src/a.c 4 bounds", "src/deep/b.f90 2 division-by-zero"]
    );
    assert_eq!(unread(&output), [""; 0]);
    output.expect(1, &["such as src/view.cpp, are left out"]);
}

#[test]
fn a_file_that_cannot_be_read_does_not_stop_the_rest() {
    let folder = Folder::of(&[
        ("good.c", "unsigned half(unsigned n) { return 100 / (n | 1); }\n"),
        ("good.f90", "subroutine nothing()\nend\n"),
        ("binary.c", "\x7fELF\0\0x"),
        ("header.c", "#include \"absent.h\"\n"),
        ("syntax.c", "int f( {\n"),
        ("meaning.f90", "module broken\n  implicit none\n  integer :: k = missing\nend\n"),
        ("user.f90", "subroutine s()\n  use broken\nend\n"),
        ("includer.f90", "subroutine t()\n  implicit none\n  include 'bad.inc'\nend\n"),
        ("bad.inc", "integer :: j = nowhere\n"),
    ]);
    let output = check(&folder, &["."]);
    assert_eq!(
        unread(&output),
        ["binary.c", "header.c", "includer.f90", "meaning.f90", "syntax.c", "user.f90"]
    );
    assert_eq!(output.json()["entries"], json!(["nothing", "half"]));
    assert_eq!((output.status, &output.json()["verdict"]), (3, &json!("unknown")));
    folder
        .symeval(&["check", "."])
        .expect(3, &["header.c is left out: header.c:1: cannot find the header", "6 files left out"]);
    folder.symeval(&["paths", ".", "-f", "half"]).expect(0, &["warning: syntax.c is left out"]);
    Folder::with("a.c", "int f( {").symeval(&["check", "."]).expect(2, &["no file can be read", "a.c:1"]);
    Folder::new().symeval(&["check", "."]).expect(2, &["no C or Fortran file"]);
}

#[test]
fn each_main_program_links_with_the_nearest_definitions() {
    let main = "unsigned divide(unsigned), amount(void);\nint main(void) { return divide(amount()); }\n";
    let folder = Folder::of(&[
        ("lib.c", DIVIDE),
        ("safe/main.c", main),
        ("safe/amount.c", "unsigned amount(void) { return 5; }\n"),
        ("unsafe/main.c", main),
        ("unsafe/amount.c", "unsigned amount(void) { return 0; }\n"),
    ]);
    let output = check(&folder, &["."]);
    assert_eq!(output.faults(&["function", "entry", "rank"]), ["divide main reached"]);
    assert_eq!(output.json()["checks"][0]["stack"][1]["file"], "unsafe/main.c");
    output.expect(1, &["of the definitions of `amount`, that in unsafe/amount.c is used"]);
}

#[test]
fn a_fortran_program_gets_its_modules_and_its_block_data() {
    let folder = Folder::of(&[
        ("a.f90", "program a\n  use tools\n  common /shared/ k\n  print *, share(k)\nend\n"),
        ("b.f90", "program b\nend\n"),
        ("data.f90", "block data\n  common /shared/ k\n  data k /3/\nend\n"),
        ("tools.f90", "module tools\ncontains\n  integer function share(n)\n    share = 9 / n\n  end\nend\n"),
    ]);
    assert_eq!(check(&folder, &["."]).faults(&["function", "rank"]), ["share unreached"]);
}

#[test]
fn a_fortran_program_gets_the_submodules_of_its_modules() {
    let folder = Folder::of(&[
        ("a.f90", "program a\n  use tools\n  print *, share(0)\nend\n"),
        ("b.f90", "program b\nend\n"),
        ("body.f90", "submodule (tools) body\ncontains\nmodule procedure share\nshare = 9 / n\nend\nend\n"),
        ("tools.f90", "module tools\ninterface\nmodule integer function share(n)\nend\nend interface\nend\n"),
    ]);
    assert_eq!(check(&folder, &["."]).faults(&["function", "rank"]), ["share reached"]);
}

#[test]
fn a_database_gives_each_file_its_flags_and_runs_nothing() {
    let source = "#include <limit.h>\nunsigned NAME(unsigned n) { return 1 / (n % LIMIT + OFFSET); }\n";
    let folder = Folder::of(&[
        ("my include/limit.h", "#define LIMIT 8\n"),
        ("a.c", source),
        ("b.c", source),
        ("c.f", "integer function third(n)\n  third = 1 / STEP\nend\n"),
        ("unlisted.c", "not C"),
        ("build/flags.rsp", "-DOFFSET=1 -I '../my include'"),
    ]);
    let build = folder.path("build");
    let database = json!([
        { "directory": build, "file": "../a.c", "command": "cc -fplugin=x.so -MD -MF made -I\"../my include\" -D NAME=first -DOFFSET=0 -o made -c ../a.c" },
        { "directory": build, "file": "../a.c", "command": "cc -c ../a.c" },
        { "directory": ".", "file": folder.path("b.c"), "arguments": ["touch", "made", "@flags.rsp", "-DNAME=second", "-fwrapv"] },
        { "directory": build, "file": "../c.f", "command": "gfortran -cpp -ffree-form -DSTEP=n -c ../c.f" },
        { "directory": build, "file": "../gone.c", "command": "cc -c ../gone.c" },
    ]);
    folder.write("build/compile_commands.json", database.to_string());
    for input in ["build/compile_commands.json", "build"] {
        let output = check(&folder, &[input]);
        assert_eq!(output.faults(&["file", "function"]), ["a.c first", "c.f third"]);
        assert_eq!(unread(&output), ["gone.c"]);
        output.expect(1, &["second", "`-fwrapv` is not followed"]);
    }
    assert!(!folder.path("made").exists() && !folder.path("build/made").exists());
    folder.write("bad.json", "[\n{\"file\": 3}]");
    check(&folder, &["bad.json"]).expect(2, &["not a compilation database", "bad.json:2"]);
}

#[test]
fn settings_give_assumptions_stubs_and_exclusions() {
    let settings = r#"
        exclude = ["vendor", "src/*_old.c"]
        stubs = ["ci/stubs.c"]
        opaque = ["noisy"]
        skip = ["debug_*"]
        assume = ["count > 0"]
        [routine.first]
        assume = ["n != 0"]
        [routine.last]
        array = ["text:count"]
    "#;
    let source = "unsigned first(unsigned n) { return 1 / n; }
        unsigned second(unsigned n) { return 1 / n; }
        int last(char *text, int count) { return text[count]; }
        unsigned sensor(void) { return 0; }
        void noisy(void) { *(int *)0 = 1; }
        unsigned scaled(void) { noisy(); return 9 / sensor(); }
        unsigned debug_dump(unsigned n) { return 1 / n; }";
    let folder = Folder::of(&[
        ("symeval.toml", settings),
        ("src/a.c", source),
        ("src/a_old.c", "not C"),
        ("lib/vendor/x.c", DIVIDE),
        ("ci/stubs.c", "unsigned sensor(void) { return 3; }\n"),
    ]);
    for input in [".", "src"] {
        let output = check(&folder, &[input]);
        assert_eq!(output.faults(&["function", "kind"]), ["second division-by-zero", "last bounds"]);
        assert_eq!(output.json()["entries"], json!(["first", "second", "last", "scaled"]));
        assert_eq!(unread(&output), [""; 0]);
    }
    assert_eq!(check(&folder, &["src/a.c", "--config", "symeval.toml", "-f", "first"]).status, 0);
    assert_eq!(check(&folder, &["src/a.c", "-f", "first"]).status, 1);
}

#[test]
fn fortran_takes_stubs_and_clauses_in_any_case() {
    let folder = Folder::of(&[
        ("symeval.toml", "stubs = ['stubs.f90']\n[routine.SHARE]\nassume = ['n .gt. 0']\n"),
        (
            "a.f90",
            "integer function share(n)\n  share = 9 / n / level()\nend\ninteger function level()\n  level = 0\nend\n",
        ),
        ("stubs.f90", "integer function level()\n  level = 2\nend\n"),
    ]);
    check(&folder, &["."]).expect(0, &["n .gt. 0"]);
}

#[test]
fn a_mistake_in_the_settings_names_its_line() {
    for (line, words) in [
        ("exlude = []", "unknown field `exlude`"),
        ("exclude = 'a'", "expected a sequence"),
        ("exclude = ['a[']", "invalid range"),
        ("only = ['bound']", "did you mean `bounds`?"),
        ("time-limit = nan", "positive number"),
        ("array = ['n']", "pointer and a count"),
        ("stubs = ['absent.c']", "no such file"),
        ("assume = ['m > 0']", "fits no entry routine"),
        ("routine.divide.assume = ['n >']", "does not fit `divide`"),
        ("routine.divde.assume = ['n > 0']", "did you mean `divide`?"),
        ("[routine", "expected"),
    ] {
        let folder = Folder::of(&[("a.c", DIVIDE), ("symeval.toml", &format!("# Settings\n{line}\n"))]);
        check(&folder, &["."]).expect(2, &["symeval.toml:2:", words]);
    }
    let folder = Folder::with("a.c", DIVIDE);
    check(&folder, &[".", "--assume", "m > 0"]).expect(2, &["`m > 0` fits no entry routine"]);
    check(&folder, &[".", "-f", "divde"]).expect(2, &["did you mean `divide`?"]);
}

#[test]
fn other_commands_take_a_folder() {
    let folder = Folder::of(&[
        ("a.c", DIVIDE),
        ("main.c", "unsigned divide(unsigned);\nint main(void) { return divide(4); }\n"),
    ]);
    assert_eq!(folder.symeval(&["run", "."]).status, 25);
    folder.symeval(&["trace", ".", "-f", "divide", "--input", "n=50"]).expect(0, &["= 2"]);
}
