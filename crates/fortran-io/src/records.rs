//! Moves records between a transfer and its file.

use crate::operation::Style;
use crate::units::{Access, Unit};
use crate::{Failure, Operation, Result, Statement, World};

const LONGEST: usize = 1 << 30;

#[derive(Clone, Default)]
pub(crate) struct Record {
    pub bytes: Vec<u8>,
    /// It may be beyond the bytes.
    pub at: usize,
    /// The length that records of this file may not exceed.
    limit: Option<usize>,
    /// The statement leaves the file inside its last record.
    pub stays: bool,
    /// Where the record that was read starts in its file.
    start: u64,
    is_stream: bool,
    pub characters_read: usize,
    pub internal: Vec<u8>,
}

impl Operation {
    fn is_formatted(&self) -> bool {
        !matches!(self.style, Style::Unformatted)
    }

    pub(crate) fn first_record(&mut self, world: &mut World) -> Result {
        let (reads, formatted) = (self.statement == Statement::Read, self.is_formatted());
        self.record.stays = self.choice("advance", &["yes", "no"])? == "no";
        if self.is_internal() {
            self.record.limit = self.number("recl").map(|length| length as usize);
        } else {
            let unit = self.connect(world, formatted)?;
            self.seek(unit)?;
            self.modes.blanks_are_zeros = unit.blanks_are_zeros;
            self.record.limit = unit.record_length.map(|length| length as usize);
            self.record.is_stream = unit.access == Access::Stream && !formatted;
        }
        if self.text("blank").is_some() {
            self.modes.blanks_are_zeros = self.choice("blank", &["null", "zero"])? == "zero";
        }
        if reads && !self.record.is_stream { self.load(world) } else { Ok(()) }
    }

    fn seek(&self, unit: &mut Unit) -> Result {
        let reads = self.statement == Statement::Read;
        if !(if reads { unit.may_read } else { unit.may_write }) {
            return Failure::new(5013, format!("Unit {} is not open for this transfer", self.unit));
        }
        if unit.formatted != self.is_formatted() {
            // A file that only ENDFILE has touched has no form yet.
            if unit.size > 0 || unit.access != Access::Sequential || !unit.is_file() {
                return Failure::conflict("The format does not suit the form of the file");
            }
            unit.formatted = self.is_formatted();
        }
        unit.position = match (unit.access, self.number("rec"), self.number("pos")) {
            (Access::Direct, Some(number @ 1..), None) => {
                (number as u64 - 1).saturating_mul(unit.record_length.unwrap_or(1))
            }
            (Access::Stream, None, Some(position @ 1..)) => position as u64 - 1,
            (Access::Sequential, None, None) if unit.past_end => {
                return Failure::conflict("Sequential READ or WRITE not allowed after EOF marker");
            }
            (Access::Sequential | Access::Stream, None, None) => unit.position,
            _ => return Failure::conflict("REC= or POS= does not suit the access of the file"),
        };
        if unit.position > i64::MAX as u64 { Failure::conflict("The position is too large") } else { Ok(()) }
    }

    pub(crate) fn next_record(&mut self, world: &mut World) -> Result {
        if self.statement == Statement::Read { self.load(world) } else { self.emit(world, false) }
    }

    fn load(&mut self, world: &mut World) -> Result {
        self.record.at = 0;
        if let Some(file) = self.text("unit") {
            let (start, length) = (self.record.internal.len(), self.record.limit.unwrap_or(0));
            let Some(bytes) = file.get(start..start + length).filter(|_| length > 0) else {
                return Failure::end();
            };
            self.record.bytes = bytes.to_vec();
            self.record.internal.extend(&self.record.bytes);
            return Ok(());
        }
        let Some(unit) = world.units.connected.get_mut(&self.unit) else { return Failure::end() };
        self.record.start = unit.position;
        let (bytes, taken) = if unit.access == Access::Direct {
            let length = unit.record_length.unwrap_or(0);
            if unit.position >= unit.size {
                return Failure::new(5001, "Non-existing record number");
            }
            (unit.read_at(unit.position, length, world.console)?, length)
        } else if unit.formatted {
            let line = unit.line(world.console)?;
            let text =
                line.strip_suffix(b"\n").map_or(&line[..], |text| text.strip_suffix(b"\r").unwrap_or(text));
            (text.to_vec(), line.len() as u64)
        } else {
            let marker = unit.read_at(unit.position, 4, world.console)?.try_into().map(u32::from_le_bytes);
            let length = u64::from(*marker.as_ref().unwrap_or(&0));
            (unit.read_at(unit.position + 4, length, world.console)?, marker.map_or(0, |_| length + 8))
        };
        if taken == 0 && !unit.inside_record {
            unit.past_end = unit.is_file() && unit.access == Access::Sequential;
            return Failure::end();
        }
        (unit.position, unit.inside_record, self.record.bytes) = (unit.position + taken, false, bytes);
        Ok(())
    }

