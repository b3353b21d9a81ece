//! Global evaluation (Clarke and Richardson, §4): one pass over a routine's blocks, in which the paths merge at
//! each join and each loop is replaced by its summary.
//!
//! Numbers are mathematical. Each operation that could fault leaves a [`Requirement`], and everything after it
//! is exact for the inputs that meet those.

mod access;
mod calls;
mod conditions;
mod entry;
mod events;
mod fortran;
mod merge;
mod numbers;
mod pointers;
mod streams;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_ir::{
    BlockId, Body, CheckKind, CheckKinds, CompareOp, FunctionId, GlobalId, Inst, Loop, Operand, Origin,
    Program, Reg, RegSet, Scalar, SiteId, Terminator,
};

pub(crate) use pointers::targets;

use crate::algebra::{Datum, Expr, IntType, Kind, Op, Role};
use crate::loops::Lessons;
use crate::memory::{Memory, Objects};
use crate::prove::Reasoner;
use crate::recursion::Descent;
use crate::{Cause, Ending, Gap, Requirement};

/// An error names what cannot be modelled.
pub(crate) type Outcome<T = ()> = Result<T, String>;

pub struct Evaluator<'p> {
    pub(crate) program: &'p Program,
    pub(crate) entry: FunctionId,
    pub(crate) reals: bool,
    pub reasoner: Reasoner,
    pub(crate) objects: Objects,
    pub(crate) requirements: Vec<Requirement>,
    pub(crate) assumptions: BTreeSet<String>,
    /// Why each unknown value, and each recurrence by its variables' names, has no formula.
    pub(crate) gaps: Vec<Gap>,
    /// The iteration numbers of the loops that are being summarised, outermost first.
    pub(crate) counters: Vec<Expr>,
    pub(crate) lessons: Lessons,
    /// The user's routine and place that answer for what happens now.
    pub(crate) blame: (FunctionId, SiteId),
    /// It has read files or null inputs in a way that leaves out executions, or checks, that the stepper has.
    pub(crate) has_own_model: bool,
    /// Only proofs of checks are wanted, so there is no point in going on after that.
    pub(crate) is_checking: bool,
    /// Every event counts, also those that a specification shows in another way.
    pub(crate) is_comparing: bool,
    /// The user's code compares a new block with null, so allocation may fail.
    pub(crate) tests_allocation: bool,
    /// The routines that do something which the IR does not show.
    pub(crate) hiding: BTreeSet<FunctionId>,
    pub(crate) checks: CheckKinds,
    errno: Option<GlobalId>,
    calls: Vec<FunctionId>,
    live: FxHashMap<FunctionId, Rc<[RegSet]>>,
    streams: streams::Streams,
    statement: fortran::Transfer,
}

const OVER_BUDGET: &str = "more than the limits allow";

pub(crate) struct Frame<'p> {
    pub function: FunctionId,
    pub body: &'p Body,
    pub slots: Vec<Expr>,
    pub live: Rc<[RegSet]>,
    /// If the body is a recursion that has been turned into loops.
    pub descent: Option<Descent>,
    /// By their flags: the variables that hold any value while they are unset.
    pub filled: BTreeMap<Reg, Reg>,
}

#[derive(Clone)]
pub(crate) struct State {
    /// The branches taken since the start, or since the start of the innermost iteration. Each has the facts
    /// that held before it.
    pub guard: Vec<(Expr, Expr)>,
    /// The guard, the assumptions, and what the checks so far have established.
    pub facts: Expr,
    pub registers: Vec<Option<Value>>,
    pub memory: Memory,
    /// What is being returned, or the exit status.
    pub result: Option<Value>,
}

/// An integer's expression has the right low bits. The flags say whether it is also the value of those bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Value {
    pub expr: Expr,
    pub signed: bool,
    pub unsigned: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    Block(BlockId),
    End(Ending),
}

/// The states that wait to go on.
pub(crate) type Flow = BTreeMap<Target, Vec<State>>;
/// The same, merged.
pub(crate) type Ends = BTreeMap<Target, State>;

