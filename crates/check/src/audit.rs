//! Shows that the checks which no input has reached are dead by the program's own logic.
//!
//! The provers run once more, on inputs with none of our defaults and with no fault that ends a run. To arrive at
//! such a check is then what they must refute.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use symeval_exec::{Departure, InputModel, Obligation, Options};
use symeval_ir::{CheckId, SiteId};
use symeval_solver::{Answer, Statistics};
use symeval_term::{Model, Term};
use symeval_work::Moment;

use crate::Policy;
use crate::context::{Context, Purpose};
use crate::portfolio::Portfolio;
use crate::sites::Checks;

const PROVERS: [Policy; 5] =
    [Policy::Forking, Policy::Merging, Policy::Induction, Policy::Abstraction, Policy::Shapes];
/// How many of a run's departures to try to do without, and for how long each.
const MOST_TRIALS: usize = 8;
const TRIAL: Duration = Duration::from_millis(10);

pub(crate) struct Audit<'p> {
    cx: Context<'p>,
    portfolio: Portfolio,
    goals: BTreeSet<CheckId>,
    /// How many checks it took to pass when it started.
    pub trusted: usize,
}

impl<'p> Audit<'p> {
    pub fn new(main: &Context<'p>, all: &Checks, trusted: usize, until: Moment) -> Audit<'p> {
        let (program, entry) = (main.machine.program, main.machine.entry);
        let options = Options { inputs: InputModel::Unbounded, ..main.machine.options };
        let time = until.left();
        let mut cx = Context::new(program, entry, options, main.solver.twin(), main.control.clone(), time);
        // Whether the user's assumptions can be met is not the question here.
        (cx.purpose, cx.consistent) = (Purpose::Audit(BTreeMap::new()), true);
        let unreached = || all.iter().filter(|&(&check, _)| !main.reached.is_clean(check));
        let goals: BTreeSet<CheckId> = unreached().map(|(&check, _)| check).collect();
        for function in unreached().map(|(_, &function)| function).collect::<BTreeSet<_>>() {
            for here in cx.sites.positions_in(function) {
                let mut checks = cx.sites.evaluated_at(here);
                checks.retain(|&(site, kind)| goals.contains(&program.check_at(site, kind)));
                cx.machine.goals.extend((!checks.is_empty()).then_some((here, checks)));
            }
        }
        // A loop's summary is over bit patterns, which under this reading only stand in for numbers.
        let provers: Vec<Policy> =
            PROVERS.into_iter().filter(|&policy| policy != Policy::Induction || !options.reals).collect();
        let mut portfolio = Portfolio::new(&mut cx, &provers);
        portfolio.restrict(|check| goals.contains(&check));
        Audit { cx, portfolio, goals, trusted }
    }

    /// Whether more work may still show that one of these is dead.
    pub fn has_work(&self, suspects: &[CheckId]) -> bool {
        let open = self.portfolio.unproved(&self.cx);
        !self.cx.is_over()
            && self.portfolio.has_work(&self.cx)
            && suspects.iter().any(|&check| open.contains_key(&check) && !self.cx.is_decided(check))
    }

    /// `safe` are the checks that are proved and reached.
    pub fn take_turn(&mut self, main: &Context, safe: impl Iterator<Item = CheckId>) {
        self.cx.machine.safe.extend(safe);
        if let Purpose::Audit(alive) = &mut self.cx.purpose {
            for &check in self.goals.iter().filter(|&&check| main.reached.is_clean(check)) {
                alive.entry(check).or_default();
            }
        }
        self.portfolio.take_turn(&mut self.cx);
    }

    pub fn is_dead(&self, check: CheckId) -> bool {
        self.goals.contains(&check)
            && !self.cx.is_decided(check)
            && !self.portfolio.unproved(&self.cx).contains_key(&check)
    }

    pub fn way_to(&self, check: CheckId) -> Option<(Departure, SiteId)> {
        if let Purpose::Audit(alive) = &self.cx.purpose { *alive.get(&check)? } else { None }
    }

    pub fn statistics(&self) -> &Statistics {
        self.cx.solver.statistics()
    }
}

/// Takes note of a run that gets to a goal, with the departure that it seems to need most.
pub(crate) fn note_arrival(cx: &mut Context, obligation: &Obligation, mut model: Model) {
    let (mut path, mut needed) = (obligation.path.clone(), Vec::new());
    let departures = loop {
        let departures = obligation.trace.departures(&cx.machine.terms, &model);
        let untried = departures.iter().rfind(|(guard, ..)| *guard != Term::TRUE && !needed.contains(guard));
        let Some(&(guard, ..)) = untried.filter(|_| needed.len() < MOST_TRIALS) else { break departures };
        needed.push(guard);
        let avoided = cx.machine.terms.not(guard);
        if let Answer::Sat(plainer) = cx.solve(&mut path, avoided, TRIAL) {
            path.assume(&mut cx.machine.terms, avoided);
            model = plainer;
        }
    };
    let telling = departures.into_iter().filter(|(guard, ..)| *guard == Term::TRUE || needed.contains(guard));
    // Faults come first, and among those the first of the run.
    let order = |&(how, _): &(Departure, SiteId)| (!matches!(how, Departure::Fault(_))).then_some(how);
    let way = telling.map(|(_, how, site)| (how, site)).min_by_key(order);
    let check = cx.key(obligation.site, obligation.kind);
    if let Purpose::Audit(alive) = &mut cx.purpose {
        alive.insert(check, way);
    }
}
