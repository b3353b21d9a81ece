//! Guesses for a variable that is sometimes given a new value: the last item that passes a test, the greatest or
//! the least, and where that is (Colman's models of §4.5, and what the search of chapter 6 finds).

use super::recurrence::{Recurrence, so_far};
use crate::algebra::{Expr, Fold, Folded, Op, Substitution};
use crate::prove::Reasoner;
use crate::simplify::as_choice;

impl Reasoner {
    /// For a step that is the greater or the lesser of a bound and the variable plus something, such as a balance
    /// that never goes below zero. Less the total that was added, the variable is a plain running extreme.
    pub(super) fn bounded_total(&mut self, recurrence: &Recurrence) -> Option<Expr> {
        let Recurrence { facts, counter, symbol, initial, step } = *recurrence;
        (step.sort().is_number() && step.size() < 400).then_some(())?;
        let (when, value) = taken(step, symbol);
        let filter =
            Some(when.keeping(|test| !test.mentions(symbol))).filter(|&filter| !is_record(filter))?;
        let sides = match as_choice(value) {
            Some([_, a, b]) if value.mentions(symbol) => [a, b],
            _ => [symbol, value],
        };
        let [own, bound] = if sides[0].mentions(symbol) { sides } else { [sides[1], sides[0]] };
        let added = Some(own - symbol).filter(|added| !added.mentions(symbol) && !bound.mentions(symbol))?;
        let is_step = |greatest| step.equals(filter.choose(own.extreme(bound, greatest), symbol));
        let greatest = [true, false].into_iter().find(|&greatest| self.proves(facts, is_step(greatest)))?;
        let total = if added.is(0) { added } else { so_far(Fold::Sum, counter, filter, added).close() };
        let mut best =
            so_far(Fold::Extreme(greatest), counter, filter, bound - total.with(counter, counter + 1));
        best.outer.push(initial);
        Some(total + best.close())
    }

    /// The likeliest first.
    pub(super) fn selections(&mut self, recurrence: &Recurrence) -> Vec<Expr> {
        let Recurrence { facts, counter, symbol, initial, step } = *recurrence;
        let (when, value) = taken(step, symbol);

        let filter = when.keeping(|test| !test.mentions(symbol) && !is_record(test));
        let extreme = |greatest, body| {
            let mut folded = so_far(Fold::Extreme(greatest), counter, filter, body);
            folded.outer.push(initial);
            folded.close()
        };
        for (op, greatest) in [(Op::Max, true), (Op::Min, false)] {
            if let Some([a, b]) = value.applied(op).filter(|sides| sides.contains(&symbol)) {
                return Vec::from_iter(
                    Some(a + b - symbol)
                        .filter(|body| !body.mentions(symbol))
                        .map(|body| extreme(greatest, body)),
                );
            }
        }
        if value.mentions(symbol) {
            // The runner-up is the extreme of whatever competes with it or replaces it.
            let rivals = |(op, greatest)| {
                let contests =
                    value.everything().into_iter().filter_map(|part| Some((part, part.applied(op)?)));
                let contests = contests.filter(|(part, sides)| part.is_closed() && sides.contains(&symbol));
                let body =
                    Substitution::of(contests.map(|(part, [a, b])| (part, a + b - symbol))).apply(value);
                (!body.mentions(symbol)).then(|| extreme(greatest, body))
            };
            return [(Op::Max, true), (Op::Min, false)].into_iter().filter_map(rivals).collect();
        }
        let mut guesses = Vec::new();
        if when.mentions(symbol) {
            if value.sort().is_number() {
                guesses.extend([true, false].map(|greatest| extreme(greatest, value)));
            }
            for key in keys(when, symbol) {
                for greatest in [true, false] {
                    let mut best = so_far(Fold::Extreme(greatest), counter, filter, key.with(symbol, value));
                    best.outer.push(key.with(symbol, initial));
                    let best = self.simplify(facts & counter.at_least(0), best.close());
                    guesses.extend(
                        best.open(&[step]).iter().flat_map(|best| positions(recurrence, best, value)),
                    );
                }
            }
            return guesses;
        }
        for best in when
            .everything()
            .into_iter()
            .filter(|part| part.is_closed())
            .filter_map(|part| part.open(&[step]))
        {
            guesses.extend(positions(recurrence, &best, value));
        }
        guesses
    }
}

/// An item that is the least so far is often not tried as the greatest, which changes nothing.
fn is_record(test: Expr) -> bool {
    test.everything().iter().any(|part| matches!(part.fold(), Some(Fold::Extreme(_))))
}

/// For a variable whose new values, and when it gets them, do not depend on it.
pub(super) fn last_item(&Recurrence { counter, symbol, initial, step, .. }: &Recurrence) -> Option<Expr> {
    let (when, value) = Some(taken(step, symbol))
        .filter(|(when, value)| !when.mentions(symbol) && !value.mentions(symbol))?;
    let [exists, last] = [Fold::Exists, Fold::Last].map(|fold| so_far(fold, counter, when, 0.into()).close());
    Some(exists.choose(value.with(counter, last), initial))
}

/// When a step gives a variable something other than its old value, and what.
pub(super) fn taken(step: Expr, symbol: Expr) -> (Expr, Expr) {
    match step.applied(Op::Ite) {
        Some([condition, a, b]) if step.mentions(symbol) && step.size() < 2000 => {
            let ((first, a), (second, b)) = (taken(a, symbol), taken(b, symbol));
            let value = match (first.is_false(), second.is_false()) {
                (true, _) => b,
                (_, true) => a,
                _ => condition.choose(a, b),
            };
            (condition.choose(first, second), value)
        }
        _ => ((step != symbol).into(), step),
    }
}

/// What a test compares each item with, where the variable is the place of the best so far.
fn keys(test: Expr, symbol: Expr) -> Vec<Expr> {
    let gaps = test
        .conjuncts()
        .into_iter()
        .filter_map(|part| part.applied(Op::AtLeastZero).or((!part).applied(Op::AtLeastZero)));
    let key = |[gap]: [Expr; 1]| {
        let own = gap
            .summands()
            .into_iter()
            .map(|(factor, atoms)| Expr::product(factor, atoms))
            .filter(|part| part.mentions(symbol));
        let own: Expr = own.sum();
        Some(if own.leads_with_minus() { -own } else { own })
            .filter(|own| !own.is(0) && own.affine(symbol).is_none())
    };
    gaps.filter_map(key).collect()
}

/// The variable as `value` at the first or the last place of the best item so far.
fn positions(&Recurrence { counter, initial, .. }: &Recurrence, best: &Folded, value: Expr) -> Vec<Expr> {
    let (Fold::Extreme(greatest), Some(extra)) = (best.fold, (best.count() - counter).as_integer()) else {
        return Vec::new();
    };
    let guess = |last: bool| {
        let place = Folded::new(
            Fold::Position { greatest, last },
            best.index(),
            best.count(),
            best.filter(),
            best.body(),
        )
        .close();
        let is_new = match best.neutral() {
            None => place.at_least(extra),
            Some(start) => {
                let (high, low) = if greatest { (best.body(), start) } else { (start, best.body()) };
                (best.filter() & if last { high.at_least(low) } else { low.below(high) }).search(
                    Fold::Exists,
                    best.index(),
                    best.count(),
                )
            }
        };
        is_new.choose(value.with(counter, place - extra), initial)
    };
    [false, true].map(guess).into()
}
