//! From a model of a pair's constraints to the inputs that a run should have.

use symeval_ir::{CompareOp, Scalar};
use symeval_term::{Model, Sort, Term};

use super::Proofs;
use super::query::{Finding, Query};
use crate::algebra::{Meaning, Op, whole};
use crate::runs::float_bits;
use crate::variable::{Spot, VariableId};

/// Smaller inputs make shorter runs. These are the ranges of inputs and the most iterations to try, in order.
const SIZES: [((i128, i128), i128); 3] = [((0, 6), 3), ((-64, 256), 40), ((-1 << 20, 1 << 20), 1 << 20)];

#[derive(Clone, Debug, Default)]
pub(crate) struct Hint {
    /// Where two disagree, the first counts.
    pub values: Vec<(Input, u128)>,
    /// Roughly how many instructions the iterations before the second access take.
    pub cost: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Input {
    Parameter(u32),
    Bytes { variable: VariableId, row: i128, offset: u64, size: u32 },
    Result(Spot),
}

impl Proofs<'_> {
    pub fn hint(&mut self, query: &Query, model: Model) -> Hint {
        let model = SIZES.into_iter().find_map(|size| self.smaller(query, &model, size)).unwrap_or(model);
        let (mut hint, mut later) = (Hint::default(), Vec::new());
        let algebra = &self.prover.algebra;
        let mut iterations = vec![0; self.outline.loops.len()];
        for &variable in &query.variables {
            if let Some((input, bits)) = self.float_input(variable, &model) {
                later.push((input, bits));
            } else if algebra.terms.sort(variable) == Sort::Int
                && algebra.symbol(variable).is_some_and(|symbol| symbol.range.is_some())
            {
                let value = self
                    .input(variable, &model)
                    .zip(whole(&model.number(variable)).map(|number| number as u128));
                let is_initial = algebra.applied(variable).is_none_or(|(_, operands)| {
                    operands.get(1).is_some_and(|&version| algebra.terms.is_literal(version))
                });
                if is_initial { &mut hint.values } else { &mut later }.extend(value);
            } else if let Some(nest) = self.counted_loop(variable) {
                let count = whole(&model.number(variable)).and_then(|count| u64::try_from(count).ok());
                iterations[nest] = iterations[nest].max(count.unwrap_or(0));
            }
        }
        hint.values.extend(later);
        let costs = self
            .outline
            .loops
            .iter()
            .zip(iterations)
            .map(|(nest, count)| nest.iteration_cost.saturating_mul(count));
        hint.cost = costs.fold(0, u64::saturating_add);
        hint
    }

    fn counted_loop(&self, variable: Term) -> Option<usize> {
        let algebra = &self.prover.algebra;
        if let Meaning::Counter(nest) = algebra.symbol(algebra.original(variable))?.meaning {
            Some(nest)
        } else {
            None
        }
    }

    fn smaller(
        &mut self,
        query: &Query,
        model: &Model,
        (range, most): ((i128, i128), i128),
    ) -> Option<Model> {
        let mut bounds = query.preferred.clone();
        for &variable in &query.variables {
            let is_wide = self.prover.algebra.symbol(variable)?.range.is_some_and(|range| range.1 > 255);
            if self.counted_loop(variable).is_some() {
                bounds.push(self.prover.algebra.between(variable, (0, most)));
            } else if is_wide && self.input(variable, model).is_some() {
                bounds.push(self.prover.algebra.between(variable, range));
            }
        }
        let bounds = self.prover.algebra.terms.all(bounds);
        let (mut query, mut model) = (query.clone(), model.clone());
        let is_small = model.holds(&self.prover.algebra.terms, bounds);
        query.assume(&mut self.prover.algebra, bounds);
        if !is_small {
            let Finding::Model(found) = self.prover.decide(&mut query) else { return None };
            model = found;
        }
        if let Finding::Model(model) = self.prover.sharpen(&query, model) { Some(model) } else { None }
    }

    fn input(&self, variable: Term, model: &Model) -> Option<Input> {
        let algebra = &self.prover.algebra;
        match algebra.symbol(algebra.original(variable))?.meaning {
            Meaning::Parameter(index) => Some(Input::Parameter(index)),
            Meaning::Result(spot) => Some(Input::Result(spot)),
            Meaning::Applied(Op::Load(variable, ty), ref operands) => {
                let mut evaluator = model.evaluator(&algebra.terms);
                let [row, offset] = [operands[2], operands[3]].map(|term| whole(&evaluator.number(term)));
                let size = ty.bytes(Default::default());
                Some(Input::Bytes { variable, row: row?, offset: offset.unwrap_or(0).max(0) as u64, size })
            }
            _ => None,
        }
    }

    /// For a comparison of a float input with a constant: a value that gives the model's outcome.
    fn float_input(&self, test: Term, model: &Model) -> Option<(Input, u128)> {
        let algebra = &self.prover.algebra;
        let (Op::Compare(op, Scalar::Float(kind)), &[left, right]) = algebra.applied(test)? else {
            return None;
        };
        let (input, constant) = if algebra.terms.is_literal(right) { (left, right) } else { (right, left) };
        let bits = algebra.constant(constant)? as u128;
        let constant = match kind.bits() {
            32 => f32::from_bits(bits as u32).into(),
            64 => f64::from_bits(bits as u64),
            _ => return None,
        };
        let (holds, margin) = (model.holds(&algebra.terms, test), constant.abs() + 2.0);
        let value = match op {
            CompareOp::FloatEq | CompareOp::FloatNe if holds == (op == CompareOp::FloatEq) => constant,
            CompareOp::FloatLt | CompareOp::FloatLe if holds == (input == left) => constant - margin,
            _ => constant + margin,
        };
        // Another comparison may want the input to equal its constant, so one that only wants it to differ waits.
        (value == constant || !matches!(op, CompareOp::FloatEq | CompareOp::FloatNe)).then_some(())?;
        Some((self.input(input, model)?, float_bits(value, kind)))
    }
}
