//! Finds the marks that start a statement in preprocessed C.

use super::Form;
use crate::tokens::{Token, after_label, find_end, tokens};

/// With a number after it.
pub(super) const MARK: &str = "symeval_mark_";

#[derive(Clone)]
pub(super) struct Place {
    pub form: Form,
    pub routine: String,
}

/// Each mark's number, with its place if a statement can go there.
pub(super) fn marks(text: &[u8]) -> Vec<(usize, Option<Place>)> {
    let (mut plain, mut marks, mut follows_pragma) = (Vec::new(), Vec::new(), false);
    for token in tokens(text) {
        let number = token.text.strip_prefix(MARK.as_bytes());
        match number.and_then(|digits| str::from_utf8(digits).ok()?.parse().ok()) {
            // A pragma may be about the next statement.
            Some(number) => marks.push((number, Some(plain.len()).filter(|_| !follows_pragma))),
            None if token.is_directive() => {}
            None => plain.push(token),
        }
        follows_pragma = token.is_directive();
    }
    let mut walk = Walk { places: vec![None; plain.len() + 1], tokens: &plain, routine: String::new() };
    walk.file();
    marks.into_iter().map(|(number, at)| (number, at.and_then(|at| walk.places[at].clone()))).collect()
}

/// Each method takes the index at which its construct starts, and returns the one after it.
struct Walk<'a> {
    tokens: &'a [Token<'a>],
    /// For each token that starts a statement.
    places: Vec<Option<Place>>,
    routine: String,
}

impl Walk<'_> {
    fn is(&self, at: usize, texts: &[&str]) -> bool {
        self.tokens.get(at).is_some_and(|token| token.is_any(texts))
    }

    fn file(&mut self) -> Option<()> {
        let mut at = 0;
        while let Some(token) = self.tokens.get(at) {
            if token.is_name() && self.is(at + 1, &["("]) && !token.text.starts_with(b"__attribute") {
                self.routine = String::from_utf8_lossy(token.text).into();
            }
            at = if token.is("{") && at > 0 && self.is(at - 1, &[")", ";"]) {
                self.block(at)?
            } else if token.nesting() > 0 && !self.is(at + 1, &["*"]) {
                self.brackets(at)?
            } else {
                at + 1
            };
        }
        Some(())
    }

    fn brackets(&self, at: usize) -> Option<usize> {
        Some(find_end(self.tokens, at + 1, &[])? + 1)
    }

    fn block(&mut self, mut at: usize) -> Option<usize> {
        at += 1;
        while !self.is(at, &["}"]) {
            at = self.statement(at, Form::Item)?;
        }
        Some(at + 1)
    }

    fn statement(&mut self, mut at: usize, form: Form) -> Option<usize> {
        while let Some(next) = after_label(self.tokens, at) {
            at = next;
        }
        let first = self.tokens.get(at)?;
        if first.is("}") {
            return Some(at);
        }
        self.places[at] = Some(Place { form, routine: self.routine.clone() });
        match first.text {
            b"{" => self.block(at),
            b"if" => {
                let end = self.statement(self.brackets(at + 1)?, Form::Prefix)?;
                if self.is(end, &["else"]) { self.statement(end + 1, Form::Prefix) } else { Some(end) }
            }
            b"for" | b"while" | b"switch" => self.statement(self.brackets(at + 1)?, Form::Prefix),
            b"do" => {
                let end = self.statement(at + 1, Form::Prefix)?;
                self.simple(end)
            }
            _ => self.simple(at),
        }
    }

    fn simple(&self, at: usize) -> Option<usize> {
        let end = find_end(self.tokens, at, &[";"])?;
        Some(if self.is(end, &["}"]) { end } else { end + 1 })
    }
}
