//! From an offset in bytes to the subscripts of an element.

use symeval_ir::TypeId;
use symeval_term::{BitOp, Node, Term};

use super::syntax::Text;
use super::{Formulas, Root};

/// Bytes from the start of an object.
#[derive(Clone, Default)]
pub(super) struct Offset {
    pub atoms: Vec<(Term, i128)>,
    pub constant: i128,
}

impl Offset {
    pub fn is_zero(&self) -> bool {
        self.atoms.is_empty() && self.constant == 0
    }

    /// Takes out the whole elements of this size.
    pub fn divide(&mut self, size: u64) -> Offset {
        let size = i128::from(size.max(1));
        let atoms = self
            .atoms
            .extract_if(.., |atom| atom.1 % size == 0)
            .map(|atom| (atom.0, atom.1 / size))
            .collect();
        let constant = self.constant.div_euclid(size);
        self.constant -= constant * size;
        Offset { atoms, constant }
    }
}

impl Formulas<'_> {
    /// A name for a part of the sum would hide which parts are whole elements, so names are looked through.
    pub(super) fn offset(&self, term: Term) -> Offset {
        let (atoms, constant) =
            self.bits(term).map_or_else(|| self.terms.linear(term), |bits| (Vec::new(), bits));
        let signed = |bits| symeval_term::word::signed(bits, self.terms.width(term));
        Offset {
            atoms: atoms.into_iter().map(|(atom, factor)| (atom, signed(factor))).collect(),
            constant: signed(constant),
        }
    }

    /// An index. It cannot wrap, so it needs no cast to a wider type.
    pub(super) fn subscript(&self, index: &Offset) -> Text {
        self.weighted(&index.atoms, index.constant, 32, true).text
    }

    /// An element of a Fortran dummy, whose bounds may be terms.
    pub(super) fn elements(&self, root: &Root, element: TypeId, offset: &mut Offset) -> String {
        let extent = |term| self.bits(term).map_or(Ok(term), |extent| Err(extent as i128));
        let mut bounds: Vec<_> =
            root.dimensions.iter().map(|&(lower, size)| (self.offset(lower), extent(size))).collect();
        bounds.extend(bounds.is_empty().then(|| (constant(1), Err(0))));
        format!("{}({})", root.name, self.subscripts(offset.divide(self.program[element].size), &bounds))
    }

    /// Splits an element's number among dimensions, each with a lower bound and an extent that is a term or a
    /// number. Whatever is no multiple of an extent stays in the earlier subscript, which names the same element.
    pub(super) fn subscripts(&self, mut index: Offset, bounds: &[(Offset, Result<Term, i128>)]) -> String {
        let mut subscripts = Vec::new();
        for (position, (lower, extent)) in bounds.iter().enumerate() {
            let mut later = Offset::default();
            match *extent {
                _ if position + 1 == bounds.len() => {}
                Err(extent) => {
                    // A variable subscript brings minus its lower bound into the constant.
                    let varies = index.atoms.iter().any(|atom| atom.1 % extent.max(1) != 0);
                    let shift = if varies { lower.constant + extent / 2 } else { 0 };
                    index.constant += shift;
                    later = index.divide(extent as u64);
                    index.constant -= shift;
                }
                Ok(extent) => index.atoms.retain(|&(atom, coefficient)| {
                    let factor = match self.terms.node(atom) {
                        _ if atom == extent => constant(1),
                        Node::Binary(BitOp::Mul, a, b) if a == extent || b == extent => {
                            self.offset(if a == extent { b } else { a })
                        }
                        _ => return true,
                    };
                    later
                        .atoms
                        .extend(factor.atoms.iter().map(|part| (part.0, part.1.wrapping_mul(coefficient))));
                    later.constant = later.constant.wrapping_add(factor.constant.wrapping_mul(coefficient));
                    false
                }),
            }
            for &(atom, coefficient) in &lower.atoms {
                match index.atoms.iter().position(|&own| own == (atom, -coefficient)) {
                    Some(at) => drop(index.atoms.remove(at)),
                    None => index.atoms.push((atom, coefficient)),
                }
            }
            index.constant += lower.constant;
            subscripts.push(self.subscript(&std::mem::replace(&mut index, later)).text);
        }
        subscripts.join(",")
    }
}

pub(super) fn constant(value: i64) -> Offset {
    Offset { atoms: Vec::new(), constant: value.into() }
}
