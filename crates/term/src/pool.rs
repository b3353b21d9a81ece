//! The pool that owns all terms, and what can be asked of a term.

use symeval_work::{Work, count};

use crate::facts::{Facts, PackedFacts};
use crate::rewrite::NumberTable;
use crate::{ArrayId, Node, Range, Rule, Sort, Term, word};
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// Owns terms and builds them. Operands of the wrong sort are a bug in the caller.
pub struct Terms {
    entries: Vec<Entry>,
    /// Each term beside its hash, so that growing the table does not visit the entries.
    table: HashTable<(Term, u32)>,
    wide_facts: Vec<Facts>,
    element_widths: Vec<u32>,
    variables: u32,
    pub(crate) numbers: NumberTable,
    pub(crate) fired: Vec<u64>,
}

struct Entry {
    node: Node,
    sort: Sort,
    /// The summands of a sum, or the leaves of a tree of choices between constants. Saturates.
    parts: u8,
    facts: PackedFacts,
}

impl Default for Terms {
    fn default() -> Terms {
        let mut terms = Terms {
            entries: Vec::new(),
            table: HashTable::new(),
            wide_facts: Vec::new(),
            element_widths: Vec::new(),
            variables: 0,
            numbers: NumberTable::default(),
            fired: vec![0; Rule::ALL.len()],
        };
        terms.intern(Node::Constant(0, 0), Sort::Bool);
        terms.intern(Node::Constant(1, 0), Sort::Bool);
        terms
    }
}

impl Terms {
    pub fn boolean(&self, value: bool) -> Term {
        if value { Term::TRUE } else { Term::FALSE }
    }

    /// The low `width` bits of `value`.
    pub fn bits(&mut self, width: u32, value: u128) -> Term {
        assert!((1..=128).contains(&width), "no bit-vector has {width} bits");
        let value = value & word::mask(width);
        self.intern(Node::Constant(value as u64, (value >> 64) as u64), Sort::Bits(width))
    }

    /// A constant of any sort.
    pub fn literal(&mut self, sort: Sort, value: u128) -> Term {
        match sort {
            Sort::Bits(width) => self.bits(width, value),
            Sort::Bool => self.boolean(value != 0),
            Sort::Int | Sort::Real => self.number(sort, value.into()),
        }
    }

    pub fn variable(&mut self, sort: Sort) -> Term {
        self.variables += 1;
        self.intern(Node::Variable(self.variables - 1), sort)
    }

    pub fn array(&mut self, element_width: u32) -> ArrayId {
        self.element_widths.push(element_width);
        ArrayId(self.element_widths.len() as u32 - 1)
    }

    /// `count` consecutive elements as one little-endian word. The index wraps at its own width, which
    /// must be the same in every read of the array.
    pub fn read(&mut self, array: ArrayId, index: Term, count: u32) -> Term {
        let width = self.element_width(array) * count;
        assert!((1..=128).contains(&width), "no bit-vector has {width} bits");
        self.intern(Node::Read { array, index, count }, Sort::Bits(width))
    }

    pub fn element_width(&self, array: ArrayId) -> u32 {
        self.element_widths[array.index()]
    }

    /// The number of terms, which is never zero.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn node(&self, term: Term) -> Node {
        self.entries[term.index()].node
    }

    #[inline]
    pub fn sort(&self, term: Term) -> Sort {
        self.entries[term.index()].sort
    }

    /// A Boolean counts as one bit. So does a number, of which ranges and known bits say nothing.
    #[inline]
    pub fn width(&self, term: Term) -> u32 {
        width_of(self.sort(term))
    }

    #[inline]
    pub fn constant(&self, term: Term) -> Option<u128> {
        match self.node(term) {
            Node::Constant(low, high) => Some(u128::from(high) << 64 | u128::from(low)),
            _ => None,
        }
    }

    /// Whether the term is a constant of any sort.
    pub fn is_literal(&self, term: Term) -> bool {
        matches!(self.node(term), Node::Constant(..) | Node::Number(_))
    }

    pub fn as_ite(&self, term: Term) -> Option<(Term, Term, Term)> {
        match self.node(term) {
            Node::Ite(condition, then, otherwise) => Some((condition, then, otherwise)),
            _ => None,
        }
    }

    /// The term without a negation at its top, and whether it had none.
    #[inline]
    pub fn polarity(&self, term: Term) -> (Term, bool) {
        match self.node(term) {
            Node::Not(operand) => (operand, false),
            _ => (term, true),
        }
    }

    pub fn is_input(&self, term: Term) -> bool {
        matches!(self.node(term), Node::Variable(_) | Node::Read { .. })
    }

    #[inline]
    pub fn operands(&self, term: Term) -> impl DoubleEndedIterator<Item = Term> + Clone + use<> {
        self.node(term).operands()
    }

    /// Bounds that hold whatever the inputs are.
    #[inline]
    pub fn range(&self, term: Term) -> Range {
        self.facts(term).range
    }

    /// A modulus, and what the unsigned value always leaves when divided by it.
    pub fn congruence(&self, term: Term) -> (u128, u128) {
        if let Some(value) = self.constant(term) {
            return (1 << 64, value & word::mask(64));
        }
        let facts = self.facts(term);
        (facts.modulus.into(), facts.residue.into())
    }

    /// The bits that are always clear, and those that are always set.
    pub fn known_bits(&self, term: Term) -> (u128, u128) {
        let facts = self.facts(term);
        (facts.zeros, facts.ones)
    }

    #[inline]
    pub(crate) fn facts(&self, term: Term) -> Facts {
        let entry = &self.entries[term.index()];
        entry.facts.unpack(width_of(entry.sort), &self.wide_facts)
    }

    #[inline]
    pub(crate) fn parts(&self, term: Term) -> u8 {
        self.entries[term.index()].parts
    }

    /// The one term with this node, or the constant that its facts leave as the only value.
    pub(crate) fn intern(&mut self, node: Node, sort: Sort) -> Term {
        count(Work::TermLookup, 1);
        let hash = FxBuildHasher.hash_one((node, sort)) as u32;
        let same = |&(term, other): &(Term, u32)| {
            other == hash && self.entries[term.index()].node == node && self.sort(term) == sort
        };
        if let Some(&(term, _)) = self.table.find(spread(hash), same) {
            return term;
        }
        let width = width_of(sort);
        count(Work::NewTerm, 1);
        let facts = Facts::of(self, node, width);
        if let Some(value) = facts.range.single()
            && !matches!(node, Node::Constant(..))
        {
            let value = self.literal(sort, value);
            return self.by(Rule::DecidedByRange, value);
        }
        let term = Term::at(self.entries.len());
        let (parts, facts) = (self.count_parts(node), PackedFacts::new(facts, width, &mut self.wide_facts));
        self.entries.push(Entry { node, sort, parts, facts });
        self.table.insert_unique(spread(hash), (term, hash), |&(_, hash)| spread(hash));
        term
    }
}

#[inline]
fn width_of(sort: Sort) -> u32 {
    match sort {
        Sort::Bits(width) => width,
        _ => 1,
    }
}

/// The table takes its tag from the top of a hash and its bucket from the bottom.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
