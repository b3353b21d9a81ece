//! Just enough of C's tokens to find places in a file.

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a [u8],
    pub offset: usize,
    pub line: usize,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text == text.as_bytes()
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    pub fn is_name(&self) -> bool {
        is_in_word(self.text[0]) && !self.text[0].is_ascii_digit()
    }

    pub fn is_directive(&self) -> bool {
        self.text[0] == b'#'
    }

    pub fn end(&self) -> usize {
        self.offset + self.text.len()
    }

    /// What it adds to the depth of brackets.
    pub fn nesting(&self) -> i32 {
        i32::from(self.is_any(&["(", "[", "{"])) - i32::from(self.is_any(&[")", "]", "}"]))
    }
}

const OPERATORS: [&str; 21] = [
    "<<=", ">>=", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=", "*=", "/=",
    "%=", "&=", "|=", "^=",
];

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 128..)
}

/// A whole directive is one token.
pub fn tokens(source: &[u8]) -> Vec<Token<'_>> {
    let (mut tokens, mut offset, mut line) = (Vec::new(), 0, 1);
    while offset < source.len() {
        let rest = &source[offset..];
        let text =
            &rest[..if rest[0] == b'#' { line_length(rest, piece_length) } else { piece_length(rest) }];
        if !text[0].is_ascii_whitespace() && !matches!(text, [b'\\', ..] | [b'/', b'/' | b'*', ..]) {
            tokens.push(Token { text, offset, line });
        }
        offset += text.len();
        line += text.iter().filter(|&&byte| byte == b'\n').count();
    }
    tokens
}

/// Of the token, comment or space at the start.
fn piece_length(text: &[u8]) -> usize {
    match text {
        [b'/', b'*', rest @ ..] => {
            rest.windows(2).position(|pair| pair == b"*/").map_or(text.len(), |at| at + 4)
        }
        [b'/', b'/', ..] => line_length(text, character_length),
        [quote @ (b'"' | b'\''), ..] => {
            let mut length = 1;
            while text.get(length).is_some_and(|byte| byte != quote && *byte != b'\n') {
                length += character_length(&text[length..]);
            }
            length + usize::from(text.get(length) == Some(quote))
        }
        [first, ..] if is_in_word(*first) => text.iter().take_while(|&&byte| is_in_word(byte)).count(),
        _ => match OPERATORS.iter().find(|operator| text.starts_with(operator.as_bytes())) {
            Some(operator) => operator.len(),
            None => character_length(text),
        },
    }
}

fn character_length(text: &[u8]) -> usize {
    match text {
        [b'\\', b'\r', b'\n', ..] => 3,
        [b'\\', _, ..] => 2,
        _ => 1,
    }
}

/// Up to the first line break that no piece holds.
fn line_length(text: &[u8], piece: fn(&[u8]) -> usize) -> usize {
    let mut length = 0;
    while text.get(length).is_some_and(|&byte| byte != b'\n') {
        length += piece(&text[length..]);
    }
    length
}

/// The index of the first of `ends` from `start` on that is in no further brackets, or else of the bracket that
/// closes around `start`.
pub fn find_end(tokens: &[Token], start: usize, ends: &[&str]) -> Option<usize> {
    let mut depth = 0;
    (start..tokens.len()).find(|&at| {
        let is_end = depth == 0 && tokens[at].is_any(ends);
        depth += tokens[at].nesting();
        is_end || depth < 0
    })
}

/// The index after the label at `start`, if there is one.
pub fn after_label(tokens: &[Token], start: usize) -> Option<usize> {
    match tokens.get(start..)? {
        [first, ..] if first.is("case") => {
            let mut end = find_end(tokens, start, &[":", "?", ";"])?;
            while tokens[end].is("?") {
                end = find_end(tokens, find_end(tokens, end, &[":"])? + 1, &[":", "?", ";"])?;
            }
            Some(end + 1)
        }
        [name, colon, ..] if name.is_name() && colon.is(":") => Some(start + 2),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_strings_and_directives_hide_what_is_in_them() {
        let source = b"a /* ;\n */ <= '\\'' // b \\\n c\n#define d /* \n */ \\\n e\n\"/*\" -> 'open\nf /*";
        let found: Vec<_> = tokens(source).iter().map(|token| (token.line, token.text[0])).collect();
        let expected =
            [(1, b'a'), (2, b'<'), (2, b'\''), (4, b'#'), (7, b'"'), (7, b'-'), (7, b'\''), (8, b'f')];
        assert_eq!(found, expected);
    }
}
