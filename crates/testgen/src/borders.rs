//! The criteria that list paths: one test for each, and tests at the borders of each one's domain.
//!
//! A border is a comparison in one of the path's branches. The path gets an input as close to it as its
//! domain allows. A point just off the border crosses it and keeps the rest of the path's condition, so that
//! code with a misplaced border goes on along the path and gives its result.

use rustc_hash::FxHashMap;
use symeval_ir::SiteId;
use symeval_paths::{End, Feasibility, Path, explore};
use symeval_solver::{Answer, PathCondition};
use symeval_term::{BitOp, FloatKind, FloatRelation, Node, Sort, Term, Terms};
use symeval_work::Moment;

use crate::generator::{Generator, Settings};
use crate::graph::Feature;
use crate::trial::Aim;
use crate::{Criterion, Goal, GoalKind, Outcome, Status};

const MOST_PATHS: usize = 2000;
/// Many paths share a comparison. It is crossed from at most this many, for this many different changes of outcome.
const MOST_CROSSINGS: usize = 64;
const MOST_CHANGES: usize = 4;
/// The end of an array is a border too, unless the array is longer than this.
const LONGEST_ARRAY: u128 = 4096;

struct Point {
    site: SiteId,
    /// The condition that an input lies next to the border.
    on: Term,
    /// The comparison and its truth value on the path, unless crossing it is a fault.
    comparison: Option<(Term, bool)>,
}

/// For each way of crossing a border: how often it was tried, and the outcomes on and off it that have tests.
type Crossings = FxHashMap<(SiteId, Term), (usize, Vec<[Outcome; 2]>)>;

