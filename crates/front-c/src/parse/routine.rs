//! Function definitions, with a prototype or in the old style.

use rustc_hash::FxHashMap;

use super::declarator::{Declarator, ParameterList};
use super::scope::{Binding, Space};
use super::specifier::Specifiers;
use super::{Parser, Result, error, error_with_help};
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{
    Case, Definition, Expr, ExprKind, Item, Label, LabelId, Lifetime, LifetimeId, Object, ObjectId,
    Parameter, Routine, Stmt, Undo,
};
use crate::types::{Signature, Ty};

/// What is known about the routine being read.
#[derive(Default)]
pub struct Context {
    pub object: Option<ObjectId>,
    pub result: Option<Ty>,
    pub variadic: bool,
    /// The innermost block, which owns new variables, and the innermost lifetime.
    pub block: LifetimeId,
    pub lifetime: LifetimeId,
    /// Where `break` and `continue` go.
    pub exit: Option<LabelId>,
    pub next: Option<LabelId>,
    /// Where each `break` so far goes.
    pub breaks: Vec<LabelId>,
    pub switch: Option<Cases>,
    pub labels: FxHashMap<Name, LabelId>,
    pub label_uses: Vec<(LabelId, Name, Span)>,
    pub computed_labels: Vec<LabelId>,
    /// The depth of the deepest expression so far in the innermost statement expression.
    pub deepest: u32,
}

pub struct Cases {
    pub ty: Ty,
    pub cases: Vec<Case>,
    pub default: Option<LabelId>,
}

impl Parser {
    pub(super) fn routine_definition(
        &mut self,
        specifiers: &Specifiers,
        mut declarator: Declarator,
    ) -> Result<()> {
        let (name, span) = (declarator.name, declarator.span);
        if !self.scopes.at_file_scope() {
            self.nested_routine(&declarator)?;
            let outer = std::mem::take(&mut self.routine);
            let object = self.add_object(Object::new(name, declarator.ty, span, Definition::None));
            self.routine_body(object, declarator.parameters.take().unwrap_or_default())?;
            self.routine = outer;
            return Ok(());
        }
        let id = self.link(specifiers, &declarator)?;
        if self.scopes.heading_only {
            return Ok(());
        }
        let object = &mut self.objects[id];
        if !matches!(object.definition, Definition::None) && !object.traits.inline {
            return error(span, format!("`{}` is defined twice", self.text(name)));
        }
        object.span = span;
        object.traits.emitted_in_gnu |= !specifiers.inline;
        let routine = self.routine_body(id, declarator.parameters.take().unwrap_or_default())?;
        let Context { label_uses, labels, .. } = std::mem::take(&mut self.routine);
        if let Some(&(_, name, span)) = label_uses.iter().find(|used| self.labels[used.0].lifetime.is_none())
        {
            let defined = labels.iter().filter(|entry| self.labels[*entry.1].lifetime.is_some());
            let known: Vec<_> = defined.map(|entry| self.text(*entry.0)).collect();
            let help = symeval_ir::near_names(&self.text(name), known.iter().map(|name| &**name));
            return error_with_help(span, format!("there is no label `{}`", self.text(name)), help);
        }
        self.objects[id].definition = Definition::Routine(routine.into());
        Ok(())
    }

    pub(super) fn nested_routine(&mut self, &Declarator { name, ty, span, .. }: &Declarator) -> Result<()> {
        let definition = Definition::Unsupported("a nested function".into());
        let object =
            self.add_object(Object { owner: self.routine.object, ..Object::new(name, ty, span, definition) });
        self.scopes.bind((Space::Ordinary, name), Binding::Object(object));
        Ok(())
    }

    fn routine_body(&mut self, id: ObjectId, list: ParameterList) -> Result<Routine> {
        let ParameterList { mut parameters, is_prototype, variadic, bindings } = list;
        let Object { ty, span, .. } = self.objects[id];
        let Some(signature) = self.types.signature(ty).cloned() else { return self.expected("`;`") };
        if !signature.result.is(Ty::VOID) {
            self.require_complete(signature.result, names::NONE, span)?;
        }
        self.routine =
            Context { object: Some(id), result: Some(signature.result), variadic, ..Context::default() };
        self.scopes.open();
        bindings.into_iter().for_each(|(key, binding)| self.scopes.bind(key, binding));
        if !is_prototype {
            self.old_style_declarations(&mut parameters)?;
        }
        let lifetime = self.open_block();
        let mut statements = self.receive(&signature, &mut parameters)?;
        self.expect(names::OPEN_BRACE)?;
        self.block_items(&mut statements)?;
        self.scopes.close();
        Ok(Routine {
            parameters,
            body: Stmt::Sequence(statements),
            lifetime,
            has_goto: !self.routine.label_uses.is_empty(),
            computed_labels: std::mem::take(&mut self.routine.computed_labels),
            end: Span::of(self.at - 1),
            assumptions: Vec::new(),
        })
    }

