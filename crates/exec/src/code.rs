//! A routine's body, decoded once into a flat array for the concrete path.
//!
//! Temporaries that never leave their block share registers, so a frame stays small enough to copy at a fork.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_ir::{
    BinaryOp, BlockId, Body, CompareOp, Conversion, FunctionId, Inst, Operand, Program, Reg, RegSet, Scalar,
    Terminator, live_registers,
};

use crate::coverage::{Coverage, Marks};
use crate::position::Position;
use crate::value::{Value, function_object, global_object};

pub struct Code {
    pub ops: Vec<Op>,
    pub constants: Vec<Value>,
    /// For each op: its block, and its statement there. The terminator comes after the last statement.
    pub origins: Vec<(BlockId, u32)>,
    /// For each op: [`JOIN`], [`LOOP`] and [`BLOCK`].
    pub marks: Vec<u8>,
    pub reached: Marks,
    pub block_starts: Vec<u32>,
    /// Where each of the body's registers is in a frame. The addresses of the slots come after them.
    pub registers: Vec<u32>,
    pub first_slot: u32,
    live_on_entry: OnceCell<Vec<RegSet>>,
    live: RefCell<FxHashMap<u32, Rc<RegSet>>>,
}

pub(crate) const JOIN: u8 = 1;
pub(crate) const LOOP: u8 = 2;
/// The start of a block of the user's code.
pub(crate) const BLOCK: u8 = 0x80;

/// A place in the frame, or with [`CONSTANT`] set, in the constants.
pub(crate) type Source = u32;
pub(crate) const CONSTANT: Source = 1 << 31;

/// The common instructions on scalars of up to 64 bits. Whatever one cannot finish goes to the general path.
#[derive(Clone, Copy)]
pub enum Op {
    Move {
        dst: u32,
        value: Source,
    },
    Binary {
        op: BinaryOp,
        width: u8,
        dst: u32,
        left: Source,
        right: Source,
    },
    Compare {
        op: CompareOp,
        width: u8,
        dst: u32,
        left: Source,
        right: Source,
    },
    /// A comparison and the branch that follows it.
    Test {
        op: CompareOp,
        width: u8,
        dst: u32,
        left: Source,
        right: Source,
        then: u32,
        otherwise: u32,
    },
    Convert {
        op: Conversion,
        from: u8,
        to: u8,
        dst: u32,
        value: Source,
    },
    Select {
        dst: u32,
        condition: Source,
        then: Source,
        otherwise: Source,
    },
    Offset {
        dst: u32,
        pointer: Source,
        index: Source,
        scale: i32,
        unused_bits: u8,
    },
    Load {
        size: u8,
        is_pointer: bool,
        dst: u32,
        pointer: Source,
        offset: u32,
    },
    Store {
        size: u8,
        pointer: Source,
        offset: u32,
        value: Source,
    },
    /// Goes on if true.
    Require(Source),
    Jump(u32),
    Branch {
        condition: Source,
        then: u32,
        otherwise: u32,
    },
    General,
}

impl Code {
    pub fn decode(program: &Program, function: FunctionId, body: &Body, reals: bool) -> Code {
        let (registers, first_slot) = share_registers(body, program[function].parameters.len());
        let mut code = Code {
            ops: Vec::new(),
            constants: Vec::new(),
            origins: Vec::new(),
            marks: Vec::new(),
            reached: Marks::default(),
            block_starts: Vec::new(),
            registers,
            first_slot,
            live_on_entry: OnceCell::new(),
            live: RefCell::default(),
        };
        for (block, id) in body.blocks.iter().zip(0..) {
            code.block_starts.push(code.origins.len() as u32);
            code.origins
                .extend((0..=block.statements.len() as u32).map(|statement| (BlockId(id), statement)));
        }
        code.marks = vec![0; code.origins.len()];
        let mut entered = vec![false; body.blocks.len()];
        for block in &body.blocks {
            for statement in &block.statements {
                let op = code.inst(program, &statement.inst, reals);
                code.ops.push(op);
            }
            code.terminator(program, &block.terminator);
            for target in block.terminator.successors() {
                if std::mem::replace(&mut entered[target.index()], true) {
                    code.marks[code.block_starts[target.index()] as usize] |= JOIN;
                }
            }
        }
        let is_users = program[function].origin == symeval_ir::Origin::User;
        code.reached = Coverage::marks(code.ops.len(), is_users);
        if is_users {
            code.block_starts.iter().for_each(|&start| code.marks[start as usize] |= BLOCK);
        }
        for nest in &body.loops {
            code.marks[code.block_starts[nest.header.index()] as usize] |= JOIN | LOOP;
        }
        code
    }

