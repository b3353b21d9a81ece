//! One hard routine on several threads gets the right verdicts, and the paths that it has on one.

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

#[test]
fn threads_list_the_same_paths_in_the_same_order() {
    let source = "int f(const char *text, int n) { int words = 0, inside = 0; \n\
        for (int i = 0; i < n; i++) { \n if (text[i] == ' ') \n inside = 0; \n\
        else if (text[i] >= ' ' && text[i] != ' ') \n words += !inside, inside = 1; } \n return words; }";
    let folder = Folder::with("test.c", source);
    for limit in ["--max-paths=100000", "--max-paths=700"] {
        let [one, three] = ["--jobs=1", "--jobs=3"].map(|jobs| {
            let flags = ["--loop-bound=6", "--time-limit=300", "--format=json", limit, jobs];
            let report = folder.symeval(&[&["paths", "test.c"][..], &flags].concat()).json();
            let paths = report["paths"].as_array().unwrap().iter();
            let paths: Vec<_> = paths.map(|path| (path["lines"].clone(), path["feasible"].clone())).collect();
            let entry = &report["entries"][0];
            (paths, entry["reason"].clone(), (entry["reason"] == "").then(|| entry["cut"].clone()))
        });
        assert!(one.0.len() >= 700 && one == three, "{limit}: {} and {} paths", one.0.len(), three.0.len());
    }
}
