//! Evaluates a specification on inputs that are given by name, and shows what it says of them.

use symeval_ir::{FloatKind, Language, Program};
use symeval_solver::Budget;
use symeval_spec::algebra::{Datum, Expr, Kind, Node, Role, Substitution, format_of};
use symeval_spec::{Ending, Evaluated, Objects, ROW, Source, Specification, row_of};
use symeval_term::{FloatFormat, Rounding};

use super::printer::Printer;
use super::{RoutineSpec, ending_words};
use crate::Given;
use crate::trace::Literal;

/// What a specification gives for some inputs.
pub struct SpecValues {
    function: String,
    complete: bool,
    /// `returns`, `exits`, `aborts`, `unknown`, or `precondition` if the inputs break one.
    outcome: &'static str,
    reason: String,
    outputs: Vec<(String, String)>,
}

impl SpecValues {
    /// An error says what is wrong with the inputs, or why the formulas give no value.
    pub fn new(
        program: &Program,
        spec: &Specification,
        given: &Given,
        budget: &Budget,
    ) -> Result<SpecValues, String> {
        // An array's extents say which element an offset is.
        let mut objects = spec.objects.clone();
        for object in spec.objects.all() {
            for bound in objects[object].dimensions.iter_mut().flat_map(|(lower, extent)| [lower, extent]) {
                let inputs = bound.everything().into_iter().filter(|part| {
                    part.role() == Some(Role::Input)
                        || part.as_cell().is_some_and(|cell| cell.1.as_number().is_some())
                });
                let values = inputs.map(|input| {
                    Ok((
                        input,
                        value_of(&mut Printer::new(program, spec, &spec.objects), given, input)?.expr(),
                    ))
                });
                *bound = Substitution::of(values.collect::<Result<Vec<_>, String>>()?).apply(*bound);
            }
        }
        let mut printer = Printer::new(program, spec, &objects);
        let evaluated = spec.evaluate(program, &mut |input| value_of(&mut printer, given, input), budget)?;
        let known = objects.all().into_iter().map(|object| objects[object].name.clone()).collect();
        given.unknown_name(program, spec.entry, known).map_or(Ok(()), Err)?;
        let (function, complete) = (program[spec.entry].name.clone(), spec.open_gaps().is_empty());
        let mut values = SpecValues {
            function,
            complete,
            outcome: "precondition",
            reason: String::new(),
            outputs: Vec::new(),
        };
        let case = match evaluated {
            Evaluated::BreaksAssumption => return Err("these inputs break an assumption".into()),
            Evaluated::Breaks(broken) => {
                let at =
                    spec.preconditions.iter().position(|own| own.condition == broken.condition).unwrap_or(0);
                values.reason = format!(
                    "these inputs break a precondition: {}",
                    RoutineSpec::new(program, spec).precondition_text(at)
                );
                return Ok(values);
            }
            Evaluated::Case(case) => case,
        };
        values.outcome = match &case.ending {
            Ending::Returns => "returns",
            Ending::Exits => "exits",
            Ending::Aborts => "aborts",
            Ending::Unknown(_) => "unknown",
        };
        values.reason = ending_words(program, &case.ending).unwrap_or_default();
        let language = printer.language;
        let shown =
            |printer: &mut Printer, value: Expr| match value.as_number().filter(|number| !number.is_int()) {
                Some(real) => printer
                    .float_literal(FloatFormat::DOUBLE.round(&real, Rounding::NearestEven), FloatKind::Double)
                    .text(language),
                None => printer.tree(value).text(language),
            };
        printer.is_trial = true;
        let name = if case.ending == Ending::Exits { "status" } else { "result" };
        values.outputs.extend(case.result.map(|result| (name.into(), shown(&mut printer, result))));
        for (object, write) in &case.writes {
            let place = match write.kind {
                Kind::Everything => format!("all of {}", printer.root(*object, 0.into()).text(language)),
                _ => printer.cell(*object, write.offset, write.kind).text(language),
            };
            values.outputs.push((place, shown(&mut printer, write.value)));
        }
        values.outputs.extend(
            case.freed.iter().map(|freed| (printer.root(freed.0, 0.into()).text(language), "<freed>".into())),
        );
        Ok(values)
    }

    pub fn to_text(&self) -> String {
        let outputs = self.outputs.iter().map(|(name, value)| format!("{name} = {value}\n"));
        let text: String =
            outputs.chain((!self.reason.is_empty()).then(|| format!("{}\n", self.reason))).collect();
        if text.is_empty() { "nothing changes\n".into() } else { text }
    }

