//! Writes results into the user's folders, and never over the user's work.
//!
//! A list in the folder holds a digest of each file that we wrote. Only a file that still has its digest is ours.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};

use symeval_ir::Diagnostic;

use crate::Error;
use crate::codebase::absolute;

const LIST: &str = ".symeval";
const HEADING: &str =
    "# The files that symeval wrote here. It replaces only those that still have these digests.\n";

/// Writes all the files, or none if that would replace one that is not ours. Our earlier files are removed.
/// `force` is `None` for a command that has no such option.
pub(crate) fn write_files(
    folder: &Path,
    files: &[(String, Vec<u8>)],
    force: Option<bool>,
) -> Result<(), Diagnostic> {
    let refuse =
        |path: &Path, error: io::Error| Diagnostic::new(format!("cannot write {}: {error}", path.display()));
    let earlier = read(&folder.join(LIST))
        .and_then(|list| String::from_utf8(list).ok())
        .filter(|list| list.starts_with(HEADING));
    let rows = earlier.iter().flat_map(|list| list.lines().skip(1)).filter_map(|line| line.split_once("  "));
    let mut ours: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    rows.for_each(|(digest, name)| ours.entry(name).or_default().push(digest));
    let is_ours = |name: &str| match name {
        LIST => earlier.is_some(),
        _ => {
            is_inside(folder, name)
                && read(&folder.join(name))
                    .zip(ours.get(name))
                    .is_some_and(|(content, digests)| digests.contains(&&*digest(&content)))
        }
    };
    let list: String = files.iter().map(|(name, content)| format!("{}  {name}\n", digest(content))).collect();
    let changed: Vec<_> =
        files.iter().filter(|(name, content)| read(&folder.join(name)).as_ref() != Some(content)).collect();

    let is_in_the_way = |name: &str| folder.join(name).symlink_metadata().is_ok() && !is_ours(name);
    let mut names = changed.iter().map(|(name, _)| name.as_str()).chain([LIST]);
    if let Some(name) = names.find(|name| force != Some(true) && is_in_the_way(name)) {
        let why = if ours.contains_key(name) { "has been edited" } else { "exists" };
        let help = if force.is_some() {
            "choose another folder, or pass `--force`"
        } else {
            "choose a new or empty folder"
        };
        let message = format!("{} {why}, and would be overwritten", folder.join(name).display());
        return Err(Diagnostic::new(message).with_help(help.to_string()));
    }
    let stale: Vec<_> =
        ours.keys().filter(|&&name| is_ours(name) && !files.iter().any(|file| file.0 == name)).collect();
    let write = |name: &str, content: &[u8]| {
        let path = folder.join(name);
        replace(&path, content, false).map_err(|error| refuse(&path, error))
    };
    // Until all is done the list has the old digests and the new, so a run that is killed leaves only our files.
    if !changed.is_empty() {
        let old = earlier.as_deref().unwrap_or(HEADING).trim_end();
        write(LIST, format!("{old}\n{list}").as_bytes())?;
    }
    changed.into_iter().try_for_each(|(name, content)| write(name, content))?;
    for path in stale.into_iter().map(|name| folder.join(name)) {
        fs::remove_file(&path).map_err(|error| refuse(&path, error))?;
    }
    let list = [HEADING, &list].concat().into_bytes();
    if read(&folder.join(LIST)).as_ref() == Some(&list) { Ok(()) } else { write(LIST, &list) }
}

/// A regular file's content. A link is never ours.
fn read(path: &Path) -> Option<Vec<u8>> {
    path.symlink_metadata().ok().filter(fs::Metadata::is_file).and_then(|_| fs::read(path).ok())
}

/// The list is only text, so a name in it may lead anywhere.
fn is_inside(folder: &Path, name: &str) -> bool {
    let name = Path::new(name);
    name.components().all(|part| matches!(part, Component::Normal(_)))
        && name.ancestors().all(|part| part.as_os_str().is_empty() || !folder.join(part).is_symlink())
}

