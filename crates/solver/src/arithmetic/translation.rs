//! From terms to a [`Problem`]: Denmat's verification constraints (§3.1), for conditions and numbers.
//! Bit-vectors cross over in `bridge`.

use super::bound::Interval;
use super::problem::{Either, Problem, Sign, any};
use crate::Budget;
use crate::query::Query;
use rustc_hash::FxHashMap;
use symeval_term::{
    ArrayId, BitOp, Integer, Model, Node, NumberOp, Polynomial, Range, Rational, Rounding, Sort, Term, Terms,
    word,
};

/// A longer sum, product or disjunction gets a variable as its name.
const MOST_SUMMANDS: usize = 128;
const MOST_DEGREE: usize = 12;
const MOST_ALTERNATIVES: usize = 12;
const MOST_TIED_READS: usize = 16;

pub(super) struct Translation<'a> {
    pub terms: &'a Terms,
    pub problem: Problem,
    /// Ranges that hold in every solution.
    pub ranges: FxHashMap<Term, Range>,
    /// Results of operations that a conjunct says do not overflow.
    pub exact: FxHashMap<Term, (BitOp, Term, Term)>,
    /// Positive where a bit-vector is used mostly as a signed number.
    pub votes: FxHashMap<Term, i32>,
    pub amounts: FxHashMap<Term, Amount>,
    /// What has been made for an operation on given polynomials, so that equal values share it.
    pub made: FxHashMap<(&'static str, Polynomial, Polynomial), Amount>,
    /// For each condition, what makes it false and what makes it true.
    tests: FxHashMap<Term, [Either; 2]>,
    inputs: Inputs,
    /// The indices and values of the reads of each array and length, as reals or as bit-vectors.
    reads: FxHashMap<(ArrayId, u32, bool), Vec<(Term, Polynomial)>>,
}

/// A number with bounds on it. For a bit-vector, any integer that wraps to its value.
#[derive(Clone)]
pub(super) struct Amount {
    pub polynomial: Polynomial,
    pub bounds: Interval,
}

/// Each input with its unknown, oldest first.
#[derive(Default)]
pub(super) struct Inputs(Vec<(Term, usize)>);

pub(super) fn translate(
    terms: &mut Terms,
    query: &Query,
    ranges: FxHashMap<Term, Range>,
    budget: &Budget,
) -> Option<(Problem, Inputs)> {
    let exact = super::bridge::exact_results(terms, query);
    let votes = super::bridge::votes_for_signed(terms, query);
    let (amounts, made, tests, inputs, reads) = Default::default();
    let mut translation = Translation {
        terms,
        problem: Problem::default(),
        ranges,
        exact,
        votes,
        amounts,
        made,
        tests,
        inputs,
        reads,
    };
    let needed = needed_truths(terms, query);
    for &term in &query.nodes {
        if budget.is_spent() {
            return None;
        } else if terms.sort(term) == Sort::Bool {
            let needed = needed.get(&term).copied().unwrap_or([true; 2]);
            let test = translation.test(term, needed).map(|either| translation.shortened(either));
            if query.conjuncts.binary_search(&term).is_ok() {
                translation.problem.require([test[1].clone()]);
            }
            translation.tests.insert(term, test);
        } else {
            let amount =
                if terms.sort(term).is_number() { translation.number(term) } else { translation.bits(term) };
            let is_long = amount.polynomial.summands().len() > MOST_SUMMANDS;
            let amount =
                if is_long { translation.named(amount, terms.sort(term) != Sort::Real) } else { amount };
            translation.amounts.insert(term, amount);
        }
    }
    Some((translation.problem, translation.inputs))
}

