//! S-expressions, read without recursion into one flat list.

use std::ops::Range;

/// What is wrong with a script, and where. Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {message}")]
pub struct Error {
    pub message: String,
    pub line: u32,
    pub column: u32,
}

pub(crate) struct Syntax<'a> {
    text: &'a str,
    nodes: Vec<Node>,
    children: Vec<usize>,
    top: Vec<usize>,
}

struct Node {
    span: Range<usize>,
    /// For a list, its place in `children`.
    items: Option<Range<usize>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Expr<'a> {
    syntax: &'a Syntax<'a>,
    index: usize,
}

impl<'a> Syntax<'a> {
    pub fn parse(text: &'a str) -> Result<Syntax<'a>, Error> {
        let mut syntax = Syntax { text, nodes: vec![], children: vec![], top: vec![] };
        // Each open list has its start, and the length of `top` before its items.
        let (mut open, mut at): (Vec<(usize, usize)>, usize) = (vec![], 0);
        while let Some(first) = text[at..].chars().next() {
            let (start, rest) = (at, &text[at + first.len_utf8()..]);
            let unclosed = |what: &str| error_at(text, start, format!("this {what} is never closed"));
            at += first.len_utf8();
            let mut node = Node { span: start..at, items: None };
            match first {
                '(' => {
                    open.push((start, syntax.top.len()));
                    continue;
                }
                ')' => {
                    let (start, outer) =
                        open.pop().ok_or_else(|| error_at(text, start, "this `)` closes nothing".into()))?;
                    let before = syntax.children.len();
                    syntax.children.extend(syntax.top.drain(outer..));
                    node = Node { span: start..at, items: Some(before..syntax.children.len()) };
                }
                ';' => {
                    at += rest.find('\n').unwrap_or(rest.len());
                    continue;
                }
                _ if first.is_whitespace() => continue,
                '|' => at += rest.find('|').ok_or_else(|| unclosed("quoted name"))? + 1,
                '"' => {
                    at += rest.find('"').ok_or_else(|| unclosed("string"))? + 1;
                    while text[at..].starts_with('"') {
                        at += text[at + 1..].find('"').ok_or_else(|| unclosed("string"))? + 2;
                    }
                }
                _ => {
                    at += rest.find(|c: char| c.is_whitespace() || "()|\";".contains(c)).unwrap_or(rest.len())
                }
            }
            node.span.end = at;
            syntax.top.push(syntax.nodes.len());
            syntax.nodes.push(node);
        }
        match open.first() {
            Some(&(start, _)) => Err(error_at(text, start, "this `(` is never closed".into())),
            None => Ok(syntax),
        }
    }

    pub fn top(&self) -> impl Iterator<Item = Expr<'_>> {
        self.top.iter().map(|&index| Expr { syntax: self, index })
    }
}

impl<'a> Expr<'a> {
    /// As it is written.
    pub fn text(self) -> &'a str {
        &self.syntax.text[self.syntax.nodes[self.index].span.clone()]
    }

    /// A name without its bars, or a literal.
    pub fn atom(self) -> Option<&'a str> {
        self.syntax.nodes[self.index].items.is_none().then(|| self.text().trim_matches('|'))
    }

    pub fn list(self) -> Option<Vec<Expr<'a>>> {
        let items = &self.syntax.children[self.syntax.nodes[self.index].items.clone()?];
        Some(items.iter().map(|&index| Expr { index, ..self }).collect())
    }

    pub fn name(self) -> Result<&'a str, Error> {
        self.atom().ok_or_else(|| self.error("expected a name"))
    }

    pub fn items(self) -> Result<Vec<Expr<'a>>, Error> {
        self.list().ok_or_else(|| self.error("expected a list in parentheses"))
    }

    /// A list of `(name something)`.
    pub fn pairs(self) -> Result<Vec<(&'a str, Expr<'a>)>, Error> {
        let pair = |item: Expr<'a>| match item.items()?[..] {
            [name, other] => Ok((name.name()?, other)),
            _ => Err(item.error("expected a name and one more item")),
        };
        self.items()?.into_iter().map(pair).collect()
    }

    pub fn count(self) -> Result<u32, Error> {
        self.text().parse().map_err(|_| self.error("expected a number below 2^32"))
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        error_at(self.syntax.text, self.syntax.nodes[self.index].span.start, message.into())
    }
}

fn error_at(text: &str, at: usize, message: String) -> Error {
    let line_start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let (line, column) = (text[..at].matches('\n').count(), text[line_start..at].chars().count());
    Error { message, line: line as u32 + 1, column: column as u32 + 1 }
}
