//! Integer operators, each in a type that keeps the bits of its term.

use symeval_term::word::{mask, signed, signed_max, signed_min};
use symeval_term::{BitOp, Node, Term};

use super::Formulas;
use super::integers::{Integer, limits};
use super::syntax::{Level, Text};

impl Formulas<'_> {
    /// `+`, `-` or `*`, in a type that holds the result or at least its low `width` bits.
    pub(super) fn arithmetic(
        &self,
        symbol: &str,
        mut left: Integer,
        mut right: Integer,
        width: u32,
    ) -> Integer {
        let op = match symbol {
            "+" => i128::checked_add,
            "-" => i128::checked_sub,
            _ => i128::checked_mul,
        };
        let corners =
            [(left.low, right.low), (left.low, right.high), (left.high, right.low), (left.high, right.high)];
        let corners: Option<Vec<i128>> = corners.into_iter().map(|(a, b)| op(a, b)).collect();
        let bounds = corners.and_then(|corners| Some((*corners.iter().min()?, *corners.iter().max()?)));
        let ty = left.common(&right);
        let (low, high) = limits(ty.0, ty.1);
        if !bounds.is_some_and(|bounds| low <= bounds.0 && bounds.1 <= high) && ty.0 < width {
            match left.low == left.high {
                true => right = self.widened(right, width),
                false => left = self.widened(left, width),
            }
        }
        let level = if symbol == "*" { Level::Product } else { Level::Sum };
        Integer::new(left.text.infix(symbol, level, &right.text), left.common(&right), bounds)
    }

    pub(super) fn sum(&self, term: Term, prefer_signed: bool) -> Integer {
        let (atoms, constant) = self.summands(term);
        self.weighted(&atoms, constant, self.terms.width(term), prefer_signed)
    }

    /// Like `Terms::linear`, with signed coefficients, and without opening a part that has a name.
    fn summands(&self, term: Term) -> (Vec<(Term, i128)>, i128) {
        let width = self.terms.width(term);
        let (mut atoms, mut constant, mut pending) = (Vec::new(), 0u128, vec![(term, 1u128)]);
        while let Some((part, factor)) = pending.pop() {
            match self.terms.node(part) {
                Node::Constant(..) => {
                    constant =
                        constant.wrapping_add(self.terms.constant(part).unwrap_or(0).wrapping_mul(factor))
                }
                _ if self.names.contains_key(&part) => {
                    atoms.push((part, signed(factor & mask(width), width)))
                }
                Node::Binary(BitOp::Add, front, last) => pending.extend([(last, factor), (front, factor)]),
                Node::Binary(BitOp::Mul, atom, by) if let Some(by) = self.terms.constant(by) => {
                    pending.push((atom, factor.wrapping_mul(by)))
                }
                _ => atoms.push((part, signed(factor & mask(width), width))),
            }
        }
        (atoms, signed(constant & mask(width), width))
    }

    /// A sum that is right in its low `width` bits. It starts with a positive summand if there is one.
    pub(super) fn weighted(
        &self,
        atoms: &[(Term, i128)],
        constant: i128,
        width: u32,
        prefer_signed: bool,
    ) -> Integer {
        let magnitude =
            |value: i128| match value.checked_abs().filter(|&value| value <= signed_max(width.max(32))) {
                Some(magnitude) => (self.constant(magnitude as u128, 128, true), value < 0),
                None => (self.constant(value as u128, 128, true), false),
            };
        let mut parts: Vec<(Integer, bool)> = Vec::new();
        for &(atom, coefficient) in atoms {
            let (atom, (factor, negative)) = (self.loose(atom, prefer_signed), magnitude(coefficient));
            parts.push((
                if factor.low == 1 { atom } else { self.arithmetic("*", factor, atom, width) },
                negative,
            ));
        }
        parts.extend((constant != 0 || parts.is_empty()).then(|| magnitude(constant)));
        let (mut total, negative) = parts.remove(parts.iter().position(|part| !part.1).unwrap_or(0));
        if negative {
            let wide = if total.signed && total.low > signed_min(total.width) {
                total
            } else {
                self.widened(total, width)
            };
            total = Integer::new(
                self.minus(&wide.text),
                wide.ty(),
                wide.low.checked_neg().map(|high| (-wide.high, high)),
            );
        }
        let add =
            |total, (part, negative)| self.arithmetic(if negative { "-" } else { "+" }, total, part, width);
        parts.into_iter().fold(total, add)
    }

    pub(super) fn binary(&self, op: BitOp, left: Term, right: Term, prefer_signed: bool) -> Integer {
        let width = self.terms.width(left);
        let is_signed = matches!(op, BitOp::SDiv | BitOp::SRem | BitOp::AShr);
        let either =
            || [left, right].map(|term| self.loose(term, prefer_signed && !self.terms.is_literal(term)));
        match op {
            BitOp::Xor if self.terms.constant(right) == Some(mask(width)) => {
                let value = self.loose(left, prefer_signed);
                let value = if value.signed { value } else { self.widened(value, width) };
                let not = Text::new(format!("~{}", value.text.at(Level::Unary)), Level::Unary);
                let text = self.either(not, Text::call("not", &[&value.text]));
                Integer::new(text, value.ty(), Some((!value.high, !value.low)))
            }
            BitOp::And | BitOp::Or | BitOp::Xor => {
                let mut pair = either();
                let ty = pair[0].common(&pair[1]);
                if self.is_fortran() || ty.0 < width && !pair.iter().all(|side| side.fits(ty.0, ty.1)) {
                    pair = pair.map(|side| self.widened(side, if self.is_fortran() { ty.0 } else { width }));
                }
                let natural = pair.iter().filter(|side| side.low >= 0).map(|side| side.high);
                let high = match op {
                    BitOp::And => natural.min(),
                    _ => natural.max().filter(|_| pair.iter().all(|side| side.low >= 0)),
                };
                let bounds = high.map(|high| (0, mask(128 - high.max(1).leading_zeros()) as i128));
                Integer::new(self.bitwise(op, &pair[0].text, &pair[1].text), pair[0].common(&pair[1]), bounds)
            }
            BitOp::Shl | BitOp::LShr | BitOp::AShr => {
                let value = if op == BitOp::Shl {
                    self.loose(left, prefer_signed)
                } else {
                    self.exact(left, is_signed)
                };
                let value = self.widened(value, width);
                let amount = self.exact(right, self.kind_of(right).is_signed());
                let bounds = (op != BitOp::Shl).then_some((value.low.min(0), value.high.max(0)));
                Integer::new(self.bitwise(op, &value.text, &amount.text), value.ty(), bounds)
            }
            BitOp::UDiv | BitOp::SDiv | BitOp::URem | BitOp::SRem => {
                let [a, b] = self.pair(left, right, is_signed, if is_signed { width } else { 0 });
                let text = match op {
                    BitOp::UDiv | BitOp::SDiv => a.text.infix("/", Level::Product, &b.text),
                    _ => self.remainder(&a.text, &b.text),
                };
                let bounds = if b.low >= 0 { Some((a.low.min(0), a.high.max(0))) } else { None };
                Integer::new(text, a.common(&b), bounds)
            }
            BitOp::Add | BitOp::Sub | BitOp::Mul => {
                let [a, b] = either();
                self.arithmetic("*", a, b, width)
            }
        }
    }

    pub(super) fn remainder(&self, left: &Text, right: &Text) -> Text {
        self.either(left.infix("%", Level::Product, right), Text::call("mod", &[left, right]))
    }

    pub(super) fn bitwise(&self, op: BitOp, left: &Text, right: &Text) -> Text {
        let (symbol, name) = match op {
            BitOp::And => ("&", "iand"),
            BitOp::Or => ("|", "ior"),
            BitOp::Xor => ("^", "ieor"),
            BitOp::Shl => ("<<", "shiftl"),
            _ => (">>", "shifta"),
        };
        self.either(left.infix(symbol, Level::Bits, right), Text::call(name, &[left, right]))
    }

    /// `width` bits of a term from bit `low` up.
    pub(super) fn shifted_down(&self, term: Term, low: u32, width: u32, prefer_signed: bool) -> Integer {
        let value = match low + width == self.terms.width(term) {
            true => self.exact(term, prefer_signed),
            false => self.loose(term, self.kind_of(term).is_signed()),
        };
        let value = self.widened(value, low + 2);
        let text = match value.low >= 0 && !self.has_shifts && low < 31 {
            true => value.text.infix("/", Level::Product, &Text::atom((1u32 << low).to_string())),
            false => self.bitwise(BitOp::AShr, &value.text, &Text::atom(low.to_string())),
        };
        let high = if value.high == i128::MAX && !value.signed {
            (u128::MAX >> low) as i128
        } else {
            value.high >> low
        };
        Integer::new(text, value.ty(), Some((value.low >> low, high)))
    }

    /// Fortran's `abs`, `min` and `max` arrive as choices.
    fn intrinsic_for(&self, condition: Term, then: Term, otherwise: Term) -> Option<&'static str> {
        let Node::Less { signed: true, left, right } = self.terms.node(condition) else { return None };
        let (width, limit) = (self.terms.width(left), self.terms.constant(right));
        // `x <= 7` is kept as `x < 8`.
        let is_right = |term| {
            term == right
                || limit.is_some_and(|limit| {
                    self.terms.constant(term) == Some(limit.wrapping_sub(1) & mask(width))
                })
        };
        let negated = |(atoms, constant): (Vec<(Term, u128)>, u128)| {
            let negate = |value| symeval_term::word::negate(value, width);
            (atoms.into_iter().map(|(atom, factor)| (atom, negate(factor))).collect(), negate(constant))
        };
        match (then == left, otherwise == left) {
            (true, _) if is_right(otherwise) => Some("min"),
            (_, true) if is_right(then) => Some("max"),
            (_, true) if limit == Some(0) && self.terms.linear(then) == negated(self.terms.linear(left)) => {
                Some("abs")
            }
            _ => None,
        }
    }

    pub(super) fn integer_choice(
        &self,
        condition: Term,
        then: Term,
        otherwise: Term,
        is_signed: bool,
    ) -> Integer {
        let bit = match [then, otherwise].map(|term| self.terms.constant(term)) {
            [Some(1), Some(0)] => Some(true),
            [Some(0), Some(1)] => Some(false),
            _ => None,
        };
        if let Some(holds) = bit.filter(|_| !self.is_fortran()) {
            return Integer::new(self.truth(condition, holds), (32, true), Some((0, 1)));
        }
        let mut pair = self.pair(then, otherwise, is_signed || self.is_fortran(), 0);
        let ty = pair[0].common(&pair[1]);
        if self.is_fortran() {
            pair = pair.map(|side| self.widened(side, ty.0));
        }
        let [a, b] = pair;
        let text = match self.intrinsic_for(condition, then, otherwise).filter(|_| self.is_fortran()) {
            Some("abs") => Text::call("abs", &[&b.text]),
            Some("max") => Text::call("max", &[&b.text, &a.text]),
            Some(name) => Text::call(name, &[&a.text, &b.text]),
            None => self.choice(&self.truth(condition, true), &a.text, &b.text),
        };
        Integer::new(text, ty, Some((a.low.min(b.low), a.high.max(b.high))))
    }
}
