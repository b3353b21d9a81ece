//! Checks one entry routine, and sees to it that no proof is empty.
//!
//! A proof stands if some input reaches its check, or if nothing but the program's own logic keeps inputs away.
//! Until one of those is known the check is a suspect.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use symeval_exec::{Assumption, Options, Reach};
use symeval_ir::{CheckId, CheckKind, FunctionId, Program};
use symeval_solver::Solver;
use symeval_work::{Moment, Work, clock, count};

use crate::aftermath::Aftermath;
use crate::audit::Audit;
use crate::context::{Context, Purpose};
use crate::policy::Open;
use crate::portfolio::{HEAD_START, Portfolio};
use crate::{Check, Control, Cores, Limit, Outcome, Policy, Reason, Verdict};

/// The most work that is lost if the next turn has to be ended from outside.
const PUBLISHING: Duration = Duration::from_millis(100);

#[derive(Clone, Debug)]
pub struct Settings {
    pub options: Options,
    /// By the clock of the thread.
    pub allowance: Duration,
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
    let cx = Context::new(program, entry, settings.options, solver, control, settings.allowance);
    lead(cx, settings, None, publish);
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
    let cx = Context::new(program, entry, settings.options, (cores.solver)(), control, settings.allowance);
    lead(cx, settings, Some(cores), publish);
}

fn lead(cx: Context, settings: &Settings, cores: Option<&Cores>, mut publish: impl FnMut(Outcome, bool)) {
    std::thread::scope(|scope| {
        let mut inquiry = Inquiry::new(cx, &settings.policies);
        let mut published = inquiry.cx.started;
        publish(inquiry.outcome(), false);
        while !inquiry.cx.is_over() && inquiry.take_turn() {
            let Inquiry { cx, portfolio, .. } = &mut inquiry;
            if let Some(cores) = cores {
                let useful = portfolio.useful_policies(cx);
                let given = portfolio.team.form(scope, cx, cores, &useful);
                portfolio.give_away(&given);
            }
            if published.elapsed() > PUBLISHING.min(inquiry.cx.started.elapsed() / 2) {
                publish(inquiry.outcome(), false);
                published = Moment::now();
            }
        }
        publish(inquiry.outcome(), true);
    });
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Lane {
    Policies,
    Audit,
    Aftermath,
    Scouts,
}

/// Each lane's share of the time.
const SHARES: [(Lane, u32); 4] =
    [(Lane::Policies, 8), (Lane::Audit, 2), (Lane::Aftermath, 1), (Lane::Scouts, 4)];

struct Inquiry<'p> {
    cx: Context<'p>,
    portfolio: Portfolio,
    aftermath: Aftermath,
    audit: Option<Audit<'p>>,
    /// The policies that find inputs, if the user has left them out.
    scouts: Option<Portfolio>,
    spent: [Duration; SHARES.len()],
    /// When the policies last had a check to decide.
    busy_until: Moment,
}

/// Where the proofs stand.
struct Survey {
    open: Open,
    /// Proved, but not known to be reached or dead.
    suspects: Vec<CheckId>,
    has_faults: bool,
    /// A default of ours, or a check that may fail, could be what keeps inputs from a suspect.
    may_be_empty: bool,
}

