//! The answers of `flow` for small C programs.

use symeval_flow::Object;
use symeval_front_c::{add_library, add_preprocessed};
use symeval_ir::{Address, FunctionId, Program};

fn lower(source: &str) -> Program {
    let mut program = Program::default();
    add_preprocessed(&mut program, "a.i", source.as_bytes()).unwrap();
    add_library(&mut program).unwrap();
    program.resolve_intrinsics();
    symeval_flow::mark_unchanged(&mut program);
    program
}

fn routine(program: &Program, name: &str) -> FunctionId {
    program.function_ids().find(|&id| program[id].name == name).unwrap()
}

/// Of `one` and `two`, those that `f` may call.
fn called(source: &str) -> Vec<String> {
    let program = lower(&format!(
        "static void one(void) {{}} static void two(void) {{}} typedef void (*hook)(void); {source}"
    ));
    let found = symeval_flow::of(&program).called_from([routine(&program, "f")]);
    let mut names: Vec<_> = found.into_iter().map(|id| program[id].name.clone()).collect();
    names.retain(|name| name == "one" || name == "two");
    names.sort();
    names
}

fn keeps_x(source: &str) -> bool {
    lower(source).globals.iter().find(|global| global.name == "x").unwrap().unchanged
}

#[test]
fn a_call_through_a_private_pointer_leads_only_where_it_points() {
    let hooks = "static hook a = one, b = two; void g(void) { b(); } void f(void) { a(); }";
    assert_eq!(called(hooks), ["one"]);
    assert_eq!(called(&format!("{hooks} void set(void) {{ a = b; }}")), ["one", "two"]);
}

#[test]
fn a_pointer_from_outside_leads_to_the_routines_that_escape() {
    let source =
        "static hook b = two; void g(void) { b(); } hook get(void) { return one; } void f(hook h) { h(); }";
    assert_eq!(called(source), ["one"]);
}

#[test]
fn a_routine_is_followed_through_numbers_bytes_copies_and_the_heap() {
    for body in [
        "long n = (long)one; ((hook)n)();",
        "hook a = one, b; for (int i = 0; i < 8; i++) ((char *)&b)[i] = ((char *)&a)[i]; b();",
        "struct { hook h; } a = { one }, b; b = a; b.h();",
        "hook *p = malloc(8); *p = one; (*p)();",
        "union { hook h; long n; } a, b; a.h = one; b.n = a.n; b.h();",
        "hook volatile a[1] = { one }; a[0]();",
        "pick(1, one)();",
    ] {
        let pick = "static hook pick(int n, ...) { __builtin_va_list l; __builtin_va_start(l, n); return __builtin_va_arg(l, hook); }";
        assert_eq!(
            called(&format!("void *malloc(unsigned long); {pick} void f(void) {{ {body} }}")),
            ["one"],
            "{body}"
        );
    }
}

#[test]
fn a_set_that_grows_too_large_loses_no_routine() {
    let routines: String = (0..150).map(|n| format!("static void r{n}(void) {{}}")).collect();
    let names: String = (0..150).map(|n| format!("r{n},")).collect();
    let source =
        format!("{routines} static hook table[] = {{ one, {names} two }}; void f(int i) {{ table[i](); }}");
    assert_eq!(called(&source), ["one", "two"]);
}

#[test]
fn a_private_variable_is_unchanged_only_if_nothing_can_assign_it() {
    let read = "static int x = 3; int f(void) { return x; }";
    assert!(keeps_x(read));
    assert!(keeps_x(&format!(
        "{read} static int get(int *p) {{ return *p; }} int g(void) {{ return get(&x); }}"
    )));
    assert!(!keeps_x("int x = 3; int f(void) { return x; }"));
    for change in [
        "void g(void) { x++; }",
        "static void set(int *p) { *p = 1; } void g(void) { set(&x); }",
        "int *g(void) { return &x; }",
        "void g(int **out) { *out = &x; }",
        "int *const shared = &x;",
        "void unseen(int *); void g(void) { unseen(&x); }",
        "long g(void) { return (long)&x; }",
        "static int *p = &x; void g(void) { *p = 1; }",
        "void *memset(void *, int, unsigned long); void g(void) { memset(&x, 0, 4); }",
        "static int *get(void) { return &x; } int *(*g(void))(void) { return get; }",
        "extern int y __attribute__((alias(\"x\")));",
        "void g(void) { __asm__(\"nop; cpuid\" : \"=m\"(x)); }",
    ] {
        assert!(!keeps_x(&format!("{read} {change}")), "{change}");
    }
}

#[test]
fn effects_include_those_of_callees() {
    let program = lower(
        "static int a, b, c; void unseen(void); static void set(void) { b = a; }
         void f(void) { set(); } void g(void) { c = 1; unseen(); }",
    );
    let global = |name| {
        let index = program.globals.iter().position(|global| global.name == name).unwrap();
        symeval_ir::GlobalId(index as u32)
    };
    let flow = symeval_flow::of(&program);
    let effects = flow.effects(routine(&program, "f"));
    assert_eq!(effects.reads, [Object::Global(global("a"))].into());
    assert_eq!(effects.writes, [Object::Global(global("b"))].into());
    assert!(!effects.meets_world);
    let effects = flow.effects(routine(&program, "g"));
    assert_eq!(effects.writes, [Object::Outside, Object::Global(global("c"))].into());
    assert!(effects.meets_world);
    let named = flow.mentioned_from([Address::Function(routine(&program, "f"))]);
    assert!(named.contains(&Address::Global(global("a"))) && !named.contains(&Address::Global(global("c"))));
}
