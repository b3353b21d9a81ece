//! The constraints of a pair after substitution, for `--explain`.

use symeval_deps::{Explanation, Sense};
use symeval_exec::Machine;
use symeval_ir::Language;
use symeval_paths::Line;
use symeval_term::{Sort, Terms};

use super::Link;
use crate::{Formulas, Kind};

pub(super) struct Constraint {
    pub link: Link,
    pub carrier: Option<Line>,
    pub subscripts: String,
    pub path: String,
    pub loops: String,
    /// Each new variable, and what it stands for.
    pub definitions: Vec<(String, String)>,
    pub is_refuted: bool,
}

pub(super) fn describe(machine: &Machine, terms: Terms, explanations: &[Explanation]) -> Vec<Constraint> {
    let (program, entry) = (machine.program, machine.entry);
    let mut printer = Machine::new(program, entry, machine.options);
    printer.terms = terms;
    let describe = |explanation: &Explanation| {
        let Explanation { kind, from, to, carrier, is_refuted, .. } = *explanation;
        let mut formulas = Formulas::new(&printer);
        for (term, name, _) in &explanation.symbols {
            formulas.name(
                *term,
                name,
                if printer.terms.sort(*term) == Sort::Bool { Kind::Truth } else { Kind::Signed },
            );
        }
        let number = |term| formulas.value(term, Kind::Signed);
        let definitions = explanation.symbols.iter().filter_map(|(_, name, sense)| {
            let meaning = match sense {
                Sense::Plain => return None,
                Sense::Iterations(line) => {
                    format!("the number of earlier iterations of the loop at line {}", line.number)
                }
                Sense::Varying(line) => {
                    format!("its value as an iteration of the loop at line {} starts", line.number)
                }
                Sense::Element(array, index) if program[entry].language == Language::C => {
                    format!("{array}[{}]", number(*index))
                }
                Sense::Element(array, index) => {
                    format!("the element of {array} at offset {}", number(*index))
                }
                Sense::Operation(operator, operands) if operator.len() == 1 => {
                    let parts = operands.iter().map(|&operand| number(operand));
                    let parts: Vec<String> = parts
                        .map(|part| if part.contains(' ') { format!("({part})") } else { part })
                        .collect();
                    parts.join(&format!(" {operator} "))
                }
                Sense::Operation(function, operands) => {
                    format!(
                        "{function}({})",
                        operands.iter().map(|&operand| number(operand)).collect::<Vec<_>>().join(", ")
                    )
                }
                Sense::Unknown => "a value that is not modelled".into(),
            };
            Some((name.clone(), meaning))
        });
        Constraint {
            link: Link { kind, variable: explanation.variable.name(program, entry), from, to },
            carrier,
            subscripts: formulas.condition(explanation.subscripts),
            path: formulas.all(&explanation.path),
            loops: formulas.all(&explanation.loops),
            definitions: definitions.collect(),
            is_refuted,
        }
    };
    explanations.iter().map(describe).collect()
}
