//! Reads and links the user's files.

use std::path::PathBuf;
use std::sync::Arc;

use symeval_front_fortran::{Options as FortranOptions, form_of};
use symeval_ir::{
    ArrayExtent, DataModel, Diagnostic, FunctionId, Language, Origin, Program, Request, near_names,
};

use crate::limits::on_large_stack;

/// The files to link, and what to ask about them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sources {
    pub files: Vec<PathBuf>,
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
}

/// A linked program and its entry routines.
pub struct Project {
    pub(crate) sources: Sources,
    pub(crate) program: Arc<Program>,
    pub(crate) entries: Vec<FunctionId>,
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
        }
    }
}

impl Project {
    pub fn load(sources: &Sources) -> Result<Project, Error> {
        on_large_stack(|| {
            let mut program = Program::new(sources.data_model);
            match link(&mut program, sources).and_then(|()| entries(&program, &sources.entries)) {
                Ok(entries) => Ok(Project { sources: sources.clone(), program: Arc::new(program), entries }),
                Err(diagnostic) => Err(Error::new(&program, &diagnostic)),
            }
        })
    }
}

fn link(program: &mut Program, sources: &Sources) -> Result<(), Diagnostic> {
    let request = sources.request();
    let (fortran, c): (Vec<_>, Vec<_>) =
        sources.files.iter().cloned().partition(|file| form_of(file).is_some());
    let options = FortranOptions { with_c_files: !c.is_empty(), ..sources.fortran };
    symeval_front_fortran::add_files(program, &fortran, &request, &options)?;
    symeval_front_c::add_files(program, &c, &request)?;
    // With files in both languages, each front end leaves an assumption that it cannot read to the other.
    let stated: Vec<&String> = program.functions.iter().flat_map(|function| &function.assumptions).collect();
    let is_unused = |text: &&String| !stated.iter().any(|stated| stated.contains(text.trim()));
    if let Some(text) =
        sources.assumptions.iter().find(is_unused).filter(|_| !c.is_empty() && !fortran.is_empty())
    {
        return Err(Diagnostic::new(format!(
            "the assumption `{text}` fits no entry routine, in C or in Fortran"
        )));
    }
    symeval_front_c::add_library(program)?;
    symeval_ir::verify(program).map_err(|fault| Diagnostic::new(format!("internal error: {fault}")))
}

fn entries(program: &Program, names: &[String]) -> Result<Vec<FunctionId>, Diagnostic> {
    let contracts: Vec<_> = program.functions.iter().filter_map(|function| function.contract).collect();
    let is_defined = |id: &FunctionId| program[*id].body.is_some() && program[*id].origin == Origin::User;
    let defined: Vec<_> =
        program.function_ids().filter(is_defined).filter(|id| !contracts.contains(id)).collect();
    let mut entries = Vec::new();
    for name in names {
        let is_named = |id: &&FunctionId| match program[**id].language {
            Language::C => program[**id].name == *name,
            Language::Fortran => program[**id].name.eq_ignore_ascii_case(name),
        };
        let before = entries.len();
        entries.extend(defined.iter().filter(is_named));
        if entries.len() == before {
            let near = near_names(name, defined.iter().map(|&id| program[id].name.as_str()));
            return Err(Diagnostic::new(format!("no routine named `{name}` is defined in these files"))
                .with_help(near));
        }
    }
    if names.is_empty() {
        entries = program.main.map_or_else(
            || defined.into_iter().filter(|&id| program[id].external).collect(),
            |main| vec![main],
        );
    }
    if entries.is_empty() {
        let help = "name a static routine with `-f NAME`".to_string();
        return Err(
            Diagnostic::new("these files define no main program and no external routine").with_help(help)
        );
    }
    entries.sort_by_key(|&id| (program[program[id].site], id));
    entries.dedup();
    Ok(entries)
}

impl Error {
    pub(crate) fn new(program: &Program, diagnostic: &Diagnostic) -> Error {
        let [plain, coloured] =
            [false, true].map(|colour| symeval_report::diagnostic_text(program, colour, diagnostic));
        Error { plain, coloured }
    }

    pub fn to_text(&self, colour: bool) -> &str {
        if colour { &self.coloured } else { &self.plain }
    }
}
