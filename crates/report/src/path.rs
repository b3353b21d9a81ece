//! One path of `paths`, in words.

use std::fmt::Write;

use serde_json::{Value, json};
use symeval_exec::Machine;
use symeval_paths::{Backward, Branch, Feasibility, Path, Place};
use symeval_term::{Model, Term};

use crate::inputs::inputs_of;
use crate::outputs::{
    condition_rows, equations, line_list, named_values, output_terms, outputs, remark, section,
};
use crate::{Formulas, Kind};

pub(crate) struct Described {
    pub rank: usize,
    /// `None` if it is not known.
    pub is_feasible: Option<bool>,
    lines: Box<[u32]>,
    /// Only for a path through more than the routine's own file.
    lines_with_files: Option<String>,
    definitions: Vec<(String, String)>,
    condition: Vec<String>,
    outputs: Vec<(String, String)>,
    inputs: Vec<(String, String)>,
    notes: Vec<String>,
    /// The flag says that they conflict only given the assumptions.
    conflict: (Vec<Test>, bool),
    /// On request: each with how it was decided.
    branches: Option<Vec<(Test, String)>>,
    backward: Option<Box<(String, Option<Value>)>>,
}

/// A branch's line and condition.
type Test = (u32, String);

impl Described {
    /// `previous` wrote the last path, and is replaced.
    pub fn new(
        machine: &Machine,
        previous: &mut Formulas,
        path: &Path,
        backward: Option<&Option<Backward>>,
        explain: bool,
    ) -> Described {
        let (program, mut formulas) = (machine.program, previous.afresh());
        formulas.number_arrivals(&path.trace, &Model::default());
        let mut roots = [path.condition.clone(), output_terms(&path.effects)].concat();
        let conditions = path.branches.iter().map(|branch| branch.condition);
        roots.extend(conditions.filter(|term| explain && !path.condition.contains(term)));
        let definitions = formulas.share(&roots);
        let outputs = outputs(machine, &mut formulas, &path.effects);
        formulas.follow(previous);
        *previous = formulas;

        let entry = |branch: &Branch| (program[branch.site].line, previous.condition(branch.condition));
        let (is_feasible, inputs, reason, conflict) = match &path.feasibility {
            Feasibility::Yes(_, witness) => {
                (Some(true), inputs_of(program, machine.entry, witness), None, Default::default())
            }
            Feasibility::No(conflict, needs_assumptions) => {
                let branches = conflict.iter().map(|&index| entry(&path.branches[index])).collect();
                (Some(false), Vec::new(), None, (branches, *needs_assumptions))
            }
            Feasibility::Unknown(reason) => (None, Vec::new(), Some(reason.clone()), Default::default()),
        };
        let is_last = |index| index + 1 == path.branches.len() && is_feasible == Some(false);
        let branches = path
            .branches
            .iter()
            .enumerate()
            .map(|(index, branch)| (entry(branch), decision(branch, is_last(index))));
        let home = program[program[machine.entry].site].file;
        let strays = path.lines.iter().any(|line| line.file != home);
        let backward = match backward {
            Some(Some(backward)) => Some(backwards(machine, path, backward)),
            Some(None) if is_feasible == Some(true) => {
                Some((section("backward", ["not available for this path"]), None))
            }
            _ => None,
        };
        Described {
            rank: path.rank,
            is_feasible,
            lines: path.lines.iter().map(|line| line.number).collect(),
            lines_with_files: strays.then(|| line_list(program, home, path.lines.iter().copied())),
            definitions,
            condition: condition_rows(previous, &path.condition),
            outputs: outputs.into_iter().map(|output| (output.name, output.formula)).collect(),
            inputs: inputs.into_iter().map(|input| (input.name, input.value)).collect(),
            notes: reason.into_iter().chain(remark(program, &path.end, &path.effects)).collect(),
            conflict,
            branches: explain.then(|| branches.collect()),
            backward: backward.map(Box::new),
        }
    }

