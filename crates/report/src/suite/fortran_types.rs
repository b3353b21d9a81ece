//! The Fortran types and static data that generated code can declare and set.

use symeval_ir::{Field, GlobalId, Program, Shape, TypeId};

/// The type of a scalar, or of an array's elements.
pub(super) fn element(program: &Program, ty: TypeId) -> TypeId {
    match program[ty].shape {
        Shape::Array { element, .. } if !matches!(program[element].shape, Shape::Char { .. }) => element,
        _ => ty,
    }
}

/// The spelling of that type, if it is intrinsic, or public and made of such types.
pub(super) fn plain_type(program: &Program, ty: TypeId) -> Option<&str> {
    let ty = element(program, ty);
    let is_plain = match &program[ty].shape {
        Shape::Opaque | Shape::Function | Shape::Pointer(_) => false,
        Shape::Record { fields, .. } => {
            program.exports.types.contains_key(&ty)
                && fields.iter().all(|field| plain_type(program, field.ty).is_some())
        }
        _ => true,
    };
    is_plain.then_some(&program[ty].spelling)
}

pub(super) fn can_set(program: &Program, id: GlobalId) -> bool {
    program.exports.globals.contains_key(&id) && plain_type(program, program[id].ty).is_some()
        || common_block(program, id).is_some()
}

/// The members of a COMMON block, if they have plain types and follow one another.
pub(super) fn common_block(program: &Program, id: GlobalId) -> Option<&[Field]> {
    let Shape::Record { fields, .. } = &program[program[id].ty].shape else { return None };
    let mut end = 0u64;
    let follows = |field: &Field| {
        let start = std::mem::replace(&mut end, field.offset + program[field.ty].size);
        field.offset == start.next_multiple_of(program[field.ty].align.max(1))
            && plain_type(program, field.ty).is_some()
    };
    (program[id].name.starts_with('/') && fields.iter().all(follows)).then_some(fields)
}
