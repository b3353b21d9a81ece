//! The order of the work: short runs, proofs, runs that the solver aims, long runs, and loop forcing.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use symeval_exec::{Ending, Feed};
use symeval_ir::{FileId, Program};
use symeval_paths::{Line, Session};

use crate::outline::{ANYWHERE, Library, Outline, outline};
use crate::pairs::{Candidate, Key, Pair, candidates};
use crate::proof::{Attempt, Hint, Proofs, Prover};
use crate::runs::{Atlas, Goal, Runs, SHORT, Wish};
use crate::variable::{Variable, Variables, line_of};
use crate::{Analysis, Dependence, Kind, Verdict};

/// The instructions that runs may take for each second of the time limit.
const STEPS_A_SECOND: f64 = 800_000.0;
const FIRST_RUNS: usize = 4;
const LATER_RUNS: usize = 60;
/// How many of a wish's pairs get runs of their own.
const MOST_HINTS: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Leave out loops, and anti and output dependences, and seek runs that come to their end.
    pub is_for_tests: bool,
    /// A line and a variable.
    pub slice: Option<(Place, String)>,
    /// The lines of the pairs whose constraints are wanted.
    pub explain: Option<(Place, Place)>,
}

/// A line of one file, or of any.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub file: Option<FileId>,
    pub number: u32,
}

impl Place {
    pub(crate) fn is(self, line: Line) -> bool {
        self.number == line.number && self.file.is_none_or(|file| file == line.file)
    }
}

pub(crate) struct Study<'o, 's, 'p> {
    pub program: &'p Program,
    pub outline: &'o Outline,
    pub proofs: Proofs<'o>,
    pub runs: Runs<'s, 'p>,
    /// Also try to refute what runs have shown, which tests the proofs.
    pub audits: bool,
    most_steps: u64,
    hints: rustc_hash::FxHashMap<Goal, usize>,
    /// The hints whose runs are long, each with its wish.
    deferred: Vec<(Wish, Hint)>,
}

/// Why a pair of lines is not proved independent.
type Doubts = BTreeMap<Key, String>;

/// Whether the user's code under an entry does.
fn names_errno(program: &Program, entry: symeval_ir::FunctionId) -> bool {
    use symeval_ir::{Address, Origin};
    let is_errno = |address| match address {
        Address::Global(id) => program[id].name == "errno",
        Address::Function(id) => program[id].name == "__errno_location",
    };
    let routines = symeval_flow::of(program).called_from([entry]).into_iter().map(|id| &program[id]);
    let blocks =
        routines.filter(|routine| routine.origin == Origin::User).flat_map(|routine| routine.blocks());
    blocks.flat_map(|block| symeval_flow::addresses_in(block, 0)).any(is_errno)
}

