//! Makes a path plain to read: its condition, its conflict and its input.

use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_solver::{Answer, PathCondition};
use symeval_term::{Model, Node, Sort, Term, Terms};

use crate::groups::Groups;
use crate::walk::Walk;
use crate::{Branch, Session};

/// A longer condition loses only the conjuncts that earlier ones plainly imply, since the work is quadratic.
const MOST_CONJUNCTS: usize = 200;
const MOST_CHOICES: usize = 16;
const MOST_REMEMBERED: usize = 4096;

/// Remembers what it has worked out, since paths share most of their conditions.
#[derive(Default)]
pub(crate) struct Simplifier {
    groups: Groups,
    /// For a group's conditions in order, each with whether it is a branch: what is kept of each branch.
    kept: FxHashMap<Vec<(Term, bool)>, Vec<Vec<Term>>>,
    /// For a group's conditions and then its inputs: the plainest values of those.
    values: FxHashMap<Vec<Term>, Vec<u128>>,
    /// By their last condition.
    conflicts: FxHashMap<Term, Vec<Vec<Term>>>,
}

impl Simplifier {
    /// The same as [`condition`], for a path that some input takes.
    pub fn condition(&mut self, session: &mut Session, walk: &Walk, allowance: Duration) -> Vec<Term> {
        let (mut items, mut stated) = (Vec::new(), 0);
        for branch in walk.branches.iter().filter(|branch| !branch.is_implied) {
            items.extend(walk.background[stated..branch.background].iter().map(|&fact| (fact, None)));
            items.push((branch.condition, Some(branch)));
            stated = branch.background;
        }
        if items.len() > MOST_CONJUNCTS {
            return condition(session, &walk.branches, allowance);
        }
        let conditions: Vec<Term> = items.iter().map(|item| item.0).collect();
        let leaders = self.groups.of(&session.machine.terms, &conditions);
        let mut kept = Vec::new();
        if self.kept.len() >= MOST_REMEMBERED {
            self.kept.clear();
        }
        for leader in (0..items.len()).filter(|&at| leaders[at] == at) {
            let places = (leader..items.len()).filter(|&at| leaders[at] == leader);
            let key = places.clone().map(|at| (items[at].0, items[at].1.is_some())).collect();
            let branches = places.filter_map(|at| Some((at, items[at].1?)));
            let parts = self.kept.entry(key).or_insert_with(|| {
                needed(session, &branches.clone().map(|branch| branch.1).collect::<Vec<_>>(), allowance)
            });
            kept.extend(
                branches.zip(parts).flat_map(|((at, _), parts)| parts.iter().map(move |&part| (at, part))),
            );
        }
        kept.sort_by_key(|part| part.0);
        kept.into_iter().map(|part| part.1).collect()
    }

