//! What routines read and write.
#![deny(clippy::wildcard_enum_match_arm)]

use std::collections::BTreeSet;

use symeval_ir::{Address, Call, FunctionId, GlobalId, Inst, Operand, Program};

use crate::{Flow, Object, addresses_in};

/// To free an object is to write it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Effects {
    pub reads: BTreeSet<Object>,
    pub writes: BTreeSet<Object>,
    /// It may take an input, use a stream, or run code that the program lacks.
    pub meets_world: bool,
}

impl Flow<'_> {
    /// What a call of a routine may do, with all that it calls.
    pub fn effects(self, function: FunctionId) -> Effects {
        self.effects_within(self.called_from([function]))
    }

    /// What the instructions of these routines do themselves.
    fn effects_within(self, routines: impl IntoIterator<Item = FunctionId>) -> Effects {
        let mut effects = Effects::default();
        for function in routines {
            self.program[function]
                .instructions()
                .for_each(|inst| self.add_effects(function, inst, &mut effects));
            if self.program[function].is_incomplete() {
                effects.add_unseen_code();
            }
        }
        effects
    }

    /// Those of one routine's own instructions, without the ones that stay in its frame.
    pub(crate) fn effects_beyond_frame(self, function: FunctionId) -> Effects {
        let is_local =
            |object: &Object| matches!(*object, Object::Slot(own, _) | Object::Stack(own) if own == function);
        let mut all = Effects::default();
        for inst in self.program[function].instructions() {
            let mut own = Effects::default();
            self.add_effects(function, inst, &mut own);
            all.meets_world |= own.meets_world;
            for (all, own) in [(&mut all.reads, own.reads), (&mut all.writes, own.writes)] {
                if !own.iter().all(is_local) {
                    all.extend(own);
                }
            }
        }
        all
    }

    fn add_effects(self, function: FunctionId, inst: &Inst, effects: &mut Effects) {
        let targets = |pointer: Operand| self.targets(function, pointer);
        match *inst {
            Inst::Load { pointer, .. } | Inst::LoadBits { pointer, .. } => {
                effects.reads.extend(targets(pointer))
            }
            Inst::Store { pointer, .. }
            | Inst::StoreBits { pointer, .. }
            | Inst::Fill { to: pointer, .. }
            | Inst::Release(pointer) => effects.writes.extend(targets(pointer)),
            Inst::Copy { to, from, .. } => {
                effects.reads.extend(targets(from));
                effects.writes.extend(targets(to));
            }
            Inst::Call(ref call) => self.add_call_effects(function, call, effects),
            Inst::Move { .. }
            | Inst::Wide { .. }
            | Inst::Unary { .. }
            | Inst::Binary { .. }
            | Inst::Compare { .. }
            | Inst::Convert { .. }
            | Inst::Select { .. }
            | Inst::Offset { .. }
            | Inst::Distance { .. }
            | Inst::Begin(_)
            | Inst::End(_)
            | Inst::Allocate { .. }
            | Inst::Variadics { .. }
            | Inst::Unset(_)
            | Inst::Read { .. }
            | Inst::Check { .. }
            | Inst::Assume(_)
            | Inst::Extent { .. } => {}
        }
    }

    /// Those of the callees that have no body.
    fn add_call_effects(self, function: FunctionId, call: &Call, effects: &mut Effects) {
        if self.targets(function, call.callee).contains(&Object::Outside) {
            effects.add_unseen_code();
        }
        for callee in self.callees(function, call).iter().map(|&id| &self.program[id]) {
            match callee.intrinsic {
                None if callee.body.is_none() => effects.add_unseen_code(),
                None => {}
                Some(intrinsic) => {
                    let signature = intrinsic.signature();
                    effects.meets_world |= signature.gives_input || signature.touches_streams;
                    for (position, &(argument, _)) in call.arguments.iter().enumerate() {
                        if intrinsic.access(position).reads() {
                            effects.reads.extend(self.targets(function, argument));
                        }
                        if intrinsic.access(position).changes() {
                            effects.writes.extend(self.targets(function, argument));
                        }
                    }
                }
            }
        }
    }
}

impl Effects {
    pub(crate) fn add_unseen_code(&mut self) {
        self.reads.insert(Object::Outside);
        self.writes.insert(Object::Outside);
        self.meets_world = true;
    }
}

/// Sets [`symeval_ir::Global::unchanged`] for the private variables that nothing can assign.
pub fn mark_unchanged(program: &mut Program) {
    let globals = (0..program.globals.len() as u32).map(GlobalId);
    let mut unchanged: Vec<_> = globals.filter(|&id| program[id].private && !program[id].constant).collect();
    if unchanged.is_empty() {
        return;
    }
    let flow = crate::of(program);
    let written = flow.effects_within(program.function_ids()).writes;
    // The user who assumes something of a variable takes it for an input.
    let contracts = program.functions.iter().filter_map(|function| function.contract);
    let assumed: Vec<Address> =
        contracts.flat_map(|id| program[id].blocks()).flat_map(|block| addresses_in(block, 0)).collect();
    unchanged.retain(|&id| {
        let object = Object::Global(id);
        !flow.escapes(object) && !written.contains(&object) && !assumed.contains(&Address::Global(id))
    });
    // Nothing that was found depends on this mark, so it stays valid.
    unchanged.into_iter().for_each(|id| program.globals[id.index()].unchanged = true);
}
