//! Specifications of the papers' programs and of common loops, and `spec` as a command.

mod support;

use support::{Folder, Output};

/// Each routine of a file must have a complete specification with the marked lines that come before it.
fn check(file: &str, flags: &[&str]) {
    let source = std::fs::read_to_string(format!("tests/spec/{file}")).unwrap();
    let output = Folder::with(file, &source).symeval(&[&["spec", file, "--effort=200"], flags].concat());
    output.expect(0, &[]);
    let (mut wanted, mut routines) = (Vec::new(), 0);
    for (line, number) in source.lines().zip(1..) {
        if let Some(expected) = line.strip_prefix("//> ").or(line.strip_prefix("!> ")) {
            wanted.push(expected);
        } else if !wanted.is_empty() {
            let spec = output
                .stdout
                .split("\n\n")
                .find(|spec| spec.contains(&format!("({file}:{number})\n")))
                .expect(line);
            assert!(
                wanted.drain(..).all(|expected| spec.contains(expected)) && !spec.contains("incomplete"),
                "{spec}"
            );
            routines += 1;
        }
    }
    assert_eq!(routines, output.stdout.split("\n\n").count());
}

#[test]
fn colmans_robot_programs() {
    check("robot.c", &[]);
}

#[test]
fn colmans_record_programs() {
    check("records.c", &[]);
}

#[test]
fn common_loops() {
    check("loops.c", &[]);
}

#[test]
fn fortran_vectors() {
    check("vectors.f90", &["--reals"]);
}

fn spec(file: &str, arguments: &[&str]) -> Output {
    let name = file.rsplit('/').next().unwrap();
    Folder::with(name, std::fs::read(file).unwrap())
        .symeval(&[&["spec", name, "--effort=200"], arguments].concat())
}

/// The two cases of Clarke and Richardson's figure 14, and the run of their figure 16.
#[test]
fn docking() {
    let report = spec("examples/docking.c", &["--reals", "--format=json"]).json();
    assert_eq!((&report["complete"], report["cases"].as_array().unwrap().len()), (&true.into(), 2));
    assert_eq!(report["cases"][0]["effects"], serde_json::json!(["result = 1"]));
    let effects = report["cases"][1]["effects"].to_string();
    assert!(effects.contains("*time = *time + deltat * k") && !effects.contains("sum("), "{effects}");
    let inputs = ["station=1", "starship=2", "thrust=4", "velocity=7", "deltat=1", "time=10", "distance=1e9"];
    let inputs = inputs.map(|input| format!("--eval={input}"));
    let arguments: Vec<&str> = inputs.iter().map(String::as_str).chain(["--reals"]).collect();
    // The velocities are 7, 5 and 3, and the next but one would be negative.
    spec("examples/docking.c", &arguments)
        .expect(0, &["result = 0", "*time = 13\n", "*distance = 999999985.0"]);
}

/// Colman's specification of this program holds only when no account comes twice.
#[test]
fn an_account_that_comes_twice_is_paid_twice() {
    let accounts = "accounts={{.number=7,.balance=-3,.rate=2},{.number=9,.balance=10,.rate=3,.credit=1}}";
    let inputs = [
        "-i",
        "numbers={9,5,7,9}",
        "-i",
        "numbers_size=4",
        "-i",
        accounts,
        "-i",
        "accounts_size=2",
        "-i",
        "today=20",
    ];
    let output = spec("tests/spec/records.c", &[&["-f", "pay_interest"], &inputs[..]].concat());
    output.expect(
        0,
        &["accounts[1].credit = 61", "accounts[0].debit = -6", "accounts[0].paid = 20", "totals[0] = 17"],
    );
}

