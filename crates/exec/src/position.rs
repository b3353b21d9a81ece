//! Places in a program.

use symeval_ir::{BlockId, FunctionId, Inst, Program, SiteId};

/// Where a frame is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub function: FunctionId,
    pub block: BlockId,
    /// The terminator comes after the last statement.
    pub statement: u32,
    /// That statement is a call which has begun.
    pub in_call: bool,
}

impl Position {
    /// Nothing at a terminator.
    pub fn inst(self, program: &Program) -> Option<&Inst> {
        let block = &program[self.function].blocks()[self.block.index()];
        block.statements.get(self.statement as usize).map(|statement| &statement.inst)
    }

    pub fn site(self, program: &Program) -> SiteId {
        let block =
            &program[self.function].body.as_ref().expect("a frame has a body").blocks[self.block.index()];
        block.statements.get(self.statement as usize).map_or(block.site, |statement| statement.site)
    }
}
