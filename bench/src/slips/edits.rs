//! The small slips that can be made in a C file.

use std::ops::Range;

use crate::tokens::{Token, find_end, tokens};

pub(super) struct Edit {
    pub line: usize,
    pub kind: &'static str,
    range: Range<usize>,
    replacement: Vec<u8>,
}

impl Edit {
    /// No line moves.
    pub fn applied(&self, source: &[u8]) -> Vec<u8> {
        let breaks = |text: &[u8]| text.iter().filter(|&&byte| byte == b'\n').count();
        let lost = vec![b'\n'; breaks(&source[self.range.clone()]) - breaks(&self.replacement)];
        [&source[..self.range.start], &self.replacement, &lost, &source[self.range.end..]].concat()
    }

    /// Such as: `<` to `<=`.
    pub fn wording(&self, source: &[u8]) -> String {
        let short =
            |text: &[u8]| String::from_utf8_lossy(text).split_whitespace().collect::<Vec<_>>().join(" ");
        match (short(&source[self.range.clone()]), short(&self.replacement)) {
            (old, new) if new.is_empty() => format!("no `{old}`"),
            (old, new) => format!("`{old}` to `{new}`"),
        }
    }

    pub fn offset(&self) -> usize {
        self.range.start
    }
}

pub(super) fn edits(source: &[u8]) -> Vec<Edit> {
    let file = File { source, tokens: tokens(source) };
    let rules = [File::border, File::dropped_test, File::dropped_initialisation, File::smaller_allocation];
    let file = &file;
    (1..file.tokens.len()).flat_map(|at| rules.iter().filter_map(move |rule| rule(file, at))).collect()
}

/// Each rule gives the slip that it can make at a token, which is never the first.
struct File<'a> {
    source: &'a [u8],
    tokens: Vec<Token<'a>>,
}

impl File<'_> {
    fn is(&self, at: usize, texts: &[&str]) -> bool {
        self.tokens.get(at).is_some_and(|token| token.is_any(texts))
    }

    /// Replaces these tokens. `{}` in the pattern stands for their text.
    fn edit(&self, kind: &'static str, old: Range<usize>, pattern: &str) -> Option<Edit> {
        let old = self.tokens.get(old).filter(|old| !old.iter().any(Token::is_directive))?;
        let range = old.first()?.offset..old.last()?.end();
        let replacement =
            pattern.split("{}").map(str::as_bytes).collect::<Vec<_>>().join(&self.source[range.clone()]);
        Some(Edit { line: old[0].line, kind, range, replacement })
    }

    fn border(&self, at: usize) -> Option<Edit> {
        let pairs = [("<", "<="), ("<=", "<"), (">", ">="), (">=", ">")];
        let (_, new) = pairs.iter().find(|(old, _)| self.tokens[at].is(old))?;
        self.edit("border", at..at + 1, new)
    }

    /// A guard that leaves never does, and any other always lets its body run. What the test does is kept.
    fn dropped_test(&self, at: usize) -> Option<Edit> {
        if !self.is(at - 1, &["if"]) || !self.is(at, &["("]) {
            return None;
        }
        let close = find_end(&self.tokens, at + 1, &[])?;
        let body = close + 1;
        let end = if self.is(body, &["{"]) {
            find_end(&self.tokens, body + 1, &[])
        } else {
            find_end(&self.tokens, body, &[";"])
        }?;
        let leaves = (body..end).any(|at| self.is(at, &["return", "goto", "break", "continue"]));
        self.edit("dropped test", at + 1..close, if leaves { "({}) && 0" } else { "({}) || 1" })
    }

    /// A declaration's value, an assignment of a constant, or a `memset`.
    fn dropped_initialisation(&self, at: usize) -> Option<Edit> {
        const KIND: &str = "dropped initialisation";
        if !self.is(at - 1, &[";", "{", "}"]) || !self.tokens[at].is_name() {
            return None;
        }
        let end = find_end(&self.tokens, at, &[";", "{"]).filter(|&end| self.is(end, &[";"]))?;
        if self.is(at, &["memset"]) {
            return self.edit(KIND, at..end, "");
        }
        let equals =
            find_end(&self.tokens, at, &["=", ";", "("]).filter(|&equals| self.is(equals, &["="]))?;
        let target = &self.tokens[at..equals];
        let is_declaration = target.len() > 1
            && !self.is(at, &["else", "do", "return", "static"])
            && target.iter().all(|token| token.is_name() || token.is("*"));
        if is_declaration {
            self.edit(KIND, equals..find_end(&self.tokens, equals, &[",", ";"])?, "")
        } else if end == equals + 2 && self.is(equals + 1, &["0", "NULL", "'\\0'", "false"]) {
            self.edit(KIND, equals..end, "")
        } else {
            None
        }
    }

    /// The last argument of `malloc`, or of any routine with such a name.
    fn smaller_allocation(&self, at: usize) -> Option<Edit> {
        let name = String::from_utf8_lossy(self.tokens[at].text).to_lowercase();
        let is_call = self.is(at + 1, &["("]) && self.is(at - 1, &["=", ")", "return", "->", "."]);
        if !is_call || !name.contains("alloc") || name.contains("dealloc") {
            return None;
        }
        let (mut start, mut end) = (at + 2, find_end(&self.tokens, at + 2, &[","])?);
        while self.is(end, &[","]) {
            (start, end) = (end + 1, find_end(&self.tokens, end + 1, &[","])?);
        }
        self.edit("smaller allocation", start..end, "({}) - 1")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_slip_is_made_and_no_line_moves() {
        let source =
            b"#include <a.h>\nvoid f(int n) { char *p = realloc(q, g(n,\n 1)), *r; s->a[n] = 0; n = 2;
            memset(p, 0, n); if (!p) { return; } if (n >= 1) p->x >>= 1; /* a < b */ }";
        let all = edits(source);
        let expected = [
            "no `= realloc(q, g(n, 1))`",
            "`g(n, 1)` to `(g(n, 1)) - 1`",
            "no `= 0`",
            "no `memset(p, 0, n)`",
            "`!p` to `(!p) && 0`",
            "`n >= 1` to `(n >= 1) || 1`",
            "`>=` to `>`",
        ];
        assert_eq!(all.iter().map(|edit| edit.wording(source)).collect::<Vec<_>>(), expected);
        assert!(all.iter().all(|edit| tokens(&edit.applied(source)).last().unwrap().line == 4));
    }
}
