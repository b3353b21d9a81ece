//! Simplifies an expression where some facts hold. The result has the same value wherever they do.

mod choices;
mod folds;
mod ranges;
mod sums;

pub use choices::as_choice;
pub use ranges::Narrowed;
pub use sums::MOST_COPIES;

use symeval_term::Rational;

use crate::algebra::{Expr, Fold, Node, Op, Sort, Substitution};
use crate::prove::Reasoner;

const DEEPEST: u32 = 400;

impl Reasoner {
    pub fn simplify(&mut self, facts: Expr, expr: Expr) -> Expr {
        if expr.size() == 1 && expr.free().is_empty() || self.depth > DEEPEST || self.is_overdue() {
            return expr;
        } else if let Some(&known) = self.simplified.get(&(facts, expr)) {
            return known;
        }
        // A rule that leads back here finds that there is nothing more to do.
        self.simplified.insert((facts, expr), expr);
        self.depth += 1;
        // A condition that the facts settle as a whole needs no look at its parts.
        let is_compound = expr.op() == Some(Op::And) && expr.size() > 40;
        let settled = is_compound.then(|| self.decide(facts, expr)).flatten().map(Expr::from);
        let mut result =
            settled.unwrap_or_else(|| descend(facts, expr, &mut |facts, part| self.simplify(facts, part)));
        if result == expr {
            result = self.rewrite(facts, expr).unwrap_or(expr);
        }
        if result != expr {
            result = self.simplify(facts, result);
        }
        self.depth -= 1;
        self.simplified.insert((facts, expr), result);
        result
    }

    /// One rule at the top of an expression whose parts are simple.
    fn rewrite(&mut self, facts: Expr, expr: Expr) -> Option<Expr> {
        if let Some(&(_, value)) = pins(facts).iter().find(|pin| pin.0 == expr) {
            return Some(value);
        } else if expr.sort() == Sort::Truth
            && !matches!(expr.op(), Some(Op::Not | Op::And))
            && let Some(holds) = self.decide(facts, expr)
        {
            return Some(holds.into());
        }
        match *expr.node() {
            Node::Polynomial(_) => self.cancel(facts, expr).or_else(|| self.join_sums(facts, expr)),
            Node::Symbol(..) => None,
            Node::Bind(..) => self.rewrite_fold(facts, expr),
            Node::Apply(op, ref operands) => {
                self.rewrite_operation(facts, expr, op, operands).or_else(|| self.extend_fold(facts, expr))
            }
        }
    }

    fn rewrite_operation(&mut self, facts: Expr, expr: Expr, op: Op, operands: &[Expr]) -> Option<Expr> {
        match (op, operands) {
            (Op::And, _) => tightened(expr),
            (Op::AtLeastZero | Op::IsZero, &[gap]) => {
                self.as_existence(facts, expr, gap).or_else(|| self.lift_choice(facts, expr, gap))
            }
            (Op::Ite, &[condition, a, b]) => self.rewrite_choice(facts, condition, a, b),
            (Op::Min | Op::Max, &[a, b]) => {
                let mut orders = [(a, b), (b, a)].into_iter();
                let (high, low) = orders.find(|&(high, low)| self.proves(facts, high.at_least(low)))?;
                Some(if op == Op::Max { high } else { low })
            }
            (Op::Abs, &[a]) => [a, -a].into_iter().find(|side| self.proves(facts, side.at_least(0))),
            (Op::Wrap(ty), &[a]) => self.proves(facts, Expr::apply(Op::Fits(ty), &[a])).then_some(a),
            (Op::Quotient | Op::FloorQuotient, &[a, b]) => self.rewrite_division(facts, op, a, b),
            (Op::Power, &[base, exponent]) => {
                let extra = exponent.polynomial().constant_part();
                let is_split =
                    base.as_number().is_some() && extra > Rational::ZERO && exponent.as_number().is_none();
                let rest = exponent - extra.clone();
                (is_split && self.proves(facts, rest.at_least(0)))
                    .then(|| base.power(extra.into()) * base.power(rest))
            }
            _ => None,
        }
    }

    fn rewrite_division(&mut self, facts: Expr, op: Op, a: Expr, b: Expr) -> Option<Expr> {
        let (whole, rest) = a.divide_polynomial(b);
        let is_whole = whole.sort() == Sort::Integer;
        if is_whole && rest.is(0) && self.proves(facts, !b.equals(0)) {
            Some(whole)
        } else if is_whole && op == Op::FloorQuotient && !whole.is(0) && self.proves(facts, !b.equals(0)) {
            Some(whole + rest.floor_quotient(b))
        } else if op == Op::FloorQuotient && self.proves(facts, (a + b).is_index_below(b)) {
            Some((-1).into())
        } else {
            self.proves(facts, a.is_index_below(b)).then(|| 0.into())
        }
    }

