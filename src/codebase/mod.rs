//! Loads a folder or a compilation database, which may hold many programs and files that cannot be read.

mod config;
mod database;
mod folder;
mod linking;
mod plan;
mod text;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use symeval_contracts::Mistake;
use symeval_front_c::Reader;
use symeval_front_fortran::form_of;
use symeval_ir::{Clause, DataModel, Diagnostic, FunctionId, Language, Origin, Program, near_names};
use symeval_report::unread_text;
use symeval_triage::Unread;

use crate::project::{bound_by, is_called, link, no_entries, no_such_routine, routines};
use crate::{CheckOptions, Error, Project, Sources};
use config::Config;
pub(crate) use linking::name_files_alike;
use linking::{Linked, link_all};
pub(crate) use text::{Text, absolute, nearness, shown};

const DATABASE: &str = "compile_commands.json";

/// What a project has beside its first program.
#[derive(Default)]
pub(crate) struct Codebase {
    /// The other programs that have entries.
    pub others: Vec<Project>,
    pub unread: Vec<Unread>,
    /// What the results rest on, beside the assumptions of each entry.
    pub notes: Vec<String>,
    pub options: CheckOptions,
    /// As the settings state it.
    pub time_limit: Option<std::time::Duration>,
}

/// The files that the inputs stand for.
#[derive(Default)]
struct Listing {
    files: Vec<PathBuf>,
    flags: BTreeMap<PathBuf, Vec<String>>,
    /// How many are compiled with `-m32`.
    narrow_files: usize,
    unread: Vec<Unread>,
    notes: Vec<String>,
}

impl Listing {
    fn refuse(&mut self, file: &Path, reason: &str) {
        self.unread.push(Unread::whole(file, reason.into()));
    }

    fn leave_out(&mut self, foreign: BTreeSet<PathBuf>) {
        let example = foreign.first().map(|file| file.display());
        self.notes
            .extend(example.map(|file| format!("files in other languages, such as {file}, are left out")));
    }
}

fn is_source(file: &Path) -> bool {
    form_of(file).is_some() || file.extension().is_some_and(|suffix| suffix == "c" || suffix == "i")
}

fn is_database(file: &Path) -> bool {
    file.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("json"))
}

/// Whether the sources are more than a list of files to link.
pub(crate) fn is_codebase(sources: &Sources) -> bool {
    sources.config.is_some() || sources.files.iter().any(|input| input.is_dir() || is_database(input))
}

pub(crate) fn load(given: &Sources) -> Result<Project, Error> {
    let path = given.config.clone().or_else(|| given.files.iter().find_map(|input| Config::find(input)));
    let config = path.map_or_else(|| Ok(Config::default()), |path| Config::read(&path))?;
    let Listing { files, flags, narrow_files, mut unread, mut notes } = list(given, &config)?;
    let mut sources = Sources { files, ..given.clone() };
    config.apply(&mut sources);
    if narrow_files > 0 && narrow_files == flags.len() {
        sources.data_model = DataModel::Ilp32;
    } else if narrow_files > 0 && sources.data_model == DataModel::Lp64 {
        notes.push("the build's flag `-m32` is not followed, since only some files have it".into());
    }
    let request = &mut sources.extra.request;
    (request.flags, request.stubs, request.allows_unused) = (flags, config.stubs()?, true);

    let linked = link_all(&sources, &mut unread)?;
    unread.sort_by(|a, b| a.file.cmp(&b.file));
    notes.extend(linked.iter().flat_map(|linked| linked.group.notes.clone()).collect::<BTreeSet<_>>());
    if linked.is_empty() {
        return Err(match unread.first() {
            Some(first) => Error::of(Diagnostic::new("no file can be read").with_help(unread_text(first))),
            None => Error::of(Diagnostic::new("there is no C or Fortran file to read here")),
        });
    }
    check_names(&linked, given, &config, &unread)?;
    let is_whole = unread.is_empty() && given.files.iter().all(|input| config.covers(input));
    check_contracts(&linked, &config, is_whole)?;
    let mut taken = BTreeSet::new();
    let mut programs: Vec<Project> =
        linked.into_iter().map(|linked| with_entries(linked, &config, &mut taken)).collect();
    programs.retain(|project| !project.entries.is_empty());
    if programs.is_empty() {
        return Err(Error::of(no_entries()));
    }
    check_clauses(&programs, given, &config)?;
    let mut first = programs.remove(0);
    let (time_limit, options) = (config.time_limit(), config.options);
    first.codebase = Some(Codebase { others: programs, unread, notes, options, time_limit }.into());
    Ok(first)
}

