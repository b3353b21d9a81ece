//! Walks the blocks of one routine in order.

use std::collections::BTreeMap;

use symeval_ir::{
    Address, BinaryOp, BitField, BlockId, CompareOp, Condition, Inst, Language, Loop, Operand, Origin,
    Passing, Reg, Scalar, SiteId, Terminator,
};
use symeval_term::Term;

use super::memory::Touch;
use super::numbers::{INDEX, are_in_one_object, fits, natural_bounds};
use super::state::{Pointer, State, Value, choose};
use super::{Naming, ObjectId, Walk};
use crate::variable::{Spot, Variable, is_variable, loops_around};

pub(super) struct Edge {
    pub to: BlockId,
    pub site: SiteId,
    pub state: State,
}

impl Walk<'_, '_> {
    /// Walks from the first of these blocks, and returns the edges that leave them or, for a loop, go back.
    pub(super) fn region(&mut self, blocks: Loop, is_loop: bool, state: State) -> Vec<Edge> {
        let body = self.frame().body;
        let (mut waiting, mut leaving) = (BTreeMap::from([(blocks.header, vec![state])]), Vec::new());
        while let Some((block, states)) = waiting.pop_first() {
            if self.prover.budget.is_spent() {
                self.give_up(symeval_work::LIMIT_REACHED.into());
                break;
            }
            let Some(state) = self.merge(states) else { continue };
            let is_inner = |nest: &&Loop| {
                nest.contains(block) && blocks.contains(nest.header) && !(is_loop && **nest == blocks)
            };
            let edges = match body.loops.iter().find(is_inner) {
                Some(&nest) if nest.header == block => self.nest(nest, state),
                Some(_) => {
                    let place = self.program.place(body.blocks[block.index()].site);
                    self.give_up(format!("a jump enters the loop at {place} from the side"));
                    continue;
                }
                None => self.block(block, state).unwrap_or_default(),
            };
            for edge in edges {
                if blocks.contains(edge.to) && edge.to > block {
                    waiting.entry(edge.to).or_default().push(edge.state);
                } else {
                    leaving.push(edge);
                }
            }
        }
        leaving
    }

    fn block(&mut self, id: BlockId, mut state: State) -> Option<Vec<Edge>> {
        let (function, block) = (self.frame().function, &self.frame().body.blocks[id.index()]);
        self.statements += block.statements.len() + 1;
        for (statement, index) in block.statements.iter().zip(0..) {
            let spot = self.blame(Spot { function, block: id, statement: index });
            state.cost = state.cost.saturating_add(1);
            self.statement(&mut state, &statement.inst, spot)?;
        }
        self.blame(Spot { function, block: id, statement: block.statements.len() as u32 });
        state.cost = state.cost.saturating_add(1);
        let mut arms = BTreeMap::new();
        match block.terminator {
            Terminator::Jump(to) => drop(arms.insert(to, Term::TRUE)),
            Terminator::Branch { condition, then, otherwise } => {
                let holds = self.get(&mut state, condition, Scalar::Bool).term();
                arms.insert(otherwise, self.algebra().terms.not(holds));
                arms.insert(then, if then == otherwise { Term::TRUE } else { holds });
            }
            Terminator::Switch { ty, value, ref cases, default } => {
                let (value, mut matched) = (self.get(&mut state, value, ty), Term::FALSE);
                for &(case, to) in cases.iter().filter(|case| case.1 != default) {
                    let case = self.literal(case, ty);
                    let (equal, arm) = (
                        self.compare(CompareOp::Eq, ty, &value, &case).term(),
                        arms.entry(to).or_insert(Term::FALSE),
                    );
                    (*arm, matched) =
                        (self.algebra().terms.or(*arm, equal), self.algebra().terms.or(matched, equal));
                }
                arms.insert(default, self.algebra().terms.not(matched));
            }
            Terminator::Return(value) => self.leave(state.clone(), value),
            Terminator::Exit(status) => {
                self.get(&mut state, status, Scalar::Int(32));
                self.end_program()
            }
            Terminator::Abort => self.end_program(),
            Terminator::Unsupported(ref what) if !self.prover.refutes(&state.guard()) => {
                self.give_up(format!("{what} at {} cannot be modelled", self.place()))
            }
            Terminator::Unsupported(_) => {}
        }
        let live = self.frame().live.clone();
        let edges = arms.into_iter().filter_map(|(to, holds)| {
            let mut state = state.clone();
            state.branches.push(&mut self.prover.algebra.terms, holds)?;
            state.registers.retain(|&reg, _| live[to.index()].contains(reg));
            Some(Edge { to, site: block.site, state })
        });
        Some(edges.collect())
    }

