//! Small C routines, of which some need inputs that the defaults leave out.

use std::time::Duration;

use symeval_exec::Options;
use symeval_ir::{CheckKind, CheckKinds, FunctionId, Program};
use symeval_solver::{Budget, Solver};

use crate::{Cause, Ending, compare, in_new_pool, specify, unproved_checks};

fn lower(source: &str) -> Program {
    let mut program = Program::default();
    symeval_front_c::add_preprocessed(&mut program, "a.i", source.as_bytes()).unwrap();
    symeval_front_c::add_library(&mut program).unwrap();
    program.resolve_intrinsics();
    program
}

fn routine(program: &Program, name: &str) -> FunctionId {
    program.function_ids().find(|&id| program[id].name == name).unwrap()
}

fn budget() -> Budget {
    Budget::lasting(Duration::from_secs(200))
}

/// What is left of a specification of `f` outside its pool.
#[derive(Debug)]
struct Summary {
    gaps: String,
    causes: Vec<Cause>,
    returning_cases: usize,
}

fn summary(source: &str) -> Summary {
    let program = lower(source);
    in_new_pool(|| {
        let spec = specify(&program, routine(&program, "f"), false, budget()).unwrap();
        Summary {
            gaps: spec.open_gaps().into_iter().map(|gap| gap.reason).collect(),
            causes: spec.preconditions.iter().map(|required| required.cause).collect(),
            returning_cases: spec.cases.iter().filter(|case| case.ending == Ending::Returns).count(),
        }
    })
}

/// Why `f` and `g` are not shown to be the same.
fn doubt(source: &str) -> Option<String> {
    let program = lower(source);
    let [old, new] = ["f", "g"].map(|name| (&program, routine(&program, name)));
    compare(old, new, false, budget()).unwrap().doubt
}

fn unproved(source: &str) -> Option<Vec<CheckKind>> {
    let program = lower(source);
    let options = Options {
        checks: CheckKinds::DEFAULT,
        allocation_may_fail: false,
        reals: false,
        inputs: symeval_exec::InputModel::Separate,
    };
    let found = unproved_checks(&program, routine(&program, "f"), options, &mut Solver::new(), budget())?;
    Some(found.checks.into_iter().map(|check| check.1).collect())
}

#[test]
fn each_condition_becomes_a_precondition_unless_it_always_holds() {
    use CheckKind::*;
    for (open, closed, kinds) in [
        ("a + b", "(short)a + (short)b", &[Overflow][..]),
        ("a / b", "a / 3", &[DivisionByZero, Overflow]),
        ("(unsigned)a % b", "(unsigned)a % 3", &[DivisionByZero]),
        ("a >> b", "a >> 3", &[Shift]),
        ("a << 3", "(unsigned char)a << 3", &[Shift]),
        ("x", "x > 1", &[Conversion]),
    ] {
        let causes = |value| summary(&format!("int f(int a, int b, double x) {{ return {value}; }}")).causes;
        let mut found = causes(open);
        found.dedup();
        assert_eq!(found, kinds.iter().map(|&kind| Cause::Check(kind)).collect::<Vec<_>>(), "{open}");
        assert_eq!(causes(closed), [], "{closed}");
    }
}

#[test]
fn what_happens_where_input_pointers_are_equal_is_unknown() {
    for source in [
        "int f(int *a, int *b) { return a == b; }",
        "int shared; int f(int *a) { return a != &shared; }",
        "int f(int **a) { return a[0] == a[1]; }",
        "struct s { struct t *state; }; struct t { struct s *owner; int n; };
         int f(struct s *s) { return s->state->owner != s ? -1 : s->state->n; }",
        "struct n { struct n *next; }; int f(struct n *p) { return p->next == p; }",
    ] {
        let found = summary(source);
        assert!(found.gaps.contains("separate objects") && found.returning_cases > 0, "{source}: {found:?}");
    }
}

#[test]
fn pointers_that_no_caller_can_make_equal_leave_no_gap() {
    for source in [
        "int f(int *a) { int own; return a == &own; }",
        "int x, y; int f(int c) { int *p = c ? &x : &y; return p == &x; }",
        "int f(int *a, int i) { return a + i == a; }",
        "int f(int *a) { return a == 0; }",
    ] {
        assert_eq!(summary(source).gaps, "", "{source}");
    }
}

#[test]
fn bytes_before_a_pointer_are_a_gap_only_where_the_code_is_sure_to_use_them() {
    assert!(summary("int f(char *s, int own) { return own ? s[-1] : 0; }").gaps.contains("bytes before"));
    let general = summary("int f(char *s, int i) { return s[i]; }");
    assert_eq!((&*general.gaps, &general.causes[..]), ("", &[Cause::Start][..]));
}

#[test]
fn a_pointer_that_is_tested_after_a_use_may_still_be_null() {
    let found = summary("int f(int *p, int n) { if (n) *p = 1; return p ? 3 : 4; }");
    assert_eq!((&*found.gaps, &found.causes[..]), ("", &[Cause::Check(CheckKind::Null)][..]));
    let pair = |other| {
        format!(
            "int f(int *p, int n) {{ if (n) *p = 1; return p ? 3 : 4; }}
        int g(int *p, int n) {{ if (n) *p = 1; return {other}; }}"
        )
    };
    assert!(doubt(&pair("3")).is_some());
    assert_eq!(doubt(&pair("4 - !!p")), None);
}

#[test]
fn a_routine_that_always_has_a_fault_has_no_whole_specification() {
    assert!(summary("int f(int x) { int c = -3; return (c << 4) + x; }").gaps.contains("(shift)"));
    let partial = summary("int f(int x) { int c = x ? 3 : -3; return c << 4; }");
    assert_eq!((&*partial.gaps, &partial.causes[..]), ("", &[Cause::Check(CheckKind::Shift)][..]));
}

#[test]
fn routines_are_not_the_same_because_code_is_hidden() {
    let table = "static const int t[3] = {1, 2, 3};";
    for (old, new, cause) in [
        ("s[-1]", "s[-1] + 1", "bytes before"),
        ("x == 9 ? t[3] : x", "x", "(bounds)"),
        ("s == r", "0", "separate objects"),
        ("t[x] + t[x + 3]", "7", "fault"),
    ] {
        let pair = format!(
            "{table} int f(char *s, char *r, int x) {{ return {old}; }} int g(char *s, char *r, int x) {{ return {new}; }}"
        );
        assert!(doubt(&pair).is_some_and(|doubt| doubt.contains(cause)), "{old}: {:?}", doubt(&pair));
    }
    assert_eq!(
        doubt("int f(char *s, int x) { return s[x] * 2; } int g(char *s, int x) { return s[x] + s[x]; }"),
        None
    );
}

#[test]
fn no_check_is_proved_behind_a_default_or_a_sure_fault() {
    let after = |first| format!("int t[4]; int f(char *s, char *r, int i) {{ {first}; return t[i & 3]; }}");
    assert_eq!(unproved(&after("i ^= s[0]")), Some(vec![]));
    assert_eq!(unproved(&after("i = 8 / i")), Some(vec![CheckKind::DivisionByZero]));
    for first in ["i ^= s[-1]", "if (s != r) return 0", "int c = -3; i ^= c << 4"] {
        assert_eq!(unproved(&after(first)), None, "{first}");
    }
}
