//! Turns the merged final states into a few disjoint cases, with what is unchanged left out.

use std::collections::BTreeSet;
use std::rc::Rc;

use symeval_ir::Language;

use crate::algebra::{Expr, Kind, Op, Role};
use crate::memory::{Memory, Overlap, Source, Write};
use crate::simplify::as_choice;
use crate::walk::{Ends, Evaluator, State, Target};
use crate::{Case, Ending};

const MOST_CASES: usize = 16;
/// How many conditions are tried for each split.
const MOST_TRIED: usize = 6;
/// A choice inside a formula is as hard to read as this many more nodes.
const CHOICE: u32 = 14;

impl Evaluator<'_> {
    pub(crate) fn cases(&mut self, assumed: Expr, ends: Ends) -> Vec<Case> {
        // An input that reaches no end breaks a precondition.
        let survives = assumed & Expr::any(ends.values().map(State::condition));
        let mut cases: Vec<Case> = Vec::new();
        for (target, state) in ends {
            let Target::End(ending) = target else { unreachable!("a routine leaves no block waiting") };
            let whole = self.effects(ending, &state);
            let whole = self.restricted(assumed, &whole, whole.condition);
            for case in self.split(assumed, whole, MOST_CASES) {
                self.add_case(assumed, &mut cases, case);
            }
        }
        cases.iter_mut().for_each(|case| case.condition = self.reasoner.simplify(survives, case.condition));
        cases.retain(|case| !case.condition.is_false());
        // Each next case is the one that is simplest to tell from those that are left.
        let (mut chain, mut left) = (Vec::new(), survives);
        while !cases.is_empty() {
            cases.iter_mut().for_each(|case| case.remaining = self.reasoner.simplify(left, case.condition));
            let next = (0..cases.len()).min_by_key(|&at| {
                (
                    (!cases[at].remaining).fold().is_some(),
                    cases[at].remaining.size().saturating_add(cost(&cases[at]).min(CHOICE * 4)),
                )
            });
            let next = cases.remove(next.expect("some are left"));
            left = left & !next.remaining;
            chain.push(next);
        }
        chain
    }

    /// What the caller can see of a final state.
    fn effects(&mut self, ending: Ending, state: &State) -> Case {
        let result = state.result.map(|result| result.expr);
        let mut case = Case {
            condition: state.condition(),
            remaining: true.into(),
            ending,
            result,
            writes: Vec::new(),
            freed: Vec::new(),
        };
        let returns = case.ending == Ending::Returns;
        let is_seen = |object: &Expr| match self.objects[*object].source {
            Source::Output => !matches!(case.ending, Ending::Unknown(_)),
            Source::Parameter(index) => {
                let entry = &self.program[self.entry];
                returns
                    && (!entry.takes_copy(index) || self.is_comparing && entry.language == Language::Fortran)
            }
            Source::Global(_) => returns,
            Source::Data(_) => returns && self.program.main != Some(self.entry),
            Source::Result(_) | Source::Pointee(..) => returns,
            _ => false,
        };
        let mut pending: Vec<Expr> = self.objects.all().into_iter().filter(is_seen).rev().collect();
        let mut seen: BTreeSet<Expr> = pending.iter().copied().collect();
        loop {
            let mentioned = case
                .effect_parts()
                .flat_map(|part| part.free().to_vec())
                .filter(|free| free.role() == Some(Role::Object));
            pending.extend(
                mentioned
                    .filter(|&object| {
                        self.objects.get(object).is_some_and(|own| own.source == Source::Heap)
                            && seen.insert(object)
                    })
                    .collect::<Vec<_>>(),
            );
            let Some(object) = pending.pop() else { return case };
            let is_dead = self.is_dead(state, object).unwrap_or(false.into());
            case.freed.extend((!is_dead.is_false()).then_some((object, is_dead)));
            let writes = state.memory.changes.get(&object).into_iter().flatten();
            case.writes.extend(writes.map(|write| (object, write.guarded(!is_dead))));
        }
    }

    /// A case's effects, simplified for the inputs that meet another condition.
    fn restricted(&mut self, assumed: Expr, case: &Case, condition: Expr) -> Case {
        let facts = assumed & condition;
        let mut writes = Vec::new();
        for run in case.writes.chunk_by(|a, b| a.0 == b.0) {
            let (object, mut before) = (run[0].0, Memory::default());
            for write in self.tidy(facts, run.iter().map(|write| Rc::new(write.1.clone()))) {
                let Some(write) = self.without_idle_parts(facts, &before, object, &write) else { continue };
                before.write(object, write.clone());
                writes.push((object, write));
            }
        }
        let freed = case.freed.iter().map(|&(object, when)| (object, self.reasoner.simplify(facts, when)));
        let freed = freed.filter(|freed| !freed.1.is_false()).collect();
        let result = case.result.map(|result| self.reasoner.simplify(facts, result));
        Case { condition, remaining: condition, ending: case.ending.clone(), result, writes, freed }
    }

    /// Drops a write of what a cell already holds, and a test that only spares such writes.
    fn without_idle_parts(
        &mut self,
        facts: Expr,
        before: &Memory,
        object: Expr,
        write: &Write,
    ) -> Option<Write> {
        let mut write = write.clone();
        let is_simple =
            write.overlap == Overlap::Never && !matches!(write.kind, Kind::Everything | Kind::Event);
        let inside = facts & write.in_range();
        let old =
            is_simple.then(|| self.read(inside, before, object, write.offset, write.kind).ok()).flatten();
        let Some(old) = old else { return Some(write) };
        (!self.reasoner.agree(inside, write.guard, write.value, old)).then_some(())?;
        for test in if write.ranges.is_empty() { Vec::new() } else { write.guard.conjuncts() } {
            let wider = Write { guard: write.guard.keeping(|other| other != test), ..write.clone() };
            if self.reasoner.agree(inside & wider.guard, !test, write.value, old)
                && self.overlap_of(facts, &wider) == Overlap::Never
            {
                write = wider;
            }
        }
        Some(write)
    }

    fn split(&mut self, assumed: Expr, case: Case, most: usize) -> Vec<Case> {
        let mut best: Option<(u32, [Case; 2])> = None;
        for test in tests(&case).into_iter().take(MOST_TRIED).filter(|_| most > 1) {
            if self.reasoner.budget.is_spent()
                || self.reasoner.decide(assumed & case.condition, test).is_some()
            {
                continue;
            }
            let halves = [test, !test].map(|side| self.restricted(assumed, &case, case.condition & side));
            let total = halves.iter().fold(test.size(), |total, half| total.saturating_add(cost(half)));
            if total <= best.as_ref().map_or(cost(&case), |best| best.0 - 1) {
                best = Some((total, halves));
            }
        }
        let Some((_, mut halves)) = best else { return vec![case] };
        halves.sort_by_key(cost);
        let [simple, other] = halves;
        let mut cases = self.split(assumed, simple, most / 2);
        let more = self.split(assumed, other, most - cases.len());
        cases.extend(more);
        cases
    }

    /// Joins a case to one whose effects are also right for it, or for which its own are.
    fn add_case(&mut self, assumed: Expr, cases: &mut Vec<Case>, case: Case) {
        for other in cases.iter_mut().filter(|other| other.ending == case.ending) {
            let mut covers = |general: &Case, special: &Case| {
                let narrowed = self.restricted(assumed, general, special.condition);
                let is_same = |(a, b): (&(Expr, Write), &(Expr, Write))| {
                    a.0 == b.0 && a.1.parts().eq(b.1.renamed(&a.1.indices()).parts())
                };
                (narrowed.result, narrowed.writes.len(), &narrowed.freed)
                    == (special.result, special.writes.len(), &special.freed)
                    && narrowed.writes.iter().zip(&special.writes).all(is_same)
            };
            let general = if covers(other, &case) {
                other.clone()
            } else if covers(&case, other) {
                case.clone()
            } else {
                continue;
            };
            *other = Case { condition: other.condition | case.condition, ..general };
            return;
        }
        cases.push(case);
    }
}

