//! Extends a model to the terms that were built after the solver found it.

use crate::value::{Builder, Type, Value};
use symeval_term::{Model, Sort, Term};

/// A new variable whose value follows from those of older terms.
pub(crate) enum Dependent {
    /// The result of a function's use with this number.
    Application((String, Type), usize),
    /// An index at which two arrays differ, if they do.
    Witness(Term, usize, usize),
}

impl Builder {
    pub fn settle(&mut self, model: &mut Model) {
        for dependent in std::mem::take(&mut self.unsettled) {
            match dependent {
                Dependent::Witness(index, a, b) => {
                    model.set_variable(index, self.difference(model, a, b).unwrap_or(0));
                }
                Dependent::Application(key, number) => {
                    let uses = self.applications[&key][..=number].to_vec();
                    let (arguments, result) = &uses[number];
                    // At any other arguments a function is zero, as a new variable is.
                    let earlier = uses[..number].iter().find(|(others, _)| {
                        others.len() == arguments.len()
                            && others.iter().zip(arguments).all(|(&a, &b)| self.are_equal(model, a, b))
                    });
                    if let Some(&(_, known)) = earlier {
                        self.copy(model, known, *result);
                    }
                }
            }
        }
    }

    fn are_equal(&mut self, model: &Model, a: Value, b: Value) -> bool {
        match (a, b) {
            _ if a.ty() != b.ty() => false,
            (Value::Array(_, a), Value::Array(_, b)) => self.difference(model, a, b).is_none(),
            _ => self.equal(a, b).is_ok_and(|equal| model.holds(&self.terms, equal)),
        }
    }

    /// `to` is a new variable.
    fn copy(&self, model: &mut Model, from: Value, to: Value) {
        match (from, to) {
            (Value::Term(Type::Plain(Sort::Int | Sort::Real), from), Value::Term(_, to)) => {
                let number = model.evaluator(&self.terms).number(from);
                model.set_number(to, number);
            }
            (Value::Term(_, from), Value::Term(_, to)) => {
                model.set_variable(to, model.eval(&self.terms, from))
            }
            (Value::Array(_, from), Value::Array(_, to)) => self.copy_array(model, from, to),
            _ => unreachable!("they have one sort"),
        }
    }
}