impl State {
    pub fn take(&mut self, condition: Expr) {
        self.guard.extend((!condition.is_true()).then_some((condition, self.facts)));
        self.facts = self.facts & condition;
    }

    pub fn condition(&self) -> Expr {
        Expr::all(self.guard.iter().map(|branch| branch.0))
    }
}

impl From<Expr> for Value {
    fn from(expr: Expr) -> Value {
        Value { expr, signed: false, unsigned: false }
    }
}

impl Value {
    pub fn of(expr: Expr, kind: Kind) -> Value {
        let signed = if let Kind::Int(ty) = kind { Some(ty.signed) } else { None };
        Value { expr, signed: signed == Some(true), unsigned: signed == Some(false) }
    }

    pub fn is_read_as(self, ty: IntType) -> bool {
        (if ty.signed { self.signed } else { self.unsigned }) || self.expr.plainly_fits(ty)
    }
}

impl<'p> Evaluator<'p> {
    /// Runs the blocks of a routine, or once round a loop. What goes back to the header stays in `flow`.
    pub(crate) fn run_blocks(&mut self, frame: &Frame, within: Option<Loop>, flow: &mut Flow) {
        let (mut at, last) =
            within.map_or((0, frame.body.blocks.len() as u32 - 1), |nest| (nest.header.0, nest.last.0));
        while at <= last {
            let here = Target::Block(BlockId(at));
            let Some(&nest) =
                frame.body.loops.iter().find(|&&nest| nest.header.0 == at && Some(nest) != within)
            else {
                if let Some(state) = self.gather(frame, flow, &here) {
                    self.run_block(frame, BlockId(at), state, flow);
                }
                at += 1;
                continue;
            };
            // A jump into the middle of a loop runs the rest of that iteration first.
            let is_inside = |target: &Target| matches!(*target, Target::Block(block) if nest.contains(block) && *target != here);
            let mut partial: Flow = flow.extract_if(.., |target, _| is_inside(target)).collect();
            self.run_blocks(frame, Some(nest), &mut partial);
            partial.into_iter().for_each(|(target, states)| flow.entry(target).or_default().extend(states));
            for (target, state) in self
                .gather(frame, flow, &here)
                .map(|entry| self.run_loop(frame, nest, entry))
                .unwrap_or_default()
            {
                self.send(frame, flow, target, state);
            }
            at = nest.last.0 + 1;
        }
    }

    fn run_block(&mut self, frame: &Frame, id: BlockId, mut state: State, flow: &mut Flow) {
        let block = &frame.body.blocks[id.index()];
        let mut run = |this: &mut Self, state: &mut State| {
            for statement in &block.statements {
                this.note_site(frame, statement.site);
                if this.reasoner.budget.is_spent() || this.is_checking && this.has_own_model {
                    return Err(OVER_BUDGET.into());
                }
                this.execute(frame, state, &statement.inst, flow)?;
                if state.facts.is_false() {
                    return Ok(Vec::new());
                }
            }
            this.note_site(frame, block.site);
            this.successors(frame, state, &block.terminator)
        };
        let arms = run(self, &mut state).unwrap_or_else(|what| vec![(true.into(), self.give_up(what))]);
        let mut arms = arms.into_iter().filter(|arm| !arm.0.is_false());
        while let Some((mut condition, mut target)) = arms.next() {
            // Each arm of a large `switch` would take a copy of the state, only to be given up.
            if matches!(target, Target::Block(_)) && self.reasoner.budget.is_spent() {
                condition = Expr::any(arms.by_ref().map(|arm| arm.0).chain([condition]));
                target = self.give_up(OVER_BUDGET.into());
            }
            let mut next = state.clone();
            next.take(condition);
            self.send(frame, flow, target, next);
        }
    }

    pub(crate) fn give_up(&self, what: String) -> Target {
        Target::End(Ending::Unknown(Gap {
            site: self.blame.1,
            reason: format!("cannot summarise {what}"),
            variables: Vec::new(),
        }))
    }

