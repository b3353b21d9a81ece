//! Writes inputs as C expressions. Whatever the run did not read is left out, or shown as zero.

use std::collections::BTreeMap;
use std::fmt::Write;

use symeval_exec::{Given, Hint, InputId, InputObject, InputOrigin, Referent, Witness};
use symeval_ir::{Field, FloatKind, FunctionId, Program, Shape, TypeId};
use symeval_term::{FloatFormat, Terms};

/// Longer arrays name each element that matters.
const LONGEST_DENSE: u64 = 64;
const LONGEST_STRING: u64 = 1 << 16;

pub(crate) struct CValues<'a> {
    pub program: &'a Program,
    pub entry: FunctionId,
    pub witness: &'a Witness,
    /// In generated code: what to write for a pointer to each object, instead of the object itself.
    pub names: Option<&'a BTreeMap<InputId, String>>,
}

impl CValues<'_> {
    pub fn given(&self, given: Given) -> String {
        match given {
            Given::Bits(bits, hint) => scalar(bits, hint),
            Given::PointerTo(id) => self.pointer(id),
            Given::Contents(id) => {
                let object = &self.witness.objects[&id];
                match object.ty.filter(|&ty| self.program[ty].size >= object.extent()) {
                    Some(ty) => self.value(object, ty, 0),
                    None => self.run(object, self.element(object), 0, self.count(object)),
                }
            }
        }
    }

    pub fn stream(&self, object: &InputObject) -> String {
        // Reading may have gone on past its first end.
        match object.extent().max(object.bytes.last_key_value().map_or(0, |(at, _)| at + 1)) {
            length if length <= LONGEST_STRING => string((0..length).map(|at| object.byte(at))),
            _ => self.array(object),
        }
    }

    fn pointer(&self, id: InputId) -> String {
        if let Some(names) = self.names {
            return names[&id].clone();
        }
        let object = &self.witness.objects[&id];
        let ty = object.ty.map(|ty| &self.program[ty]);
        match ty.map(|ty| &ty.shape) {
            _ if object.is_null == Some(true) => "NULL".into(),
            _ if let Some(place) = object.inside => self.inside(place, object.ty, |host| self.way_to(host)),
            _ if object.lead > 0 => format!("{} + {}", self.array(object), object.lead),
            Some(Shape::Function) => "any_routine".into(),
            Some(Shape::Record { .. })
                if self.count(object) <= 1 && object.size.is_none_or(|size| size > 0) =>
            {
                format!(
                    "&({}){}",
                    ty.map_or("", |ty| &ty.spelling),
                    self.value(object, object.ty.expect("it is typed"), 0)
                )
            }
            _ => self.array(object),
        }
    }

    /// A pointer to `ty` that leads into another object. `start` gives the pointer to an input.
    pub fn inside(
        &self,
        (host, bytes): (Referent, i64),
        ty: Option<TypeId>,
        start: impl Fn(InputId) -> String,
    ) -> String {
        let program = self.program;
        let (start, element) = match host {
            Referent::Input(id) => (start(id), self.witness.objects.get(&id).and_then(|host| host.ty)),
            Referent::Global(global) => match program[program[global].ty].shape {
                Shape::Array { element, .. } => (program[global].name.clone(), Some(element)),
                _ => (format!("&{}", program[global].name), Some(program[global].ty)),
            },
            Referent::Function(function) => (program[function].name.clone(), None),
            _ => unreachable!("only what outlasts a run can hold an input"),
        };
        let step = element.filter(|_| ty.is_some()).map_or(0, |element| program[element].size as i64);
        let signed = |count: i64| format!("{} {}", if count < 0 { '-' } else { '+' }, count.unsigned_abs());
        match bytes.checked_rem(step) {
            _ if bytes == 0 => start,
            Some(0) => format!("{start} {}", signed(bytes / step)),
            _ => format!("(void *)((char *){start} {})", signed(bytes)),
        }
    }

    /// An expression for the pointer to an input, in the entry's own terms.
    fn way_to(&self, id: InputId) -> String {
        let Some(object) = self.witness.objects.get(&id) else { return "another_input".into() };
        match object.origin {
            InputOrigin::Parameter(index) => match &self.program[self.entry].parameters[index as usize] {
                parameter if parameter.passing == symeval_ir::Passing::Value => parameter.name.clone(),
                parameter => format!("&{}", parameter.name),
            },
            InputOrigin::Global(global) => format!("&{}", self.program[global].name),
            InputOrigin::Pointee(parent, at) => {
                let (ty, lead) =
                    self.witness.objects.get(&parent).map_or((None, 0), |parent| (parent.ty, parent.lead));
                let parent = self.way_to(parent);
                crate::suite::designator(self.program, &parent, ty, at).map_or_else(
                    || format!("*(void **)((char *){parent} + {})", at as i64 - lead as i64),
                    |found| found.0,
                )
            }
            _ => {
                let event = self.witness.events.iter().find(|event| event.value == Given::PointerTo(id));
                event.map_or("another_input".into(), |event| event.name.clone())
            }
        }
    }

    /// The element type, unless the object is best shown as bytes.
    fn element(&self, object: &InputObject) -> Option<TypeId> {
        let ty = object.ty?;
        match self.program[ty].shape {
            Shape::Array { element, count: None } => Some(element),
            _ => Some(ty).filter(|&ty| self.program[ty].size > 0),
        }
    }

    fn size_of(&self, element: Option<TypeId>) -> u64 {
        element.map_or(1, |ty| self.program[ty].size.max(1))
    }

    fn count(&self, object: &InputObject) -> u64 {
        object.extent().div_ceil(self.size_of(self.element(object)))
    }

    fn array(&self, object: &InputObject) -> String {
        let (element, count) = (self.element(object), self.count(object));
        let items = self.run(object, element, 0, count);
        // A literal has a terminator of its own, which would hide an access just past a stated size.
        let terminated = object.size.is_none() || count > 0 && object.byte(count - 1) == 0;
        let spelling = element.map_or("char", |ty| &self.program[ty].spelling);
        let count = if object.size.is_none() { count.max(1) } else { count };
        match (items.starts_with('"'), spelling.find('[')) {
            (true, _) if terminated && items.len() as u64 > count => items,
            (true, _) => format!("({spelling}[{count}]){{{items}}}"),
            (_, Some(at)) => format!("({}[{count}]{}){items}", spelling[..at].trim_end(), &spelling[at..]),
            _ => format!("({spelling}[{count}]){items}"),
        }
    }

    /// An initialiser for `count` elements from `start`.
    pub fn run(&self, object: &InputObject, element: Option<TypeId>, start: u64, count: u64) -> String {
        let size = self.size_of(element);
        let end = start.saturating_add(count.saturating_mul(size));
        let is_text = element.is_none_or(|ty| matches!(self.program[ty].shape, Shape::Char { .. }));
        let mut touched: Vec<u64> = object.touched(start..end).map(|at| (at - start) / size).collect();
        touched.sort_unstable();
        touched.dedup();
        let last =
            object.bytes.range(start..end).rfind(|(_, byte)| **byte != 0).map_or(0, |(at, _)| at - start + 1);
        if is_text
            && object.pointers.range(start..end).next().is_none()
            && last <= LONGEST_DENSE + 2 * touched.len() as u64
        {
            return string((0..last).map(|at| object.byte(start + at)));
        }
        let item = |index: u64| match (element, object.pointers.get(&(start + index * size))) {
            (Some(ty), _) if !is_text => self.value(object, ty, start + index * size),
            (_, Some(&target)) => self.pointer(target),
            _ => scalar(object.byte(start + index).into(), Hint::Char { signed: true }),
        };
        let items: Vec<String> = match touched.last() {
            None => vec!["0".into()],
            Some(&last)
                if last < 2 * touched.len() as u64 + 2
                    && (element.is_some() || object.pointers.is_empty()) =>
            {
                (0..=last).map(item).collect()
            }
            Some(_) => touched.iter().map(|&index| format!("[{index}] = {}", item(index))).collect(),
        };
        format!("{{{}}}", items.join(", "))
    }

    fn value(&self, object: &InputObject, ty: TypeId, at: u64) -> String {
        let ty = &self.program[ty];
        if let Some(&target) = object.pointers.get(&at).filter(|_| ty.pointee().is_some()) {
            return self.pointer(target);
        }
        match ty.shape {
            Shape::Pointer(_) => "NULL".into(),
            Shape::Array { element, count } => {
                let rest = object.extent().saturating_sub(at).div_ceil(self.size_of(Some(element)));
                self.run(object, Some(element), at, count.filter(|&count| count > 0).unwrap_or(rest))
            }
            Shape::Record { ref fields, is_union } => {
                let members = self.members(object, fields, is_union, at);
                format!("{{{}}}", if members.is_empty() { "0".into() } else { members.join(", ") })
            }
            Shape::Complex(kind) => {
                let [real, imaginary] =
                    [at, at + ty.size / 2].map(|at| self.float(object.bits(at, ty.size / 2), kind));
                format!("CMPLX({real}, {imaginary})")
            }
            Shape::Float(kind) => self.float(object.bits(at, ty.size), kind),
            _ => match Hint::of(ty, self.program.target) {
                Some(hint) => scalar(object.bits(at, ty.size), hint),
                None => self.run(object, None, at, object.extent().saturating_sub(at)),
            },
        }
    }

    fn float(&self, bits: u128, kind: FloatKind) -> String {
        if self.names.is_some() { typed_float(bits, kind) } else { float(bits, kind) }
    }

    fn members(&self, object: &InputObject, fields: &[Field], is_union: bool, at: u64) -> Vec<String> {
        let size = |field: &Field| match (field.bits, self.program[field.ty].size) {
            (Some((first, width)), _) => u64::from(first + width).div_ceil(8),
            (_, 0) => u64::MAX / 4,
            (_, size) => size,
        };
        let touched =
            |field: &Field| object.touched(at + field.offset..at + field.offset + size(field)).count();
        let mut shown: Vec<&Field> = fields.iter().filter(|field| touched(field) > 0).collect();
        if is_union {
            // The smallest member that holds all that was read, and a pointer if one was.
            let holds_pointer = |field: &Field| {
                object.pointers.contains_key(&at) == self.program[field.ty].pointee().is_some()
            };
            shown
                .sort_by_key(|field| (std::cmp::Reverse(touched(field)), !holds_pointer(field), size(field)));
            shown.truncate(1);
        }
        let mut members = Vec::new();
        for field in shown {
            let (ty, at) = (&self.program[field.ty], at + field.offset);
            match (field.bits, &ty.shape) {
                (None, Shape::Record { fields, is_union }) if field.name.is_empty() => {
                    members.extend(self.members(object, fields, *is_union, at));
                }
                _ if field.name.is_empty() => {}
                (Some((first, width)), _) => {
                    let hint = Hint::Integer { width: width.into(), signed: ty.is_signed() };
                    members.push(format!(
                        ".{} = {}",
                        field.name,
                        scalar(object.bits(at, size(field)) >> first, hint)
                    ));
                }
                _ => members.push(format!(".{} = {}", field.name, self.value(object, field.ty, at))),
            }
        }
        members
    }
}

