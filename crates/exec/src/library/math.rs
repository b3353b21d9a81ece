//! The transcendental functions of `<math.h>`.
//!
//! Concrete arguments go to the system's own library, so results match a native build. A symbolic argument
//! gives any result in the function's range, the same for the same arguments.

use symeval_ir::{FloatKind, Scalar};
use symeval_term::Sort;

use super::{Invocation, Outcome, Primitive};
use crate::step::Step;
use crate::value::{Value, Values};

const SINGLE: Scalar = Scalar::Float(FloatKind::Single);
const DOUBLE: Scalar = Scalar::Float(FloatKind::Double);

macro_rules! functions {
    ($($double:ident $single:ident ($($argument:ident),*);)*) => {
        #[allow(unsafe_code, reason = "these take and return floats only")]
        mod system {
            unsafe extern "C" {$(
                pub safe fn $double($($argument: f64),*) -> f64;
                pub safe fn $single($($argument: f32),*) -> f32;
            )*}
        }

        /// A function of `<math.h>` on the bits of its arguments.
        pub fn math_function(name: &str, bits: &[u64]) -> Option<u64> {
            match (name, bits) {
                $(
                    (stringify!($double), &[$($argument),*]) => Some(system::$double($(f64::from_bits($argument)),*).to_bits()),
                    (stringify!($single), &[$($argument),*]) => {
                        Some(system::$single($(f32::from_bits($argument as u32)),*).to_bits().into())
                    }
                )*
                _ => None,
            }
        }

        pub(super) fn primitive(name: &str) -> Option<Primitive> {
            Some(match name {
                $(
                    stringify!($double) => super::primitive(&[$(functions!(@each $argument DOUBLE)),*], |step, call| {
                        apply(step, call, stringify!($double), DOUBLE, |bits| {
                            math_function(stringify!($double), bits).expect("the parameters are listed")
                        })
                    }),
                    stringify!($single) => super::primitive(&[$(functions!(@each $argument SINGLE)),*], |step, call| {
                        apply(step, call, stringify!($double), SINGLE, |bits| {
                            math_function(stringify!($single), bits).expect("the parameters are listed")
                        })
                    }),
                )*
                _ => return None,
            })
        }
    };
    (@each $argument:ident $ty:ident) => { $ty };
}

functions! {
    sin sinf(x); cos cosf(x); tan tanf(x);
    asin asinf(x); acos acosf(x); atan atanf(x); atan2 atan2f(y, x);
    sinh sinhf(x); cosh coshf(x); tanh tanhf(x);
    asinh asinhf(x); acosh acoshf(x); atanh atanhf(x);
    exp expf(x); exp2 exp2f(x); expm1 expm1f(x); pow powf(x, y);
    log logf(x); log2 log2f(x); log10 log10f(x); log1p log1pf(x);
    cbrt cbrtf(x); hypot hypotf(x, y); remainder remainderf(x, y); fma fmaf(x, y, z);
    erf erff(x); erfc erfcf(x); tgamma tgammaf(x); lgamma lgammaf(x);
}

fn apply(step: &mut Step, call: &Invocation, name: &str, ty: Scalar, compute: fn(&[u64]) -> u64) -> Outcome {
    let width = step.width(ty);
    let concrete = |value: &Value| if let Value::Bits(bits) = *value { Some(bits) } else { None };
    let result = match call.arguments.iter().map(concrete).collect::<Option<Vec<u64>>>() {
        Some(bits) if !step.is_real_number(ty) => Value::Bits(compute(&bits)),
        _ if step.is_concrete() => return step.unsupported(format!("the exact value of `{name}`")),
        _ => {
            let machine = &mut *step.machine;
            let key = (call.function.index(), call.arguments.to_vec());
            let guess = *machine
                .inputs
                .guesses
                .entry(key)
                .or_insert_with(|| Value::Term(machine.terms.variable(Sort::Bits(width))));
            let arguments: Vec<_> =
                call.arguments.iter().map(|&value| step.terms().word(value, width)).collect();
            let result = step.terms().word(guess, width);
            super::math_ranges::assume_range(step, name, ty, &arguments, result)?;
            guess
        }
    };
    if step.checks(symeval_ir::CheckKind::Float) {
        let arguments: Vec<_> = call.arguments.iter().map(|&value| step.terms().word(value, width)).collect();
        let result = step.terms().word(result, width);
        step.check_float(ty, &arguments, ty, result);
    }
    Ok(Some((result, ty)))
}
