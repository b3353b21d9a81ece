//! Finding names: host association, use association and implicit typing.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_ir::{Diagnostic, Site, near_names};

use super::symbols::{Class, Length, Progress, Symbol, Ty, Written};
use super::{Model, Result, RoutineId, ScopeId, SymbolId, error};
use crate::syntax::tree::{self, Attributes, Name};

/// For each letter, its implicit type and character length.
pub type ImplicitRules<'a> = [Option<(Ty, Option<&'a tree::Expr>)>; 26];

pub struct Scope<'a> {
    pub parent: Option<ScopeId>,
    /// The scope of the enclosing program unit, where implicitly declared names go.
    pub unit: ScopeId,
    pub routine: RoutineId,
    pub names: FxHashMap<Name, SymbolId>,
    /// What is declared here, in order.
    pub symbols: Vec<SymbolId>,
    pub implicit: Rc<ImplicitRules<'a>>,
    /// What SAVE, PUBLIC and PRIVATE with no list have said.
    pub defaults: Attributes,
    pub is_public: FxHashMap<Name, bool>,
}

/// Types have their own names, since a generic interface may share one.
pub fn type_key(name: &str) -> Name {
    format!("{name}%").into()
}

impl<'a> Model<'a> {
    pub(super) fn unit_scope(
        &mut self,
        routine: RoutineId,
        host: Option<ScopeId>,
        inherits: bool,
    ) -> ScopeId {
        let by_letter =
            |letter| Some((if (8..14).contains(&letter) { Ty::INTEGER } else { Ty::Real(4) }, None));
        let implicit = match host {
            Some(host) if inherits => self[host].implicit.clone(),
            _ => Rc::new(std::array::from_fn(by_letter)),
        };
        self.add_scope(host, ScopeId(self.scopes.len() as u32), routine, implicit)
    }

    /// The scope of a construct or a statement.
    pub fn inner_scope(&mut self, parent: ScopeId) -> ScopeId {
        self.add_scope(Some(parent), self[parent].unit, self[parent].routine, self[parent].implicit.clone())
    }

    fn add_scope(
        &mut self,
        parent: Option<ScopeId>,
        unit: ScopeId,
        routine: RoutineId,
        implicit: Rc<ImplicitRules<'a>>,
    ) -> ScopeId {
        let (names, symbols, defaults, is_public) = Default::default();
        self.scopes.push(Scope { parent, unit, routine, names, symbols, implicit, defaults, is_public });
        ScopeId(self.scopes.len() as u32 - 1)
    }

    pub fn lookup(&self, scope: ScopeId, name: &str) -> Option<SymbolId> {
        self.enclosing(scope).find_map(|scope| self[scope].names.get(name).copied())
    }