fn list(given: &Sources, config: &Config) -> Result<Listing, Error> {
    let mut listing = Listing::default();
    let is_wanted = |file: &Path| !config.excludes(file);
    for input in &given.files {
        let inside = input.join(DATABASE);
        if inside.is_file() {
            listing.notes.push(format!("the files are those that {} lists", shown(&inside).display()));
            database::read(&inside, is_wanted, &mut listing)?;
        } else if input.is_dir() {
            folder::read(input, is_wanted, &mut listing);
        } else if is_database(input) {
            database::read(input, is_wanted, &mut listing)?;
        } else {
            // A slip in a name on the command line is not a file to pass over.
            symeval_ir::read_source(input).map_err(Error::of)?;
            listing.files.push(shown(input));
        }
    }
    // Where two files define one name, that nearer the top is more likely the one in use.
    listing.files.sort_by_cached_key(|file| (absolute(file).components().count(), file.clone()));
    listing.files.splice(0..0, config.stubs()?);
    let mut seen = BTreeSet::new();
    listing.files.retain(|file| seen.insert(file.canonicalize().unwrap_or(file.clone())));
    Ok(listing)
}

/// A routine that several programs share is an entry of the first.
fn with_entries(linked: Linked, config: &Config, taken: &mut BTreeSet<(String, u32, String)>) -> Project {
    let Linked { sources, program, group } = linked;
    let is_entry = |&id: &FunctionId| {
        let (routine, site) = (&program[id], program[program[id].site]);
        let file = Path::new(&program[site.file].name);
        let is_wanted = match &sources.entries[..] {
            [] => {
                (program.main == Some(id) || routine.external && !group.is_program)
                    && !config.skips(&routine.name, routine.language == Language::Fortran)
                    && !config.excludes(file)
                    && !sources.extra.request.stubs.iter().any(|stub| stub == file)
            }
            names => names.iter().any(|name| is_called(routine, name)),
        };
        is_wanted && taken.insert((program[site.file].name.clone(), site.line, routine.name.clone()))
    };
    let mut entries: Vec<FunctionId> = routines(&program).into_iter().filter(is_entry).collect();
    entries.sort_by_key(|&id| (program[program[id].site], id));
    Project { sources, program: Arc::new(program), entries, codebase: None }
}

fn check_names(linked: &[Linked], given: &Sources, config: &Config, unread: &[Unread]) -> Result<(), Error> {
    let defined =
        linked.iter().flat_map(|Linked { program, .. }| routines(program).into_iter().map(|id| &program[id]));
    let defined: Vec<_> = defined.collect();
    if let Some(name) =
        given.entries.iter().find(|name| !defined.iter().any(|routine| is_called(routine, name)))
    {
        let mut diagnostic = no_such_routine(name, defined.iter().map(|routine| routine.name.as_str()));
        diagnostic.help = diagnostic
            .help
            .or(unread.first().map(|first| format!("not every file was read: {}", unread_text(first))));
        return Err(Error::of(diagnostic));
    }
    let known = || linked.iter().flat_map(|linked| &linked.program.functions);
    for name in config.routines().filter(|name| !known().any(|routine| is_called(routine, name.get_ref()))) {
        let near = near_names(name.get_ref(), known().map(|routine| routine.name.as_str()));
        // The routine may be in a file that was not read, or not asked for.
        if unread.is_empty() && given.files.iter().all(|input| config.covers(input)) {
            return Err(config.error(name, &format!("there is no routine named `{}`", name.get_ref()), near));
        }
    }
    Ok(())
}

