//! Turns a routine that calls itself at most once on any path into two loops: the way down, and the way back up.
//!
//! There is no stack. What a call must keep goes into a register that varies on the way down, so that loop's
//! summary says what it was at any depth. On the way up, a call of the routine itself stands for that look back.

use std::cell::RefCell;

use rustc_hash::FxHashMap;
use symeval_ir::{
    BinaryOp, Block, BlockId, Body, Call, CompareOp, Function, FunctionId, Inst, Language, Operand, Passing,
    Reg, Register, Scalar, SiteId, Statement, Terminator, live_registers,
};

use crate::algebra::Expr;
use crate::walk::Value;

const LONG: Scalar = Scalar::Int(64);

/// What one activation of such a body knows.
pub(crate) struct Descent {
    /// How many calls have not returned.
    pub depth: Reg,
    /// Each register that keeps a value. Once the way down is summarised: its counter, and the value after so
    /// many calls.
    pub kept: RefCell<FxHashMap<Reg, Option<(Expr, Value)>>>,
}

/// A call of the routine by itself: its block, and its place there.
type Site = (usize, usize);

/// Nothing unless the routine recurs, and only in this way.
pub(crate) fn as_loops(
    id: FunctionId,
    function: &Function,
    result: Option<Scalar>,
) -> Option<(Body, Descent)> {
    let original = function.body.as_ref()?;
    let sites = sites(original, id);
    let count = function.parameters.len();
    let fits = |&site: &Site| {
        let call = call_at(original, site);
        call.arguments
            .iter()
            .map(|given| given.1)
            .eq(original.registers[..count].iter().map(|own| own.scalar))
            && call.dst.is_none_or(|dst| Some(original.registers[dst.index()].scalar) == result)
    };
    let gives_none = original.blocks.iter().any(|block| matches!(block.terminator, Terminator::Return(None)));
    (!sites.is_empty() && sites.iter().all(fits) && !(gives_none && result.is_some())).then_some(())?;
    is_linear(original, &sites).then_some(())?;
    let mut body = original.clone();
    let start = by_value(&mut body, id, function)?;
    Some(unfold(body, id, function.site, start, result))
}

fn sites(body: &Body, id: FunctionId) -> Vec<Site> {
    let in_block = |(number, block): (usize, &Block)| {
        let is_own = |statement: &Statement| matches!(&statement.inst, Inst::Call(call) if call.callee == Operand::Function(id));
        let places = block.statements.iter().enumerate().filter(|(_, statement)| is_own(statement));
        places.map(|(at, _)| (number, at)).collect::<Vec<_>>()
    };
    body.blocks.iter().enumerate().flat_map(in_block).collect()
}

fn call_at(body: &Body, (block, at): Site) -> &Call {
    let Inst::Call(call) = &body.blocks[block].statements[at].inst else { unreachable!("a site has a call") };
    call
}

/// Whether no path leads from one of the calls to another, or to itself.
fn is_linear(body: &Body, sites: &[Site]) -> bool {
    let mut follows = vec![false; body.blocks.len()];
    let mut pending: Vec<BlockId> =
        sites.iter().flat_map(|site| body.blocks[site.0].terminator.successors()).collect();
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut follows[block.index()], true) {
            pending.extend(body.blocks[block.index()].terminator.successors());
        }
    }
    sites.iter().all(|site| !follows[site.0]) && sites.windows(2).all(|pair| pair[0].0 != pair[1].0)
}

