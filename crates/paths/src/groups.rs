//! Splits a path's conditions into groups that share no input. Thousands of paths are made of few such groups.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_term::{ArrayId, Node, Term, Terms};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Input {
    /// A term with nothing below it that can vary.
    Leaf(Term),
    /// With the low bits of its index, if that is constant.
    Element(ArrayId, Option<u16>),
}

#[derive(Default)]
pub(crate) struct Groups {
    inputs: FxHashMap<Term, Rc<[Input]>>,
}

impl Groups {
    /// For each condition, the place of the first in its group.
    pub fn of(&mut self, terms: &Terms, conditions: &[Term]) -> Vec<usize> {
        let inputs: Vec<Rc<[Input]>> = conditions
            .iter()
            .map(|&condition| {
                self.inputs.entry(condition).or_insert_with(|| inputs(terms, condition)).clone()
            })
            .collect();
        let whole: FxHashSet<Input> = inputs
            .iter()
            .flat_map(|own| own.iter().copied())
            .filter(|input| matches!(input, Input::Element(_, None)))
            .collect();
        let (mut leaders, mut owners): (Vec<usize>, _) =
            ((0..conditions.len()).collect(), FxHashMap::default());
        for (place, own) in inputs.iter().enumerate() {
            for &input in own.iter() {
                let input = match input {
                    Input::Element(array, _) if whole.contains(&Input::Element(array, None)) => {
                        Input::Element(array, None)
                    }
                    _ => input,
                };
                let [a, b] =
                    [*owners.entry(input).or_insert(place), place].map(|at| leader(&mut leaders, at));
                leaders[a.max(b)] = a.min(b);
            }
        }
        (0..conditions.len()).map(|at| leader(&mut leaders, at)).collect()
    }
}

fn leader(leaders: &mut [usize], mut at: usize) -> usize {
    while leaders[at] != at {
        leaders[at] = leaders[leaders[at]];
        at = leaders[at];
    }
    at
}

fn inputs(terms: &Terms, condition: Term) -> Rc<[Input]> {
    let mut inputs = Vec::new();
    for term in terms.reachable([condition]).into_iter().filter(|&term| !terms.is_literal(term)) {
        match terms.node(term) {
            Node::Read { array, index, count } => {
                match terms.constant(index).filter(|_| terms.width(index) >= 16) {
                    Some(start) => {
                        let element = |step: u32| Some((start as u16).wrapping_add(step as u16));
                        inputs.extend((0..count).map(|step| Input::Element(array, element(step))));
                    }
                    None => inputs.push(Input::Element(array, None)),
                }
            }
            _ if terms.operands(term).all(|operand| terms.is_literal(operand)) => {
                inputs.push(Input::Leaf(term))
            }
            _ => {}
        }
    }
    inputs.into()
}