fn cost(case: &Case) -> u32 {
    let guards =
        case.writes.iter().map(|write| write.1.fixed_guard()).chain(case.freed.iter().map(|freed| freed.1));
    let choices =
        case.effect_parts().flat_map(choices).count() + guards.filter(|guard| !guard.is_true()).count();
    case.effect_parts().fold(CHOICE * choices as u32, |total, part| total.saturating_add(part.size()))
}

/// The conditions of the choices in a value, outermost first. An event's arguments stay as they are.
fn choices(value: Expr) -> Vec<Expr> {
    let parts = if matches!(value.op(), Some(Op::Event(_))) { Vec::new() } else { value.everything() };
    // A count that is clamped at zero is a choice too, if the value has it more than once.
    let is_clamp = |part: Expr| {
        value.summands().iter().flat_map(|summand| &summand.1).filter(|&&atom| atom == part).count() > 1
    };
    let choices =
        parts.into_iter().filter(|&part| part.op() == Some(Op::Ite) || is_clamp(part)).filter_map(as_choice);
    choices.map(|[condition, _, _]| condition).filter(|test| test.is_closed()).collect()
}

/// What a case could be split by.
fn tests(case: &Case) -> Vec<Expr> {
    let guards =
        case.writes.iter().map(|write| write.1.fixed_guard()).chain(case.freed.iter().map(|freed| freed.1));
    let indices: Vec<Expr> = case.writes.iter().flat_map(|write| write.1.indices()).collect();
    let mut tests: Vec<Expr> = guards.chain(case.effect_parts().flat_map(choices)).collect();
    tests
        .extend(tests.iter().flat_map(|test| test.conjuncts()).flat_map(Expr::disjuncts).collect::<Vec<_>>());
    let mut seen = BTreeSet::new();
    let is_test = |test: &Expr| test.as_truth().is_none() && !test.mentions_any(&indices);
    tests.retain(|&test| is_test(&test) && !seen.contains(&!test) && seen.insert(test));
    tests
}
