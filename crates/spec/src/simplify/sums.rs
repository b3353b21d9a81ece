//! Rules for sums: closed forms of polynomial and geometric ones, and folding up what was unrolled by hand.

use symeval_term::Rational;

use super::choices::as_choice;
use super::folds::filtered;
use crate::algebra::{Expr, Fold, Folded, Node, Op, Sort, Substitution, gcd};
use crate::prove::Reasoner;

/// The most copies of a body that an unrolled loop is taken to have.
pub const MOST_COPIES: usize = 16;
/// A longer period would make a sum harder to read than it is.
const LONGEST_PERIOD: i128 = 4;

impl Reasoner {
    /// Leaves each sum with one product as its body, all of whose factors vary.
    pub(super) fn rewrite_sum(&mut self, facts: Expr, sum: &Folded) -> Option<Expr> {
        let (index, filter) = (sum.index(), sum.filter());
        let over = |filter, body| Folded::new(Fold::Sum, index, sum.count(), filter, body).close();
        let summands = sum.body().summands();
        let [(factor, atoms)] = &summands[..] else {
            let parts: Vec<Expr> =
                summands.into_iter().map(|(factor, atoms)| Expr::product(factor, atoms)).collect();
            return Some(
                rerolled(sum, &parts)
                    .unwrap_or_else(|| parts.into_iter().map(|part| over(filter, part)).sum()),
            );
        };
        let (varying, fixed): (Vec<Expr>, Vec<Expr>) = atoms.iter().partition(|atom| atom.mentions(index));
        if !factor.is_one() || !fixed.is_empty() {
            return Some(
                Expr::product(factor.clone(), fixed) * over(filter, Expr::product(Rational::ONE, varying)),
            );
        }
        for &atom in atoms {
            let Some([condition, a, b]) = as_choice(atom) else { continue };
            let is_linear = condition.as_margin().is_some_and(|margin| margin.affine(index).is_some());
            if is_linear || atom.op() == Some(Op::Ite) {
                let sides = [(condition, a), (!condition, b)].into_iter();
                return Some(
                    sides
                        .map(|(side, value)| over(filter & side, sum.body().rebuilt_atom(atom, value)))
                        .sum(),
                );
            }
        }
        self.by_residues(facts, sum)
            .or_else(|| filter.is_true().then(|| self.closed_form(facts, sum, atoms))?)
    }

    /// A sum that divides its index by small constants, as one sum for each remainder. Those divide nothing.
    fn by_residues(&mut self, facts: Expr, sum: &Folded) -> Option<Expr> {
        let (index, mut period, mut floors) = (sum.index(), 1, Vec::new());
        for part in sum.inner.iter().flat_map(|part| part.everything()).filter(|part| part.mentions(index)) {
            match *part.node() {
                Node::Apply(op @ (Op::Quotient | Op::FloorQuotient), ref operands) => {
                    let (above, below) = (
                        operands[0],
                        operands[1].as_integer().filter(|below| (2..=LONGEST_PERIOD).contains(below))?,
                    );
                    above.affine(index)?.0.as_integer()?;
                    let is_floor = op == Op::FloorQuotient
                        || self.proves(facts & index.is_index_below(sum.count()), above.at_least(0));
                    period *= below / gcd(period, below);
                    (is_floor && above.sort() == Sort::Integer && period <= LONGEST_PERIOD).then_some(())?;
                    floors.push((part, above.floor_quotient(below)));
                }
                Node::Apply(Op::Not | Op::And | Op::AtLeastZero | Op::IsZero, _)
                | Node::Polynomial(_)
                | Node::Symbol(..) => {}
                _ => return None,
            }
        }
        let mut floored = Substitution::of(floors);
        let [filter, body] = [sum.filter(), sum.body()].map(|part| floored.apply(part));
        let of_residue = |residue| {
            let [filter, body] = [filter, body].map(|part| part.with(index, index * period + residue));
            Folded::new(
                Fold::Sum,
                index,
                (sum.count() + (period - 1 - residue)).floor_quotient(period),
                filter,
                body,
            )
            .close()
        };
        (period > 1).then(|| (0..period).map(of_residue).sum())
    }

