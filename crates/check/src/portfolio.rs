//! Shares the time among the policies, and gathers what they establish.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;
use symeval_exec::Options;
use symeval_ir::{FunctionId, Program};
use symeval_loops::Prover;
use symeval_solver::Solver;

use crate::abstraction::Abstraction;
use crate::books::{Books, Open, Why};
use crate::context::Context;
use crate::forking::Forking;
use crate::fuzzing::Fuzzing;
use crate::merging::Merging;
use crate::shapes::Folding;
use crate::sites::{Key, start_of};
use crate::summaries::Summaries;
use crate::team::{Cores, Report, Team};
use crate::{Check, Control, Outcome, Verdict};

#[derive(Clone, Debug)]
pub struct Settings {
    pub options: Options,
    pub time_limit: Duration,
    pub policies: Vec<Policy>,
}

/// Checks one entry routine. `publish` gets what is known after each turn, and with `true` the final outcome.
pub fn check(
    program: &Program,
    entry: FunctionId,
    settings: &Settings,
    solver: Solver,
    control: Control,
    publish: impl FnMut(Outcome, bool),
) {
    lead(
        Context::new(program, entry, settings.options, solver, control, settings.time_limit),
        settings,
        None,
        publish,
    );
}

/// Like [`check`], but a routine that takes a while borrows the cores that are idle.
pub fn check_on(
    program: &Program,
    entry: FunctionId,
    settings: &Settings,
    cores: &Cores,
    control: Control,
    publish: impl FnMut(Outcome, bool),
) {
    let cx = Context::new(program, entry, settings.options, (cores.solver)(), control, settings.time_limit);
    lead(cx, settings, Some(cores), publish);
}

fn lead(mut cx: Context, settings: &Settings, cores: Option<&Cores>, mut publish: impl FnMut(Outcome, bool)) {
    std::thread::scope(|scope| {
        let mut portfolio = Portfolio::new(&mut cx, &settings.policies);
        let mut published = cx.started;
        publish(portfolio.outcome(&mut cx), false);
        while !cx.is_over() && portfolio.take_turn(&mut cx) {
            if let Some(cores) = cores {
                let useful: Vec<Policy> = portfolio.useful(&cx).map(|(policy, _)| policy).collect();
                let given = portfolio.team.form(scope, &cx, cores, &useful);
                portfolio.policies.retain(|policy| !given.contains(policy));
            }
            if published.elapsed() > Duration::from_millis(100) {
                publish(portfolio.outcome(&mut cx), false);
                published = Instant::now();
            }
        }
        publish(portfolio.outcome(&mut cx), true);
    });
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    Forking,
    Merging,
    Fuzzing,
    Induction,
    Abstraction,
    Shapes,
    Summaries,
}

impl Policy {
    pub const ALL: &[Policy] = &[
        Policy::Forking,
        Policy::Merging,
        Policy::Fuzzing,
        Policy::Induction,
        Policy::Abstraction,
        Policy::Shapes,
        Policy::Summaries,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Policy::Forking => "forking",
            Policy::Merging => "merging",
            Policy::Fuzzing => "fuzzing",
            Policy::Induction => "induction",
            Policy::Abstraction => "abstraction",
            Policy::Shapes => "shapes",
            Policy::Summaries => "summaries",
        }
    }
}

/// Each policy's share of the time.
const SHARES: [(Policy, u32); 7] = [
    (Policy::Forking, 5),
    (Policy::Induction, 6),
    (Policy::Merging, 5),
    (Policy::Fuzzing, 1),
    (Policy::Abstraction, 3),
    (Policy::Shapes, 3),
    (Policy::Summaries, 4),
];
/// Forking gives the simplest inputs, so it starts alone for this long.
const HEAD_START: Duration = Duration::from_millis(10);

pub(crate) struct Portfolio {
    policies: Vec<Policy>,
    forking: Forking,
    merging: Option<Merging>,
    fuzzing: Option<Fuzzing>,
    prover: Prover,
    abstraction: Abstraction,
    folding: Folding,
    summaries: Summaries,
    spent: [Duration; SHARES.len()],
    all: BTreeMap<Key, FunctionId>,
    /// What no policy has proved.
    open: Open,
    /// Null dereferences that a later test exposed. They stand against every policy's proofs.
    late: Books,
    team: Team,
}

