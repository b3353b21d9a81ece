//! Gathers the axioms that a question needs.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use symeval_term::Rational;

use super::axioms::{self, Axioms};
use super::products::factors;
use super::{Products, Reasoner};
use crate::algebra::{Expr, Fold, Node, Op, Role};

/// How often universal facts are stated at the indices that earlier ones brought in.
const ROUNDS: usize = 2;
const MOST_INSTANCES: usize = 12;
/// A question with this many gets no more instances. The solver would not answer it in time.
const MOST_ATOMS: usize = 70;
/// Beyond this many atoms of one operation, only those that came first are linked.
const MOST_LINKED: usize = 14;

/// A question as it grows.
#[derive(Default)]
struct Question {
    conditions: Vec<Expr>,
    seen: FxHashSet<Expr>,
    atoms: Vec<Expr>,
}

impl Reasoner {
    /// The conditions to solve, and their atoms.
    pub(super) fn with_axioms(&mut self, condition: Expr) -> (Vec<Expr>, Vec<Expr>) {
        let mut question = Question::default();
        self.add(&mut question, condition);
        for _ in 0..ROUNDS {
            let atoms = question.atoms.clone();
            for link in self.links_among(&atoms, true) {
                self.add(&mut question, link);
            }
            let atoms = question.atoms.clone();
            for &atom in &atoms {
                let Some((index, fact)) = self.axioms_of(atom).universal else { continue };
                for place in places(&atoms, index, fact).into_iter().filter(|&place| place != atom) {
                    if question.atoms.len() < MOST_ATOMS {
                        self.add(&mut question, fact.with(index, place));
                    }
                }
            }
        }
        let atoms = question.atoms.clone();
        for link in self.links_among(&atoms, false) {
            self.add(&mut question, link);
        }
        (question.conditions, question.atoms)
    }

    fn add(&mut self, question: &mut Question, condition: Expr) {
        if !condition.is_true() && !question.conditions.contains(&condition) {
            question.conditions.push(condition);
            self.visit(question, condition);
        }
    }

    fn visit(&mut self, question: &mut Question, expr: Expr) {
        if !question.seen.insert(expr) {
            return;
        }
        let node = expr.node();
        let parts = if let Node::Bind(_, _, outer, _) = &*node { outer.clone() } else { node.parts() };
        parts.into_iter().for_each(|part| self.visit(question, part));
        let has_lemmas = self.products == Products::Variables
            && matches!(&*node, Node::Polynomial(sum) if sum.degree() > 1);
        if has_lemmas && factors(expr).is_none() {
            let products = expr.summands().into_iter().filter(|summand| summand.1.len() > 1);
            products.for_each(|(_, atoms)| self.visit(question, Expr::product(Rational::ONE, atoms)));
        } else if has_lemmas
            || !matches!(
                *node,
                Node::Polynomial(_) | Node::Apply(Op::Not | Op::And | Op::AtLeastZero | Op::IsZero, _)
            )
        {
            question.atoms.push(expr);
            let plain = self.axioms_of(expr).plain;
            self.add(question, plain);
        }
    }

    fn axioms_of(&mut self, atom: Expr) -> Rc<Axioms> {
        self.axioms.entry(atom).or_insert_with(|| Rc::new(axioms::of(atom))).clone()
    }

    /// Links between folds if `folds`, and otherwise between operations.
    fn links_among(&mut self, atoms: &[Expr], folds: bool) -> Vec<Expr> {
        let mut links = Vec::new();
        for (position, &atom) in atoms.iter().enumerate().filter(|(_, atom)| atom.fold().is_some() == folds) {
            let peers: Vec<Expr> =
                atoms[..position].iter().copied().filter(|&other| are_peers(atom, other)).collect();
            let pairs = peers.into_iter().map(|other| (atom.min(other), atom.max(other)));
            let all =
                pairs.map(|pair| *self.links.entry(pair).or_insert_with(|| axioms::link(pair.0, pair.1)));
            links.extend(all.filter(|link| !link.is_true()).take(if folds {
                MOST_LINKED / 3
            } else {
                MOST_LINKED
            }));
        }
        links
    }
}

fn are_peers(a: Expr, b: Expr) -> bool {
    let objects = |expr: Expr| -> Vec<Expr> {
        let cells = expr.everything().into_iter().filter_map(Expr::as_cell);
        let mut arrays: Vec<Expr> = cells.filter(|cell| !cell.1.is_closed()).map(|cell| cell.0).collect();
        arrays.sort_unstable();
        arrays.dedup();
        arrays
    };
    match (&*a.node(), &*b.node()) {
        (Node::Polynomial(x), Node::Polynomial(y)) => x.degree() == y.degree() && x.degree() <= 4,
        (Node::Apply(op @ Op::Cell(_), x), Node::Apply(other, y)) => {
            op == other && x[0] == y[0] && (x[1] - y[1]).as_number().is_none()
        }
        (
            Node::Apply(Op::Ite | Op::Min | Op::Max | Op::Abs | Op::Group | Op::Fits(_) | Op::Wrap(_), _),
            _,
        ) => false,
        (Node::Apply(Op::Quotient | Op::FloorQuotient, x), _) if x[1].as_number().is_some() => false,
        (Node::Apply(op, _), Node::Apply(other, _)) => op == other,
        // Those that have universal facts are tied together by these.
        (
            Node::Bind(
                Fold::Exists | Fold::First | Fold::Last | Fold::Extreme(_) | Fold::Position { .. },
                ..,
            ),
            _,
        ) => false,
        (Node::Bind(fold, ..), Node::Bind(other, ..)) => fold.is_like(*other) && objects(a) == objects(b),
        _ => false,
    }
}

/// The indices at which a universal fact may help: those at which it reads a cell that the question reads, and
/// then the indices that the question has.
fn places(atoms: &[Expr], index: Expr, fact: Expr) -> Vec<Expr> {
    let mut places = Vec::new();
    let patterns = fact.everything().into_iter().filter(|part| part.is_closed()).filter_map(Expr::as_cell);
    for (array, offset, _) in patterns {
        let Some((stride, start)) = offset.affine(index).filter(|(stride, _)| !stride.is(0)) else {
            continue;
        };
        let cells = atoms.iter().filter_map(|atom| atom.as_cell()).filter(|cell| cell.0 == array);
        places.extend(cells.filter_map(|cell| (cell.1 - start).divide_exactly(stride)));
    }
    let is_index = |atom: &&Expr| {
        matches!(atom.fold(), Some(Fold::First | Fold::Last | Fold::Position { .. }))
            || matches!(atom.role(), Some(Role::Index | Role::Opened))
                && atom.sort() == crate::algebra::Sort::Integer
    };
    places.extend(atoms.iter().filter(is_index).copied().chain([0.into()]));
    // By these, a power or a square has outgrown any machine number.
    let parts = fact.everything();
    if parts.iter().all(|part| {
        (part.fold().is_none() || part.is_closed() && !part.mentions(index))
            && part.as_cell().is_none_or(|cell| !cell.1.mentions(index))
    }) {
        let is_power = |part: &Expr| part.op() == Some(Op::Power) && part.mentions(index);
        let is_square = |part: &Expr| part.summands().iter().any(|summand| summand.1 == [index, index]);
        match parts.iter().any(is_power) {
            true => places.push(64.into()),
            false => places.extend(parts.iter().any(is_square).then(|| Expr::from(1 << 32))),
        }
    }
    let mut seen = FxHashSet::default();
    places.retain(|&place| seen.insert(place));
    places.truncate(MOST_INSTANCES);
    places
}
