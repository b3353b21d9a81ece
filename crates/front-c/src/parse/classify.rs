//! The builtins behind <math.h>'s constants, classifications and quiet comparisons, and <tgmath.h>.

use symeval_ir::{BinaryOp, FloatKind, UnaryOp};

use super::builtin::take;
use super::{Parser, Result, error};
use crate::float;
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::Ty;

const SUFFIXES: [(&str, Ty); 9] = [
    ("", Ty::DOUBLE),
    ("f", Ty::FLOAT),
    ("l", Ty::LONG_DOUBLE),
    ("q", Ty::FLOAT128),
    ("f32", Ty::FLOAT),
    ("f64", Ty::DOUBLE),
    ("f32x", Ty::DOUBLE),
    ("f64x", Ty::LONG_DOUBLE),
    ("f128", Ty::FLOAT128),
];

impl Parser {
    /// `name` is without its `__builtin_`.
    pub(super) fn float_builtin(
        &mut self,
        name: &str,
        arguments: &mut Vec<Expr>,
        span: Span,
    ) -> Result<Option<Expr>> {
        let stems =
            ["inf", "huge_val", "nan", "nans", "fabs", "copysign", "signbit", "isinf", "isnan", "finite"];
        let suffixed = stems.into_iter().find_map(|stem| {
            SUFFIXES
                .iter()
                .find(|suffix| name.strip_prefix(stem) == Some(suffix.0))
                .map(|suffix| (stem, suffix.1))
        });
        let (stem, ty) = suffixed.unwrap_or((name, Ty::DOUBLE));
        let (kind, mut before) = (self.kind_of(ty), Vec::new());
        let result = match stem {
            "inf" | "huge_val" => Expr::constant(float::infinity(kind), ty, span),
            "nan" | "nans" => {
                let [text] = take(arguments, span)?;
                let text = self.value(text);
                let payload = self.evaluator(false).string(&text).and_then(|text| match &text[..] {
                    [] => Some(None),
                    _ => crate::literal::number(str::from_utf8(&text).ok()?, &self.types)
                        .ok()
                        .map(|n| Some(n.bits)),
                });
                match payload {
                    Some(payload) => Expr::constant(float::nan(kind, stem == "nans", payload), ty, span),
                    None => Expr::unsupported("a NaN with a computed payload", ty, span),
                }
            }
            "fabs" | "copysign" => self.with_sign(stem, ty, arguments, span)?,
            "signbit" | "isinf" | "isinf_sign" | "isnan" | "finite" | "isfinite" | "isnormal" => {
                let [value] = take(arguments, span)?;
                let value = self.float_operand(value)?;
                let value = self.share(value, &mut before);
                self.classify(stem, value, span)
            }
            "fpclassify" => {
                let [nan, infinite, normal, subnormal, mut class, value] = take(arguments, span)?;
                let value = self.float_operand(value)?;
                let value = self.share(value, &mut before);
                class = self.choose(value.clone(), subnormal, class, span)?;
                for (test, answer) in [("isnormal", normal), ("isinf", infinite), ("isnan", nan)] {
                    let holds = self.classify(test, value.clone(), span);
                    class = self.choose(holds, answer, class, span)?;
                }
                class
            }
            "isgreater" => self.quiet_comparison(&[names::GREATER], arguments, span)?,
            "isgreaterequal" => self.quiet_comparison(&[names::AT_LEAST], arguments, span)?,
            "isless" => self.quiet_comparison(&[names::LESS], arguments, span)?,
            "islessequal" => self.quiet_comparison(&[names::AT_MOST], arguments, span)?,
            "islessgreater" => self.quiet_comparison(&[names::LESS, names::GREATER], arguments, span)?,
            "isunordered" => {
                let ordered = self.quiet_comparison(&[names::LESS, names::AT_LEAST], arguments, span)?;
                self.not(ordered, span)
            }
            _ => return Ok(None),
        };
        Ok(Some(result.after(before)))
    }

