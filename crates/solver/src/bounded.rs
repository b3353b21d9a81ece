//! Integers with bounds, as bit-vectors that are too wide to wrap.
//!
//! Relaxations say little about products of small numbers, where enumeration and bit-blasting are complete.

use rustc_hash::FxHashMap;
use symeval_term::{BitOp, Model, Node, NumberOp, Relation, Sort, Term, Terms, word};

use crate::query::Query;

/// What is tried for a variable that lacks a bound.
const GUESSED_SPAN: i128 = 255;

/// A query on bit-vectors, each of whose solutions is one of the original's.
pub(crate) struct Twin {
    pub query: Query,
    /// It has all of the original's solutions, too.
    pub is_exact: bool,
    /// Each integer variable with its image.
    variables: Vec<(Term, Term)>,
}

type Bounds = (i128, i128);

impl Twin {
    /// Nothing if the query has a real, or a number that may not fit 128 bits.
    pub fn of(terms: &mut Terms, query: &Query) -> Option<Twin> {
        let stated = stated_bounds(terms, query);
        let mut bounds: FxHashMap<Term, Bounds> = FxHashMap::default();
        for &term in query.nodes.iter().filter(|&&term| terms.sort(term).is_number()) {
            let own = bounds_of(terms, term, &bounds, stated.get(&term).copied().unwrap_or_default())?;
            bounds.insert(term, own);
        }
        let largest = bounds.values().map(|(low, high)| low.unsigned_abs().max(high.unsigned_abs())).max()?;
        let width = Some(bits_for(largest) + 2).filter(|&width| width <= 128)?;

        let (mut images, mut variables, mut guessed) = (FxHashMap::default(), Vec::new(), Vec::new());
        for &term in &query.nodes {
            let image = match (terms.node(term), bounds.get(&term)) {
                (Node::Variable(_), Some(&(low, high))) => {
                    let steps = terms.variable(Sort::Bits(bits_for(high.abs_diff(low))));
                    if stated.get(&term).is_none_or(|ends| ends.contains(&None)) {
                        guessed.push(steps);
                    }
                    let (steps, low) = (terms.resize(steps, width, false), terms.bits(width, low as u128));
                    let image = terms.binary(BitOp::Add, steps, low);
                    variables.push((term, image));
                    image
                }
                (Node::Number(_), Some(&(value, _))) => terms.bits(width, value as u128),
                _ => operation(terms, term, width, |operand| *images.get(&operand).unwrap_or(&operand)),
            };
            images.insert(term, image);
        }
        // Folding may have used a guessed range, so a guess counts unless its variable was only in dropped branches.
        let is_exact = guessed.is_empty() || only_in_dropped_branches(terms, query, &stated, &images);
        let query = Query::new(terms, query.conjuncts.iter().map(|conjunct| images[conjunct]).collect());
        Some(Twin { query, is_exact, variables })
    }

    /// The solution of the original that one of the twin stands for.
    pub fn original(&self, terms: &Terms, solution: &Model) -> Model {
        let mut model = solution.clone();
        for &(variable, image) in &self.variables {
            model.set_number(
                variable,
                word::integer(solution.eval(terms, image), terms.width(image), true).into(),
            );
        }
        model
    }
}

/// Whether no unbounded variable matters once the choices whose conditions have none are made.
fn only_in_dropped_branches(
    terms: &Terms,
    query: &Query,
    stated: &FxHashMap<Term, [Option<i128>; 2]>,
    images: &FxHashMap<Term, Term>,
) -> bool {
    let mut is_guessed: FxHashMap<Term, bool> = FxHashMap::default();
    for &term in &query.nodes {
        let own = match terms.node(term) {
            Node::Variable(_) => {
                terms.sort(term).is_number() && stated.get(&term).is_none_or(|ends| ends.contains(&None))
            }
            Node::Ite(condition, then, otherwise) if terms.is_literal(images[&condition]) => {
                let chosen = if images[&condition] == Term::TRUE { then } else { otherwise };
                is_guessed[&condition] || is_guessed[&chosen]
            }
            _ => terms.operands(term).any(|operand| is_guessed[&operand]),
        };
        is_guessed.insert(term, own);
    }
    query.conjuncts.iter().all(|conjunct| !is_guessed[conjunct])
}

fn bits_for(number: u128) -> u32 {
    (128 - number.leading_zeros()).max(1)
}

fn whole(terms: &Terms, term: Term) -> Option<i128> {
    terms.as_number(term).filter(|number| number.is_int())?.numerator().try_into().ok()
}

