//! What a register or a memory cell holds.

use symeval_ir::{FunctionId, GlobalId, Program, Scalar, Target};
use symeval_term::{Term, Terms};

/// Concrete values that fit 64 bits never become terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// Zero-extended. As a pointer, an address in no object.
    Bits(u64),
    Pointer {
        object: ObjectId,
        offset: u64,
    },
    Term(Term),
    /// A symbolic pointer. `object` is a constant or an if-then-else tree of them, and `offset` has 64 bits.
    Place {
        object: Term,
        offset: Term,
    },
}

/// Routines, globals and inputs have the same number in every state. Each state numbers its own stack and
/// heap objects and never uses a number twice, so a dangling pointer always shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub u32);

impl ObjectId {
    /// A plain address, made from an integer.
    pub const NONE: ObjectId = ObjectId(0);
    /// Null, with whatever pointer arithmetic has added to it.
    pub const NULL: ObjectId = ObjectId(1);
    pub const FIRST_FIXED: u32 = 2;
    pub const FIRST_DYNAMIC: u32 = 1 << 31;

    #[inline]
    pub fn is_dynamic(self) -> bool {
        self.0 >= ObjectId::FIRST_DYNAMIC
    }

    pub fn start(self) -> Value {
        Value::Pointer { object: self, offset: 0 }
    }
}

impl Value {
    pub const FALSE: Value = Value::Bits(0);
    pub const TRUE: Value = Value::Bits(1);

    pub fn is_pointer(self) -> bool {
        matches!(self, Value::Pointer { .. } | Value::Place { .. })
    }
}

#[inline]
pub(crate) fn mask(width: u32) -> u64 {
    u64::MAX >> (64 - width)
}

#[inline]
pub fn signed(bits: u64, width: u32) -> i64 {
    ((bits << (64 - width)) as i64) >> (64 - width)
}

/// Moves between values and terms.
pub trait Values {
    fn value(&self, term: Term) -> Value;
    /// A value that is not a pointer, as `width` bits.
    fn word(&mut self, value: Value, width: u32) -> Term;
    fn truth(&mut self, value: Value) -> Term;
    fn scalar(&mut self, value: Value, ty: Scalar, target: Target) -> Term;
    /// A pointer's object and its 64-bit offset.
    fn parts(&mut self, pointer: Value) -> (Term, Term);
    fn pointer(&self, object: Term, offset: Term) -> Value;
    /// If-then-else over values of `width` bits, pointers among them.
    fn choose(&mut self, condition: Term, then: Value, otherwise: Value, width: u32) -> Value;
    fn choose_scalar(&mut self, condition: Term, pair: (Value, Value), ty: Scalar, target: Target) -> Value;
    /// The objects that an object term can stand for.
    fn objects(&self, object: Term) -> Vec<ObjectId>;
    fn is_object(&mut self, object: Term, id: ObjectId) -> Term;
}

impl Values for Terms {
    fn value(&self, term: Term) -> Value {
        self.constant(term).and_then(|bits| u64::try_from(bits).ok()).map_or(Value::Term(term), Value::Bits)
    }

    fn word(&mut self, value: Value, width: u32) -> Term {
        match value {
            Value::Bits(bits) => self.bits(width, bits.into()),
            Value::Term(term) => term,
            _ => unreachable!("a pointer becomes an address before it is used as a number"),
        }
    }

    fn truth(&mut self, value: Value) -> Term {
        match value {
            Value::Term(term) => term,
            _ => self.boolean(value != Value::FALSE),
        }
    }

    fn scalar(&mut self, value: Value, ty: Scalar, target: Target) -> Term {
        if ty == Scalar::Bool { self.truth(value) } else { self.word(value, ty.bits(target)) }
    }

    fn parts(&mut self, pointer: Value) -> (Term, Term) {
        match pointer {
            Value::Place { object, offset } => (object, offset),
            Value::Pointer { object, offset } => {
                (self.bits(32, object.0.into()), self.bits(64, offset.into()))
            }
            Value::Bits(0) => (self.bits(32, ObjectId::NULL.0.into()), self.bits(64, 0)),
            Value::Bits(address) => (self.bits(32, 0), self.bits(64, address.into())),
            Value::Term(address) => (self.bits(32, 0), self.resize(address, 64, false)),
        }
    }

    fn pointer(&self, object: Term, offset: Term) -> Value {
        match (self.constant(object).map(|id| ObjectId(id as u32)), self.constant(offset)) {
            (Some(ObjectId::NONE), Some(address)) | (Some(ObjectId::NULL), Some(address @ 0)) => {
                Value::Bits(address as u64)
            }
            (Some(object), Some(offset)) => Value::Pointer { object, offset: offset as u64 },
            _ => Value::Place { object, offset },
        }
    }

    fn choose(&mut self, condition: Term, then: Value, otherwise: Value, width: u32) -> Value {
        if then == otherwise {
            return then;
        }
        if then.is_pointer() || otherwise.is_pointer() {
            let (then, otherwise) = (self.parts(then), self.parts(otherwise));
            let (object, offset) =
                (self.ite(condition, then.0, otherwise.0), self.ite(condition, then.1, otherwise.1));
            return self.pointer(object, offset);
        }
        let (then, otherwise) = (self.word(then, width), self.word(otherwise, width));
        let chosen = self.ite(condition, then, otherwise);
        self.value(chosen)
    }

    fn choose_scalar(&mut self, condition: Term, pair: (Value, Value), ty: Scalar, target: Target) -> Value {
        if ty != Scalar::Bool {
            return self.choose(condition, pair.0, pair.1, ty.bits(target));
        }
        let (then, otherwise) = (self.truth(pair.0), self.truth(pair.1));
        let chosen = self.ite(condition, then, otherwise);
        self.value(chosen)
    }

    fn objects(&self, object: Term) -> Vec<ObjectId> {
        if let Some(id) = self.constant(object) {
            return vec![ObjectId(id as u32)];
        }
        let mut found = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending = vec![object];
        while let Some(term) = pending.pop() {
            match (self.constant(term), self.as_ite(term)) {
                _ if !seen.insert(term) => {}
                (Some(id), _) => found.push(ObjectId(id as u32)),
                (_, Some((_, then, otherwise))) => pending.extend([otherwise, then]),
                _ => unreachable!("an object term is a tree of constants"),
            }
        }
        found
    }

    fn is_object(&mut self, object: Term, id: ObjectId) -> Term {
        let id = self.bits(32, id.0.into());
        self.eq(object, id)
    }
}

pub(crate) fn function_object(function: FunctionId) -> ObjectId {
    ObjectId(ObjectId::FIRST_FIXED + function.0)
}

pub(crate) fn global_object(program: &Program, global: GlobalId) -> ObjectId {
    ObjectId(ObjectId::FIRST_FIXED + program.functions.len() as u32 + global.0)
}

/// A range that has passed its checks.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub object: ObjectId,
    pub offset: Value,
}
