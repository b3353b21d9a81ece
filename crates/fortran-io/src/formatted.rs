//! Transfers under a format.

use crate::format::{Edit, Item};
use crate::numbers::{read_integer, read_logical, write_integer, write_logical};
use crate::operation::Style;
use crate::reals::{read_real, write_real};
use crate::{Class, Failure, Operation, Result, Statement, World};

/// A format that goes on for this long between two items never gets to one.
const MOST_STEPS: usize = 1 << 25;

impl Operation {
    /// Obeys the format up to its next data descriptor. With no item left, it stops at a colon or at the end.
    fn next_edit(&mut self, world: &mut World, has_item: bool) -> Result<Option<Edit>> {
        for _ in 0..MOST_STEPS {
            let has_dollar = self.record.stays && self.text("advance").is_none();
            let Style::Formatted(format) = &mut self.style else { return Ok(None) };
            let item = match format.peek() {
                None | Some(Item::Data(_) | Item::StopIfDone) if !has_item => return Ok(None),
                Some(item) => {
                    format.advance();
                    item
                }
                None if format.revert() => {
                    if has_dollar {
                        continue;
                    } else {
                        Item::NextRecord
                    }
                }
                None => break,
            };
            match item {
                Item::Data(edit) => return Ok(Some(edit)),
                Item::Literal(_) if self.statement == Statement::Read => {
                    return Failure::format("Constant string in input format");
                }
                Item::Literal(text) => self.put(&text)?,
                Item::Move(columns) => self.record.at = self.record.at.saturating_add_signed(columns),
                Item::Tab(column) => self.record.at = column - 1,
                Item::NextRecord => self.next_record(world)?,
                Item::StayOnRecord => self.record.stays |= self.statement == Statement::Write,
                Item::Scale(scale) => self.modes.scale = scale,
                Item::PlusSigns(on) => self.modes.plus_signs = on,
                Item::BlanksAreZeros(on) => self.modes.blanks_are_zeros = on,
                Item::Unsupported(what) => return Failure::unsupported(what),
                Item::StopIfDone | Item::Open | Item::Close => {}
            }
        }
        Failure::format("Insufficient data descriptors in format after reversion")
    }

    pub(crate) fn finish_format(&mut self, world: &mut World) -> Result {
        self.next_edit(world, false).map(drop)
    }

    /// The descriptor for an item, with G replaced by what it means for all but reals.
    fn edit_for(&mut self, world: &mut World, class: Class) -> Result<Edit> {
        let Some(edit) = self.next_edit(world, true)? else { return Failure::format("No format") };
        match (edit.letter, class) {
            (b'g', Class::Integer) => Ok(Edit { letter: b'i', digits: None, ..edit }),
            (b'g', Class::Logical) => Ok(Edit { letter: b'l', ..edit }),
            (b'g', Class::Character) => {
                Ok(Edit { letter: b'a', width: edit.width.filter(|&width| width > 0), ..edit })
            }
            (b'a' | b'b' | b'o' | b'z', _) | (b'i', Class::Integer) | (b'l', Class::Logical) => Ok(edit),
            (b'f' | b'e' | b'd' | b's' | b'n' | b'g', Class::Real) => Ok(edit),
            _ => Failure::format(format!("The edit descriptor does not suit an item of type {class:?}")),
        }
    }

    pub(crate) fn write_edited(&mut self, world: &mut World, class: Class, item: &[u8]) -> Result {
        let edit = self.edit_for(world, class)?;
        let text = match edit.letter {
            b'a' => {
                let width = edit.width.unwrap_or(item.len());
                self.put(&vec![b' '; width.saturating_sub(item.len())])?;
                return self.put(&item[..width.min(item.len())]);
            }
            b'l' => write_logical(item, edit.width.unwrap_or(2)),
            b'i' | b'b' | b'o' | b'z' => write_integer(item, edit, self.modes),
            _ => write_real(item, edit, self.modes)?,
        };
        self.put(text.as_bytes())
    }

    pub(crate) fn read_edited(&mut self, world: &mut World, class: Class, item: &mut [u8]) -> Result {
        let edit = self.edit_for(world, class)?;
        let width = edit.width.unwrap_or(if edit.letter == b'a' { item.len() } else { 2 });
        let rest = self.record.bytes.get(self.record.at..).unwrap_or_default();
        let mut field = rest[..width.min(rest.len())].to_vec();
        let is_short = field.len() < width;
        // A comma ends a number early.
        let comma = field.iter().position(|&byte| byte == b',').filter(|_| edit.letter != b'a');
        field.truncate(comma.unwrap_or(width));
        self.record.at += comma.map_or(width, |comma| comma + 1);
        self.record.characters_read += field.len();
        match edit.letter {
            b'a' => {
                field.resize(width.max(item.len()), b' ');
                item.copy_from_slice(&field[field.len() - item.len()..]);
            }
            _ if is_short && self.record.stays && field.is_empty() => return Failure::end_of_record(),
            b'l' => read_logical(&field, item)?,
            letter => {
                let zero = self.modes.blanks_are_zeros.then_some(b'0');
                let digits = field
                    .trim_ascii_start()
                    .iter()
                    .filter_map(|&byte| if byte == b' ' { zero } else { Some(byte) });
                let digits: Vec<u8> = digits.collect();
                match letter {
                    b'i' | b'b' | b'o' | b'z' => read_integer(&digits, letter, item)?,
                    _ => read_real(&digits, edit.digits.unwrap_or(0), self.modes.scale, item)?,
                }
            }
        }
        if is_short && self.record.stays && comma.is_none() {
            // The item keeps what there was of it.
            self.answers.push(("iomsg", crate::Answer::Text(b"End of record".into())));
            self.failure = Failure::end_of_record::<()>().err();
        }
        Ok(())
    }
}
