//! The routines that have no body and that the analyses provide, with all that each may do.

use crate::{CheckKind, FloatKind, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    /// Whether the program is really run, rather than analysed.
    IsReal,
    IsSymbolic,
    /// Any value in a range, which is no input.
    Guess,
    /// Fills memory with any bytes, which are no input.
    GuessBytes,
    /// A named input in a range.
    Input,
    /// The same, where a condition holds.
    InputIf,
    /// Fills memory with a named input.
    InputBytes,
    /// Whether something unusual happens outside, where a condition makes that possible.
    Mishap,
    /// Whether the program could tell that the library routine under way has failed.
    IsHeeded,
    /// Sets `errno` to a value, where a condition holds.
    SetErrno,
    /// May set `errno` to any error, and does so where a condition holds. Says whether the program could see that
    /// it has not.
    DisturbErrno,
    /// States in words what a model assumes.
    Assumption,
    Allocate,
    Free,
    HeapSize,
    Open,
    OpenError,
    Close,
    Read,
    Size,
    Write,
    FormatFloat,
    ParseFloat,
    Clock,
    GetEnv,
    /// Follows the load of a `volatile`. It takes the address and the value that was loaded, which has any
    /// type, and gives the value that the program sees.
    Volatile,
    /// Follows a copy from a `volatile`. It takes the source, the copy and the size, and may change the copy.
    VolatileCopy,
    Fortran(FortranCall),
    /// Of single or double precision.
    Math(MathFunction, FloatKind),
    Harness(HarnessCall),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FortranCall {
    IoBegin,
    IoNumber,
    IoText,
    IoStart,
    IoItem,
    IoFinish,
    IoAskNumber,
    IoAskText,
    IoEnd,
    /// Notes a dummy array's next dimension.
    Dimension,
    /// Whether two ranges share a byte.
    Overlap,
    /// Prints what STOP says.
    Stop,
    Random,
    Seed,
    Date,
    Argument,
    Clock,
}

/// How the harnesses of SV-COMP, CBMC and KLEE ask for inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HarnessCall {
    /// Any value of the call's type. Old harnesses declare a plain `int` where the name says less.
    Nondet(Option<NarrowType>),
    NondetMemory,
    MakeSymbolic,
    Range,
    Int,
    SilentExit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NarrowType {
    pub bits: u8,
    pub signed: bool,
}

/// What an intrinsic does with the memory behind an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    None,
    Reads,
    Writes,
    ReadsAndWrites,
    Frees,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    Nothing,
    Value(Scalar),
    /// Whatever type the call expects.
    AsCalled,
}

#[derive(Clone, Copy, Debug)]
pub struct Signature {
    /// An integer argument is widened to its parameter. Further arguments keep their own types.
    pub parameters: &'static [(Scalar, Access)],
    pub result: Returns,
    /// The result is a new block of the heap.
    pub allocates: bool,
    /// Two calls with the same arguments may differ, by what the world outside gives.
    pub gives_input: bool,
    /// It uses streams, or other state that lies outside the program's memory.
    pub touches_streams: bool,
    pub ends_program: bool,
    /// The checks that a call can fail.
    pub checks: &'static [CheckKind],
}

const INT: (Scalar, Access) = (Scalar::Int(32), Access::None);
const LONG: (Scalar, Access) = (Scalar::Int(64), Access::None);
const SINGLE: (Scalar, Access) = (Scalar::Float(FloatKind::Single), Access::None);
const DOUBLE: (Scalar, Access) = (Scalar::Float(FloatKind::Double), Access::None);
const ADDRESS: (Scalar, Access) = (Scalar::Pointer, Access::None);
const IN: (Scalar, Access) = (Scalar::Pointer, Access::Reads);
const OUT: (Scalar, Access) = (Scalar::Pointer, Access::Writes);
const IN_OUT: (Scalar, Access) = (Scalar::Pointer, Access::ReadsAndWrites);
const FREED: (Scalar, Access) = (Scalar::Pointer, Access::Frees);

const MEMORY: &[CheckKind] =
    &[CheckKind::Null, CheckKind::UseAfterFree, CheckKind::Bounds, CheckKind::Uninitialised];

