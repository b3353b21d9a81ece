//! Builds an entry's contract from its declared extents and the expressions on the command line.

use symeval_ir::{ArrayExtent, BinaryOp, Clause};

use super::scope::{Binding, Space};
use super::{Parser, Result};
use crate::names;
use crate::scanner::Class;
use crate::tree::{Definition, Expr, ExprKind, Object, ObjectId, Parameter, Routine, Stmt};
use crate::types::{Length, Signature, Ty};

/// Conditions on scalars come first, so that they hold while the extents are computed.
#[derive(Default)]
struct Terms {
    on_scalars: Vec<Stmt>,
    extents: Vec<Stmt>,
    on_memory: Vec<Stmt>,
    wording: Vec<String>,
    /// The parameters whose extent the user stated.
    stated: Vec<usize>,
}

impl Parser {
    /// Says of each clause whether it applies to this entry, or else why not, unless it is for another
    /// routine. The clauses' expressions follow the file's own tokens, in order.
    pub fn contract(
        &mut self,
        entry: ObjectId,
        clauses: &[(Option<&str>, Clause)],
    ) -> Vec<Option<Result<()>>> {
        let Object { name, span, definition: Definition::Routine(ref routine), ty, .. } = self.objects[entry]
        else {
            return Vec::new();
        };
        let parameters = routine.parameters.clone();
        let mut terms = Terms::default();
        let mut starts = self.tokens.clauses.clone().into_iter();
        self.in_clause = true;
        let mut outcomes = Vec::new();
        for (routine, clause) in clauses {
            let starts: Vec<usize> = starts.by_ref().take(clause.expressions().len()).collect();
            if routine.is_some_and(|routine| routine != self.text(name)) {
                outcomes.push(None);
                continue;
            }
            self.scopes.open();
            for &Parameter { local, .. } in &parameters {
                self.scopes.bind((Space::Ordinary, self.locals[local].name), Binding::Local(local));
            }
            outcomes.push(Some(self.clause(clause, &starts, &mut terms)));
            self.scopes.close_all();
        }
        let declared = self.declared_extents(&parameters, &mut terms);
        if !terms.wording.is_empty() {
            let parts = [terms.on_scalars, declared, terms.extents, terms.on_memory];
            let body = Stmt::Sequence(parts.into_iter().flatten().collect());
            let (computed_labels, assumptions) = (Vec::new(), terms.wording);
            let routine = Routine {
                parameters,
                body,
                lifetime: 0,
                has_goto: false,
                computed_labels,
                end: span,
                assumptions,
            };
            // A struct result is a parameter too, so the contract must have it.
            let result = self.types.signature(ty).map(|signature| signature.result);
            let result = result.filter(|&result| self.types.is_aggregate(result)).unwrap_or(Ty::VOID);
            let ty = self.types.function(Signature { result, parameters: None, variadic: false });
            let mut contract = Object::new(name, ty, span, Definition::Routine(routine.into()));
            contract.owner = Some(entry);
            self.objects[entry].contract = Some(self.add_object(contract));
        }
        outcomes
    }

    fn clause(&mut self, clause: &Clause, starts: &[usize], terms: &mut Terms) -> Result<()> {
        let first = self.clause_expression(starts.first())?;
        match clause {
            Clause::Assume(_) => {
                let condition = self.tested(first)?;
                let reads_memory = condition.effects.dereferences || condition.effects.calls;
                if reads_memory { &mut terms.on_memory } else { &mut terms.on_scalars }
                    .push(Stmt::Assume(condition));
            }
            Clause::Array(_) => {
                let count = self.clause_expression(starts.get(1))?;
                let (first, count) =
                    (self.value(first), self.integer_operand(count, "the number of elements")?);
                let parameter = if let ExprKind::Local(local) = first.kind { Some(local) } else { None };
                terms.extents.push(self.extent(first, count)?);
                terms.stated.extend(parameter);
            }
        }
        terms.wording.push(clause.wording());
        Ok(())
    }

    fn clause_expression(&mut self, start: Option<&usize>) -> Result<Expr> {
        self.at = start.copied().unwrap_or(self.tokens.list.len() - 1);
        let expr = self.expression()?;
        if expr.effects.assigns && self.tokens.list[expr.span.focus as usize].name == names::ASSIGN {
            return super::error_with_help(
                expr.span,
                "an assumption cannot assign",
                Some("did you mean `==`?".into()),
            );
        }
        if self.peek().class == Class::End { Ok(expr) } else { self.expected("the end of the expression") }
    }

    fn declared_extents(&mut self, parameters: &[Parameter], terms: &mut Terms) -> Vec<Stmt> {
        let (mut statements, mut wording) = (Vec::new(), Vec::new());
        for parameter in parameters {
            for size in &parameter.sizes {
                statements.push(match &size.kind {
                    ExprKind::Check { condition, .. } => {
                        wording.push(format!("{} > 0", self.tokens.text(size.span)));
                        Stmt::Assume((**condition).clone())
                    }
                    _ => Stmt::Expr(size.clone()),
                });
            }
            let local = &self.locals[parameter.local];
            let pointer = Expr::new(ExprKind::Local(parameter.local), local.ty, local.span);
            if let Some(extent) =
                parameter.extent.as_ref().filter(|_| !terms.stated.contains(&parameter.local))
                && local.name != names::NONE
            {
                let count = self.dimensions(&extent.text, local.ty);
                let text = ArrayExtent { pointer: self.text(local.name).to_string(), count }.wording();
                if let Ok(statement) = self.extent(pointer, extent.count.clone()) {
                    statements.push(statement);
                    wording.push(text);
                }
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        terms.wording.splice(0..0, wording.into_iter().filter(|text| seen.insert(text.clone())));
        statements
    }

    /// `n by m` for a parameter declared as `a[n][m]`.
    fn dimensions(&self, outermost: &str, pointer: Ty) -> String {
        let rows = std::iter::successors(self.types.pointee(pointer), |&ty| Some(self.types.element(ty)?.0));
        let inner = rows.filter_map(|ty| match self.types.element(ty)?.1 {
            Length::Fixed(count) => Some(count.to_string()),
            Length::Variable(local) => Some(self.tokens.text(self.locals[local].span)),
            Length::Unknown => None,
        });
        inner.fold(outermost.into(), |text, length| format!("{text} by {length}"))
    }

    fn extent(&mut self, pointer: Expr, count: Expr) -> Result<Stmt> {
        let span = count.span;
        let (rows, scale) = self.pointer_stride(&pointer, pointer.span)?;
        // No object is so large. Converted, such a count would be negative, and mean that there are no elements.
        let may_wrap =
            self.types.integer(count.ty).is_some_and(|integer| integer.bits - u8::from(integer.signed) >= 64);
        let largest = Expr::constant(i64::MAX as u128, count.ty.plain(), span);
        let fits = may_wrap.then(|| Stmt::Assume(self.compare(names::AT_MOST, count.clone(), largest, span)));
        let count = self.convert(count, Ty::LLONG);
        let count = rows
            .into_iter()
            .fold(count, |count, rows| self.operation(BinaryOp::SignedMul, count, rows, span));
        let extent = Stmt::Extent { pointer: pointer.into(), count, scale };
        Ok(Stmt::Sequence(fits.into_iter().chain([extent]).collect()))
    }
}
