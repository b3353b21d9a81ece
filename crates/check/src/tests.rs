//! Small C routines, each under one policy.

use std::time::Duration;

use symeval_exec::{InputModel, Options};
use symeval_ir::{CheckKind, CheckKinds, Program};
use symeval_solver::Solver;

use crate::{Control, Halt, Limit, Outcome, Policy, Reason, Settings, Verdict, check};

fn outcome(source: &str, policies: &[Policy], effort: f64, control: Control) -> Outcome {
    let mut program = Program::default();
    symeval_front_c::add_preprocessed(&mut program, "a.i", source.as_bytes()).unwrap();
    symeval_front_c::add_library(&mut program).unwrap();
    program.resolve_intrinsics();
    let entry = program.function_ids().find(|&id| program[id].name == "f").unwrap();
    let checks = CheckKinds::DEFAULT;
    let options = Options { checks, allocation_may_fail: false, reals: false, inputs: InputModel::Widened };
    let settings =
        Settings { options, allowance: Duration::from_secs_f64(effort), policies: policies.into() };
    let mut last = None;
    check(&program, entry, &settings, Solver::new(), control, |outcome, _| last = Some(outcome));
    last.unwrap()
}

/// Of the only division.
fn division(outcome: Outcome) -> Verdict {
    let mut found = outcome.checks.into_iter().filter(|check| check.kind == CheckKind::DivisionByZero);
    let (verdict, other) = (found.next().unwrap().verdict, found.next());
    assert!(other.is_none());
    verdict
}

fn verdict(source: &str, policy: Policy, effort: f64) -> Verdict {
    division(outcome(source, &[policy], effort, Control::default()))
}

fn after_loop(divisor: &str) -> String {
    format!("int f(int n) {{ int i = 0; while (i < n) i++; return 100 / ({divisor}); }}")
}

#[test]
fn no_policy_proves_the_unsafe_one_of_a_pair() {
    let source = |least| format!("int f(int d) {{ if (d < {least} || d > 9) return 0; return 100 / d; }}");
    for &policy in Policy::ALL {
        let is_proved =
            |least| matches!(verdict(&source(least), policy, 0.2), Verdict::Proved { dead: false });
        assert!(!is_proved(0), "{policy:?}");
        assert!(is_proved(1) || !matches!(policy, Policy::Forking | Policy::Merging), "{policy:?}");
    }
}

#[test]
fn the_policies_that_find_inputs_find_the_fault() {
    for policy in Policy::ALL.iter().copied().filter(|policy| policy.finds_inputs()) {
        assert!(matches!(verdict(&after_loop("i - 1"), policy, 0.2), Verdict::Failed(_)), "{policy:?}");
    }
}

#[test]
fn a_search_that_is_cut_short_proves_nothing_ahead_of_it() {
    let source = after_loop("(i < 0) - 1");
    for policy in [Policy::Forking, Policy::Merging] {
        assert!(matches!(verdict(&source, policy, 0.05), Verdict::Unknown(Reason::Unexplored)), "{policy:?}");
    }
    assert!(matches!(verdict(&source, Policy::Induction, 1.0), Verdict::Proved { dead: false }));
}

#[test]
fn a_check_that_the_logic_rules_out_is_dead_and_one_that_a_default_hides_is_unknown() {
    let behind =
        |read| format!("int f(int *p, int *q, int d) {{ *q = 0; *p = 1; return {read} == 1 ? 0 : 9 / d; }}");
    let [logic, hidden] =
        ["*p", "*q + 1"].map(|read| division(outcome(&behind(read), Policy::ALL, 1.0, Control::default())));
    assert!(matches!(logic, Verdict::Proved { dead: true }), "{logic:?}");
    assert!(matches!(hidden, Verdict::Unknown(Reason::Unreached(Some(_)))), "{hidden:?}");
}

#[test]
fn a_halt_leaves_checks_unknown_and_is_named() {
    let control = Control::default();
    control.raise(Halt::OutOfMemory);
    let outcome = outcome(&after_loop("i - 1"), Policy::ALL, 20.0, control);
    assert!(matches!(outcome.limit, Limit::Halt(Halt::OutOfMemory)));
    assert!(matches!(division(outcome), Verdict::Unknown(Reason::Unexplored)));
}
