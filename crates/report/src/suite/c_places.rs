//! Types, constants and designators for generated C.

use symeval_exec::Hint;
use symeval_ir::{Program, Shape, TypeId};

use crate::c_values::{scalar, typed_float};

/// A spelling that can stand before a name, unless the type has none.
pub(super) fn spelling(program: &Program, ty: TypeId) -> Option<String> {
    match &program[ty].spelling {
        text if text.contains('<') || text.contains("[*]") => None,
        text if text.contains(['(', '[']) => Some(format!("__typeof__({text})")),
        text => Some(text.clone()),
    }
}

pub(super) fn literal(bits: u128, hint: Hint) -> String {
    match hint {
        Hint::Float(kind) => typed_float(bits, kind),
        _ if hint.width() > 64 => format!("((unsigned __int128){}u << 64 | {}u)", bits >> 64, bits as u64),
        Hint::Integer { width: 64, signed: true } if bits as i64 == i64::MIN => {
            format!("({} - 1)", i64::MIN + 1)
        }
        Hint::Integer { width: 32 | 64, signed: false } if bits > i32::MAX as u128 => format!("{bits}u"),
        _ => scalar(bits, hint),
    }
}

/// The value of a scalar, or of half a complex number.
pub(super) fn constant(program: &Program, ty: TypeId, bits: u128) -> Option<String> {
    match program[ty].shape {
        Shape::Complex(kind) => Some(typed_float(bits, kind)),
        Shape::Pointer(_) => None,
        _ => Hint::of(&program[ty], program.target).map(|hint| literal(bits, hint)),
    }
}

/// The scalar at an offset from `pointer`, and its type. `&name` stands for one object rather than a run.
pub(crate) fn designator(
    program: &Program,
    pointer: &str,
    ty: Option<TypeId>,
    offset: u64,
) -> Option<(String, TypeId)> {
    let (start, _, _) = symeval_exec::cell_at(program, ty, offset).filter(|cell| cell.0 == offset)?;
    let (mut ty, size) = (ty?, program[ty?].size);
    let (index, mut at) = (start.checked_div(size).unwrap_or(0), start.checked_rem(size).unwrap_or(start));
    let mut place = match (pointer.strip_prefix('&'), &program[ty].shape) {
        (Some(name), _) if index == 0 => name.to_string(),
        (Some(_), _) => return None,
        (_, Shape::Record { .. }) if index == 0 => format!("{pointer}->"),
        _ => format!("{pointer}[{index}]"),
    };
    loop {
        match &program[ty].shape {
            &Shape::Array { element, .. } => {
                place += &format!("[{}]", at.checked_div(program[element].size)?);
                (ty, at) = (element, at % program[element].size);
            }
            Shape::Record { fields, .. } => {
                let field = fields.iter().rfind(|field| field.offset <= at)?;
                place += if place.ends_with("->") || field.name.is_empty() { "" } else { "." };
                place += &field.name;
                (ty, at) = (field.ty, at - field.offset);
            }
            Shape::Complex(_) => {
                return Some((format!("{} {place}", if at == 0 { "__real__" } else { "__imag__" }), ty));
            }
            _ => return Some((place, ty)),
        }
    }
}
