//! Source files, places in them, and the one routine that reads them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::{Diagnostic, FileId};

pub const MAX_SOURCE_BYTES: u64 = 64 << 20;

#[derive(Clone, Debug)]
pub struct SourceFile {
    /// As the user or an `#include` wrote it.
    pub name: String,
    /// Where to read an excerpt from. `None` for text that is in no file.
    pub path: Option<PathBuf>,
    /// The text, when it is already in memory.
    pub text: Option<String>,
}

/// Lines and columns count from 1, columns in characters. Column 0 means the whole line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site {
    pub file: FileId,
    pub line: u32,
    pub column: u32,
    /// How many characters to underline.
    pub length: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceText {
    /// With `\n` line ends and no byte-order mark.
    pub text: String,
    /// The file was not Unicode, so each character of `text` stands for the byte of the same value.
    pub latin1: bool,
}

/// Reads UTF-8, UTF-16 or Latin-1, with any line ends.
pub fn read_source(path: &Path) -> Result<SourceText, Diagnostic> {
    read_text(path, MAX_SOURCE_BYTES)
}

/// The same, with another limit on the size.
pub fn read_text(path: &Path, most_bytes: u64) -> Result<SourceText, Diagnostic> {
    let refuse = |cause: &str| Diagnostic::new(format!("cannot read {}: {cause}", path.display()));
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(most_bytes + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(error.to_string().split(" (os error").next().unwrap_or_default()))?;
    if bytes.len() as u64 > most_bytes {
        return Err(refuse(&format!("it is larger than the limit of {} MiB", most_bytes >> 20)));
    }
    decode(&bytes).ok_or_else(|| refuse("it is a binary file, not source text"))
}

fn decode(bytes: &[u8]) -> Option<SourceText> {
    let marked = encoding_rs::Encoding::for_bom(bytes);
    let body = &bytes[marked.map_or(0, |(_, length)| length)..];
    // Source starts with ASCII, so a zero in the first pair gives away UTF-16 that has no mark.
    let encoding = match (marked, body) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=127, 0, ..]) => encoding_rs::UTF_16LE,
        (None, [0, 1..=127, ..]) => encoding_rs::UTF_16BE,
        _ => encoding_rs::UTF_8,
    };
    let (text, latin1) = match encoding.decode_without_bom_handling_and_without_replacement(body) {
        Some(text) => (text, false),
        None if encoding == encoding_rs::UTF_8 => (encoding_rs::mem::decode_latin1(body), true),
        None => return None,
    };
    // DOS editors end a file with Ctrl-Z, and some tools pad it with zeros.
    let text = text.trim_end_matches(['\x1a', '\0']);
    (!text.contains('\0'))
        .then(|| SourceText { text: text.replace("\r\n", "\n").replace('\r', "\n"), latin1 })
}

#[cfg(test)]
mod tests {
    use super::decode;

    fn check(bytes: &[u8], expected: Option<&str>) {
        assert_eq!(decode(bytes).map(|source| source.text).as_deref(), expected);
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        check("é;\n".as_bytes(), Some("é;\n"));
        check(b"\xef\xbb\xbf\xc3\xa9;\r\n", Some("é;\n"));
        check(b"\xe9;\r", Some("é;\n"));
        check(b"\xff\xfe\xe9\0;\0\n\0", Some("é;\n"));
        check(b"\0a\0;\0\n", Some("a;\n"));
        check(b"a;\r\n\x1a", Some("a;\n"));
    }

    #[test]
    fn binary_files_are_refused() {
        check(b"\x7fELF\x02\x01\x01\0\0\0x", None);
    }
}
