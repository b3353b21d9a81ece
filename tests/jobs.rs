//! One hard routine on several threads gets the right verdicts.

mod support;

use support::Folder;

/// The first loop outlasts the time for which one thread works alone. The second has too many paths to fork.
const SOURCE: &str = "
void reach_error(void), __VERIFIER_assume(int);
int f(unsigned long bits, int *p)
{
    unsigned count = bits & 1, spin = 0;
    for (unsigned i = 0; i < 6000000; i++)
        spin = spin * 3 + i;
    count += spin != SPIN;
    for (int i = 1; i < 40; i++)
        if (bits >> i & 1)
            count++;
    LAST;
    return spin & 1;
}";

fn check(last: &str, expected: i32) {
    let spin = (0..6_000_000).fold(0u32, |spin, i| spin.wrapping_mul(3).wrapping_add(i));
    let folder = Folder::with("test.c", SOURCE.replace("LAST", last).replace("SPIN", &format!("{spin}u")));
    for jobs in ["--jobs=2", "--jobs=4"] {
        let output = folder.symeval(&["check", "test.c", "--time-limit=120", jobs]);
        assert_eq!(output.status, expected, "{jobs}: {}{}", output.stdout, output.stderr);
    }
}

#[test]
fn a_helper_proves() {
    check("if (count > 40) reach_error()", 0);
}

#[test]
fn a_helper_finds_a_fault() {
    check("if (count == 20 && (bits & 0xff00ff0f00) == 0x5500330900 && *p == 7) reach_error()", 1);
}

#[test]
fn a_helper_finds_that_the_assumptions_contradict_each_other() {
    check("__VERIFIER_assume(count > 40); reach_error()", 2);
}

#[test]
fn a_pointer_that_is_tested_late_is_still_tried_as_null() {
    check("if (count > 40) reach_error(); spin = *p; if (!p) return 0", 1);
}
