//! The results of `trace`: each run, and a profile of them all.

mod given;
mod literals;
mod profile;
mod stepper;

use std::fmt::Write;

use serde_json::{Value, json};
use symeval_exec::{Machine, Seen};
use symeval_ir::Program;
use symeval_paths::Course;

pub use given::Given;
pub(crate) use given::convert;
pub(crate) use literals::Literal;
use profile::Profile;
pub use stepper::Stepper;

use crate::Formulas;
use crate::outputs::{
    condition_rows, equations, line_list, named_values, output_terms, outputs, remark, section,
};

/// The text lists this many lines from each end of a longer run.
const MOST_LINES: usize = 200;

#[derive(Default)]
pub struct Runs {
    texts: Vec<String>,
    values: Vec<Value>,
    profile: Profile,
}

impl Runs {
    pub fn add(&mut self, machine: &Machine, course: &Course, given: &Given, with_trees: bool) {
        let (program, entry) = (machine.program, &machine.program[machine.entry]);
        let (mut formulas, mut values) =
            (Formulas::new(machine), Formulas::new(machine).valued(&course.model));
        [&mut formulas, &mut values]
            .into_iter()
            .for_each(|each| each.number_arrivals(&course.trace, &course.model));
        let definitions = formulas.share(&[course.condition.clone(), output_terms(&course.effects)].concat());
        let results = outputs(machine, &mut formulas, &course.effects);
        let results: Vec<_> =
            results.into_iter().zip(outputs(machine, &mut values, &course.effects)).collect();
        let note = remark(program, &course.end, &course.effects);

        let (home, lines) = (program[entry.site].file, || course.moments.iter().map(|moment| moment.line));
        let skipped = course.moments.len().saturating_sub(2 * MOST_LINES);
        let shown = match skipped {
            0 => line_list(program, home, lines()),
            _ => {
                let [first, last] = [0, MOST_LINES + skipped]
                    .map(|from| line_list(program, home, lines().skip(from).take(MOST_LINES)));
                format!("{first} ({skipped} more) {last}")
            }
        };
        let mut text = format!("run {} of {}\n", self.texts.len() + 1, symeval_ir::printable(&entry.name));
        text += &section("input", equations(&given.written));
        text += &section("lines", [shown]);
        text += &section("let", equations(&definitions));
        text += &section("condition", condition_rows(&formulas, &course.condition));
        let rows = results
            .iter()
            .map(|(symbolic, concrete)| with_value(&symbolic.name, &symbolic.formula, &concrete.formula));
        text += &section("outputs", rows);
        text += &section("note", note.clone());
        let mut listed = Vec::new();
        for (symbolic, concrete) in &results {
            let mut output =
                json!({ "name": symbolic.name, "formula": symbolic.formula, "value": concrete.formula });
            if let (Seen::Number(term), true) = (symbolic.value, with_trees) {
                let tree = values.tree(*term, symbolic.kind);
                text += &section("tree", [symbolic.name.clone()].into_iter().chain(tree.iter().cloned()));
                output["tree"] = tree.into();
            }
            listed.push(output);
        }
        self.texts.push(text);
        self.values.push(json!({
            "function": entry.name,
            "inputs": named_values(&given.written, "value"),
            "lines": lines().map(|line| line.number).collect::<Vec<_>>(),
            "definitions": named_values(&definitions, "formula"),
            "condition": formulas.all(&course.condition),
            "outputs": listed,
            "reason": note.unwrap_or_default(),
        }));
        self.profile.add(machine, &values, course);
    }

    pub fn to_text(&self, program: &Program, with_profile: bool) -> String {
        let mut text = self.texts.join("\n");
        if with_profile {
            write!(
                text,
                "\nprofile of {}\n{}",
                crate::outputs::count(self.texts.len(), "run"),
                self.profile.to_text(program)
            )
            .ok();
        }
        text
    }

    pub fn to_json(&self, program: &Program) -> String {
        format!(
            "{:#}\n",
            json!({ "version": crate::json::VERSION, "runs": self.values, "profile": self.profile.to_json(program) })
        )
    }
}

/// The entry routine's name, and the name and value of each input.
pub type Finding = (String, Vec<(String, String)>);

/// The failed checks in what `check --format json` wrote.
pub fn findings(json: &str) -> Option<Vec<Finding>> {
    let report: Value = serde_json::from_str(json).ok()?;
    let text = |value: &Value| value.as_str().map(String::from);
    let finding = |check: &Value| {
        let inputs = check["inputs"]
            .as_array()?
            .iter()
            .map(|input| Some((text(&input["name"])?, text(&input["value"])?)));
        Some((text(&check["entry"])?, inputs.collect::<Option<_>>()?))
    };
    report["checks"].as_array()?.iter().filter(|check| check["verdict"] == "failed").map(finding).collect()
}

fn with_value(name: &str, formula: &str, value: &str) -> String {
    if formula == value { format!("{name} = {value}") } else { format!("{name} = {formula} = {value}") }
}
