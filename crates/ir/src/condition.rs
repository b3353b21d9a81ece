//! Every condition that an instruction needs, stated once. Analyses take the list from here, and match on
//! [`Condition`] to say what each means in their own terms.

use crate::{BinaryOp, CheckKind, CheckKinds, Conversion, Inst, Operand, Target, UnaryOp};

/// What must hold for an instruction to be no fault. The operands are those of the instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    /// The pointer that is read, written or called is not null.
    NotNull,
    /// Its object has not been freed, and is in scope.
    Alive,
    /// The bytes lie inside that object, and can be written if they are.
    Inside,
    /// The two ranges of a copy are equal or disjoint.
    Disjoint,
    /// The index times the scale fits 64 signed bits.
    OffsetFits,
    /// The bytes that are read have been set.
    BytesSet,
    /// The variable that is read has been set.
    VariableSet,
    /// The exact sum, difference or product fits the signed type.
    ResultFits,
    DivisorNotZero,
    /// It is not the least value divided by -1.
    QuotientFits,
    /// A divisor that is read as a real number is not zero.
    RealDivisorNotZero,
    /// The amount of a shift, read as unsigned, is less than the width.
    AmountInRange,
    /// Shifting back gives the value again. This stands in for the next where only overflow is checked.
    ShiftIsExact,
    /// The value that is shifted left is not negative, and the result fits.
    ShiftedFits,
    /// The whole part of the float fits the integer.
    WholePartFits,
    /// The result is a NaN or an infinity only if an operand is.
    StaysFinite,
    /// The operand of an [`Inst::Check`] is true.
    Stated(CheckKind),
}

/// What the user has asked about.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub kinds: CheckKinds,
    /// Floats are read as real numbers.
    pub reals: bool,
}

impl Condition {
    pub fn kind(self) -> CheckKind {
        match self {
            Condition::NotNull => CheckKind::Null,
            Condition::Alive => CheckKind::UseAfterFree,
            Condition::Inside | Condition::Disjoint | Condition::OffsetFits => CheckKind::Bounds,
            Condition::BytesSet | Condition::VariableSet => CheckKind::Uninitialised,
            Condition::ResultFits | Condition::QuotientFits | Condition::ShiftIsExact => CheckKind::Overflow,
            Condition::DivisorNotZero | Condition::RealDivisorNotZero => CheckKind::DivisionByZero,
            Condition::AmountInRange | Condition::ShiftedFits => CheckKind::Shift,
            Condition::WholePartFits => CheckKind::Conversion,
            Condition::StaysFinite => CheckKind::Float,
            Condition::Stated(kind) => kind,
        }
    }

    /// Whether an execution needs it under this reading, even if its kind is not reported.
    pub fn applies(self, Reading { kinds, reals }: Reading) -> bool {
        if self == Condition::ShiftIsExact {
            kinds.contains(CheckKind::Overflow) && !kinds.contains(CheckKind::Shift)
        } else {
            reals || self != Condition::RealDivisorNotZero
        }
    }
}

impl BinaryOp {
    /// In the order in which they are checked.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn conditions(self) -> &'static [Condition] {
        use BinaryOp::*;
        use Condition::*;
        match self {
            Add | Sub | Mul | And | Or | Xor => &[],
            SignedAdd | SignedSub | SignedMul => &[ResultFits],
            Div | Rem => &[DivisorNotZero],
            SignedDiv | SignedRem => &[DivisorNotZero, QuotientFits],
            Shl | Shr | SignedShr => &[AmountInRange],
            SignedShl => &[AmountInRange, ShiftIsExact, ShiftedFits],
            FloatAdd | FloatSub | FloatMul => &[StaysFinite],
            FloatDiv | FloatRem => &[RealDivisorNotZero, StaysFinite],
        }
    }
}

impl UnaryOp {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn conditions(self) -> &'static [Condition] {
        use UnaryOp::*;
        match self {
            FloatSqrt => &[Condition::StaysFinite],
            Not | FloatNeg | FloatAbs | Floor | Ceil | Truncate | Round | RoundEven => &[],
        }
    }
}

impl Conversion {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn conditions(self) -> &'static [Condition] {
        use Conversion::*;
        match self {
            FloatToUnsigned | FloatToSigned => &[Condition::WholePartFits],
            FloatToFloat => &[Condition::StaysFinite],
            Resize | SignedResize | UnsignedToFloat | SignedToFloat | Reinterpret | PointerToInt
            | IntToPointer => &[],
        }
    }
}

