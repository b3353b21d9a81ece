//! What the policies share: the machine, the solver, the clock and the findings.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use symeval_exec::{Machine, ModelFeed, Obligation, Options, Run, State};
use symeval_ir::{CheckKind, FunctionId, Program, SiteId};
use symeval_solver::{Answer, Budget, PathCondition, Solver};
use symeval_term::{Model, Term};

use crate::sites::{Key, Sites};
use crate::{Control, Finding};

/// An input larger than this is worth replacing.
const BULKY: u64 = 24;
const SECOND_CHANCES: u32 = 24;

pub(crate) struct Context<'p> {
    pub machine: Machine<'p>,
    pub solver: Solver,
    pub sites: Sites<'p>,
    pub findings: BTreeMap<Key, Arc<Finding>>,
    /// For each finding with a bulky input: how many more counterexamples to look at for a smaller one.
    pub second_chances: BTreeMap<Key, u32>,
    /// Some execution meets every assumption.
    pub consistent: bool,
    pub control: Control,
    pub started: Instant,
    pub deadline: Instant,
}

impl<'p> Context<'p> {
    pub fn new(
        program: &'p Program,
        entry: FunctionId,
        options: Options,
        solver: Solver,
        control: Control,
        time_limit: Duration,
    ) -> Context<'p> {
        let started = Instant::now();
        Context {
            machine: Machine::new(program, entry, options),
            solver,
            sites: Sites::new(program, options),
            findings: BTreeMap::new(),
            second_chances: BTreeMap::new(),
            consistent: false,
            control,
            started,
            deadline: started + time_limit,
        }
    }

    pub fn key(&self, site: SiteId, kind: CheckKind) -> Key {
        (self.machine.program[site], kind)
    }

    pub fn is_over(&self) -> bool {
        self.control.halt().is_some() || Instant::now() >= self.deadline
    }

    /// Whether a turn that lasts until `until` has ended.
    pub fn is_past(&self, until: Instant) -> bool {
        self.control.ends_turn() || Instant::now() >= until.min(self.deadline)
    }

    pub fn budget(&self, allowance: Duration) -> Budget {
        let control = self.control.clone();
        Budget {
            deadline: self.deadline.min(Instant::now() + allowance),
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

    /// Replays a model of an obligation, and says whether its fault happened.
    pub fn confirm(&mut self, obligation: &Obligation, model: Model) -> bool {
        let simplest = self.simplest(obligation, model.clone(), (self.deadline - self.started) / 20);
        let key = self.key(obligation.site, obligation.kind);
        let with_addresses = [false, true].into_iter().take(1 + usize::from(self.machine.has_addresses()));
        let mut attempts = [simplest, model]
            .into_iter()
            .flat_map(|model| with_addresses.clone().map(move |placed| (model.clone(), placed)));
        attempts.any(|(model, placed)| {
            // The symbolic run got here in less, so a replay that takes longer has gone another way.
            self.replay(obligation, &model, placed, self.started.elapsed() + Duration::from_millis(200));
            self.findings.contains_key(&key)
        })
    }

    /// Runs on the inputs of a model that skipped over loops, for as long as the check has taken so far.
    pub fn follow_hunch(&mut self, obligation: &Obligation, model: Model) {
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
        let until = (Instant::now() + patience).min(self.deadline + Duration::from_millis(200));
        let control = self.control.clone();
        let run = self.machine.follow(Box::new(feed), || Instant::now() < until && control.halt().is_none());
        self.record(run);
    }

    /// The faults of a concrete run that were asked about and are not known yet.
    pub fn news(&self, run: &Run) -> Vec<Key> {
        let wanted = run.faults.iter().filter(|fault| self.machine.options.checks.contains(fault.kind));
        wanted
            .map(|fault| self.key(fault.site, fault.kind))
            .filter(|key| !self.findings.contains_key(key))
            .collect()
    }

    /// Keeps each fault that is new, or has a smaller input than before.
    pub fn record(&mut self, run: Run) {
        let bulk = run.witness.bulk();
        for fault in run.faults.into_iter().filter(|fault| self.machine.options.checks.contains(fault.kind)) {
            let key = (self.machine.program[fault.site], fault.kind);
            if self.findings.get(&key).is_some_and(|known| known.witness.bulk() <= bulk) {
                continue;
            }
            self.consistent = true;
            let chances = self.second_chances.entry(key).or_insert(SECOND_CHANCES);
            *chances = if bulk > BULKY { *chances } else { 0 };
            let finding = Finding { entry: self.machine.entry, fault, witness: run.witness.clone() };
            self.findings.insert(key, Arc::new(finding));
        }
    }

    /// Looks for a smaller input for a fault that is already known.
    pub fn improve(&mut self, mut obligation: Obligation, allowance: Duration) {
        let key = self.key(obligation.site, obligation.kind);
        let Some(chances) = self.second_chances.get_mut(&key).filter(|chances| **chances > 0) else { return };
        *chances -= 1;
        if let Answer::Sat(model) = self.solve(&mut obligation.path, obligation.condition, allowance) {
            self.confirm(&obligation, model);
        }
    }
}
