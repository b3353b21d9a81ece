//! Reads and links the user's files.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use symeval_contracts::Contract;
use symeval_front_c::Reader;
use symeval_front_fortran::{Options as FortranOptions, form_of};
use symeval_ir::{
    ArrayExtent, DataModel, Diagnostic, Function, FunctionId, Language, Origin, Program, Request, near_names,
};

use crate::codebase::{self, Codebase, is_codebase};
use crate::limits::on_large_stack;

/// The files to link, and what to ask about them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sources {
    /// Source files, folders of them, and `compile_commands.json` files.
    pub files: Vec<PathBuf>,
    /// A `symeval.toml`. For a folder or a compilation database, the default is the nearest one at or above it.
    pub config: Option<PathBuf>,
    pub include_folders: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    pub data_model: DataModel,
    pub fortran: FortranOptions,
    /// The routines to start from. Empty means the main program, or else every external routine.
    pub entries: Vec<String>,
    /// Conditions over parameters and globals, in the source's language.
    pub assumptions: Vec<String>,
    /// A pointer and how many elements it has, both in the source's language.
    pub arrays: Vec<(String, String)>,
    /// In C, the only assertion is a call of `reach_error`. Any other that fails ends the run, as `abort` does.
    pub only_reach_error: bool,
    pub(crate) extra: Extra,
}

/// What only a codebase's settings and its compilation database can ask for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extra {
    pub request: Request,
    /// Routines whose bodies are ignored.
    pub opaque: Vec<String>,
    pub contracts: Vec<Contract>,
}

/// A linked program and its entry routines.
///
/// A folder or a compilation database may hold several programs. [`Project::check`] covers them all, and the
/// other analyses the first that has an entry.
pub struct Project {
    pub(crate) sources: Sources,
    pub(crate) program: Arc<Program>,
    pub(crate) entries: Vec<FunctionId>,
    pub(crate) codebase: Option<Box<Codebase>>,
}

/// Bad input, described as a compiler would.
#[derive(Debug, thiserror::Error)]
#[error("{plain}")]
pub struct Error {
    plain: String,
    coloured: String,
}

impl Sources {
    pub fn new(files: impl IntoIterator<Item = impl Into<PathBuf>>) -> Sources {
        Sources { files: files.into_iter().map(Into::into).collect(), ..Sources::default() }
    }

    pub(crate) fn request(&self) -> Request {
        let arrays = self.arrays.iter().cloned().map(|(pointer, count)| ArrayExtent { pointer, count });
        Request {
            include_folders: self.include_folders.clone(),
            defines: self.defines.clone(),
            entries: self.entries.clone(),
            assumptions: self.assumptions.clone(),
            arrays: arrays.collect(),
            only_reach_error: self.only_reach_error,
            ..self.extra.request.clone()
        }
    }
}

impl Project {
    /// Reads and links the sources. Every file of a plain list must be readable. In a folder or a
    /// compilation database, one that is not is left out: see [`Project::warnings`].
    pub fn load(sources: &Sources) -> Result<Project, Error> {
        on_large_stack(|| {
            if is_codebase(sources) {
                return codebase::load(sources);
            }
            let mut program = Program::new(sources.data_model);
            match link(&mut program, sources, &Reader::default())
                .and_then(|()| entries(&program, &sources.entries))
            {
                Ok(entries) => Ok(Project {
                    sources: sources.clone(),
                    program: Arc::new(program),
                    entries,
                    codebase: None,
                }),
                Err(diagnostic) => Err(Error::new(&program, &diagnostic)),
            }
        })
    }

    /// Whether it came from a folder, a compilation database or a `symeval.toml`.
    pub fn is_codebase(&self) -> bool {
        self.codebase.is_some()
    }

    /// What the analyses other than `check` pass over: files that cannot be read, and further programs.
    pub fn warnings(&self) -> Vec<String> {
        let Some(codebase) = &self.codebase else { return Vec::new() };
        let others = codebase.others.first().map(|other| {
            let entry = &other.program[other.entries[0]];
            let place = other.program.place(entry.site);
            format!("`{}` at {place} is in another program, and only `check` covers several", entry.name)
        });
        codebase.unread.iter().map(symeval_report::unread_text).chain(others).collect()
    }

    /// This program, and then the others of its codebase.
    pub(crate) fn programs(&self) -> Vec<&Project> {
        [self].into_iter().chain(self.codebase.iter().flat_map(|codebase| &codebase.others)).collect()
    }
}

