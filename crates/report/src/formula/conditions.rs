//! Conditions, with negations moved inwards.

use symeval_exec::Symbol;
use symeval_term::word::{mask, sign_bit};
use symeval_term::{BitOp, Node, Sort, Span, Term};

use super::syntax::{Level, Text};
use super::{Formulas, Kind};

impl Formulas<'_> {
    /// The condition if `holds`, and else its negation.
    pub(super) fn truth(&self, term: Term, holds: bool) -> Text {
        let signed_as = |text: Text| if holds { text } else { self.not(text) };
        if let (Node::Variable(_), Some(Symbol::IsNull(input))) =
            (self.terms.node(term), self.symbol_of(term))
        {
            return self.is_null(input, holds);
        } else if let Some((text, _)) = self.leaf(term) {
            return signed_as(text);
        }
        match self.terms.node(term) {
            Node::Constant(value, _) => self.boolean((value != 0) == holds),
            Node::Not(inner) => self.truth(inner, !holds),
            Node::And(a, b) if holds => self.and(self.truth(a, true), self.truth(b, true)),
            Node::And(a, b) => self.or(self.truth(a, false), self.truth(b, false)),
            Node::Ite(condition, a, b) => {
                self.choice(&self.truth(condition, true), &self.truth(a, holds), &self.truth(b, holds))
            }
            Node::Eq(a, b) => self.equation(a, b, holds),
            Node::Less { signed, left, right } => self.order(term, signed, left, right, holds),
            Node::Below(a, b) => self.below(a, b, holds),
            Node::SignedOverflow(op, a, b) => signed_as(self.overflow(op, a, b)),
            Node::Float(function, operands) => self.float_test(function, operands, holds),
            _ => signed_as(self.is_nonzero(term)),
        }
    }

    fn symbol_of(&self, term: Term) -> Option<Symbol> {
        matches!(self.terms.node(term), Node::Variable(_)).then(|| self.machine.symbol(term))?
    }

    /// An integer as a logical value.
    pub(super) fn is_nonzero(&self, term: Term) -> Text {
        match (self.leaf(term), self.terms.node(term)) {
            (Some((text, Kind::Truth)), _) => text,
            (_, Node::Constant(low, _)) => self.boolean(low != 0),
            (_, Node::Extend { operand, .. }) => self.is_nonzero(operand),
            (_, Node::Extract { low: 0, operand }) if self.is_truth(operand) => self.is_nonzero(operand),
            (_, Node::Ite(condition, a, b)) => match [a, b].map(|side| self.terms.constant(side)) {
                [Some(1), Some(0)] => self.truth(condition, true),
                [Some(0), Some(1)] => self.truth(condition, false),
                _ => self.choice(&self.truth(condition, true), &self.is_nonzero(a), &self.is_nonzero(b)),
            },
            _ => self.equal(&self.exact(term, true).text, &Text::atom("0"), false),
        }
    }

    fn is_truth(&self, term: Term) -> bool {
        matches!(self.leaf(term), Some((_, Kind::Truth)))
    }

    pub(super) fn character(&self, term: Term, signed: bool) -> Text {
        match (self.terms.constant(term), self.leaf(term)) {
            (Some(bits), _) => self.bound(bits, 8, Kind::Char { signed }),
            (_, Some((text, Kind::Char { .. }))) if self.is_fortran() => text,
            _ if self.is_fortran() => Text::call("char", &[&self.exact(term, false).text]),
            _ => self.exact(term, signed).text,
        }
    }

    /// A constant that a value of this kind is compared with.
    pub(super) fn bound(&self, bits: u128, width: u32, kind: Kind) -> Text {
        match (kind, u8::try_from(bits)) {
            (Kind::Char { .. }, Ok(b'\'')) if width == 8 && self.is_fortran() => Text::atom("\"'\""),
            (Kind::Char { .. }, Ok(byte @ b' '..=b'~')) if width == 8 && self.is_fortran() => {
                Text::atom(format!("'{}'", char::from(byte)))
            }
            (Kind::Char { .. }, _) if width == 8 && self.is_fortran() => Text::atom(format!("char({bits})")),
            (Kind::Char { .. }, Ok(byte @ (b' '..=b'~' | b'\n' | b'\t' | b'\r'))) if width == 8 => {
                Text::atom(format!("'{}'", byte.escape_ascii()))
            }
            _ => self.constant(bits, width, kind.is_signed()).text,
        }
    }

    /// A term to compare with constants, and how to read those.
    fn compared(&self, term: Term, is_signed: bool) -> (Text, Kind) {
        match self.kind_of(term) {
            Kind::Char { signed } if signed == is_signed && self.terms.width(term) == 8 => {
                (self.character(term, signed), Kind::Char { signed })
            }
            _ => (self.exact(term, is_signed).text, if is_signed { Kind::Signed } else { Kind::Unsigned }),
        }
    }

    fn natural_sign(&self, term: Term) -> bool {
        let kind = self.kind_of(term);
        kind.is_signed() || self.is_fortran() && !matches!(kind, Kind::Char { .. })
    }

    fn equation(&self, a: Term, b: Term, holds: bool) -> Text {
        let width = self.terms.width(a);
        match (self.terms.sort(a), self.terms.node(a), self.terms.constant(b)) {
            (Sort::Bool, ..) if self.is_fortran() => {
                let symbol = if holds { ".eqv." } else { ".neqv." };
                self.truth(a, true).infix(symbol, Level::Choice, &self.truth(b, true))
            }
            (Sort::Bool, ..) => self.equal(&self.truth(a, true), &self.truth(b, true), holds),
            (Sort::Int | Sort::Real, ..) => self.equal(&self.number(a), &self.number(b), holds),
            (_, Node::Extract { low: 0, operand }, Some(bit)) if self.is_truth(operand) => {
                let text = self.is_nonzero(operand);
                if (bit != 0) == holds { text } else { self.not(text) }
            }
            (_, Node::Extract { low: 0, operand }, Some(0))
                if !self.has_masks && width < 31 && self.leaf(a).is_none() =>
            {
                let value = self.loose(operand, self.natural_sign(operand)).text;
                self.equal(
                    &self.remainder(&value, &Text::atom((1 << width).to_string())),
                    &Text::atom("0"),
                    holds,
                )
            }
            (_, _, Some(bits)) => {
                let is_signed = self.natural_sign(a) && width >= 8 && width.is_power_of_two();
                let (text, kind) = self.compared(a, is_signed);
                let bound = match kind {
                    Kind::Unsigned if self.is_fortran() => self.constant(bits, 128, true).text,
                    _ => self.bound(bits, width, kind),
                };
                self.equal(&text, &bound, holds)
            }
            _ => {
                let is_signed =
                    self.natural_sign(a) && self.natural_sign(b) && width.is_power_of_two() && width >= 8;
                let [a, b] = self.pair(a, b, is_signed, 0);
                self.equal(&a.text, &b.text, holds)
            }
        }
    }

    fn order(&self, whole: Term, signed: bool, left: Term, right: Term, holds: bool) -> Text {
        let width = self.terms.width(left);
        let Some((inner, span)) = self.terms.as_bound(whole) else {
            let [a, b] = self.pair(left, right, signed, 0);
            // The variable that came first is the one to read first.
            return match left < right {
                true => a.text.infix(if holds { "<" } else { ">=" }, Level::Order, &b.text),
                false => b.text.infix(if holds { ">" } else { "<=" }, Level::Order, &a.text),
            };
        };
        // A range test arrives as one unsigned comparison of an offset value.
        let as_written =
            signed == self.natural_sign(left) && width >= 32 || !width.is_power_of_two() || width < 8;
        let (term, span, signed) = match as_written {
            true => {
                let limit = self.terms.constant(right).unwrap_or(0);
                (
                    left,
                    Span::between(if signed { sign_bit(width) } else { 0 }, limit.wrapping_sub(1), width),
                    signed,
                )
            }
            false => (inner, span, self.natural_sign(inner)),
        };
        self.within(term, if holds { span } else { span.complement(width) }, signed)
    }

    fn within(&self, term: Term, span: Span, signed: bool) -> Text {
        let width = self.terms.width(term);
        let (text, kind) = self.compared(term, signed);
        let least = if signed { sign_bit(width) } else { 0 };
        let rank = |value: u128| value.wrapping_sub(least) & mask(width);
        let compare = |symbol, value: u128| {
            let value = value & mask(width);
            let bound = match kind {
                Kind::Unsigned if self.is_fortran() => self.constant(value, 128, true).text,
                _ => self.bound(value, width, kind),
            };
            text.infix(symbol, Level::Order, &bound)
        };
        // Of `x >= 1` and `x > 0`, the source more often has the rounder number.
        let roundness = |value: u128| match kind {
            Kind::Char { .. } if b"09azAZ ".contains(&(value as u8)) => 3,
            _ => {
                let value = if signed {
                    symeval_term::word::signed(value & mask(width), width)
                } else {
                    value as i128
                };
                u8::from(value == 0) * 2 + u8::from(value % 5 == 0 || value % 8 == 0)
            }
        };
        let side = |closed, value: u128, open, beyond: u128| match roundness(beyond) > roundness(value) {
            true => compare(open, beyond),
            false => compare(closed, value),
        };
        let (start, end) = (span.start, span.end(width));
        let from = || side(">=", start, ">", start.wrapping_sub(1));
        let to = || side("<=", end, "<", end.wrapping_add(1));
        match (rank(start), rank(end)) {
            (0, _) => to(),
            (_, last) if last == mask(width) => from(),
            (first, last) if first <= last => self.and(from(), to()),
            _ => self.or(to(), from()),
        }
    }

    fn overflow(&self, op: BitOp, a: Term, b: Term) -> Text {
        let (name, symbol, level) = match op {
            BitOp::Add => ("add", "+", Level::Sum),
            BitOp::Sub => ("sub", "-", Level::Sum),
            _ => ("mul", "*", Level::Product),
        };
        let zero = Text::atom("0").cast(super::integers::type_name(self.terms.width(a), true));
        let [a, b] = [a, b].map(|side| self.exact(side, true).text);
        match self.is_fortran() {
            true => Text::call("overflows", &[&a.infix(symbol, level, &b)]),
            false => Text::call(&format!("__builtin_{name}_overflow_p"), &[&a, &b, &zero]),
        }
    }
}
