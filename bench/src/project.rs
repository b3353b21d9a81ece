//! A temporary copy of the user's project, and `symeval check` run in it.

use std::path::{Component, Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use tempfile::TempDir;
use walkdir::WalkDir;

use crate::verdicts::Report;

#[derive(clap::Args)]
pub struct Arguments {
    /// The project's folder. It is copied, and never changed
    folder: PathBuf,
    /// The symeval binary
    #[arg(long, default_value = "symeval")]
    symeval: PathBuf,
    /// The arguments of `symeval check`. They name each source file, from the project's folder
    #[arg(last = true, required = true, value_name = "CHECK")]
    check: Vec<String>,
}

pub struct Project {
    scratch: TempDir,
    /// The top of the copy. Every other path starts from here.
    pub root: PathBuf,
    pub files: Vec<PathBuf>,
    /// The files that `check` is given.
    pub sources: Vec<PathBuf>,
    symeval: PathBuf,
    arguments: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    C,
    FixedFortran,
    FreeFortran,
}

impl Language {
    pub fn of(file: &Path) -> Option<Language> {
        match file.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "c" => Some(Language::C),
            "f" | "for" | "ftn" | "f77" | "fpp" => Some(Language::FixedFortran),
            "f90" | "f95" | "f03" | "f08" | "f18" => Some(Language::FreeFortran),
            _ => None,
        }
    }
}

pub fn about(path: &Path) -> impl Fn(io::Error) -> String {
    move |error| format!("{}: {error}", path.display())
}

impl Project {
    pub fn copy(Arguments { folder, symeval, check }: Arguments) -> Result<Project, String> {
        fs::read_dir(&folder).map_err(about(&folder))?;
        // The list comes first, since the scratch folder may lie inside the project.
        let listing = list(&folder);
        let scratch = TempDir::new().map_err(about(&std::env::temp_dir()))?;
        let root = scratch.path().canonicalize().map_err(about(scratch.path()))?.join("project");
        copy_all(&folder, &listing, &root)?;
        let is_on_path = symeval.components().count() == 1;
        let symeval = if is_on_path { symeval } else { symeval.canonicalize().map_err(about(&symeval))? };
        let files = listing.into_iter().filter(|path| root.join(path).is_file()).collect();
        let mut project = Project { scratch, root, files, sources: Vec::new(), symeval, arguments: check };
        for word in &project.arguments {
            if !word.starts_with('-') && Language::of(Path::new(word)).is_some() {
                project.sources.push(project.file_named(Path::new(word)).ok_or_else(|| {
                    format!("{word} must name a file in {}, and start from there", folder.display())
                })?);
            }
        }
        if project.sources.is_empty() {
            return Err("name the C or Fortran files among the arguments after `--`".into());
        }
        Ok(project)
    }

    /// The plain name of a file in the copy, however a tool has spelt it.
    pub fn file_named(&self, path: &Path) -> Option<PathBuf> {
        let whole = self.root.join(path).canonicalize().ok().filter(|whole| whole.is_file())?;
        whole.strip_prefix(&self.root).ok().map(PathBuf::from)
    }

    /// The same, for a path that starts from a folder that we do not know.
    pub fn file_like(&self, path: &Path) -> Option<PathBuf> {
        if path.is_absolute() {
            return self.file_named(path);
        }
        let end: PathBuf = path.components().filter(|part| matches!(part, Component::Normal(_))).collect();
        let like = || self.sources.iter().chain(&self.files).find(|file| file.ends_with(&end)).cloned();
        self.file_named(path).or_else(like)
    }

    pub fn read(&self, file: &Path) -> Result<Vec<u8>, String> {
        fs::read(self.root.join(file)).map_err(about(file))
    }

    pub fn write(&self, file: &Path, text: &[u8]) -> Result<(), String> {
        fs::write(self.root.join(file), text).map_err(about(file))
    }

    /// A place for a file of ours, outside the copy.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn keep(&self, folder: &Path) -> Result<(), String> {
        copy_all(&self.root, &list(&self.root), folder)
    }

    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(&self.root).stdin(Stdio::null());
        command
    }

    /// Those arguments of `check` that a C compiler needs too.
    pub fn preprocessor_flags(&self) -> Vec<&String> {
        let (mut flags, mut words) = (Vec::new(), self.arguments.iter());
        while let Some(word) = words.next() {
            if word.starts_with("-I") || word.starts_with("-D") {
                flags.push(word);
                if word.len() == 2 {
                    flags.extend(words.next());
                }
            }
        }
        flags
    }

    /// The report, with plain names for the project's files, and its JSON.
    pub fn check(&self) -> Result<(Report, Vec<u8>), String> {
        let mut command = self.command(&self.symeval);
        command.args(["check", "--format=json"]);
        // With a cache, a second run checks only the routines that a slip bears on.
        if !self.arguments.iter().any(|word| word == "--no-cache" || word.starts_with("--cache")) {
            command.arg("--cache").arg(self.scratch("cache"));
        }
        let output = command.args(&self.arguments).output().map_err(about(&self.symeval))?;
        let mut report: Report = serde_json::from_slice(&output.stdout).map_err(|_| {
            format!(
                "`symeval check` gave no report ({})\n{}",
                output.status,
                String::from_utf8_lossy(&output.stderr)
            )
        })?;
        for checks in report.checks.chunk_by_mut(|a, b| a.file == b.file) {
            if let Some(file) = self.file_named(&checks[0].file) {
                checks.iter_mut().for_each(|check| check.file = file.clone());
            }
        }
        Ok((report, output.stdout))
    }
}

/// Links are followed, so that no write to a copy goes through to the original. Broken ones are left out.
fn list(folder: &Path) -> Vec<PathBuf> {
    let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
    let entries = walk.filter_entry(|entry| entry.file_name() != ".git").flatten();
    entries.filter_map(|entry| entry.path().strip_prefix(folder).ok().map(PathBuf::from)).collect()
}

fn copy_all(from: &Path, listing: &[PathBuf], to: &Path) -> Result<(), String> {
    for path in listing {
        let (from, to) = (from.join(path), to.join(path));
        if from.is_dir() {
            fs::create_dir_all(&to).map_err(about(&to))?;
        } else if from.is_file() {
            copy_file(&from, &to).map_err(about(&from))?;
        }
    }
    Ok(())
}

/// The copy can be written, and has the original's date, so `make` rebuilds what it would have.
fn copy_file(from: &Path, to: &Path) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let original = fs::metadata(from)?;
    fs::copy(from, to)?;
    fs::set_permissions(to, fs::Permissions::from_mode(original.permissions().mode() | 0o600))?;
    fs::File::open(to)?.set_modified(original.modified()?)
}
