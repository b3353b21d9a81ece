//! Emits the IR for each routine, with Fortran's own checks.

mod aliasing;
mod allocation;
mod arguments;
mod arithmetic;
mod arrays;
mod assignment;
mod bindings;
mod bits;
mod calls;
mod constructs;
mod contract;
mod convention;
mod emit;
mod hosts;
mod inquiries;
mod io;
mod loops;
mod operations;
mod order;
mod ownership;
mod places;
mod rearrange;
mod reductions;
mod routine;
mod statements;
mod subroutines;
mod text;
mod tidy;
mod values;
mod written;

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{
    BlockId, BodyBuilder, Diagnostic, FunctionId, GlobalId, Operand, Reg, Request, Site, Spellings,
};

use crate::model::{AreaId, Model, RoutineId, ScopeId, SymbolId};
use crate::syntax::tree::{Label, Name};
use bindings::Binding;
use constructs::OpenConstruct;
use ownership::Cleanup;

pub fn lower_all(model: &mut Model, request: &Request, with_c_files: bool) -> Result<(), Diagnostic> {
    let mut facts = Facts::default();
    lower_pending(model, &mut facts)?;
    model.open_ways_in();
    contract::add_contracts(model, &mut facts, request, with_c_files)?;
    lower_pending(model, &mut facts)?;
    aliasing::mark_constants(model, &mut facts);
    Ok(())
}

fn lower_pending(model: &mut Model, facts: &mut Facts) -> Result<(), Diagnostic> {
    while !model.pending.is_empty() {
        for id in std::mem::take(&mut model.pending) {
            let site = model[id].header().site;
            routine::lower(model, facts, id).map_err(|problem| problem.into_diagnostic(site))?;
        }
    }
    Ok(())
}

/// What lowering one routine teaches about others.
#[derive(Default)]
struct Facts {
    /// Scalars whose address is needed. A construct's symbols are new each time it is lowered.
    in_memory: FxHashSet<(Site, Name)>,
    /// Variables that something may change.
    written: FxHashSet<SymbolId>,
    /// For a dummy, the variables that are passed to it.
    passed: FxHashMap<SymbolId, Vec<SymbolId>>,
    /// For a dummy, the others that some call may give the same storage.
    aliases: FxHashMap<SymbolId, Vec<SymbolId>>,
    /// The aliased dummies whose elements their own routines name.
    subscripted: FxHashSet<SymbolId>,
    /// Units that have a statement that we cannot model, in themselves or in what they contain.
    incomplete: FxHashSet<ScopeId>,
    /// The static variables in which an allocatable or pointer array is used.
    described: BTreeSet<SymbolId>,
    /// See [`crate::model::Descriptor`].
    strides_mark: Option<GlobalId>,
    frames: FxHashMap<ScopeId, hosts::Frame>,
    primitives: FxHashMap<String, FunctionId>,
    /// By scope, and by how many names its unit has declared so far.
    spellings: FxHashMap<(ScopeId, usize), Arc<Spellings>>,
}

/// Lowers one routine.
struct Lowerer<'l, 'a> {
    model: &'l mut Model<'a>,
    facts: &'l mut Facts,
    routine: RoutineId,
    scope: ScopeId,
    b: BodyBuilder,
    site: Site,
    bindings: FxHashMap<SymbolId, Binding>,
    /// The slot of each EQUIVALENCE group.
    areas: FxHashMap<AreaId, Operand>,
    /// The storage that the results of all ENTRY points share.
    shared_result: Option<Operand>,
    /// Each label's block, and a use of it while it is not placed.
    labels: FxHashMap<Label, (BlockId, Option<Site>)>,
    entries: Vec<BlockId>,
    exit: BlockId,
    /// Which alternate return is taken.
    alternate: Option<Reg>,
    constructs: Vec<OpenConstruct<'a>>,
    /// The variables of the DO loops that are open.
    counters: Vec<SymbolId>,
    /// How many calls of the user's routines have been lowered.
    calls: usize,
    /// What is owed when the statements and constructs that are open end.
    cleanups: Vec<Cleanup>,
    /// How many of those belong to the routine itself.
    routine_cleanups: usize,
    /// Loads that cannot fault, and may go if nothing uses them.
    spare_loads: Vec<Reg>,
    /// In a contract, what would be checked is assumed.
    assuming: bool,
    /// What a contract assumes, in words.
    assumptions: Vec<String>,
    /// A variable in a register turned out to need an address.
    must_restart: bool,
}
