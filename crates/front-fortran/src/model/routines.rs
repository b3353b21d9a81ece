//! Program units and procedures: their scopes, their dummies and their names for the linker.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_ir::{Address, Diagnostic, Function, FunctionId, Language, Origin};

use super::symbols::{Class, Progress};
use super::{Model, Problem, Result, RoutineId, ScopeId, SymbolId, error};
use crate::syntax::tree::{Attributes, Binding, Header, Name, Unit, UnitKind};

/// A unit, or one of its ENTRY points.
pub struct Routine<'a> {
    pub unit: &'a Unit,
    /// Which of the unit's headers is this routine's. Its other routines have the neighbouring ids.
    pub entry: usize,
    pub kind: RoutineKind,
    pub is_library: bool,
    pub host: Option<ScopeId>,
    pub scope: Option<ScopeId>,
    pub progress: Progress,
    /// Without the `*`s of alternate returns.
    pub dummies: Rc<[SymbolId]>,
    pub result: Option<SymbolId>,
    pub function: Option<FunctionId>,
    /// A construct in its declarations that we cannot model.
    pub unsupported: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RoutineKind {
    External,
    InModule,
    Internal,
    Interface,
}

/// What gfortran's linker calls a module's procedure or variable.
pub fn name_in_module(module: &str, name: &str) -> String {
    format!("__{module}_MOD_{name}")
}

impl<'a> Routine<'a> {
    pub fn header(&self) -> &'a Header {
        &self.unit.headers[self.entry]
    }

    pub fn name(&self) -> &'a Name {
        &self.header().name
    }

    pub fn has_alternate_returns(&self) -> bool {
        self.header().dummies.contains(&None)
    }

    pub fn is_executable(&self) -> bool {
        !matches!(self.unit.kind, UnitKind::Module | UnitKind::BlockData)
            && self.kind != RoutineKind::Interface
    }
}

impl<'a> Model<'a> {
    /// Makes the user's units known, declares them, and queues their bodies.
    pub fn add_units(&mut self, units: &'a [Unit]) -> std::result::Result<(), Diagnostic> {
        let at = |unit: &'a Unit| |problem: Problem| problem.into_diagnostic(unit.headers[0].site);
        for unit in units {
            let first = self.add_routines(unit, RoutineKind::External, None, false);
            if unit.kind == UnitKind::Module
                && self.modules.insert(self[first].name().clone(), first).is_some()
            {
                let message = format!("the module `{}` is defined twice", self[first].name());
                return Err(Diagnostic::at(unit.headers[0].site, message));
            }
        }
        // Internal procedures wait for their hosts' bodies, which may declare names implicitly.
        let mut id = RoutineId(0);
        while let Some(routine) = self.routines.get(id.0 as usize) {
            let (unit, wanted) = (routine.unit, !routine.is_library);
            if wanted && matches!(routine.kind, RoutineKind::External | RoutineKind::InModule) {
                self.declare_routine(id).map_err(at(unit))?;
                if self[id].is_executable() {
                    self.link_definition(id).map_err(at(unit))?;
                }
            }
            id.0 += 1;
        }
        Ok(())
    }

    pub(super) fn add_routines(
        &mut self,
        unit: &'a Unit,
        kind: RoutineKind,
        host: Option<ScopeId>,
        is_library: bool,
    ) -> RoutineId {
        let first = RoutineId(self.routines.len() as u32);
        self.routines.extend((0..unit.headers.len()).map(|entry| Routine {
            unit,
            entry,
            kind,
            is_library,
            host,
            scope: None,
            progress: Progress::Waiting,
            dummies: Rc::default(),
            result: None,
            function: None,
            unsupported: None,
        }));
        first
    }

