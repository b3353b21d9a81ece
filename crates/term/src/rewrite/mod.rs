//! The constructors of compound terms. Each does a bounded amount of rewriting.

mod arithmetic;
mod bitwise;
mod boolean;
mod choice;
mod compare;
mod equality;
mod float;
mod number;
mod slice;
mod sum;

use crate::{BitOp, Node, Term, Terms};
pub(crate) use number::NumberTable;
pub use number::{exact_root, length_of};

macro_rules! rules {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// The rewrites, by name. The tests require that each fires and that it keeps the value.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Rule {
            $($(#[$doc])* $name,)*
        }

        impl Rule {
            pub const ALL: &[Rule] = &[$(Rule::$name,)*];
        }
    };
}

rules! {
    /// The bounds or known bits of the operands leave one value.
    DecidedByRange,
    /// `!!a` is `a`.
    DoubleNegation,
    /// `a && a`, `a && !a`, and a constant operand.
    AndTrivial,
    /// `a && (a && b)` is `a && b`, and `!a && (a && b)` is false.
    AndAbsorbs,
    /// `a && (a || b)` is `a`, and `a && (!a || b)` is `a && b`.
    AndResolves,
    /// `(a && c) || (a && !c)` is `a`.
    CasesRejoin,
    /// A constant condition, or equal branches.
    IteTrivial,
    /// A branch that tests the same condition again.
    IteRepeatsCondition,
    /// `c ? a : (d ? a : b)` is `c || d ? a : b`.
    IteSharesBranch,
    /// A choice between Booleans with a constant or the condition as a branch.
    IteAsConnective,
    /// An operation on a constant and a small tree of choices between constants moves to the leaves.
    IntoChoices,
    /// `a == a`, and Booleans against constants or their own negation.
    EqTrivial,
    /// Equal summands cancel, and the rest take a fixed side.
    EqBalances,
    /// A common factor of an equation that cannot wrap is divided out.
    EqDividesFactor,
    /// `c * x == k` with odd `c` has one solution.
    EqInvertsFactor,
    /// The two sides differ in a known bit or in their residues.
    EqImpossible,
    /// A constant against an extension, a concatenation, an exclusive or, or a remainder by `2^k`.
    EqUnwraps,
    /// Both sides are extended alike, so the narrow values are compared.
    CompareNarrows,
    /// `a < a`.
    CompareSame,
    /// A bound on `c * x + k`, or on an extension of `x`, becomes a bound on `x`.
    BoundMovesInward,
    /// A bound that keeps or excludes only one value is an equation.
    BoundIsEquation,
    /// `x + j < x + k` is a bound on `x`.
    CompareOffsets,
    /// Overflow with one constant operand is a bound on the other.
    OverflowIsBound,
    /// Sums are flattened and sorted, and like summands combine.
    SumNormalises,
    /// A constant factor multiplies each summand.
    ScaleDistributes,
    /// Division by 0, 1 or -1, or of a smaller value.
    DivideTrivial,
    /// Unsigned division by a power of two takes a slice.
    DivideIsSlice,
    /// Signed division of non-negative values is unsigned.
    DivideUnsigned,
    /// `c * x / c` where the product cannot wrap.
    DivideExact,
    /// Both sides are zero-extended, so the narrow values are divided.
    DivideNarrows,
    /// A shift by a constant is a product or a slice.
    ShiftByConstant,
    /// Equal operands, or a mask that changes no bit.
    BitwiseTrivial,
    /// `(x & j) & k` is `x & (j & k)`, and likewise for `|` and `^`.
    BitwiseMergesConstants,
    /// `(a ^ b) ^ a` is `b`, and `(a & b) & a` is `a & b`.
    BitwiseRepeats,
    /// A mask of low bits takes a slice.
    MaskIsSlice,
    /// Both sides are zero-extended, so the narrow values are combined.
    BitwiseNarrows,
    /// An extension of an extension.
    ExtendTwice,
    /// Sign extension of a non-negative value adds zeros.
    ExtendNonNegative,
    /// Extending a slice gives back bits that were only padding.
    ExtendRestores,
    /// Truncation moves into an operation on extended values.
    TruncateOperands,
    /// A slice of a slice, an extension or a concatenation.
    SliceOfParts,
    /// Neighbouring slices of one term join up.
    SlicesRejoin,
    /// Leading zeros are an extension.
    ConcatZeros,
    /// Concatenations nest to the right.
    ConcatNests,
    /// A float against itself or against a NaN.
    FloatCompareTrivial,
    /// Exactly widened floats are compared or classified in their narrow format.
    FloatNarrows,
    /// A converted integer is never a NaN.
    FloatOfIntIsNumber,
}

