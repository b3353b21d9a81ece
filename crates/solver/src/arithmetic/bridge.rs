//! The bridge from machine integers to mathematical ones.
//!
//! Each bit-vector is a polynomial that wraps to its value, so sums and products cross over as they are.
//! Only where the value itself matters, as in a comparison, is the multiple of `2^width` taken off. That
//! multiple is a constant if bounds, or a conjunct that rules out overflow, fix it, and otherwise a new
//! unknown. Most bitwise operations, floats and reads become unknowns with bounds. That can only add
//! solutions, so a refutation holds, but a solution may not.

use super::bound::Interval;
use super::problem::{Either, Sign, any};
use super::translation::{Amount, Translation};
use crate::query::Query;
use rustc_hash::FxHashMap;
use symeval_term::word::{self, mask};
use symeval_term::{BitOp, Integer, Node, Polynomial, Rational, Span, Term, Terms};

impl Translation<'_> {
    pub fn bits(&mut self, term: Term) -> Amount {
        let mut amount = self.wrapping(term);
        // Where the term's range fixes the multiple, it also tightens the bounds.
        for signed in [true, false] {
            if amount.polynomial.degree() > 0 && self.wraps(term, &amount, signed).single().is_some() {
                amount = self.unwrap(term, &amount, signed);
                break;
            }
        }
        amount
    }

    /// The term's own value, read as signed or unsigned.
    pub fn view(&mut self, term: Term, signed: bool) -> Amount {
        self.unwrap(term, &self.amounts[&term].clone(), signed)
    }

    pub fn bits_test(&mut self, term: Term, needed: [bool; 2]) -> [Either; 2] {
        let terms = self.terms;
        if let Some((bounded, span)) =
            terms.as_bound(term).filter(|(bounded, _)| self.amounts.contains_key(bounded))
        {
            let (width, signed) = (terms.width(bounded), self.prefers_signed(&[bounded]));
            let value = self.view(bounded, signed);
            let ends = |span: Span| {
                [span.start, span.end(width)].map(|end| word::integer(end, width, signed).into())
            };
            let [low, high] = ends(span);
            if low <= high {
                return self.within(&value, low, high, needed[1]);
            }
            let [low, high] = ends(span.complement(width));
            let [outside, inside] = self.within(&value, low, high, needed[0]);
            return [inside, outside];
        }
        match terms.node(term) {
            Node::Less { signed, left, right } => {
                let difference = self.view(left, signed).minus(&self.view(right, signed));
                self.negative_test(&difference.polynomial)
            }
            Node::SignedOverflow(op, a, b) => {
                let (exact, width) = (self.exactly(op, a, b), terms.width(a));
                let [outside, inside] = self.within(
                    &exact,
                    word::signed_min(width).into(),
                    word::signed_max(width).into(),
                    needed[0],
                );
                [inside, outside]
            }
            Node::Eq(a, b) => {
                let signed = self.prefers_signed(&[a, b]);
                let difference = self.view(a, signed).minus(&self.view(b, signed));
                self.zero_test(&difference.polynomial)
            }
            node => unreachable!("{node:?} is no comparison"),
        }
    }

    /// What puts the value outside the bounds, and what puts it inside. A bound that the value's own
    /// bounds make idle is left out.
    fn within(
        &mut self,
        value: &Amount,
        low: Rational,
        high: Rational,
        inside_is_needed: bool,
    ) -> [Either; 2] {
        let from = |end: &Rational| &value.polynomial - &Polynomial::constant(end.clone());
        let mut sides = Vec::new();
        if !value.bounds.is_at_least(&low) {
            sides.push(self.negative_test(&from(&low)));
        }
        if !value.bounds.is_at_most(&high) {
            sides.push(self.negative_test(&-&from(&high)));
        }
        let outside = any(sides.iter().map(|[_, beyond]| beyond.clone()));
        if low == high {
            return [outside, self.problem.has_sign(&from(&low), Sign::Zero)];
        }
        [
            outside,
            if inside_is_needed { self.problem.all(sides.into_iter().map(|[short, _]| short)) } else { None },
        ]
    }

    fn wrapping(&mut self, term: Term) -> Amount {
        let (terms, width) = (self.terms, self.terms.width(term));
        if let Some(&(op, a, b)) = self.exact.get(&term) {
            let exact = self.exactly(op, a, b);
            let bounds =
                exact.bounds.meet(&Interval::between(word::signed_min(width), word::signed_max(width)));
            self.problem.confine(&exact.polynomial, &bounds);
            return Amount { bounds, ..exact };
        }
        let of = |operand| self.amounts[&operand].clone();
        match terms.node(term) {
            Node::Constant(..) => Amount::constant(terms.range(term).signed_low),
            Node::Cast(a) => of(a),
            Node::Binary(BitOp::Add, a, b) => of(a).plus(&of(b)),
            Node::Binary(BitOp::Mul, a, b) => self.multiply(of(a), of(b), true),
            Node::Binary(op @ (BitOp::And | BitOp::Or | BitOp::Xor), a, b) => self.bitwise(op, a, b),
            Node::Binary(op @ (BitOp::Shl | BitOp::LShr | BitOp::AShr), a, b) => self.shift(op, a, b),
            Node::Binary(op, a, b) => self.divide(op, a, b),
            Node::Extend { signed, operand } => self.view(operand, signed),
            Node::Extract { low: 0, operand } => of(operand),
            Node::Extract { low, operand } => self.floor_of(&of(operand), &power_of_two(low)),
            Node::Concat(high, low) => {
                of(high).scaled(&power_of_two(terms.width(low))).plus(&self.view(low, false))
            }
            Node::Ite(condition, a, b) => {
                let signed = self.prefers_signed(&[a, b]);
                let (a, b) = (self.view(a, signed), self.view(b, signed));
                self.choose(condition, a, b, true)
            }
            _ => {
                self.note_input(term);
                let value = self.unknown(true, self.range(term, self.prefers_signed(&[term])));
                self.tie_reads(term, term, &value);
                value
            }
        }
    }

    fn exactly(&mut self, op: BitOp, a: Term, b: Term) -> Amount {
        let (a, b) = (self.view(a, true), self.view(b, true));
        match op {
            BitOp::Add => a.plus(&b),
            BitOp::Sub => a.minus(&b),
            _ => self.multiply(a, b, true),
        }
    }

    /// Bounds on how many times `2^width` separates an amount from the term's value.
    fn wraps(&self, term: Term, amount: &Amount, signed: bool) -> Interval {
        let (range, modulus) = (self.range(term, signed), power_of_two(self.terms.width(term)));
        let times = |own: &Option<Rational>, other: &Option<Rational>| {
            Some((own.as_ref()? - other.as_ref()?) / &modulus)
        };
        Interval {
            low: times(&amount.bounds.low, &range.high).map(|low| low.ceil().into()),
            high: times(&amount.bounds.high, &range.low).map(|high| high.floor().into()),
        }
    }

    fn unwrap(&mut self, term: Term, amount: &Amount, signed: bool) -> Amount {
        let (width, range) = (self.terms.width(term), self.range(term, signed));
        let least = Polynomial::constant(if signed { word::signed_min(width) } else { 0 });
        let wraps = self.floor_within(
            &(&amount.polynomial - &least),
            &power_of_two(width),
            self.wraps(term, amount, signed),
        );
        let value = amount.minus(&wraps.scaled(&power_of_two(width)));
        let bounds = value.bounds.meet(&range);
        if bounds != value.bounds {
            self.problem.confine(&value.polynomial, &bounds);
        }
        Amount { bounds, ..value }
    }

    pub fn range(&self, term: Term, signed: bool) -> Interval {
        let range = self.ranges[&term];
        if signed {
            Interval::between(range.signed_low, range.signed_high)
        } else {
            Interval::between(range.low, range.high)
        }
    }

    /// The reading of some terms that needs the fewest new unknowns, or else the one that the program uses.
    fn prefers_signed(&self, terms: &[Term]) -> bool {
        let cost = |signed| -> (usize, u32) {
            let wraps = |term: &&Term| {
                self.amounts
                    .get(term)
                    .is_some_and(|amount| self.wraps(**term, amount, signed).single().is_none())
            };
            let length = |&term: &Term| {
                word::length(self.ranges[&term].spans(self.terms.width(term))[usize::from(signed)].extent)
            };
            (terms.iter().filter(wraps).count(), terms.iter().map(length).sum())
        };
        let votes: i32 = terms.iter().filter_map(|term| self.votes.get(term)).sum();
        (cost(true), votes < 0) < (cost(false), votes >= 0)
    }

    /// C's division truncates, so the remainder has the dividend's sign. The paper's is Euclidean.
    fn divide(&mut self, op: BitOp, a: Term, b: Term) -> Amount {
        let signed = matches!(op, BitOp::SDiv | BitOp::SRem);
        let (a, b) = (self.view(a, signed), self.view(b, signed));
        let quotient = match b.polynomial.as_constant() {
            Some(divisor) if divisor > Rational::ZERO && a.bounds.is_at_least(&Rational::ZERO) => {
                self.floor_of(&a, &divisor)
            }
            _ => self.once("quotient", &a.polynomial, &b.polynomial, |translation| {
                translation.truncated_quotient(&a, &b)
            }),
        };
        if matches!(op, BitOp::UDiv | BitOp::SDiv) {
            return quotient;
        }
        let left = a.minus(&self.multiply(quotient, b.clone(), true));
        let mut bounds = a.bounds.join(&Interval::between(0, 0));
        if let Some(most) = b.bounds.magnitude().filter(|_| b.bounds.reciprocal().is_some()) {
            bounds = bounds.meet(&Interval::between(Rational::ONE - &most, most - Rational::ONE));
        }
        self.problem.confine(&left.polynomial, &bounds);
        Amount { bounds, ..left }
    }

    /// By zero it is 1 for a negative dividend and otherwise -1, which wraps to all ones.
    fn truncated_quotient(&mut self, a: &Amount, b: &Amount) -> Amount {
        let bounds = match b.bounds.reciprocal() {
            Some(inverse) => a.bounds.times(&inverse),
            None if b.bounds.is_at_least(&Rational::ZERO) => a.bounds.join(&Interval::between(-1, 1)),
            None => a.bounds.times(&Interval::between(-1, 1)).join(&Interval::between(-1, 1)),
        };
        let whole = |end: Option<Rational>| end.map(|end| end.trunc().into());
        let quotient = self.unknown(true, Interval { low: whole(bounds.low), high: whole(bounds.high) });
        let left = a.minus(&self.multiply(quotient.clone(), b.clone(), true)).polynomial;
        let (a, b, q, one) = (&a.polynomial, &b.polynomial, &quotient.polynomial, Polynomial::constant(1));
        let mut require = |alternatives: &[(&Polynomial, Sign)]| {
            let alternatives: Vec<Either> =
                alternatives.iter().map(|&(value, sign)| self.problem.has_sign(value, sign)).collect();
            self.problem.require(alternatives);
        };
        require(&[(a, Sign::Negative), (&left, Sign::NotNegative)]);
        require(&[(a, Sign::Positive), (&left, Sign::NotPositive)]);
        for size in [b, &-b] {
            require(&[(size, Sign::NotPositive), (&(&left - size), Sign::Negative)]);
            require(&[(size, Sign::NotPositive), (&(&left + size), Sign::Positive)]);
        }
        require(&[(b, Sign::Negative), (b, Sign::Positive), (a, Sign::Negative), (&(q + &one), Sign::Zero)]);
        require(&[
            (b, Sign::Negative),
            (b, Sign::Positive),
            (a, Sign::NotNegative),
            (&(q - &one), Sign::Zero),
        ]);
        quotient
    }

    /// All three follow from `a & b`, since `a + b` is `(a | b) + (a & b)`.
    fn bitwise(&mut self, op: BitOp, a: Term, b: Term) -> Amount {
        let (terms, width) = (self.terms, self.terms.width(a));
        let sum = self.amounts[&a].plus(&self.amounts[&b]);
        let both = match terms.constant(b) {
            _ if terms.known_bits(a).0 | terms.known_bits(b).0 == mask(width) => Amount::constant(0),
            Some(ones) if (ones ^ ones << 1).count_ones() <= 4 => {
                // Each run of ones is the difference of the value rounded down at its two ends.
                let value = self.amounts[&a].clone();
                let edges = (0..width).filter(|&bit| (ones ^ ones << 1) >> bit & 1 == 1);
                edges.fold(Amount::constant(0), |total, bit| {
                    let rounded = if bit == 0 {
                        value.clone()
                    } else {
                        self.floor_of(&value, &power_of_two(bit)).scaled(&power_of_two(bit))
                    };
                    if ones >> bit & 1 == 1 { total.plus(&rounded) } else { total.minus(&rounded) }
                })
            }
            _ => {
                let (x, y) = (self.view(a, false), self.view(b, false));
                self.once("and", &x.polynomial, &y.polynomial, |translation| {
                    let both = translation.unknown(
                        true,
                        Interval { low: Some(Rational::ZERO), high: x.bounds.meet(&y.bounds).high },
                    );
                    for larger in [&x, &y] {
                        translation.problem.require_sign(&larger.minus(&both).polynomial, Sign::NotNegative);
                    }
                    let either = x.plus(&y).minus(&both).minus(&Amount::constant(mask(width)));
                    translation.problem.require_sign(&either.polynomial, Sign::NotPositive);
                    both
                })
            }
        };
        match op {
            BitOp::And => both,
            BitOp::Or => sum.minus(&both),
            _ => sum.minus(&both.scaled(&Rational::from(2))),
        }
    }

    fn shift(&mut self, op: BitOp, a: Term, amount: Term) -> Amount {
        let (width, count) = (self.terms.width(a), self.view(amount, false).polynomial);
        let [least, most] =
            [self.ranges[&amount].low, self.ranges[&amount].high].map(|end| end.min(width.into()) as u32);
        let scale = self.once("power", &count, &Polynomial::constant(width), |translation| {
            let scale = translation.unknown(true, Interval::between(power_of_two(least), power_of_two(most)));
            for bits in least..most {
                let beyond = translation.negative_test(&(&Polynomial::constant(bits) - &count));
                let sizes = [(bits + 1, Sign::NotNegative), (bits, Sign::NotPositive)];
                for (unless, (bits, sign)) in beyond.into_iter().zip(sizes) {
                    let size = translation
                        .problem
                        .has_sign(&(&scale.polynomial - &Polynomial::constant(power_of_two(bits))), sign);
                    translation.problem.require([unless, size]);
                }
            }
            scale
        });
        if op == BitOp::Shl {
            return self.multiply(self.amounts[&a].clone(), scale, true);
        }
        let value = self.view(a, op == BitOp::AShr);
        let quotient = self.unknown(true, value.bounds.join(&Interval::between(0, 0)));
        let left = value.minus(&self.multiply(quotient.clone(), scale.clone(), true));
        self.problem.require_sign(&left.polynomial, Sign::NotNegative);
        self.problem.require_sign(&left.minus(&scale).polynomial, Sign::Negative);
        quotient
    }
}

