//! From an offset in bytes to subscripts and members, and from a range of bytes to the cells in it.

use symeval_ir::{Program, Shape, Type, TypeId};
use symeval_term::Rational;

use super::Objects;
use crate::algebra::{Expr, IntType, Kind, Sort, row_of};

const MOST_LEAVES: usize = 64;

/// The way to a scalar.
#[derive(Clone, Debug, Default)]
pub struct Path {
    pub steps: Vec<Selector>,
    pub leaf: Option<TypeId>,
    /// The size of the elements of the first array on the way.
    pub stride: Option<i128>,
}

#[derive(Clone, Debug)]
pub enum Selector {
    /// The element's number, from zero, and the array's type unless the object is a run.
    Element(Expr, Option<TypeId>),
    Member(String),
    Imaginary(bool),
}

/// The cells of one field of a range: the ranges of its subscripts, and its offset from the start.
#[derive(Clone)]
pub struct Leaf {
    pub ranges: Vec<(Expr, Expr)>,
    pub offset: Expr,
    pub kind: Kind,
}

pub fn kind_of(ty: &Type, reals: bool) -> Option<Kind> {
    Some(match ty.shape {
        Shape::Bool | Shape::Int { .. } | Shape::Char { .. } => {
            Kind::Int(IntType { bits: ty.size as u32 * 8, signed: ty.is_signed() })
        }
        Shape::Float(kind) | Shape::Complex(kind) if reals => Kind::Real(kind),
        Shape::Float(kind) | Shape::Complex(kind) => Kind::Float(kind),
        Shape::Pointer(_) => Kind::Pointer,
        _ => return None,
    })
}

/// Whether the bits of one kind can be read as the other with at most a change of sign.
pub fn are_alike(a: Kind, b: Kind) -> bool {
    match (a, b) {
        (Kind::Int(a), Kind::Int(b)) => a.bits == b.bits,
        (Kind::Real(a) | Kind::Float(a), Kind::Real(b) | Kind::Float(b)) => a == b,
        _ => a == b,
    }
}

impl Objects {
    /// To a scalar like `wanted`, or with none wanted to the outermost part that starts at the offset.
    pub fn path(&self, program: &Program, object: Expr, offset: Expr, wanted: Option<Kind>) -> Option<Path> {
        let (object, mut path) = (&self[object], Path::default());
        let Some(ty) = object.ty.filter(|&ty| program[ty].shape != Shape::Opaque) else {
            let element = object.element.or(wanted).unwrap_or(Kind::BYTE);
            let index = offset.divide_exactly(element.bytes(program.target).into())?;
            path.steps.push(Selector::Element(index, None));
            return wanted.is_none_or(|wanted| are_alike(wanted, element)).then_some(path);
        };
        match object.is_run {
            true => element(program, ty, None, offset, wanted, path),
            false => descend(program, ty, offset, wanted, path),
        }
    }

    /// The cells in a range, if it is whole elements of some part of the object.
    pub fn leaves(
        &self,
        program: &Program,
        object: Expr,
        offset: Expr,
        bytes: Expr,
        reals: bool,
    ) -> Option<Vec<Leaf>> {
        let object = &self[object];
        let (mut ty, mut offset, mut repeats) = (object.ty?, row_of(offset).1, object.is_run);
        loop {
            let size = i128::from(program[ty].size);
            if repeats && size > 0 {
                offset = split(offset, size).1;
            }
            let count =
                bytes.divide_exactly(size.into()).filter(|count| size > 0 && (repeats || count.is(1)));
            if let Some(count) = count.filter(|_| offset.is(0)) {
                let mut leaves = Vec::new();
                flatten(
                    program,
                    ty,
                    &repeated(&Leaf { ranges: Vec::new(), offset, kind: Kind::BYTE }, count, size),
                    reals,
                    &mut leaves,
                )?;
                return Some(leaves);
            }
            match program[ty].shape {
                Shape::Array { element, .. } => (ty, repeats) = (element, true),
                Shape::Record { ref fields, is_union: false } => {
                    let start = offset.polynomial().constant_part();
                    let field = fields.iter().rfind(|field| Rational::from(field.offset) <= start)?;
                    (ty, offset, repeats) = (field.ty, offset - i128::from(field.offset), false);
                }
                _ => return None,
            }
        }
    }
}

