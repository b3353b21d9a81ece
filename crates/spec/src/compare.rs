//! Compares two routines by their specifications, which are made over the same inputs.

use std::collections::BTreeMap;
use std::rc::Rc;

use symeval_ir::{CheckKind, FunctionId, Program};
use symeval_solver::Budget;
use symeval_term::Rational;

use crate::algebra::{Expr, Kind, Op, in_new_pool};
use crate::memory::{Memory, Objects, Source, Write, kind_of};
use crate::prove::same;
use crate::statics::unlike_statics;
use crate::walk::{Evaluator, Value};
use crate::{Case, Cause, Ending, Gap};

/// An input, named alike for both routines.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Origin {
    /// Its value, or what it points or refers to.
    Parameter(u32),
    Global(String),
    /// What the pointer at this offset of another input points to.
    Pointee(Box<Origin>, u64),
    Stdin,
}

/// Numbers by input and offset. They are the solver's guess at where two routines differ.
pub type Suspicion = BTreeMap<(Origin, u64), Rational>;

#[derive(Default)]
pub struct Comparison {
    /// Why they are not shown to be the same. They are if there is nothing here.
    pub doubt: Option<String>,
    pub suspicions: Vec<Suspicion>,
    pub assumptions: Vec<String>,
}

const MOST_SUSPICIONS: usize = 12;
const DEEPEST_SPLIT: u32 = 8;

/// Nothing if no input meets the assumptions. The routines' parameters must correspond.
pub fn compare(
    old: (&Program, FunctionId),
    new: (&Program, FunctionId),
    reals: bool,
    budget: Budget,
) -> Option<Comparison> {
    in_new_pool(|| {
        let mut first = Evaluator::new(old.0, old.1, reals, budget.clone());
        first.is_comparing = true;
        let arguments = first.arguments();
        let (assumed, ends) = first.run(&arguments)?;
        let old_cases = first.cases(assumed, ends);

        let mut second = Evaluator::new(new.0, new.1, reals, budget);
        std::mem::swap(&mut first.reasoner, &mut second.reasoner);
        (second.is_comparing, second.tests_allocation) = (true, first.tests_allocation);
        second.gaps.clone_from(&first.gaps);
        second.objects.share_inputs(&first.objects, old.0);
        let (own, copies) = second.arguments_like(&first, &arguments);
        let (assumed, ends) = second.run_from(&own, assumed, copies.clone())?;
        let new_cases = second.cases(assumed, ends);

        let mut comparison = Comparison { assumptions: first.assumptions(), ..Comparison::default() };
        let hidden = second.dead_ends(|_| false).first().map(|gap| second.located(gap));
        comparison.doubt = unlike_statics(&first, &second).or(hidden);
        // Those about parameters are the old routine's again, under other names.
        let extra = std::mem::take(&mut second.assumptions)
            .into_iter()
            .filter(|text| !comparison.assumptions.contains(text));
        comparison.assumptions.extend(extra.collect::<Vec<_>>());
        for (a, b) in old_cases.iter().flat_map(|a| new_cases.iter().map(move |b| (a, b))) {
            let facts = assumed & a.condition & b.condition;
            if !second.reasoner.may_hold(facts) {
                continue;
            }
            let Some((doubt, differs)) = second.difference(&first, &copies, facts, a, b) else { continue };
            comparison.doubt.get_or_insert(doubt);
            if comparison.suspicions.len() < MOST_SUSPICIONS {
                let safe = first
                    .requirements
                    .iter()
                    .chain(&second.requirements)
                    .filter(|required| required.ranges.is_empty());
                let safe = Expr::all(safe.map(|required| required.closed()));
                comparison.suspicions.extend(second.suspicion(
                    &first.objects,
                    &arguments,
                    facts & differs,
                    safe,
                ));
            }
        }
        if comparison.doubt.is_none() {
            std::mem::swap(&mut first.reasoner, &mut second.reasoner);
            comparison.doubt = first.hidden_code(assumed);
            std::mem::swap(&mut first.reasoner, &mut second.reasoner);
        }
        if comparison.doubt.is_none() {
            second.requirements.retain(|required| required.cause != Cause::Check(CheckKind::Overflow));
            let needed = second.preconditions(assumed);
            if !needed.is_empty() {
                std::mem::swap(&mut first.reasoner, &mut second.reasoner);
                let given = assumed
                    & Expr::all(first.preconditions(assumed).into_iter().map(|required| required.condition));
                std::mem::swap(&mut first.reasoner, &mut second.reasoner);
                if let Some(extra) =
                    needed.iter().find(|required| !second.reasoner.proves_fully(given, required.condition))
                {
                    comparison.doubt = Some(format!(
                        "the new routine may have a fault, or not end, at {}",
                        new.0.place(extra.site)
                    ));
                    comparison.suspicions.extend(second.suspicion(
                        &first.objects,
                        &arguments,
                        given & !extra.condition,
                        true.into(),
                    ));
                }
            }
        }
        Some(comparison)
    })
}

