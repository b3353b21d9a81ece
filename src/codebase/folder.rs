//! Finds the source files under a folder, and where their headers may be.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::text::{absolute, nearness, shown};
use super::{Listing, is_source};

const HEADERS: [&str; 4] = ["h", "inc", "fi", "fh"];
const FOREIGN: [&str; 5] = ["cc", "cpp", "cxx", "C", "cu"];
/// The preprocessor tries each of these folders for every header that it has not found.
const MOST_HEADER_FOLDERS: usize = 200;

pub(super) fn read(top: &Path, is_wanted: impl Fn(&Path) -> bool, listing: &mut Listing) {
    let is_generated = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() > 0 && (name.starts_with('.') || name == "CMakeFiles")
    };
    let top = shown(top);
    let (mut files, mut foreign, mut header_folders) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
    for entry in WalkDir::new(&top).sort_by_file_name().into_iter().filter_entry(|entry| !is_generated(entry))
    {
        let path = match &entry {
            Ok(entry) => shown(entry.path()),
            Err(error) => shown(error.path().unwrap_or(&top)),
        };
        let suffix = path.extension().and_then(|suffix| suffix.to_str()).unwrap_or_default();
        match entry {
            // A header may be named with its folder, as in `lib/list.h`.
            Ok(_) if HEADERS.contains(&suffix) => {
                header_folders.extend(absolute(&path).ancestors().skip(1).take(2).map(Path::to_path_buf))
            }
            _ if !is_wanted(&path) => {}
            Err(_) => listing.refuse(&path, "it cannot be listed"),
            Ok(_) if FOREIGN.contains(&suffix) => drop(foreign.insert(path)),
            Ok(_) if !is_source(&path) || suffix == "i" || path.is_dir() => {}
            Ok(_) if path.is_file() => files.push(path),
            Ok(_) => listing.refuse(&path, "it is not a regular file"),
        }
    }
    let top = absolute(&top);
    let mut header_folders: Vec<PathBuf> =
        header_folders.into_iter().filter(|folder| folder.starts_with(&top)).collect();
    header_folders
        .extend(Some(top.with_file_name("include")).filter(|beside| top.ends_with("src") && beside.is_dir()));
    for file in files {
        let place = absolute(&file);
        let mut folders: Vec<&PathBuf> = header_folders.iter().collect();
        folders.sort_by_key(|folder| (Reverse(nearness(folder, &place)), folder.components().count()));
        // These come after the system's folders, so a header for another platform cannot hide a real one.
        let flags =
            folders.iter().take(MOST_HEADER_FOLDERS).map(|folder| format!("-idirafter{}", folder.display()));
        listing.flags.entry(file.clone()).or_insert_with(|| flags.collect());
        listing.files.push(file);
    }
    listing.leave_out(foreign);
}
