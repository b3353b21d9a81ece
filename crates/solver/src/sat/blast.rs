//! The circuit of each kind of term.

use super::gates::{Gates, Lit};
use super::words::{Word, constant, resized, top};
use crate::Budget;
use crate::Reason;
use crate::query::Outcome;
use rustc_hash::FxHashMap;
use symeval_term::{ArrayId, BitOp, Node, Term, Terms, word};

/// CaDiCaL needs some hundreds of bytes for each gate.
pub(super) const MOST_GATES: usize = 30_000_000;

#[derive(Default)]
pub(super) struct Blaster {
    pub gates: Gates,
    /// How many gates the latest query added.
    pub last_growth: usize,
    /// Where each term's bits are in `store`.
    places: FxHashMap<Term, (u32, u32)>,
    store: Vec<Lit>,
    /// Reads whose indices differ by a constant share the elements that they both cover. The key is the
    /// index without its constant, if anything is left, and the constant.
    elements: FxHashMap<(ArrayId, Option<Term>, u128), Word>,
}

impl Blaster {
    /// Builds circuits for terms that are listed operands first.
    pub fn blast(&mut self, terms: &Terms, nodes: &[Term], budget: &Budget) -> Result<(), Outcome> {
        let (before, mut checked) = (self.gates.len(), self.gates.len());
        for &term in nodes {
            if self.has(term) {
                continue;
            }
            if self.gates.len() > checked + 4096 {
                checked = self.gates.len();
                if budget.is_spent() {
                    return Err(Outcome::Open);
                } else if checked > MOST_GATES {
                    return Err(Outcome::Refused(Reason::TooManyBits));
                }
            }
            let bits = self.circuit(terms, term).map_err(Outcome::Refused)?;
            let (zeros, ones) = terms.known_bits(term);
            self.places.insert(term, (self.store.len() as u32, bits.len() as u32));
            self.store.extend(bits.into_iter().enumerate().map(|(place, bit)| {
                match (zeros | ones) >> place & 1 {
                    0 => bit,
                    _ => Lit::of(ones >> place & 1 == 1),
                }
            }));
        }
        self.last_growth = self.gates.len() - before;
        Ok(())
    }

    pub fn has(&self, term: Term) -> bool {
        self.places.contains_key(&term)
    }

    pub fn bits(&self, term: Term) -> &[Lit] {
        let (start, width) = self.places[&term];
        &self.store[start as usize..][..width as usize]
    }

    fn circuit(&mut self, terms: &Terms, term: Term) -> Result<Word, Reason> {
        let width = terms.width(term) as usize;
        let operands: Vec<Word> = terms.operands(term).map(|operand| self.bits(operand).to_vec()).collect();
        let gates = &mut self.gates;
        Ok(match (terms.node(term), &operands[..]) {
            (Node::Constant(..), _) => constant(terms.range(term).low, width),
            (Node::Variable(_), _) => gates.inputs(width),
            (Node::Read { array, index, count }, _) => self.read(terms, array, index, count),
            (Node::Not(_), [a]) => vec![!a[0]],
            (Node::And(..), [a, b]) => vec![gates.and(a[0], b[0])],
            (Node::Ite(..), [condition, a, b]) => gates.select(condition[0], a, b),
            (Node::Eq(..), [a, b]) => vec![gates.equal(a, b)],
            (Node::Less { signed, .. }, [a, b]) => vec![gates.less(signed, a, b)],
            (Node::Binary(BitOp::Add, x, y), [a, b]) => {
                match (self.subtrahend(terms, x), self.subtrahend(terms, y)) {
                    (_, Some(b)) => self.gates.subtract(a, &b),
                    (Some(a), _) => self.gates.subtract(b, &a),
                    _ => self.gates.add(a, b),
                }
            }
            (Node::Binary(op, ..), [a, b]) => binary(gates, op, a, b),
            (Node::SignedOverflow(BitOp::Mul, ..), [a, b]) => vec![gates.multiply_overflows(a, b)],
            (Node::SignedOverflow(op, ..), [a, b]) => {
                let result = binary(gates, op, a, b);
                let signs_differ = gates.xor(top(a), top(b));
                let sign_changed = gates.xor(top(a), top(&result));
                vec![gates.and(signs_differ.flipped_if(op == BitOp::Add), sign_changed)]
            }
            (Node::Extend { signed, .. }, [a]) => resized(a, width, if signed { top(a) } else { Lit::FALSE }),
            (Node::Extract { low, .. }, [a]) => a[low as usize..][..width].to_vec(),
            (Node::Concat(..), [high, low]) => [&low[..], high].concat(),
            (Node::Float(function, _), _) => super::float::circuit(gates, function, &operands)?,
            (node, _) => unreachable!("{node:?} has other operands"),
        })
    }

    /// The negation of a summand whose coefficient is negative, so that `a - b` is one subtracter.
    fn subtrahend(&mut self, terms: &Terms, summand: Term) -> Option<Word> {
        let width = terms.width(summand);
        let (atom, factor) =
            terms.as_binary_with(BitOp::Mul, summand).filter(|&(_, c)| word::signed(c, width) < 0)?;
        let atom = self.bits(atom).to_vec();
        Some(self.gates.multiply(&atom, &constant(word::negate(factor, width), atom.len())))
    }

    fn read(&mut self, terms: &Terms, array: ArrayId, index: Term, count: u32) -> Word {
        let (base, offset) = terms.split_offset(index);
        let (base, offset) = terms.constant(index).map_or((Some(base), offset), |value| (None, value));
        let mut bits = Word::new();
        for step in 0..count {
            let key = (array, base, offset.wrapping_add(step.into()) & word::mask(terms.width(index)));
            let fresh = || self.gates.inputs(terms.element_width(array) as usize);
            bits.extend_from_slice(self.elements.entry(key).or_insert_with(fresh));
        }
        bits
    }
}

fn binary(gates: &mut Gates, op: BitOp, a: &[Lit], b: &[Lit]) -> Word {
    match op {
        BitOp::Add => gates.add(a, b),
        BitOp::Sub => gates.subtract(a, b),
        BitOp::Mul => gates.multiply(a, b),
        BitOp::UDiv => gates.divide(a, b).0,
        BitOp::URem => gates.divide(a, b).1,
        BitOp::SDiv => gates.divide_signed(a, b).0,
        BitOp::SRem => gates.divide_signed(a, b).1,
        BitOp::And => gates.zip(a, b, Gates::and),
        BitOp::Or => gates.zip(a, b, Gates::or),
        BitOp::Xor => gates.zip(a, b, Gates::xor),
        BitOp::Shl => gates.shift_left(a, b),
        BitOp::LShr => gates.shift_right(a, b, Lit::FALSE).0,
        BitOp::AShr => gates.shift_right(a, b, top(a)).0,
    }
}
