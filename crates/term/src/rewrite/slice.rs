//! Extension, truncation, slices and concatenation.

use crate::word::{self, fits_signed, mask};
use crate::{BitOp, Node, Rule, Sort, Term, Terms};

impl Terms {
    /// Extends or truncates to `width` bits.
    pub fn resize(&mut self, a: Term, width: u32, signed: bool) -> Term {
        let Sort::Bits(from) = self.sort(a) else { panic!("only a bit-vector can be resized") };
        if width == from {
            return a;
        } else if let Some(value) = self.constant(a) {
            return self.bits(width, if signed { word::signed(value, from) as u128 } else { value });
        } else if let Some(folded) = self.map_choices(a, &|terms, leaf| terms.resize(leaf, width, signed)) {
            return folded;
        } else if width < from {
            return self.truncate(a, width);
        }
        assert!(width <= 128, "no bit-vector has {width} bits");
        if signed && self.range(a).signed_low >= 0 {
            let result = self.resize(a, width, false);
            return self.by(Rule::ExtendNonNegative, result);
        }
        match self.node(a) {
            Node::Extend { signed: inner, operand } if signed || !inner => {
                let result = self.resize(operand, width, inner);
                self.by(Rule::ExtendTwice, result)
            }
            Node::Extract { low: 0, operand }
                if self.width(operand) == width && self.fits(operand, from, signed) =>
            {
                self.by(Rule::ExtendRestores, operand)
            }
            _ => self.intern(Node::Extend { signed, operand: a }, Sort::Bits(width)),
        }
    }

    /// `width` bits from bit `low` up. Unlike truncation this leaves operations whole, so that the slices
    /// of a word can be put together again.
    pub fn extract(&mut self, a: Term, low: u32, width: u32) -> Term {
        assert!(width > 0 && low + width <= self.width(a), "a slice must lie within its operand");
        let (mut a, mut low) = (a, low);
        loop {
            if width == self.width(a) {
                return a;
            } else if let Some(value) = self.constant(a) {
                return self.bits(width, value >> low);
            }
            (a, low) = match self.node(a) {
                Node::Extract { low: inner, operand } => (operand, low + inner),
                Node::Extend { operand, .. } | Node::Concat(_, operand)
                    if low + width <= self.width(operand) =>
                {
                    (operand, low)
                }
                Node::Extend { signed, operand } if low < self.width(operand) => {
                    let kept = self.extract(operand, low, self.width(operand) - low);
                    let result = self.resize(kept, width, signed);
                    return self.by(Rule::SliceOfParts, result);
                }
                Node::Concat(high, rest) if low >= self.width(rest) => (high, low - self.width(rest)),
                Node::Concat(high, rest) => {
                    let below = self.width(rest) - low;
                    let (high, rest) = (self.extract(high, 0, width - below), self.extract(rest, low, below));
                    let result = self.concat(high, rest);
                    return self.by(Rule::SliceOfParts, result);
                }
                _ => return self.intern(Node::Extract { low, operand: a }, Sort::Bits(width)),
            };
            self.by(Rule::SliceOfParts, a);
        }
    }

    pub fn concat(&mut self, high: Term, low: Term) -> Term {
        let width = self.width(high) + self.width(low);
        assert!(width <= 128, "no bit-vector has {width} bits");
        if let Some(joined) = self.rejoin(high, low) {
            return joined;
        }
        if let Node::Concat(first, second) = self.node(high) {
            let rest = self.concat(second, low);
            let result = self.concat(first, rest);
            return self.by(Rule::ConcatNests, result);
        }
        if let Node::Concat(second, rest) = self.node(low)
            && let Some(joined) = self.rejoin(high, second)
            && !matches!(self.node(joined), Node::Concat(..))
        {
            return self.concat(joined, rest);
        }
        if self.constant(high) == Some(0) {
            let result = self.resize(low, width, false);
            return self.by(Rule::ConcatZeros, result);
        }
        self.intern(Node::Concat(high, low), Sort::Bits(width))
    }

    /// The concatenation as one constant or one slice, if it is that.
    fn rejoin(&mut self, high: Term, low: Term) -> Option<Term> {
        let (above, below) = (self.width(high), self.width(low));
        if let (Some(high), Some(low)) = (self.constant(high), self.constant(low)) {
            return Some(self.bits(above + below, high << below | low));
        }
        let (whole, start) = match (self.node(high), self.node(low)) {
            (Node::Extract { low: start, operand }, _) if start >= below => {
                Some((operand, start - below)).filter(|_| self.is_slice(low, operand, start - below))?
            }
            (Node::Constant(..), Node::Extract { low: start, operand })
                if start + below + above <= self.width(operand) =>
            {
                Some((operand, start)).filter(|_| self.is_slice(high, operand, start + below))?
            }
            _ => return None,
        };
        let result = self.extract(whole, start, above + below);
        Some(self.by(Rule::SlicesRejoin, result))
    }

    fn is_slice(&mut self, part: Term, whole: Term, low: u32) -> bool {
        self.extract(whole, low, self.width(part)) == part
    }

    /// Undoes C's promotions: `(char)((int)a + (int)b)` is `a + b`.
    fn truncate(&mut self, a: Term, width: u32) -> Term {
        let narrow = |terms: &Terms, term| match terms.node(term) {
            Node::Constant(..) => true,
            Node::Extend { operand, .. } => terms.width(operand) <= width,
            _ => false,
        };
        let sum = self.sum_of(&[(a, 1)]);
        let result = match self.node(a) {
            Node::Binary(op @ (BitOp::Mul | BitOp::And | BitOp::Or | BitOp::Xor), x, y)
                if narrow(self, x) && narrow(self, y) =>
            {
                let (x, y) = (self.extract(x, 0, width), self.extract(y, 0, width));
                self.binary(op, x, y)
            }
            Node::Binary(BitOp::Add, ..) if sum.summands.iter().all(|&(atom, _)| narrow(self, atom)) => {
                let constant = self.bits(width, sum.constant);
                sum.summands.iter().fold(constant, |total, &(atom, coefficient)| {
                    let atom = self.extract(atom, 0, width);
                    self.add_scaled(total, atom, coefficient)
                })
            }
            _ => return self.extract(a, 0, width),
        };
        self.by(Rule::TruncateOperands, result)
    }

    /// Whether the value survives truncation to `width` bits and extension back.
    fn fits(&self, term: Term, width: u32, signed: bool) -> bool {
        let range = self.range(term);
        match signed {
            true => fits_signed(range.signed_low, width) && fits_signed(range.signed_high, width),
            false => range.high <= mask(width),
        }
    }
}
