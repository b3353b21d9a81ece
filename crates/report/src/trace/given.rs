//! Reads inputs in the form in which `check` prints them, and gives each to the run when it asks.

use std::collections::{BTreeMap, BTreeSet};

use symeval_exec::{InputOrigin, Machine, Symbol, Trace};
use symeval_ir::{FloatKind, FunctionId, Language, Program};
use symeval_term::{FloatFormat, FloatFunction, Model, Node, Term, word};

use super::literals::{Literal, flatten};
use crate::{Formulas, Kind};

/// The inputs of one run. Whatever is not given is zero, null or blank.
#[derive(Debug, Default)]
pub struct Given {
    /// By designator, in the form that [`key`] gives.
    values: BTreeMap<String, Literal>,
    /// As the user wrote them.
    pub(super) written: Vec<(String, String)>,
    asked: BTreeSet<String>,
    complaint: Option<String>,
}

impl Given {
    pub fn new(pairs: Vec<(String, String)>, language: Language) -> Result<Given, String> {
        let mut values = BTreeMap::new();
        for (name, value) in &pairs {
            let leaves = flatten(name.trim(), value, language).map_err(|problem| {
                format!("cannot read the value of `{}`: {problem}", name.escape_debug())
            })?;
            for (name, literal) in leaves {
                // What a value only implies, such as a string's length, gives way to what is stated.
                match (key(&name, language), literal) {
                    (key, Literal::Count(_)) if values.contains_key(&key) => {}
                    (key, literal) => drop(values.insert(key, literal)),
                }
            }
        }
        Ok(Given { values, written: pairs, ..Given::default() })
    }

    /// Fits `symeval_paths::Oracle`.
    pub fn answer(&mut self, machine: &Machine, trace: &Trace, model: &Model, input: Term) -> Option<u128> {
        let language = machine.program[machine.entry].language;
        let mut formulas = Formulas::new(machine).valued(model);
        formulas.number_arrivals(trace, model);
        let (name, kind) = formulas.input_name(input)?;
        let width = machine.terms.width(input);
        let mut keys = vec![key(&name, language)];
        match (machine.terms.node(input), machine.symbol(input)) {
            (_, Some(Symbol::IsNull(pointer))) => {
                let origin = machine.input_symbol(pointer).origin;
                let name = formulas.input_pointer(pointer);
                self.asked.insert(root(&key(&name, language)).into());
                let is_null = self.is_null(&name, language, !matches!(origin, InputOrigin::Parameter(_)));
                return Some(is_null.into());
            }
            (_, Some(Symbol::Address(_))) if !self.values.contains_key(&keys[0]) => {
                return Some((input.index() as u128 + 1) << 21);
            }
            (Node::Read { index, count, .. }, _) if language == Language::Fortran => {
                // A list or a string gives elements in storage order.
                let number = machine.terms.constant(index)? / u128::from(count);
                keys.push(key(&format!("{}[{number}]", name.split('(').next()?), language));
            }
            _ => {}
        }
        self.asked.insert(root(&keys[0]).into());
        let Some(literal) = keys.iter().find_map(|key| self.values.get(key)) else {
            return (language == Language::Fortran && matches!(kind, Kind::Char { .. }))
                .then_some(b' '.into());
        };
        let bits = convert(literal, kind, width);
        if bits.is_none() {
            self.complaint.get_or_insert(format!("the value of `{name}` does not fit its type"));
        }
        bits
    }

    pub(crate) fn literal(&self, name: &str, language: Language) -> Option<&Literal> {
        self.values.get(&key(name, language))
    }

    /// A pointer that is not given, and nothing behind it either, is null if `by_default`.
    pub(crate) fn is_null(&self, pointer: &str, language: Language, by_default: bool) -> bool {
        let name = key(pointer, language);
        let is_part = |other: &String| {
            other.strip_prefix(&name).is_some_and(|rest| rest.starts_with(['.', '[', '(', '%']))
        };
        match self.values.get(&name) {
            Some(literal) => *literal == Literal::Null,
            None => by_default && !self.values.keys().any(is_part),
        }
    }

    /// After the run: what was wrong with the inputs, if anything.
    pub fn complaint(&self, machine: &Machine) -> Option<String> {
        self.complaint.clone().or(self.unknown_name(machine.program, machine.entry, self.asked.clone()))
    }

    /// A complaint about a name that is no parameter, no global, and not among the `known`.
    pub(crate) fn unknown_name(
        &self,
        program: &Program,
        entry: FunctionId,
        mut known: BTreeSet<String>,
    ) -> Option<String> {
        let entry = &program[entry];
        let fields =
            program.globals.iter().filter(|global| global.name.starts_with('/')).flat_map(|global| {
                match &program[global.ty].shape {
                    symeval_ir::Shape::Record { fields, .. } => {
                        fields.iter().map(|field| &field.name).collect()
                    }
                    _ => Vec::new(),
                }
            });
        let names = entry
            .parameters
            .iter()
            .map(|parameter| &parameter.name)
            .chain(program.globals.iter().map(|global| &global.name));
        known.extend(names.chain(fields).map(|name| root(&key(name, entry.language)).to_string()));
        known.extend(["stdin", "allocated", "associated", "lbound", "ubound", ""].map(String::from));
        let unknown = self
            .written
            .iter()
            .find(|(name, _)| !known.contains(root(&key(name, entry.language))) && !name.contains(' '));
        unknown.map(|(name, _)| format!("`{}` has no input named `{}`", entry.name, name.escape_debug()))
    }
}

/// One spelling for `p->v`, `p[0].v` and `(*p).v`, and for `*p` and `p[0]`.
pub(super) fn key(name: &str, language: Language) -> String {
    let mut key: String = name.split_whitespace().collect();
    if language == Language::Fortran {
        return key.to_lowercase();
    }
    if let Some((pointer, rest)) =
        key.strip_prefix("((unsignedchar*)").or(key.strip_prefix("(*")).and_then(|rest| rest.rsplit_once(')'))
    {
        key = format!("{}{rest}", pointer.trim_start_matches('&'));
    }
    let key = key.replace("->", ".").replace("[0].", ".");
    key.trim_start_matches('*').trim_end_matches("[0]").into()
}

fn root(key: &str) -> &str {
    key.split(['.', '[', '(', '%']).next().unwrap_or(key)
}

pub(crate) fn convert(literal: &Literal, kind: Kind, width: u32) -> Option<u128> {
    let widen = |value: f64, to| {
        FloatFunction::nearest(symeval_term::FloatKind::Convert(to), FloatFormat::DOUBLE).apply([
            value.to_bits().into(),
            0,
            0,
        ])
    };
    let text = match *literal {
        Literal::Integer(value) | Literal::Count(value) if !matches!(kind, Kind::Float(_)) => {
            let fits = word::fits_signed(value, width) || value >= 0 && value as u128 <= word::mask(width);
            return fits.then_some(value as u128 & word::mask(width));
        }
        Literal::Integer(value) | Literal::Count(value) => value.to_string(),
        Literal::Real(ref text) => text.clone(),
        Literal::Null | Literal::Object => return Some(0),
    };
    match kind {
        Kind::Float(FloatKind::Single) => Some(text.parse::<f32>().ok()?.to_bits().into()),
        Kind::Float(FloatKind::Double) => Some(text.parse::<f64>().ok()?.to_bits().into()),
        Kind::Float(FloatKind::Extended) => Some(widen(text.parse().ok()?, FloatFormat::EXTENDED)),
        Kind::Float(FloatKind::Quad) => Some(widen(text.parse().ok()?, FloatFormat::QUAD)),
        _ => None,
    }
}
