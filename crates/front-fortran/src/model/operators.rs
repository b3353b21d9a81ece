//! The types of operations, and the conversions that they and assignment imply.

use symeval_ir::Site;

use super::calls::Actual;
use super::fold::{converted, elemental};
use super::symbols::{Class, Ty};
use super::typed::{Comparison, Expr, Op};
use super::{Model, Result, ScopeId, error};

impl Model<'_> {
    pub(super) fn operator(
        &mut self,
        scope: ScopeId,
        operator: &str,
        operands: Vec<Expr>,
        site: Site,
    ) -> Result<Expr> {
        if let Some(call) = self.defined_operation(scope, operator, &operands, site)? {
            return Ok(call);
        }
        self.intrinsic_operator(operator, operands, site)
    }

    /// The call that a generic interface makes of an operator or of `=`, if one fits.
    pub fn defined_operation(
        &mut self,
        scope: ScopeId,
        operator: &str,
        operands: &[Expr],
        site: Site,
    ) -> Result<Option<Expr>> {
        let Some(Class::Generic(specifics)) = self.lookup(scope, operator).map(|symbol| &self[symbol].class)
        else {
            return Ok(None);
        };
        let actuals: Vec<Actual> = operands.iter().cloned().map(Actual::positional).collect();
        let Some(specific) = self.choose_specific(&specifics.clone(), &actuals)? else { return Ok(None) };
        let callee = self.reference(specific, site)?;
        self.call(callee, actuals, operator != "=", site).map(Some)
    }

    pub fn intrinsic_operator(
        &mut self,
        operator: &str,
        mut operands: Vec<Expr>,
        site: Site,
    ) -> Result<Expr> {
        self.check_ranks(&operands)?;
        operands.iter().try_for_each(|operand| {
            self.expect(operand, !operand.is_null(), "a value, not a null pointer")
        })?;
        if let [left, right] = &operands[..]
            && let Some(ty) = [left.ty, right.ty].into_iter().find(|&ty| ty != Ty::Bits)
            && (left.ty == Ty::Bits || right.ty == Ty::Bits)
        {
            operands =
                operands.into_iter().map(|operand| self.assignable(operand, ty)).collect::<Result<_>>()?;
        }
        let (first, last) = (operands[0].ty, operands[operands.len() - 1].ty);
        let is_binary = operands.len() == 2;
        let common = common_type(first, last);
        let (op, ty) = match (operator, common) {
            ("+", Some(ty)) if ty.is_numeric() => (if is_binary { Op::Add } else { Op::Parentheses }, ty),
            ("-", Some(ty)) if ty.is_numeric() => (if is_binary { Op::Subtract } else { Op::Negate }, ty),
            ("*", Some(ty)) if ty.is_numeric() => (Op::Multiply, ty),
            ("/", Some(ty)) if ty.is_numeric() => (Op::Divide, ty),
            ("**", Some(ty)) if ty.is_numeric() && !ty.is_integer() && last.is_integer() => {
                return Ok(elemental(Op::Power, operands, ty, site));
            }
            ("**", Some(ty @ Ty::Complex(_))) => {
                return Ok(converted(self.library_call("complex_power", operands, site)?, ty));
            }
            ("**", Some(ty)) if ty.is_numeric() => (Op::Power, ty),
            ("//", Some(Ty::Character)) => (Op::Concatenate, Ty::Character),
            (".not.", Some(ty @ Ty::Logical(_))) if !is_binary => (Op::Not, ty),
            (".and.", Some(ty @ Ty::Logical(_))) => (Op::And, ty),
            (".or.", Some(ty @ Ty::Logical(_))) => (Op::Or, ty),
            (".neqv.", Some(ty @ Ty::Logical(_))) => (Op::Xor, ty),
            (".eqv.", Some(ty @ Ty::Logical(_))) => {
                return Ok(elemental(
                    Op::Not,
                    vec![self.intrinsic_operator(".neqv.", operands, site)?],
                    ty,
                    site,
                ));
            }
            _ => match (comparison(operator), common) {
                (Some(c @ (Comparison::Equal | Comparison::NotEqual)), Some(Ty::Complex(_)))
                | (Some(c), Some(Ty::Integer(_) | Ty::Real(_) | Ty::Character)) => {
                    (Op::Compare(c), Ty::LOGICAL)
                }
                _ => {
                    let types: Vec<String> =
                        operands.iter().map(|operand| self.spelling(operand.ty)).collect();
                    return error(site, format!("`{operator}` does not apply to {}", types.join(" and ")));
                }
            },
        };
        let operands = operands.into_iter().map(|operand| converted(operand, common.unwrap_or(ty))).collect();
        Ok(elemental(op, operands, ty, site))
    }

    pub(super) fn check_ranks<'e>(&self, operands: impl IntoIterator<Item = &'e Expr>) -> Result<()> {
        let mut arrays = operands.into_iter().filter(|operand| operand.rank > 0);
        let Some(first) = arrays.next() else { return Ok(()) };
        match arrays.find(|other| other.rank != first.rank) {
            Some(other) => self.expect(other, false, &format!("a scalar or an array of rank {}", first.rank)),
            None => Ok(()),
        }
    }

    /// The value as assignment would convert it. Text keeps its own length.
    pub fn assignable(&self, value: Expr, ty: Ty) -> Result<Expr> {
        let is_flag = |ty: Ty| ty.is_integer() || ty.is_logical();
        let fits = value.ty == ty
            || value.ty.is_numeric() && ty.is_numeric()
            || is_flag(value.ty) && is_flag(ty)
            || value.ty == Ty::Bits && (ty.is_numeric() || ty.is_logical() || ty == Ty::Character);
        if !fits || ty == Ty::Procedure {
            return error(
                value.site,
                format!("cannot convert {} to {}", self.spelling(value.ty), self.spelling(ty)),
            );
        }
        Ok(converted(value, ty))
    }
}

/// The type in which two operands meet.
pub fn common_type(left: Ty, right: Ty) -> Option<Ty> {
    let kind = left.kind().max(right.kind());
    match (left, right) {
        (Ty::Integer(_), Ty::Integer(_)) => Some(Ty::Integer(kind)),
        (Ty::Integer(_), other) | (other, Ty::Integer(_)) => other.is_numeric().then_some(other),
        (Ty::Real(_), Ty::Real(_)) => Some(Ty::Real(kind)),
        (Ty::Real(_) | Ty::Complex(_), Ty::Real(_) | Ty::Complex(_)) => Some(Ty::Complex(kind)),
        (Ty::Logical(_), Ty::Logical(_)) => Some(Ty::Logical(kind)),
        (Ty::Character, Ty::Character) => Some(left),
        _ => None,
    }
}

fn comparison(operator: &str) -> Option<Comparison> {
    Some(match operator {
        "==" => Comparison::Equal,
        "/=" => Comparison::NotEqual,
        "<" => Comparison::Less,
        "<=" => Comparison::LessOrEqual,
        ">" => Comparison::Greater,
        ">=" => Comparison::GreaterOrEqual,
        _ => return None,
    })
}
