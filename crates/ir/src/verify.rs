//! Checks that a front end's output is well typed, so that the executor can trust it.

use crate::{
    BinaryOp, Body, CompareOp, Conversion, Function, Inst, Operand, Passing, Program, Reg, Scalar,
    Terminator, UnaryOp,
};

const INDEX: Scalar = Scalar::Int(64);

/// Describes the first ill-formed instruction, which is a fault of ours and not of the user's.
pub fn verify(program: &Program) -> Result<(), String> {
    for function in &program.functions {
        let Some(body) = &function.body else { continue };
        let verifier = Verifier { program, body };
        let complain = |site, what: &dyn std::fmt::Debug| {
            Err(format!("{}: ill-formed code in `{}`: {what:?}", program.place(site), function.name))
        };
        if !verifier.parameters(function) {
            return complain(function.site, &function.parameters);
        }
        for block in &body.blocks {
            if let Some(bad) = block.statements.iter().find(|statement| !verifier.inst(&statement.inst)) {
                return complain(bad.site, &bad.inst);
            }
            if !verifier.terminator(function, &block.terminator) {
                return complain(block.site, &block.terminator);
            }
        }
    }
    Ok(())
}

struct Verifier<'a> {
    program: &'a Program,
    body: &'a Body,
}

fn is_int(ty: Scalar) -> bool {
    matches!(ty, Scalar::Int(1..=128))
}

fn is_float(ty: Scalar) -> bool {
    matches!(ty, Scalar::Float(_))
}

fn is_storable(ty: Scalar) -> bool {
    matches!(ty, Scalar::Int(8 | 16 | 32 | 64 | 128) | Scalar::Float(_) | Scalar::Pointer)
}

impl Verifier<'_> {
    fn type_of(&self, reg: Reg) -> Option<Scalar> {
        self.body.registers.get(reg.index()).map(|register| register.scalar)
    }

    fn has(&self, operand: impl Into<Operand>, ty: Scalar) -> bool {
        match operand.into() {
            Operand::Reg(reg) => self.type_of(reg) == Some(ty),
            Operand::Const(bits) => bits.checked_shr(ty.bits(self.program.target)).unwrap_or(0) == 0,
            Operand::Slot(slot) => ty == Scalar::Pointer && slot.index() < self.body.slots.len(),
            Operand::Global(id) => ty == Scalar::Pointer && id.index() < self.program.globals.len(),
            Operand::Function(id) => ty == Scalar::Pointer && id.index() < self.program.functions.len(),
        }
    }

    fn all(&self, operands: &[Operand], ty: Scalar) -> bool {
        operands.iter().all(|&operand| self.has(operand, ty))
    }

    fn parameters(&self, function: &Function) -> bool {
        function.parameters.iter().zip(0..).all(|(parameter, index)| match parameter.passing {
            Passing::Value => self.program[parameter.ty].scalar().is_some_and(|ty| self.has(Reg(index), ty)),
            Passing::Reference | Passing::Result => self.has(Reg(index), Scalar::Pointer),
        })
    }

    fn inst(&self, inst: &Inst) -> bool {
        use Scalar::{Bool, Pointer};
        let bits = |ty: Scalar| ty.bits(self.program.target);
        match *inst {
            Inst::Move { dst, value } => self.type_of(dst).is_some_and(|ty| self.has(value, ty)),
            Inst::Wide { dst, .. } => self.type_of(dst).is_some_and(|ty| bits(ty) > 64),
            Inst::Unary { dst, op, ty, value } => {
                let fits = if op == UnaryOp::Not { is_int(ty) || ty == Bool } else { is_float(ty) };
                fits && self.all(&[dst.into(), value], ty)
            }
            Inst::Binary { dst, op, ty, left, right } => {
                binary_fits(op, ty) && self.all(&[dst.into(), left, right], ty)
            }
            Inst::Compare { dst, op, ty, left, right } => {
                compare_fits(op, ty) && self.has(dst, Bool) && self.all(&[left, right], ty)
            }
            Inst::Convert { dst, op, from, to, value } => {
                conversion_fits(op, from, to, bits(from) == bits(to))
                    && self.has(value, from)
                    && self.has(dst, to)
            }
            Inst::Select { dst, condition, then, otherwise } => {
                self.has(condition, Bool)
                    && self.type_of(dst).is_some_and(|ty| self.all(&[then, otherwise], ty))
            }
            Inst::Offset { dst, pointer, index, .. } => {
                self.all(&[dst.into(), pointer], Pointer) && self.has(index, INDEX)
            }
            Inst::Distance { dst, left, right } => self.has(dst, INDEX) && self.all(&[left, right], Pointer),
            Inst::Load { dst, ty, pointer, .. } => {
                is_storable(ty) && self.has(dst, ty) && self.has(pointer, Pointer)
            }
            Inst::Store { ty, pointer, value, .. } => {
                is_storable(ty) && self.has(value, ty) && self.has(pointer, Pointer)
            }
            Inst::LoadBits { dst, pointer, field } => {
                self.type_of(dst).is_some_and(|ty| field_fits(field, ty)) && self.has(pointer, Pointer)
            }
            Inst::StoreBits { ty, pointer, field, value } => {
                field_fits(field, ty) && self.has(value, ty) && self.has(pointer, Pointer)
            }
            Inst::Copy { to, from, bytes, .. } => self.all(&[to, from], Pointer) && self.has(bytes, INDEX),
            Inst::Fill { to, byte, bytes } => {
                self.has(to, Pointer) && self.all(byte.as_slice(), Scalar::Int(8)) && self.has(bytes, INDEX)
            }
            Inst::Begin(slot) | Inst::End(slot) => self.has(Operand::Slot(slot), Pointer),
            Inst::Allocate { dst, bytes, .. } => self.has(dst, Pointer) && self.has(bytes, INDEX),
            Inst::Release(pointer) => self.has(pointer, Pointer),
            Inst::Variadics { dst } => self.has(dst, Pointer),
            Inst::Call(ref call) => {
                self.has(call.callee, Pointer)
                    && call.arguments.iter().all(|&(argument, ty)| self.has(argument, ty))
                    && call.dst.is_none_or(|dst| self.type_of(dst).is_some())
            }
            Inst::Unset(_) => false,
            Inst::Read { variable, flag } => {
                self.type_of(variable).is_some() && flag.is_some_and(|flag| self.has(flag, Bool))
            }
            Inst::Check { condition, ref values, .. } => self.has(condition, Bool) && self.all(values, INDEX),
            Inst::Assume(condition) => self.has(condition, Bool),
            Inst::Extent { pointer, count, .. } => self.has(pointer, Pointer) && self.has(count, INDEX),
        }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn terminator(&self, function: &Function, terminator: &Terminator) -> bool {
        let operand_fits = match *terminator {
            Terminator::Branch { condition, .. } => self.has(condition, Scalar::Bool),
            Terminator::Switch { ty, value, ref cases, .. } => {
                matches!(ty, Scalar::Int(1..=64))
                    && self.has(value, ty)
                    && cases.iter().all(|case| self.has(Operand::Const(case.0), ty))
            }
            Terminator::Return(Some(value)) => {
                function.result.and_then(|ty| self.program[ty].scalar()).is_some_and(|ty| self.has(value, ty))
            }
            Terminator::Exit(status) => self.has(status, Scalar::Int(32)),
            Terminator::Jump(_)
            | Terminator::Return(None)
            | Terminator::Abort
            | Terminator::Unsupported(_) => true,
        };
        operand_fits && terminator.successors().iter().all(|target| target.index() < self.body.blocks.len())
    }
}

