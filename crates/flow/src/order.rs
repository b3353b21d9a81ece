//! Finds the calls whose place among their fellow operands matters, now that their effects are known.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_ir::{
    Block, BlockId, Body, Call, CompareOp, Function, FunctionId, Inst, Intrinsic, Operand, Origin, Program,
    Proviso, Rival, Scalar, Statement, Terminator, Unordered,
};

use crate::{Effects, Flow, Object};

/// Deals with each [`Unordered`], and then gives every routine the provisos of those that it calls.
///
/// Compilers read a variable before or after a call that assigns it as they see fit, so nothing is proved after
/// such a call. Any other clash leaves a proviso.
pub fn settle_order(program: &mut Program) {
    let mut judge = Judge { flow: crate::of(program), own: Default::default(), whole: Default::default() };
    let found: Vec<_> = program.function_ids().filter_map(|id| Some((id, judge.routine(id)?))).collect();
    // A proviso changes nothing that `flow` has found, so that is kept.
    for body in program.functions.iter_mut().flat_map(|function| &mut function.body) {
        body.unordered.clear();
    }
    let mut guess = None;
    for (id, clashes) in found {
        program.functions[id.index()]
            .body
            .iter_mut()
            .for_each(|body| body.provisos.extend([Proviso::OneOrder]));
        if !clashes.is_empty() {
            let guess = *guess.get_or_insert_with(|| add_guess(program, id));
            program[id].body.iter_mut().for_each(|body| doubt_before(body, &clashes, guess));
        }
    }
    spread_provisos(program);
}

/// A call that may assign a variable which its expression also names.
struct Clash {
    block: usize,
    statement: usize,
    variable: String,
}

struct Judge<'p> {
    flow: Flow<'p>,
    own: FxHashMap<FunctionId, Effects>,
    whole: FxHashMap<Option<FunctionId>, Effects>,
}

impl Judge<'_> {
    /// Nothing if no order matters.
    fn routine(&mut self, id: FunctionId) -> Option<Vec<Clash>> {
        let (flow, program) = (self.flow, self.flow.program);
        let body = program[id].body.as_ref().filter(|body| !body.unordered.is_empty())?;
        let (indirect, mut matters, mut clashes) = (self.behind_pointers(id), false, Vec::new());
        for &Unordered { callee, line, rival } in &body.unordered {
            self.learn(callee);
            let other = match rival {
                Rival::Call(other) => self.learn(other).clone(),
                Rival::Access { variable, writes } => {
                    let objects =
                        variable.map_or(indirect.clone(), |at| flow.targets(id, at).into_iter().collect());
                    let written = if writes { objects.clone() } else { BTreeSet::new() };
                    Effects { reads: objects, writes: written, meets_world: false }
                }
            };
            let own = &self.whole[&callee];
            matters |= self.disturbs(own, &other)
                || self.disturbs(&other, own)
                || own.meets_world && other.meets_world;
            if let (Some(callee), Rival::Access { variable: Some(variable), .. }) = (callee, rival)
                && !own.writes.is_disjoint(&other.reads)
            {
                clashes.extend(self.clashes(id, body, callee, line, variable));
            }
        }
        clashes.sort_by_key(|clash| (clash.block, clash.statement));
        clashes.dedup_by_key(|clash| (clash.block, clash.statement));
        matters.then_some(clashes)
    }

    /// The sets do not tell one part of an object from another, so only a scalar makes a clash.
    fn clashes(&self, id: FunctionId, body: &Body, callee: FunctionId, line: u32, at: Operand) -> Vec<Clash> {
        let program = self.flow.program;
        let (name, ty) = match at {
            Operand::Global(global) => (&program[global].name, program[global].ty),
            Operand::Slot(slot) => (&body.slots[slot.index()].name, body.slots[slot.index()].ty),
            Operand::Reg(_) | Operand::Const(_) | Operand::Function(_) => return Vec::new(),
        };
        // Nor do they tell one caller from another.
        let is_given = |call: &Call| {
            matches!(at, Operand::Global(_)) || call.arguments.iter().any(|&(argument, _)| argument == at)
        };
        let mut found = Vec::new();
        for (block, own) in body.blocks.iter().enumerate().filter(|_| program[ty].scalar().is_some()) {
            for (statement, Statement { inst, site }) in own.statements.iter().enumerate() {
                if let Inst::Call(call) = inst
                    && program[*site].line == line
                    && self.flow.callees(id, call) == [callee]
                    && is_given(call)
                {
                    found.push(Clash { block, statement, variable: name.clone() });
                }
            }
        }
        found
    }

    fn disturbs(&self, writer: &Effects, other: &Effects) -> bool {
        let is_models =
            |object| matches!(object, Object::Global(id) if self.flow.program[id].origin == Origin::Library);
        let is_exposed =
            |&object: &Object| object == Object::Outside || self.flow.escapes(object) && !is_models(object);
        let used = || other.reads.iter().chain(other.writes.iter().filter(|&&object| !is_models(object)));
        used().any(|object| writer.writes.contains(object))
            || writer.writes.contains(&Object::Outside)
                && used().filter(|&&own| own != Object::Constant).any(is_exposed)
            || used().any(|&object| object == Object::Outside) && writer.writes.iter().any(is_exposed)
    }

    /// All that a routine's own instructions may reach through pointers.
    fn behind_pointers(&self, id: FunctionId) -> BTreeSet<Object> {
        let mut objects = BTreeSet::new();
        for inst in self.flow.program[id].instructions().filter(|inst| !matches!(inst, Inst::Call(_))) {
            inst.for_each_operand(|operand| {
                if let Operand::Reg(_) = operand {
                    objects.extend(self.flow.targets(id, operand));
                }
            });
        }
        objects
    }

    /// What a caller can tell of a call. With no callee, that of any routine that a pointer may lead to.
    fn learn(&mut self, callee: Option<FunctionId>) -> &Effects {
        let flow = self.flow;
        self.whole.entry(callee).or_insert_with(|| {
            let mut all = Effects::default();
            if callee.is_none_or(|id| flow.program[id].body.is_none() && flow.program[id].intrinsic.is_none())
            {
                all.add_unseen_code();
            }
            let roots = if callee.is_some() { callee.as_slice() } else { flow.address_taken() };
            for function in flow.called_from(roots.iter().copied()) {
                let own = self.own.entry(function).or_insert_with(|| flow.effects_beyond_frame(function));
                all.reads.extend(&own.reads);
                all.writes.extend(&own.writes);
                all.meets_world |= own.meets_world;
            }
            all
        })
    }
}

