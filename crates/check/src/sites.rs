//! Which checks a program has, and which of them an execution can still reach.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::Position;
use symeval_flow::Flow;
use symeval_ir::{
    Block, BlockId, CheckId, CheckKind, CheckKinds, Condition, Function, FunctionId, Inst, Operand, Origin,
    Program, Reading, Site, SiteId, Terminator,
};
use symeval_work::{Work, count};

/// Each check with its routine.
pub(crate) type Checks = BTreeMap<CheckId, FunctionId>;

pub(crate) struct Sites<'p> {
    pub program: &'p Program,
    reading: Reading,
    flow: Flow<'p>,
    /// The checks that a call of each routine answers for.
    blamed_on_caller: FxHashMap<FunctionId, CheckKinds>,
    /// For each statement of a block, and then for its terminator.
    kinds: FxHashMap<(FunctionId, BlockId), Rc<[CheckKinds]>>,
    /// The assertions that fail wherever they are evaluated, as `reach_error` does.
    hopeless: FxHashSet<CheckId>,
}

fn start_of(function: FunctionId) -> Position {
    Position { function, block: BlockId(0), statement: 0, in_call: false }
}

impl<'p> Sites<'p> {
    pub fn new(program: &'p Program, reading: Reading) -> Sites<'p> {
        let (blamed_on_caller, kinds, hopeless) = Default::default();
        Sites { program, reading, flow: symeval_flow::of(program), blamed_on_caller, kinds, hopeless }
    }

    /// The checks that control flow leads to from an entry. A construct that cannot be modelled counts as a check.
    pub fn of_entry(&mut self, entry: FunctionId) -> Checks {
        let program = self.program;
        let constructors = program.constructors.iter().copied().filter(|_| program.main == Some(entry));
        let all = self.walk(constructors.chain([entry]).map(start_of)).0;
        let mut evaluated = FxHashSet::default();
        for function in all.values().copied().collect::<BTreeSet<_>>() {
            for here in self.positions_in(function) {
                let fails = here.inst(program).is_some_and(is_failure);
                let checks =
                    self.evaluated_at(here).into_iter().filter(|check| check.1 == CheckKind::Assertion);
                let checks = checks.map(|(site, kind)| program.check_at(site, kind));
                if fails { self.hopeless.extend(checks) } else { evaluated.extend(checks) }
            }
        }
        self.hopeless.retain(|check| !evaluated.contains(check));
        all
    }

    pub fn fails_if_reached(&self, check: CheckId) -> bool {
        self.hopeless.contains(&check)
    }

    /// The checks, out of `all`, that a state at these places may still come to.
    pub fn ahead(&mut self, from: impl IntoIterator<Item = Position>, all: &Checks) -> Checks {
        let (found, is_torn) = self.walk(from);
        if is_torn { all.clone() } else { found }
    }

    /// The same, after a construct that cannot be modelled, which may also call back.
    pub fn after_unsupported(&mut self, stack: Vec<Position>, all: &Checks) -> Checks {
        let callbacks = self.flow.address_taken().iter().map(|&function| start_of(function));
        if stack.is_empty() { all.clone() } else { self.ahead(stack.into_iter().chain(callbacks), all) }
    }

    /// Any kind will do, but a construct that cannot be modelled is seldom an assertion.
    pub fn kind_for_unsupported(&self) -> CheckKind {
        self.reading.kinds.without(CheckKind::Assertion).iter().next().unwrap_or(CheckKind::Assertion)
    }

    /// These routines, and all that they call other than through pointers.
    pub fn called_by_name(&self, roots: impl Iterator<Item = FunctionId>) -> BTreeSet<FunctionId> {
        self.flow.called_by_name_from(roots)
    }

    /// Those of every statement and terminator.
    pub fn positions_in(&self, function: FunctionId) -> impl Iterator<Item = Position> + use<'p> {
        self.program[function].blocks().iter().zip(0..).flat_map(move |(block, id)| {
            (0..=block.statements.len() as u32).map(move |statement| Position {
                block: BlockId(id),
                statement,
                ..start_of(function)
            })
        })
    }

    /// The checks that a run has reached once it is at this place. Where an assertion is a branch to a block that
    /// reports the failure, that branch reaches it.
    pub fn evaluated_at(&mut self, here: Position) -> Vec<(SiteId, CheckKind)> {
        let (program, site) = (self.program, here.site(self.program));
        let kinds = self.kinds_in(here.function, here.block)[here.statement as usize];
        let mut checks: Vec<_> = kinds.iter().map(|kind| (site, kind)).collect();
        let blocks = program[here.function].blocks();
        if let (None, &Terminator::Branch { then, otherwise, .. }) =
            (here.inst(program), &blocks[here.block.index()].terminator)
            && self.reading.kinds.contains(CheckKind::Assertion)
        {
            let failures = [then, otherwise].into_iter().filter_map(|next| failure_in(&blocks[next.index()]));
            let own = failures.filter(|&failure| contains(program[failure], program[site]));
            checks.extend(own.map(|failure| (failure, CheckKind::Assertion)));
        }
        checks
    }

    /// Whether a call through a pointer that may come from outside has this check only for a library routine's sake.
    pub fn is_borrowed(&mut self, here: Position, kind: CheckKind) -> bool {
        let Some(inst @ Inst::Call(call)) = here.inst(self.program) else { return false };
        !matches!(call.callee, Operand::Function(_))
            && !(self.own_kinds(inst) | call.checks_of_arguments()).contains(kind)
            && self.flow.targets(here.function, call.callee).contains(&symeval_flow::Object::Outside)
            && self
                .flow
                .callees(here.function, call)
                .iter()
                .any(|&callee| self.blamed_on_caller(callee).contains(kind))
    }

