//! Declarations: what each declarator defines, and its linkage.

use super::declarator::{Declarator, Naming};
use super::scope::{Binding, Space};
use super::specifier::Specifiers;
use super::{Parser, Result, error, error_with_help};
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{Definition, Expr, ExprKind, Item, LocalId, Object, ObjectId, Stmt, Undo};
use crate::types::{Kind, Length, Ty};

impl Parser {
    pub(super) fn external_declaration(&mut self) -> Result<()> {
        while self.eat(names::EXTENSION) {}
        if self.eat(names::SEMICOLON) {
            return Ok(());
        }
        if self.eat(names::ASM) {
            self.skip_parentheses()?;
            return self.expect(names::SEMICOLON);
        }
        let token = self.peek();
        let starts =
            matches!(token.name, names::STAR | names::OPEN | names::OPEN_SQUARE | names::STATIC_ASSERT);
        if !starts && !token.is_identifier() && !names::is_specifier(token.name) {
            return self.expected("a declaration");
        }
        self.declaration(&mut Vec::new())
    }

    /// Appends what it does at run time.
    pub(super) fn declaration(&mut self, into: &mut Vec<Stmt>) -> Result<()> {
        if self.sees(names::STATIC_ASSERT) {
            return self.static_assertion();
        }
        let mark = self.sizes.len();
        let specifiers = self.specifiers()?;
        let mut first = true;
        while !first || !self.sees(names::SEMICOLON) {
            let declarator = self.declarator(&specifiers, Naming::Named)?;
            into.extend(self.sizes.drain(mark..).map(Stmt::Expr));
            if first && self.body_follows(&declarator)? {
                return self.routine_definition(&specifiers, declarator);
            }
            self.declare(&specifiers, &declarator, into)?;
            first = false;
            if !self.eat(names::COMMA) {
                break;
            }
        }
        into.extend(self.sizes.drain(mark..).map(Stmt::Expr));
        self.expect(names::SEMICOLON)
    }

    fn body_follows(&mut self, declarator: &Declarator) -> Result<bool> {
        let Some(list) = &declarator.parameters else { return Ok(false) };
        let old_style = !list.is_prototype && !list.parameters.is_empty();
        Ok(self.sees(names::OPEN_BRACE) || (old_style && self.type_starts(0)?))
    }

    pub(super) fn static_assertion(&mut self) -> Result<()> {
        let span = self.here();
        self.at += 1;
        self.expect(names::OPEN)?;
        let holds = self.integer_constant()? != 0;
        let message = if self.eat(names::COMMA) { self.string_bytes()?.1 } else { Vec::new() };
        self.expect(names::CLOSE)?;
        if !holds {
            let message = format!("static assertion failed: {}", String::from_utf8_lossy(&message));
            return error(span, message.trim_end_matches([':', ' ']));
        }
        self.expect(names::SEMICOLON)
    }

    fn declare(
        &mut self,
        specifiers: &Specifiers,
        declarator: &Declarator,
        into: &mut Vec<Stmt>,
    ) -> Result<()> {
        let &Declarator { name, span, ty, .. } = declarator;
        if specifiers.storage == names::TYPEDEF {
            return self.typedef(declarator);
        }
        if self.types.signature(ty).is_some() {
            let nested = specifiers.storage == names::AUTO;
            return if nested {
                self.nested_routine(declarator)
            } else {
                self.link(specifiers, declarator).map(drop)
            };
        }
        if specifiers.thread_local {
            let name = self.text(name).into();
            self.tokens.thread_locals.push(name);
        }
        if specifiers.inferred {
            return self.inferred_variable(specifiers, declarator, into);
        }
        if self.scopes.at_file_scope() || specifiers.storage == names::EXTERN {
            let object = self.link(specifiers, declarator)?;
            return self.define_data(object, specifiers.storage != names::EXTERN, span);
        }
        if specifiers.storage != names::STATIC {
            return self.automatic_variable(declarator, into);
        }
        self.forbid_redeclaration(name, span)?;
        let (owner, align) = (self.routine.object, declarator.attributes.aligned.unwrap_or(1));
        let object =
            self.add_object(Object { owner, align, ..Object::new(name, ty, span, Definition::None) });
        self.scopes.bind((Space::Ordinary, name), Binding::Object(object));
        self.define_data(object, true, span)
    }

    fn typedef(&mut self, &Declarator { name, span, ty, ref attributes, .. }: &Declarator) -> Result<()> {
        match self.scopes.get_here((Space::Ordinary, name)) {
            Some(Binding::Type(earlier)) if self.types.compatible(earlier, ty) => {}
            Some(Binding::Type(earlier)) => return self.conflict(name, span, earlier, ty),
            _ => self.forbid_redeclaration(name, span)?,
        }
        let spelling = self.text(name).into_owned();
        match *self.types.kind(ty) {
            Kind::Record(id) => {
                self.types.records[id].transparent |= attributes.transparent;
                self.types.records[id].spelling.get_or_insert(spelling);
            }
            Kind::Enum(id) => drop(self.types.enums[id].spelling.get_or_insert(spelling)),
            _ => {}
        }
        let ty = attributes.aligned.map_or(ty, |bytes| ty.aligned(bytes));
        self.scopes.bind((Space::Ordinary, name), Binding::Type(ty));
        Ok(())
    }

