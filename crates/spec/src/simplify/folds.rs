//! Rules for folds: empty ranges, filters that bound the index, searches, and sequence extension.

use super::ranges::{Narrowed, lesser};
use crate::algebra::{Expr, Fold, Folded, Node, Op};
use crate::evaluate::constant_value;
use crate::prove::{Reasoner, same};

impl Reasoner {
    pub(super) fn rewrite_fold(&mut self, facts: Expr, expr: Expr) -> Option<Expr> {
        if let Some(value) = constant_value(expr) {
            return Some(value);
        }
        let folded = expr.open(&[facts])?;
        let (index, count) = (folded.index(), folded.count());
        let is_filled =
            folded.neutral().is_none() && matches!(folded.fold, Fold::Extreme(_) | Fold::Position { .. });
        if !is_filled && count.as_count() != count {
            return Some(folded.counting(count.as_count()).close());
        } else if let Fold::Iterate { which, .. } = folded.fold {
            return self.proves(facts, count.below(1)).then(|| folded.outer[2 + which as usize]);
        } else if folded.fold == Fold::First {
            return self.rewrite_first(facts, expr, &folded);
        } else if is_filled {
            let only = if folded.fold == Fold::Extreme(true) || folded.fold == Fold::Extreme(false) {
                folded.at(0.into())[1]
            } else {
                0.into()
            };
            return (count.is(1) && folded.filter().is_true()).then_some(only);
        }
        let neutral = folded.neutral()?;
        if folded.filter().is_false() || !count.is_infinity() && self.proves(facts, count.below(1)) {
            return Some(neutral);
        } else if count.is(1) {
            return folded.extended(neutral, 0.into());
        }
        let fixed = folded.filter().keeping(|test| !test.mentions(index));
        if !fixed.is_true() {
            return Some(fixed.choose(
                filtered(&folded, folded.filter().keeping(|test| test.mentions(index))).close(),
                neutral,
            ));
        } else if let Some(narrowed) = self.narrow(facts, index, count, folded.filter())
            && let Some(shorter) = moved(&folded, &narrowed)
        {
            return Some(shorter);
        }
        if let Some(search) = self.up_to_first(facts, expr, &folded) {
            return Some(search);
        }
        let is_whole = folded.filter().is_true();
        match folded.fold {
            Fold::Sum => self.rewrite_sum(facts, &folded),
            Fold::Exists if is_whole => {
                Some(if count.is_infinity() { true.into() } else { count.at_least(1) })
            }
            Fold::Exists => rewrite_exists(&folded),
            Fold::Last if is_whole => Some(count.extreme(0, true) - 1),
            Fold::Last => {
                let tests = folded.filter().disjuncts();
                let is_interval = |&test: &Expr| {
                    self.narrow(facts, index, count, test).is_some_and(|part| part.filter.is_true())
                };
                (tests.len() > 1 && tests.iter().all(is_interval)).then_some(())?;
                tests
                    .into_iter()
                    .map(|test| filtered(&folded, test).close())
                    .reduce(|last, other| last.extreme(other, true))
            }
            Fold::Product if !folded.body().mentions(index) => {
                let ones = Folded::new(Fold::Sum, index, count, folded.filter(), 1.into());
                Some(folded.body().power(ones.close()))
            }
            // An extreme within it need not have an element before the first index.
            Fold::Extreme(_)
                if folded
                    .body()
                    .everything()
                    .iter()
                    .any(|part| matches!(part.fold(), Some(Fold::Extreme(_)))) =>
            {
                None
            }
            Fold::Extreme(_) if is_whole && self.simplify(facts, folded.at((-1).into())[1]) == neutral => {
                let body = folded.body().with(index, index - 1);
                Some(Folded::new(folded.fold, index, count.extreme(0, true) + 1, true.into(), body).close())
            }
            _ => None,
        }
    }