    /// `__builtin_tgmath`: the routines to choose from, and then the arguments.
    pub(super) fn type_generic_call(&mut self, mut routines: Vec<Expr>, span: Span) -> Result<Expr> {
        let parameters = |routine: &Expr| self.types.signature(routine.ty)?.parameters.clone();
        let lists: Vec<Vec<Ty>> = routines.iter().map_while(parameters).collect();
        let arguments = routines.split_off(lists.len());
        let varies =
            |position: &usize| lists.iter().any(|list| list.get(*position) != lists[0].get(*position));
        let generic: Vec<usize> = (0..arguments.len()).filter(varies).collect();
        let part = |ty: Ty| self.types.complex_part(ty).unwrap_or(ty.plain());
        let given = generic.iter().map(|&position| arguments[position].ty);
        let is_complex = given.clone().any(|ty| self.types.complex_part(ty).is_some());
        let floats = given.map(|ty| if self.types.float(part(ty)).is_some() { part(ty) } else { Ty::DOUBLE });
        let wanted = floats.max_by_key(|ty| ty.rank());
        let taken =
            lists.iter().enumerate().filter_map(|(index, list)| Some((index, *list.get(*generic.first()?)?)));
        let suitable = taken.filter(|&(_, ty)| Some(part(ty)) == wanted);
        match suitable.min_by_key(|&(_, ty)| self.types.complex_part(ty).is_some() != is_complex) {
            Some((index, _)) => self.call(routines.swap_remove(index), arguments, false, span),
            None => error(span, "no routine of this type-generic macro takes these arguments"),
        }
    }

    pub(super) fn float_operand(&mut self, value: Expr) -> Result<Expr> {
        match self.types.float(value.ty) {
            Some(_) => Ok(self.value(value)),
            None if self.is_exotic(value.ty) => Ok(self.convert(value, Ty::DOUBLE)),
            None => {
                error(value.span, format!("expected a floating type, found `{}`", self.types.spell(value.ty)))
            }
        }
    }

    fn kind_of(&self, ty: Ty) -> FloatKind {
        self.types.float(ty).unwrap_or(FloatKind::Double)
    }

    /// `value` can be used many times.
    fn classify(&mut self, test: &str, value: Expr, span: Span) -> Expr {
        let (ty, kind) = (value.ty, self.kind_of(value.ty));
        let size = self.unary_operation(UnaryOp::FloatAbs, value.clone(), span);
        let infinity = Expr::constant(float::infinity(kind), ty, span);
        match test {
            "isnan" => self.compare(names::UNEQUAL, value.clone(), value, span),
            "signbit" => {
                let bits = self.float_bits(value);
                self.compare(names::LESS, bits.clone(), Expr::constant(0, bits.ty, span), span)
            }
            "isinf" | "isinf_sign" => {
                let negative = self.negate(infinity.clone(), span);
                let [above, below] =
                    [infinity, negative].map(|end| self.compare(names::EQUAL, value.clone(), end, span));
                self.operation(if test == "isinf" { BinaryOp::Or } else { BinaryOp::Sub }, above, below, span)
            }
            "isnormal" => {
                let least = Expr::constant(float::smallest_normal(kind), ty, span);
                let finite = self.compare(names::LESS, size.clone(), infinity, span);
                let large = self.compare(names::AT_LEAST, size, least, span);
                self.operation(BinaryOp::And, finite, large, span)
            }
            _ => self.compare(names::LESS, size, infinity, span),
        }
    }

    fn with_sign(&mut self, stem: &str, ty: Ty, arguments: &mut Vec<Expr>, span: Span) -> Result<Expr> {
        let sign = if stem == "copysign" && arguments.len() == 2 { arguments.pop() } else { None };
        let [value] = take(arguments, span)?;
        let value = self.assignable(value, ty)?;
        let size = self.unary_operation(UnaryOp::FloatAbs, value, span);
        let Some(sign) = sign else { return Ok(size) };
        let sign = self.assignable(sign, ty)?;
        let (size, sign) = (self.float_bits(size), self.float_bits(sign));
        let mask = Expr::constant(float::sign_bit(self.kind_of(ty)), sign.ty, span);
        let bits = self.operation(BinaryOp::Or, size, self.operation(BinaryOp::And, sign, mask, span), span);
        Ok(reinterpret(bits, ty))
    }

    fn float_bits(&mut self, value: Expr) -> Expr {
        let ty = self.integer_type(self.kind_of(value.ty).bits() as u8, true);
        reinterpret(value, ty)
    }

    /// Whether any of the comparisons holds.
    fn quiet_comparison(
        &mut self,
        operators: &[Name],
        arguments: &mut Vec<Expr>,
        span: Span,
    ) -> Result<Expr> {
        let mut before = Vec::new();
        let [left, right] = take(arguments, span)?.map(|operand| self.share(operand, &mut before));
        let mut any = self.binary(operators[0], left.clone(), right.clone(), span)?;
        for &operator in &operators[1..] {
            let holds = self.binary(operator, left.clone(), right.clone(), span)?;
            any = self.binary(names::BAR, any, holds, span)?;
        }
        self.tested(any.after(before))
    }
}

fn reinterpret(value: Expr, ty: Ty) -> Expr {
    let span = value.span;
    Expr::new(value.bits().map_or_else(|| ExprKind::Reinterpret(value.into()), ExprKind::Constant), ty, span)
}
