//! The wording of assumptions and of what cannot be modelled.

use std::fmt;

use crate::assumption::{Assumption, Target};
use crate::cause::Unmodelled;

fn routine(name: &Option<String>) -> String {
    name.as_ref().map_or("a routine behind an input pointer".into(), |name| format!("`{name}`"))
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use Assumption::*;
        f.write_str(match self {
            Stated(text) => text,
            Language(proviso) => return proviso.fmt(f),
            Reals => "floats are read as real numbers; only constant expressions are rounded",
            UncheckedFaultsEnd => "an execution ends at undefined behaviour, even of a kind that is not checked",
            NoEarlierFault => "a proof covers the executions that get to its check with no fault, if there are any",
            Parameter { name, target, is_unsized, may_be_null } => {
                let target = match target {
                    Target::Routine => "points to a routine",
                    Target::Object => "points to an object of its own",
                    Target::Array => "overlaps no other array",
                };
                let size = if *is_unsized { ", as large as needed" } else { "" };
                return write!(f, "`{name}` {target}{size}{}", if *may_be_null { ", or is null" } else { "" });
            }
            InnerPointers => {
                "a pointer in an input has an object of its own, as large as needed, and is null only where tested"
            }
            SharedWhereCompared => {
                "an input pointer shares another's object only where the code compares the two before it uses both"
            }
            BytesBefore(bytes) => {
                return write!(f, "an input pointer that the code steps back from has {bytes} bytes before it");
            }
            Arguments { most } => return write!(f, "`argv` holds from 1 to {most} strings, and then null"),
            AnyGlobal(name) => return write!(f, "`{name}` may hold any value at the start"),
            NoBody { name, never_returns: true, .. } => {
                return write!(f, "{} has no body, and ends the program", routine(name));
            }
            NoBody { name, takes_pointers, .. } => {
                let writes = if *takes_pointers { " and write what its arguments lead to" } else { "" };
                let name = routine(name);
                return write!(f, "{name} has no body: it returns anything, may set `errno`{writes}, and does nothing else");
            }
            Contract(text) => return write!(f, "a routine with no body keeps its contract, `{text}`"),
            LastingResults => "no later call changes or frees an object that a routine with a contract has returned",
            InputsOnHeap => "an input pointer that the code frees or resizes leads to a block from `malloc`",
            FreshAddresses => "a pointer to a freed block equals none to a later one, unless `realloc` gave that",
            Environment => "`getenv` gives any string each time, and null only where that is tested",
            FortranIo => "a READ gives any values, and I/O fails only where the statement catches that",
            VolatilePointers => {
                "a `volatile` pointer that changes has an object of its own, and is null only where tested"
            }
            CommandArguments => "a command argument may have any text each time that it is fetched",
            ReturnedPointers => "a returned pointer has an object of its own, and is null only where tested",
            Streams => "a stream is shorter than 2^31 bytes, which stay the same while it is open",
            AllocationSucceeds { unless_tested: false } => "allocation succeeds",
            AllocationSucceeds { unless_tested: true } => "allocation succeeds, unless the code tests whether it did",
            SmallSizes { bits } => {
                return write!(f, "an input that is used as a size or an unsigned index is below 2^{bits}");
            }
            SmallAllocations { bits } => return write!(f, "no allocation asks for 2^{bits} bytes or more"),
            RealRoots => "no square root is taken of a negative real",
            Files => "opening a file may fail, and a file holds anything each time it is opened",
            OrdinaryVolatiles => "this is a harness, so only the program changes a `volatile`",
        })
    }
}

/// A noun phrase, to follow "cannot model".
impl fmt::Display for Unmodelled {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use Unmodelled::*;
        f.write_str(match self {
            Construct(what) => return what.fmt(f),
            IntegerAsPointer => "a pointer made from an integer",
            PointerAsNumber => "a pointer passed where a number is expected",
            CallOfData => "a call through a pointer to data",
            CallWithoutBody(name) => return write!(f, "a call of {}, which has no body", routine(name)),
            EntryWithoutBody(name) => return write!(f, "`{name}`, which has no body"),
            MismatchedCall(name) => {
                return write!(f, "a call of `{name}` that does not match its definition");
            }
            UndefinedGlobal(name) => return write!(f, "`{name}`, which no file defines"),
            MismatchedResult => "a result of another type than the call expects",
            NotVariadic => "`va_start` in a routine that is not variadic",
            DeepStack { frames } => return write!(f, "calls nested more than {frames} deep"),
            HugeObject { bits } => return write!(f, "an object of 2^{bits} bytes or more"),
            TooManyAllocations => "more than 2^31 allocations in one run",
            TooManyAddresses => "more objects with addresses than the address space holds",
            MissingInput(name) => return write!(f, "an input with no value (`{name}`)"),
            InexactResult(name) => return write!(f, "the exact value of `{name}`"),
            SymbolicFloatText => "printing a symbolic float to a string",
            HugePrecision => "a precision of more than 65536 digits",
            UnreadableNumber => "a number that cannot be read",
            FailedOutput(error) => return write!(f, "output that cannot be written ({error})"),
            Specifier(keyword) => return write!(f, "this use of {keyword}="),
            Io(what) => what,
            UnsetRecord => "a READ from an internal record that is not wholly set",
            HugeInternalFile => "an internal file of this size",
            RealRoundedToEven => "rounding a real to even",
            IrrationalRoot => "an irrational square root",
            NotFiniteReal => "an infinity or a NaN as a real",
            HugeReal => "exact arithmetic on reals this long",
            ChangedLinkedInput => "a change to a linked input after a loop over it",
            Unsettled(reason) => {
                return write!(f, "a pointer or size that the solver could not settle ({reason})");
            }
        })
    }
}
