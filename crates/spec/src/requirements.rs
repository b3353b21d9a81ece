//! Turns what each operation requires into the routine's preconditions, without those that always hold.

use std::collections::BTreeSet;

use symeval_exec::Options;
use symeval_ir::{CheckKind, FunctionId, Passing, Program, Shape, SiteId};
use symeval_solver::{Budget, Solver};

use crate::algebra::{Expr, Fold, in_new_pool};
use crate::memory::{Source, in_range};
use crate::walk::{Evaluator, Target};
use crate::{Cause, Ending, Precondition, Requirement};

/// With more preconditions than this, none is tested for following from the others.
const MOST_COMPARED: usize = 40;

/// What the summaries of a routine's loops leave open.
pub struct Unproved {
    /// Each with the user's routine that has it.
    pub checks: BTreeSet<(SiteId, CheckKind, FunctionId)>,
    /// What the proofs of the others rest on, in the stepper's words.
    pub assumptions: BTreeSet<String>,
}

impl Requirement {
    pub(crate) fn closed(&self) -> Expr {
        let breaks = self.ranges.iter().rfold(self.guard & !self.condition, |breaks, &(index, count)| {
            breaks.search(Fold::Exists, index, count)
        });
        !breaks
    }
}

impl Evaluator<'_> {
    /// The parts of a requirement that may fail.
    fn doubtful(&mut self, required: &Requirement) -> Vec<Requirement> {
        let facts = required.facts & in_range(&required.ranges) & required.guard;
        let mut parts = required.condition.conjuncts();
        parts.retain(|&part| {
            !self.reasoner.proves(facts, part)
                && !self.reasoner.simplify(facts, part).is_true()
                && !self.reasoner.proves_fully(facts, part)
        });
        parts.into_iter().map(|condition| Requirement { condition, ..required.clone() }).collect()
    }

    pub(crate) fn preconditions(&mut self, assumed: Expr) -> Vec<Precondition> {
        let mut all: Vec<Precondition> = Vec::new();
        for required in std::mem::take(&mut self.requirements) {
            if matches!(required.cause, Cause::Roomy | Cause::Unwrapped) {
                self.assumptions.insert("no size or subscript is too large for memory".into());
                continue;
            }
            for part in self.doubtful(&required) {
                let conditions = self.reasoner.simplify(assumed, part.closed()).conjuncts().into_iter();
                let new =
                    conditions.filter(|&condition| all.iter().all(|known| known.condition != condition));
                all.extend(
                    new.map(|condition| Precondition { condition, cause: part.cause, site: part.site })
                        .collect::<Vec<_>>(),
                );
            }
        }
        // The later of two that follow from each other may be exact only where the earlier holds.
        for at in (0..all.len()).rev().filter(|_| all.len() <= MOST_COMPARED).collect::<Vec<_>>() {
            let own = all.remove(at);
            if !self
                .reasoner
                .proves_fully(assumed & Expr::all(all.iter().map(|other| other.condition)), own.condition)
            {
                all.insert(at, own);
            }
        }
        all
    }

    pub(crate) fn assumptions(&mut self) -> Vec<String> {
        let (program, entry) = (self.program, &self.program[self.entry]);
        let mut all: Vec<String> =
            entry.contract.iter().flat_map(|&contract| program[contract].assumptions.clone()).collect();
        all.extend(
            self.reals
                .then(|| "floats are read as real numbers; only constant expressions are rounded".into()),
        );
        let objects: Vec<_> = self
            .objects
            .all()
            .into_iter()
            .map(|object| &self.objects[object])
            .filter(|object| object.is_used)
            .collect();
        let is_array = |object: &&&crate::Object| match object.source {
            Source::Parameter(index) | Source::Result(index) => {
                let parameter = &entry.parameters[index as usize];
                parameter.passing == Passing::Value
                    || matches!(program[parameter.ty].shape, Shape::Array { .. })
            }
            _ => false,
        };
        let names: Vec<String> =
            objects.iter().filter(is_array).map(|object| format!("`{}`", object.name)).collect();
        let size = if objects.iter().filter(is_array).any(|object| object.size.is_none()) {
            ", as large as needed"
        } else {
            ""
        };
        match &names[..] {
            [] => {}
            [only] => all.push(format!("{only} is an object of its own{size}")),
            [first @ .., last] => {
                all.push(format!("{} and {last} are separate objects{size}", first.join(", ")))
            }
        }
        if objects.iter().any(|object| object.link.is_some()) {
            all.push("a list ends, and shares no node".into());
        }
        all.extend(self.assumption_about_pointees());
        all.extend(std::mem::take(&mut self.assumptions));
        all
    }

    fn assumption_about_pointees(&self) -> Option<String> {
        let mut objects = self.objects.all().into_iter().map(|object| &self.objects[object]);
        objects
            .any(|object| {
                object.is_used
                    && (matches!(object.source, Source::Pointee(..))
                        || self.is_checking && object.link.is_some())
            })
            .then(|| symeval_exec::Assumption::InnerPointers.to_string())
    }
}

/// Says nothing of leaks, frees and new NaNs, and nothing at all unless it has followed every execution that the
/// stepper would.
pub fn unproved_checks(
    program: &Program,
    entry: FunctionId,
    options: Options,
    solver: &mut Solver,
    budget: Budget,
) -> Option<Unproved> {
    in_new_pool(|| {
        let mut evaluator = Evaluator::new(program, entry, options.reals, budget);
        (evaluator.is_checking, evaluator.reasoner.solver) = (true, solver.lend());
        evaluator.checks = options.checks;
        let unproved = evaluator.unproved_checks(options);
        solver.take_back(evaluator.reasoner.solver);
        unproved
    })
}

impl Evaluator<'_> {
    fn is_proved(&mut self, required: &Requirement) -> bool {
        let parts = self.doubtful(required);
        parts.iter().all(|part| self.reasoner.simplify(true.into(), part.closed()).is_true())
    }

    fn unproved_checks(&mut self, options: Options) -> Option<Unproved> {
        let arguments = self.arguments();
        let (_, ends) = self.run(&arguments)?;
        let is_followed = ends.keys().all(|end| !matches!(end, Target::End(Ending::Unknown(_))));
        let allocates =
            self.objects.all().into_iter().any(|object| self.objects[object].source == Source::Heap);
        (is_followed && !self.has_own_model && !(allocates && options.allocation_may_fail)).then_some(())?;
        let mut unproved = BTreeSet::new();
        for required in std::mem::take(&mut self.requirements) {
            let kind = match required.cause {
                Cause::Assumed | Cause::Roomy | Cause::Ends => continue,
                Cause::Check(kind) => Some(kind),
                Cause::Start => Some(CheckKind::Bounds),
                Cause::Unwrapped => None,
            };
            let check = kind.map(|kind| (required.site, kind, required.function));
            if check.is_some_and(|check| unproved.contains(&check)) || self.is_proved(&required) {
                continue;
            }
            // What follows is exact only where this holds, and a run need not stop where it does not.
            let stops =
                kind != Some(CheckKind::Uninitialised) || options.checks.contains(CheckKind::Uninitialised);
            if !stops || self.dead_end(&required).is_some() {
                return None;
            }
            unproved.insert(check?);
        }
        let pointees = self.assumption_about_pointees();
        self.assumptions.extend(pointees);
        Some(Unproved { checks: unproved, assumptions: std::mem::take(&mut self.assumptions) })
    }
}
