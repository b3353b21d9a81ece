//! `trace`: inputs, outputs, the profile, and the stepper on a terminal.

mod support;

use std::io::{Read, Write};
use std::process::Stdio;

use serde_json::{Value, json};
use support::{Folder, SYMEVAL};

const SUM: &str = "int sum(int *a, int n)\n{\n    int total = 0;\n    for (int i = 0; i < n; i++)\n        total += a[i];\n    return total;\n}\n";

fn trace(name: &str, source: &str, inputs: &[&str]) -> Value {
    let mut arguments = vec!["trace", name, "--format=json", "--effort=600", "--tree"];
    arguments.extend(inputs.iter().flat_map(|input| ["-i", input]));
    Folder::with(name, source).symeval(&arguments).json()
}

/// Each output is `name = formula = value`.
#[track_caller]
fn check(name: &str, source: &str, inputs: &[&str], expected: &[&str]) {
    let show =
        |output: &Value| ["name", "formula", "value"].map(|key| output[key].as_str().unwrap()).join(" = ");
    let report = trace(name, source, inputs);
    assert_eq!(
        report["runs"][0]["outputs"].as_array().unwrap().iter().map(show).collect::<Vec<_>>(),
        expected
    );
}

/// Clarke and Richardson, figure 16.
#[test]
fn docking() {
    let inputs = [
        "station=4e14",
        "starship=100",
        "thrust=4500",
        "velocity=75",
        "deltat=10",
        "*time=120530",
        "*distance=2000",
    ];
    let expected = [
        "return = 0 = 0",
        "*time = *time + deltat = 120540.0",
        "*distance = *distance - velocity * deltat = 1250.0",
    ];
    check("t.c", include_str!("../examples/docking.c"), &inputs, &expected);
}

#[test]
fn inputs_are_written_as_in_the_source() {
    let list = "struct n { int v; struct n *next; }; int f(struct n *p) { int s = 0; for (; p; p = p->next) s += p->v; return s; }";
    check(
        "t.c",
        list,
        &["p=&(struct n){.v = 2, .next = &(struct n){.v = 5}}"],
        &["return = p->v + p->next->v = 7"],
    );
    check("t.c", list, &["p->next->v=-4"], &["return = p->v + p->next->v = -4"]);
    check(
        "t.c",
        "#include <stdio.h>\nint f(char *s) { return s[1] + getchar(); }",
        &["s=\"a\\n\"", "stdin=\"\\1\""],
        &["return = s[1] + (length(stdin) == 0 ? -1 : stdin[0]) = 11"],
    );
    check(
        "t.c",
        "#include <math.h>\ndouble f(double x) { return cos(x) > 0 ? exp(x) : 2; }",
        &["x=0"],
        &["return = exp(x) = 1.0"],
    );
    let fortran = "real function f(a, n, c)\nreal a(n, 2)\ncharacter(*) c\nf = 0\nif (c(2:2) == 'y') f = a(1, 2) * a(2, 1)\nend\n";
    check(
        "t.f90",
        fortran,
        &["N=2", "a=[1, 2.5, 3, 4]", "a(1,2)=4", "c='xy'"],
        &["f = a(1,2) * a(2,1) = 10.0"],
    );
}

#[test]
fn the_profile_covers_every_run() {
    let report = trace("t.c", SUM, &["a={5, -7, 1}", "n=3", "n=1"]);
    assert_eq!(report["runs"][1]["outputs"][0]["value"], "5");
    assert_eq!(
        report["runs"][0]["outputs"][0]["tree"],
        json!(["+ = -1", "├─ + = -2", "│  ├─ a[0] = 5", "│  └─ a[1] = -7", "└─ a[2] = 1"])
    );
    let profile = &report["profile"];
    assert_eq!(profile["lines"][2], json!({ "file": "t.c", "line": 5, "count": 4 }));
    assert_eq!(
        profile["loops"],
        json!([{ "file": "t.c", "line": 4, "entries": 2, "trips": 4, "fewest": 1, "most": 3 }])
    );
    assert_eq!(
        profile["ranges"][1],
        json!({ "function": "sum", "name": "total", "least": "-2", "greatest": "5" })
    );
}

#[test]
fn a_finding_of_check_runs_into_its_fault() {
    let source = "struct p { char *name; double w; }; int next(void);\n\
        int f(struct p *p) { int k = next(); k = k ^ next();\nreturn p->w > 2 && p->name[1] == '\"' ? 1 / (k ^ 77) : 0; }";
    let folder = Folder::with("t.c", source);
    folder.write("found.json", folder.symeval(&["check", "t.c", "--format=json", "--effort=600"]).stdout);
    let report = folder.symeval(&["trace", "t.c", "--findings=found.json", "--format=json"]).json();
    assert_eq!(report["runs"][0]["reason"], "it ends in a fault (division-by-zero) at t.c:3");
}

#[test]
fn bad_inputs_are_errors() {
    let cases = [
        ("m=1", "no input named `m`"),
        ("n=1.5", "does not fit"),
        ("n=1e", "expected a constant"),
        ("a={1,", "missing"),
        ("n", "a name and a value"),
    ];
    for (input, message) in cases {
        let output = Folder::with("t.c", SUM).symeval(&["trace", "t.c", "-i", input]);
        assert!(output.status == 2 && output.stderr.contains(message), "{input}: {}", output.stderr);
    }
}

/// `script` gives the stepper a pseudo-terminal. Each key is sent once the reply before it has arrived.
#[test]
fn the_stepper_works_on_a_terminal() {
    let folder = Folder::with("t.c", SUM);
    let command = "\"$SYMEVAL\" trace t.c -i 'a={5, 7}' -i n=2 --interactive --effort=600";
    let mut child = folder.command("timeout", &["300", "script", "-qec", command, "/dev/null"]);
    let mut child = child
        .env("SYMEVAL", SYMEVAL)
        .env("TERM", "xterm")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut keyboard, mut screen) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let conversation = [
        ("", "at the start of sum"),
        ("break 5\r", "breakpoint at line 5"),
        ("continue\r", "total = a[0] = 5"),
        // The up arrow recalls the last command.
        ("\x1b[A\r", "total = a[0] + a[1] = 12"),
        ("history total\r", "[3] line 5: total = a[0] = 5"),
        ("back 2\r", "[3/7] t.c:5"),
        ("print total\r", "total = a[0] = 5"),
        ("print n\r", "n = n = 2"),
        ("step 9\r", "return = a[0] + a[1] = 12"),
        ("reverse\r", "[5/7] t.c:5"),
        ("condition\r", "line 4: n >= 2"),
        ("nonsense\r", "try `help`"),
    ];
    for (keys, reply) in conversation {
        keyboard.write_all(keys.as_bytes()).unwrap();
        let mut shown = String::new();
        while !shown
            .rsplit_once('\n')
            .is_some_and(|(before, last)| last.contains("(trace) ") && before.lines().count() > 1)
        {
            let mut bytes = [0; 4096];
            let count = screen.read(&mut bytes).unwrap();
            assert!(count > 0, "after {keys:?}: {shown}");
            shown += &String::from_utf8_lossy(&bytes[..count]);
        }
        assert!(shown.contains(reply), "after {keys:?}: {shown}");
    }
    keyboard.write_all(b"\x04").unwrap();
    assert!(child.wait().unwrap().success());
}
