//! A graph of Boolean gates, with structural hashing and constant propagation.

use symeval_work::{Work, count};

use rustc_hash::FxHashMap;
use std::ops::Not;

/// A gate or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Lit(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    False,
    Input,
    And(Lit, Lit),
    Xor(Lit, Lit),
    Mux(Lit, Lit, Lit),
    /// True when two or three are: the carry of a full adder.
    Majority(Lit, Lit, Lit),
}

pub(super) struct Gates {
    pub gates: Vec<Gate>,
    known: FxHashMap<Gate, Lit>,
    /// For each gate, the last walk that reached it.
    stamps: Vec<u32>,
    walks: u32,
}

impl Lit {
    pub const FALSE: Lit = Lit(0);
    pub const TRUE: Lit = Lit(1);

    pub fn of(truth: bool) -> Lit {
        Lit(truth.into())
    }

    pub fn gate(self) -> u32 {
        self.0 >> 1
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn is_constant(self) -> bool {
        self.gate() == 0
    }

    pub fn flipped_if(self, flip: bool) -> Lit {
        Lit(self.0 ^ u32::from(flip))
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        self.flipped_if(true)
    }
}

impl Gate {
    pub fn operands(self) -> impl Iterator<Item = Lit> {
        let (operands, count) = match self {
            Gate::False | Gate::Input => ([Lit::FALSE; 3], 0),
            Gate::And(a, b) | Gate::Xor(a, b) => ([a, b, b], 2),
            Gate::Mux(a, b, c) | Gate::Majority(a, b, c) => ([a, b, c], 3),
        };
        operands.into_iter().take(count)
    }
}

impl Default for Gates {
    fn default() -> Gates {
        Gates { gates: vec![Gate::False], known: FxHashMap::default(), stamps: Vec::new(), walks: 0 }
    }
}

impl Gates {
    pub fn len(&self) -> usize {
        self.gates.len()
    }

    pub fn get(&self, lit: Lit) -> Gate {
        self.gates[lit.gate() as usize]
    }

    pub fn input(&mut self) -> Lit {
        self.gates.push(Gate::Input);
        Lit((self.gates.len() as u32 - 1) << 1)
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        match (a.min(b), a.max(b)) {
            (Lit::FALSE, _) => Lit::FALSE,
            (Lit::TRUE, b) => b,
            (a, b) if a == b => a,
            (a, b) if a == !b => Lit::FALSE,
            (a, b) => self.intern(Gate::And(a, b)),
        }
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let flip = a.is_negated() != b.is_negated();
        let (a, b) = (a.flipped_if(a.is_negated()), b.flipped_if(b.is_negated()));
        let plain = match (a.min(b), a.max(b)) {
            (Lit::FALSE, b) => b,
            (a, b) if a == b => Lit::FALSE,
            (a, b) => self.intern(Gate::Xor(a, b)),
        };
        plain.flipped_if(flip)
    }

    /// `a` if the condition holds, or else `b`.
    pub fn mux(&mut self, condition: Lit, a: Lit, b: Lit) -> Lit {
        if condition.is_negated() {
            self.mux(!condition, b, a)
        } else if condition == Lit::FALSE || a == b {
            b
        } else if a == Lit::TRUE || a == condition {
            self.or(condition, b)
        } else if a == Lit::FALSE || a == !condition {
            self.and(!condition, b)
        } else if b == Lit::FALSE || b == condition {
            self.and(condition, a)
        } else if b == Lit::TRUE || b == !condition {
            self.or(!condition, a)
        } else if a == !b {
            self.xor(condition, b)
        } else {
            let flip = a.is_negated();
            self.intern(Gate::Mux(condition, a.flipped_if(flip), b.flipped_if(flip))).flipped_if(flip)
        }
    }

    pub fn majority(&mut self, a: Lit, b: Lit, c: Lit) -> Lit {
        let mut sorted = [a, b, c];
        sorted.sort_unstable();
        match sorted {
            [Lit::FALSE, b, c] => self.and(b, c),
            [Lit::TRUE, b, c] => self.or(b, c),
            [a, b, c] if a == b || b == c => b,
            [a, b, c] if a == !b => c,
            [a, b, c] if b == !c => a,
            [first, ..] => {
                let [a, b, c] = sorted.map(|lit| lit.flipped_if(first.is_negated()));
                self.intern(Gate::Majority(a, b, c)).flipped_if(first.is_negated())
            }
        }
    }

    pub fn all(&mut self, lits: &[Lit]) -> Lit {
        match lits {
            [] => Lit::TRUE,
            [only] => *only,
            _ => {
                let (low, high) = lits.split_at(lits.len() / 2);
                let (low, high) = (self.all(low), self.all(high));
                self.and(low, high)
            }
        }
    }

    pub fn any(&mut self, lits: &[Lit]) -> Lit {
        !self.all(&lits.iter().map(|&lit| !lit).collect::<Vec<_>>())
    }

    /// The number of gates that the roots depend on.
    pub fn cone_size(&mut self, roots: &[Lit]) -> usize {
        self.stamps.resize(self.gates.len(), 0);
        self.walks += 1;
        let (mut pending, mut size) = (roots.to_vec(), 0);
        while let Some(lit) = pending.pop() {
            if std::mem::replace(&mut self.stamps[lit.gate() as usize], self.walks) != self.walks {
                size += 1;
                pending.extend(self.get(lit).operands());
            }
        }
        size
    }

    fn intern(&mut self, gate: Gate) -> Lit {
        count(Work::Gate, 1);
        *self.known.entry(gate).or_insert_with(|| {
            self.gates.push(gate);
            Lit((self.gates.len() as u32 - 1) << 1)
        })
    }
}
