//! The inputs that a machine has met, and where their values come from.

use rustc_hash::FxHashMap;
use symeval_ir::TypeId;
use symeval_term::{ArrayId, Node, Term, Terms};

use super::feed::{Feed, Hint};
use super::origin::{InputId, InputOrigin, Question};
use super::witness::Witness;
use crate::library::host::Host;
use crate::outcome::Obligation;
use crate::value::Value;

pub(crate) enum Source {
    Symbolic,
    Fed(Box<dyn Feed>, Box<Witness>),
    Host(Box<Host>),
}

#[derive(Default)]
pub struct Inputs {
    pub table: Vec<Input>,
    pub(crate) by_origin: FxHashMap<InputOrigin, InputId>,
    pub(crate) by_array: FxHashMap<ArrayId, InputId>,
    pub questions: FxHashMap<Term, Question>,
    /// The inputs that some path has used as a size, each with the assumption that it is a possible one.
    pub sizes: FxHashMap<Term, Term>,
    pub variables: FxHashMap<Question, Term>,
    /// The results chosen for calls that are not modelled exactly, by routine and arguments.
    pub guesses: FxHashMap<(usize, Vec<Value>), Value>,
    /// The name and kind of each value that arrived in a symbolic run.
    pub arrivals: FxHashMap<Term, (String, Hint)>,
    pub asked: bool,
}

pub struct Input {
    pub origin: InputOrigin,
    /// The type of its elements.
    pub ty: Option<TypeId>,
    pub(crate) array: ArrayId,
    pub nullness: Nullness,
    pub has_extent: bool,
    /// These three are as in [`InputSymbol`].
    pub arrival: Option<(String, bool)>,
    pub is_indexed: bool,
    pub dimensions: Vec<(Term, Term)>,
}

pub enum Nullness {
    Never,
    /// Not tested so far. These are the faults that a test would expose.
    Untested(Vec<Obligation>),
    Tested,
}

impl Inputs {
    /// Whether a term is an input, and not one of the unknowns that summaries and guesses bring in.
    pub fn contains(&self, terms: &Terms, term: Term) -> bool {
        match terms.node(term) {
            Node::Read { array, .. } => self.input_of(array).is_some(),
            _ => {
                self.arrivals.contains_key(&term)
                    || matches!(self.questions.get(&term), Some(Question::Parameter(_)))
            }
        }
    }

    pub fn input_of(&self, array: ArrayId) -> Option<InputId> {
        self.by_array.get(&array).copied()
    }
}

/// A pointer, and how far it lies from the start of what holds it, if that is known.
pub(crate) type Held = (Option<u64>, Value);

/// The pointers over which each input was written, since the routine may well have left them there. Concrete runs
/// have their own, for they share their inputs with symbolic ones.
pub(crate) type Covered = FxHashMap<(bool, InputId), Vec<Held>>;
