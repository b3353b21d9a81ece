//! What went wrong, and what we cannot model, as data.

use std::fmt;

use symeval_ir::{BinaryOp, Construct, SiteId};

/// A fault with the values that a concrete run had there.
#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// The run was symbolic, so it had none.
    Unstated,
    /// A front end's message, in which each `{}` stands for the next value.
    Stated {
        message: Box<str>,
        values: Vec<i128>,
    },
    NullPointer,
    /// The size is missing for an input that is as large as needed.
    Outside {
        is_write: bool,
        bytes: u128,
        offset: i128,
        object: Subject,
        size: Option<u64>,
    },
    ReadOnly(Subject),
    Unterminated(Subject),
    /// A condition of a routine's contract, in its words.
    Required(String),
    Overlap,
    OffsetOverflows {
        index: i128,
    },
    Freed(Subject),
    /// Nothing is known of a local whose routine has returned.
    Expired(Option<Subject>),
    UnsetBytes {
        object: Subject,
        offset: u64,
    },
    UnsetVariable(Option<String>),
    UnsetElement,
    NoResult,
    Overflow {
        op: BinaryOp,
        left: i128,
        right: i128,
        width: u32,
    },
    DivisionByZero,
    RealDivisionByZero,
    ShiftAmount {
        amount: i128,
        width: u32,
    },
    ShiftedValue {
        value: i128,
        amount: i128,
        width: u32,
    },
    DoesNotFit {
        value: f64,
        width: u32,
        signed: bool,
    },
    RealDoesNotFit {
        width: u32,
    },
    NewNan,
    NewInfinity,
    NegativeRoot,
    InvalidFree,
    LocalFreed,
    NotOnHeap(Subject),
    FreedTwice(Subject),
    FreedInside {
        object: Subject,
        offset: i128,
    },
    Leak {
        bytes: u64,
    },
}

/// An object, as the user knows it. Its `Display` is its name in messages and in the names of inputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    Routine(String),
    Variable(String),
    /// What the entry's parameter with this index and name leads to.
    Parameter(u32, String),
    Temporary,
    Input,
    Variadics,
    Heap,
    CommandLine,
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Subject::Routine(name) => write!(f, "the routine `{name}`"),
            Subject::Variable(name) | Subject::Parameter(_, name) => write!(f, "`{name}`"),
            Subject::Temporary => f.write_str("a temporary"),
            Subject::Input => f.write_str("an input object"),
            Subject::Variadics => f.write_str("the variadic arguments"),
            Subject::Heap => f.write_str("a heap block"),
            Subject::CommandLine => f.write_str("the command line"),
        }
    }
}

impl Subject {
    /// Without quotes, for the name of an input.
    pub(crate) fn bare(&self) -> String {
        match self {
            Subject::Variable(name) | Subject::Parameter(_, name) => name.clone(),
            other => other.to_string(),
        }
    }
}

/// Another place that explains a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Note {
    pub site: SiteId,
    pub role: NoteRole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoteRole {
    Allocated,
    Freed,
    FirstFreed,
    /// The return at which a block is lost.
    StillAllocated,
}

impl NoteRole {
    pub(crate) fn at(self, site: SiteId) -> Note {
        Note { site, role: self }
    }
}

/// Why a run cannot go on, through no fault of the program's.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unmodelled {
    Construct(Construct),
    IntegerAsPointer,
    PointerAsNumber,
    CallOfData,
    /// These four have the routine's or the variable's name. One behind an input pointer has none.
    CallWithoutBody(Option<String>),
    EntryWithoutBody(String),
    MismatchedCall(String),
    UndefinedGlobal(String),
    MismatchedResult,
    NotVariadic,
    DeepStack {
        frames: usize,
    },
    HugeObject {
        bits: u32,
    },
    TooManyAllocations,
    TooManyAddresses,
    MissingInput(String),
    /// The result of this mathematical routine.
    InexactResult(String),
    SymbolicFloatText,
    HugePrecision,
    UnreadableNumber,
    /// With the system's reason.
    FailedOutput(String),
    /// This keyword of a Fortran I/O statement.
    Specifier(String),
    /// What the crate for Fortran's I/O has refused.
    Io(String),
    UnsetRecord,
    HugeInternalFile,
    RealRoundedToEven,
    IrrationalRoot,
    NotFiniteReal,
    HugeReal,
    /// A summary has given one object two names.
    ChangedLinkedInput,
    /// A pointer or a size for which the solver gave no value, with its reason.
    Unsettled(symeval_solver::Reason),
}