    /// A search of the range that ends with what an earlier search found finds the same.
    fn up_to_first(&mut self, facts: Expr, expr: Expr, folded: &Folded) -> Option<Expr> {
        matches!(folded.fold, Fold::Exists | Fold::Last).then_some(())?;
        let is_first = |part: &Expr| part.fold() == Some(Fold::First) && part.is_closed();
        folded.count().everything().into_iter().filter(is_first).find_map(|first| {
            let mut search =
                first.open(&[facts, expr]).filter(|search| search.filter() == folded.filter())?;
            search.fold = Fold::Exists;
            let guess = if folded.fold == Fold::Last {
                search.close().choose(first, (-1).into())
            } else {
                search.close()
            };
            self.proves(facts, same(expr, guess)).then_some(guess)
        })
    }

    fn rewrite_first(&mut self, facts: Expr, expr: Expr, folded: &Folded) -> Option<Expr> {
        let (index, count, tests) = (folded.index(), folded.count(), folded.filter().disjuncts());
        let end = if count.is_infinity() { count } else { count.extreme(0, true) };
        for &test in &tests {
            let rest = filtered(folded, Expr::any(tests.iter().copied().filter(|&other| other != test)));
            if let Some(at) = self.first_index(facts, index, test) {
                return Some(rest.counting(lesser(count, at)).close());
            } else if let Some(mut seen) =
                test.open(&[facts, expr]).filter(|seen| seen.fold == Fold::Exists && seen.count() == index)
                && !seen.filter().mentions(index)
                && !count.is_infinity()
            {
                // A flag that says "found" ends the loop one iteration after the find.
                seen.fold = Fold::First;
                return Some(rest.counting(lesser(count, seen.counting(count).close() + 1)).close());
            } else if !(test.mentions(index) || count.is_infinity() && tests.len() == 1) {
                return Some(test.choose(0.into(), rest.close()));
            }
        }
        match folded.filter().as_truth() {
            Some(true) => Some(0.into()),
            _ if count.is_infinity() => None,
            Some(false) => Some(end),
            None => self.proves(facts, expr.at_least(count)).then_some(end),
        }
    }

    /// An operation that takes one more element into a fold among its operands is a longer fold.
    pub(super) fn extend_fold(&mut self, facts: Expr, expr: Expr) -> Option<Expr> {
        let Node::Apply(Op::Min | Op::Max | Op::Bit(_) | Op::Ite | Op::Float(_), ref operands) = *expr.node()
        else {
            return None;
        };
        for (&before, folded) in operands.iter().filter_map(|part| Some((part, part.open(&[facts])?))) {
            let count = folded.count();
            let Some(next) = folded.extended(before, count).filter(|_| !count.is_infinity()) else {
                continue;
            };
            if next == expr && self.proves(facts, count.at_least(0)) {
                return Some(folded.counting(count + 1).close());
            }
        }
        None
    }
}

pub(super) fn filtered(folded: &Folded, filter: Expr) -> Folded {
    let mut other = folded.clone();
    other.inner[0] = filter;
    other
}

/// The same fold over a narrowed range, counted from zero again.
fn moved(folded: &Folded, &Narrowed { start, end, filter }: &Narrowed) -> Option<Expr> {
    if folded.fold == Fold::Last && !start.is(0) {
        return filter.is_true().then(|| start.below(end).choose(end - 1, (-1).into()));
    }
    let mut other = filtered(folded, filter).counting(if end.is_infinity() { end } else { end - start });
    other.inner = other.at(folded.index() + start).into();
    Some(other.close())
}

fn rewrite_exists(folded: &Folded) -> Option<Expr> {
    let (index, count, tests) = (folded.index(), folded.count(), folded.filter().disjuncts());
    let is_linear = |test: Expr| {
        let operand = |side: Expr| side.applied(Op::AtLeastZero);
        let misfit = matches!((!test).op(), Some(Op::Fits(_))).then(|| [(!test).node().parts()[0]]);
        operand(test).or(operand(!test)).or(misfit).is_some_and(|[gap]| gap.affine(index).is_some())
    };
    match tests[..] {
        // A line leaves an interval, if it does at all, at one of its ends.
        [test] if is_linear(test) && !count.is_infinity() => {
            Some(count.at_least(1) & (test.with(index, 0.into()) | test.with(index, count - 1)))
        }
        [_, _, ..] if tests.iter().any(|&test| is_linear(test) || !test.mentions(index)) => {
            Some(Expr::any(tests.into_iter().map(|test| filtered(folded, test).close())))
        }
        _ => None,
    }
}
