//! What is known of each operation that the solver sees as a variable.

use symeval_term::{BitOp, Rational};

use super::products;
use crate::algebra::{Expr, Fold, Folded, Node, Op, Sort};

pub(super) struct Axioms {
    pub plain: Expr,
    /// An index, and what holds for every value of it.
    pub universal: Option<(Expr, Expr)>,
}

pub(super) fn of(atom: Expr) -> Axioms {
    let mut axioms = match (&*atom.node(), atom.open(&[])) {
        (_, Some(folded)) => of_fold(atom, &folded),
        (&Node::Apply(op, ref operands), _) => {
            Axioms { plain: of_operation(atom, op, operands), universal: None }
        }
        _ => Axioms {
            plain: products::factors(atom).map_or(true.into(), |atoms| products::of(atom, &atoms)),
            universal: None,
        },
    };
    if atom.sort().is_number()
        && !matches!(atom.op(), Some(Op::Ite | Op::Min | Op::Max | Op::Abs | Op::Group))
    {
        let [low, high] = atom.bounds();
        let ends = low
            .map(|low| atom.at_least(low))
            .into_iter()
            .chain(high.map(|high| Expr::from(high).at_least(atom)));
        axioms.plain = Expr::all(ends.chain([axioms.plain]));
    }
    axioms
}

fn of_operation(atom: Expr, op: Op, operands: &[Expr]) -> Expr {
    let zero = Expr::from(0);
    match (op, operands) {
        (Op::FloorQuotient, &[a, b]) => {
            let rest = a - b * atom;
            zero.below(b).implies(rest.is_index_below(b)) & b.below(0).implies((-rest).is_index_below(-b))
        }
        (Op::Quotient, &[a, b]) => {
            let (rest, size) = (a - b * atom, b.abs());
            let up = a.at_least(0).implies(rest.is_index_below(size));
            (!b.equals(0)).implies(up & zero.at_least(a).implies((-rest).is_index_below(size)))
        }
        (Op::Wrap(ty), &[a]) => {
            let laps = (a - ty.least()).floor_quotient(ty.modulus());
            atom.equals(a - laps * ty.modulus())
        }
        (Op::Reciprocal, &[a]) => {
            let signs = zero.below(a).implies(zero.below(atom)) & a.below(0).implies(atom.below(0));
            signs & (!a.equals(0)).implies((a * atom).equals(1))
        }
        (Op::Power, &[base, exponent]) => {
            let mut known =
                vec![exponent.equals(0).implies(atom.equals(1)), base.at_least(1).implies(atom.at_least(1))];
            if base.as_number().is_some_and(|base| base >= Rational::from(2)) {
                known.push(atom.at_least(exponent + 1));
                let marks = [1, 7, 8, 15, 16, 30, 31, 32, 62, 63, 64].map(Expr::from).into_iter();
                known.extend(
                    marks
                        .map(|mark| (mark, base.power(mark)))
                        .filter(|mark| mark.1.as_number().is_some())
                        .map(|(mark, value)| {
                            exponent.at_least(mark).choose(atom.at_least(value), value.at_least(atom * base))
                        }),
                );
            }
            exponent.at_least(0).implies(Expr::all(known))
        }
        (Op::Bit(op), &[a, b]) => (a.at_least(0) & b.at_least(0)).implies(match op {
            BitOp::And => atom.at_least(0) & a.at_least(atom) & b.at_least(atom),
            BitOp::Or => atom.at_least(a) & atom.at_least(b) & (a + b).at_least(atom),
            _ => atom.at_least(0) & (a + b).at_least(atom),
        }),
        (Op::Math(name, _), &[a]) if &*name.text() == "sqrt" && atom.sort() == Sort::Real => {
            a.at_least(0).implies(atom.at_least(0) & atom.equals(0).choose(a.equals(0), !a.equals(0)))
        }
        _ => true.into(),
    }
}

fn of_fold(atom: Expr, folded: &Folded) -> Axioms {
    let (index, count) = (Expr::index(), folded.count());
    let as_fold = |fold| Folded::new(fold, folded.index(), count, folded.filter(), folded.body()).close();
    let passes = |at: Expr| at.is_index_below(count) & folded.at(at)[0];
    let is_empty = if count.is_infinity() { false.into() } else { count.below(1) };
    let (plain, universal) = match folded.fold {
        Fold::Iterate { which, .. } => (is_empty.implies(same(atom, folded.outer[2 + which as usize])), None),
        Fold::Exists => (same(atom, passes(as_fold(Fold::First))), None),
        Fold::First if count.is_infinity() => {
            (true.into(), Some(passes(index).implies(passes(atom) & index.at_least(atom))))
        }
        Fold::First => (
            passes(atom) | atom.equals(count.extreme(0, true)),
            Some(passes(index).implies(index.at_least(atom))),
        ),
        Fold::Last => (passes(atom) | atom.equals(-1), Some(passes(index).implies(atom.at_least(index)))),
        Fold::Extreme(greatest) => {
            let place = as_fold(Fold::Position { greatest, last: false });
            let reached = passes(place) & atom.equals(folded.at(place)[1]);
            let plain = match folded.neutral() {
                Some(start) => beats(atom, start, greatest) & (reached | atom.equals(start)),
                None => passes(place).implies(reached),
            };
            (plain, None)
        }
        Fold::Position { greatest, last } => {
            let (best, other) = (folded.at(atom)[1], folded.at(index)[1]);
            let tie = best.equals(other).implies(beats(atom, index, last));
            let universal = passes(index).implies(passes(atom) & beats(best, other, greatest) & tie);
            (passes(atom) | atom.equals(0), Some(universal))
        }
        Fold::Sum => (is_empty.choose(atom.equals(0), grows(folded, atom, count)), None),
        Fold::Product | Fold::Bit(_) => {
            (folded.neutral().map_or(true.into(), |start| is_empty.implies(atom.equals(start))), None)
        }
    };
    Axioms { plain, universal: universal.map(|fact| (index, fact)) }
}

