//! C's types, hash-consed, with their sizes on x86-64 and i386.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_ir::{FloatKind, Scalar, Target};

use crate::names::Name;
use crate::tree::LocalId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ty {
    id: u32,
    pub qualifiers: u8,
    /// The logarithm of the alignment that a typedef's attribute gave it.
    alignment: Option<u8>,
}

pub const CONSTANT: u8 = 1;
pub const VOLATILE: u8 = 2;
pub const ATOMIC: u8 = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Void,
    Integer(Integer, &'static str),
    Float(FloatKind, &'static str),
    /// A number of this size whose arithmetic we do not model.
    Exotic(u64, &'static str),
    Complex(Ty),
    Vector(Ty, u64),
    Pointer(Ty),
    Array(Ty, Length),
    Function(Rc<Signature>),
    Record(usize),
    Enum(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Integer {
    pub bits: u8,
    pub signed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Fixed(u64),
    Unknown,
    /// The hidden variable that holds the count.
    Variable(LocalId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub result: Ty,
    /// `None` without a prototype.
    pub parameters: Option<Vec<Ty>>,
    pub variadic: bool,
}

pub struct Record {
    /// The tag, or else the first typedef that names it.
    pub spelling: Option<String>,
    pub is_union: bool,
    pub layout: Option<Rc<Layout>>,
    pub transparent: bool,
}

pub struct Layout {
    pub members: Vec<Member>,
    /// For each name, the member that has it or that holds it anonymously.
    pub by_name: FxHashMap<Name, usize>,
    pub size: u64,
    pub align: u64,
    /// How deeply records and arrays nest in this one.
    pub depth: usize,
    /// Why the offsets and the size cannot be trusted.
    pub unmodelled: Option<&'static str>,
}

#[derive(Clone, Copy)]
pub struct Member {
    pub name: Name,
    pub ty: Ty,
    pub offset: u64,
    pub align: u64,
    pub bits: Option<Bits>,
}

#[derive(Clone, Copy, Debug)]
pub struct Bits {
    pub first: u8,
    pub width: u8,
}

pub struct Enum {
    pub spelling: Option<String>,
    pub underlying: Option<Ty>,
}

pub struct Types {
    pub target: Target,
    /// Each type with the number of derivations in it.
    kinds: Vec<(Kind, usize)>,
    ids: FxHashMap<Kind, u32>,
    pub records: Vec<Record>,
    pub enums: Vec<Enum>,
}

macro_rules! basic_types {
    ($long:ident; $($name:ident = $kind:expr,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($name),* }
        impl Ty {
            $(pub const $name: Ty = Ty::numbered(Position::$name as u32);)*
        }
        fn basic_kinds($long: u8) -> Vec<Kind> {
            vec![$($kind),*]
        }
    };
}

fn integer(bits: u8, signed: bool, spelling: &'static str) -> Kind {
    Kind::Integer(Integer { bits, signed }, spelling)
}

// In order of rank, each signed type just before its unsigned one.
basic_types! {
    long;
    VOID = Kind::Void,
    BOOL = integer(8, false, "_Bool"),
    CHAR = integer(8, true, "char"),
    SCHAR = integer(8, true, "signed char"),
    UCHAR = integer(8, false, "unsigned char"),
    SHORT = integer(16, true, "short"),
    USHORT = integer(16, false, "unsigned short"),
    INT = integer(32, true, "int"),
    UINT = integer(32, false, "unsigned int"),
    LONG = integer(long, true, "long"),
    ULONG = integer(long, false, "unsigned long"),
    LLONG = integer(64, true, "long long"),
    ULLONG = integer(64, false, "unsigned long long"),
    INT128 = integer(128, true, "__int128"),
    UINT128 = integer(128, false, "unsigned __int128"),
    FLOAT = Kind::Float(FloatKind::Single, "float"),
    DOUBLE = Kind::Float(FloatKind::Double, "double"),
    LONG_DOUBLE = Kind::Float(FloatKind::Extended, "long double"),
    FLOAT128 = Kind::Float(FloatKind::Quad, "_Float128"),
    FLOAT16 = Kind::Exotic(2, "_Float16"),
    DECIMAL32 = Kind::Exotic(4, "_Decimal32"),
    DECIMAL64 = Kind::Exotic(8, "_Decimal64"),
    DECIMAL128 = Kind::Exotic(16, "_Decimal128"),
}

impl Ty {
    const fn numbered(id: u32) -> Ty {
        Ty { id, qualifiers: 0, alignment: None }
    }

    /// Without qualifiers or a changed alignment.
    pub fn plain(self) -> Ty {
        Ty::numbered(self.id)
    }

    pub fn is(self, other: Ty) -> bool {
        self.id == other.id
    }

    pub fn aligned(self, bytes: u64) -> Ty {
        Ty { alignment: Some(bytes.trailing_zeros() as u8), ..self }
    }

    /// Orders the basic arithmetic types.
    pub fn rank(self) -> u32 {
        self.id
    }

    /// The unsigned form of a basic signed type.
    pub fn unsigned(self) -> Ty {
        Ty::numbered(self.id + 1)
    }
}

impl Integer {
    pub fn wrap(self, bits: u128) -> u128 {
        bits & (u128::MAX >> (128 - self.bits))
    }

    pub fn value(self, bits: u128) -> i128 {
        let spare = 128 - self.bits;
        if self.signed { ((bits << spare) as i128) >> spare } else { bits as i128 }
    }

    pub fn holds(self, value: i128) -> bool {
        self.value(self.wrap(value as u128)) == value
    }
}

impl Types {
    pub fn new(target: Target) -> Types {
        let mut types = Types {
            target,
            kinds: Vec::new(),
            ids: FxHashMap::default(),
            records: Vec::new(),
            enums: Vec::new(),
        };
        for kind in basic_kinds(target.pointer_bits as u8) {
            types.intern(kind);
        }
        types
    }

    pub fn intern(&mut self, kind: Kind) -> Ty {
        if let Some(&id) = self.ids.get(&kind) {
            return Ty::numbered(id);
        }
        let inside = match &kind {
            Kind::Pointer(inner) | Kind::Array(inner, _) => self.depth(*inner),
            Kind::Function(signature) => {
                let parameters = signature.parameters.iter().flatten();
                parameters.map(|&ty| self.depth(ty)).fold(self.depth(signature.result), usize::max)
            }
            _ => 0,
        };
        let id = self.kinds.len() as u32;
        self.kinds.push((kind.clone(), inside + 1));
        self.ids.insert(kind, id);
        Ty::numbered(id)
    }

    pub fn kind(&self, ty: Ty) -> &Kind {
        &self.kinds[ty.id as usize].0
    }

    pub fn depth(&self, ty: Ty) -> usize {
        self.kinds[ty.id as usize].1
    }

    pub fn pointer(&mut self, target: Ty) -> Ty {
        self.intern(Kind::Pointer(target))
    }

    pub fn array(&mut self, element: Ty, length: Length) -> Ty {
        self.intern(Kind::Array(element, length))
    }

    pub fn function(&mut self, signature: Signature) -> Ty {
        self.intern(Kind::Function(Rc::new(signature)))
    }

    /// The qualifiers of an array belong to its elements.
    pub fn qualify(&mut self, ty: Ty, qualifiers: u8) -> Ty {
        match *self.kind(ty) {
            Kind::Array(element, length) if qualifiers != 0 => {
                let element = self.qualify(element, qualifiers);
                Ty { alignment: ty.alignment, ..self.array(element, length) }
            }
            _ => Ty { qualifiers: ty.qualifiers | qualifiers, ..ty },
        }
    }

    pub fn pointer_bytes(&self) -> u64 {
        (self.target.pointer_bits / 8).into()
    }

    pub fn ptrdiff_t(&self) -> Ty {
        if self.target.pointer_bits == 64 { Ty::LONG } else { Ty::INT }
    }

    pub fn size_t(&self) -> Ty {
        self.ptrdiff_t().unsigned()
    }

    /// The first standard integer type with at least this many bits.
    pub fn integer_holding(&self, bits: u64, signed: bool) -> Ty {
        let standard = [Ty::SCHAR, Ty::SHORT, Ty::INT, Ty::LONG, Ty::LLONG];
        let ty =
            standard.into_iter().find(|&ty| self.size(ty) >= Some(bits.div_ceil(8))).unwrap_or(Ty::INT128);
        if signed { ty } else { ty.unsigned() }
    }

    pub fn integer(&self, ty: Ty) -> Option<Integer> {
        match *self.kind(ty) {
            Kind::Integer(integer, _) => Some(integer),
            Kind::Enum(_) => self.integer(self.underlying(ty)),
            _ => None,
        }
    }

    /// An integer, or a pointer as gcc converts it: with its sign.
    pub fn word(&self, ty: Ty) -> Option<Integer> {
        self.integer(if self.pointee(ty).is_some() { self.ptrdiff_t() } else { ty })
    }

    /// An enumeration's integer type, or any other type itself.
    pub fn underlying(&self, ty: Ty) -> Ty {
        match *self.kind(ty) {
            Kind::Enum(id) => self.enums[id].underlying.unwrap_or(Ty::UINT),
            _ => ty.plain(),
        }
    }

    pub fn float(&self, ty: Ty) -> Option<FloatKind> {
        if let Kind::Float(kind, _) = *self.kind(ty) { Some(kind) } else { None }
    }

    pub fn pointee(&self, ty: Ty) -> Option<Ty> {
        if let Kind::Pointer(target) = *self.kind(ty) { Some(target) } else { None }
    }

    pub fn element(&self, ty: Ty) -> Option<(Ty, Length)> {
        if let Kind::Array(element, length) = *self.kind(ty) { Some((element, length)) } else { None }
    }

    pub fn complex_part(&self, ty: Ty) -> Option<Ty> {
        if let Kind::Complex(part) = *self.kind(ty) { Some(part) } else { None }
    }

    pub fn signature(&self, ty: Ty) -> Option<&Rc<Signature>> {
        if let Kind::Function(signature) = self.kind(ty) { Some(signature) } else { None }
    }

    pub fn record(&self, ty: Ty) -> Option<&Record> {
        if let Kind::Record(id) = *self.kind(ty) { Some(&self.records[id]) } else { None }
    }

    pub fn layout(&self, ty: Ty) -> Option<&Rc<Layout>> {
        self.record(ty)?.layout.as_ref()
    }

    /// Why the layout of a record, or of an array of them, cannot be trusted.
    pub fn unmodelled(&self, ty: Ty) -> Option<&'static str> {
        self.layout(self.innermost(ty))?.unmodelled
    }

    /// What is left of an array of arrays without its dimensions.
    pub fn innermost(&self, ty: Ty) -> Ty {
        self.element(ty).map_or(ty, |(element, _)| self.innermost(element))
    }

    pub fn is_real(&self, ty: Ty) -> bool {
        matches!(self.kind(ty), Kind::Integer(..) | Kind::Enum(_) | Kind::Float(..))
    }

    pub fn is_arithmetic(&self, ty: Ty) -> bool {
        self.is_real(ty) || self.complex_part(ty).is_some()
    }

    pub fn is_signed(&self, ty: Ty) -> bool {
        self.integer(ty).is_some_and(|integer| integer.signed)
    }

    pub fn is_constant(&self, ty: Ty) -> bool {
        self.innermost(ty).qualifiers & CONSTANT != 0
    }

    pub fn is_atomic(&self, ty: Ty) -> bool {
        self.innermost(ty).qualifiers & ATOMIC != 0
    }

    pub fn is_volatile(&self, ty: Ty) -> bool {
        self.innermost(ty).qualifiers & VOLATILE != 0
    }

    /// Its values live in memory, never in a register.
    pub fn is_aggregate(&self, ty: Ty) -> bool {
        !ty.is(Ty::VOID) && self.scalar(ty).is_none()
    }

    /// An array whose size is known only at run time.
    pub fn is_variable(&self, ty: Ty) -> bool {
        self.element(ty).is_some_and(|(element, length)| {
            matches!(length, Length::Variable(_)) || self.is_variable(element)
        })
    }

    pub fn scalar(&self, ty: Ty) -> Option<Scalar> {
        match *self.kind(ty) {
            Kind::Float(kind, _) => Some(Scalar::Float(kind)),
            Kind::Pointer(_) => Some(Scalar::Pointer),
            _ => Some(Scalar::Int(self.integer(ty)?.bits)),
        }
    }

    /// `None` for an incomplete type or a variable-length array. GNU C gives `void` and functions size 1.
    pub fn size(&self, ty: Ty) -> Option<u64> {
        Some(match *self.kind(ty) {
            Kind::Void | Kind::Function(_) => 1,
            Kind::Integer(integer, _) => u64::from(integer.bits).next_power_of_two() / 8,
            Kind::Float(FloatKind::Extended, _) => 8 + self.pointer_bytes(),
            Kind::Float(kind, _) => (kind.bits() / 8).into(),
            Kind::Exotic(bytes, _) => bytes,
            Kind::Complex(part) => 2 * self.size(part)?,
            Kind::Pointer(_) => self.pointer_bytes(),
            Kind::Array(element, Length::Fixed(count)) | Kind::Vector(element, count) => {
                self.size(element)?.saturating_mul(count)
            }
            Kind::Array(..) => return None,
            Kind::Record(_) => self.layout(ty)?.size,
            Kind::Enum(id) => self.size(self.enums[id].underlying?)?,
        })
    }

    /// The alignment as a member.
    pub fn align(&self, ty: Ty) -> u64 {
        let size = || self.size(ty).unwrap_or(1);
        match (ty.alignment, self.kind(ty)) {
            (Some(logarithm), _) => 1 << logarithm,
            _ if ty.qualifiers & ATOMIC != 0 && matches!(size(), 2 | 4 | 8 | 16) => {
                size().max(self.align(ty.plain()))
            }
            (_, &Kind::Array(inner, _) | &Kind::Complex(inner)) => self.align(inner),
            (_, Kind::Record(_)) => self.layout(ty).map_or(1, |layout| layout.align),
            (_, Kind::Vector(..) | Kind::Exotic(..)) => size().next_power_of_two().min(16),
            _ if size() < 16 => size().min(self.target.member_alignment),
            _ => size(),
        }
    }

    /// The alignment of a variable, which on i386 can be more than that of a member.
    pub fn preferred_align(&self, ty: Ty) -> u64 {
        let inner = self.innermost(ty);
        let part = self.complex_part(inner).unwrap_or(inner);
        let is_raised = ty.alignment.or(inner.alignment).is_none() && self.is_real(part);
        if is_raised && self.size(part) == Some(8) { self.align(ty).max(8) } else { self.align(ty) }
    }
}