impl Evaluator<'_> {
    /// Only the old routine's runs that have no fault are compared. Says why those may leave out some of its code.
    fn hidden_code(&mut self, assumed: Expr) -> Option<String> {
        if let Some(gap) = self.dead_ends(|_| true).first() {
            return Some(self.located(gap));
        }
        (!self.may_survive(assumed)).then(|| "no input lets the old routine end without a fault".into())
    }

    fn located(&self, gap: &Gap) -> String {
        format!("{}: {}", self.program.place(gap.site), gap.reason)
    }

    /// This routine's arguments for the same inputs as another's, and the memory that holds those passed by reference.
    fn arguments_like(&mut self, other: &Evaluator, given: &[Value]) -> (Vec<Value>, Memory) {
        let (mut own, mut memory) = (self.arguments(), Memory::default());
        let kind = |evaluator: &Evaluator, at: usize| {
            let ty = evaluator.program[evaluator.entry].parameters[at].ty;
            let leaf = symeval_exec::cell_at(evaluator.program, Some(ty), 0).map_or(ty, |cell| cell.2);
            kind_of(&evaluator.program[leaf], evaluator.reals)
        };
        for (at, (own, given)) in own.iter_mut().zip(given).enumerate() {
            let Some((from, to)) = kind(other, at).zip(kind(self, at)) else { continue };
            let convert = |value| crate::memory::converted(value, from, to);
            match (given.expr.applied(Op::Address), own.expr.applied(Op::Address)) {
                (Some(_), Some::<[Expr; 2]>(_)) => {}
                (Some([object, _]), None) => *own = Value::of(convert(object.cell(0.into(), from)), to),
                (None, Some([object, _])) => {
                    memory.write(object, Write::new(0.into(), to, convert(given.expr)))
                }
                (None, None) => *own = Value::of(convert(given.expr), to),
            }
        }
        (own, memory)
    }

    /// What may differ between two cases, and a condition under which it does. `copies` holds what only the old
    /// routine takes by value, and so leaves as it is.
    fn difference(
        &mut self,
        old: &Evaluator,
        copies: &Memory,
        facts: Expr,
        a: &Case,
        b: &Case,
    ) -> Option<(String, Expr)> {
        for (side, case) in [(old, a), (&*self, b)] {
            if let Ending::Unknown(gap) = &case.ending {
                return Some((side.located(gap), true.into()));
            }
        }
        if a.ending != b.ending || a.freed != b.freed || a.result.is_some() != b.result.is_some() {
            return Some(("they may not end in the same way".into(), true.into()));
        } else if let Some((x, y)) = a.result.zip(b.result).filter(|&(x, y)| !self.are_same(facts, x, y)) {
            return Some(("their results were not shown to be equal".into(), !same(x, y)));
        }
        for (object, write) in a.writes.iter().chain(&b.writes) {
            let Some(described) = old.objects.get(*object).or(self.objects.get(*object)) else { continue };
            let doubt = format!("what they leave in `{}` was not shown to be equal", described.name);
            // Fortran's VALUE and `intent(in)` look alike, so such writes are compared, but only with each other.
            let is_copy = |side: &Evaluator| match side.objects.get(*object).map(|own| own.source) {
                Some(Source::Parameter(index)) => side.program[side.entry].takes_copy(index),
                _ => false,
            };
            if is_copy(old) != is_copy(self) && copies.writes(*object).is_empty() {
                return Some((doubt, true.into()));
            }
            let [mut x, y] = [a, b].map(|case| {
                case.writes
                    .iter()
                    .filter(|write| write.0 == *object)
                    .map(|write| write.1.clone())
                    .collect::<Vec<_>>()
            });
            x.extend(copies.writes(*object).iter().map(|copy| Write::clone(copy)));
            if x == y {
                continue;
            }
            let (write, mut values) = (write.renamed(&[]), Vec::new());
            for writes in [x, y].into_iter().filter(|_| write.kind != Kind::Everything) {
                let (mut memory, all) =
                    (Memory::default(), [Write::everything(*object, Vec::new())].into_iter().chain(writes));
                memory.changes.insert(*object, all.map(Rc::new).collect());
                values.extend(self.read(
                    facts & write.is_active(),
                    &memory,
                    *object,
                    write.offset,
                    write.kind,
                ));
            }
            match values[..] {
                [x, y] if self.are_same(facts & write.is_active(), x, y) => {}
                [x, y] => return Some((doubt, write.is_active() & !same(x, y))),
                _ => return Some((doubt, write.is_active())),
            }
        }
        None
    }

    fn are_same(&mut self, facts: Expr, a: Expr, b: Expr) -> bool {
        self.holds(facts, same(a, b), DEEPEST_SPLIT)
    }

    /// If need be, for each answer to a test in it.
    fn holds(&mut self, facts: Expr, goal: Expr, splits: u32) -> bool {
        let goal = self.reasoner.simplify(facts, goal);
        if goal.is_true() || self.reasoner.proves_fully(facts, goal) {
            return true;
        }
        let choices = goal.everything().into_iter().filter_map(|part| part.applied(Op::Ite));
        let tests = choices
            .flat_map(|[test, _, _]| test.conjuncts())
            .flat_map(Expr::disjuncts)
            .filter(|test| test.is_closed());
        let test =
            tests.min_by_key(|test| test.size()).filter(|_| splits > 0 && !self.reasoner.budget.is_spent());
        test.is_some_and(|test| {
            [test, !test].into_iter().all(|side| self.holds(facts & side, goal, splits - 1))
        })
    }

    /// Small numbers are tried first, since a run on them is short.
    fn suspicion(
        &mut self,
        old: &Objects,
        arguments: &[Value],
        question: Expr,
        safe: Expr,
    ) -> Option<Suspicion> {
        let numbers = question
            .everything()
            .into_iter()
            .filter(|part| part.is_closed() && (part.role().is_some() || part.as_cell().is_some()));
        let numbers = numbers.filter(|number| {
            number.sort().is_number()
                && !number.plainly_fits(crate::algebra::IntType { bits: 9, signed: true })
        });
        let small = Expr::all(numbers.map(|number| (number + 9).is_index_below(19.into())));
        let example = [safe & small, safe, true.into()]
            .into_iter()
            .find_map(|extra| self.reasoner.example(question & extra))?;
        let place = |input: Expr| match input.as_cell() {
            Some((object, offset, _)) => Some((
                old.origin(object).or(self.objects.origin(object))?,
                offset.as_integer()?.try_into().ok()?,
            )),
            None => Some((
                Origin::Parameter(arguments.iter().position(|argument| argument.expr == input)? as u32),
                0,
            )),
        };
        Some(example.into_iter().filter_map(|(input, value)| Some((place(input)?, value))).collect())
    }
}
