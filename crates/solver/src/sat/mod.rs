//! The complete layer: terms become gates, and the gates that a query needs go to CaDiCaL.
//!
//! The gates are kept for all queries, but a SAT instance is not, because a model assigns every variable
//! that an instance has ever seen. Queries of a size share an instance until it is mostly stale. One that
//! proves hard there gets an instance of its own, where its conjuncts are units instead of assumptions.

mod arrays;
mod blast;
mod float;
mod float_arithmetic;
mod gates;
mod instance;
#[cfg(test)]
mod tests;
pub(crate) mod watch;
mod words;

use crate::Budget;
use crate::query::{Outcome, Query};
use blast::Blaster;
use gates::Lit;
use instance::Instance;
use symeval_term::{Model, Node, Term, Terms};
use symeval_work::{Work, count};

/// The most gates in a query for the small shared instance.
const SMALL: usize = 2_000;
/// Loading more gates than this a second time costs more than units gain.
const HUGE: usize = 300_000;
/// All is forgotten when there are more gates than this and most are stale.
const STALE_GATES: usize = 2_000_000;
const OWN_INSTANCES: usize = 3;
const BRIEF_CONFLICTS: i32 = 1_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    Brief,
    Full,
}

#[derive(Default)]
pub(crate) struct SatLayer {
    blaster: Blaster,
    /// For small queries, and for the others.
    shared: [Option<Instance>; 2],
    /// Unfinished hard queries, newest last. A retry goes on where it stopped.
    own: Vec<(Vec<Term>, Instance)>,
}

impl SatLayer {
    pub fn solve(&mut self, terms: &mut Terms, query: &Query, effort: Effort, budget: &Budget) -> Outcome {
        let resumed = self.own.iter().position(|(conjuncts, _)| *conjuncts == query.conjuncts);
        if resumed.is_some() && effort == Effort::Brief {
            return Outcome::Open;
        }
        if let Err(outcome) = self.blaster.blast(terms, &query.nodes, budget) {
            if self.blaster.gates.len() > blast::MOST_GATES {
                *self = SatLayer::default();
            }
            return outcome;
        }
        let roots: Vec<Lit> =
            query.conjuncts.iter().map(|&conjunct| self.blaster.bits(conjunct)[0]).collect();
        let size = self.blaster.gates.cone_size(&roots);
        count(Work::GateVisit, size);
        if self.blaster.gates.len() > STALE_GATES.max(16 * size)
            && self.blaster.gates.len() > 2 * self.blaster.last_growth
        {
            *self = SatLayer::default();
            return self.solve(terms, query, effort, budget);
        }

        if effort == Effort::Brief || size > HUGE {
            let slot = &mut self.shared[usize::from(size > SMALL)];
            slot.take_if(|instance| instance.len() > (4 * size).max(SMALL / 2));
            let conflicts = (effort == Effort::Brief).then_some(BRIEF_CONFLICTS);
            let attempt =
                Attempt { blaster: &mut self.blaster, instance: slot.get_or_insert_default(), query, budget };
            return attempt.run(terms, &roots, conflicts);
        }
        let mut instance = resumed.map(|place| self.own.remove(place).1).unwrap_or_default();
        if !instance.assert(&self.blaster.gates, &roots, budget) {
            return Outcome::Open;
        }
        let outcome = Attempt { blaster: &mut self.blaster, instance: &mut instance, query, budget }.run(
            terms,
            &[],
            None,
        );
        if let Outcome::Open = outcome {
            self.own.drain(..self.own.len().saturating_sub(OWN_INSTANCES - 1));
            self.own.push((query.conjuncts.clone(), instance));
        }
        outcome
    }
}

struct Attempt<'a> {
    blaster: &'a mut Blaster,
    instance: &'a mut Instance,
    query: &'a Query,
    budget: &'a Budget,
}

impl Attempt<'_> {
    /// Solves, and adds array lemmas for as long as the model breaks some.
    fn run(self, terms: &mut Terms, assumptions: &[Lit], conflicts: Option<i32>) -> Outcome {
        let Attempt { blaster, instance, query, budget } = self;
        let reads: Vec<Term> =
            query.nodes.iter().copied().filter(|&t| matches!(terms.node(t), Node::Read { .. })).collect();
        let index_bits =
            reads.iter().flat_map(|&read| terms.operands(read)).flat_map(|index| blaster.bits(index));
        if !instance.load(&blaster.gates, index_bits.chain(assumptions).copied(), budget) {
            return Outcome::Open;
        }
        for round in 0.. {
            match instance.solve(assumptions, conflicts, budget) {
                None => break,
                Some(false) if assumptions.is_empty() => return Outcome::Unsat(None),
                Some(false) => {
                    let core =
                        query.conjuncts.iter().zip(assumptions).filter(|&(_, &lit)| instance.failed(lit));
                    return Outcome::Unsat(Some(core.map(|(&conjunct, _)| conjunct).collect()));
                }
                Some(true) => {}
            }
            let value = |term| instance.word(blaster.bits(term));
            let mut model = Model::default();
            for &term in &query.nodes {
                match terms.node(term) {
                    Node::Variable(_) => model.set_variable(term, value(term)),
                    Node::Read { index, .. } => model.set_read(terms, term, value(index), value(term)),
                    _ => {}
                }
            }
            if reads.is_empty() || query.holds(terms, &model) {
                return Outcome::Sat(model);
            }
            let lemmas = arrays::broken_lemmas(terms, &reads, value, round);
            if lemmas.is_empty() {
                return Outcome::Sat(model);
            }
            let new = terms.reachable_until(lemmas.iter().copied(), |term| blaster.has(term));
            if let Err(outcome) = blaster.blast(terms, &new, budget) {
                return outcome;
            }
            let lemmas: Vec<Lit> = lemmas.into_iter().map(|lemma| blaster.bits(lemma)[0]).collect();
            if !instance.assert(&blaster.gates, &lemmas, budget) || conflicts.is_some() && round > 20 {
                break;
            }
        }
        Outcome::Open
    }
}
