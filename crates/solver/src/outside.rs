//! The place in the chain for something outside this crate: another solver, or a record of the queries.

use crate::{Answer, Budget};
use symeval_term::{Term, Terms};

/// Sees each class of conjuncts that the last solution does not satisfy.
pub trait Outside: Send {
    /// Whether [`Outside::decide`] should get a turn at hard queries.
    fn decides(&self) -> bool;

    /// A model is evaluated before it is believed. A refutation is believed.
    fn decide(&mut self, terms: &Terms, conjuncts: &[Term], budget: &Budget) -> Answer;

    /// The terms to come are from another pool.
    fn change_pool(&mut self);

    /// Is shown the chain's answer, and gives the one to use.
    fn review(&mut self, terms: &Terms, conjuncts: &[Term], answer: Answer, budget: &Budget) -> Answer;
}
