//! Complex arithmetic, written out in terms of the real and imaginary parts.

use symeval_ir::UnaryOp;

use super::Parser;
use crate::names::{self, MINUS, Name, PLUS, SLASH, STAR};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::{Kind, Ty};

type Parts = [Expr; 2];

impl Parser {
    /// At least one operand is complex.
    pub(super) fn complex_binary(&mut self, operator: Name, left: Expr, right: Expr, span: Span) -> Expr {
        let ty = self.common_complex_type(left.ty, right.ty);
        let part = self.part_type(ty);
        let (left_is_real, right_is_real) = (self.types.is_real(left.ty), self.types.is_real(right.ty));
        let mut before = Vec::new();
        let ([a, b], [c, d]) = (self.parts(left, part, &mut before), self.parts(right, part, &mut before));
        let mut apply = |operator, x: &Expr, y: &Expr| self.arithmetic(operator, x.clone(), y.clone(), span);
        // A real operand has no imaginary zero to take part, which matters for signs and infinities.
        let [real, imaginary] = match operator {
            PLUS | MINUS if right_is_real => [apply(operator, &a, &c), b],
            PLUS if left_is_real => [apply(PLUS, &a, &c), d],
            MINUS if left_is_real => [apply(MINUS, &a, &c), self.negate(d, span)],
            PLUS | MINUS => [apply(operator, &a, &c), apply(operator, &b, &d)],
            STAR | SLASH if right_is_real => [apply(operator, &a, &c), apply(operator, &b, &c)],
            STAR if left_is_real => [apply(STAR, &a, &c), apply(STAR, &a, &d)],
            STAR | SLASH => self.product_or_quotient(operator, [a, b, c, d], &mut before, span),
            _ => {
                let (real, imaginary) =
                    (self.compare(operator, a, c, span), self.compare(operator, b, d, span));
                let join = if operator == names::EQUAL { names::AMPERSAND } else { names::BAR };
                return self.arithmetic(join, real, imaginary, span).after(before);
            }
        };
        self.complex(real, imaginary, span).after(before)
    }

    fn product_or_quotient(
        &mut self,
        operator: Name,
        parts: [Expr; 4],
        before: &mut Vec<Expr>,
        span: Span,
    ) -> Parts {
        let part = parts[0].ty;
        let is_float = self.types.float(part).is_some();
        // gcc folds constants exactly, and its run-time library divides `float`s in `double`.
        let working = match part {
            _ if is_float && parts.iter().all(|part| part.bits().is_some()) => Ty::FLOAT128,
            Ty::FLOAT if operator == SLASH => Ty::DOUBLE,
            _ => part,
        };
        let [a, b, c, d] = parts.map(|value| self.convert(value, working));
        let result = if operator == STAR {
            [self.cross([&a, &c], MINUS, [&b, &d], span), self.cross([&a, &d], PLUS, [&b, &c], span)]
        } else if working == part {
            self.smith_quotient([a, b, c, d], before, span)
        } else {
            let norm = self.cross([&c, &c], PLUS, [&d, &d], span);
            let norm = self.share(norm, before);
            [self.cross([&a, &c], PLUS, [&b, &d], span), self.cross([&b, &c], MINUS, [&a, &d], span)]
                .map(|sum| self.arithmetic(SLASH, sum, norm.clone(), span))
        };
        let result = result.map(|value| {
            let value = self.convert(value, part);
            self.share(value, before)
        });
        if is_float {
            // C's Annex G recovers an infinity from this case.
            let [x, y] = result.clone().map(|value| self.compare(names::UNEQUAL, value.clone(), value, span));
            let lost = self.arithmetic(names::AMPERSAND, x, y, span);
            self.refuse_if(lost, "complex arithmetic on infinities and NaNs", before, span);
        }
        result
    }

    /// Divides through by the larger part of the divisor, as gcc does.
    fn smith_quotient(&mut self, [a, b, c, d]: [Expr; 4], before: &mut Vec<Expr>, span: Span) -> Parts {
        let [size_c, size_d] = [&c, &d].map(|value| self.magnitude(value.clone(), span));
        let steep = self.compare(names::LESS, size_c, size_d, span);
        let steep = self.share(steep, before);
        let mut pick = |x: &Expr, y: &Expr| {
            let chosen = self.either(steep.clone(), x.clone(), y.clone(), span);
            self.share(chosen, before)
        };
        let [small, large, first, second] = [pick(&c, &d), pick(&d, &c), pick(&a, &b), pick(&b, &a)];
        let ratio = self.arithmetic(SLASH, small.clone(), large.clone(), span);
        let ratio = self.share(ratio, before);
        let scaled = |parser: &mut Parser, value: Expr| parser.arithmetic(STAR, value, ratio.clone(), span);
        let [small, real, other] = [small, first.clone(), second.clone()].map(|value| scaled(self, value));
        let divisor = self.arithmetic(PLUS, small, large, span);
        let divisor = self.share(divisor, before);
        let real = self.arithmetic(PLUS, real, second, span);
        let if_steep = self.arithmetic(MINUS, other.clone(), first.clone(), span);
        let if_flat = self.arithmetic(MINUS, first, other, span);
        [real, self.either(steep, if_steep, if_flat, span)]
            .map(|sum| self.arithmetic(SLASH, sum, divisor.clone(), span))
    }

