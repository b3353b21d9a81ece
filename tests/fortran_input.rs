//! Fortran source that is wrong, odd or extreme.

mod support;

use support::Folder;

/// The message must have each of the parts.
fn check(name: &str, source: &str, flags: &[&str], parts: &[&str]) {
    let output = Folder::with(name, source).symeval(&[&["check", name], flags].concat());
    assert_eq!(output.status, 2, "{source}{}{}", output.stdout, output.stderr);
    parts.iter().for_each(|part| assert!(output.stderr.contains(part), "no {part:?} in {}", output.stderr));
}

#[test]
fn errors_name_their_place_and_cause() {
    let free = |source, parts: &[&str]| check("a.f90", source, &[], parts);
    free("x = (1 +\nend", &["a.f90:1", "expected an expression"]);
    free(
        "implicit none\ninteger total\ntotl = 1\nend",
        &["a.f90:3", "`totl` has no type", "did you mean `total`"],
    );
    free("module shapes\nend\nuse shape\nend", &["a.f90:3", "cannot find the module", "`shapes`"]);
    free("module a\nuse b\nend\nmodule b\nuse a\nend", &["uses itself"]);
    free("real a(2, 2)\na(1) = 0\nend", &["a.f90:2", "rank 2"]);
    free("if (.true.) then\nx = 1\nend", &["a.f90:1", "no END IF"]);
    free("go to 10\nend", &["a.f90:1", "label 10"]);
    free("x = 'a' + 1\nend", &["does not apply to character and integer"]);
    free("print *, 'open\nend", &["a.f90:1", "not closed"]);
    free("10 format (i)\nend", &["a.f90:1", "width"]);
    free("include 'gone.inc'\nend", &["a.f90:1", "`gone.inc`", "-I"]);
    free("subroutine s(k)\nintent(in) k\nk = 1\nend", &["a.f90:3", "intent(in)"]);
    free("subroutine s\nend\nsubroutine s\nend", &["a.f90:3", "defined twice"]);
    free("call s(kount=1)\ncontains\nsubroutine s(count)\nend\nend", &["a.f90:1", "did you mean `count`"]);
    check("a.F90", "#if 1\nend", &[], &["a.F90:1", "no #endif"]);
    check("a.f90", "subroutine s(size)\nend", &["--assume", "sise > 0"], &["`sise`", "did you mean `size`"]);
    check("a.f90", "subroutine solve\nend", &["-f", "SOLV"], &["did you mean `solve`"]);
}

#[test]
fn the_wrong_layout_names_the_flag_that_fixes_it() {
    let long = format!("      print *, {:>70}\n      end\n", "1,2");
    let cases = [
        ("a.f", "program p\nprint *, 1\nend\n", "--source-form free"),
        ("a.f90", "C A comment.\n      print *,\n     1 1\n      end\n", "--source-form fixed"),
        ("a.f", &long.replacen("print *,", "print *, 1 +", 1), "--fixed-line-length 132"),
    ];
    for (name, source, flag) in cases {
        check(name, source, &[], &[flag]);
        let arguments: Vec<&str> = ["run", name].into_iter().chain(flag.split(' ')).collect();
        assert_eq!(Folder::with(name, source).symeval(&arguments).status, 0);
    }
}

#[test]
fn a_last_dimension_of_one_may_mean_any_size() {
    let folder =
        Folder::with("a.f90", "real x(2)\ncall s(x)\nend\nsubroutine s(x)\nreal x(1)\nx(2) = 0\nend\n");
    let strict = folder.symeval(&["run", "a.f90"]);
    assert!(strict.status == 125 && strict.stderr.contains("--one-is-assumed-size"), "{}", strict.stderr);
    assert_eq!(folder.symeval(&["run", "a.f90", "--one-is-assumed-size"]).status, 0);
}

#[test]
fn limits_are_refused_by_name() {
    check(
        "a.f90",
        &format!("x = {}1{}\nend", "(".repeat(50_000), ")".repeat(50_000)),
        &[],
        &["limit of 2000"],
    );
    check("a.f90", &format!("x = y{}\nend", " + y".repeat(50_000)), &[], &["limit of 2000"]);
    check("a.f90", &"do\n".repeat(50_000), &[], &["limit of 2000"]);
    check("a.f90", "include 'a.f90'", &[], &["limit of 32"]);
    let doubling: String =
        (0..40).map(|level| format!("#define M{} M{level} M{level}\n", level + 1)).collect();
    check("a.F90", &(doubling + "M40"), &[], &["expands beyond"]);
}

#[test]
fn files_link_in_any_order_and_encoding() {
    let folder = Folder::with(
        "main.f90",
        "\u{feff}use Sizes\r\ninclude 'more.inc'\r\nprint '(i0)', n + m + EXTRA\r\nend\r\n",
    );
    let module = "module sizes ! Größe\ninteger, parameter :: n = 3, extra = MORE\nend".encode_utf16();
    folder.write(
        "sizes.F90",
        [0xfeff].into_iter().chain(module).flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
    );
    folder.write("more.inc", b"parameter (m = 40) ! \xe9\n");
    let output = folder.symeval(&["run", "main.f90", "sizes.F90", "-DMORE=500"]);
    assert_eq!(output.stdout, "543\n", "{}", output.stderr);
}
