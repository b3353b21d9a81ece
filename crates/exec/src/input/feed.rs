//! Concrete values for a run.

use symeval_ir::{FloatKind, Scalar, Shape, Target, Type};
use symeval_term::{ArrayId, Model, Sort, Term, Terms};

use super::origin::InputId;
use super::trace::{Item, Trace};

pub trait Feed {
    /// The value of an input that `term` stands for in symbolic runs. It is asked once a run.
    fn fixed(&mut self, terms: &Terms, term: Term, hint: Hint) -> u128;

    /// The next of the values that arrive in sequence.
    fn next(&mut self, hint: Hint) -> u128;

    /// The input that a symbolic run made at this point of the sequence, if it follows one.
    fn next_object(&mut self) -> Option<InputId> {
        None
    }

    /// Where to put the object whose address `term` stands for, if it matters.
    fn address(&mut self, _terms: &Terms, _term: Term) -> Option<u64> {
        None
    }

    /// Whether a routine with no body overwrites what its arguments point to, as it does in symbolic runs.
    fn writes_through_arguments(&self) -> bool {
        true
    }

    /// Whether these bytes of an input are zero, unless the run has seen them. The witness leaves them out,
    /// which makes a long run much cheaper. Once it says so of a byte, [`Feed::fixed`] must agree.
    fn is_blank(&self, _array: ArrayId, _offset: u64, _size: u32) -> bool {
        false
    }

    /// Whether the witness should list the sequence, which costs time.
    fn wants_events(&self) -> bool {
        true
    }
}

/// What kind of value is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hint {
    Integer {
        width: u32,
        signed: bool,
    },
    Char {
        signed: bool,
    },
    /// A signed integer within inclusive bounds.
    Range {
        width: u32,
        low: i64,
        high: i64,
    },
    Float(FloatKind),
    /// Whether an unusual thing happens: a pointer is null, or a call fails.
    Flag,
    Bytes(u32),
}

impl Hint {
    pub fn of(ty: &Type, target: Target) -> Option<Hint> {
        match ty.shape {
            Shape::Bool => Some(Hint::Range { width: ty.size as u32 * 8, low: 0, high: 1 }),
            Shape::Char { signed } => Some(Hint::Char { signed }),
            Shape::Int { signed } => Some(Hint::Integer { width: ty.size as u32 * 8, signed }),
            _ => ty.scalar().map(|scalar| Hint::of_scalar(scalar, target)),
        }
    }

    pub(crate) fn of_scalar(scalar: Scalar, target: Target) -> Hint {
        match scalar {
            Scalar::Bool => Hint::Flag,
            Scalar::Float(kind) => Hint::Float(kind),
            _ => Hint::Integer { width: scalar.bits(target), signed: scalar != Scalar::Pointer },
        }
    }

    pub fn width(self) -> u32 {
        match self {
            Hint::Integer { width, .. } | Hint::Range { width, .. } => width,
            Hint::Char { .. } => 8,
            Hint::Float(kind) => kind.bits(),
            Hint::Flag => 1,
            Hint::Bytes(size) => size * 8,
        }
    }

    pub(crate) fn sort(self) -> Sort {
        if self == Hint::Flag { Sort::Bool } else { Sort::Bits(self.width()) }
    }
}

/// Replays a solver's model along the trace of the path that it satisfies.
pub struct ModelFeed {
    model: Model,
    values: std::vec::IntoIter<u128>,
    objects: std::vec::IntoIter<InputId>,
    with_addresses: bool,
}

impl ModelFeed {
    /// Objects lie where the model puts them if `with_addresses`, and otherwise in the usual layout.
    pub fn new(terms: &Terms, model: &Model, trace: &Trace, with_addresses: bool) -> ModelFeed {
        let mut evaluator = model.evaluator(terms);
        let (mut values, mut objects) = (Vec::new(), Vec::new());
        for item in trace.items(terms, model) {
            match item {
                Item::Value(term) => values.push(evaluator.eval(term)),
                Item::Object(input) => objects.push(input),
                Item::Departure(..) => {}
            }
        }
        ModelFeed {
            model: model.clone(),
            values: values.into_iter(),
            objects: objects.into_iter(),
            with_addresses,
        }
    }
}

impl Feed for ModelFeed {
    fn fixed(&mut self, terms: &Terms, term: Term, _: Hint) -> u128 {
        self.model.eval(terms, term)
    }

    fn next(&mut self, _: Hint) -> u128 {
        self.values.next().unwrap_or(0)
    }

    fn next_object(&mut self) -> Option<InputId> {
        self.objects.next()
    }

    fn address(&mut self, terms: &Terms, term: Term) -> Option<u64> {
        self.with_addresses.then(|| self.model.eval(terms, term) as u64)
    }
}
