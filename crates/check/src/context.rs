//! What the policies share: the machine, the solver, the clock and what has been found.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use symeval_exec::{
    Assumption, Departure, Feed, Machine, ModelFeed, Obligation, Options, Pause, Reach, Run, State, Stop,
    Survival, Trace,
};
use symeval_ir::{CheckId, CheckKind, FunctionId, Program, SiteId};
use symeval_solver::{Answer, Budget, PathCondition, Solver};
use symeval_term::{Model, Term};
use symeval_work::Moment;

use crate::findings::{Findings, shown};
use crate::reached::Reached;
use crate::sites::{Checks, Sites};
use crate::{Control, Finding};

const MOST_SEEDS: usize = 512;

pub(crate) struct Context<'p> {
    pub machine: Machine<'p>,
    pub solver: Solver,
    pub sites: Sites<'p>,
    pub purpose: Purpose,
    pub findings: Findings,
    pub reached: Reached,
    /// How many of the machine's visits are in `reached`.
    noted: usize,
    /// Inputs of symbolic states that were the first to reach some place.
    pub seeds: Vec<(Model, Trace)>,
    /// What the proofs that were made without the machine rest on.
    pub assumptions: BTreeSet<Assumption>,
    /// Some execution meets every assumption.
    pub consistent: bool,
    pub control: Control,
    pub started: Moment,
    pub deadline: Moment,
}

/// What the search that is running is for.
pub(crate) enum Purpose {
    Faults,
    /// Also those that come after an overflow, a bad shift or an unset value.
    FaultsPastFaults,
    /// It only looks for inputs that reach more places.
    Reach,
    /// It shows that places are dead. These are not: each has what it takes to get there, if that is known.
    Audit(BTreeMap<CheckId, Option<(Departure, SiteId)>>),
}

