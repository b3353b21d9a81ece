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

/// How many bytes from `offset` in an object of type `ty` a pointer to `pointee` bytes may reach: to the
/// end of the member or array that it points to. `None` means to the end of the object.
pub(crate) fn reach_from(program: &Program, ty: TypeId, offset: u64, pointee: Option<u64>) -> Option<u64> {
    let size = program[ty].size;
    let matches =
        |size: u64, offset: u64| offset == 0 && pointee.is_none_or(|wanted| wanted == size || wanted == 1);
    match program[ty].shape {
        _ if size == 0 => None,
        Shape::Array { element, .. } => {
            let inside = offset.checked_rem(program[element].size)?;
            if matches(program[element].size, inside) {
                size.checked_sub(offset)
            } else {
                reach_from(program, element, inside, pointee)
            }
        }
        Shape::Record { ref fields, is_union: false }
            if offset != 0 || pointee.is_some_and(|bytes| bytes < size) =>
        {
            let field = field_at(program, fields, offset)?;
            reach_from(program, field.ty, offset - field.offset, pointee)
        }
        _ => size.checked_sub(offset),
    }
}

fn field_at<'a>(program: &Program, fields: &'a [Field], offset: u64) -> Option<&'a Field> {
    let field = fields.iter().rfind(|field| field.offset <= offset)?;
    let size = program[field.ty].size;
    (field.bits.is_none() && (size == 0 || offset - field.offset < size)).then_some(field)
}
