//! What `tests` says about the suite that it has written.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use serde_json::{Value, json};
use symeval_check::Finding;
use symeval_ir::{BlockId, FunctionId, Language, Program, Terminator, printable};
use symeval_testgen::{Goal, GoalKind, Status, Suite};

use crate::outputs::{count, line_list, section};

/// The text lists this many goals of each kind that no test meets.
const MOST_LISTED: usize = 30;

pub struct TestSummary {
    /// A goal that several routines reach has its best status.
    goals: BTreeMap<(FunctionId, GoalKind), Goal>,
    pub(super) tests: Vec<(FunctionId, String)>,
    pub(super) faults: Vec<Finding>,
    assumptions: BTreeSet<String>,
    skipped: Vec<(FunctionId, String)>,
}

impl TestSummary {
    pub(super) fn new(suites: &[Suite], skipped: Vec<(FunctionId, String)>) -> TestSummary {
        let mut goals: BTreeMap<_, Goal> = BTreeMap::new();
        let (mut faults, mut places) = (Vec::new(), BTreeSet::new());
        for suite in suites {
            for goal in &suite.goals {
                let known = goals.entry((goal.function, goal.kind)).or_insert_with(|| goal.clone());
                known.status = goal.status.clone().max(known.status.clone());
            }
            let new = suite.faults.iter().filter(|(fault, _)| places.insert((fault.site, fault.kind)));
            faults.extend(new.cloned().map(|(fault, witness)| Finding {
                entry: suite.entry,
                earlier: None,
                fault,
                witness,
            }));
        }
        let assumptions = suites.iter().flat_map(|suite| &suite.assumptions).cloned().collect();
        TestSummary { goals, tests: Vec::new(), faults, assumptions, skipped }
    }

    /// A test of this suite could not be written, so nothing that the suite covers is certain.
    pub(super) fn withdraw(&mut self, suite: &Suite, reason: &str) {
        for goal in suite.goals.iter().filter(|goal| goal.status == Status::Covered) {
            self.goals.insert(
                (goal.function, goal.kind),
                Goal { status: Status::Unknown(reason.into()), ..goal.clone() },
            );
        }
    }

    pub fn to_text(&self, program: &Program, folder: &str) -> String {
        let mut text = String::new();
        for wanted in ["infeasible", "unknown"] {
            let goals = self
                .sorted(program)
                .into_iter()
                .filter(|goal| status(goal).0 == wanted && !is_plentiful(goal));
            let mut rows: Vec<String> = goals
                .map(|goal| {
                    let reason = Some(status(goal).1).filter(|reason| !reason.is_empty());
                    format!(
                        "{}: {}{}",
                        program.place(goal.site),
                        describe(program, goal),
                        reason.map(|reason| format!(": {reason}")).unwrap_or_default()
                    )
                })
                .collect();
            if rows.len() > MOST_LISTED {
                let more = format!("and {} more, which `--format json` lists", rows.len() - MOST_LISTED);
                rows.splice(MOST_LISTED.., [more]);
            }
            text += &section(wanted, rows);
        }
        text += &section(
            "no tests",
            self.skipped.iter().map(|(entry, reason)| format!("{}: {reason}", program[*entry].name)),
        );
        let faults = self.faults.iter().map(|Finding { fault, .. }| {
            format!("{}: {}: {}", program.place(fault.site), fault.kind, crate::cause_text(&fault.cause))
        });
        text += &section("faults", faults);
        text += &section("assuming", self.assumptions.iter().cloned());
        let tally = |wanted| self.goals.values().filter(|goal| status(goal).0 == wanted).count();
        let (goals, folder) = (count(self.goals.len(), "goal"), printable(folder));
        text += if text.is_empty() { "" } else { "\n" };
        writeln!(
            text,
            "{goals}: {} covered, {} infeasible, {} unknown",
            tally("covered"),
            tally("infeasible"),
            tally("unknown")
        )
        .ok();
        write!(text, "wrote {} to {folder}", count(self.tests.len(), "test")).ok();
        text.extend(
            (!self.faults.is_empty()).then(|| format!("; reproducers of faults are in {folder}/faults")),
        );
        text + "\n"
    }