/// For each condition, whether anything depends on its being false, and on its being true.
fn needed_truths(terms: &Terms, query: &Query) -> FxHashMap<Term, [bool; 2]> {
    let mut needed: FxHashMap<Term, [bool; 2]> =
        query.conjuncts.iter().map(|&conjunct| (conjunct, [false, true])).collect();
    for &term in query.nodes.iter().rev() {
        let own = needed.get(&term).copied().unwrap_or([true; 2]);
        let passed = match terms.node(term) {
            Node::Not(_) => [own[1], own[0]],
            Node::And(..) => own,
            _ => [true; 2],
        };
        for operand in terms.operands(term).filter(|&operand| terms.sort(operand) == Sort::Bool) {
            let entry = needed.entry(operand).or_default();
            *entry = [entry[0] || passed[0], entry[1] || passed[1]];
        }
    }
    needed
}

impl Translation<'_> {
    fn test(&mut self, term: Term, needed: [bool; 2]) -> [Either; 2] {
        let of = |operand| self.tests[&operand].clone();
        match self.terms.node(term) {
            Node::Constant(truth, _) => [0, 1].map(|wanted| (truth != wanted).then(Vec::new)),
            Node::Not(a) => {
                let [fails, holds] = of(a);
                [holds, fails]
            }
            Node::And(a, b) => {
                let ([a_fails, a_holds], [b_fails, b_holds]) = (of(a), of(b));
                [any([a_fails, b_fails]), if needed[1] { self.problem.all([a_holds, b_holds]) } else { None }]
            }
            Node::Ite(condition, a, b) => self.choose_test(of(condition), of(a), of(b), needed),
            Node::Eq(a, b) if self.terms.sort(a) == Sort::Bool => {
                let [fails, holds] = of(b);
                self.choose_test(of(a), of(b), [holds, fails], needed)
            }
            Node::Eq(a, b) if self.terms.sort(a).is_number() => self.zero_test(&self.difference(a, b)),
            Node::Below(a, b) => self.negative_test(&self.difference(a, b)),
            Node::Eq(..) | Node::Less { .. } | Node::SignedOverflow(..) => self.bits_test(term, needed),
            _ => {
                self.note_input(term);
                self.problem.flag()
            }
        }
    }

    fn choose_test(
        &mut self,
        condition: [Either; 2],
        a: [Either; 2],
        b: [Either; 2],
        needed: [bool; 2],
    ) -> [Either; 2] {
        [0, 1].map(|truth| {
            let cases = [
                any([condition[0].clone(), a[truth].clone()]),
                any([condition[1].clone(), b[truth].clone()]),
            ];
            if needed[truth] { self.problem.all(cases) } else { None }
        })
    }

    pub fn zero_test(&mut self, polynomial: &Polynomial) -> [Either; 2] {
        [self.problem.is_nonzero(polynomial), self.problem.has_sign(polynomial, Sign::Zero)]
    }

    pub fn negative_test(&mut self, polynomial: &Polynomial) -> [Either; 2] {
        [Sign::NotNegative, Sign::Negative].map(|sign| self.problem.has_sign(polynomial, sign))
    }

    fn shortened(&mut self, either: Either) -> Either {
        if either.as_ref().is_none_or(|atoms| atoms.len() <= MOST_ALTERNATIVES) {
            return either;
        }
        let [off, on] = self.problem.flag();
        self.problem.require([off, either]);
        on
    }

    fn number(&mut self, term: Term) -> Amount {
        let integer = self.terms.sort(term) == Sort::Int;
        let of = |operand| self.amounts[&operand].clone();
        match self.terms.node(term) {
            Node::Number(_) => Amount::constant(self.terms.as_number(term).expect("a number").clone()),
            Node::Arithmetic(NumberOp::Add, a, b) => of(a).plus(&of(b)),
            Node::Arithmetic(NumberOp::Mul, a, b) => self.multiply(of(a), of(b), integer),
            Node::Arithmetic(NumberOp::Div, a, b) => self.divide_numbers(of(a), of(b), integer),
            Node::Ite(condition, a, b) => self.choose(condition, of(a), of(b), integer),
            Node::Cast(a) if integer => self.floor_of(&of(a), &Rational::ONE),
            Node::Cast(a) => of(a),
            Node::ValueOf { signed, operand } => self.view(operand, signed),
            Node::RealOf(_, bits) => {
                self.inputs
                    .0
                    .extend(self.terms.is_input(bits).then_some((term, self.problem.variables.len())));
                let value = self.unknown(false, Interval::default());
                self.tie_reads(bits, term, &value);
                value
            }
            _ => {
                self.note_input(term);
                self.unknown(integer, Interval::default())
            }
        }
    }

    fn divide_numbers(&mut self, a: Amount, b: Amount, integer: bool) -> Amount {
        match b.polynomial.as_constant() {
            Some(divisor) if divisor.is_zero() => return b,
            Some(divisor) if !integer => return a.scaled(&(Rational::ONE / divisor)),
            Some(divisor) if divisor > Rational::ZERO => return self.floor_of(&a, &divisor),
            _ => {}
        }
        let quotient = self.unknown(integer, Interval::default());
        let left = &a.polynomial - &self.multiply(quotient.clone(), b.clone(), integer).polynomial;
        let (problem, divisor) = (&mut self.problem, &b.polynomial);
        let by_zero = [problem.is_nonzero(divisor), problem.has_sign(&quotient.polynomial, Sign::Zero)];
        problem.require(by_zero);
        let remainder = [
            problem.has_sign(divisor, Sign::Zero),
            problem.has_sign(&left, if integer { Sign::NotNegative } else { Sign::Zero }),
        ];
        problem.require(remainder);
        for size in [divisor.clone(), -divisor].iter().filter(|_| integer) {
            let smaller = [
                problem.has_sign(size, Sign::NotPositive),
                problem.has_sign(&(&left - size), Sign::Negative),
            ];
            problem.require(smaller);
        }
        quotient
    }

    pub fn multiply(&mut self, mut a: Amount, mut b: Amount, integer: bool) -> Amount {
        let (x, y) = (&a.polynomial, &b.polynomial);
        if x.degree() > 0 && y.degree() > 0 {
            if x.summands().len() * y.summands().len() > MOST_SUMMANDS
                || x.degree() + y.degree() > MOST_DEGREE
            {
                (a, b) = (self.named(a, integer), self.named(b, integer));
            }
            // As variables the factors have bounds, which say more than those of the expanded product.
            self.problem.form(&a.polynomial);
            self.problem.form(&b.polynomial);
        }
        Amount { polynomial: &a.polynomial * &b.polynomial, bounds: a.bounds.times(&b.bounds) }
    }

    /// `a / divisor` rounded down, for a positive divisor.
    pub fn floor_of(&mut self, a: &Amount, divisor: &Rational) -> Amount {
        let floor = |end: &Option<Rational>| end.as_ref().map(|end| Rational::from((end / divisor).floor()));
        let bounds = Interval { low: floor(&a.bounds.low), high: floor(&a.bounds.high) };
        self.floor_within(&a.polynomial, divisor, bounds)
    }

    pub fn floor_within(&mut self, a: &Polynomial, divisor: &Rational, bounds: Interval) -> Amount {
        if let Some(value) = bounds.single() {
            return Amount::constant(value.clone());
        }
        let size = Polynomial::constant(divisor.clone());
        self.once("floor", a, &size, |translation| {
            let quotient = translation.unknown(true, bounds);
            let left = a - &quotient.polynomial.scaled(divisor);
            translation.problem.require_sign(&left, Sign::NotNegative);
            translation.problem.require_sign(&(&left - &size), Sign::Negative);
            quotient
        })
    }

    pub fn choose(&mut self, condition: Term, a: Amount, b: Amount, integer: bool) -> Amount {
        let result = self.unknown(integer, a.bounds.join(&b.bounds));
        for (unless, branch) in self.tests[&condition].clone().into_iter().zip([a, b]) {
            let equal = self.problem.has_sign(&(&result.polynomial - &branch.polynomial), Sign::Zero);
            self.problem.require([unless, equal]);
        }
        result
    }

    pub fn once(
        &mut self,
        operation: &'static str,
        a: &Polynomial,
        b: &Polynomial,
        make: impl FnOnce(&mut Self) -> Amount,
    ) -> Amount {
        let key = (operation, a.clone(), b.clone());
        let amount = self.made.get(&key).cloned().unwrap_or_else(|| make(self));
        self.made.entry(key).or_insert(amount).clone()
    }

    pub fn unknown(&mut self, integer: bool, bounds: Interval) -> Amount {
        Amount { polynomial: self.problem.unknown(integer, &bounds), bounds }
    }

    /// Ties a term, if it is an input, to the unknown that is made next.
    pub fn note_input(&mut self, term: Term) {
        self.inputs.0.extend(self.terms.is_input(term).then_some((term, self.problem.variables.len())));
    }

    /// Says that `value`, which `term` takes from a read, is the same as for another read at that index.
    pub fn tie_reads(&mut self, read: Term, term: Term, value: &Amount) {
        let Node::Read { array, index, count } = self.terms.node(read) else { return };
        let (is_number, width) = (term != read, self.terms.width(read));
        let earlier = self.reads.entry((array, count, is_number)).or_default();
        let others: Vec<(Term, Polynomial)> = earlier.iter().rev().take(MOST_TIED_READS).cloned().collect();
        earlier.push((index, value.polynomial.clone()));
        for (other_index, other) in others {
            let apart = self.view(index, true).minus(&self.view(other_index, true)).polynomial;
            let (gap, wrap) =
                (&value.polynomial - &other, Polynomial::constant(Integer::ONE << width as usize));
            // One of two bit-vectors may have been read as signed and the other not.
            let gaps = if is_number { vec![gap] } else { vec![&gap + &wrap, &gap - &wrap, gap] };
            let mut alternatives = vec![self.problem.is_nonzero(&apart)];
            if alternatives[0].is_some() {
                alternatives.extend(gaps.iter().rev().map(|gap| self.problem.has_sign(gap, Sign::Zero)));
                self.problem.require(alternatives);
            }
        }
    }

    fn named(&mut self, amount: Amount, integer: bool) -> Amount {
        self.once("name", &amount.polynomial, &Polynomial::constant(u8::from(integer)), |translation| {
            let name = translation.unknown(integer, amount.bounds.clone());
            translation.problem.require_sign(&(&name.polynomial - &amount.polynomial), Sign::Zero);
            name
        })
    }

    fn difference(&self, a: Term, b: Term) -> Polynomial {
        &self.amounts[&a].polynomial - &self.amounts[&b].polynomial
    }
}

