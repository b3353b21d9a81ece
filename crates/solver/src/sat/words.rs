//! Arithmetic circuits. A word lists its bits from the lowest up.

use super::gates::{Gates, Lit};

pub(super) type Word = Vec<Lit>;

pub(super) fn constant(value: u128, width: usize) -> Word {
    (0..width).map(|bit| Lit::of(bit < 128 && value >> bit & 1 == 1)).collect()
}

pub(super) fn inverted(a: &[Lit]) -> Word {
    a.iter().map(|&bit| !bit).collect()
}

/// Truncates, or pads the top with `fill`.
pub(super) fn resized(a: &[Lit], width: usize, fill: Lit) -> Word {
    a.iter().copied().chain(std::iter::repeat(fill)).take(width).collect()
}

/// With `count` zeros put below the lowest bit.
pub(super) fn raised(a: &[Lit], count: usize) -> Word {
    [&constant(0, count), a].concat()
}

pub(super) fn top(a: &[Lit]) -> Lit {
    a[a.len() - 1]
}

impl Gates {
    pub fn inputs(&mut self, width: usize) -> Word {
        (0..width).map(|_| self.input()).collect()
    }

    pub fn zip(&mut self, a: &[Lit], b: &[Lit], gate: impl Fn(&mut Gates, Lit, Lit) -> Lit) -> Word {
        debug_assert_eq!(a.len(), b.len());
        a.iter().zip(b).map(|(&a, &b)| gate(self, a, b)).collect()
    }

    pub fn select(&mut self, condition: Lit, a: &[Lit], b: &[Lit]) -> Word {
        self.zip(a, b, |gates, a, b| gates.mux(condition, a, b))
    }