fn field_fits(field: crate::BitField, ty: Scalar) -> bool {
    matches!(ty, Scalar::Int(bits) if (1..=bits).contains(&field.width))
        && field.first < 8
        && field.first + field.width <= 128
}

#[deny(clippy::wildcard_enum_match_arm)]
fn binary_fits(op: BinaryOp, ty: Scalar) -> bool {
    use BinaryOp::*;
    match op {
        FloatAdd | FloatSub | FloatMul | FloatDiv | FloatRem => is_float(ty),
        And | Or | Xor => is_int(ty) || ty == Scalar::Bool,
        Add | Sub | Mul | SignedAdd | SignedSub | SignedMul | Div | Rem | SignedDiv | SignedRem | Shl
        | SignedShl | Shr | SignedShr => is_int(ty),
    }
}

fn compare_fits(op: CompareOp, ty: Scalar) -> bool {
    use CompareOp::*;
    match op {
        Eq | Ne => !is_float(ty),
        Lt | Le => is_int(ty) || ty == Scalar::Pointer,
        SignedLt | SignedLe => is_int(ty),
        FloatEq | FloatNe | FloatLt | FloatLe => is_float(ty),
    }
}

fn conversion_fits(op: Conversion, from: Scalar, to: Scalar, same_width: bool) -> bool {
    use Conversion::*;
    match op {
        Resize => (is_int(from) || from == Scalar::Bool) && is_int(to),
        SignedResize => is_int(from) && is_int(to),
        UnsignedToFloat | SignedToFloat => is_int(from) && is_float(to),
        FloatToUnsigned | FloatToSigned => is_float(from) && is_int(to),
        FloatToFloat => is_float(from) && is_float(to),
        Reinterpret => same_width && (is_int(from) && is_float(to) || is_float(from) && is_int(to)),
        PointerToInt => same_width && from == Scalar::Pointer && is_int(to),
        IntToPointer => same_width && is_int(from) && to == Scalar::Pointer,
    }
}
