//! Shares the time among the policies, and gathers what they prove.

use std::borrow::Cow;
use std::time::Duration;

use rustc_hash::FxHashSet;
use symeval_ir::CheckId;
use symeval_work::Moment;

use crate::books::Books;
use crate::context::Context;
use crate::policy::{Method, Open, Progress, Standing, Turn};
use crate::sites::Checks;
use crate::team::{Report, Team};
use crate::{Policy, Reason};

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
pub(crate) const HEAD_START: Duration = Duration::from_millis(10);

pub(crate) struct Portfolio {
    members: Vec<Member>,
    /// It gets a turn even where there seems to be nothing to do.
    first: Option<Policy>,
    pub all: Checks,
    /// What no policy has proved.
    open: Open,
    /// What is proved only for inputs that are not widened.
    narrow: Open,
    /// Null dereferences that a later test exposed. They stand against every policy's proofs.
    late: Books,
    /// Nothing is left to decide, so turns serve only to reach more places.
    is_scouting: bool,
    pub team: Team,
}

struct Member {
    policy: Policy,
    share: u32,
    /// Absent before its first turn.
    method: Option<Box<dyn Method>>,
    spent: Duration,
    /// The same, with each turn divided by the share that it had then.
    due: Duration,
}

impl Member {
    fn standing(&self) -> Standing {
        self.method.as_ref().map_or(Standing::Partial, |method| method.standing())
    }
}

impl Portfolio {
    pub fn new(cx: &mut Context, policies: &[Policy]) -> Portfolio {
        let all = cx.sites.of_entry(cx.machine.entry);
        let chosen = SHARES.into_iter().filter(|(policy, _)| policies.contains(policy));
        let member = |(policy, share)| Member {
            policy,
            share,
            method: None,
            spent: Duration::ZERO,
            due: Duration::ZERO,
        };
        Portfolio {
            members: chosen.map(member).collect(),
            first: policies.first().copied(),
            open: all.iter().map(|(&key, &function)| (key, (function, Reason::Unexplored))).collect(),
            all,
            narrow: Open::new(),
            late: Books::default(),
            is_scouting: false,
            team: Team::default(),
        }
    }

    /// Gives a turn to the policy that is furthest behind its share.
    pub fn take_turn(&mut self, cx: &mut Context) {
        let Some(index) = self.useful(cx).min_by_key(|&index| self.members[index].due) else { return };
        let (started, member) = (Moment::now(), &mut self.members[index]);
        let method = member.method.get_or_insert_with(|| member.policy.start(cx));
        let share = member.share * method.weight();
        let until = started + (HEAD_START.max(cx.started.elapsed() / 4) * share / SHARES[0].1);
        let progress = method.take_turn(cx, &Turn { until, all: &self.all, open: &self.open });
        for obligation in std::mem::take(&mut cx.machine.late_obligations) {
            self.late.judge(cx, obligation, until - started);
        }
        self.late.retry(cx, until);
        member.spent += started.elapsed();
        member.due += started.elapsed() / (member.share * method.weight());
        self.absorb(progress);

        let (all, open) = (&self.all, &self.open);
        let is_decided = |cx: &Context, key: &CheckId| !open.contains_key(key) || cx.is_decided(*key);
        self.team.confer(cx, |cx| all.keys().copied().filter(|key| is_decided(cx, key)).collect());
        cx.note_reach();
        self.retract(cx);
    }

    /// Whether some check is still worth a turn.
    pub fn has_undecided(&self, cx: &Context) -> bool {
        // A little longer may show that the assumptions contradict each other, or that a pointer is tested late.
        self.unproved(cx).keys().any(|&key| !cx.is_decided(key) && cx.past_a_fault(key).is_none())
            || self.late.has_pending()
            || !cx.machine.late_obligations.is_empty()
            || !self.is_exhausted() && (self.may_be_contradictory(cx) || cx.started.elapsed() < HEAD_START)
    }

    pub fn set_scouting(&mut self, is_scouting: bool) {
        self.is_scouting = is_scouting;
    }

    pub fn has_work(&self, cx: &Context) -> bool {
        self.useful(cx).next().is_some()
    }

    pub fn useful_policies(&self, cx: &Context) -> Vec<Policy> {
        self.useful(cx).map(|index| self.members[index].policy).collect()
    }

    pub fn give_away(&mut self, policies: &[Policy]) {
        self.members.retain(|member| !policies.contains(&member.policy));
        self.first = self.first.filter(|first| !policies.contains(first));
    }

    /// Keeps only some of the open checks.
    pub fn restrict(&mut self, is_wanted: impl Fn(CheckId) -> bool) {
        self.open.retain(|&key, _| is_wanted(key));
    }