    /// Also says whether it met a construct that ends its block. The code after that is not in the graph.
    fn walk(&mut self, from: impl IntoIterator<Item = Position>) -> (Checks, bool) {
        let (program, mut is_torn) = (self.program, false);
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending: Vec<Position> = from.into_iter().collect();
        while let Some(here) = pending.pop() {
            let function = &program[here.function];
            let Some(block) = function.blocks().get(here.block.index()).filter(|_| seen.insert(here)) else {
                continue;
            };
            count(Work::GraphNode, 1 + block.statements.len());
            let is_users = function.origin == Origin::User;
            for (kinds, statement) in
                self.kinds_in(here.function, here.block).iter().zip(0..).skip(here.statement as usize)
            {
                let there = Position { statement, ..here };
                found.extend(
                    kinds.iter().map(|kind| (program.check_at(there.site(program), kind), here.function)),
                );
                let Some(Inst::Call(call)) = there.inst(program) else { continue };
                if !(here.in_call && statement == here.statement) {
                    pending.extend(self.flow.callees(here.function, call).iter().copied().map(start_of));
                }
                if is_users && self.is_refused(call.callee) {
                    pending.extend(self.flow.address_taken().iter().copied().map(start_of));
                }
            }
            is_torn |= is_users && matches!(block.terminator, Terminator::Unsupported(_));
            let successors = block.terminator.successors().into_iter();
            pending.extend(successors.map(|block| Position { block, ..start_of(here.function) }));
        }
        (found.into_iter().collect(), is_torn)
    }

    fn kinds_in(&mut self, function: FunctionId, id: BlockId) -> Rc<[CheckKinds]> {
        if let Some(kinds) = self.kinds.get(&(function, id)) {
            return kinds.clone();
        }
        let (block, wanted) = (&self.program[function].blocks()[id.index()], self.reading.kinds);
        let mut kinds = vec![CheckKinds::NONE; block.statements.len() + 1];
        if self.program[function].origin == Origin::User {
            for (kinds, statement) in kinds.iter_mut().zip(&block.statements) {
                *kinds = self
                    .kinds_of(function, &statement.inst)
                    .iter()
                    .filter(|&kind| wanted.contains(kind))
                    .collect();
            }
            if matches!(block.terminator, Terminator::Unsupported(_)) {
                kinds[block.statements.len()] = self.kind_for_unsupported().into();
            }
        }
        self.kinds.entry((function, id)).or_insert(kinds.into()).clone()
    }

    fn kinds_of(&mut self, function: FunctionId, inst: &Inst) -> CheckKinds {
        let mut kinds = self.own_kinds(inst);
        let Inst::Call(call) = inst else { return kinds };
        if self.is_refused(call.callee) {
            kinds |= self.kind_for_unsupported();
        }
        if !matches!(call.callee, Operand::Function(_)) {
            kinds |= call.checks_of_arguments();
        }
        for &callee in self.flow.callees(function, call) {
            kinds |= self.blamed_on_caller(callee) | self.program[callee].checks_without_body(call);
            let returns_nothing = |block: &Block| matches!(block.terminator, Terminator::Return(None));
            if call.dst.is_some() && self.program[callee].blocks().iter().any(returns_nothing) {
                kinds |= CheckKind::Uninitialised;
            }
        }
        kinds
    }

    fn own_kinds(&self, inst: &Inst) -> CheckKinds {
        inst.conditions(self.program.target, self.reading).into_iter().map(Condition::kind).collect()
    }

    /// The checks inside a library routine and all the library routines that it calls.
    fn blamed_on_caller(&mut self, routine: FunctionId) -> CheckKinds {
        if let Some(&kinds) = self.blamed_on_caller.get(&routine) {
            return kinds;
        }
        let (mut kinds, mut seen, mut pending) = (CheckKinds::NONE, FxHashSet::default(), vec![routine]);
        while let Some(id) = pending.pop() {
            let function = &self.program[id];
            for inst in function
                .instructions()
                .take_while(|_| function.origin == Origin::Library && !seen.contains(&id))
            {
                kinds |= self.own_kinds(inst);
                if let Inst::Call(call) = inst {
                    for &callee in self.flow.callees(id, call) {
                        kinds |= self.program[callee].checks_without_body(call);
                        pending.push(callee);
                    }
                }
            }
            seen.insert(id);
        }
        self.blamed_on_caller.insert(routine, kinds);
        kinds
    }

    /// Whether it is a library routine that we do not model at all.
    fn is_refused(&self, callee: Operand) -> bool {
        let is_refused = |function: &Function| {
            function.origin == Origin::Library
                && function
                    .blocks()
                    .first()
                    .is_some_and(|block| matches!(block.terminator, Terminator::Unsupported(_)))
        };
        matches!(callee, Operand::Function(callee) if is_refused(&self.program[callee]))
    }
}

fn is_failure(inst: &Inst) -> bool {
    matches!(inst, Inst::Check { kind: CheckKind::Assertion, condition: Operand::Const(0), .. })
}

/// The assertion whose failure a block reports.
fn failure_in(block: &Block) -> Option<SiteId> {
    block.statements.iter().find(|statement| is_failure(&statement.inst)).map(|statement| statement.site)
}

fn contains(outer: Site, inner: Site) -> bool {
    (outer.file, outer.line) == (inner.file, inner.line)
        && (outer.column..outer.column + outer.length.max(1)).contains(&inner.column)
}
