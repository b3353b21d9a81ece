//! Where variables live when they are static or share memory: SAVE, COMMON and EQUIVALENCE.

use symeval_ir::{Address, Global, GlobalId, Language, Origin, Shape, Site, Type, TypeId};

use super::symbols::{Class, Ty};
use super::{AreaId, Model, Result, ScopeId, SymbolId, error, unsupported};
use crate::syntax::tree::{self, Attributes, Declaration, DeclarationKind, ExprKind, Name, UnitKind};

/// Memory that one variable has, or that several share.
pub struct Area {
    pub name: String,
    pub ty: TypeId,
    /// Absent when each call has its own copy.
    pub global: Option<GlobalId>,
}

/// Variables that overlap, each with its offset from a common origin.
type Group = Vec<(SymbolId, i64)>;

impl<'a> Model<'a> {
    pub(super) fn assign_storage(&mut self, scope: ScopeId, declarations: &'a [Declaration]) -> Result<()> {
        let mut blocks: Vec<(&Name, Vec<SymbolId>, Site)> = Vec::new();
        let mut groups = Vec::new();
        for declaration in declarations {
            match &declaration.kind {
                DeclarationKind::Common(list) => {
                    for (name, entities) in list {
                        let members = entities.iter().map(|entity| self[scope].names[&entity.name]);
                        match blocks.iter_mut().find(|block| block.0 == name) {
                            Some(block) => block.1.extend(members),
                            None => blocks.push((name, members.collect(), declaration.site)),
                        }
                    }
                }
                DeclarationKind::Equivalence(sets) => {
                    sets.iter().try_for_each(|set| self.equivalence(scope, set, &mut groups))?;
                }
                DeclarationKind::Data(sets) => {
                    sets.iter()
                        .flat_map(|set| &set.objects)
                        .try_for_each(|object| self.save(scope, object))?;
                }
                _ => {}
            }
        }
        for (name, members, site) in blocks {
            let binding = declarations.iter().find_map(|declaration| match &declaration.kind {
                DeclarationKind::CommonBinding(block, binding) if block == name => Some(binding),
                _ => None,
            });
            let link_name = match binding {
                Some(binding) => self.binding_name(scope, binding, name)?,
                None if name.is_empty() => "__BLNK__".into(),
                None => format!("{name}_"),
            };
            self.common(scope, name, link_name, &members, site)?;
        }
        groups.into_iter().try_for_each(|group| self.place_group(group))?;
        for symbol in self[scope].symbols.clone() {
            let outcome = self.place_if_static(symbol).and_then(|()| self.initialise(symbol));
            self.absorb(symbol, outcome)?;
        }
        for declaration in declarations {
            if let DeclarationKind::Data(sets) = &declaration.kind {
                sets.iter().try_for_each(|set| self.data(scope, set))?;
            }
        }
        Ok(())
    }

    /// DATA implies SAVE.
    fn save(&mut self, scope: ScopeId, object: &tree::Expr) -> Result<()> {
        match &object.kind {
            ExprKind::Name(name) => {
                let symbol = self.find(scope, name, object.site)?;
                self[symbol].attributes |= Attributes::SAVE;
                Ok(())
            }
            ExprKind::Apply(parent, _) | ExprKind::Component(parent, _) => self.save(scope, parent),
            ExprKind::ImpliedDo(items, _) => items.iter().try_for_each(|item| self.save(scope, item)),
            _ => error(object.site, "expected a variable"),
        }
    }

