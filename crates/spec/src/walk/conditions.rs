//! What each of the IR's conditions says in the algebra.
#![deny(clippy::wildcard_enum_match_arm)]

use symeval_ir::{BinaryOp, CheckKind, Condition, Conversion, Inst, Reading, Scalar, UnaryOp};
use symeval_term::FloatKind as Float;

use super::numbers::{integer_type, toward_zero};
use super::{Evaluator, Frame, Outcome, State};
use crate::Cause;
use crate::algebra::{Expr, IntType, Kind, Op};

impl Evaluator<'_> {
    /// Requires what an instruction needs, before it runs.
    pub(super) fn check(&mut self, frame: &Frame, state: &mut State, inst: &Inst) -> Outcome {
        let reading = Reading { kinds: self.checks, reals: self.reals };
        for condition in inst.conditions(self.program.target, reading) {
            if let Some(holds) = self.formula(frame, state, inst, condition)? {
                self.demand(state, condition, holds);
            }
        }
        Ok(())
    }

    pub(super) fn demand(&mut self, state: &mut State, condition: Condition, holds: Expr) {
        use Condition::*;
        // The others would slow down later questions more than they help.
        let is_worth_knowing =
            matches!(condition, NotNull | DivisorNotZero | RealDivisorNotZero | AmountInRange | Stated(_));
        if is_worth_knowing {
            self.establish(state, Cause::Check(condition.kind()), holds)
        } else {
            self.require(state, Cause::Check(condition.kind()), holds)
        }
    }

    /// Nothing for a condition that is not demanded here.
    fn formula(
        &mut self,
        frame: &Frame,
        state: &State,
        inst: &Inst,
        condition: Condition,
    ) -> Outcome<Option<Expr>> {
        use Condition::*;
        Ok(Some(match (condition, inst) {
            // These are about each object that a pointer may lead to, so the access demands them.
            (NotNull | Alive | Inside | Disjoint | OffsetFits | BytesSet, _) => return Ok(None),
            (VariableSet, &Inst::Read { flag, .. }) => {
                let Some(flag) = flag.filter(|flag| !frame.filled.contains_key(flag)) else {
                    return Ok(None);
                };
                self.truth(frame, state, flag.into())?
            }
            (Stated(_), &Inst::Check { condition, .. }) => self.truth(frame, state, condition)?,
            (RealDivisorNotZero, &Inst::Binary { ty, right, .. }) => {
                !self.get(frame, state, right, ty)?.expr.equals(0)
            }
            (DivisorNotZero, _) => !self.integers(frame, state, inst)?.right.equals(0),
            (QuotientFits, _) => {
                let Integers { ty, left, right, .. } = self.integers(frame, state, inst)?;
                !(left.equals(ty.least()) & right.equals(-1))
            }
            (AmountInRange, _) => {
                let Integers { ty, right, .. } = self.integers(frame, state, inst)?;
                right.below(i128::from(ty.bits))
            }
            (ResultFits | ShiftIsExact | ShiftedFits, _) => {
                let Integers { op, ty, left, right } = self.integers(frame, state, inst)?;
                let fits = Expr::apply(Op::Fits(ty), &[self.whole_result(state, op, left, right)]);
                if condition == ShiftedFits { left.at_least(0) & fits } else { fits }
            }
            (
                WholePartFits,
                &Inst::Convert {
                    op, from: from @ Scalar::Float(kind), to: Scalar::Int(width), value, ..
                },
            ) => {
                let (value, signed) =
                    (self.get(frame, state, value, from)?.expr, op == Conversion::FloatToSigned);
                if self.reals {
                    Expr::apply(Op::Fits(IntType { bits: width.into(), signed }), &[value.quotient(1)])
                } else {
                    toward_zero(Float::FitsInt { width, signed }, kind, value)
                }
            }
            (StaysFinite, &Inst::Unary { op: UnaryOp::FloatSqrt, ty, value, .. }) if self.reals => {
                if self.is_checking && !self.checks.contains(CheckKind::Float) {
                    self.assumptions.insert("no square root is taken of a negative real".into());
                }
                self.get(frame, state, value, ty)?.expr.at_least(0)
            }
            // A run goes on with the NaN or the infinity.
            (StaysFinite, _) => return Ok(None),
            (VariableSet | Stated(_) | RealDivisorNotZero | WholePartFits, _) => {
                return Err(UNEXPECTED.into());
            }
        }))
    }

    fn integers(&mut self, frame: &Frame, state: &State, inst: &Inst) -> Outcome<Integers> {
        let Inst::Binary { op, ty: scalar @ Scalar::Int(bits), left, right, .. } = *inst else {
            return Err(UNEXPECTED.into());
        };
        let (left, right) = (self.get(frame, state, left, scalar)?, self.get(frame, state, right, scalar)?);
        let ty = integer_type(op, bits);
        let right = self.right_operand(state, op, ty, right);
        Ok(Integers { op, ty, left: self.exact(state, left, Kind::Int(ty)), right })
    }
}

const UNEXPECTED: &str = "the check of this instruction";

/// An operation on integers, with the values that it reads.
struct Integers {
    op: BinaryOp,
    ty: IntType,
    left: Expr,
    right: Expr,
}