    pub fn write(&self, text: &mut String) {
        let row = |(line, condition): &Test| format!("line {line}: {condition}");
        let mut lines = self.lines_with_files.clone().unwrap_or_default();
        for line in self.lines.iter().filter(|_| self.lines_with_files.is_none()) {
            write!(lines, "{line} ").ok();
        }
        let given =
            self.conflict.1.then(|| "given the assumptions, and that nothing goes wrong on the way".into());
        text.extend([
            section("lines", [lines.trim_end()]),
            section("let", equations(&self.definitions)),
            section("condition", &self.condition),
            section("outputs", equations(&self.outputs)),
            section("input", equations(&self.inputs)),
            section("note", &self.notes),
            section("conflict", self.conflict.0.iter().map(row).chain(given)),
            section(
                "branches",
                self.branches.iter().flatten().map(|(branch, how)| format!("{}: {how}", row(branch))),
            ),
        ]);
        text.extend(self.backward.as_ref().map(|backward| backward.0.as_str()));
    }

    pub fn json(&self, function: &str) -> Value {
        let mut value = json!({
            "lines": self.lines,
            "feasible": self.is_feasible.map_or("unknown", |is_feasible| if is_feasible { "yes" } else { "no" }),
            "definitions": named_values(&self.definitions, "formula"),
            "condition": self.condition.join(" "),
            "outputs": self.outputs.iter().cloned().collect::<Value>(),
            "inputs": named_values(&self.inputs, "value"),
            "reason": self.notes.join("; "),
        });
        if self.is_feasible == Some(false) {
            let entry = |(line, condition): &Test| json!({ "line": line, "condition": condition });
            value["conflict"] = self.conflict.0.iter().map(entry).collect();
        }
        if let Some(branches) = &self.branches {
            let entry = |((line, condition), how): &(Test, String)| json!({ "line": line, "condition": condition, "decided": how });
            value["branches"] = branches.iter().map(entry).collect();
        }
        if let Some((_, Some(backward))) = self.backward.as_deref() {
            value["backward"] = backward.clone();
        }
        value["function"] = function.into();
        value
    }
}

fn decision(branch: &Branch, is_impossible: bool) -> String {
    let verdict = match (is_impossible, branch.is_implied) {
        (true, _) => "impossible",
        (_, true) => "the only way",
        _ => "possible",
    };
    branch.layer.map_or("not decided here".into(), |layer| format!("{verdict} ({})", layer.name()))
}

fn backwards(machine: &Machine, path: &Path, backward: &Backward) -> (String, Option<Value>) {
    let mut formulas = Formulas::new(machine);
    formulas.number_arrivals(&path.trace, &Model::default());
    for (variable, place) in &backward.variables {
        let (name, kind) =
            place_name(machine, &formulas, place).unwrap_or(("a temporary".into(), Kind::Signed));
        formulas.name(*variable, name, kind);
    }
    let mut steps = Vec::new();
    let mut rows = Vec::new();
    for (line, conjuncts) in &backward.steps {
        // A name would hide which variables a step has replaced, so only a step that is too long to read has any.
        let is_long = tree_size(machine, conjuncts) > 400;
        let definitions = if is_long { formulas.share(conjuncts) } else { Vec::new() };
        rows.extend(equations(&definitions).map(|definition| format!("let {definition}")));
        let condition = formulas.all(conjuncts);
        rows.push(format!("before line {}: {condition}", line.number));
        steps.push(json!({ "line": line.number, "definitions": named_values(&definitions, "formula"), "condition": condition }));
    }
    rows.push(
        if backward.agrees {
            "equivalent to the forward condition"
        } else {
            "not shown equivalent to the forward condition"
        }
        .into(),
    );
    (section("backward", rows), Some(json!({ "steps": steps, "equivalent": backward.agrees })))
}

fn tree_size(machine: &Machine, roots: &[Term]) -> usize {
    let (mut pending, mut size) = (roots.to_vec(), 0);
    while let Some(term) = pending.pop().filter(|_| size <= 400) {
        size += 1;
        pending.extend(machine.terms.operands(term));
    }
    size
}

/// Nothing for a temporary or a heap block.
pub(crate) fn place_name(machine: &Machine, formulas: &Formulas, place: &Place) -> Option<(String, Kind)> {
    match place {
        Place::Variable(_, name, ty) => Some((name.to_string(), Kind::of(&machine.program[*ty]))),
        Place::Memory(write, scalar) => formulas.written(write).map(|(name, kind)| match scalar {
            symeval_ir::Scalar::Float(float) => (name, Kind::Float(*float)),
            _ => (name, kind),
        }),
    }
}
