//! Specification statements.

use symeval_ir::Diagnostic;

use super::tree::{
    Attributes, BaseType, DataSet, Declaration, DeclarationKind, Entities, Entity, Expr, ExprKind, FINAL,
    Name, TypeBinding, TypeDefinition, TypeSpec,
};
use super::{Parser, Result};

const ATTRIBUTES: [(&str, Attributes); 19] = [
    ("allocatable", Attributes::ALLOCATABLE),
    ("pointer", Attributes::POINTER),
    ("target", Attributes::TARGET),
    ("save", Attributes::SAVE),
    ("parameter", Attributes::PARAMETER),
    ("external", Attributes::EXTERNAL),
    ("intrinsic", Attributes::INTRINSIC),
    ("optional", Attributes::OPTIONAL),
    ("value", Attributes::VALUE),
    ("intent(in)", Attributes::IN),
    ("intent(out)", Attributes::OUT),
    ("intent(inout)", Attributes::empty()),
    ("public", Attributes::PUBLIC),
    ("private", Attributes::PRIVATE),
    ("protected", Attributes::PROTECTED),
    ("volatile", Attributes::VOLATILE),
    ("asynchronous", Attributes::empty()),
    ("contiguous", Attributes::empty()),
    ("nopass", Attributes::empty()),
];

/// Each with the kind that its keyword implies.
const TYPES: [(&str, BaseType, Option<i128>); 8] = [
    ("integer", BaseType::Integer, None),
    ("real", BaseType::Real, None),
    ("doubleprecision", BaseType::Real, Some(8)),
    ("complex", BaseType::Complex, None),
    ("doublecomplex", BaseType::Complex, Some(8)),
    ("logical", BaseType::Logical, None),
    ("character", BaseType::Character, None),
    ("byte", BaseType::Integer, Some(1)),
];