    pub(super) fn blame(&mut self, spot: Spot) -> Spot {
        if self.program[spot.function].origin == Origin::User {
            self.blamed = spot;
        }
        spot
    }

    pub(super) fn place(&self) -> String {
        self.program.place(self.blamed.site(self.program))
    }

    pub(super) fn end_program(&mut self) {
        let place = self.place();
        self.obstruct(|| format!("it can end the program, at {place}"));
    }

    /// `None` if no execution gets past it.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn statement(&mut self, state: &mut State, inst: &Inst, spot: Spot) -> Option<()> {
        let result_type =
            inst.destination().map_or(INDEX, |dst| self.frame().body.registers[dst.index()].scalar);
        let value = match *inst {
            Inst::Move { value, .. } => self.get(state, value, result_type),
            Inst::Wide { .. } | Inst::Variadics { .. } => self.unknown(result_type, &[]),
            Inst::Unary { op, ty, value, .. } => {
                let value = self.get(state, value, ty);
                self.unary(op, ty, &value)
            }
            Inst::Binary { op, ty, left, right, .. } => {
                let [left, right] = [left, right].map(|operand| self.get(state, operand, ty));
                self.binary(op, ty, &left, &right)
            }
            Inst::Compare { op, ty, left, right, .. } => {
                let [left, right] = [left, right].map(|operand| self.get(state, operand, ty));
                if let (Value::Pointer(a), Value::Pointer(b)) = (&left, &right) {
                    let is_equality = matches!(op, CompareOp::Eq | CompareOp::Ne);
                    let test = is_equality.then(|| self.compare(CompareOp::Eq, ty, &left, &right).term());
                    self.relate(a, b, test.unwrap_or(Term::TRUE));
                }
                self.compare(op, ty, &left, &right)
            }
            Inst::Convert { op, from, to, value, .. } => {
                let value = self.get(state, value, from);
                self.convert(op, from, to, &value)
            }
            Inst::Select { condition, then, otherwise, .. } => {
                let holds = self.get(state, condition, Scalar::Bool).term();
                let [then, otherwise] =
                    [then, otherwise].map(|operand| self.get(state, operand, result_type));
                choose(self.algebra(), holds, &then, &otherwise)
            }
            Inst::Offset { pointer, index, scale, .. } => {
                let (pointer, index) = (self.pointer(state, pointer, 0), self.get(state, index, INDEX));
                let index = self.subscript(&index);
                let bytes = self.algebra().times(index, scale.into());
                Value::Pointer(Pointer { offset: self.algebra().add(pointer.offset, bytes), ..pointer })
            }
            Inst::Distance { left, right, .. } => match [left, right]
                .map(|operand| self.pointer(state, operand, 0))
            {
                [a, b] if are_in_one_object(&a, &b) => {
                    Value::Number(self.algebra().subtract(a.offset, b.offset), natural_bounds(INDEX, true)?)
                }
                [a, b] => {
                    self.relate(&a, &b, Term::TRUE);
                    self.unknown(INDEX, &[a.offset, b.offset])
                }
            },
            Inst::Load { ty, pointer, offset, .. } => {
                let pointer = self.pointer(state, pointer, offset);
                let (value, size) = (self.load(state, &pointer, ty), self.scalar_span(0, ty).size?);
                self.touch(
                    state,
                    &pointer,
                    &Touch { value: Some((ty, value.clone())), ..Touch::of(size, false) },
                )?;
                value
            }
            Inst::LoadBits { pointer, field, .. } => {
                self.touch_bits(state, pointer, field, None)?;
                self.unknown(result_type, &[])
            }
            Inst::Allocate { bytes, .. } => {
                let bytes = self.get(state, bytes, INDEX);
                self.allocate(state, spot, Some(&bytes))
            }
            Inst::Call(ref call) => match self.call(state, call, spot)? {
                Some(value) if call.dst.is_some() => value,
                _ => self.unknown(result_type, &[]),
            },
            Inst::Store { .. }
            | Inst::StoreBits { .. }
            | Inst::Copy { .. }
            | Inst::Fill { .. }
            | Inst::Begin(_)
            | Inst::End(_)
            | Inst::Release(_)
            | Inst::Unset(_)
            | Inst::Read { .. }
            | Inst::Check { .. }
            | Inst::Assume(_)
            | Inst::Extent { .. } => return self.perform(state, inst),
        };
        inst.destination().into_iter().for_each(|dst| self.set(state, dst, value.clone()));
        Some(())
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn perform(&mut self, state: &mut State, inst: &Inst) -> Option<()> {
        match *inst {
            Inst::Store { ty, pointer, offset, value } => {
                let (pointer, value) = (self.pointer(state, pointer, offset), self.get(state, value, ty));
                let size = self.scalar_span(0, ty).size?;
                self.touch(state, &pointer, &Touch { value: Some((ty, value)), ..Touch::of(size, true) })
            }
            Inst::StoreBits { ty, pointer, field, value } => {
                let value = self.get(state, value, ty);
                self.touch_bits(state, pointer, field, Some((ty, value)))
            }
            Inst::Copy { to, from, bytes, .. } => {
                let ([to, from], size) =
                    ([to, from].map(|operand| self.pointer(state, operand, 0)), self.size(state, bytes));
                self.touch(state, &from, &Touch::of(size, false))?;
                self.touch(state, &to, &Touch::of(size, true))
            }
            Inst::Fill { to, byte, bytes } => {
                let (to, size) = (self.pointer(state, to, 0), self.size(state, bytes));
                // Unset bytes cannot be read, so it does not matter what they are taken to hold.
                let Some(byte) = byte else { return Some(()) };
                // No load has this type, so none takes the byte for its value.
                let value = Some((Scalar::Bool, self.get(state, byte, Scalar::Int(8))));
                self.touch(state, &to, &Touch { value, ..Touch::of(size, true) })
            }
            Inst::Begin(slot) => {
                let object = self.object(Variable::Slot(self.frame().function, slot), self.frame().call);
                self.forget(&mut state.memory, object);
                Some(())
            }
            Inst::Read { flag: Some(flag), .. } => {
                let is_set = self.get(state, flag.into(), Scalar::Bool).term();
                self.survive(state, Condition::VariableSet.kind(), is_set)
            }
            Inst::Check { kind, condition, .. } => {
                let holds = self.get(state, condition, Scalar::Bool).term();
                self.survive(state, kind, holds)
            }
            Inst::Assume(condition) => {
                let holds = self.get(state, condition, Scalar::Bool).term();
                state.facts.push(&mut self.algebra().terms, holds)
            }
            Inst::Extent { pointer, count, scale } => {
                let (pointer, count, scale) = (
                    self.pointer(state, pointer, 0),
                    self.get(state, count, INDEX),
                    self.exactly(scale.into()),
                );
                let bytes = self.binary(BinaryOp::SignedMul, INDEX, &count, &scale).term();
                if let [object] = *Vec::from_iter(pointer.targets)
                    && matches!(self.variable_of(object), Variable::Parameter(_))
                {
                    self.outline.objects[object.0].size = Some(self.algebra().add(pointer.offset, bytes));
                }
                Some(())
            }
            Inst::End(_) | Inst::Release(_) | Inst::Unset(_) | Inst::Read { flag: None, .. } => Some(()),
            Inst::Move { .. }
            | Inst::Wide { .. }
            | Inst::Unary { .. }
            | Inst::Binary { .. }
            | Inst::Compare { .. }
            | Inst::Convert { .. }
            | Inst::Select { .. }
            | Inst::Offset { .. }
            | Inst::Distance { .. }
            | Inst::Load { .. }
            | Inst::LoadBits { .. }
            | Inst::Allocate { .. }
            | Inst::Variadics { .. }
            | Inst::Call(_) => unreachable!("these have a result"),
        }
    }