/// `count` copies of a leaf, `size` bytes apart.
pub fn repeated(leaf: &Leaf, count: Expr, size: i128) -> Leaf {
    let (index, mut leaf) = (Expr::index(), leaf.clone());
    if !count.is(1) {
        leaf.ranges.push((index, count));
        leaf.offset = leaf.offset + index * size;
    }
    leaf
}

fn flatten(program: &Program, ty: TypeId, at: &Leaf, reals: bool, leaves: &mut Vec<Leaf>) -> Option<()> {
    let described = &program[ty];
    match described.shape {
        _ if leaves.len() > MOST_LEAVES => return None,
        Shape::Array { element, count } => {
            let each = repeated(at, i128::from(count?).into(), program[element].size.into());
            flatten(program, element, &each, reals, leaves)?;
        }
        Shape::Record { ref fields, is_union: false } => {
            for field in fields {
                field.bits.is_none().then_some(())?;
                let member = Leaf { offset: at.offset + i128::from(field.offset), ..at.clone() };
                flatten(program, field.ty, &member, reals, leaves)?;
            }
        }
        _ => {
            let leaf = Leaf { kind: kind_of(described, reals)?, ..at.clone() };
            let imaginary = Leaf { offset: at.offset + i128::from(described.size / 2), ..leaf.clone() };
            leaves.push(leaf);
            leaves.extend(matches!(described.shape, Shape::Complex(_)).then_some(imaginary));
        }
    }
    Some(())
}

/// An element's number, and the offset in it.
fn split(offset: Expr, size: i128) -> (Expr, Expr) {
    let (number, rest) = offset.divide_polynomial(size.into());
    match rest.as_integer() {
        Some(rest) => (number + rest.div_euclid(size), rest.rem_euclid(size).into()),
        // A closed form such as `i * (i + 1) / 2` has fractions, and is still a whole number of elements.
        None if number.is(0) && rest.sort() != Sort::Integer => {
            (rest * (Rational::ONE / Rational::from(size)), 0.into())
        }
        None => (number, rest),
    }
}

fn element(
    program: &Program,
    ty: TypeId,
    array: Option<TypeId>,
    offset: Expr,
    wanted: Option<Kind>,
    mut path: Path,
) -> Option<Path> {
    let size = i128::from(program[ty].size);
    let has_tail = matches!(&program[ty].shape, Shape::Record { fields, .. } if fields.last().is_some_and(|last| program[last.ty].size == 0));
    let (number, rest) = if size == 0 || has_tail { (0.into(), offset) } else { split(offset, size) };
    path.steps.push(Selector::Element(number, array));
    path.stride = path.stride.or((size > 0 && !has_tail).then_some(size));
    descend(program, ty, rest, wanted, path)
}

fn descend(
    program: &Program,
    ty: TypeId,
    offset: Expr,
    wanted: Option<Kind>,
    mut path: Path,
) -> Option<Path> {
    let described = &program[ty];
    path.leaf = Some(ty);
    match described.shape {
        _ if wanted.is_none() && offset.is(0) => Some(path),
        Shape::Array { element: inner, .. } => element(program, inner, Some(ty), offset, wanted, path),
        Shape::Record { ref fields, .. } => {
            let start = offset.polynomial().constant_part();
            let gap = |field: &symeval_ir::Field| {
                let (ahead, size) =
                    (Rational::from(field.offset) - &start, Rational::from(program[field.ty].size));
                if ahead > Rational::ZERO {
                    ahead
                } else if size.is_zero() {
                    size
                } else {
                    (Rational::ONE - ahead - size).max(Rational::ZERO)
                }
            };
            // With a varying subscript, the constant may lie a little outside its array.
            let mut candidates: Vec<_> = fields.iter().filter(|field| field.bits.is_none()).collect();
            candidates.retain(|field| offset.as_number().is_none() || gap(field).is_zero());
            candidates.sort_by_key(|field| gap(field));
            candidates.into_iter().find_map(|field| {
                let mut path = path.clone();
                path.steps.extend((!field.name.is_empty()).then(|| Selector::Member(field.name.clone())));
                descend(program, field.ty, offset - i128::from(field.offset), wanted, path)
            })
        }
        _ => {
            let is_complex = matches!(described.shape, Shape::Complex(_));
            let is_imaginary = is_complex && offset.is(i128::from(described.size / 2));
            path.steps.extend(is_complex.then_some(Selector::Imaginary(is_imaginary)));
            ((offset.is(0) || is_imaginary) && are_alike(kind_of(described, false)?, wanted?)).then_some(path)
        }
    }
}
