//! Recovers the columns that the preprocessor loses, by matching its tokens with the source line's.
//!
//! A token that came from a macro gets the columns of the macro's use. Where the two sides differ, the
//! source has a macro, and the search tries each end for its expansion until the rest of the line fits.

use rustc_hash::FxHashSet;

use crate::names::{self, Name, Names};
use crate::scanner::{Class, Scanner};
use crate::tokens::Token;

/// From `start` up to but not including `end`. Zero when unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Columns {
    pub start: u32,
    pub end: u32,
}

impl Columns {
    pub fn to(self, last: Columns) -> Columns {
        Columns { end: last.end, ..self }
    }
}

/// A token of the source itself.
pub struct Word {
    pub line: u32,
    /// `None` when the preprocessor's output has no such token anywhere.
    name: Option<Name>,
    could_be_macro: bool,
    columns: Columns,
}

pub fn words(text: &str, names: &Names) -> Vec<Word> {
    let characters = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte & 0xc0 != 0x80).count() as u32;
    let (mut counted, mut column) = (0, 1);
    let words = Scanner::new(text.as_bytes(), 1).map(|lexeme| {
        let gap = &text.as_bytes()[counted..lexeme.start];
        column = match gap.iter().rposition(|&byte| byte == b'\n') {
            Some(line_end) => 1 + characters(&gap[line_end + 1..]),
            None => column + characters(gap),
        };
        counted = lexeme.start;
        // The output of a Latin-1 file has one byte for each character.
        let as_latin1 =
            || String::from_utf8_lossy(lexeme.text).chars().map(|letter| letter as u8).collect::<Vec<u8>>();
        Word {
            line: lexeme.line,
            name: names.find(lexeme.text).or_else(|| names.find(&as_latin1())),
            could_be_macro: lexeme.class == Class::Word,
            columns: Columns { start: column, end: column + characters(lexeme.text) },
        }
    });
    words.collect()
}

pub fn align(source: &[Word], output: &[Token]) -> Vec<Columns> {
    let columns = vec![Columns::default(); output.len()];
    let budget = 16 * (source.len() + output.len()) + 256;
    let mut search = Search { source, output, columns, failed: FxHashSet::default(), budget };
    // The line may start with the end of a macro's arguments, which gave tokens to an earlier line.
    if !search.fits(0, 0, 0) && !search.fits(after_unmatched_closes(source), 0, 0) {
        search.match_ends();
    }
    search.columns
}

const MOST_MACROS: usize = 200;

struct Search<'a> {
    source: &'a [Word],
    output: &'a [Token],
    columns: Vec<Columns>,
    failed: FxHashSet<(usize, usize)>,
    budget: usize,
}

impl Search<'_> {
    fn fits(&mut self, mut word: usize, mut token: usize, macros: usize) -> bool {
        if macros > MOST_MACROS || !self.failed.insert((word, token)) {
            return false;
        }
        while self.same(word, token) && self.spend() {
            self.columns[token] = self.source[word].columns;
            (word, token) = (word + 1, token + 1);
        }
        let Some(first) = self.source.get(word) else { return token == self.output.len() };
        if !first.could_be_macro {
            return false;
        }
        // With its arguments, or else as a macro that has none.
        [self.arguments_end(word + 1), word + 1].into_iter().any(|next| {
            let mut open = 0;
            for end in token..=self.output.len() {
                if !self.spend() {
                    break;
                }
                if (open <= 0 || end == self.output.len()) && self.fits(next, end, macros + 1) {
                    self.columns[token..end].fill(first.columns.to(self.source[next - 1].columns));
                    return true;
                }
                open += self.output.get(end).map_or(0, |token| opens(Some(token.name)));
            }
            false
        })
    }

    fn same(&self, word: usize, token: usize) -> bool {
        self.output
            .get(token)
            .is_some_and(|token| self.source.get(word).is_some_and(|word| word.name == Some(token.name)))
    }

    fn spend(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
    }

    fn arguments_end(&mut self, start: usize) -> usize {
        let (mut end, mut open) = (start, 0);
        while let Some(word) =
            self.source.get(end).filter(|word| open > 0 || (end == start && opens(word.name) > 0))
        {
            (end, open) = (end + 1, open + opens(word.name));
        }
        self.budget = self.budget.saturating_sub(end - start);
        end
    }

    /// The last resort: what differs between the two matching ends is one stretch.
    fn match_ends(&mut self) {
        let (words, tokens) = (self.source.len(), self.output.len());
        let head = (0..tokens).take_while(|&at| self.same(at, at)).count();
        let tail =
            (1..=words.min(tokens) - head).take_while(|back| self.same(words - back, tokens - back)).count();
        let middle = &self.source[head..words - tail];
        let stretch = middle.first().zip(middle.last()).map(|(first, last)| first.columns.to(last.columns));
        for (token, columns) in self.columns.iter_mut().enumerate() {
            *columns = match token {
                _ if token < head => self.source[token].columns,
                _ if token >= tokens - tail => self.source[words - (tokens - token)].columns,
                _ => stretch.unwrap_or_default(),
            };
        }
    }
}

fn opens(name: Option<Name>) -> i32 {
    i32::from(name == Some(names::OPEN)) - i32::from(name == Some(names::CLOSE))
}

fn after_unmatched_closes(source: &[Word]) -> usize {
    let depths = source.iter().scan(0, |open, word| {
        *open += opens(word.name);
        Some(*open)
    });
    depths.zip(1..).filter(|&(depth, _)| depth < 0).min().map_or(0, |(_, after)| after)
}
