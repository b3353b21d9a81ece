//! The operations on constants. Rewriting and the evaluation of a specification share them.

use symeval_ir::FloatKind;
use symeval_term::{BitOp, FloatFormat, FloatFunction, Integer, Rational, length_of, word};

use super::{Expr, Kind, Node, Op};

/// A power with more bits than this is not worked out.
const LONGEST_POWER: usize = 1 << 24;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Datum {
    Truth(bool),
    Number(Rational),
    Float(FloatKind, u128),
    /// An object, a text, an address or an event, whose operands are constants.
    Other(Expr),
}

impl Datum {
    pub fn of(expr: Expr) -> Option<Datum> {
        match *expr.node() {
            Node::Polynomial(ref sum) => sum.as_constant().map(Datum::Number),
            Node::Apply(Op::FloatConstant(kind, bits), _) => Some(Datum::Float(kind, bits)),
            _ => expr.as_truth().map(Datum::Truth),
        }
    }

    pub fn expr(&self) -> Expr {
        match *self {
            Datum::Truth(holds) => holds.into(),
            Datum::Number(ref number) => number.clone().into(),
            Datum::Float(kind, bits) => {
                Expr::verbatim(Node::Apply(Op::FloatConstant(kind, bits), Vec::new()))
            }
            Datum::Other(expr) => expr,
        }
    }

    pub fn number(&self) -> Option<&Rational> {
        if let Datum::Number(number) = self { Some(number) } else { None }
    }

    pub fn zero(kind: Kind) -> Datum {
        match kind {
            Kind::Truth => Datum::Truth(false),
            Kind::Float(kind) => Datum::Float(kind, 0),
            Kind::Pointer => Datum::Other(Expr::null()),
            _ => Datum::Number(Rational::ZERO),
        }
    }

    /// The value that these bits have in memory. Nothing for a real that is not finite.
    pub fn from_bits(kind: Kind, bits: u128) -> Option<Datum> {
        match kind {
            Kind::Int(ty) => {
                Some(Datum::Number(word::integer(bits & word::mask(ty.bits), ty.bits, ty.signed).into()))
            }
            Kind::Real(kind) => format_of(kind).as_written(bits).map(Datum::Number),
            Kind::Float(kind) => Some(Datum::Float(kind, bits)),
            _ => (bits == 0).then(|| Datum::zero(kind)),
        }
    }
}

pub fn format_of(kind: FloatKind) -> FloatFormat {
    match kind {
        FloatKind::Single => FloatFormat::SINGLE,
        FloatKind::Double => FloatFormat::DOUBLE,
        FloatKind::Extended => FloatFormat::EXTENDED,
        FloatKind::Quad => FloatFormat::QUAD,
    }
}

