//! The C preprocessor as Fortran compilers run it: line by line, with no `#` or `##` operators.

use rustc_hash::FxHashMap;
use symeval_ir::{Diagnostic, Site, read_source};

use super::{RawLine, Reader, condition, raw_lines};

const MAX_MACRO_DEPTH: usize = 64;
const MAX_EXPANSIONS_PER_LINE: usize = 10_000;

pub(super) fn expand(reader: &mut Reader, lines: Vec<RawLine>) -> Result<Vec<RawLine<'static>>, Diagnostic> {
    let mut preprocessor = Preprocessor::default();
    for define in
        ["__GFORTRAN__", "__SYMEVAL__"].into_iter().chain(reader.request.defines.iter().map(|d| &**d))
    {
        let (name, value) = define.split_once('=').unwrap_or((define, "1"));
        preprocessor.define(&format!("{name} {value}"));
    }
    preprocessor.file(reader, &lines, 0)?;
    Ok(preprocessor.output)
}

#[derive(Default)]
struct Preprocessor {
    macros: FxHashMap<String, Macro>,
    output: Vec<RawLine<'static>>,
}

struct Macro {
    parameters: Option<Vec<String>>,
    body: String,
}

struct Conditional {
    site: Site,
    active: bool,
    /// No later branch can be taken.
    settled: bool,
}

impl Preprocessor {
    fn file(&mut self, reader: &mut Reader, lines: &[RawLine], depth: usize) -> Result<(), Diagnostic> {
        let mut open: Vec<Conditional> = Vec::new();
        let mut lines = lines.iter();
        while let Some(line) = lines.next() {
            let site = line.site(0);
            let error = |message: String| Diagnostic::at(site, message);
            let active = open.last().is_none_or(|conditional| conditional.active);
            let is_directive = line.text.starts_with('#');
            if !is_directive && !line.text.trim_start().starts_with("/*") {
                if active {
                    let mut text = String::new();
                    let place = (reader.program[line.file].name.as_str(), line.number);
                    Expansion::new(self, place).text(&line.text, &mut text).map_err(error)?;
                    self.output.push(RawLine { text: text.into(), ..*line });
                }
                continue;
            }
            let text = join_without_comments(&line.text, &mut lines);
            if !is_directive {
                if active {
                    self.output.push(RawLine { text: text.into(), ..*line });
                }
                continue;
            }
            let (word, rest) = split_word(text[1..].trim_start());
            let rest = rest.trim();
            match word {
                "if" | "ifdef" | "ifndef" => {
                    let taken = active && self.holds(word, rest).map_err(error)?;
                    open.push(Conditional { site, active: taken, settled: taken || !active });
                }
                "elif" | "else" | "endif" => {
                    let last = open.pop().ok_or_else(|| error(format!("#{word} has no #if")))?;
                    let active =
                        !last.settled && (word != "elif" || self.holds(word, rest).map_err(error)?);
                    if word != "endif" {
                        open.push(Conditional { active, settled: last.settled || active, ..last });
                    }
                }
                _ if !active => {}
                "define" => self.define(rest),
                "undef" => drop(self.macros.remove(rest)),
                "include" => {
                    let path = reader.find_include(rest.trim_matches(['"', '<', '>']), site, depth)?;
                    let source = read_source(&path)?;
                    let file = reader.register(&path);
                    self.file(reader, &raw_lines(file, &source.text), depth + 1)?;
                }
                "error" => return Err(error(format!("#error {rest}"))),
                "" | "pragma" | "warning" | "line" | "ident" => {}
                _ if word.starts_with(|c: char| c.is_ascii_digit()) => {}
                _ => return Err(error(format!("unknown preprocessor directive #{word}"))),
            }
        }
        open.pop().map_or(Ok(()), |last| Err(Diagnostic::at(last.site, "this #if has no #endif")))
    }

    fn define(&mut self, text: &str) {
        let (name, rest) = split_word(text);
        let (parameters, body) = match rest.strip_prefix('(').and_then(|rest| rest.split_once(')')) {
            Some((list, body)) => (Some(list.split(',').map(|name| name.trim().into()).collect()), body),
            None => (None, rest),
        };
        self.macros.insert(name.into(), Macro { parameters, body: body.trim().into() });
    }

    fn holds(&self, directive: &str, text: &str) -> Result<bool, String> {
        if directive.ends_with("def") {
            return Ok(self.macros.contains_key(split_word(text).0) == (directive == "ifdef"));
        }
        let mut expanded = String::new();
        Expansion { in_condition: true, ..Expansion::new(self, ("", 0)) }.text(text, &mut expanded)?;
        condition::evaluate(&expanded).ok_or_else(|| format!("cannot evaluate the condition `{text}`"))
    }
}