/// Each row has a name, an intrinsic, its parameters, its result, the effects that it has, and its checks.
macro_rules! table {
    ($($name:literal $variant:ident $(($group:ident::$member:ident))?
        [$($parameter:ident),*] $(-> $result:ident)? {$($effect:ident),*} $($checks:expr)?;)*) => {
        impl Intrinsic {
            fn listed(name: &str) -> Option<Intrinsic> {
                match name {
                    $($name => Some(Intrinsic::$variant $(($group::$member))?),)*
                    _ => None,
                }
            }

            /// Of a family of routines, the name that they share.
            pub fn name(self) -> &'static str {
                match self {
                    $(Intrinsic::$variant $(($group::$member))? => $name,)*
                    Intrinsic::Math(function, kind) => function.name(kind),
                    Intrinsic::Harness(HarnessCall::Nondet(_)) => "nondet",
                }
            }

            pub fn signature(self) -> Signature {
                match self {
                    $(Intrinsic::$variant $(($group::$member))? => Signature {
                        parameters: &[$($parameter),*],
                        $(result: table!(@result $result),)?
                        $($effect: true,)*
                        $(checks: $checks,)?
                        ..Signature::INERT
                    },)*
                    Intrinsic::Math(function, kind) => function.signature(kind),
                    Intrinsic::Harness(HarnessCall::Nondet(_)) => {
                        Signature { result: Returns::AsCalled, gives_input: true, ..Signature::INERT }
                    }
                }
            }
        }
    };
    (@result ANY) => { Returns::AsCalled };
    (@result $parameter:ident) => { Returns::Value($parameter.0) };
}

