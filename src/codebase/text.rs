//! Files of settings, with errors that point into them, and one spelling for each path.

use std::path::{Component, Path, PathBuf};

use serde::de::DeserializeOwned;
use symeval_ir::{Diagnostic, Program, Site, SourceFile, read_text};

use crate::Error;

/// The results for all of LAPACK are a quarter of this.
const MOST_BYTES: u64 = 2 << 30;
/// A JSON file may be one line, which is no use in an error.
const LONGEST_EXCERPT: usize = 200;

#[derive(Default)]
pub(crate) struct Text {
    pub name: String,
    pub content: String,
}

impl Text {
    pub fn read(path: &Path) -> Result<Text, Error> {
        let most = if path.is_file() { MOST_BYTES } else { symeval_ir::MAX_SOURCE_BYTES };
        Ok(Text { name: path.display().to_string(), content: read_text(path, most).map_err(Error::of)?.text })
    }

    /// `what` completes "this is not".
    pub fn json<T: DeserializeOwned>(&self, what: &str) -> Result<T, Error> {
        serde_json::from_str(&self.content).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&*cause, |parts| parts.0);
            let before: usize =
                self.content.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            self.error_at(
                before + error.column().saturating_sub(1),
                &format!("this is not {what}: {cause}"),
                None,
            )
        })
    }

    pub fn error_at(&self, offset: usize, message: &str, help: Option<String>) -> Error {
        let before = &self.content[..self.content.floor_char_boundary(offset)];
        let start = before.rfind('\n').map_or(0, |end| end + 1);
        let is_short = self.content[start..].lines().next().is_none_or(|line| line.len() <= LONGEST_EXCERPT);
        let mut program = Program::default();
        let text = is_short.then(|| self.content.clone());
        let file = program.add_file(SourceFile { name: self.name.clone(), path: None, text });
        let (line, column) =
            (before.matches('\n').count() as u32 + 1, before[start..].chars().count() as u32 + 1);
        Error::new(&program, &Diagnostic::at(Site { file, line, column, length: 1 }, message).with_help(help))
    }
}

/// Without `.` and `..`. Links stay, unless a `..` leads out of one.
pub(crate) fn absolute(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.into()).components() {
        if part != Component::ParentDir {
            plain.push(part);
        } else {
            plain = if plain.is_symlink() { plain.canonicalize().unwrap_or(plain) } else { plain };
            plain.pop();
        }
    }
    plain
}

/// From the current folder if it is inside that, so that results read the same in every checkout.
pub(crate) fn shown(path: &Path) -> PathBuf {
    let (here, path) = (absolute(Path::new(".")), absolute(path));
    // A build may have known the current folder by way of a link.
    let top = path.ancestors().find(|folder| *folder == here);
    let top =
        top.or_else(|| path.ancestors().find(|folder| folder.canonicalize().is_ok_and(|real| real == here)));
    match top.and_then(|top| path.strip_prefix(top).ok()) {
        Some(inside) if inside.as_os_str().is_empty() => ".".into(),
        Some(inside) => inside.into(),
        None => path,
    }
}

/// How many leading parts two paths have in common.
pub(crate) fn nearness(a: &Path, b: &Path) -> usize {
    a.components().zip(b.components()).take_while(|(a, b)| a == b).count()
}