impl Portfolio {
    pub fn new(cx: &mut Context, policies: &[Policy]) -> Portfolio {
        let (program, entry) = (cx.machine.program, cx.machine.entry);
        let constructors = program.constructors.iter().copied().filter(|_| program.main == Some(entry));
        let all = cx.sites.reachable(constructors.chain([entry]).map(start_of));
        let open = all.iter().map(|(&key, &function)| (key, (function, Why::Unexplored))).collect();
        let (forking, late) = (Forking::new(cx), Books::default());
        Portfolio {
            policies: policies.into(),
            forking,
            merging: None,
            fuzzing: None,
            prover: Prover::default(),
            abstraction: Abstraction::default(),
            folding: Folding::default(),
            summaries: Summaries::default(),
            spent: Default::default(),
            all,
            open,
            late,
            team: Team::default(),
        }
    }

    /// Gives a turn to the policy that is furthest behind its share, and says whether any work is left.
    pub fn take_turn(&mut self, cx: &mut Context) -> bool {
        let useful = self.useful(cx);
        let Some((policy, share)) = useful.min_by_key(|&(policy, share)| self.spent[policy as usize] / share)
        else {
            return false;
        };
        let started = Instant::now();
        let until = started + (HEAD_START.max(cx.started.elapsed() / 4) * share / SHARES[0].1);
        let open = match policy {
            Policy::Forking => {
                self.forking.work(cx, until);
                Some(self.forking.books.open(cx, &self.all, self.forking.frontier()))
            }
            Policy::Merging => {
                let merging = self.merging.get_or_insert_with(|| Merging::new(cx));
                merging.work(cx, until);
                Some(merging.books.open(cx, &self.all, merging.frontier()))
            }
            Policy::Induction => crate::induction::work(&mut self.prover, cx, &self.all, &self.open),
            Policy::Abstraction => Some(self.abstraction.work(cx, until, &self.all, &self.open)),
            Policy::Shapes => Some(self.folding.work(cx, until, &self.all, &self.open)),
            Policy::Summaries => self.summaries.work(cx, &self.all),
            Policy::Fuzzing => {
                self.fuzzing.get_or_insert_with(|| Fuzzing::new(cx)).work(cx, until);
                None
            }
        };
        for obligation in std::mem::take(&mut cx.machine.late_obligations) {
            self.late.judge(cx, obligation, until - started);
        }
        self.late.retry(cx, until);
        open.into_iter().for_each(|open| self.absorb(open));
        self.spent[policy as usize] += started.elapsed();

        self.team.confer(cx, &self.all, &self.open);
        let undecided = self.unproved(cx).keys().any(|key| !cx.findings.contains_key(key));
        // A little longer may show that the assumptions contradict each other, or that a pointer is tested late.
        undecided
            || self.late.has_pending()
            || !self.is_exhausted() && (self.may_be_contradictory(cx) || cx.started.elapsed() < HEAD_START)
    }

    fn explorations(&self) -> impl Iterator<Item = (bool, &Books)> {
        let merging = self.merging.iter().map(|merging| (merging.is_complete(), &merging.books));
        [(self.forking.is_complete(), &self.forking.books)].into_iter().chain(merging)
    }

    /// Some policy has been down every path and has no question left for the solver.
    fn is_exhausted(&self) -> bool {
        self.explorations().any(|(complete, books)| complete && !books.has_pending())
            || self.team.reports.values().any(|report| report.is_exhausted)
    }

    /// And it has no doubts, so that no other policy can add anything.
    fn is_settled(&self) -> bool {
        self.explorations().any(|(complete, books)| complete && !books.has_pending() && !books.has_doubts())
    }

    fn may_be_contradictory(&self, cx: &Context) -> bool {
        !cx.consistent
            && (cx.machine.has_assumed() || self.team.reports.values().any(|report| report.has_assumed))
    }

