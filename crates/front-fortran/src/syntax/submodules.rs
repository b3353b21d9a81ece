//! Submodules, and the procedures that a module declares and leaves them to define.

use rustc_hash::FxHashMap;
use symeval_ir::Diagnostic;

use super::tree::{DeclarationKind, Header, Name, Unit};
use super::{Parser, Result};

impl Parser<'_> {
    /// What follows `submodule (`.
    pub(super) fn submodule(&mut self) -> Result<Header> {
        let module = self.name()?;
        let parent = if self.eat(":") { format!("{module}.{}", self.name()?).into() } else { module.clone() };
        self.expect(")")?;
        let name = format!("{module}.{}", self.name()?);
        Ok(Header { parent: Some(parent), ..self.plain_header(name.into()) })
    }

    /// What follows `module procedure`, where that starts a body.
    pub(super) fn abridged(&mut self) -> Result<Header> {
        let (separate_in, start) = (Some(self.own_module()?), self.at);
        let name = self.name()?;
        Ok(Header { site: self.since(start), separate_in, is_abridged: true, ..self.plain_header(name) })
    }

    pub(super) fn own_module(&self) -> Result<Name> {
        let misplaced = || Diagnostic::at(self.line.whole(), "a MODULE procedure must be in a module");
        self.module.clone().ok_or_else(misplaced)
    }
}

/// Gives each `module procedure` body the header and the declarations of its interface.
pub fn complete_abridged(units: &mut [Unit]) -> Result<()> {
    let key = |unit: &Unit| Some((unit.headers[0].separate_in.clone()?, unit.headers[0].name.clone()));
    let mut interfaces = FxHashMap::default();
    for declaration in units.iter().flat_map(|unit| &unit.declarations) {
        if let DeclarationKind::Interface { bodies, .. } = &declaration.kind {
            interfaces.extend(bodies.iter().filter_map(|body| Some((key(body)?, body.clone()))));
        }
    }
    let bodies = units.iter_mut().flat_map(|unit| &mut unit.contained);
    for body in bodies.filter(|body| body.headers[0].is_abridged) {
        let Header { ref name, site, .. } = body.headers[0];
        let Some(interface) = key(body).and_then(|key| interfaces.remove(&key)) else {
            return Err(Diagnostic::at(site, format!("`{name}` has no interface, or is defined twice"))
                .with_help("add the file that defines its module".to_string()));
        };
        body.kind = interface.kind;
        body.headers[0] = Header { site, ..interface.headers[0].clone() };
        // The body's own variables follow the implicit rules of its host.
        let is_kept = |kind: &_| !matches!(kind, DeclarationKind::ImplicitNone);
        body.declarations.splice(..0, interface.declarations.into_iter().filter(|own| is_kept(&own.kind)));
        body.mentions.names.extend(interface.mentions.names);
        body.mentions.applied.extend(interface.mentions.applied);
    }
    Ok(())
}
