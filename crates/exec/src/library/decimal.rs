//! Floats to and from text, exactly rounded, for the models of `printf` and `strtod`.

use dashu_int::UBig;
use dashu_int::ops::DivRem;
use rustc_apfloat::ieee::{Double, Single, X87DoubleExtended};
use rustc_apfloat::{Float, Round, Status};
use symeval_ir::{FloatKind, Scalar};
use symeval_term::Sort;

use super::call::{INT, Invocation, Outcome};
use crate::cause::Unmodelled;
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{Value, Values};

const BYTE: Scalar = Scalar::Int(8);

/// Writes what `%f` and its kin print, with no padding, and gives its length.
pub(super) fn format_float(step: &mut Step, call: &Invocation) -> Outcome {
    let [text, value, is_long, conversion, precision, alternate] = *call.arguments else {
        unreachable!("it has six parameters")
    };
    let kind = if step.pin_value(is_long)? != 0 { FloatKind::Extended } else { FloatKind::Double };
    let value = step.load(value, 0, Scalar::Float(kind))?;
    let value = step.terms().word(value, kind.bits());
    let Some(bits) = step.terms().constant(value) else {
        return step.unsupported(Unmodelled::SymbolicFloatText);
    };
    let (conversion, alternate) = (step.pin_value(conversion)? as u8, step.pin_value(alternate)? != 0);
    let precision = usize::try_from(step.pin_value(precision)? as i32).ok();
    if precision > Some(1 << 16) {
        return step.unsupported(Unmodelled::HugePrecision);
    }
    let printed = print(kind, bits, conversion, precision, alternate);
    for (byte, offset) in printed.bytes().zip(0..) {
        step.store(text, offset, BYTE, Value::Bits(byte.into()))?;
    }
    Ok(Some((Value::Bits(printed.len() as u64), INT)))
}

/// Stores the value of a well-formed number, and says whether it is out of range.
/// Symbolic digits give any value, so a fault that needs a wrong one does not replay.
pub(super) fn parse_float(step: &mut Step, call: &Invocation) -> Outcome {
    let [text, length, width, result] = *call.arguments else { unreachable!("it has four parameters") };
    let letters = known_text(step, text, length)?;
    let (kind, read): (_, fn(&str) -> _) = match step.pin_value(width)? {
        32 => (FloatKind::Single, read::<Single>),
        64 => (FloatKind::Double, read::<Double>),
        _ => (FloatKind::Extended, read::<X87DoubleExtended>),
    };
    let (value, out_of_range) = match letters.map(|text| read(&text)) {
        Some(Some((bits, out_of_range))) => {
            (step.terms().bits(kind.bits(), bits), Value::Bits(out_of_range.into()))
        }
        Some(None) => return step.unsupported(Unmodelled::UnreadableNumber),
        None => (
            step.terms().variable(Sort::Bits(kind.bits())),
            Value::Term(step.terms().variable(Sort::Bits(32))),
        ),
    };
    let value = step.terms().value(value);
    step.store(result, 0, Scalar::Float(kind), value)?;
    Ok(Some((out_of_range, INT)))
}

/// Nothing if any of it is symbolic. The text is the model's own copy, so the rest needs no checks.
fn known_text(step: &mut Step, text: Value, length: Value) -> Flow<Option<String>> {
    let (Value::Bits(length), mut letters) = (length, String::new()) else { return Ok(None) };
    for offset in 0..length {
        let Value::Bits(byte) = step.load(text, offset as u32, BYTE)? else { return Ok(None) };
        letters.push(char::from(byte as u8));
    }
    Ok(Some(letters))
}

fn read<F: Float>(text: &str) -> Option<(u128, bool)> {
    let text = text.to_ascii_lowercase();
    let digits = text.trim_start_matches(['+', '-']);
    let read = match digits.as_bytes() {
        [b'i', ..] => Status::OK.and(F::INFINITY),
        [b'n', ..] => Status::OK.and(F::NAN),
        [b'0', b'x', ..] if !digits.contains('p') => {
            F::from_str_r(&format!("{digits}p0"), Round::NearestTiesToEven).ok()?
        }
        _ => F::from_str_r(digits, Round::NearestTiesToEven).ok()?,
    };
    let value = if text.starts_with('-') { -read.value } else { read.value };
    Some((value.to_bits(), read.status.intersects(Status::OVERFLOW | Status::UNDERFLOW)))
}

