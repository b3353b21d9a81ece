//! Statements, labels and jumps.

use symeval_ir::{BlockId, CheckKind, FortranCall, Intrinsic, Scalar, Terminator};

use super::Lowerer;
use super::emit::{INDEX, ONE, ZERO};
use super::values::{Val, number};
use crate::model::symbols::{Class, Ty};
use crate::model::typed::Comparison;
use crate::model::{Result, error, unsupported};
use crate::syntax::tree::{self, ExprKind, Label, Name, Stmt, StmtKind};

impl<'a> Lowerer<'_, 'a> {
    pub fn statements(&mut self, statements: &'a [Stmt]) -> Result<()> {
        for statement in statements {
            self.at(statement.site);
            if let Some(label) = statement.label {
                let block = self.label_block(label);
                self.labels.insert(label, (block, None));
                self.b.enter(block);
            }
            self.model.expansions = 0;
            self.attempted(|this| this.scoped(|this| this.statement(statement)))?;
        }
        Ok(())
    }

    fn statement(&mut self, statement: &'a Stmt) -> Result<()> {
        match &statement.kind {
            StmtKind::Continue => {}
            StmtKind::Assign(target, value) if self.defines_function(target, value) => {}
            StmtKind::Assign(target, value) => self.assignment(target, value, None)?,
            StmtKind::PointTo(pointer, target) => self.pointer_assignment(pointer, target)?,
            StmtKind::Call(reference) => self.call_by_name(reference)?,
            StmtKind::GoTo(label) => {
                let target = self.label(*label)?;
                self.b.jump(target);
            }
            StmtKind::ComputedGoTo(labels, selector) => {
                let value = self.source_index(selector)?;
                let cases = (1..).zip(labels).map(|(number, &label)| Ok((number, self.label(label)?)));
                let (cases, default) = (cases.collect::<Result<_>>()?, self.b.block());
                self.b.terminate(Terminator::Switch { ty: INDEX, value, cases, default });
                self.b.switch_to(default);
            }
            StmtKind::AssignLabel(label, variable) => {
                let variable = self.model.scalar_integer(self.scope, variable)?;
                self.will_write(&variable)?;
                let place = self.place(&variable)?;
                self.store(&place, number((*label).into(), place.ty))?;
            }
            StmtKind::AssignedGoTo(variable, listed) => self.assigned_go_to(variable, listed)?,
            StmtKind::ArithmeticIf(value, labels) => self.arithmetic_if(value, labels)?,
            StmtKind::Exit(name) => self.leave(name.as_ref(), false)?,
            StmtKind::Cycle(name) => self.leave(name.as_ref(), true)?,
            StmtKind::Return(alternate) => {
                if let Some((register, alternate)) = self.alternate.zip(alternate.as_ref()) {
                    let value = self.source_index(alternate)?;
                    let value = self.narrow(value, Ty::INDEX, Ty::INTEGER);
                    self.b.assign(register, value);
                }
                self.unwind(self.routine_cleanups)?;
                self.b.jump(self.exit);
            }
            StmtKind::Stop(code) => self.stop(code.as_ref())?,
            StmtKind::ErrorStop(code) => {
                let code = code.as_ref().map(|code| self.resolve(code)).transpose()?;
                let text = code.as_ref().and_then(|code| match code.value()? {
                    crate::model::Value::Text(text) => {
                        Some(format!(" '{}'", String::from_utf8_lossy(text).replace("{}", "{ }")))
                    }
                    value => value.int().map(|code| format!(" {code}")),
                });
                self.check(
                    CheckKind::Assertion,
                    ZERO,
                    &format!("error stop{}", text.unwrap_or_default()),
                    &[],
                );
                self.b.terminate(Terminator::Exit(ONE));
            }
            StmtKind::Assert(condition) => {
                let holds = self.condition(condition)?;
                self.at(condition.site);
                self.b.check(CheckKind::Assertion, holds, "this assertion is false", &[]);
            }
            StmtKind::Entry(number) => self.b.enter(self.entries[*number]),
            StmtKind::Allocate(spec, arguments) => self.allocate_statement(spec.as_deref(), arguments)?,
            StmtKind::Deallocate(arguments) => self.deallocate_statement(arguments)?,
            StmtKind::Nullify(arguments) => self.nullify_statement(arguments)?,
            StmtKind::Io(statement, controls, items) => self.io_statement(*statement, controls, items)?,
            StmtKind::Construct(name, construct) => {
                self.construct(name.as_ref(), construct)?;
                self.note_loop(statement);
            }
            StmtKind::Unsupported(what) => return unsupported(*what),
        }
        Ok(())
    }

    fn defines_function(&self, target: &tree::Expr, value: &tree::Expr) -> bool {
        let ExprKind::Apply(head, _) = &target.kind else { return false };
        let symbol = head.name().and_then(|name| self.model.lookup(self.scope, name));
        symbol.is_some_and(|id| matches!(self.model[id].class, Class::StatementFunction(_, body) if std::ptr::eq(body, value)))
    }

    fn call_by_name(&mut self, reference: &tree::Expr) -> Result<()> {
        let (callee, arguments) = match &reference.kind {
            ExprKind::Apply(callee, arguments) => (&**callee, &arguments[..]),
            _ => (reference, &[][..]),
        };
        let actuals = self.model.actuals(self.scope, arguments)?;
        let callee = match callee.name() {
            Some(name) => match self.model.subroutine_reference(self.scope, name, &actuals, callee.site)? {
                Some(callee) => callee,
                None => return self.intrinsic_subroutine(name, actuals),
            },
            None => self.resolve(callee)?,
        };
        let call = self.model.call(callee, actuals, false, reference.site)?;
        self.call_statement(&call)
    }

    fn label_block(&mut self, label: Label) -> BlockId {
        self.labels.entry(label).or_insert_with(|| (self.b.block(), Some(self.site))).0
    }

    /// Where to jump from here to reach a label, by way of the cleanups that the jump leaves behind.
    pub fn label(&mut self, label: Label) -> Result<BlockId> {
        let target = self.label_block(label);
        let holder = self
            .constructs
            .iter()
            .rev()
            .find(|open| open.depth > self.routine_cleanups && open.construct.holds(label));
        let depth = holder.map_or(self.routine_cleanups, |open| open.depth);
        if depth == self.cleanups.len() {
            return Ok(target);
        }
        let (here, detour) = (self.b.current(), self.b.block());
        self.b.switch_to(detour);
        let outcome = self.unwind(depth);
        self.b.jump(target);
        self.b.switch_to(here);
        outcome.map(|()| detour)
    }

    fn leave(&mut self, name: Option<&Name>, is_cycle: bool) -> Result<()> {
        let open = self
            .constructs
            .iter()
            .rev()
            .find(|open| if name.is_some() { open.name == name } else { open.next.is_some() });
        let target = open.and_then(|open| {
            if is_cycle { Some((open.next?, open.depth)) } else { Some((open.after, open.outer_depth)) }
        });
        let Some((target, depth)) = target else {
            return error(self.site, "this is not inside such a construct");
        };
        self.unwind(depth)?;
        self.b.jump(target);
        Ok(())
    }

    fn assigned_go_to(&mut self, variable: &tree::Expr, listed: &[Label]) -> Result<()> {
        let (value, mentions) = (self.source_index(variable)?, &self.model[self.routine].unit.mentions);
        let mut labels = if listed.is_empty() { mentions.assigned_labels.clone() } else { listed.to_vec() };
        labels.retain(|label| !mentions.formats.contains_key(label));
        labels.sort_unstable();
        labels.dedup();
        let cases = labels.into_iter().map(|label| Ok((label.into(), self.label(label)?)));
        let (cases, default) = (cases.collect::<Result<_>>()?, self.b.block());
        self.b.terminate(Terminator::Switch { ty: INDEX, value, cases, default });
        self.b.switch_to(default);
        self.check(CheckKind::Bounds, ZERO, "{} is not a label that this GO TO may reach", &[value]);
        self.b.terminate(Terminator::Abort);
        Ok(())
    }

    fn arithmetic_if(&mut self, value: &tree::Expr, labels: &[Label; 3]) -> Result<()> {
        let expr = self.resolve(value)?;
        self.model.expect(&expr, expr.ty.is_integer() || expr.ty.is_real(), "an integer or a real")?;
        let value = self.scoped(|this| this.value(&expr))?;
        for (comparison, label) in [(Comparison::Less, labels[0]), (Comparison::Equal, labels[1])] {
            let (holds, target, next) = (
                self.compare(comparison, value, number(0, expr.ty), expr.ty),
                self.label(label)?,
                self.b.block(),
            );
            self.b.branch(holds, target, next);
            self.b.switch_to(next);
        }
        let target = self.label(labels[2])?;
        self.b.jump(target);
        Ok(())
    }

    fn stop(&mut self, code: Option<&tree::Expr>) -> Result<()> {
        let mut status = ZERO;
        if let Some(code) = code {
            let code = self.resolve(code)?;
            self.model.expect(
                &code,
                code.ty.is_integer() || code.ty == Ty::Character,
                "an integer or a string",
            )?;
            let mut arguments = [(ZERO, Scalar::Pointer), (ZERO, INDEX)];
            match self.value(&code)? {
                Val::Stored(text, length) => (arguments[0].0, arguments[1].0) = (text, length),
                value => {
                    arguments[1].0 = self.resize(value.scalar(), code.ty, Ty::INDEX);
                    status = self.resize(value.scalar(), code.ty, Ty::INTEGER);
                }
            }
            self.primitive(Intrinsic::Fortran(FortranCall::Stop), &arguments, None);
        }
        self.b.terminate(Terminator::Exit(status));
        Ok(())
    }
}
