//! A whole linked program.

use std::any::Any;
use std::ops::{Index, IndexMut};
use std::path::PathBuf;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::{
    Construct, FileId, Function, FunctionId, GlobalId, Intrinsic, Shape, Site, SiteId, SourceFile, Target,
    Terminator, Type, TypeId,
};

#[derive(Debug, Default)]
pub struct Program {
    pub target: Target,
    pub files: Vec<SourceFile>,
    pub sites: Vec<Site>,
    pub types: Vec<Type>,
    pub globals: Vec<Global>,
    pub functions: Vec<Function>,
    /// Its parameters, if any, are C's `argc`, `argv` and `envp`.
    pub main: Option<FunctionId>,
    /// Routines with no parameters that run, in order, before the main program.
    pub constructors: Vec<FunctionId>,
    /// External routines and data by the name that a linker would see. Front ends link through this.
    pub symbols: FxHashMap<String, Address>,
    pub exports: Exports,
    /// Front ends set this, since some of those calls become instructions. See [`Program::is_harness`].
    pub calls_verifier: bool,
    pub reporters: Reporters,
    /// Where the crate `flow` keeps what it has found. Adding or changing an item by its id empties it.
    pub flow: OnceLock<Box<dyn Any + Send + Sync>>,
}

/// The library routines by which a program can learn of a failure after the call, if it uses them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reporters {
    /// The one that gives the address of `errno`.
    pub errno_reader: Option<FunctionId>,
    /// That variable, which the library may have for itself alone.
    pub errno: Option<GlobalId>,
    /// The one that tells whether a stream has failed.
    pub stream_error: Option<FunctionId>,
}

/// What generated programs need to know beyond the IR.
#[derive(Clone, Debug, Default)]
pub struct Exports {
    /// The module from which other code can take a type or a variable, and assign to all of it.
    pub types: FxHashMap<TypeId, String>,
    pub globals: FxHashMap<GlobalId, String>,
    /// Routines whose parameters and result do not say how the source calls them.
    pub irregular: Vec<FunctionId>,
    /// External routines whose own names are private. Some have a module and a generic name that leads to them.
    pub private: FxHashMap<FunctionId, Option<(String, String)>>,
    /// If there are modules: the Fortran files, each after those whose modules it needs.
    pub order: Vec<PathBuf>,
    /// For each C file: declarations of the standard routines that it calls and never declares.
    pub prototypes: FxHashMap<PathBuf, Vec<String>>,
    /// The user's `for` and `do` loops, by the place of their test or their way back.
    pub loops: FxHashMap<Site, Result<crate::WrittenLoop, crate::Misfit>>,
    /// The names of the variables and COMMON blocks of which each thread has its own.
    pub thread_locals: Vec<String>,
    pub fixed_form: Vec<FileId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Fortran,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    User,
    /// One of our models. A fault inside it is reported at the user's call, and its data is never an input.
    Library,
}

#[derive(Clone, Debug)]
pub struct Global {
    /// The name in the source, or a literal's own spelling.
    pub name: String,
    pub language: Language,
    pub origin: Origin,
    pub ty: TypeId,
    pub size: u64,
    pub align: u64,
    /// Never an input, and a fault to write.
    pub constant: bool,
    /// All the code that can name it is in the program's graphs.
    pub private: bool,
    /// It is private and nothing assigns it, so it keeps its initial value. The crate `flow` finds these.
    pub unchanged: bool,
    /// For a routine's own static data: that routine.
    pub owner: Option<FunctionId>,
    /// The bytes that the initialisers leave out are unset rather than zero.
    pub starts_unset: bool,
    /// Applied in order. `None` when no file defines it, which makes it an input even of a main program.
    pub initialisers: Option<Vec<Initialiser>>,
}

#[derive(Clone, Debug)]
pub enum Initialiser {
    Bytes { offset: u64, bytes: Vec<u8> },
    Pointer { offset: u64, target: Address, addend: i64 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Address {
    Global(GlobalId),
    Function(FunctionId),
}

macro_rules! tables {
    ($($add:ident: $id:ident -> $item:ident in $table:ident;)*) => {$(
        impl Program {
            pub fn $add(&mut self, item: $item) -> $id {
                self.flow.take();
                self.$table.push(item);
                $id(self.$table.len() as u32 - 1)
            }
        }

        impl Index<$id> for Program {
            type Output = $item;

            #[inline]
            fn index(&self, id: $id) -> &$item {
                &self.$table[id.index()]
            }
        }

        impl IndexMut<$id> for Program {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                self.flow.take();
                &mut self.$table[id.index()]
            }
        }
    )*};
}

tables! {
    add_file: FileId -> SourceFile in files;
    add_site: SiteId -> Site in sites;
    add_type: TypeId -> Type in types;
    add_global: GlobalId -> Global in globals;
    add_function: FunctionId -> Function in functions;
}

impl Program {
    pub fn new(target: impl Into<Target>) -> Program {
        Program { target: target.into(), ..Program::default() }
    }

    pub fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.functions.len() as u32).map(FunctionId)
    }

    /// Whether control may come back to a place by a way that no graph shows.
    pub fn has_long_jump(&self) -> bool {
        let mut blocks = self.functions.iter().flat_map(Function::blocks);
        blocks.any(|block| block.terminator == Terminator::Unsupported(Construct::LongJump))
    }

    /// Says which routines are intrinsics. Call it when every routine that has a body has been given it.
    pub fn resolve_intrinsics(&mut self) {
        for function in self.functions.iter_mut().filter(|function| function.body.is_none()) {
            function.intrinsic =
                Intrinsic::named(&function.name).filter(|_| function.call_contract.is_none());
        }
    }

    /// Whether every run from this entry finds the global as its initialisers leave it, so that it is no input.
    pub fn starts_initialised(&self, entry: FunctionId, global: GlobalId) -> bool {
        let global = &self[global];
        global.initialisers.is_some()
            && (global.constant
                || global.unchanged
                || global.origin == Origin::Library
                || self.main == Some(entry))
    }

    /// Whether it is a verification task: it calls `reach_error`, `__VERIFIER_*` or `klee_*`.
    pub fn is_harness(&self) -> bool {
        self.calls_verifier
    }

    /// Whether a `volatile` holds what was last stored in it, as the rules of SV-COMP have it.
    pub fn has_ordinary_volatiles(&self, entry: FunctionId) -> bool {
        self.is_harness() && self.main == Some(entry)
    }

    /// Whether an object of this type has a pointer in it, or parts that are not known.
    pub fn may_hold_pointers(&self, ty: TypeId) -> bool {
        match &self[ty].shape {
            Shape::Pointer(_) | Shape::Opaque => true,
            &Shape::Array { element, .. } => self.may_hold_pointers(element),
            Shape::Record { fields, .. } => fields.iter().any(|field| self.may_hold_pointers(field.ty)),
            _ => false,
        }
    }

    /// A site as `file:line`.
    pub fn place(&self, site: SiteId) -> String {
        format!("{}:{}", self[self[site].file].name, self[site].line)
    }
}
