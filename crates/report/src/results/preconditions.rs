//! Guesses conditions that would keep an entry from a fault. None is shown until the check is proved under it.
//!
//! A finding's input is the simplest that fails, so its values tend to lie just past the boundary.

use symeval_check::Finding;
use symeval_exec::{Cause, Given, Hint, InputObject, InputOrigin, Witness};
use symeval_ir::{CheckKind, Language, Passing, Program, Shape, TypeId};

use super::findings::number;

const MOST_CANDIDATES: usize = 8;
/// Sums of two numbers within the first bound fit 32 bits, and products of two within the second.
const BOUNDS: [i128; 2] = [(1 << 30) - 1, (1 << 15) - 1];

#[derive(Default)]
struct Variables {
    integers: Vec<Integer>,
    floats: Vec<String>,
    nulls: Vec<String>,
}

struct Integer {
    name: String,
    value: i128,
    width: u32,
    signed: bool,
}

/// In the entry's language, with the weakest of each family first.
pub fn preconditions(program: &Program, finding: &Finding) -> Vec<String> {
    let Variables { mut integers, floats, nulls } = variables(program, finding);
    let is_c = program[finding.entry].language == Language::C;
    let (and, differs) = if is_c { (" && ", "!=") } else { (" .and. ", "/=") };
    let (cause, mentioned) = (&finding.fault.cause, numbers_in(&finding.fault.cause));
    integers.sort_by_key(|integer| (!mentioned.contains(&integer.value), integer.value == 0));
    let within = |name: &str, low: i128, high: i128| format!("{name} >= {low}{and}{name} <= {high}");

    let mut found: Vec<String> = nulls.iter().map(|name| format!("{name} != 0")).collect();
    match finding.fault.kind {
        // A bound on some number would only steer round the fault.
        CheckKind::Null => {}
        CheckKind::Conversion => {
            let bits = mentioned.last().map_or(32, |&bits| bits.clamp(8, 64));
            let (low, high) = match matches!(cause, Cause::DoesNotFit { signed: false, .. }) {
                true => (0, 1i128 << bits),
                false => (-1i128 << (bits - 1), 1 << (bits - 1)),
            };
            let point = if is_c { ".0" } else { "d0" };
            found.extend(floats.iter().map(|name| format!("{name} == {name}")));
            found.extend(
                floats.iter().map(|name| format!("{name} >= {low}{point}{and}{name} < {high}{point}")),
            );
        }
        CheckKind::DivisionByZero => {
            for (index, Integer { name, value, .. }) in integers.iter().enumerate().rev() {
                found.push(format!("{name} {differs} {value}"));
                let twins = integers[..index].iter().filter(|other| other.value == *value);
                found.extend(twins.map(|other| format!("{} {differs} {name}", other.name)));
            }
            found.extend(integers.iter().map(|integer| format!("{} > 0", integer.name)));
        }
        CheckKind::Overflow => {
            for Integer { name, value, width, .. } in integers.iter().take(1) {
                let is_edge = value.unsigned_abs() >= (1 << (width - 1)) - 1;
                found.extend((is_edge && *value < 0).then(|| format!("{name} >= {}", value + 1)));
                found.extend(
                    (*value > 1 && (is_edge || *value < BOUNDS[1])).then(|| format!("{name} < {value}")),
                );
            }
            let wide = || integers.iter().filter(|integer| integer.signed && integer.width >= 32);
            let huge = || wide().filter(|integer| integer.value.abs() > BOUNDS[1]);
            for bound in BOUNDS {
                for chosen in [huge().collect::<Vec<_>>(), wide().collect()] {
                    let parts: Vec<_> =
                        chosen.iter().map(|integer| within(&integer.name, -bound, bound)).collect();
                    found.extend(
                        chosen.iter().any(|integer| integer.value.abs() > bound).then(|| parts.join(and)),
                    );
                }
            }
        }
        _ => {
            for Integer { name, value, signed, .. } in integers.iter().take(3) {
                // The last number is a size or an upper bound, and the first is the width of a shift.
                let top =
                    if finding.fault.kind == CheckKind::Shift { mentioned.first() } else { mentioned.last() };
                let tops = top.into_iter().filter(|&&top| top > 1).flat_map(|&top| [top, top - 1]);
                if let [subscript, low, high] = mentioned[..]
                    && !is_c
                    && subscript == *value
                {
                    found.push(within(name, low, high));
                }
                if *value > 1 {
                    found.push(format!("{name} < {value}"));
                    found.extend(signed.then(|| within(name, 0, value - 1)));
                    found.extend(signed.then(|| within(name, 1, value - 1)));
                } else {
                    let low = if *value < 0 { 0 } else { value + 1 };
                    found.push(format!("{name} >= {low}"));
                    found.extend(tops.map(|top| within(name, low, top)));
                }
                let smaller =
                    integers.iter().filter(|other| other.name != *name && other.value <= *value).take(1);
                found.extend(smaller.map(|other| {
                    format!("{name} {} {}", if other.value < *value { "<=" } else { "<" }, other.name)
                }));
            }
        }
    }
    let mut seen = std::collections::BTreeSet::new();
    found.into_iter().filter(|text| seen.insert(text.clone())).take(MOST_CANDIDATES).collect()
}

