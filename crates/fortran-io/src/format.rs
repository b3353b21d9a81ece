//! Parses a format, and walks through it with its repeats and reversion.

use std::rc::Rc;

/// No width, count or position may be larger.
const LARGEST: usize = 1 << 24;

#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    Data(Edit),
    Literal(Rc<[u8]>),
    /// To the right, or to the left if negative.
    Move(isize),
    /// To this column, from 1.
    Tab(usize),
    NextRecord,
    /// `:`
    StopIfDone,
    /// `$`
    StayOnRecord,
    Scale(i32),
    PlusSigns(bool),
    BlanksAreZeros(bool),
    Unsupported(&'static str),
    Open,
    Close,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edit {
    /// In lower case, with `s` for ES and `n` for EN.
    pub letter: u8,
    pub width: Option<usize>,
    pub digits: Option<usize>,
    pub exponent: Option<usize>,
}

/// Says what is wrong with a format, if anything.
pub fn check_format(text: &[u8]) -> Result<(), String> {
    Format::parse(text).map(drop)
}

#[derive(Clone)]
pub struct Format {
    /// Each with its repeat count. The outer parentheses are left out.
    items: Rc<[(usize, Item)]>,
    /// Where to go on when items remain at the end.
    reversion: usize,
    at: usize,
    /// How many times the item at `at` has been used.
    used: usize,
    /// The start of each open group, and how many more times it runs.
    groups: Vec<(usize, usize)>,
}

impl Format {
    pub fn parse(text: &[u8]) -> Result<Format, String> {
        let mut scanner = Scanner(text);
        if !scanner.eat(b'(') {
            return Err("a format starts with `(`".into());
        }
        let (mut items, mut depth, mut reversion) = (Vec::new(), 0, 0);
        loop {
            while scanner.eat(b',') {}
            let (repeat, item) = scanner.item()?;
            match item {
                Item::Close if depth == 0 => break,
                Item::Close => depth -= 1,
                Item::Open => {
                    reversion = if depth == 0 { items.len() } else { reversion };
                    depth += 1;
                }
                _ => {}
            }
            items.push((repeat, item));
        }
        Ok(Format { items: items.into(), reversion, at: 0, used: 0, groups: Vec::new() })
    }

    /// The next item other than a parenthesis, or nothing at the end.
    pub fn peek(&mut self) -> Option<Item> {
        loop {
            match self.items.get(self.at)? {
                (repeat, Item::Open) => self.groups.push((self.at, repeat - 1)),
                (_, Item::Close) => match self.groups.pop() {
                    // A group with nothing in it would spin.
                    Some((start, more @ 1..))
                        if self.items[start..self.at]
                            .iter()
                            .any(|item| !matches!(item.1, Item::Open | Item::Close)) =>
                    {
                        self.groups.push((start, more - 1));
                        self.at = start;
                    }
                    _ => {}
                },
                (_, item) => return Some(item.clone()),
            }
            self.at += 1;
        }
    }

    pub fn advance(&mut self) {
        self.used += 1;
        if self.used >= self.items[self.at].0 {
            (self.at, self.used) = (self.at + 1, 0);
        }
    }

    /// Goes back for more items, if the part that repeats can take any.
    pub fn revert(&mut self) -> bool {
        self.at = self.reversion;
        self.items[self.at..].iter().any(|item| matches!(item.1, Item::Data(_)))
    }
}

struct Scanner<'a>(&'a [u8]);