    /// Keeps the hot loop away from some statements and terminators.
    pub fn leave_to_general(&mut self, function: FunctionId, is_special: impl Fn(Position) -> bool) {
        for (pc, &(block, statement)) in self.origins.iter().enumerate() {
            if !is_special(Position { function, block, statement, in_call: false }) {
                continue;
            }
            self.ops[pc] = Op::General;
            // A test would jump over its branch.
            if let Some(before) = self.ops[..pc].last_mut()
                && let Op::Test { op, width, dst, left, right, .. } = *before
            {
                *before = Op::Compare { op, width, dst, left, right };
            }
        }
    }

    /// The place of the jump that the op at `pc` makes.
    pub fn terminator_of(&self, pc: u32) -> (BlockId, u32) {
        self.origins[pc as usize + usize::from(matches!(self.ops[pc as usize], Op::Test { .. }))]
    }

    /// The registers that are live before the op at `pc`.
    pub fn live(&self, body: &Body, pc: u32) -> Rc<RegSet> {
        let on_entry = self.live_on_entry.get_or_init(|| live_registers(body));
        let (block, statement) = self.origins[pc as usize];
        let compute = || Rc::new(body.live_before(on_entry, block.index(), statement as usize));
        self.live.borrow_mut().entry(pc).or_insert_with(compute).clone()
    }

    fn source(&mut self, program: &Program, operand: Operand) -> Source {
        self.constants.push(match operand {
            Operand::Reg(reg) => return self.registers[reg.index()],
            Operand::Slot(slot) => return self.first_slot + slot.0,
            Operand::Const(bits) => Value::Bits(bits),
            Operand::Global(global) => global_object(program, global).start(),
            Operand::Function(function) => function_object(function).start(),
        });
        CONSTANT | (self.constants.len() as u32 - 1)
    }

    fn inst(&mut self, program: &Program, inst: &Inst, reals: bool) -> Op {
        let width = |ty: Scalar| ty.bits(program.target) as u8;
        let dst = inst.destination().map_or(0, |reg| self.registers[reg.index()]);
        let mut source = |operand| self.source(program, operand);
        match *inst {
            Inst::Binary { ty: Scalar::Float(_), .. }
            | Inst::Compare { ty: Scalar::Float(_), .. }
            | Inst::Convert { from: Scalar::Float(_), .. }
            | Inst::Convert { to: Scalar::Float(_), .. }
                if reals =>
            {
                Op::General
            }
            Inst::Move { value, .. } => Op::Move { dst, value: source(value) },
            Inst::Binary { op, ty, left, right, .. } if width(ty) <= 64 => {
                Op::Binary { op, width: width(ty), dst, left: source(left), right: source(right) }
            }
            Inst::Compare { op, ty, left, right, .. } if width(ty) <= 64 => {
                Op::Compare { op, width: width(ty), dst, left: source(left), right: source(right) }
            }
            Inst::Convert { op, from, to, value, .. } if width(from).max(width(to)) <= 64 => {
                Op::Convert { op, from: width(from), to: width(to), dst, value: source(value) }
            }
            Inst::Select { condition, then, otherwise, .. } => Op::Select {
                dst,
                condition: source(condition),
                then: source(then),
                otherwise: source(otherwise),
            },
            Inst::Offset { pointer, index, scale, unsigned, .. } if i32::try_from(scale).is_ok() => {
                let unused_bits = if unsigned { 64 - program.target.pointer_bits as u8 } else { 0 };
                Op::Offset {
                    dst,
                    pointer: source(pointer),
                    index: source(index),
                    scale: scale as i32,
                    unused_bits,
                }
            }
            Inst::Load { ty, pointer, offset, .. } if width(ty) <= 64 => {
                let is_pointer = ty == Scalar::Pointer;
                Op::Load { size: width(ty) / 8, is_pointer, dst, pointer: source(pointer), offset }
            }
            Inst::Store { ty, pointer, offset, value } if width(ty) <= 64 => {
                Op::Store { size: width(ty) / 8, pointer: source(pointer), offset, value: source(value) }
            }
            Inst::Read { flag: Some(flag), .. } => Op::Require(source(flag.into())),
            Inst::Check { condition, .. } | Inst::Assume(condition) => Op::Require(source(condition)),
            _ => Op::General,
        }
    }