    /// Bit-fields that share a byte are one place, as they are for threads.
    fn touch_bits(
        &mut self,
        state: &mut State,
        pointer: Operand,
        field: BitField,
        value: Option<(Scalar, Value)>,
    ) -> Option<()> {
        let pointer = self.pointer(state, pointer, field.offset);
        let size = self.algebra().number((field.first + field.width).div_ceil(8).into());
        self.touch(
            state,
            &pointer,
            &Touch { size: Some(size), writes: value.is_some(), is_certain: false, doubt: None, value },
        )
    }

    /// Fortran checks each subscript, so their sum cannot wrap. In C, a product of sizes is assumed not to.
    fn subscript(&mut self, index: &Value) -> Term {
        match *index {
            Value::Number(term, _) if self.program[self.frame().function].language == Language::Fortran => {
                term
            }
            Value::Number(term, bounds) if self.algebra().polynomial(term).degree() > 1 => {
                if natural_bounds(INDEX, true).is_some_and(|range| !fits(bounds, range)) {
                    self.outline
                        .assumptions
                        .insert("a product in a 64-bit subscript does not wrap around".into());
                }
                term
            }
            _ => self.view(index, INDEX, true).term(),
        }
    }

    pub(super) fn size(&mut self, state: &mut State, bytes: Operand) -> Term {
        let bytes = self.get(state, bytes, INDEX);
        self.subscript(&bytes)
    }

