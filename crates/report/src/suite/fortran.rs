//! Fortran that builds the inputs of one run and calls its routine, as a test or as a reproducer.

use std::collections::BTreeSet;
use std::fmt::Write;

use symeval_exec::{Given, Hint, InputId, InputObject, InputOrigin, Target, Witness};
use symeval_ir::{Address, Field, FunctionId, GlobalId, Parameter, Passing, Program, Shape, TypeId};
use symeval_testgen::{Outcome, Test, Value};

use super::build::unique;
use crate::fortran_values::FortranValues;

pub(super) struct Call {
    /// `use` statements, and then declarations.
    pub specification: String,
    pub setting: String,
    pub statement: String,
    result: String,
}

/// Why no generated program can call this routine, if that is so.
pub(super) fn obstacle(program: &Program, entry: FunctionId) -> Option<&'static str> {
    let function = &program[entry];
    let is_plain = |parameter: &Parameter| intrinsic_type(program, parameter.ty).is_some();
    if program.main == Some(entry) {
        Some("it is a main program")
    } else if !function.external
        || !link_name(program, entry).is_some_and(|name| name.starts_with("__") || name.ends_with('_'))
    {
        Some("it is private, internal or bound to C")
    } else if !function.parameters.iter().all(is_plain) {
        Some("it has a dummy that is a derived type, a pointer, an allocatable or a procedure")
    } else if function.result.is_some_and(|ty| intrinsic_type(program, ty).is_none_or(|ty| ty.contains('*')))
    {
        Some("its result is not a scalar of an intrinsic type and a fixed length")
    } else {
        None
    }
}

fn link_name(program: &Program, entry: FunctionId) -> Option<&String> {
    program.symbols.iter().find(|symbol| *symbol.1 == Address::Function(entry)).map(|symbol| symbol.0)
}

/// The members of a COMMON block, if they have intrinsic types and follow one another.
pub(super) fn common_block(program: &Program, id: GlobalId) -> Option<&[Field]> {
    let Shape::Record { fields, .. } = &program[program[id].ty].shape else { return None };
    let mut end = 0u64;
    let follows = |field: &Field| {
        let start = std::mem::replace(&mut end, field.offset + program[field.ty].size);
        field.offset == start.next_multiple_of(program[field.ty].align.max(1))
            && intrinsic_type(program, field.ty).is_some()
    };
    (program[id].name.starts_with('/') && fields.iter().all(follows)).then_some(fields)
}

impl Call {
    /// Nothing, if the run needs more than arguments and COMMON. `written` are further blocks to declare.
    pub fn new(program: &Program, id: FunctionId, witness: &Witness, written: &[GlobalId]) -> Option<Call> {
        let entry = &program[id];
        let mut blocks: BTreeSet<GlobalId> = written.iter().copied().collect();
        for object in witness.objects.values() {
            match object.origin {
                InputOrigin::Parameter(_) => {}
                InputOrigin::Global(global) => drop(blocks.insert(global)),
                _ => return None,
            }
        }
        (obstacle(program, id).is_none() && witness.events.is_empty()).then_some(())?;
        let mut taken: BTreeSet<String> = entry
            .parameters
            .iter()
            .map(|parameter| parameter.name.clone())
            .chain([entry.name.clone()])
            .collect();
        let mut call = Call {
            specification: String::new(),
            setting: String::new(),
            statement: String::new(),
            result: unique("result", &mut taken),
        };
        let (mut dummies, mut names, mut actuals) = (String::new(), Vec::new(), Vec::new());
        for (parameter, given) in visible(program, id, witness) {
            let (name, ty) = (&parameter.name, intrinsic_type(program, parameter.ty)?);
            let hidden = |name: String| match entry
                .parameters
                .iter()
                .zip(&witness.parameters)
                .find(|pair| pair.0.name == name)
            {
                Some((_, &Given::Bits(bits, _))) => Some(bits),
                _ => None,
            };
            let (length, present) = (hidden(format!("len({name})")), hidden(format!("present({name})")));
            let bounds = bounds(program, witness, parameter, given, length);
            let colons = vec![":"; bounds.len()].join(",");
            let is_assumed_shape =
                hidden(format!("size({name})")).or(hidden(format!("size({name},1)"))).is_some();
            let attributes =
                [present.map(|_| ", optional"), (parameter.passing == Passing::Value).then_some(", value")];
            let shape =
                if is_assumed_shape { format!("({colons})") } else { "(*)".repeat(bounds.len().min(1)) };
            writeln!(
                dummies,
                "      {ty}{} :: {name}{shape}",
                attributes.map(Option::unwrap_or_default).concat()
            )
            .ok();
            let shape = if bounds.is_empty() { String::new() } else { format!("({})", bounds.join(",")) };
            let ty = ty.replace('*', &length.unwrap_or(0).to_string());
            if is_large(witness, given) && !bounds.is_empty() {
                writeln!(call.specification, "  {ty}, allocatable :: {name}({colons})").ok();
                writeln!(call.setting, "  allocate ({name}{shape})").ok();
            } else {
                writeln!(call.specification, "  {ty} :: {name}{shape}").ok();
            }
            call.set(name, Some(&ty), FortranValues::of(program, witness, name, given));
            names.push(name.as_str());
            actuals.extend((present != Some(0)).then(|| format!("{name}={name}")));
        }
        for block in blocks {
            call.common(program, block, witness, &mut taken)?;
        }
        let (name, result) = (&entry.name, entry.result.and_then(|ty| intrinsic_type(program, ty)));
        let interface =
            match link_name(program, id)?.strip_prefix("__").and_then(|rest| rest.split_once("_MOD_")) {
                Some((module, _)) => format!("  use {module}, only: {name}\n"),
                None => {
                    let kind = result.map_or("subroutine".into(), |ty| format!("{ty} function"));
                    format!(
                        "  interface\n    {kind} {name}({})\n{dummies}    end\n  end interface\n",
                        names.join(", ")
                    )
                }
            };
        call.specification.insert_str(0, &interface);
        call.specification.extend(result.map(|ty| format!("  {ty} :: {}\n", call.result)));
        let head = result.map_or("call".into(), |_| format!("{} =", call.result));
        call.statement = format!("  {head} {name}({})\n", actuals.join(", "));
        Some(call)
    }

