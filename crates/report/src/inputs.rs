//! Names the inputs of a finding.

use std::collections::HashMap;

use symeval_check::Finding;
use symeval_exec::{Event, EventSource, Given, InputOrigin, Witness};
use symeval_ir::{FunctionId, Language, Passing, Program};

use crate::c_values::CValues;
use crate::fortran_values::FortranValues;

pub(crate) struct Input {
    pub name: String,
    pub value: String,
}

/// Parameters, then the globals and streams that were read, then what arrived along the way, in order.
pub(crate) fn inputs(program: &Program, finding: &Finding) -> Vec<Input> {
    inputs_of(program, finding.entry, &finding.witness)
}

pub(crate) fn inputs_of(program: &Program, entry: FunctionId, witness: &Witness) -> Vec<Input> {
    if program[entry].language == Language::Fortran {
        return fortran_inputs(program, entry, witness);
    }
    let values = CValues { program, entry, witness, names: None };
    let mut inputs = Vec::new();
    let mut add = |name: &str, value| inputs.push(Input { name: name.into(), value });
    for (parameter, &given) in program[entry].parameters.iter().zip(&witness.parameters) {
        if parameter.passing != Passing::Result && !parameter.name.is_empty() {
            add(&parameter.name, values.given(given));
        }
    }
    for (&id, object) in &witness.objects {
        match object.origin {
            InputOrigin::Global(global) => add(&program[global].name, values.given(Given::Contents(id))),
            InputOrigin::Stdin => add("stdin", values.stream(object)),
            InputOrigin::Variadics => add("...", values.given(Given::Contents(id))),
            _ => {}
        }
    }
    for event in worth_listing(witness) {
        match (event.source, event.value) {
            (EventSource::File, Given::Contents(id)) if witness.objects[&id].size.is_some() => {
                add(&format!("file {:?}", event.name), values.stream(&witness.objects[&id]));
            }
            (_, Given::Contents(id))
                if witness.objects[&id].is_untouched() && witness.objects[&id].size.is_none() => {}
            (_, given) => add(&event.name, values.given(given)),
        }
    }
    for object in witness.objects.values() {
        if let (InputOrigin::Parameter(index), Some(address)) = (object.origin, object.address) {
            let name = &program[entry].parameters[index as usize].name;
            add(&format!("(uintptr_t){name}"), format!("{address:#x}"));
        }
    }
    number_repeats(&mut inputs);
    inputs
}

fn fortran_inputs(program: &Program, entry: FunctionId, witness: &Witness) -> Vec<Input> {
    let parameters = program[entry].parameters.iter().zip(&witness.parameters);
    let parameters = parameters
        .filter(|(parameter, _)| parameter.passing != Passing::Result && !parameter.name.is_empty())
        .map(|(parameter, &given)| (parameter.name.as_str(), given));
    let globals = witness.objects.iter().filter_map(|(&id, object)| match object.origin {
        InputOrigin::Global(global) => Some((program[global].name.as_str(), Given::Contents(id))),
        InputOrigin::Stdin => Some(("stdin", Given::Contents(id))),
        _ => None,
    });
    let events = worth_listing(witness).map(|event| (event.name.as_str(), event.value));
    let mut inputs: Vec<Input> = (parameters.chain(globals).chain(events))
        .flat_map(|(name, given)| FortranValues::of(program, witness, name, given))
        .map(|(name, value)| Input { name, value })
        .collect();
    number_repeats(&mut inputs);
    inputs
}

/// The allocations that succeed and the mishaps that do not happen are listed only to tell which one does.
fn worth_listing(witness: &Witness) -> impl Iterator<Item = &Event> {
    let events = witness.events.iter().enumerate();
    let unusual = events.clone().filter(|(_, event)| event.is_failed_allocation() || event.is_mishap());
    let last: HashMap<&str, usize> = unusual.map(|(index, event)| (&*event.name, index)).collect();
    let is_listed = move |&(index, event): &(usize, &Event)| match event.source {
        EventSource::Allocation | EventSource::Mishap => Some(&index) <= last.get(&*event.name),
        EventSource::Choice | EventSource::Returned(..) => false,
        _ => true,
    };
    events.filter(is_listed).map(|(_, event)| event)
}

/// The second `x` becomes `x#2`.
fn number_repeats(inputs: &mut [Input]) {
    let mut seen: HashMap<String, usize> = HashMap::new();
    for input in inputs {
        let count = seen.entry(input.name.clone()).or_default();
        *count += 1;
        if *count > 1 {
            input.name = format!("{}#{count}", input.name);
        }
    }
}
