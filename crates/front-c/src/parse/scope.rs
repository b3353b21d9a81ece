//! What names mean. In the library's scope, a name is declared when it is first looked up.

use rustc_hash::FxHashMap;
use symeval_ir::{Scalar, near_names};

use super::{Parser, Result};
use crate::library;
use crate::names::{self, Name};
use crate::tree::{LabelId, LocalId, ObjectId};
use crate::types::Ty;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Space {
    Ordinary,
    Tag,
    /// Labels declared with `__label__`.
    Label,
    /// Whatever has linkage, wherever it was declared.
    Linked,
}

#[derive(Clone, Copy)]
pub enum Binding {
    Local(LocalId),
    Object(ObjectId),
    Type(Ty),
    Constant(u128, Ty),
    Label(LabelId),
}

pub type Key = (Space, Name);

#[derive(Default)]
pub struct Scopes {
    file: FxHashMap<Key, Binding>,
    blocks: Blocks,
    /// The library's file scope while the user's is current, and the reverse.
    other_file: FxHashMap<Key, Binding>,
    pub in_library: bool,
    /// Set while only the heading of a library routine is wanted.
    pub heading_only: bool,
    /// The library routines whose bodies are still to be read, each with its first token.
    unread: Vec<(Name, usize)>,
}

#[derive(Default)]
struct Blocks {
    /// Each with the depth of its block.
    bindings: FxHashMap<Key, (Binding, usize)>,
    /// What each binding hid.
    hidden: Vec<(Key, Option<(Binding, usize)>)>,
    starts: Vec<usize>,
}

impl Scopes {
    pub fn open(&mut self) {
        self.blocks.starts.push(self.blocks.hidden.len());
    }

    pub fn close(&mut self) {
        let Blocks { bindings, hidden, starts } = &mut self.blocks;
        for (key, before) in hidden.drain(starts.pop().unwrap_or(0)..).rev() {
            match before {
                Some(before) => bindings.insert(key, before),
                None => bindings.remove(&key),
            };
        }
    }

    pub fn close_all(&mut self) {
        self.blocks = Blocks::default();
    }

    /// What the innermost block declares.
    pub fn innermost(&self) -> Vec<(Key, Binding)> {
        let start = self.blocks.starts.last().copied().unwrap_or(0);
        self.blocks.hidden[start..].iter().map(|&(key, _)| (key, self.blocks.bindings[&key].0)).collect()
    }

    pub fn at_file_scope(&self) -> bool {
        self.blocks.starts.is_empty()
    }

    pub fn bind(&mut self, key: Key, binding: Binding) {
        if self.at_file_scope() || key.0 == Space::Linked {
            self.file.insert(key, binding);
        } else {
            let before = self.blocks.bindings.insert(key, (binding, self.blocks.starts.len()));
            self.blocks.hidden.push((key, before));
        }
    }

    pub fn get(&self, key: Key) -> Option<Binding> {
        self.blocks.bindings.get(&key).map(|entry| entry.0).or_else(|| self.file.get(&key).copied())
    }

    /// Looks only in the innermost scope.
    pub fn get_here(&self, key: Key) -> Option<Binding> {
        if self.at_file_scope() {
            return self.get(key);
        }
        self.blocks
            .bindings
            .get(&key)
            .filter(|entry| entry.1 == self.blocks.starts.len())
            .map(|entry| entry.0)
    }

    pub fn linked(&self, name: Name) -> Option<ObjectId> {
        if let Binding::Object(object) = self.get((Space::Linked, name))? { Some(object) } else { None }
    }

    fn switch_file(&mut self) {
        std::mem::swap(&mut self.file, &mut self.other_file);
        self.in_library = !self.in_library;
    }
}

impl Parser {
    pub(super) fn predefine_types(&mut self) {
        let va_list = self.types.pointer(Ty::CHAR);
        let common =
            [("__builtin_va_list", va_list), ("__int128_t", Ty::INT128), ("__uint128_t", Ty::UINT128)];
        for (name, ty) in common {
            let key = (Space::Ordinary, self.tokens.names.intern(name.as_bytes()));
            self.scopes.file.insert(key, Binding::Type(ty));
            self.scopes.other_file.insert(key, Binding::Type(ty));
        }
    }

