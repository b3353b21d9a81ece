//! A rule of the language that no check covers is printed just where the code could break it.

mod support;

use support::Folder;

/// The routines whose names end in `_with` rest on the words, and those that end in `_without` do not.
fn check(file: &str, source: &str, words: &str) {
    let folder = Folder::with(file, source);
    let names = source.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let names = Vec::from_iter(names.filter(|name| name.ends_with("_with") || name.ends_with("_without")));
    assert!(names.len() > 1);
    for name in names {
        let routine = format!("{file}:{name}");
        for command in
            [["check", file, "-f", name], ["spec", file, "-f", name], ["equiv", &routine, &routine, "-j1"]]
        {
            let output = folder.symeval(&[&command[..], &["--format=json", "--effort=0.2"]].concat());
            let report = output.json();
            let assumptions = format!("{}{}", report["assumptions"], report["entries"][0]["assumptions"]);
            assert_eq!(assumptions.contains(words), name.ends_with("_with"), "{command:?}");
        }
    }
}

#[test]
fn calls_whose_order_is_open() {
    let source = "#include <stdio.h>\n#include <string.h>\nstatic unsigned top, other;\n\
        static unsigned pop(void) { return top--; }\nstatic unsigned peek(void) { return top; }\n\
        static unsigned sum(unsigned n) { unsigned a[2] = {n, n}; return a[n & 1]; }\n\
        static unsigned both(void) { return pop() - pop(); }\n\
        static unsigned set(unsigned *p) { return *p = 1; }\n\
        unsigned nested_with(void) { return both(); }\n\
        unsigned pointer_with(unsigned *p) { return *p + set(p); }\n\
        int stream_with(void) { return getchar() < getchar(); }\n\
        unsigned list_with(unsigned n) { unsigned a[] = {n++, n++}; return a[0]; }\n\
        unsigned reading_without(void) { return peek() - peek() + sum(1) * sum(2); }\n\
        unsigned apart_without(unsigned *p) { return other++ + *p + pop(); }\n\
        unsigned sequenced_without(void) { return pop() && pop(); }\n\
        int library_without(char *s) { return strlen(s) > strlen(s + 1) + *s; }\n";
    check("test.c", source, "whose order");
}

#[test]
fn functions_whose_order_is_open() {
    let source = "integer function take(k)\nk = k / 2\ntake = k\nend\ninteger function half(k)\nhalf = k / 2\nend\n\
        subroutine changing_with(k, m)\ninteger take\nm = ieor(take(k), take(k))\nend\n\
        subroutine reading_without(k, m)\ninteger half\nm = ieor(k, half(k))\nend\n\
        subroutine stored_without(k)\ninteger take\nk = take(k)\nend\n";
    check("test.f90", source, "whose order");
}

#[test]
fn writes_that_may_be_unsequenced() {
    let source = "struct stack { unsigned top, items[4]; char *text; };\n\
        unsigned pointers_with(unsigned *p, unsigned *q) { return (*p)++ + *q; }\n\
        void members_without(struct stack *s) { s->items[s->top++ & 3] = 1; s->text[s->top++] = 0; }\n\
        void copy_without(char *p, char *q) { *p++ = *q++; }\n";
    check("test.c", source, "sequence point");
}

#[test]
fn loops_that_may_be_long() {
    let source = "subroutine open_with(n)\ndo i = 1, n\nend do\nend\n\
        subroutine fixed_without(n)\ndo i = n, 1, -1\nend do\ndo i = 1, 9\nend do\nend\n";
    check("test.f90", source, "largest integer");
}

#[test]
fn loop_variables_that_leave_the_program() {
    let source = "subroutine inside_with()\ndo i = 1, 2\ncall other(i)\nend do\nend\n\
        subroutine after_without()\ndo i = 1, 2\ncall other(i + 1)\nend do\ncall other(i)\nend\n";
    check("test.f90", source, "variable of a DO loop");
}

#[test]
fn assumed_size_dummies_that_share_an_array() {
    let routine = |name| format!("subroutine {name}(x, y)\nreal x(*), y(*)\nx(1) = y(1)\nend\n");
    let callers = "subroutine parts_with(w)\nreal w(2)\ncall first(w, w(2))\nend\n\
        subroutine arrays_without(v, w)\nreal v(1), w(1)\ncall second(v, w)\nend\n";
    check("test.f90", &(routine("first") + &routine("second") + callers), "assumed-size");
}
