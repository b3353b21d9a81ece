//! The tokens of one translation unit, with the files and lines that the line markers give them.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::literal;
use crate::names::{self, Name, Names};
use crate::scanner::{Class, Lexeme, Scanner};

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub name: Name,
    pub class: Class,
    pub file: u32,
    pub line: u32,
}

impl Token {
    pub fn is_identifier(self) -> bool {
        self.class == Class::Word && !self.name.is_fixed()
    }
}

/// A run of tokens. One that covers several lines is shown at `focus`, its operator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub first: u32,
    pub focus: u32,
    pub last: u32,
}

impl Span {
    pub fn of(token: usize) -> Span {
        Span { first: token as u32, focus: token as u32, last: token as u32 }
    }
}

pub struct File {
    pub name: Vec<u8>,
    /// A system header or one of our models.
    pub system: bool,
}

pub struct Tokens {
    pub names: Names,
    pub list: Vec<Token>,
    pub files: Vec<File>,
    /// Where each expression from the command line starts. An `End` token follows each.
    pub clauses: Vec<usize>,
    /// The first token after `#pragma scalar_storage_order big-endian`.
    pub big_endian_from: Option<usize>,
    /// The variables that `_Thread_local` or `#pragma omp threadprivate` is said of.
    pub thread_locals: Vec<String>,
    /// Each change that `#pragma pack` makes: the next token, and the largest alignment from there on.
    packing: Vec<(usize, Option<u64>)>,
    saved_packing: Vec<Option<u64>>,
    file_numbers: FxHashMap<Vec<u8>, u32>,
}

impl Tokens {
    pub fn new() -> Tokens {
        Tokens {
            names: Names::new(),
            list: Vec::new(),
            files: Vec::new(),
            clauses: Vec::new(),
            big_endian_from: None,
            thread_locals: Vec::new(),
            packing: Vec::new(),
            saved_packing: Vec::new(),
            file_numbers: FxHashMap::default(),
        }
    }

    /// Adds the tokens of preprocessed text and an `End`, and gives the position of the first.
    pub fn append(&mut self, text: &[u8], file: &[u8], line: u32, system: bool) -> usize {
        let start = self.list.len();
        let mut file = self.file(file, system);
        let mut scanner = Scanner::new(text, line);
        while let Some(Lexeme { class, text, line, starts_line, .. }) = scanner.next() {
            if starts_line && text == b"#" {
                let words: Vec<&[u8]> =
                    Scanner::new(scanner.rest_of_line(), 0).map(|word| word.text).collect();
                if let Some(line) = self.directive(&words, &mut file) {
                    scanner.line = line.wrapping_sub(1);
                }
                continue;
            }
            let name = self.names.intern(&spelling(class, text));
            self.list.push(Token { name, class, file, line });
        }
        self.end(file);
        start
    }

    fn end(&mut self, file: u32) {
        let (file, line) = self.list.last().map_or((file, 1), |last| (last.file, last.line));
        self.list.push(Token { name: names::NONE, class: Class::End, file, line });
    }

    fn file(&mut self, name: &[u8], system: bool) -> u32 {
        *self.file_numbers.entry(name.to_vec()).or_insert_with(|| {
            self.files.push(File { name: name.to_vec(), system });
            self.files.len() as u32 - 1
        })
    }

    /// Obeys a line marker, giving the next line's number, or a pragma.
    fn directive(&mut self, words: &[&[u8]], file: &mut u32) -> Option<u32> {
        match words {
            [b"pragma", b"pack", arguments @ ..] => self.pack(arguments),
            [b"pragma", b"scalar_storage_order", b"big", ..] => {
                self.big_endian_from.get_or_insert(self.list.len());
            }
            [b"pragma", b"omp", b"threadprivate", list @ ..] => {
                self.thread_locals.extend(list.iter().map(|word| String::from_utf8_lossy(word).into()));
            }
            [b"pragma", b"symeval_clause"] => {
                self.end(*file);
                self.clauses.push(self.list.len());
            }
            [b"line", line, rest @ ..] | [line, rest @ ..] => {
                let line = number(line)?;
                if let [name @ [b'"', .., b'"'], flags @ ..] = rest {
                    *file = self.file(&literal::narrow_bytes(name), flags.contains(&&b"3"[..]));
                }
                return Some(line);
            }
            [] => {}
        }
        None
    }

    fn pack(&mut self, arguments: &[&[u8]]) {
        let current = self.packing_at(self.list.len());
        let given = arguments.iter().find_map(|word| number(word)).map(u64::from);
        let next = match arguments.get(1).copied() {
            Some(b"push") => {
                self.saved_packing.push(current);
                given.or(current)
            }
            Some(b"pop") => self.saved_packing.pop().unwrap_or(current),
            Some(b")") => None,
            _ => given.or(current),
        };
        self.packing.push((self.list.len(), next.filter(|bytes| bytes.is_power_of_two())));
    }

    pub fn packing_at(&self, token: usize) -> Option<u64> {
        let changes = self.packing.partition_point(|change| change.0 <= token);
        self.packing[..changes].last()?.1
    }

    pub fn is_system(&self, span: Span) -> bool {
        self.files[self.list[span.focus as usize].file as usize].system
    }

    /// The text of a span, shortened if it is long.
    pub fn text(&self, span: Span) -> String {
        const LONGEST: usize = 80;
        let mut text = String::new();
        let mut after_operand = false;
        for token in &self.list[span.first as usize..=span.last.max(span.first) as usize] {
            if text.len() > LONGEST {
                return text + "...";
            }
            let word = self.names.text(token.name);
            let is_word = token.class != Class::Punctuator;
            let hugs = matches!(&*word, "(" | ")" | "[" | "]" | "." | "->" | "," | "++" | "--");
            if after_operand && !hugs {
                text.push(' ');
            }
            text += &word;
            if token.name == names::COMMA || (after_operand && !hugs && !is_word) {
                text.push(' ');
            }
            after_operand =
                is_word || matches!(&*word, ")" | "]") || (after_operand && matches!(&*word, "++" | "--"));
        }
        text
    }
}

/// The preprocessor writes letters outside ASCII as `\U000000e9`.
fn spelling(class: Class, text: &[u8]) -> Cow<'_, [u8]> {
    if class == Class::Word && text.contains(&b'\\') {
        literal::narrow_bytes(&[b"\"", text, b"\""].concat()).into()
    } else {
        text.into()
    }
}

fn number(word: &[u8]) -> Option<u32> {
    str::from_utf8(word).ok()?.parse().ok()
}
