//! The values of a contract's formulas at one call.

use symeval_ir::call_contract::{Formula, Holder, Operator};
use symeval_ir::{CallContract, Scalar};
use symeval_term::{BitOp, Relation, Term};

use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{ObjectId, Value, Values};

/// So wide that no sum or product of two arguments wraps.
const WIDE: u32 = 128;

/// What the names in a contract stand for.
pub(super) struct Bindings<'a> {
    pub contract: &'a CallContract,
    /// Each pointer has one object, or is plainly null.
    pub arguments: Vec<Value>,
    pub result: Option<(Value, Scalar)>,
    /// What each member and pointee held before the call. One that is missing is read when it is wanted.
    pub before: Vec<(Formula, Term)>,
}

impl Bindings<'_> {
    pub fn get(&self, holder: Holder) -> (Value, Scalar) {
        match holder {
            Holder::Argument(index) => {
                (self.arguments[index as usize], self.contract.parameters[index as usize])
            }
            Holder::Result => self.result.unwrap_or((Value::Bits(0), Scalar::Pointer)),
        }
    }

    /// Whether the contract lets a pointer be null, and it is.
    pub fn is_absent(&self, holder: Holder) -> bool {
        let mut regions = self.contract.uses.iter().map(|(_, region)| region);
        self.get(holder).0 == Value::Bits(0)
            && regions.any(|region| region.pointer == holder && region.may_be_null)
    }
}

impl Step<'_, '_> {
    /// Reads memory as it was before the call, and checks the reads.
    pub(super) fn formula(&mut self, formula: &Formula, bindings: &mut Bindings) -> Flow<Term> {
        self.evaluate(formula, bindings, &mut |step, bindings, leaf, pointer, offset, bits| {
            if let Some(known) = bindings.before.iter().find(|known| known.0 == *leaf) {
                return Ok(known.1);
            }
            let value = step.load(pointer, offset, Scalar::Int(bits))?;
            let value = step.terms().word(value, bits.into());
            bindings.before.push((leaf.clone(), value));
            Ok(value)
        })
    }

    /// Reads memory as it is, with no checks, since the call may have failed and written nothing.
    pub(super) fn formula_after(&mut self, formula: &Formula, bindings: &mut Bindings) -> Flow<Term> {
        self.evaluate(formula, bindings, &mut |step, _, _, pointer, offset, bits| {
            let (object, start) = step.resolve(pointer)?;
            let offset = step.add_offset(start, offset.into());
            step.peek_number(object, offset, u32::from(bits) / 8)
        })
    }

    pub(super) fn peek_number(&mut self, object: ObjectId, offset: Value, size: u32) -> Flow<Term> {
        let content = self.content(object)?;
        let value = self.read(&content, offset, size, false)?.value;
        let value = self.integer(value)?;
        Ok(self.terms().word(value, size * 8))
    }

    fn evaluate(
        &mut self,
        formula: &Formula,
        bindings: &mut Bindings,
        fetch: &mut impl FnMut(&mut Self, &mut Bindings, &Formula, Value, u32, u8) -> Flow<Term>,
    ) -> Flow<Term> {
        let (operator, operands) = match *formula {
            Formula::Number(number) => return Ok(self.terms().bits(WIDE, number as u128)),
            Formula::Value { of, signed } => {
                return Ok(match bindings.get(of) {
                    (value, Scalar::Pointer) => self.terms().bits(WIDE, (value != Value::Bits(0)).into()),
                    (value, ty) => {
                        let width = self.width(ty);
                        let value = self.terms().word(value, width);
                        self.terms().resize(value, WIDE, signed)
                    }
                });
            }
            Formula::Stored { behind, .. } if bindings.is_absent(behind) => {
                return Ok(self.terms().bits(WIDE, 0));
            }
            Formula::Stored { behind, offset, bits, signed } => {
                let pointer = bindings.get(behind).0;
                let value = fetch(self, bindings, formula, pointer, offset, bits)?;
                return Ok(self.terms().resize(value, WIDE, signed));
            }
            Formula::Binary(operator, ref operands) => (operator, operands),
        };
        let left = self.evaluate(&operands[0], bindings, fetch)?;
        let right = self.evaluate(&operands[1], bindings, fetch)?;
        let holds = match operator {
            Operator::Add => return Ok(self.terms().binary(BitOp::Add, left, right)),
            Operator::Subtract => return Ok(self.terms().binary(BitOp::Sub, left, right)),
            Operator::Multiply => return Ok(self.terms().binary(BitOp::Mul, left, right)),
            Operator::Divide => return Ok(self.terms().binary(BitOp::SDiv, left, right)),
            Operator::Mask => return Ok(self.terms().binary(BitOp::And, left, right)),
            Operator::Less => self.terms().compare(Relation::SLt, left, right),
            Operator::AtMost => self.terms().compare(Relation::SLe, left, right),
            Operator::Equal => self.terms().eq(left, right),
            Operator::And | Operator::Or => {
                let [left, right] = [left, right].map(|value| self.is_true(value));
                if operator == Operator::And {
                    self.terms().and(left, right)
                } else {
                    self.terms().or(left, right)
                }
            }
        };
        let terms = self.terms();
        let (one, zero) = (terms.bits(WIDE, 1), terms.bits(WIDE, 0));
        Ok(terms.ite(holds, one, zero))
    }

    pub(super) fn is_true(&mut self, value: Term) -> Term {
        let terms = self.terms();
        let zero = terms.bits(WIDE, 0);
        let is_zero = terms.eq(value, zero);
        terms.not(is_zero)
    }

    /// The nearest number within bounds, in 64 bits.
    pub(super) fn clamp(&mut self, mut value: Term, low: i128, high: i128) -> Term {
        let [low, high] = [low, high].map(|end| self.terms().bits(WIDE, end as u128));
        let (below, above) = (
            self.terms().compare(Relation::SLt, value, low),
            self.terms().compare(Relation::SLt, high, value),
        );
        value = self.terms().resize(value, 64, false);
        for (is_beyond, end) in [(below, low), (above, high)] {
            if self.decide(is_beyond) != Some(false) {
                let end = self.terms().resize(end, 64, false);
                value = self.terms().ite(is_beyond, end, value);
            }
        }
        value
    }
}