table! {
    "__symeval_is_real" IsReal [] -> INT {};
    "__symeval_is_symbolic" IsSymbolic [LONG] -> INT {};
    "__symeval_guess" Guess [INT, INT] -> INT {};
    "__symeval_guess_bytes" GuessBytes [OUT, LONG] {};
    "__symeval_input" Input [IN, LONG, LONG] -> LONG {gives_input};
    "__symeval_input_if" InputIf [INT, IN, LONG, LONG] -> LONG {gives_input};
    "__symeval_input_bytes" InputBytes [OUT, LONG, IN] {gives_input} MEMORY;
    "__symeval_mishap" Mishap [INT, IN] -> INT {gives_input};
    "__symeval_is_heeded" IsHeeded [] -> INT {};
    "__symeval_set_errno" SetErrno [INT, INT] {};
    "__symeval_disturb_errno" DisturbErrno [INT] -> INT {gives_input};
    "__symeval_assumption" Assumption [IN] {};

    "__symeval_allocate" Allocate [LONG, INT] -> ADDRESS {allocates} &[CheckKind::Leak];
    "__symeval_free" Free [FREED] {} &[CheckKind::BadFree];
    "__symeval_heap_size" HeapSize [ADDRESS] -> LONG {} &[CheckKind::BadFree];

    "__symeval_open" Open [IN, INT] -> INT {gives_input, touches_streams};
    "__symeval_open_error" OpenError [] -> INT {touches_streams};
    "__symeval_close" Close [INT] {touches_streams};
    "__symeval_read" Read [INT, LONG, LONG] -> INT {gives_input, touches_streams};
    "__symeval_size" Size [INT] -> LONG {gives_input, touches_streams};
    "__symeval_write" Write [INT, LONG, IN, LONG] {touches_streams} MEMORY;
    "__symeval_format_float" FormatFloat [OUT, IN, INT, INT, INT, INT] -> INT {};
    "__symeval_parse_float" ParseFloat [IN, LONG, INT, OUT] -> INT {} MEMORY;
    "__symeval_clock" Clock [INT] -> LONG {gives_input};
    "getenv" GetEnv [IN] -> ADDRESS {gives_input};

    "__symeval_volatile" Volatile [ADDRESS] -> ANY {gives_input};
    "__symeval_volatile_copy" VolatileCopy [ADDRESS, OUT, LONG] {gives_input};

    "__fortran_io_begin" Fortran(FortranCall::IoBegin) [INT, INT] {touches_streams};
    "__fortran_io_number" Fortran(FortranCall::IoNumber) [INT, LONG] {touches_streams};
    "__fortran_io_text" Fortran(FortranCall::IoText) [INT, IN_OUT, LONG] {touches_streams} MEMORY;
    "__fortran_io_start" Fortran(FortranCall::IoStart) [] -> INT {gives_input, touches_streams};
    "__fortran_io_item" Fortran(FortranCall::IoItem) [INT, IN_OUT, LONG, LONG, IN] -> INT
        {gives_input, touches_streams} MEMORY;
    "__fortran_io_finish" Fortran(FortranCall::IoFinish) [] -> INT {gives_input, touches_streams};
    "__fortran_io_ask_number" Fortran(FortranCall::IoAskNumber) [INT] -> INT {gives_input, touches_streams};
    "__fortran_io_ask_text" Fortran(FortranCall::IoAskText) [INT, OUT, LONG]
        {gives_input, touches_streams} MEMORY;
    "__fortran_io_end" Fortran(FortranCall::IoEnd) [] {touches_streams};
    "__fortran_dimension" Fortran(FortranCall::Dimension) [ADDRESS, LONG, LONG] {};
    "__fortran_overlap" Fortran(FortranCall::Overlap) [ADDRESS, LONG, ADDRESS, LONG] -> INT {};
    "__fortran_stop" Fortran(FortranCall::Stop) [IN, LONG] {touches_streams};
    "__fortran_random" Fortran(FortranCall::Random) [LONG] -> LONG {gives_input, touches_streams};
    "__fortran_seed" Fortran(FortranCall::Seed) [LONG] {touches_streams};
    "__fortran_date" Fortran(FortranCall::Date) [INT, INT, INT] -> INT {gives_input};
    "__fortran_argument" Fortran(FortranCall::Argument) [INT, INT] -> INT {gives_input};
    "__fortran_clock" Fortran(FortranCall::Clock) [LONG] -> LONG {gives_input};

    "__VERIFIER_nondet_memory" Harness(HarnessCall::NondetMemory) [OUT, LONG] {gives_input} MEMORY;
    "klee_make_symbolic" Harness(HarnessCall::MakeSymbolic) [OUT, LONG, IN] {gives_input} MEMORY;
    "klee_range" Harness(HarnessCall::Range) [INT, INT, IN] -> INT {gives_input};
    "klee_int" Harness(HarnessCall::Int) [IN] -> INT {gives_input};
    "klee_silent_exit" Harness(HarnessCall::SilentExit) [INT] {ends_program};
}

/// Gives a macro the transcendental functions of `<math.h>`: a variant, two names and the parameters of each.
#[macro_export]
macro_rules! with_math_functions {
    ($consumer:ident) => {
        $consumer! {
            Sin sin sinf(x); Cos cos cosf(x); Tan tan tanf(x);
            Asin asin asinf(x); Acos acos acosf(x); Atan atan atanf(x); Atan2 atan2 atan2f(y, x);
            Sinh sinh sinhf(x); Cosh cosh coshf(x); Tanh tanh tanhf(x);
            Asinh asinh asinhf(x); Acosh acosh acoshf(x); Atanh atanh atanhf(x);
            Exp exp expf(x); Exp2 exp2 exp2f(x); Expm1 expm1 expm1f(x); Pow pow powf(x, y);
            Log log logf(x); Log2 log2 log2f(x); Log10 log10 log10f(x); Log1p log1p log1pf(x);
            Cbrt cbrt cbrtf(x); Hypot hypot hypotf(x, y); Remainder remainder remainderf(x, y);
            Fma fma fmaf(x, y, z);
            Erf erf erff(x); Erfc erfc erfcf(x); Tgamma tgamma tgammaf(x); Lgamma lgamma lgammaf(x);
        }
    };
}