/// Nothing where the result is not defined, or cannot be given exactly.
pub fn compute(op: Op, operands: &[Datum]) -> Option<Datum> {
    use Datum::{Float, Number, Truth};
    let whole = |number: &Rational| number.is_int().then(|| number.numerator().clone());
    Some(match (op, operands) {
        (Op::AtLeastZero, [Number(a)]) => Truth(*a >= Rational::ZERO),
        (Op::IsZero, [Number(a)]) => Truth(a.is_zero()),
        (Op::Fits(ty), [Number(a)]) => Truth(ty.least() <= *a && *a <= ty.greatest()),
        (Op::Quotient, [Number(a), Number(b)]) if !b.is_zero() => Number((a / b).trunc().into()),
        (Op::FloorQuotient, [Number(a), Number(b)]) if !b.is_zero() => Number((a / b).floor().into()),
        (Op::Wrap(ty), [Number(a)]) => Datum::from_bits(Kind::Int(ty), word::wrap(&whole(a)?, ty.bits))?,
        (Op::Bit(op), [Number(a), Number(b)]) => {
            let (a, b) = (whole(a)?, whole(b)?);
            Number(Rational::from(match op {
                BitOp::And => a & b,
                BitOp::Or => a | b,
                _ => a ^ b,
            }))
        }
        (Op::Power, [Number(base), Number(exponent)]) => Number(power(base, &whole(exponent)?)?),
        (Op::Reciprocal, [Number(a)]) if !a.is_zero() => Number(Rational::ONE / a),
        (Op::Abs, [Number(a)]) => Number(a.clone().max(-a.clone())),
        (Op::Min, [Number(a), Number(b)]) => Number(a.min(b).clone()),
        (Op::Max, [Number(a), Number(b)]) => Number(a.max(b).clone()),
        (Op::Group, [a]) => a.clone(),
        (Op::MatrixPower(row, column), [Number(exponent), entries @ ..]) => {
            let entries: Vec<Rational> =
                entries.iter().map(|entry| entry.number().cloned()).collect::<Option<_>>()?;
            let at = usize::from(row) * entries.len().isqrt() + usize::from(column);
            Number(matrix_power(&entries, whole(exponent)?.try_into().ok()?)?.swap_remove(at))
        }
        (Op::Math(name, Kind::Real(_)), [Number(a)]) if &*name.text() == "sqrt" && *a >= Rational::ZERO => {
            Number(symeval_term::exact_root(a)?)
        }
        (Op::FloatNeg, &[Float(kind, bits)]) => Float(kind, bits ^ format_of(kind).sign_bit()),
        (Op::FloatAbs, &[Float(kind, bits)]) => Float(kind, bits & !format_of(kind).sign_bit()),
        (Op::Float(function), _) => float(function, operands)?,
        _ => return None,
    })
}

fn float(function: FloatFunction, operands: &[Datum]) -> Option<Datum> {
    use symeval_term::FloatKind::{FromInt, ToInt};
    let mut bits = [0; 3];
    for (bits, operand) in bits.iter_mut().zip(operands) {
        *bits = match (operand, function.kind) {
            (&Datum::Float(_, bits), _) => bits,
            (Datum::Number(number), FromInt { width, .. }) => word::wrap(number.numerator(), width.into()),
            _ => return None,
        };
    }
    let result = function.apply(bits);
    let kinds = [FloatKind::Single, FloatKind::Double, FloatKind::Extended, FloatKind::Quad];
    Some(match (function.result_format(), function.kind) {
        (Some(format), _) => Datum::Float(kinds.into_iter().find(|&kind| format_of(kind) == format)?, result),
        (_, ToInt { width, signed }) => Datum::Number(word::integer(result, width.into(), signed).into()),
        _ => Datum::Truth(result != 0),
    })
}

fn power(base: &Rational, exponent: &Integer) -> Option<Rational> {
    let exponent = usize::try_from(exponent).ok()?;
    match base.is_int() && length_of(base) <= 2 {
        true => Some(base.pow(if exponent == 0 { 0 } else { 2 - exponent as isize % 2 })),
        false => {
            (length_of(base).saturating_mul(exponent) <= LONGEST_POWER).then(|| base.pow(exponent as isize))
        }
    }
}

fn matrix_power(matrix: &[Rational], exponent: u64) -> Option<Vec<Rational>> {
    let side = matrix.len().isqrt();
    let times = |a: &[Rational], b: &[Rational]| -> Vec<Rational> {
        let entry = |at: usize| {
            let products = (0..side).map(|inner| &a[at / side * side + inner] * &b[inner * side + at % side]);
            products.fold(Rational::ZERO, |sum, product| sum + product)
        };
        (0..matrix.len()).map(entry).collect()
    };
    let mut result: Vec<Rational> =
        (0..matrix.len()).map(|at| u8::from(at / side == at % side).into()).collect();
    for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
        result.iter().all(|entry| length_of(entry) <= LONGEST_POWER / 16).then_some(())?;
        result = times(&result, &result);
        if exponent >> bit & 1 == 1 {
            result = times(&result, matrix);
        }
    }
    Some(result)
}
