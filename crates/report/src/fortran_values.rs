//! Writes inputs as Fortran assignments. Whatever the run did not read is left out.

use symeval_exec::{Given, Hint, InputId, InputObject, Witness};
use symeval_ir::{Field, FloatKind, Program, Shape, Type, TypeId};

/// Longer arrays name each element that matters.
const LONGEST_DENSE: u64 = 16;
const LONGEST_STRING: u64 = 256;

pub(crate) struct FortranValues<'a> {
    program: &'a Program,
    witness: &'a Witness,
    /// Each is a designator and its value.
    found: Vec<(String, String)>,
}

/// The lower bound and the extent of each dimension. The last extent does not matter.
type Bounds = [(i64, i64)];

impl<'a> FortranValues<'a> {
    pub fn of(program: &'a Program, witness: &'a Witness, name: &str, given: Given) -> Vec<(String, String)> {
        // Subscripts go before the words that say when the value arrived.
        let (name, when) = name.split_at(name.find(" after ").unwrap_or(name.len()));
        let mut values = FortranValues { program, witness, found: Vec::new() };
        match given {
            Given::Bits(bits, hint) => values.add(name, scalar(bits, hint)),
            Given::PointerTo(id) if witness.objects[&id].is_null == Some(true) => {
                values.add(name, "null()".into())
            }
            Given::PointerTo(id) | Given::Contents(id) => {
                values.object(name, id, &witness.objects[&id].dimensions)
            }
        }
        values.found.into_iter().map(|(name, value)| (name + when, value)).collect()
    }

    /// The same, for a module variable or the members of a COMMON block.
    pub fn of_block(
        program: &'a Program,
        witness: &'a Witness,
        name: &str,
        object: &InputObject,
    ) -> Vec<(String, String)> {
        let mut values = FortranValues { program, witness, found: Vec::new() };
        object.ty.into_iter().for_each(|ty| values.value(name, object, ty, 0));
        values.found
    }

    fn add(&mut self, name: &str, value: String) {
        self.found.push((name.into(), value));
    }

    fn object(&mut self, name: &str, id: InputId, bounds: &Bounds) {
        let object = &self.witness.objects[&id];
        let Some(ty) = object.ty.filter(|&ty| self.program[ty].size > 0 || self.is_array(ty)) else {
            if !object.is_untouched() {
                self.add(name, text(object, 0, object.extent()));
            }
            return;
        };
        match self.program[ty].shape {
            Shape::Char { .. } => self.add(name, text(object, 0, object.extent())),
            Shape::Array { element, .. } if !bounds.is_empty() && !self.is_text(ty) => {
                self.elements(name, object, element, 0..object.extent(), bounds)
            }
            _ if !bounds.is_empty() && self.program[ty].size > 0 => {
                self.elements(name, object, ty, 0..object.extent(), bounds)
            }
            _ if !self.is_array(ty) && object.extent() > self.program[ty].size => {
                self.elements(name, object, ty, 0..object.extent(), &[(1, 0)])
            }
            _ => self.value(name, object, ty, 0),
        }
    }

    fn is_array(&self, ty: TypeId) -> bool {
        matches!(self.program[ty].shape, Shape::Array { .. })
    }

    fn is_text(&self, ty: TypeId) -> bool {
        matches!(self.program[ty].shape, Shape::Array { element, .. } if matches!(self.program[element].shape, Shape::Char { .. }))
    }