/// A routine may be in a file that was not read, unless the codebase `is_whole`.
fn check_contracts(linked: &[Linked], config: &Config, is_whole: bool) -> Result<(), Error> {
    let programs = || linked.iter().map(|linked| &linked.program);
    for (index, contract) in config.contracts.iter().enumerate() {
        let refuse = |message, help| Err(config.contract_error(index, Mistake { offset: 0, message, help }));
        for (program, id) in
            programs().flat_map(|program| bound_by(program, contract).map(move |id| (program, id)))
        {
            if program[id].body.is_none()
                && let Some(mistake) = contract.misfit(program, id)
            {
                return Err(config.contract_error(index, mistake));
            }
        }
        for name in &contract.names {
            let known = || programs().flat_map(|program| &program.functions);
            let named = || known().filter(|routine| is_called(routine, name));
            if named().any(|routine| routine.call_contract.is_some()) {
                continue;
            } else if named().any(|routine| routine.origin == Origin::User) {
                let help = format!("list `{name}` under `opaque` to use the contract in its place");
                return refuse(format!("`{name}` has a body"), Some(help));
            } else if named().next().is_some() {
                return refuse(format!("this does not fit the declaration of `{name}`"), None);
            } else if is_whole {
                let near = near_names(name, known().map(|routine| routine.name.as_str()));
                return refuse(format!("no routine named `{name}` is called"), near);
            }
        }
    }
    Ok(())
}

/// A clause that silently did nothing would leave the user trusting the wrong verdicts.
fn check_clauses(programs: &[Project], given: &Sources, config: &Config) -> Result<(), Error> {
    for (_, clause) in given.request().clauses() {
        if let Some(cause) = misfit(programs, None, &clause) {
            return Err(Error::of(
                Diagnostic::new(format!("`{}` fits no entry routine", clause.wording())).with_help(cause),
            ));
        }
    }
    let is_whole = given.entries.is_empty() && given.files.iter().all(|input| config.covers(input));
    for stated in config.clauses.iter().filter(|stated| is_whole || stated.routine.is_some()) {
        let routine = stated.routine.as_ref().map(|name| name.get_ref().as_str());
        if let Some(cause) = misfit(programs, routine, &stated.clause) {
            let message = routine
                .map_or("this fits no entry routine".into(), |name| format!("this does not fit `{name}`"));
            return Err(config.text.error_at(stated.offset, &message, cause));
        }
    }
    Ok(())
}

/// If the entries that a clause is for have not taken it: what a front end has against it.
fn misfit(programs: &[Project], routine: Option<&str>, clause: &Clause) -> Option<Option<String>> {
    let wording = clause.wording();
    let mut first = None;
    for project @ Project { program, entries, .. } in programs {
        for entry in entries.iter().map(|&id| &program[id]) {
            if routine.is_none_or(|name| is_called(entry, name)) {
                if entry.contract.is_some_and(|contract| program[contract].assumptions.contains(&wording)) {
                    return None;
                }
                first.get_or_insert((project, entry));
            }
        }
    }
    let (project, entry) = first?;
    let mut alone = Sources { assumptions: Vec::new(), arrays: Vec::new(), ..project.sources.clone() };
    let request = &mut alone.extra.request;
    (request.routines, request.allows_unused) = (vec![(entry.name.clone(), clause.clone())], false);
    let outcome = link(&mut Program::new(alone.data_model), &alone, &Reader::default());
    Some(outcome.err().map(|diagnostic| diagnostic.message))
}
