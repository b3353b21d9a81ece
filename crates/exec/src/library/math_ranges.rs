//! What is known of a transcendental function's result without computing it.

use std::f64::consts::{FRAC_PI_2, PI};

use symeval_ir::Scalar;
use symeval_term::{FloatFormat, FloatRelation, Sort, Term};

use crate::outcome::Flow;
use crate::step::{Step, format};

type Interval = [f64; 2];

const ALL: Interval = [f64::NEG_INFINITY, f64::INFINITY];
const FINITE: Interval = [f32::MIN as f64, f32::MAX as f64];
const NOT_NEGATIVE: Interval = [0.0, f64::INFINITY];
const UNIT: Interval = [-1.0, 1.0];
/// Room for π rounded up to a `float`.
const SLACK: f64 = 1.0 + 1e-7;

/// Arguments for which the result is a number, and the interval that it is then in. `name` is that of the
/// `double` function.
fn domain_and_range(name: &str) -> Option<(Interval, Interval)> {
    Some(match name {
        "sin" | "cos" => (FINITE, UNIT),
        "tan" => (FINITE, ALL),
        "tanh" | "erf" => (ALL, UNIT),
        "erfc" => (ALL, [0.0, 2.0]),
        "asin" => (UNIT, [-FRAC_PI_2 * SLACK, FRAC_PI_2 * SLACK]),
        "acos" => (UNIT, [0.0, PI * SLACK]),
        "atan" => (ALL, [-FRAC_PI_2 * SLACK, FRAC_PI_2 * SLACK]),
        "atan2" => (ALL, [-PI * SLACK, PI * SLACK]),
        "exp" | "exp2" | "hypot" => (ALL, NOT_NEGATIVE),
        "expm1" => (ALL, [-1.0, f64::INFINITY]),
        "cosh" => (ALL, [1.0, f64::INFINITY]),
        "acosh" => ([1.0, f64::INFINITY], NOT_NEGATIVE),
        "sinh" | "asinh" | "cbrt" => (ALL, ALL),
        "log" | "log2" | "log10" => (NOT_NEGATIVE, ALL),
        _ => return None,
    })
}

/// Confines the stand-in for a result.
pub(super) fn assume_range(
    step: &mut Step,
    name: &str,
    ty: Scalar,
    arguments: &[Term],
    result: Term,
) -> Flow {
    let Some((domain, range)) = domain_and_range(name) else { return Ok(()) };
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