    fn value(&mut self, name: &str, object: &InputObject, id: TypeId, at: u64) {
        let ty = &self.program[id];
        let end = if ty.size == 0 { object.extent() } else { at + ty.size };
        if object.touched(at..end.max(at)).next().is_none() {
            return;
        }
        match &ty.shape {
            Shape::Array { .. } if self.is_text(id) => self.add(name, text(object, at, end)),
            Shape::Array { element, .. } => {
                self.elements(name, object, *element, at..end, &declared_bounds(ty))
            }
            Shape::Record { fields, .. } if fields.first().is_some_and(|field| field.name.is_empty()) => {
                self.descriptor(name, object, ty, fields, at);
            }
            Shape::Record { fields, .. } => {
                for field in fields {
                    // The members of a COMMON block have their own names.
                    let name = if name.starts_with('/') {
                        field.name.clone()
                    } else {
                        format!("{name}%{}", field.name)
                    };
                    self.value(&name, object, field.ty, at + field.offset);
                }
            }
            Shape::Pointer(_) => {
                let target = object.pointers.get(&at).map(|target| &self.witness.objects[target]);
                self.add(
                    &format!("associated({name})"),
                    logical(target.is_some_and(|target| target.is_null != Some(true))),
                );
            }
            _ => self.add(name, self.number(object, id, at).unwrap_or_default()),
        }
    }

    fn number(&self, object: &InputObject, ty: TypeId, at: u64) -> Option<String> {
        let ty = &self.program[ty];
        match ty.shape {
            Shape::Complex(kind) => {
                let [re, im] = [at, at + ty.size / 2].map(|at| real(object.bits(at, ty.size / 2), kind));
                let is_constant = !re.contains('(') && !im.contains('(');
                Some(if is_constant {
                    format!("({re}, {im})")
                } else {
                    format!("cmplx({re}, {im}, {})", ty.size / 2)
                })
            }
            Shape::Bool => Some(logical(object.bits(at, ty.size) & 1 == 1)),
            Shape::Pointer(_) => None,
            _ => Hint::of(ty, self.program.target).map(|hint| scalar(object.bits(at, ty.size), hint)),
        }
    }

    fn elements(
        &mut self,
        name: &str,
        object: &InputObject,
        element: TypeId,
        range: std::ops::Range<u64>,
        bounds: &Bounds,
    ) {
        let size = self.program[element].size.max(1);
        let mut touched: Vec<u64> =
            object.touched(range.clone()).map(|at| (at - range.start) / size).collect();
        touched.sort_unstable();
        touched.dedup();
        let count = (range.end - range.start).div_ceil(size);
        let is_dense = matches!(bounds, [(_, extent)] if *extent as u64 == count)
            && count <= LONGEST_DENSE
            && 2 * touched.len() as u64 >= count;
        let numbers = (0..count.min(LONGEST_DENSE))
            .map(|index| self.number(object, element, range.start + index * size));
        if let Some(numbers) = numbers.collect::<Option<Vec<_>>>().filter(|_| is_dense && count > 0) {
            return self.add(name, format!("[{}]", numbers.join(", ")));
        }
        for index in touched {
            let mut rest = index as i64;
            let subscripts = bounds.iter().enumerate().map(|(dimension, &(lower, extent))| {
                let own = if dimension + 1 < bounds.len() { rest % extent.max(1) } else { rest };
                rest /= extent.max(1);
                lower.wrapping_add(own).to_string()
            });
            let name = format!("{name}({})", subscripts.collect::<Vec<_>>().join(","));
            self.value(&name, object, element, range.start + index * size);
        }
    }

    /// An allocatable or a pointer: an address, then perhaps a length, then bounds.
    fn descriptor(&mut self, name: &str, object: &InputObject, ty: &Type, fields: &[Field], at: u64) {
        let target = object.pointers.get(&at).copied();
        // Every use asks first whether there is a target.
        let Some(exists) =
            target.and_then(|target| self.witness.objects[&target].is_null).map(|is_null| !is_null)
        else {
            return;
        };
        let question = if ty.spelling.ends_with("pointer") { "associated" } else { "allocated" };
        self.add(&format!("{question}({name})"), logical(exists));
        let named = |prefix: &'static str| {
            let chosen = fields.iter().filter(move |field| exists && field.name.starts_with(prefix));
            chosen.map(|field| i64::from(object.bits(at + field.offset, 4) as i32))
        };
        for question in ["len", "lbound", "ubound"] {
            let values: Vec<String> = named(question).map(|value| value.to_string()).collect();
            match question {
                _ if values.is_empty() => {}
                "len" => self.add(&format!("len({name})"), values.concat()),
                _ => self.add(&format!("{question}({name})"), format!("[{}]", values.join(", "))),
            }
        }
        let bounds: Vec<_> =
            named("lbound").zip(named("ubound")).map(|(lower, upper)| (lower, upper - lower + 1)).collect();
        target.filter(|_| exists).into_iter().for_each(|target| self.object(name, target, &bounds));
    }
}

