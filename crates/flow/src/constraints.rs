//! What each part of a program does to pointers.
//!
//! Only pointers are followed. One that may become a number escapes, and a number that may become a pointer
//! leads outside.
#![deny(clippy::wildcard_enum_match_arm)]

use symeval_ir::{
    Address, Call, Conversion, FunctionId, GlobalId, Inst, Intrinsic, Language, Operand, Origin, Reg, Scalar,
    SlotId, Terminator,
};

use crate::calls::initial_pointers;
use crate::points_to::{Holder, Object, Rule, Solver};

const ESCAPED: Holder = Holder::ESCAPED;

impl<'p> Solver<'p> {
    pub(crate) fn add_program(&mut self) {
        let program = self.program;
        for (global, id) in program.globals.iter().zip((0..).map(GlobalId)) {
            let object = Object::at(program, Address::Global(id));
            for target in initial_pointers(global) {
                self.flow(Holder::Address(Object::at(program, target)), Holder::Contents(object));
            }
            if !global.private {
                self.escape(object);
            }
        }
        program.function_ids().for_each(|function| self.add_function(function));
    }

    fn add_function(&mut self, id: FunctionId) {
        let function = &self.program[id];
        let Some(body) = &function.body else { return };
        // Any of the user's routines may be analysed as an entry.
        if function.origin == Origin::User {
            self.take_any_arguments(id);
        }
        // A private routine of a Fortran module may have a public generic name.
        if function.external || function.language == Language::Fortran {
            self.open_to_callers(id);
        }
        for block in &body.blocks {
            block.statements.iter().for_each(|statement| self.add_instruction(id, &statement.inst));
            if let Terminator::Return(Some(value)) = block.terminator {
                self.assign(id, value, Holder::Result(id));
            }
        }
        if function.is_incomplete() {
            for register in (0..body.registers.len() as u32).map(|index| Holder::Register(id, Reg(index))) {
                self.flow(register, ESCAPED);
                self.flow(ESCAPED, register);
            }
            (0..body.slots.len() as u32).for_each(|slot| self.escape(Object::Slot(id, SlotId(slot))));
            self.flow(ESCAPED, Holder::Result(id));
        }
    }

    /// The routine may be called by code that we do not follow.
    pub(crate) fn open_to_callers(&mut self, function: FunctionId) {
        self.take_any_arguments(function);
        self.flow(Holder::Result(function), ESCAPED);
    }

    fn take_any_arguments(&mut self, function: FunctionId) {
        for position in 0..self.program[function].parameters.len() as u32 {
            self.flow(ESCAPED, self.holder(function, Reg(position)));
        }
    }

