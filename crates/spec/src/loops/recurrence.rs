//! Closed forms of a recurrence in one variable. Each is a guess until induction confirms it, unless it is put
//! together from confirmed ones or is the general solution of its kind: a linear recurrence, a
//! last item or a bounded total.

use super::selection::{last_item, taken};
use crate::algebra::{Datum, Expr, Fold, Folded, Kind, Node, Op, Role, Sort, Substitution};
use crate::memory::unset;
use crate::prove::{Reasoner, same};
use crate::simplify::as_choice;

/// Phases within phases.
const DEEPEST: u32 = 3;

#[derive(Clone, Copy)]
pub(super) struct Recurrence {
    /// What holds whatever the counter is.
    pub facts: Expr,
    pub counter: Expr,
    pub symbol: Expr,
    pub initial: Expr,
    /// The next value, in terms of the symbol and the counter.
    pub step: Expr,
}

impl Reasoner {
    /// The value after as many iterations as the counter says.
    pub(super) fn closed_form_of(&mut self, recurrence: &Recurrence) -> Option<Expr> {
        let step = self.as_flag(recurrence).unwrap_or(recurrence.step);
        let solution = self.guess(&Recurrence { step, ..*recurrence }, 0)?;
        if computes_with_unset(solution) { self.with_unset_apart(recurrence) } else { Some(solution) }
    }

    /// A factor of zero does not make an unset value set. So whether a cell is set is a recurrence of its own.
    fn with_unset_apart(&mut self, recurrence: &Recurrence) -> Option<Expr> {
        let Recurrence { symbol, initial, step, .. } = *recurrence;
        let Node::Symbol(_, _, kind) = *symbol.node() else { return None };
        let (flag, is_set) =
            (Expr::fresh(Role::State, Kind::Whole), |value| Expr::apply(Op::IsSet, &[value]));
        let next = Substitution::of([(is_set(symbol), !flag.equals(0))]).apply(is_set(step)).flag();
        (!next.mentions(symbol)).then_some(())?;
        let flags = Recurrence { symbol: flag, initial: is_set(initial).flag(), step: next, ..*recurrence };
        let step_of_flag = self.as_flag(&flags).unwrap_or(next);
        let set = self.guess(&Recurrence { step: step_of_flag, ..flags }, 0)?;
        let value = self.guess(
            &Recurrence { initial: zero_if_unset(initial), step: zero_if_unset(step), ..*recurrence },
            0,
        )?;
        (!has_unset(value) && !has_unset(set)).then(|| set.equals(0).choose(unset(kind), value))
    }

    /// For a variable that only ever has two constant values: its step as a new value that it sometimes gets.
    fn as_flag(&mut self, recurrence: &Recurrence) -> Option<Expr> {
        let Recurrence { facts, counter, symbol, initial, step } = *recurrence;
        (step.op() == Some(Op::Ite) && step.mentions(symbol)).then_some(initial.as_number()?)?;
        let (facts, mut pending, mut other) = (facts & counter.at_least(0), vec![step], None);
        while let Some(leaf) = pending.pop().filter(|_| step.size() < 400) {
            match leaf.applied(Op::Ite) {
                Some([_, a, b]) => pending.extend([a, b]),
                None if leaf == symbol || leaf == initial => {}
                None => (leaf.as_number().is_some() && *other.get_or_insert(leaf) == leaf).then_some(())?,
            }
        }
        let other = other?;
        let [first, second] = [initial, other].map(|value| self.simplify(facts, step.with(symbol, value)));
        let is_set = self.simplify(facts, first.equals(second));
        let keeps = first.equals(initial) & second.equals(other);
        self.proves(facts, is_set | keeps).then(|| self.simplify(facts, is_set.choose(first, symbol)))
    }

    fn guess(&mut self, recurrence: &Recurrence, depth: u32) -> Option<Expr> {
        let Recurrence { counter, symbol, initial, step, .. } = *recurrence;
        if step == symbol {
            return Some(initial);
        } else if !step.mentions(symbol) {
            return Some(counter.below(1).choose(initial, step.with(counter, counter - 1)));
        }
        if let Some(bounded) = self.bounded_total(recurrence) {
            return Some(bounded);
        }
        let guesses = [self.selections(recurrence), bitwise(recurrence), quotients(recurrence)].concat();
        let confirmed = guesses.into_iter().find(|&guess| self.confirms(recurrence, guess));
        confirmed
            .or_else(|| last_item(recurrence))
            .or_else(|| self.linear(recurrence))
            .or_else(|| (depth < DEEPEST).then(|| self.in_phases(recurrence, depth))?)
    }

    /// Induction on the counter.
    pub(super) fn confirms(&mut self, recurrence: &Recurrence, guess: Expr) -> bool {
        let Recurrence { facts, counter, symbol, initial, step } = *recurrence;
        let starts = same(guess.with(counter, 0.into()), initial);
        let steps = same(guess.with(counter, counter + 1), step.with(symbol, guess));
        [(facts, starts), (facts & counter.at_least(0), steps)]
            .into_iter()
            .all(|(facts, goal)| self.proves(facts, goal) || self.simplify(facts, goal).is_true())
    }

