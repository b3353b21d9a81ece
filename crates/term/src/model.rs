//! Values for the inputs.

use crate::{ArrayId, Evaluator, Memo, Node, Rational, Term, Terms, word};
use imbl::shared_ptr::DefaultSharedPtr;
use imbl::{GenericHashMap, OrdMap};
use rustc_hash::FxBuildHasher;
use std::sync::Arc;

/// A value for every variable and array element: zero unless set. Cheap to clone and to vary.
#[derive(Clone, Debug, Default)]
pub struct Model(Arc<Values>);

#[derive(Clone, Debug, Default)]
struct Values {
    variables: GenericHashMap<Term, u128, FxBuildHasher, DefaultSharedPtr>,
    elements: OrdMap<(ArrayId, u128), u128>,
    numbers: OrdMap<Term, Rational>,
}

impl Model {
    pub fn eval(&self, terms: &Terms, term: Term) -> u128 {
        self.evaluator(terms).eval(term)
    }

    pub fn holds(&self, terms: &Terms, condition: Term) -> bool {
        self.eval(terms, condition) != 0
    }

    /// For evaluating many terms that share parts.
    pub fn evaluator<'a>(&'a self, terms: &'a Terms) -> Evaluator<'a> {
        Evaluator::resume(terms, self, Memo::default())
    }

    pub fn variable(&self, variable: Term) -> u128 {
        self.0.variables.get(&variable).copied().unwrap_or(0)
    }

    /// The value of an integer or real variable.
    pub fn number(&self, variable: Term) -> Rational {
        self.0.numbers.get(&variable).cloned().unwrap_or_default()
    }

    pub fn set_number(&mut self, variable: Term, value: Rational) {
        Arc::make_mut(&mut self.0).numbers.insert(variable, value);
    }

    pub fn element(&self, array: ArrayId, index: u128) -> u128 {
        self.0.elements.get(&(array, index)).copied().unwrap_or(0)
    }

    /// The elements that are not zero, each after its index, in order.
    pub fn elements(&self, array: ArrayId) -> impl Iterator<Item = (u128, u128)> {
        self.0.elements.range((array, 0)..=(array, u128::MAX)).map(|(&(_, index), &value)| (index, value))
    }

    /// The value must fit the variable's width.
    pub fn set_variable(&mut self, variable: Term, value: u128) {
        if self.variable(variable) != value {
            Arc::make_mut(&mut self.0).variables.insert(variable, value);
        }
    }

    pub fn set_element(&mut self, array: ArrayId, index: u128, value: u128) {
        if self.element(array, index) != value {
            let elements = &mut Arc::make_mut(&mut self.0).elements;
            match value {
                0 => elements.remove(&(array, index)),
                _ => elements.insert((array, index), value),
            };
        }
    }

    /// Sets a variable, or the elements that a read covers at the present value of its index.
    pub fn set_input(&mut self, terms: &Terms, input: Term, value: u128) {
        match terms.node(input) {
            Node::Read { index, .. } => self.set_read(terms, input, self.eval(terms, index), value),
            _ => self.set_variable(input, value),
        }
    }

    /// Sets the elements that `read` covers when its index is `start`.
    pub fn set_read(&mut self, terms: &Terms, read: Term, start: u128, value: u128) {
        let Node::Read { array, index, count } = terms.node(read) else { panic!("{read:?} is not a read") };
        let width = terms.element_width(array);
        for step in 0..count {
            let place = start.wrapping_add(step.into()) & word::mask(terms.width(index));
            self.set_element(array, place, value >> (step * width) & word::mask(width));
        }
    }

    /// Whether one is an unchanged clone of the other.
    pub fn is_same(&self, other: &Model) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
