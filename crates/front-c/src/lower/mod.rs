//! Lowers a unit's routines and data to the IR, each when something first refers to it.

mod call;
mod condition;
mod effect;
mod initialise;
mod intrinsic;
mod order;
mod place;
mod routine;
mod statement;
mod types;
mod value;
mod volatile;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{
    Address, Diagnostic, Function, FunctionId, Global, Initialiser, Intrinsic, Language, Misfit, Operand,
    Origin, Parameter, Passing, Program, Request, SiteId, TypeId,
};

use crate::image::Image;
use crate::names::{self, Name};
use crate::sites::Sites;
use crate::tokens::Span;
use crate::tree::{Definition, Loop, Object, ObjectId, Unit};
use crate::types::Ty;
use crate::{library, link};

pub enum Role<'a> {
    /// `definers` gives the number of the unit that defines each external name.
    User { index: usize, definers: &'a FxHashMap<String, usize>, request: &'a Request },
    /// A `private` name is the user's, so the library keeps a copy of its own.
    Library { private: &'a dyn Fn(&str) -> bool },
}

pub struct Emitter<'a> {
    program: &'a mut Program,
    unit: &'a Unit,
    sites: &'a mut Sites,
    role: Role<'a>,
    addresses: Vec<Option<Address>>,
    /// What has an address and waits for its body or its contents.
    undefined: std::collections::VecDeque<(ObjectId, Address)>,
    types: FxHashMap<Ty, TypeId>,
    /// The records whose fields are still to be described.
    undescribed: Vec<(Ty, TypeId)>,
    intrinsics: FxHashMap<Intrinsic, FunctionId>,
}

