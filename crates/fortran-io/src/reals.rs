//! Reals as text: the F, E, D, ES, EN and G descriptors.

use crate::format::Edit;
use crate::numbers::{Modes, justified};
use crate::{Failure, Result};

/// More digits than this are not worth computing.
const MOST_DIGITS: usize = 4096;

pub fn real_from(bytes: &[u8]) -> f64 {
    match bytes.try_into() {
        Ok(single) => f32::from_le_bytes(single).into(),
        Err(_) => f64::from_le_bytes(bytes.try_into().unwrap_or_default()),
    }
}

pub fn write_real(bytes: &[u8], edit: Edit, modes: Modes) -> Result<String> {
    let (value, width, digits) = (real_from(bytes), edit.width.unwrap_or(0), edit.digits.unwrap_or(0));
    if digits.max(modes.scale.unsigned_abs() as usize).max(edit.exponent.unwrap_or(0)) > MOST_DIGITS {
        return Failure::unsupported("an edit descriptor with thousands of digits");
    }
    let sign = if value.is_sign_negative() {
        "-"
    } else if modes.plus_signs {
        "+"
    } else {
        ""
    };
    if !value.is_finite() {
        return Ok(not_finite(value, width, modes));
    }
    let size = value.abs();
    let text = match edit.letter {
        b'f' => Some(fixed(size, digits, modes.scale)),
        b'g' if width == 0 => return Ok(general(bytes, edit.digits, modes, Purpose::G0)?.trim().into()),
        b'g' => {
            let blanks = edit.exponent.map_or(4, |digits| digits + 2);
            let whole_digits = if size == 0.0 { 1 } else { significant(size, digits.max(1)).1 };
            match usize::try_from(whole_digits).ok().and_then(|whole| digits.checked_sub(whole)) {
                Some(decimals) if digits > 0 => {
                    let field = fit(sign, &fixed(size, decimals, 0), width.saturating_sub(blanks).max(1));
                    return Ok(if field.starts_with('*') || width <= blanks {
                        "*".repeat(width)
                    } else {
                        field + &" ".repeat(blanks)
                    });
                }
                _ => exponential(size, edit, modes.scale)?,
            }
        }
        _ => exponential(size, edit, modes.scale)?,
    };
    let has_leading_digit = matches!(edit.letter, b's' | b'n') || edit.letter != b'f' && modes.scale > 0;
    Ok(match text {
        Some(text) if has_leading_digit => justified(&format!("{sign}{text}"), width),
        Some(text) => fit(sign, &text, width),
        None => "*".repeat(width.max(1)),
    })
}

#[derive(Clone, Copy)]
pub enum Purpose {
    G0,
    List,
    ComplexPart,
}

/// What list-directed output and G0 give: enough digits to read the same number back.
pub fn general(bytes: &[u8], digits: Option<usize>, modes: Modes, purpose: Purpose) -> Result<String> {
    let (width, usual, exponent) = if bytes.len() == 4 { (16, 9, 2) } else { (25, 17, 3) };
    let drops_one = digits.is_none() && modes.scale > 0;
    let (size, digits) = (real_from(bytes).abs(), digits.unwrap_or(usual).max(1));
    let is_plain =
        size == 0.0 || !size.is_finite() || (0..=digits as i32).contains(&significant(size, digits).1);
    let edit = Edit {
        letter: b'g',
        width: Some(width - usual + digits),
        digits: Some(digits),
        exponent: Some(exponent),
    };
    let edit = match (is_plain, purpose) {
        (true, Purpose::G0) if !size.is_finite() => Edit { letter: b'f', width: Some(0), ..edit },
        (true, _) => edit,
        (false, Purpose::ComplexPart) => Edit { letter: b's', ..edit },
        (false, Purpose::List) => Edit { letter: b's', digits: Some(digits - 1), ..edit },
        (false, Purpose::G0) => {
            Edit { letter: b'e', exponent: Some(0), digits: Some(digits - usize::from(drops_one)), ..edit }
        }
    };
    write_real(bytes, edit, modes)
}

/// The zero before the point goes when there is no room, or no width.
fn fit(sign: &str, text: &str, width: usize) -> String {
    let is_tight = sign.len() + text.len() > width && (width > 0 || !text.contains(['E', 'D']));
    let text = if is_tight && text.starts_with("0.") && text.len() > 2 { &text[1..] } else { text };
    justified(&format!("{sign}{text}"), width)
}

fn not_finite(value: f64, width: usize, modes: Modes) -> String {
    let text = match width {
        _ if value.is_nan() => "NaN",
        9.. if value < 0.0 => "-Infinity",
        _ if value < 0.0 => "-Inf",
        9.. if modes.plus_signs => "+Infinity",
        8.. => "Infinity",
        0 | 4.. if modes.plus_signs => "+Inf",
        _ => "Inf",
    };
    justified(text, width)
}

fn fixed(size: f64, decimals: usize, scale: i32) -> String {
    let mut digits = match usize::try_from(decimals as i32 + scale) {
        Ok(needed) => format!("{size:.needed$}").replace('.', ""),
        Err(_) => format!("{:.0}", size / 10f64.powi(-(decimals as i32 + scale))),
    };
    digits = format!("{:0>1$}", digits.trim_start_matches('0'), decimals + 1);
    digits.insert(digits.len() - decimals, '.');
    digits
}