    pub fn to_json(&self) -> String {
        let outputs: serde_json::Map<_, _> =
            self.outputs.iter().map(|(name, value)| (name.clone(), value.as_str().into())).collect();
        let object = serde_json::json!({
            "version": 1, "function": self.function, "complete": self.complete, "outcome": self.outcome,
            "reason": self.reason, "outputs": outputs,
        });
        format!("{object:#}\n")
    }
}

/// Whatever is not given is zero, blank or null.
fn value_of(printer: &mut Printer, given: &Given, input: Expr) -> Result<Datum, String> {
    let (language, objects) = (printer.language, printer.objects);
    printer.is_trial = true;
    let (kind, names) = match (&*input.node(), input.as_cell()) {
        (&Node::Symbol(_, _, kind), _) => (kind, vec![printer.tree(input).text(language)]),
        (_, Some((object, offset, Kind::Truth))) => {
            let is_parameter = matches!(objects[object].source, Source::Parameter(_));
            return Ok(Datum::Truth(given.is_null(
                &pointer(printer, object, row_of(offset).0),
                language,
                !is_parameter,
            )));
        }
        (_, Some((list, ..)))
            if input == Objects::length(list) && objects[list].is_linked(printer.program) =>
        {
            let has_end = |row: i128| row == 0 || objects[list].link.is_some();
            let is_parameter = matches!(objects[list].source, Source::Parameter(_));
            let mut is_there = |row: &i128| {
                has_end(*row)
                    && !given.is_null(
                        &pointer(printer, list, (*row).into()),
                        language,
                        *row > 0 || !is_parameter,
                    )
            };
            return Ok(Datum::Number((0..).take_while(&mut is_there).count().into()));
        }
        (_, Some((stream, _, kind))) if input == Objects::length(stream) => {
            (kind, ["length", "len", "size"].map(|word| format!("{word}({})", objects[stream].name)).into())
        }
        (_, Some((object, offset, kind))) => {
            let (row, inside) = row_of(offset);
            let name = printer.cell(object, offset, kind).text(language);
            let name =
                name.replacen(&printer.root(object, row).text(language), &pointer(printer, object, row), 1);
            // A list or a string gives a Fortran array's elements in storage order.
            let is_sequence = objects[object].source == Source::Stream && objects[object].ty.is_none();
            let number = inside.as_integer().unwrap_or(0)
                / if is_sequence { 1 } else { kind.bytes(printer.program.target) };
            let stored = format!("{}[{number}]", objects[object].name);
            (kind, [name].into_iter().chain((language == Language::Fortran).then_some(stored)).collect())
        }
        _ => return Err("it needs a value that is not an input".into()),
    };
    let Some(literal) = names.iter().find_map(|name| given.literal(name, language)) else {
        let is_blank = language == Language::Fortran && matches!(kind, Kind::Int(ty) if ty.bits == 8);
        return Ok(if is_blank { Datum::Number(32.into()) } else { Datum::zero(kind) });
    };
    datum(literal, kind).ok_or(format!("the value of `{}` does not fit its type", names[0]))
}

/// The pointer to a row, with every link of a list written out.
fn pointer(printer: &mut Printer, object: Expr, row: Expr) -> String {
    let language = printer.language;
    let Some(link) = printer.objects[object].link else { return printer.root(object, row).text(language) };
    let (head, next) = (
        printer.root(object, 0.into()).text(language),
        printer.cell(object, (link % ROW).into(), Kind::Pointer).text(language),
    );
    let step = next.strip_prefix(&head).unwrap_or_default();
    format!("{head}{}", step.repeat(row.as_integer().unwrap_or(0).clamp(0, 2000) as usize))
}

fn datum(literal: &Literal, kind: Kind) -> Option<Datum> {
    let bits = |float: FloatKind| {
        crate::trace::convert(literal, crate::Kind::Float(float), format_of(float).width())
    };
    match kind {
        Kind::Int(ty) => {
            Datum::from_bits(kind, crate::trace::convert(literal, crate::Kind::Signed, ty.bits)?)
        }
        Kind::Real(_) => Datum::from_bits(Kind::Real(FloatKind::Double), bits(FloatKind::Double)?),
        Kind::Float(float) => Datum::from_bits(kind, bits(float)?),
        _ => Some(Datum::zero(kind)),
    }
}