impl Inst {
    /// The conditions that this can fail under a reading, without those that its constants settle. A call also
    /// answers for those of a library routine or an intrinsic that it leads to.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn conditions(&self, target: Target, reading: Reading) -> Vec<Condition> {
        use Condition::*;
        let mut conditions = match *self {
            Inst::Unary { op, .. } => op.conditions().to_vec(),
            Inst::Convert { op, .. } => op.conditions().to_vec(),
            Inst::Binary { op, ty, right, .. } => {
                let is_open = |condition: &Condition| !is_settled(*condition, right, ty.bits(target));
                op.conditions().iter().copied().filter(is_open).collect()
            }
            Inst::Offset { index, scale, .. } => {
                let fits =
                    matches!(index, Operand::Const(index) if (index as i64).checked_mul(scale).is_some());
                if fits || scale.unsigned_abs() <= 1 { vec![] } else { vec![OffsetFits] }
            }
            Inst::Load { pointer, .. } | Inst::LoadBits { pointer, .. } => {
                [access(pointer), &[BytesSet]].concat()
            }
            Inst::Store { pointer, .. }
            | Inst::StoreBits { pointer, .. }
            | Inst::Fill { to: pointer, .. } => access(pointer).to_vec(),
            Inst::Copy { to, from, may_overlap, .. } => {
                [access(from), access(to), if may_overlap { &[] } else { &[Disjoint] }].concat()
            }
            Inst::Read { .. } => vec![VariableSet],
            Inst::Check { kind, .. } => vec![Stated(kind)],
            Inst::Call(ref call) if matches!(call.callee, Operand::Function(_)) => vec![],
            Inst::Call(_) => vec![NotNull],
            Inst::Move { .. }
            | Inst::Wide { .. }
            | Inst::Compare { .. }
            | Inst::Select { .. }
            | Inst::Distance { .. }
            | Inst::Begin(_)
            | Inst::End(_)
            | Inst::Allocate { .. }
            | Inst::Release(_)
            | Inst::Variadics { .. }
            | Inst::Unset(_)
            | Inst::Assume(_)
            | Inst::Extent { .. } => vec![],
        };
        conditions.retain(|condition| condition.applies(reading));
        conditions
    }
}

fn access(pointer: Operand) -> &'static [Condition] {
    match pointer {
        Operand::Global(_) => &[Condition::Inside],
        Operand::Slot(_) => &[Condition::Alive, Condition::Inside],
        Operand::Reg(_) | Operand::Const(_) | Operand::Function(_) => {
            &[Condition::NotNull, Condition::Alive, Condition::Inside]
        }
    }
}

/// Whether the right operand of a binary operation is a constant that meets the condition.
fn is_settled(condition: Condition, right: Operand, width: u32) -> bool {
    let Operand::Const(bits) = right else { return false };
    match condition {
        Condition::DivisorNotZero => bits != 0,
        Condition::QuotientFits => bits.count_ones() != width,
        // Zero has two signs.
        Condition::RealDivisorNotZero => bits.trailing_zeros() < width.min(64) - 1,
        Condition::AmountInRange => bits < width.into(),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Reg, Scalar};

    fn kinds(op: BinaryOp, right: Operand, kinds: CheckKinds) -> Vec<CheckKind> {
        let inst = Inst::Binary { dst: Reg(0), op, ty: Scalar::Int(32), left: Reg(1).into(), right };
        let conditions = inst.conditions(Target::default(), Reading { kinds, reals: false });
        conditions.into_iter().map(Condition::kind).collect()
    }

    #[test]
    fn a_constant_divisor_settles_what_it_can() {
        use CheckKind::*;
        let division = |right| kinds(BinaryOp::SignedDiv, right, CheckKinds::DEFAULT);
        assert_eq!(division(Reg(2).into()), [DivisionByZero, Overflow]);
        assert_eq!(division(Operand::Const(0)), [DivisionByZero]);
        assert_eq!(division(Operand::Const(u32::MAX.into())), [Overflow]);
        assert_eq!(division(Operand::Const(7)), []);
    }

    #[test]
    fn a_signed_shift_is_an_overflow_only_where_shifts_are_not_checked() {
        use CheckKind::*;
        assert_eq!(kinds(BinaryOp::SignedShl, Operand::Const(3), CheckKinds::DEFAULT), [Shift]);
        assert_eq!(kinds(BinaryOp::SignedShl, Operand::Const(3), Overflow.into()), [Overflow, Shift]);
    }
}
