//! References to procedures: matching arguments, choosing among generics, and expanding statement functions.

use symeval_ir::{Diagnostic, Site, near_names};

use super::declare::POLYMORPHISM;
use super::fold::elemental;
use super::intrinsics::{is_intrinsic, is_intrinsic_subroutine, is_other_intrinsic};
use super::scopes::type_key;
use super::symbols::{Class, Length, Ty};
use super::typed::{Call, Expr, Kind, Op};
use super::{DerivedId, Model, Result, RoutineId, RoutineKind, ScopeId, SymbolId, Value, error, unsupported};
use crate::syntax::tree::{self, Argument, Attributes, ExprKind, Label, Name, UnitKind};

#[derive(Clone)]
pub struct Actual {
    pub keyword: Option<Name>,
    /// An alternate return has only a label.
    pub value: std::result::Result<Expr, Label>,
}

impl Actual {
    pub fn positional(value: Expr) -> Actual {
        Actual { keyword: None, value: Ok(value) }
    }
}

/// Puts the arguments in the order of `names`.
pub fn arrange(callee: &str, names: &[&str], actuals: Vec<Actual>, site: Site) -> Result<Vec<Option<Expr>>> {
    let mut arranged = vec![None; names.len()];
    let values = actuals.into_iter().filter_map(|actual| Some((actual.keyword, actual.value.ok()?)));
    for (position, (keyword, value)) in values.enumerate() {
        let index = keyword
            .as_ref()
            .map_or(Some(position), |keyword| names.iter().position(|name| *name == &**keyword));
        match (index.and_then(|index| arranged.get_mut(index)), keyword) {
            (Some(slot @ None), _) => *slot = Some(value),
            (Some(_), _) => return error(value.site, "this argument is given twice"),
            (None, None) => {
                return error(site, format!("`{callee}` takes at most {} arguments", names.len()));
            }
            (None, Some(keyword)) => {
                return Err(Diagnostic::at(value.site, format!("`{callee}` has no argument `{keyword}`"))
                    .with_help(near_names(&keyword, names.iter().copied()))
                    .into());
            }
        }
    }
    Ok(arranged)
}

