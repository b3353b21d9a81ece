//! Fortran's I/O statements, on items given as bytes. Where the standard leaves a choice, it is gfortran's.
//!
//! An [`Operation`] is one statement. It gets its specifiers, starts, transfers its items and finishes.

mod connection;
mod format;
mod formatted;
mod listed;
mod numbers;
mod operation;
mod reals;
mod records;
mod units;

pub use format::check_format;
pub use operation::{Answer, Operation};
pub use units::{Console, Units, World};

/// A specifier's code is its position here.
#[rustfmt::skip]
pub const SPECIFIERS: [&str; 38] = [
    "unit", "fmt", "rec", "pos", "advance", "size", "iostat", "iomsg", "end", "eor", "err", "file", "status",
    "access", "form", "recl", "blank", "position", "action", "delim", "pad", "decimal", "sign", "newunit",
    "exist", "opened", "number", "named", "name", "sequential", "direct", "stream", "formatted", "unformatted",
    "nextrec", "read", "write", "readwrite",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statement {
    Read,
    Write,
    Open,
    Close,
    Inquire,
    Rewind,
    Backspace,
    EndFile,
    Flush,
}

impl Statement {
    /// In the order of their codes.
    pub const ALL: [Statement; 9] = {
        use Statement::*;
        [Read, Write, Open, Close, Inquire, Rewind, Backspace, EndFile, Flush]
    };
}

/// An item's type. Its kind or length follows from its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Integer,
    Real,
    Complex,
    Logical,
    Character,
}

impl Class {
    /// In the order of their codes.
    pub const ALL: [Class; 5] =
        [Class::Integer, Class::Real, Class::Complex, Class::Logical, Class::Character];
}

/// The failures that a statement deals with. Any other ends the program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Catches {
    pub end: bool,
    pub end_of_record: bool,
    pub error: bool,
}

impl Catches {
    pub fn bits(self) -> u8 {
        u8::from(self.end) | u8::from(self.end_of_record) << 1 | u8::from(self.error) << 2
    }

    pub fn from_bits(bits: u8) -> Catches {
        Catches { end: bits & 1 != 0, end_of_record: bits & 2 != 0, error: bits & 4 != 0 }
    }

    pub fn covers(self, failure: &Failure) -> bool {
        match failure.status {
            -1 => self.end,
            -2 => self.end_of_record,
            _ => self.error,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// What IOSTAT= gets. It is [`Failure::UNSUPPORTED`] when the statement is right but beyond us.
    pub status: i32,
    pub message: String,
}

type Result<T = ()> = std::result::Result<T, Failure>;

impl Failure {
    pub const UNSUPPORTED: i32 = i32::MIN;

    fn new<T>(status: i32, message: impl Into<String>) -> Result<T> {
        Err(Failure { status, message: message.into() })
    }

    fn end<T>() -> Result<T> {
        Failure::new(-1, "End of file")
    }

    fn end_of_record<T>() -> Result<T> {
        Failure::new(-2, "End of record")
    }

    fn conflict<T>(message: impl Into<String>) -> Result<T> {
        Failure::new(5001, message)
    }

    fn format<T>(message: impl Into<String>) -> Result<T> {
        Failure::new(5006, message)
    }

    fn bad_value<T>(what: &str) -> Result<T> {
        Failure::new(5010, format!("Bad {what} in the input"))
    }

    fn unsupported<T>(what: impl Into<String>) -> Result<T> {
        Failure::new(Failure::UNSUPPORTED, what)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Failure {
        Failure { status: error.raw_os_error().unwrap_or(5000), message: error.to_string() }
    }
}
