//! Splits text into preprocessing tokens. It reads both the preprocessor's output and the user's source.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Word,
    Number,
    Character,
    String,
    Punctuator,
    /// A quote or a comment that is never closed.
    Unclosed,
    End,
}

#[derive(Clone, Copy)]
pub struct Lexeme<'a> {
    pub class: Class,
    pub text: &'a [u8],
    pub start: usize,
    pub line: u32,
    pub starts_line: bool,
}

pub struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    pub line: u32,
    starts_line: bool,
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Lexeme<'a>;

    fn next(&mut self) -> Option<Lexeme<'a>> {
        self.skip_space();
        let (start, line) = (self.at, self.line);
        let class = match self.text[start..] {
            [] => return None,
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number(),
            [b'"' | b'\'', ..] => self.quoted(),
            [b'/', b'*', ..] => {
                self.at = self.text.len();
                Class::Unclosed
            }
            _ if self.at_letter() => self.word(),
            ref rest => {
                self.at += punctuator_length(rest);
                Class::Punctuator
            }
        };
        let starts_line = std::mem::take(&mut self.starts_line);
        Some(Lexeme { class, text: &self.text[start..self.at], start, line, starts_line })
    }
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a [u8], line: u32) -> Scanner<'a> {
        Scanner { text, at: 0, line, starts_line: true }
    }

    /// Takes what is left of the line, without its end.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let rest = &self.text[self.at..];
        let length = rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn skip_space(&mut self) {
        loop {
            match self.text[self.at..] {
                [b' ' | b'\t' | b'\r' | 0x0b | 0x0c, ..] => self.at += 1,
                [b'\n', ..] => {
                    self.starts_line = true;
                    self.skip(1);
                }
                [b'\\', b'\n', ..] => self.skip(2),
                [b'/', b'/', ..] => drop(self.rest_of_line()),
                [b'/', b'*', ref rest @ ..] => match rest.windows(2).position(|pair| pair == b"*/") {
                    Some(length) => self.skip(length + 4),
                    None => return,
                },
                _ => return,
            }
        }
    }

    fn skip(&mut self, length: usize) {
        let lines = self.text[self.at..self.at + length].iter().filter(|&&byte| byte == b'\n').count();
        self.line = self.line.wrapping_add(lines as u32);
        self.at += length;
    }

    fn at_letter(&self) -> bool {
        matches!(
            self.text[self.at..],
            [b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'$' | 0x80.., ..] | [b'\\', b'u' | b'U', ..]
        )
    }

    fn word(&mut self) -> Class {
        let start = self.at;
        while self.at_letter() {
            self.at += 1;
        }
        match (&self.text[start..self.at], self.text.get(self.at)) {
            (b"L" | b"u" | b"U" | b"u8", Some(b'"' | b'\'')) => self.quoted(),
            _ => Class::Word,
        }
    }

    fn number(&mut self) -> Class {
        loop {
            match self.text[self.at..] {
                [b'e' | b'E' | b'p' | b'P', b'+' | b'-', ..] => self.at += 2,
                [b'.', ..] => self.at += 1,
                _ if self.at_letter() => self.at += 1,
                _ => return Class::Number,
            }
        }
    }

    fn quoted(&mut self) -> Class {
        let quote = self.text[self.at];
        self.at += 1;
        loop {
            match self.text[self.at..] {
                [] | [b'\n', ..] => return Class::Unclosed,
                [b'\\', _, ..] => self.skip(2),
                [byte, ..] => {
                    self.at += 1;
                    if byte == quote {
                        return if quote == b'"' { Class::String } else { Class::Character };
                    }
                }
            }
        }
    }
}

fn punctuator_length(text: &[u8]) -> usize {
    match *text {
        [b'.', b'.', b'.', ..] | [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => 3,
        [b'+' | b'-' | b'*' | b'/' | b'%' | b'&' | b'|' | b'^' | b'<' | b'>' | b'=' | b'!', b'=', ..]
        | [b'-' | b':' | b'%', b'>', ..]
        | [b'<', b':' | b'%', ..] => 2,
        [first @ (b'+' | b'-' | b'&' | b'|' | b'<' | b'>'), second, ..] if first == second => 2,
        _ => 1,
    }
}
