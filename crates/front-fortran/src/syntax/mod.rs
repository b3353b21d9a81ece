//! Parses statements straight from their characters: with blanks gone, Fortran has no tokens that a
//! lexer could find on its own.

mod constructs;
mod declarations;
mod expressions;
mod statements;
mod submodules;
pub mod tree;
mod units;

use rustc_hash::FxHashSet;
use symeval_ir::{Diagnostic, Site};

use crate::read::Line;
pub use submodules::complete_abridged;
use tree::{Expr, Header, Label, Mentions, Name, Unit};

/// How deep expressions and constructs may nest. Each operator in a chain counts as a level.
const MAX_DEPTH: usize = 2_000;

type Result<T> = std::result::Result<T, Diagnostic>;

pub fn parse_units(lines: &[Line]) -> Result<Vec<Unit>> {
    let Some(mut parser) = Parser::new(lines) else { return Ok(Vec::new()) };
    let mut units = Vec::new();
    while !parser.finished {
        units.push(parser.unit(true)?);
    }
    Ok(units)
}

pub fn parse_expression(lines: &[Line]) -> Result<Expr> {
    let mut parser = (Parser::new(lines).filter(|_| lines.len() == 1))
        .ok_or_else(|| Diagnostic::new("expected one Fortran expression"))?;
    let expr = parser.expr()?;
    parser.next_line()?;
    Ok(expr)
}

struct Parser<'a> {
    line: &'a Line,
    rest: &'a [Line],
    at: usize,
    /// There are no more statements, and `line` is the last, used up.
    finished: bool,
    depth: usize,
    /// The label of the statement before this one, which may end several DO loops.
    last_label: Option<Label>,
    names: FxHashSet<Name>,
    mentions: Mentions,
    headers: Vec<Header>,
    /// The module that the present unit belongs to, directly or through submodules.
    module: Option<Name>,
}

impl<'a> Parser<'a> {
    fn new(lines: &'a [Line]) -> Option<Parser<'a>> {
        let (line, rest) = lines.split_first()?;
        Some(Parser {
            line,
            rest,
            at: 0,
            finished: false,
            depth: 0,
            last_label: None,
            names: FxHashSet::default(),
            mentions: Mentions::default(),
            headers: Vec::new(),
            module: None,
        })
    }

    /// Moves on from a statement that must be used up.
    fn next_line(&mut self) -> Result<()> {
        if !self.at_end() {
            return self.expected("the end of the statement");
        }
        self.last_label = self.line.label;
        if let Some(label) = self.line.label.filter(|&label| !self.mentions.labels.insert(label)) {
            return Err(Diagnostic::at(self.line.whole(), format!("the label {label} is defined twice")));
        }
        match self.rest.split_first() {
            Some((line, rest)) => (self.line, self.rest, self.at) = (line, rest, 0),
            None => self.finished = true,
        }
        Ok(())
    }

    fn skip_line(&mut self) -> Result<()> {
        self.at = self.line.text.len();
        self.next_line()
    }

    fn text(&self) -> &'a [u8] {
        &self.line.text[self.at..]
    }

    fn peek(&self) -> u8 {
        self.text().first().copied().unwrap_or(0)
    }

    fn at_end(&self) -> bool {
        self.text().is_empty()
    }