impl Amount {
    pub fn constant(value: impl Into<Rational>) -> Amount {
        let value = value.into();
        Amount { polynomial: Polynomial::constant(value.clone()), bounds: Interval::point(value) }
    }

    pub fn plus(&self, other: &Amount) -> Amount {
        Amount { polynomial: &self.polynomial + &other.polynomial, bounds: self.bounds.plus(&other.bounds) }
    }

    pub fn minus(&self, other: &Amount) -> Amount {
        self.plus(&other.scaled(&Rational::NEG_ONE))
    }

    pub fn scaled(&self, factor: &Rational) -> Amount {
        Amount {
            polynomial: self.polynomial.scaled(factor),
            bounds: self.bounds.times(&Interval::point(factor.clone())),
        }
    }
}

impl Inputs {
    /// The model that the values of the unknowns give, rounded where they must be whole.
    pub fn model(&self, terms: &Terms, solution: &[Rational]) -> Model {
        let mut model = Model::default();
        for &(input, unknown) in &self.0 {
            let value = &solution[unknown];
            if let Node::RealOf(format, bits) = terms.node(input) {
                model.set_input(terms, bits, format.round(value, Rounding::NearestEven));
                continue;
            }
            match terms.sort(input) {
                Sort::Real => model.set_number(input, value.clone()),
                Sort::Int => model.set_number(input, value.round().into()),
                _ => model.set_input(terms, input, word::wrap(&value.round(), terms.width(input))),
            }
        }
        model
    }
}
