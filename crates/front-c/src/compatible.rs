//! When two declarations agree on a type, and the type that they give together.

use crate::types::{Kind, Length, Signature, Ty, Types};

impl Types {
    /// Ignores the outermost qualifiers.
    pub fn compatible(&self, left: Ty, right: Ty) -> bool {
        self.agree(left, right, &mut Vec::new())
    }

    /// `agreed` remembers pairs of function types, which typedefs can repeat exponentially often.
    fn agree(&self, left: Ty, right: Ty, agreed: &mut Vec<(Ty, Ty)>) -> bool {
        match (self.kind(left), self.kind(right)) {
            _ if left.is(right) => true,
            (Kind::Enum(_), Kind::Integer(..)) | (Kind::Integer(..), Kind::Enum(_)) => {
                self.underlying(left) == self.underlying(right)
            }
            (&Kind::Pointer(a), &Kind::Pointer(b)) => {
                self.innermost(a).qualifiers == self.innermost(b).qualifiers && self.agree(a, b, agreed)
            }
            (&Kind::Array(a, m), &Kind::Array(b, n)) => {
                !matches!((m, n), (Length::Fixed(m), Length::Fixed(n)) if m != n) && self.agree(a, b, agreed)
            }
            (Kind::Function(_), Kind::Function(_)) if agreed.contains(&(left, right)) => true,
            (Kind::Function(a), Kind::Function(b)) => {
                agreed.push((left, right));
                let (Some(these), Some(those)) = (&a.parameters, &b.parameters) else {
                    return self.agree(a.result, b.result, agreed);
                };
                (a.variadic, these.len()) == (b.variadic, those.len())
                    && self.agree(a.result, b.result, agreed)
                    && these.iter().zip(those).all(|(&a, &b)| self.agree(a, b, agreed))
            }
            _ => false,
        }
    }

    /// `newer`, completed with the lengths and the prototype that only `older` has.
    pub fn composite(&mut self, older: Ty, newer: Ty) -> Ty {
        let merged = match (self.kind(older).clone(), self.kind(newer).clone()) {
            _ if older.is(newer) => return newer,
            (Kind::Pointer(a), Kind::Pointer(b)) => Kind::Pointer(self.composite(a, b)),
            (Kind::Array(a, m), Kind::Array(b, n)) => {
                Kind::Array(self.composite(a, b), if n == Length::Unknown { m } else { n })
            }
            (Kind::Function(a), Kind::Function(b)) if b.parameters.is_none() => {
                Kind::Function(Signature { result: b.result, ..(*a).clone() }.into())
            }
            _ => return newer,
        };
        let merged = self.intern(merged);
        self.qualify(merged, newer.qualifiers)
    }
}
