//! Control flow, and the lifetimes that jumps leave and enter.

use symeval_ir::{BinaryOp, BlockId, CheckKind, CompareOp, Inst, Operand, Terminator};

use super::routine::{Lowering, Storage};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind, LabelId, LifetimeId, Loop, Stmt, Switch, Undo};

/// A wider range of cases becomes a comparison.
const WIDEST_LISTED_RANGE: u128 = 8;

impl Lowering<'_, '_> {
    pub fn routine_body(&mut self) {
        if self.routine.has_goto {
            self.unset_variables(self.lifetime);
        }
        self.statement(&self.routine.body);
        self.leave_routine(None, self.routine.end);
    }

    pub fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Expr(expr) => self.effect(expr),
            Stmt::Sequence(list) => list.iter().for_each(|statement| self.statement(statement)),
            Stmt::Block(block, list, end) => self.block(*block, list, *end, |_| ()),
            Stmt::Declare(local, items) => self.declare(*local, items.as_deref()),
            Stmt::Allocate(local, bytes) => {
                let (bytes, declared) = (self.value(bytes), &self.unit.locals[*local]);
                if let Storage::Indirect(dst) = self.storage(*local) {
                    let name = self.emitter.text(declared.name).into();
                    self.at(declared.span).emit(Inst::Allocate { dst, bytes, name });
                }
            }
            Stmt::Enter(lifetime) => self.lifetime = *lifetime,
            Stmt::If(arms, otherwise) => self.if_chain(arms, otherwise.as_deref()),
            Stmt::Loop(repeated) => self.repeat(repeated),
            Stmt::Switch(switch) => self.switch(switch),
            Stmt::Label(label) => self.define_label(*label),
            Stmt::Goto(label, span) => {
                self.at(*span);
                self.goto(*label);
            }
            Stmt::ComputedGoto(target) => self.computed_goto(target),
            Stmt::Return(value, span) => self.leave_routine(value.as_ref(), *span),
            Stmt::Assume(condition) => self.assume(condition),
            Stmt::Extent { pointer, count, scale } => {
                let (span, pointer, count) = (pointer.span, self.value(pointer), self.value(count));
                self.at(span).emit(Inst::Extent { pointer, count, scale: *scale });
            }
        }
    }

    /// `last` runs after the statements, while the block's variables are alive.
    pub fn block<T>(
        &mut self,
        block: LifetimeId,
        list: &[Stmt],
        end: Span,
        last: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.lifetime;
        self.begin(block, self.routine.has_goto);
        self.lifetime = block;
        list.iter().for_each(|statement| self.statement(statement));
        let result = last(self);
        self.at(end);
        self.travel(outer);
        self.lifetime = outer;
        result
    }

    fn if_chain(&mut self, arms: &[(Expr, Stmt)], otherwise: Option<&Stmt>) {
        let join = self.code.block();
        for (condition, body) in arms {
            let (then, next) = (self.code.block(), self.code.block());
            self.branch(condition, then, next);
            self.code.switch_to(then);
            self.statement(body);
            self.code.jump(join);
            self.code.switch_to(next);
        }
        otherwise.into_iter().for_each(|body| self.statement(body));
        self.code.enter(join);
    }

    fn repeat(&mut self, repeated: &Loop) {
        self.emitter.note_loop(repeated);
        let (test, body, exit) = (self.code.block(), self.code.block(), self.block_of(repeated.exit));
        self.at(repeated.span).jump(if repeated.tests_first { test } else { body });
        self.code.switch_to(test);
        match &repeated.condition {
            Some(condition) => self.branch(condition, body, exit),
            None => self.code.jump(body),
        }
        self.code.switch_to(body);
        self.statement(&repeated.body);
        self.define_label(repeated.next);
        repeated.step.iter().for_each(|step| self.effect(step));
        self.at(repeated.span).jump(test);
        self.code.switch_to(exit);
    }

    fn switch(&mut self, switch: &Switch) {
        let (outer, value, ty) = (self.lifetime, self.value(&switch.value), self.scalar(switch.value.ty));
        self.at(switch.value.span);
        // Entering the body once here saves doing so for each case.
        if let Stmt::Block(block, ..) = switch.body {
            self.begin(block, true);
            self.lifetime = block;
        }
        let integer = self.types.integer(switch.value.ty).filter(|integer| integer.bits <= 64);
        let mut cases = Vec::new();
        for case in &switch.cases {
            let target = self.edge_to(case.label);
            match integer {
                Some(integer) if case.extra < WIDEST_LISTED_RANGE => {
                    cases.extend((0..=case.extra).map(|step| (integer.wrap(case.low + step) as u64, target)));
                }
                _ => {
                    let (low, extra) = (self.code.constant(ty, case.low), self.code.constant(ty, case.extra));
                    let above = self.code.binary(BinaryOp::Sub, ty, value, low);
                    let (inside, next) =
                        (self.code.compare(CompareOp::Le, ty, above, extra), self.code.block());
                    self.code.branch(inside, target, next);
                    self.code.switch_to(next);
                }
            }
        }
        let default = self.edge_to(switch.default);
        self.code.terminate(if cases.is_empty() {
            Terminator::Jump(default)
        } else {
            Terminator::Switch { ty, value, cases, default }
        });
        self.lifetime = outer;
        self.statement(&switch.body);
        self.define_label(switch.exit);
    }

    fn computed_goto(&mut self, target: &Expr) {
        let (value, ty, default) = (self.value(target), self.scalar(target.ty), self.code.block());
        self.at(target.span);
        let cases = (1..)
            .zip(&self.routine.computed_labels)
            .map(|(number, &label)| (number, self.edge_to(label)))
            .collect();
        self.code.terminate(Terminator::Switch { ty, value, cases, default });
        self.code.switch_to(default);
        self.code.check(
            CheckKind::Bounds,
            Operand::Const(0),
            "the target of `goto` is not a label of this routine",
            &[],
        );
        self.code.terminate(Terminator::Abort);
    }

    fn define_label(&mut self, label: LabelId) {
        let block = self.block_of(label);
        self.code.enter(block);
    }

    fn goto(&mut self, label: LabelId) {
        self.travel(self.unit.labels[label].lifetime.unwrap_or(self.lifetime));
        let block = self.block_of(label);
        self.code.jump(block);
    }

    /// A block that does what a jump from here to the label must.
    fn edge_to(&mut self, label: LabelId) -> BlockId {
        if self.unit.labels[label].lifetime == Some(self.lifetime) {
            return self.block_of(label);
        }
        let (from, edge) = (self.code.current(), self.code.block());
        self.code.switch_to(edge);
        self.goto(label);
        self.code.switch_to(from);
        edge
    }

    /// Ends the lifetimes between here and `target`, and begins those on the way in to it.
    fn travel(&mut self, mut target: LifetimeId) {
        let (lifetimes, mut from, mut entered) = (&self.unit.lifetimes, self.lifetime, Vec::new());
        while from != target {
            if lifetimes[from].depth >= lifetimes[target].depth {
                self.end(from);
                from = lifetimes[from].parent;
            } else {
                entered.push(target);
                target = lifetimes[target].parent;
            }
        }
        entered.into_iter().rev().for_each(|lifetime| self.begin(lifetime, true));
    }

    /// An object lives from the entry to its block, wherever in it the declaration stands.
    /// When a jump `may_skip` declarations, the variables in registers start unset too.
    fn begin(&mut self, lifetime: LifetimeId, may_skip: bool) {
        for &local in &self.unit.lifetimes[lifetime].locals {
            if let Storage::Slot(slot) = self.storage(local) {
                self.code.emit(Inst::Begin(slot));
            }
        }
        if may_skip {
            self.unset_variables(lifetime);
        }
    }

    fn unset_variables(&mut self, lifetime: LifetimeId) {
        for &local in &self.unit.lifetimes[lifetime].locals {
            if let Storage::Register { register, checked: true } = self.storage(local) {
                self.code.emit(Inst::Unset(register));
            }
        }
    }

    fn end(&mut self, lifetime: LifetimeId) {
        let lifetime = &self.unit.lifetimes[lifetime];
        match lifetime.undo {
            Some(Undo::Cleanup(ref call)) => self.effect(call),
            Some(Undo::Release(local)) => {
                if let Storage::Indirect(pointer) = self.storage(local) {
                    self.code.emit(Inst::Release(pointer.into()));
                }
            }
            None => {}
        }
        for &local in &lifetime.locals {
            if let Storage::Slot(slot) = self.storage(local) {
                self.code.emit(Inst::End(slot));
            }
        }
    }

    fn leave_routine(&mut self, value: Option<&Expr>, span: Span) {
        let operand = match (value, self.result) {
            (Some(value), Some(result)) => {
                self.produce(value, result.into());
                None
            }
            (Some(value), None) => Some(self.value(value)),
            (None, _) => self.is_main.then_some(Operand::Const(0)),
        };
        let lifetimes = &self.unit.lifetimes;
        let enclosing = std::iter::successors(Some(self.lifetime), |&inner| {
            (inner != 0).then(|| lifetimes[inner].parent)
        });
        for lifetime in enclosing {
            if let Some(Undo::Cleanup(call)) = &lifetimes[lifetime].undo {
                self.effect(call);
            }
        }
        self.at(span).terminate(Terminator::Return(operand));
    }

    /// Assumes each side of `&&` by itself, which needs no branch.
    pub fn assume(&mut self, condition: &Expr) {
        if let ExprKind::And(left, right) = &condition.kind {
            return [left, right].into_iter().for_each(|side| self.assume(side));
        }
        let holds = self.truth(condition);
        self.at(condition.span).emit(Inst::Assume(holds));
    }
}
