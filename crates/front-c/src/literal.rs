//! The values of numbers, character constants and string literals.

use crate::float;
use crate::types::{Ty, Types};

pub struct Number {
    pub bits: u128,
    pub ty: Ty,
    pub imaginary: bool,
}

/// The error says what is wrong with the number.
pub fn number(text: &str, types: &Types) -> Result<Number, &'static str> {
    let mut text = text.to_ascii_lowercase();
    let imaginary = text.find(['i', 'j']).map(|position| text.remove(position)).is_some();
    let is_float = text.contains('.') || text.contains(if text.starts_with("0x") { 'p' } else { 'e' });
    let (bits, ty) = if is_float { floating(&text, types)? } else { integer(&text, types)? };
    Ok(Number { bits, ty, imaginary })
}

fn integer(text: &str, types: &Types) -> Result<(u128, Ty), &'static str> {
    let digits = text.trim_end_matches(['u', 'l']);
    let (unsigned, longs) = match &text[digits.len()..] {
        "" => (false, 0),
        "u" => (true, 0),
        "l" => (false, 1),
        "ul" | "lu" => (true, 1),
        "ll" => (false, 2),
        "ull" | "llu" => (true, 2),
        _ => return Err("has an invalid suffix"),
    };
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x', ..] => (16, &digits[2..]),
        [b'0', b'b', ..] => (2, &digits[2..]),
        [b'0', ..] => (8, digits),
        _ => (10, digits),
    };
    let value = u64::from_str_radix(digits, radix).map_err(|error| match error.kind() {
        std::num::IntErrorKind::PosOverflow => "is too large for any integer type",
        _ => "is not a valid number",
    })?;
    let candidates = [Ty::INT, Ty::UINT, Ty::LONG, Ty::ULONG, Ty::LLONG, Ty::ULLONG];
    let fitting = candidates[longs * 2..].iter().copied().find(|&ty| {
        types.integer(ty).is_some_and(|integer| {
            let allowed = if integer.signed { !unsigned } else { unsigned || radix != 10 };
            allowed && integer.holds(value.into())
        })
    });
    let widest = if types.pointer_bytes() == 8 { Ty::INT128 } else { Ty::ULLONG };
    Ok((value.into(), fitting.unwrap_or(widest)))
}

fn floating(text: &str, types: &Types) -> Result<(u128, Ty), &'static str> {
    const SUFFIXES: [(&str, Ty); 14] = [
        ("df", Ty::DECIMAL32),
        ("dd", Ty::DECIMAL64),
        ("dl", Ty::DECIMAL128),
        ("f16", Ty::FLOAT16),
        ("f32", Ty::FLOAT),
        ("f64", Ty::DOUBLE),
        ("f32x", Ty::DOUBLE),
        ("f64x", Ty::LONG_DOUBLE),
        ("f128", Ty::FLOAT128),
        ("f", Ty::FLOAT),
        ("d", Ty::DOUBLE),
        ("l", Ty::LONG_DOUBLE),
        ("w", Ty::LONG_DOUBLE),
        ("q", Ty::FLOAT128),
    ];
    let suffixed = SUFFIXES.iter().find_map(|&(suffix, ty)| Some((text.strip_suffix(suffix)?, ty)));
    let (digits, ty) = suffixed.unwrap_or((text, Ty::DOUBLE));
    let bits = types.float(ty).map_or(Some(0), |kind| float::parse(kind, digits));
    Ok((bits.ok_or("is not a valid number")?, ty))
}

/// The element type that a literal's prefix asks for, unless it is plain `char`.
pub fn wide_type(literal: &[u8], types: &Types) -> Option<Ty> {
    match literal {
        [b'L', ..] => Some(if types.pointer_bytes() == 8 { Ty::INT } else { Ty::LONG }),
        [b'U', ..] => Some(Ty::UINT),
        [b'u', b'"' | b'\'', ..] => Some(Ty::USHORT),
        _ => None,
    }
}

pub fn narrow_bytes(literal: &[u8]) -> Vec<u8> {
    units(literal, 1).into_iter().map(|unit| unit as u8).collect()
}

/// The code units, each of `width` bytes, between a literal's quotes.
pub fn units(literal: &[u8], width: u64) -> Vec<u32> {
    let open = literal.iter().position(|byte| matches!(byte, b'"' | b'\'')).map_or(0, |quote| quote + 1);
    let mut rest = literal.get(open..literal.len().saturating_sub(1)).unwrap_or_default();
    let mut units = Vec::with_capacity(rest.len());
    while let Some((&first, tail)) = rest.split_first() {
        if let (b'\\', Some((&letter, after))) = (first, tail.split_first()) {
            rest = if matches!(letter, b'0'..=b'7') { tail } else { after };
            match letter {
                b'0'..=b'7' => units.push(digits(&mut rest, 8, 3)),
                b'x' => units.push(digits(&mut rest, 16, usize::MAX)),
                b'u' | b'U' => {
                    let code = digits(&mut rest, 16, if letter == b'u' { 4 } else { 8 });
                    encode(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER), width, &mut units);
                }
                _ => units.push(escaped(letter).into()),
            }
        } else if let Some(letter) = (width > 1).then(|| first_letter(rest)).flatten() {
            encode(letter, width, &mut units);
            rest = &rest[letter.len_utf8()..];
        } else {
            units.push(first.into());
            rest = tail;
        }
    }
    units
}

fn first_letter(bytes: &[u8]) -> Option<char> {
    bytes[..bytes.len().min(4)].utf8_chunks().next()?.valid().chars().next()
}

fn digits(rest: &mut &[u8], radix: u32, most: usize) -> u32 {
    let (mut value, mut count) = (0u32, 0);
    for digit in rest.iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix)) {
        value = value.wrapping_mul(radix).wrapping_add(digit);
        count += 1;
    }
    *rest = &rest[count..];
    value
}

fn escaped(letter: u8) -> u8 {
    match letter {
        b'a' => 7,
        b'b' => 8,
        b't' => 9,
        b'n' => 10,
        b'v' => 11,
        b'f' => 12,
        b'r' => 13,
        b'e' | b'E' => 27,
        other => other,
    }
}

fn encode(letter: char, width: u64, units: &mut Vec<u32>) {
    match width {
        1 => units.extend(letter.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
        2 => units.extend(letter.encode_utf16(&mut [0; 2]).iter().copied().map(u32::from)),
        _ => units.push(letter.into()),
    }
}
