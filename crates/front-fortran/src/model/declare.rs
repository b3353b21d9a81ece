//! Gives names their types, shapes and attributes, from a specification part.

use std::rc::Rc;

use symeval_ir::{Diagnostic, Site};

use super::fold::converted;
use super::scopes::type_key;
use super::symbols::{Bound, Class, Derived, Length, Progress, Ty, Upper};
use super::typed::Expr;
use super::{DerivedId, Model, Problem, Result, RoutineKind, ScopeId, SymbolId, Value, error, unsupported};
use crate::syntax::tree::{
    self, Attributes, BaseType, Declaration, DeclarationKind, Entities, Entity, ExprKind, Name, StmtKind,
    TypeSpec, Unit,
};

const MAX_RANK: usize = 15;
pub(super) const POLYMORPHISM: &str = "polymorphism";

impl<'a> Model<'a> {
    /// `unit` is absent for a BLOCK construct.
    pub fn declare(
        &mut self,
        scope: ScopeId,
        declarations: &'a [Declaration],
        unit: Option<&'a Unit>,
    ) -> Result<()> {
        self.declaring += 1;
        let outcome = self.specification_part(scope, declarations, unit);
        self.declaring -= 1;
        outcome
    }

    fn specification_part(
        &mut self,
        scope: ScopeId,
        declarations: &'a [Declaration],
        unit: Option<&'a Unit>,
    ) -> Result<()> {
        // A pointer component may have a type or an interface that is defined further down.
        for declaration in declarations {
            if let DeclarationKind::Type(definition) = &declaration.kind {
                self.deriveds.push(Derived::named(&definition.name));
                let ty = Ty::Derived(DerivedId(self.deriveds.len() as u32 - 1));
                self.define(scope, &type_key(&definition.name), declaration.site, Class::Type(ty));
            } else if let DeclarationKind::Interface { bodies, .. } = &declaration.kind {
                for body in bodies {
                    let is_library = self[self[scope].routine].is_library;
                    let routine = self.add_routines(body, RoutineKind::Interface, Some(scope), is_library);
                    let symbol = self.own(scope, &body.headers[0].name, body.headers[0].site)?;
                    self[symbol].class = Class::Procedure(Some(routine));
                }
            }
        }
        for declaration in declarations {
            self.expansions = 0;
            self.declaration(scope, declaration)?;
        }
        if let Some(unit) = unit {
            if let Some((spec, result)) =
                unit.headers[0].result_type.as_ref().zip(self[self[scope].routine].result)
            {
                self[result].progress = Progress::Waiting;
                self.give_type(result, spec)?;
            }
            self.statement_functions(scope, unit)?;
        }
        for symbol in self[scope].symbols.clone() {
            self.complete(symbol)?;
        }
        self.assign_storage(scope, declarations)
    }