pub(crate) fn scalar(bits: u128, hint: Hint) -> String {
    let unused = 128 - hint.width();
    let (unsigned, signed) = (bits << unused >> unused, (bits << unused) as i128 >> unused);
    match hint {
        Hint::Float(kind) => float(bits, kind),
        Hint::Char { .. } if matches!(unsigned as u8, b' '..=b'~') => {
            format!("'{}'", (unsigned as u8).escape_ascii())
        }
        Hint::Integer { signed: true, .. } | Hint::Char { signed: true } | Hint::Range { .. } => {
            signed.to_string()
        }
        _ => unsigned.to_string(),
    }
}

/// A constant that has the type of its kind.
pub(crate) fn typed_float(bits: u128, kind: FloatKind) -> String {
    let text = float(bits, kind);
    match (kind, text.trim_start_matches('-')) {
        (FloatKind::Single, "NAN" | "INFINITY") => text,
        (FloatKind::Single, _) => text + "f",
        (FloatKind::Double, "NAN" | "INFINITY") => format!("(double){text}"),
        (FloatKind::Extended, _) if !text.ends_with('L') => format!("(long double){text}"),
        (FloatKind::Quad, _) if !text.ends_with('L') => format!("(_Float128){text}"),
        (FloatKind::Quad, _) => text.replace('L', "f128"),
        _ => text,
    }
}