#[test]
fn evaluation_takes_no_time_for_each_iteration_and_names_a_broken_precondition() {
    let evaluate = |name, input| spec("tests/spec/loops.c", &["-f", name, "--eval", input]);
    evaluate("two_phases", "n=2000000000").expect(0, &["result = 2000000000"]);
    evaluate("triangle", "n=60000").expect(0, &["result = 1800030000"]);
    evaluate("triangle", "n=70000").expect(0, &["break a precondition", "overflow"]);
    evaluate("along", "list=&{.key=4,.next=&{.key=5}}").expect(0, &["result = 9"]);
    evaluate("lines", r#"stdin="a\nb\n""#).expect(0, &["result = 2"]);
    evaluate("triangle", "m=3").expect(2, &["no input named `m`"]);
    evaluate("triangle", "n=1.5").expect(2, &["does not fit"]);
    let matrix =
        ["m=2", "n=2", "lda=3", "a=[1,2,0,3,4,0]", "x=[1,0.5]"].map(|input| format!("--eval={input}"));
    let arguments: Vec<&str> =
        matrix.iter().map(String::as_str).chain(["--reals", "-f", "by_columns"]).collect();
    spec("tests/spec/vectors.f90", &arguments).expect(0, &["y(1) = 2.5d0", "y(2) = 4\n"]);
}

#[test]
fn what_has_no_closed_form_is_marked() {
    let source = "int steps(long n) {\n int count = 0;\n while (n > 1) { n = n % 2 ? 3 * n + 1 : n / 2; count++; }\n return count; }\n\
        int depth(int n) { return n > 0 ? depth(n / 2) + depth(n / 3) + 1 : 0; }\n\
        void scramble(int *a, int n) { for (int i = 0; i < n; i++) a[a[i] & 7] = a[a[i + 1] & 7] + 1; }";
    let folder = Folder::with("test.c", source);
    let spec = |name| folder.symeval(&["spec", "test.c", "-f", name, "--format=json", "--effort=20"]).json();
    let steps = spec("steps");
    assert!(steps["definitions"].to_string().contains("3 * n_at("), "{steps}");
    assert!(steps["entries"][0]["invariants"].to_string().contains("count >= 0"), "{steps}");
    for report in [steps, spec("depth"), spec("scramble")] {
        assert!(
            report["complete"] == false && report["entries"][0]["gaps"][0]["place"].is_string(),
            "{report}"
        );
    }
    folder
        .symeval(&["spec", "test.c", "-f", "steps", "--assume", "n > 3 && n < 2"])
        .expect(2, &["meets the assumptions"]);
}

/// The flag makes the outer loop's test so large that its reads are given up all at once.
#[test]
fn a_sort_that_stops_early_is_marked_in_few_lines() {
    let source = "subroutine sort(a)\nreal a(:)\nlogical swapped\ndo j = size(a) - 1, 1, -1\nswapped = .false.\n\
        do i = 1, j\nif (a(i) > a(i + 1)) then\nt = a(i)\na(i) = a(i + 1)\na(i + 1) = t\nswapped = .true.\n\
        end if\nend do\nif (.not. swapped) exit\nend do\nend\n";
    let report =
        Folder::with("sort.f90", source).symeval(&["spec", "sort.f90", "--format=json", "--effort=3"]).json();
    let cases = report["cases"].as_array().unwrap();
    assert!(
        report["complete"] == false && !report["definitions"].to_string().contains("a_at("),
        "{report:#}"
    );
    assert!(cases.iter().all(|case| case["effects"].as_array().unwrap().len() <= 1), "{report:#}");
}

#[test]
fn source_text_stays_text_in_latex() {
    let source = r#"#include <stdio.h>
        void my_f(int n) { for (int i = 0; i < n; i++) printf("}\\input{x}$&%d", i); }"#;
    let output = Folder::with("test.c", source).symeval(&["spec", "test.c", "--format=latex"]);
    output.expect(
        0,
        &[
            r"\section*{my\_f}",
            r"\forall i",
            r"\}\textbackslash{}\textbackslash{}input\{x\}\$\&\%d",
            r"\end{document}",
        ],
    );
    assert!(!output.stdout.contains(r"\input"));
}

#[test]
fn effects_beyond_memory_are_shown() {
    let c = "#include <errno.h>\n#include <stdio.h>\n#include <stdlib.h>\nvoid put(const char *);\n\
        void fail(void) { errno = 5; }\nvoid seed(int n) { srand(n); }\n\
        void send(char c) { char bytes[] = {1, 0, c}; put(bytes); }\n\
        int touch(void) { FILE *f = fopen(\"log\", \"a\"); return f ? fclose(f) : 7; }\n\
        int room(void) { void *p = malloc(1); free(p); return p ? 0 : 8; }\n";
    let shown = [
        "errno = 5",
        "srand(",
        "put(cells(1, 0, c))",
        "fopen(file1, \"log\", \"a\")",
        "result = 7",
        "result = 8",
    ];
    Folder::with("test.c", c).symeval(&["spec", "test.c"]).expect(0, &shown);
    let fortran = "subroutine f(n)\nwrite (0, '(i4)') n\nend\n";
    Folder::with("test.f90", fortran)
        .symeval(&["spec", "test.f90"])
        .expect(0, &["WRITE(0, '(i4)')", "write(n)"]);
}
