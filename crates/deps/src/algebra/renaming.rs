//! The same term in another iteration, and with the closed forms of loop variables put in.

use rustc_hash::FxHashMap;
use symeval_term::{Node, Sort, Term};

use super::{Algebra, Meaning, Op};

/// Gives each variable at `depth` or deeper a copy, of which the same facts hold.
#[derive(Clone)]
pub(crate) struct Renaming {
    pub depth: usize,
    /// The copies belong to the code after the loop.
    pub leaves_loop: bool,
    /// Facts about the copies hold under this condition.
    pub premise: Term,
    pub keeps_history: bool,
    pub images: FxHashMap<Term, Term>,
}

impl Renaming {
    pub fn new(depth: usize, premise: Term) -> Renaming {
        Renaming { depth, leaves_loop: false, premise, keeps_history: true, images: FxHashMap::default() }
    }
}

/// What becomes of a variable that has no operands.
type Leaf<'a> = &'a mut dyn FnMut(&mut Algebra, Term) -> Term;

impl Algebra {
    pub fn define(&mut self, variable: Term, value: Term) {
        self.definitions.insert(variable, value);
        self.resolved.clear();
    }

    pub fn is_defined(&self, variable: Term) -> bool {
        self.definitions.contains_key(&variable)
    }

    /// Puts in the closed forms that are known so far.
    pub fn resolve(&mut self, term: Term) -> Term {
        let mut done = std::mem::take(&mut self.resolved);
        let resolved = self.rewrite(term, 0, &mut done, &mut |algebra, variable| {
            algebra.definitions.get(&variable).copied().map_or(variable, |value| algebra.resolve(value))
        });
        self.resolved = done;
        resolved
    }

    pub fn add_renaming(&mut self, renaming: Renaming) -> usize {
        self.renamings.push(renaming);
        self.renamings.len() - 1
    }

    pub fn rename(&mut self, term: Term, renaming: usize) -> Term {
        let term = self.resolve(term);
        let Renaming { depth, leaves_loop, .. } = self.renamings[renaming];
        let mut images = std::mem::take(&mut self.renamings[renaming].images);
        let renamed = self.rewrite(term, depth, &mut images, &mut |algebra, variable| {
            let (sort, symbol) = (algebra.terms.sort(variable), &algebra.symbols[&variable]);
            let depth = if leaves_loop { depth - 1 } else { symbol.depth };
            algebra.variable(sort, depth, symbol.range, Meaning::Copy(variable, renaming))
        });
        self.renamings[renaming].images = images;
        renamed
    }

    /// Replaces the variables at `depth` or deeper as `leaf` says.
    pub fn substitute(&mut self, term: Term, depth: usize, leaf: Leaf) -> Term {
        let term = self.resolve(term);
        self.rewrite(term, depth, &mut FxHashMap::default(), leaf)
    }

    pub fn replace(&mut self, term: Term, old: Term, new: Term) -> Term {
        let depth = self.depth(old);
        self.substitute(term, depth, &mut |_, variable| if variable == old { new } else { variable })
    }

    /// A variable's facts and its history, with those of the variable that it is a copy of.
    pub fn facts_of(&mut self, variable: Term) -> (Vec<Term>, Option<Term>) {
        let symbol = &self.symbols[&variable];
        let (mut facts, history) = (symbol.facts.clone(), symbol.history);
        let Meaning::Copy(of, renaming) = symbol.meaning else { return (facts, history) };
        let Renaming { premise, keeps_history, .. } = self.renamings[renaming];
        let (inherited, history) = self.facts_of(of);
        let mut copy = |fact| {
            let fact = self.rename(fact, renaming);
            self.terms.implies(premise, fact)
        };
        facts.extend(inherited.into_iter().map(&mut copy));
        (facts, history.filter(|_| keeps_history).map(copy))
    }

    fn rewrite(&mut self, term: Term, depth: usize, done: &mut FxHashMap<Term, Term>, leaf: Leaf) -> Term {
        if let Some(&image) = done.get(&term) {
            return image;
        } else if self.terms.is_literal(term) || self.depth(term) < depth {
            return term;
        }
        let mut inner = |algebra: &mut Algebra, term| algebra.rewrite(term, depth, done, leaf);
        let image = match (self.terms.node(term), self.applied(term)) {
            (Node::Arithmetic(..), _) | (_, Some((Op::Product, _))) => self.rewrite_sum(term, &mut inner),
            (_, Some((op, operands))) => {
                let operands: Vec<Term> = operands.to_vec().iter().map(|&old| inner(self, old)).collect();
                self.apply(op, &operands, self.symbols[&term].range)
            }
            (Node::Variable(_), _) => leaf(self, term),
            (node, _) => {
                let new: Vec<Term> = node.operands().map(|old| inner(self, old)).collect();
                match (node, &new[..]) {
                    _ if node.operands().eq(new.iter().copied()) => term,
                    (Node::Below(..), &[a, b]) => self.less(a, b),
                    (Node::Eq(..), &[a, b]) => self.equal(a, b),
                    (Node::Ite(..), &[condition, a, b]) => self.choose(condition, a, b),
                    (Node::And(..), &[a, b]) => self.terms.and(a, b),
                    (Node::Not(_), &[a]) => self.terms.not(a),
                    _ => unreachable!("subscripts have no {node:?}"),
                }
            }
        };
        done.insert(term, image);
        image
    }

    fn rewrite_sum(&mut self, term: Term, inner: &mut impl FnMut(&mut Algebra, Term) -> Term) -> Term {
        let polynomial = self.polynomial(term);
        let atoms: Vec<Term> =
            polynomial.summands().flat_map(|(monomial, _)| self.factors(monomial)).collect();
        if atoms.into_iter().all(|atom| inner(self, atom) == atom) {
            return term;
        }
        let mut sum = symeval_term::Polynomial::default();
        for (monomial, coefficient) in polynomial.summands() {
            let mut product = self.terms.number(Sort::Int, coefficient.clone());
            for factor in self.factors(monomial) {
                let factor = inner(self, factor);
                product = self.multiply(product, factor);
            }
            sum = &sum + &*self.polynomial(product);
        }
        self.term(sum)
    }
}