/// Fails if the routine cannot be started, or if no input meets the assumptions.
pub fn analyse(session: &mut Session, settings: &Settings) -> Result<Analysis, Ending> {
    session.machine.start()?;
    let program = session.machine.program;
    let time = session.budget.left();
    let mut prover = Prover::new(session.budget.clone(), time);
    let (mut variables, mut library) = (Variables::new(&session.machine), Library::new(program));
    let outline = outline(&mut prover, &mut variables, &mut library);
    prover.patience = prover.budget.clone();
    if outline.assumed.is_some_and(|assumed| prover.refutes(&assumed)) {
        return Err(Ending::Dropped);
    }
    let mut study = Study {
        program,
        outline: &outline,
        proofs: Proofs::new(&outline, prover),
        runs: Runs::new(session, Atlas::new(variables, library)),
        audits: cfg!(debug_assertions),
        most_steps: (time.as_secs_f64().round().max(1.0) * STEPS_A_SECOND) as u64,
        hints: Default::default(),
        deferred: Vec::new(),
    };
    study.runs.needs_whole_runs = settings.is_for_tests;
    for nest in &outline.loops {
        let counter = study.counter_of(nest).map(|counter| outline.objects[counter.object.0].variable);
        if let Some(&Variable::Register(_, reg)) =
            counter.map(|counter| study.runs.atlas.variables.get(counter))
        {
            study.runs.atlas.counters.insert((nest.function, nest.header), reg);
        }
    }
    for _ in 0..FIRST_RUNS {
        study.runs.try_hint(&Hint::default(), SHORT / 2);
    }
    let (mut candidates, is_whole) =
        candidates(&outline, &study.runs.atlas.variables, &study.runs.session.budget.at_most(time / 4));
    candidates.retain(|key, _| key.kind == Kind::Flow || !settings.is_for_tests);
    // The loops matter most, so they come first. The proofs leave some time for the runs that they ask for.
    study.proofs.prover.budget.deadline -= time / 4;
    let prospects = if settings.is_for_tests { Vec::new() } else { study.prospects() };
    study
        .runs
        .wishes
        .extend(prospects.iter().map(|prospect| prospect.wish.clone()).filter(|wish| !wish.is_empty()));
    let doubts: Doubts =
        candidates.iter().filter_map(|(&key, candidate)| Some((key, study.doubt(key, candidate)?))).collect();
    study.proofs.prover.budget = study.runs.session.budget.clone();
    study.search(time);

    let mut gaps: Vec<String> = outline.gaps.iter().map(|gap| gap.reason.clone()).collect();
    gaps.extend((!is_whole).then(|| "not all pairs of accesses could be listed".into()));
    let loops = prospects.into_iter().map(|prospect| study.loop_report(prospect)).collect();
    let dependences = study.dependences(&candidates, &doubts, is_whole, settings);
    let possible = candidates.keys().filter(|key| key.kind == Kind::Flow && doubts.contains_key(key));
    let slice = settings
        .slice
        .as_ref()
        .and_then(|(place, name)| study.slice(*place, name, possible.copied().collect()));
    let wanted = candidates
        .iter()
        .filter(|(key, _)| settings.explain.is_some_and(|(from, to)| from.is(key.from) && to.is(key.to)));
    let explanations = wanted.flat_map(|(&key, candidate)| study.explain(key, candidate)).collect();
    let mut assumptions: Vec<String> =
        study.runs.session.machine.assumptions().iter().map(ToString::to_string).collect();
    if names_errno(program, study.runs.session.machine.entry) {
        assumptions.push(
            "nothing reads what a parallel loop leaves in `errno`, since each thread has its own".into(),
        );
    }
    assumptions.extend(
        outline
            .assumptions
            .iter()
            .filter(|&stated| !assumptions.contains(stated))
            .cloned()
            .collect::<Vec<_>>(),
    );
    Ok(Analysis {
        dependences,
        loops,
        assumptions,
        gaps,
        slice,
        explanations,
        terms: study.proofs.prover.algebra.terms,
    })
}

