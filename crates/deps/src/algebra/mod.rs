//! Subscripts as polynomials over the mathematical integers.
//!
//! Every term here is linear. Whatever is not, such as a product, a quotient or an array element, is a
//! variable of its own that remembers its operands. That is Nikolik's substitution (ch. III), and `axioms`
//! ties such variables to their operands again.

mod axioms;
mod renaming;

use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_ir::{BinaryOp, CompareOp, Conversion, FunctionId, Scalar, UnaryOp};
use symeval_term::{Monomial, Node, NumberOp, Polynomial, Rational, Sort, Term, Terms};
use symeval_work::{Work, count};

pub(crate) use axioms::Span;
pub(crate) use renaming::Renaming;

use crate::variable::{Spot, VariableId};

/// A longer product stays unexpanded.
const MOST_SUMMANDS: usize = 64;
const HIGHEST_DEGREE: usize = 5;

pub(crate) type Bounds = (i128, i128);

#[derive(Default)]
pub(crate) struct Algebra {
    pub terms: Terms,
    symbols: FxHashMap<Term, Symbol>,
    applied: FxHashMap<(Op, Vec<Term>, Option<Bounds>), Term>,
    polynomials: FxHashMap<Term, Rc<Polynomial>>,
    /// The variables of polynomials, by their numbers.
    atoms: FxHashMap<u32, Term>,
    depths: FxHashMap<Term, usize>,
    /// The closed forms of loop variables, and the terms into which they have been put.
    definitions: FxHashMap<Term, Term>,
    resolved: FxHashMap<Term, Term>,
    renamings: Vec<Renaming>,
}

#[derive(Clone)]
pub(crate) struct Symbol {
    /// It has one value for each iteration of this many loops, from the outermost.
    pub depth: usize,
    pub range: Option<Bounds>,
    pub meaning: Meaning,
    /// What holds of it in any execution that computes it.
    pub facts: Vec<Term>,
    /// How the iteration before made it. This is costly, so it is used only against a model that breaks it.
    pub history: Option<Term>,
    /// What else its value depends on.
    pub links: Vec<Term>,
}

#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    Unknown,
    Parameter(u32),
    /// What a routine with no body returned.
    Result(Spot),
    /// How many iterations of this loop are over.
    Counter(usize),
    /// At the start of an iteration of this loop. Its links begin with its first value and its next.
    Carried(usize, Option<VariableId>),
    /// Another variable, under the renaming with this number.
    Copy(Term, usize),
    Applied(Op, Vec<Term>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Product,
    /// A product that is too long to expand.
    LongProduct,
    /// The number in the variable's range that its operand wraps to.
    Wrap,
    /// Rounded towards zero.
    Quotient,
    /// A quotient by a positive constant, rounded down.
    Floor,
    /// The operands are the object, the version of its contents, the row and the offset.
    Load(VariableId, Scalar),
    IsNull,
    Unary(UnaryOp, Scalar),
    Binary(BinaryOp, Scalar),
    Compare(CompareOp, Scalar),
    Convert(Conversion, Scalar, Scalar),
    Call(FunctionId),
}

impl Algebra {
    pub fn number(&mut self, value: i128) -> Term {
        self.terms.number(Sort::Int, value.into())
    }

    pub fn constant(&self, term: Term) -> Option<i128> {
        self.terms.as_number(term).and_then(whole)
    }

    pub fn variable(&mut self, sort: Sort, depth: usize, range: Option<Bounds>, meaning: Meaning) -> Term {
        let variable = self.terms.variable(sort);
        let symbol = Symbol { depth, range, meaning, facts: Vec::new(), history: None, links: Vec::new() };
        self.symbols.insert(variable, symbol);
        variable
    }

    pub fn symbol(&self, term: Term) -> Option<&Symbol> {
        self.symbols.get(&term)
    }

    pub fn symbol_mut(&mut self, variable: Term) -> &mut Symbol {
        self.symbols.get_mut(&variable).expect("every variable has a symbol")
    }

    /// The variable that this one is a copy of, or itself.
    pub fn original(&self, mut variable: Term) -> Term {
        while let Some(&Meaning::Copy(of, _)) = self.symbol(variable).map(|symbol| &symbol.meaning) {
            variable = of;
        }
        variable
    }

    pub fn applied(&self, term: Term) -> Option<(Op, &[Term])> {
        match &self.symbol(term)?.meaning {
            Meaning::Applied(op, operands) => Some((*op, operands)),
            _ => None,
        }
    }

