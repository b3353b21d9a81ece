//! Writes results into the user's folders, and never over the user's work.
//!
//! A list in the folder holds a digest of each file that we wrote. Only a file that still has its digest is ours.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Component, Path};

use symeval_ir::Diagnostic;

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
    let ours: BTreeMap<&str, &str> = earlier
        .iter()
        .flat_map(|list| list.lines().skip(1))
        .filter_map(|line| line.split_once("  "))
        .map(|(digest, name)| (name, digest))
        .collect();
    let is_ours = |name: &str| match name {
        LIST => earlier.is_some(),
        _ => {
            is_inside(folder, name)
                && read(&folder.join(name))
                    .is_some_and(|content| ours.get(name) == Some(&digest(&content).as_str()))
        }
    };
    let list: String = files.iter().map(|(name, content)| format!("{}  {name}\n", digest(content))).collect();
    let list = (LIST.to_string(), [HEADING, &list].concat().into_bytes());
    let changed: Vec<_> = files
        .iter()
        .chain([&list])
        .filter(|(name, content)| read(&folder.join(name)).as_ref() != Some(content))
        .collect();

    let is_in_the_way = |name: &str| folder.join(name).symlink_metadata().is_ok() && !is_ours(name);
    if let Some((name, _)) = changed.iter().find(|(name, _)| force != Some(true) && is_in_the_way(name)) {
        let why = if ours.contains_key(name.as_str()) { "has been edited" } else { "exists" };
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
    for (name, content) in changed {
        let path = folder.join(name);
        replace(&path, content).map_err(|error| refuse(&path, error))?;
    }
    stale
        .into_iter()
        .map(|name| folder.join(name))
        .try_for_each(|path| fs::remove_file(&path).map_err(|error| refuse(&path, error)))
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

fn digest(content: &[u8]) -> String {
    hmac_sha256::Hash::hash(content).map(|byte| format!("{byte:02x}")).concat()
}

/// By renaming, so that a full disk leaves the old file whole, and a link is replaced rather than followed.
fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let draft = path.with_added_extension(format!("{}.new", std::process::id()));
    let mut file = fs::File::create_new(&draft)?;
    io::Write::write_all(&mut file, content)
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}
