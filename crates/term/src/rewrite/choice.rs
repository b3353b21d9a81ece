//! If-then-else, and trees of it whose leaves are constants.

use crate::{BitOp, Node, Rule, Sort, Term, Terms};

/// An operation moves into a tree of at most this many constants.
const MOST_LEAVES: u8 = 32;

impl Terms {
    pub fn ite(&mut self, condition: Term, a: Term, b: Term) -> Term {
        assert_eq!((self.sort(condition), self.sort(a)), (Sort::Bool, self.sort(b)), "operands of a choice");
        if condition == Term::TRUE || a == b {
            return self.by(Rule::IteTrivial, a);
        } else if condition == Term::FALSE {
            return self.by(Rule::IteTrivial, b);
        }
        let (condition, positive) = self.polarity(condition);
        let (a, b) = if positive { (a, b) } else { (b, a) };
        let (a, b) = (self.branch(a, condition, true), self.branch(b, condition, false));
        if a == b {
            return a;
        }
        if self.sort(a) == Sort::Bool
            && let Some(connective) = self.as_connective(condition, a, b)
        {
            return self.by(Rule::IteAsConnective, connective);
        }
        let (condition, a, b) = match (self.as_ite(a), self.as_ite(b)) {
            (_, Some((inner, x, y))) if x == a => {
                let either = self.or(condition, inner);
                (self.by(Rule::IteSharesBranch, either), a, y)
            }
            (Some((inner, x, y)), _) if y == b => {
                let both = self.and(condition, inner);
                (self.by(Rule::IteSharesBranch, both), x, b)
            }
            _ => (condition, a, b),
        };
        match self.polarity(condition) {
            (Term::TRUE, _) => a,
            (Term::FALSE, _) => b,
            (condition, true) => self.intern(Node::Ite(condition, a, b), self.sort(a)),
            (condition, false) => self.intern(Node::Ite(condition, b, a), self.sort(a)),
        }
    }

    /// What `term` is where `condition` has this truth value.
    fn branch(&mut self, term: Term, condition: Term, truth: bool) -> Term {
        let known = match self.node(term) {
            Node::Ite(inner, a, _) if inner == condition && truth => a,
            Node::Ite(inner, _, b) if inner == condition => b,
            Node::Not(inner) if inner == condition => self.boolean(!truth),
            _ if term == condition => self.boolean(truth),
            _ => return term,
        };
        self.by(Rule::IteRepeatsCondition, known)
    }

    fn as_connective(&mut self, condition: Term, a: Term, b: Term) -> Option<Term> {
        match (a, b) {
            (Term::TRUE, _) => Some(self.or(condition, b)),
            (_, Term::FALSE) => Some(self.and(condition, a)),
            (_, Term::TRUE) => Some(self.implies(condition, a)),
            (Term::FALSE, _) => {
                let otherwise = self.not(condition);
                Some(self.and(otherwise, b))
            }
            _ => None,
        }
    }

    /// Applies `operation` leaf by leaf, if one operand is a constant and the other a small tree of them.
    pub(super) fn fold_choices(
        &mut self,
        a: Term,
        b: Term,
        operation: &dyn Fn(&mut Terms, Term, Term) -> Term,
    ) -> Option<Term> {
        if self.constant(b).is_some() {
            self.map_choices(a, &|terms, leaf| operation(terms, leaf, b))
        } else if self.constant(a).is_some() {
            self.map_choices(b, &|terms, leaf| operation(terms, a, leaf))
        } else {
            None
        }
    }

    pub(super) fn map_choices(
        &mut self,
        tree: Term,
        operation: &dyn Fn(&mut Terms, Term) -> Term,
    ) -> Option<Term> {
        let (condition, a, b) = self.as_ite(tree).filter(|_| self.parts(tree) <= MOST_LEAVES)?;
        let a = self.map_choices(a, operation).unwrap_or_else(|| operation(self, a));
        let b = self.map_choices(b, operation).unwrap_or_else(|| operation(self, b));
        let folded = self.ite(condition, a, b);
        Some(self.by(Rule::IntoChoices, folded))
    }

    /// The leaves of a tree of constants, or the summands of a sum.
    pub(crate) fn count_parts(&self, node: Node) -> u8 {
        let leaves = |term| match self.node(term) {
            Node::Constant(..) => 1,
            Node::Ite(..) => self.parts(term),
            _ => u8::MAX,
        };
        match node {
            Node::Ite(_, a, b) => leaves(a).saturating_add(leaves(b)),
            Node::Binary(BitOp::Add, front, _) => self.count_summands(front),
            _ => 1,
        }
    }
}