    pub(crate) fn note_site(&mut self, frame: &Frame, site: SiteId) {
        if self.program[frame.function].origin == Origin::User {
            self.blame = (frame.function, site);
        }
    }

    fn successors(
        &mut self,
        frame: &Frame,
        state: &mut State,
        terminator: &Terminator,
    ) -> Outcome<Vec<(Expr, Target)>> {
        let always = |target| Ok(vec![(true.into(), target)]);
        match *terminator {
            Terminator::Jump(target) => always(Target::Block(target)),
            Terminator::Branch { condition, then, otherwise } => {
                let condition = self.truth(frame, state, condition)?;
                Ok(vec![(condition, Target::Block(then)), (!condition, Target::Block(otherwise))])
            }
            Terminator::Switch { ty, value, ref cases, default } => {
                let (value, mut arms) = (self.get(frame, state, value, ty)?, Vec::new());
                for &(case, target) in cases {
                    let case = self.get(frame, state, Operand::Const(case), ty)?;
                    arms.push((self.are_equal(state, ty, value, case)?, Target::Block(target)));
                }
                arms.push((!Expr::any(arms.iter().map(|arm| arm.0)), Target::Block(default)));
                Ok(arms
                    .into_iter()
                    .map(|(test, target)| (self.reasoner.simplify(state.facts, test), target))
                    .collect())
            }
            Terminator::Return(value) => {
                let ty = self.program[frame.function].result.map(|ty| &self.program[ty]);
                state.result = None;
                if let Some((operand, (ty, scalar))) = value.zip(ty.and_then(|ty| Some((ty, ty.scalar()?)))) {
                    let (value, kind) =
                        (self.get(frame, state, operand, scalar)?, self.kind_of(scalar, ty.is_signed()));
                    state.result = Some(Value::of(self.exact(state, value, kind), kind));
                }
                always(Target::End(Ending::Returns))
            }
            Terminator::Exit(status) => {
                let status = self.get(frame, state, status, Scalar::Int(32))?;
                let kind = Kind::Int(IntType::INT);
                state.result = Some(Value::of(self.exact(state, status, kind), kind));
                always(Target::End(Ending::Exits))
            }
            Terminator::Abort => always(Target::End(Ending::Aborts)),
            Terminator::Unsupported(ref what) => Err(what.to_string()),
        }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn execute(&mut self, frame: &Frame, state: &mut State, inst: &Inst, flow: &mut Flow) -> Outcome {
        // No stack is deep enough for the depth of a recursion to overflow.
        if frame.descent.as_ref().is_none_or(|descent| Some(descent.depth) != inst.destination()) {
            self.check(frame, state, inst)?;
        }
        if inst.sets_errno() {
            self.pass_over_errno()?;
        }
        let result = match *inst {
            Inst::Call(ref call) => self.call(frame, state, call, flow)?,
            Inst::Read { flag: None, .. } | Inst::Unset(_) | Inst::Check { .. } => None,
            Inst::Read { flag: Some(flag), .. } if frame.filled.contains_key(&flag) => None,
            Inst::Move { dst, value: Operand::Const(0) } if let Some(&variable) = frame.filled.get(&dst) => {
                self.fill_register(frame, state, variable);
                Some(self.compute(frame, state, inst)?)
            }
            Inst::Read { variable, flag: Some(_) } => {
                if state.registers[variable.index()].is_none() {
                    state.facts = false.into();
                }
                None
            }
            Inst::Compare {
                op: CompareOp::Eq | CompareOp::Ne,
                ty: ty @ Scalar::Pointer,
                left,
                right,
                ..
            } => {
                let (left, right) = (self.get(frame, state, left, ty)?, self.get(frame, state, right, ty)?);
                self.give_up_if_shared(frame, state, flow, left.expr, right.expr)?;
                Some(self.compute(frame, state, inst)?)
            }
            Inst::Assume(condition) => {
                let holds = self.truth(frame, state, condition)?;
                self.establish(state, Cause::Assumed, holds);
                None
            }
            Inst::Move { .. }
            | Inst::Wide { .. }
            | Inst::Unary { .. }
            | Inst::Binary { .. }
            | Inst::Compare { .. }
            | Inst::Convert { .. }
            | Inst::Select { .. } => Some(self.compute(frame, state, inst)?),
            Inst::Offset { .. }
            | Inst::Distance { .. }
            | Inst::Load { .. }
            | Inst::Store { .. }
            | Inst::LoadBits { .. }
            | Inst::StoreBits { .. }
            | Inst::Copy { .. }
            | Inst::Fill { .. }
            | Inst::Begin(_)
            | Inst::End(_)
            | Inst::Allocate { .. }
            | Inst::Release(_)
            | Inst::Variadics { .. }
            | Inst::Extent { .. } => self.touch_memory(frame, state, inst)?,
        };
        if let Some((reg, value)) = inst.destination().zip(result) {
            self.set(frame, state, reg, value);
        }
        Ok(())
    }

    pub(crate) fn get(
        &mut self,
        frame: &Frame,
        state: &State,
        operand: Operand,
        ty: Scalar,
    ) -> Outcome<Value> {
        Ok(match operand {
            Operand::Reg(reg) => match state.registers[reg.index()] {
                Some(value) => value,
                // Only a path on which the check of this read fails lacks a value.
                None => Datum::zero(self.kind_of(ty, true)).expr().into(),
            },
            Operand::Const(bits) => self.constant(bits.into(), ty)?,
            Operand::Slot(slot) => frame.slots[slot.index()].at(0).into(),
            Operand::Global(global) => self.objects.global(self.program, self.entry, global).at(0).into(),
            Operand::Function(function) => self.objects.function(self.program, function).at(0).into(),
        })
    }

    fn set(&mut self, frame: &Frame, state: &mut State, reg: Reg, value: Value) {
        if let Some((name, ty)) = &frame.body.registers[reg.index()].variable {
            self.adopt(frame, value.expr, name, *ty);
        }
        state.registers[reg.index()] = Some(value);
    }

    /// Whether reading an unset number is no fault, and gives any value.
    fn fills_unset(&self) -> bool {
        !self.checks.contains(CheckKind::Uninitialised)
    }

    fn fill_register(&mut self, frame: &Frame, state: &mut State, variable: Reg) {
        let register = &frame.body.registers[variable.index()];
        let is_signed =
            register.variable.as_ref().is_none_or(|variable| self.program[variable.1].is_signed());
        let kind = self.kind_of(register.scalar, is_signed);
        let value = if self.counters.is_empty() {
            Expr::fresh(Role::Input, kind)
        } else {
            self.unknown(kind, "it is unset".into())
        };
        state.registers[variable.index()] = Some(Value::of(value, kind));
    }

    fn truth(&mut self, frame: &Frame, state: &State, operand: Operand) -> Outcome<Expr> {
        let condition = self.get(frame, state, operand, Scalar::Bool)?.expr;
        Ok(self.reasoner.simplify(state.facts, condition))
    }

    /// Notes that the routine goes on only if a condition holds.
    pub(crate) fn require(&mut self, state: &mut State, cause: Cause, condition: Expr) {
        if !condition.is_true() {
            let ((function, site), guard) = (self.blame, state.condition());
            self.requirements.push(Requirement {
                cause,
                function,
                site,
                ranges: Vec::new(),
                guard,
                facts: state.facts,
                condition,
            });
        }
        if condition.is_false() {
            state.facts = condition;
        }
    }

    /// The same for a condition that is worth knowing afterwards.
    pub(crate) fn establish(&mut self, state: &mut State, cause: Cause, condition: Expr) {
        self.require(state, cause, condition);
        state.facts = state.facts & condition;
    }

    /// A value that differs from every other, and from its own in other iterations.
    pub(crate) fn unknown(&mut self, kind: Kind, reason: String) -> Expr {
        self.gaps.push(Gap { site: self.blame.1, reason, variables: Vec::new() });
        Expr::apply(Op::Unknown(self.gaps.len() as u32 - 1, kind), &self.counters)
    }
}
