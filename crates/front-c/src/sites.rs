//! Turns runs of tokens into places in the user's files.

use std::path::PathBuf;

use rustc_hash::FxHashMap;
use symeval_ir::{Diagnostic, FileId, Program, Site, SiteId, SourceFile, read_source};

use crate::align::{self, Columns, Word};
use crate::parse;
use crate::scanner::Class;
use crate::tokens::{Span, Tokens};

pub struct Sites {
    sources: Vec<SourceFile>,
    /// Each file in use, with its own words unless it is a system header or cannot be read.
    files: FxHashMap<u32, (FileId, Vec<Word>)>,
    /// For each token, once its line has been aligned.
    columns: Vec<Option<Columns>>,
    ids: FxHashMap<Site, SiteId>,
}

impl Sites {
    pub fn new(sources: Vec<SourceFile>) -> Sites {
        Sites { sources, files: FxHashMap::default(), columns: Vec::new(), ids: FxHashMap::default() }
    }

    pub fn id(&mut self, program: &mut Program, tokens: &Tokens, span: Span) -> SiteId {
        let site = self.site(program, tokens, span);
        *self.ids.entry(site).or_insert_with(|| program.add_site(site))
    }

    pub fn diagnostic(&mut self, program: &mut Program, tokens: &Tokens, error: parse::Error) -> Diagnostic {
        Diagnostic::at(self.site(program, tokens, error.span), error.message).with_help(error.help)
    }

    pub fn site(&mut self, program: &mut Program, tokens: &Tokens, span: Span) -> Site {
        let ended = tokens.list[span.focus as usize].class == Class::End;
        let span = if ended { Span::of(span.focus.saturating_sub(1) as usize) } else { span };
        let focus = tokens.list[span.focus as usize];
        let (file, words) = self.files.entry(focus.file).or_insert_with(|| {
            let file = &tokens.files[focus.file as usize];
            let id = register_file(program, &file.name, &self.sources);
            (id, if file.system { Vec::new() } else { words_of(&program[id], tokens) })
        });
        let mut site = Site { file: *file, line: focus.line, column: 0, length: 0 };
        if words.is_empty() {
            return site;
        }
        let on_line = |position: &usize| {
            let token = tokens.list[*position];
            (token.file, token.line) == (focus.file, focus.line) && token.class != Class::End
        };
        let position = span.focus as usize;
        self.columns.resize(tokens.list.len(), None);
        if self.columns[position].is_none() {
            let start = (0..position).rev().take_while(on_line).last().unwrap_or(position);
            let end = (position + 1..tokens.list.len()).take_while(on_line).last().unwrap_or(position);
            let line = &words[words.partition_point(|word| word.line < focus.line)..];
            let line = &line[..line.partition_point(|word| word.line == focus.line)];
            let aligned = align::align(line, &tokens.list[start..=end]);
            self.columns.splice(start..=end, aligned.into_iter().map(Some));
        }
        let ends = [span.first, span.last]
            .map(|end| Some(end as usize).filter(on_line).and_then(|end| self.columns[end]));
        let columns = match ends {
            [Some(first), Some(last)] if first.start > 0 && first.start < last.end => first.to(last),
            _ => self.columns[position].unwrap_or_default(),
        };
        (site.column, site.length) = (columns.start, columns.end - columns.start);
        site
    }
}

pub fn register_file(program: &mut Program, name: &[u8], sources: &[SourceFile]) -> FileId {
    let name = String::from_utf8_lossy(name);
    if let Some(position) = program.files.iter().position(|file| file.name == name) {
        return FileId(position as u32);
    }
    program.add_file(sources.iter().find(|source| source.name == name).cloned().unwrap_or_else(|| {
        // A line marker can name anything, such as a terminal.
        let path = Some(PathBuf::from(&*name)).filter(|path| path.is_file());
        SourceFile { name: name.into(), path, text: None }
    }))
}

fn words_of(file: &SourceFile, tokens: &Tokens) -> Vec<Word> {
    match (&file.text, &file.path) {
        (Some(text), _) => align::words(text, &tokens.names),
        (None, Some(path)) => {
            read_source(path).map_or(Vec::new(), |source| align::words(&source.text, &tokens.names))
        }
        (None, None) => Vec::new(),
    }
}