/// The results that conjuncts show to be exact, each with the operation. A result that rewriting made
/// older than an operand is left out: it is translated before the operand is.
pub(super) fn exact_results(terms: &mut Terms, query: &Query) -> FxHashMap<Term, (BitOp, Term, Term)> {
    let mut exact = FxHashMap::default();
    for &conjunct in &query.conjuncts {
        if let (atom, false) = terms.polarity(conjunct)
            && let Node::SignedOverflow(op, a, b) = terms.node(atom)
        {
            let result = terms.binary(op, a, b);
            exact.extend((result > a.max(b) && !terms.is_input(result)).then_some((result, (op, a, b))));
        }
    }
    exact
}

pub(super) fn votes_for_signed(terms: &Terms, query: &Query) -> FxHashMap<Term, i32> {
    let mut votes: FxHashMap<Term, i32> = FxHashMap::default();
    for &term in query.nodes.iter().rev() {
        let vote = match terms.node(term) {
            Node::Less { signed: true, .. }
            | Node::Extend { signed: true, .. }
            | Node::ValueOf { signed: true, .. }
            | Node::SignedOverflow(..)
            | Node::Binary(BitOp::SDiv | BitOp::SRem | BitOp::AShr, ..) => 1,
            Node::Less { .. } | Node::Extend { .. } | Node::ValueOf { .. } => -1,
            Node::Binary(BitOp::UDiv | BitOp::URem | BitOp::LShr, ..) => -1,
            _ => votes.get(&term).map_or(0, |votes| votes.signum()),
        };
        terms.operands(term).for_each(|operand| *votes.entry(operand).or_default() += vote);
    }
    votes
}

fn power_of_two(exponent: u32) -> Rational {
    (Integer::ONE << exponent as usize).into()
}
