//! A conjunction that the layers decide, and what they answer.

use crate::Reason;
use rustc_hash::FxHashSet;
use symeval_term::{BitOp, Model, Node, NumberOp, Term, Terms};

#[derive(Clone)]
pub(crate) struct Query {
    /// Sorted, without repeats, and none of them a conjunction.
    pub conjuncts: Vec<Term>,
    /// The conjuncts and all their subterms, sorted, so operands come first.
    pub nodes: Vec<Term>,
}

pub(crate) enum Outcome {
    /// Only the values of the query's own inputs mean anything.
    Sat(Model),
    /// With the conjuncts that suffice, if the layer knows them.
    Unsat(Option<Vec<Term>>),
    /// An equivalent query for the layers below.
    Simpler(Query),
    /// The layer might answer with more time.
    Open,
    /// More time would not help this layer.
    Beyond,
    /// Like `Beyond`, with the reason to give if no other layer answers.
    Refused(Reason),
}

/// What a query contains, which decides the order of the layers.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    pub numbers: bool,
    pub floats: bool,
    /// A product or a quotient of two terms that are not constant.
    pub nonlinear: bool,
    /// A quotient or a remainder by a constant.
    pub divides: bool,
    pub inputs: usize,
}

impl Query {
    pub fn new(terms: &Terms, mut pending: Vec<Term>) -> Query {
        let (mut conjuncts, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(condition) = pending.pop() {
            match terms.node(condition) {
                Node::And(a, b) => {
                    pending.extend(seen.insert(condition).then_some([a, b]).into_iter().flatten())
                }
                _ => conjuncts.extend((condition != Term::TRUE).then_some(condition)),
            }
        }
        conjuncts.sort_unstable();
        conjuncts.dedup();
        Query { nodes: terms.reachable(conjuncts.iter().copied()), conjuncts }
    }

    pub fn shape(&self, terms: &Terms) -> Shape {
        let mut shape = Shape::default();
        for &term in &self.nodes {
            shape.numbers |= terms.sort(term).is_number();
            shape.inputs += usize::from(terms.is_input(term));
            match terms.node(term) {
                Node::Float(..) => shape.floats = true,
                Node::Binary(BitOp::Mul, _, b)
                | Node::SignedOverflow(BitOp::Mul, _, b)
                | Node::Arithmetic(NumberOp::Mul | NumberOp::Div, _, b) => {
                    shape.nonlinear |= !terms.is_literal(b)
                }
                Node::Binary(BitOp::UDiv | BitOp::SDiv | BitOp::URem | BitOp::SRem, _, b) => {
                    shape.nonlinear |= !terms.is_literal(b);
                    shape.divides = true;
                }
                _ => {}
            }
        }
        shape
    }

    pub fn holds(&self, terms: &Terms, model: &Model) -> bool {
        let mut evaluator = model.evaluator(terms);
        self.conjuncts.iter().all(|&conjunct| evaluator.holds(conjunct))
    }

    /// Copies the values of this query's inputs, and no others.
    pub fn transplant(&self, terms: &Terms, from: &Model, into: &mut Model) {
        let mut evaluator = from.evaluator(terms);
        for &term in &self.nodes {
            match terms.node(term) {
                Node::Variable(_) if terms.sort(term).is_number() => into.set_number(term, from.number(term)),
                Node::Variable(_) => into.set_variable(term, from.variable(term)),
                Node::Read { index, .. } => {
                    into.set_read(terms, term, evaluator.eval(index), evaluator.eval(term))
                }
                _ => {}
            }
        }
    }
}
