//! Linear recurrences: totals, counts, products, and mixtures of them.

use super::recurrence::{Recurrence, so_far};
use super::system::Variable;
use crate::algebra::{Expr, Fold, Folded, IntType, Kind, Node, Op, Sort};
use crate::prove::Reasoner;

const MOST_COUPLED: usize = 6;

impl Reasoner {
    pub(super) fn linear(&mut self, recurrence: &Recurrence) -> Option<Expr> {
        let Recurrence { counter, symbol, initial, step, .. } = *recurrence;
        if let Some(op @ (Op::Quotient | Op::FloorQuotient)) = step.op()
            && let Some([_, divisor]) =
                step.applied(op).filter(|[a, b]| *a == symbol && b.as_integer().is_some_and(|b| b > 0))
        {
            // Dividing twice is dividing by the product, however it is rounded.
            return Some(Expr::apply(op, &[initial, divisor.power(counter)]));
        }
        let Some((factor, addend)) = coefficients(step, symbol) else {
            // The low bits of a linear step depend only on the low bits before it.
            let ty = int_type(symbol)?;
            let (factor, addend) = coefficients(step.unwrapped(ty.bits), symbol)?;
            let are_whole = factor.sort() == Sort::Integer && addend.sort() == Sort::Integer;
            return are_whole.then(|| solution(counter, initial, factor, addend).wrapped(ty));
        };
        let found = solution(counter, initial, factor, addend);
        (!factor.is(1) || self.confirms(recurrence, found)).then_some(found)
    }
}

/// By variation of constants.
fn solution(counter: Expr, initial: Expr, factor: Expr, addend: Expr) -> Expr {
    if factor.is(1) {
        return initial + so_far(Fold::Sum, counter, true.into(), addend).close();
    }
    let mut sum = so_far(Fold::Sum, counter, true.into(), addend);
    let index = sum.index();
    if let Some(keeps) = factor.as_flag() {
        // A total that is sometimes started again counts from the last such time.
        let restart = so_far(Fold::Last, counter, !keeps, 0.into()).close();
        sum.inner[0] = index.at_least(restart);
        return restart.below(0).choose(initial, 0.into()) + sum.close();
    }
    let product = |start: Expr| {
        let each = Expr::index();
        Folded::new(Fold::Product, each, counter - start, true.into(), factor.with(counter, start + each))
            .close()
    };
    sum.inner[1] = sum.body() * product(index + 1);
    initial * product(0.into()) + sum.close()
}

/// The `a` and `b` for which a step is `a * symbol + b`, through choices that do not depend on the symbol.
fn coefficients(step: Expr, symbol: Expr) -> Option<(Expr, Expr)> {
    step.sort().is_number().then_some(())?;
    let (mut factor, mut addend) = (Expr::from(0), Expr::from(0));
    for (weight, atoms) in step.summands() {
        let (varying, fixed): (Vec<Expr>, Vec<Expr>) =
            atoms.into_iter().partition(|atom| atom.mentions(symbol));
        let (a, b) = match varying[..] {
            [] => (0.into(), 1.into()),
            [atom] if atom == symbol => (1.into(), 0.into()),
            [atom] => {
                let [condition, then, otherwise] =
                    atom.applied(Op::Ite).filter(|parts| !parts[0].mentions(symbol) && atom.size() < 2000)?;
                let (then, otherwise) = (coefficients(then, symbol)?, coefficients(otherwise, symbol)?);
                (condition.choose(then.0, otherwise.0), condition.choose(then.1, otherwise.1))
            }
            _ => return None,
        };
        let weight = Expr::product(weight, fixed);
        (factor, addend) = (factor + a * weight, addend + b * weight);
    }
    Some((factor, addend))
}

fn int_type(symbol: Expr) -> Option<IntType> {
    if let Node::Symbol(_, _, Kind::Int(ty)) = *symbol.node() { Some(ty) } else { None }
}

/// Variables whose steps are linear in each other, with coefficients that do not change, as a matrix's power.
pub(super) fn coupled(counter: Expr, group: &[&Variable]) -> Option<Vec<Expr>> {
    (2..=MOST_COUPLED).contains(&group.len()).then_some(())?;
    let symbols: Vec<Expr> = group.iter().map(|variable| variable.symbol).collect();
    let wraps = group.iter().any(|variable| matches!(variable.step.op(), Some(Op::Wrap(_))));
    let ty = int_type(symbols[0])
        .filter(|&ty| wraps && symbols.iter().all(|&symbol| int_type(symbol) == Some(ty)));
    let mut rows = Vec::new();
    for variable in group {
        let (mut rest, mut row) =
            (ty.map_or(variable.step, |ty| variable.step.unwrapped(ty.bits)), Vec::new());
        (rest.sort().is_number()
            && !rest.mentions(counter)
            && (ty.is_none() || rest.sort() == Sort::Integer))
            .then_some(())?;
        for &symbol in &symbols {
            let (factor, others) =
                rest.affine(symbol).filter(|(factor, _)| !factor.mentions_any(&symbols))?;
            row.push(factor);
            rest = others;
        }
        rows.push([row, vec![rest]].concat());
    }
    // A constant part is one more variable, which stays at one.
    let mut starts: Vec<Expr> = group.iter().map(|variable| variable.initial).collect();
    if rows.iter().all(|row| row[group.len()].is(0)) {
        rows.iter_mut().for_each(|row| row.truncate(group.len()));
    } else {
        rows.push((0..=group.len()).map(|at| i128::from(at == group.len()).into()).collect());
        starts.push(1.into());
    }
    let operands = [vec![counter], rows.concat()].concat();
    let solution = |row| {
        let parts = starts
            .iter()
            .zip(0..)
            .map(|(&start, column)| start * Expr::apply(Op::MatrixPower(row, column), &operands));
        let total: Expr = parts.sum();
        ty.map_or(total, |ty| total.wrapped(ty))
    };
    Some((0..group.len() as u8).map(solution).collect())
}
