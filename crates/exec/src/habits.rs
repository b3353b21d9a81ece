//! What the text of one routine shows about the pointers that it expects. These are guesses that decide which
//! inputs to try, and no proof depends on their being right.

use rustc_hash::FxHashSet;
use symeval_ir::{
    BinaryOp, Block, BlockId, Body, CheckKind, CompareOp, Conversion, GlobalId, Inst, Operand, Origin,
    Program, Reg, Scalar, Terminator,
};

use crate::position::Position;

/// How far to follow a value.
const MOST_BLOCKS: usize = 64;
const DEEPEST_DEFINITION: u32 = 8;
const MOST_STATEMENTS: usize = 16;

/// What a routine does with the pointer that a call gives it, before it uses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    Trusted,
    Returned,
    /// It is compared with null, and not merely asserted.
    Tested,
}

/// Where a pointer is.
#[derive(Clone, Default)]
struct Holders {
    registers: Vec<Reg>,
    /// Each is a pointer, unless that is a temporary, and an offset from it.
    cells: Vec<(Option<Operand>, u32)>,
}

pub fn fate_of_result(body: &Body, block: BlockId, statement: usize) -> Fate {
    let call = body.blocks[block.index()].statements.get(statement);
    let Some(result) = call.and_then(|call| call.inst.destination()) else { return Fate::Trusted };
    let mut pending = vec![(block, statement + 1, Holders { registers: vec![result], cells: Vec::new() })];
    let (mut fate, mut seen) = (Fate::Trusted, FxHashSet::default());
    while let Some((id, first, mut holders)) = pending.pop() {
        let block = &body.blocks[id.index()];
        if let Some(found) = holders.follow(body, block, first) {
            fate = fate.max(found);
            continue;
        }
        for next in block.terminator.successors() {
            if seen.len() < MOST_BLOCKS && seen.insert(next) {
                pending.push((next, 0, holders.clone()));
            }
        }
    }
    fate
}

impl Holders {
    fn hold(&self, operand: Operand) -> bool {
        matches!(operand, Operand::Reg(reg) if self.registers.contains(&reg))
    }

    /// Goes through the rest of a block, unless that settles the fate on this way.
    fn follow(&mut self, body: &Body, block: &Block, first: usize) -> Option<Fate> {
        let named = |pointer| match pointer {
            Operand::Reg(reg) if body.registers[reg.index()].variable.is_none() => None,
            _ => Some(pointer),
        };
        for (at, statement) in block.statements.iter().enumerate().skip(first) {
            let is_copy = match statement.inst {
                Inst::Compare { op: CompareOp::Eq | CompareOp::Ne, left, right, .. } => {
                    let tests = |pointer, other| self.hold(pointer) && constant(block, at, other) == Some(0);
                    if tests(left, right) || tests(right, left) {
                        return Some(if is_asserted(body, block, at) { Fate::Trusted } else { Fate::Tested });
                    }
                    false
                }
                Inst::Load { pointer, .. }
                | Inst::Store { pointer, .. }
                | Inst::StoreBits { pointer, .. }
                | Inst::Fill { to: pointer, .. }
                | Inst::Copy { to: pointer, .. }
                    if self.hold(pointer) =>
                {
                    return Some(Fate::Trusted);
                }
                Inst::Call(ref call) if call.arguments.iter().any(|argument| self.hold(argument.0)) => {
                    return Some(Fate::Trusted);
                }
                Inst::Store { pointer, offset, value, .. } if self.hold(value) => {
                    self.cells.push((named(pointer), offset));
                    false
                }
                Inst::Load { ty: Scalar::Pointer, pointer, offset, .. } => {
                    self.cells.contains(&(named(pointer), offset))
                }
                Inst::Move { value, .. } | Inst::Convert { value, .. } => self.hold(value),
                _ => false,
            };
            if let Some(written) = statement.inst.destination() {
                self.registers.retain(|&reg| reg != written);
                self.registers.extend(is_copy.then_some(written));
            }
        }
        matches!(block.terminator, Terminator::Return(Some(value)) if self.hold(value))
            .then_some(Fate::Returned)
    }
}

fn is_asserted(body: &Body, block: &Block, test: usize) -> bool {
    let asserts = |inst: &Inst| matches!(inst, Inst::Check { kind: CheckKind::Assertion, .. });
    let is_test =
        |inst: &Inst| matches!(inst, Inst::Compare { .. } | Inst::Convert { .. } | Inst::Unary { .. });
    let next = block.statements[test..].iter().find(|statement| !is_test(&statement.inst));
    match next {
        Some(statement) => asserts(&statement.inst),
        None => {
            block.terminator.successors().into_iter().any(|next| fails_assertion(&body.blocks[next.index()]))
        }
    }
}

