//! Whether two routines can be given the same inputs.

use symeval_exec::cell_at;
use symeval_ir::{Function, FunctionId, Language, Parameter, Passing, Program, Scalar, Shape, TypeId};

/// Why the parameters or the results do not correspond. Parameters do by position.
pub fn mismatch(old: (&Program, FunctionId), new: (&Program, FunctionId)) -> Option<String> {
    let (a, b) = (&old.0[old.1], &new.0[new.1]);
    let (first, second) = (stated(old.0, a), stated(new.0, b));
    if first.len() != second.len() {
        return Some(format!(
            "`{}` has {} parameters, and `{}` has {}",
            a.name,
            first.len(),
            b.name,
            second.len()
        ));
    }
    for (x, y) in first.iter().zip(second) {
        let (p, q) = (content(old.0, x), content(new.0, y));
        let is_array = |program: &Program, own: &Parameter| {
            matches!(program[own.ty].shape, Shape::Array { .. } | Shape::Record { .. })
                && program[own.ty].size != 1
        };
        let is_number = |program: &Program, own: &Parameter| {
            own.passing == Passing::Value && program[own.ty].pointee().is_none()
        };
        let is_pointer = |program: &Program, own: &Parameter| program[own.ty].pointee().is_some();
        let are_unlike = |(p, x): (&Program, &Parameter), (q, y): (&Program, &Parameter)| {
            is_number(p, x) && (is_array(q, y) || is_pointer(q, y) && a.language == b.language)
        };
        if p != q && p.and(q).is_some()
            || are_unlike((old.0, x), (new.0, y))
            || are_unlike((new.0, y), (old.0, x))
        {
            return Some(format!(
                "`{}` is {}, and `{}` is {}",
                x.name, old.0[x.ty].spelling, y.name, new.0[y.ty].spelling
            ));
        }
    }
    let result = |program: &Program, function: &Function| {
        function
            .result
            .and_then(|ty| program[ty].scalar())
            .map(|scalar| if let Scalar::Int(_) = scalar { Scalar::Int(0) } else { scalar })
    };
    (result(old.0, a) != result(new.0, b))
        .then(|| format!("`{}` and `{}` do not have the same kind of result", a.name, b.name))
}

/// Without the lengths of its strings, which Fortran passes last.
fn stated<'a>(program: &Program, function: &'a Function) -> &'a [Parameter] {
    let is_text = |ty: TypeId| {
        cell_at(program, Some(ty), 0).is_some_and(|cell| matches!(program[cell.2].shape, Shape::Char { .. }))
    };
    let strings = function.parameters.iter().filter(|own| {
        function.language == Language::Fortran && own.passing != Passing::Value && is_text(own.ty)
    });
    let lengths = function
        .parameters
        .iter()
        .rev()
        .take(strings.count())
        .take_while(|own| own.passing == Passing::Value)
        .count();
    &function.parameters[..function.parameters.len() - lengths]
}

/// The first scalar that a parameter holds, however it is passed, and the size of an element.
fn content(program: &Program, parameter: &Parameter) -> Option<(Scalar, u64)> {
    let mut ty = program[parameter.ty]
        .pointee()
        .filter(|_| parameter.passing == Passing::Value)
        .unwrap_or(parameter.ty);
    while let Shape::Array { element, .. } = program[ty].shape {
        ty = element;
    }
    cell_at(program, Some(ty), 0).and_then(|cell| Some((program[cell.2].scalar()?, program[ty].size)))
}