    /// Clears a variable of this type, unless it is then set as a whole.
    fn set(&mut self, name: &str, ty: Option<&str>, values: Vec<(String, String)>) {
        if let Some(ty) = ty.filter(|_| values.first().is_none_or(|value| value.0 != name)) {
            let zero = [("character", "' '"), ("logical", ".false.")]
                .into_iter()
                .find(|pair| ty.starts_with(pair.0));
            writeln!(self.setting, "  {name} = {}", zero.map_or("0", |pair| pair.1)).ok();
        }
        self.setting.extend(values.iter().map(|(designator, value)| format!("  {designator} = {value}\n")));
    }

    fn common(
        &mut self,
        program: &Program,
        block: GlobalId,
        witness: &Witness,
        taken: &mut BTreeSet<String>,
    ) -> Option<()> {
        let fields = common_block(program, block)?;
        for field in fields {
            taken.insert(field.name.clone()).then_some(())?;
            writeln!(self.specification, "  {} :: {}", program[field.ty].spelling, field.name).ok();
            self.set(&field.name, Some(&program[field.ty].spelling), Vec::new());
        }
        let (name, members) =
            (&program[block].name, fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>());
        writeln!(self.specification, "  common {name} {}", members.join(", ")).ok();
        if let Some(id) = input_of(witness, block) {
            self.set(name, None, FortranValues::of(program, witness, name, Given::Contents(id)));
        }
        Some(())
    }
}

pub(super) fn test(program: &Program, entry: FunctionId, name: &str, test: &Test) -> Option<String> {
    let blocks = test
        .expected
        .iter()
        .filter_map(|cell| if let Target::Global(id) = cell.target { Some(id) } else { None });
    let blocks: Vec<GlobalId> = blocks.filter(|&id| common_block(program, id).is_some()).collect();
    let call = Call::new(program, entry, &test.witness, &blocks)?;
    let before = match test.outcome {
        Outcome::Exits(status) => format!("  call expect_exit({})\n", status & 255),
        Outcome::Aborts => "  call expect_exit(-1)\n".into(),
        Outcome::Returns(_) => String::new(),
    };
    let mut checks = String::new();
    for (designator, value) in results(program, entry, test, &call.result) {
        let is_logical = value.trim_start_matches('[').starts_with('.');
        let condition = match format!("{designator} {} {value}", if is_logical { ".eqv." } else { "==" }) {
            _ if value.contains("nan") && value.starts_with("ieee") => format!("ieee_is_nan({designator})"),
            _ if value.contains("ieee_quiet_nan") => continue,
            equation if value.starts_with('[') => format!("all({equation})"),
            equation => equation,
        };
        let condition = if is_logical { format!("logical({condition}, 4)") } else { condition };
        writeln!(checks, "  call expect_that({condition}, '{designator} as recorded')").ok();
    }
    let Call { specification, setting, statement, .. } = call;
    let uses = "  use, intrinsic :: ieee_arithmetic\n  use symeval_support\n";
    // A name has at most 63 characters, and it is the end that tells tests apart.
    let head =
        format!("subroutine test_{}() bind(c, name='test_{name}')", &name[name.len().saturating_sub(58)..]);
    Some(format!("{head}\n{uses}{specification}\n{setting}\n{before}{statement}{checks}end subroutine\n"))
}