    fn declaration(&mut self, scope: ScopeId, declaration: &'a Declaration) -> Result<()> {
        let site = declaration.site;
        match &declaration.kind {
            DeclarationKind::Use { module, only, names } => {
                self.use_module(scope, module, *only, names, site)?
            }
            DeclarationKind::ImplicitNone => self[scope].implicit = Rc::new([None; 26]),
            DeclarationKind::Implicit(rules) => {
                for (spec, ranges) in rules {
                    let rule = Some((self.type_spec(scope, spec)?, spec.length.as_ref()));
                    for letter in ranges.iter().flat_map(|&(first, last)| first..=last) {
                        Rc::make_mut(&mut self[scope].implicit)[usize::from(letter - b'a')] = rule;
                    }
                }
            }
            DeclarationKind::Entities(group) => {
                for entity in &group.entities {
                    self.note_access(scope, &entity.name, group.attributes);
                    let rest = group.attributes - Attributes::PUBLIC - Attributes::PRIVATE;
                    let says_more = group.ty.is_some() || entity.shape.is_some() || group.binding.is_some();
                    if says_more || !rest.is_empty() || group.unsupported.is_some() {
                        let symbol = self.own(scope, &entity.name, entity.site)?;
                        self.describe(symbol, group, entity)?;
                    }
                }
            }
            DeclarationKind::Default(attributes) => self[scope].defaults |= *attributes,
            DeclarationKind::Common(blocks) => {
                for entity in blocks.iter().flat_map(|block| &block.1) {
                    let symbol = self.own(scope, &entity.name, entity.site)?;
                    self[symbol].attributes |= Attributes::COMMON;
                    self[symbol].written.shape = entity.shape.as_deref().or(self[symbol].written.shape);
                }
            }
            DeclarationKind::Type(definition) => {
                self.note_access(scope, &definition.name, definition.attributes);
                let symbol = self[scope].names[&type_key(&definition.name)];
                let outcome = self.define_type(symbol, definition);
                self.absorb(symbol, outcome)?;
            }
            DeclarationKind::Interface { generic, bodies, procedures } => {
                self.interface(scope, generic.as_ref(), bodies, procedures, site)?;
            }
            DeclarationKind::Enumerators(entities) => {
                let mut next = 0;
                for entity in entities {
                    next = entity
                        .value
                        .as_ref()
                        .map_or(Ok(next), |value| self.constant_integer(scope, value))?;
                    let symbol = self.define_typed(scope, &entity.name, entity.site, Ty::INTEGER);
                    self[symbol].class = Class::Constant(Value::Int(next));
                    next = next.saturating_add(1);
                }
            }
            DeclarationKind::Equivalence(sets) => {
                sets.iter().flatten().for_each(|object| self.hide_host(scope, object))
            }
            DeclarationKind::Data(sets) => {
                sets.iter().flat_map(|set| &set.objects).for_each(|object| self.hide_host(scope, object))
            }
            DeclarationKind::CommonBinding(..) => {}
        }
        Ok(())
    }

    /// A name in DATA or EQUIVALENCE is the unit's own, even if its host has one like it.
    fn hide_host(&mut self, scope: ScopeId, object: &tree::Expr) {
        match &object.kind {
            ExprKind::Name(name) if !self[scope].names.contains_key(name) => {
                self.define(scope, name, object.site, Class::Variable);
            }
            ExprKind::Apply(parent, _) | ExprKind::Component(parent, _) => self.hide_host(scope, parent),
            ExprKind::ImpliedDo(items, _) => items.iter().for_each(|item| self.hide_host(scope, item)),
            _ => {}
        }
    }

    fn note_access(&mut self, scope: ScopeId, name: &Name, attributes: Attributes) {
        if attributes.intersects(Attributes::PUBLIC | Attributes::PRIVATE) {
            self[scope].is_public.insert(name.clone(), attributes.contains(Attributes::PUBLIC));
        }
    }

    /// What we cannot model in a declaration costs only the uses of that name.
    pub(super) fn absorb(&mut self, symbol: SymbolId, outcome: Result<()>) -> Result<()> {
        let Err(Problem::Unsupported(what)) = outcome else { return outcome };
        self[symbol].class = Class::Unsupported(what);
        Ok(())
    }

    pub(super) fn describe(&mut self, id: SymbolId, group: &'a Entities, entity: &'a Entity) -> Result<()> {
        if let Some(spec) = &group.ty {
            self[id].site = entity.site;
            self.give_type(id, spec)?;
        }
        let symbol = &mut self[id];
        symbol.attributes |= group.attributes;
        let written = &mut symbol.written;
        written.shape = entity.shape.as_deref().or(group.shape.as_deref()).or(written.shape);
        written.value = entity.value.as_ref().or(written.value);
        written.interface = group.interface.as_ref().or(written.interface);
        written.binding = group.binding.as_ref().or(written.binding);
        match (&entity.length, symbol.ty) {
            (Some(length), Some(Ty::Character)) => written.length = Some(length),
            (Some(_), _) => symbol.class = Class::Unsupported("a size after the name of a number".into()),
            _ => {}
        }
        if let Some(what) = group.unsupported {
            symbol.class = Class::Unsupported(what.into());
        }
        Ok(())
    }

