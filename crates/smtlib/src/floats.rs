//! The theory of floating-point numbers.

use crate::bits::checked_width;
use crate::value::{Builder, Fault, ROUNDINGS, Type, Value};
use symeval_term::{
    BitOp, FloatFormat, FloatFunction, FloatKind, FloatOp, FloatRelation, Relation, Rounding, Sort, Span,
    Term, Terms,
};

pub(crate) const OPERATIONS: [(FloatKind, &str); 7] = [
    (FloatKind::Binary(FloatOp::Add), "fp.add"),
    (FloatKind::Binary(FloatOp::Sub), "fp.sub"),
    (FloatKind::Binary(FloatOp::Mul), "fp.mul"),
    (FloatKind::Binary(FloatOp::Div), "fp.div"),
    (FloatKind::MulAdd, "fp.fma"),
    (FloatKind::Sqrt, "fp.sqrt"),
    (FloatKind::Round, "fp.roundToIntegral"),
];

pub(crate) fn checked_format(exponent_bits: u32, precision: u32) -> Result<FloatFormat, Fault> {
    FloatFormat::new(exponent_bits, precision).ok_or_else(|| {
        "a float needs 2 to 15 bits of exponent, at least 2 of precision, and at most 128 in all; others are not supported".into()
    })
}

/// The bits of `+oo`, `NaN` and their like.
pub(crate) fn special(name: &str, format: FloatFormat) -> Option<u128> {
    let sign = if name.starts_with('-') { format.sign_bit() } else { 0 };
    match name {
        "+zero" | "-zero" => Some(sign),
        "+oo" | "-oo" => Some(sign | format.infinity()),
        "NaN" => Some(format.quiet_nan()),
        _ => None,
    }
}

impl Builder {
    pub fn apply_floats(
        &mut self,
        name: &str,
        indices: &[u32],
        arguments: &[Value],
    ) -> Result<Option<Value>, Fault> {
        use {Type::Plain, Value::Term as Of};
        match (name, indices, arguments) {
            (
                "fp",
                [],
                &[
                    Of(Plain(Sort::Bits(1)), sign),
                    Of(Plain(Sort::Bits(e)), exponent),
                    Of(Plain(Sort::Bits(f)), fraction),
                ],
            ) => {
                let (format, magnitude) = (checked_format(e, f + 1)?, self.terms.concat(exponent, fraction));
                Ok(Some(Of(Type::Float(format), self.terms.concat(sign, magnitude))))
            }
            ("to_fp", &[e, p], &[bits]) => {
                let format = checked_format(e, p)?;
                Ok(Some(Of(Type::Float(format), self.term_of(bits, Sort::Bits(format.width()))?)))
            }
            ("to_fp" | "to_fp_unsigned", &[e, p], &[Of(Type::Rounding, mode), Of(from, a)]) => {
                let to = checked_format(e, p)?;
                let converted = match (from, name == "to_fp") {
                    (Type::Float(from), true) => self.rounded(FloatKind::Convert(to), from, mode, &[a]),
                    (Plain(Sort::Bits(width)), signed) => {
                        self.rounded(FloatKind::FromInt { width: width as u8, signed }, to, mode, &[a])
                    }
                    (Plain(Sort::Int | Sort::Real), true) => {
                        let value = self
                            .terms
                            .as_number(a)
                            .ok_or("converting an unknown real to a float is not supported")?
                            .clone();
                        by_mode(&mut self.terms, mode, |terms, rounding| {
                            terms.bits(to.width(), to.round(&value, rounding))
                        })
                    }
                    _ => return Ok(None),
                };
                Ok(Some(Of(Type::Float(to), converted)))
            }
            (
                "fp.to_sbv" | "fp.to_ubv",
                &[width],
                &[Of(Type::Rounding, mode), Of(Type::Float(format), a)],
            ) => {
                let (ty, width, signed) =
                    (Plain(Sort::Bits(checked_width(width.into())?)), width as u8, name == "fp.to_sbv");
                let fits = self.rounded(FloatKind::FitsInt { width, signed }, format, mode, &[a]);
                let whole = self.rounded(FloatKind::ToInt { width, signed }, format, mode, &[a]);
                let open = self.uninterpreted(name, arguments, ty)?;
                self.choose(fits, Of(ty, whole), open).map(Some)
            }
            ("fp.to_real", [], &[Of(Type::Float(format), a)]) => {
                let value = self.terms.constant(a).and_then(|bits| format.to_rational(bits));
                let value = value.ok_or("`fp.to_real` of anything but a finite constant is not supported")?;
                Ok(Some(Of(Plain(Sort::Real), self.terms.number(Sort::Real, value))))
            }
            (_, [], &[Of(Type::Rounding, mode), Of(ty @ Type::Float(format), _), ..]) => {
                let operands = self.floats(format, &arguments[1..])?;
                let fits = |&&(kind, known): &&(FloatKind, &str)| {
                    known == name && FloatFunction::nearest(kind, format).arity() == operands.len()
                };
                Ok(OPERATIONS
                    .iter()
                    .find(fits)
                    .map(|&(kind, _)| Of(ty, self.rounded(kind, format, mode, &operands))))
            }
            (_, [], &[Of(Type::Float(format), _), ..]) => self.unrounded(name, format, arguments),
            _ => Ok(None),
        }
    }

