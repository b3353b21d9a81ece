//! Tries every point of a small box. For products of a few bounded inputs nothing else is as quick.

use std::convert::Infallible;

use symeval_term::{Model, Term, Terms};

use super::{Ranges, size};
use crate::Budget;
use crate::query::{Outcome, Query};

/// Leaves the query open if that takes more than `most_work` evaluations of a node.
pub(crate) fn enumerate(terms: &Terms, query: &Query, most_work: u128, budget: &Budget) -> Outcome {
    let inputs: Vec<Term> = query.nodes.iter().copied().filter(|&term| terms.is_input(term)).collect();
    let mut ranges = Ranges::new(terms, query);
    ranges.start_from(inputs.iter().map(|&input| (input, terms.range(input))));
    if ranges.narrow().is_none() {
        return Outcome::Unsat(None);
    }
    let counts = inputs.iter().map(|&input| size(ranges.of(input), terms.width(input)).saturating_add(1));
    if counts.fold(query.nodes.len() as u128, u128::saturating_mul) > most_work {
        return Outcome::Open;
    }
    let domain = |&input: &Term| {
        let halves = ranges.of(input).halves(terms.width(input)).into_iter().flatten();
        halves.flat_map(|(low, high)| low..=high).collect()
    };
    let domains: Vec<Vec<u128>> = inputs.iter().map(domain).collect();
    let required: Vec<bool> =
        query.nodes.iter().map(|node| query.conjuncts.binary_search(node).is_ok()).collect();
    let mut values = vec![0; query.nodes.len()];
    for point in 0..domains.iter().map(Vec::len).product() {
        if point % 256 == 255 && budget.is_spent() {
            return Outcome::Open;
        }
        let mut digits = point;
        for (&input, domain) in inputs.iter().zip(&domains) {
            values[ranges.place(input)] = domain[digits % domain.len()];
            digits /= domain.len();
        }
        let holds = query.nodes.iter().enumerate().all(|(place, &term)| {
            if !terms.is_input(term) {
                let of = |operand| terms.constant(operand).unwrap_or_else(|| values[ranges.place(operand)]);
                let Ok(value) = terms.apply(term, |operand| Ok::<_, Infallible>(of(operand)));
                values[place] = value;
            }
            !required[place] || values[place] == 1
        });
        if holds {
            let mut model = Model::default();
            inputs.iter().for_each(|&input| model.set_input(terms, input, values[ranges.place(input)]));
            // Two reads of one element may have been given different values.
            return if query.holds(terms, &model) { Outcome::Sat(model) } else { Outcome::Open };
        }
    }
    Outcome::Unsat(None)
}
