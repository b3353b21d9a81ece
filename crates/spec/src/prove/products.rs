//! What is known of a product that the solver sees as a variable.
//!
//! Most questions are answered "no", which is slow to find out with products in them. These lemmas keep a question
//! linear, and are enough for strides and for the subscripts of matrices.

use symeval_term::Rational;

use crate::algebra::{Expr, Node, Op, Sort};
use crate::simplify::as_choice;

/// The factors, if this is a product of several with no coefficient.
pub(super) fn factors(expr: Expr) -> Option<Vec<Expr>> {
    matches!(*expr.node(), Node::Polynomial(_)).then_some(())?;
    let [(factor, atoms)] = <[_; 1]>::try_from(expr.summands()).ok()?;
    (factor.is_one() && atoms.len() > 1).then_some(atoms)
}

fn without(atoms: &[Expr], at: usize) -> Expr {
    Expr::product(Rational::ONE, atoms.iter().enumerate().filter(|other| other.0 != at).map(|other| *other.1))
}

pub(super) fn of(product: Expr, atoms: &[Expr]) -> Expr {
    let lemmas = (0..atoms.len()).filter(|&at| at == 0 || atoms[at - 1] != atoms[at]).take(3).map(|at| {
        let (atom, rest) = (atoms[at], without(atoms, at));
        let choice = atom.applied(Op::Abs).map(|[a]| [a.at_least(0), a, -a]).or(as_choice(atom));
        let cases = choice.filter(|_| atom.size() < 60 && product.sort() == Sort::Integer);
        let cases = cases.map(|[test, a, b]| test.choose(product.equals(rest * a), product.equals(rest * b)));
        compare(rest, (atom, product), (0.into(), 0.into())) & cases.unwrap_or(true.into())
    });
    Expr::all(lemmas)
}

/// How two products of as many factors compare.
pub(super) fn link(a: Expr, first: &[Expr], b: Expr, second: &[Expr]) -> Expr {
    for (at, other) in (0..first.len()).flat_map(|at| (0..second.len()).map(move |other| (at, other))) {
        if without(first, at) == without(second, other) {
            return compare(without(first, at), (first[at], a), (second[other], b));
        }
    }
    // Otherwise they can only be the same cells at subscripts that are equal.
    let by_array = |atoms: &[Expr]| {
        let mut atoms = atoms.to_vec();
        atoms.sort_by_key(|atom| atom.as_cell().map_or(*atom, |cell| cell.0));
        atoms
    };
    let pairs: Vec<(Expr, Expr)> = by_array(first).into_iter().zip(by_array(second)).collect();
    let is_alike = |&(x, y): &(Expr, Expr)| {
        x == y
            || x.as_cell().zip(y.as_cell()).is_some_and(|(x, y)| x.0 == y.0)
            || x.fold().is_some() && x.fold() == y.fold()
    };
    if pairs.iter().all(is_alike) {
        Expr::all(pairs.iter().map(|pair| pair.0.equals(pair.1))).implies(a.equals(b))
    } else {
        true.into()
    }
}

/// For two factors, each with its product with `shared`.
fn compare(shared: Expr, (x, a): (Expr, Expr), (y, b): (Expr, Expr)) -> Expr {
    let zero = Expr::from(0);
    let is_whole = (x - y).sort() == Sort::Integer;
    let rises = |gap: Expr, gain: Expr| match is_whole {
        true => {
            let beyond = shared.at_least(0).implies(gain.at_least(shared))
                & zero.at_least(shared).implies(shared.at_least(gain));
            gap.at_least(1).implies(beyond) & gap.equals(1).implies(gain.equals(shared))
        }
        false => zero
            .below(gap)
            .implies(zero.below(shared).implies(zero.below(gain)) & shared.below(0).implies(gain.below(0))),
    };
    (x.equals(y) | shared.equals(0)).implies(a.equals(b)) & rises(x - y, a - b) & rises(y - x, b - a)
}