pub(crate) fn digest(content: &[u8]) -> String {
    hex(hmac_sha256::Hash::hash(content))
}

pub(crate) fn hex(digest: [u8; 32]) -> String {
    digest.map(|byte| format!("{byte:02x}")).concat()
}

/// By renaming, so that a kill or a full disk leaves the old file whole, and a link is replaced rather than
/// followed. A `durable` file also survives a power cut.
pub(crate) fn replace(path: &Path, content: &[u8], durable: bool) -> io::Result<()> {
    let folder = path.with_file_name(".");
    fs::create_dir_all(path.with_file_name(""))?;
    // The name is random, since jobs on several machines may share a folder.
    let mut draft = tempfile::Builder::new()
        .prefix(path.file_name().unwrap_or_default())
        .suffix(".new")
        .make_in(folder, |draft| fs::File::create_new(draft))?;
    draft.write_all(content)?;
    if durable {
        draft.as_file().sync_all()?;
    }
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}

/// A file for a report. It is written whole or not at all, and replaces only an earlier report.
pub struct OutputFile {
    path: PathBuf,
    is_guarded: bool,
}

impl OutputFile {
    /// Fails if something else is in the way, so call it before the work.
    pub fn new(path: &Path) -> Result<OutputFile, Error> {
        let file = OutputFile { path: path.into(), is_guarded: true };
        file.guard().map(|()| file)
    }

    /// Fails if one of these names leads to the same file. A report may be an input too, as a shard is.
    pub fn keep_apart_from(&self, others: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<(), Error> {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| absolute(path));
        let own = real(&self.path);
        if others.into_iter().any(|other| real(other.as_ref()) == own) {
            return Err(self.in_the_way("is also another file of this command"));
        }
        Ok(())
    }

    fn in_the_way(&self, why: &str) -> Error {
        let message = format!("{} {why}, and would be overwritten", self.path.display());
        Error::of(Diagnostic::new(message).with_help("choose another name".to_string()))
    }

    pub(crate) fn unguarded(path: &Path) -> OutputFile {
        OutputFile { path: path.into(), is_guarded: false }
    }

    /// Makes the folders that it needs.
    pub fn write(&self, content: &str) -> Result<(), Error> {
        self.guard()?;
        let path = self.path.canonicalize().unwrap_or(self.path.clone());
        let refuse =
            |error| Error::of(Diagnostic::new(format!("cannot write {}: {error}", self.path.display())));
        replace(&path, content.as_bytes(), true).map_err(refuse)
    }

    fn guard(&self) -> Result<(), Error> {
        let is_free = match self.path.metadata() {
            Ok(file) => {
                file.is_file()
                    && (file.len() == 0 || !self.is_guarded || is_report(&self.path).unwrap_or(false))
            }
            Err(_) => true,
        };
        if is_free { Ok(()) } else { Err(self.in_the_way("is not a report of symeval's")) }
    }
}

/// JSON, SARIF and HTML name us near their start, and text ends with its totals.
fn is_report(path: &Path) -> io::Result<bool> {
    const MARKS: [&str; 3] = [
        "\"symeval\",\n  \"verdict\"",
        "  \"name\": \"symeval\",\n          \"version\"",
        "name=\"generator\" content=\"symeval",
    ];
    let (mut file, mut start, mut end) = (fs::File::open(path)?, Vec::new(), Vec::new());
    (&file).take(512).read_to_end(&mut start)?;
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(256)))?;
    file.read_to_end(&mut end)?;
    let [start, end] = [&start, &end].map(|bytes| String::from_utf8_lossy(bytes));
    let has_totals =
        |line: &str| [" failed, ", " unknown, ", " proved"].iter().all(|word| line.contains(word));
    Ok(MARKS.iter().any(|mark| start.contains(mark)) || end.lines().next_back().is_some_and(has_totals))
}