impl<'p> Inquiry<'p> {
    fn new(mut cx: Context<'p>, policies: &[Policy]) -> Inquiry<'p> {
        let portfolio = Portfolio::new(&mut cx, policies);
        let scouts = (!policies.contains(&Policy::Forking)).then(|| {
            let mut scouts = Portfolio::new(&mut cx, &[Policy::Forking, Policy::Fuzzing]);
            scouts.set_scouting(true);
            scouts
        });
        let (aftermath, spent, busy_until) = (Aftermath::default(), Default::default(), cx.started);
        Inquiry { cx, portfolio, aftermath, audit: None, scouts, spent, busy_until }
    }

    /// Gives a turn to the lane that is furthest behind its share, and says whether any had work.
    fn take_turn(&mut self) -> bool {
        let survey = self.survey();
        let is_busy = self.portfolio.has_undecided(&self.cx) && {
            self.portfolio.set_scouting(false);
            self.portfolio.has_work(&self.cx)
        };
        self.portfolio.set_scouting(!is_busy);
        let started = Moment::now();
        if is_busy {
            self.busy_until = started;
        }
        self.start_audit(&survey, is_busy);
        let useful = SHARES.into_iter().filter(|&(lane, _)| self.is_useful(lane, &survey, is_busy));
        let Some((lane, _)) = useful.min_by_key(|&(lane, share)| self.spent[lane as usize] / share) else {
            return false;
        };
        let cx = &mut self.cx;
        match (lane, &mut self.audit, &mut self.scouts) {
            (Lane::Audit, Some(audit), _) => audit.take_turn(cx, safe(cx, &self.portfolio, &survey)),
            (Lane::Scouts, _, Some(scouts)) => {
                // Only the policies may judge these.
                let late = std::mem::take(&mut cx.machine.late_obligations);
                cx.purpose = Purpose::Reach;
                scouts.take_turn(cx);
                cx.purpose = Purpose::Faults;
                cx.machine.late_obligations.extend(late);
            }
            (Lane::Aftermath, ..) => {
                self.aftermath.take_turn(cx, &self.portfolio.all, self.spent[lane as usize])
            }
            _ => self.portfolio.take_turn(cx),
        }
        cx.note_reach();
        self.portfolio.retract(cx);
        self.spent[lane as usize] += started.elapsed();
        true
    }

    fn is_useful(&self, lane: Lane, survey: &Survey, is_busy: bool) -> bool {
        let (cx, limit) = (&self.cx, self.cx.deadline - self.cx.started);
        // What is still not reached after this long is seldom reached at all.
        let has_suspects =
            survey.may_be_empty && !survey.suspects.is_empty() && self.busy_until.elapsed() < limit / 3;
        match lane {
            Lane::Policies => is_busy || has_suspects && self.portfolio.has_work(cx),
            // Their first turn shows whether there are any defaults.
            Lane::Scouts => {
                (has_suspects || self.spent[lane as usize].is_zero())
                    && self.scouts.as_ref().is_some_and(|scouts| scouts.has_work(cx))
            }
            Lane::Audit => {
                (has_suspects || !survey.may_be_empty && !is_busy)
                    && self.audit.as_ref().is_some_and(|audit| audit.has_work(&survey.suspects))
            }
            Lane::Aftermath => {
                let is_early = self.spent[lane as usize] < 2 * HEAD_START + limit / 50;
                self.aftermath.has_work(cx) && (is_busy || has_suspects || is_early)
            }
        }
    }

    /// An audit takes the checks that are proved to pass, so it does best once the policies are through.
    fn start_audit(&mut self, survey: &Survey, is_busy: bool) {
        let (cx, elapsed, limit) = (&self.cx, self.cx.started.elapsed(), self.cx.deadline - self.cx.started);
        let is_due = match (survey.may_be_empty, is_busy) {
            (may_be_empty, false) => may_be_empty || self.audit.is_none(),
            (false, true) => false,
            // With no default and no fault, there is no need for one if the open checks are proved in time.
            (true, true) if !survey.has_faults && !self.portfolio.has_defaults(cx) => elapsed > limit * 3 / 4,
            (true, true) => elapsed > limit / 8,
        };
        if !is_due || survey.suspects.is_empty() {
            return;
        }
        let trusted = safe(cx, &self.portfolio, survey).count();
        if self.audit.as_ref().is_none_or(|audit| !is_busy && trusted > audit.trusted + audit.trusted / 4) {
            // Where it would only tell dead checks from others that are proved too, it must not take long.
            let until =
                if survey.may_be_empty { cx.deadline } else { Moment::now() + HEAD_START + elapsed / 20 };
            self.audit = Some(Audit::new(cx, &self.portfolio.all, trusted, until.min(cx.deadline)));
        }
    }

    fn survey(&mut self) -> Survey {
        count(Work::CheckSurvey, self.portfolio.all.len());
        let (open, cx) = (self.portfolio.doubted(&mut self.cx), &self.cx);
        let ends_run = |check: &CheckId| !matches!(check.kind, CheckKind::Leak | CheckKind::Float);
        let has_faults = cx.findings.clean.keys().any(ends_run);
        let may_be_empty = has_faults || open.keys().any(ends_run) || self.portfolio.has_defaults(cx);
        let mut survey = Survey { open, suspects: Vec::new(), has_faults, may_be_empty };
        let is_suspect = |&check: &CheckId| {
            !cx.reached.is_clean(check)
                && !survey.open.contains_key(&check)
                && !cx.is_decided(check)
                && cx.past_a_fault(check).is_none()
                && !self.holds_past_faults(check)
                && !self.is_dead(check, &survey)
        };
        survey.suspects = self.portfolio.all.keys().copied().filter(is_suspect).collect();
        survey
    }

    fn holds_past_faults(&self, check: CheckId) -> bool {
        self.cx.reached.of(check) == Some(Reach::PastFault) && self.aftermath.proved.contains(&check)
    }

    /// For a check that is proved.
    fn is_dead(&self, check: CheckId, survey: &Survey) -> bool {
        let is_plain = || self.portfolio.has_noted_all_places() || self.cx.sites.fails_if_reached(check);
        self.cx.reached.of(check).is_none()
            && !self.cx.reached.borrowed.contains(&check)
            && (!survey.may_be_empty && is_plain()
                || self.audit.as_ref().is_some_and(|audit| audit.is_dead(check)))
    }

    fn outcome(&mut self) -> Outcome {
        let (survey, cx) = (self.survey(), &self.cx);
        let suspects: BTreeSet<CheckId> =
            survey.suspects.iter().copied().filter(|_| survey.may_be_empty).collect();
        let called = cx.sites.called_by_name(cx.reached.routines.iter().copied().chain([cx.machine.entry]));
        let mut verdicts = BTreeMap::new();
        // A routine that only a pointer may lead to, and none did, has not been analysed.
        for (&check, &function) in self.portfolio.all.iter().filter(|(_, function)| called.contains(function))
        {
            let verdict = if suspects.contains(&check) {
                Verdict::Unknown(Reason::Unreached(self.audit.as_ref().and_then(|audit| audit.way_to(check))))
            } else {
                Verdict::Proved { dead: self.is_dead(check, &survey) }
            };
            verdicts.insert(check, (function, verdict));
        }
        let unknown = survey
            .open
            .into_iter()
            .map(|(check, (function, reason))| (check, (function, Verdict::Unknown(reason))));
        verdicts.extend(unknown);
        let later = cx.findings.later.keys().filter_map(|check| Some((check, cx.past_a_fault(*check)?)));
        for (&check, finding) in later.chain(&cx.findings.clean) {
            verdicts.insert(check, (finding.fault.stack[0].0, Verdict::Failed(finding.clone())));
        }

        let mut statistics = cx.solver.statistics().clone();
        let helpers = self.portfolio.team.reports.values().map(|report| &report.statistics);
        helpers.chain(self.audit.as_ref().map(Audit::statistics)).for_each(|more| statistics.absorb(more));
        let mut assumptions = self.portfolio.team.assumptions(cx.machine.assumptions());
        assumptions.extend(cx.assumptions.iter().cloned());
        let rests_on_no_fault = |(check, (_, verdict)): (&CheckId, &(_, Verdict))| {
            matches!(verdict, Verdict::Proved { dead: false }) && !self.aftermath.proved.contains(check)
        };
        let may_be_passed = |(check, (_, verdict)): (&CheckId, &(_, Verdict))| {
            check.kind.can_be_survived() && !matches!(verdict, Verdict::Proved { .. })
        };
        if verdicts.iter().any(may_be_passed) && verdicts.iter().any(rests_on_no_fault) {
            assumptions.push(Assumption::NoEarlierFault);
        }
        Outcome {
            entry: cx.machine.entry,
            checks: verdicts
                .into_iter()
                .map(|(CheckId { site, kind }, (function, verdict))| Check { kind, site, function, verdict })
                .collect(),
            assumptions,
            contradictory: self.portfolio.is_contradictory(cx),
            limit: Limit::of(cx.control.halt(), clock(), cx.deadline - cx.started),
            statistics,
        }
    }
}

/// The checks that are proved and reached.
fn safe<'a>(
    cx: &'a Context,
    portfolio: &'a Portfolio,
    survey: &'a Survey,
) -> impl Iterator<Item = CheckId> + 'a {
    let is_safe = |check: &CheckId| {
        cx.reached.is_clean(*check) && !survey.open.contains_key(check) && !cx.is_decided(*check)
    };
    portfolio.all.keys().copied().filter(is_safe)
}