/// Each designator that the run changed, or that lies among those, with its last value.
fn results(program: &Program, entry: FunctionId, test: &Test, result: &str) -> Vec<(String, String)> {
    let (function, mut after, mut found) = (&program[entry], test.witness.clone(), Vec::new());
    if let (Outcome::Returns(Some(Value::Bits(bits))), Some(hint)) =
        (test.outcome, function.result.and_then(|ty| Hint::of(&program[ty], program.model)))
    {
        found.extend(FortranValues::of(program, &after, result, Given::Bits(bits, hint)));
    }
    for cells in test.expected.chunk_by(|a, b| a.target == b.target) {
        let overlay = |object: &mut InputObject| {
            for cell in cells {
                let Value::Bits(bits) = cell.value else { continue };
                object
                    .bytes
                    .extend((cell.offset..).zip(bits.to_le_bytes().into_iter().take(cell.size as usize)));
            }
        };
        match cells[0].target {
            Target::Global(global) if common_block(program, global).is_some() => {
                let blank = || InputObject::new(InputOrigin::Global(global), Some(program[global].ty));
                let mut block = input_of(&after, global).map_or_else(blank, |id| after.objects[&id].clone());
                overlay(&mut block);
                found.extend(FortranValues::of_block(program, &after, &program[global].name, &block));
            }
            Target::Input(id)
                if let Some(object) = after.objects.get_mut(&id)
                    && let InputOrigin::Parameter(index) = object.origin =>
            {
                overlay(object);
                let is_result = index == 0 && has_hidden_result(program, entry);
                let name = if is_result { result } else { &function.parameters[index as usize].name };
                found.extend(FortranValues::of(program, &after, name, Given::Contents(id)));
            }
            _ => {}
        }
    }
    found
}

fn input_of(witness: &Witness, global: GlobalId) -> Option<InputId> {
    witness.objects.iter().find(|(_, object)| object.origin == InputOrigin::Global(global)).map(|(&id, _)| id)
}

fn has_hidden_result(program: &Program, entry: FunctionId) -> bool {
    program[entry].result.is_some_and(|ty| program[ty].scalar().is_none())
}

/// The dummies that the source declares.
fn visible<'a>(program: &'a Program, entry: FunctionId, witness: &Witness) -> Vec<(&'a Parameter, Given)> {
    let all = program[entry]
        .parameters
        .iter()
        .zip(witness.parameters.iter().copied())
        .skip(has_hidden_result(program, entry).into());
    all.filter(|(parameter, _)| !parameter.name.is_empty() && !parameter.name.contains('(')).collect()
}

fn is_large(witness: &Witness, given: Given) -> bool {
    matches!(given, Given::Contents(id) if witness.objects[&id].extent() > 4096 || witness.objects[&id].dimensions.iter().any(|bounds| bounds.1 > 512))
}

/// The spelling of a scalar's type, or of an array's elements.
fn intrinsic_type(program: &Program, ty: TypeId) -> Option<&str> {
    match program[ty].shape {
        Shape::Array { element, .. } if !matches!(program[element].shape, Shape::Char { .. }) => {
            intrinsic_type(program, element)
        }
        Shape::Opaque | Shape::Function | Shape::Pointer(_) | Shape::Record { .. } => None,
        _ => Some(&program[ty].spelling),
    }
}

/// Each dimension as it would be declared. An assumed size is what the run needed.
fn bounds(
    program: &Program,
    witness: &Witness,
    parameter: &Parameter,
    given: Given,
    length: Option<u128>,
) -> Vec<String> {
    let (Given::Contents(id), &Shape::Array { element, .. }) = (given, &program[parameter.ty].shape) else {
        return Vec::new();
    };
    let object = &witness.objects[&id];
    let mut step = length.map_or(program[element].size, |length| length as u64).max(1);
    let mut bounds = Vec::new();
    for &(lower, extent) in &object.dimensions {
        let is_last = bounds.len() + 1 == object.dimensions.len();
        let extent = match object.size {
            None if is_last => object.extent().div_ceil(step).max(1) as i64,
            // A routine may use the first element of a column that has none.
            None => extent.max(1),
            _ => extent,
        };
        step = step.saturating_mul(extent.max(1) as u64);
        let upper = lower.saturating_add(extent - 1);
        bounds.push(if lower == 1 { upper.to_string() } else { format!("{lower}:{upper}") });
    }
    bounds
}