    /// What neither this portfolio nor a helper has proved.
    fn unproved(&self, cx: &Context) -> Cow<'_, Open> {
        if self.team.reports.is_empty() {
            return Cow::Borrowed(&self.open);
        }
        let (mut open, tested) = (self.open.clone(), cx.machine.tested_pointers());
        open.retain(|key, _| !self.team.proves(key, &tested));
        for (key, (function, reason)) in self.team.reports.values().flat_map(|report| &report.open) {
            if let Some((_, known)) = open.get_mut(key) {
                *known = reason.max(known).clone();
            } else if !self.all.contains_key(key) {
                open.insert(*key, (*function, reason.clone()));
            }
        }
        Cow::Owned(open)
    }

    /// Drops the checks that the leader has decided.
    pub fn restrict(&mut self, decided: &BTreeSet<Key>) {
        self.open.retain(|key, _| !decided.contains(key));
    }

    pub fn report(&self, cx: &mut Context) -> Report {
        Report {
            open: self.open.clone(),
            late: self.late.open(cx, &self.all, FxHashSet::default()),
            findings: cx.findings.clone(),
            tested: cx.machine.tested_pointers(),
            assumptions: cx.machine.assumptions(),
            statistics: cx.solver.statistics().clone(),
            has_assumed: cx.machine.has_assumed(),
            consistent: cx.consistent,
            is_exhausted: self.is_exhausted(),
            is_settled: self.is_settled(),
        }
    }

    pub fn has_work(&self, cx: &Context) -> bool {
        self.useful(cx).next().is_some()
    }

    fn useful(&self, cx: &Context) -> impl Iterator<Item = (Policy, u32)> {
        // No other policy can prove much about a linked structure.
        let factor = |policy| if policy == Policy::Shapes && self.folding.has_links { 4 } else { 1 };
        let useful = SHARES.into_iter().filter(move |&(policy, _)| self.is_useful(cx, policy));
        useful.map(move |(policy, share)| (policy, share * factor(policy)))
    }

    fn is_useful(&self, cx: &Context, policy: Policy) -> bool {
        let forking_done = self.forking.is_complete() && !self.forking.books.has_pending();
        let merging_done = self
            .merging
            .as_ref()
            .is_some_and(|merging| merging.is_complete() && !merging.books.has_pending());
        let worth_another_way = cx.machine.has_inputs() || self.policies[0] == policy;
        match policy {
            _ if !self.policies.contains(&policy) => false,
            _ if self.policies[0] == policy
                && (self.spent[policy as usize].is_zero() || self.late.has_pending()) =>
            {
                true
            }
            _ if self.is_settled() => false,
            _ if self.team.reports.values().any(|report| {
                report.is_settled && report.tested.is_superset(&cx.machine.tested_pointers())
            }) =>
            {
                false
            }
            Policy::Forking => !forking_done,
            Policy::Induction => !forking_done && self.prover.has_work(),
            Policy::Abstraction => worth_another_way && !forking_done && self.abstraction.has_work(),
            Policy::Shapes => worth_another_way && !forking_done && self.folding.has_work(),
            Policy::Summaries => worth_another_way && !forking_done && self.summaries.has_work(),
            Policy::Merging => worth_another_way && !forking_done && !merging_done,
            // Random inputs may still show a fault that the solver could only suspect.
            Policy::Fuzzing if forking_done => self.spent[policy as usize] < (cx.deadline - cx.started) / 20,
            Policy::Fuzzing => worth_another_way,
        }
    }

    /// Takes in what one policy has left open. Anything else is proved.
    fn absorb(&mut self, mut open: Open) {
        self.open.retain(|key, (_, reason)| {
            let Some((_, newer)) = open.remove(key) else { return false };
            *reason = newer.max(reason.clone());
            true
        });
        // A construct that we cannot model adds a check of its own.
        for (key, (function, reason)) in open {
            if matches!(reason, Why::Stuck(_)) && self.all.insert(key, function).is_none() {
                self.open.insert(key, (function, reason));
            }
        }
    }

    fn outcome(&self, cx: &mut Context) -> Outcome {
        let limit = (cx.deadline - cx.started).as_secs_f64();
        let cause = cx
            .control
            .halt()
            .map_or(format!("the time limit of {limit} s was reached"), |halt| halt.reason().into());
        let [unexplored, unsolved]: [Arc<str>; 2] = ["every path was explored", "the solver had an answer"]
            .map(|goal| format!("{cause} before {goal}").into());
        let mut late = self.late.open(cx, &self.all, FxHashSet::default());
        let (open, mut statistics) = (self.unproved(cx), cx.solver.statistics().clone());
        for report in self.team.reports.values() {
            late.extend(report.late.clone());
            statistics.absorb(&report.statistics);
        }
        let keys: BTreeSet<&Key> =
            self.all.keys().chain(cx.findings.keys()).chain(late.keys()).chain(open.keys()).collect();
        let checks = keys.into_iter().map(|key @ &(site, kind)| {
            let (function, verdict) = match (cx.findings.get(key), late.get(key).or(open.get(key))) {
                (Some(finding), _) => (finding.fault.stack[0].0, Verdict::Failed(finding.clone())),
                (_, Some((function, Why::Unexplored))) => (*function, Verdict::Unknown(unexplored.clone())),
                (_, Some((function, Why::Unsolved))) => (*function, Verdict::Unknown(unsolved.clone())),
                (_, Some((function, Why::Stuck(reason)))) => (*function, Verdict::Unknown(reason.clone())),
                _ => (self.all[key], Verdict::Proved),
            };
            Check { kind, site, function, verdict }
        });
        Outcome {
            entry: cx.machine.entry,
            checks: checks.collect(),
            assumptions: self.team.assumptions(cx.machine.assumptions()),
            statistics,
            contradictory: self.is_exhausted() && self.may_be_contradictory(cx),
        }
    }
}
