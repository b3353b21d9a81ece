//! Lists a routine's paths, depth first, within a bound on loops.

use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use rustc_hash::FxHashSet;
use symeval_exec::{Arm, Effects, Ending, ModelFeed, Pause, Seen, Stop, Trace, Witness};
use symeval_solver::{Answer, PathCondition};
use symeval_term::{Model, Term};

use crate::loops::Loops;
use crate::sharing::{Claim, Node, Sharing};
use crate::simplify::Simplifier;
use crate::walk::{Progress, Walk};
use crate::{Branch, End, Line, Pattern, Route, Session, simplify};

/// A concrete loop is given up after this many lines.
const LONGEST: usize = 1 << 20;
/// So many paths are handed over at a time, since each holds on to much.
const BATCH: usize = 256;
/// The reason for stopping at [`Settings::most_paths`].
pub const TOO_MANY: &str = "the limit on paths was reached";

#[derive(Clone, Debug)]
pub struct Settings {
    /// How often a loop that the inputs can end goes back to its start, and how deep a routine recurs.
    pub loop_bound: u32,
    /// Infeasible ones count too.
    pub most_paths: usize,
    pub lines: Option<Pattern>,
    /// Whether to simplify conditions and to find conflicts.
    pub explain: bool,
    pub lists_infeasible: bool,
}

#[derive(Default)]
pub struct Exploration {
    pub paths: Vec<Path>,
    /// How many paths were cut at the loop bound.
    pub cut: usize,
    /// Why it stopped before it had listed the rest.
    pub stopped: Option<&'static str>,
}

pub struct Path {
    pub lines: Vec<Line>,
    pub branches: Vec<Rc<Branch>>,
    /// Of the inputs that meet the assumptions and cause no fault, these conjuncts pick the ones that take it.
    pub condition: Vec<Term>,
    pub feasibility: Feasibility,
    pub end: End,
    pub effects: Effects,
    /// All that holds at its end.
    pub whole: PathCondition,
    pub trace: Trace,
    pub route: Route,
    /// Orders the paths of several threads. Those of equal rank are from one thread, and in order.
    pub rank: usize,
}

pub enum Feasibility {
    /// A concrete run on this input has taken the path.
    Yes(Model, Witness),
    /// These branches conflict, and no fewer do. The flag says that the conflict needs the assumptions.
    No(Vec<usize>, bool),
    Unknown(String),
}

#[derive(Clone)]
struct Partial {
    walk: Walk,
    loops: Loops,
    places: Vec<usize>,
    /// For each call that is open: how many branches came before it.
    calls: Vec<usize>,
    is_impossible: bool,
    /// Until this thread has claimed it.
    node: Option<Node>,
}

struct Explorer<'s, 'p> {
    session: &'s mut Session<'p>,
    settings: &'s Settings,
    allowance: Duration,
    pending: Vec<Partial>,
    found: Exploration,
    simplifier: Simplifier,
    sharing: &'s Sharing,
    /// Of the last claim.
    rank: usize,
    /// At least this many paths come before the next that this thread lists.
    before: usize,
}

pub fn explore(session: &mut Session, settings: &Settings) -> Result<Exploration, Ending> {
    let mut paths = Vec::new();
    let found = explore_part(session, settings, &Sharing::default(), &mut |_, batch| paths.extend(batch))?;
    Ok(Exploration { paths, ..found })
}