    fn magnitude(&mut self, value: Expr, span: Span) -> Expr {
        if self.types.float(value.ty).is_some() {
            return self.unary_operation(UnaryOp::FloatAbs, value, span);
        }
        let negative = self.compare(names::LESS, value.clone(), Expr::constant(0, value.ty, span), span);
        let negated = self.negate(value.clone(), span);
        self.either(negative, negated, value, span)
    }

    /// The sum or difference of two products.
    fn cross(&mut self, left: [&Expr; 2], operator: Name, right: [&Expr; 2], span: Span) -> Expr {
        let [left, right] = [left, right].map(|[x, y]| self.arithmetic(STAR, x.clone(), y.clone(), span));
        self.arithmetic(operator, left, right, span)
    }

    fn refuse_if(&self, condition: Expr, what: &str, before: &mut Vec<Expr>, span: Span) {
        if condition.bits() != Some(0) {
            let (refusal, nothing) =
                (Expr::unsupported(what, Ty::INT, span), Expr::constant(0, Ty::INT, span));
            before.push(self.either(condition, refusal, nothing, span));
        }
    }

    /// Negates both parts, or only the imaginary one.
    pub(super) fn complex_negate(&mut self, operand: Expr, both: bool, span: Span) -> Expr {
        let (part, mut before) = (self.part_type(operand.ty), Vec::new());
        let [real, imaginary] = self.parts(operand, part, &mut before);
        let (real, imaginary) =
            (if both { self.negate(real, span) } else { real }, self.negate(imaginary, span));
        self.complex(real, imaginary, span).after(before)
    }

    pub(super) fn convert_complex(&mut self, expr: Expr, to: Ty) -> Expr {
        let (span, mut before) = (expr.span, Vec::new());
        if self.types.complex_part(to).is_some() {
            let [real, imaginary] = self.parts(expr, self.part_type(to), &mut before);
            return self.complex(real, imaginary, span).after(before);
        }
        let scalar = if to == Ty::BOOL {
            self.complex_binary(names::UNEQUAL, expr, Expr::constant(0, Ty::INT, span), span)
        } else {
            self.complex_component(expr, false, span)
        };
        self.convert(scalar, to)
    }

    /// `__real__` and `__imag__`.
    pub(super) fn complex_component(&mut self, operand: Expr, imaginary: bool, span: Span) -> Expr {
        let Some(part) = self.types.complex_part(operand.ty) else {
            let zero = Expr::constant(0, operand.ty.plain(), span);
            return if imaginary {
                zero.after(Vec::from_iter(Some(operand).filter(Expr::has_effects)))
            } else {
                operand
            };
        };
        if let ExprKind::Complex(x, y) = &operand.kind
            && let (Some(x), Some(y)) = (x.bits(), y.bits())
        {
            return Expr::constant(if imaginary { y } else { x }, part, span);
        }
        let offset = if imaginary { self.types.size(part).unwrap_or(0) } else { 0 };
        Expr::new(ExprKind::Member { record: operand.into(), offset, bits: None, is_last: false }, part, span)
    }

    /// The two parts have the same real type.
    pub(super) fn complex(&mut self, real: Expr, imaginary: Expr, span: Span) -> Expr {
        let ty = self.types.intern(Kind::Complex(real.ty.plain()));
        Expr::new(ExprKind::Complex(real.into(), imaginary.into()), ty, span)
    }

    pub(super) fn common_complex_type(&mut self, left: Ty, right: Ty) -> Ty {
        let part = self.nameable(self.common_type(self.part_type(left), self.part_type(right)));
        self.types.intern(Kind::Complex(part))
    }

    fn part_type(&self, ty: Ty) -> Ty {
        self.types.complex_part(ty).unwrap_or(ty)
    }

    /// Evaluates a number once, and gives its parts in the type `part`.
    fn parts(&mut self, number: Expr, part: Ty, before: &mut Vec<Expr>) -> Parts {
        let (span, number) = (number.span, self.share(number, before));
        [false, true].map(|imaginary| {
            let component = self.complex_component(number.clone(), imaginary, span);
            self.convert(component, part)
        })
    }
}