/// Fortran passes `n - 1` in a temporary, of which each activation needs its own. A parameter that gets one, and
/// is only read, becomes a value. Gives the loads of those values, and the register that each parameter then is.
fn by_value(body: &mut Body, id: FunctionId, function: &Function) -> Option<(Vec<Statement>, Vec<Reg>)> {
    let (mut loads, mut parameters) = (Vec::new(), Vec::new());
    for (parameter, pointer) in function.parameters.iter().zip((0..).map(Reg)) {
        let given = |site: &Site| call_at(body, *site).arguments[pointer.index()].0;
        if !sites(body, id).iter().any(|site| matches!(given(site), Operand::Slot(_))) {
            parameters.push(pointer);
            continue;
        }
        (function.language == Language::Fortran && parameter.passing == Passing::Reference).then_some(())?;
        // One that is read before the first branch can be read at the start without a new fault.
        let next = |&at: &usize| match body.blocks[at].terminator {
            Terminator::Jump(next) if next.index() > at => Some(next.index()),
            _ => None,
        };
        let mut first = std::iter::successors(Some(0), next).flat_map(|at| &body.blocks[at].statements);
        let (ty, site) = first.find_map(|statement| match statement.inst {
            Inst::Load { ty, pointer: from, offset: 0, .. } if from == pointer.into() => {
                Some((ty, statement.site))
            }
            _ => None,
        })?;
        let value = body.add_register(ty, Some((parameter.name.as_str().into(), parameter.ty)));
        loads.push(Statement {
            inst: Inst::Load { dst: value, ty, pointer: pointer.into(), offset: 0 },
            site,
        });
        parameters.push(value);
        for site in sites(body, id) {
            let (from, copy) =
                (call_at(body, site).arguments[pointer.index()].0, body.add_register(ty, None));
            let statements = &mut body.blocks[site.0].statements;
            let Inst::Call(call) = &mut statements[site.1].inst else { unreachable!("a site has a call") };
            call.arguments[pointer.index()] = (copy.into(), ty);
            (matches!(from, Operand::Slot(_)) || from == pointer.into()).then_some(())?;
            let inst = Inst::Load { dst: copy, ty, pointer: from, offset: 0 };
            statements.insert(site.1, Statement { inst, site: statements[site.1].site });
        }
        for statement in body.blocks.iter_mut().flat_map(|block| &mut block.statements) {
            if let Inst::Load { dst, ty: read, pointer: from, offset: 0 } = statement.inst
                && (read, from) == (ty, pointer.into())
            {
                statement.inst = Inst::Move { dst, value: value.into() };
            }
        }
        (!live_registers(body)[0].contains(pointer)).then_some(())?;
    }
    slots_are_temporaries(body, id).then_some((loads, parameters))
}

/// Whether each local in memory is only written, or read in the block that wrote it with no call in between.
fn slots_are_temporaries(body: &Body, id: FunctionId) -> bool {
    body.blocks.iter().all(|block| {
        let (mut written, mut is_plain) =
            (Vec::new(), !matches!(block.terminator.operand(), Some(Operand::Slot(_))));
        for statement in &block.statements {
            match statement.inst {
                Inst::Store {
                    pointer: slot @ Operand::Slot(_),
                    value: Operand::Reg(_) | Operand::Const(_),
                    offset: 0,
                    ty,
                } => written.push((slot, ty)),
                Inst::Load { pointer: slot @ Operand::Slot(_), offset: 0, ty, .. }
                    if written.contains(&(slot, ty)) => {}
                ref inst => {
                    inst.for_each_operand(|operand| is_plain &= !matches!(operand, Operand::Slot(_)));
                    written.retain(
                        |_| !matches!(inst, Inst::Call(call) if call.callee == Operand::Function(id)),
                    );
                }
            }
        }
        is_plain
    })
}

