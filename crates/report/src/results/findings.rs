//! Words a finding: its input, the run that leads to the fault, and the preconditions that might prevent it.

use symeval_check::Finding;
use symeval_exec::Machine;
use symeval_ir::{Language, Program};
use symeval_paths::Course;
use symeval_triage::{Comparison, Input, Precondition, Relation, Side, Step, Variable};

use crate::Formulas;
use crate::inputs::inputs;
use crate::path::place_name;

const FIRST_STEPS: usize = 30;
const LAST_STEPS: usize = 90;
const MOST_VALUES: usize = 16;

pub fn input_values(program: &Program, finding: &Finding) -> Vec<Input> {
    inputs(program, finding).into_iter().map(|input| Input { name: input.name, value: input.value }).collect()
}

/// As `--assume` takes it.
pub fn precondition_text(precondition: &Precondition, language: Language) -> String {
    let either = |c, fortran| if language == Language::C { c } else { fortran };
    let name = |variable: &Variable| match variable {
        Variable::Plain(name) => name.clone(),
        Variable::Target(pointer) => format!("*{pointer}"),
        Variable::Member(whole, member) => format!("{whole}{}{member}", either(".", "%")),
        Variable::MemberOfTarget(pointer, member) => format!("{pointer}->{member}"),
    };
    let text = |Comparison(left, relation, right): &Comparison| {
        let relation = match relation {
            Relation::Equal => "==",
            Relation::Unequal => either("!=", "/="),
            Relation::Less => "<",
            Relation::AtMost => "<=",
            Relation::Greater => ">",
            Relation::AtLeast => ">=",
        };
        let right = match right {
            Side::Variable(variable) => name(variable),
            Side::Integer(number) => number.to_string(),
            Side::Float(whole) => format!("{whole}{}", either(".0", "d0")),
        };
        format!("{} {relation} {right}", name(left))
    };
    precondition.iter().map(text).collect::<Vec<_>>().join(either(" && ", " .and. "))
}

/// The lines that a run visited, each with the values that it assigned.
pub fn steps(machine: &Machine, course: &Course) -> Vec<Step> {
    let (program, count) = (machine.program, course.moments.len());
    let mut values = Formulas::new(machine).valued(&course.model);
    values.number_arrivals(&course.trace, &course.model);
    let shown = course
        .moments
        .iter()
        .zip(1..)
        .filter(|&(_, number)| number <= FIRST_STEPS || number + LAST_STEPS > count);
    let steps = shown.map(|(moment, number)| {
        let assigned = moment.assignments.iter().filter_map(|assignment| {
            let (name, kind) = place_name(machine, &values, &assignment.place)?;
            Some(format!("{name} = {}", values.seen(&assignment.value, kind)))
        });
        Step {
            number,
            file: program[moment.line.file].name.as_str().into(),
            line: moment.line.number,
            function: program[moment.function].name.as_str().into(),
            values: assigned.take(MOST_VALUES).collect(),
        }
    });
    steps.collect()
}
