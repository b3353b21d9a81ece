//! Drops the instructions that lowering made in case they were needed, and the moves that it can.

use symeval_ir::{BinaryOp, Body, Conversion, Inst, Operand, Reg, Statement};

pub fn tidy(body: &mut Body, spare_loads: &[Reg]) {
    let mut uses = vec![0u32; body.registers.len()];
    let mut count = |operand, change: i32| {
        if let Operand::Reg(register) = operand {
            uses[register.index()] = uses[register.index()].wrapping_add_signed(change);
        }
    };
    for block in &body.blocks {
        block
            .statements
            .iter()
            .for_each(|statement| statement.inst.for_each_operand(|operand| count(operand, 1)));
        block.terminator.operand().into_iter().for_each(|operand| count(operand, 1));
    }
    let is_temporary = |register: Reg| body.registers[register.index()].variable.is_none();
    for block in body.blocks.iter_mut().rev() {
        let mut kept: Vec<Statement> = Vec::with_capacity(block.statements.len());
        for mut statement in std::mem::take(&mut block.statements).into_iter().rev() {
            if let Some(result) = statement.inst.destination().filter(|&result| is_temporary(result)) {
                if uses[result.index()] == 0
                    && (cannot_fault(&statement.inst) || spare_loads.binary_search(&result).is_ok())
                {
                    statement.inst.for_each_operand(|operand| {
                        if let Operand::Reg(register) = operand {
                            uses[register.index()] -= 1;
                        }
                    });
                    continue;
                }
                if let Some(&Inst::Move { dst: variable, value }) = kept.last().map(|next| &next.inst)
                    && value == result.into()
                    && uses[result.index()] == 1
                    && let Inst::Binary { dst, .. }
                    | Inst::Unary { dst, .. }
                    | Inst::Convert { dst, .. }
                    | Inst::Select { dst, .. }
                    | Inst::Load { dst, .. } = &mut statement.inst
                {
                    *dst = variable;
                    kept.pop();
                }
            }
            kept.push(statement);
        }
        kept.reverse();
        block.statements = kept;
    }
}

fn cannot_fault(inst: &Inst) -> bool {
    match inst {
        Inst::Move { .. } | Inst::Compare { .. } | Inst::Select { .. } | Inst::Distance { .. } => true,
        Inst::Convert { op, .. } => matches!(op, Conversion::Resize | Conversion::SignedResize),
        Inst::Binary { op, .. } => {
            matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::And | BinaryOp::Or)
        }
        _ => false,
    }
}
