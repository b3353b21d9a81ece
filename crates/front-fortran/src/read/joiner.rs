//! Collects one statement's characters: lower case and with no blanks, except inside literals.

use symeval_ir::{Diagnostic, FileId, Site};

/// Stands before the quoted text of a Hollerith constant.
pub const HOLLERITH: u8 = 1;

#[derive(Default)]
pub struct Line {
    pub file: FileId,
    pub label: Option<u32>,
    pub text: Vec<u8>,
    pub places: Vec<Place>,
}

#[derive(Clone, Copy)]
pub struct Place {
    line: u32,
    column: u16,
    /// A blank that ends a token came before. Never so in fixed form.
    pub after_blank: bool,
}

impl Line {
    /// The place of `text[start..end]`, cut at the end of its first line.
    pub fn site(&self, start: usize, end: usize) -> Site {
        let start = start.min(self.places.len() - 1);
        let first = self.places[start];
        let rest = &self.places[start..end.clamp(start + 1, self.places.len())];
        let last = rest[rest.partition_point(|place| place.line == first.line).max(1) - 1];
        let length = u32::from(last.column.saturating_sub(first.column)) + 1;
        Site { file: self.file, line: first.line, column: first.column.into(), length }
    }

    pub fn whole(&self) -> Site {
        self.site(0, self.text.len())
    }

    pub fn is_format(&self) -> bool {
        self.label.is_some() && self.text.starts_with(b"format(")
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Context {
    #[default]
    Code,
    Quoted(char),
    /// With this many characters to go.
    Hollerith(usize),
}

#[derive(Default)]
pub struct Joiner {
    pub lines: Vec<Line>,
    pub current: Line,
    pub blanks_matter: bool,
    pub latin1: bool,
    context: Context,
    after_blank: bool,
}

impl Joiner {
    pub fn new(blanks_matter: bool, latin1: bool) -> Joiner {
        Joiner { blanks_matter, latin1, ..Joiner::default() }
    }

    pub fn in_literal(&self) -> bool {
        self.context != Context::Code
    }

    /// Takes the next character, and says whether the line goes on: a comment ends it.
    pub fn push(&mut self, c: char, site: Site) -> Result<bool, Diagnostic> {
        match (self.context, c) {
            (Context::Quoted(quote), _) => {
                self.keep(c, site);
                if c == quote {
                    self.context = Context::Code;
                }
            }
            (Context::Hollerith(left), _) => {
                self.keep(c, site);
                let quoted = !self.current.is_format();
                if quoted && c == '\'' {
                    self.keep(c, site);
                }
                if quoted && left == 1 {
                    self.keep('\'', site);
                }
                self.context = if left == 1 { Context::Code } else { Context::Hollerith(left - 1) };
            }
            (_, ' ' | '\t' | '\x0c' | '\u{a0}') => self.after_blank = self.blanks_matter,
            (_, '!') => return Ok(false),
            (_, ';') => self.finish()?,
            (_, '\'' | '"') => {
                // With the blank gone, two strings of a format would look like one with a doubled quote.
                if self.after_blank && self.current.is_format() && self.current.text.ends_with(&[c as u8]) {
                    self.keep(',', site);
                }
                self.keep(c, site);
                self.context = Context::Quoted(c);
            }
            (_, '0'..='9') if self.blanks_matter && self.in_label() => {
                let label = self.current.label.unwrap_or(0) * 10 + (c as u32 - '0' as u32);
                if label > 99_999 {
                    return Err(Diagnostic::at(site, "a label has at most five digits"));
                }
                (self.current.label, self.after_blank) = (Some(label), false);
            }
            (_, 'h' | 'H') if self.start_hollerith(site) => {}
            _ if c.is_ascii_graphic() => self.keep(c.to_ascii_lowercase(), site),
            _ => return Err(Diagnostic::at(site, format!("unexpected character {c:?}"))),
        }
        Ok(true)
    }

    pub fn finish(&mut self) -> Result<(), Diagnostic> {
        if self.in_literal() {
            let open = self.current.text.iter().position(|c| matches!(c, b'\'' | b'"')).unwrap_or(0);
            let site = self.current.site(open, self.current.text.len());
            return Err(Diagnostic::at(site, "a character constant in this statement is not closed"));
        }
        if !self.current.text.is_empty() {
            let (text, places) = (self.current.text.clone(), self.current.places.clone());
            self.lines.push(Line { text, places, ..self.current });
        }
        self.current.text.clear();
        self.current.places.clear();
        self.current.label = None;
        Ok(())
    }

    fn in_label(&self) -> bool {
        self.current.text.is_empty() && !(self.current.label.is_some() && self.after_blank)
    }

    fn keep(&mut self, c: char, site: Site) {
        let column = site.column.min(u16::MAX.into()) as u16;
        let place = Place { line: site.line, column, after_blank: std::mem::take(&mut self.after_blank) };
        let line = &mut self.current;
        line.file = site.file;
        if c.is_ascii() || self.latin1 {
            line.text.push(c as u8);
        } else {
            line.text.extend(c.encode_utf8(&mut [0; 4]).bytes());
        }
        line.places.resize(line.text.len(), place);
    }

    /// An `H` starts a Hollerith constant when its count stands where an operand may start.
    fn start_hollerith(&mut self, site: Site) -> bool {
        let text = &self.current.text;
        let Some(before) = text.iter().rposition(|c| !c.is_ascii_digit()) else { return false };
        let count = str::from_utf8(&text[before + 1..]).ok().and_then(|digits| digits.parse().ok());
        let Some(count @ 1..) = count else { return false };
        if self.current.is_format() {
            self.keep('h', site);
        } else if b"(,/=.".contains(&text[before]) || text[before] == b'*' && text.starts_with(b"data") {
            self.current.text.truncate(before + 1);
            self.current.places.truncate(before + 1);
            self.keep(HOLLERITH.into(), site);
            self.keep('\'', site);
        } else {
            return false;
        }
        self.context = Context::Hollerith(count);
        true
    }
}
