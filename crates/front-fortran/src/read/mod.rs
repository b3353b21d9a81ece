//! Turns files into statements, with comments, continuations, blanks and INCLUDE lines gone.

mod condition;
mod forms;
mod joiner;
mod preprocess;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use symeval_ir::{Diagnostic, FileId, Program, Request, Site, SourceFile, read_source};

use crate::Form;
pub use joiner::{HOLLERITH, Line};

const MAX_INCLUDE_DEPTH: usize = 32;
const MAX_INCLUDES: usize = 10_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub form: Form,
    /// The last column that counts in fixed form.
    pub columns: usize,
}

pub struct Reader<'a> {
    program: &'a mut Program,
    request: &'a Request,
    layout: Layout,
    includes: usize,
}

/// A line as it stands in a file, after preprocessing.
struct RawLine<'a> {
    file: FileId,
    number: u32,
    text: Cow<'a, str>,
}

impl RawLine<'_> {
    fn site(&self, column: usize) -> Site {
        Site { file: self.file, line: self.number, column: column as u32, length: 1 }
    }
}

impl<'a> Reader<'a> {
    pub fn new(program: &'a mut Program, request: &'a Request, layout: Layout) -> Reader<'a> {
        Reader { program, request, layout, includes: 0 }
    }

    pub fn file(&mut self, path: &Path, preprocess: bool) -> Result<Vec<Line>, Diagnostic> {
        self.nested_file(path, preprocess, 0)
    }

    /// Reads free-form text that is in no file.
    pub fn text(program: &mut Program, name: &str, text: &str) -> Result<Vec<Line>, Diagnostic> {
        let file = program.add_file(SourceFile { name: name.into(), path: None, text: Some(text.into()) });
        forms::statements(&raw_lines(file, text), Layout { form: Form::Free, columns: 0 }, false)
    }

    fn nested_file(&mut self, path: &Path, preprocess: bool, depth: usize) -> Result<Vec<Line>, Diagnostic> {
        let source = read_source(path)?;
        let file = self.register(path);
        let mut raw = raw_lines(file, &source.text);
        if preprocess {
            raw = preprocess::expand(self, raw)?;
        }
        self.program.exports.thread_locals.extend(forms::thread_locals(&raw));
        self.program.exports.fixed_form.extend((self.layout.form == Form::Fixed).then_some(file));
        let mut lines = Vec::new();
        for line in forms::statements(&raw, self.layout, source.latin1)? {
            match line.text.strip_prefix(b"include") {
                Some([open @ (b'\'' | b'"'), name @ .., close]) if open == close => {
                    let path = self.find_include(&String::from_utf8_lossy(name), line.whole(), depth)?;
                    lines.extend(self.nested_file(&path, false, depth + 1)?);
                }
                _ => lines.push(line),
            }
        }
        Ok(lines)
    }

    fn register(&mut self, path: &Path) -> FileId {
        let name = path.display().to_string();
        match self.program.files.iter().position(|file| file.name == name) {
            Some(index) => FileId(index as u32),
            None => self.program.add_file(SourceFile { name, path: Some(path.into()), text: None }),
        }
    }

    fn find_include(&mut self, name: &str, site: Site, depth: usize) -> Result<PathBuf, Diagnostic> {
        self.includes += 1;
        if depth >= MAX_INCLUDE_DEPTH || self.includes > MAX_INCLUDES {
            let limits = format!("{MAX_INCLUDE_DEPTH} levels or {MAX_INCLUDES} files");
            return Err(Diagnostic::at(site, format!("includes go beyond the limit of {limits}")));
        }
        let beside = self.program[site.file].path.as_deref().and_then(Path::parent);
        (beside.into_iter().chain(self.request.include_folders.iter().map(PathBuf::as_path)))
            .map(|folder| folder.join(name))
            .find(|path| path.is_file())
            .ok_or_else(|| {
                Diagnostic::at(site, format!("cannot find the included file `{name}`"))
                    .with_help("name its folder with -I".to_string())
            })
    }
}

fn raw_lines(file: FileId, text: &str) -> Vec<RawLine<'_>> {
    text.split('\n').zip(1..).map(|(text, number)| RawLine { file, number, text: text.into() }).collect()
}