    fn equivalence(&mut self, scope: ScopeId, set: &[tree::Expr], groups: &mut Vec<Group>) -> Result<()> {
        let mut joined: Group = Vec::new();
        for object in set {
            let designator = self.resolve(scope, object)?;
            let (symbol, offset, _) = self.static_place(&designator)?;
            self[symbol].attributes |= Attributes::EQUIVALENCED;
            let start = -(offset as i64);
            let start_in =
                |group: &Group| group.iter().find(|member| member.0 == symbol).map(|member| member.1);
            if let Some(earlier) = start_in(&joined) {
                if earlier != start {
                    return error(object.site, "this EQUIVALENCE contradicts another");
                }
            } else if let Some((index, earlier)) =
                groups.iter().enumerate().find_map(|(i, g)| Some((i, start_in(g)?)))
            {
                joined.extend(
                    groups.remove(index).into_iter().map(|(member, at)| (member, at - earlier + start)),
                );
            } else {
                joined.push((symbol, start));
            }
        }
        groups.extend(Some(joined).filter(|group| !group.is_empty()));
        Ok(())
    }

    fn common(
        &mut self,
        scope: ScopeId,
        name: &str,
        link_name: String,
        members: &[SymbolId],
        site: Site,
    ) -> Result<()> {
        let (mut size, mut placed) = (0u64, Vec::new());
        for &member in members {
            match &self[member].class {
                Class::Unsupported(what) => return unsupported(what),
                _ if self[member].has(Attributes::DUMMY | Attributes::RESULT | Attributes::PARAMETER) => {
                    return error(site, format!("`{}` cannot be in COMMON", self[member].name));
                }
                _ => {}
            }
            let offset = size.next_multiple_of(self.symbol_alignment(member));
            size = offset + self.required_size(member)?;
            placed.push((member, offset));
        }
        let name = format!("/{name}/");
        let ty = self.shared_type(&name, &placed, size, false);
        let global = self.linked_global(link_name, &name, ty, site)?;
        // Inputs are best shown under the names that the entry routine has for them.
        if size > self.program[global].size
            || self.entries.iter().any(|e| **e == **self[self[scope].routine].name())
        {
            self.program[global].ty = ty;
        }
        self.program[global].size = self.program[global].size.max(size);
        self.add_area(Area { name, ty, global: Some(global) }, &placed);
        Ok(())
    }

    fn shared_type(&mut self, name: &str, members: &[(SymbolId, u64)], size: u64, is_union: bool) -> TypeId {
        let fields = members.iter().map(|&(member, offset)| self.field(member, offset)).collect();
        self.program.add_type(Type {
            spelling: name.into(),
            size,
            align: 8,
            shape: Shape::Record { fields, is_union },
        })
    }

    fn add_area(&mut self, area: Area, members: &[(SymbolId, u64)]) {
        let id = AreaId(self.areas.len() as u32);
        self.areas.push(area);
        members.iter().for_each(|&(member, offset)| self[member].storage = Some((id, offset)));
    }

    fn place_group(&mut self, group: Group) -> Result<()> {
        let (first, site) = (group[0].0, self[group[0].0].site);
        let in_common = |&(member, at): &(SymbolId, i64)| {
            let (area, offset) = self[member].storage.filter(|_| self[member].has(Attributes::COMMON))?;
            Some((area, at - offset as i64))
        };
        let anchor = group.iter().find_map(in_common);
        let origin = anchor.map(|anchor| anchor.1).or(group.iter().map(|member| member.1).min()).unwrap_or(0);
        if group
            .iter()
            .any(|member| member.1 < origin || in_common(member).is_some_and(|other| Some(other) != anchor))
        {
            return error(
                site,
                format!("the EQUIVALENCE of `{}` does not fit its COMMON block", self[first].name),
            );
        }
        let placed: Vec<_> = group.iter().map(|&(member, at)| (member, (at - origin) as u64)).collect();
        let mut size = 0;
        for &(member, offset) in &placed {
            size = size.max(offset + self.required_size(member)?);
        }
        if let Some((area, _)) = anchor {
            placed.iter().for_each(|&(member, offset)| self[member].storage = Some((area, offset)));
            self[area].global.into_iter().for_each(|g| self.program[g].size = self.program[g].size.max(size));
            return Ok(());
        }
        let name = format!("/{}/", self[first].name);
        let ty = self.shared_type(&name, &placed, size, true);
        let is_static = placed.iter().any(|member| self.is_static(member.0));
        let global = is_static.then(|| self.add_global(&name, ty));
        self.add_area(Area { name, ty, global }, &placed);
        Ok(())
    }