/// Hands over the paths that no other thread lists. Together they list at least the first `most_paths`.
pub fn explore_part(
    session: &mut Session,
    settings: &Settings,
    sharing: &Sharing,
    take: &mut dyn FnMut(&mut Session, Vec<Path>),
) -> Result<Exploration, Ending> {
    let walk = Walk::start(&mut session.machine).inspect_err(|_| sharing.finish())?;
    let places = settings.lines.as_ref().map(Pattern::start).unwrap_or_default();
    let first = Partial {
        walk,
        loops: Loops::default(),
        places,
        calls: Vec::new(),
        is_impossible: false,
        node: Some(Node::default()),
    };
    let allowance = session.budget.left() / 8;
    let mut explorer = Explorer {
        session,
        settings,
        allowance,
        pending: vec![first],
        found: Exploration::default(),
        simplifier: Simplifier::default(),
        sharing,
        rank: 0,
        before: 0,
    };
    while let Some(mut partial) = explorer.pending.pop() {
        if partial
            .node
            .and_then(|node| sharing.visit(node))
            .is_some_and(|claim| !explorer.accept(&mut partial, claim))
        {
            continue;
        } else if explorer.before >= settings.most_paths {
            explorer.found.stopped = Some(TOO_MANY);
        } else if partial.is_impossible {
            explorer.close_impossible(partial);
        } else {
            explorer.extend(partial);
        }
        if explorer.found.stopped.is_some() {
            break;
        } else if explorer.found.paths.len() >= BATCH {
            take(explorer.session, std::mem::take(&mut explorer.found.paths));
        }
    }
    sharing.finish();
    take(explorer.session, std::mem::take(&mut explorer.found.paths));
    Ok(explorer.found)
}

impl Explorer<'_, '_> {
    fn accept(&mut self, partial: &mut Partial, claim: Claim) -> bool {
        let Claim::Ours { rank, before } = claim else { return false };
        (partial.node, self.rank, self.before) = (None, rank, before);
        true
    }

    /// Whether all that is left of a walk is this thread's to list.
    fn owns(&mut self, partial: &mut Partial) -> bool {
        partial.node.is_none_or(|node| self.accept(partial, self.sharing.claim_rest(node)))
    }

    /// Runs to the next decision or to the end.
    fn extend(&mut self, mut partial: Partial) {
        let program = self.session.machine.program;
        for count in 0u64.. {
            if count % 256 == 0 && self.session.budget.is_spent() {
                return self.found.stopped = Some(symeval_work::LIMIT_REACHED);
            }
            partial.node.iter_mut().for_each(|node| node.steps += 1);
            let progress = partial.walk.step(&mut self.session.machine);
            if progress.line.is_some_and(|line| !self.admits(&mut partial, line)) {
                return;
            } else if let Some(end) = self.survive(&mut partial.walk, &progress) {
                return self.close(partial, end);
            }
            match progress.stop {
                None if partial.walk.lines.len() > LONGEST => {
                    return self.close(partial, End::Open(format!("it runs for more than {LONGEST} lines")));
                }
                None => drop(partial.loops.update(program, progress.from, &partial.walk.state)),
                Some(Stop::Fork(arms)) => return self.fork(partial, &arms),
                Some(Stop::Pin(term)) => return self.split(partial, term),
                Some(Stop::End(ending)) => return self.close(partial, End::of(program, ending)),
                Some(Stop::Paused { .. } | Stop::OutOfFuel) => unreachable!("a single step does not pause"),
            }
            if self.is_beyond_bound(&mut partial) {
                return self.found.cut += usize::from(self.owns(&mut partial));
            }
        }
    }

    fn admits(&self, partial: &mut Partial, line: Line) -> bool {
        self.settings.lines.as_ref().is_none_or(|pattern| {
            partial.places = pattern.advance(&partial.places, line.number);
            !partial.places.is_empty()
        })
    }

    fn is_beyond_bound(&self, partial: &mut Partial) -> bool {
        let (state, bound) = (&partial.walk.state, self.settings.loop_bound);
        let is_new_call = state.positions().len() > partial.calls.len();
        partial.calls.resize(state.positions().len(), partial.walk.branches.len());
        let recurs = || {
            let function = state.position().function;
            let calls = state.positions().zip(&partial.calls).filter(|call| call.0.function == function);
            let starts: Vec<usize> = calls.map(|call| *call.1).collect();
            starts.windows(2).filter(|pair| pair[0] != pair[1]).count() > bound as usize
        };
        !self.settings.lines.as_ref().is_some_and(Pattern::is_exact)
            && (partial.loops.exceed(bound) || is_new_call && partial.calls.len() < 4096 && recurs())
    }

