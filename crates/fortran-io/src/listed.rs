//! List-directed transfers.

use crate::format::Edit;
use crate::numbers::{justified, read_integer, read_logical, write_integer, write_logical};
use crate::operation::Style;
use crate::reals::{Purpose, general, read_real};
use crate::{Class, Failure, Operation, Result, World};

#[derive(Clone, Default)]
pub(crate) struct List {
    /// The class of the item before.
    previous: Option<Class>,
    /// A value that `r*` repeats, and how many more times.
    repeated: Option<(usize, Token)>,
    /// A comma here belongs to the value before.
    owes_separator: bool,
    /// A slash has ended the input.
    is_over: bool,
}

#[derive(Clone)]
enum Token {
    Null,
    Plain(Vec<u8>),
    Quoted(Vec<u8>),
    Pair(Vec<u8>, Vec<u8>),
}

fn is_separator(byte: u8) -> bool {
    b" \t\r,/;".contains(&byte)
}

impl Operation {
    fn with_list<T>(&mut self, step: impl FnOnce(&mut Self, &mut List) -> T) -> T {
        let mut list =
            if let Style::Listed(list) = &mut self.style { std::mem::take(list) } else { List::default() };
        let result = step(self, &mut list);
        self.style = Style::Listed(list);
        result
    }

    pub(crate) fn write_listed(&mut self, class: Class, item: &[u8]) -> Result {
        let previous = self.with_list(|_, list| list.previous.replace(class));
        if (previous, class) != (Some(Class::Character), Class::Character) {
            self.put(b" ")?;
        }
        let text = match class {
            Class::Character => return self.put(item),
            Class::Logical => write_logical(item, 1),
            Class::Integer => {
                let width = [4, 6, 11, 20][item.len().clamp(1, 8).ilog2() as usize];
                write_integer(
                    item,
                    Edit { letter: b'i', width: Some(width), digits: None, exponent: None },
                    self.modes,
                )
            }
            Class::Real => general(item, None, self.modes, Purpose::List)?,
            Class::Complex => {
                let (real, imaginary) = item.split_at(item.len() / 2);
                let part = |part| general(part, None, self.modes, Purpose::ComplexPart);
                let (real, imaginary) = (part(real)?, part(imaginary)?);
                justified(&format!("({},{})", real.trim(), imaginary.trim()), 2 * real.len() + 3)
            }
        };
        self.put(text.as_bytes())
    }

    pub(crate) fn read_listed(&mut self, world: &mut World, class: Class, item: &mut [u8]) -> Result<bool> {
        match (self.with_list(|this, list| this.token(world, list, class))?, class) {
            (Token::Null, _) => return Ok(false),
            (Token::Plain(mut text) | Token::Quoted(mut text), Class::Character) => {
                text.resize(item.len(), b' ');
                item.copy_from_slice(&text);
            }
            (Token::Plain(text), Class::Integer) => read_integer(&text, b'i', item)?,
            (Token::Plain(text), Class::Logical) => read_logical(&text, item)?,
            (Token::Plain(text), Class::Real) => read_number(&text, item)?,
            (Token::Pair(real, imaginary), Class::Complex) => {
                let (first, second) = item.split_at_mut(item.len() / 2);
                read_number(&real, first)?;
                read_number(&imaginary, second)?;
            }
            _ => return Failure::bad_value("value"),
        }
        Ok(true)
    }

    fn token(&mut self, world: &mut World, list: &mut List, class: Class) -> Result<Token> {
        if let Some((count, token)) = list.repeated.take() {
            list.repeated = (count > 1).then(|| (count - 1, token.clone()));
            return Ok(token);
        }
        if list.is_over {
            return Ok(Token::Null);
        }
        if std::mem::take(&mut list.owes_separator) && b",;".contains(&self.skip_blanks(world)?) {
            self.record.at += 1;
        }
        let first = self.skip_blanks(world)?;
        if is_separator(first) {
            self.record.at += 1;
            list.is_over = first == b'/';
            return Ok(Token::Null);
        }
        list.owes_separator = true;
        let digits = self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        let mut count = 1;
        if digits > 0 && self.rest().get(digits) == Some(&b'*') {
            count = String::from_utf8_lossy(&self.rest()[..digits]).parse().unwrap_or(0);
            self.record.at += digits + 1;
        }
        let token = match self.rest().first().copied().filter(|&byte| !is_separator(byte)) {
            _ if count == 0 => return Failure::bad_value("repeat count"),
            None => Token::Null,
            Some(quote @ (b'\'' | b'"')) => Token::Quoted(self.quoted(world, quote)?),
            Some(b'(') if class == Class::Complex => {
                Token::Pair(self.part(world, b',')?, self.part(world, b')')?)
            }
            Some(_) => Token::Plain(self.take_until(is_separator)),
        };
        self.record.at += usize::from(matches!(token, Token::Pair(..)));
        list.repeated = (count > 1).then(|| (count - 1, token.clone()));
        Ok(token)
    }

    fn rest(&self) -> &[u8] {
        self.record.bytes.get(self.record.at..).unwrap_or_default()
    }

    fn take_until(&mut self, stops: impl Fn(u8) -> bool) -> Vec<u8> {
        let text: Vec<u8> = self.rest().iter().copied().take_while(|&byte| !stops(byte)).collect();
        self.record.at += text.len();
        text
    }

    /// The next character that is not blank, in this record or a later one.
    fn skip_blanks(&mut self, world: &mut World) -> Result<u8> {
        loop {
            self.take_until(|byte| !b" \t\r".contains(&byte));
            match self.rest().first() {
                Some(&byte) => return Ok(byte),
                None => self.next_record(world)?,
            }
        }
    }

    /// From the mark before one part of a complex number up to the mark after it.
    fn part(&mut self, world: &mut World, mark: u8) -> Result<Vec<u8>> {
        self.record.at += 1;
        self.skip_blanks(world)?;
        let text = self.take_until(|byte| is_separator(byte) || byte == b')');
        if self.skip_blanks(world)? == mark { Ok(text) } else { Failure::bad_value("complex number") }
    }

    fn quoted(&mut self, world: &mut World, quote: u8) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        self.record.at += 1;
        loop {
            text.extend(self.take_until(|byte| byte == quote));
            match *self.rest() {
                [] => self.next_record(world)?,
                [_, second, ..] if second == quote => {
                    text.push(quote);
                    self.record.at += 2;
                }
                _ => {
                    self.record.at += 1;
                    return Ok(text);
                }
            }
        }
    }
}

/// Unlike a field, a value in a list needs a digit.
fn read_number(text: &[u8], item: &mut [u8]) -> Result {
    match text.iter().find(|byte| !b"+-.".contains(byte)) {
        Some(b'0'..=b'9' | b'i' | b'I' | b'n' | b'N') => read_real(text, 0, 0, item),
        _ => Failure::bad_value("real number"),
    }
}