    /// Writes at the position in the record, with blanks in any gap before it.
    pub(crate) fn put(&mut self, bytes: &[u8]) -> Result {
        let (start, end) = (self.record.at, self.record.at + bytes.len());
        match self.record.limit {
            Some(limit) if end > limit && self.is_internal() => return Failure::end_of_record(),
            Some(limit) if end > limit => return Failure::new(5018, "Write exceeds length of record"),
            _ if end > LONGEST => return Failure::unsupported("a record of more than 1 GiB"),
            _ => {}
        }
        let record = &mut self.record;
        record.bytes.resize(record.bytes.len().max(end), b' ');
        record.bytes[start..end].copy_from_slice(bytes);
        record.at = end;
        Ok(())
    }

    fn emit(&mut self, world: &mut World, stays: bool) -> Result {
        if stays && self.record.at < self.record.bytes.len() {
            return Failure::unsupported("a non-advancing WRITE that ends to the left of what it wrote");
        } else if stays {
            self.put(&[])?;
        }
        let (mut bytes, formatted) = (std::mem::take(&mut self.record.bytes), self.is_formatted());
        self.record.at = 0;
        if let Some(file) = self.text("unit") {
            bytes.resize(self.record.limit.unwrap_or(0), b' ');
            if self.record.internal.len() + bytes.len() > file.len() {
                return Failure::end();
            }
            self.record.internal.append(&mut bytes);
            return Ok(());
        }
        let Some(unit) = world.units.connected.get_mut(&self.unit) else { return Failure::end() };
        match unit.access {
            Access::Direct => {
                bytes.resize(self.record.limit.unwrap_or(0).min(LONGEST), if formatted { b' ' } else { 0 })
            }
            _ if formatted => bytes.extend((!stays).then_some(b'\n')),
            Access::Stream => {}
            Access::Sequential => {
                let marker = (bytes.len() as u32).to_le_bytes();
                bytes = [&marker, &bytes[..], &marker].concat();
            }
        }
        unit.unfinished = stays && unit.access == Access::Sequential;
        unit.write(&bytes, world.console)
    }

    pub(crate) fn last_record(&mut self, world: &mut World) -> Result {
        if self.statement == Statement::Write {
            return self.emit(world, self.record.stays);
        }
        if let Some(unit) = world.units.connected.get_mut(&self.unit).filter(|_| self.record.stays) {
            unit.position = self.record.start + self.record.at.min(self.record.bytes.len()) as u64;
            unit.inside_record = true;
        }
        Ok(())
    }

    pub(crate) fn read_raw(&mut self, world: &mut World, item: &mut [u8]) -> Result {
        if let Some(unit) = world.units.connected.get_mut(&self.unit).filter(|_| self.record.is_stream) {
            (self.record.bytes, self.record.at) =
                (unit.read_at(unit.position, item.len() as u64, world.console)?, 0);
            unit.position += self.record.bytes.len() as u64;
        }
        match self.record.bytes.get(self.record.at..self.record.at + item.len()) {
            Some(bytes) => item.copy_from_slice(bytes),
            None if self.record.is_stream => return Failure::end(),
            None => return Failure::new(5016, "I/O past end of record on unformatted file"),
        }
        self.record.at += item.len();
        Ok(())
    }
}