    pub(super) fn lookup(&mut self, name: Name) -> Result<Option<Binding>> {
        let key = (Space::Ordinary, name);
        if self.scopes.in_library && self.scopes.get(key).is_none() {
            self.declare_from_library(name)?;
        }
        Ok(self.scopes.get(key))
    }

    /// The type that the token so far ahead names, if it is a typedef name.
    pub(super) fn typedef_ahead(&mut self, distance: usize) -> Result<Option<Ty>> {
        let token = self.ahead(distance);
        let binding = if token.is_identifier() { self.lookup(token.name)? } else { None };
        Ok(if let Some(Binding::Type(ty)) = binding { Some(ty) } else { None })
    }

    pub(super) fn type_starts(&mut self, distance: usize) -> Result<bool> {
        Ok(names::is_specifier(self.ahead(distance).name) || self.typedef_ahead(distance)?.is_some())
    }

    /// Suggests visible names that are close to `name`: those of types, or else the others.
    pub(super) fn suggest(&self, name: Name, types: bool) -> Option<String> {
        let inner = self.scopes.blocks.bindings.iter().map(|(key, entry)| (key, &entry.0));
        let mut known: Vec<_> = (inner.chain(&self.scopes.file))
            .filter(|(key, binding)| key.0 == Space::Ordinary && matches!(binding, Binding::Type(_)) == types)
            .map(|(key, _)| self.text(key.1))
            .collect();
        if types {
            let keywords = ["void", "char", "short", "int", "long", "float", "double", "unsigned", "struct"];
            known
                .extend(keywords.into_iter().chain(["const", "static", "typedef", "return"]).map(Into::into));
        }
        near_names(&self.text(name), known.iter().map(|name| &**name))
    }

    /// The true type of a standard routine.
    pub(super) fn library_type(&mut self, name: Name) -> Result<Option<Ty>> {
        if !library::find(&self.text(name)).is_some_and(|entry| entry.is_routine && entry.is_public) {
            return Ok(None);
        }
        let from_user = !self.scopes.in_library;
        if from_user {
            self.scopes.switch_file();
        }
        let declared =
            if self.scopes.linked(name).is_none() { self.declare_from_library(name) } else { Ok(()) };
        let ty = self.scopes.linked(name).map(|object| self.objects[object].ty);
        if from_user {
            self.scopes.switch_file();
        }
        declared.map(|()| ty)
    }

    /// How a standard routine's fixed parameters are passed, and whether it takes more.
    pub fn library_parameters(&mut self, name: &str) -> Result<Option<(Vec<Option<Scalar>>, bool)>> {
        let name = self.tokens.names.intern(name.as_bytes());
        let signature = self.library_type(name)?.and_then(|ty| self.types.signature(ty));
        Ok(signature.map(|signature| {
            (
                signature.parameters.iter().flatten().map(|&ty| self.types.scalar(ty)).collect(),
                signature.variadic,
            )
        }))
    }

    /// Makes this unit the library: the wanted routines and data, and all that they use.
    /// The bodies of routines that the user has `replaced` are left out.
    pub fn library_unit(&mut self, wanted: &[String], replaced: impl Fn(&str) -> bool) -> Result<()> {
        self.scopes.switch_file();
        for name in wanted {
            let name = self.tokens.names.intern(name.as_bytes());
            self.lookup(name)?;
        }
        while let Some((name, start)) = self.scopes.unread.pop() {
            if !replaced(&self.text(name)) {
                self.at = start;
                self.external_declaration()?;
            }
        }
        self.complete_tentative_definitions()
    }

    fn declare_from_library(&mut self, name: Name) -> Result<()> {
        let Some(entry) = library::find(&self.text(name)) else { return Ok(()) };
        let start = self.tokens.append(entry.text.as_bytes(), entry.file.as_bytes(), entry.line, true);
        if entry.is_routine {
            self.scopes.unread.push((name, start));
        }
        use std::mem::{replace, take};
        let interrupted = (
            replace(&mut self.at, start),
            replace(&mut self.scopes.heading_only, true),
            take(&mut self.scopes.blocks),
            take(&mut self.routine),
            take(&mut self.sizes),
        );
        let result = self.external_declaration();
        (self.at, self.scopes.heading_only, self.scopes.blocks, self.routine, self.sizes) = interrupted;
        result
    }
}
