//! Floating-point expressions. Negation, `fabs` and `copysign` arrive as operations on the sign bit.

use symeval_exec::Argument;
use symeval_ir::{FloatKind, FunctionId, Intrinsic, MathFunction};
use symeval_term::word::sign_bit;
use symeval_term::{
    BitOp, FloatFormat, FloatFunction, FloatKind as Function, FloatOp, FloatRelation, Node, Rounding, Term,
};

use super::integers::type_name;
use super::syntax::{Level, Text};
use super::{Formulas, Kind};

pub(super) fn kind(format: FloatFormat) -> FloatKind {
    kind_of_width(format.width())
}

pub(super) fn kind_of_width(width: u32) -> FloatKind {
    match width {
        32 => FloatKind::Single,
        64 => FloatKind::Double,
        80 => FloatKind::Extended,
        _ => FloatKind::Quad,
    }
}

/// C's name for a type, the suffix of its library routines, and Fortran's kind.
fn names(kind: FloatKind) -> (&'static str, &'static str, u32) {
    match kind {
        FloatKind::Single => ("float", "f", 4),
        FloatKind::Double => ("double", "", 8),
        FloatKind::Extended => ("long double", "l", 10),
        FloatKind::Quad => ("_Float128", "f128", 16),
    }
}

impl Formulas<'_> {
    /// The kind of a term that is plainly a float.
    pub(super) fn float_kind(&self, mut term: Term) -> Option<FloatKind> {
        let width = self.terms.width(term);
        let found = loop {
            if let Some((_, kind)) = self.leaf(term) {
                break if let Kind::Float(kind) = kind { kind } else { return None };
            }
            term = match self.terms.node(term) {
                Node::Float(..) if self.terms.sort(term).is_number() => return None,
                Node::Float(function, _) => match function.kind {
                    Function::Convert(to) => break kind(to),
                    Function::ToInt { .. } => return None,
                    _ => break kind(function.format),
                },
                Node::Ite(_, then, otherwise) if self.terms.is_literal(then) => otherwise,
                Node::Ite(_, then, _) => then,
                _ => self
                    .negated(term)
                    .or(self.magnitude_of(term))
                    .or(self.copied_sign(term).map(|parts| parts.0))?,
            };
        };
        (found.bits() == width).then_some(found)
    }

    pub(super) fn negated(&self, term: Term) -> Option<Term> {
        let (operand, bits) = self.terms.as_binary_with(BitOp::Xor, term)?;
        (bits == sign_bit(self.terms.width(term))).then_some(operand)
    }

    pub(super) fn magnitude_of(&self, term: Term) -> Option<Term> {
        let Node::Extend { signed: false, operand: rest } = self.terms.node(term) else { return None };
        let Node::Extract { low: 0, operand } = self.terms.node(rest) else { return None };
        let width = self.terms.width(term);
        (self.terms.width(rest) == width - 1 && self.terms.width(operand) == width).then_some(operand)
    }

    /// The magnitude and the giver of the sign.
    fn copied_sign(&self, term: Term) -> Option<(Term, Term)> {
        let Node::Binary(BitOp::Or, a, b) = self.terms.node(term) else { return None };
        let sign = sign_bit(self.terms.width(term));
        [(a, b), (b, a)].into_iter().find_map(|(magnitude, giver)| {
            let (giver, _) =
                self.terms.as_binary_with(BitOp::And, giver).filter(|masked| masked.1 == sign)?;
            let constant = self.terms.constant(magnitude).filter(|bits| bits & sign == 0).map(|_| magnitude);
            Some((self.magnitude_of(magnitude).or(constant)?, giver))
        })
    }

    pub(super) fn float(&self, term: Term, of: FloatKind) -> Text {
        let (ty, suffix, number) = names(of);
        let call = |c: &str, fortran: &str, operands: &[Term]| {
            let operands: Vec<Text> = operands.iter().map(|&operand| self.float(operand, of)).collect();
            Text::call(
                self.either(format!("{c}{suffix}").as_str(), fortran),
                &operands.iter().collect::<Vec<_>>(),
            )
        };
        let converted = |value: Text| match of {
            _ if !self.is_fortran() => value.cast(ty),
            FloatKind::Single => Text::call("real", &[&value]),
            FloatKind::Double => Text::call("dble", &[&value]),
            _ => Text::call("real", &[&value, &Text::atom(number.to_string())]),
        };
        if let Some(bits) = self.terms.constant(term) {
            return self
                .machine
                .real_behind(term)
                .map_or_else(|| self.float_literal(bits, of), |real| self.number(real));
        } else if let Some((text, Kind::Float(_))) = self.leaf(term) {
            return text;
        } else if let Some(operand) = self.negated(term) {
            return self.minus(&self.float(operand, of));
        } else if let Some(operand) = self.magnitude_of(term) {
            return call("fabs", "abs", &[operand]);
        } else if let Some((magnitude, giver)) = self.copied_sign(term) {
            return call("copysign", "sign", &[magnitude, giver]);
        }
        match self.terms.node(term) {
            Node::Ite(condition, a, b) => {
                self.choice(&self.truth(condition, true), &self.float(a, of), &self.float(b, of))
            }
            Node::Float(function, [a, b, c]) if self.float_kind(term).is_some() => match function.kind {
                Function::Binary(FloatOp::Fmod) => call("fmod", "mod", &[a, b]),
                Function::Binary(op) => {
                    let (symbol, level) = match op {
                        FloatOp::Add => ("+", Level::Sum),
                        FloatOp::Sub => ("-", Level::Sum),
                        FloatOp::Mul => ("*", Level::Product),
                        _ => ("/", Level::Product),
                    };
                    let [a, b] = self.float_pair(a, b, of);
                    a.infix(symbol, level, &b)
                }
                Function::Remainder => call("remainder", "ieee_rem", &[a, b]),
                Function::MulAdd => call("fma", "ieee_fma", &[a, b, c]),
                Function::Round => match function.rounding {
                    Rounding::NearestEven => call("rint", "ieee_rint", &[a]),
                    Rounding::NearestAway => call("round", "anint", &[a]),
                    Rounding::TowardZero => call("trunc", "aint", &[a]),
                    Rounding::Up => self.either(call("ceil", "", &[a]), converted(call("", "ceiling", &[a]))),
                    Rounding::Down => {
                        self.either(call("floor", "", &[a]), converted(call("", "floor", &[a])))
                    }
                },
                Function::FromInt { signed, .. } => converted(self.exact(a, signed).text),
                Function::Convert(_) => converted(self.float(a, kind(function.format))),
                _ => call("sqrt", "sqrt", &[a]),
            },
            _ => {
                let (bits, integer) = (self.loose(term, false).text, type_name(of.bits(), false));
                let c = format!("((union {{ {integer} i; {ty} f; }}){{{}}}).f", bits.text);
                Text::atom(
                    self.either(c, format!("transfer(int({}, {}), 0.0_{number})", bits.text, of.bits() / 8)),
                )
            }
        }
    }

    /// The operands of one operation. One may leave its conversion to the language, as the source did.
    fn float_pair(&self, a: Term, b: Term, of: FloatKind) -> [Text; 2] {
        let bare = |term: Term| match self.terms.node(term) {
            _ if self.names.contains_key(&term) => None,
            Node::Float(function, [operand, ..]) => match function.kind {
                Function::FromInt { signed, .. } => Some(self.exact(operand, signed).text),
                Function::Convert(_) if kind(function.format) < of => {
                    Some(self.float(operand, kind(function.format)))
                }
                _ => None,
            },
            _ => None,
        };
        match bare(b) {
            Some(b) => [self.float(a, of), b],
            None => [bare(a).unwrap_or_else(|| self.float(a, of)), self.float(b, of)],
        }
    }

    pub(super) fn float_literal(&self, bits: u128, of: FloatKind) -> Text {
        if self.is_fortran() && of <= FloatKind::Double {
            return self.literal(crate::fortran_values::real(bits, of));
        }
        self.literal(crate::c_values::typed_float(bits, of))
    }

    pub(super) fn bits_of_float(&self, term: Term, of: FloatKind) -> Text {
        let (value, ty, integer) = (self.float(term, of).text, names(of).0, type_name(of.bits(), false));
        let c = format!("((union {{ {ty} f; {integer} i; }}){{{value}}}).i");
        Text::atom(self.either(c, format!("transfer({value}, 0_{})", of.bits() / 8)))
    }

    pub(super) fn float_test(&self, function: FloatFunction, [a, b, _]: [Term; 3], holds: bool) -> Text {
        let of = kind(function.format);
        let test = |c, fortran| Text::call(self.either(c, fortran), &[&self.float(a, of)]);
        let text = match function.kind {
            Function::Compare(relation) => {
                let swap = self.terms.is_literal(a);
                let [left, right] = self.float_pair(a, b, of);
                let (symbol, mirrored) = match relation {
                    FloatRelation::Eq => return self.equal(&left, &right, holds),
                    FloatRelation::Lt => ("<", ">"),
                    FloatRelation::Le => ("<=", ">="),
                };
                // A NaN fails every order, so a negation cannot become the opposite comparison.
                if swap {
                    right.infix(mirrored, Level::Order, &left)
                } else {
                    left.infix(symbol, Level::Order, &right)
                }
            }
            Function::IsNan => test("isnan", "ieee_is_nan"),
            Function::FitsInt { width, signed } => {
                let power = 2f64.powi(i32::from(width) - i32::from(signed));
                let bound = |value: f64| self.float_literal(value.to_bits().into(), FloatKind::Double);
                let (symbol, low) = if !signed {
                    (">", -1.0)
                } else if width < 53 {
                    (">", -power - 1.0)
                } else {
                    (">=", -power)
                };
                let value = self.float(a, of);
                self.and(
                    value.infix(symbol, Level::Order, &bound(low)),
                    value.infix("<", Level::Order, &bound(power)),
                )
            }
            _ => test("isfinite", "ieee_is_finite"),
        };
        if holds { text } else { self.not(text) }
    }

    pub(super) fn library_call(
        &self,
        term: Term,
        function: FunctionId,
        arguments: &[Argument],
    ) -> (Text, Kind) {
        let of = if self.terms.width(term) == 32 { FloatKind::Single } else { FloatKind::Double };
        let arguments = arguments.iter().map(|&argument| match argument {
            Argument::Bits(bits) => self.float_literal(bits.into(), of),
            Argument::Term(term) => self.float(term, of),
        });
        let (arguments, callee) = (arguments.collect::<Vec<_>>(), &self.program[function]);
        let math = if let Some(Intrinsic::Math(math, _)) = callee.intrinsic { Some(math) } else { None };
        let text = match (&arguments[..], math.filter(|_| self.is_fortran())) {
            ([base, power], Some(MathFunction::Pow)) => {
                Text::new(format!("{}**{}", base.at(Level::Atom), power.at(Level::Atom)), Level::Unary)
            }
            (_, generic) => {
                let name = generic.map_or(&*callee.name, |generic| generic.name(FloatKind::Double));
                Text::call(name, &arguments.iter().collect::<Vec<_>>())
            }
        };
        (text, Kind::Float(of))
    }
}