    pub(super) fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self[scope].parent)
    }

    pub(super) fn similar_names(&self, scope: ScopeId, name: &str) -> Option<String> {
        let names = self.enclosing(scope).flat_map(|scope| self[scope].names.keys());
        near_names(name, names.map(|known| known.trim_end_matches('%')).filter(|&known| known != name))
    }

    /// A symbol that no name leads to yet.
    pub(super) fn new_symbol(
        &mut self,
        scope: ScopeId,
        name: &Name,
        site: Site,
        class: Class<'a>,
    ) -> SymbolId {
        self.symbols.push(Symbol {
            name: name.clone(),
            site,
            scope,
            class,
            ty: None,
            length: Length::None,
            bounds: Rc::default(),
            attributes: Attributes::empty(),
            storage: None,
            offset: 0,
            initial: None,
            selector: None,
            written: Written::default(),
            progress: Progress::Waiting,
        });
        SymbolId(self.symbols.len() as u32 - 1)
    }

    pub fn define(&mut self, scope: ScopeId, name: &Name, site: Site, class: Class<'a>) -> SymbolId {
        let symbol = self.new_symbol(scope, name, site, class);
        self[scope].names.insert(name.clone(), symbol);
        self[scope].symbols.push(symbol);
        symbol
    }

    /// A name that needs no declaration, such as a loop index or an associate name.
    pub fn define_typed(&mut self, scope: ScopeId, name: &Name, site: Site, ty: Ty) -> SymbolId {
        let symbol = self.define(scope, name, site, Class::Variable);
        (self[symbol].ty, self[symbol].progress) = (Some(ty), Progress::Done);
        symbol
    }

    pub fn nameless(&mut self, scope: ScopeId, ty: Ty, site: Site) -> SymbolId {
        let symbol = self.new_symbol(scope, &Name::default(), site, Class::Variable);
        (self[symbol].ty, self[symbol].progress) = (Some(ty), Progress::Done);
        symbol
    }

    /// The symbol that a declaration of this name adds to.
    pub(super) fn own(&mut self, scope: ScopeId, name: &Name, site: Site) -> Result<SymbolId> {
        match self[scope].names.get(name).copied() {
            Some(symbol) if self[symbol].scope == scope => {
                self[symbol].progress = Progress::Waiting;
                Ok(symbol)
            }
            Some(_) => error(site, format!("`{name}` comes from a module, so it cannot be declared again")),
            None => Ok(self.define(scope, name, site, Class::Variable)),
        }
    }

    /// What a name in an expression stands for. A new name is a variable of the program unit.
    pub fn find(&mut self, scope: ScopeId, name: &Name, site: Site) -> Result<SymbolId> {
        let symbol = match self.lookup(scope, name) {
            Some(symbol) => symbol,
            None => {
                self.implicit_type(scope, name, site)?;
                let symbol = self.define(self[scope].unit, name, site, Class::Variable);
                self.complete(symbol)?;
                self.place_if_static(symbol)?;
                symbol
            }
        };
        self.complete(symbol)?;
        Ok(symbol)
    }

    /// The type that a name has here, without declaring it.
    pub fn type_of_name(&mut self, scope: ScopeId, name: &Name, site: Site) -> Result<Ty> {
        let symbol =
            self.lookup(scope, name).map(|symbol| self.complete(symbol).map(|()| symbol)).transpose()?;
        match symbol.and_then(|symbol| self[symbol].ty) {
            Some(ty) => Ok(ty),
            None => Ok(self.implicit_type(scope, name, site)?.0),
        }
    }

    pub(super) fn implicit_type(
        &self,
        scope: ScopeId,
        name: &str,
        site: Site,
    ) -> Result<(Ty, Option<&'a tree::Expr>)> {
        self.implicit_rule(scope, name).ok_or_else(|| {
            Diagnostic::at(site, format!("`{name}` has no type"))
                .with_help(self.similar_names(scope, name))
                .into()
        })
    }

    pub(super) fn implicit_rule(&self, scope: ScopeId, name: &str) -> Option<(Ty, Option<&'a tree::Expr>)> {
        *self[scope].implicit.get(usize::from(name.bytes().next()?.wrapping_sub(b'a')))?
    }

    pub(super) fn module_named(&mut self, module: &Name, site: Site) -> Result<RoutineId> {
        let Some(routine) = self.modules.get(module).copied().or_else(|| self.intrinsic_module(module))
        else {
            let help = near_names(module, self.modules.keys().map(|name| &**name));
            return Err(Diagnostic::at(site, format!("cannot find the module `{module}`"))
                .with_help(help.unwrap_or_else(|| "add the file that defines it".into()))
                .into());
        };
        if self[routine].progress == Progress::Started {
            return error(site, format!("the module `{module}` uses itself, directly or through others"));
        }
        Ok(routine)
    }

    pub(super) fn use_module(
        &mut self,
        scope: ScopeId,
        module: &Name,
        only: bool,
        listed: &[(Name, Name)],
        site: Site,
    ) -> Result<()> {
        let routine = self.module_named(module, site)?;
        let source = self.declare_routine(routine)?;
        let exported = |model: &Self, key: &str| {
            model[source]
                .names
                .get(key)
                .copied()
                .filter(|_| model.is_public(source, key.trim_end_matches('%')))
        };
        for (local, remote) in listed {
            let found = [
                (local.clone(), exported(self, remote)),
                (type_key(local), exported(self, &type_key(remote))),
            ];
            if found.iter().all(|(_, symbol)| symbol.is_none()) {
                if self[routine].is_library {
                    self.define(scope, local, site, Class::Unsupported(format!("`{remote}` of `{module}`")));
                    self.define(
                        scope,
                        &type_key(local),
                        site,
                        Class::Unsupported(format!("`{remote}` of `{module}`")),
                    );
                    continue;
                }
                return Err(Diagnostic::at(
                    site,
                    format!("the module `{module}` has no public name `{remote}`"),
                )
                .with_help(self.similar_names(source, remote))
                .into());
            }
            found
                .into_iter()
                .for_each(|(key, symbol)| symbol.into_iter().for_each(|s| self.import(scope, &key, s)));
        }
        if !only {
            let keys: Vec<Name> = self[source].names.keys().cloned().collect();
            for key in keys {
                let renamed = listed.iter().any(|(_, remote)| &**remote == key.trim_end_matches('%'));
                if let Some(symbol) = exported(self, &key).filter(|_| !renamed) {
                    self.import(scope, &key, symbol);
                }
            }
        }
        Ok(())
    }

    pub fn is_public(&self, module: ScopeId, name: &str) -> bool {
        self[module]
            .is_public
            .get(name)
            .copied()
            .unwrap_or(!self[module].defaults.contains(Attributes::PRIVATE))
    }

    fn import(&mut self, scope: ScopeId, name: &Name, symbol: SymbolId) {
        let Some(earlier) = self[scope].names.insert(name.clone(), symbol).filter(|&s| s != symbol) else {
            return;
        };
        let class = match (&self[earlier].class, &self[symbol].class) {
            (Class::Generic(first), Class::Generic(second)) => Class::Generic([&first[..], second].concat()),
            (Class::Intrinsic(_), _) => return,
            _ => Class::Unsupported(format!("`{name}`, which has two meanings here")),
        };
        self.define(scope, name, self[symbol].site, class);
    }
}