/// Bounds on what a sum gains over some indices.
fn grows(sum: &Folded, gain: Expr, indices: Expr) -> Expr {
    let [low, high] = sum.filter().choose(sum.body(), 0.into()).bounds();
    Expr::all(
        low.map(|low| gain.at_least(indices * low))
            .into_iter()
            .chain(high.map(|high| (indices * high).at_least(gain))),
    )
}

fn beats(a: Expr, b: Expr, greatest: bool) -> Expr {
    if greatest { a.at_least(b) } else { b.at_least(a) }
}

/// For values of any sort.
pub fn same(a: Expr, b: Expr) -> Expr {
    if a.sort() == Sort::Truth { a.choose(b, !b) } else { a.equals(b) }
}

/// What holds between two atoms that apply the same operation.
pub(super) fn link(a: Expr, b: Expr) -> Expr {
    let all_same = |x: &[Expr], y: &[Expr]| Expr::all(x.iter().zip(y).map(|(&x, &y)| same(x, y)));
    match (&*a.node(), &*b.node()) {
        _ if let Some((x, y)) = products::factors(a).zip(products::factors(b)) => {
            products::link(a, &x, b, &y)
        }
        (Node::Apply(op, x), Node::Apply(_, y)) if x.len() == y.len() => {
            let steps = |low: Expr, high: Expr, [i, j]: [Expr; 2]| {
                let grows = x[0].as_number().is_some_and(|base| base > Rational::ONE);
                let rises = if grows { i.below(j).implies(high.at_least(low * x[0])) } else { true.into() };
                i.at_least(0).implies(rises & j.equals(i + 1).implies(high.equals(low * x[0])))
            };
            let mut known = all_same(x, y).implies(same(a, b));
            if *op == Op::Power && x[0] == y[0] {
                known = known & steps(a, b, [x[1], y[1]]) & steps(b, a, [y[1], x[1]]);
            } else if commutes(*op) {
                known = known & all_same(x, &[y[1], y[0]]).implies(same(a, b));
            }
            known
        }
        (Node::Bind(_, _, outer, inner), Node::Bind(_, _, other, alike)) if outer.len() == other.len() => {
            let Some((x, y)) = a.open(&[b]).zip(b.open(&[a])) else { return true.into() };
            let counts = match [x.count(), y.count()].map(Expr::is_infinity) {
                [false, false] => x.count().equals(y.count()) | x.count().below(1) & y.count().below(1),
                [first, second] => (first == second).into(),
            };
            let starts = all_same(&outer[2..], &other[2..]);
            if inner != alike {
                return (counts & starts & agree_somewhere(&x, &y)).implies(same(a, b));
            }
            starts.implies(
                counts.implies(same(a, b)) & follows(&x, a, b, y.count()) & follows(&y, b, a, x.count()),
            )
        }
        _ => true.into(),
    }
}

/// Two folds that differ do so at some index. This says that they agree at an index that could be that one.
fn agree_somewhere(x: &Folded, y: &Folded) -> Expr {
    let [mut here, mut there] = [x, y].map(|side| side.inner.clone());
    let mut index = None;
    for (&own, &other) in x.variables.iter().zip(&y.variables) {
        let Node::Symbol(_, _, kind) = *own.node() else { return false.into() };
        if !matches!(*other.node(), Node::Symbol(_, _, alike) if alike == kind) {
            return false.into();
        }
        let witness = Expr::fresh(crate::algebra::Role::Index, kind);
        here.iter_mut().for_each(|part| *part = part.with(own, witness));
        there.iter_mut().for_each(|part| *part = part.with(other, witness));
        index.get_or_insert(witness);
    }
    let agree = match x.fold {
        Fold::Iterate { .. } => Expr::all(here.iter().zip(&there).map(|(&a, &b)| same(a, b))),
        Fold::Sum => here[0].choose(here[1], 0.into()).equals(there[0].choose(there[1], 0.into())),
        _ => same(here[0], there[0]) & here[0].implies(same(here[1], there[1])),
    };
    index.map_or(false.into(), |index| index.is_index_below(x.count()).implies(agree))
}

/// How a fold's value over a longer range follows from its value over a shorter one.
fn follows(folded: &Folded, short: Expr, long: Expr, end: Expr) -> Expr {
    let count = folded.count();
    if count.is_infinity() || end.is_infinity() {
        return true.into();
    }
    let Some(next) = folded.extended(short, count) else { return true.into() };
    let mut known = end.equals(count + 1).implies(same(long, next));
    if folded.fold == Fold::Sum {
        known = known & count.below(end).implies(grows(folded, long - next, end - count - 1));
    }
    count.at_least(0).implies(known)
}

/// Of floats, but for which NaN comes out.
fn commutes(op: Op) -> bool {
    use symeval_term::{FloatKind::Binary, FloatOp};
    matches!(op, Op::Bit(_))
        || matches!(op, Op::Float(function) if matches!(function.kind, Binary(FloatOp::Add | FloatOp::Mul)))
}
