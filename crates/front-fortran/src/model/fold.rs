//! Evaluates elemental operations on constants. What would be a fault is left for the executor to report.

use std::cmp::Ordering;

use symeval_ir::{Site, UnaryOp};

use super::Value::{self, Complex, Int, Logical, Real, Text};
use super::symbols::Ty;
use super::typed::{Comparison, Expr, Kind, Op};

/// The most elements or characters that a constant may have.
pub const MAX_CONSTANT_SIZE: i64 = 1 << 22;

/// Builds an elemental operation, or its value if the operands are constant.
pub fn elemental(op: Op, operands: Vec<Expr>, ty: Ty, site: Site) -> Expr {
    let is_empty = |operand: &Expr| operand.value().is_some_and(|value| value.elements().is_empty());
    let loses_length = op == Op::Character && is_empty(&operands[0]);
    match each_element(&operands, |values| scalar(op, values, operands[0].ty, ty)).filter(|_| !loses_length) {
        Some(value) => Expr::constant(value, ty, site),
        None => {
            let rank = operands.iter().map(|operand| operand.rank).max().unwrap_or(0);
            Expr { kind: Kind::Elemental(op, operands), ty, rank, site }
        }
    }
}

pub fn converted(expr: Expr, ty: Ty) -> Expr {
    let site = expr.site;
    if expr.ty == ty { expr } else { elemental(Op::Convert, vec![expr], ty, site) }
}

/// Applies `step` across constant operands that conform.
pub fn each_element(operands: &[Expr], step: impl Fn(&[&Value]) -> Option<Value>) -> Option<Value> {
    if operands.iter().any(|operand| operand.value().is_none()) {
        return None;
    }
    let values: Vec<&Value> = operands.iter().filter_map(Expr::value).collect();
    let mut arrays =
        values.iter().filter_map(|value| if let Value::Array(array) = value { Some(array) } else { None });
    let Some(first) = arrays.next() else { return step(&values) };
    if arrays.any(|array| array.extents != first.extents) {
        return None;
    }
    let pick = |index| -> Vec<&Value> {
        values
            .iter()
            .map(|&value| if let Value::Array(array) = value { &array.elements[index] } else { value })
            .collect()
    };
    if first.elements.is_empty() && operands[0].ty == Ty::Character {
        // Only the length matters, and blanks have that.
        let blanks: Vec<Value> = values.iter().map(|value| Value::padded(b"", value.length())).collect();
        let sample = values
            .iter()
            .zip(&blanks)
            .map(|(&value, blank)| if matches!(value, Value::Array(_)) { blank } else { value });
        return Some(Value::array_of_length(
            first.extents.clone(),
            Vec::new(),
            step(&sample.collect::<Vec<_>>())?.length(),
        ));
    }
    let elements = (0..first.elements.len()).map(|index| step(&pick(index))).collect::<Option<_>>()?;
    Some(Value::array(first.extents.clone(), elements))
}