    fn give_type(&mut self, id: SymbolId, spec: &'a TypeSpec) -> Result<()> {
        if self[id].ty.is_some() {
            return error(self[id].site, format!("`{}` already has a type", self[id].name));
        }
        self[id].written.length = spec.length.as_ref();
        // An extension starts with its parent's components, so a dummy can stand for just that part.
        if let BaseType::Class(Some(name)) = &spec.base
            && self[id].has(Attributes::DUMMY)
            && let Some(declared) = self.lookup(self[id].scope, &type_key(name))
            && let Class::Type(ty @ Ty::Derived(derived)) = self[declared].class
            && self[derived].complete
        {
            self[id].ty = Some(ty);
            self[id].attributes |= Attributes::POLYMORPHIC;
            return Ok(());
        }
        let outcome = self.type_spec(self[id].scope, spec).map(|ty| self[id].ty = Some(ty));
        self.absorb(id, outcome)
    }

    pub fn type_spec(&mut self, scope: ScopeId, spec: &TypeSpec) -> Result<Ty> {
        let ty = match &spec.base {
            BaseType::Integer => Ty::INTEGER,
            BaseType::Real => Ty::Real(4),
            BaseType::Complex => Ty::Complex(4),
            BaseType::Logical => Ty::LOGICAL,
            BaseType::Character => Ty::Character,
            BaseType::Class(_) => return unsupported(POLYMORPHISM),
            BaseType::Derived(name) => {
                return match self.lookup(scope, &type_key(name)).map(|symbol| &self[symbol].class) {
                    Some(Class::Type(ty)) => Ok(*ty),
                    Some(Class::Unsupported(what)) => unsupported(what),
                    _ => Err(Diagnostic::at(spec.site, format!("there is no type `{name}`"))
                        .with_help(self.similar_names(scope, name))
                        .into()),
                };
            }
        };
        match &spec.kind {
            Some(kind) => with_kind(ty, self.constant_integer(scope, kind)?, kind.site),
            None => Ok(ty),
        }
    }

    fn interface(
        &mut self,
        scope: ScopeId,
        generic: Option<&Name>,
        bodies: &'a [Unit],
        procedures: &[Name],
        site: Site,
    ) -> Result<()> {
        let own = |body: &Unit| {
            self[scope]
                .symbols
                .iter()
                .copied()
                .find(|&id| self[id].name == body.headers[0].name && self[id].is_procedure())
        };
        let mut specifics: Vec<SymbolId> = bodies.iter().filter_map(own).collect();
        let Some(generic) = generic else { return Ok(()) };
        for name in procedures.iter().chain([generic]) {
            match self.lookup(scope, name).map(|symbol| (symbol, &self[symbol].class)) {
                Some((_, Class::Generic(earlier))) => specifics.extend(earlier),
                _ if name == generic && !procedures.contains(name) => {}
                Some((symbol, _)) => specifics.push(symbol),
                None => return error(site, format!("there is no procedure `{name}`")),
            }
        }
        self.define(scope, generic, site, Class::Generic(specifics));
        Ok(())
    }

    /// They look like assignments to array elements, and come before every executable statement.
    fn statement_functions(&mut self, scope: ScopeId, unit: &'a Unit) -> Result<()> {
        for statement in unit.body.iter().filter(|statement| !matches!(statement.kind, StmtKind::Entry(_))) {
            let StmtKind::Assign(tree::Expr { kind: ExprKind::Apply(head, dummies), .. }, body) =
                &statement.kind
            else {
                break;
            };
            let Some(name) = head.name().filter(|_| dummies.iter().all(|dummy| dummy.value.name().is_some()))
            else {
                break;
            };
            let taken =
                |symbol: SymbolId| self[symbol].written.shape.is_some() || !self[symbol].is_variable();
            if self.lookup(scope, name).is_some_and(taken) {
                break;
            }
            let symbol = self.own(scope, name, head.site)?;
            self[symbol].class = Class::StatementFunction(dummies, body);
        }
        Ok(())
    }