fn add_guess(program: &mut Program, user: FunctionId) -> FunctionId {
    let function = Function::new(Intrinsic::Guess.name(), program[user].language, program[user].site);
    program.add_function(Function { origin: Origin::Library, intrinsic: Some(Intrinsic::Guess), ..function })
}

/// A run guesses 0 and goes on in our order. An analysis also meets the other, which it cannot follow.
fn doubt_before(body: &mut Body, clashes: &[Clash], guess: FunctionId) {
    const INT: Scalar = Scalar::Int(32);
    for Clash { block, statement, variable } in clashes.iter().rev() {
        let (choice, is_ours) = (body.add_register(INT, None), body.add_register(Scalar::Bool, None));
        let [then, otherwise] = [0, 1].map(|more| BlockId(body.blocks.len() as u32 + more));
        let first = &mut body.blocks[*block];
        let rest = first.statements.split_off(*statement);
        let (site, arguments) = (rest[0].site, vec![(Operand::Const(0), INT), (Operand::Const(1), INT)]);
        let call = Call {
            dst: Some(choice),
            callee: Operand::Function(guess),
            arguments,
            result: None,
            label: None,
        };
        let (left, right) = (choice.into(), Operand::Const(0));
        let test = Inst::Compare { dst: is_ours, op: CompareOp::Eq, ty: INT, left, right };
        first.statements.extend([Inst::Call(call.into()), test].map(|inst| Statement { inst, site }));
        let branch = Terminator::Branch { condition: is_ours.into(), then, otherwise };
        let (terminator, end) =
            (std::mem::replace(&mut first.terminator, branch), std::mem::replace(&mut first.site, site));
        let what =
            format!("the order of a use of `{variable}` and a call that may change it, which is left open");
        body.blocks.push(Block { statements: rest, terminator, site: end });
        body.blocks.push(Block {
            statements: Vec::new(),
            terminator: Terminator::Unsupported(what.into()),
            site,
        });
    }
    body.arrange();
}

fn spread_provisos(program: &mut Program) {
    let mut all: Vec<BTreeSet<Proviso>> =
        program.function_ids().map(|id| program.provisos(id).collect()).collect();
    let mut pending: Vec<FunctionId> =
        program.function_ids().filter(|id| !all[id.index()].is_empty()).collect();
    if pending.is_empty() {
        return;
    }
    let (flow, mut callers) = (crate::of(program), vec![BTreeSet::new(); all.len()]);
    for caller in program.function_ids() {
        for inst in program[caller].instructions() {
            let Inst::Call(call) = inst else { continue };
            flow.callees(caller, call).iter().for_each(|callee| callers[callee.index()].extend([caller]));
        }
    }
    program.constructors.iter().for_each(|first| callers[first.index()].extend(program.main));
    while let Some(callee) = pending.pop() {
        let inherited = all[callee.index()].clone();
        for &caller in &callers[callee.index()] {
            if !inherited.is_subset(&all[caller.index()]) {
                all[caller.index()].extend(&inherited);
                pending.push(caller);
            }
        }
    }
    for (function, provisos) in program.functions.iter_mut().zip(all) {
        if let Some(body) = &mut function.body {
            body.provisos = provisos;
        }
    }
}
