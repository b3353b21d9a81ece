//! Floating-point operations.

use crate::{
    FloatFormat, FloatFunction, FloatKind, FloatOp, FloatRelation, Node, Rounding, Rule, Term, Terms,
};

impl Terms {
    pub fn float_binary(&mut self, op: FloatOp, format: FloatFormat, a: Term, b: Term) -> Term {
        self.float(FloatFunction::nearest(FloatKind::Binary(op), format), &[a, b])
    }

    pub fn float_sqrt(&mut self, format: FloatFormat, a: Term) -> Term {
        self.float(FloatFunction::nearest(FloatKind::Sqrt, format), &[a])
    }

    /// Rounds to a whole number.
    pub fn float_round(&mut self, rounding: Rounding, format: FloatFormat, a: Term) -> Term {
        self.float(FloatFunction { kind: FloatKind::Round, format, rounding }, &[a])
    }

    pub fn float_compare(&mut self, relation: FloatRelation, format: FloatFormat, a: Term, b: Term) -> Term {
        let (a, b) = if relation == FloatRelation::Eq { self.ordered(a, b) } else { (a, b) };
        self.float(FloatFunction::nearest(FloatKind::Compare(relation), format), &[a, b])
    }

    pub fn float_from_int(&mut self, format: FloatFormat, a: Term, signed: bool) -> Term {
        let kind = FloatKind::FromInt { width: self.width(a) as u8, signed };
        self.float(FloatFunction::nearest(kind, format), &[a])
    }

    /// Truncates. Where [`Terms::float_fits_int`] does not hold, the result has only its top bit set.
    pub fn float_to_int(&mut self, format: FloatFormat, a: Term, width: u32, signed: bool) -> Term {
        let kind = FloatKind::ToInt { width: width as u8, signed };
        self.float(FloatFunction { kind, format, rounding: Rounding::TowardZero }, &[a])
    }

    pub fn float_fits_int(&mut self, format: FloatFormat, a: Term, width: u32, signed: bool) -> Term {
        let kind = FloatKind::FitsInt { width: width as u8, signed };
        self.float(FloatFunction { kind, format, rounding: Rounding::TowardZero }, &[a])
    }

    pub fn float_to_float(&mut self, from: FloatFormat, to: FloatFormat, a: Term) -> Term {
        if from == to { a } else { self.float(FloatFunction::nearest(FloatKind::Convert(to), from), &[a]) }
    }

    pub fn float_is_nan(&mut self, format: FloatFormat, a: Term) -> Term {
        self.float(FloatFunction::nearest(FloatKind::IsNan, format), &[a])
    }

    pub fn float_is_finite(&mut self, format: FloatFormat, a: Term) -> Term {
        self.float(FloatFunction::nearest(FloatKind::IsFinite, format), &[a])
    }

    /// Any floating-point function, with any rounding.
    pub fn float(&mut self, function: FloatFunction, given: &[Term]) -> Term {
        let width = match function.kind {
            FloatKind::FromInt { width, .. } => width.into(),
            _ => function.format.width(),
        };
        assert!(given.iter().all(|&operand| self.width(operand) == width), "operands of {function:?}");
        let mut operands = [Term::FALSE; 3];
        operands[..function.arity()].copy_from_slice(given);
        if let [Some(a), Some(b), Some(c)] = operands.map(|operand| self.constant(operand)) {
            return self.literal(function.sort(), function.apply([a, b, c]));
        }
        let simpler = match *given {
            [a] => self.map_choices(a, &|terms, leaf| terms.float(function, &[leaf])),
            [a, b] => self.fold_choices(a, b, &|terms, a, b| terms.float(function, &[a, b])),
            _ => None,
        };
        simpler
            .or_else(|| self.simpler_float_test(function, given))
            .unwrap_or_else(|| self.intern(Node::Float(function, operands), function.sort()))
    }

    fn simpler_float_test(&mut self, function: FloatFunction, operands: &[Term]) -> Option<Term> {
        let format = function.format;
        match function.kind {
            FloatKind::Compare(relation) => {
                let has_nan =
                    operands.iter().any(|&a| self.constant(a).is_some_and(|bits| format.is_nan(bits)));
                if has_nan || operands[0] == operands[1] {
                    let never = has_nan || relation == FloatRelation::Lt;
                    let fails = if never { Term::TRUE } else { self.float_is_nan(format, operands[0]) };
                    let result = self.not(fails);
                    return Some(self.by(Rule::FloatCompareTrivial, result));
                }
            }
            FloatKind::IsNan if self.is_converted_int(operands[0], format) => {
                return Some(self.by(Rule::FloatOfIntIsNumber, Term::FALSE));
            }
            FloatKind::IsNan | FloatKind::IsFinite => {}
            _ => return None,
        }
        let narrow = operands.iter().find_map(|&operand| self.as_widened(operand, format))?.0;
        let operands: Option<Vec<Term>> =
            operands.iter().map(|&a| self.narrow_float(a, format, narrow)).collect();
        let result = self.float(FloatFunction { format: narrow, ..function }, &operands?);
        Some(self.by(Rule::FloatNarrows, result))
    }

    fn is_converted_int(&self, term: Term, format: FloatFormat) -> bool {
        matches!(self.node(term), Node::Float(function, _)
            if matches!(function.kind, FloatKind::FromInt { .. }) && function.format == format)
    }

    /// The format and the operand of a conversion to `wide` that loses nothing.
    fn as_widened(&self, term: Term, wide: FloatFormat) -> Option<(FloatFormat, Term)> {
        let Node::Float(FloatFunction { kind, format, .. }, [operand, ..]) = self.node(term) else {
            return None;
        };
        let exact = format.precision() < wide.precision() && format.exponent_bits() <= wide.exponent_bits();
        (kind == FloatKind::Convert(wide) && exact).then_some((format, operand))
    }

    fn narrow_float(&mut self, term: Term, wide: FloatFormat, narrow: FloatFormat) -> Option<Term> {
        if self.constant(term).is_some() {
            let narrowed = self.float_to_float(wide, narrow, term);
            return (self.float_to_float(narrow, wide, narrowed) == term).then_some(narrowed);
        }
        self.as_widened(term, wide).filter(|&(format, _)| format == narrow).map(|(_, operand)| operand)
    }
}
