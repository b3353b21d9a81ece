//! `symeval.toml`. Each key that has a namesake on the command line means the same.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::limits::span_of;
use glob::{MatchOptions, Pattern};
use serde::Deserialize;
use symeval_contracts::{Contract as CallContract, Mistake};
use symeval_ir::{ArrayExtent, Clause, DataModel, near_names};
use toml::Spanned;

use super::text::{Text, absolute, shown};
use crate::{CheckKind, CheckOptions, Error, FaultKind, FortranOptions, SourceForm, Sources};

const NAME: &str = "symeval.toml";

type Words = Vec<Spanned<String>>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Keys {
    exclude: Words,
    stubs: Words,
    opaque: Words,
    contracts: Words,
    skip: Words,
    include: Vec<PathBuf>,
    define: Vec<String>,
    assume: Words,
    array: Words,
    routine: BTreeMap<Spanned<String>, Contract>,
    only: Words,
    effort: Option<Spanned<f64>>,
    time_limit: Option<Spanned<f64>>,
    malloc_may_fail: bool,
    data_model: Option<Model>,
    source_form: Option<Form>,
    fixed_line_length: Option<Spanned<u16>>,
    one_is_assumed_size: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Contract {
    assume: Words,
    array: Words,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Model {
    Lp64,
    Ilp32,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Form {
    Fixed,
    Free,
}

#[derive(Default)]
pub(super) struct Config {
    pub text: Text,
    /// Paths in the file start from here.
    folder: PathBuf,
    keys: Keys,
    exclude: Vec<Pattern>,
    skip: Vec<Pattern>,
    pub clauses: Vec<Stated>,
    /// One for each of the keys' contracts.
    pub contracts: Vec<CallContract>,
    pub options: CheckOptions,
}

/// A clause, and where in the file it stands.
pub(super) struct Stated {
    pub routine: Option<Spanned<String>>,
    pub clause: Clause,
    pub offset: usize,
}

impl Config {
    /// The nearest file at or above an input. The search ends at the current folder or a repository's top.
    pub fn find(input: &Path) -> Option<PathBuf> {
        let (here, input) = (absolute(Path::new(".")), absolute(input));
        for folder in input.ancestors() {
            if folder.join(NAME).is_file() {
                return Some(shown(&folder.join(NAME)));
            } else if folder == here || folder.join(".git").exists() {
                break;
            }
        }
        None
    }

    pub fn read(path: &Path) -> Result<Config, Error> {
        let text = Text::read(path)?;
        let keys: Keys = toml::from_str(&text.content).map_err(|error| {
            text.error_at(error.span().map_or(0, |span| span.start), error.message(), None)
        })?;
        let folder = absolute(path).parent().map(Path::to_path_buf).unwrap_or_default();
        let mut config = Config { text, folder, keys, ..Config::default() };
        (config.exclude, config.skip) =
            (config.patterns(&config.keys.exclude)?, config.patterns(&config.keys.skip)?);
        (config.clauses, config.options) = (config.read_clauses()?, config.read_options()?);
        config.contracts = config.read_contracts()?;
        if let Some(columns) = config.keys.fixed_line_length.as_ref().filter(|columns| *columns.get_ref() < 7)
        {
            return Err(config.error(columns, "a line has at least 7 columns", None));
        }
        Ok(config)
    }

    pub fn error<T>(&self, at: &Spanned<T>, message: &str, help: Option<String>) -> Error {
        self.text.error_at(at.span().start, message, help)
    }

    /// For the contract with this index.
    pub fn contract_error(&self, index: usize, Mistake { offset, message, help }: Mistake) -> Error {
        let word = &self.keys.contracts[index];
        // With an escape in the string, only its start is known.
        let inside =
            self.text.content[word.span()].find(word.get_ref().as_str()).map_or(0, |start| start + offset);
        self.text.error_at(word.span().start + inside, &message, help)
    }

    fn read_contracts(&self) -> Result<Vec<CallContract>, Error> {
        let mut contracts: Vec<CallContract> = Vec::new();
        for (index, word) in self.keys.contracts.iter().enumerate() {
            let contract =
                CallContract::parse(word.get_ref()).map_err(|slip| self.contract_error(index, slip))?;
            let is_taken = |name: &&String| contracts.iter().any(|other| other.names.contains(name));
            if let Some(name) = contract.names.iter().find(is_taken) {
                return Err(self.error(word, &format!("`{name}` has a contract already"), None));
            }
            contracts.push(contract);
        }
        Ok(contracts)
    }

    fn patterns(&self, words: &Words) -> Result<Vec<Pattern>, Error> {
        let pattern = |word: &Spanned<String>| {
            let plain = word.get_ref().replace('\\', "/");
            let plain = plain.strip_prefix("./").map_or(plain.clone(), |rest| format!("/{rest}"));
            Pattern::new(plain.trim_end_matches('/')).map_err(|error| self.error(word, error.msg, None))
        };
        words.iter().map(pattern).collect()
    }

    fn read_clauses(&self) -> Result<Vec<Stated>, Error> {
        let own = self.keys.routine.iter().map(|(name, own)| (Some(name), &own.assume, &own.array));
        let mut clauses = Vec::new();
        for (routine, assumptions, arrays) in
            [(None, &self.keys.assume, &self.keys.array)].into_iter().chain(own)
        {
            let mut add = |word: &Spanned<String>, clause| {
                clauses.push(Stated { routine: routine.cloned(), clause, offset: word.span().start })
            };
            assumptions.iter().for_each(|word| add(word, Clause::Assume(word.get_ref().clone())));
            for word in arrays {
                let Some((pointer, count)) = word.get_ref().split_once(':') else {
                    return Err(self.error(word, "expected a pointer and a count, as in `buf:n`", None));
                };
                add(word, Clause::Array(ArrayExtent { pointer: pointer.into(), count: count.into() }));
            }
        }
        Ok(clauses)
    }

    fn read_options(&self) -> Result<CheckOptions, Error> {
        let mut options =
            CheckOptions { allocation_may_fail: self.keys.malloc_may_fail, ..CheckOptions::default() };
        for word in &self.keys.only {
            let near = || near_names(word.get_ref(), FaultKind::all().map(FaultKind::name));
            match (CheckKind::from_name(word.get_ref()), FaultKind::from_name(word.get_ref())) {
                (Some(kind), _) => options.only.push(kind),
                (None, Some(kind)) => options.only_kinds.push(kind),
                (None, None) => return Err(self.error(word, "this is not a kind of fault", near())),
            }
        }
        for number in [&self.keys.effort, &self.keys.time_limit].into_iter().flatten() {
            if number.get_ref().is_nan() || *number.get_ref() <= 0.0 {
                return Err(self.error(number, "expected a positive number", None));
            }
        }
        options.effort = self.keys.effort.as_ref().map(|effort| *effort.get_ref());
        let otherwise = if options.effort.is_some() { Duration::MAX } else { options.time_limit };
        options.time_limit = self.time_limit().unwrap_or(otherwise);
        Ok(options)
    }

    pub fn time_limit(&self) -> Option<Duration> {
        self.keys.time_limit.as_ref().map(|limit| span_of(*limit.get_ref()))
    }

    /// Adds to what the caller has asked for. A setting that the caller has changed stays.
    pub fn apply(&self, sources: &mut Sources) {
        let (keys, fortran) = (&self.keys, &mut sources.fortran);
        sources.include_folders.extend(keys.include.iter().map(|folder| shown(&self.folder.join(folder))));
        sources.defines.splice(0..0, keys.define.iter().cloned());
        if let Some(Model::Ilp32) = keys.data_model {
            sources.data_model = DataModel::Ilp32;
        }
        fortran.form = fortran.form.or(keys.source_form.map(|form| match form {
            Form::Fixed => SourceForm::Fixed,
            Form::Free => SourceForm::Free,
        }));
        if fortran.fixed_line_length == FortranOptions::default().fixed_line_length
            && let Some(columns) = &keys.fixed_line_length
        {
            fortran.fixed_line_length = (*columns.get_ref()).into();
        }
        fortran.one_is_assumed_size |= keys.one_is_assumed_size;
        sources.extra.opaque = keys.opaque.iter().map(|name| name.get_ref().clone()).collect();
        sources.extra.contracts = self.contracts.clone();
        for Stated { routine, clause, .. } in &self.clauses {
            match (routine, clause.clone()) {
                (Some(routine), clause) => {
                    sources.extra.request.routines.push((routine.get_ref().clone(), clause))
                }
                (None, Clause::Assume(condition)) => sources.assumptions.push(condition),
                (None, Clause::Array(array)) => sources.arrays.push((array.pointer, array.count)),
            }
        }
    }

    pub fn stubs(&self) -> Result<Vec<PathBuf>, Error> {
        let find = |word: &Spanned<String>| match shown(&self.folder.join(word.get_ref())) {
            path if path.is_file() => Ok(path),
            _ => Err(self.error(word, "there is no such file of stubs", None)),
        };
        self.keys.stubs.iter().map(find).collect()
    }

    /// The names that must be those of routines.
    pub fn routines(&self) -> impl Iterator<Item = &Spanned<String>> {
        self.keys.routine.keys().chain(&self.keys.opaque)
    }

    /// As in `.gitignore`: a pattern with a slash starts at the file's folder, and a folder takes its contents along.
    pub fn excludes(&self, file: &Path) -> bool {
        let file = absolute(file);
        let inside = file.strip_prefix(&self.folder).ok();
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        let fits = |pattern: &Pattern, part: &Path| match pattern.as_str().find('/') {
            None => part.file_name().is_some_and(|name| pattern.matches(&name.to_string_lossy())),
            Some(0) => pattern.matches_path_with(&Path::new("/").join(part), options),
            Some(_) => pattern.matches_path_with(part, options),
        };
        let mut parts = inside.into_iter().flat_map(Path::ancestors);
        parts.any(|part| self.exclude.iter().any(|pattern| fits(pattern, part)))
    }

    /// Whether an input is all that the file speaks of, and not just a part of that.
    pub fn covers(&self, input: &Path) -> bool {
        super::is_database(input) || self.folder.starts_with(absolute(input))
    }

    pub fn skips(&self, routine: &str, ignoring_case: bool) -> bool {
        let options = MatchOptions { case_sensitive: !ignoring_case, ..MatchOptions::new() };
        self.skip.iter().any(|pattern| pattern.matches_with(routine, options))
    }
}