/// The blocks are the start, the two headers and their helpers, then the body for the way down and for the way up.
fn unfold(
    mut body: Body,
    id: FunctionId,
    site: SiteId,
    (mut start, parameters): (Vec<Statement>, Vec<Reg>),
    result: Option<Scalar>,
) -> (Body, Descent) {
    let [down, up, finish, resume] = [1, 2, 3, 4].map(BlockId);
    let (sites, live, length) = (sites(&body, id), live_registers(&body), body.blocks.len());
    let (depth, which) = (body.add_register(LONG, None), body.add_register(LONG, None));
    let returned = result.map(|scalar| body.add_register(scalar, None));
    let at = |inst| Statement { inst, site };
    let assign = |dst, value| at(Inst::Move { dst, value });
    let add =
        |op| at(Inst::Binary { dst: depth, op, ty: LONG, left: depth.into(), right: Operand::Const(1) });

    let is_fixed = |reg: Reg| {
        let mut statements = body.blocks.iter().flat_map(|block| &block.statements);
        statements.all(|statement| statement.inst.destination() != Some(reg))
            && parameters.iter().position(|&own| own == reg).is_some_and(|position| {
                sites.iter().all(|&site| call_at(&body, site).arguments[position].0 == reg.into())
            })
    };
    let needed = |&site: &Site| {
        let after = body.live_before(&live, site.0, site.1 + 1);
        after
            .iter()
            .filter(|&reg| Some(reg) != call_at(&body, site).dst && !is_fixed(reg))
            .collect::<Vec<_>>()
    };
    let mut needed: Vec<Reg> =
        sites.iter().flat_map(needed).chain((sites.len() > 1).then_some(which)).collect();
    needed.sort_unstable();
    needed.dedup();
    let keep = |reg: Reg| {
        let Register { scalar, variable, .. } = body.registers[reg.index()].clone();
        (reg, body.add_register(scalar, variable), scalar)
    };
    let kept: Vec<(Reg, Reg, Scalar)> = needed.into_iter().map(keep).collect();

    let copy = |first: usize| {
        let mut blocks = body.blocks.clone();
        for block in &mut blocks {
            block.terminator.retarget(|target| BlockId((first + target.index()) as u32));
            if let Terminator::Return(value) = block.terminator {
                block.statements.extend(returned.zip(value).map(|(dst, value)| assign(dst, value)));
                block.terminator = Terminator::Jump(up);
            }
        }
        blocks
    };
    let (mut descending, mut ascending, mut cases) = (copy(5), copy(5 + length), Vec::new());
    for (&(block, position), number) in sites.iter().zip(0..) {
        let call = call_at(&body, (block, position)).clone();
        let taken = call.dst.zip(returned).map(|(dst, value)| assign(dst, value.into()));
        ascending[block].statements.splice(..=position, taken);
        cases.push((number, BlockId((5 + length + block) as u32)));

        let statements = &mut descending[block].statements;
        statements.truncate(position);
        statements.push(assign(which, Operand::Const(number)));
        statements.extend(kept.iter().map(|&(reg, keeper, _)| assign(keeper, reg.into())));
        let copies: Vec<Reg> = call.arguments.iter().map(|given| body.add_register(given.1, None)).collect();
        statements.extend(copies.iter().zip(&call.arguments).map(|(&copy, given)| assign(copy, given.0)));
        // Every register starts at zero.
        statements.extend(live[0].iter().map(|reg| assign(reg, Operand::Const(0))));
        statements.extend(parameters.iter().zip(copies).map(|(&reg, copy)| assign(reg, copy.into())));
        statements.push(add(BinaryOp::SignedAdd));
        descending[block].terminator = Terminator::Jump(down);
    }

    let look_back = |&(reg, keeper, scalar): &(Reg, Reg, Scalar)| {
        let arguments = vec![(keeper.into(), scalar), (depth.into(), LONG)];
        let callee = Operand::Function(id);
        at(Inst::Call(Box::new(Call { dst: Some(reg), callee, arguments, result: None, label: None })))
    };
    let resuming = kept.iter().map(look_back).chain([add(BinaryOp::SignedSub)]).collect();
    let default = cases.pop().expect("it recurs").1;
    let dispatch = match cases.is_empty() {
        true => Terminator::Jump(default),
        false => Terminator::Switch { ty: LONG, value: which.into(), cases, default },
    };
    let is_deep = body.add_register(Scalar::Bool, None);
    let test = Inst::Compare {
        dst: is_deep,
        op: CompareOp::SignedLt,
        ty: LONG,
        left: Operand::Const(0),
        right: depth.into(),
    };
    start.push(assign(depth, Operand::Const(0)));
    let frame = [
        (start, Terminator::Jump(down)),
        // With a statement, this stays apart from a loop that begins the routine.
        (vec![assign(which, Operand::Const(0))], Terminator::Jump(BlockId(5))),
        (vec![at(test)], Terminator::Branch { condition: is_deep.into(), then: resume, otherwise: finish }),
        (Vec::new(), Terminator::Return(returned.map(Operand::Reg))),
        (resuming, dispatch),
    ];
    let frame = frame.map(|(statements, terminator)| Block { statements, terminator, site });
    body.blocks = frame.into_iter().chain(descending).chain(ascending).collect();
    body.arrange();
    (body, Descent { depth, kept: RefCell::new(kept.iter().map(|kept| (kept.1, None)).collect()) })
}