macro_rules! math_functions {
    ($($variant:ident $double:ident $single:ident ($($parameter:ident),*);)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum MathFunction {
            $($variant),*
        }

        impl MathFunction {
            fn named(name: &str) -> Option<Intrinsic> {
                match name {
                    $(
                        stringify!($double) => Some(Intrinsic::Math(MathFunction::$variant, FloatKind::Double)),
                        stringify!($single) => Some(Intrinsic::Math(MathFunction::$variant, FloatKind::Single)),
                    )*
                    _ => None,
                }
            }

            pub fn name(self, kind: FloatKind) -> &'static str {
                let is_single = kind == FloatKind::Single;
                match self {
                    $(MathFunction::$variant => if is_single { stringify!($single) } else { stringify!($double) },)*
                }
            }

            fn parameter_count(self) -> usize {
                match self {
                    $(MathFunction::$variant => [$(stringify!($parameter)),*].len(),)*
                }
            }
        }
    };
}

with_math_functions!(math_functions);

impl MathFunction {
    fn signature(self, kind: FloatKind) -> Signature {
        let most: &[_] = if kind == FloatKind::Single { &[SINGLE; 3] } else { &[DOUBLE; 3] };
        Signature {
            parameters: &most[..self.parameter_count()],
            result: Returns::Value(Scalar::Float(kind)),
            checks: &[CheckKind::Float],
            ..Signature::INERT
        }
    }
}

impl Signature {
    const INERT: Signature = Signature {
        parameters: &[],
        result: Returns::Nothing,
        allocates: false,
        gives_input: false,
        touches_streams: false,
        ends_program: false,
        checks: &[],
    };
}

impl Access {
    pub fn reads(self) -> bool {
        matches!(self, Access::Reads | Access::ReadsAndWrites)
    }

    pub fn changes(self) -> bool {
        matches!(self, Access::Writes | Access::ReadsAndWrites | Access::Frees)
    }
}

impl Intrinsic {
    /// What a routine with this name is, if it has no body.
    pub fn named(name: &str) -> Option<Intrinsic> {
        Intrinsic::listed(name).or_else(|| MathFunction::named(name)).or_else(|| nondet(name))
    }

    /// Its name without the prefix that keeps it apart from the user's names.
    pub fn short_name(self) -> &'static str {
        self.name().trim_start_matches("__symeval_").trim_start_matches("__fortran_")
    }

    /// What a call does through the argument at a position.
    pub fn access(self, position: usize) -> Access {
        match self.signature().parameters.get(position) {
            Some(&(_, access)) => access,
            // A struct comes back through an argument.
            None if matches!(self, Intrinsic::Harness(HarnessCall::Nondet(_))) => Access::Writes,
            None => Access::None,
        }
    }

    /// Whether it is a harness's own routine, which a native build would have to be given.
    pub fn is_harness(self) -> bool {
        matches!(self, Intrinsic::Harness(_))
    }
}

fn nondet(name: &str) -> Option<Intrinsic> {
    let narrow = |bits, signed| Some(NarrowType { bits, signed });
    let ty = match name.strip_prefix("__VERIFIER_nondet_") {
        Some("bool" | "_Bool") => narrow(1, false),
        Some("char") => narrow(8, true),
        Some("uchar") => narrow(8, false),
        Some("short") => narrow(16, true),
        Some("ushort") => narrow(16, false),
        Some(_) => None,
        None if name.starts_with("nondet_") => None,
        None => return None,
    };
    Some(Intrinsic::Harness(HarnessCall::Nondet(ty)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listed_name_wins_over_its_family() {
        let harness = |call| Some(Intrinsic::Harness(call));
        assert_eq!(Intrinsic::named("__VERIFIER_nondet_memory"), harness(HarnessCall::NondetMemory));
        assert_eq!(Intrinsic::named("__VERIFIER_nondet_long"), harness(HarnessCall::Nondet(None)));
        assert_eq!(Intrinsic::named("my_nondet_int"), None);
    }

    #[test]
    fn the_two_precisions_of_a_function_differ_in_name_and_types() {
        for (name, parameter) in [("atan2", DOUBLE), ("atan2f", SINGLE)] {
            let intrinsic = Intrinsic::named(name).unwrap();
            assert_eq!(intrinsic.name(), name);
            assert_eq!(intrinsic.signature().parameters, [parameter; 2]);
        }
    }
}