    /// The same as [`Session::plainest`]. Only the groups that are new take a search.
    pub fn plainest(
        &mut self,
        session: &mut Session,
        walk: &Walk,
        mut model: Model,
        allowance: Duration,
    ) -> Model {
        let (mut items, inputs) =
            (walk.path.conjuncts(), session.visible_inputs(&walk.path, &walk.state.trace, &model));
        let (terms, count) = (&session.machine.terms, items.len());
        let is_placed = |&input: &Term| terms.operands(input).all(|index| terms.is_literal(index));
        if count > MOST_CONJUNCTS
            || !inputs
                .iter()
                .all(|input| is_placed(input) && matches!(terms.sort(*input), Sort::Bits(_) | Sort::Bool))
        {
            return session.plainest(&walk.path, &walk.state.trace, model, allowance).0;
        }
        items.extend(inputs);
        let (leaders, original, mut new) = (self.groups.of(terms, &items), model.clone(), Vec::new());
        for leader in (0..items.len()).filter(|&at| leaders[at] == at) {
            let members =
                |places: Range<usize>| places.filter(|&at| leaders[at] == leader).map(|at| items[at]);
            let (key, own): (Vec<Term>, Vec<Term>) =
                (members(0..items.len()).collect(), members(count..items.len()).collect());
            match self.values.get(&key) {
                Some(values) => {
                    own.iter().zip(values).for_each(|(&input, &value)| model.set_input(terms, input, value))
                }
                None => new.push((key, own)),
            }
        }
        // A group may also have variables that the user does not see, and those may differ from last time.
        let mut evaluator = model.evaluator(terms);
        if !items[..count].iter().all(|&condition| evaluator.holds(condition)) {
            return session.plainest(&walk.path, &walk.state.trace, original, allowance).0;
        } else if new.is_empty() {
            return model;
        }
        let mut open: Vec<Term> = new.iter().flat_map(|group| group.1.iter().copied()).collect();
        open.sort_unstable();
        let (terms, budget) = (&mut session.machine.terms, session.budget.at_most(allowance));
        let model = session.solver.simplest(terms, &walk.path, Term::TRUE, &open, model, &budget);
        if self.values.len() >= MOST_REMEMBERED {
            self.values.clear();
        }
        let values = |own: Vec<Term>| own.into_iter().map(|input| model.eval(terms, input)).collect();
        self.values.extend(new.into_iter().map(|(key, own)| (key, values(own))));
        model
    }

    /// Branches of an infeasible walk that cannot hold together, none of which can be left out, and whether
    /// they conflict only given the background.
    pub fn conflict(
        &mut self,
        session: &mut Session,
        walk: &Walk,
        allowance: Duration,
    ) -> (Vec<usize>, bool) {
        let place = |term| walk.branches.iter().position(|branch| branch.condition == term);
        let last = walk.branches.len() - 1;
        let known = self.conflicts.entry(walk.branches[last].condition).or_default();
        let is_here = |others: &Vec<Term>| others.iter().map(|&term| place(term)).collect::<Option<Vec<_>>>();
        if let Some(mut chosen) =
            known.iter().rev().take(MOST_CHOICES).filter_map(is_here).min_by_key(Vec::len)
        {
            chosen.sort_unstable();
            chosen.push(last);
            return (chosen, false);
        }
        let (chosen, needs_background) = conflict(session, walk, allowance);
        let others = chosen[..chosen.len() - 1].iter().map(|&at| walk.branches[at].condition);
        known.extend((!needs_background).then(|| others.collect()));
        (chosen, needs_background)
    }
}

/// The conjuncts of the branches, less each that follows from what held before it and the later ones kept.
///
/// A run that meets what is left, and does not go wrong, takes the same path up to each dropped conjunct,
/// and so meets that too. That a later instruction does not go wrong must not be used.
pub(crate) fn condition(session: &mut Session, branches: &[Rc<Branch>], allowance: Duration) -> Vec<Term> {
    needed(session, &branches.iter().filter(|branch| !branch.is_implied).collect::<Vec<_>>(), allowance)
        .concat()
}

/// What is kept of each branch.
fn needed(session: &mut Session, branches: &[&Rc<Branch>], allowance: Duration) -> Vec<Vec<Term>> {
    let (mut kept, is_short) = (vec![Vec::new(); branches.len()], branches.len() <= MOST_CONJUNCTS);
    for (at, branch) in branches.iter().enumerate().rev() {
        let mut after = branch.before.clone();
        after.assume(&mut session.machine.terms, branch.condition);
        let (plain, mut parts) = match is_short {
            true => settle_choices(session, &after, branch.condition, allowance),
            false => (branch.condition, Vec::new()),
        };
        parts.extend(conjuncts(&session.machine.terms, plain));
        for (index, &part) in parts.iter().enumerate().rev() {
            let (terms, mut known) = (&mut session.machine.terms, branch.before.clone());
            let is_plain = known.decide(terms, part) == Some(true);
            let is_redundant = is_plain
                || is_short && {
                    let others = parts[..index].iter().chain(kept[at..].iter().flatten());
                    others.for_each(|&other| known.assume(terms, other));
                    let fails = terms.not(part);
                    known.decide(terms, part) == Some(true)
                        || matches!(session.solve(&mut known, fails, allowance), Answer::Unsat)
                };
            kept[at].extend((!is_redundant).then_some(part));
        }
        kept[at].reverse();
    }
    kept
}

