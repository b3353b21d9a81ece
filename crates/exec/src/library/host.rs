//! The real world, for a program that is really run.

use std::ffi::OsStr;
use std::fs::{File, OpenOptions};
use std::io;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

use symeval_fortran_io::{Console, Units};

const BLOCK: usize = 8192;

pub struct Host {
    /// `argv`, with the program's name first.
    pub(crate) arguments: Vec<Vec<u8>>,
    stdin: Box<dyn Read>,
    /// All that has been read from it, since streams are addressed by position.
    seen: Vec<u8>,
    stdout: Box<dyn Write>,
    stderr: Box<dyn Write>,
    files: Vec<Option<OpenFile>>,
    /// The system's number for why a file last failed to open.
    pub(crate) open_error: Option<i32>,
    pub(super) fortran: Runtime,
}

struct OpenFile {
    file: File,
    /// The block read last, and where it starts.
    cache: (u64, Vec<u8>),
}

impl Host {
    pub fn new(
        arguments: Vec<Vec<u8>>,
        stdin: Box<dyn Read>,
        stdout: Box<dyn Write>,
        stderr: Box<dyn Write>,
    ) -> Host {
        Host {
            arguments,
            stdin,
            seen: Vec::new(),
            stdout,
            stderr,
            files: vec![None, None, None],
            open_error: None,
            fortran: Default::default(),
        }
    }

    /// The flags are 1 to read, 2 to write, 4 to create and 8 to truncate.
    pub(crate) fn open(&mut self, path: &[u8], flags: u64) -> Option<u64> {
        let [read, write, create, truncate] = [1, 2, 4, 8].map(|flag| flags & flag != 0);
        let mut options = OpenOptions::new();
        let file = options
            .read(read)
            .write(write)
            .create(create)
            .truncate(truncate)
            .open(OsStr::from_bytes(path))
            .inspect_err(|error| self.open_error = error.raw_os_error())
            .ok()?;
        self.files.push(Some(OpenFile { file, cache: (0, Vec::new()) }));
        Some(self.files.len() as u64 - 1)
    }

    pub(crate) fn close(&mut self, handle: u64) {
        if let Some(file) = self.files.get_mut(handle as usize) {
            *file = None;
        }
    }

    fn file(&mut self, handle: u64) -> Option<&mut OpenFile> {
        self.files.get_mut(handle as usize)?.as_mut()
    }

    pub fn read(&mut self, handle: u64, position: u64) -> Option<u8> {
        if handle == 0 {
            return self.read_stdin(position as usize);
        }
        let OpenFile { file, cache: (start, block) } = self.file(handle)?;
        if position.wrapping_sub(*start) >= block.len() as u64 {
            block.resize(BLOCK, 0);
            let length = file.read_at(block, position).unwrap_or(0);
            block.truncate(length);
            *start = position;
        }
        block.get((position - *start) as usize).copied()
    }

    fn read_stdin(&mut self, position: usize) -> Option<u8> {
        while position >= self.seen.len() {
            // A prompt must be visible before the program waits.
            self.stdout.flush().ok();
            let mut block = [0; BLOCK];
            let length = self.stdin.read(&mut block).ok().filter(|&length| length > 0)?;
            self.seen.extend(&block[..length]);
        }
        Some(self.seen[position])
    }

    pub(crate) fn size(&mut self, handle: u64) -> Option<u64> {
        Some(self.file(handle)?.file.metadata().ok()?.len())
    }

    pub fn write(&mut self, handle: u64, position: u64, bytes: &[u8]) -> io::Result<()> {
        match handle {
            1 => self.stdout.write_all(bytes),
            2 => self.stdout.flush().and_then(|()| self.stderr.write_all(bytes)),
            _ => {
                self.files.iter_mut().flatten().for_each(|file| file.cache.1.clear());
                self.file(handle).map_or(Ok(()), |file| file.file.write_all_at(bytes, position))
            }
        }
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.stdout.flush().ok();
    }
}

/// What a program that is really run keeps between statements.
#[derive(Default)]
pub(crate) struct Runtime {
    pub(crate) units: Option<Units>,
    pub(crate) random: u64,
    pub(crate) started: Option<Instant>,
    /// Since 1970, when the first part of the date was last asked for.
    pub(crate) date: Duration,
}

impl Console for Host {
    fn input_byte(&mut self, position: u64) -> Option<u8> {
        self.read(0, position)
    }

    fn output(&mut self, is_error: bool, bytes: &[u8]) -> io::Result<()> {
        self.write(1 + u64::from(is_error), 0, bytes)
    }
}