    fn pointer(&mut self, state: &mut State, operand: Operand, offset: u32) -> Pointer {
        let Value::Pointer(pointer) = self.get(state, operand, Scalar::Pointer) else {
            unreachable!("the verifier saw a pointer")
        };
        Pointer { offset: self.algebra().plus(pointer.offset, offset.into()), ..pointer }
    }

    pub(super) fn get(&mut self, state: &mut State, operand: Operand, ty: Scalar) -> Value {
        let (function, call) = (self.frame().function, self.frame().call);
        let naming = Naming { call, node: state.node, dummy: None, outer: None };
        let pointer = match operand {
            Operand::Const(bits) => return self.literal(bits, ty),
            Operand::Reg(reg) => {
                let value = self.peek(state, reg);
                let is_dummy = self.program[function]
                    .parameters
                    .get(reg.index())
                    .is_some_and(|given| given.passing != Passing::Value);
                if let (Value::Pointer(pointer), true) = (&value, is_dummy) {
                    let naming = Naming { dummy: Some(reg.0), outer: pointer.naming.clone(), ..naming };
                    return Value::Pointer(Pointer { naming: Some(naming.into()), ..pointer.clone() });
                }
                self.note_register(state, reg, &value, false);
                return value;
            }
            Operand::Slot(slot) => {
                let object = self.object(Variable::Slot(function, slot), call);
                self.start_of(object)
            }
            Operand::Global(global) => self.address(Address::Global(global)),
            Operand::Function(function) => self.address(Address::Function(function)),
        };
        Value::Pointer(Pointer { naming: Some(naming.into()), ..pointer })
    }

    pub(super) fn peek(&mut self, state: &State, reg: Reg) -> Value {
        let register = &self.frame().body.registers[reg.index()];
        match state.registers.get(&reg) {
            Some(value) => value.clone(),
            None if register.variable.is_some() && register.scalar != Scalar::Pointer => {
                self.unknown(register.scalar, &[])
            }
            None => self.zero(register.scalar),
        }
    }

    fn set(&mut self, state: &mut State, reg: Reg, value: Value) {
        self.note_register(state, reg, &value, true);
        state.registers.insert(reg, value);
    }

    fn note_register(&mut self, state: &mut State, reg: Reg, value: &Value, writes: bool) {
        let Some(object) = self.register_object(reg) else { return };
        let (span, ty) = (self.scalar_span(0, Scalar::Bool), self.frame().body.registers[reg.index()].scalar);
        let touch = Touch {
            size: span.size,
            writes,
            is_certain: true,
            doubt: None,
            value: Some((ty, value.clone())),
        };
        let naming = Naming { call: self.frame().call, node: state.node, dummy: None, outer: None };
        self.record(state, object, span, &touch, Some(naming.into()));
    }

    /// Nothing unless the register holds a variable of the user's.
    pub(super) fn register_object(&mut self, reg: Reg) -> Option<ObjectId> {
        let frame = self.frame();
        let (function, call, born, body) = (frame.function, frame.call, frame.depth, frame.body);
        is_variable(self.program, function, reg).then_some(())?;
        let object = self.object(Variable::Register(function, reg), call);
        let declared =
            born + body.registers[reg.index()].declared.map_or(0, |block| loops_around(body, block));
        (self.outline.objects[object.0].born, self.outline.objects[object.0].declared) = (born, declared);
        Some(object)
    }
}