/// The values at a fault, and the bounds that they break.
fn numbers_in(cause: &Cause) -> Vec<i128> {
    match *cause {
        Cause::Stated { ref values, .. } => values.clone(),
        Cause::Outside { bytes, offset, size, .. } => {
            [bytes as i128, offset].into_iter().chain(size.map(i128::from)).collect()
        }
        Cause::OffsetOverflows { index: number } | Cause::FreedInside { offset: number, .. } => vec![number],
        Cause::UnsetBytes { offset: number @ 1.., .. } | Cause::Leak { bytes: number } => vec![number.into()],
        Cause::Overflow { left, right, width, .. }
        | Cause::ShiftedValue { value: left, amount: right, width } => {
            vec![left, right, width.into()]
        }
        Cause::ShiftAmount { amount, width } => vec![width.into(), amount],
        Cause::DoesNotFit { width, .. } | Cause::RealDoesNotFit { width } => vec![width.into()],
        _ => Vec::new(),
    }
}

/// The scalars in a finding's input that a clause can name: parameters, their members, and globals.
fn variables(program: &Program, finding: &Finding) -> Variables {
    let (entry, witness) = (&program[finding.entry], &finding.witness);
    let mut variables = Variables::default();
    for (parameter, &given) in entry.parameters.iter().zip(&witness.parameters) {
        let name = &parameter.name;
        match given {
            _ if name.is_empty() || parameter.passing == Passing::Result => {}
            Given::Bits(bits, hint) => variables.add(name.clone(), bits, hint),
            Given::PointerTo(id) if witness.objects[&id].is_null == Some(true) => {
                variables.nulls.push(name.clone())
            }
            Given::PointerTo(id) => {
                variables.null_members(program, witness, &witness.objects[&id], name);
                variables.object(program, &witness.objects[&id], [&format!("*{name}"), &format!("{name}->")])
            }
            Given::Contents(id) => {
                let member = if entry.language == Language::C { "." } else { "%" };
                variables.object(program, &witness.objects[&id], [name, &format!("{name}{member}")]);
            }
        }
    }
    for object in witness.objects.values() {
        if let InputOrigin::Global(global) = object.origin {
            let name = &program[global].name;
            // The members of a COMMON block go by their own names.
            let before_member = if name.starts_with('/') { String::new() } else { format!("{name}.") };
            variables.object(program, object, [name, &before_member]);
        }
    }
    variables
}

impl Variables {
    fn object(&mut self, program: &Program, object: &InputObject, [whole, before_member]: [&str; 2]) {
        let mut scalar = |name: String, ty: TypeId, at: u64| {
            let size = program[ty].size;
            if let Some(hint) = Hint::of(&program[ty], program.target)
                && program[ty].pointee().is_none()
                && object.bytes.range(at..at + size).next().is_some()
            {
                self.add(name, object.bits(at, size.min(16)), hint);
            }
        };
        match object.ty.map(|ty| (ty, &program[ty].shape)) {
            Some((_, Shape::Record { fields, .. })) => {
                for field in fields.iter().filter(|field| field.bits.is_none() && !field.name.is_empty()) {
                    scalar(format!("{before_member}{}", field.name), field.ty, field.offset);
                }
            }
            Some((ty, _)) if object.dimensions.is_empty() && object.extent() <= program[ty].size => {
                scalar(whole.into(), ty, 0)
            }
            _ => {}
        }
    }

    fn null_members(&mut self, program: &Program, witness: &Witness, object: &InputObject, pointer: &str) {
        let Some(Shape::Record { fields, .. }) = object.ty.map(|ty| &program[ty].shape) else { return };
        let is_null = |id| witness.objects.get(id).is_some_and(|target| target.is_null == Some(true));
        let nulls = fields.iter().filter(|field| object.pointers.get(&field.offset).is_some_and(is_null));
        self.nulls.extend(nulls.map(|field| format!("{pointer}->{}", field.name)));
    }

    fn add(&mut self, name: String, bits: u128, hint: Hint) {
        match hint {
            Hint::Integer { width: width @ ..=64, signed } => {
                self.integers.push(Integer { name, value: number(bits, width, signed), width, signed })
            }
            Hint::Float(_) => self.floats.push(name),
            _ => {}
        }
    }
}