    /// The same operands give the same variable.
    pub fn apply(&mut self, op: Op, operands: &[Term], range: Option<Bounds>) -> Term {
        let constants: Option<Vec<i128>> = operands.iter().map(|&term| self.constant(term)).collect();
        match (op, constants.as_deref(), range) {
            (Op::Wrap, Some(&[value]), Some((low, high))) if let Some(above) = value.checked_sub(low) => {
                return self.number(above.rem_euclid(high - low + 1) + low);
            }
            (Op::Quotient, Some(&[a, b]), _) if let Some(quotient) = a.checked_div(b) => {
                return self.number(quotient);
            }
            (Op::Floor, Some(&[a, b]), _) => return self.number(a.div_euclid(b)),
            _ => {}
        }
        let key = (op, operands.to_vec(), range);
        if let Some(&known) = self.applied.get(&key) {
            return known;
        }
        let is_test = matches!(op, Op::Compare(..) | Op::IsNull);
        let depth = operands.iter().map(|&operand| self.depth(operand)).max().unwrap_or(0);
        let meaning = Meaning::Applied(op, operands.to_vec());
        let variable = self.variable(if is_test { Sort::Bool } else { Sort::Int }, depth, range, meaning);
        self.applied.insert(key, variable);
        variable
    }

    /// The term is the same in all iterations of the loops below this depth.
    pub fn depth(&mut self, term: Term) -> usize {
        if let Some(depth) = self.symbol(term).map(|symbol| symbol.depth).or(self.depths.get(&term).copied())
        {
            return depth;
        }
        let depth = self.terms.operands(term).map(|operand| self.depth(operand)).max().unwrap_or(0);
        self.depths.insert(term, depth);
        depth
    }

    pub fn polynomial(&mut self, term: Term) -> Rc<Polynomial> {
        count(Work::ExpressionVisit, 1);
        if let Some(known) = self.polynomials.get(&term) {
            return known.clone();
        }
        let polynomial = Rc::new(match self.terms.as_number(term) {
            Some(value) => Polynomial::constant(value.clone()),
            None => {
                self.atoms.insert(term.index() as u32, term);
                Polynomial::variable(term.index() as u32)
            }
        });
        self.polynomials.insert(term, polynomial.clone());
        polynomial
    }

    pub fn factors(&self, monomial: &Monomial) -> Vec<Term> {
        monomial.variables().iter().map(|number| self.atoms[number]).collect()
    }

    /// Equal polynomials give equal terms.
    pub fn term(&mut self, polynomial: Polynomial) -> Term {
        count(Work::Expression, 1);
        let mut sum = self.number(0);
        for (monomial, coefficient) in polynomial.summands().rev() {
            let atom = match *self.factors(monomial) {
                [] => self.number(1),
                [atom] => atom,
                ref factors => {
                    let product = self.apply(Op::Product, factors, None);
                    let expanded = || Rc::new(Polynomial::single(monomial.clone(), Rational::ONE));
                    self.polynomials.entry(product).or_insert_with(expanded);
                    product
                }
            };
            let coefficient = self.terms.number(Sort::Int, coefficient.clone());
            let summand = self.terms.arithmetic(NumberOp::Mul, atom, coefficient);
            sum = self.terms.arithmetic(NumberOp::Add, sum, summand);
        }
        self.polynomials.entry(sum).or_insert_with(|| Rc::new(polynomial));
        sum
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        let sum = &*self.polynomial(a) + &*self.polynomial(b);
        self.term(sum)
    }

    pub fn subtract(&mut self, a: Term, b: Term) -> Term {
        let difference = self.difference(a, b);
        self.term(difference)
    }

    pub fn difference(&mut self, a: Term, b: Term) -> Polynomial {
        &*self.polynomial(a) - &*self.polynomial(b)
    }

    pub fn multiply(&mut self, a: Term, b: Term) -> Term {
        let (left, right) = (self.polynomial(a), self.polynomial(b));
        let is_long = left.summands().len() * right.summands().len() > MOST_SUMMANDS
            || left.degree() + right.degree() > HIGHEST_DEGREE
            || left.summands().chain(right.summands()).any(|(_, factor)| whole(factor).is_none());
        if is_long { self.apply(Op::LongProduct, &[a, b], None) } else { self.term(&*left * &*right) }
    }

    pub fn plus(&mut self, a: Term, constant: i128) -> Term {
        let constant = self.number(constant);
        self.add(a, constant)
    }

    pub fn times(&mut self, a: Term, constant: i128) -> Term {
        let constant = self.number(constant);
        self.multiply(a, constant)
    }

    pub fn at_most(&mut self, a: Term, b: Term) -> Term {
        let slack = self.difference(b, a);
        self.is_not_negative(&slack)
    }

    pub fn less(&mut self, a: Term, b: Term) -> Term {
        let opposite = self.at_most(b, a);
        self.terms.not(opposite)
    }