    pub(super) fn forbid_redeclaration(&self, name: Name, span: Span) -> Result<()> {
        match self.scopes.get_here((Space::Ordinary, name)) {
            Some(_) => error(span, format!("`{}` is already declared in this scope", self.text(name))),
            None => Ok(()),
        }
    }

    fn conflict<T>(&self, name: Name, span: Span, earlier: Ty, now: Ty) -> Result<T> {
        let help =
            format!("it was `{}`, and here it is `{}`", self.types.spell(earlier), self.types.spell(now));
        error_with_help(span, format!("conflicting types for `{}`", self.text(name)), Some(help))
    }

    /// Declares something that has linkage, joining it with its earlier declarations.
    pub(super) fn link(&mut self, specifiers: &Specifiers, declarator: &Declarator) -> Result<ObjectId> {
        let &Declarator { name, span, ty, ref attributes, .. } = declarator;
        if !matches!(self.scopes.get_here((Space::Ordinary, name)), Some(Binding::Object(_))) {
            self.forbid_redeclaration(name, span)?;
        }
        let is_function = self.types.signature(ty).is_some();
        let earlier = self.scopes.linked(name).filter(|&id| is_function || !self.objects[id].traits.implicit);
        let id = earlier.unwrap_or_else(|| {
            self.add_object(Object { symbol: Some(name), ..Object::new(name, ty, span, Definition::None) })
        });
        let before = if self.objects[id].traits.implicit { ty } else { self.objects[id].ty };
        if !self.types.compatible(before, ty) {
            return self.conflict(name, span, before, ty);
        }
        let at_file_scope = self.scopes.at_file_scope();
        let object = &mut self.objects[id];
        object.ty = self.types.composite(before, ty);
        object.align = object.align.max(attributes.aligned.unwrap_or(1));
        object.symbol = object.symbol.filter(|_| specifiers.storage != names::STATIC);
        object.symbol = object.symbol.map(|symbol| attributes.symbol.unwrap_or(symbol));
        if let (Some(list), true) = (&declarator.parameters, object.parameter_names.is_empty()) {
            object.parameter_names = list.parameters.iter().map(|one| self.locals[one.local].name).collect();
        }
        if let Some(target) = attributes.alias {
            object.definition = Definition::Alias(target);
        } else if let Some(what) = attributes.unmodelled.filter(|_| is_function) {
            object.definition = Definition::Unsupported(what.into());
        } else if specifiers.storage == names::REGISTER {
            object.definition = Definition::Unsupported("a global register variable".into());
        }
        let (traits, is_extern) = (&mut object.traits, specifiers.storage == names::EXTERN);
        traits.implicit = false;
        traits.weak |= attributes.weak;
        traits.no_return |= attributes.no_return;
        traits.inline |= specifiers.inline;
        traits.gnu_inline |= attributes.gnu_inline;
        traits.emitted |= at_file_scope && (is_extern || !specifiers.inline);
        traits.emitted_in_gnu |= specifiers.inline && !is_extern;
        traits.constructor = traits.constructor.or(attributes.constructor);
        traits.destructor = traits.destructor.or(attributes.destructor);
        self.scopes.bind((Space::Linked, name), Binding::Object(id));
        self.scopes.bind((Space::Ordinary, name), Binding::Object(id));
        Ok(id)
    }

    fn define_data(&mut self, id: ObjectId, defines: bool, span: Span) -> Result<()> {
        let Object { name, ty, .. } = self.objects[id];
        if self.types.is_variable(ty) {
            return error(span, format!("`{}` is static, so its length must be a constant", self.text(name)));
        }
        if !self.eat(names::ASSIGN) {
            let object = &mut self.objects[id];
            if defines && matches!(object.definition, Definition::None) {
                (object.definition, object.span) = (Definition::Tentative, span);
            }
            return Ok(());
        }
        if matches!(self.objects[id].definition, Definition::Data(_)) {
            return error(span, format!("`{}` is defined twice", self.text(name)));
        }
        let (items, ty) = self.initialiser(ty, name, span)?;
        let definition = match self.types.unmodelled(ty) {
            Some(what) => Definition::Unsupported(what.into()),
            None => self.static_definition(&items)?,
        };
        let object = &mut self.objects[id];
        (object.definition, object.ty, object.span) = (definition, ty, span);
        Ok(())
    }

    pub(super) fn static_definition(&self, items: &[Item]) -> Result<Definition> {
        match self.evaluator(true).image(items) {
            Ok(image) => Ok(Definition::Data(image)),
            Err(culprit) => match first_unsupported(culprit) {
                Some(what) => Ok(Definition::Unsupported(what.into())),
                None => error(culprit.span, "the initialiser of static data must be a constant"),
            },
        }
    }

