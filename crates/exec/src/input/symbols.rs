//! What each unknown in a term stands for, so that a formula can use the user's names.

use rustc_hash::FxHashSet;
use symeval_ir::{FunctionId, TypeId};
use symeval_term::{ArrayId, Model, Term};

use super::feed::Hint;
use super::origin::{InputId, InputOrigin, Question, Referent};
use super::trace::{Item, Trace};
use crate::machine::Machine;
use crate::outcome::Obligation;
use crate::value::Value;

/// The meaning of a variable.
#[derive(Clone, Debug)]
pub enum Symbol {
    Parameter(u32),
    IsNull(InputId),
    Length(InputId),
    Address(Referent),
    /// A value that arrived while the routine ran. Several may have one name.
    Arrival(String, Hint),
    /// The result of a routine that is not modelled exactly, such as `sin`.
    Call(FunctionId, Vec<Argument>),
}

#[derive(Clone, Copy, Debug)]
pub enum Argument {
    Bits(u64),
    Term(Term),
}

/// An object or stream whose bytes are inputs.
#[derive(Clone, Copy, Debug)]
pub struct InputSymbol<'a> {
    pub origin: InputOrigin,
    /// The type of its elements.
    pub ty: Option<TypeId>,
    /// The name of one that arrived while the routine ran, and whether a pointer to it did.
    pub arrival: Option<(&'a str, bool)>,
    /// Some access went beyond its start.
    pub is_indexed: bool,
    /// For a Fortran array: the lower bound and the extent of each dimension, in 64 bits.
    pub dimensions: &'a [(Term, Term)],
}

impl Machine<'_> {
    pub fn symbol(&self, variable: Term) -> Option<Symbol> {
        if let Some((name, hint)) = self.inputs.arrivals.get(&variable) {
            return Some(Symbol::Arrival(name.clone(), *hint));
        }
        if let Some(&question) = self.inputs.questions.get(&variable) {
            return Some(match question {
                Question::Parameter(index) => Symbol::Parameter(index),
                Question::IsNull(input) => Symbol::IsNull(input),
                Question::Length(input) => Symbol::Length(input),
                Question::Shares(..) | Question::Distance(..) => return None,
                Question::Address(object) => Symbol::Address(self.target(None, object)),
            });
        }
        let ((function, arguments), _) =
            self.inputs.guesses.iter().find(|(_, result)| **result == Value::Term(variable))?;
        let arguments = arguments.iter().map(|&argument| match argument {
            Value::Bits(bits) => Some(Argument::Bits(bits)),
            Value::Term(term) => Some(Argument::Term(term)),
            _ => None,
        });
        Some(Symbol::Call(FunctionId(*function as u32), arguments.collect::<Option<_>>()?))
    }

    /// The input whose bytes an array holds.
    pub fn input_behind(&self, array: ArrayId) -> Option<InputId> {
        self.inputs.input_of(array)
    }

    /// The inputs that any run has made so far, each with the array of its bytes.
    pub fn known_inputs(&self) -> impl Iterator<Item = (InputId, ArrayId)> + '_ {
        self.inputs.table.iter().zip(0..).map(|(input, index)| (InputId(index), input.array))
    }

    /// The variable of a parameter that is passed by value, once any run has started.
    pub fn parameter_variable(&self, index: u32) -> Option<Term> {
        self.inputs.variables.get(&Question::Parameter(index)).copied()
    }

    pub fn input_symbol(&self, id: InputId) -> InputSymbol<'_> {
        let input = &self.inputs.table[id.0 as usize];
        InputSymbol {
            origin: input.origin,
            ty: input.ty,
            arrival: input.arrival.as_ref().map(|(name, is_pointer)| (name.as_str(), *is_pointer)),
            is_indexed: input.is_indexed,
            dimensions: &input.dimensions,
        }
    }

    /// The values and the objects that arrived, in order, in the execution that `model` picks.
    pub fn arrivals(&self, trace: &Trace, model: &Model) -> (Vec<Term>, Vec<InputId>) {
        let (mut values, mut objects) = (Vec::new(), Vec::new());
        for item in trace.items(&self.terms, model) {
            match item {
                Item::Value(term) => values.push(term),
                Item::Object(input) => objects.push(input),
                Item::Departure(..) => {}
            }
        }
        (values, objects)
    }
}

impl Machine<'_> {
    /// The inputs that a user will see in the witness of this obligation, oldest first.
    pub fn visible_inputs(&self, obligation: &Obligation, model: &Model) -> Vec<Term> {
        let mut seen: FxHashSet<Term> = FxHashSet::default();
        let mut pending = obligation.path.conjuncts();
        pending.push(obligation.condition);
        for (question, &term) in &self.inputs.variables {
            match question {
                Question::Address(_) => drop(seen.insert(term)),
                Question::Parameter(_) => pending.push(term),
                _ => {}
            }
        }
        pending.extend(obligation.trace.items(&self.terms, model).into_iter().filter_map(
            |item| match item {
                Item::Value(term) => Some(term),
                Item::Object(_) | Item::Departure(..) => None,
            },
        ));
        let mut inputs = Vec::new();
        while let Some(term) = pending.pop() {
            if seen.insert(term) {
                inputs.extend(self.terms.is_input(term).then_some(term));
                pending.extend(self.terms.operands(term));
            }
        }
        inputs.sort_unstable();
        inputs
    }
}