    fn sees(&self, text: &str) -> bool {
        self.text().starts_with(text.as_bytes())
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.sees(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        let length = self.run_length(is_name_character).max(1);
        let found = match self.text().get(..length) {
            Some(found) => format!("`{}`", String::from_utf8_lossy(found)),
            None => "the end of the statement".into(),
        };
        Err(Diagnostic::at(
            self.line.site(self.at, self.at + length),
            format!("expected {what}, found {found}"),
        ))
    }

    fn since(&self, start: usize) -> Site {
        self.line.site(start, self.at)
    }

    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let message = format!("this nests deeper than the limit of {MAX_DEPTH} levels");
            return Err(Diagnostic::at(self.since(self.at), message));
        }
        Ok(())
    }

    /// How many characters of one token, from here, pass the test.
    fn run_length(&self, test: impl Fn(u8) -> bool) -> usize {
        let places = &self.line.places[self.at..];
        (self.text().iter().zip(places).enumerate())
            .take_while(|&(index, (&c, place))| test(c) && (index == 0 || !place.after_blank))
            .count()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let text = &self.text()[..length];
        self.at += length;
        str::from_utf8(text).unwrap_or_default()
    }

    fn name_length(&self) -> usize {
        if self.peek().is_ascii_lowercase() { self.run_length(is_name_character) } else { 0 }
    }

    fn intern(&mut self, text: &str) -> Name {
        self.names.get(text).cloned().unwrap_or_else(|| {
            let name = Name::from(text);
            self.names.insert(name.clone());
            name
        })
    }

    fn optional_name(&mut self) -> Option<Name> {
        let text = self.take(self.name_length());
        if text.is_empty() {
            return None;
        }
        Some(self.mentions.names.get(text).cloned().unwrap_or_else(|| {
            let name = self.intern(text);
            self.mentions.names.insert(name.clone());
            name
        }))
    }

    fn name(&mut self) -> Result<Name> {
        self.optional_name().map_or_else(|| self.expected("a name"), Ok)
    }

    /// Takes a name only if `mark` follows it, and not as the start of `==`, `=>` or `::`.
    fn name_before(&mut self, mark: u8) -> Option<Name> {
        let after = &self.text()[self.name_length()..];
        let doubled = after.get(1).is_some_and(|&next| next == mark || next == b'>');
        let name = (after.first() == Some(&mark) && !doubled).then(|| self.optional_name())??;
        self.at += 1;
        Some(name)
    }

    fn digits(&mut self) -> &'a str {
        self.take(self.run_length(|c| c.is_ascii_digit()))
    }

    fn label(&mut self) -> Result<Label> {
        let start = self.at;
        self.digits().parse().or_else(|_| {
            self.at = start;
            self.expected("a label")
        })
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A list in parentheses, which may be empty.
    fn bracketed<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect("(")?;
        let items = if self.sees(")") { Vec::new() } else { self.list(item)? };
        self.expect(")")?;
        Ok(items)
    }

    /// The characters from here that are outside literals and brackets, with their distances from here.
    /// The outermost brackets are among them.
    fn top_level(&self) -> impl Iterator<Item = (usize, u8)> + use<'a> {
        let (mut depth, mut quote) = (0, None);
        self.text().iter().copied().enumerate().filter(move |&(_, c)| {
            match (quote, c) {
                (Some(open), _) => quote = Some(open).filter(|&open| open != c),
                (None, b'\'' | b'"') => quote = Some(c),
                (None, b'(' | b'[') => {
                    depth += 1;
                    return depth == 1;
                }
                (None, b')' | b']') => {
                    depth -= 1;
                    return depth <= 0;
                }
                _ => return depth == 0,
            }
            false
        })
    }

    /// What follows the bracket that opens here.
    fn after_brackets(&self) -> &'a [u8] {
        self.top_level().nth(1).map_or(&[], |(close, _)| &self.text()[close + 1..])
    }

    fn skip_brackets(&mut self) {
        self.at = self.line.text.len() - self.after_brackets().len();
    }

    /// Keywords are not reserved, so this test comes before any of them.
    fn is_assignment(&self) -> bool {
        let length = self.name_length();
        let mut rest = self.top_level().skip(length);
        let mut in_component = false;
        while let Some((index, c)) = rest.next() {
            match c {
                b'=' if length > 0 => {
                    return self.text().get(index + 1) != Some(&b'=') && rest.all(|(_, c)| c != b',');
                }
                b'(' | b')' | b'[' | b']' | b'%' => in_component = c == b'%',
                _ if in_component && is_name_character(c) => {}
                _ => return false,
            }
        }
        false
    }
}

fn is_name_character(c: u8) -> bool {
    c.is_ascii_alphanumeric() || c == b'_' || c == b'$'
}