/// A term without the choices that a path settles, and the conditions that settle them.
pub(crate) fn settle_choices(
    session: &mut Session,
    path: &PathCondition,
    term: Term,
    allowance: Duration,
) -> (Term, Vec<Term>) {
    let (machine, terms, mut replacements) = (&session.machine, &session.machine.terms, FxHashMap::default());
    // A Fortran array's subscripts stay as they are, so that they still match its extents.
    let has_extents = |part| match terms.node(part) {
        Node::Read { array, .. } => {
            machine.input_behind(array).is_some_and(|id| machine.input_symbol(id).dimensions.len() > 1)
        }
        _ => false,
    };
    let parts =
        terms.reachable_until([term], |part| has_extents(part) && replacements.insert(part, part).is_none());
    let mut tests: Vec<Term> =
        parts.into_iter().filter_map(|part| terms.as_ite(part)).map(|choice| choice.0).collect();
    if tests.is_empty() {
        return (term, tests);
    }
    tests.sort_unstable();
    tests.dedup();
    let (mut path, mut settled) = (path.clone(), Vec::new());
    for test in tests.into_iter().take(MOST_CHOICES) {
        let fails = session.machine.terms.not(test);
        for (holds, other, value) in [(test, fails, Term::TRUE), (fails, test, Term::FALSE)] {
            if matches!(session.solve(&mut path, other, allowance), Answer::Unsat) {
                settled.push(session.machine.terms.substitute(holds, &replacements));
                replacements.insert(test, value);
                break;
            }
        }
    }
    (session.machine.terms.substitute(term, &replacements), settled)
}

fn conjuncts(terms: &Terms, condition: Term) -> Vec<Term> {
    let (mut parts, mut pending) = (Vec::new(), vec![condition]);
    while let Some(term) = pending.pop() {
        match terms.node(term) {
            Node::And(a, b) if parts.len() + pending.len() < MOST_CONJUNCTS => pending.extend([b, a]),
            _ => parts.push(term),
        }
    }
    parts
}

fn conflict(session: &mut Session, walk: &Walk, allowance: Duration) -> (Vec<usize>, bool) {
    let mut conflicts = |chosen: &[usize], background: &[Term]| {
        let mut path = PathCondition::default();
        let conditions = chosen.iter().map(|&index| walk.branches[index].condition);
        background
            .iter()
            .copied()
            .chain(conditions)
            .for_each(|term| path.assume(&mut session.machine.terms, term));
        matches!(session.solve(&mut path, Term::TRUE, allowance), Answer::Unsat)
    };
    let (mut seen, last) = (FxHashSet::default(), walk.branches.len() - 1);
    let mut chosen: Vec<usize> =
        (0..last).filter(|&at| seen.insert(walk.branches[at].condition)).chain([last]).collect();
    let needs_background = !conflicts(&chosen, &[]);
    let background = if needs_background { &walk.background[..] } else { &[] };
    // The last branch is the one that failed, so it stays. Whole stretches are tried first.
    let mut stretch = chosen.len().div_ceil(2);
    while stretch > 0 {
        let mut end = chosen.len() - 1;
        while end > 0 {
            let start = end.saturating_sub(stretch);
            let fewer = [&chosen[..start], &chosen[end..]].concat();
            if conflicts(&fewer, background) {
                chosen = fewer;
            }
            end = start;
        }
        stretch /= 2;
    }
    (chosen, needs_background && !background.is_empty())
}
