//! Tries plans for cutting, and for each the kinds of guess, cheapest first.

use std::time::Duration;

use symeval_exec::{Machine, Obligation};
use symeval_solver::{Answer, Budget, PathCondition, Solver};
use symeval_term::{Model, Term};
use symeval_work::Moment;

use crate::cutting::{Plan, cut};
use crate::guess::{Guesser, Samples};
use crate::induction::confirm;
use crate::reachable::enumerate;
use crate::system::{Stake, System};

pub struct Tools<'t, 'p> {
    pub machine: &'t mut Machine<'p>,
    pub solver: &'t mut Solver,
    pub budget: Budget,
    /// Some question went unanswered for lack of time.
    pub was_cut_short: bool,
    /// Inputs that break a check in the summary. They may well break it in a run, however deep.
    pub hunches: Vec<(Obligation, Model)>,
}

impl Tools<'_, '_> {
    pub(crate) fn solve(&mut self, path: &mut PathCondition, condition: Term, allowance: Duration) -> Answer {
        let answer =
            self.solver.check(&mut self.machine.terms, path, condition, &self.budget.at_most(allowance));
        self.was_cut_short |= matches!(answer, Answer::Unknown(_));
        answer
    }
}

/// Separate paths give the solver plainer questions, and peeling gives facts that hold only after one trip.
/// Looking back proves a check that follows from its having passed in the iterations before.
const PLANS: [Plan; 4] = [
    Plan { merges: true, unrolls: 40, peels: 0, lookback: 0 },
    Plan { merges: false, unrolls: 40, peels: 0, lookback: 0 },
    Plan { merges: true, unrolls: 0, peels: 1, lookback: 0 },
    Plan { merges: true, unrolls: 0, peels: 0, lookback: 3 },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// A few guesses that are enough for most loops.
    Likeliest,
    Equations,
    Bounds,
    Arrays,
    /// Bounds that need the facts found since.
    BoundsAgain,
    Combinations,
}

const STAGES: [Stage; 6] = [
    Stage::Likeliest,
    Stage::Equations,
    Stage::Bounds,
    Stage::Arrays,
    Stage::BoundsAgain,
    Stage::Combinations,
];
/// The time for one stage at first. It grows each time all have been tried.
const FIRST_TURN: Duration = Duration::from_millis(300);

#[derive(Default)]
pub struct Prover {
    /// How many stages have been tried, over all plans and passes.
    tried: usize,
    systems: [Option<System>; PLANS.len()],
    /// Facts were found after the bounds were last tried.
    has_news: bool,
    /// For each plan and stage: trying it again cannot help.
    spent: [[bool; STAGES.len()]; PLANS.len()],
    samples: Option<Samples>,
    /// Facts are looked for even when no goal needs them.
    pub(crate) is_thorough: bool,
}

impl Prover {
    pub(crate) fn is_on_first_plan(&self) -> bool {
        self.spent[0].contains(&false) && self.tried < PLANS.len() * STAGES.len()
    }

    /// The first of the plans that leave the fewest checks open.
    pub(crate) fn into_best(self) -> Option<System> {
        let open = |system: &System| {
            let checks = system.goals.iter().filter_map(|goal| {
                if let Stake::Check(site, kind, _) = goal.stake { Some((site, kind)) } else { None }
            });
            checks.collect::<std::collections::BTreeSet<_>>().len()
        };
        self.systems.into_iter().flatten().min_by_key(open)
    }

    pub fn has_work(&self) -> bool {
        self.spent.iter().flatten().any(|spent| !spent)
    }

