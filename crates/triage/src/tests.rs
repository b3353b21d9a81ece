//! Folding the verdicts of several entries, and matching faults with a baseline.

use serde_json::json;

use crate::{Baseline, Checked, Overall, Rank, Results, Tally};

/// A division on a line. It fails if it has a rank.
fn check(line: u32, verdict: &str, rank: Option<&str>, outermost: Option<&str>) -> Checked {
    let mut check = json!({
        "file": "a.c", "line": line, "column": 1, "length": 5, "kind": "division-by-zero", "function": "f",
        "verdict": verdict, "inputs": [], "reason": "", "outermost": outermost,
    });
    if rank.is_some() {
        let fault = json!({ "entry": "f", "stack": [], "rank": rank, "code": "1 / x;", "part": "1 / x" });
        check.as_object_mut().unwrap().extend(fault.as_object().unwrap().clone());
    }
    serde_json::from_value(check).unwrap()
}

fn fault(line: u32, rank: &str) -> Checked {
    check(line, "failed", Some(rank), None)
}

fn results(checks: impl IntoIterator<Item = Checked>) -> Results {
    let mut tally = Tally::default();
    checks.into_iter().for_each(|check| tally.add(check));
    tally.finish(None)
}

fn ranks(results: &Results) -> Vec<Rank> {
    results.ranked().iter().map(|(_, fault)| fault.rank).collect()
}

#[test]
fn a_check_takes_its_best_ranked_fault_in_any_order() {
    for turn in 0..3 {
        let mut checks = [check(1, "proved", None, None), fault(1, "state"), fault(1, "exposed")];
        checks.rotate_left(turn);
        let results = results(checks);
        assert_eq!((results.verdict, ranks(&results)), (Overall::Failed, vec![Rank::Exposed]));
    }
}

#[test]
fn a_fault_is_unreached_only_if_every_outermost_caller_is_proved() {
    let caller = |verdict| check(1, verdict, None, Some(verdict));
    assert_eq!(ranks(&results([fault(1, "possible"), caller("proved")])), [Rank::Unreached]);
    assert_eq!(
        ranks(&results([fault(1, "possible"), caller("proved"), caller("unknown")])),
        [Rank::Possible]
    );
}

#[test]
fn an_assumption_names_its_entries_unless_all_make_it() {
    let entries =
        [(0, ("f".into(), vec!["all".into(), "one".into()])), (1, ("g".into(), vec!["all".into()]))];
    let mut tally = Tally::default();
    tally.entries.extend(entries);
    assert_eq!(json!(tally.finish(None).assumptions), json!(["all", "one (in f)"]));
}

#[test]
fn a_baseline_knows_a_fault_that_has_moved_but_not_a_further_copy() {
    let baseline = Baseline::new(&results([fault(1, "exposed")]), None, &str::to_string, &|_| true);
    for (lines, new) in [(&[7][..], 0), (&[7, 9], 1)] {
        let mut later = results(lines.iter().map(|&line| fault(line, "exposed")));
        baseline.apply(&mut later, &str::to_string);
        assert_eq!(later.count(Overall::Failed), new);
    }
}