    /// Takes a factor and its reciprocal out of a product.
    fn cancel(&mut self, facts: Expr, sum: Expr) -> Option<Expr> {
        for reciprocal in sum.atoms() {
            let Some([divisor]) = reciprocal.applied(Op::Reciprocal) else { continue };
            let Some((numerator, rest)) = sum.split(reciprocal) else { continue };
            let (whole, left) = numerator.divide_polynomial(divisor);
            let shorter = whole + left * reciprocal + rest;
            if shorter.size() < sum.size() && self.proves(facts, !divisor.equals(0)) {
                return Some(shorter);
            }
        }
        None
    }

    /// A test that a search ended early says that something exists.
    fn as_existence(&mut self, facts: Expr, test: Expr, gap: Expr) -> Option<Expr> {
        let searches =
            gap.atoms().into_iter().filter(|atom| matches!(atom.fold(), Some(Fold::First | Fold::Last)));
        for mut search in
            searches.filter_map(|atom| atom.open(&[])).filter(|search| !search.count().is_infinity())
        {
            search.fold = Fold::Exists;
            let exists = search.close();
            if let Some(found) = [exists, !exists]
                .into_iter()
                .find(|&other| self.proves(facts, crate::prove::same(test, other)))
            {
                return Some(found);
            }
        }
        None
    }
}

/// Rebuilds an expression from its parts. `new` also gets what holds wherever a part matters.
pub fn descend(facts: Expr, expr: Expr, new: &mut dyn FnMut(Expr, Expr) -> Expr) -> Expr {
    if let Some([condition, a, b]) = expr.applied(Op::Ite) {
        let condition = new(facts, condition);
        return match condition.as_truth() {
            Some(holds) => new(facts, if holds { a } else { b }),
            None => condition.choose(new(facts & condition, a), new(facts & !condition, b)),
        };
    } else if expr.op() == Some(Op::And) {
        // The largest goes first, so that of two that say the same the smaller stays.
        let mut parts = expr.conjuncts();
        parts.sort_by_key(|part| std::cmp::Reverse(part.size()));
        for at in 0..parts.len() {
            let part = std::mem::replace(&mut parts[at], facts);
            parts[at] = new(Expr::all(parts.iter().copied()), part);
            if parts[at].is_false() {
                break;
            }
        }
        return Expr::all(parts);
    }
    let Some(mut folded) = expr.open(&[facts]) else { return expr.rebuilt(|part| new(facts, part)) };
    folded.outer.iter_mut().for_each(|part| *part = new(facts, *part));
    let mut inside = facts & (folded.index() - folded.outer[0]).at_least(0);
    if !folded.count().is_infinity() {
        inside = inside & folded.index().below(folded.count());
    }
    for at in 0..folded.inner.len() {
        folded.inner[at] = new(inside, folded.inner[at]);
        if at == 0 && folded.fold.variables() == 1 {
            inside = inside & folded.filter();
        }
    }
    folded.close()
}

/// The atoms to which the facts give a constant value.
fn pins(facts: Expr) -> Vec<(Expr, Expr)> {
    let gaps = facts.conjuncts().into_iter().filter_map(|fact| fact.applied(Op::IsZero));
    let pin = |[gap]: [Expr; 1]| {
        let [atom] = gap.atoms()[..] else { return None };
        let (factor, rest) = gap.split(atom)?;
        (factor.is(1) && atom.op() != Some(Op::Ite)).then(|| (atom, -rest))
    };
    gaps.filter_map(pin).collect()
}

/// An expression with the constants that the facts give its atoms.
pub fn pinned(facts: Expr, expr: Expr) -> Expr {
    let pins = pins(facts);
    if pins.is_empty() { expr } else { Substitution::of(pins).apply(expr) }
}

/// `x >= 0 && x != 0` is `x > 0`, and `x >= 0 && x <= 0` is `x == 0`.
fn tightened(conjunction: Expr) -> Option<Expr> {
    let parts = conjunction.conjuncts();
    parts.iter().find_map(|&part| {
        let margin = part.as_margin()?;
        let pairs = [(!margin.equals(0), margin.at_least(1)), ((-margin).at_least(0), margin.equals(0))];
        let (other, both) = pairs.into_iter().find(|pair| parts.contains(&pair.0))?;
        Some(conjunction.keeping(|kept| kept != part && kept != other) & both)
    })
}
