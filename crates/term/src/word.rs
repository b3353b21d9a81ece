//! Arithmetic on constants of up to 128 bits. Values are kept masked to their width.

use crate::{BitOp, Integer};

pub fn binary(op: BitOp, width: u32, a: u128, b: u128) -> u128 {
    let (x, y) = (signed(a, width), signed(b, width));
    let value = match op {
        BitOp::Add => a.wrapping_add(b),
        BitOp::Sub => a.wrapping_sub(b),
        BitOp::Mul => a.wrapping_mul(b),
        BitOp::UDiv => a.checked_div(b).unwrap_or(u128::MAX),
        BitOp::URem => a.checked_rem(b).unwrap_or(a),
        BitOp::SDiv if b == 0 && x < 0 => 1,
        BitOp::SDiv if b == 0 => u128::MAX,
        BitOp::SDiv => x.wrapping_div(y) as u128,
        BitOp::SRem if b == 0 => a,
        BitOp::SRem => x.wrapping_rem(y) as u128,
        BitOp::And => a & b,
        BitOp::Or => a | b,
        BitOp::Xor => a ^ b,
        BitOp::Shl | BitOp::LShr if b >= width.into() => 0,
        BitOp::Shl => a << b,
        BitOp::LShr => a >> b,
        BitOp::AShr => (x >> b.min(127)) as u128,
    };
    value & mask(width)
}

/// The mathematical result of `Add`, `Sub` or `Mul`, unless it needs more than 128 bits.
pub fn exact(op: BitOp, a: i128, b: i128) -> Option<i128> {
    match op {
        BitOp::Add => a.checked_add(b),
        BitOp::Sub => a.checked_sub(b),
        BitOp::Mul => a.checked_mul(b),
        _ => panic!("{op:?} has no overflow test"),
    }
}

pub fn signed_overflow(op: BitOp, width: u32, a: u128, b: u128) -> bool {
    exact(op, signed(a, width), signed(b, width)).is_none_or(|value| !fits_signed(value, width))
}

pub fn less(is_signed: bool, width: u32, a: u128, b: u128) -> bool {
    if is_signed { signed(a, width) < signed(b, width) } else { a < b }
}

/// The low `width` bits set; `width` may be 0.
#[inline]
pub fn mask(width: u32) -> u128 {
    u128::MAX.checked_shr(128 - width).unwrap_or(0)
}

#[inline]
pub fn sign_bit(width: u32) -> u128 {
    1 << (width - 1)
}

#[inline]
pub fn signed(value: u128, width: u32) -> i128 {
    (value << (128 - width)) as i128 >> (128 - width)
}

pub fn signed_min(width: u32) -> i128 {
    signed(sign_bit(width), width)
}

pub fn signed_max(width: u32) -> i128 {
    mask(width - 1) as i128
}

pub fn fits_signed(value: i128, width: u32) -> bool {
    signed(value as u128, width) == value
}

pub fn negate(value: u128, width: u32) -> u128 {
    value.wrapping_neg() & mask(width)
}

/// The number of bits up to the highest one that is set.
pub fn length(value: u128) -> u32 {
    128 - value.leading_zeros()
}

/// The multiplicative inverse of an odd number, by Newton's iteration.
pub fn inverse(odd: u128, width: u32) -> u128 {
    let step = |guess: u128, _| guess.wrapping_mul(2u128.wrapping_sub(odd.wrapping_mul(guess)));
    (0..6).fold(odd, step) & mask(width)
}

pub fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The integer that a bit pattern stands for.
pub fn integer(value: u128, width: u32, is_signed: bool) -> Integer {
    if is_signed { signed(value, width).into() } else { value.into() }
}

/// The low bits of an integer in two's complement.
pub fn wrap(value: &Integer, width: u32) -> u128 {
    u128::try_from(value & Integer::from(mask(width))).expect("masked to at most 128 bits")
}