    /// Does one stage of one plan. It returns what that plan has not proved, unless it does not apply.
    /// Goals whose stakes are not `wanted` get no effort.
    pub fn work(&mut self, tools: &mut Tools, wanted: impl Fn(&Stake) -> bool) -> Option<Vec<Stake>> {
        let count = PLANS.len() * STAGES.len();
        let mut order: Vec<(usize, usize)> =
            (0..count).map(|index| (index / STAGES.len(), index % STAGES.len())).collect();
        // The cheap stages of the first two plans come before any other.
        order.sort_by_key(|&(plan, stage)| plan > 1 || stage > 1);
        let is_open = |&tried: &usize| !self.spent[order[tried % count].0][order[tried % count].1];
        self.tried = (self.tried..self.tried + count).find(is_open)?;
        let ((plan, stage), turn) =
            (order[self.tried % count], FIRST_TURN * 4u32.pow((self.tried / count).min(8) as u32));
        self.tried += 1;
        let whole = tools.budget.clone();
        tools.budget = whole.at_most(turn);
        if self.systems[plan].is_none() {
            // Cutting is tried once in each pass.
            (stage == 0).then_some(())?;
            self.systems[plan] = cut(tools, PLANS[plan]).filter(|system| !system.predicates.is_empty());
            if self.systems[plan].is_none() {
                self.spent[plan] = [!tools.budget.is_spent(); STAGES.len()];
                return None;
            }
            if plan == 0 && self.systems[0].as_ref().is_some_and(|system| !system.has_merges) {
                self.spent[1] = [true; STAGES.len()];
            }
            // Many goals need no fact at all.
            refute(tools, self.systems[plan].as_mut()?, &wanted, turn / 40);
        }
        let system = self.systems[plan].as_mut()?;
        tools.was_cut_short = false;
        tools.budget = whole.at_most(turn);
        if self.is_thorough || system.goals.iter().any(|goal| wanted(&goal.stake)) {
            let allowance = turn / 6;
            let found = match STAGES[stage] {
                Stage::BoundsAgain if !std::mem::take(&mut self.has_news) => 0,
                Stage::Combinations => {
                    let features = Guesser::new(tools.machine, system, &wanted).features();
                    enumerate(tools, system, &features, allowance)
                }
                stage => {
                    let samples = match stage {
                        Stage::Equations | Stage::Arrays => {
                            Some(&*self.samples.get_or_insert_with(|| Samples::collect(tools, system)))
                        }
                        _ => None,
                    };
                    let mut guesser = Guesser::new(tools.machine, system, &wanted);
                    let guesses = match samples {
                        Some(samples) if stage == Stage::Arrays => guesser.arrays(samples),
                        Some(samples) => guesser.equations(samples),
                        None if stage == Stage::Likeliest => guesser.likeliest(),
                        None => guesser.bounds(),
                    };
                    let found = confirm(tools, system, guesses, allowance);
                    self.has_news |= found > 0 && stage == Stage::Arrays;
                    found
                }
            };
            tools.budget = whole.at_most(turn);
            if found > 0 || stage == 0 || self.tried > count {
                refute(tools, system, &wanted, turn / 3);
            }
        }
        self.spent[plan][stage] = !tools.was_cut_short;
        if tools.was_cut_short {
            // Later stages may succeed once this one has.
            self.spent[plan][stage..].fill(false);
        }
        Some(system.goals.iter().map(|goal| goal.stake.clone()).collect())
    }
}

/// Drops the goals that the confirmed facts refute.
pub(crate) fn refute(
    tools: &mut Tools,
    system: &mut System,
    wanted: &impl Fn(&Stake) -> bool,
    allowance: Duration,
) {
    let mut goals = std::mem::take(&mut system.goals);
    let mut allowance = allowance;
    // One goal that stands is enough to keep its check open, so the others can wait for more facts.
    let mut standing = Vec::new();
    goals.retain(|goal| {
        let check = if let Stake::Check(site, kind, _) = goal.stake { Some((site, kind)) } else { None };
        if !wanted(&goal.stake) || check.is_some_and(|check| standing.contains(&check)) {
            return true;
        }
        if tools.budget.is_spent() {
            tools.was_cut_short = true;
            return true;
        }
        let terms = &mut tools.machine.terms;
        let path = system.assume_plain(terms, &goal.path, &goal.applied, &[]);
        let mut path = system.assume_instances(terms, &path, &goal.applied, &[], goal.condition);
        let started = Moment::now();
        let answer = tools.solve(&mut path, goal.condition, allowance);
        let stands = !matches!(answer, Answer::Unsat);
        if let (Answer::Sat(model), &Stake::Check(site, kind, function)) = (answer, &goal.stake) {
            let obligation = Obligation {
                kind,
                site,
                function,
                path,
                condition: goal.condition,
                trace: goal.trace.clone(),
            };
            tools.hunches.retain(|(other, _)| (other.site, other.kind) != (site, kind));
            tools.hunches.push((obligation, model));
        }
        if stands {
            standing.extend(check);
            allowance -= started.elapsed().min(allowance) / 4;
        } else if system.predicates.iter().any(|predicate| !predicate.facts.is_empty()) {
            system.refuted.push(goal.clone());
        }
        stands
    });
    system.goals = goals;
}
