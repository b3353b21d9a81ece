//! What is known of a term's value whatever the inputs are. Worked out once, when the term is made.

use crate::word::{self, gcd, mask};
use crate::{BitOp, Node, Range, Terms};

#[derive(Clone, Copy)]
pub(crate) struct Facts {
    pub range: Range,
    pub zeros: u128,
    pub ones: u128,
    pub modulus: u32,
    pub residue: u32,
}

/// A modulus and a residue. Modulus 0 stands for one exact value.
type Congruence = (u128, u128);

const NOTHING: Congruence = (1, 0);

impl Facts {
    pub fn of(terms: &Terms, node: Node, width: u32) -> Facts {
        let mut range = terms.transfer(node, width, |operand| terms.range(operand));
        if let Some(value) = range.single() {
            return Facts { range, zeros: !value & mask(width), ones: value, modulus: 1, residue: 0 };
        }
        if width == 1 && !matches!(node, Node::Extract { .. }) {
            return Facts { range, zeros: 0, ones: 0, modulus: 1, residue: 0 };
        }
        let (mut zeros, mut ones) = known_bits(terms, node, width);
        let (mut modulus, mut residue) = congruence(terms, node, width);
        if modulus == 0 || modulus > u32::MAX.into() {
            modulus = gcd(modulus, 1 << 31);
        }
        residue %= modulus;

        // Each of the three kinds of fact can sharpen the others.
        let fixed = !mask(word::length(range.low ^ range.high));
        let aligned = mask(modulus.trailing_zeros());
        zeros = (zeros | fixed & !range.low | aligned & !residue) & mask(width);
        ones = (ones | fixed & range.low | aligned & residue) & mask(width);
        if zeros | ones != 0 {
            range = range.meet(Range::unsigned(ones, !zeros & mask(width), width), width).unwrap_or(range);
            let low_bits = 1 << (zeros | ones).trailing_ones().min(31);
            if low_bits > modulus {
                (modulus, residue) = (low_bits, ones % low_bits);
            }
        }
        Facts { range, zeros, ones, modulus: modulus as u32, residue: residue as u32 }
    }
}

/// The result may have bits set beyond the width.
fn known_bits(terms: &Terms, node: Node, width: u32) -> (u128, u128) {
    let of = |term| terms.known_bits(term);
    match node {
        Node::Ite(_, a, b) => (of(a).0 & of(b).0, of(a).1 & of(b).1),
        Node::Binary(op, a, b) => {
            let ((a0, a1), (b0, b1)) = (of(a), of(b));
            match op {
                BitOp::And => (a0 | b0, a1 & b1),
                BitOp::Or => (a0 & b0, a1 | b1),
                BitOp::Add if a0 | b0 == mask(width) => (a0 & b0, a1 | b1),
                BitOp::Xor => (a0 & b0 | a1 & b1, a0 & b1 | a1 & b0),
                BitOp::Mul if b0 | b1 == mask(width) && b1.is_power_of_two() => {
                    let shift = b1.trailing_zeros();
                    (a0 << shift | mask(shift), a1 << shift)
                }
                BitOp::Mul => (mask((a0.trailing_ones() + b0.trailing_ones()).min(width)), 0),
                BitOp::Shl => (mask(a0.trailing_ones()), 0),
                _ => (0, 0),
            }
        }
        Node::Extend { operand, .. } => of(operand),
        Node::Extract { low, operand } => (of(operand).0 >> low, of(operand).1 >> low),
        Node::Concat(high, low) => {
            let shift = terms.width(low);
            (of(high).0 << shift | of(low).0, of(high).1 << shift | of(low).1)
        }
        _ => (0, 0),
    }
}

fn congruence(terms: &Terms, node: Node, width: u32) -> Congruence {
    let of = |term| match terms.constant(term) {
        Some(value) => (0, value),
        None => terms.congruence(term),
    };
    // Wrapping around keeps only the powers of two in a modulus.
    let wrap = |(modulus, residue): Congruence, width: u32| {
        (1 << modulus.trailing_zeros().min(width).min(31), residue)
    };
    match node {
        Node::Ite(_, a, b) => {
            let (a, b) = (of(a), of(b));
            (gcd(gcd(a.0, b.0), a.1.abs_diff(b.1)), a.1)
        }
        Node::Binary(BitOp::Add, a, b) => {
            let exact =
                terms.range(a).high.checked_add(terms.range(b).high).is_some_and(|sum| sum <= mask(width));
            let (a, b) = (of(a), of(b));
            let sum = (gcd(a.0, b.0), a.1.wrapping_add(b.1));
            if exact { sum } else { wrap(sum, width) }
        }
        Node::Binary(BitOp::Mul, a, b) => {
            let exact =
                terms.range(a).high.checked_mul(terms.range(b).high).is_some_and(|most| most <= mask(width));
            let (a, b) = (of(a), of(b));
            let Some(cross) = a.0.checked_mul(b.1) else { return NOTHING };
            let product = (gcd(gcd(a.0 * b.0, cross), a.1 * b.0), a.1.wrapping_mul(b.1));
            if exact { product } else { wrap(product, width) }
        }
        Node::Binary(BitOp::URem, a, b) => match terms.constant(b) {
            Some(divisor) => (gcd(of(a).0, divisor), of(a).1),
            None => NOTHING,
        },
        Node::Extend { signed: false, operand } => of(operand),
        Node::Extract { low: 0, operand } if terms.range(operand).high <= mask(width) => of(operand),
        _ => NOTHING,
    }
}

/// [`Facts`] in half the space. For more than 64 bits, `low` is an index into a side table.
#[derive(Default)]
pub(crate) struct PackedFacts {
    low: u64,
    high: u64,
    signed_low: i64,
    signed_high: i64,
    zeros: u64,
    ones: u64,
    modulus: u32,
    residue: u32,
}

impl PackedFacts {
    pub fn new(facts: Facts, width: u32, wide: &mut Vec<Facts>) -> PackedFacts {
        if width > 64 {
            wide.push(facts);
            return PackedFacts { low: wide.len() as u64 - 1, ..PackedFacts::default() };
        }
        PackedFacts {
            low: facts.range.low as u64,
            high: facts.range.high as u64,
            signed_low: facts.range.signed_low as i64,
            signed_high: facts.range.signed_high as i64,
            zeros: facts.zeros as u64,
            ones: facts.ones as u64,
            modulus: facts.modulus,
            residue: facts.residue,
        }
    }

    #[inline]
    pub fn unpack(&self, width: u32, wide: &[Facts]) -> Facts {
        if width > 64 {
            return wide[self.low as usize];
        }
        let range = Range {
            low: self.low.into(),
            high: self.high.into(),
            signed_low: self.signed_low.into(),
            signed_high: self.signed_high.into(),
        };
        Facts {
            range,
            zeros: self.zeros.into(),
            ones: self.ones.into(),
            modulus: self.modulus,
            residue: self.residue,
        }
    }
}