impl Scanner<'_> {
    fn peek(&mut self) -> Option<u8> {
        self.0 = self.0.trim_ascii_start();
        self.0.first().map(u8::to_ascii_lowercase)
    }

    fn eat(&mut self, wanted: u8) -> bool {
        let found = self.peek() == Some(wanted);
        self.0 = &self.0[usize::from(found)..];
        found
    }

    fn number(&mut self) -> Result<Option<usize>, String> {
        let mut number = None;
        while let Some(digit @ b'0'..=b'9') = self.peek() {
            self.eat(digit);
            number = Some(number.unwrap_or(0) * 10 + usize::from(digit - b'0'));
            if number > Some(LARGEST) {
                return Err(format!("a number in a format is at most {LARGEST}"));
            }
        }
        Ok(number)
    }

    fn required(&mut self) -> Result<usize, String> {
        self.number()?.ok_or_else(|| "expected a number in the format".into())
    }

    fn item(&mut self) -> Result<(usize, Item), String> {
        if self.eat(b'*') {
            return if self.eat(b'(') {
                Ok((usize::MAX, Item::Open))
            } else {
                Err("expected `(` after `*`".into())
            };
        }
        let negative = !self.eat(b'+') && self.eat(b'-');
        let count = self.number()?;
        let letter = self.peek().ok_or("the format has no closing `)`")?;
        self.eat(letter);
        let single = match letter {
            b'p' => {
                Item::Scale(count.ok_or("P needs a scale factor")? as i32 * if negative { -1 } else { 1 })
            }
            _ if negative || count == Some(0) => return Err("a count in a format must be positive".into()),
            b'x' => Item::Move(count.unwrap_or(1) as isize),
            b'h' => {
                let text;
                (text, self.0) =
                    count.and_then(|count| self.0.split_at_checked(count)).ok_or("bad H in the format")?;
                Item::Literal(text.into())
            }
            _ => return Ok((count.unwrap_or(1), self.repeatable(letter)?)),
        };
        Ok((1, single))
    }

    fn repeatable(&mut self, letter: u8) -> Result<Item, String> {
        Ok(match letter {
            b'(' => Item::Open,
            b')' => Item::Close,
            b'/' => Item::NextRecord,
            b':' => Item::StopIfDone,
            b'$' => Item::StayOnRecord,
            b'\'' | b'"' => self.quoted(letter)?,
            b't' if self.eat(b'l') => Item::Move(-(self.required()? as isize)),
            b't' if self.eat(b'r') => Item::Move(self.required()? as isize),
            b't' => Item::Tab(self.required()?.max(1)),
            b's' => Item::PlusSigns(!self.eat(b's') && self.eat(b'p')),
            b'b' if self.eat(b'n') => Item::BlanksAreZeros(false),
            b'b' if self.eat(b'z') => Item::BlanksAreZeros(true),
            b'd' if self.eat(b'p') => Item::Move(0),
            b'd' if self.eat(b'c') => Item::Unsupported("a decimal comma"),
            b'r' if b"udzncp".iter().any(|&mode| self.eat(mode)) => {
                Item::Unsupported("a rounding mode in a format")
            }
            b'e' if self.eat(b's') => self.edit(b's')?,
            b'e' if self.eat(b'n') => self.edit(b'n')?,
            b'i' | b'b' | b'o' | b'z' | b'f' | b'e' | b'd' | b'g' | b'l' | b'a' => self.edit(letter)?,
            _ => return Err(format!("unexpected `{}` in the format", letter.escape_ascii())),
        })
    }

    fn edit(&mut self, letter: u8) -> Result<Item, String> {
        let width = self.number()?;
        let digits = if self.eat(b'.') { Some(self.required()?) } else { None };
        let takes_exponent = digits.is_some() && b"esng".contains(&letter);
        let exponent = if takes_exponent && self.eat(b'e') { Some(self.required()?) } else { None };
        let needs_digits = b"fedsn".contains(&letter) || letter == b'g' && width != Some(0);
        if letter != b'a' && letter != b'l' && width.is_none() || needs_digits && digits.is_none() {
            return Err("an edit descriptor lacks its width or its digits".into());
        }
        Ok(Item::Data(Edit { letter, width, digits, exponent }))
    }

    fn quoted(&mut self, quote: u8) -> Result<Item, String> {
        let mut text = Vec::new();
        loop {
            match self.0 {
                [first, second, rest @ ..] if *first == quote && *second == quote => {
                    text.push(quote);
                    self.0 = rest;
                }
                [first, rest @ ..] => {
                    self.0 = rest;
                    if *first == quote {
                        return Ok(Item::Literal(text.into()));
                    }
                    text.push(*first);
                }
                [] => return Err("a string in the format is not closed".into()),
            }
        }
    }
}