    /// Works out what a symbol's declarations left open.
    pub(super) fn complete(&mut self, id: SymbolId) -> Result<()> {
        match self[id].progress {
            Progress::Done => return Ok(()),
            Progress::Started => {
                return error(self[id].site, format!("`{}` is defined by itself", self[id].name));
            }
            Progress::Waiting => self[id].progress = Progress::Started,
        }
        let outcome = self.nested(self[id].site, |model| model.settle(id));
        self[id].progress = Progress::Done;
        self.absorb(id, outcome)
    }

    fn settle(&mut self, id: SymbolId) -> Result<()> {
        let (scope, site, name, written) =
            (self[id].scope, self[id].site, self[id].name.clone(), self[id].written);
        let unit = self[self[scope].routine].unit;
        let is_called =
            [unit].into_iter().chain(&unit.contained).any(|unit| unit.mentions.applied.contains(&name));
        match self[id].class {
            Class::Variable if self[id].has(Attributes::INTRINSIC) => {
                self[id].class = Class::Intrinsic(name);
                return Ok(());
            }
            Class::Variable
                if self[id].has(Attributes::EXTERNAL)
                    || self[id].has(Attributes::DUMMY) && written.shape.is_none() && is_called =>
            {
                self[id].class = Class::Procedure(None);
                if let Some(interface) = written.interface {
                    let model = self.lookup(scope, interface).filter(|&model| model != id);
                    model.map(|model| self.complete(model)).transpose()?;
                    match model.map(|model| &self[model].class) {
                        Some(class @ (Class::Procedure(Some(_)) | Class::Unsupported(_))) => {
                            self[id].class = class.clone()
                        }
                        _ => {
                            return error(
                                site,
                                format!("`{interface}` is not a procedure with an explicit interface"),
                            );
                        }
                    }
                }
            }
            Class::Variable | Class::StatementFunction(..) | Class::Procedure(None) => {}
            _ => return Ok(()),
        }
        let needs_whole_object =
            Attributes::POINTER | Attributes::ALLOCATABLE | Attributes::OUT | Attributes::VALUE;
        if self[id].has(Attributes::POLYMORPHIC)
            && (written.shape.is_some() || self[id].has(needs_whole_object) || self[id].is_procedure())
        {
            return unsupported(POLYMORPHISM);
        }
        let mut length = written.length;
        // A subroutine needs no type.
        if self[id].ty.is_none() && (!self[id].is_procedure() || self.implicit_rule(scope, &name).is_some()) {
            let (ty, implied) = self.implicit_type(scope, &name, site)?;
            (self[id].ty, length) = (Some(ty), implied);
        }
        if self[id].ty == Some(Ty::Character) {
            self[id].length = self.length_spec(scope, length, site)?;
        }
        if let Some(shape) = written.shape {
            if !(1..=MAX_RANK).contains(&shape.len()) {
                return error(site, format!("an array has 1 to {MAX_RANK} dimensions"));
            }
            self[id].bounds = shape.iter().map(|bound| self.bound(scope, bound)).collect::<Result<_>>()?;
            if self.one_is_assumed_size && self[id].ends_in_one() {
                Rc::make_mut(&mut self[id].bounds)[shape.len() - 1].upper = Upper::AssumedSize;
            }
        }
        self.check_shape(id)?;
        if self[id].has(Attributes::PARAMETER) {
            let Some(value) = written.value else { return error(site, format!("`{name}` needs a value")) };
            // The value may ask about its own kind or shape.
            self[id].progress = Progress::Done;
            let value = self.resolve(scope, value)?;
            self[id].class = Class::Constant(self.initial_value(id, value)?);
        }
        Ok(())
    }