    fn old_style_declarations(&mut self, parameters: &mut [Parameter]) -> Result<()> {
        while !self.sees(names::OPEN_BRACE) {
            if !self.type_starts(0)? {
                return self.expected("`{`");
            }
            let mark = self.sizes.len();
            let specifiers = self.specifiers()?;
            while !self.sees(names::SEMICOLON) {
                let declared = self.parameter(&specifiers, mark)?;
                let Some(listed) = parameters.iter_mut().find(|listed| listed.local == declared.local) else {
                    return error(self.locals[declared.local].span, "this is not in the list of parameters");
                };
                *listed = declared;
                if !self.eat(names::COMMA) {
                    break;
                }
            }
            self.expect(names::SEMICOLON)?;
        }
        Ok(())
    }

    /// What runs on entry. Where a caller passes another type than the parameter has, as it does without
    /// a prototype, the argument arrives in a variable of its own and is converted.
    fn receive(&mut self, signature: &Signature, parameters: &mut [Parameter]) -> Result<Vec<Stmt>> {
        let mut statements = Vec::new();
        for (position, parameter) in parameters.iter_mut().enumerate() {
            let local = parameter.local;
            let crate::tree::Local { name, ty, span, .. } = self.locals[local];
            self.require_complete(ty, name, span)?;
            let listed = signature.parameters.as_ref().and_then(|types| types.get(position).copied());
            let passed = listed.unwrap_or_else(|| self.default_promotion(ty));
            if self.types.scalar(passed) != self.types.scalar(ty) {
                parameter.local = self.add_local(name, passed, span);
                let value = self.cast(Expr::new(ExprKind::Local(parameter.local), passed, span), ty, span)?;
                let item = Item {
                    offset: 0,
                    bits: None,
                    bytes: self.types.size(ty).unwrap_or(0),
                    value: Some(value),
                };
                statements.push(Stmt::Declare(local, Some(vec![item])));
            }
        }
        statements.extend(parameters.iter().flat_map(|parameter| &parameter.sizes).cloned().map(Stmt::Expr));
        Ok(statements)
    }

    pub(super) fn open_lifetime(&mut self, undo: Option<Undo>) -> LifetimeId {
        let parent = self.routine.lifetime;
        let depth = self.lifetimes[parent].depth + 1;
        self.lifetimes.push(Lifetime { parent, depth, locals: Vec::new(), undo });
        self.routine.lifetime = self.lifetimes.len() - 1;
        self.routine.lifetime
    }

    pub(super) fn open_block(&mut self) -> LifetimeId {
        self.routine.block = self.open_lifetime(None);
        self.routine.block
    }

    /// Reads something that has a scope and a lifetime of its own.
    pub(super) fn in_block<T>(
        &mut self,
        inside: impl FnOnce(&mut Parser) -> Result<T>,
    ) -> Result<(LifetimeId, T)> {
        let outer = (self.routine.block, self.routine.lifetime);
        let block = self.open_block();
        self.scopes.open();
        let result = inside(self)?;
        self.scopes.close();
        (self.routine.block, self.routine.lifetime) = outer;
        Ok((block, result))
    }

    /// A label that is yet to be defined.
    pub(super) fn new_label(&mut self) -> LabelId {
        self.labels.push(Label { lifetime: None });
        self.labels.len() - 1
    }

    pub(super) fn label_here(&mut self) -> LabelId {
        let label = self.new_label();
        self.labels[label].lifetime = Some(self.routine.lifetime);
        label
    }

    pub(super) fn named_label(&mut self, name: Name) -> LabelId {
        if let Some(Binding::Label(label)) = self.scopes.get((Space::Label, name)) {
            return label;
        }
        let label = self.routine.labels.get(&name).copied().unwrap_or_else(|| self.new_label());
        self.routine.labels.insert(name, label);
        label
    }

    /// Reads the name of a label that must be defined somewhere.
    pub(super) fn label_use(&mut self) -> Result<LabelId> {
        let (span, name) = (self.here(), self.identifier()?);
        let label = self.named_label(name);
        self.routine.label_uses.push((label, name, span));
        Ok(label)
    }
}
