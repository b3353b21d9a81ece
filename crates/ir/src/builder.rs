//! Builds one routine's body.

use crate::{
    BinaryOp, Block, BlockId, Body, CheckKind, CompareOp, Conversion, Hidden, Inst, Operand, Proviso, Reg,
    Register, Scalar, SiteId, Slot, SlotId, Statement, Terminator, TypeId, UnaryOp, Unordered, order, unset,
};

/// Make the parameters' registers first, in order. Code emitted after a terminator is dropped as
/// unreachable, until [`BodyBuilder::switch_to`]. A block left open returns no value.
#[derive(Debug)]
pub struct BodyBuilder {
    /// The place given to whatever is emitted next.
    pub site: SiteId,
    body: Body,
    current: BlockId,
}

impl BodyBuilder {
    pub fn new(site: SiteId) -> BodyBuilder {
        let mut builder = BodyBuilder { site, body: Body::default(), current: BlockId(0) };
        builder.block();
        builder
    }

    /// Drops unreachable blocks, orders the rest, finds the loops and resolves reads of unset variables.
    pub fn finish(mut self) -> Body {
        self.body.arrange();
        unset::resolve(&mut self.body);
        self.body
    }

    pub fn rest_on(&mut self, proviso: Proviso) {
        self.body.provisos.insert(proviso);
    }

    pub fn unordered(&mut self, pair: Unordered) {
        self.body.unordered.insert(pair);
    }

    pub fn hide(&mut self, effect: Hidden) {
        self.body.hidden.push((
            effect,
            self.current,
            self.body.blocks[self.current.index()].statements.len(),
        ));
    }

    pub fn temporary(&mut self, scalar: Scalar) -> Reg {
        self.body.add_register(scalar, None)
    }

    pub fn variable(&mut self, name: &str, ty: TypeId, scalar: Scalar) -> Reg {
        self.body.add_register(scalar, Some((name.into(), ty)))
    }

    pub fn scalar(&self, reg: Reg) -> Scalar {
        self.body.registers[reg.index()].scalar
    }

    pub fn slot(&mut self, slot: Slot) -> SlotId {
        self.body.slots.push(slot);
        SlotId(self.body.slots.len() as u32 - 1)
    }

    pub fn block(&mut self) -> BlockId {
        let terminator = Terminator::Return(None);
        self.body.blocks.push(Block { statements: Vec::new(), terminator, site: self.site });
        BlockId(self.body.blocks.len() as u32 - 1)
    }

    pub fn current(&self) -> BlockId {
        self.current
    }

    /// Appends to `block` from now on, before its terminator if it has one.
    pub fn switch_to(&mut self, block: BlockId) {
        self.current = block;
    }

    pub fn emit(&mut self, inst: Inst) {
        self.body.blocks[self.current.index()].statements.push(Statement { inst, site: self.site });
    }

    pub fn terminate(&mut self, terminator: Terminator) {
        let block = &mut self.body.blocks[self.current.index()];
        (block.terminator, block.site) = (terminator, self.site);
        self.current = self.block();
    }

    pub fn jump(&mut self, target: BlockId) {
        self.terminate(Terminator::Jump(target));
    }

    /// Falls through into `block` and goes on there.
    pub fn enter(&mut self, block: BlockId) {
        self.jump(block);
        self.switch_to(block);
    }

    pub fn branch(&mut self, condition: Operand, then: BlockId, otherwise: BlockId) {
        self.terminate(match condition {
            Operand::Const(0) => Terminator::Jump(otherwise),
            Operand::Const(_) => Terminator::Jump(then),
            _ => Terminator::Branch { condition, then, otherwise },
        });
    }

    /// Emits an instruction that writes a new temporary.
    pub fn compute(&mut self, scalar: Scalar, inst: impl FnOnce(Reg) -> Inst) -> Operand {
        let dst = self.temporary(scalar);
        self.emit(inst(dst));
        dst.into()
    }

    pub fn constant(&mut self, scalar: Scalar, bits: u128) -> Operand {
        let (low, high) = (bits as u64, (bits >> 64) as u64);
        if high == 0 {
            Operand::Const(low)
        } else {
            self.compute(scalar, |dst| Inst::Wide { dst, low, high })
        }
    }

    pub fn assign(&mut self, dst: Reg, value: Operand) {
        self.emit(Inst::Move { dst, value });
    }

    pub fn unary(&mut self, op: UnaryOp, ty: Scalar, value: Operand) -> Operand {
        self.compute(ty, |dst| Inst::Unary { dst, op, ty, value })
    }

    pub fn binary(&mut self, op: BinaryOp, ty: Scalar, left: Operand, right: Operand) -> Operand {
        self.compute(ty, |dst| Inst::Binary { dst, op, ty, left, right })
    }

    pub fn compare(&mut self, op: CompareOp, ty: Scalar, left: Operand, right: Operand) -> Operand {
        self.compute(Scalar::Bool, |dst| Inst::Compare { dst, op, ty, left, right })
    }

    pub fn convert(&mut self, op: Conversion, from: Scalar, to: Scalar, value: Operand) -> Operand {
        self.compute(to, |dst| Inst::Convert { dst, op, from, to, value })
    }

    pub fn select(&mut self, ty: Scalar, condition: Operand, then: Operand, otherwise: Operand) -> Operand {
        self.compute(ty, |dst| Inst::Select { dst, condition, then, otherwise })
    }

    /// `pointer + index * scale`, for a signed index.
    pub fn offset(&mut self, pointer: Operand, index: Operand, scale: i64) -> Operand {
        self.compute(Scalar::Pointer, |dst| Inst::Offset { dst, pointer, index, scale, unsigned: false })
    }

    pub fn load(&mut self, ty: Scalar, pointer: Operand, offset: u32) -> Operand {
        self.compute(ty, |dst| Inst::Load { dst, ty, pointer, offset })
    }

    pub fn store(&mut self, ty: Scalar, pointer: Operand, offset: u32, value: Operand) {
        self.emit(Inst::Store { ty, pointer, offset, value });
    }

    pub fn check(&mut self, kind: CheckKind, condition: Operand, message: &str, values: &[Operand]) {
        self.emit(Inst::Check { kind, condition, message: message.into(), values: values.into() });
    }
}

impl Body {
    /// Orders the blocks and finds the loops again, after a change to the edges.
    pub fn arrange(&mut self) {
        self.loops.clear();
        order::arrange(self);
    }

    pub fn add_register(&mut self, scalar: Scalar, variable: Option<(Box<str>, TypeId)>) -> Reg {
        self.registers.push(Register { scalar, variable, declared: None });
        Reg(self.registers.len() as u32 - 1)
    }
}