impl Generator<'_> {
    /// The goals, each with the status that it has unless a test covers it.
    pub fn cover_paths(&mut self, settings: &Settings, until: Moment) -> Vec<Goal> {
        let entry = self.session.machine.entry;
        let goal = |kind, site, status| Goal { kind, function: entry, site, status, definition: None };
        let start = self.graph.program[entry].site;
        let listing = symeval_paths::Settings {
            loop_bound: settings.loop_bound,
            most_paths: MOST_PATHS,
            lines: None,
            explain: false,
            lists_infeasible: true,
        };
        self.session.budget.deadline = until - self.time_limit / 3;
        let Ok(found) = explore(&mut self.session, &listing) else { return Vec::new() };
        self.session.budget.deadline = until;
        let (mut goals, mut crossings) = (Vec::new(), Crossings::default());
        goals.extend(
            found.stopped.map(|reason| goal(GoalKind::OtherPaths, start, Status::Unknown(reason.into()))),
        );
        for (path, number) in found.paths.iter().zip(1..) {
            let last = path.branches.last().map_or(start, |branch| branch.site);
            if settings.criteria.contains(&Criterion::Boundary)
                && !matches!(path.feasibility, Feasibility::No(..))
            {
                let points = points(&mut self.session.machine.terms, path, start);
                let borders = self.cover_borders(path, number, &points).into_iter().zip(1..);
                goals
                    .extend(borders.map(|((site, status), border)| {
                        goal(GoalKind::Border(number, border), site, status)
                    }));
                let crossed = self.cross_borders(path, number, &points, &mut crossings);
                goals.extend(
                    crossed
                        .into_iter()
                        .map(|(site, border)| goal(GoalKind::Beyond(number, border), site, Status::Covered)),
                );
            }
            if settings.criteria.contains(&Criterion::Paths) {
                goals.push(goal(GoalKind::Path(number), last, self.cover_path(path, number)));
            }
        }
        goals
    }

    fn cover_path(&mut self, path: &Path, number: usize) -> Status {
        let feature = Feature::Path(number);
        match (&path.feasibility, &path.end) {
            (Feasibility::No(..), _) => return Status::Infeasible,
            (Feasibility::Unknown(reason), _) | (_, End::Open(reason)) => {
                return Status::Unknown(reason.clone());
            }
            (Feasibility::Yes(model, _), _)
                if !self.candidates.iter().any(|known| known.features.contains(&feature)) =>
            {
                self.wanted.insert(feature);
                let aim = Aim { route: Some(path.route), features: &[feature] };
                self.realise(&path.whole, &path.trace, model.clone(), &[feature], Some(&aim));
                self.wanted.remove(&feature);
            }
            _ => {}
        }
        self.obstacle(feature)
    }

    /// Puts as many borders into each test as can hold together.
    fn cover_borders(&mut self, path: &Path, number: usize, points: &[Point]) -> Vec<(SiteId, Status)> {
        let mut statuses = vec![Status::Unknown(symeval_work::LIMIT_REACHED.into()); points.len()];
        let mut open: Vec<usize> = (0..points.len()).collect();
        while !open.is_empty() && !self.session.budget.is_spent() {
            let (mut whole, mut chosen, mut model) = (path.whole.clone(), Vec::new(), None);
            open.retain(|&index| {
                match self.session.solve(&mut whole, points[index].on, self.time_limit / 50) {
                    Answer::Sat(found) => {
                        whole.assume(&mut self.session.machine.terms, points[index].on);
                        whole.adopt(&self.session.machine.terms, found.clone());
                        model = Some(found);
                        chosen.push(index);
                        false
                    }
                    _ if !chosen.is_empty() => true,
                    answer => {
                        statuses[index] = if let Answer::Unknown(reason) = answer {
                            Status::Unknown(reason.to_string())
                        } else {
                            Status::Infeasible
                        };
                        false
                    }
                }
            });
            let Some(model) = model else { break };
            let mut features: Vec<Feature> =
                chosen.iter().map(|index| Feature::Border(number, index + 1)).collect();
            self.wanted.extend(&features);
            features.push(Feature::Path(number));
            self.realise(
                &whole,
                &path.trace,
                model,
                &features,
                Some(&Aim { route: Some(path.route), features: &features }),
            );
            for (&index, feature) in chosen.iter().zip(&features) {
                self.wanted.remove(feature);
                statuses[index] = self.obstacle(*feature);
            }
        }
        points.iter().map(|point| point.site).zip(statuses).collect()
    }

    /// The borders that got a test just off them. Beyond a comparison's first, that takes a new change of outcome.
    fn cross_borders(
        &mut self,
        path: &Path,
        number: usize,
        points: &[Point],
        crossings: &mut Crossings,
    ) -> Vec<(SiteId, usize)> {
        let outcome_of = |generator: &Self, feature| {
            generator
                .candidates
                .iter()
                .rfind(|known| known.features.contains(&feature))
                .map(|known| known.test.outcome)
        };
        let (mut crossed, mut seen) = (Vec::new(), Vec::new());
        let Some(inside) = outcome_of(self, Feature::Path(number)) else { return crossed };
        for (point, border) in points.iter().zip(1..) {
            let Some((comparison, holds)) = point.comparison else { continue };
            for off in nearest(&mut self.session.machine.terms, comparison, !holds) {
                let (tried, changes) = crossings.entry((point.site, off)).or_default();
                if *tried >= MOST_CROSSINGS
                    || changes.len() >= MOST_CHANGES
                    || seen.contains(&off)
                    || self.session.budget.is_spent()
                {
                    continue;
                }
                seen.push(off);
                let (terms, mut rest) = (&mut self.session.machine.terms, PathCondition::default());
                let as_before = FxHashMap::from_iter([(comparison, terms.boolean(holds))]);
                for conjunct in path.whole.conjuncts() {
                    let kept = terms.substitute(conjunct, &as_before);
                    rest.assume(terms, kept);
                }
                rest.assume(terms, off);
                let Answer::Sat(model) = self.session.solve(&mut rest, Term::TRUE, self.time_limit / 50)
                else {
                    continue;
                };
                // An equation has a neighbour on each side, so they are numbered apart from the borders.
                let feature = Feature::Beyond(
                    number,
                    border
                        + points.len()
                            * crossed.iter().filter(|known: &&(SiteId, usize)| known.1 == border).count(),
                );
                *tried += 1;
                self.wanted.insert(feature);
                self.realise(
                    &rest,
                    &path.trace,
                    model,
                    &[feature],
                    Some(&Aim { route: None, features: &[feature] }),
                );
                self.wanted.remove(&feature);
                if let (Some(outside), Feature::Beyond(_, border)) = (outcome_of(self, feature), feature)
                    && (changes.is_empty() || outside != inside && !changes.contains(&[inside, outside]))
                {
                    changes.push([inside, outside]);
                    crossed.push((point.site, border));
                } else {
                    self.candidates
                        .iter_mut()
                        .for_each(|known| known.features.retain(|&other| other != feature));
                }
            }
        }
        crossed
    }

    fn obstacle(&self, feature: Feature) -> Status {
        Status::Unknown(self.obstacles.get(&feature).cloned().unwrap_or_default())
    }
}