/// Joins lines that end in a backslash or inside a C comment, and drops the comments.
fn join_without_comments<'a>(first: &str, lines: &mut impl Iterator<Item = &'a RawLine<'a>>) -> String {
    let mut text = first.to_string();
    loop {
        let comment = text.find("/*");
        if let Some((start, length)) = comment.and_then(|start| Some((start, text[start + 2..].find("*/")?)))
        {
            text.replace_range(start..start + length + 4, "");
        } else if comment.is_some() || text.ends_with('\\') {
            let Some(next) = lines.next() else { return text };
            text.truncate(comment.map_or(text.len() - 1, |start| start + 2));
            text += &next.text;
        } else {
            return text;
        }
    }
}

pub(super) fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len()))
}

/// A word, a quoted string or one character, and what follows it.
fn split_token(text: &str) -> Option<(&str, &str)> {
    let first = text.chars().next()?;
    Some(match first {
        '\'' | '"' => text.split_at(text[1..].find(first).map_or(text.len(), |end| end + 2)),
        _ if first.is_ascii_alphanumeric() || first == '_' => split_word(text),
        _ => text.split_at(first.len_utf8()),
    })
}

struct Expansion<'a> {
    macros: &'a FxHashMap<String, Macro>,
    place: (&'a str, u32),
    in_condition: bool,
    /// The macros being expanded, which do not expand again.
    open: Vec<String>,
    count: usize,
}

impl<'a> Expansion<'a> {
    fn new(preprocessor: &'a Preprocessor, place: (&'a str, u32)) -> Expansion<'a> {
        Expansion { macros: &preprocessor.macros, place, in_condition: false, open: Vec::new(), count: 0 }
    }

    fn text(&mut self, mut text: &str, output: &mut String) -> Result<(), String> {
        while let Some((token, rest)) = split_token(text) {
            text = rest;
            match (token, self.macros.get(token)) {
                ("defined", _) if self.in_condition => {
                    let bracketed = rest.trim_start().strip_prefix('(');
                    let (name, rest) = split_word(bracketed.unwrap_or(rest).trim_start());
                    text = bracketed.and(rest.trim_start().strip_prefix(')')).unwrap_or(rest);
                    output.push(if self.macros.contains_key(name) { '1' } else { '0' });
                }
                ("__LINE__", _) => *output += &self.place.1.to_string(),
                ("__FILE__", _) => *output += &format!("\"{}\"", self.place.0),
                (_, Some(found)) if !self.open.iter().any(|name| name == token) => {
                    text = self.invoke(token, found, rest, output)?;
                }
                _ => *output += token,
            }
        }
        Ok(())
    }

    /// Expands one use of a macro, and returns the text after it.
    fn invoke<'t>(
        &mut self,
        name: &str,
        found: &Macro,
        mut rest: &'t str,
        output: &mut String,
    ) -> Result<&'t str, String> {
        self.count += 1;
        if self.open.len() >= MAX_MACRO_DEPTH
            || self.count > MAX_EXPANSIONS_PER_LINE
            || output.len() > 1 << 20
        {
            return Err(format!("the macro `{name}` expands beyond the limits"));
        }
        let mut body = found.body.clone();
        if let Some(parameters) = &found.parameters {
            let Some((arguments, after)) = split_arguments(rest) else {
                *output += name;
                return Ok(rest);
            };
            if arguments.len() != parameters.len() {
                return Err(format!("the macro `{name}` takes {} arguments", parameters.len()));
            }
            rest = after;
            body.clear();
            let mut text = found.body.as_str();
            self.open.push(String::new());
            while let Some((token, after)) = split_token(text) {
                text = after;
                match parameters.iter().position(|parameter| parameter == token) {
                    Some(index) => self.text(arguments[index].trim(), &mut body)?,
                    None => body += token,
                }
            }
            self.open.pop();
        }
        self.open.push(name.into());
        self.text(&body, output)?;
        self.open.pop();
        Ok(rest)
    }
}

fn split_arguments(text: &str) -> Option<(Vec<String>, &str)> {
    let mut text = text.trim_start().strip_prefix('(')?;
    let (mut arguments, mut depth) = (vec![String::new()], 0);
    loop {
        let (token, rest) = split_token(text)?;
        text = rest;
        match token {
            ")" if depth == 0 => return Some((arguments, rest)),
            "," if depth == 0 => arguments.push(String::new()),
            _ => {
                depth += i32::from(token == "(") - i32::from(token == ")");
                *arguments.last_mut()? += token;
            }
        }
    }
}
