//! The call graph, and the wider graph of which routines and data name each other.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{Address, Block, Call, Function, FunctionId, Global, Initialiser, Inst, Operand, Program};

use crate::{Flow, Object};

/// What the text of the program shows by itself.
pub(crate) struct Graph {
    /// For each routine, and then for each global.
    mentions: [Vec<Vec<Address>>; 2],
    /// For each routine: the operands that it calls.
    called: Vec<Vec<Operand>>,
    address_taken: Vec<FunctionId>,
}

impl Graph {
    fn of(program: &Program) -> Graph {
        let mut taken: Vec<Address> = program.globals.iter().flat_map(initial_pointers).collect();
        for block in program.functions.iter().flat_map(Function::blocks) {
            for statement in &block.statements {
                if let Inst::Call(call) = &statement.inst {
                    taken.extend(call.arguments.iter().filter_map(|&(argument, _)| address_of(argument)));
                } else {
                    statement.inst.for_each_operand(|operand| taken.extend(address_of(operand)));
                }
            }
            taken.extend(block.terminator.operand().and_then(address_of));
        }
        let routine = |address| if let Address::Function(id) = address { Some(id) } else { None };
        let taken: BTreeSet<FunctionId> = taken.into_iter().filter_map(routine).collect();
        let callee = |inst: &Inst| if let Inst::Call(call) = inst { Some(call.callee) } else { None };
        let routines = || program.functions.iter();
        let named =
            |function: &Function| distinct(function.blocks().iter().flat_map(|block| addresses_in(block, 0)));
        Graph {
            mentions: [
                routines().map(named).collect(),
                program.globals.iter().map(|global| distinct(initial_pointers(global))).collect(),
            ],
            called: routines().map(|function| distinct(function.instructions().filter_map(callee))).collect(),
            address_taken: taken.into_iter().collect(),
        }
    }
}

impl<'p> Flow<'p> {
    /// The routines whose address is used other than to call them, in order.
    pub fn address_taken(self) -> &'p [FunctionId] {
        &self.graph().address_taken
    }

    /// The routines of the program that a call in `function` may run. A pointer that comes from outside may
    /// also lead to code that the program lacks.
    pub fn callees<'a>(self, function: FunctionId, call: &'a Call) -> &'a [FunctionId]
    where
        'p: 'a,
    {
        self.behind(function, &call.callee)
    }

    /// These routines and all that they may call, however deeply.
    pub fn called_from(self, roots: impl IntoIterator<Item = FunctionId>) -> BTreeSet<FunctionId> {
        self.closure(roots, |_| true)
    }

    /// The same, without the calls through pointers.
    pub fn called_by_name_from(self, roots: impl IntoIterator<Item = FunctionId>) -> BTreeSet<FunctionId> {
        self.closure(roots, |callee| matches!(callee, Operand::Function(_)))
    }

    /// These routines and globals and all that they name, however deeply.
    pub fn mentioned_from(self, roots: impl IntoIterator<Item = Address>) -> FxHashSet<Address> {
        let [of_routines, of_globals] = &self.graph().mentions;
        let (mut found, mut pending) = (FxHashSet::default(), Vec::from_iter(roots));
        while let Some(address) = pending.pop() {
            if found.insert(address) {
                pending.extend(match address {
                    Address::Function(function) => &of_routines[function.index()],
                    Address::Global(global) => &of_globals[global.index()],
                });
            }
        }
        found
    }

    fn closure(
        self,
        roots: impl IntoIterator<Item = FunctionId>,
        follows: fn(&Operand) -> bool,
    ) -> BTreeSet<FunctionId> {
        let (mut found, mut pending) = (BTreeSet::new(), Vec::from_iter(roots));
        while let Some(caller) = pending.pop() {
            if found.insert(caller) {
                let called = self.graph().called[caller.index()].iter().filter(|callee| follows(callee));
                pending.extend(called.flat_map(|callee| self.behind(caller, callee)));
            }
        }
        found
    }

    fn behind<'a>(self, function: FunctionId, callee: &'a Operand) -> &'a [FunctionId]
    where
        'p: 'a,
    {
        if let Operand::Function(callee) = callee {
            return std::slice::from_ref(callee);
        }
        let resolved = self.found.indirect_callees.get_or_init(|| self.resolve());
        resolved.get(&(function, *callee)).map_or(self.address_taken(), Vec::as_slice)
    }

    fn resolve(self) -> FxHashMap<(FunctionId, Operand), Vec<FunctionId>> {
        let mut resolved = FxHashMap::default();
        for (function, called) in self.program.function_ids().zip(&self.graph().called) {
            for &callee in called.iter().filter(|callee| !matches!(callee, Operand::Function(_))) {
                let targets = self.targets(function, callee);
                let is_open = targets.contains(&Object::Outside);
                let is_target =
                    |routine: Object| targets.contains(&routine) || is_open && self.escapes(routine);
                let routines =
                    self.address_taken().iter().copied().filter(|&id| is_target(Object::Function(id)));
                resolved.insert((function, callee), routines.collect());
            }
        }
        resolved
    }

    fn graph(self) -> &'p Graph {
        self.found.graph.get_or_init(|| Graph::of(self.program))
    }
}

/// The routines and globals that a block names, from its statement `first` on.
pub fn addresses_in(block: &Block, first: usize) -> Vec<Address> {
    let mut found = Vec::new();
    for statement in block.statements.iter().skip(first) {
        statement.inst.for_each_operand(|operand| found.extend(address_of(operand)));
    }
    found.extend(block.terminator.operand().and_then(address_of));
    found
}

pub(crate) fn initial_pointers(global: &Global) -> impl Iterator<Item = Address> {
    global.initialisers.iter().flatten().filter_map(|initialiser| match *initialiser {
        Initialiser::Pointer { target, .. } => Some(target),
        Initialiser::Bytes { .. } => None,
    })
}

fn address_of(operand: Operand) -> Option<Address> {
    match operand {
        Operand::Function(function) => Some(Address::Function(function)),
        Operand::Global(global) => Some(Address::Global(global)),
        Operand::Reg(_) | Operand::Const(_) | Operand::Slot(_) => None,
    }
}

fn distinct<T: Copy + Eq + std::hash::Hash>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = FxHashSet::default();
    items.filter(|&item| seen.insert(item)).collect()
}
