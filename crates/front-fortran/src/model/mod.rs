//! What names mean: scopes, symbols, storage, and typed expressions with their constants folded.
//!
//! Everything is worked out on first use, so modules and procedures may come in any order.

mod calls;
mod constant;
mod data;
mod declare;
mod elementals;
mod exports;
mod fold;
mod inquiries;
mod intrinsics;
mod layout;
mod library;
mod operators;
mod reach;
mod resolve;
mod routines;
mod scopes;
mod storage;
pub mod symbols;
mod transforms;
pub mod typed;

use std::cell::OnceCell;
use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;
use symeval_ir::{Diagnostic, GlobalId, Program, Site, SiteId, TypeId};

use crate::syntax::tree::{Name, Unit};
pub use calls::{Actual, arrange};
pub use constant::{ArrayValue, Value, real_bits};
pub use intrinsics::is_intrinsic;
pub use layout::Descriptor;
pub use library::is_intrinsic_module;
pub use routines::{Routine, RoutineKind, name_in_module};
use scopes::Scope;
pub use storage::Area;
use symbols::{Derived, Symbol};

/// Why a piece of source has no meaning for us.
#[derive(Clone, Debug)]
pub enum Problem {
    /// The source is wrong.
    Error(Box<Diagnostic>),
    /// We cannot model this construct, which is named as a noun phrase.
    Unsupported(String),
}

pub type Result<T> = std::result::Result<T, Problem>;

impl From<Diagnostic> for Problem {
    fn from(diagnostic: Diagnostic) -> Problem {
        Problem::Error(Box::new(diagnostic))
    }
}

impl Problem {
    /// For places where no path can carry the cost of an unsupported construct.
    pub fn into_diagnostic(self, site: Site) -> Diagnostic {
        match self {
            Problem::Error(diagnostic) => *diagnostic,
            Problem::Unsupported(what) => Diagnostic::at(site, format!("{what} is not supported here")),
        }
    }
}

pub fn error<T>(site: Site, message: impl Into<String>) -> Result<T> {
    Err(Diagnostic::at(site, message).into())
}

pub fn unsupported<T>(what: impl Into<String>) -> Result<T> {
    Err(Problem::Unsupported(what.into()))
}

pub struct Model<'a> {
    pub program: &'a mut Program,
    /// The routines that the user named, in lower case.
    pub entries: Vec<String>,
    pub one_is_assumed_size: bool,
    pub symbols: Vec<Symbol<'a>>,
    pub scopes: Vec<Scope<'a>>,
    pub routines: Vec<Routine<'a>>,
    deriveds: Vec<Derived>,
    areas: Vec<Area>,
    /// Routines that have an IR function and still need its body.
    pub pending: Vec<RoutineId>,
    modules: FxHashMap<Name, RoutineId>,
    /// External procedures, by the name that a linker would see.
    externals: FxHashMap<String, RoutineId>,
    library_source: &'a OnceCell<Vec<Unit>>,
    library: FxHashMap<Name, RoutineId>,
    types: FxHashMap<String, TypeId>,
    literals: FxHashMap<(TypeId, Vec<u8>), GlobalId>,
    sites: FxHashMap<Site, SiteId>,
    /// How many definitions are waiting on each other.
    depth: usize,
    /// How many specification parts are being read.
    declaring: usize,
    /// How many statement functions and implied-DO items the current statement has expanded.
    pub expansions: usize,
}

macro_rules! tables {
    ($($id:ident -> $item:ty, in $table:ident;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $id(pub u32);

        impl<'a> Index<$id> for Model<'a> {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$table[id.0 as usize]
            }
        }

        impl<'a> IndexMut<$id> for Model<'a> {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$table[id.0 as usize]
            }
        }
    )*};
}

tables! {
    SymbolId -> Symbol<'a>, in symbols;
    ScopeId -> Scope<'a>, in scopes;
    RoutineId -> Routine<'a>, in routines;
    DerivedId -> Derived, in deriveds;
    AreaId -> Area, in areas;
}

impl<'a> Model<'a> {
    pub fn new(program: &'a mut Program, entries: &[String], library: &'a OnceCell<Vec<Unit>>) -> Model<'a> {
        Model {
            program,
            entries: entries.iter().map(|name| name.to_lowercase()).collect(),
            one_is_assumed_size: false,
            symbols: Vec::new(),
            scopes: Vec::new(),
            routines: Vec::new(),
            deriveds: Vec::new(),
            areas: Vec::new(),
            pending: Vec::new(),
            modules: FxHashMap::default(),
            externals: FxHashMap::default(),
            library_source: library,
            library: FxHashMap::default(),
            types: FxHashMap::default(),
            literals: FxHashMap::default(),
            sites: FxHashMap::default(),
            depth: 0,
            declaring: 0,
            expansions: 0,
        }
    }

    pub fn site(&mut self, site: Site) -> SiteId {
        *self.sites.entry(site).or_insert_with(|| self.program.add_site(site))
    }

    /// Routines share no sites, and a small table is much faster.
    pub fn forget_sites(&mut self) {
        self.sites.clear();
    }

    /// Runs a step that may need other definitions first.
    fn nested<T>(&mut self, site: Site, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        const MAX_DEPTH: usize = 5_000;
        if self.depth >= MAX_DEPTH {
            return error(site, format!("definitions nest deeper than the limit of {MAX_DEPTH} levels"));
        }
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }
}
