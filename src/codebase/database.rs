//! `compile_commands.json`. No command in it is run: only the flags that shape the source are taken.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use symeval_ir::read_source;

use super::text::{Text, absolute, shown};
use super::{Listing, is_source};
use crate::Error;

const WITH_FOLDER: [&str; 5] = ["-I", "-isystem", "-iquote", "-idirafter", "--sysroot="];
const WITH_FILE: [&str; 2] = ["-include", "-imacros"];
const WITH_MACRO: [&str; 2] = ["-D", "-U"];
const SWITCHES: [&str; 8] =
    ["-ansi", "-nostdinc", "-ffreestanding", "-pthread", "-cpp", "-nocpp", "-ffixed-form", "-ffree-form"];
/// These change what a program means, in ways that we do not follow.
const UNMODELLED: [&str; 17] = [
    "-fwrapv",
    "-fno-strict-overflow",
    "-funsigned-char",
    "-fno-signed-char",
    "-fshort-enums",
    "-fshort-wchar",
    "-fpack-struct",
    "-ffast-math",
    "-Ofast",
    "-fopenmp",
    "-fdefault-",
    "-freal-",
    "-finteger-",
    "-finit-",
    "-fno-automatic",
    "-r8",
    "-i8",
];
const MOST_RESPONSE_FILES: usize = 32;

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// Adds the files that `is_wanted` accepts. A file that is compiled several times keeps its first command.
pub(super) fn read(
    path: &Path,
    is_wanted: impl Fn(&Path) -> bool,
    listing: &mut Listing,
) -> Result<(), Error> {
    let entries: Vec<Entry> = Text::read(path)?.json("a compilation database")?;
    let (mut foreign, mut ignored) = (BTreeSet::new(), BTreeMap::<String, usize>::new());
    for Entry { directory, file, arguments, command } in entries {
        let folder = absolute(&path.with_file_name("").join(directory));
        let file = shown(&folder.join(file));
        if !is_wanted(&file) || listing.flags.contains_key(&file) {
            continue;
        } else if !is_source(&file) {
            foreign.insert(file);
            continue;
        }
        let words = arguments.or_else(|| shlex::split(&command?));
        let Some(words) = words.and_then(|words| expand(words, &folder)) else {
            listing.refuse(&file, &format!("its command in {} cannot be read", path.display()));
            continue;
        };
        for word in words.iter().filter(|word| UNMODELLED.iter().any(|flag| word.starts_with(flag))) {
            *ignored.entry(word.clone()).or_default() += 1;
        }
        listing.narrow_files += usize::from(words.iter().any(|word| word == "-m32"));
        listing.flags.insert(file.clone(), flags(words, &folder));
        listing.files.push(file);
    }
    listing.notes.extend(ignored.keys().map(|flag| format!("the build's flag `{flag}` is not followed")));
    listing.leave_out(foreign);
    Ok(())
}

/// Puts the words of each `@file` in its place.
fn expand(mut words: Vec<String>, folder: &Path) -> Option<Vec<String>> {
    for _ in 0..MOST_RESPONSE_FILES {
        let Some(at) = words.iter().position(|word| word.starts_with('@')) else { return Some(words) };
        let file = Some(folder.join(&words[at][1..])).filter(|file| file.is_file())?;
        words.splice(at..=at, shlex::split(&read_source(&file).ok()?.text)?);
    }
    None
}

fn flags(words: Vec<String>, folder: &Path) -> Vec<String> {
    let (mut words, mut flags) = (words.into_iter().skip(1), Vec::new());
    while let Some(word) = words.next() {
        let word = if word == "--sysroot" { "--sysroot=".into() } else { word };
        let mut with_value = WITH_FOLDER.iter().chain(&WITH_FILE).chain(&WITH_MACRO);
        if matches!(word.as_str(), "-Xclang" | "-Xlinker" | "-Xassembler" | "-include-pch" | "-o") {
            words.next();
        } else if let Some(flag) = with_value.find(|flag| word.starts_with(*flag)) {
            let value =
                if word == *flag { words.next().unwrap_or_default() } else { word[flag.len()..].into() };
            let path = absolute(&folder.join(&value));
            // A forced include that is not in the build's folder is looked for like any header.
            let is_path = WITH_FOLDER.contains(flag) || WITH_FILE.contains(flag) && path.is_file();
            if !value.is_empty() && word != "-I-" {
                flags.push(format!("{flag}{}", if is_path { path.to_string_lossy() } else { value.into() }));
            }
        } else if word.starts_with("-std=") {
            // Older compilers know C23 only by its draft's name.
            flags.push(word.replace("c23", "c2x").replace("gnu23", "gnu2x"));
        } else if SWITCHES.contains(&word.as_str()) || word.starts_with("-ffixed-line-length-") {
            flags.push(word);
        }
    }
    flags
}