impl<'p> Context<'p> {
    pub fn new(
        program: &'p Program,
        entry: FunctionId,
        options: Options,
        solver: Solver,
        control: Control,
        allowance: Duration,
    ) -> Context<'p> {
        let started = Moment::now();
        Context {
            machine: Machine::new(program, entry, options),
            solver,
            sites: Sites::new(program, options.reading()),
            purpose: Purpose::Faults,
            findings: Findings::default(),
            reached: Reached::default(),
            noted: 0,
            seeds: Vec::new(),
            assumptions: BTreeSet::new(),
            consistent: false,
            control,
            started,
            deadline: started + allowance,
        }
    }

    pub fn key(&self, site: SiteId, kind: CheckKind) -> CheckId {
        self.machine.program.check_at(site, kind)
    }

    /// Whether the search that is running has nothing more to learn about a check.
    pub fn is_decided(&self, check: CheckId) -> bool {
        match &self.purpose {
            Purpose::Faults => self.findings.clean.contains_key(&check),
            Purpose::FaultsPastFaults => {
                self.findings.clean.contains_key(&check) || self.findings.later.contains_key(&check)
            }
            Purpose::Reach => true,
            Purpose::Audit(alive) => alive.contains_key(&check),
        }
    }

    /// A finding for this check that comes after another fault. An unset value would break most of the checks that
    /// use it, so there it counts only for a check that cannot be reached otherwise.
    pub fn past_a_fault(&self, check: CheckId) -> Option<&Arc<Finding>> {
        let is_echo = |finding: &Finding| {
            finding.earlier.as_ref().is_some_and(|earlier| earlier.kind == CheckKind::Uninitialised)
                && self.reached.is_clean(check)
        };
        self.findings.later.get(&check).filter(|finding| !is_echo(finding))
    }

    /// A leak shows only at the end, so any unfinished state may still fail these.
    pub fn leaks(&self, all: &Checks) -> Checks {
        let is_leak =
            |check: &CheckId| check.kind == CheckKind::Leak && !matches!(self.purpose, Purpose::Audit(_));
        all.iter().filter(|(check, _)| is_leak(check)).map(|(&check, &function)| (check, function)).collect()
    }

    pub fn is_over(&self) -> bool {
        self.control.halt().is_some() || self.deadline.has_come()
    }

    /// Whether a turn that lasts until `until` has ended.
    pub fn is_past(&self, until: Moment) -> bool {
        self.control.ends_turn() || until.min(self.deadline).has_come()
    }

    pub fn budget(&self, allowance: Duration) -> Budget {
        let control = self.control.clone();
        Budget {
            deadline: self.deadline.min(Moment::now() + allowance),
            stop: Arc::new(move || control.ends_turn()),
        }
    }

    pub fn solve(&mut self, path: &mut PathCondition, condition: Term, allowance: Duration) -> Answer {
        let budget = self.budget(allowance);
        self.solver.check(&mut self.machine.terms, path, condition, &budget)
    }

    /// False only if no input leads to this state.
    pub fn may_be_feasible(&mut self, state: &mut State, allowance: Duration) -> bool {
        state.path.model().is_some()
            || !matches!(self.solve(&mut state.path, Term::TRUE, allowance), Answer::Unsat)
    }

    /// Advances a state that stands for real executions only, and notes the new places that it reaches. That may
    /// take the solver up to `allowance`. Also says whether it has noted all that it may have reached.
    pub fn explore(
        &mut self,
        state: &mut State,
        pause: Pause,
        fuel: &mut u64,
        allowance: Option<Duration>,
    ) -> (Stop, bool) {
        match self.purpose {
            Purpose::Faults | Purpose::Reach => self.machine.coverage.begin(Reach::Clean),
            Purpose::FaultsPastFaults => self.machine.coverage.begin(Reach::PastFault),
            Purpose::Audit(_) => {}
        }
        let stop = self.machine.advance(state, pause, fuel);
        let notes = self.machine.coverage.end();
        if notes.is_empty() {
            return (stop, true);
        }
        let model = match (state.path.model(), allowance) {
            (Some(model), _) => model.clone(),
            (None, Some(allowance)) => match self.solve(&mut state.path, Term::TRUE, allowance) {
                Answer::Sat(model) => model,
                _ => return (stop, false),
            },
            (None, None) => return (stop, false),
        };
        self.machine.coverage.confirm(notes);
        if self.seeds.len() < MOST_SEEDS && self.machine.has_defaults() {
            self.seeds.push((model, state.trace.clone()));
        }
        (stop, true)
    }

    /// Makes a concrete run, and notes the places that it reaches.
    pub fn follow(&mut self, feed: Box<dyn Feed>, survival: Survival, go_on: impl FnMut() -> bool) -> Run {
        let usual = std::mem::replace(&mut self.machine.survival, survival);
        self.machine.coverage.begin(Reach::Clean);
        let run = self.machine.follow(feed, go_on);
        let notes = self.machine.coverage.end();
        self.machine.coverage.confirm(notes);
        self.machine.survival = usual;
        run
    }

    /// Brings `reached` up to date.
    pub fn note_reach(&mut self) {
        let visits = self.machine.coverage.visits();
        for &visit in &visits[std::mem::replace(&mut self.noted, visits.len())..] {
            self.reached.add(&mut self.sites, visit);
        }
    }

    /// Replays a model of an obligation, and says whether its fault happened.
    pub fn confirm(&mut self, obligation: &Obligation, model: Model) -> bool {
        let key = self.key(obligation.site, obligation.kind);
        if matches!(self.purpose, Purpose::Audit(_)) {
            crate::audit::note_arrival(self, obligation, model);
            return true;
        }
        let simplest = self.simplest(obligation, model.clone(), (self.deadline - self.started) / 20);
        let with_addresses = [false, true].into_iter().take(1 + usize::from(self.machine.has_addresses()));
        let mut attempts = [simplest, model]
            .into_iter()
            .flat_map(|model| with_addresses.clone().map(move |placed| (model.clone(), placed)));
        attempts.any(|(model, placed)| {
            // The symbolic run got here in less, so a replay that takes longer has gone another way.
            self.replay(obligation, &model, placed, self.started.elapsed() + Duration::from_millis(200));
            self.is_decided(key)
        })
    }

    /// Runs on the inputs of a model that skipped over loops, for as long as the check has taken so far.
    pub fn follow_hunch(&mut self, obligation: &Obligation, model: Model) {
        if matches!(self.purpose, Purpose::Audit(_)) {
            return;
        }
        let patience = self.started.elapsed() / 2 + Duration::from_millis(20);
        let model = self.simplest(obligation, model, patience / 4);
        self.replay(obligation, &model, false, patience);
    }

    fn simplest(&mut self, obligation: &Obligation, model: Model, allowance: Duration) -> Model {
        // A helper's news can wait: cut short here, the user would get a needlessly large input.
        let control = self.control.clone();
        let budget = Budget { stop: Arc::new(move || control.halt().is_some()), ..self.budget(allowance) };
        let inputs = self.machine.visible_inputs(obligation, &model);
        self.solver.simplest(
            &mut self.machine.terms,
            &obligation.path,
            obligation.condition,
            &inputs,
            model,
            &budget,
        )
    }

    fn replay(&mut self, obligation: &Obligation, model: &Model, with_addresses: bool, patience: Duration) {
        let feed = ModelFeed::new(&self.machine.terms, model, &obligation.trace, with_addresses);
        let until = (Moment::now() + patience).min(self.deadline + Duration::from_millis(200));
        let survival = match self.purpose {
            Purpose::FaultsPastFaults => Survival::Until(self.key(obligation.site, obligation.kind)),
            _ => Survival::Never,
        };
        let control = self.control.clone();
        let run = self.follow(Box::new(feed), survival, || !until.has_come() && control.halt().is_none());
        self.record(run);
    }

    /// The first fault of a concrete run that is not known yet, and how far a run must go on to show it.
    pub fn news(&self, run: &Run) -> Option<(CheckId, Survival)> {
        let mut faults =
            shown(&self.machine, run).into_iter().filter(|_| !matches!(self.purpose, Purpose::Reach));
        let new = faults.find(|shown| !self.findings.is_known(shown))?;
        Some((new.check, if new.earlier.is_some() { Survival::Until(new.check) } else { Survival::Never }))
    }

    pub fn shows(&self, run: &Run, check: CheckId) -> bool {
        run.faults.iter().any(|fault| self.key(fault.site, fault.kind) == check)
    }

    pub fn record(&mut self, run: Run) {
        self.consistent |= self.findings.record(&self.machine, &run);
    }

    /// Looks for a smaller input for a fault that is already known.
    pub fn improve(&mut self, mut obligation: Obligation, allowance: Duration) {
        if matches!(self.purpose, Purpose::Faults)
            && self.findings.take_chance(self.key(obligation.site, obligation.kind))
            && let Answer::Sat(model) = self.solve(&mut obligation.path, obligation.condition, allowance)
        {
            self.confirm(&obligation, model);
        }
    }
}
