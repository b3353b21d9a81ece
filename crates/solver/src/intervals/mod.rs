//! Branch and prune over boxes of input values.
//!
//! A box is refuted by interval arithmetic, or yields a solution at a sample point, or is cut in two. The
//! intervals are those of bit patterns, which order floats as well, so this decides smooth float code of a
//! few inputs that bit-blasting cannot, and integer code over small domains. It is complete but
//! exponential in the number of inputs. Each read counts as an input of its own.

mod points;
mod ranges;

use crate::Budget;
use crate::query::{Outcome, Query};
use fastrand::Rng;
pub(crate) use points::enumerate;
pub(crate) use ranges::{Ranges, spans_of_order};
use std::collections::VecDeque;
use std::convert::Infallible;
use symeval_term::{Model, Range, Term, Terms};

/// Search is breadth-first, which finds solutions anywhere, until this many ranges are waiting.
const MOST_WAITING: usize = 200_000;

/// The boxes that remain. A later call goes on with them.
pub(crate) struct Boxes {
    inputs: Vec<Term>,
    waiting: VecDeque<Vec<Range>>,
    rng: Rng,
}

impl Boxes {
    pub fn new(terms: &Terms, query: &Query) -> Boxes {
        let inputs: Vec<Term> = query.nodes.iter().copied().filter(|&term| terms.is_input(term)).collect();
        let whole = inputs.iter().map(|&input| terms.range(input)).collect();
        Boxes { inputs, waiting: VecDeque::from([whole]), rng: Rng::with_seed(0) }
    }

    pub fn search(&mut self, terms: &Terms, query: &Query, most: usize, budget: &Budget) -> Outcome {
        let mut ranges = Ranges::new(terms, query);
        let mut values = vec![0; query.nodes.len()];
        for _ in 0..most {
            if budget.is_spent() {
                return Outcome::Open;
            }
            let crowded = self.waiting.len() * self.inputs.len() > MOST_WAITING;
            let Some(next) = (if crowded { self.waiting.pop_back() } else { self.waiting.pop_front() })
            else {
                break;
            };
            ranges.start_from(self.inputs.iter().copied().zip(next));
            let relevant = ranges.undecided();
            if ranges.narrow().is_none() {
                continue;
            }
            let mut narrowed: Vec<Range> = self.inputs.iter().map(|&input| ranges.of(input)).collect();
            if self.sample(terms, query, &ranges, &mut values) {
                let mut model = Model::default();
                self.inputs
                    .iter()
                    .for_each(|&input| model.set_input(terms, input, values[ranges.place(input)]));
                // Two reads of one element may have been given different values.
                self.waiting.push_front(narrowed);
                return if query.holds(terms, &model) { Outcome::Sat(model) } else { Outcome::Beyond };
            }
            let sizes = self.inputs.iter().zip(&narrowed).map(|(&input, range)| {
                match relevant[ranges.place(input)] {
                    true => size(*range, terms.width(input)),
                    false => 0,
                }
            });
            // With nothing left to cut, the sample was the only point that matters.
            let Some((widest, _)) =
                sizes.enumerate().max_by_key(|&(_, size)| size).filter(|&(_, size)| size > 0)
            else {
                continue;
            };
            let [first, second] = bisect(narrowed[widest], terms.width(self.inputs[widest]));
            narrowed[widest] = first;
            self.waiting.push_back(narrowed.clone());
            narrowed[widest] = second;
            self.waiting.push_back(narrowed);
        }
        if self.waiting.is_empty() { Outcome::Unsat(None) } else { Outcome::Open }
    }

    /// Evaluates every node at one point of the box, and tells whether the conjuncts hold there.
    fn sample(&mut self, terms: &Terms, query: &Query, ranges: &Ranges, values: &mut [u128]) -> bool {
        for (place, &term) in query.nodes.iter().enumerate() {
            values[place] = if terms.is_input(term) {
                let halves = ranges.of(term).halves(terms.width(term));
                let side = self.rng.usize(..2);
                let (low, high) = halves[side].or(halves[1 - side]).expect("a range is not empty");
                [low, high, self.rng.u128(low..=high)][self.rng.usize(..3)]
            } else {
                let of = |operand| {
                    Ok::<_, Infallible>(
                        terms.constant(operand).unwrap_or_else(|| values[ranges.place(operand)]),
                    )
                };
                let Ok(value) = terms.apply(term, of);
                value
            };
        }
        query.conjuncts.iter().all(|&conjunct| values[ranges.place(conjunct)] == 1)
    }
}

/// One less than the number of values.
fn size(range: Range, width: u32) -> u128 {
    let counts = range.halves(width).into_iter().flatten().map(|(low, high)| high - low);
    counts.reduce(|a, b| a + b + 1).unwrap_or(0)
}

/// By sign first.
fn bisect(range: Range, width: u32) -> [Range; 2] {
    let middle = range.low.midpoint(range.high);
    let pieces = match range.halves(width) {
        [Some(positive), Some(negative)] => [positive, negative],
        _ => [(range.low, middle), (middle + 1, range.high)],
    };
    pieces.map(|(low, high)| Range::unsigned(low, high, width))
}
