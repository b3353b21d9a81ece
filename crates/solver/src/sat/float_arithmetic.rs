//! Circuits for floating-point arithmetic. Each takes unpacked numbers and gives a normalised one that is
//! exact enough to round. The caller deals with NaN operands.

use super::float::{Number, Unit};
use super::gates::Lit;
use super::words::{Word, constant, raised, resized, top};
use crate::Reason;
use symeval_term::Rounding;

/// A remainder takes one stage for each possible difference of exponents.
const MOST_REMAINDER_STAGES: usize = 2_200;

impl Unit<'_> {
    pub fn add(&mut self, a: &Number, b: &Number) -> Number {
        let swap = self.smaller(a, b);
        let (large, small) = (self.either(swap, b, a), self.either(swap, a, b));
        let distance = self.gates.subtract(&large.exponent, &small.exponent);
        let aligned = self.shift_right_sticky(&raised(&small.significand, 3), &distance);
        let width = aligned.len() + 1;
        let opposite = self.gates.xor(a.sign, b.sign);
        let addend: Word =
            resized(&aligned, width, Lit::FALSE).iter().map(|&bit| self.gates.xor(bit, opposite)).collect();
        let augend = resized(&raised(&large.significand, 3), width, Lit::FALSE);
        let significand = self.gates.add_with_carry(&augend, &addend, opposite).0;

        let (infinite, nonzero) = (self.gates.or(a.infinite, b.infinite), self.gates.any(&significand));
        let cancels = self.gates.and(opposite, !nonzero);
        let finite_sign = self.gates.mux(cancels, Lit::of(self.rounding == Rounding::Down), large.sign);
        let sign = self.gates.mux(b.infinite, b.sign, finite_sign);
        let sum = Number {
            nan: self.gates.all(&[a.infinite, b.infinite, opposite]),
            infinite,
            sign: self.gates.mux(a.infinite, a.sign, sign),
            exponent: self.offset(&large.exponent, 1),
            significand,
        };
        self.normalised(&sum)
    }

    pub fn multiply(&mut self, a: &Number, b: &Number) -> Number {
        let (x, y, width) = (self.normalised(a), self.normalised(b), 2 * self.precision());
        let exponent = self.gates.add(&x.exponent, &y.exponent);
        let [x, y] = [x, y].map(|factor| resized(&factor.significand, width, Lit::FALSE));
        let (infinite, zeros) = (self.gates.or(a.infinite, b.infinite), [self.is_zero(a), self.is_zero(b)]);
        let zero = self.gates.any(&zeros);
        let product = Number {
            nan: self.gates.and(infinite, zero),
            infinite,
            sign: self.gates.xor(a.sign, b.sign),
            exponent: self.offset(&exponent, 1 - self.format.bias()),
            significand: self.gates.multiply(&x, &y),
        };
        self.normalised_by_one(&product)
    }

    pub fn multiply_add(&mut self, a: &Number, b: &Number, c: &Number) -> Number {
        let (product, mut addend) = (self.multiply(a, b), self.normalised(c));
        addend.significand = raised(&addend.significand, self.precision());
        let lowest = constant(u128::MAX << (self.exponent_width - 2), self.exponent_width);
        let [x, y] = [&product, &addend].map(|number| Number {
            exponent: self.gates.select(top(&number.significand), &number.exponent, &lowest),
            ..number.clone()
        });
        let sum = self.add(&x, &y);
        Number { nan: self.gates.or(product.nan, sum.nan), ..sum }
    }

    pub fn divide(&mut self, a: &Number, b: &Number) -> Number {
        let (x, y, precision) = (self.normalised(a), self.normalised(b), self.precision());
        let mut remainder = resized(&x.significand, precision + 1, Lit::FALSE);
        let mut quotient = constant(0, precision + 3);
        for place in (1..quotient.len()).rev() {
            (quotient[place], remainder) = self.gates.reduce(&remainder, &y.significand);
            remainder = raised(&remainder[..precision], 1);
        }
        quotient[0] = self.gates.any(&remainder);
        let (a_zero, b_zero) = (self.is_zero(a), self.is_zero(b));
        let invalid = [self.gates.and(a_zero, b_zero), self.gates.and(a.infinite, b.infinite)];
        let exponent = self.gates.subtract(&x.exponent, &y.exponent);
        let quotient = Number {
            nan: self.gates.any(&invalid),
            infinite: self.gates.or(a.infinite, b_zero),
            sign: self.gates.xor(a.sign, b.sign),
            exponent: self.offset(&exponent, self.format.bias()),
            significand: self.gates.select(b.infinite, &constant(0, quotient.len()), &quotient),
        };
        self.normalised_by_one(&quotient)
    }

    pub fn sqrt(&mut self, a: &Number) -> Number {
        let (x, digits) = (self.normalised(a), self.precision() + 1);
        // Adding the bias before halving leaves it in the result once.
        let doubled = self.offset(&x.exponent, self.format.bias());
        let odd = raised(&x.significand, 2 * digits - self.precision());
        let radicand = self.gates.select(doubled[0], &odd, &resized(&odd[1..], odd.len(), Lit::FALSE));
        let (mut root, mut remainder) = (Word::new(), Word::new());
        for pair in radicand.rchunks(2) {
            remainder = [pair, &remainder].concat();
            let (fits, left) = self.gates.reduce(&remainder, &[&[Lit::TRUE, Lit::FALSE], &root[..]].concat());
            root.insert(0, fits);
            remainder = left[..root.len() + 1].to_vec();
        }
        root.insert(0, self.gates.any(&remainder));
        let zero = self.is_zero(a);
        let exponent = resized(&doubled[1..], self.exponent_width, top(&doubled));
        Number { nan: self.gates.and(a.sign, !zero), exponent, significand: root, ..*a }
    }

    /// C's remainder, and whether the truncated quotient is odd.
    pub fn fmod(&mut self, a: &Number, b: &Number) -> Result<(Number, Lit), Reason> {
        let (x, y, precision) = (self.normalised(a), self.normalised(b), self.precision());
        let stages = 2 * self.format.bias() as usize + precision;
        if stages > MOST_REMAINDER_STAGES {
            return Err(Reason::WideRemainder);
        }
        let distance = self.gates.subtract(&x.exponent, &y.exponent);
        let (mut odd, mut left) = self.gates.reduce(&x.significand, &y.significand);
        for stage in 0..stages {
            let active = self.gates.less(true, &constant(stage as u128, self.exponent_width), &distance);
            let (fits, next) = self.gates.reduce(&raised(&left, 1), &y.significand);
            (odd, left) =
                (self.gates.mux(active, fits, odd), self.gates.select(active, &next[..precision], &left));
        }
        let (unchanged, b_zero) = (self.gates.or(top(&distance), b.infinite), self.is_zero(b));
        let reduced = self.normalised(&Number { sign: a.sign, significand: left, ..y });
        let result = Number {
            nan: self.gates.or(a.infinite, b_zero),
            infinite: Lit::FALSE,
            ..self.either(unchanged, &x, &reduced)
        };
        Ok((result, self.gates.and(odd, !unchanged)))
    }

    /// IEEE's remainder is C's, or that less one more divisor.
    pub fn remainder(&mut self, a: &Number, b: &Number) -> Result<Number, Reason> {
        let (truncated, odd) = self.fmod(a, b)?;
        let near = self.repacked(&truncated);
        let further = self.add(&near, &Number { sign: !a.sign, ..b.clone() });
        let far = self.repacked(&further);
        let (closer, not_closer) = (self.smaller(&far, &near), self.smaller(&near, &far));
        let step = self.gates.mux(odd, !not_closer, closer);
        let step = self.gates.and(step, !truncated.nan);
        let chosen = self.either(step, &far, &near);
        Ok(self.normalised(&chosen))
    }

    fn repacked(&mut self, a: &Number) -> Number {
        let bits = self.pack(a);
        self.unpack(&bits)
    }

    /// For a significand with at most one leading zero.
    fn normalised_by_one(&mut self, a: &Number) -> Number {
        let (lead, width) = (top(&a.significand), a.significand.len());
        let exponent = self.gates.add(&a.exponent, &vec![!lead; self.exponent_width]);
        let significand = self.gates.select(lead, &a.significand, &raised(&a.significand[..width - 1], 1));
        Number { exponent, significand, ..*a }
    }

    fn either(&mut self, condition: Lit, a: &Number, b: &Number) -> Number {
        Number {
            nan: self.gates.mux(condition, a.nan, b.nan),
            infinite: self.gates.mux(condition, a.infinite, b.infinite),
            sign: self.gates.mux(condition, a.sign, b.sign),
            exponent: self.gates.select(condition, &a.exponent, &b.exponent),
            significand: self.gates.select(condition, &a.significand, &b.significand),
        }
    }
}
