//! Global evaluation: what a routine computes for all inputs, with its loops in closed form.
//!
//! The stepper's terms are bits, and cannot say "for all" or "the sum of". So this crate reads the same IR into
//! an algebra of its own ([`algebra`]), in which integers are mathematical and folds range over indices. The
//! solver chain proves what is needed on the way. It misses recursion that branches, bit-fields, memory that is read as two
//! types, and linked structures other than lists.

pub mod algebra;
mod cases;
mod compare;
mod dead_ends;
mod evaluate;
mod loops;
mod memory;
mod prove;
mod recursion;
mod requirements;
mod simplify;
mod statics;
#[cfg(test)]
mod tests;
mod walk;

use symeval_ir::{CheckKind, FunctionId, Program, SiteId};
use symeval_solver::Budget;

pub use algebra::in_new_pool;
pub use compare::{Comparison, Origin, Suspicion, compare};
pub use evaluate::{Evaluated, Inputs};
pub use loops::{is_closed_form, rounded_fold};
pub use memory::{Object, Objects, Overlap, Path, ROW, Selector, Source, Write, kind_of, row_of};
pub use requirements::{Unproved, unproved_checks};
pub use statics::is_ambiguous;

use algebra::{Expr, Fold, Op};
use walk::Evaluator;

pub struct Specification {
    pub entry: FunctionId,
    pub reals: bool,
    /// A symbol for each number, and an address for each pointer or reference.
    pub parameters: Vec<Expr>,
    pub objects: Objects,
    pub assumptions: Vec<String>,
    /// The same that the user stated, as a condition.
    pub assumed: Expr,
    /// The cases are exact for the inputs that meet all of these, and just those cause no fault.
    pub preconditions: Vec<Precondition>,
    /// They exclude each other, and cover those inputs.
    pub cases: Vec<Case>,
    /// By the numbers that unknown values and recurrences have.
    pub gaps: Vec<Gap>,
    /// Where a precondition rules out code that callers may well run, or an effect is not shown.
    pub dead_ends: Vec<Gap>,
}

#[derive(Clone, Debug)]
pub struct Precondition {
    pub condition: Expr,
    pub cause: Cause,
    pub site: SiteId,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub condition: Expr,
    /// The same where no earlier case applies.
    pub remaining: Expr,
    pub ending: Ending,
    /// The result or the exit status.
    pub result: Option<Expr>,
    /// In order, each after its object. Every cell in them has its value at the start.
    pub writes: Vec<(Expr, Write)>,
    /// Inputs that are freed, each with when.
    pub freed: Vec<(Expr, Expr)>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    Returns,
    Exits,
    Aborts,
    Unknown(Gap),
}

/// Something that was not summarised.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Gap {
    pub site: SiteId,
    pub reason: String,
    /// For a recurrence: the names of its variables.
    pub variables: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Check(CheckKind),
    /// An access does not lie before an input pointer, which is taken to start its object.
    Start,
    /// The source drops other executions.
    Assumed,
    /// A loop must end.
    Ends,
    /// An object that is as large as needed is still no larger than memory.
    Roomy,
    /// The unsigned arithmetic that gives a size or a subscript does not wrap around to a possible one.
    Unwrapped,
}

/// For each index in the ranges where `guard` holds, `condition` must hold.
#[derive(Clone)]
pub(crate) struct Requirement {
    cause: Cause,
    function: FunctionId,
    site: SiteId,
    ranges: Vec<(Expr, Expr)>,
    guard: Expr,
    /// What is known there, if no earlier requirement has failed.
    facts: Expr,
    condition: Expr,
}

/// Nothing if no input meets the assumptions. Call it within [`in_new_pool`].
pub fn specify(program: &Program, entry: FunctionId, reals: bool, budget: Budget) -> Option<Specification> {
    let mut evaluator = Evaluator::new(program, entry, reals, budget);
    let arguments = evaluator.arguments();
    let (assumed, ends) = evaluator.run(&arguments)?;
    let cases = evaluator.cases(assumed, ends);
    // A precondition names a fault well enough, as long as something is left to specify.
    let is_empty = cases.is_empty() || !evaluator.may_survive(assumed);
    let dead_ends = evaluator.dead_ends(|cause| is_empty || cause == Cause::Start);
    let preconditions = evaluator.preconditions(assumed);
    let (parameters, assumptions) =
        (arguments.iter().map(|argument| argument.expr).collect(), evaluator.assumptions());
    Some(Specification {
        entry,
        reals,
        parameters,
        objects: evaluator.objects,
        assumptions,
        assumed,
        preconditions,
        cases,
        gaps: evaluator.gaps,
        dead_ends,
    })
}

impl Specification {
    /// Everything that it states.
    pub fn parts(&self) -> Vec<Expr> {
        self.cases
            .iter()
            .flat_map(Case::parts)
            .chain(self.preconditions.iter().map(|required| required.condition))
            .collect()
    }

    /// Why it is not complete. It is if there is nothing here.
    pub fn open_gaps(&self) -> Vec<Gap> {
        let number = |part: Expr| match (part.op(), part.fold()) {
            (Some(Op::Unknown(gap, _)), _) => Some(gap),
            (_, Some(Fold::Iterate { gap, .. })) => {
                part.open(&[]).filter(|folded| rounded_fold(folded).is_none()).map(|_| gap)
            }
            _ => None,
        };
        let inside = self
            .parts()
            .into_iter()
            .flat_map(Expr::everything)
            .filter_map(number)
            .map(|gap| self.gaps[gap as usize].clone());
        let whole = self.cases.iter().filter_map(|case| {
            if let Ending::Unknown(gap) = &case.ending { Some(gap.clone()) } else { None }
        });
        inside
            .chain(whole)
            .chain(self.dead_ends.clone())
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    }
}

impl Case {
    pub fn effect_parts(&self) -> impl Iterator<Item = Expr> + '_ {
        let writes = self.writes.iter().flat_map(|write| write.1.parts());
        self.result.into_iter().chain(writes).chain(self.freed.iter().map(|freed| freed.1))
    }

    pub fn parts(&self) -> impl Iterator<Item = Expr> + '_ {
        self.effect_parts().chain([self.condition])
    }
}