    pub fn equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let differences = self.zip(a, b, Gates::xor);
        !self.any(&differences)
    }

    pub fn less(&mut self, signed: bool, a: &[Lit], b: &[Lit]) -> Lit {
        (0..a.len()).fold(Lit::FALSE, |below, bit| {
            let is_sign = signed && bit + 1 == a.len();
            self.majority(a[bit].flipped_if(!is_sign), b[bit].flipped_if(is_sign), below)
        })
    }

    /// The sum and the carry out.
    pub fn add_with_carry(&mut self, a: &[Lit], b: &[Lit], mut carry: Lit) -> (Word, Lit) {
        debug_assert_eq!(a.len(), b.len());
        let mut sum = Word::with_capacity(a.len());
        for (&a, &b) in a.iter().zip(b) {
            let half = self.xor(a, b);
            sum.push(self.xor(half, carry));
            carry = self.majority(a, b, carry);
        }
        (sum, carry)
    }

    pub fn add(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        self.add_with_carry(a, b, Lit::FALSE).0
    }

    pub fn subtract(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        self.add_with_carry(a, &inverted(b), Lit::TRUE).0
    }

    pub fn increment_if(&mut self, condition: Lit, a: &[Lit]) -> Word {
        self.add_with_carry(a, &constant(0, a.len()), condition).0
    }

    pub fn negate_if(&mut self, condition: Lit, a: &[Lit]) -> Word {
        let flipped: Word = a.iter().map(|&bit| self.xor(bit, condition)).collect();
        self.increment_if(condition, &flipped)
    }

    /// The low half of the product.
    pub fn multiply(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        let unknown = |word: &[Lit]| word.iter().filter(|bit| !bit.is_constant()).count();
        let (a, b) = if unknown(a) < unknown(b) { (b, a) } else { (a, b) };
        let mut product = constant(0, a.len());
        let is_constant = unknown(b) == 0;
        let mut carry = false;
        for (place, &bit) in b.iter().enumerate() {
            let shifted = &a[..a.len() - place];
            let sum = if !is_constant {
                let row: Word = shifted.iter().map(|&factor| self.and(factor, bit)).collect();
                self.add(&product[place..], &row)
            } else if (bit == Lit::TRUE) == carry {
                continue;
            } else {
                // A run of ones costs one subtraction and one addition.
                carry = b[place + 1..].starts_with(&[Lit::TRUE; 2][usize::from(carry)..]);
                if carry {
                    self.subtract(&product[place..], shifted)
                } else {
                    self.add(&product[place..], shifted)
                }
            };
            product[place..].copy_from_slice(&sum);
        }
        product
    }

    /// Whether the signed product does not fit. Either the operands' lengths add up to too much, or one
    /// more bit of the product tells.
    pub fn multiply_overflows(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let width = a.len();
        let product = self.multiply(&resized(a, width + 1, top(a)), &resized(b, width + 1, top(b)));
        let mut overflows = self.xor(product[width], product[width - 1]);
        let mut b_reaches = Lit::FALSE;
        for place in 1..width.saturating_sub(1) {
            let (a_bit, b_bit) = (self.xor(a[place], top(a)), self.xor(b[width - 1 - place], top(b)));
            b_reaches = self.or(b_reaches, b_bit);
            let too_long = self.and(a_bit, b_reaches);
            overflows = self.or(overflows, too_long);
        }
        overflows
    }

    /// One step of long division: whether `b` fits into `a`, and what is left.
    pub fn reduce(&mut self, a: &[Lit], b: &[Lit]) -> (Lit, Word) {
        let (difference, fits) =
            self.add_with_carry(a, &inverted(&resized(b, a.len(), Lit::FALSE)), Lit::TRUE);
        let too_long = self.any(&b[a.len().min(b.len())..]);
        let fits = self.and(fits, !too_long);
        (fits, self.select(fits, &difference, a))
    }

    /// The unsigned quotient and remainder. The running remainder is no longer than the divisor, so
    /// division by a small constant is a small circuit.
    pub fn divide(&mut self, a: &[Lit], b: &[Lit]) -> (Word, Word) {
        let length = b.iter().rposition(|&bit| bit != Lit::FALSE).map_or(0, |last| last + 1);
        let (mut quotient, mut remainder) = (constant(0, a.len()), Word::new());
        for place in (0..a.len()).rev() {
            remainder.insert(0, a[place]);
            (quotient[place], remainder) = self.reduce(&remainder, b);
            remainder.truncate(length);
        }
        let remainder = resized(&remainder, a.len(), Lit::FALSE);
        if length == a.len() {
            return (quotient, remainder);
        }
        let divides = self.any(b);
        (quotient, self.select(divides, &remainder, a))
    }

    pub fn divide_signed(&mut self, a: &[Lit], b: &[Lit]) -> (Word, Word) {
        let (dividend, divisor) = (self.negate_if(top(a), a), self.negate_if(top(b), b));
        let (quotient, remainder) = self.divide(&dividend, &divisor);
        let negative = self.xor(top(a), top(b));
        (self.negate_if(negative, &quotient), self.negate_if(top(a), &remainder))
    }

    /// The shifted word, and whether a set bit was shifted out.
    pub fn shift_right(&mut self, a: &[Lit], amount: &[Lit], fill: Lit) -> (Word, Lit) {
        let stages = amount.len().min(a.len().next_power_of_two().trailing_zeros() as usize);
        let beyond = self.any(&amount[stages..]);
        let steps = amount[..stages].iter().enumerate().map(|(stage, &bit)| (1 << stage, bit));
        let (mut word, mut lost) = (a.to_vec(), Lit::FALSE);
        for (distance, taken) in steps.chain([(a.len(), beyond)]) {
            let dropped = self.any(&word[..distance]);
            let dropped = self.and(dropped, taken);
            lost = self.or(lost, dropped);
            word = self.select(taken, &resized(&word[distance..], a.len(), fill), &word);
        }
        (word, lost)
    }

    pub fn shift_left(&mut self, a: &[Lit], amount: &[Lit]) -> Word {
        let reversed: Word = a.iter().rev().copied().collect();
        self.shift_right(&reversed, amount, Lit::FALSE).0.into_iter().rev().collect()
    }

    /// The word shifted up until its top bit is set, and by how much.
    pub fn normalise(&mut self, a: &[Lit]) -> (Word, Word) {
        let stages = a.len().next_power_of_two().trailing_zeros() as usize;
        let (mut word, mut amount) = (a.to_vec(), constant(0, stages));
        for stage in (0..stages).rev() {
            let kept = a.len() - (1 << stage);
            amount[stage] = !self.any(&word[kept..]);
            word = self.select(amount[stage], &raised(&word[..kept], 1 << stage), &word);
        }
        (word, amount)
    }
}