    /// Reads a routine's specification part, once.
    pub fn declare_routine(&mut self, id: RoutineId) -> Result<ScopeId> {
        if let Some(scope) = self[id].scope {
            return Ok(scope);
        }
        let Routine { unit, kind, host, is_library, entry, .. } = self[id];
        let first = RoutineId(id.0 - entry as u32);
        let scope = match &unit.headers[0].parent {
            Some(parent) => self.submodule_scope(id, parent)?,
            None => self.unit_scope(first, host, kind != RoutineKind::Interface),
        };
        let all = || (first.0..).map(RoutineId).zip(&unit.headers);
        for (id, header) in all() {
            (self[id].scope, self[id].progress) = (Some(scope), Progress::Started);
            self.declare_header(id, scope, header)?;
        }
        for contained in &unit.contained {
            let kind =
                if unit.kind == UnitKind::Module { RoutineKind::InModule } else { RoutineKind::Internal };
            let first = self.add_routines(contained, kind, Some(scope), is_library);
            for (id, header) in (first.0..).map(RoutineId).zip(&contained.headers) {
                if self[scope].names.contains_key(&header.name) {
                    return error(header.site, format!("`{}` is defined twice", header.name));
                }
                self.define(scope, &header.name, header.site, Class::Procedure(Some(id)));
            }
        }
        let outcome = self.nested(unit.end, |model| model.declare(scope, &unit.declarations, Some(unit)));
        let unsupported = match outcome {
            Err(Problem::Unsupported(what))
                if unit.kind != UnitKind::Module && unit.kind != UnitKind::BlockData =>
            {
                Some(what)
            }
            other => other.map(|()| None)?,
        };
        for (id, _) in all() {
            let names = self[id].dummies.iter().chain(&self[id].result);
            let in_signature = names.into_iter().find_map(|&symbol| match &self[symbol].class {
                Class::Unsupported(what) => Some(what.clone()),
                _ => None,
            });
            (self[id].progress, self[id].unsupported) =
                (Progress::Done, unsupported.clone().or(in_signature));
        }
        Ok(scope)
    }

    /// A submodule sees all of its parent, and nothing can USE its own names.
    fn submodule_scope(&mut self, id: RoutineId, parent: &Name) -> Result<ScopeId> {
        let site = self[id].header().site;
        self[id].progress = Progress::Started;
        let parent = self.module_named(parent, site)?;
        let host = self.nested(site, |model| model.declare_routine(parent))?;
        let scope = self.unit_scope(id, Some(host), false);
        self[scope].defaults |= Attributes::PRIVATE;
        Ok(scope)
    }

    fn declare_header(&mut self, id: RoutineId, scope: ScopeId, header: &Header) -> Result<()> {
        let mut dummies = Vec::new();
        for name in header.dummies.iter().flatten() {
            let dummy = self.own(scope, name, header.site)?;
            if dummies.contains(&dummy) {
                return error(header.site, format!("the dummy argument `{name}` is named twice"));
            }
            self[dummy].attributes |= Attributes::DUMMY;
            dummies.push(dummy);
        }
        self[id].dummies = dummies.into();
        if self[id].unit.kind == UnitKind::Function {
            let result = self.own(scope, header.result.as_ref().unwrap_or(&header.name), header.site)?;
            self[result].attributes |= Attributes::RESULT;
            self[id].result = Some(result);
        }
        if self[id].kind == RoutineKind::External
            && matches!(self[id].unit.kind, UnitKind::Function | UnitKind::Subroutine)
            && !self[scope].names.contains_key(&header.name)
        {
            self.define(scope, &header.name, header.site, Class::Procedure(Some(id)));
        }
        Ok(())
    }

    pub(super) fn binding_name(&mut self, scope: ScopeId, binding: &Binding, name: &str) -> Result<String> {
        let Some(label) = &binding.0 else { return Ok(name.into()) };
        match self.resolve(scope, label)?.value().and_then(|value| value.text()) {
            Some(text) => Ok(String::from_utf8_lossy(text).trim().into()),
            None => error(label.site, "expected a character constant"),
        }
    }

    /// The name by which gfortran's linker would know the routine, as the procedure `name`.
    pub fn link_name(&mut self, id: RoutineId, name: &str) -> Result<String> {
        let scope = self.declare_routine(id)?;
        let label = self[id]
            .header()
            .binding
            .as_ref()
            .map(|binding| self.binding_name(scope, binding, name))
            .transpose()?;
        Ok(match (label.filter(|label| !label.is_empty()), self[id].host) {
            (Some(label), _) => label,
            _ if let Some(module) = &self[id].header().separate_in => name_in_module(module, name),
            (_, Some(host)) if self[id].kind == RoutineKind::InModule => {
                name_in_module(self[self[host].routine].name(), name)
            }
            _ if self[id].unit.kind == UnitKind::Program => "MAIN__".into(),
            _ => format!("{name}_"),
        })
    }

