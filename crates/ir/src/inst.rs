//! Instructions. Each one names the faults it checks for; an execution ends at the first that occurs.

use std::fmt;

use crate::{BlockId, CheckKind, FunctionId, GlobalId, Reg, Scalar, SiteId, SlotId, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operand {
    Reg(Reg),
    /// The bits of an integer or float, zero-extended. As a pointer, an address in no object: 0 is null.
    Const(u64),
    /// The address of a local in memory.
    Slot(SlotId),
    Global(GlobalId),
    Function(FunctionId),
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Operand {
        Operand::Reg(reg)
    }
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub inst: Inst,
    pub site: SiteId,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Inst {
    Move {
        dst: Reg,
        value: Operand,
    },
    /// A constant that does not fit an operand.
    Wide {
        dst: Reg,
        low: u64,
        high: u64,
    },
    Unary {
        dst: Reg,
        op: UnaryOp,
        ty: Scalar,
        value: Operand,
    },
    /// Both operands and the result have type `ty`.
    Binary {
        dst: Reg,
        op: BinaryOp,
        ty: Scalar,
        left: Operand,
        right: Operand,
    },
    /// Both operands have type `ty`, and the result is a `Bool`.
    Compare {
        dst: Reg,
        op: CompareOp,
        ty: Scalar,
        left: Operand,
        right: Operand,
    },
    Convert {
        dst: Reg,
        op: Conversion,
        from: Scalar,
        to: Scalar,
        value: Operand,
    },
    Select {
        dst: Reg,
        condition: Operand,
        then: Operand,
        otherwise: Operand,
    },

    /// `pointer + index * scale` bytes, in the same object. `index` is an `Int(64)` and is read as signed;
    /// `unsigned` says that the source had it as an unsigned type as wide as a pointer. Checks `bounds`
    /// only in that the product must not overflow.
    Offset {
        dst: Reg,
        pointer: Operand,
        index: Operand,
        scale: i64,
        unsigned: bool,
    },
    /// `left - right` in bytes, as an `Int(64)`.
    Distance {
        dst: Reg,
        left: Operand,
        right: Operand,
    },
    /// Reads at `pointer + offset`. Checks `null`, `use-after-free`, `bounds` and `uninitialised`.
    Load {
        dst: Reg,
        ty: Scalar,
        pointer: Operand,
        offset: u32,
    },
    /// Writes at `pointer + offset`. Checks `null`, `use-after-free` and `bounds`.
    Store {
        ty: Scalar,
        pointer: Operand,
        offset: u32,
        value: Operand,
    },
    /// Reads a bit-field, zero-extended to the integer type of `dst`.
    LoadBits {
        dst: Reg,
        pointer: Operand,
        field: BitField,
    },
    /// Writes the low bits of `value`, an integer of type `ty`. The bits around them may be unset.
    StoreBits {
        ty: Scalar,
        pointer: Operand,
        field: BitField,
        value: Operand,
    },
    /// Copies `bytes` (an `Int(64)`), set or not. Unless `may_overlap`, the ranges are equal or disjoint.
    Copy {
        to: Operand,
        from: Operand,
        bytes: Operand,
        may_overlap: bool,
    },
    /// Sets `bytes` (an `Int(64)`) to `byte` (an `Int(8)`), or unsets them when there is none.
    Fill {
        to: Operand,
        byte: Option<Operand>,
        bytes: Operand,
    },

    /// Starts a slot's life again, unset. Every slot is alive and unset when its routine is entered.
    Begin(SlotId),
    /// Ends a slot's life before its routine returns.
    End(SlotId),
    /// A new unset object of `bytes` (an `Int(64)`) that lives until it is released or the routine returns.
    Allocate {
        dst: Reg,
        bytes: Operand,
        name: Box<str>,
    },
    /// Ends the life of what `Allocate` gave. Does nothing for null or an object already released.
    Release(Operand),
    /// A pointer to this call's variadic arguments, each at the start of a 16-byte cell of its own.
    Variadics {
        dst: Reg,
    },
    Call(Box<Call>),

    /// Marks a variable as having no value. [`crate::BodyBuilder::finish`] removes these.
    Unset(Reg),
    /// Checks `uninitialised` for a variable about to be read. Front ends leave `flag` empty, and
    /// [`crate::BodyBuilder::finish`] keeps only the reads in doubt, each with a `Bool` that says "set".
    Read {
        variable: Reg,
        flag: Option<Reg>,
    },
    /// A fault of this kind unless `condition` holds. The message says what went wrong; each `{}` in it
    /// stands for the next of `values`, which are signed `Int(64)`s.
    Check {
        kind: CheckKind,
        condition: Operand,
        message: Box<str>,
        values: Box<[Operand]>,
    },
    /// Drops the executions in which the condition is false.
    Assume(Operand),
    /// In a contract: the input behind `pointer` has `count` (a signed `Int(64)`) elements of `scale` bytes.
    Extent {
        pointer: Operand,
        count: Operand,
        scale: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitField {
    /// The first byte, from the pointer.
    pub offset: u32,
    /// The first bit in that byte, 0 to 7. `first + width` is at most 128.
    pub first: u8,
    pub width: u8,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// Present only when the result is used. Checks `uninitialised` if the callee returns none.
    pub dst: Option<Reg>,
    /// Checks `null` when it is not a function's name.
    pub callee: Operand,
    pub arguments: Vec<(Operand, Scalar)>,
    /// The source type of the result, which shapes the value that a routine with no body gives.
    pub result: Option<TypeId>,
    /// Where the source puts the result (`n` in `n = next()`), to name it when it is an input.
    pub label: Option<Box<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    /// Bitwise on integers, logical on `Bool`.
    Not,
    FloatNeg,
    FloatAbs,
    FloatSqrt,
    Floor,
    Ceil,
    Truncate,
    /// To the nearest whole number, halves away from zero.
    Round,
    /// To the nearest whole number, halves to even.
    RoundEven,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    /// These three check `overflow`.
    SignedAdd,
    SignedSub,
    SignedMul,
    /// These two check `division-by-zero`.
    Div,
    Rem,
    /// These two truncate, and check `division-by-zero` and `overflow`.
    SignedDiv,
    SignedRem,
    /// These three also apply to `Bool`.
    And,
    Or,
    Xor,
    /// Shifts check `shift`: the amount, read as unsigned, is less than the width.
    Shl,
    /// Also checks that the value is not negative and that the result fits.
    SignedShl,
    Shr,
    SignedShr,
    /// Float operations round to nearest even, and check `float` on request.
    FloatAdd,
    FloatSub,
    FloatMul,
    FloatDiv,
    /// C's `fmod`.
    FloatRem,
}

/// The first four also apply to pointers, and the first two to `Bool`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    SignedLt,
    SignedLe,
    FloatEq,
    /// True when either side is a NaN, unlike the other three.
    FloatNe,
    FloatLt,
    FloatLe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Conversion {
    /// `Bool` or integer to integer: zero-extends or truncates.
    Resize,
    /// Integer to integer: sign-extends or truncates.
    SignedResize,
    UnsignedToFloat,
    SignedToFloat,
    /// These two truncate, and check `conversion`.
    FloatToUnsigned,
    FloatToSigned,
    FloatToFloat,
    /// Between a float and the integer of the same width.
    Reinterpret,
    /// To and from the integer as wide as a pointer.
    PointerToInt,
    IntToPointer,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Terminator {
    Jump(BlockId),
    Branch {
        condition: Operand,
        then: BlockId,
        otherwise: BlockId,
    },
    /// Cases are distinct. `value` has at most 64 bits.
    Switch {
        ty: Scalar,
        value: Operand,
        cases: Vec<(u64, BlockId)>,
        default: BlockId,
    },
    Return(Option<Operand>),
    /// Ends the whole program with this `Int(32)` status.
    Exit(Operand),
    /// Ends the whole program abnormally, which is not a fault.
    Abort,
    Unsupported(Construct),
}

/// Something that we cannot model.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Construct {
    /// Control comes back to a place by a way that no graph shows.
    LongJump,
    /// Named as a noun phrase: "inline assembly". The code that only follows it is not in the graph.
    Other(Box<str>),
}

impl<T: AsRef<str>> From<T> for Construct {
    fn from(what: T) -> Construct {
        Construct::Other(what.as_ref().into())
    }
}

impl fmt::Display for Construct {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Construct::LongJump => "`longjmp`",
            Construct::Other(what) => what,
        })
    }
}

/// Gives `$visit` each operand of an instruction, by the kind of reference that `$inst` is.
macro_rules! operands {
    ($inst:expr, $visit:ident, $iter:ident $(, $mutable:tt)?) => {
        match $inst {
            Inst::Move { value, .. }
            | Inst::Unary { value, .. }
            | Inst::Convert { value, .. }
            | Inst::Load { pointer: value, .. }
            | Inst::LoadBits { pointer: value, .. }
            | Inst::Allocate { bytes: value, .. }
            | Inst::Release(value)
            | Inst::Assume(value) => $visit(value),
            Inst::Binary { left, right, .. }
            | Inst::Compare { left, right, .. }
            | Inst::Distance { left, right, .. }
            | Inst::Offset { pointer: left, index: right, .. }
            | Inst::Store { pointer: left, value: right, .. }
            | Inst::StoreBits { pointer: left, value: right, .. }
            | Inst::Extent { pointer: left, count: right, .. } => [left, right].into_iter().for_each($visit),
            Inst::Select { condition, then, otherwise, .. } => {
                [condition, then, otherwise].into_iter().for_each($visit)
            }
            Inst::Copy { to, from, bytes, .. } => [to, from, bytes].into_iter().for_each($visit),
            Inst::Fill { to, byte, bytes } => [to, bytes].into_iter().chain(byte).for_each($visit),
            Inst::Call(call) => {
                let Call { callee, arguments, .. } = &$($mutable)? **call;
                $visit(callee);
                arguments.$iter().for_each(|(argument, _)| $visit(argument));
            }
            Inst::Check { condition, values, .. } => {
                $visit(condition);
                values.$iter().for_each($visit);
            }
            Inst::Wide { .. }
            | Inst::Begin(_)
            | Inst::End(_)
            | Inst::Variadics { .. }
            | Inst::Unset(_)
            | Inst::Read { .. } => {}
        }
    };
}

#[deny(clippy::wildcard_enum_match_arm)]
impl Inst {
    /// The register that this writes.
    pub fn destination(&self) -> Option<Reg> {
        match *self {
            Inst::Move { dst, .. }
            | Inst::Wide { dst, .. }
            | Inst::Unary { dst, .. }
            | Inst::Binary { dst, .. }
            | Inst::Compare { dst, .. }
            | Inst::Convert { dst, .. }
            | Inst::Select { dst, .. }
            | Inst::Offset { dst, .. }
            | Inst::Distance { dst, .. }
            | Inst::Load { dst, .. }
            | Inst::LoadBits { dst, .. }
            | Inst::Allocate { dst, .. }
            | Inst::Variadics { dst } => Some(dst),
            Inst::Call(ref call) => call.dst,
            Inst::Store { .. }
            | Inst::StoreBits { .. }
            | Inst::Copy { .. }
            | Inst::Fill { .. }
            | Inst::Begin(_)
            | Inst::End(_)
            | Inst::Release(_)
            | Inst::Unset(_)
            | Inst::Read { .. }
            | Inst::Check { .. }
            | Inst::Assume(_)
            | Inst::Extent { .. } => None,
        }
    }

    /// Whether it stands for a routine of `<math.h>` that can report an error, if the code is C.
    pub fn sets_errno(&self) -> bool {
        matches!(
            self,
            Inst::Unary { op: UnaryOp::FloatSqrt, .. } | Inst::Binary { op: BinaryOp::FloatRem, .. }
        )
    }

    /// Visits everything that this reads.
    pub fn for_each_operand(&self, mut visit: impl FnMut(Operand)) {
        if let Inst::Read { variable, flag } = *self {
            [variable].into_iter().chain(flag).for_each(|reg| visit(reg.into()));
        }
        let mut visit = |operand: &Operand| visit(*operand);
        operands!(self, visit, iter)
    }

    /// The same, but for the registers of a `Read`, which nothing else can stand for.
    pub fn operands_mut(&mut self) -> Vec<&mut Operand> {
        let mut all = Vec::new();
        let mut visit = |operand| all.push(operand);
        operands!(self, visit, iter_mut, mut);
        all
    }
}

#[deny(clippy::wildcard_enum_match_arm)]
impl Terminator {
    pub fn operand(&self) -> Option<Operand> {
        match *self {
            Terminator::Branch { condition: value, .. }
            | Terminator::Switch { value, .. }
            | Terminator::Exit(value) => Some(value),
            Terminator::Return(value) => value,
            Terminator::Jump(_) | Terminator::Abort | Terminator::Unsupported(_) => None,
        }
    }

    pub fn successors(&self) -> Vec<BlockId> {
        match *self {
            Terminator::Jump(target) => vec![target],
            Terminator::Branch { then, otherwise, .. } => vec![then, otherwise],
            Terminator::Switch { ref cases, default, .. } => {
                cases.iter().map(|case| case.1).chain([default]).collect()
            }
            Terminator::Return(_) | Terminator::Exit(_) | Terminator::Abort | Terminator::Unsupported(_) => {
                Vec::new()
            }
        }
    }

    pub fn retarget(&mut self, mut map: impl FnMut(BlockId) -> BlockId) {
        match self {
            Terminator::Jump(target) => *target = map(*target),
            Terminator::Branch { then, otherwise, .. } => (*then, *otherwise) = (map(*then), map(*otherwise)),
            Terminator::Switch { cases, default, .. } => {
                cases.iter_mut().for_each(|case| case.1 = map(case.1));
                *default = map(*default);
            }
            Terminator::Return(_) | Terminator::Exit(_) | Terminator::Abort | Terminator::Unsupported(_) => {}
        }
    }
}