    fn is_static(&self, id: SymbolId) -> bool {
        let (symbol, scope) = (&self[id], &self[self[id].scope]);
        if !(symbol.is_variable() || symbol.is_procedure_variable())
            || symbol.has(Attributes::DUMMY | Attributes::RESULT)
        {
            return false;
        }
        let unit = self[scope.routine].unit;
        let is_plain =
            symbol.rank() == 0 && !symbol.has_descriptor() && symbol.stored_type().scalar().is_some();
        let by_unit = match unit.kind {
            _ if scope.unit != symbol.scope => false,
            UnitKind::Module | UnitKind::BlockData => true,
            // A main program runs once, so its plain scalars may as well be registers.
            UnitKind::Program => {
                !is_plain || unit.contained.iter().any(|u| u.mentions.names.contains(&symbol.name))
            }
            _ => false,
        };
        by_unit
            || symbol.has(Attributes::SAVE)
            || symbol.written.value.is_some()
            || scope.defaults.contains(Attributes::SAVE) && self.storage_size(id).is_some()
    }

    pub(super) fn place_if_static(&mut self, id: SymbolId) -> Result<()> {
        if self[id].storage.is_some() || !self.is_static(id) {
            return Ok(());
        }
        self.required_size(id)?;
        let (name, ty) = (self[id].name.to_string(), self.symbol_type(id));
        let routine = &self[self[self[id].scope].routine];
        let is_library = routine.is_library;
        let link_name = match self[id].written.binding {
            Some(binding) => {
                Some(self.binding_name(self[id].scope, binding, &name)?).filter(|name| !name.is_empty())
            }
            None => {
                (routine.unit.kind == UnitKind::Module).then(|| super::name_in_module(routine.name(), &name))
            }
        };
        let global = match link_name {
            Some(link_name) => self.linked_global(link_name, &name, ty, self[id].site)?,
            None => self.add_global(&name, ty),
        };
        if is_library {
            self.program[global].origin = Origin::Library;
        }
        self.add_area(Area { name, ty, global: Some(global) }, &[(id, 0)]);
        Ok(())
    }

    /// The global of this name, which a C file or another routine may have declared already.
    fn linked_global(&mut self, link_name: String, name: &str, ty: TypeId, site: Site) -> Result<GlobalId> {
        match self.program.symbols.get(&link_name) {
            Some(&Address::Global(global)) => {
                let size = self.program[ty].size;
                let earlier = &mut self.program[global];
                if earlier.initialisers.is_none() {
                    (earlier.initialisers, earlier.size) = (Some(Vec::new()), earlier.size.max(size));
                }
                Ok(global)
            }
            Some(Address::Function(_)) => error(site, format!("`{name}` is also the name of a procedure")),
            None => {
                let global = self.add_global(name, ty);
                self.program.symbols.insert(link_name, Address::Global(global));
                Ok(global)
            }
        }
    }

    pub fn add_global(&mut self, name: &str, ty: TypeId) -> GlobalId {
        self.program.add_global(Global {
            name: name.into(),
            language: Language::Fortran,
            origin: Origin::User,
            ty,
            size: self.program[ty].size,
            align: self.program[ty].align.max(self.alignment(Ty::Address)),
            constant: false,
            private: false,
            unchanged: false,
            owner: None,
            starts_unset: true,
            initialisers: Some(Vec::new()),
        })
    }

    pub fn global_of(&self, id: SymbolId) -> Option<(GlobalId, u64)> {
        let (area, offset) = self[id].storage?;
        Some((self[area].global?, offset))
    }
}
