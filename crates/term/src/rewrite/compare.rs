//! Order comparisons. One with a constant says that a term lies in a [`Span`].

use crate::word::{self, mask, sign_bit};
use crate::{BitOp, Node, Relation, Rule, Sort, Span, Term, Terms, transfer};

impl Terms {
    pub fn compare(&mut self, relation: Relation, a: Term, b: Term) -> Term {
        assert_eq!(self.sort(a), self.sort(b), "operands of {relation:?}");
        match relation {
            Relation::ULt | Relation::SLt => self.less(relation == Relation::SLt, a, b),
            Relation::ULe | Relation::SLe => {
                let greater = self.less(relation == Relation::SLe, b, a);
                self.not(greater)
            }
        }
    }

    /// The condition that the term's value is in the span.
    pub fn within(&mut self, term: Term, span: Span) -> Term {
        let width = self.width(term);
        if span.extent == mask(width) {
            return Term::TRUE;
        } else if span.extent == 0 {
            return self.eq_with(term, span.start);
        }
        let outside = span.complement(width);
        let is_first = |value| value == 0 || value == sign_bit(width);
        if !is_first(span.start) && (is_first(outside.start) || outside.extent == 0) {
            let outside = self.within(term, outside);
            return self.not(outside);
        }
        let (left, right) = match is_first(span.start) {
            true => (term, outside.start),
            false => (self.binary_with(BitOp::Sub, term, span.start), span.extent + 1),
        };
        let right = self.bits(width, right);
        self.less(span.start == sign_bit(width), left, right)
    }

    /// Reads a comparison with a constant, or its negation, as a term that lies in a span. The term has no
    /// constant summand and is not a negation.
    pub fn as_bound(&self, condition: Term) -> Option<(Term, Span)> {
        let (atom, positive) = self.polarity(condition);
        let (term, span) = match self.node(atom) {
            Node::Eq(a, b) => (a, Span { start: self.constant(b)?, extent: 0 }),
            Node::Less { signed, left, right } => {
                (left, below(signed, self.constant(right)?, self.width(left)))
            }
            _ => return None,
        };
        let width = self.width(term);
        let (term, offset) = self.split_offset(term);
        let span = if positive { span } else { span.complement(width) }.shifted(offset.wrapping_neg(), width);
        Some(match self.as_binary_with(BitOp::Mul, term) {
            Some((operand, factor)) if factor == mask(width) => (operand, span.negated(width)),
            _ => (term, span),
        })
    }

    fn less(&mut self, signed: bool, a: Term, b: Term) -> Term {
        let width = self.width(a);
        if let Some(truth) = transfer::less(signed, self.range(a), self.range(b)) {
            return self.boolean(truth);
        } else if a == b {
            return self.by(Rule::CompareSame, Term::FALSE);
        } else if let Some(folded) = self.fold_choices(a, b, &|terms, a, b| terms.less(signed, a, b)) {
            return folded;
        } else if let Some(value) = self.constant(a) {
            // The ranges have shown that `a` is not the greatest value.
            let next = self.bits(width, value.wrapping_add(1));
            let at_most = self.less(signed, b, next);
            return self.not(at_most);
        }
        let simpler = match self.constant(b) {
            Some(limit) => {
                let span = below(signed, limit, width);
                self.move_bound_inward(a, span).or_else(|| self.bound_as_equation(a, span))
            }
            None => self.compare_narrow(signed, a, b).or_else(|| self.compare_offsets(signed, a, b)),
        };
        simpler.unwrap_or_else(|| self.intern(Node::Less { signed, left: a, right: b }, Sort::Bool))
    }

    /// `factor * x + offset` in a span, as a condition on `x`. That needs the values of `x` to be so close
    /// that the left side goes round the width less than once.
    pub(super) fn move_bound_inward(&mut self, term: Term, span: Span) -> Option<Term> {
        let width = Some(self.width(term)).filter(|&width| width <= 64)?;
        let (scaled, offset) = self.split_offset(term);
        let (atom, factor) = self.as_binary_with(BitOp::Mul, scaled).unwrap_or((scaled, 1));
        let mut span = span.shifted(offset.wrapping_neg(), width);
        let mut factor = word::signed(factor, width);
        if factor < 0 {
            (factor, span) = (-factor, span.negated(width));
        }
        let [unsigned_values, signed_values] = self.range(atom).spans(width);
        let (x, signed) = match self.node(atom) {
            Node::Extend { signed, operand } => (operand, signed),
            _ if atom == term => return None,
            _ => (atom, signed_values.extent < unsigned_values.extent),
        };
        let (factor, values) = (factor as u128, if signed { signed_values } else { unsigned_values });
        if factor * values.extent > mask(width) {
            return None;
        }

        // Walk up from the least `x`. The truth value changes at step `change` and back at step `back`.
        let first = values.start.wrapping_mul(factor) & mask(width);
        let at_first = span.contains(first, width);
        let same = if at_first { span } else { span.complement(width) };
        let position = first.wrapping_sub(same.start) & mask(width);
        let change = (same.extent - position) / factor + 1;
        let back = (mask(width) + 1 - position).div_ceil(factor).min(values.extent + 1);
        let (narrow, one_sided) = (self.width(x), back > values.extent);
        let changed = if change >= back {
            Term::FALSE
        } else if x == atom && factor == 1 && (!one_sided || values.extent == mask(width)) {
            return None;
        } else {
            let last = if one_sided { mask(narrow - u32::from(signed)) } else { values.start + back - 1 };
            self.within(x, Span::between(values.start + change, last, narrow))
        };
        let result = if at_first { self.not(changed) } else { changed };
        Some(self.by(Rule::BoundMovesInward, result))
    }

    fn bound_as_equation(&mut self, term: Term, span: Span) -> Option<Term> {
        let (width, range) = (self.width(term), self.range(term));
        let only = |span| range.restrict(span, width).0?.single();
        let result = match only(span) {
            Some(value) => self.eq_with(term, value),
            None => {
                let excluded = self.eq_with(term, only(span.complement(width))?);
                self.not(excluded)
            }
        };
        Some(self.by(Rule::BoundIsEquation, result))
    }

    fn compare_narrow(&mut self, signed: bool, a: Term, b: Term) -> Option<Term> {
        let result = match self.narrowed(a, b, false) {
            Some((a, b)) => self.less(false, a, b),
            None => {
                let (a, b) = self.narrowed(a, b, true)?;
                self.less(signed, a, b)
            }
        };
        Some(self.by(Rule::CompareNarrows, result))
    }

    fn compare_offsets(&mut self, signed: bool, a: Term, b: Term) -> Option<Term> {
        let width = self.width(a);
        let ((base, j), (other, k)) = (self.split_offset(a), self.split_offset(b));
        if base != other {
            return None;
        }
        // With the least value at 0, `a < a + d` holds just when adding `d` does not wrap.
        let least = if signed { sign_bit(width) } else { 0 };
        let distance = k.wrapping_sub(j) & mask(width);
        let span = Span { start: least, extent: mask(width) - distance };
        let result = self.within(a, span);
        Some(self.by(Rule::CompareOffsets, result))
    }
}

/// The values less than `limit`, which is not the least.
fn below(signed: bool, limit: u128, width: u32) -> Span {
    Span::between(if signed { sign_bit(width) } else { 0 }, limit.wrapping_sub(1), width)
}
