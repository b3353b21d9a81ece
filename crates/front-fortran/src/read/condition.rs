//! Evaluates the condition of an `#if`, once its macros are expanded.

use super::preprocess::split_word;

const MAX_DEPTH: usize = 200;

/// Longer spellings come first. A higher number binds more tightly.
#[rustfmt::skip]
const OPERATORS: [(&str, u8); 18] = [
    ("||", 1), ("&&", 2), ("==", 6), ("!=", 6), ("<=", 7), (">=", 7), ("<<", 8), (">>", 8), ("|", 3),
    ("^", 4), ("&", 5), ("<", 7), (">", 7), ("+", 9), ("-", 9), ("*", 10), ("/", 10), ("%", 10),
];

pub(super) fn evaluate(mut text: &str) -> Option<bool> {
    let value = binary(&mut text, 0, 0)?;
    text.trim().is_empty().then_some(value != 0)
}

fn binary(text: &mut &str, floor: u8, depth: usize) -> Option<i64> {
    let mut left = operand(text, depth)?;
    loop {
        *text = text.trim_start();
        let next = OPERATORS.iter().find(|(spelling, _)| text.starts_with(spelling));
        let Some(&(operator, level)) = next.filter(|(_, level)| *level > floor) else { return Some(left) };
        *text = &text[operator.len()..];
        let right = binary(text, level, depth + 1)?;
        left = match operator {
            "||" => (left != 0 || right != 0).into(),
            "&&" => (left != 0 && right != 0).into(),
            "==" => (left == right).into(),
            "!=" => (left != right).into(),
            "<=" => (left <= right).into(),
            ">=" => (left >= right).into(),
            "<" => (left < right).into(),
            ">" => (left > right).into(),
            "<<" => left.wrapping_shl(right as u32),
            ">>" => left.wrapping_shr(right as u32),
            "|" => left | right,
            "^" => left ^ right,
            "&" => left & right,
            "+" => left.wrapping_add(right),
            "-" => left.wrapping_sub(right),
            "*" => left.wrapping_mul(right),
            "/" => left.checked_div(right)?,
            _ => left.checked_rem(right)?,
        };
    }
}

fn operand(text: &mut &str, depth: usize) -> Option<i64> {
    *text = text.trim_start();
    let first = text.chars().next().filter(|_| depth < MAX_DEPTH)?;
    if "(!~-+".contains(first) {
        *text = &text[1..];
    }
    match first {
        '(' => {
            let value = binary(text, 0, depth + 1)?;
            *text = text.strip_prefix(')')?;
            Some(value)
        }
        '!' => Some((operand(text, depth + 1)? == 0).into()),
        '~' => Some(!operand(text, depth + 1)?),
        '-' => Some(operand(text, depth + 1)?.wrapping_neg()),
        '+' => operand(text, depth + 1),
        _ => {
            let word;
            (word, *text) = split_word(text);
            if !first.is_ascii_digit() {
                return (!word.is_empty()).then_some(0);
            }
            let digits = word.trim_end_matches(['u', 'U', 'l', 'L']);
            match digits.strip_prefix("0x") {
                Some(hex) => i64::from_str_radix(hex, 16).ok(),
                None => i64::from_str_radix(digits, if first == '0' { 8 } else { 10 }).ok(),
            }
        }
    }
}
