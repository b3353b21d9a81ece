//! Visiting and rebuilding terms without recursion.

use crate::{Node, Relation, Term, Terms};
use rustc_hash::{FxHashMap, FxHashSet};
use symeval_work::{Work, count};

impl Terms {
    /// The roots and everything below them, each once, operands first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Term>) -> Vec<Term> {
        self.reachable_until(roots, |_| false)
    }

    /// Like [`Terms::reachable`], but leaves out a term for which `skip` holds and does not look below it.
    pub fn reachable_until(
        &self,
        roots: impl IntoIterator<Item = Term>,
        mut skip: impl FnMut(Term) -> bool,
    ) -> Vec<Term> {
        let mut seen = FxHashSet::default();
        let mut found: Vec<Term> =
            roots.into_iter().filter(|&root| seen.insert(root) && !skip(root)).collect();
        let mut next = 0;
        while let Some(&term) = found.get(next) {
            found.extend(self.operands(term).filter(|&operand| seen.insert(operand) && !skip(operand)));
            next += 1;
        }
        count(Work::TermVisit, found.len());
        found.sort_unstable();
        found
    }

    /// Replaces subterms all at once, and rewrites what is above them.
    pub fn substitute(&mut self, term: Term, replacements: &FxHashMap<Term, Term>) -> Term {
        let mut done = FxHashMap::default();
        let image = |done: &FxHashMap<Term, Term>, term| {
            *replacements.get(&term).or(done.get(&term)).unwrap_or(&term)
        };
        for old in self.reachable_until([term], |term| replacements.contains_key(&term)) {
            let new = self.rebuild(old, |operand| image(&done, operand));
            if new != old {
                done.insert(old, new);
            }
        }
        image(&done, term)
    }

    /// The same operation on other operands of the same sorts.
    pub fn rebuild(&mut self, term: Term, new: impl Fn(Term) -> Term) -> Term {
        if self.operands(term).all(|operand| new(operand) == operand) {
            return term;
        }
        let width = self.width(term);
        match self.node(term) {
            Node::Constant(..) | Node::Number(_) | Node::Variable(_) => term,
            Node::Arithmetic(op, a, b) => self.arithmetic(op, new(a), new(b)),
            Node::RealOf(format, a) => self.real_of(format, new(a)),
            Node::Below(a, b) => self.below(new(a), new(b)),
            Node::Cast(a) => self.cast(new(a), self.sort(term)),
            Node::ValueOf { signed, operand } => self.value_of(new(operand), signed),
            Node::Read { array, index, count } => self.read(array, new(index), count),
            Node::Not(a) => self.not(new(a)),
            Node::And(a, b) => self.and(new(a), new(b)),
            Node::Ite(condition, a, b) => self.ite(new(condition), new(a), new(b)),
            Node::Eq(a, b) => self.eq(new(a), new(b)),
            Node::Less { signed, left, right } => {
                self.compare(if signed { Relation::SLt } else { Relation::ULt }, new(left), new(right))
            }
            Node::Binary(op, a, b) => self.binary(op, new(a), new(b)),
            Node::SignedOverflow(op, a, b) => self.signed_overflow(op, new(a), new(b)),
            Node::Extend { signed, operand } => self.resize(new(operand), width, signed),
            Node::Extract { low, operand } => self.extract(new(operand), low, width),
            Node::Concat(high, low) => self.concat(new(high), new(low)),
            Node::Float(function, operands) => {
                let operands: Vec<Term> = operands[..function.arity()].iter().map(|&a| new(a)).collect();
                self.float(function, &operands)
            }
        }
    }
}
