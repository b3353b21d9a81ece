//! What is known of a transcendental function's result without computing it.

use std::f64::consts::{FRAC_PI_2, PI};

use symeval_ir::{MathFunction, Scalar};
use symeval_term::{FloatFormat, FloatRelation, Sort, Term};

use crate::machine::Step;
use crate::outcome::Flow;
use crate::step::arithmetic::format;

type Interval = [f64; 2];

const ALL: Interval = [f64::NEG_INFINITY, f64::INFINITY];
const FINITE: Interval = [f32::MIN as f64, f32::MAX as f64];
const NOT_NEGATIVE: Interval = [0.0, f64::INFINITY];
const UNIT: Interval = [-1.0, 1.0];
/// Room for π rounded up to a `float`.
const SLACK: f64 = 1.0 + 1e-7;

/// Arguments for which the result is a number, and the interval that it is then in.
fn domain_and_range(function: MathFunction) -> Option<(Interval, Interval)> {
    use MathFunction::*;
    Some(match function {
        Sin | Cos => (FINITE, UNIT),
        Tan => (FINITE, ALL),
        Tanh | Erf => (ALL, UNIT),
        Erfc => (ALL, [0.0, 2.0]),
        Asin => (UNIT, [-FRAC_PI_2 * SLACK, FRAC_PI_2 * SLACK]),
        Acos => (UNIT, [0.0, PI * SLACK]),
        Atan => (ALL, [-FRAC_PI_2 * SLACK, FRAC_PI_2 * SLACK]),
        Atan2 => (ALL, [-PI * SLACK, PI * SLACK]),
        Exp | Exp2 | Hypot => (ALL, NOT_NEGATIVE),
        Expm1 => (ALL, [-1.0, f64::INFINITY]),
        Cosh => (ALL, [1.0, f64::INFINITY]),
        Acosh => ([1.0, f64::INFINITY], NOT_NEGATIVE),
        Sinh | Asinh | Cbrt => (ALL, ALL),
        Log | Log2 | Log10 => (NOT_NEGATIVE, ALL),
        Atanh | Pow | Log1p | Remainder | Fma | Tgamma | Lgamma => return None,
    })
}

/// Confines the stand-in for a result.
pub(super) fn assume_range(
    step: &mut Step,
    function: MathFunction,
    ty: Scalar,
    arguments: &[Term],
    result: Term,
) -> Flow {
    let Some((domain, range)) = domain_and_range(function) else { return Ok(()) };
    let domain = if step.is_real_number(ty) && domain == FINITE { ALL } else { domain };
    let defined =
        arguments.iter().map(|&argument| within(step, ty, argument, domain)).collect::<Flow<Vec<_>>>()?;
    let (defined, confined) = (step.terms().all(defined), within(step, ty, result, range)?);
    let holds = step.terms().implies(defined, confined);
    // Some result always meets this, so it is no assumption about the inputs.
    step.state.path.assume(&mut step.machine.terms, holds);
    Ok(())
}

fn within(step: &mut Step, ty: Scalar, value: Term, interval: Interval) -> Flow<Term> {
    let mut sides = Vec::new();
    for (end, is_low) in interval.into_iter().zip([true, false]) {
        let bits = step.terms().bits(64, end.to_bits().into());
        if !step.is_real_number(ty) {
            let end = step.terms().float_to_float(FloatFormat::DOUBLE, format(ty), bits);
            let (small, large) = if is_low { (end, value) } else { (value, end) };
            sides.push(step.terms().float_compare(FloatRelation::Le, format(ty), small, large));
        } else if let Some(end) = FloatFormat::DOUBLE.to_rational(end.to_bits().into()) {
            let (end, value) = (step.terms().number(Sort::Real, end), step.number(ty, value)?);
            let (small, large) = if is_low { (end, value) } else { (value, end) };
            sides.push(step.terms().at_most(small, large));
        }
    }
    Ok(step.terms().all(sides))
}