impl Model<'_> {
    pub fn actuals(&mut self, scope: ScopeId, arguments: &[Argument]) -> Result<Vec<Actual>> {
        let mut actuals = Vec::with_capacity(arguments.len());
        for Argument { keyword, value } in arguments {
            let value = if let ExprKind::Label(label) = value.kind {
                Err(label)
            } else {
                Ok(self.resolve(scope, value)?)
            };
            actuals.push(Actual { keyword: keyword.clone(), value });
        }
        Ok(actuals)
    }

    pub(super) fn function_reference(
        &mut self,
        scope: ScopeId,
        name: &Name,
        name_site: Site,
        arguments: &[Argument],
        site: Site,
    ) -> Result<Expr> {
        let symbol = self.lookup(scope, name);
        let structure = self.lookup(scope, &type_key(name)).map(|symbol| self[symbol].class.clone());
        let class = symbol.map(|symbol| self[symbol].class.clone());
        if let Some(Class::Unsupported(what)) = class.as_ref().or(structure.as_ref()) {
            return unsupported(what);
        }
        let actuals = self.actuals(scope, arguments)?;
        let callee = match (symbol.zip(class), structure) {
            (Some((_, Class::Generic(specifics))), _)
                if let Some(specific) = self.choose_specific(&specifics, &actuals)? =>
            {
                specific
            }
            (None | Some((_, Class::Generic(_))), Some(Class::Type(Ty::Derived(derived)))) => {
                let extends = self[derived].parent.is_some();
                return self.structure(derived, actuals, site).or_else(|problem| {
                    if extends { unsupported("a parent component in a constructor") } else { Err(problem) }
                });
            }
            (Some((symbol, Class::StatementFunction(dummies, body))), _) => {
                return self.statement_function(symbol, dummies, body, actuals, site);
            }
            (Some((_, Class::Intrinsic(name))), _) => return self.intrinsic(&name, actuals, site),
            (Some((symbol, Class::Procedure(_))), _) => symbol,
            (Some((symbol, _)), _) if !self.may_be_procedure(symbol) => {
                return error(name_site, format!("`{name}` is not an array or a function"));
            }
            _ if is_intrinsic(name)
                || is_other_intrinsic(name) && !self.externals.contains_key(&format!("{name}_")) =>
            {
                return self.intrinsic(name, actuals, site);
            }
            (Some((_, Class::Generic(_))), _) => {
                return error(site, format!("no procedure of `{name}` takes these arguments"));
            }
            _ => self.external(scope, name, name_site)?,
        };
        let callee = self.reference(callee, name_site)?;
        self.call(callee, actuals, true, site)
    }

    /// A name with only a type may turn out to be a function.
    fn may_be_procedure(&self, id: SymbolId) -> bool {
        let symbol = &self[id];
        let plain = (symbol.attributes - Attributes::PUBLIC - Attributes::PRIVATE).is_empty();
        matches!(symbol.class, Class::Generic(_)) || symbol.is_variable() && plain && symbol.rank() == 0
    }

    /// A procedure that only its use declares. The name's own symbol, if it has one, gives the type.
    fn external(&mut self, scope: ScopeId, name: &Name, site: Site) -> Result<SymbolId> {
        let Some(typed) = self.lookup(scope, name) else {
            let symbol = self.define(self[scope].unit, name, site, Class::Procedure(None));
            return self.complete(symbol).map(|()| symbol);
        };
        let symbol = self.new_symbol(scope, name, site, Class::Procedure(None));
        self[symbol] =
            super::symbols::Symbol { class: Class::Procedure(None), storage: None, ..self[typed].clone() };
        Ok(symbol)
    }

    /// The CALL of `name`, or nothing if it is an intrinsic subroutine that the library does not have.
    pub fn subroutine_reference(
        &mut self,
        scope: ScopeId,
        name: &Name,
        actuals: &[Actual],
        site: Site,
    ) -> Result<Option<Expr>> {
        let symbol = self.lookup(scope, name);
        symbol.map(|symbol| self.complete(symbol)).transpose()?;
        let callee = match symbol.map(|symbol| (symbol, self[symbol].class.clone())) {
            Some((symbol, Class::Procedure(_) | Class::Unsupported(_))) => symbol,
            Some((_, Class::Generic(specifics))) => match self.choose_specific(&specifics, actuals)? {
                Some(specific) => specific,
                None => return error(site, format!("no procedure of `{name}` takes these arguments")),
            },
            Some((_, Class::Intrinsic(name))) => return self.written_intrinsic(&name, actuals, site),
            Some(_) => return error(site, format!("`{name}` is not a subroutine")),
            None if is_intrinsic_subroutine(name) && !self.externals.contains_key(&format!("{name}_")) => {
                return self.written_intrinsic(name, actuals, site);
            }
            None => self.external(scope, name, site)?,
        };
        self.reference(callee, site).map(Some)
    }

    pub(super) fn choose_specific(
        &mut self,
        specifics: &[SymbolId],
        actuals: &[Actual],
    ) -> Result<Option<SymbolId>> {
        let mut refusal = None;
        for elementally in [false, true] {
            let mut found = Vec::new();
            for &specific in specifics {
                self.complete(specific)?;
                let Class::Procedure(Some(routine)) = self[specific].class else { continue };
                self.declare_routine(routine)?;
                if let Some(what) = &self[routine].unsupported {
                    refusal = Some(what.clone());
                    continue;
                }
                let Ok(arguments) = self.match_arguments(routine, actuals.to_vec(), self[specific].site)
                else {
                    continue;
                };
                let ranks_fit = self[routine].dummies.iter().zip(&arguments).all(|(&dummy, actual)| {
                    actual.as_ref().is_none_or(|actual| {
                        actual.rank == self[dummy].rank() || actual.is_null() && actual.ty == Ty::Procedure
                    })
                });
                if if elementally { self[routine].header().elemental } else { ranks_fit } {
                    found.push((routine, specific));
                }
            }
            if let Some(&(first, specific)) = found.first() {
                let is_clear = found.iter().all(|other| {
                    other.0 == first
                        || self[other.0].name() == self[first].name()
                            && self[other.0].kind == RoutineKind::Interface
                });
                return if is_clear {
                    Ok(Some(specific))
                } else {
                    unsupported("a generic call that several procedures seem to fit")
                };
            }
        }
        // Only a derived type can be the argument of a polymorphic dummy that we failed to match.
        let could_match = |what: &String| {
            what == POLYMORPHISM
                && actuals.iter().any(|a| a.value.as_ref().is_ok_and(|v| matches!(v.ty, Ty::Derived(_))))
        };
        refusal.filter(could_match).map_or(Ok(None), unsupported)
    }

    fn match_arguments(
        &self,
        routine: RoutineId,
        actuals: Vec<Actual>,
        site: Site,
    ) -> Result<Vec<Option<Expr>>> {
        let (name, dummies) = (self[routine].name(), &self[routine].dummies);
        let names: Vec<&str> = dummies.iter().map(|&dummy| &*self[dummy].name).collect();
        let arguments = arrange(name, &names, actuals, site)?;
        for (&dummy, actual) in dummies.iter().zip(&arguments) {
            let (dummy, ty) = (&self[dummy], self[dummy].stored_type());
            let Some(actual) = actual else {
                if dummy.has(Attributes::OPTIONAL) {
                    continue;
                }
                return error(site, format!("the argument `{}` of `{name}` is missing", dummy.name));
            };
            let fits = match (actual.ty, ty) {
                (Ty::Derived(a), Ty::Derived(b)) if dummy.has(Attributes::POLYMORPHIC) => {
                    std::iter::successors(Some(a), |&ty| self[ty].parent).any(|ty| ty == b)
                }
                // SEQUENCE and bind(c) types may be defined more than once.
                (Ty::Derived(a), Ty::Derived(b)) => {
                    self[a].name == self[b].name && self[a].size == self[b].size
                }
                _ => {
                    actual.ty == ty
                        || actual.is_null()
                            && actual.ty == Ty::Procedure
                            && dummy.has(Attributes::POINTER | Attributes::OPTIONAL | Attributes::ALLOCATABLE)
                }
            };
            if !fits {
                self.expect(actual, false, &format!("{} for `{}`", self.spelling(ty), dummy.name))?;
            }
        }
        Ok(arguments)
    }

    fn check_argument_ranks(&self, routine: RoutineId, arguments: &[Option<Expr>]) -> Result<()> {
        for (&dummy, actual) in self[routine].dummies.iter().zip(arguments) {
            let (dummy, Some(actual)) = (&self[dummy], actual) else { continue };
            let fits = match dummy.rank() {
                rank if rank == 0 || dummy.is_assumed_shape() || dummy.has_descriptor() => {
                    actual.rank == rank
                }
                _ => {
                    actual.rank > 0
                        || actual.ty == Ty::Character
                        || matches!(actual.kind, Kind::Subscripted(..))
                }
            };
            if !fits && !actual.is_null() {
                self.expect(actual, false, &format!("rank {} for `{}`", dummy.rank(), dummy.name))?;
            }
        }
        Ok(())
    }

    pub fn call(
        &mut self,
        callee: Expr,
        actuals: Vec<Actual>,
        is_function: bool,
        site: Site,
    ) -> Result<Expr> {
        let Some((symbol, &Class::Procedure(interface))) =
            callee.whole().map(|symbol| (symbol, &self[symbol].class))
        else {
            return error(callee.site, "this is not a procedure");
        };
        let name = self[symbol].name.clone();
        let definition =
            if self[symbol].is_procedure_variable() { None } else { self.definition(symbol)?.ok() };
        for routine in interface.into_iter().chain(definition) {
            self.declare_routine(routine)?;
            self[routine].unsupported.clone().map_or(Ok(()), unsupported)?;
        }
        let alternate_returns =
            actuals.iter().filter_map(|actual| actual.value.as_ref().err().copied()).collect();
        let (arguments, mut rank, ty, elemental);
        if let Some(routine) = interface {
            if is_function != (self[routine].unit.kind == UnitKind::Function) {
                return error(
                    site,
                    format!("`{name}` is not a {}", if is_function { "function" } else { "subroutine" }),
                );
            }
            arguments = self.match_arguments(routine, actuals, site)?;
            self[routine].result.map(|result| self.complete(result)).transpose()?;
            ty = self[routine].result.map(|result| self[result].stored_type());
            rank = self[routine].result.map_or(0, |result| self[result].rank());
            elemental = self[routine].header().elemental;
            if elemental {
                self.check_ranks(arguments.iter().flatten())?;
                rank = arguments.iter().flatten().map(|argument| argument.rank).max().unwrap_or(0);
            } else {
                self.check_argument_ranks(routine, &arguments)?;
            }
        } else {
            if actuals.iter().any(|actual| actual.keyword.is_some()) {
                return error(site, format!("keyword arguments need an explicit interface for `{name}`"));
            }
            if is_function && self[symbol].ty.is_none() {
                self.implicit_type(self[symbol].scope, &name, callee.site)?;
            }
            arguments = actuals.into_iter().filter_map(|actual| actual.value.ok().map(Some)).collect();
            (ty, rank, elemental) = (self[symbol].ty.filter(|_| is_function), 0, false);
        }
        let call = Call { callee, interface, definition, arguments, alternate_returns, elemental };
        Ok(Expr { kind: Kind::Call(Box::new(call)), ty: ty.unwrap_or(Ty::INTEGER), rank, site })
    }

    fn structure(&mut self, derived: DerivedId, actuals: Vec<Actual>, site: Site) -> Result<Expr> {
        let components = self[derived].components.clone();
        let names: Vec<&str> = components.iter().map(|&component| &*self[component].name).collect();
        let mut values = arrange(&self[derived].name, &names, actuals, site)?;
        let mut constants = Some(Vec::new());
        for (&id, slot) in components.iter().zip(&mut values) {
            let (ty, indirect) =
                (self[id].stored_type(), self[id].has(Attributes::POINTER | Attributes::ALLOCATABLE));
            let value = match (slot.take(), self[id].initial.clone()) {
                (Some(value), _) if indirect && value.is_null() || self[id].has(Attributes::POINTER) => value,
                (Some(value), _) => self.assignable(value, ty)?,
                (None, Some(initial)) => Expr::constant(initial, ty, site),
                (None, None) if self[id].has(Attributes::ALLOCATABLE) => {
                    Expr::constant(Value::Null, ty, site)
                }
                (None, None) => {
                    return error(site, format!("the component `{}` needs a value", self[id].name));
                }
            };
            self.expect(
                &value,
                value.rank == 0 || value.rank == self[id].rank(),
                "the rank of the component",
            )?;
            match &mut constants {
                Some(list) if value.value().is_some() && indirect == value.is_null() => {
                    list.push(self.initial_value(id, value.clone())?);
                }
                _ => constants = None,
            }
            *slot = Some(value);
        }
        let kind =
            constants.map_or(Kind::Structure(values), |list| Kind::Constant(Value::Record(list.into())));
        Ok(Expr { kind, ty: Ty::Derived(derived), rank: 0, site })
    }

    fn statement_function(
        &mut self,
        id: SymbolId,
        dummies: &[Argument],
        body: &tree::Expr,
        actuals: Vec<Actual>,
        site: Site,
    ) -> Result<Expr> {
        // Each expansion counts for many items, since each is lowered in full.
        self.expansions += 63;
        self.count_expansion()?;
        if actuals.len() != dummies.len() {
            return error(site, format!("`{}` takes {} arguments", self[id].name, dummies.len()));
        }
        let outer = self[id].scope;
        let inner = self.inner_scope(outer);
        let mut arguments = Vec::new();
        for (dummy, actual) in dummies.iter().zip(actuals) {
            let (Some(name), Ok(value)) = (dummy.value.name(), actual.value) else {
                return error(site, "expected an expression");
            };
            let ty = self.type_of_name(outer, name, dummy.value.site)?;
            self.expect(&value, value.rank == 0, "a scalar")?;
            let length = match self.lookup(outer, name) {
                Some(declared) => self[declared].length.clone(),
                None => self.length_spec(outer, self.implicit_type(outer, name, site)?.1, site)?,
            };
            let symbol = self.define_typed(inner, name, dummy.value.site, ty);
            arguments.push((symbol, self.fitted(value, ty, &length)?));
        }
        let (body, ty) = (self.value(inner, body)?, self[id].stored_type());
        self.expect(&body, body.rank == 0, "a scalar")?;
        let body = self.fitted(body, ty, &self[id].length)?;
        Ok(Expr { kind: Kind::Let(arguments, Box::new(body)), ty, rank: 0, site })
    }

    fn fitted(&self, value: Expr, ty: Ty, length: &Length) -> Result<Expr> {
        let (site, value) = (value.site, self.assignable(value, ty)?);
        Ok(match length {
            Length::Known(length) if ty == Ty::Character => {
                elemental(Op::Resize, vec![value, (**length).clone()], ty, site)
            }
            _ => value,
        })
    }
}
