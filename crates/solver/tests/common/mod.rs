//! Random conditions over a few small inputs, whose answers are found by trying every value.

use fastrand::Rng;
use std::time::Duration;
use symeval_solver::Budget;
use symeval_term::word::mask;
use symeval_term::*;

pub fn budget() -> Budget {
    Budget::lasting(Duration::from_secs(600))
}

/// How many seeds a property test tries. `SYMEVAL_ROUNDS` overrides it for a long run.
pub fn rounds(quick: u64) -> u64 {
    std::env::var("SYMEVAL_ROUNDS").map_or(quick, |text| text.parse().expect("a number of rounds"))
}

pub struct World {
    pub terms: Terms,
    pub rng: Rng,
    /// Every assignment of the inputs.
    pub models: Vec<Model>,
    words: Vec<Term>,
    array: Option<ArrayId>,
    width: u32,
}

impl World {
    /// Three variables of three bits, two of five, or two of two bits with an array of four bits.
    pub fn new(seed: u64) -> World {
        let mut terms = Terms::default();
        let (count, width, elements) = [(3, 3, 0), (2, 5, 0), (2, 2, 4)][seed as usize % 3];
        let words: Vec<Term> = (0..count).map(|_| terms.variable(Sort::Bits(width))).collect();
        let array = (elements > 0).then(|| terms.array(1));
        let model = |row: u128| {
            let mut model = Model::default();
            (0..count).for_each(|i| model.set_variable(words[i as usize], row >> (i * width) & mask(width)));
            (0..elements).for_each(|i| {
                model.set_element(array.expect("an array"), i.into(), row >> (count * width + i) & 1)
            });
            model
        };
        let models = (0..1 << (count * width + elements)).map(model).collect();
        World { terms, rng: Rng::with_seed(seed), models, words, array, width }
    }

    pub fn truth_table(&self, condition: Term) -> Vec<bool> {
        self.models.iter().map(|model| model.holds(&self.terms, condition)).collect()
    }

    pub fn condition(&mut self, depth: u32) -> Term {
        let kind = self.rng.u8(..if depth == 0 { 6 } else { 8 });
        let atom = if kind >= 6 {
            let (p, q) = (self.condition(depth - 1), self.condition(depth - 1));
            self.terms.and(p, q)
        } else {
            let (a, b) = (self.word(depth), self.word(depth.saturating_sub(1)));
            match kind {
                0 | 1 => self.terms.eq(a, b),
                2 => self.terms.compare(Relation::ULt, a, b),
                3 | 4 => self.terms.compare(Relation::SLt, a, b),
                _ => self.terms.signed_overflow(
                    [BitOp::Add, BitOp::Sub, BitOp::Mul][self.rng.usize(..3)],
                    a,
                    b,
                ),
            }
        };
        if self.rng.bool() { atom } else { self.terms.not(atom) }
    }

    pub fn word(&mut self, depth: u32) -> Term {
        use BitOp::*;
        let kind = self.rng.u8(..if depth == 0 { 3 } else { 11 });
        if kind == 0 {
            return self.terms.bits(self.width, self.rng.u128(..));
        } else if kind < 3 {
            return self.words[self.rng.usize(..self.words.len())];
        }
        let (a, b) = (self.word(depth - 1), self.word(depth - 1));
        let (cut, signed) = (self.rng.u32(1..self.width), self.rng.bool());
        let narrow = match (kind, self.array) {
            (3..6, Some(array)) => self.terms.read(array, a, self.rng.u32(1..=2)),
            (3, _) => self.terms.extract(a, self.rng.u32(..=self.width - cut), cut),
            (4, _) => {
                let [a, b] = [a, b].map(|narrow| self.terms.resize(narrow, 2 * self.width, signed));
                let wide = self.terms.binary(if self.rng.bool() { Mul } else { Add }, a, b);
                self.terms.extract(wide, cut, self.width)
            }
            (6, _) => {
                let condition = self.condition(depth - 1);
                self.terms.ite(condition, a, b)
            }
            (7, _) => self.terms.binary([And, Or, Xor, Shl, LShr, AShr][self.rng.usize(..6)], a, b),
            (8, _) => self.terms.binary([UDiv, SDiv, URem, SRem][self.rng.usize(..4)], a, b),
            _ => self.terms.binary([Add, Sub, Mul][self.rng.usize(..3)], a, b),
        };
        self.terms.resize(narrow, self.width, signed)
    }
}