    /// What neither this portfolio nor a helper has proved.
    pub fn unproved(&self, cx: &Context) -> Cow<'_, Open> {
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

    /// The same with the null dereferences that came up late.
    pub fn doubted(&self, cx: &mut Context) -> Open {
        let mut open = self.unproved(cx).into_owned();
        open.extend(self.late.open(cx, &self.all, FxHashSet::default()));
        open.extend(self.team.reports.values().flat_map(|report| report.late.clone()));
        open
    }

    pub fn report(&self, cx: &mut Context) -> Report {
        Report {
            open: self.open.clone(),
            late: self.late.open(cx, &self.all, FxHashSet::default()),
            findings: cx.findings.clean.clone(),
            tested: cx.machine.tested_pointers(),
            assumptions: cx.machine.assumptions(),
            visits: cx.machine.coverage.visits().into(),
            has_defaults: cx.machine.has_defaults(),
            has_widened: cx.machine.has_widened(),
            statistics: cx.solver.statistics().clone(),
            has_assumed: cx.machine.has_assumed(),
            consistent: cx.consistent,
            standing: self.standing(),
        }
    }

    pub fn is_contradictory(&self, cx: &Context) -> bool {
        self.is_exhausted() && self.may_be_contradictory(cx)
    }

    pub fn has_defaults(&self, cx: &Context) -> bool {
        cx.machine.has_defaults()
            || !cx.assumptions.is_empty() && !cx.machine.is_harness()
            || self.team.reports.values().any(|report| report.has_defaults)
    }

    pub fn has_noted_all_places(&self) -> bool {
        self.members.iter().flat_map(|member| &member.method).any(|method| method.has_noted_all_places())
    }

    fn standing(&self) -> Standing {
        self.members.iter().map(Member::standing).max().unwrap_or(Standing::Partial)
    }

    fn is_exhausted(&self) -> bool {
        let helpers = self.team.reports.values().map(|report| report.standing);
        helpers.chain([self.standing()]).any(|standing| standing != Standing::Partial)
    }

    fn may_be_contradictory(&self, cx: &Context) -> bool {
        !cx.consistent
            && (cx.machine.has_assumed() || self.team.reports.values().any(|report| report.has_assumed))
    }

    fn useful(&self, cx: &Context) -> impl Iterator<Item = usize> {
        let is_tested_enough = |report: &Report| report.tested.is_superset(&cx.machine.tested_pointers());
        let is_settled = self.standing() == Standing::Settled
            || self
                .team
                .reports
                .values()
                .any(|report| report.standing == Standing::Settled && is_tested_enough(report));
        let is_forked_out = self
            .members
            .iter()
            .any(|member| member.policy == Policy::Forking && member.standing() != Standing::Partial);
        let owes_late = self.late.has_pending() || !cx.machine.late_obligations.is_empty();
        let is_useful = move |member: &Member| {
            let is_first = self.first == Some(member.policy);
            // Until some state has used an input, every policy would do the same.
            let is_another_way = cx.machine.has_inputs() || is_first || member.policy == Policy::Induction;
            match member.policy {
                _ if is_first && (member.method.is_none() || owes_late) => true,
                _ if self.is_scouting && !member.policy.finds_inputs() => false,
                // Merging settles every check with no need to know which places are reached.
                _ if is_settled && (!self.is_scouting || is_forked_out) => false,
                _ if !member.method.as_ref().is_none_or(|method| method.has_work()) => false,
                Policy::Forking => true,
                // Random inputs may still show a fault that the solver could only suspect.
                Policy::Fuzzing if is_forked_out => {
                    !self.is_scouting && member.spent < (cx.deadline - cx.started) / 20
                }
                _ => is_another_way && !is_forked_out,
            }
        };
        (0..self.members.len()).filter(move |&index| is_useful(&self.members[index]))
    }

    fn absorb(&mut self, Progress { proved, needs_separate_inputs, obstacles }: Progress) {
        for key in proved {
            let removed = self.open.remove_entry(&key);
            self.narrow.extend(removed.filter(|_| needs_separate_inputs));
        }
        for (key, (function, reason)) in obstacles {
            if let Some((_, known)) = self.open.get_mut(&key) {
                *known = reason.max(known.clone());
            // A construct that we cannot model adds a check of its own.
            } else if reason > Reason::Unsolved && self.all.insert(key, function).is_none() {
                self.open.insert(key, (function, reason));
            }
        }
    }

    /// Opens again what was proved for separate inputs only, once the printed assumptions allow others.
    pub fn retract(&mut self, cx: &Context) {
        if cx.machine.has_widened() || self.team.reports.values().any(|report| report.has_widened) {
            self.open.append(&mut self.narrow);
            self.members
                .retain(|member| member.policy != Policy::Summaries || self.first == Some(member.policy));
        }
    }
}