impl Study<'_, '_, '_> {
    pub(crate) fn place(&self, access: usize) -> String {
        self.program.place(self.outline.accesses[access].site)
    }

    /// Unless it refutes the pair, it aims a run at it.
    pub(crate) fn is_refuted(&mut self, pair: Pair, is_flow: bool, wish: &Wish) -> bool {
        let (query, model) = match self.proofs.attempt(pair, is_flow, None) {
            Attempt::Possible(query, model) => (query, model),
            other => return other.is_refuted(),
        };
        let ends = [pair.first, pair.second].map(|index| &self.outline.accesses[index]);
        if self.has_tried(wish)
            || ends.iter().any(|end| end.doubt.is_some())
            || self.least_steps(pair) > self.most_steps
        {
            return false;
        }
        *self.hints.entry(wish[0]).or_default() += 1;
        let mut hint = self.proofs.hint(&query, model);
        hint.cost = hint.cost.saturating_add(ends[0].cost.max(ends[1].cost));
        let mut has_ended = hint.cost < SHORT;
        for _ in 0..if has_ended { 3 } else { 0 } {
            has_ended &= self.runs.has_met(wish) || self.runs.try_hint(&hint, SHORT);
        }
        // The same choices with larger sizes often show many other pairs, at less cost than the solver's.
        for _ in 0..if has_ended { 4 } else { 0 } {
            self.runs.try_larger(&hint);
        }
        if !has_ended && !self.runs.has_met(wish) {
            self.deferred.push((wish.clone(), hint));
        }
        false
    }

    /// Whether it is no use aiming more runs at a wish.
    pub(crate) fn has_tried(&self, wish: &Wish) -> bool {
        wish.first().is_none_or(|goal| self.hints.get(goal) >= Some(&MOST_HINTS)) || self.runs.has_met(wish)
    }

    /// No run makes both accesses in fewer instructions.
    fn least_steps(&self, pair: Pair) -> u64 {
        let (first, second) = (&self.outline.accesses[pair.first], &self.outline.accesses[pair.second]);
        let iteration = pair
            .level
            .checked_sub(1)
            .map_or(0, |level| self.outline.loops[second.loops[level]].iteration_cost);
        first.cost.max(second.cost.saturating_add(iteration))
    }

    /// Nothing if the dependence is impossible.
    fn doubt(&mut self, key: Key, candidate: &Candidate) -> Option<String> {
        let (outline, wish) = (self.outline, vec![Goal::Pair(key)]);
        if self.runs.atlas.variables.is_hidden(key.variable) {
            return Some(String::new());
        }
        let gap = candidate
            .pairs
            .iter()
            .flat_map(|pair| [pair.first, pair.second])
            .find_map(|end| outline.gap_at(end));
        let (mut doubt, mut is_within_reach) = (gap.map(String::from), gap.is_some());
        for &pair in &candidate.pairs {
            let [source, sink] = [pair.first, pair.second].map(|index| &outline.accesses[index]);
            let (opaque, steps) = (source.doubt.as_ref().or(sink.doubt.as_ref()), self.least_steps(pair));
            let is_hopeless = opaque.is_some() || steps > self.most_steps;
            if self.runs.has_met(&wish) && (doubt.is_some() || !self.audits) {
                return Some(String::new());
            } else if doubt.is_some() && (is_hopeless || self.has_tried(&wish))
                || self.is_refuted(pair, key.kind == Kind::Flow, &wish)
            {
                continue;
            }
            is_within_reach |= !is_hopeless;
            doubt = Some(match opaque {
                _ if let Some(gap) = gap => gap.into(),
                _ if self.proofs.prover.budget.is_spent() => symeval_work::LIMIT_REACHED.into(),
                Some(opaque) => opaque.to_string(),
                None if source.object == ANYWHERE || sink.object == ANYWHERE => {
                    "a pointer may point anywhere".into()
                }
                None if is_hopeless => format!("a run that shows it would take {steps} instructions or more"),
                None => "it could not be ruled out, and no run has shown it".into(),
            });
        }
        self.runs.wishes.extend(is_within_reach.then_some(wish));
        doubt
    }

    fn search(&mut self, time: Duration) {
        let is_open = |runs: &mut Runs| {
            let wishes = std::mem::take(&mut runs.wishes);
            runs.wishes = wishes.into_iter().filter(|wish| !runs.has_met(wish)).collect();
            !runs.wishes.is_empty() && !runs.session.budget.is_spent()
        };
        let mut most_steps = self.runs.steps + self.most_steps;
        for (wish, hint) in std::mem::take(&mut self.deferred) {
            // The cost leaves out inner loops of no fixed length, so a loop's verdict gets more than it says.
            let least = if matches!(wish[0], Goal::Collision(..)) { self.most_steps / 3 } else { 16 * SHORT };
            for most_cells in [1024, usize::MAX] {
                let left = most_steps.saturating_sub(self.runs.steps);
                if is_open(&mut self.runs) && !self.runs.has_met(&wish) && hint.cost < left {
                    self.runs.narrow(most_cells);
                    self.runs.try_hint(&hint, hint.cost.saturating_mul(3).max(least).min(left));
                }
            }
        }
        most_steps = self.runs.steps + self.most_steps / 64;
        for _ in 0..LATER_RUNS {
            if is_open(&mut self.runs) && self.runs.steps < most_steps {
                self.runs.try_hint(&Hint::default(), SHORT);
            }
        }
        if is_open(&mut self.runs) {
            self.runs.force(time / 25);
        }
    }

    fn dependences(
        &self,
        candidates: &BTreeMap<Key, Candidate>,
        doubts: &Doubts,
        is_whole: bool,
        settings: &Settings,
    ) -> Vec<Dependence> {
        let variables = &self.runs.atlas.variables;
        let seen = self
            .runs
            .seen
            .keys()
            .filter_map(|&goal| if let Goal::Pair(key) = goal { Some(key) } else { None });
        let mut keys: BTreeSet<Key> = seen
            .filter(|key| key.kind == Kind::Flow || !settings.is_for_tests)
            .chain(candidates.keys().copied())
            .collect();
        keys.retain(|key| !variables.is_hidden(key.variable));
        let places: BTreeMap<Line, _> = self
            .outline
            .accesses
            .iter()
            .rev()
            .map(|access| (access.line, (access.function, access.site)))
            .collect();
        let is_exact = is_whole
            && self.outline.gaps.is_empty()
            && self.outline.accesses.iter().all(|access| access.object != ANYWHERE);
        let describe = |key: Key| {
            let (candidate, is_scalar) = (candidates.get(&key), variables.is_scalar(key.variable));
            let doubt = doubts.get(&key).or(doubts.get(&Key { variable: Variables::ANYWHERE, ..key }));
            let verdict = match (self.runs.seen.get(&Goal::Pair(key)), doubt) {
                (Some((sighting, example)), _) => {
                    debug_assert!(doubt.is_some() || !is_exact, "a run has {key:?}, which was refuted");
                    Verdict::Exists(sighting.element, example.clone())
                }
                (None, Some(doubt)) => Verdict::Unknown(doubt.clone()),
                (None, None) if is_whole => Verdict::Impossible,
                (None, None) => Verdict::Unknown("not all of its accesses were looked at".into()),
            };
            let (function, site) = places.get(&key.to).copied().or_else(|| self.statement_at(key.to))?;
            let in_whole_array = candidate
                .filter(|_| key.kind == Kind::Flow && !is_scalar)
                .map(|candidate| candidate.is_clear);
            let variable = variables.get(key.variable).clone();
            Some(Dependence {
                kind: key.kind,
                variable,
                is_scalar,
                from: key.from,
                to: key.to,
                function,
                site,
                verdict,
                in_whole_array,
            })
        };
        keys.into_iter().filter_map(describe).collect()
    }

    fn statement_at(&self, line: Line) -> Option<(symeval_ir::FunctionId, symeval_ir::SiteId)> {
        self.program.function_ids().find_map(|function| {
            let blocks = self.program[function].body.iter().flat_map(|body| &body.blocks);
            let mut sites = blocks.flat_map(|block| {
                block.statements.iter().map(|statement| statement.site).chain([block.site])
            });
            Some((function, sites.find(|&site| line_of(self.program, site) == line)?))
        })
    }
}

/// Runs a routine on given inputs, and says which flows each run has.
pub struct Flows<'s, 'p>(Runs<'s, 'p>);

impl<'s, 'p> Flows<'s, 'p> {
    pub fn new(session: &'s mut Session<'p>) -> Flows<'s, 'p> {
        let atlas = Atlas::new(Variables::new(&session.machine), Library::new(session.machine.program));
        Flows(Runs::new(session, atlas))
    }

    /// Each as its variable, the line of the write and the line of the read.
    pub fn on(&mut self, feed: Box<dyn Feed>, most_steps: u64) -> Vec<(Variable, Line, Line)> {
        let flows = self.0.try_feed(feed, most_steps).0.into_iter().filter_map(|goal| match goal {
            Goal::Pair(key) if key.kind == Kind::Flow => {
                Some((self.0.atlas.variables.get(key.variable).clone(), key.from, key.to))
            }
            _ => None,
        });
        flows.collect()
    }
}
