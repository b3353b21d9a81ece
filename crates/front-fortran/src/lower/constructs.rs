//! IF, SELECT CASE, BLOCK and ASSOCIATE, and what all constructs have in common.

use symeval_ir::{BlockId, Operand, Terminator};

use super::Lowerer;
use super::bindings::Binding;
use super::emit::{ONE, integer, register_type};
use super::values::Val;
use crate::model::symbols::{Bound, Ty, Upper};
use crate::model::typed::Expr;
use crate::model::{Result, error};
use crate::syntax::tree::{self, Attributes, Construct, ExprKind, Name, Stmt};

pub struct OpenConstruct<'a> {
    pub name: Option<&'a Name>,
    pub construct: &'a Construct,
    pub after: BlockId,
    /// Where CYCLE goes, in a loop.
    pub next: Option<BlockId>,
    /// How many cleanups are owed around the construct, and inside it.
    pub outer_depth: usize,
    pub depth: usize,
}

impl<'a> Lowerer<'_, 'a> {
    pub fn construct(&mut self, name: Option<&'a Name>, construct: &'a Construct) -> Result<()> {
        let (after, depth, scope) = (self.b.block(), self.cleanups.len(), self.scope);
        let is_loop =
            matches!(construct, Construct::Do(..) | Construct::While(..) | Construct::Concurrent(..));
        let next = is_loop.then(|| self.b.block());
        self.constructs.push(OpenConstruct { name, construct, after, next, outer_depth: depth, depth });
        // Paths that left before something unsupported still go on after the construct.
        self.attempted(|this| {
            this.scoped(|this| match construct {
                Construct::If(branches) => this.if_construct(branches, after),
                Construct::Where(branches) => this.where_construct(branches, None),
                Construct::Select(selector, cases) => this.select_construct(selector, cases),
                Construct::Do(control, body) => this.do_loop(control, next, |this| this.statements(body)),
                Construct::While(condition, body) => {
                    this.while_loop(condition.as_ref(), body, next.unwrap_or(after), after)
                }
                Construct::Concurrent(space, body) => {
                    let (indices, _) = this.index_spaces(&[space])?;
                    this.index_loops(&indices, next, &mut |this| this.statements(body))
                }
                Construct::Forall(space, body) => this.forall(&[space], body, true),
                Construct::Block(declarations, body) => {
                    this.scope = this.model.inner_scope(scope);
                    this.model.declare(this.scope, declarations, None)?;
                    this.start_locals(this.scope)?;
                    this.body(body)
                }
                Construct::Associate(names, body) => this.associate(names).and_then(|()| this.body(body)),
            })
        })?;
        self.constructs.pop();
        self.scope = scope;
        self.b.enter(after);
        Ok(())
    }

    /// Statements that run while the construct's own temporaries live.
    fn body(&mut self, statements: &'a [Stmt]) -> Result<()> {
        if let Some(open) = self.constructs.last_mut() {
            open.depth = self.cleanups.len();
        }
        self.statements(statements)
    }

    fn if_construct(
        &mut self,
        branches: &'a [(Option<tree::Expr>, Vec<Stmt>)],
        after: BlockId,
    ) -> Result<()> {
        for (condition, body) in branches {
            let (then, otherwise, mut holds) = (self.b.block(), self.b.block(), ONE);
            if let Some(condition) = condition {
                self.at(condition.site);
                self.attempted(|this| this.condition(condition).map(|value| holds = value))?;
                self.at(condition.site);
            }
            self.b.branch(holds, then, otherwise);
            self.b.switch_to(then);
            self.statements(body)?;
            self.b.jump(after);
            self.b.switch_to(otherwise);
        }
        Ok(())
    }

    fn select_construct(
        &mut self,
        selector: &tree::Expr,
        cases: &'a [(Vec<tree::Expr>, Vec<Stmt>)],
    ) -> Result<()> {
        let selector = self.resolve(selector)?;
        let ty = selector.ty;
        self.model.expect(
            &selector,
            ty.is_integer() || ty.is_logical() || ty == Ty::Character,
            "an integer, a logical or a string",
        )?;
        let value = self.value(&selector)?;
        let subject = Expr { site: selector.site, ..self.stand_in(ty, Some(Binding::Value(value))) };
        let (blocks, done): (Vec<BlockId>, _) =
            (cases.iter().map(|_| self.b.block()).collect(), self.b.block());
        let mut table: Vec<(u64, BlockId)> = Vec::new();
        for (values, &block) in cases.iter().map(|case| &case.0).zip(&blocks) {
            for written in values {
                let matches = match &written.kind {
                    ExprKind::Range(range) => {
                        let (above, below) = (
                            self.case_test(&subject, ">=", &range[0])?,
                            self.case_test(&subject, "<=", &range[1])?,
                        );
                        self.both(above, below)
                    }
                    _ if ty.is_integer() => {
                        let constant = self.model.scalar_integer(self.scope, written)?;
                        match self.model.assignable(constant, ty)?.integer().map(|value| integer(value, ty)) {
                            Some(Operand::Const(bits)) if table.iter().all(|entry| entry.0 != bits) => {
                                table.push((bits, block))
                            }
                            _ => return error(written.site, "expected a constant that no other case has"),
                        }
                        continue;
                    }
                    _ => self.case_test(
                        &subject,
                        if ty.is_logical() { ".eqv." } else { "==" },
                        &Some(written.clone()),
                    )?,
                };
                let next = self.b.block();
                self.b.branch(matches, block, next);
                self.b.switch_to(next);
            }
        }
        let default = cases.iter().position(|case| case.0.is_empty()).map_or(done, |at| blocks[at]);
        self.at(selector.site);
        self.b.terminate(match table.is_empty() {
            true => Terminator::Jump(default),
            false => {
                Terminator::Switch { ty: register_type(ty), value: value.scalar(), cases: table, default }
            }
        });
        for ((_, body), block) in cases.iter().zip(blocks) {
            self.b.switch_to(block);
            self.body(body)?;
            self.b.jump(done);
        }
        self.b.switch_to(done);
        Ok(())
    }

    fn case_test(&mut self, subject: &Expr, operator: &str, limit: &Option<tree::Expr>) -> Result<Operand> {
        let Some(limit) = limit else { return Ok(ONE) };
        let limit = self.resolve(limit)?;
        let site = limit.site;
        let test = self.model.intrinsic_operator(operator, vec![subject.clone(), limit], site)?;
        Ok(self.value(&test)?.scalar())
    }

    fn associate(&mut self, names: &[(Name, tree::Expr)]) -> Result<()> {
        let inner = self.model.inner_scope(self.scope);
        for (name, selector) in names {
            let selector = self.model.value(self.scope, selector)?;
            let is_variable = selector.root().is_some() && !selector.has_vector_subscript();
            let binding = match selector.ty.scalar() {
                _ if is_variable => Binding::Place(self.place(&selector)?, None),
                Some(_) if selector.rank == 0 => {
                    let value = self.value(&selector)?.scalar();
                    Binding::Value(Val::Scalar(self.snapshot(register_type(selector.ty), value)))
                }
                _ => {
                    let array = self.array(&selector)?;
                    Binding::Place(self.materialise(&array, None)?, None)
                }
            };
            let id = self.model.define_typed(inner, name, selector.site, selector.ty);
            let root =
                selector.root().filter(|_| is_variable).map(|root| self.model[root].selector.unwrap_or(root));
            let is_shared = selector.any(&|part| {
                part.whole().is_some_and(|id| self.model[id].has(Attributes::POINTER | Attributes::TARGET))
            });
            let symbol = &mut self.model[id];
            // Only the binding knows the bounds.
            symbol.bounds = vec![
                Bound { lower: Expr::int(1, Ty::INTEGER, selector.site), upper: Upper::Open };
                selector.rank
            ]
            .into();
            symbol.selector = root;
            symbol.attributes.set(Attributes::TARGET, is_shared);
            symbol.attributes.set(Attributes::IN, !is_variable);
            self.bindings.insert(id, binding);
        }
        self.scope = inner;
        Ok(())
    }
}