    fn link_definition(&mut self, id: RoutineId) -> Result<()> {
        let header = self[id].header();
        let link_name = self.link_name(id, &header.name)?;
        let is_main = self[id].unit.kind == UnitKind::Program;
        let earlier = match self.program.symbols.get(&link_name) {
            Some(&Address::Function(function)) => Some(function),
            Some(Address::Global(_)) => {
                return error(header.site, format!("`{}` is also the name of data", header.name));
            }
            None => self.program.main.filter(|_| is_main),
        };
        if let Some(function) = earlier.map(|function| &self.program[function])
            && (function.body.is_some() && function.origin == Origin::User
                || self.externals.contains_key(&link_name))
        {
            let what = if is_main { "the main program".into() } else { format!("`{}`", header.name) };
            let help = format!("the other definition is at {}", self.program.place(function.site));
            return Err(Diagnostic::at(header.site, format!("{what} is defined twice"))
                .with_help(help)
                .into());
        }
        let function = self.add_function(id, earlier);
        let declarer = header.separate_in.as_ref().and_then(|module| self[*self.modules.get(module)?].scope);
        self.program[function].external = match declarer.or(self[id].host) {
            Some(module) if !self[module].names.contains_key(&header.name) => false,
            Some(module) => self.is_public(module, &header.name),
            None => true,
        };
        if is_main {
            self.program.main = Some(function);
        }
        self.program.symbols.insert(link_name.clone(), Address::Function(function));
        self.externals.insert(link_name, id);
        Ok(())
    }

    /// The scopes that declare a procedure whose submodule is not among the files.
    pub fn missing_submodules(&self) -> Vec<ScopeId> {
        let separate = |kind: RoutineKind| {
            let all = self.routines.iter().filter(move |routine| routine.kind == kind);
            all.filter_map(|routine| {
                Some(((routine.header().separate_in.as_ref()?, routine.name()), routine))
            })
        };
        let defined: FxHashMap<_, _> = separate(RoutineKind::InModule).collect();
        let missing = separate(RoutineKind::Interface).filter(|(key, _)| !defined.contains_key(key));
        missing.flat_map(|(_, routine)| routine.host).flat_map(|host| self.enclosing(host)).collect()
    }

    /// The IR function of a routine whose source we have.
    pub fn function(&mut self, id: RoutineId) -> FunctionId {
        self[id].function.unwrap_or_else(|| self.add_function(id, None))
    }

    fn add_function(&mut self, id: RoutineId, replaced: Option<FunctionId>) -> FunctionId {
        let site = self.site(self[id].header().site);
        let origin = if self[id].is_library { Origin::Library } else { Origin::User };
        let function = Function { origin, ..Function::new(&**self[id].name(), Language::Fortran, site) };
        let function = match replaced {
            Some(replaced) => {
                self.program[replaced] = function;
                replaced
            }
            None => self.program.add_function(function),
        };
        self[id].function = Some(function);
        self.pending.push(id);
        function
    }

    /// For a procedure that is neither a dummy nor a pointer: its source, or else its name for the linker.
    pub fn definition(&mut self, symbol: SymbolId) -> Result<std::result::Result<RoutineId, String>> {
        let name = self[symbol].name.clone();
        let link_name = match (&self[symbol].class, self[symbol].written) {
            (_, super::symbols::Written { binding: Some(binding), .. }) => {
                self.binding_name(self[symbol].scope, binding, &name)?
            }
            (&Class::Procedure(Some(id)), written) if written.interface.is_none() => {
                if self[id].kind != RoutineKind::Interface {
                    return Ok(Ok(id));
                }
                self.link_name(id, &name)?
            }
            _ => format!("{name}_"),
        };
        Ok(self.externals.get(&link_name).copied().ok_or(link_name))
    }
}
