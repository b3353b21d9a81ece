//! Moves through floating-point operations: invert as if over the reals, then try the neighbours.

use super::Search;
use symeval_term::word::mask;
use symeval_term::{FloatFormat, FloatFunction, FloatKind, FloatOp, FloatRelation, Term};

const ORDINARY: [f64; 8] = [0.0, 1.0, 2.0, 0.5, 3.0, 10.0, 0.1, 1e10];

impl Search<'_> {
    pub(super) fn invert_float(
        &mut self,
        function: FloatFunction,
        operands: [Term; 3],
        target: u128,
    ) -> (Term, u128) {
        let (format, [a, b, _]) = (function.format, operands);
        let (chosen, other) = if function.arity() > 1 { self.pick(a, b) } else { (a, a) };
        let (is_left, other) = (chosen == a, self.value(other));
        let apply = |kind, format, x, y| FloatFunction::nearest(kind, format).apply([x, y, 0]);
        let binary = |op, x, y| apply(FloatKind::Binary(op), format, x, y);
        let guess = match function.kind {
            FloatKind::FromInt { width, signed } => {
                return (a, apply(FloatKind::ToInt { width, signed }, format, target, 0));
            }
            FloatKind::Compare(_) if format.is_nan(other) => {
                return (if is_left { b } else { a }, self.ordinary(format));
            }
            FloatKind::Compare(FloatRelation::Eq) if target == 1 => other,
            FloatKind::Compare(_) => {
                let upward = is_left != (target == 1);
                let gap = self.ordinary(format) & !format.sign_bit();
                match self.rng.bool() {
                    true => binary(if upward { FloatOp::Add } else { FloatOp::Sub }, other, gap),
                    false => neighbour(format, other, upward, 1 << self.rng.u32(0..format.precision() + 2)),
                }
            }
            FloatKind::Binary(FloatOp::Add) => binary(FloatOp::Sub, target, other),
            FloatKind::Binary(FloatOp::Sub) if is_left => binary(FloatOp::Add, target, other),
            FloatKind::Binary(FloatOp::Mul) => binary(FloatOp::Div, target, other),
            FloatKind::Binary(FloatOp::Div) if is_left => binary(FloatOp::Mul, target, other),
            FloatKind::Binary(op @ (FloatOp::Sub | FloatOp::Div)) => binary(op, other, target),
            FloatKind::Sqrt => binary(FloatOp::Mul, target, target),
            FloatKind::Convert(to) => apply(FloatKind::Convert(format), to, target, 0),
            FloatKind::ToInt { width, signed } => {
                apply(FloatKind::FromInt { width, signed }, format, target, 0)
            }
            FloatKind::Round | FloatKind::Binary(FloatOp::Fmod) | FloatKind::Remainder => target,
            _ => self.special(format),
        };
        let (up, down) = (neighbour(format, guess, true, 1), neighbour(format, guess, false, 1));
        let candidates = [guess, up, down, self.ordinary(format), self.special(format), self.special(format)];
        let values = operands.map(|operand| self.value(operand));
        let gives_target = |&candidate: &u128| {
            let result =
                function.apply([0, 1, 2].map(|i| if operands[i] == chosen { candidate } else { values[i] }));
            result == target
                || function.result_format().is_some_and(|to| to.is_nan(result) && to.is_nan(target))
        };
        let fallback = if format.is_finite(guess) && self.rng.u8(..4) > 0 { guess } else { candidates[3] };
        // Starting late now and then keeps the search from repeating one failing move.
        let skipped = if self.rng.u8(..8) == 0 { 3 } else { 0 };
        (chosen, candidates.into_iter().skip(skipped).find(gives_target).unwrap_or(fallback))
    }

    fn ordinary(&mut self, format: FloatFormat) -> u128 {
        let magnitude = match self.rng.bool() {
            true => ORDINARY[self.rng.usize(..ORDINARY.len())],
            false => self.rng.f64() * 10f64.powi(self.rng.i32(-2..4)),
        };
        let value = if self.rng.u8(..3) == 0 { -magnitude } else { magnitude };
        FloatFunction::nearest(FloatKind::Convert(format), FloatFormat::DOUBLE).apply([
            value.to_bits().into(),
            0,
            0,
        ])
    }

    fn special(&mut self, format: FloatFormat) -> u128 {
        let (infinity, any) = (format.infinity(), self.rng.u128(..) & mask(format.width() - 1));
        let magnitude = [0, 1, infinity, infinity - 1, format.quiet_nan(), any, any][self.rng.usize(..7)];
        magnitude | if self.rng.bool() { format.sign_bit() } else { 0 }
    }
}

/// The float some steps above or below, stopping at the infinities.
fn neighbour(format: FloatFormat, bits: u128, upward: bool, steps: u128) -> u128 {
    let (sign, magnitude) = (bits & format.sign_bit(), bits & !format.sign_bit());
    if upward == (sign == 0) {
        sign | magnitude.saturating_add(steps).min(format.infinity())
    } else if magnitude >= steps {
        sign | (magnitude - steps)
    } else {
        (sign ^ format.sign_bit()) | (steps - magnitude).min(format.infinity())
    }
}