    fn terminator(&mut self, program: &Program, terminator: &Terminator) {
        let op = match *terminator {
            Terminator::Jump(target) => Op::Jump(self.block_starts[target.index()]),
            Terminator::Branch { condition, then, otherwise } => {
                let condition = self.source(program, condition);
                let (then, otherwise) =
                    (self.block_starts[then.index()], self.block_starts[otherwise.index()]);
                if let Some(last) = self.ops.last_mut()
                    && let Op::Compare { op, width, dst, left, right } = *last
                    && dst == condition
                {
                    *last = Op::Test { op, width, dst, left, right, then, otherwise };
                }
                Op::Branch { condition, then, otherwise }
            }
            _ => Op::General,
        };
        self.ops.push(op);
    }
}

/// Gives each register its place in a frame, and counts the places.
fn share_registers(body: &Body, parameters: usize) -> (Vec<u32>, u32) {
    #[derive(Clone, Copy, PartialEq)]
    enum Home {
        Unused,
        /// Written first, and mentioned last by this statement of this block.
        Block(usize, usize),
        Routine,
    }
    let mut homes = vec![Home::Unused; body.registers.len()];
    homes[..parameters].fill(Home::Routine);
    for (index, block) in body.blocks.iter().enumerate() {
        let mut mention = |operand, statement, writes: bool| {
            let Operand::Reg(reg) = operand else { return };
            let is_temporary = body.registers[reg.index()].variable.is_none();
            let home = &mut homes[reg.index()];
            *home = match *home {
                Home::Unused if writes && is_temporary => Home::Block(index, statement),
                Home::Block(home, _) if home == index => Home::Block(index, statement),
                _ => Home::Routine,
            };
        };
        for (position, statement) in block.statements.iter().enumerate() {
            statement.inst.for_each_operand(|operand| mention(operand, position, false));
            statement.inst.destination().into_iter().for_each(|reg| mention(reg.into(), position, true));
        }
        block.terminator.operand().into_iter().for_each(|operand| mention(operand, usize::MAX, false));
    }

    let mut places = vec![u32::MAX; homes.len()];
    let mut shared = 0;
    for (place, _) in places.iter_mut().zip(&homes).filter(|(_, home)| **home == Home::Routine) {
        (*place, shared) = (shared, shared + 1);
    }
    let mut size = shared;
    for (index, block) in body.blocks.iter().enumerate() {
        let (mut free, mut fresh) = (Vec::new(), shared);
        for (position, statement) in block.statements.iter().enumerate() {
            let written = statement.inst.destination();
            if let Some(reg) = written.filter(|reg| places[reg.index()] == u32::MAX) {
                places[reg.index()] = free.pop().unwrap_or_else(|| (fresh, fresh += 1).0);
            }
            let mut retire = |reg: Reg| {
                if homes[reg.index()] == Home::Block(index, position) {
                    homes[reg.index()] = Home::Unused;
                    free.push(places[reg.index()]);
                }
            };
            written.into_iter().for_each(&mut retire);
            statement.inst.for_each_operand(|operand| {
                if let Operand::Reg(reg) = operand {
                    retire(reg);
                }
            });
        }
        size = size.max(fresh);
    }
    (places, size)
}
