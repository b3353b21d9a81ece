//! Polynomial normal forms of bit-vectors.
//!
//! Addition and multiplication that wrap form a ring, so an identity holds whether or not anything
//! overflows. Terms with one normal form become one term, and an equation that the asserted equations
//! reduce to a constant is decided. `c ? a : b` is `b + c * (a - b)`, which lets an identity be seen through
//! merged branches. This misses polynomials that vanish only modulo a power of two, like `2^31 * (x*x + x)`.

use crate::Budget;
use crate::elimination::{Ring, Rules};
use crate::query::{Outcome, Query};
use rustc_hash::{FxHashMap, FxHashSet};
use symeval_term::{BitOp, Node, Polynomial, Sort, Term, Terms, word};

/// A term with a longer normal form counts as a variable.
const MOST_SUMMANDS: usize = 400;
const MOST_DEGREE: usize = 24;

pub(crate) fn simplify(terms: &mut Terms, query: &Query, budget: &Budget) -> Outcome {
    let mut forms = Forms::default();
    for &term in &query.nodes {
        if budget.is_spent() {
            return Outcome::Open;
        }
        forms.add(terms, term);
    }

    // An asserted equation must not be used to prove itself, so those only become rules.
    let is_asserted = |term: &Term| query.conjuncts.binary_search(term).is_ok();
    let (asserted, others): (Vec<Term>, Vec<Term>) = query.nodes.iter().copied().partition(is_asserted);
    let mut rules: FxHashMap<u32, Rules> = FxHashMap::default();
    for (width, zero) in asserted.iter().filter_map(|&term| forms.difference(terms, term)) {
        if !rules.entry(width).or_insert_with(|| Rules::new(forms.ring(width))).add(zero) {
            return Outcome::Unsat(None);
        } else if budget.is_spent() {
            return Outcome::Open;
        }
    }
    let mut decided = FxHashMap::default();
    for term in others {
        let Some((width, difference)) = forms.difference(terms, term) else { continue };
        let rules = rules.entry(width).or_insert_with(|| Rules::new(forms.ring(width)));
        if let Some(constant) = rules.reduce(difference).as_constant() {
            decided.insert(term, terms.boolean(constant.is_zero()));
        } else if budget.is_spent() {
            return Outcome::Open;
        }
    }

    let mut images: FxHashMap<Term, Term> = FxHashMap::default();
    for &term in &query.nodes {
        let earlier = forms.same_as.get(&term).map(|earlier| *images.get(earlier).unwrap_or(earlier));
        let image = decided.get(&term).copied().or(earlier);
        let image =
            image.unwrap_or_else(|| terms.rebuild(term, |operand| *images.get(&operand).unwrap_or(&operand)));
        images.insert(term, image);
    }
    // The equations that decided others stay as they were, in case one of those is a part of them.
    let used =
        asserted.into_iter().filter(|&term| !decided.is_empty() && matches!(terms.node(term), Node::Eq(..)));
    Outcome::Simpler(Query::new(
        terms,
        query.conjuncts.iter().map(|conjunct| images[conjunct]).chain(used).collect(),
    ))
}

#[derive(Default)]
struct Forms {
    of: FxHashMap<Term, Polynomial>,
    first: FxHashMap<(Sort, Polynomial), Term>,
    /// An older term, or a constant, with the same normal form.
    same_as: FxHashMap<Term, Term>,
    flags: FxHashSet<u32>,
}

impl Forms {
    fn add(&mut self, terms: &mut Terms, term: Term) {
        let (sort, width) = (terms.sort(term), terms.width(term));
        if sort.is_number() {
            return;
        }
        let expanded = self
            .expand(terms, term)
            .map(|form| if sort == Sort::Bool { form } else { self.ring(width).normalise(&form) });
        let form =
            expanded.filter(|form| form.summands().len() <= MOST_SUMMANDS && form.degree() <= MOST_DEGREE);
        let form = form.unwrap_or_else(|| {
            // Other operations are the same variable when their operands have the same forms.
            let name = terms.rebuild(term, |operand| *self.same_as.get(&operand).unwrap_or(&operand));
            self.flags.extend((sort == Sort::Bool).then_some(name.index() as u32));
            terms.constant(name).map_or(Polynomial::variable(name.index() as u32), Polynomial::constant)
        });
        let first = match form.as_constant() {
            Some(value) => terms.literal(sort, word::wrap(value.numerator(), width)),
            None => *self.first.entry((sort, form.clone())).or_insert(term),
        };
        self.same_as.extend((first != term).then_some((term, first)));
        self.of.insert(term, form);
    }

    fn expand(&self, terms: &Terms, term: Term) -> Option<Polynomial> {
        let of = |operand| &self.of[&operand];
        let product = |a: &Polynomial, b: &Polynomial| {
            (a.summands().len() * b.summands().len() <= 8 * MOST_SUMMANDS).then(|| a * b)
        };
        match terms.node(term) {
            Node::Constant(..) => terms.constant(term).map(Polynomial::constant),
            Node::Not(a) => Some(&Polynomial::constant(1) - of(a)),
            Node::Binary(BitOp::Add, a, b) => Some(of(a) + of(b)),
            Node::Binary(BitOp::Mul, a, b) => product(of(a), of(b)),
            Node::Binary(BitOp::Xor, a, b) if terms.constant(b) == Some(word::mask(terms.width(b))) => {
                Some(of(b) - of(a))
            }
            Node::Ite(condition, a, b) if terms.sort(a) != Sort::Bool => {
                Some(of(b) + &product(of(condition), &(of(a) - of(b)))?)
            }
            _ => None,
        }
    }

    /// The width of an equation between bit-vectors, and the difference of its sides.
    fn difference(&self, terms: &Terms, term: Term) -> Option<(u32, Polynomial)> {
        let Node::Eq(a, b) = terms.node(term) else { return None };
        let Sort::Bits(width) = terms.sort(a) else { return None };
        Some((width, self.ring(width).normalise(&(&self.of[&a] - &self.of[&b]))))
    }

    fn ring(&self, width: u32) -> Ring<'_> {
        Ring::Wrapping { width, flags: &self.flags }
    }
}
