//! The faults that the search meets. Each is kept only after a concrete run has shown it.

use symeval_exec::{Ending, Fault, ModelFeed, Obligation, Run, State};
use symeval_solver::Answer;
use symeval_term::Term;

use crate::generator::Generator;

/// How many ways to one possible fault are kept.
const MOST_WAYS: usize = 3;

impl Generator<'_> {
    pub fn note_fault(&mut self, run: Run) {
        let Some(Ending::Fault(fault)) = run.ending else { return };
        let key = (self.graph.program[fault.site], fault.kind);
        if self.faults.get(&key).is_none_or(|known| run.witness.bulk() < known.1.bulk()) {
            self.faults.insert(key, (*fault, run.witness));
        }
    }

    pub fn collect_suspects(&mut self) {
        let machine = &mut self.session.machine;
        let found: Vec<Obligation> =
            machine.obligations.drain(..).chain(machine.late_obligations.drain(..)).collect();
        found.into_iter().for_each(|obligation| self.suspect(obligation));
    }

    /// A fault that happens if its state is feasible at all.
    pub fn suspect_certain(&mut self, state: &State, fault: &Fault) {
        let (kind, site, function) = (fault.kind, fault.site, self.session.machine.entry);
        self.suspect(Obligation {
            kind,
            site,
            function,
            path: state.path.clone(),
            condition: Term::TRUE,
            trace: state.trace.clone(),
        });
    }

    fn suspect(&mut self, obligation: Obligation) {
        let ways = self.suspects.entry((self.graph.program[obligation.site], obligation.kind)).or_default();
        ways.extend((ways.len() < MOST_WAYS).then_some(obligation));
    }

    pub fn confirm_suspects(&mut self) {
        let allowance = self.time_limit / 100;
        for (key, ways) in std::mem::take(&mut self.suspects) {
            for Obligation { mut path, condition, trace, .. } in ways {
                if self.faults.contains_key(&key) || self.session.budget.is_spent() {
                    break;
                }
                let Answer::Sat(model) = self.session.solve(&mut path, condition, allowance) else {
                    continue;
                };
                path.assume(&mut self.session.machine.terms, condition);
                let model = self.session.plainest(&path, &trace, model, allowance).0;
                let feed = ModelFeed::new(&self.session.machine.terms, &model, &trace, false);
                let mut rounds = 0..64;
                let run = self.session.machine.follow(Box::new(feed), || rounds.next().is_some());
                self.note_fault(run);
            }
        }
    }
}