    /// Assumes that an instruction did not go wrong. If it must, that is the path's end.
    fn survive(&mut self, walk: &mut Walk, progress: &Progress) -> Option<End> {
        if progress.facts.is_empty() {
            return None;
        }
        let before = (walk.path.clone(), walk.background.len());
        walk.assume(&mut self.session.machine, &progress.facts);
        if !matches!(self.session.solve(&mut walk.path, Term::TRUE, self.allowance), Answer::Unsat) {
            return None;
        }
        walk.path = before.0;
        walk.background.truncate(before.1);
        for fault in &progress.faults {
            let happens =
                self.session.machine.terms.all(fault.path.conjuncts().into_iter().chain([fault.condition]));
            if !matches!(self.session.solve(&mut walk.path, happens, self.allowance), Answer::Unsat) {
                walk.assume(&mut self.session.machine, &[happens]);
                return Some(End::Fault(fault.kind, fault.site));
            }
        }
        Some(End::Impossible)
    }

    fn fork(&mut self, mut partial: Partial, arms: &[Arm]) {
        let (program, from) = (self.session.machine.program, partial.walk.state.position());
        let answers: Vec<_> = arms
            .iter()
            .map(|arm| self.session.solve_and_explain(&mut partial.walk.path, arm.condition, self.allowance))
            .collect();
        let open = answers.iter().filter(|answer| !matches!(answer.0, Answer::Unsat)).count();
        partial.loops.note_fork(&partial.walk.state, if open > 1 { arms } else { &[] });
        // A loop that repeats a test would show the same conflict on every trip.
        let (machine, walk) = (&self.session.machine, &partial.walk);
        let (site, may_show) =
            (machine.blame(&walk.state).1, self.settings.lists_infeasible && walk.in_user_code(machine));
        let is_shown = |(arm, (answer, _)): &(Arm, (Answer, _))| {
            let repeats = |earlier: &Rc<Branch>| {
                earlier.site == site && machine.terms.are_opposite(earlier.condition, arm.condition)
            };
            !matches!(answer, Answer::Unsat) || may_show && !walk.branches.iter().any(repeats)
        };
        let shown: Vec<_> = arms.iter().copied().zip(answers).filter(is_shown).collect();
        let children = std::iter::repeat_n(partial, shown.len());
        for ((arm, (answer, layer)), mut child) in shown.into_iter().rev().zip(children) {
            child.walk.take(&mut self.session.machine, arm);
            child.loops.update(program, from, &child.walk.state);
            child.node =
                child.node.map(|node| self.sharing.child(node, child.walk.state.position(), open > 1));
            child.is_impossible = matches!(answer, Answer::Unsat);
            let branch = Rc::make_mut(child.walk.branches.last_mut().expect("it has just taken one"));
            (branch.layer, branch.is_implied) = (layer, open == 1 && !child.is_impossible);
            if let Answer::Sat(model) = answer {
                child.walk.path.adopt(&self.session.machine.terms, model);
            }
            if !child.is_impossible && self.is_beyond_bound(&mut child) {
                self.found.cut += usize::from(self.owns(&mut child));
            } else {
                self.pending.push(child);
            }
        }
    }

    /// Makes a path of one value of a term, and leaves the other values for later.
    fn split(&mut self, mut partial: Partial, term: Term) {
        // Another thread's solver would pick other values.
        if !self.owns(&mut partial) {
            return;
        }
        let model = match self.session.solve(&mut partial.walk.path, Term::TRUE, self.allowance) {
            Answer::Sat(model) => model,
            Answer::Unsat => return,
            Answer::Unknown(reason) => return self.close(partial, End::Open(reason.to_string())),
        };
        let (machine, mut rest) = (&mut self.session.machine, partial.clone());
        let equal = partial.walk.pin(machine, term, model.eval(&machine.terms, term));
        partial.walk.path.adopt(&machine.terms, model);
        let different = machine.terms.not(equal);
        rest.walk.decide(machine, different);
        if !matches!(self.session.solve(&mut rest.walk.path, Term::TRUE, self.allowance), Answer::Unsat) {
            self.pending.push(rest);
        }
        self.pending.push(partial);
    }