/// A subscript has no branch, so it gets the place `start`.
fn points(terms: &mut Terms, path: &Path, start: SiteId) -> Vec<Point> {
    let mut points: Vec<Point> = Vec::new();
    let mut add = |terms: &mut Terms, site, comparison, holds, is_crossable: bool| {
        for on in nearest(terms, comparison, holds) {
            let comparison = is_crossable.then_some((comparison, holds));
            points.extend((!points.iter().any(|known| known.on == on)).then_some(Point {
                site,
                on,
                comparison,
            }));
        }
    };
    for branch in path.branches.iter().filter(|branch| branch.in_user_code) {
        // Each comparison, with its truth value on this path if the branch settles that.
        let mut pending = vec![(branch.condition, Some(true))];
        for _ in 0..64 {
            let Some((term, holds)) = pending.pop() else { break };
            match terms.node(term) {
                Node::Not(inner) => pending.push((inner, holds.map(|holds| !holds))),
                Node::And(a, b) => pending.extend([b, a].map(|part| (part, holds.filter(|&holds| holds)))),
                _ => {
                    let sides =
                        [true, false].into_iter().filter(|&side| holds.is_none_or(|holds| holds == side));
                    sides.for_each(|side| add(terms, branch.site, term, side, true));
                }
            }
        }
    }
    for fact in path.whole.conjuncts() {
        if let Node::Less { signed: false, right, .. } = terms.node(fact)
            && terms.constant(right).is_some_and(|count| count <= LONGEST_ARRAY)
        {
            add(terms, start, fact, true, false);
        }
    }
    points
}

/// The conditions that a comparison has this truth value, and would lose it by the least change.
fn nearest(terms: &mut Terms, comparison: Term, holds: bool) -> Vec<Term> {
    let apart = |terms: &mut Terms, a, b, by: i8| {
        let moved = terms.binary_with(BitOp::Add, a, by as u128);
        terms.eq(moved, b)
    };
    let gaps = match terms.node(comparison) {
        Node::Less { left, right, .. } => vec![apart(terms, left, right, holds.into())],
        Node::Eq(a, _) if holds || !matches!(terms.sort(a), Sort::Bits(8..)) => vec![Term::TRUE],
        Node::Eq(a, b) => vec![apart(terms, a, b, 1), apart(terms, a, b, -1)],
        Node::Float(function, [a, b, _]) if let FloatKind::Compare(relation) = function.kind => {
            if holds == (relation != FloatRelation::Lt) {
                vec![terms.float_compare(FloatRelation::Eq, function.format, a, b)]
            } else {
                // Neighbouring floats have neighbouring bits, and zero has a neighbour of the other sign.
                let flipped =
                    [a, b].map(|side| terms.binary_with(BitOp::Xor, side, function.format.sign_bit()));
                let [a_zero, b_zero] = [a, b].map(|side| terms.eq_with(side, 0));
                let [a_least, b_least] = flipped.map(|side| terms.eq_with(side, 1));
                let cases = [
                    apart(terms, a, b, 1),
                    apart(terms, a, b, -1),
                    terms.and(a_zero, b_least),
                    terms.and(b_zero, a_least),
                ];
                vec![terms.any(cases)]
            }
        }
        _ => Vec::new(),
    };
    let side = if holds { comparison } else { terms.not(comparison) };
    gaps.into_iter().map(|gap| terms.and(side, gap)).collect()
}
