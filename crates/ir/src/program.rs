//! A whole linked program.

use std::ops::{Index, IndexMut};
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use crate::{
    FileId, Function, FunctionId, GlobalId, Inst, Operand, Site, SiteId, SourceFile, Target, Terminator,
    Type, TypeId,
};

/// What the `Terminator::Unsupported` of a `longjmp` says.
pub const LONG_JUMP: &str = "`longjmp`";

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
}

/// What generated programs need to know beyond the IR.
#[derive(Clone, Debug, Default)]
pub struct Exports {
    /// The module from which other code can take a type or a variable, and assign to all of it.
    pub types: FxHashMap<TypeId, String>,
    pub globals: FxHashMap<GlobalId, String>,
    /// Routines whose parameters and result do not say how the source calls them.
    pub irregular: Vec<FunctionId>,
    /// If there are modules: the Fortran files, each after those whose modules it needs.
    pub order: Vec<PathBuf>,
    /// For each C file: declarations of the standard routines that it calls and never declares.
    pub prototypes: FxHashMap<PathBuf, Vec<String>>,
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
        let mut blocks =
            self.functions.iter().flat_map(|function| &function.body).flat_map(|body| &body.blocks);
        blocks.any(|block| matches!(&block.terminator, Terminator::Unsupported(what) if **what == *LONG_JUMP))
    }

    /// The routines that a call through a pointer may lead to.
    pub fn address_taken(&self) -> Vec<FunctionId> {
        let mut found = Vec::new();
        let mut note = |operand| {
            found.extend(if let Operand::Function(function) = operand { Some(function) } else { None })
        };
        for block in self.functions.iter().flat_map(|function| &function.body).flat_map(|body| &body.blocks) {
            for statement in &block.statements {
                match &statement.inst {
                    Inst::Call(call) => call.arguments.iter().for_each(|argument| note(argument.0)),
                    inst => inst.for_each_operand(&mut note),
                }
            }
            block.terminator.operand().into_iter().for_each(&mut note);
        }
        for initialiser in self.globals.iter().flat_map(|global| &global.initialisers).flatten() {
            if let Initialiser::Pointer { target: Address::Function(function), .. } = *initialiser {
                note(Operand::Function(function));
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// A site as `file:line`.
    pub fn place(&self, site: SiteId) -> String {
        format!("{}:{}", self[self[site].file].name, self[site].line)
    }
}
