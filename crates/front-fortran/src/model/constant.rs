//! Constant values, and their form in memory.

use std::rc::Rc;

use symeval_ir::{Global, GlobalId, Initialiser, Language, Origin};

use super::Model;
use super::symbols::Ty;
use crate::syntax::tree::Name;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Int(i64),
    /// Already rounded to its kind.
    Real(f64),
    Complex(f64, f64),
    Logical(bool),
    Text(Rc<[u8]>),
    Array(Rc<ArrayValue>),
    Record(Rc<[Value]>),
    /// A pointer or an allocatable with no target.
    Null,
}

#[derive(Debug, PartialEq)]
pub struct ArrayValue {
    pub lower: Vec<i64>,
    pub extents: Vec<i64>,
    /// The first subscript varies fastest.
    pub elements: Vec<Value>,
    /// The length of each element, if they are text.
    pub length: usize,
    /// The named constant that this is, if any.
    pub name: Option<Name>,
}

impl Value {
    pub fn array(extents: Vec<i64>, elements: Vec<Value>) -> Value {
        let length = elements.first().map_or(0, Value::length);
        Value::array_of_length(extents, elements, length)
    }

    /// An array with no elements has a length all the same.
    pub fn array_of_length(extents: Vec<i64>, elements: Vec<Value>, length: usize) -> Value {
        Value::Array(Rc::new(ArrayValue {
            lower: vec![1; extents.len()],
            extents,
            elements,
            length,
            name: None,
        }))
    }

    /// A scalar is its own only element.
    pub fn elements(&self) -> &[Value] {
        match self {
            Value::Array(array) => &array.elements,
            scalar => std::slice::from_ref(scalar),
        }
    }

    pub fn int(&self) -> Option<i64> {
        if let Value::Int(value) = *self { Some(value) } else { None }
    }

    pub fn text(&self) -> Option<&[u8]> {
        if let Value::Text(text) = self { Some(text) } else { None }
    }

    pub fn length(&self) -> usize {
        match self {
            Value::Text(text) => text.len(),
            Value::Array(array) => array.length,
            _ => 0,
        }
    }

    pub fn padded(text: &[u8], length: usize) -> Value {
        Value::Text(text.iter().copied().chain(std::iter::repeat(b' ')).take(length).collect())
    }

    /// Reads a scalar of an intrinsic type from the start of `bytes`.
    pub fn decode(bytes: &[u8], ty: Ty) -> Option<Value> {
        let kind = usize::from(ty.kind());
        let int = |at: usize| {
            let bits =
                bytes.get(at..at + kind)?.iter().rev().fold(0i64, |bits, &byte| bits << 8 | i64::from(byte));
            Some(bits << (64 - 8 * kind) >> (64 - 8 * kind))
        };
        let real = |at| {
            let value = if kind == 4 {
                f32::from_bits(int(at)? as u32).into()
            } else {
                f64::from_bits(int(at)? as u64)
            };
            Some(value)
        };
        match ty {
            Ty::Integer(_) => int(0).map(Value::Int),
            Ty::Logical(_) => int(0).map(|bits| Value::Logical(bits != 0)),
            Ty::Real(_) => real(0).map(Value::Real),
            Ty::Complex(_) => Some(Value::Complex(real(0)?, real(kind)?)),
            _ => None,
        }
    }
}

pub fn real_bits(value: f64, kind: u8) -> u64 {
    if kind == 4 { (value as f32).to_bits().into() } else { value.to_bits() }
}

impl Model<'_> {
    pub fn encode(&self, value: &Value, ty: Ty, bytes: &mut Vec<u8>) {
        let kind = ty.kind();
        let mut put = |bits: u64| bytes.extend(&bits.to_le_bytes()[..kind.into()]);
        match (value, ty) {
            (Value::Int(value), _) => put(*value as u64),
            (Value::Logical(value), _) => put((*value).into()),
            (Value::Real(value), _) => put(real_bits(*value, kind)),
            (Value::Complex(real, imaginary), _) => {
                [real, imaginary].into_iter().for_each(|part| put(real_bits(*part, kind)))
            }
            (Value::Text(text), _) => bytes.extend(text.iter()),
            (Value::Array(array), _) => {
                array.elements.iter().for_each(|element| self.encode(element, ty, bytes))
            }
            (Value::Record(values), Ty::Derived(derived)) => {
                let start = bytes.len();
                for (value, &component) in values.iter().zip(self[derived].components.iter()) {
                    bytes.resize(start + self[component].offset as usize, 0);
                    if *value != Value::Null {
                        self.encode(value, self[component].stored_type(), bytes);
                    }
                }
                bytes.resize(start + self[derived].size as usize, 0);
            }
            _ => bytes.resize(bytes.len() + self.pointer_size() as usize, 0),
        }
    }

    /// A read-only object that holds the value.
    pub fn literal(&mut self, value: &Value, ty: Ty) -> GlobalId {
        let mut bytes = Vec::new();
        self.encode(value, ty, &mut bytes);
        let mut ir_type = self.element_type(ty, Some(value.length() as i64));
        if let Value::Array(array) = value {
            ir_type = self.array_type(ir_type, Some(array.elements.len() as u64));
        }
        let key = (ir_type, bytes);
        if let Some(&global) = self.literals.get(&key) {
            return global;
        }
        let name = match value {
            Value::Text(text) => format!("'{}'", String::from_utf8_lossy(text)),
            Value::Int(value) => value.to_string(),
            Value::Real(value) => format!("{value:?}"),
            _ => "a constant".into(),
        };
        let global = self.program.add_global(Global {
            name,
            language: Language::Fortran,
            origin: Origin::User,
            ty: ir_type,
            size: key.1.len() as u64,
            align: self.alignment(ty),
            constant: true,
            private: true,
            unchanged: false,
            owner: None,
            starts_unset: false,
            initialisers: Some(vec![Initialiser::Bytes { offset: 0, bytes: key.1.clone() }]),
        });
        self.literals.insert(key, global);
        global
    }
}
