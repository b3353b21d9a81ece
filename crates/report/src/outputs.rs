//! What `paths` and `trace` both say of a path: its lines, its end and its outputs.

use std::fmt::Write as _;

use symeval_exec::{Effects, InputOrigin, Machine, Referent, Seen, Write};
use symeval_ir::{FileId, Language, Passing, Program, printable};
use symeval_paths::{End, Line};
use symeval_term::Term;

use crate::{Formulas, Kind};

/// The result, and each place that a caller can see.
pub(crate) struct Output<'a> {
    pub name: String,
    pub kind: Kind,
    pub value: &'a Seen,
    pub formula: String,
}

/// Heap blocks are named after the first pointer to them.
pub(crate) fn outputs<'a>(
    machine: &Machine,
    formulas: &mut Formulas,
    effects: &'a Effects,
) -> Vec<Output<'a>> {
    let (program, entry) = (machine.program, &machine.program[machine.entry]);
    let mut outputs = Vec::new();
    let mut add = |formulas: &mut Formulas, name: String, kind, value: &'a Seen| {
        let formula = formulas.seen(value, kind);
        if let Seen::Pointer(block @ Referent::Heap(_), offset) = *value
            && machine.terms.constant(offset) == Some(0)
        {
            formulas.name_block(block, &name);
        }
        outputs.push(Output { name, kind, value, formula });
    };
    if let Some(result) = &effects.result {
        let kind = entry.result.filter(|_| !effects.exited).map_or(Kind::Signed, |ty| Kind::of(&program[ty]));
        let name = match entry.language {
            _ if effects.exited => "exit status",
            Language::C => "return",
            Language::Fortran => &entry.name,
        };
        add(formulas, name.into(), kind, result);
    }
    for write in effects.writes.iter().filter(|write| !is_own_copy(machine, write)) {
        if let Some((name, kind)) = formulas.written(write) {
            add(formulas, name, kind, &write.value);
        }
    }
    outputs
}

/// A C struct that was passed by value.
fn is_own_copy(machine: &Machine, write: &Write) -> bool {
    let entry = &machine.program[machine.entry];
    matches!(write.target, Referent::Input(input) if matches!(machine.input_symbol(input).origin,
        InputOrigin::Parameter(index) if entry.language == Language::C && entry.parameters[index as usize].passing == Passing::Reference))
}

pub(crate) fn terms_of(seen: &Seen) -> Vec<Term> {
    match seen {
        Seen::Number(term) | Seen::Pointer(_, term) => vec![*term],
        Seen::Either(condition, cases) => cases.iter().flat_map(terms_of).chain([*condition]).collect(),
    }
}

/// Every term that the outputs show.
pub(crate) fn output_terms(effects: &Effects) -> Vec<Term> {
    let values = effects.writes.iter().map(|write| &write.value).chain(&effects.result).flat_map(terms_of);
    values.chain(effects.writes.iter().map(|write| write.offset)).collect()
}

/// Nothing, for a path that simply returns and shows all that it wrote.
pub(crate) fn remark(program: &Program, end: &End, effects: &Effects) -> Option<String> {
    match end {
        End::Finished if !effects.partial.is_empty() => {
            Some("it also writes a range whose length is an input, or more elements than are listed".into())
        }
        End::Finished | End::Impossible => None,
        End::Aborted => Some("it aborts".into()),
        End::Fault(kind, site) => Some(format!("it ends in a fault ({kind}) at {}", program.place(*site))),
        End::Open(reason) => Some(format!("it was not followed to its end: {reason}")),
    }
}

/// Line numbers, with a file's name wherever the file changes.
pub(crate) fn line_list(program: &Program, mut file: FileId, lines: impl Iterator<Item = Line>) -> String {
    let mut list = String::new();
    for line in lines {
        list += if list.is_empty() { "" } else { " " };
        if std::mem::replace(&mut file, line.file) != line.file {
            list.extend([&program[line.file].name, ":"]);
        }
        write!(list, "{}", line.number).ok();
    }
    list
}

/// Rows under a label, which stands beside the first.
pub(crate) fn section(label: &str, rows: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut text = String::new();
    for (row, label) in rows.into_iter().zip([label].into_iter().chain(std::iter::repeat(""))) {
        text.extend(["  ", label, &"           "[label.len().min(10)..], &printable(row.as_ref()), "\n"]);
    }
    text
}

pub(crate) fn equations(pairs: &[(String, String)]) -> impl Iterator<Item = String> {
    pairs.iter().map(|(name, value)| format!("{name} = {value}"))
}

pub(crate) fn named_values(pairs: &[(String, String)], key: &str) -> serde_json::Value {
    pairs.iter().map(|(name, value)| serde_json::json!({ "name": name, key: value })).collect()
}

/// One row if it is short, and else one for each conjunct.
pub(crate) fn condition_rows(formulas: &Formulas, conjuncts: &[Term]) -> Vec<String> {
    let rows = formulas.conjuncts(conjuncts);
    if rows.iter().map(|row| row.len() + 1).sum::<usize>() <= 91 { vec![rows.join(" ")] } else { rows }
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