/// From a spelling such as `real, dimension(0:2,3)`.
pub(crate) fn declared_bounds(ty: &Type) -> Vec<(i64, i64)> {
    let list = ty.spelling.rsplit_once("dimension(").map_or("*", |(_, list)| list.trim_end_matches(')'));
    let bound = |text: &str| {
        let (lower, upper) = text.split_once(':').unwrap_or(("1", text));
        let [lower, upper] = [lower, upper].map(|number| number.parse::<i64>().unwrap_or(0));
        (lower, upper - lower + 1)
    };
    list.split(',').map(bound).collect()
}

fn logical(value: bool) -> String {
    if value { ".true." } else { ".false." }.into()
}

fn scalar(bits: u128, hint: Hint) -> String {
    let unused = 128 - hint.width();
    match hint {
        Hint::Float(kind) => real(bits, kind),
        Hint::Flag | Hint::Range { low: 0, high: 1, .. } => logical(bits != 0),
        _ => match (bits << unused) as i128 >> unused {
            value if i32::try_from(value).is_ok() => value.to_string(),
            value => format!("{value}_8"),
        },
    }
}

/// The shortest decimal that reads back exactly. A subnormal gets every digit, since gfortran rounds it twice.
pub(crate) fn real(bits: u128, kind: FloatKind) -> String {
    let (value, text, zero) = match kind {
        FloatKind::Single => {
            let value = f32::from_bits(bits as u32);
            (
                value.into(),
                if value.is_subnormal() { format!("{value:.8e}") } else { format!("{value:?}") },
                "0.0",
            )
        }
        _ => {
            let value = f64::from_bits(bits as u64);
            let text = if value.is_subnormal() { format!("{value:.16e}") } else { format!("{value:?}") };
            (value, if text.contains('e') { text.replace('e', "d") } else { text + "d0" }, "0d0")
        }
    };
    match value {
        f64::INFINITY => format!("ieee_value({zero}, ieee_positive_inf)"),
        f64::NEG_INFINITY => format!("ieee_value({zero}, ieee_negative_inf)"),
        _ if value.is_nan() => format!("ieee_value({zero}, ieee_quiet_nan)"),
        _ => text,
    }
}

/// Characters that were not read are blanks, and trailing blanks are left to assignment.
fn text(object: &InputObject, start: u64, end: u64) -> String {
    text_of(object.bytes.range(start..end).map(|(&offset, &byte)| (offset - start, byte)))
}

/// From the place of each character that is known.
pub(crate) fn text_of(characters: impl Iterator<Item = (u64, u8)>) -> String {
    let (mut parts, mut at) = (Vec::<String>::new(), 0);
    for (offset, byte) in characters.filter(|&(_, byte)| byte != b' ') {
        let gap = offset - std::mem::replace(&mut at, offset + 1);
        let mut quoted = " ".repeat(if gap > LONGEST_STRING { 0 } else { gap as usize });
        parts.extend((gap > LONGEST_STRING).then(|| format!("repeat(' ', {gap})")));
        if byte.is_ascii_graphic() {
            quoted += &char::from(byte).to_string().replace('\'', "''");
        }
        match parts.last_mut().filter(|last| last.ends_with('\'')) {
            Some(last) => last.insert_str(last.len() - 1, &quoted),
            None => parts.extend((!quoted.is_empty()).then(|| format!("'{quoted}'"))),
        }
        parts.extend((!byte.is_ascii_graphic()).then(|| format!("char({byte})")));
    }
    if parts.is_empty() { "' '".into() } else { parts.join("//") }
}
