//! What the parts of one routine's search share, and the order in which they run.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use symeval_exec::{Fault, Obligation, Trace, Witness};
use symeval_ir::{CheckKind, FunctionId, GlobalId, Site};
use symeval_paths::Session;
use symeval_solver::PathCondition;
use symeval_term::Model;
use symeval_work::Moment;

use crate::feed::{Bound, Completion, Style, constants, vary};
use crate::graph::{Feature, Graph};
use crate::trial::{Aim, Candidate};
use crate::{Criterion, Draft, Goal, GoalKind};

pub struct Settings<'a> {
    pub criteria: &'a [Criterion],
    /// For the criteria that list paths.
    pub loop_bound: u32,
    /// The globals that a test cannot set, or should not.
    pub initialised: BTreeSet<GlobalId>,
    /// Goals that the tests of other routines have met. They are not sought again outside the entry.
    pub met: BTreeSet<(FunctionId, GoalKind)>,
}

pub(crate) struct Generator<'p> {
    pub session: Session<'p>,
    pub graph: Graph<'p>,
    /// The features that no candidate shows yet.
    pub wanted: BTreeSet<Feature>,
    pub candidates: Vec<Candidate>,
    /// Why a feature that a state has reached has no test.
    pub obstacles: FxHashMap<Feature, String>,
    pub faults: BTreeMap<(Site, CheckKind), (Fault, Witness)>,
    /// Faults that may be possible, to be looked at when the goals have had their time.
    pub suspects: BTreeMap<(Site, CheckKind), Vec<Obligation>>,
    pub time_limit: Duration,
    constants: Rc<[i64]>,
    trials: u64,
}

pub fn generate(mut session: Session, settings: Settings) -> Draft {
    let (program, entry, end) = (session.machine.program, session.machine.entry, session.budget.deadline);
    session.machine.initialised = settings.initialised.clone();
    // No test can change a `volatile` while it runs.
    session.machine.stand_ins_stay_near = true;
    session.machine.volatiles_stay = !program.has_ordinary_volatiles(entry);
    let (graph, time_limit) = (Graph::new(program, entry), end.left());
    let mut generator = Generator {
        session,
        constants: constants(&graph),
        graph,
        wanted: BTreeSet::new(),
        candidates: Vec::new(),
        obstacles: FxHashMap::default(),
        faults: BTreeMap::new(),
        suspects: BTreeMap::new(),
        time_limit,
        trials: 0,
    };
    let structural = generator.structural_goals(&settings);
    generator.wanted =
        structural.iter().flat_map(|goal| goal.ways.iter().flatten().flatten()).copied().collect();

    let lists_paths =
        settings.criteria.iter().any(|criterion| matches!(criterion, Criterion::Paths | Criterion::Boundary));
    let mut listed: Vec<Goal> = Vec::new();
    if settings.criteria.contains(&Criterion::AllUses) {
        listed = generator.cover_uses(end - time_limit * if lists_paths { 3 } else { 2 } / 4);
    }
    if lists_paths {
        listed.extend(generator.cover_paths(&settings, end - time_limit / 3));
    }
    generator.session.budget.deadline = end - time_limit / 10;
    let unfinished = generator.search();
    generator.session.budget.deadline = end.min(Moment::now() + time_limit / 10);
    generator.confirm_suspects();
    generator.conclude(structural, listed, &unfinished)
}

impl Generator<'_> {
    /// Makes a readable input of a model, and tries it in each style until `features` are covered.
    pub fn realise(
        &mut self,
        path: &PathCondition,
        trace: &Trace,
        model: Model,
        features: &[Feature],
        aim: Option<&Aim>,
    ) {
        let (mut plain, inputs) = self.session.plainest(path, trace, model, self.time_limit / 100);
        vary(&self.session.machine.terms, path, &inputs, &mut plain);
        let bound = Bound::new(&self.session.machine, path, trace, plain);
        let mut obstacle = "the solver's input took another way when it was run";
        for style in [Style::Plain, Style::Zero, Style::Random] {
            let feed = self.completion(bound.clone(), style);
            obstacle = self.try_input(feed, aim, None).err().unwrap_or(obstacle);
            if !features.iter().any(|feature| self.wanted.contains(feature)) {
                return;
            }
        }
        self.obstacles.extend(features.iter().map(|&feature| (feature, obstacle.to_string())));
    }

    pub fn completion(&mut self, bound: Rc<Bound>, style: Style) -> Completion {
        self.trials += 1;
        Completion::new(bound, style, self.trials, self.constants.clone())
    }
}
