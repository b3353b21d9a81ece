//! A main program that calls a Fortran entry with the inputs of one fault.

use std::fmt::Write;

use symeval_check::Finding;
use symeval_exec::{Given, InputOrigin};
use symeval_ir::{Address, Parameter, Passing, Program, Shape, TypeId};

use crate::fortran_values::FortranValues;

/// Nothing, if the fault needs more than arguments of intrinsic types, or the files have a main program.
pub(crate) fn driver(program: &Program, finding: &Finding) -> Option<String> {
    let (entry, witness) = (&program[finding.entry], &finding.witness);
    let is_argument = |origin| matches!(origin, InputOrigin::Parameter(_));
    let only_arguments =
        witness.events.is_empty() && witness.objects.values().all(|object| is_argument(object.origin));
    let is_entry = |address: &Address| *address == Address::Function(finding.entry);
    let link_name = program.symbols.iter().find(|symbol| is_entry(symbol.1))?.0;
    if !only_arguments
        || program.main.is_some()
        || !entry.external
        || !link_name.starts_with("__") && !link_name.ends_with('_')
    {
        return None;
    }
    let mut parameters: Vec<_> = entry.parameters.iter().zip(witness.parameters.iter().copied()).collect();
    let hidden = |name: String| match entry
        .parameters
        .iter()
        .zip(&witness.parameters)
        .find(|pair| pair.0.name == name)
    {
        Some((_, &Given::Bits(bits, _))) => Some(bits),
        _ => None,
    };
    let result = entry
        .result
        .map(|ty| intrinsic_type(program, ty).filter(|ty| !ty.contains('*')))
        .map_or(Some(None), |ty| ty.map(Some))?;
    if entry.result.is_some_and(|ty| program[ty].scalar().is_none()) {
        parameters.remove(0);
    }
    parameters.retain(|(parameter, _)| !parameter.name.is_empty() && !parameter.name.contains('('));
    let (mut dummies, mut variables, mut setting, mut actuals) =
        (String::new(), String::new(), String::new(), Vec::new());
    for &(parameter, given) in &parameters {
        let (name, ty) = (&parameter.name, intrinsic_type(program, parameter.ty)?);
        let bounds = bounds(program, finding, parameter, given, hidden(format!("len({name})")));
        let colons = vec![":"; bounds.len()].join(",");
        let is_assumed_shape =
            hidden(format!("size({name})")).or(hidden(format!("size({name},1)"))).is_some();
        let (present, by_value) = (hidden(format!("present({name})")), parameter.passing == Passing::Value);
        let attributes = [present.map(|_| ", optional"), by_value.then_some(", value")]
            .map(Option::unwrap_or_default)
            .concat();
        let shape = if is_assumed_shape { format!("({colons})") } else { "(*)".repeat(bounds.len().min(1)) };
        writeln!(dummies, "      {ty}{attributes} :: {name}{shape}").ok();
        let ty = ty.replace('*', &hidden(format!("len({name})")).unwrap_or(0).to_string());
        if bounds.is_empty() {
            writeln!(variables, "  {ty} :: {name}").ok();
        } else {
            writeln!(variables, "  {ty}, allocatable :: {name}({colons})").ok();
            writeln!(setting, "  allocate ({name}({}))", bounds.join(", ")).ok();
        }
        let zero =
            [("character", "' '"), ("logical", ".false.")].into_iter().find(|pair| ty.starts_with(pair.0));
        writeln!(setting, "  {name} = {}", zero.map_or("0", |pair| pair.1)).ok();
        for (designator, value) in FortranValues::of(program, witness, name, given) {
            writeln!(setting, "  {designator} = {value}").ok();
        }
        actuals.extend((present != Some(0)).then(|| format!("{name}={name}")));
    }
    let (held, name) = ("reproduced_result", &entry.name);
    let names: Vec<&str> = parameters.iter().map(|pair| pair.0.name.as_str()).collect();
    let (import, interface) = match link_name.strip_prefix("__").and_then(|rest| rest.split_once("_MOD_")) {
        Some((module, _)) => (format!("  use {module}, only: {name}\n"), String::new()),
        None => {
            let kind = result.map_or("subroutine".into(), |ty| format!("{ty} function"));
            (
                String::new(),
                format!(
                    "  interface\n    {kind} {name}({})\n{dummies}    end\n  end interface\n",
                    names.join(", ")
                ),
            )
        }
    };
    variables.extend(result.map(|ty| format!("  {ty} :: {held}\n")));
    let call = result.map_or("call".into(), |_| format!("{held} ="));
    Some(format!(
        "! {}: {}\nprogram reproducer\n  use, intrinsic :: ieee_arithmetic\n{import}{interface}{variables}\n{setting}  {call} {name}({})\nend\n",
        program.place(finding.fault.site).replace('\n', " "),
        finding.fault.message.replace('\n', " "),
        actuals.join(", ")
    ))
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

/// Each dimension as `lower:upper`. An assumed size is what the run needed.
fn bounds(
    program: &Program,
    finding: &Finding,
    parameter: &Parameter,
    given: Given,
    length: Option<u128>,
) -> Vec<String> {
    let (Given::Contents(id), &Shape::Array { element, .. }) = (given, &program[parameter.ty].shape) else {
        return Vec::new();
    };
    let object = &finding.witness.objects[&id];
    let mut step = length.map_or(program[element].size, |length| length as u64).max(1);
    let mut bounds = Vec::new();
    for &(lower, extent) in &object.dimensions {
        let is_open = object.size.is_none() && bounds.len() + 1 == object.dimensions.len();
        let extent = if is_open { object.extent().div_ceil(step).max(1) as i64 } else { extent };
        step = step.saturating_mul(extent.max(1) as u64);
        bounds.push(format!("{lower}:{}", lower.saturating_add(extent - 1)));
    }
    bounds
}