    fn close_impossible(&mut self, mut partial: Partial) {
        let next = partial.walk.next_line(self.session.machine.program);
        if !self.owns(&mut partial) || next.is_some_and(|line| !self.admits(&mut partial, line)) {
            return;
        }
        // With gaps in the pattern, any short path might have gone on to match it.
        if self
            .settings
            .lines
            .as_ref()
            .is_some_and(|lines| !lines.is_exact() && !lines.is_complete(&partial.places))
        {
            return;
        }
        partial.walk.lines.extend(next);
        let (conflict, needs_assumptions) = match self.settings.explain {
            true => self.simplifier.conflict(self.session, &partial.walk, self.allowance),
            false => (Vec::new(), false),
        };
        let (mut seen, conditions) =
            (FxHashSet::default(), partial.walk.branches.iter().map(|branch| branch.condition));
        let condition = conditions.filter(|&condition| seen.insert(condition)).collect();
        self.add(partial.walk, condition, Feasibility::No(conflict, needs_assumptions), End::Impossible);
    }

    fn close(&mut self, mut partial: Partial, end: End) {
        let is_ours = self.owns(&mut partial);
        let Partial { mut walk, places, .. } = partial;
        if !is_ours
            || matches!(end, End::Impossible)
            || self.settings.lines.as_ref().is_some_and(|lines| !lines.is_complete(&places))
        {
            return;
        }
        let feasibility = match self.session.solve(&mut walk.path, Term::TRUE, self.allowance) {
            Answer::Sat(model) => self.confirm(&walk, model, &end),
            Answer::Unsat => return,
            Answer::Unknown(reason) => Feasibility::Unknown(reason.to_string()),
        };
        let condition = match self.settings.explain {
            true if matches!(feasibility, Feasibility::Yes(..)) => {
                self.simplifier.condition(self.session, &walk, self.allowance / 4)
            }
            true => simplify::condition(self.session, &walk.branches, self.allowance / 4),
            false => walk.branches.iter().map(|branch| branch.condition).collect(),
        };
        self.add(walk, condition, feasibility, end);
    }

    /// Runs the input concretely, since a model may rest on a guess about a library routine.
    fn confirm(&mut self, walk: &Walk, model: Model, end: &End) -> Feasibility {
        let plain = self.simplifier.plainest(self.session, walk, model.clone(), self.allowance / 4);
        for model in [plain, model] {
            let machine = &mut self.session.machine;
            let feed = ModelFeed::new(&machine.terms, &model, &walk.state.trace, machine.has_addresses());
            let (mut route, mut steps) = (Route::default(), 0..walk.lines.len() * 64 + 4096);
            let run = machine.watch(Box::new(feed), Pause::AtBlocks, |_, state, stop| {
                if matches!(stop, Stop::Paused { .. }) {
                    route.visit(state.position());
                }
                steps.next().is_some() && (route != walk.route || !matches!(end, End::Open(_)))
            });
            let ends_alike = matches!(
                (end, &run.ending),
                (End::Finished, Some(Ending::Finished { .. }))
                    | (End::Aborted, Some(Ending::Aborted))
                    | (End::Fault(..), Some(Ending::Fault(_)))
                    | (End::Open(_), _)
            );
            if route == walk.route && ends_alike {
                return Feasibility::Yes(model, run.witness);
            }
        }
        Feasibility::Unknown("the solver's input took another path when it was run".into())
    }

    fn add(&mut self, walk: Walk, condition: Vec<Term>, feasibility: Feasibility, end: End) {
        let mut effects = match end {
            End::Finished => self.session.machine.effects(&walk.state),
            _ => Effects::default(),
        };
        let values = effects.writes.iter_mut().map(|write| &mut write.value).chain(&mut effects.result);
        for value in values.filter(|_| self.settings.explain) {
            if let Seen::Number(term) = value {
                *term = simplify::settle_choices(self.session, &walk.path, *term, self.allowance / 4).0;
            }
        }
        let Walk { state, path: whole, branches, lines, route, .. } = walk;
        self.found.paths.push(Path {
            lines,
            branches,
            condition,
            feasibility,
            end,
            effects,
            whole,
            trace: state.trace,
            route,
            rank: self.rank,
        });
        self.before += 1;
        self.sharing.paths.fetch_add(1, Ordering::Relaxed);
    }
}