impl Terms {
    pub fn binary(&mut self, op: BitOp, a: Term, b: Term) -> Term {
        let width = self.width(a);
        assert_eq!(self.sort(a), self.sort(b), "operands of {op:?}");
        if let (Some(a), Some(b)) = (self.constant(a), self.constant(b)) {
            return self.bits(width, crate::word::binary(op, width, a, b));
        }
        if let Some(folded) = self.fold_choices(a, b, &|terms, a, b| terms.binary(op, a, b)) {
            return folded;
        }
        match op {
            BitOp::Add => self.add_scaled(a, b, 1),
            BitOp::Sub => self.add_scaled(a, b, u128::MAX),
            BitOp::Mul => self.multiply(a, b),
            BitOp::UDiv | BitOp::URem => self.divide_unsigned(op, a, b),
            BitOp::SDiv | BitOp::SRem => self.divide_signed(op, a, b),
            BitOp::And | BitOp::Or | BitOp::Xor => self.bitwise(op, a, b),
            BitOp::Shl | BitOp::LShr | BitOp::AShr => self.shift(op, a, b),
        }
    }

    /// [`Terms::binary`] with a constant second operand.
    pub fn binary_with(&mut self, op: BitOp, a: Term, constant: u128) -> Term {
        let b = self.bits(self.width(a), constant);
        self.binary(op, a, b)
    }

    /// How often a rewrite has been applied in this pool.
    pub fn times_fired(&self, rule: Rule) -> u64 {
        self.fired[rule as usize]
    }

    #[inline]
    pub(crate) fn by(&mut self, rule: Rule, result: Term) -> Term {
        self.fired[rule as usize] += 1;
        result
    }

    /// The order of the operands of a commutative operation: the older first, but a constant last.
    fn ordered(&self, a: Term, b: Term) -> (Term, Term) {
        let key = |term| (self.is_literal(term), term);
        if key(a) <= key(b) { (a, b) } else { (b, a) }
    }

    fn plain_binary(&mut self, op: BitOp, a: Term, b: Term) -> Term {
        self.intern(Node::Binary(op, a, b), self.sort(a))
    }

    /// The operand and the constant of `operand op constant`.
    pub fn as_binary_with(&self, op: BitOp, term: Term) -> Option<(Term, u128)> {
        match self.node(term) {
            Node::Binary(found, a, b) if found == op => Some((a, self.constant(b)?)),
            _ => None,
        }
    }

    /// Two terms without the extension of this kind that both have, at the wider of their own widths.
    fn narrowed(&mut self, a: Term, b: Term, signed: bool) -> Option<(Term, Term)> {
        let inner = |term| match self.node(term) {
            Node::Extend { signed: kind, operand } if kind == signed => Some((operand, self.width(operand))),
            // A value that gained zeros has a clear sign bit from one bit up.
            Node::Extend { signed: false, operand } => Some((term, self.width(operand) + 1)),
            _ => None,
        };
        let ((x, x_width), (y, y_width)) = (inner(a)?, inner(b)?);
        let width = x_width.max(y_width);
        (width < self.width(a)).then(|| (self.resize(x, width, signed), self.resize(y, width, signed)))
    }
}
