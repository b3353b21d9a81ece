//! Machine scalars, which instructions work on, and source types, which give inputs their names.

use crate::{Target, TypeId};

/// What a register holds. Signedness belongs to operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    /// The result of a comparison. It has no form in memory: languages store their truth values as integers.
    Bool,
    /// 8, 16, 32, 64 or 128 bits. Other widths up to 128 may be computed with, but not stored.
    Int(u8),
    Float(FloatKind),
    Pointer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum FloatKind {
    Single,
    Double,
    /// The 80-bit x87 format.
    Extended,
    Quad,
}

impl FloatKind {
    pub fn bits(self) -> u32 {
        match self {
            FloatKind::Single => 32,
            FloatKind::Double => 64,
            FloatKind::Extended => 80,
            FloatKind::Quad => 128,
        }
    }
}

impl Scalar {
    #[inline]
    pub fn bits(self, target: Target) -> u32 {
        match self {
            Scalar::Bool => 1,
            Scalar::Int(bits) => bits.into(),
            Scalar::Float(kind) => kind.bits(),
            Scalar::Pointer => target.pointer_bits,
        }
    }

    /// How many bytes a load or a store touches.
    #[inline]
    pub fn bytes(self, target: Target) -> u32 {
        self.bits(target).div_ceil(8)
    }
}

/// A type as the user knows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Type {
    /// The name in the source language, as a cast would spell it: `struct node *`, `integer(8)`.
    pub spelling: String,
    /// Zero when incomplete.
    pub size: u64,
    pub align: u64,
    pub shape: Shape,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// `void`, or a type whose members are not known.
    Opaque,
    /// An integer of `size` bytes that is 0 or 1.
    Bool,
    Int {
        signed: bool,
    },
    /// A one-byte integer whose arrays are text.
    Char {
        signed: bool,
    },
    Float(FloatKind),
    /// A real part followed by an imaginary part.
    Complex(FloatKind),
    Pointer(TypeId),
    Array {
        element: TypeId,
        count: Option<u64>,
    },
    Record {
        fields: Vec<Field>,
        is_union: bool,
    },
    Function,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    /// Empty for an anonymous member.
    pub name: String,
    pub ty: TypeId,
    pub offset: u64,
    /// For a bit-field: its first bit (0 to 7) in the byte at `offset`, and its width.
    pub bits: Option<(u8, u8)>,
}

impl Type {
    /// The register form of this type, if it has one.
    pub fn scalar(&self) -> Option<Scalar> {
        match self.shape {
            Shape::Bool | Shape::Int { .. } | Shape::Char { .. } => Some(Scalar::Int((self.size * 8) as u8)),
            Shape::Float(kind) => Some(Scalar::Float(kind)),
            Shape::Pointer(_) => Some(Scalar::Pointer),
            _ => None,
        }
    }

    pub fn pointee(&self) -> Option<TypeId> {
        if let Shape::Pointer(target) = self.shape { Some(target) } else { None }
    }

    pub fn is_signed(&self) -> bool {
        matches!(self.shape, Shape::Int { signed: true } | Shape::Char { signed: true })
    }
}
