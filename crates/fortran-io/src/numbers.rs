//! Integers and logicals as text.

use crate::format::Edit;
use crate::{Failure, Result};

/// What control descriptors have set.
#[derive(Clone, Copy, Default)]
pub struct Modes {
    pub scale: i32,
    pub plus_signs: bool,
    pub blanks_are_zeros: bool,
}

/// A width of 0 is as wide as needed.
pub fn justified(text: &str, width: usize) -> String {
    match width.checked_sub(text.len()) {
        Some(blanks) => " ".repeat(blanks) + text,
        None if width == 0 => text.into(),
        None => "*".repeat(width),
    }
}

fn unsigned_from(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte))
}

pub fn integer_from(bytes: &[u8]) -> i128 {
    let unused = 128 - 8 * bytes.len().clamp(1, 16);
    (unsigned_from(bytes) << unused) as i128 >> unused
}

pub fn write_integer(bytes: &[u8], edit: Edit, modes: Modes) -> String {
    let (value, bits) = (integer_from(bytes), unsigned_from(bytes));
    let (sign, digits) = match edit.letter {
        b'b' => ("", format!("{bits:b}")),
        b'o' => ("", format!("{bits:o}")),
        b'z' => ("", format!("{bits:X}")),
        _ if value < 0 => ("-", value.unsigned_abs().to_string()),
        _ => (if modes.plus_signs { "+" } else { "" }, value.to_string()),
    };
    let (width, least) = (edit.width.unwrap_or(0), edit.digits.filter(|_| edit.letter != b'g').unwrap_or(1));
    if value == 0 && least == 0 {
        return " ".repeat(width.max(1));
    }
    justified(&format!("{sign}{}{digits}", "0".repeat(least.saturating_sub(digits.len()))), width)
}

/// `field` has no blanks, and is zero if it is empty.
pub fn read_integer(field: &[u8], letter: u8, item: &mut [u8]) -> Result {
    let radix = match letter {
        b'b' => 2,
        b'o' => 8,
        b'z' => 16,
        _ => 10,
    };
    let text = if field.is_empty() { "0" } else { str::from_utf8(field).unwrap_or("?") };
    let value = i128::from_str_radix(text, radix).or_else(|_| Failure::bad_value("integer"))?;
    let bytes = &value.to_le_bytes()[..item.len().min(16)];
    if integer_from(bytes) != value && (radix == 10 || unsigned_from(bytes) != value as u128) {
        return Failure::bad_value("integer (it is too large)");
    }
    item[..bytes.len()].copy_from_slice(bytes);
    Ok(())
}

pub fn write_logical(bytes: &[u8], width: usize) -> String {
    justified(if unsigned_from(bytes) == 0 { "F" } else { "T" }, width)
}

pub fn read_logical(field: &[u8], item: &mut [u8]) -> Result {
    let field = field.trim_ascii_start();
    let value = match field.strip_prefix(b".").unwrap_or(field).first() {
        Some(b't' | b'T') => 1,
        Some(b'f' | b'F') => 0,
        _ => return Failure::bad_value("logical"),
    };
    item.fill(0);
    item[0] = value;
    Ok(())
}