impl Parser<'_> {
    /// Takes the statement here if it is a declaration.
    pub(super) fn declaration(&mut self, declarations: &mut Vec<Declaration>) -> Result<bool> {
        let site = self.line.whole();
        let mut add = |kind| declarations.push(Declaration { kind, site });
        if self.eat("import") {
            // Interface bodies see all of their host here.
            self.at = self.line.text.len();
        } else if self.eat("use") {
            add(self.use_statement()?);
        } else if self.eat("implicitnone") {
            self.at = self.line.text.len();
            add(DeclarationKind::ImplicitNone);
        } else if self.eat("implicit") {
            add(DeclarationKind::Implicit(self.list(Self::implicit_rule)?));
        } else if self.eat("common") {
            add(self.common()?);
        } else if self.eat("equivalence") {
            add(DeclarationKind::Equivalence(self.list(|p| p.bracketed(Self::primary))?));
        } else if self.eat("data") {
            add(self.data()?);
        } else if self.eat("interface") || self.eat("abstractinterface") {
            add(self.interface()?);
        } else if self.eat("enum,bind(c)") {
            add(self.enumeration()?);
        } else if !self.sees_type() && self.eat("type") {
            add(DeclarationKind::Type(Box::new(self.type_definition()?)));
        } else if self.sees_type() || self.sees("procedure") {
            let entities = self.typed_entities(&mut add)?;
            add(DeclarationKind::Entities(Box::new(entities)));
        } else if !self.attribute_statement(&mut add)? {
            return Ok(false);
        }
        self.next_line()?;
        Ok(true)
    }

    fn use_statement(&mut self) -> Result<DeclarationKind> {
        let _ = self.eat(",intrinsic::") || self.eat(",non_intrinsic::") || self.eat("::");
        let module = self.name()?;
        let only = self.eat(",only:");
        let mut names = Vec::new();
        if only && !self.at_end() || self.eat(",") {
            names = self.list(|p| {
                let local = p.generic_name()?;
                Ok((local.clone(), if p.eat("=>") { p.generic_name()? } else { local }))
            })?;
        }
        Ok(DeclarationKind::Use { module, only, names })
    }

    fn implicit_rule(&mut self) -> Result<(TypeSpec, Vec<(u8, u8)>)> {
        // The last bracket holds letters, not a kind.
        let start = self.at;
        let bare = self.type_keyword().filter(|_| self.sees("(") && !self.after_brackets().starts_with(b"("));
        let ty = match bare {
            Some(ty) => ty,
            None => {
                self.at = start;
                self.type_spec()?
            }
        };
        let letter = |p: &mut Self| match p.name_length() {
            1 => Ok(p.take(1).as_bytes()[0]),
            _ => p.expected("a letter"),
        };
        let ranges = self.bracketed(|p| {
            let first = letter(p)?;
            Ok((first, if p.eat("-") { letter(p)? } else { first }))
        })?;
        Ok((ty, ranges))
    }

    pub(super) fn sees_type(&self) -> bool {
        TYPES.iter().any(|ty| self.sees(ty.0)) || self.sees("type(") || self.sees("class(")
    }

    fn type_keyword(&mut self) -> Option<TypeSpec> {
        let start = self.at;
        let (_, base, kind) = TYPES.into_iter().find(|ty| self.eat(ty.0))?;
        let kind = kind.map(|kind| self.node(start, ExprKind::Integer(kind, None)));
        Some(TypeSpec { base, kind, length: None, site: self.since(start) })
    }

    pub(super) fn type_spec(&mut self) -> Result<TypeSpec> {
        let start = self.at;
        let Some(mut ty) = self.type_keyword() else {
            let base = if self.sees("type(*)") || self.sees("class(") {
                self.name()?;
                let open = self.at;
                self.at += 1;
                let declared = self.optional_name().filter(|_| self.sees(")"));
                self.at = open;
                self.skip_brackets();
                BaseType::Class(declared)
            } else {
                self.expect("type(")?;
                let name = self.name()?;
                if self.sees("(") {
                    self.skip_brackets();
                }
                self.expect(")")?;
                BaseType::Derived(name)
            };
            return Ok(TypeSpec { base, kind: None, length: None, site: self.since(start) });
        };
        if self.eat("*") {
            self.star_size(&mut ty)?;
        } else if self.sees("(") {
            for (index, argument) in self.arguments()?.into_iter().enumerate() {
                let is_length = argument.keyword.map_or(index == 0, |keyword| &*keyword == "len");
                let slot =
                    if is_length && ty.base == BaseType::Character { &mut ty.length } else { &mut ty.kind };
                *slot = Some(argument.value);
            }
        }
        Ok(ty)
    }

    /// The `type ::` that may open a constructor, an ALLOCATE or an index space.
    pub(super) fn type_prefix(&mut self) -> Result<Option<TypeSpec>> {
        let start = self.at;
        let after = self.top_level().find(|&(_, c)| !super::is_name_character(c) && !b"()*".contains(&c));
        let name_then_close = self.text().get(self.name_length()) == Some(&b')');
        if name_then_close || !after.is_some_and(|(index, _)| self.text()[index..].starts_with(b"::")) {
            return Ok(None);
        }
        let ty = match self.sees_type() {
            true => self.type_spec()?,
            false => TypeSpec {
                base: BaseType::Derived(self.name()?),
                kind: None,
                length: None,
                site: self.since(start),
            },
        };
        self.expect("::")?;
        Ok(Some(ty))
    }

    /// What follows the `*` in `real*8` or `character*(*)`.
    pub(super) fn star_size(&mut self, ty: &mut TypeSpec) -> Result<()> {
        let mut size = self.length()?;
        match (&ty.base, &mut size.kind) {
            (BaseType::Character, _) => ty.length = Some(size),
            (BaseType::Complex, ExprKind::Integer(bytes, _)) => {
                *bytes /= 2;
                ty.kind = Some(size);
            }
            _ => ty.kind = Some(size),
        }
        Ok(())
    }

    fn length(&mut self) -> Result<Expr> {
        let start = self.at;
        if !self.eat("(") {
            let value = self.label().or_else(|_| self.expected("a length"))?;
            return Ok(self.node(start, ExprKind::Integer(value.into(), None)));
        }
        let length = self.range_or_expr()?;
        self.expect(")")?;
        Ok(length)
    }

    fn typed_entities(&mut self, add: &mut impl FnMut(DeclarationKind)) -> Result<Entities> {
        let mut entities = Entities::default();
        if self.eat("procedure") {
            entities.attributes = Attributes::EXTERNAL;
            self.expect("(")?;
            let (start, name) = (self.at, self.optional_name());
            if !self.sees(")") || name.as_ref().is_some_and(|name| TYPES.iter().any(|ty| ty.0 == &**name)) {
                self.at = start;
                entities.ty = Some(self.type_spec()?);
            } else {
                entities.interface = name;
            }
            self.expect(")")?;
        } else {
            entities.ty = Some(self.type_spec()?);
        }
        let has_colons = self.top_level().any(|(_, c)| c == b':');
        while self.eat(",") && has_colons {
            if !self.attribute(&mut entities)? {
                return self.expected("an attribute");
            }
        }
        self.eat("::");
        entities.entities = self.list(|p| {
            let entity = p.entity(&mut entities.unsupported)?;
            if p.sees("/") {
                let objects = vec![Expr { kind: ExprKind::Name(entity.name.clone()), site: entity.site }];
                add(DeclarationKind::Data(vec![DataSet { objects, values: p.data_values()? }]));
            }
            Ok(entity)
        })?;
        Ok(entities)
    }

    fn attribute(&mut self, entities: &mut Entities) -> Result<bool> {
        if let Some((_, attribute)) = ATTRIBUTES.into_iter().find(|(keyword, _)| self.eat(keyword)) {
            entities.attributes |= attribute;
        } else if self.eat("dimension") {
            entities.shape = self.shape()?;
        } else if self.eat("bind") {
            entities.binding = Some(self.binding()?);
        } else if self.eat("codimension") || self.eat("pass") || self.eat("kind") || self.eat("len") {
            entities.unsupported = Some("a coarray, a passed object or a type parameter");
            if self.sees("[") || self.sees("(") {
                self.skip_brackets();
            }
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn attribute_statement(&mut self, add: &mut impl FnMut(DeclarationKind)) -> Result<bool> {
        let mut entities = Entities::default();
        if self.eat("namelist") {
            entities.unsupported = Some("a NAMELIST");
            while self.eat("/") {
                entities.entities.push(self.entity(&mut None)?);
                self.expect("/")?;
                while let Some(name) = self.optional_name() {
                    self.mentions.in_namelists.push(name);
                    self.eat(",");
                }
            }
        } else if self.sees("pointer(") {
            self.expect("pointer")?;
            entities.unsupported = Some("a Cray pointer");
            entities.entities =
                self.list(|p| p.bracketed(|p| p.entity(&mut None)))?.into_iter().flatten().collect();
        } else if !self.attribute(&mut entities)? {
            return Ok(false);
        } else if self.at_end() {
            add(DeclarationKind::Default(entities.attributes));
        } else if entities.attributes == Attributes::PARAMETER {
            entities.entities = self.bracketed(|p| p.entity(&mut None))?;
        } else {
            self.eat("::");
            self.list(|p| {
                if p.eat("/") {
                    let block = p.name()?;
                    entities
                        .binding
                        .iter()
                        .for_each(|b| add(DeclarationKind::CommonBinding(block.clone(), b.clone())));
                    return p.expect("/");
                }
                let is_access = entities.attributes.intersects(Attributes::PUBLIC | Attributes::PRIVATE);
                if is_access && (p.sees("read(") || p.sees("write(")) {
                    let (start, name) = (p.at, p.generic_name()?);
                    let site = p.since(start);
                    entities.entities.push(Entity { name, site, shape: None, length: None, value: None });
                    return Ok(());
                }
                entities.entities.push(p.entity(&mut entities.unsupported)?);
                Ok(())
            })?;
        }
        add(DeclarationKind::Entities(Box::new(entities)));
        Ok(true)
    }

    fn shape(&mut self) -> Result<Option<Vec<Expr>>> {
        if self.sees("(") { self.bracketed(Self::range_or_expr).map(Some) } else { Ok(None) }
    }

    fn entity(&mut self, unsupported: &mut Option<&'static str>) -> Result<Entity> {
        let start = self.at;
        let is_generic = self.sees("assignment(=)")
            || self.sees("operator(") && !self.text().get(9).is_some_and(u8::is_ascii_alphanumeric);
        let name = if is_generic { self.generic_name()? } else { self.name()? };
        let site = self.since(start);
        let mut shape = self.shape()?;
        if self.sees("[") {
            self.skip_brackets();
            *unsupported = Some("a coarray");
        }
        let length = if self.eat("*") { Some(self.length()?) } else { None };
        if shape.is_none() {
            shape = self.shape()?;
        }
        let value = if self.eat("=>") {
            Some(self.pointer_target()?)
        } else {
            self.eat("=").then(|| self.expr()).transpose()?
        };
        Ok(Entity { name, site, shape, length, value })
    }

    fn common(&mut self) -> Result<DeclarationKind> {
        let mut blocks: Vec<(Name, Vec<Entity>)> = Vec::new();
        while !self.at_end() {
            if self.eat("/") {
                blocks.push((self.optional_name().unwrap_or_default(), Vec::new()));
                self.expect("/")?;
            }
            let entity = self.entity(&mut None)?;
            match blocks.last_mut() {
                Some(block) => block.1.push(entity),
                None => blocks.push((Name::default(), vec![entity])),
            }
            self.eat(",");
        }
        Ok(DeclarationKind::Common(blocks))
    }

    fn data(&mut self) -> Result<DeclarationKind> {
        let mut sets = Vec::new();
        while sets.is_empty() || !self.at_end() {
            sets.push(DataSet { objects: self.list(Self::primary)?, values: self.data_values()? });
            self.eat(",");
        }
        Ok(DeclarationKind::Data(sets))
    }

    fn data_values(&mut self) -> Result<Vec<(Option<Expr>, Expr)>> {
        let signed = |p: &mut Self| {
            let start = p.at;
            let negative = !p.eat("+") && p.eat("-");
            let value = p.primary()?;
            Ok(if negative { p.node(start, ExprKind::Operator("-".into(), vec![value])) } else { value })
        };
        self.expect("/")?;
        let values = self.list(|p| {
            let first = signed(p)?;
            Ok(if p.eat("*") { (Some(first), signed(p)?) } else { (None, first) })
        })?;
        self.expect("/")?;
        Ok(values)
    }

    fn enumeration(&mut self) -> Result<DeclarationKind> {
        let mut entities = Vec::new();
        self.next_line()?;
        while !self.eat("endenum") {
            self.expect("enumerator")?;
            self.eat("::");
            entities.extend(self.list(|p| p.entity(&mut None))?);
            self.next_line()?;
        }
        Ok(DeclarationKind::Enumerators(entities))
    }

    fn type_definition(&mut self) -> Result<TypeDefinition> {
        let site = self.line.whole();
        let (mut marks, mut parent) = (Entities::default(), None);
        while self.eat(",") {
            if self.eat("extends(") {
                parent = Some(self.name()?);
                self.expect(")")?;
            } else if !self.eat("abstract") && !self.attribute(&mut marks)? {
                return self.expected("an attribute");
            }
        }
        self.eat("::");
        let name = self.name()?;
        let mut unsupported = self.sees("(").then_some("a parameterised derived type");
        if unsupported.is_some() {
            self.skip_brackets();
        }
        self.next_line()?;
        let (mut components, mut has_bindings, mut is_private) = (Vec::<Entities>::new(), false, false);
        let (mut bindings, mut hides_bindings) = (Vec::new(), false);
        while !self.eat("endtype") {
            has_bindings |= self.eat("contains");
            if self.finished {
                return Err(Diagnostic::at(site, "this TYPE has no END TYPE"));
            } else if self.eat("private") {
                *if has_bindings { &mut hides_bindings } else { &mut is_private } = true;
            } else if has_bindings {
                if self.sees("final") {
                    unsupported = Some(FINAL);
                } else if self.sees("generic") {
                    unsupported = unsupported.or(Some("a type with generic bindings"));
                }
                bindings.extend(self.type_bindings(!hides_bindings)?);
            } else if !self.eat("sequence") {
                components.push(self.typed_entities(&mut |_| unsupported = Some("DATA in a type"))?);
                self.next_line()?;
                continue;
            }
            self.skip_line()?;
        }
        self.optional_name();
        let has_private_parts =
            is_private || components.iter().any(|group| group.attributes.contains(Attributes::PRIVATE));
        Ok(TypeDefinition {
            name,
            attributes: marks.attributes,
            parent,
            components,
            has_bindings,
            bindings,
            has_private_parts,
            unsupported,
        })
    }

    /// A deferred binding has no procedure, and gives nothing.
    fn type_bindings(&mut self, mut is_public: bool) -> Result<Vec<TypeBinding>> {
        if self.eat("final") {
            self.eat("::");
            return self.list(|p| p.name().map(TypeBinding::Final));
        }
        let is_generic = self.eat("generic");
        if !is_generic && (!self.eat("procedure") || self.sees("(")) {
            return Ok(Vec::new());
        }
        while self.eat(",") {
            let attribute = self.name()?;
            is_public = &*attribute == "public" || is_public && &*attribute != "private";
            if self.sees("(") {
                self.skip_brackets();
            }
        }
        self.eat("::");
        if is_generic {
            self.generic_name()?;
            self.expect("=>")?;
            let listed = self.list(|p| p.name().map(TypeBinding::Listed))?;
            return Ok(if is_public { listed } else { Vec::new() });
        }
        self.list(|p| {
            let name = p.name()?;
            let procedure = if p.eat("=>") { p.name()? } else { name.clone() };
            Ok(TypeBinding::Specific { name, procedure, is_public })
        })
    }
}