/// Whether a block only reports that an assertion has failed.
pub fn fails_assertion(block: &Block) -> bool {
    let last = block.statements.last().map(|statement| &statement.inst);
    matches!(last, Some(Inst::Check { kind: CheckKind::Assertion, condition: Operand::Const(0), .. }))
        && block.terminator == Terminator::Abort
}

/// Where a routine would go on if the assertion that fails in this block had been left out.
pub fn past_assertion(body: &Body, failure: BlockId) -> Option<BlockId> {
    body.blocks.iter().rev().find_map(|block| match block.terminator {
        Terminator::Branch { then, otherwise, .. } if then == failure => Some(otherwise),
        Terminator::Branch { then, otherwise, .. } if otherwise == failure => Some(then),
        _ => None,
    })
}

/// Where a pointer comes from, if its routine has not moved it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    Parameter(u32),
    /// Memory, or a call.
    Elsewhere,
}

/// Whether a statement goes back by a constant, as code does to get at a header or at an enclosing structure. A
/// plain `p[-1] = x` does not count.
pub fn steps_back(program: &Program, here: Position) -> bool {
    let Some(&Inst::Offset { dst, index, scale, .. }) = here.inst(program) else { return false };
    let (function, at) = (&program[here.function], here.statement as usize);
    let block = &function.blocks()[here.block.index()];
    let is_stored_to =
        |inst: &Inst| matches!(*inst, Inst::Store { pointer, offset: 0, .. } if pointer == dst.into());
    function.origin == Origin::User
        && constant(block, at, index).is_some_and(|index| index.wrapping_mul(scale) < 0)
        && !block.statements[at..].iter().take(MOST_STATEMENTS).any(|later| is_stored_to(&later.inst))
}

pub fn provenance(body: &Body, parameters: usize, mut pointer: Operand) -> Option<Provenance> {
    for _ in 0..DEEPEST_DEFINITION {
        let Operand::Reg(reg) = pointer else { return None };
        let mut all = definitions(body, reg).peekable();
        if reg.index() < parameters {
            // A result may replace it, as after `s = grow(s)`.
            return all.all(|inst| is_fetched(body, inst)).then_some(Provenance::Parameter(reg.0));
        }
        match (all.next()?, all.peek()) {
            (&Inst::Move { value, .. }, None) => pointer = value,
            (first, _) => {
                let are_fetched = is_fetched(body, first) && all.all(|inst| is_fetched(body, inst));
                return are_fetched.then_some(Provenance::Elsewhere);
            }
        }
    }
    None
}

fn is_fetched(body: &Body, inst: &Inst) -> bool {
    let is_direct = |inst: &Inst| matches!(inst, Inst::Load { .. } | Inst::Call(_));
    match *inst {
        Inst::Move { value: Operand::Reg(source), .. } => definitions(body, source).all(is_direct),
        Inst::Move { value: Operand::Const(0), .. } => true,
        _ => is_direct(inst),
    }
}

fn definitions(body: &Body, reg: Reg) -> impl Iterator<Item = &Inst> {
    let all = body.blocks.iter().flat_map(|block| &block.statements).map(|statement| &statement.inst);
    all.filter(move |inst| inst.destination() == Some(reg))
}

/// The value of a constant expression that a front end has left unfolded.
fn constant(block: &Block, before: usize, operand: Operand) -> Option<i64> {
    let reg = match operand {
        Operand::Const(bits) => return Some(bits as i64),
        Operand::Reg(reg) => reg,
        _ => return None,
    };
    let mut earlier = block.statements[..before].iter().enumerate().rev().take(MOST_STATEMENTS);
    let (at, only) = earlier.find(|(_, statement)| statement.inst.destination() == Some(reg))?;
    let inner = |operand| constant(block, at, operand);
    match only.inst {
        Inst::Convert { op: Conversion::SignedResize, from: Scalar::Int(bits @ ..=64), value, .. } => {
            Some(inner(value)? << (64 - bits) >> (64 - bits))
        }
        Inst::Convert { value, .. } => inner(value),
        Inst::Binary { op: BinaryOp::Sub | BinaryOp::SignedSub, left, right, .. } => {
            Some(inner(left)?.wrapping_sub(inner(right)?))
        }
        _ => None,
    }
}

/// How the code under an entry can learn of a failure, other than by a result.
#[derive(Clone, Copy)]
pub(crate) struct Heed {
    pub errno: Option<GlobalId>,
    pub stream_errors: bool,
}
