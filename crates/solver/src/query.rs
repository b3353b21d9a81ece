//! A conjunction that the layers decide, and what they answer.

use symeval_term::{Model, Node, Term, Terms};

pub(crate) struct Query {
    /// Sorted, without repeats.
    pub conjuncts: Vec<Term>,
    /// The conjuncts and all their subterms, sorted, so operands come first.
    pub nodes: Vec<Term>,
}

pub(crate) enum Outcome {
    /// Only the values of the query's own inputs mean anything.
    Sat(Model),
    /// With the conjuncts that suffice, if the layer knows them.
    Unsat(Option<Vec<Term>>),
    /// The layer passes the query on.
    Open,
    /// The layer passes the query on, and this is the reason to give if no other decides it.
    Refused(String),
}

impl Query {
    pub fn new(terms: &Terms, mut conjuncts: Vec<Term>) -> Query {
        conjuncts.sort_unstable();
        conjuncts.dedup();
        Query { nodes: terms.reachable(conjuncts.iter().copied()), conjuncts }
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
                Node::Variable(_) => into.set_variable(term, from.variable(term)),
                Node::Read { index, .. } => {
                    into.set_read(terms, term, evaluator.eval(index), evaluator.eval(term))
                }
                _ => {}
            }
        }
    }
}
