//! The choices that results rest on, as data.

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assumption {
    /// In the words of the user, of a front end or of a library model.
    Stated(String),
    Language(symeval_ir::Proviso),
    Reals,
    /// Some kinds of undefined behaviour are not checked.
    UncheckedFaultsEnd,
    /// A check that can be reached with no fault is proved only for such executions.
    NoEarlierFault,
    Parameter {
        name: String,
        target: Target,
        is_unsized: bool,
        may_be_null: bool,
    },
    InnerPointers,
    SharedWhereCompared,
    BytesBefore(u64),
    Arguments {
        most: i64,
    },
    AnyGlobal(String),
    /// The name is missing for a routine behind an input pointer.
    NoBody {
        name: Option<String>,
        never_returns: bool,
        takes_pointers: bool,
    },
    /// The text of a routine's contract.
    Contract(String),
    /// No block lies where a freed one did, unless `realloc` has put it there.
    FreshAddresses,
    InputsOnHeap,
    LastingResults,
    Environment,
    FortranIo,
    VolatilePointers,
    CommandArguments,
    ReturnedPointers,
    Streams,
    AllocationSucceeds {
        unless_tested: bool,
    },
    SmallSizes {
        bits: u32,
    },
    SmallAllocations {
        bits: u32,
    },
    RealRoots,
    Files,
    OrdinaryVolatiles,
}

/// What a parameter leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Routine,
    Object,
    /// A Fortran array.
    Array,
}

impl Assumption {
    /// Whether this takes more for granted about the same thing, so that the other need not be stated.
    pub fn outweighs(&self, other: &Assumption) -> bool {
        use Assumption::Parameter;
        matches!((self, other), (Parameter { name, may_be_null: false, .. }, Parameter { name: same, may_be_null: true, .. }) if name == same)
    }
}
