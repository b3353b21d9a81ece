//! Small C routines, of which some need inputs that the defaults leave out.

use std::time::Duration;

use symeval_ir::Program;
use symeval_paths::Session;
use symeval_solver::Budget;

use crate::{Analysis, Kind, LoopVerdict, Settings, Verdict, analyse};

fn analysis(source: &str) -> Analysis {
    let mut program = Program::default();
    symeval_front_c::add_preprocessed(&mut program, "a.i", source.as_bytes()).unwrap();
    symeval_front_c::add_library(&mut program).unwrap();
    program.resolve_intrinsics();
    let entry = program.function_ids().find(|&id| program[id].name == "f").unwrap();
    let mut session = Session::new(&program, entry, Budget::lasting(Duration::from_secs(30)));
    analyse(&mut session, &Settings::default()).unwrap()
}

/// Of the only loop: `parallel`, `serial`, or why it is unknown.
fn verdict(source: &str) -> String {
    let [report] = &analysis(source).loops[..] else { panic!("not one loop in {source}") };
    match &report.verdict {
        LoopVerdict::Parallel(_) => "parallel".into(),
        LoopVerdict::Serial(_) => "serial".into(),
        LoopVerdict::Unknown(reason) => reason.clone(),
    }
}

fn with_loop(before: &str, body: &str) -> String {
    format!(
        "int t[8]; void f(int *a, int *b, int n, int k) {{ {before}; for (int i = 0; i < n; i++) {{ {body}; }} }}"
    )
}

#[test]
fn a_loop_is_serial_only_if_its_iterations_meet() {
    assert_eq!(verdict(&with_loop("", "a[2 * i] = a[2 * i + 1]")), "parallel");
    assert_eq!(verdict(&with_loop("", "a[i + 1] = a[i]")), "serial");
}

#[test]
fn no_loop_is_parallel_because_compared_pointers_are_taken_to_be_separate() {
    for before in ["if (a != b) return", "if (a < b) return", "n = b - a"] {
        assert_ne!(verdict(&with_loop(before, "a[i] = b[i + 1]")), "parallel", "{before}");
    }
    let unlisted = analysis("int f(int *a, int *b) { if (a != b) return 0;\n *a = 1;\n return *b; }");
    assert!(unlisted.gaps.iter().any(|gap| gap.contains("taken to be separate")));
}

#[test]
fn a_comparison_is_harmless_where_sharing_changes_nothing() {
    assert_eq!(verdict(&with_loop("if (a == b) return", "a[i] = b[i + 1]")), "parallel");
    assert_eq!(verdict(&with_loop("if (a != b) return", "a[i] = i")), "parallel");
}

#[test]
fn code_after_a_read_before_a_pointer_counts() {
    assert_ne!(verdict(&with_loop("n = a[-1]", "b[0] = i")), "parallel");
    assert_ne!(verdict(&with_loop("", "int x = a[i - 1]; if (i == 0) *b = x; else t[i] = *b")), "parallel");
    assert_eq!(verdict(&with_loop("n = a[-1]", "b[i] = i")), "parallel");
}

#[test]
fn no_loop_is_parallel_because_a_fault_comes_first() {
    let guarded = |limit| with_loop(&format!("t[k] = 0; if (k < {limit}) return"), "a[i] = i");
    assert!(verdict(&guarded(8)).contains("past a fault at a.i:1 (bounds)"));
    assert_eq!(verdict(&guarded(7)), "parallel");
    assert!(verdict(&with_loop("", "if (k) { t[8] = 0; *a = i; }")).contains("has a fault there"));
}

#[test]
fn no_dependence_is_impossible_because_a_fault_comes_first() {
    let flow = |test| {
        let found = analysis(&format!(
            "int t[8]; int f(int *a, int k) {{ t[k] = 0;\n if ({test}) a[0] = 1;\n return a[0]; }}"
        ));
        found.dependences.into_iter().find(|found| found.kind == Kind::Flow).unwrap().verdict
    };
    assert!(matches!(flow("k >= 8"), Verdict::Unknown(reason) if reason.contains("past a fault")));
    assert!(matches!(flow("k >= 7"), Verdict::Exists(..)));
    assert!(matches!(flow("k > 3 && k < 2"), Verdict::Impossible));
}

#[test]
fn code_that_the_program_itself_rules_out_leaves_no_gap() {
    let found = analysis(&with_loop("if (k > 3 && k < 2) t[8] = 0", "a[i] = i"));
    assert!(found.gaps.is_empty() && matches!(found.loops[0].verdict, LoopVerdict::Parallel(_)));
}