    fn add_instruction(&mut self, id: FunctionId, inst: &'p Inst) {
        match *inst {
            Inst::Move { dst, value } => self.assign(id, value, self.holder(id, dst)),
            Inst::Offset { dst, pointer, .. } => {
                // Null plus a number is that number as an address.
                let pointer = if pointer == Operand::Const(0) { Operand::Const(1) } else { pointer };
                self.assign(id, pointer, Holder::Register(id, dst))
            }
            Inst::Select { dst, then, otherwise, .. } => {
                [then, otherwise].into_iter().for_each(|value| self.assign(id, value, self.holder(id, dst)))
            }
            Inst::Convert { op: Conversion::PointerToInt, value, .. } => self.assign(id, value, ESCAPED),
            Inst::Convert { op: Conversion::IntToPointer, dst, .. } | Inst::Variadics { dst } => {
                self.flow(ESCAPED, Holder::Register(id, dst))
            }
            Inst::Load { dst, pointer, .. } | Inst::LoadBits { dst, pointer, .. } => {
                self.through(id, pointer, Rule::LoadsInto(self.holder(id, dst)))
            }
            Inst::Store { ty: Scalar::Pointer, pointer, value, .. } => {
                if let Some(value) = Holder::of(self.program, id, value) {
                    self.through(id, pointer, Rule::StoresFrom(value));
                }
            }
            Inst::Fill { byte: None | Some(Operand::Const(0)), .. } => {}
            Inst::Store { pointer, .. }
            | Inst::StoreBits { pointer, .. }
            | Inst::Fill { to: pointer, .. } => self.through(id, pointer, Rule::StoresFrom(ESCAPED)),
            Inst::Copy { to, from, .. } => {
                self.copies += 1;
                self.through(id, from, Rule::LoadsInto(Holder::Copied(self.copies)));
                self.through(id, to, Rule::StoresFrom(Holder::Copied(self.copies)));
            }
            Inst::Allocate { dst, .. } => {
                self.flow(Holder::Address(Object::Stack(id)), Holder::Register(id, dst))
            }
            Inst::Call(ref call) => self.through(id, call.callee, Rule::CalledBy(id, call)),
            Inst::Convert {
                op:
                    Conversion::Resize
                    | Conversion::SignedResize
                    | Conversion::UnsignedToFloat
                    | Conversion::SignedToFloat
                    | Conversion::FloatToUnsigned
                    | Conversion::FloatToSigned
                    | Conversion::FloatToFloat
                    | Conversion::Reinterpret,
                ..
            }
            | Inst::Wide { .. }
            | Inst::Unary { .. }
            | Inst::Binary { .. }
            | Inst::Compare { .. }
            | Inst::Distance { .. }
            | Inst::Begin(_)
            | Inst::End(_)
            | Inst::Release(_)
            | Inst::Unset(_)
            | Inst::Read { .. }
            | Inst::Check { .. }
            | Inst::Assume(_)
            | Inst::Extent { .. } => {}
        }
    }

    pub(crate) fn add_call(&mut self, caller: FunctionId, call: &Call, callee: Object) {
        let result = call.dst.map(|dst| self.holder(caller, dst));
        let callee = if let Object::Function(id) = callee { Some((id, &self.program[id])) } else { None };
        let defined = callee.filter(|(_, function)| function.body.is_some());
        let intrinsic = callee.and_then(|(_, function)| function.intrinsic);
        for (position, &(argument, ty)) in call.arguments.iter().enumerate() {
            let parameter = defined.filter(|(_, function)| position < function.parameters.len());
            let parameter = parameter.map_or(ESCAPED, |(id, _)| self.holder(id, Reg(position as u32)));
            match intrinsic {
                _ if ty != Scalar::Pointer => self.flow(ESCAPED, parameter),
                None => self.assign(caller, argument, parameter),
                Some(Intrinsic::Volatile) if position == 1 => {
                    self.assign(caller, argument, result.unwrap_or(ESCAPED))
                }
                Some(intrinsic) => {
                    if intrinsic.access(position).reads() {
                        self.through(caller, argument, Rule::LoadsInto(ESCAPED));
                    }
                    if intrinsic.access(position).changes() {
                        self.through(caller, argument, Rule::StoresFrom(ESCAPED));
                    }
                }
            }
        }
        let Some(result) = result else { return };
        let gives_pointer = |function: &symeval_ir::Function| {
            function.result.is_some_and(|ty| self.program[ty].scalar() == Some(Scalar::Pointer))
        };
        let source = defined.filter(|(_, function)| gives_pointer(function));
        self.flow(source.map_or(ESCAPED, |(id, _)| Holder::Result(id)), result);
    }

    /// A register for pointers holds them itself. Those that come to any other escape.
    fn holder(&self, function: FunctionId, reg: Reg) -> Holder {
        let found = self.program[function].body.as_ref().and_then(|body| body.registers.get(reg.index()));
        if found.is_some_and(|found| found.scalar == Scalar::Pointer) {
            Holder::Register(function, reg)
        } else {
            ESCAPED
        }
    }

    fn assign(&mut self, function: FunctionId, value: Operand, to: Holder) {
        let from = if let Operand::Reg(reg) = value {
            Some(self.holder(function, reg))
        } else {
            Holder::of(self.program, function, value)
        };
        from.into_iter().for_each(|from| self.flow(from, to));
    }

    fn through(&mut self, function: FunctionId, pointer: Operand, rule: Rule<'p>) {
        Holder::of(self.program, function, pointer).into_iter().for_each(|holder| self.add(holder, rule));
    }
}
