//! Hands some policies of one hard routine to cores that are idle.
//!
//! Terms and states cannot leave their thread, so each helper runs a portfolio of its own from the start. Only
//! verdicts pass between them. The first thread leads: it gathers them, and says when to stop. What arrives
//! first depends on a race, so there are no helpers where the budget counts work.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{Builder, Scope};
use std::time::Duration;

use rustc_hash::FxHashSet;
use symeval_exec::{Assumption, InputOrigin, Visit};
use symeval_ir::{CheckId, CheckKind};
use symeval_solver::{Solver, Statistics};
use symeval_work::{Clock, clock, metered};

use crate::context::Context;
use crate::policy::{Open, Standing};
use crate::portfolio::Portfolio;
use crate::{Control, Finding, Halt, Policy};

/// Most routines are decided by then, and on one thread their inputs do not depend on a race.
const ALONE: Duration = Duration::from_millis(150);
/// What each helper takes over, for one, two and three idle cores.
const DIVISIONS: [&[&[Policy]]; 3] = [
    &[&[Policy::Merging, Policy::Induction]],
    &[&[Policy::Merging], &[Policy::Induction]],
    &[&[Policy::Merging], &[Policy::Induction], &[Policy::Abstraction, Policy::Shapes]],
];

/// The cores that routines may borrow.
pub struct Cores {
    /// How many there are now. A routine gives back what it has taken.
    pub idle: AtomicUsize,
    pub thread: fn() -> Builder,
    pub solver: Box<dyn Fn() -> Solver + Send + Sync>,
}

/// What a helper knows.
#[derive(Clone)]
pub(crate) struct Report {
    pub open: Open,
    pub late: Open,
    pub findings: BTreeMap<CheckId, Arc<Finding>>,
    /// The input pointers that it has tried as null.
    pub tested: FxHashSet<Vec<InputOrigin>>,
    pub assumptions: Vec<Assumption>,
    pub visits: Vec<Visit>,
    pub has_defaults: bool,
    pub has_widened: bool,
    pub statistics: Statistics,
    pub has_assumed: bool,
    pub consistent: bool,
    pub standing: Standing,
}

#[derive(Default)]
struct Board {
    /// The checks that the leader has proved, or knows to fail.
    decided: BTreeSet<CheckId>,
    news: BTreeMap<usize, Report>,
}

#[derive(Default)]
pub(crate) struct Team {
    board: Arc<Mutex<Board>>,
    /// Stops the helpers.
    control: Control,
    is_formed: bool,
    pub reports: BTreeMap<usize, Report>,
}

impl Team {
    /// Starts the helpers if it is time, and returns the policies that they have taken over.
    pub fn form<'s, 'p: 's>(
        &mut self,
        scope: &'s Scope<'s, '_>,
        cx: &Context<'p>,
        cores: &'s Cores,
        useful: &[Policy],
    ) -> Vec<Policy> {
        // A helper starts from nothing, which does not pay late in the day.
        let is_time = (ALONE..(cx.deadline - cx.started) / 3).contains(&cx.started.elapsed());
        if self.is_formed || !is_time || clock() == Clock::Work || !useful.contains(&Policy::Forking) {
            return Vec::new();
        }
        let take = |idle: usize| Some(idle.saturating_sub(DIVISIONS.len()));
        let idle = cores.idle.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).unwrap_or(0);
        let Some(last) = idle.min(DIVISIONS.len()).checked_sub(1) else { return Vec::new() };
        let mut given = Vec::new();
        for (index, policies) in DIVISIONS[last].iter().enumerate() {
            let policies: Vec<Policy> =
                policies.iter().copied().filter(|policy| useful.contains(policy)).collect();
            if !policies.is_empty() && self.start(scope, cx, cores, index, policies.clone()) {
                given.extend(policies);
            } else {
                cores.idle.fetch_add(1, Ordering::Relaxed);
            }
        }
        self.is_formed = !given.is_empty();
        given
    }

    /// Says whether the system had a thread for it.
    fn start<'s, 'p: 's>(
        &self,
        scope: &'s Scope<'s, '_>,
        cx: &Context<'p>,
        cores: &'s Cores,
        index: usize,
        policies: Vec<Policy>,
    ) -> bool {
        let (program, entry, options) = (cx.machine.program, cx.machine.entry, cx.machine.options);
        let (board, control, leader) = (self.board.clone(), self.control.clone(), cx.control.clone());
        let time_limit = cx.deadline.left();
        let help = move || {
            let mut cx = Context::new(program, entry, options, (cores.solver)(), control, time_limit);
            let mut portfolio = Portfolio::new(&mut cx, &policies);
            let mut was_through = false;
            // With nothing left to prove it may still find that the assumptions contradict each other.
            while portfolio.has_work(&cx) && !cx.is_over() {
                let decided = lock(&board).decided.clone();
                portfolio.restrict(|key| !decided.contains(&key));
                portfolio.take_turn(&mut cx);
                let report = portfolio.report(&mut cx);
                let is_through = report.open.keys().all(|key| report.findings.contains_key(key));
                let is_news = report.standing != Standing::Partial || is_through && !was_through;
                lock(&board).news.insert(index, report);
                was_through = is_through;
                if is_news {
                    leader.set_called(true);
                }
            }
        };
        // A helper that crashes has only stopped helping.
        let work = move || {
            metered(Clock::Wall, Duration::MAX, &Control::default(), help).ok();
            cores.idle.fetch_add(1, Ordering::Relaxed);
        };
        (cores.thread)().spawn_scoped(scope, work).is_ok()
    }

    /// Tells the helpers what is decided, and takes their latest reports.
    pub fn confer(&mut self, cx: &mut Context, decided: impl FnOnce(&Context) -> BTreeSet<CheckId>) {
        if !self.is_formed {
            return;
        }
        cx.control.set_called(false);
        let mut board = lock(&self.board);
        board.decided = decided(cx);
        for (index, report) in std::mem::take(&mut board.news) {
            for (&key, finding) in &report.findings {
                cx.findings.clean.entry(key).or_insert_with(|| finding.clone());
            }
            cx.consistent |= report.consistent;
            let known = self.reports.get(&index).map_or(0, |earlier| earlier.visits.len());
            report.visits[known..].iter().for_each(|&visit| cx.reached.add(&mut cx.sites, visit));
            self.reports.insert(index, report);
        }
    }

    /// Whether a helper's proof of a check holds for the leader too. It may have taken a pointer as valid
    /// that the leader has seen tested.
    pub fn proves(&self, key: &CheckId, tested: &FxHashSet<Vec<InputOrigin>>) -> bool {
        let counts = |report: &Report| key.kind != CheckKind::Null || report.tested.is_superset(tested);
        self.reports.values().any(|report| !report.open.contains_key(key) && counts(report))
    }

    /// The leader's assumptions and the helpers'. Of two about one pointer, the stronger stands.
    pub fn assumptions(&self, mut all: Vec<Assumption>) -> Vec<Assumption> {
        for assumption in self.reports.values().flat_map(|report| &report.assumptions) {
            if !all.contains(assumption) {
                all.push(assumption.clone());
            }
        }
        all.iter().filter(|weaker| !all.iter().any(|other| other.outweighs(weaker))).cloned().collect()
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.control.raise(Halt::Interrupted);
    }
}

fn lock(board: &Mutex<Board>) -> std::sync::MutexGuard<'_, Board> {
    board.lock().unwrap_or_else(PoisonError::into_inner)
}