impl<'a> Emitter<'a> {
    pub fn new(
        program: &'a mut Program,
        unit: &'a Unit,
        sites: &'a mut Sites,
        role: Role<'a>,
    ) -> Emitter<'a> {
        let addresses = vec![None; unit.objects.len()];
        let (undefined, types, undescribed, intrinsics) = Default::default();
        Emitter { program, unit, sites, role, addresses, undefined, types, undescribed, intrinsics }
    }

    /// Defines everything that has been given an address.
    pub fn finish(mut self) -> Result<(), Diagnostic> {
        while let Some((id, address)) = self.undefined.pop_front() {
            let object = &self.unit.objects[id];
            match (address, self.unit.types.signature(object.ty)) {
                (Address::Function(function), Some(_)) => self.define_routine(id, function),
                (Address::Global(global), None) => {
                    let initialisers = match &object.definition {
                        Definition::Data(image) => Some(self.initialisers(image)),
                        Definition::Tentative => Some(Vec::new()),
                        _ => None,
                    };
                    self.program[global] = Global { initialisers, ..self.global(object) };
                }
                _ => {
                    let site = self.sites.site(self.program, &self.unit.tokens, object.span);
                    let message =
                        format!("`{}` is a routine in one file and data in another", self.text(object.name));
                    return Err(Diagnostic::at(site, message));
                }
            }
        }
        self.describe_records();
        self.mark_private_data();
        Ok(())
    }

    /// Code that the graphs lack may name any of its file's statics, so then none is private.
    fn mark_private_data(&mut self) {
        let Role::User { index, definers, .. } = self.role else { return };
        let is_lacking = |object: &Object, address: Option<Address>| match (&object.definition, address) {
            _ if self.unit.tokens.is_system(object.span) => false,
            (Definition::Unsupported(_), _) => true,
            (Definition::Routine(_), Some(Address::Function(function))) => {
                let definer = self.linkage(object).0.and_then(|symbol| definers.get(&symbol));
                definer.is_some_and(|&other| other != index) || self.program[function].is_incomplete()
            }
            _ => false,
        };
        let objects = || self.unit.objects.iter().zip(self.addresses.iter().copied());
        if objects().any(|(object, address)| is_lacking(object, address)) {
            return;
        }
        // An alias gives a static a symbol, and a section lets the linker give it one.
        let public: FxHashSet<Address> = objects()
            .filter(|(object, _)| object.symbol.is_some() || object.traits.placed)
            .filter_map(|(_, address)| address)
            .collect();
        for address in self.addresses.iter().flatten().filter(|address| !public.contains(address)) {
            if let Address::Global(global) = *address {
                self.program[global].private = true;
            }
        }
    }

    pub fn address(&mut self, id: ObjectId) -> Address {
        if let Some(address) = self.addresses[id] {
            return address;
        }
        let object = &self.unit.objects[id];
        let (symbol, defines) = self.linkage(object);
        let known = symbol.as_ref().and_then(|symbol| self.program.symbols.get(symbol)).copied();
        let address = match (self.aliased(object).filter(|_| defines), known) {
            (Some(target), None) => self.address(target),
            (_, Some(known)) => known,
            _ if self.unit.types.signature(object.ty).is_some() => {
                let function = self.prototype(object);
                Address::Function(self.program.add_function(function))
            }
            _ => {
                let global = Global { origin: Origin::User, ..self.global(object) };
                Address::Global(self.program.add_global(global))
            }
        };
        self.addresses[id] = Some(address);
        self.program.symbols.extend(symbol.map(|symbol| (symbol, address)));
        if defines && (known.is_some() || self.aliased(object).is_none()) {
            // When another file already uses an alias, the definition that it names goes to that address.
            let defined = self.aliased(object).unwrap_or(id);
            self.addresses[defined].get_or_insert(address);
            self.undefined.push_back((defined, address));
        }
        address
    }

    /// The symbol that an object links by, and whether this unit's definition is the one to use.
    fn linkage(&self, object: &Object) -> (Option<String>, bool) {
        let has_definition = !matches!(object.definition, Definition::None);
        let Some(symbol) = object.symbol else { return (None, has_definition) };
        let symbol = library::plain_name(&self.text(symbol)).to_owned();
        let (links, defines) = match self.role {
            Role::Library { private } => (!private(&symbol), has_definition),
            Role::User { definers, .. } if has_definition && object.is_inline_only() => {
                let is_modelled =
                    object.traits.gnu_inline && library::find(&symbol).is_some_and(|entry| entry.is_public);
                let elsewhere = is_modelled || definers.contains_key(&symbol);
                (elsewhere, !elsewhere)
            }
            Role::User { index, definers, .. } => {
                (true, has_definition && definers.get(&symbol) == Some(&index))
            }
        };
        (links.then_some(symbol), defines)
    }

    /// Whether the user's files leave an external routine to the library.
    fn is_standard(&self, object: &Object) -> bool {
        match (&self.role, self.linkage(object)) {
            (Role::Library { .. }, _) => object.symbol.is_some(),
            (Role::User { definers, .. }, (Some(symbol), _)) => {
                let known = self.program.symbols.get(&symbol);
                !definers.contains_key(&symbol)
                    && !known.is_some_and(|&address| link::is_defined(self.program, address))
            }
            _ => false,
        }
    }

    /// The definition at the end of a chain of aliases.
    fn aliased(&self, object: &Object) -> Option<ObjectId> {
        const LONGEST_CHAIN: usize = 16;
        let objects = &self.unit.objects;
        let target_of = |object: &Object| {
            let Definition::Alias(target) = object.definition else { return None };
            objects
                .iter()
                .position(|other| other.symbol.unwrap_or(other.name) == target && other.owner.is_none())
        };
        let mut chain =
            std::iter::successors(target_of(object), |&id| target_of(&objects[id])).take(LONGEST_CHAIN);
        chain.find(|&id| !matches!(objects[id].definition, Definition::Alias(_)))
    }

    fn operand(&mut self, id: ObjectId) -> Operand {
        match self.address(id) {
            Address::Global(global) => Operand::Global(global),
            Address::Function(function) => Operand::Function(function),
        }
    }

    fn text(&self, name: Name) -> std::borrow::Cow<'a, str> {
        self.unit.tokens.names.text(name)
    }

    fn site(&mut self, span: Span) -> SiteId {
        self.sites.id(self.program, &self.unit.tokens, span)
    }

    /// All that a macro expands to has one place. A directive can stand only before the start of that.
    fn note_loop(&mut self, repeated: &Loop) {
        let Some(written) = &repeated.written else { return };
        let [before, site] = [1, 0].map(|back| {
            self.sites.site(self.program, &self.unit.tokens, Span::of(repeated.span.focus as usize - back))
        });
        let written = if before == site { Err(Misfit::InMacro) } else { written.clone() };
        let known = self.program.exports.loops.entry(site).or_insert_with(|| written.clone());
        if written.is_err() {
            *known = written;
        }
    }

    fn origin(&self, span: Span) -> Origin {
        if self.unit.tokens.is_system(span) { Origin::Library } else { Origin::User }
    }

    /// A routine with no body.
    fn prototype(&mut self, object: &Object) -> Function {
        let mut function = Function::new(self.text(object.name), Language::C, self.site(object.span));
        let Some(signature) = self.unit.types.signature(object.ty) else { return function };
        function.external = object.symbol.is_some();
        function.no_return = object.traits.no_return;
        function.variadic = signature.variadic || signature.parameters.is_none();
        function.result = (!signature.result.is(Ty::VOID)).then(|| self.ir_type(signature.result));
        if let (Some(ty), true) = (function.result, self.unit.types.is_aggregate(signature.result)) {
            function.parameters.push(Parameter {
                name: "result".into(),
                ty,
                passing: Passing::Result,
                read_only: false,
            });
        }
        for (position, &ty) in signature.parameters.iter().flatten().enumerate() {
            let name = object.parameter_names.get(position).copied().unwrap_or(names::NONE);
            let parameter = self.parameter(name, ty, position);
            function.parameters.push(parameter);
        }
        function
    }

    fn parameter(&mut self, name: Name, ty: Ty, position: usize) -> Parameter {
        let types = &self.unit.types;
        let name =
            if name == names::NONE { format!("argument{}", position + 1) } else { self.text(name).into() };
        let passing = if types.is_aggregate(ty) { Passing::Reference } else { Passing::Value };
        let read_only = types.pointee(ty).is_some_and(|target| types.is_constant(target));
        Parameter { name, ty: self.ir_type(ty.plain()), passing, read_only }
    }

    /// Data with no initialisers.
    fn global(&mut self, object: &Object) -> Global {
        let types = &self.unit.types;
        let end = if let Definition::Data(image) = &object.definition { image.end } else { 0 };
        let owner = object.owner.map(|owner| self.address(owner));
        Global {
            name: if object.name == names::NONE {
                self.unit.tokens.text(object.span)
            } else {
                self.text(object.name).into()
            },
            language: Language::C,
            origin: self.origin(object.span),
            ty: self.ir_type(object.ty),
            size: types.size(object.ty).unwrap_or(0).max(end),
            align: types.preferred_align(object.ty).max(object.align),
            constant: object.traits.literal
                || (types.is_constant(object.ty) && !types.is_volatile(object.ty)),
            private: false,
            unchanged: false,
            owner: if let Some(Address::Function(owner)) = owner { Some(owner) } else { None },
            starts_unset: false,
            initialisers: None,
        }
    }

    fn initialisers(&mut self, image: &Image) -> Vec<Initialiser> {
        let runs = image.runs().filter(|(_, bytes)| bytes.iter().any(|&byte| byte != 0));
        let mut list: Vec<_> =
            runs.map(|(offset, bytes)| Initialiser::Bytes { offset, bytes: bytes.into() }).collect();
        for (&offset, &(object, addend)) in &image.pointers {
            list.push(Initialiser::Pointer { offset, target: self.address(object), addend });
        }
        list
    }
}