/// The rounded digits, and the exponent that puts the point before them.
fn significant(size: f64, count: usize) -> (String, i32) {
    let text = format!("{size:.0$e}", count - 1);
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    (digits.replace('.', ""), exponent.parse().unwrap_or(0) + 1)
}

/// Nothing, if the exponent does not fit.
fn exponential(size: f64, edit: Edit, scale: i32) -> Result<Option<String>> {
    let decimals = edit.digits.unwrap_or(0) as i32;
    let leading = |point: i32| if size == 0.0 { 1 } else { (point - 1).rem_euclid(3) + 1 };
    let (mut before, count) = match edit.letter {
        b's' => (1, decimals + 1),
        b'n' => (leading(significant(size, 20).1), leading(significant(size, 20).1) + decimals),
        _ if scale <= -decimals || scale > decimals + 1 => {
            return Failure::format("Scale factor out of range");
        }
        _ => (scale, if scale > 0 { decimals + 1 } else { decimals + scale }),
    };
    let (mut digits, point) = significant(size, count as usize);
    if edit.letter == b'n' && leading(point) != before {
        // Rounding carried into a new digit.
        before = leading(point);
        digits = format!("{:0<1$}", 1, (before + decimals) as usize);
    }
    let mantissa = match usize::try_from(before) {
        Ok(before @ 1..) => format!("{}.{}", &digits[..before], &digits[before..]),
        _ => format!("0.{}{digits}", "0".repeat(-before as usize)),
    };
    let exponent = if size == 0.0 { 0 } else { point - before };
    let (letter, sign) = (if edit.letter == b'd' { 'D' } else { 'E' }, if exponent < 0 { '-' } else { '+' });
    let exponent = exponent.unsigned_abs().to_string();
    Ok(match edit.exponent.or((edit.width == Some(0)).then_some(0)) {
        Some(0) if exponent == "0" => Some(mantissa),
        Some(room) if room == 0 || exponent.len() <= room => {
            Some(format!("{mantissa}{letter}{sign}{exponent:0>room$}"))
        }
        None if exponent.len() <= 2 => Some(format!("{mantissa}{letter}{sign}{exponent:0>2}")),
        None if exponent.len() == 3 => Some(format!("{mantissa}{sign}{exponent}")),
        _ => None,
    })
}

/// `field` has no blanks. With no point in it, its last `decimals` digits are the fraction.
pub fn read_real(field: &[u8], decimals: usize, scale: i32, item: &mut [u8]) -> Result {
    let field = String::from_utf8_lossy(field).to_ascii_lowercase();
    let unsigned = field.strip_prefix(['+', '-']).unwrap_or(&field);
    let text = if matches!(unsigned, "inf" | "infinity" | "nan") {
        field.clone()
    } else if unsigned.starts_with("nan(") && unsigned.ends_with(')') {
        "nan".into()
    } else {
        let (mantissa, rest) = unsigned
            .split_at(unsigned.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(unsigned.len()));
        let exponent = match rest.strip_prefix(['e', 'd', 'q']).unwrap_or(rest) {
            "" if rest.is_empty() => -scale,
            "" | "+" | "-" => 0,
            written => written.parse().or_else(|_| Failure::bad_value("real number"))?,
        };
        let implied = if mantissa.contains('.') { 0 } else { decimals as i64 };
        format!("{}0{mantissa}e{}", &field[..field.len() - unsigned.len()], i64::from(exponent) - implied)
    };
    let bytes = match item.len() {
        4 => text.parse::<f32>().map(|value| value.to_le_bytes().to_vec()),
        _ => text.parse::<f64>().map(|value| value.to_le_bytes().to_vec()),
    };
    bytes.map_or_else(
        |_| Failure::bad_value("real number"),
        |bytes| {
            item.copy_from_slice(&bytes);
            Ok(())
        },
    )
}

#[cfg(test)]
mod tests {
    use super::{Edit, Modes, Purpose, general, read_real, write_real};

    fn check(value: f64, letter: u8, [width, digits]: [usize; 2], scale: i32, expected: &str) {
        let edit = Edit { letter, width: Some(width), digits: Some(digits), exponent: None };
        assert_eq!(
            write_real(&value.to_le_bytes(), edit, Modes { scale, ..Modes::default() }).unwrap(),
            expected
        );
    }

    #[test]
    fn fields_round_carry_and_overflow() {
        check(0.125, b'f', [5, 2], 0, " 0.12");
        check(0.125, b'f', [3, 2], 0, ".12");
        check(99.96, b'f', [4, 1], 0, "****");
        check(1.5, b'f', [7, 1], 2, "  150.0");
        check(-9.996, b'e', [10, 3], 0, "-0.100E+02");
        check(1e-120, b'd', [10, 3], 1, " 1.000-120");
        check(999.96, b'n', [10, 1], 0, "   1.0E+03");
        check(99.96, b'g', [10, 3], 0, "  100.    ");
    }

    #[test]
    fn listed_reals_read_back_exactly() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let bytes = &random.u64(..).to_le_bytes()[..if random.bool() { 4 } else { 8 }];
            let text = general(bytes, None, Modes::default(), Purpose::List).unwrap();
            let mut back = bytes.to_vec();
            read_real(text.trim().as_bytes(), 0, 0, &mut back).unwrap();
            assert!(back == bytes || text.trim() == "NaN", "{text}");
        }
    }
}
