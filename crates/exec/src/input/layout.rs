//! Finds what lies at an offset of a typed object.

use symeval_ir::{Field, Program, Shape, TypeId};

/// The scalar that starts at `offset` in a run of elements of type `ty`, unless a union makes that unclear.
pub(crate) fn leaf_at(program: &Program, ty: TypeId, offset: u64) -> Option<TypeId> {
    let offset = offset.checked_rem(program[ty].size).unwrap_or(offset);
    match program[ty].shape {
        Shape::Array { element, .. } => leaf_at(program, element, offset),
        Shape::Record { ref fields, is_union: false } => {
            let field = field_at(program, fields, offset)?;
            leaf_at(program, field.ty, offset - field.offset)
        }
        _ => program[ty].scalar().filter(|_| offset == 0).map(|_| ty),
    }
}

/// How many bytes from `offset` in an object of type `ty` a pointer to `pointee` bytes may reach: to the end of the
/// largest member or array that it can point to. `None` means to the end of the object.
pub(crate) fn reach_from(program: &Program, ty: TypeId, offset: u64, pointee: Option<u64>) -> Option<u64> {
    let (size, wanted) = (program[ty].size, pointee.filter(|&bytes| bytes > 1));
    let rest = size.checked_sub(offset).filter(|_| size > 0)?;
    let inner = match program[ty].shape {
        Shape::Array { element, .. } => {
            let each = program[element].size;
            let inside = offset.checked_rem(each)?;
            let reach = reach_from(program, element, inside, pointee)?;
            let is_row = matches!(program[element].shape, Shape::Array { .. });
            if inside + reach == each && (inside == 0 || is_row) { rest } else { reach }
        }
        // A pointer to bytes may stand for all of the structure that starts there.
        Shape::Record { ref fields, is_union: false }
            if offset != 0 || wanted.is_some_and(|bytes| bytes < size) =>
        {
            let field = field_at(program, fields, offset)?;
            reach_from(program, field.ty, offset - field.offset, pointee)?
        }
        _ => rest,
    };
    Some(if wanted.is_some_and(|bytes| bytes > inner) { rest } else { inner })
}

fn field_at<'a>(program: &Program, fields: &'a [Field], offset: u64) -> Option<&'a Field> {
    let field = fields.iter().rfind(|field| field.offset <= offset)?;
    let size = program[field.ty].size;
    (field.bits.is_none() && (size == 0 || offset - field.offset < size)).then_some(field)
}

/// The start, size and type of the scalar that holds a byte of a run of elements. A half of a complex
/// number has that number's type. Padding, bit-fields and unions have none.
pub fn cell_at(program: &Program, ty: Option<TypeId>, offset: u64) -> Option<(u64, u32, TypeId)> {
    let described = &program[ty?];
    let inside = offset.checked_rem(described.size).unwrap_or(offset);
    let (start, size, leaf) = match described.shape {
        Shape::Array { element, .. } => cell_at(program, Some(element), inside)?,
        Shape::Record { ref fields, is_union: false } => {
            let field = fields.iter().rfind(|field| field.offset <= inside)?;
            let size = program[field.ty].size;
            (field.bits.is_none() && (size == 0 || inside - field.offset < size)).then_some(())?;
            let (start, size, leaf) = cell_at(program, Some(field.ty), inside - field.offset)?;
            (field.offset + start, size, leaf)
        }
        Shape::Complex(kind) => (inside - inside % (described.size / 2), kind.bits() / 8, ty?),
        _ => (0, described.scalar()?.bytes(program.target), ty?),
    };
    (inside < start + u64::from(size)).then_some((offset - inside + start, size, leaf))
}
