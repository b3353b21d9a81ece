//! The transcendental functions of `<math.h>`.
//!
//! Concrete arguments go to the system's own library, so results match a native build. A symbolic argument
//! gives any result in the function's range, the same for the same arguments.

use symeval_ir::{FloatKind, Intrinsic, MathFunction, Scalar, with_math_functions};
use symeval_term::Sort;

use super::call::{Invocation, Outcome};
use super::math_ranges::assume_range;
use crate::cause::Unmodelled;
use crate::machine::Step;
use crate::value::{Value, Values};

macro_rules! functions {
    ($($variant:ident $double:ident $single:ident ($($argument:ident),*);)*) => {
        #[allow(unsafe_code, reason = "these take and return floats only")]
        mod system {
            unsafe extern "C" {$(
                pub safe fn $double($($argument: f64),*) -> f64;
                pub safe fn $single($($argument: f32),*) -> f32;
            )*}
        }

        /// Nothing unless there are as many arguments as the function has parameters.
        fn compute(function: MathFunction, kind: FloatKind, bits: &[u64]) -> Option<u64> {
            match function {
                $(MathFunction::$variant => {
                    let &[$($argument),*] = bits else { return None };
                    Some(if kind == FloatKind::Single {
                        system::$single($(f32::from_bits($argument as u32)),*).to_bits().into()
                    } else {
                        system::$double($(f64::from_bits($argument)),*).to_bits()
                    })
                })*
            }
        }
    };
}

with_math_functions!(functions);

/// A function of `<math.h>` that a formula names, on the bits of its arguments.
pub fn math_function(name: &str, bits: &[u64]) -> Option<u64> {
    let Some(Intrinsic::Math(function, kind)) = Intrinsic::named(name) else { return None };
    compute(function, kind, bits)
}

pub(super) fn apply(step: &mut Step, call: &Invocation, function: MathFunction, kind: FloatKind) -> Outcome {
    let (ty, name) = (Scalar::Float(kind), function.name(FloatKind::Double));
    let width = step.width(ty);
    let concrete = |value: &Value| if let Value::Bits(bits) = *value { Some(bits) } else { None };
    let result = match call.arguments.iter().map(concrete).collect::<Option<Vec<u64>>>() {
        Some(bits) if !step.is_real_number(ty) => {
            Value::Bits(compute(function, kind, &bits).expect("the signature lists the parameters"))
        }
        _ if step.is_concrete() => {
            return step.unsupported(Unmodelled::InexactResult(name.to_string()));
        }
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
            assume_range(step, function, ty, &arguments, result)?;
            guess
        }
    };
    if step.checks(symeval_ir::CheckKind::Float) {
        let arguments: Vec<_> = call.arguments.iter().map(|&value| step.terms().word(value, width)).collect();
        let result = step.terms().word(result, width);
        step.check_float(ty, &arguments, ty, result);
    }
    step.note_math_errors(Some(function), ty, call.arguments, result)?;
    Ok(Some((result, ty)))
}
