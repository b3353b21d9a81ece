//! The sorts and values of SMT-LIB, which are richer than those of terms.

use crate::arrays::Arrays;
use crate::settle::Dependent;
use rustc_hash::FxHashMap;
use symeval_term::{Evaluator, FloatFormat, Model, Rational, Rounding, Sort, Span, Term, Terms, word};

pub(crate) const ROUNDINGS: [(Rounding, &str, &str); 5] = [
    (Rounding::NearestEven, "RNE", "roundNearestTiesToEven"),
    (Rounding::NearestAway, "RNA", "roundNearestTiesToAway"),
    (Rounding::Up, "RTP", "roundTowardPositive"),
    (Rounding::Down, "RTN", "roundTowardNegative"),
    (Rounding::TowardZero, "RTZ", "roundTowardZero"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Plain(Sort),
    Float(FloatFormat),
    /// An index into [`ROUNDINGS`], in three bits.
    Rounding,
    Array {
        index: u32,
        element: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Term(Type, Term),
    /// An index into [`Arrays`].
    Array(Type, usize),
}

/// Why an operation cannot be applied. The caller knows where.
pub(crate) type Fault = String;

/// Arguments and their result.
type Application = (Vec<Value>, Value);

/// Builds the terms for values.
#[derive(Default)]
pub(crate) struct Builder {
    pub terms: Terms,
    pub arrays: Arrays,
    /// Conditions that define fresh variables. They rule out nothing else, so no `pop` removes them.
    pub definitions: Vec<Term>,
    /// The uses of each function that has no definition.
    pub applications: FxHashMap<(String, Type), Vec<Application>>,
    /// The variables that were made since the solver was last asked, and that depend on others. In order.
    pub unsettled: Vec<Dependent>,
}

impl Builder {
    pub fn plain(&self, term: Term) -> Value {
        Value::Term(Type::Plain(self.terms.sort(term)), term)
    }

    pub fn fresh(&mut self, ty: Type) -> Value {
        let sort = match ty {
            Type::Plain(sort) => sort,
            Type::Float(format) => Sort::Bits(format.width()),
            Type::Rounding => Sort::Bits(3),
            Type::Array { index, element } => return Value::Array(ty, self.fresh_array(index, element)),
        };
        let variable = self.terms.variable(sort);
        if ty == Type::Rounding {
            self.definitions.push(self.terms.within(variable, Span { start: 0, extent: 4 }));
        }
        Value::Term(ty, variable)
    }

    /// SMT-LIB's `=`, for which all NaNs are one value.
    pub fn equal(&mut self, a: Value, b: Value) -> Result<Term, Fault> {
        Ok(match self.alike(&[a, b])?[..] {
            [Value::Term(Type::Float(format), a), Value::Term(_, b)] => {
                let nans = [a, b].map(|float| self.terms.float_is_nan(format, float));
                let (both, same) = (self.terms.all(nans), self.terms.eq(a, b));
                self.terms.or(both, same)
            }
            [Value::Term(_, a), Value::Term(_, b)] => self.terms.eq(a, b),
            [Value::Array(ty, a), Value::Array(_, b)] => self.equal_arrays(ty, a, b)?,
            _ => unreachable!("they have one sort"),
        })
    }

    pub fn choose(&mut self, condition: Term, a: Value, b: Value) -> Result<Value, Fault> {
        Ok(match self.alike(&[a, b])?[..] {
            [Value::Term(ty, a), Value::Term(_, b)] => Value::Term(ty, self.terms.ite(condition, a, b)),
            [Value::Array(ty, a), Value::Array(_, b)] => {
                Value::Array(ty, self.arrays.choose(condition, a, b))
            }
            _ => unreachable!("they have one sort"),
        })
    }

    /// The values in one sort. As in other solvers, an integer serves as a real.
    pub fn alike(&mut self, values: &[Value]) -> Result<Vec<Value>, Fault> {
        let real = values.iter().map(|value| value.ty()).find(|&ty| ty == Type::Plain(Sort::Real));
        values.iter().map(|&value| self.coerce(value, real.unwrap_or(values[0].ty()))).collect()
    }

    pub fn coerce(&mut self, value: Value, wanted: Type) -> Result<Value, Fault> {
        match (value, wanted) {
            _ if value.ty() == wanted => Ok(value),
            (Value::Term(Type::Plain(Sort::Int), term), Type::Plain(Sort::Real)) => {
                Ok(Value::Term(wanted, self.terms.cast(term, Sort::Real)))
            }
            _ => Err(format!("expected the sort {wanted}, but found {}", value.ty())),
        }
    }

    pub fn term_of(&mut self, value: Value, sort: Sort) -> Result<Term, Fault> {
        match self.coerce(value, Type::Plain(sort))? {
            Value::Term(_, term) => Ok(term),
            Value::Array(..) => unreachable!("the sort is plain"),
        }
    }

    pub fn show(&self, model: &Model, evaluator: &mut Evaluator, value: Value) -> String {
        match value {
            Value::Term(ty, term) => literal(evaluator, ty, term),
            Value::Array(ty, array) => self.array_literal(model, evaluator, ty, array),
        }
    }

    /// Some result that depends on nothing but the arguments: Ackermann's reduction. It serves declared
    /// functions, and the results that the standard leaves open.
    pub fn uninterpreted(&mut self, name: &str, arguments: &[Value], ty: Type) -> Result<Value, Fault> {
        let key = (name.to_string(), ty);
        let earlier = self.applications.get(&key).cloned().unwrap_or_default();
        if let Some(&(_, result)) = earlier.iter().find(|(others, _)| others == arguments) {
            return Ok(result);
        }
        let result = self.fresh(ty);
        let types = |values: &[Value]| values.iter().map(|value| value.ty()).collect::<Vec<_>>();
        for (others, other_result) in
            earlier.into_iter().filter(|(others, _)| types(others) == types(arguments))
        {
            let same: Vec<Term> =
                arguments.iter().zip(others).map(|(&a, b)| self.equal(a, b)).collect::<Result<_, _>>()?;
            let (same, agree) = (self.terms.all(same), self.equal(result, other_result)?);
            self.definitions.push(self.terms.implies(same, agree));
        }
        let uses = self.applications.entry(key.clone()).or_default();
        self.unsettled.push(Dependent::Application(key, uses.len()));
        uses.push((arguments.to_vec(), result));
        Ok(result)
    }
}

impl Value {
    pub fn ty(self) -> Type {
        let (Value::Term(ty, _) | Value::Array(ty, _)) = self;
        ty
    }
}

/// The value of a term of this sort, as a literal.
fn literal(evaluator: &mut Evaluator, ty: Type, term: Term) -> String {
    match ty {
        Type::Plain(Sort::Bool) => evaluator.holds(term).to_string(),
        Type::Plain(Sort::Bits(width)) => bits_literal(evaluator.eval(term), width),
        Type::Plain(sort) => number_literal(&evaluator.number(term), sort),
        Type::Rounding => ROUNDINGS[evaluator.eval(term) as usize % ROUNDINGS.len()].1.into(),
        Type::Float(format) => {
            let (bits, stored) = (evaluator.eval(term), format.stored_bits());
            let fields = [(format.width() - 1, 1), (stored, format.exponent_bits()), (0, stored)];
            format!(
                "(fp {})",
                fields.map(|(low, width)| bits_literal(bits >> low & word::mask(width), width)).join(" ")
            )
        }
        Type::Array { .. } => unreachable!("an array is no term"),
    }
}

pub(crate) fn bits_literal(value: u128, width: u32) -> String {
    let width = width as usize;
    if width.is_multiple_of(4) { format!("#x{value:00$x}", width / 4) } else { format!("#b{value:0width$b}") }
}

pub(crate) fn number_literal(value: &Rational, sort: Sort) -> String {
    match sort {
        _ if *value < Rational::ZERO => format!("(- {})", number_literal(&-value, sort)),
        Sort::Int => value.to_string(),
        _ if value.is_int() => format!("{value}.0"),
        _ => format!("(/ {}.0 {}.0)", value.numerator(), value.denominator()),
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Type::Plain(Sort::Bits(width)) => write!(out, "(_ BitVec {width})"),
            Type::Plain(sort) => write!(out, "{sort:?}"),
            Type::Float(format) => {
                write!(out, "(_ FloatingPoint {} {})", format.exponent_bits(), format.precision())
            }
            Type::Rounding => write!(out, "RoundingMode"),
            Type::Array { index, element } => write!(out, "(Array (_ BitVec {index}) (_ BitVec {element}))"),
        }
    }
}