pub fn scalar(op: Op, operands: &[&Value], from: Ty, ty: Ty) -> Option<Value> {
    let value = match (op, operands) {
        (Op::Parentheses, [value]) => (*value).clone(),
        (Op::Convert, [value]) => return convert(value, ty),
        (Op::Merge, [yes, no, Logical(mask)]) => (*if *mask { yes } else { no }).clone(),
        (Op::Compare(comparison), [left, right]) => Logical(compare(comparison, left, right)?),
        (Op::Position, [Int(position), Int(width)]) => {
            Int(Some(*position).filter(|at| (0..*width).contains(at))?)
        }
        (Op::Field, [Int(value), Int(position), Int(length)])
            if position.checked_add(*length)? <= 8 * i64::from(ty.kind()) =>
        {
            Int(integer(Op::ShiftRight, *value, *position, ty)? & !integer(Op::ShiftLeft, -1, *length, ty)?)
        }
        (_, [Int(value)]) if op == Op::Character => Text([u8::try_from(*value).ok()?].into()),
        (_, [Int(value)]) => Int(integer(op, *value, 0, from)?),
        (_, [Int(left), Int(right)]) => Int(integer(op, *left, *right, from)?),
        (Op::IsNan, [Real(value)]) => Logical(value.is_nan()),
        (Op::Complex, [Real(real), Real(imaginary)]) => Complex(*real, *imaginary),
        (Op::Power, [Real(base), Int(exponent)]) => Real(base.powf(*exponent as f64)),
        (_, [Real(value)]) => Real(real(op, *value, 0.0)?),
        (_, [Real(left), Real(right)]) => Real(real(op, *left, *right)?),
        (Op::Negate, [Complex(a, b)]) => Complex(-a, -b),
        (Op::Conjugate, [Complex(a, b)]) => Complex(*a, -b),
        (Op::Imaginary, [Complex(_, b)]) => Real(*b),
        (Op::Abs, [Complex(a, b)]) => Real(a.hypot(*b)),
        (Op::Add, [Complex(a, b), Complex(c, d)]) => Complex(a + c, b + d),
        (Op::Subtract, [Complex(a, b), Complex(c, d)]) => Complex(a - c, b - d),
        (Op::Multiply, [Complex(a, b), Complex(c, d)]) => Complex(a * c - b * d, a * d + b * c),
        (Op::Divide, [Complex(a, b), Complex(c, d)]) if *d == 0.0 => Complex(a / c, b / c),
        (Op::Divide, [Complex(a, b), Complex(c, d)]) if (c * c + d * d).is_normal() => {
            Complex((a * c + b * d) / (c * c + d * d), (b * c - a * d) / (c * c + d * d))
        }
        (Op::Not, [Logical(value)]) => Logical(!value),
        (Op::And, [Logical(left), Logical(right)]) => Logical(left & right),
        (Op::Or, [Logical(left), Logical(right)]) => Logical(left | right),
        (Op::Xor, [Logical(left), Logical(right)]) => Logical(left ^ right),
        (Op::Concatenate, [Text(left), Text(right)])
            if left.len() + right.len() < MAX_CONSTANT_SIZE as usize =>
        {
            Text([&**left, right].concat().into())
        }
        (Op::Resize, [Text(text), Int(length @ ..MAX_CONSTANT_SIZE)]) => {
            Value::padded(text, (*length).max(0) as usize)
        }
        (Op::Code, [Text(text)]) => Int((*text.first()?).into()),
        (Op::AdjustLeft, [Text(text)]) => {
            Value::padded(&text[text.iter().take_while(|&&c| c == b' ').count()..], text.len())
        }
        (Op::AdjustRight, [Text(text)]) => {
            let kept = trimmed(text);
            Text([&text[kept.len()..], kept].concat().into())
        }
        _ => return None,
    };
    fit(value, ty)
}

/// The values that a DO loop would take.
pub fn progression(first: i64, last: i64, step: i64) -> impl Iterator<Item = i64> {
    std::iter::successors(Some(first), move |value| value.checked_add(step))
        .take_while(move |&value| if step > 0 { value <= last } else { value >= last })
}

pub fn trimmed(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|&c| c != b' ').map_or(0, |last| last + 1)]
}

/// Rounds to the kind, or gives nothing when the value is out of its range.
pub fn fit(value: Value, ty: Ty) -> Option<Value> {
    let round = |x: f64| Some(if ty.kind() == 4 { f64::from(x as f32) } else { x }).filter(|x| x.is_finite());
    Some(match value {
        Int(value) => Int(Some(value).filter(|&value| wrap(value, ty) == value)?),
        Real(value) => Real(round(value)?),
        Complex(real, imaginary) => Complex(round(real)?, round(imaginary)?),
        other => other,
    })
}

fn wrap(value: i64, ty: Ty) -> i64 {
    let unused = 64 - 8 * u32::from(ty.kind());
    value << unused >> unused
}

fn convert(value: &Value, ty: Ty) -> Option<Value> {
    let (real, imaginary) = match (value, ty) {
        (Text(_), Ty::Character) => return Some(value.clone()),
        (Text(bytes), _) => return Value::decode(bytes, ty),
        (Logical(value), Ty::Integer(_)) => return Some(Int((*value).into())),
        (Logical(_), _) | (Int(_), Ty::Integer(_)) => return fit(value.clone(), ty),
        (Int(value), Ty::Logical(_)) => return Some(Logical(*value != 0)),
        (Int(value), _) => (if ty.kind() == 4 { (*value as f32).into() } else { *value as f64 }, 0.0),
        (Real(value), _) => (*value, 0.0),
        (Complex(real, imaginary), _) => (*real, *imaginary),
        _ => return None,
    };
    match ty {
        Ty::Integer(_) if real.abs() < 2f64.powi(63) => fit(Int(real as i64), ty),
        Ty::Real(_) => fit(Real(real), ty),
        Ty::Complex(_) => fit(Complex(real, imaginary), ty),
        _ => None,
    }
}