    /// For a step with a test that changes its answer at most once.
    fn in_phases(&mut self, recurrence: &Recurrence, depth: u32) -> Option<Expr> {
        let Recurrence { facts, counter, symbol, step, .. } = *recurrence;
        let choices = step.everything().into_iter().filter(|part| part.is_closed()).filter_map(as_choice);
        let tests: Vec<Expr> =
            choices.flat_map(|choice| choice[0].conjuncts()).flat_map(Expr::disjuncts).collect();
        let is_simple = |test: &Expr| test.mentions(counter) != test.mentions(symbol);
        let counting = facts & counter.at_least(0);
        tests.into_iter().filter(is_simple).take(4).flat_map(|test| [test, !test]).find_map(|late| {
            let [first, second] = [!late, late].map(|side| self.simplify(counting & side, step));
            let stays = late.with(symbol, second).with(counter, counter + 1);
            (first != step && self.proves(counting & late, stays)).then_some(())?;
            let early = self.guess(&Recurrence { step: first, ..*recurrence }, depth + 1)?;
            let turns = self.simplify(counting, late.with(symbol, early));
            let change = self.first_index(facts, counter, turns)?;
            let change = self.simplify(facts, change);
            let (rest, start) = (Expr::index(), like(symbol));
            let step = second.with(counter, change + rest);
            let later =
                self.guess(&Recurrence { counter: rest, initial: start, step, ..*recurrence }, depth + 1)?;
            let before = early.with(counter, counter.extreme(change, false));
            Some(later.with(start, before).with(rest, (counter - change).extreme(0, true)))
        })
    }
}

pub(super) fn has_unset(value: Expr) -> bool {
    value.everything().iter().any(|part| matches!(part.op(), Some(Op::Unset(_))))
}

fn computes_with_unset(value: Expr) -> bool {
    let is_product = |atoms: &[Expr]| atoms.len() > 1 && atoms.iter().any(|&atom| has_unset(atom));
    has_unset(value)
        && value.everything().into_iter().any(|part| match &*part.node() {
            Node::Bind(Fold::Sum | Fold::Product, _, _, inner) => has_unset(inner[1]),
            Node::Polynomial(_) => part.summands().iter().any(|summand| is_product(&summand.1)),
            _ => false,
        })
}

fn zero_if_unset(value: Expr) -> Expr {
    match value.op() {
        Some(Op::Unset(kind)) => Datum::zero(kind).expr(),
        _ if value.fold().is_none() && value.size() < 2000 && has_unset(value) => {
            value.rebuilt(zero_if_unset)
        }
        _ => value,
    }
}

/// A new symbol for the same values.
fn like(symbol: Expr) -> Expr {
    let kind = if let Node::Symbol(_, _, kind) = *symbol.node() { kind } else { Kind::Whole };
    Expr::fresh(Role::State, kind)
}

/// The fold of a filter and a body, both in terms of the counter, over the iterations so far.
pub(super) fn so_far(fold: Fold, counter: Expr, filter: Expr, body: Expr) -> Folded {
    let index = Expr::index();
    Folded::new(fold, index, counter, filter.with(counter, index), body.with(counter, index))
}

fn bitwise(&Recurrence { counter, symbol, initial, step, .. }: &Recurrence) -> Vec<Expr> {
    let (filter, value) = taken(step, symbol);
    let Some(op @ Op::Bit(operation)) = value.op() else { return Vec::new() };
    let others = value.node().parts().into_iter().filter(|&part| part != symbol);
    let others = others.filter(|other| !other.mentions(symbol) && !filter.mentions(symbol));
    others
        .map(|body| Expr::apply(op, &[initial, so_far(Fold::Bit(operation), counter, filter, body).close()]))
        .collect()
}

/// Repeated division, and counting in a circle.
fn quotients(&Recurrence { counter, symbol, initial, step, .. }: &Recurrence) -> Vec<Expr> {
    let mut moduli = Vec::new();
    for part in step.everything().into_iter().filter(|part| part.is_closed() && part.mentions(symbol)) {
        match *part.node() {
            Node::Apply(op @ (Op::Quotient | Op::FloorQuotient), ref operands)
                if !operands[1].mentions_any(&[symbol, counter]) =>
            {
                let stride = operands[0] - symbol;
                moduli.extend((part != step && !stride.mentions_any(&[symbol, counter])).then_some((
                    op,
                    stride,
                    operands[1],
                )));
            }
            Node::Apply(Op::IsZero | Op::AtLeastZero, ref operands) if symbol.sort() == Sort::Integer => {
                let gap = operands[0]
                    .affine(symbol)
                    .filter(|(slope, rest)| (slope.is(1) || slope.is(-1)) && !rest.mentions(counter));
                moduli.extend(gap.map(|(slope, rest)| (Op::Quotient, 1.into(), -slope * rest + 1)));
            }
            _ => {}
        }
    }
    let circle = |(op, stride, modulus): (Op, Expr, Expr)| {
        let total = initial + stride * counter;
        counter.below(1).choose(initial, total - modulus * Expr::apply(op, &[total, modulus]))
    };
    moduli.into_iter().map(circle).collect()
}
