//! Circuits are simulated gate by gate, 64 inputs at a time, and compared with evaluation. The term
//! crate's tests compare evaluation with the hardware.

use super::blast::Blaster;
use super::gates::{Gate, Lit};
use crate::Budget;
use fastrand::Rng;
use std::time::Duration;
use symeval_term::word::{mask, sign_bit};
use symeval_term::*;

#[test]
fn integer_circuits_match_evaluation() {
    use BitOp::*;
    for width in [1, 2, 3, 5, 32, 64, 128] {
        let mut rng = Rng::with_seed(width.into());
        for op in [Add, Sub, Mul, UDiv, SDiv, URem, SRem, And, Or, Xor, Shl, LShr, AShr] {
            check(width, 2, None, |terms, x| terms.binary(op, x[0], x[1]));
            check(width, 2, None, |terms, x| {
                let narrow = terms.binary_with(And, x[1], 7);
                terms.binary(op, x[0], narrow)
            });
            for _ in 0..8 {
                let constant = edgy(&mut rng, width, None);
                check(width, 1, None, |terms, x| terms.binary_with(op, x[0], constant));
            }
        }
        for op in [Add, Sub, Mul] {
            check(width, 2, None, |terms, x| terms.signed_overflow(op, x[0], x[1]));
        }
        for relation in [Relation::ULt, Relation::SLe] {
            check(width, 2, None, |terms, x| terms.compare(relation, x[0], x[1]));
        }
    }
}

#[test]
fn float_circuits_match_evaluation_on_every_input_of_small_formats() {
    for (exponent_bits, precision) in [(2, 2), (2, 4), (3, 3), (4, 2)] {
        check_format(FloatFormat::new(exponent_bits, precision).expect("a small format"));
    }
}

#[test]
fn float_circuits_match_evaluation_on_machine_formats() {
    [FloatFormat::SINGLE, FloatFormat::DOUBLE, FloatFormat::EXTENDED, FloatFormat::QUAD]
        .into_iter()
        .for_each(check_format);
}

fn check_format(format: FloatFormat) {
    use {FloatKind::*, Rounding::*};
    let mut kinds = vec![MulAdd, Sqrt, Round, IsNan, IsFinite];
    kinds.extend([FloatOp::Add, FloatOp::Sub, FloatOp::Mul, FloatOp::Div].map(Binary));
    kinds.extend([FloatRelation::Eq, FloatRelation::Lt, FloatRelation::Le].map(Compare));
    let small = FloatFormat::new(3, 2).expect("a small format");
    kinds.extend([small, FloatFormat::SINGLE, FloatFormat::DOUBLE, FloatFormat::EXTENDED].map(Convert));
    for (width, signed) in [(1, true), (3, false), (8, true), (32, true), (64, false), (128, true)] {
        kinds.extend([FromInt { width, signed }, ToInt { width, signed }, FitsInt { width, signed }]);
    }
    let mut functions: Vec<FloatFunction> = [NearestEven, NearestAway, Up, Down, TowardZero]
        .iter()
        .flat_map(|&rounding| kinds.iter().map(move |&kind| FloatFunction { kind, format, rounding }))
        .collect();
    if format.width() <= 64 {
        functions.extend([Binary(FloatOp::Fmod), Remainder].map(|kind| FloatFunction::nearest(kind, format)));
    }
    for function in functions {
        let (width, format) = match function.kind {
            FromInt { width, .. } => (width.into(), None),
            _ => (format.width(), Some(format)),
        };
        check(width, function.arity(), format, |terms, x| terms.float(function, x));
    }
}

/// Tries all inputs if there are few, or else random ones near the edges.
fn check(width: u32, arity: usize, format: Option<FloatFormat>, build: impl Fn(&mut Terms, &[Term]) -> Term) {
    let mut terms = Terms::default();
    let inputs: Vec<Term> = (0..arity).map(|_| terms.variable(Sort::Bits(width))).collect();
    let term = build(&mut terms, &inputs);
    let (mut blaster, nodes) = (Blaster::default(), terms.reachable(inputs.iter().copied().chain([term])));
    assert!(blaster.blast(&terms, &nodes, &Budget::lasting(Duration::from_secs(600))).is_ok());

    let bits = width * arity as u32;
    let random_batches =
        std::env::var("SYMEVAL_ROUNDS").map_or(6, |text| text.parse().expect("a number of rounds"));
    let mut rng = Rng::with_seed(blaster.gates.len() as u64);
    for batch in 0..if bits <= 12 { 1 << bits.saturating_sub(6) } else { random_batches } {
        let mut lanes = vec![0u64; blaster.gates.len()];
        let mut models = vec![Model::default(); 64];
        for (lane, model) in models.iter_mut().enumerate() {
            let mut previous = 0;
            for (place, &input) in inputs.iter().enumerate() {
                let value = match rng.u8(..4) {
                    _ if bits <= 12 => (batch << 6 | lane as u128) >> (place as u32 * width) & mask(width),
                    0 => previous ^ edgy(&mut rng, width, None) & (sign_bit(width) | mask(rng.u32(..width))),
                    _ => edgy(&mut rng, width, format),
                };
                previous = value;
                model.set_variable(input, value);
                for (bit, lit) in blaster.bits(input).iter().enumerate() {
                    lanes[lit.gate() as usize] |= ((value >> bit & 1) as u64) << lane;
                }
            }
        }
        let of = |lanes: &[u64], lit: Lit| {
            lanes[lit.gate() as usize] ^ if lit.is_negated() { u64::MAX } else { 0 }
        };
        for (place, &gate) in blaster.gates.gates.iter().enumerate() {
            let v = |lit| of(&lanes, lit);
            lanes[place] = match gate {
                Gate::False | Gate::Input => continue,
                Gate::And(a, b) => v(a) & v(b),
                Gate::Xor(a, b) => v(a) ^ v(b),
                Gate::Mux(c, a, b) => v(c) & v(a) | !v(c) & v(b),
                Gate::Majority(a, b, c) => v(a) & v(b) | v(c) & (v(a) | v(b)),
            };
        }
        for (lane, model) in models.iter().enumerate() {
            let simulated = blaster
                .bits(term)
                .iter()
                .rev()
                .fold(0, |word, &lit| word << 1 | u128::from(of(&lanes, lit) >> lane & 1));
            let operands: Vec<u128> = inputs.iter().map(|&input| model.variable(input)).collect();
            assert_eq!(
                simulated,
                model.eval(&terms, term),
                "{:?} of {operands:x?} in {width} bits",
                terms.node(term)
            );
        }
    }
}

fn edgy(rng: &mut Rng, width: u32, format: Option<FloatFormat>) -> u128 {
    let Some(format) = format else {
        let run = mask(rng.u32(..=width)) & !mask(rng.u32(..width));
        let value = [0, rng.u128(..4), run, run, rng.u128(..) & run, rng.u128(..)][rng.usize(..6)];
        return mask(width) & if rng.bool() { value } else { !value };
    };
    let near_one = (format.bias() + rng.i32(-4..70)) as u128;
    let field = if rng.bool() { near_one } else { edgy(rng, format.exponent_bits(), None) }
        & mask(format.exponent_bits());
    let lead = u128::from(format.has_explicit_lead() && rng.u8(..8) > 0) << (format.precision() - 1);
    u128::from(rng.bool()) << (width - 1)
        | field << format.stored_bits()
        | lead
        | edgy(rng, format.stored_bits(), None)
}