    pub fn between(&mut self, term: Term, (low, high): Bounds) -> Term {
        let (low, high) = (self.number(low), self.number(high));
        let sides = [self.at_most(low, term), self.at_most(term, high)];
        self.terms.all(sides)
    }

    pub fn equal(&mut self, a: Term, b: Term) -> Term {
        if self.terms.sort(a) == Sort::Bool {
            return self.terms.eq(a, b);
        }
        let difference = self.difference(a, b);
        self.is_zero(&difference)
    }

    pub fn is_not_negative(&mut self, polynomial: &Polynomial) -> Term {
        let Some((sum, bound, is_turned)) = self.primitive(polynomial) else {
            return self.terms.boolean(polynomial.constant_part() >= Rational::ZERO);
        };
        let limit =
            if is_turned { Rational::from(bound.floor()) + Rational::ONE } else { bound.ceil().into() };
        let limit = self.terms.number(Sort::Int, limit);
        let below = self.terms.below(sum, limit);
        if is_turned { below } else { self.terms.not(below) }
    }

    pub fn is_zero(&mut self, polynomial: &Polynomial) -> Term {
        match self.primitive(polynomial) {
            Some((sum, value, _)) if value.is_int() => {
                let value = self.terms.number(Sort::Int, value);
                self.terms.eq(sum, value)
            }
            Some(_) => Term::FALSE,
            None => self.terms.boolean(polynomial.constant_part().is_zero()),
        }
    }

    /// Writes a polynomial as a multiple of `sum - value`, in lowest terms with a positive first coefficient.
    /// The flag says that the multiple is negative.
    fn primitive(&mut self, polynomial: &Polynomial) -> Option<(Term, Rational, bool)> {
        let is_turned =
            *polynomial.leading().filter(|(monomial, _)| monomial.degree() > 0)?.1 < Rational::ZERO;
        let divisor = stride_of(polynomial) * if is_turned { -1 } else { 1 };
        let scaled = polynomial.scaled(&(Rational::ONE / Rational::from(divisor)));
        let constant = scaled.constant_part();
        Some((self.term(&scaled - &Polynomial::constant(constant.clone())), -constant, is_turned))
    }

    /// The summands that both sides have stay outside, where a loop can see that they only add up.
    pub fn choose(&mut self, condition: Term, a: Term, b: Term) -> Term {
        if a == b || self.terms.sort(a) == Sort::Bool {
            return self.terms.ite(condition, a, b);
        }
        let (left, right) = (self.polynomial(a), self.polynomial(b));
        let shared = left
            .summands()
            .filter(|&(monomial, factor)| monomial.degree() > 0 && right.coefficient(monomial) == *factor);
        let shared: Polynomial =
            shared.map(|(monomial, factor)| (monomial.clone(), factor.clone())).collect();
        let (a, b) = (self.term(&*left - &shared), self.term(&*right - &shared));
        let chosen = self.terms.ite(condition, a, b);
        let sum = &*self.polynomial(chosen) + &shared;
        self.term(sum)
    }

    /// The polynomial that is not negative just when a comparison holds.
    pub fn slack_of(&mut self, condition: Term) -> Option<Polynomial> {
        let (atom, holds) = self.terms.polarity(condition);
        let Node::Below(a, b) = self.terms.node(atom) else { return None };
        Some(if holds { &self.difference(b, a) - &Polynomial::constant(1) } else { self.difference(a, b) })
    }

    /// Writes a polynomial as `atom * first + second`, where `second` lacks the atom.
    pub fn split(&self, polynomial: &Polynomial, atom: Term) -> (Polynomial, Polynomial) {
        let (mut first, mut second) = (Polynomial::default(), Polynomial::default());
        for (monomial, factor) in polynomial.summands() {
            match monomial.divided_by(&Monomial::of([atom.index() as u32])) {
                Some(rest) => first.add_summand(rest, factor.clone()),
                None => second.add_summand(monomial.clone(), factor.clone()),
            }
        }
        (first, second)
    }
}

pub(crate) fn whole(value: &Rational) -> Option<i128> {
    i128::try_from(value.numerator()).ok().filter(|&number| value.is_int() && number > i128::MIN)
}

/// A positive number that divides all but the constant of a polynomial.
pub(crate) fn stride_of(polynomial: &Polynomial) -> i128 {
    let factors = polynomial.summands().filter(|(monomial, _)| monomial.degree() > 0);
    let sizes = factors.map(|(_, factor)| whole(factor).map_or(1, i128::unsigned_abs));
    sizes.fold(0, symeval_term::word::gcd).max(1) as i128
}