    pub fn to_json(&self, program: &Program) -> String {
        let goals = self.sorted(program).into_iter().map(|goal| {
            let (mut value, (status, reason)) =
                (crate::json::place(program, program[goal.site]), status(goal));
            value["kind"] = kind(goal.kind).into();
            (value["function"], value["goal"]) =
                (program[goal.function].name.as_str().into(), describe(program, goal).into());
            (value["status"], value["reason"]) = (status.into(), reason.into());
            value
        });
        let faults = self.faults.iter().map(|Finding { fault, entry, .. }| {
            let mut value = crate::json::place(program, program[fault.site]);
            (value["kind"], value["reason"]) =
                (fault.kind.name().into(), crate::cause_text(&fault.cause).into());
            value["entry"] = program[*entry].name.as_str().into();
            value
        });
        let pairs = |pairs: &[(FunctionId, String)], key: &str| -> Value {
            pairs.iter().map(|(entry, text)| json!({ "function": program[*entry].name, key: text })).collect()
        };
        let report = json!({
            "version": crate::json::VERSION,
            "tests": pairs(&self.tests, "name"),
            "goals": goals.collect::<Value>(),
            "faults": faults.collect::<Value>(),
            "skipped": pairs(&self.skipped, "reason"),
            "assumptions": self.assumptions,
        });
        format!("{report:#}\n")
    }

    fn sorted(&self, program: &Program) -> Vec<&Goal> {
        let mut goals: Vec<&Goal> = self.goals.values().collect();
        goals.sort_by_key(|goal| (program[goal.site], goal.kind));
        goals
    }
}

/// Most routines have many of these, and they say nothing about the code.
fn is_plentiful(goal: &Goal) -> bool {
    goal.status == Status::Infeasible
        && matches!(goal.kind, GoalKind::Path(_) | GoalKind::Border(..) | GoalKind::Use(_))
}

fn status(goal: &Goal) -> (&'static str, &str) {
    match &goal.status {
        Status::Covered => ("covered", ""),
        Status::Infeasible => ("infeasible", ""),
        Status::Unknown(reason) => ("unknown", reason),
    }
}

fn kind(kind: GoalKind) -> &'static str {
    match kind {
        GoalKind::Call => "call",
        GoalKind::Branch(..) => "branch",
        GoalKind::Independence(_) => "mcdc",
        GoalKind::Path(_) | GoalKind::OtherPaths => "path",
        GoalKind::Border(..) | GoalKind::Beyond(..) => "boundary",
        GoalKind::Use(_) | GoalKind::OtherUses => "use",
    }
}

fn describe(program: &Program, goal: &Goal) -> String {
    let (function, column) = (&program[goal.function], program[goal.site].column);
    let condition =
        if column == 0 { "the condition".into() } else { format!("the condition at column {column}") };
    match goal.kind {
        GoalKind::Branch(from, to) if let Some(then) = enters_loop(program, goal.function, from) => {
            if then == to { "the loop runs" } else { "the loop is skipped" }.into()
        }
        GoalKind::Call => format!("a whole run of `{}`", function.name),
        GoalKind::Branch(from, to) => {
            match function.body.as_ref().map(|body| &body.blocks[from.index()].terminator) {
                Some(&Terminator::Branch { then, .. }) => format!("{condition} is {}", then == to),
                Some(Terminator::Switch { cases, default, .. }) if *default != to => {
                    format!("case {}", cases.iter().find(|case| case.1 == to).map_or(0, |case| case.0 as i32))
                }
                _ => "the default case".into(),
            }
        }
        GoalKind::Independence(_) => format!("{condition} alone changes its decision"),
        GoalKind::Path(path) => format!("path {path}"),
        GoalKind::Border(path, border) => format!("border {border} of path {path}"),
        GoalKind::Beyond(path, border) => format!("just off border {border} of path {path}"),
        GoalKind::OtherPaths => "the paths that were not listed".into(),
        GoalKind::Use(_) if let Some((name, line)) = &goal.definition => {
            format!(
                "a use of `{name}` as written at line {}",
                line_list(program, program[goal.site].file, [*line].into_iter())
            )
        }
        GoalKind::Use(_) | GoalKind::OtherUses => "the uses that were not listed".into(),
    }
}

/// A Fortran `do` starts with a test that the source does not show. This is its way into the loop.
fn enters_loop(program: &Program, function: FunctionId, block: BlockId) -> Option<BlockId> {
    let body = program[function].body.as_ref().filter(|_| program[function].language == Language::Fortran)?;
    let Terminator::Branch { then, .. } = body.blocks[block.index()].terminator else { return None };
    let place = |block: BlockId| program[body.blocks[block.index()].site];
    body.loops
        .iter()
        .any(|nest| {
            nest.header > block
                && (nest.header.0..=nest.last.0).any(|inner| place(BlockId(inner)) == place(block))
        })
        .then_some(then)
}
