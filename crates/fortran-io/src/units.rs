//! The units that are connected, and the bytes of their files.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::{Failure, Result};

/// The standard streams, which the program may share with C.
pub trait Console {
    fn input_byte(&mut self, position: u64) -> Option<u8>;
    fn output(&mut self, is_error: bool, bytes: &[u8]) -> io::Result<()>;
}

/// All that an I/O statement can reach, but for internal files.
pub struct World<'a> {
    pub units: &'a mut Units,
    pub console: &'a mut dyn Console,
}

pub struct Units {
    pub(crate) connected: BTreeMap<i64, Unit>,
}

impl Default for Units {
    fn default() -> Units {
        let standard = [
            (0, Backing::Output { is_error: true }),
            (5, Backing::Input),
            (6, Backing::Output { is_error: false }),
        ];
        Units { connected: standard.map(|(number, backing)| (number, Unit::new(backing))).into() }
    }
}

pub(crate) enum Backing {
    Input,
    Output { is_error: bool },
    File(File),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Sequential,
    Direct,
    Stream,
}

pub(crate) struct Unit {
    backing: Backing,
    /// Absent for a scratch file or a standard stream.
    pub path: Option<PathBuf>,
    pub access: Access,
    pub formatted: bool,
    pub record_length: Option<u64>,
    pub may_read: bool,
    pub may_write: bool,
    pub blanks_are_zeros: bool,
    pub position: u64,
    pub size: u64,
    /// The position is after the endfile record.
    pub past_end: bool,
    /// The last record written has no end yet.
    pub unfinished: bool,
    /// A READ has stopped inside a record.
    pub inside_record: bool,
}

impl Unit {
    pub fn new(backing: Backing) -> Unit {
        Unit {
            may_read: !matches!(backing, Backing::Output { .. }),
            may_write: !matches!(backing, Backing::Input),
            size: if let Backing::File(file) = &backing {
                file.metadata().map_or(0, |data| data.len())
            } else {
                0
            },
            backing,
            path: None,
            access: Access::Sequential,
            formatted: true,
            record_length: None,
            blanks_are_zeros: false,
            position: 0,
            past_end: false,
            unfinished: false,
            inside_record: false,
        }
    }

    pub fn is_file(&self) -> bool {
        matches!(self.backing, Backing::File(_))
    }

    /// Up to `count` bytes from `start`.
    pub fn read_at(&self, start: u64, count: u64, console: &mut dyn Console) -> Result<Vec<u8>> {
        let Backing::File(file) = &self.backing else {
            return Ok((start..start.saturating_add(count)).map_while(|at| console.input_byte(at)).collect());
        };
        let mut bytes = vec![0; count.min(self.size.saturating_sub(start)) as usize];
        file.read_exact_at(&mut bytes, start)?;
        Ok(bytes)
    }

    /// The bytes from the position up to and including the next line end.
    pub fn line(&self, console: &mut dyn Console) -> Result<Vec<u8>> {
        // A terminal must not be asked for more than the line.
        let (mut line, step) = (Vec::new(), if self.is_file() { 256 } else { 1 });
        loop {
            let chunk = self.read_at(self.position + line.len() as u64, step, console)?;
            let end = chunk.iter().position(|&byte| byte == b'\n');
            line.extend(&chunk[..end.map_or(chunk.len(), |end| end + 1)]);
            if end.is_some() || chunk.is_empty() {
                return Ok(line);
            }
        }
    }

    /// A file of lines or sequential records then ends after these bytes.
    pub fn write(&mut self, bytes: &[u8], console: &mut dyn Console) -> Result {
        match &self.backing {
            Backing::File(file) => file.write_all_at(bytes, self.position)?,
            Backing::Output { is_error } => console.output(*is_error, bytes)?,
            Backing::Input => return Failure::new(5013, "Cannot write to a file opened for READ"),
        }
        self.position += bytes.len() as u64;
        self.size = self.size.max(self.position);
        if self.access == Access::Sequential || self.access == Access::Stream && self.formatted {
            self.truncate()
        } else {
            Ok(())
        }
    }

    pub fn truncate(&mut self) -> Result {
        if let (Backing::File(file), true) = (&self.backing, self.position < self.size) {
            file.set_len(self.position)?;
            self.size = self.position;
        }
        Ok(())
    }

    /// Ends a file's last record, if a WRITE left it open.
    pub fn finish_record(&mut self) -> Result {
        if let (Backing::File(file), true) = (&self.backing, std::mem::take(&mut self.unfinished)) {
            file.write_all_at(b"\n", self.position)?;
            self.position += 1;
            self.size = self.size.max(self.position);
        }
        Ok(())
    }
}

impl Drop for Unit {
    fn drop(&mut self) {
        self.finish_record().ok();
    }
}
