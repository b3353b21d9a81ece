//! The facts that hold at loops, with the names of the variables that change there.

use symeval_exec::{Machine, Observable, Observation, Referent};
use symeval_ir::{Origin, Scalar};
use symeval_loops::Invariant;
use symeval_term::Node;
use symeval_triage::LoopFact;

use crate::{Formulas, Kind};

/// A fact about a value that has no name is left out.
pub fn loop_facts(machine: &Machine, invariants: &[Invariant]) -> Vec<LoopFact> {
    let (program, mut all) = (machine.program, Vec::new());
    let site = |invariant: &Invariant| {
        let body = program[invariant.header.0].body.as_ref().expect("a loop is in a body");
        program[body.blocks[invariant.header.1.index()].site]
    };
    for invariant in invariants.iter().filter(|invariant| program[invariant.header.0].origin == Origin::User)
    {
        let mut formulas = Formulas::new(machine);
        for other in invariants {
            // Another loop's variable may have changed since.
            let suffix =
                if std::ptr::eq(other, invariant) { String::new() } else { format!("@{}", site(other).line) };
            for variable in &other.variables {
                let kind = if variable.signed { Kind::Signed } else { Kind::Unsigned };
                name_of(machine, variable.of)
                    .into_iter()
                    .for_each(|name| formulas.name(variable.value, name + &suffix, kind));
            }
            other
                .arrays
                .iter()
                .for_each(|&(array, target)| formulas.name_array_after(array, target, &suffix));
        }
        for &(formula, every) in &invariant.facts {
            // An input has its value at the start, whatever has become of the variable of that name.
            for input in
                machine.terms.reachable([formula]).into_iter().filter(|&term| machine.is_fixed_input(term))
            {
                let kind = formulas.kind_of(input);
                let name = formulas.value(input, kind);
                let has_changed =
                    |variable: &Observation| name_of(machine, variable.of).is_some_and(|own| own == name);
                if let Node::Read { array, .. } = machine.terms.node(input)
                    && let Some(object) = machine.input_behind(array).map(Referent::Input)
                    && invariant.arrays.iter().any(|own| own.1 == object)
                {
                    formulas.name_array_after(array, object, "@start");
                } else if invariants.iter().flat_map(|other| &other.variables).any(has_changed) {
                    formulas.name(input, name + "@start", kind);
                }
            }
            every.into_iter().for_each(|every| formulas.name(every, "k_", Kind::Signed));
            let is_named = formulas.names_all(formula);
            let formula = format!(
                "{}{}",
                if every.is_some() { "for all k_: " } else { "" },
                formulas.condition(formula)
            );
            let (entry, file) =
                (program[machine.entry].name.clone(), program[site(invariant).file].name.clone());
            let fact = LoopFact { entry, file, line: site(invariant).line, formula };
            if is_named && !all.contains(&fact) {
                all.push(fact);
            }
        }
    }
    all
}

fn name_of(machine: &Machine, variable: Observable) -> Option<String> {
    let body = |function: symeval_ir::FunctionId| machine.program[function].body.as_ref();
    match variable {
        Observable::Global(global) => Some(machine.program[global].name.clone()),
        Observable::Slot(function, slot) => Some(body(function)?.slots[slot.index()].name.clone()),
        Observable::Register(function, reg) => {
            let register = &body(function)?.registers[reg.index()];
            let name = &register.variable.as_ref()?.0;
            Some(if register.scalar == Scalar::Pointer {
                format!("offset({name})")
            } else {
                name.to_string()
            })
        }
    }
}