    pub(super) fn complete_tentative_definitions(&mut self) -> Result<()> {
        for id in 0..self.objects.len() {
            let Object { name, ty, span, definition: Definition::Tentative, .. } = self.objects[id] else {
                continue;
            };
            if let Some((element, Length::Unknown)) = self.types.element(ty) {
                self.objects[id].ty = self.types.array(element, Length::Fixed(1));
            }
            self.require_complete(self.objects[id].ty, name, span)?;
        }
        Ok(())
    }

    fn new_variable(&mut self, declarator: &Declarator, ty: Ty) -> Result<LocalId> {
        self.forbid_redeclaration(declarator.name, declarator.span)?;
        let local = self.add_local(declarator.name, ty, declarator.span);
        self.locals[local].align = declarator.attributes.aligned.unwrap_or(1);
        self.scopes.bind((Space::Ordinary, declarator.name), Binding::Local(local));
        if !self.types.is_variable(ty) {
            self.lifetimes[self.routine.block].locals.push(local);
        }
        Ok(local)
    }

    fn automatic_variable(&mut self, declarator: &Declarator, into: &mut Vec<Stmt>) -> Result<()> {
        let &Declarator { name, span, ty, .. } = declarator;
        let local = self.new_variable(declarator, ty)?;
        if self.types.is_variable(ty) {
            if self.sees(names::ASSIGN) {
                return error(span, "a variable-length array cannot have an initialiser");
            }
            into.push(Stmt::Allocate(local, self.bytes_of(ty, span)));
            into.push(Stmt::Enter(self.open_lifetime(Some(Undo::Release(local)))));
        } else if self.eat(names::ASSIGN) {
            let (items, ty) = self.initialiser(ty, name, span)?;
            self.locals[local].ty = ty;
            into.push(Stmt::Declare(local, Some(items)));
        } else {
            self.require_complete(ty, name, span)?;
            into.push(Stmt::Declare(local, None));
        }
        self.schedule_cleanup(declarator, local, into)
    }

    fn inferred_variable(
        &mut self,
        specifiers: &Specifiers,
        declarator: &Declarator,
        into: &mut Vec<Stmt>,
    ) -> Result<()> {
        self.expect(names::ASSIGN)?;
        let value = self.assignment()?;
        let value = self.value(value);
        let ty = self.nameable(value.ty);
        self.require_complete(ty, declarator.name, declarator.span)?;
        let bytes = self.types.size(ty).unwrap_or(0);
        let items = vec![Item { offset: 0, bits: None, bytes, value: Some(self.convert(value, ty)) }];
        let ty = self.types.qualify(ty, specifiers.ty.qualifiers);
        if self.scopes.at_file_scope() || specifiers.storage == names::STATIC {
            let (name, definition) = (declarator.name, self.static_definition(&items)?);
            let (symbol, owner) =
                ((specifiers.storage != names::STATIC).then_some(name), self.routine.object);
            let object = self.add_object(Object {
                symbol,
                owner,
                ..Object::new(name, ty, declarator.span, definition)
            });
            self.scopes.bind((Space::Ordinary, name), Binding::Object(object));
            return Ok(());
        }
        let local = self.new_variable(declarator, ty)?;
        into.push(Stmt::Declare(local, Some(items)));
        self.schedule_cleanup(declarator, local, into)
    }

    fn schedule_cleanup(
        &mut self,
        declarator: &Declarator,
        local: LocalId,
        into: &mut Vec<Stmt>,
    ) -> Result<()> {
        let (Some(routine), span) = (declarator.attributes.cleanup, declarator.span) else { return Ok(()) };
        let callee = self.named(routine, span)?;
        let argument = self.address(Expr::new(ExprKind::Local(local), self.locals[local].ty, span), span);
        let call = self.call(callee, vec![argument], false, span)?;
        into.push(Stmt::Enter(self.open_lifetime(Some(Undo::Cleanup(call)))));
        Ok(())
    }

    pub(super) fn is_complete(&self, ty: Ty) -> bool {
        let is_object = !ty.is(Ty::VOID) && self.types.signature(ty).is_none();
        let has_length = !matches!(self.types.element(ty), Some((_, Length::Unknown)));
        is_object && has_length && self.types.size(self.types.innermost(ty)).is_some()
    }

    pub(super) fn require_complete(&self, ty: Ty, name: Name, span: Span) -> Result<()> {
        if self.is_complete(ty) {
            return Ok(());
        }
        let subject = if name == names::NONE { "this".into() } else { format!("`{}`", self.text(name)) };
        error(span, format!("{subject} has type `{}`, whose size is not known", self.types.spell(ty)))
    }
}

fn first_unsupported(expr: &Expr) -> Option<&str> {
    let mut found = if let ExprKind::Unsupported(what) = &expr.kind { Some(&**what) } else { None };
    expr.kind.for_each_operand(|operand| found = found.or_else(|| first_unsupported(operand)));
    found
}