fn compare(comparison: Comparison, left: &Value, right: &Value) -> Option<bool> {
    let order = match (left, right) {
        (Int(left), Int(right)) => left.cmp(right),
        (Real(left), Real(right)) => left.partial_cmp(right)?,
        (Complex(..), _) if left == right => Ordering::Equal,
        (Complex(..), _) => Ordering::Less,
        (Text(left), Text(right)) => {
            let length = left.len().max(right.len());
            Value::padded(left, length).text().cmp(&Value::padded(right, length).text())
        }
        _ => return None,
    };
    Some(match comparison {
        Comparison::Equal => order.is_eq(),
        Comparison::NotEqual => order.is_ne(),
        Comparison::Less => order.is_lt(),
        Comparison::LessOrEqual => order.is_le(),
        Comparison::Greater => order.is_gt(),
        Comparison::GreaterOrEqual => order.is_ge(),
    })
}

fn integer(op: Op, a: i64, b: i64, ty: Ty) -> Option<i64> {
    let bits = 8 * i64::from(ty.kind());
    let unsigned = a as u128 & ((1 << bits) - 1);
    let in_range = (0..=bits).contains(&b);
    Some(match op {
        Op::Add => a.checked_add(b)?,
        Op::Subtract => a.checked_sub(b)?,
        Op::Multiply => a.checked_mul(b)?,
        Op::Divide => a.checked_div(b)?,
        Op::Power if b < 0 => 1i64.checked_div(a)?.pow(2 - (b & 1) as u32),
        Op::Power => a.checked_pow(b.try_into().ok()?)?,
        Op::Negate => a.checked_neg()?,
        Op::Abs => a.checked_abs()?,
        Op::Sign => a.checked_abs()? * if b < 0 { -1 } else { 1 },
        Op::Dim => a.checked_sub(b)?.max(0),
        Op::Mod => a.checked_rem(b)?,
        Op::Modulo => {
            a.checked_rem(b).map(|rest| if rest != 0 && (rest ^ b) < 0 { rest + b } else { rest })?
        }
        Op::Max => a.max(b),
        Op::Min => a.min(b),
        Op::Not => !a,
        Op::And => a & b,
        Op::Or => a | b,
        Op::Xor => a ^ b,
        Op::ShiftLeft | Op::Shift if in_range => wrap((unsigned << b) as i64, ty),
        Op::ShiftRight if in_range => wrap((unsigned >> b) as i64, ty),
        Op::ShiftArithmetic if in_range => a >> b.min(63),
        Op::Shift if b < 0 => integer(Op::ShiftRight, a, b.checked_neg()?, ty)?,
        _ => return None,
    })
}

fn real(op: Op, a: f64, b: f64) -> Option<f64> {
    Some(match op {
        Op::Add => a + b,
        Op::Subtract => a - b,
        Op::Multiply => a * b,
        Op::Divide => a / b,
        Op::Power => a.powf(b),
        Op::Negate => -a,
        Op::Abs => a.abs(),
        Op::Sign => a.copysign(b),
        Op::Dim => (a - b).max(0.0),
        Op::Mod => a % b,
        Op::Modulo if a % b != 0.0 => a % b + if (a < 0.0) != (b < 0.0) { b } else { 0.0 },
        Op::Max => a.max(b),
        Op::Min => a.min(b),
        Op::Real(UnaryOp::FloatSqrt) => a.sqrt(),
        Op::Real(UnaryOp::Truncate) => a.trunc(),
        Op::Real(UnaryOp::Round) => a.round(),
        Op::Real(UnaryOp::Floor) => a.floor(),
        Op::Real(UnaryOp::Ceil) => a.ceil(),
        Op::Math("exp") => a.exp(),
        Op::Math("log") => a.ln(),
        Op::Math("log10") => a.log10(),
        Op::Math("sin") => a.sin(),
        Op::Math("cos") => a.cos(),
        Op::Math("tan") => a.tan(),
        Op::Math("asin") => a.asin(),
        Op::Math("acos") => a.acos(),
        Op::Math("atan") => a.atan(),
        Op::Math("atan2") => a.atan2(b),
        Op::Math("sinh") => a.sinh(),
        Op::Math("cosh") => a.cosh(),
        Op::Math("tanh") => a.tanh(),
        Op::Math("hypot") => a.hypot(b),
        _ => return None,
    })
}
