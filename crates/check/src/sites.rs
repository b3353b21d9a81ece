//! Which checks a program has, and which of them an execution can still reach.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::{Options, Position};
use symeval_flow::Flow;
use symeval_ir::{
    BinaryOp, BlockId, CheckKind, CheckKinds, Function, FunctionId, Inst, Operand, Origin, Program, Site,
    Terminator, UnaryOp,
};

pub(crate) type Key = (Site, CheckKind);

pub(crate) struct Sites<'p> {
    program: &'p Program,
    options: Options,
    flow: Flow<'p>,
    /// The checks that a call of each routine answers for.
    blamed_on_caller: FxHashMap<FunctionId, CheckKinds>,
}

pub(crate) fn start_of(function: FunctionId) -> Position {
    Position { function, block: BlockId(0), statement: 0, in_call: false }
}

impl<'p> Sites<'p> {
    pub fn new(program: &'p Program, options: Options) -> Sites<'p> {
        Sites { program, options, flow: symeval_flow::of(program), blamed_on_caller: FxHashMap::default() }
    }

    /// The checks that control flow leads to from these places, each with its routine. A construct that
    /// cannot be modelled counts as a check.
    pub fn reachable(&mut self, from: impl IntoIterator<Item = Position>) -> BTreeMap<Key, FunctionId> {
        self.walk(from).0
    }

    /// The checks, out of `all`, that a state at these places may still come to.
    pub fn ahead(
        &mut self,
        from: impl IntoIterator<Item = Position>,
        all: &BTreeMap<Key, FunctionId>,
    ) -> BTreeMap<Key, FunctionId> {
        let (found, is_torn) = self.walk(from);
        if is_torn { all.clone() } else { found }
    }

    /// Any kind will do, but a construct that cannot be modelled is seldom an assertion.
    pub fn kind_for_unsupported(&self) -> CheckKind {
        self.options.checks.without(CheckKind::Assertion).iter().next().unwrap_or(CheckKind::Assertion)
    }

    /// Also says whether it met a construct that ends its block. The code after that is not in the graph.
    fn walk(&mut self, from: impl IntoIterator<Item = Position>) -> (BTreeMap<Key, FunctionId>, bool) {
        let (mut is_torn, unsupported) = (false, self.kind_for_unsupported());
        let program = self.program;
        let mut found = BTreeMap::new();
        let mut seen = FxHashSet::default();
        let mut pending: Vec<Position> = from.into_iter().collect();
        while let Some(here) = pending.pop() {
            let function = &program[here.function];
            let Some(body) = function.body.as_ref().filter(|_| seen.insert(here)) else { continue };
            let block = &body.blocks[here.block.index()];
            for (statement, index) in block.statements.iter().zip(0..).skip(here.statement as usize) {
                if function.origin == Origin::User {
                    let kinds = self
                        .kinds_of(here.function, &statement.inst)
                        .iter()
                        .filter(|&kind| self.options.checks.contains(kind));
                    found.extend(kinds.map(|kind| ((program[statement.site], kind), here.function)));
                }
                if let Inst::Call(call) = &statement.inst
                    && !(here.in_call && index == here.statement)
                {
                    pending.extend(self.flow.callees(here.function, call).iter().copied().map(start_of));
                }
                if let Inst::Call(call) = &statement.inst
                    && let Operand::Function(callee) = call.callee
                    && function.origin == Origin::User
                    && is_refused(&program[callee])
                {
                    found.insert((program[statement.site], unsupported), here.function);
                    pending.extend(self.flow.address_taken().iter().map(|&callback| start_of(callback)));
                }
            }
            if function.origin == Origin::User && matches!(block.terminator, Terminator::Unsupported(_)) {
                found.insert((program[block.site], unsupported), here.function);
                is_torn = true;
            }
            let successors = block.terminator.successors().into_iter();
            pending.extend(successors.map(|block| Position { block, ..start_of(here.function) }));
        }
        (found, is_torn)
    }

    /// The same, after a construct that cannot be modelled, which may also call back.
    pub fn after_unsupported(
        &mut self,
        stack: Vec<Position>,
        all: &BTreeMap<Key, FunctionId>,
    ) -> BTreeMap<Key, FunctionId> {
        let callbacks: Vec<_> =
            self.flow.address_taken().iter().map(|&function| start_of(function)).collect();
        if stack.is_empty() { all.clone() } else { self.ahead(stack.into_iter().chain(callbacks), all) }
    }

    fn kinds_of(&mut self, function: FunctionId, inst: &Inst) -> CheckKinds {
        let Inst::Call(call) = inst else { return own_kinds(self.program, self.options, inst) };
        let mut kinds = own_kinds(self.program, self.options, inst);
        for &callee in self.flow.callees(function, call) {
            kinds |= self.blamed_on_caller(callee);
            let returns_nothing =
                |block: &symeval_ir::Block| matches!(block.terminator, Terminator::Return(None));
            if call.dst.is_some()
                && self.program[callee].body.iter().any(|body| body.blocks.iter().any(returns_nothing))
            {
                kinds |= CheckKind::Uninitialised;
            }
        }
        kinds
    }

    /// The checks inside a library routine and all the library routines that it calls.
    fn blamed_on_caller(&mut self, routine: FunctionId) -> CheckKinds {
        if let Some(&kinds) = self.blamed_on_caller.get(&routine) {
            return kinds;
        }
        let program = self.program;
        let (mut kinds, mut seen, mut pending) = (CheckKinds::NONE, FxHashSet::default(), vec![routine]);
        while let Some(id) = pending.pop() {
            match &program[id].body {
                None => {
                    kinds |= program[id]
                        .intrinsic
                        .iter()
                        .flat_map(|intrinsic| intrinsic.signature().checks)
                        .copied()
                        .collect::<CheckKinds>()
                }
                Some(body) if program[id].origin == Origin::Library && seen.insert(id) => {
                    for statement in body.blocks.iter().flat_map(|block| &block.statements) {
                        kinds |= own_kinds(program, self.options, &statement.inst);
                        if let Inst::Call(call) = &statement.inst {
                            pending.extend(self.flow.callees(id, call));
                        }
                    }
                }
                Some(_) => {}
            }
        }
        self.blamed_on_caller.insert(routine, kinds);
        kinds
    }
}

/// A library routine that we do not model at all.
fn is_refused(function: &Function) -> bool {
    let first =
        function.body.as_ref().filter(|_| function.origin == Origin::Library).map(|body| &body.blocks[0]);
    first.is_some_and(|block| matches!(block.terminator, Terminator::Unsupported(_)))
}

/// The checks that an instruction can fail, leaving out those that its constants settle.
fn own_kinds(program: &Program, options: Options, inst: &Inst) -> CheckKinds {
    use CheckKind::*;
    let only = |kind: CheckKind, possible: bool| if possible { kind.into() } else { CheckKinds::NONE };
    let access = |pointer: Operand| match pointer {
        Operand::Global(_) => CheckKinds::from(Bounds),
        Operand::Slot(_) => CheckKinds::from(Bounds) | UseAfterFree,
        _ => CheckKinds::from(Bounds) | UseAfterFree | Null,
    };
    match *inst {
        Inst::Binary { op, ty, right, .. } => {
            let width = ty.bits(program.target);
            let constant = if let Operand::Const(bits) = right { Some(bits) } else { None };
            let by_zero = only(DivisionByZero, constant.is_none_or(|divisor| divisor == 0));
            match op {
                BinaryOp::SignedAdd | BinaryOp::SignedSub | BinaryOp::SignedMul => Overflow.into(),
                BinaryOp::Div | BinaryOp::Rem => by_zero,
                BinaryOp::SignedDiv | BinaryOp::SignedRem => {
                    by_zero | only(Overflow, constant.is_none_or(|divisor| divisor.count_ones() == width))
                }
                BinaryOp::SignedShl => if options.checks.contains(Shift) { Shift } else { Overflow }.into(),
                BinaryOp::Shl | BinaryOp::Shr | BinaryOp::SignedShr => {
                    only(Shift, constant.is_none_or(|amount| amount >= width.into()))
                }
                BinaryOp::FloatDiv | BinaryOp::FloatRem if options.reals => {
                    // Zero has two signs.
                    only(
                        DivisionByZero,
                        constant.is_none_or(|divisor| divisor.trailing_zeros() >= width.min(64) - 1),
                    )
                }
                _ => only(Float, matches!(ty, symeval_ir::Scalar::Float(_))),
            }
        }
        Inst::Unary { op, .. } => only(Float, op == UnaryOp::FloatSqrt),
        Inst::Convert { op, .. } => {
            use symeval_ir::Conversion::{FloatToFloat, FloatToSigned, FloatToUnsigned};
            only(Conversion, matches!(op, FloatToSigned | FloatToUnsigned)) | only(Float, op == FloatToFloat)
        }
        Inst::Offset { index, scale, .. } => {
            let fits = matches!(index, Operand::Const(index) if (index as i64).checked_mul(scale).is_some());
            only(Bounds, scale.unsigned_abs() > 1 && !fits)
        }
        Inst::Load { pointer, .. } | Inst::LoadBits { pointer, .. } => access(pointer) | Uninitialised,
        Inst::Store { pointer, .. } | Inst::StoreBits { pointer, .. } | Inst::Fill { to: pointer, .. } => {
            access(pointer)
        }
        Inst::Copy { to, from, .. } => access(to) | access(from),
        Inst::Read { .. } => Uninitialised.into(),
        Inst::Check { kind, .. } => kind.into(),
        Inst::Call(ref call) => only(Null, !matches!(call.callee, Operand::Function(_))),
        _ => CheckKinds::NONE,
    }
}
