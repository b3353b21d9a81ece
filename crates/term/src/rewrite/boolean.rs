//! Negation, conjunction and disjunction.

use crate::{Node, Rule, Sort, Term, Terms};

impl Terms {
    pub fn not(&mut self, a: Term) -> Term {
        assert_eq!(self.sort(a), Sort::Bool, "operand of a negation");
        match self.node(a) {
            Node::Constant(value, _) => self.boolean(value == 0),
            Node::Not(inner) => self.by(Rule::DoubleNegation, inner),
            _ => self.intern(Node::Not(a), Sort::Bool),
        }
    }

    pub fn and(&mut self, a: Term, b: Term) -> Term {
        assert_eq!((self.sort(a), self.sort(b)), (Sort::Bool, Sort::Bool), "operands of a conjunction");
        let (mut a, mut b) = (a, b);
        loop {
            (a, b) = (a.min(b), a.max(b));
            if a == Term::TRUE || a == b {
                return self.by(Rule::AndTrivial, b);
            } else if a == Term::FALSE || self.are_opposite(a, b) {
                return self.by(Rule::AndTrivial, Term::FALSE);
            }
            match self.simpler_conjunction(a, b).or_else(|| self.simpler_conjunction(b, a)) {
                Some(simpler) => (a, b) = simpler,
                None => return self.intern(Node::And(a, b), Sort::Bool),
            }
        }
    }

    pub fn or(&mut self, a: Term, b: Term) -> Term {
        let (a, b) = (self.not(a), self.not(b));
        let neither = self.and(a, b);
        self.not(neither)
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let excluded = self.not(premise);
        self.or(excluded, conclusion)
    }

    /// The conjunction of any number of conditions.
    pub fn all(&mut self, conditions: impl IntoIterator<Item = Term>) -> Term {
        conditions.into_iter().fold(Term::TRUE, |all, condition| self.and(all, condition))
    }

    pub fn any(&mut self, conditions: impl IntoIterator<Item = Term>) -> Term {
        conditions.into_iter().fold(Term::FALSE, |any, condition| self.or(any, condition))
    }

    /// Whether one is the negation of the other.
    pub fn are_opposite(&self, a: Term, b: Term) -> bool {
        self.node(a) == Node::Not(b) || self.node(b) == Node::Not(a)
    }

    /// Smaller operands with the same conjunction, found by looking one level into `b`.
    fn simpler_conjunction(&mut self, a: Term, b: Term) -> Option<(Term, Term)> {
        let (inner, positive) = self.polarity(b);
        let Node::And(x, y) = self.node(inner) else { return None };
        for (x, y) in [(x, y), (y, x)] {
            if positive && a == x {
                return Some((Term::TRUE, self.by(Rule::AndAbsorbs, b)));
            } else if positive && self.are_opposite(a, x) {
                return Some((a, self.by(Rule::AndAbsorbs, Term::FALSE)));
            } else if positive {
                continue;
            } else if self.are_opposite(a, x) {
                return Some((a, self.by(Rule::AndResolves, Term::TRUE)));
            } else if a == x {
                let rest = self.not(y);
                return Some((a, self.by(Rule::AndResolves, rest)));
            }
            if let (other, false) = self.polarity(a)
                && let Node::And(p, q) = self.node(other)
                && (p == x && self.are_opposite(q, y) || q == x && self.are_opposite(p, y))
            {
                let neither = self.not(x);
                return Some((Term::TRUE, self.by(Rule::CasesRejoin, neither)));
            }
        }
        None
    }
}
