//! Entries get contracts from their declared extents and from the command line.

mod support;

use support::{function, lower_with, statements};
use symeval_ir::{ArrayExtent, DataModel, Inst, Program, Request};

const SOURCE: &str = "#include <limits.h>
#include <stddef.h>
enum { FEW = 3 };
int level;
struct pair { int a, b; };
int fixed(int a[10], int b[static 1], int *c) { return 0; }
int matrix(int n, int m, double a[n][m]) { return 0; }
struct pair sum(int *p, int n) { return (struct pair){0}; }
static int hidden(char text[FEW]) { return 0; }
";

fn lower(entries: &[&str], assumptions: &[&str], arrays: &[(&str, &str)]) -> Result<Program, String> {
    let strings = |list: &[&str]| list.iter().map(|text| text.to_string()).collect();
    let arrays =
        arrays.iter().map(|&(pointer, count)| ArrayExtent { pointer: pointer.into(), count: count.into() });
    let request = Request {
        entries: strings(entries),
        assumptions: strings(assumptions),
        arrays: arrays.collect(),
        ..Request::default()
    };
    lower_with(&[("a.c", SOURCE.as_bytes())], DataModel::Lp64, &request)
}

/// `steps` has `A` for each assumption and the scale of each extent, in order.
fn check(program: &Program, entry: &str, wording: &[&str], steps: &str) {
    let entry = function(program, entry);
    let Some(contract) = entry.contract.map(|contract| &program[contract]) else {
        return assert!(wording.is_empty());
    };
    let found = statements(contract).filter_map(|statement| match statement.inst {
        Inst::Assume(_) => Some("A".into()),
        Inst::Extent { scale, .. } => Some(scale.to_string()),
        _ => None,
    });
    assert_eq!(contract.assumptions, wording);
    assert_eq!(found.collect::<Vec<String>>().join(" "), steps);
    assert_eq!(contract.parameters.len(), entry.parameters.len());
}

#[test]
fn declared_extents() {
    let program = lower(&[], &[], &[]).unwrap();
    check(&program, "fixed", &["a has 10 elements", "b has 1 element"], "4 4");
    check(&program, "matrix", &["m > 0", "a has n by m elements"], "A 8");
    check(&program, "sum", &[], "");
    check(&program, "hidden", &[], "");
    check(&lower(&["hidden"], &[], &[]).unwrap(), "hidden", &["text has 3 elements"], "1");
}

#[test]
fn a_clause_goes_to_each_entry_that_knows_its_names() {
    let program =
        lower(&[], &["p != NULL && p[0] < FEW", "n < INT_MAX", "level"], &[("p", "n + 1"), ("a", "2")])
            .unwrap();
    check(
        &program,
        "sum",
        &["p != NULL && p[0] < FEW", "n < INT_MAX", "level", "p has n + 1 elements"],
        "A A 4 A A",
    );
    check(&program, "fixed", &["b has 1 element", "level", "a has 2 elements"], "A 4 4");
}

#[test]
fn a_clause_that_suits_no_entry_is_an_error() {
    let error = |assumption| lower(&["sum"], &["n > 0", assumption], &[]).err().unwrap();
    assert_eq!(error("0 < levle"), "<command line>:2:5: `levle` is not declared (did you mean `level`?)");
    assert_eq!(error("n >"), "<command line>:2:3: expected an expression, found the end of the input");
    assert_eq!(error("n = 1"), "<command line>:2:1: an assumption cannot assign (did you mean `==`?)");
    assert_eq!(error("positive(n)"), "<command line>:2:1: `positive` is not declared");
    assert!(lower(&["sum"], &[], &[("n", "3")]).is_err_and(|error| error.contains("`int` does not point")));
}