    fn check_shape(&self, id: SymbolId) -> Result<()> {
        let symbol = &self[id];
        let open = symbol.bounds.iter().filter(|bound| matches!(bound.upper, Upper::Open)).count();
        let assumed = symbol.bounds.iter().filter(|bound| matches!(bound.upper, Upper::AssumedSize)).count();
        let is_dummy = symbol.has(Attributes::DUMMY);
        let shape_fits = match symbol.has_descriptor() {
            true => open == symbol.rank(),
            false if symbol.has(Attributes::PARAMETER) => open == 0,
            false if open > 0 => is_dummy && open == symbol.rank(),
            false => assumed == 0 || is_dummy && assumed == 1 && symbol.is_assumed_size(),
        };
        let length_fits = match symbol.length {
            Length::Assumed => symbol.has(Attributes::DUMMY | Attributes::RESULT | Attributes::PARAMETER),
            Length::Deferred => symbol.has_descriptor(),
            _ => true,
        };
        match (shape_fits, length_fits) {
            (true, true) => Ok(()),
            (false, _) => error(symbol.site, format!("`{}` cannot have these bounds", symbol.name)),
            _ => error(symbol.site, format!("`{}` needs a length of its own", symbol.name)),
        }
    }

    pub fn length_spec(&mut self, scope: ScopeId, length: Option<&tree::Expr>, site: Site) -> Result<Length> {
        Ok(match length {
            None => Length::Known(Rc::new(Expr::int(1, Ty::INDEX, site))),
            Some(tree::Expr { kind: ExprKind::Star, .. }) => Length::Assumed,
            Some(tree::Expr { kind: ExprKind::Range(_), .. }) => Length::Deferred,
            Some(length) => Length::Known(Rc::new(self.scalar_integer(scope, length)?)),
        })
    }

    pub fn bound(&mut self, scope: ScopeId, bound: &tree::Expr) -> Result<Bound> {
        let (lower, upper) = match &bound.kind {
            ExprKind::Range(range) => (range[0].as_ref(), range[1].as_ref()),
            _ => (None, Some(bound)),
        };
        let one = Ok(Expr::int(1, Ty::INTEGER, bound.site));
        Ok(Bound {
            lower: lower.map_or(one, |lower| self.scalar_integer(scope, lower))?,
            upper: match upper {
                None => Upper::Open,
                Some(tree::Expr { kind: ExprKind::Star, .. }) => Upper::AssumedSize,
                Some(upper) => Upper::Known(self.scalar_integer(scope, upper)?),
            },
        })
    }

    pub(super) fn constant_integer(&mut self, scope: ScopeId, expr: &tree::Expr) -> Result<i64> {
        let value = converted(self.scalar_integer(scope, expr)?, Ty::INDEX);
        value.integer().map_or_else(|| self.not_constant(&value), Ok)
    }
}

pub fn with_kind(ty: Ty, kind: i64, site: Site) -> Result<Ty> {
    match (ty, kind) {
        (Ty::Integer(_), 1 | 2 | 4 | 8) => Ok(Ty::Integer(kind as u8)),
        (Ty::Logical(_), 1 | 2 | 4 | 8) => Ok(Ty::Logical(kind as u8)),
        (Ty::Real(_), 4 | 8) => Ok(Ty::Real(kind as u8)),
        (Ty::Complex(_), 4 | 8) => Ok(Ty::Complex(kind as u8)),
        (Ty::Character, 1) => Ok(ty),
        (Ty::Real(_) | Ty::Complex(_), 10 | 16) => unsupported(format!("a real of kind {kind}")),
        (Ty::Integer(_) | Ty::Logical(_), 16) => unsupported("an integer or logical of kind 16"),
        (Ty::Character, 4) => unsupported("a character of kind 4"),
        _ => error(site, format!("{kind} is not a kind of this type")),
    }
}