/// The least and the greatest value that a conjunct allows each term.
fn stated_bounds(terms: &Terms, query: &Query) -> FxHashMap<Term, [Option<i128>; 2]> {
    let mut stated: FxHashMap<Term, [Option<i128>; 2]> = FxHashMap::default();
    for &conjunct in &query.conjuncts {
        let (atom, holds) = terms.polarity(conjunct);
        let (Node::Below(a, b) | Node::Eq(a, b)) = terms.node(atom) else { continue };
        let (term, [low, high]) = match (terms.node(atom), whole(terms, a), whole(terms, b), holds) {
            (Node::Below(..), _, Some(limit), true) => (a, [None, limit.checked_sub(1)]),
            (Node::Below(..), _, Some(limit), false) => (a, [Some(limit), None]),
            (Node::Below(..), Some(limit), _, true) => (b, [limit.checked_add(1), None]),
            (Node::Below(..), Some(limit), _, false) => (b, [None, Some(limit)]),
            (Node::Eq(..), _, Some(value), true) => (a, [Some(value); 2]),
            _ => continue,
        };
        let known = stated.entry(term).or_default();
        *known = [known[0].max(low), known[1].into_iter().chain(high).min()];
    }
    stated
}

/// Those of every value that the term's image can have, which may be more than the conjuncts allow.
fn bounds_of(
    terms: &Terms,
    term: Term,
    known: &FxHashMap<Term, Bounds>,
    stated: [Option<i128>; 2],
) -> Option<Bounds> {
    if terms.sort(term) != Sort::Int {
        return None;
    }
    Some(match terms.node(term) {
        Node::Number(_) => (whole(terms, term)?, whole(terms, term)?),
        Node::Variable(_) => {
            let low = stated[0].or(stated[1].unwrap_or(GUESSED_SPAN / 2).checked_sub(GUESSED_SPAN))?;
            let span = stated[1].map_or(Some(GUESSED_SPAN), |high| high.checked_sub(low))?.max(0);
            (low, low.checked_add(word::mask(bits_for(span as u128)) as i128)?)
        }
        Node::Ite(_, a, b) => (known[&a].0.min(known[&b].0), known[&a].1.max(known[&b].1)),
        Node::Arithmetic(NumberOp::Add, a, b) => {
            (known[&a].0.checked_add(known[&b].0)?, known[&a].1.checked_add(known[&b].1)?)
        }
        Node::Arithmetic(NumberOp::Mul, a, b) => {
            let ((a0, a1), (b0, b1)) = (known[&a], known[&b]);
            let corners =
                [a0.checked_mul(b0)?, a0.checked_mul(b1)?, a1.checked_mul(b0)?, a1.checked_mul(b1)?];
            (corners.into_iter().min()?, corners.into_iter().max()?)
        }
        Node::Arithmetic(NumberOp::Div, a, _) => {
            let most = known[&a].0.checked_abs()?.max(known[&a].1.checked_abs()?);
            (-most, most)
        }
        Node::ValueOf { operand, .. } if terms.width(operand) < 126 => {
            (-1 << terms.width(operand), 1 << terms.width(operand))
        }
        _ => return None,
    })
}

/// The same operation on the images of its operands.
fn operation(terms: &mut Terms, term: Term, width: u32, image: impl Fn(Term) -> Term) -> Term {
    match terms.node(term) {
        Node::Arithmetic(NumberOp::Add, a, b) => terms.binary(BitOp::Add, image(a), image(b)),
        Node::Arithmetic(NumberOp::Mul, a, b) => terms.binary(BitOp::Mul, image(a), image(b)),
        Node::Arithmetic(NumberOp::Div, a, b) => quotient(terms, image(a), image(b)),
        Node::Below(a, b) => terms.compare(Relation::SLt, image(a), image(b)),
        Node::ValueOf { signed, operand } => terms.resize(image(operand), width, signed),
        Node::Cast(a) => terms.resize(image(a), terms.width(term), true),
        _ => terms.rebuild(term, image),
    }
}

/// As [`NumberOp::Div`]: the remainder is not negative, and division by zero gives zero.
fn quotient(terms: &mut Terms, a: Term, b: Term) -> Term {
    let [zero, one, minus_one] = [0, 1, u128::MAX].map(|value| terms.bits(terms.width(a), value));
    let (truncated, rest) = (terms.binary(BitOp::SDiv, a, b), terms.binary(BitOp::SRem, a, b));
    let [is_short, goes_up] = [rest, b].map(|number| terms.compare(Relation::SLt, number, zero));
    let step = terms.ite(goes_up, one, minus_one);
    let step = terms.ite(is_short, step, zero);
    let (rounded, is_undefined) = (terms.binary(BitOp::Add, truncated, step), terms.eq(b, zero));
    terms.ite(is_undefined, zero, rounded)
}