    fn unrounded(
        &mut self,
        name: &str,
        format: FloatFormat,
        arguments: &[Value],
    ) -> Result<Option<Value>, Fault> {
        let operands = self.floats(format, arguments)?;
        let (terms, a, float) =
            (&mut self.terms, operands[0], |term| Ok(Some(Value::Term(Type::Float(format), term))));
        let magnitude = terms.binary_with(BitOp::And, a, format.sign_bit() - 1);
        let between = |terms: &mut Terms, low: u128, high: u128| {
            terms.within(magnitude, Span { start: low, extent: high - low })
        };
        let least_normal = 1 << format.stored_bits();
        let truth = match (name, &operands[1..]) {
            ("fp.abs", []) => return float(magnitude),
            ("fp.neg", []) => return float(terms.binary_with(BitOp::Xor, a, format.sign_bit())),
            ("fp.rem", &[b]) => {
                return float(terms.float(FloatFunction::nearest(FloatKind::Remainder, format), &[a, b]));
            }
            ("fp.min" | "fp.max", &[b]) => {
                let (small, large) = if name == "fp.min" { (b, a) } else { (a, b) };
                let second = [
                    terms.float_compare(FloatRelation::Lt, format, small, large),
                    terms.float_is_nan(format, a),
                ];
                let (second, tied) =
                    (terms.any(second), terms.float_compare(FloatRelation::Eq, format, a, b));
                // Either of two zeros may be the result.
                let open = self.uninterpreted(name, arguments, Type::Plain(Sort::Bool))?;
                let open = self.term_of(open, Sort::Bool)?;
                let second = self.terms.ite(tied, open, second);
                return float(self.terms.ite(second, b, a));
            }
            ("fp.isNaN", []) => terms.float_is_nan(format, a),
            ("fp.isZero", []) => between(terms, 0, 0),
            ("fp.isSubnormal", []) => between(terms, 1, least_normal - 1),
            ("fp.isNormal", []) => between(terms, least_normal, format.infinity() - 1),
            ("fp.isInfinite", []) => between(terms, format.infinity(), format.infinity()),
            ("fp.isPositive" | "fp.isNegative", []) => {
                let (zero, is_number) = (terms.bits(format.width(), 0), between(terms, 0, format.infinity()));
                let has_sign = if name == "fp.isNegative" {
                    terms.compare(Relation::SLt, a, zero)
                } else {
                    terms.compare(Relation::SLe, zero, a)
                };
                terms.and(is_number, has_sign)
            }
            ("fp.eq" | "fp.lt" | "fp.leq" | "fp.gt" | "fp.geq", [_, ..]) => {
                let relation = match name {
                    "fp.eq" => FloatRelation::Eq,
                    "fp.lt" | "fp.gt" => FloatRelation::Lt,
                    _ => FloatRelation::Le,
                };
                let flipped = usize::from(name.starts_with("fp.g"));
                let link =
                    |pair: &[Term]| terms.float_compare(relation, format, pair[flipped], pair[1 - flipped]);
                let links: Vec<Term> = operands.windows(2).map(link).collect();
                terms.all(links)
            }
            _ => return Ok(None),
        };
        Ok(Some(self.plain(truth)))
    }

    fn floats(&mut self, format: FloatFormat, values: &[Value]) -> Result<Vec<Term>, Fault> {
        let bits = |&value| match self.coerce(value, Type::Float(format))? {
            Value::Term(_, bits) => Ok(bits),
            Value::Array(..) => unreachable!("it is a float"),
        };
        values.iter().map(bits).collect()
    }

    fn rounded(&mut self, kind: FloatKind, format: FloatFormat, mode: Term, operands: &[Term]) -> Term {
        by_mode(&mut self.terms, mode, |terms, rounding| {
            terms.float(FloatFunction { kind, format, rounding }, operands)
        })
    }
}

/// Chooses among the results for each rounding that `mode` can be.
fn by_mode(terms: &mut Terms, mode: Term, result: impl Fn(&mut Terms, Rounding) -> Term) -> Term {
    let mut chosen = None;
    for (code, (rounding, ..)) in (0..).zip(ROUNDINGS) {
        let is_this = terms.eq_with(mode, code);
        if is_this != Term::FALSE {
            let own = result(terms, rounding);
            chosen = Some(chosen.map_or(own, |others| terms.ite(is_this, own, others)));
        }
    }
    chosen.expect("a mode is one of the five")
}