/// `significand * 2^exponent`.
struct Number {
    significand: u64,
    exponent: isize,
}

fn print(kind: FloatKind, bits: u128, conversion: u8, precision: Option<usize>, alternate: bool) -> String {
    // The x87 format stores its leading bit.
    let (stored, fraction_bits, top) =
        if kind == FloatKind::Double { (52, 52, 0x7ff) } else { (64, 63, 0x7fff) };
    let (biased, fraction) = ((bits >> stored) as isize & top, bits as u64 & ((1 << fraction_bits) - 1));
    let significand = fraction | u64::from(biased != 0) << fraction_bits;
    let number = Number { significand, exponent: biased.max(1) - top / 2 - fraction_bits };
    let digits = precision.unwrap_or(6);
    let (body, suffix) = match conversion.to_ascii_lowercase() {
        _ if biased == top => (if fraction == 0 { "inf" } else { "nan" }.into(), String::new()),
        b'a' => number.hexadecimal(fraction_bits as usize / 4, precision),
        b'e' => number.scientific(digits),
        b'f' => (with_point(&number.scaled(digits as isize).to_string(), digits), String::new()),
        _ => number.general(digits.max(1), alternate),
    };
    let sign = if bits >> (kind.bits() - 1) == 1 { "-" } else { "" };
    let body = if alternate { &body } else { body.trim_end_matches('.') };
    let text = format!("{sign}{body}{suffix}");
    if conversion.is_ascii_uppercase() { text.to_ascii_uppercase() } else { text }
}

/// Each style gives its digits, always with a point, and then its exponent.
impl Number {
    /// The number times `10^power`, rounded to the nearest whole number, halves to even.
    fn scaled(&self, power: isize) -> UBig {
        let factor =
            |twos: isize, tens: isize| UBig::from(10u8).pow(tens.max(0) as usize) << twos.max(0) as usize;
        let divisor = factor(-self.exponent, -power);
        let (quotient, rest) = (factor(self.exponent, power) * self.significand).div_rem(&divisor);
        let rounds_up = (rest * 2u8 + (&quotient & 1u8)) > divisor;
        quotient + u8::from(rounds_up)
    }

    /// So many significant digits, and the power of ten of the first.
    fn significant(&self, count: usize) -> (String, isize) {
        let Some(leading) = self.significand.checked_ilog2() else { return ("0".repeat(count), 0) };
        // The estimate is never too high, and rounding can carry into one more digit.
        let mut power =
            ((leading as isize + self.exponent) as f64 * std::f64::consts::LOG10_2).floor() as isize - 1;
        loop {
            let digits = self.scaled(count as isize - 1 - power).to_string();
            if digits.len() <= count {
                return (digits, power);
            }
            power += 1;
        }
    }

    fn scientific(&self, decimals: usize) -> (String, String) {
        let (digits, power) = self.significant(decimals + 1);
        (with_point(&digits, decimals), format!("e{power:+03}"))
    }

    fn general(&self, count: usize, keeps_zeros: bool) -> (String, String) {
        let (body, suffix) = match self.significant(count) {
            (digits, power) if (-4..count as isize).contains(&power) => {
                (with_point(&digits, (count as isize - 1 - power) as usize), String::new())
            }
            _ => self.scientific(count - 1),
        };
        (if keeps_zeros { body } else { body.trim_end_matches('0').into() }, suffix)
    }

    /// The significand has this many hexadecimal `places` after its first digit.
    fn hexadecimal(&self, places: usize, precision: Option<usize>) -> (String, String) {
        let kept = precision.unwrap_or(places);
        let mut power = if self.significand == 0 { 0 } else { self.exponent + 4 * places as isize };
        let shifted = Number { exponent: 4 * (kept as isize - places as isize), ..*self };
        let mut digits = format!("{:x}", shifted.scaled(0));
        if digits.len() > kept + 1 {
            digits.pop();
            power += 4;
        }
        let body = with_point(&digits, kept);
        (
            format!("0x{}", if precision.is_some() { &body } else { body.trim_end_matches('0') }),
            format!("p{power:+}"),
        )
    }
}

fn with_point(digits: &str, decimals: usize) -> String {
    let mut text = "0".repeat((decimals + 1).saturating_sub(digits.len())) + digits;
    text.insert(text.len() - decimals, '.');
    text
}