/// The shortest decimal that reads back exactly.
fn float(bits: u128, kind: FloatKind) -> String {
    let (value, text) = match kind {
        FloatKind::Single => {
            (f32::from_bits(bits as u32).into(), format!("{:?}", f32::from_bits(bits as u32)))
        }
        FloatKind::Double => (f64::from_bits(bits as u64), format!("{:?}", f64::from_bits(bits as u64))),
        FloatKind::Extended | FloatKind::Quad => return wide_float(bits, kind),
    };
    let sign = if value.is_sign_negative() { "-" } else { "" };
    match value.is_nan() {
        true => format!("{sign}NAN"),
        false if value.is_infinite() => format!("{sign}INFINITY"),
        false => text,
    }
}

/// As a double if it is one, and otherwise in hexadecimal.
fn wide_float(bits: u128, kind: FloatKind) -> String {
    let (format, fraction) =
        if kind == FloatKind::Quad { (FloatFormat::QUAD, 112) } else { (FloatFormat::EXTENDED, 64) };
    let mut terms = Terms::default();
    let wide = terms.bits(kind.bits(), bits);
    let double = terms.float_to_float(format, FloatFormat::DOUBLE, wide);
    let exponent = (bits >> fraction) as i32 & 0x7fff;
    if terms.float_to_float(FloatFormat::DOUBLE, format, double) == wide || exponent == 0x7fff {
        return float(terms.constant(double).unwrap_or_default(), FloatKind::Double);
    }
    let (hidden, point) =
        if kind == FloatKind::Quad { (u128::from(exponent != 0) << 112, 112) } else { (0, 63) };
    let sign = if bits >> (kind.bits() - 1) & 1 == 1 { "-" } else { "" };
    format!("{sign}{:#x}p{}L", bits & ((1 << fraction) - 1) | hidden, exponent.max(1) - 16383 - point)
}

/// Octal escapes end after three digits, where hexadecimal ones would swallow the next character.
pub(crate) fn string(bytes: impl Iterator<Item = u8>) -> String {
    let mut text = String::from('"');
    let mut bytes = bytes.peekable();
    while let Some(byte) = bytes.next() {
        let _ = match byte {
            b'?' if text.ends_with('?') => write!(text, "\\?"),
            b'\'' => write!(text, "'"),
            b' '..=b'~' | b'\n' | b'\t' | b'\r' => write!(text, "{}", byte.escape_ascii()),
            _ if bytes.peek().is_some_and(u8::is_ascii_digit) => write!(text, "\\{byte:03o}"),
            _ => write!(text, "\\{byte:o}"),
        };
    }
    text + "\""
}
