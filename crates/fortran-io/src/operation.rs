//! One I/O statement, from its specifiers to its outcome.

use crate::format::Format;
use crate::listed::List;
use crate::numbers::Modes;
use crate::records::Record;
use crate::{Catches, Class, Failure, Result, SPECIFIERS, Statement, World};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Number(i64),
    Text(Vec<u8>),
}

#[derive(Clone)]
pub struct Operation {
    pub statement: Statement,
    pub catches: Catches,
    /// After a failure, the rest of the statement does nothing.
    pub failure: Option<Failure>,
    specifiers: Vec<(&'static str, Answer)>,
    pub(crate) answers: Vec<(&'static str, Answer)>,
    pub(crate) unit: i64,
    pub(crate) style: Style,
    pub(crate) modes: Modes,
    pub(crate) record: Record,
}

#[derive(Clone)]
pub(crate) enum Style {
    Unformatted,
    Listed(List),
    Formatted(Format),
}

impl Operation {
    pub fn new(statement: Statement, catches: Catches) -> Operation {
        let (specifiers, answers, modes, record) = Default::default();
        Operation {
            statement,
            catches,
            failure: None,
            specifiers,
            answers,
            unit: 0,
            style: Style::Unformatted,
            modes,
            record,
        }
    }

    /// A number for `fmt` means list-directed. Text for `unit` is an internal file, whose records have the
    /// length that `recl` gives.
    pub fn specify(&mut self, code: usize, value: Answer) {
        self.specifiers.push((SPECIFIERS[code], value));
    }

    pub fn number(&self, keyword: &str) -> Option<i64> {
        self.specifiers.iter().find_map(|specifier| match specifier {
            (known, Answer::Number(number)) if *known == keyword => Some(*number),
            _ => None,
        })
    }

    pub fn text(&self, keyword: &str) -> Option<&[u8]> {
        self.specifiers.iter().find_map(|specifier| match specifier {
            (known, Answer::Text(text)) if *known == keyword => Some(&text[..]),
            _ => None,
        })
    }

    pub fn is_internal(&self) -> bool {
        self.text("unit").is_some()
    }

    fn attempt<T: Default>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> T {
        if self.failure.is_some() {
            return T::default();
        }
        step(self).unwrap_or_else(|failure| {
            self.answers.push(("iomsg", Answer::Text(failure.message.clone().into())));
            self.failure = Some(failure);
            T::default()
        })
    }

    pub fn start(&mut self, world: &mut World) {
        self.unit = self.number("unit").unwrap_or(-1);
        self.attempt(|this| match this.statement {
            _ if i32::try_from(this.unit).is_err() && this.statement != Statement::Inquire => {
                Failure::new(5005, "Bad unit number")
            }
            Statement::Read | Statement::Write => {
                this.check_modes()?;
                this.style = match (this.text("fmt"), this.number("fmt")) {
                    (Some(text), _) => Style::Formatted(Format::parse(text).or_else(Failure::format)?),
                    (_, Some(_)) => Style::Listed(List::default()),
                    _ => Style::Unformatted,
                };
                this.first_record(world)
            }
            Statement::Open => this.open(world),
            Statement::Close => this.close(world),
            Statement::Inquire => {
                this.inquire(world);
                Ok(())
            }
            Statement::Rewind | Statement::Backspace | Statement::EndFile => this.reposition(world),
            Statement::Flush => Ok(()),
        });
    }

    pub fn write(&mut self, world: &mut World, class: Class, item: &[u8]) {
        self.attempt(|this| match this.style {
            Style::Unformatted => this.put(item),
            Style::Listed(_) => this.write_listed(class, item),
            Style::Formatted(_) if class == Class::Complex => {
                item.chunks(item.len() / 2).try_for_each(|part| this.write_edited(world, Class::Real, part))
            }
            Style::Formatted(_) => this.write_edited(world, class, item),
        });
    }

    /// Says whether the item has a new value.
    pub fn read(&mut self, world: &mut World, class: Class, item: &mut [u8]) -> bool {
        self.attempt(|this| match this.style {
            Style::Unformatted => this.read_raw(world, item).map(|()| true),
            Style::Listed(_) => this.read_listed(world, class, item),
            Style::Formatted(_) if class == Class::Complex => {
                let half = item.len() / 2;
                item.chunks_mut(half)
                    .try_for_each(|part| this.read_edited(world, Class::Real, part))
                    .map(|()| true)
            }
            Style::Formatted(_) => this.read_edited(world, class, item).map(|()| true),
        })
    }

    pub fn finish(&mut self, world: &mut World) {
        if matches!(self.statement, Statement::Read | Statement::Write) {
            self.attempt(|this| this.finish_format(world).and_then(|()| this.last_record(world)));
            self.answers.push(("size", Answer::Number(self.record.characters_read as i64)));
        }
        self.answers.push(("newunit", Answer::Number(self.unit)));
    }

    /// What a specifier that is a variable gets, if anything.
    pub fn answer(&self, code: usize) -> Option<&Answer> {
        self.answers.iter().find(|answer| answer.0 == SPECIFIERS[code]).map(|answer| &answer.1)
    }

    /// The start of an internal file, as far as it has been read or written.
    pub fn internal_part(&self) -> &[u8] {
        &self.record.internal
    }
}