pub(crate) fn link(program: &mut Program, sources: &Sources, reader: &Reader) -> Result<(), Diagnostic> {
    let request = sources.request();
    let (fortran, c): (Vec<_>, Vec<_>) =
        sources.files.iter().cloned().partition(|file| form_of(file).is_some());
    let options = FortranOptions { with_c_files: !c.is_empty(), ..sources.fortran };
    symeval_front_fortran::add_files(program, &fortran, &request, &options)?;
    reader.add_files(program, &c, &request)?;
    // With files in both languages, each front end leaves an assumption that it cannot read to the other.
    let stated: Vec<&String> = program.functions.iter().flat_map(|function| &function.assumptions).collect();
    let is_unused = |text: &&String| !stated.iter().any(|stated| stated.contains(text.trim()));
    if let Some(text) = sources
        .assumptions
        .iter()
        .find(is_unused)
        .filter(|_| !c.is_empty() && !fortran.is_empty() && !request.allows_unused)
    {
        return Err(Diagnostic::new(format!(
            "the assumption `{text}` fits no entry routine, in C or in Fortran"
        )));
    }
    // These come first, since one takes the place of a model. The settings' reader reports those that do not fit.
    for contract in &sources.extra.contracts {
        for id in bound_by(program, contract).collect::<Vec<_>>() {
            if program[id].body.is_none() || is_opaque(sources, &program[id]) {
                contract.attach(program, id).ok();
            }
        }
    }
    symeval_front_c::add_library(program)?;
    program.resolve_intrinsics();
    symeval_contracts::add_standard(program);
    symeval_flow::settle_order(program);
    symeval_ir::verify(program).map_err(|fault| Diagnostic::new(format!("internal error: {fault}")))?;
    // A body that is ignored still changes what it assigns.
    symeval_flow::mark_unchanged(program);
    for id in routines(program) {
        if is_opaque(sources, &program[id]) {
            program[id].body = None;
        }
    }
    Ok(())
}

fn is_opaque(sources: &Sources, routine: &Function) -> bool {
    sources.extra.opaque.iter().any(|name| is_called(routine, name))
}

/// The routines that a contract names, other than the library's own.
pub(crate) fn bound_by(program: &Program, contract: &Contract) -> impl Iterator<Item = FunctionId> {
    program.function_ids().filter(move |&id| {
        program[id].origin == Origin::User && contract.names.iter().any(|name| is_called(&program[id], name))
    })
}

/// The user's routines that have a body.
pub(crate) fn routines(program: &Program) -> Vec<FunctionId> {
    let contracts: BTreeSet<_> = program.functions.iter().filter_map(|function| function.contract).collect();
    let is_defined = |id: &FunctionId| program[*id].body.is_some() && program[*id].origin == Origin::User;
    program.function_ids().filter(is_defined).filter(|id| !contracts.contains(id)).collect()
}

pub(crate) fn is_called(routine: &Function, name: &str) -> bool {
    match routine.language {
        Language::C => routine.name == name,
        Language::Fortran => routine.name.eq_ignore_ascii_case(name),
    }
}

pub(crate) fn no_such_routine<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    Diagnostic::new(format!("no routine named `{name}` is defined in these files"))
        .with_help(near_names(name, known))
}

pub(crate) fn no_entries() -> Diagnostic {
    Diagnostic::new("these files define no main program and no external routine")
        .with_help("name a static routine with `-f NAME`".to_string())
}

fn entries(program: &Program, names: &[String]) -> Result<Vec<FunctionId>, Diagnostic> {
    let defined = routines(program);
    let mut entries = Vec::new();
    for name in names {
        let before = entries.len();
        entries.extend(defined.iter().filter(|&&id| is_called(&program[id], name)));
        if entries.len() == before {
            return Err(no_such_routine(name, defined.iter().map(|&id| program[id].name.as_str())));
        }
    }
    if names.is_empty() {
        entries = program.main.map_or_else(
            || defined.into_iter().filter(|&id| program[id].external).collect(),
            |main| vec![main],
        );
    }
    if entries.is_empty() {
        return Err(no_entries());
    }
    entries.sort_by_key(|&id| (program[program[id].site], id));
    entries.dedup();
    Ok(entries)
}

impl Error {
    /// For a diagnostic with no place.
    pub(crate) fn of(diagnostic: Diagnostic) -> Error {
        Error::new(&Program::default(), &diagnostic)
    }

    pub(crate) fn new(program: &Program, diagnostic: &Diagnostic) -> Error {
        let [plain, coloured] =
            [false, true].map(|colour| symeval_report::diagnostic_text(program, colour, diagnostic));
        Error { plain, coloured }
    }

    /// With or without a terminal's colours.
    pub fn to_text(&self, colour: bool) -> &str {
        if colour { &self.coloured } else { &self.plain }
    }
}
