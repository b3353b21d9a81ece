//! Executes instructions. `fast` runs what is concrete and cannot fault, and the rest takes the general path.
//!
//! An instruction that stops for a pinned value runs again from its start, so it pins before it changes
//! anything.

pub(crate) mod access;
pub(crate) mod address;
pub(crate) mod arithmetic;
pub(crate) mod call;
pub(crate) mod concrete;
pub(crate) mod fast;
pub(crate) mod fault;
pub(crate) mod leak;
pub(crate) mod pointer;
pub(crate) mod reals;
pub(crate) mod single;
pub(crate) mod unbounded;

use std::rc::Rc;

use symeval_ir::{BlockId, Body, CheckKind, Condition, Inst, Operand, Reg, Scalar, Terminator};
use symeval_term::{Term, Terms};
use symeval_work::{Work, count};

use crate::cause::{Cause, Unmodelled};
use crate::code::{BLOCK, JOIN, LOOP};
use crate::input::feed::Hint;
use crate::input::witness::EventSource;
use crate::machine::Step;
use crate::memory::{Base, Object, ObjectKind};
use crate::outcome::{Arm, Ending, Flow, Next, Pause, Stop, end, finished};
use crate::value::{Value, Values, function_object, global_object};

impl<'p> Step<'_, 'p> {
    pub fn run(&mut self, pause: Pause, fuel: &mut u64) -> Stop {
        count(Work::Advance, 1);
        let marks = match pause {
            Pause::Never => 0,
            Pause::AtLoops => LOOP,
            Pause::AtBlocks => BLOCK,
            Pause::AtJoins | Pause::AtJoinsAndCalls => JOIN,
        };
        loop {
            let (before, stop) = (*fuel, fast::run::<false>(self.machine, self.state, marks, fuel));
            count(Work::Jump, (before - *fuel) as usize);
            if let Some(stop) = stop {
                return stop;
            }
            let next = match self.general() {
                Ok(next) => next,
                Err(stop) => {
                    if !matches!(*stop, Stop::Pin(_)) {
                        self.state.pinned.clear();
                    }
                    return *stop;
                }
            };
            self.state.pinned.clear();
            *fuel = fuel.saturating_sub(1);
            let frame = self.state.frame_mut();
            match next {
                Next::Statement => frame.pc += 1,
                Next::Block(block) => {
                    let looped = frame.jump(block);
                    if frame.code.marks[frame.pc as usize] & marks != 0 {
                        return Stop::Paused { looped };
                    }
                }
                Next::Caller if marks == JOIN => return Stop::Paused { looped: false },
                Next::Callee if pause == Pause::AtJoinsAndCalls => return Stop::Paused { looped: false },
                Next::Callee if frame.code.marks[0] & marks & BLOCK != 0 => {
                    return Stop::Paused { looped: false };
                }
                Next::Callee | Next::Caller => {}
            }
            if *fuel == 0 {
                return Stop::OutOfFuel;
            }
        }
    }

    /// One instruction, by the general path.
    pub fn single(&mut self) -> Option<Stop> {
        let next = self.general();
        if !next.as_ref().is_err_and(|stop| matches!(**stop, Stop::Pin(_))) {
            self.state.pinned.clear();
        }
        match next {
            Ok(Next::Statement) => self.state.frame_mut().pc += 1,
            Ok(Next::Block(block)) => drop(self.state.frame_mut().jump(block)),
            Ok(Next::Callee | Next::Caller) => {}
            Err(stop) => return Some(*stop),
        }
        None
    }

    fn general(&mut self) -> Flow<Next> {
        count(Work::Instruction, 1);
        let (frame, coverage) = (self.state.frame(), &self.machine.coverage);
        let here @ (block, statement) = frame.code.origins[frame.pc as usize];
        if coverage.is_new(&frame.code.reached, frame.pc) {
            coverage.note(&frame.code.reached, frame.pc, frame.function, here);
        }
        if self.is_unbounded() {
            self.arrive();
        }
        let block = &self.body().blocks[block.index()];
        let Some(statement) = block.statements.get(statement as usize) else {
            return self.terminate(&block.terminator);
        };
        match self.carry_out(&statement.inst) {
            Err(stop) if self.is_unbounded() => self.pass_over(&statement.inst, stop),
            next => next,
        }
    }

    fn carry_out(&mut self, inst: &Inst) -> Flow<Next> {
        if let Inst::Call(call) = inst {
            return self.call(call);
        }
        if let (Some(value), Some(dst)) = (self.execute(inst)?, inst.destination()) {
            if inst.sets_errno() {
                self.note_math_instruction(inst, value)?;
            }
            self.set(dst, value);
        }
        Ok(Next::Statement)
    }

    /// Returns the value for the instruction's destination, if it has one.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn execute(&mut self, inst: &Inst) -> Flow<Option<Value>> {
        let value = match *inst {
            Inst::Move { value, .. } => self.get(value),
            Inst::Wide { dst, low, high } => {
                let width = self.width(self.scalar_of(dst));
                let term = self.terms().bits(width, u128::from(high) << 64 | u128::from(low));
                self.terms().value(term)
            }
            Inst::Unary { op, ty, value, .. } => self.unary(op, ty, value)?,
            Inst::Binary { op, ty, left, right, .. } => self.binary(op, ty, left, right)?,
            Inst::Compare { op, ty, left, right, .. } => self.compare(op, ty, left, right)?,
            Inst::Convert { op, from, to, value, .. } => self.convert(op, from, to, value)?,
            Inst::Select { dst, condition, then, otherwise } => {
                let (condition, pair) = (self.condition(condition), (self.get(then), self.get(otherwise)));
                let (ty, target) = (self.scalar_of(dst), self.machine.program.target);
                self.terms().choose_scalar(condition, pair, ty, target)
            }
            Inst::Offset { pointer, index, scale, unsigned, .. } => {
                self.offset(pointer, index, scale, unsigned)?
            }
            Inst::Distance { left, right, .. } => self.distance(left, right)?,
            Inst::Load { ty, pointer, offset, .. } => {
                let pointer = self.get(pointer);
                self.load(pointer, offset, ty)?
            }
            Inst::LoadBits { dst, pointer, field } => self.load_bits(pointer, field, self.scalar_of(dst))?,
            Inst::Allocate { bytes, .. } => {
                let bytes = self.get(bytes);
                let here = self.state.position();
                let kind = ObjectKind::Stack(here.function, here.block, here.statement);
                self.limit_size(bytes)?;
                let object = Object::new(kind, Some(bytes), self.blank());
                let object = self.allocate(Rc::new(object))?;
                self.state.frame_mut().allocations.push(object);
                object.start()
            }
            Inst::Variadics { .. } => match self.state.frame().allocations.first() {
                Some(arguments) => arguments.start(),
                None => return self.unsupported(Unmodelled::NotVariadic),
            },
            Inst::Store { .. }
            | Inst::StoreBits { .. }
            | Inst::Copy { .. }
            | Inst::Fill { .. }
            | Inst::Begin(_)
            | Inst::End(_)
            | Inst::Release(_)
            | Inst::Read { .. }
            | Inst::Check { .. }
            | Inst::Assume(_)
            | Inst::Extent { .. }
            | Inst::Unset(_)
            | Inst::Call(_) => return self.perform(inst).map(|()| None),
        };
        Ok(Some(value))
    }

    fn perform(&mut self, inst: &Inst) -> Flow {
        match *inst {
            Inst::Store { ty, pointer, offset, value } => {
                let (pointer, value) = (self.get(pointer), self.get(value));
                self.store(pointer, offset, ty, value)
            }
            Inst::StoreBits { ty, pointer, field, value } => self.store_bits(pointer, field, ty, value),
            Inst::Copy { to, from, bytes, may_overlap } => {
                let [to, from, bytes] = [to, from, bytes].map(|operand| self.get(operand));
                self.copy_between(to, from, bytes, may_overlap)
            }
            Inst::Fill { to, byte, bytes } => {
                let (to, bytes) = (self.get(to), self.get(bytes));
                let base = byte.map_or(Base::Unset, |byte| Base::Filled(self.get(byte)));
                self.fill(to, base, bytes)
            }
            Inst::Begin(slot) | Inst::End(slot) => {
                let pointer = self.get(Operand::Slot(slot));
                let (object, _) = self.resolve(pointer)?;
                let content = matches!(inst, Inst::Begin(_)).then(|| self.blank());
                self.update(object, |object| object.set_live(content))
            }
            Inst::Release(pointer) => {
                let pointer = self.get(pointer);
                let (object, _) = self.resolve(pointer)?;
                let allocations = &mut self.state.frame_mut().allocations;
                if let Some(position) = allocations.iter().rposition(|&allocated| allocated == object) {
                    allocations.remove(position);
                    self.state.memory.remove(object);
                }
                Ok(())
            }
            Inst::Read { variable, flag: Some(flag) } => self.read_variable(variable, flag),
            Inst::Check { kind, condition, ref message, ref values } => {
                let holds = self.condition(condition);
                self.require(Condition::Stated(kind), holds, |step| step.stated(message, values))
            }
            Inst::Assume(condition) => {
                let holds = self.condition(condition);
                let origin = self.machine.program[self.state.frame().function].origin;
                self.machine.assumed |= origin == symeval_ir::Origin::User;
                self.assume(holds)
            }
            Inst::Extent { pointer, count, scale } => {
                let (pointer, count) = (self.get(pointer), self.get(count));
                self.set_extent(pointer, count, scale)
            }
            _ => unreachable!("the verifier rejects {inst:?}"),
        }
    }

    fn read_variable(&mut self, variable: Reg, flag: Reg) -> Flow {
        let set = self.condition(flag.into());
        let register = &self.body().registers[variable.index()];
        let name = register.variable.as_ref().map(|(name, _)| name);
        let cause = |_: &mut Self| Cause::UnsetVariable(name.map(ToString::to_string));
        let is_checked = self.checks(CheckKind::Uninitialised);
        if is_checked && (register.scalar == Scalar::Pointer || !self.survives(Condition::VariableSet)) {
            self.insist(Condition::VariableSet, set, None, cause)?;
        } else if set != Term::TRUE {
            if is_checked {
                self.require(Condition::VariableSet, set, cause)?;
            }
            let program = self.machine.program;
            let declared =
                register.variable.as_ref().and_then(|&(_, ty)| Hint::of(&program[ty], program.target));
            let hint = declared.unwrap_or(Hint::of_scalar(register.scalar, program.target));
            let unset = self.terms().not(set);
            let any = self.next_value(hint, unset, |_| {
                (EventSource::Other, name.map_or("a value", |name| name).into())
            })?;
            let pair = (self.get(variable.into()), any);
            let value = self.terms().choose_scalar(set, pair, register.scalar, program.target);
            self.set(variable, value);
        }
        self.set(flag, Value::TRUE);
        Ok(())
    }

    fn terminate(&mut self, terminator: &Terminator) -> Flow<Next> {
        match *terminator {
            Terminator::Jump(target) => Ok(Next::Block(target)),
            Terminator::Branch { condition, then, otherwise } => {
                let holds = self.condition(condition);
                let fails = self.terms().not(holds);
                self.fork([(holds, then), (fails, otherwise)])
            }
            Terminator::Switch { ty, value, ref cases, default } => match self.get(value) {
                Value::Bits(value) => {
                    Ok(Next::Block(cases.iter().find(|case| case.0 == value).map_or(default, |case| case.1)))
                }
                value => self.switch(value, ty, cases, default),
            },
            Terminator::Return(value) => {
                let value = value.map(|value| self.get(value));
                self.leave(value)
            }
            Terminator::Exit(status) => {
                let status = self.get(status);
                self.state.ended_with = Some(status);
                end(finished(Some(status)))
            }
            Terminator::Abort => self.past_abort().map_or_else(|| end(Ending::Aborted), Ok),
            Terminator::Unsupported(ref what) => self.unsupported(Unmodelled::Construct(what.clone())),
        }
    }

    fn switch(&mut self, value: Value, ty: Scalar, cases: &[(u64, BlockId)], default: BlockId) -> Flow<Next> {
        let width = self.width(ty);
        let value = self.terms().word(value, width);
        let mut arms = std::collections::BTreeMap::new();
        let mut matched = Term::FALSE;
        for &(case, target) in cases.iter().filter(|case| case.1 != default) {
            let case = self.terms().bits(width, case.into());
            let equal = self.terms().eq(value, case);
            let equal = self.decide(equal).map_or(equal, |known| self.terms().boolean(known));
            let arm = arms.entry(target).or_insert(Term::FALSE);
            (*arm, matched) = (self.terms().or(*arm, equal), self.terms().or(matched, equal));
        }
        arms.insert(default, self.terms().not(matched));
        self.fork(arms.into_iter().map(|(target, condition)| (condition, target)))
    }

    fn fork(&mut self, arms: impl IntoIterator<Item = (Term, BlockId)>) -> Flow<Next> {
        let mut open = Vec::new();
        for (condition, block) in arms {
            match condition {
                Term::TRUE => return Ok(Next::Block(block)),
                Term::FALSE => {}
                _ => open.push(Arm { condition, block }),
            }
        }
        Err(Box::new(Stop::Fork(open)))
    }

    pub fn terms(&mut self) -> &mut Terms {
        &mut self.machine.terms
    }

    pub fn body(&self) -> &'p Body {
        self.machine.program[self.state.frame().function].body.as_ref().expect("a frame has a body")
    }

    pub fn scalar_of(&self, reg: Reg) -> Scalar {
        self.body().registers[reg.index()].scalar
    }

    pub fn width(&self, ty: Scalar) -> u32 {
        ty.bits(self.machine.program.target)
    }

    pub fn pointer_bytes(&self) -> u32 {
        self.width(Scalar::Pointer) / 8
    }

    /// An operand's value, made concrete if the path condition has fixed it.
    pub fn get(&mut self, operand: Operand) -> Value {
        let frame = self.state.frame();
        let place = frame.base
            + match operand {
                Operand::Reg(reg) => frame.code.registers[reg.index()],
                Operand::Slot(slot) => frame.code.first_slot + slot.0,
                Operand::Const(bits) => return Value::Bits(bits),
                Operand::Global(global) => return global_object(self.machine.program, global).start(),
                Operand::Function(function) => return function_object(function).start(),
            } as usize;
        if let Value::Term(term) = self.state.registers[place]
            && let Some(Ok(bits)) = self.state.path.value_of(&self.machine.terms, term).map(u64::try_from)
        {
            self.state.registers[place] = Value::Bits(bits);
        }
        let value = self.state.registers[place];
        if self.state.links.is_empty() { value } else { self.linked(value) }
    }

    pub fn set(&mut self, reg: Reg, value: Value) {
        let frame = self.state.frame();
        let place = frame.base + frame.code.registers[reg.index()] as usize;
        self.state.registers[place] = value;
    }

    /// A `Bool` operand, which is a constant if the path condition plainly decides it.
    fn condition(&mut self, operand: Operand) -> Term {
        let value = self.get(operand);
        let term = self.terms().truth(value);
        self.decide(term).map_or(term, |known| self.terms().boolean(known))
    }

    pub fn decide(&self, condition: Term) -> Option<bool> {
        match condition {
            Term::TRUE => Some(true),
            Term::FALSE => Some(false),
            _ => self.state.path.decide(&self.machine.terms, condition),
        }
    }

    /// The one value that a term has here. If it has several, the policy splits the state.
    pub fn pin(&mut self, term: Term) -> Flow<u128> {
        let terms = &self.machine.terms;
        let pinned = || self.state.pinned.iter().find(|pinned| pinned.0 == term).map(|pinned| pinned.1);
        let known = terms.constant(term).or_else(pinned).or_else(|| self.state.path.value_of(terms, term));
        known.ok_or_else(|| Box::new(Stop::Pin(term)))
    }

    pub fn pin_value(&mut self, value: Value) -> Flow<u64> {
        match value {
            Value::Bits(bits) => Ok(bits),
            Value::Term(term) => Ok(self.pin(term)? as u64),
            _ => self.unsupported(Unmodelled::PointerAsNumber),
        }
    }
}
