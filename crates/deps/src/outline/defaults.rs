//! Finds the proofs that would hold only because code never runs on the inputs that we allow: where it expects two
//! of them to share an object, or where a fault always comes first.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_ir::{CheckKind, Origin, Passing, SiteId};
use symeval_term::Term;

use super::state::{Conjunction, Pointer, State};
use super::{Gap, ObjectId, Walk};
use crate::variable::Variable;

/// What one walk has met.
#[derive(Default)]
pub(super) struct Defaults {
    /// The facts that hold only because an execution ends at a fault.
    faults: FxHashMap<Term, (CheckKind, SiteId)>,
    families: Vec<Family>,
}

/// Objects whose pointers are compared, so that the code expects them to be one.
struct Family {
    members: BTreeSet<ObjectId>,
    /// Two rows of one member are compared.
    has_twins: bool,
    /// What holds whenever they are one.
    test: Term,
    site: SiteId,
}

impl Walk<'_, '_> {
    /// Goes on where there is no fault. `None` if there always is one.
    pub(super) fn survive(&mut self, state: &mut State, kind: CheckKind, holds: Term) -> Option<()> {
        let (before, count, site) = (state.guard(), state.facts.len(), self.blamed.site(self.program));
        let survives = state.facts.push(&mut self.prover.algebra.terms, holds);
        // A failed assertion is the program's own way to stop.
        if kind == CheckKind::Assertion {
            return survives;
        }
        for fact in state.facts.since(count) {
            self.defaults.faults.entry(fact).or_insert((kind, site));
        }
        if survives.is_none() && !self.prover.refutes(&before) {
            let reason = format!("every run that gets to {} has a fault there ({kind})", self.place());
            self.obstruct(|| reason.clone());
            self.outline.gaps.insert(Gap { reason, routines: Some(BTreeSet::new()) });
        }
        survives
    }

    /// Whether a caller may pass any address for it, even one in the middle of an object.
    pub(super) fn is_pointed_to(&self, object: ObjectId) -> bool {
        match *self.variable_of(object) {
            Variable::Parameter(index) => {
                self.program[self.variables.entry].parameters[index as usize].passing == Passing::Value
            }
            Variable::Pointee(..) => true,
            Variable::Global(_)
            | Variable::Slot(..)
            | Variable::Register(..)
            | Variable::Made(_)
            | Variable::Routine(_)
            | Variable::Library
            | Variable::Anywhere => false,
        }
    }

    /// Notes that two pointers are compared or subtracted. `test` holds if they are in one object.
    pub(super) fn relate(&mut self, a: &Pointer, b: &Pointer, test: Term) {
        let exists_before = |&object: &ObjectId| {
            matches!(
                self.variable_of(object),
                Variable::Parameter(_) | Variable::Pointee(..) | Variable::Global(_)
            )
        };
        let [first, second]: [BTreeSet<_>; 2] =
            [a, b].map(|side| side.targets.iter().copied().filter(exists_before).collect());
        let (mut members, has_twins) = (&first | &second, first == second && a.row != b.row);
        if self.program[self.frame().function].origin != Origin::User
            || first.is_empty()
            || second.is_empty()
            || !(first.is_disjoint(&second) || has_twins)
            || !members.iter().any(|&member| self.is_pointed_to(member))
        {
            return;
        }
        // In a loop, one iteration's test says nothing of another's.
        let test = if self.algebra().depth(test) == 0 { test } else { Term::TRUE };
        let kin: Vec<_> =
            self.defaults.families.extract_if(.., |family| !family.members.is_disjoint(&members)).collect();
        members.extend(kin.iter().flat_map(|family| &family.members));
        self.defaults.families.push(Family {
            members,
            has_twins: has_twins || kin.iter().any(|family| family.has_twins),
            test: if kin.iter().all(|family| family.test == test) { test } else { Term::TRUE },
            site: kin.first().map_or(self.blamed.site(self.program), |family| family.site),
        });
    }

    /// Call it after the last walk.
    pub(super) fn question_defaults(&mut self) {
        self.prover.renew_patience();
        for family in std::mem::take(&mut self.defaults.families) {
            if self.sharing_matters(&family) {
                let place = self.program.place(family.site);
                self.give_up(format!(
                    "the pointers that are compared at {place} may share an object, and inputs are taken to be separate"
                ));
            }
        }
        if !self.defaults.faults.is_empty() {
            self.find_hidden_accesses();
        }
    }

    /// Whether one of the objects, or what it leads to, is written while the same part of another is used.
    fn sharing_matters(&mut self, family: &Family) -> bool {
        let mut uses = BTreeSet::new();
        for index in 0..self.outline.accesses.len() {
            for &member in &family.members {
                let access = &self.outline.accesses[index];
                let Some(steps) = self.variable_of(access.object).steps_from(self.variable_of(member)) else {
                    continue;
                };
                let found = (steps, access.object, access.writes);
                if !uses.contains(&found)
                    && (family.test == Term::TRUE || !self.prover.refutes(&[access.branches, family.test]))
                {
                    uses.insert(found);
                }
            }
        }
        uses.iter().any(|&(steps, object, writes)| {
            writes && uses.iter().any(|other| other.0 == steps && (other.1 != object || family.has_twins))
        })
    }

    /// Marks the accesses that only runs with a fault get to, and the loops around them.
    fn find_hidden_accesses(&mut self) {
        let mut reached: Option<(Term, Conjunction)> = None;
        let mut answers = FxHashMap::default();
        for index in (0..self.outline.accesses.len()).rev() {
            let (branches, facts) =
                (self.outline.accesses[index].branches, self.outline.accesses[index].parts.clone());
            if reached.as_ref().is_some_and(|later| later.0 == branches && later.1.starts_with(&facts)) {
                continue;
            }
            let answer = answers
                .entry((branches, facts.whole()))
                .or_insert_with(|| self.fault_before(branches, &facts));
            let Some(reason) = answer.clone() else {
                reached = Some((branches, facts));
                continue;
            };
            for &nest in self.outline.accesses[index].loops.iter() {
                self.outline.loops[nest].obstacle.get_or_insert_with(|| reason.to_string());
            }
            self.outline.gaps.insert(Gap { reason: reason.to_string(), routines: Some(BTreeSet::new()) });
            self.outline.accesses[index].hidden = Some(reason);
        }
    }

    /// Names the fault that is in the way, if nothing else is.
    fn fault_before(&mut self, branches: Term, facts: &Conjunction) -> Option<Rc<str>> {
        let (faults, mut given): (Vec<Term>, Vec<Term>) =
            facts.since(0).into_iter().partition(|fact| self.defaults.faults.contains_key(fact));
        given.push(branches);
        if faults.is_empty()
            || !self.prover.refutes(&[branches, facts.whole()])
            || self.prover.refutes(&given)
        {
            return None;
        }
        let culprit = faults.iter().find(|&&fact| {
            given.push(fact);
            self.prover.refutes(&given)
        });
        let (kind, site) = self.defaults.faults[culprit.or(faults.last())?];
        Some(
            format!("some code is reached only past a fault at {} ({kind})", self.program.place(site)).into(),
        )
    }
}