    /// Of a power of the index times powers of constants.
    fn closed_form(&mut self, facts: Expr, sum: &Folded, atoms: &[Expr]) -> Option<Expr> {
        let (index, count) = (sum.index(), sum.count().extreme(0, true));
        let (mut degree, mut ratio, mut front) = (0, Rational::ONE, Expr::from(1));
        for &atom in atoms {
            if atom == index {
                degree += 1;
                continue;
            }
            let [base, exponent] = atom.applied(Op::Power).filter(|[base, _]| base.as_number().is_some())?;
            let (step, start) = exponent.affine(index)?;
            if step.as_integer()? < 0 {
                let is_lone = atoms.iter().filter(|atom| atom.op() == Some(Op::Power)).count() == 1;
                return is_lone
                    .then(|| sum.body().with(index, sum.count() - 1 - index).summed(index, sum.count()));
            }
            self.proves(facts & count.at_least(1), start.at_least(0)).then_some(())?;
            (ratio, front) = (ratio * base.power(step).as_number()?, front * base.power(start));
        }
        // Summing the differences of `i^d * ratio^i` gives each degree's sum from the lower ones.
        let mut sums: Vec<Expr> = Vec::new();
        for own in 0..=degree {
            let top = own + usize::from(ratio.is_one());
            let lower: Expr = sums.iter().enumerate().map(|(low, &sum)| sum * binomial(top, low)).sum();
            let last = Expr::product(Rational::ONE, std::iter::repeat_n(count, top))
                * Expr::from(ratio.clone()).power(count);
            let divisor = if ratio.is_one() { Rational::from(top) } else { &ratio - Rational::ONE };
            sums.push((last - i128::from(top == 0) - lower * ratio.clone()) * (Rational::ONE / divisor));
        }
        Some(front * sums[degree])
    }

    /// Takes into a sum the element before or after its range, or a sum that goes on where it ends.
    pub(super) fn join_sums(&mut self, facts: Expr, total: Expr) -> Option<Expr> {
        let sums: Vec<Expr> =
            total.atoms().into_iter().filter(|atom| atom.fold() == Some(Fold::Sum)).collect();
        for &atom in &sums {
            let (Some((factor, rest)), Some(sum)) = (total.split(atom), atom.open(&[facts, total])) else {
                continue;
            };
            let (index, count) = (sum.index(), sum.count());
            if rest.is(0) || !self.proves(facts, count.at_least(0)) {
                continue;
            }
            for (at, shift) in [(count, 0), (Expr::from(-1), 1)] {
                let element = self.simplify(facts, sum.extended(0.into(), at)?) * factor;
                if element.as_number().is_none()
                    && (rest - element).summands().len() + element.summands().len() == rest.summands().len()
                {
                    let mut longer = sum.counting(count + 1);
                    longer.inner = sum.at(index - shift).into();
                    return Some(rest - element + longer.close() * factor);
                }
            }
            for &next in sums.iter().filter(|&&next| next != atom) {
                let (Some((alike, rest)), Some(after)) = (rest.split(next), next.open(&[facts, total]))
                else {
                    continue;
                };
                let inside = facts & index.is_index_below(after.count());
                if alike == factor
                    && sum.at(count + index).map(|part| self.simplify(inside, part)) == after.at(index)
                    && self.proves(facts, after.count().at_least(0))
                {
                    return Some(rest + sum.counting(count + after.count()).close() * factor);
                }
            }
        }
        None
    }
}

/// A sum over more indices, if some of the summands are one body at consecutive indices.
fn rerolled(sum: &Folded, parts: &[Expr]) -> Option<Expr> {
    let index = sum.index();
    sum.filter().is_true().then_some(())?;
    for copies in (2..=parts.len().min(MOST_COPIES) as i128).rev() {
        for body in
            parts.iter().filter(|part| part.mentions(index)).filter_map(|part| part.shrunk(index, copies))
        {
            let copied: Vec<Expr> = (0..copies).map(|copy| body.with(index, index * copies + copy)).collect();
            if copied[0] != copied[1] && copied.iter().all(|copy| parts.contains(copy)) {
                let mut rest = filtered(sum, true.into());
                rest.inner[1] = sum.body() - copied.into_iter().sum::<Expr>();
                return Some(body.summed(index, sum.count() * copies) + rest.close());
            }
        }
    }
    None
}

fn binomial(top: usize, chosen: usize) -> i128 {
    (0..chosen).fold(1, |product, at| product * (top - at) as i128 / (at + 1) as i128)
}
