//! The results of `paths`, as text and as JSON.

use std::fmt::Write;

use serde_json::{Value, json};
use symeval_exec::Machine;
use symeval_paths::{Backward, Branch, Exploration, Feasibility, Path, Place};
use symeval_term::{Model, Term};

use crate::excerpt::printable;
use crate::inputs::inputs_of;
use crate::outputs::{
    condition_rows, count, equations, line_list, named_values, output_terms, outputs, remark, section,
};
use crate::{Formulas, Kind};

/// One routine's paths. It holds no terms, so it can leave the thread that found them.
pub struct RoutinePaths {
    name: String,
    place: String,
    paths: Vec<Described>,
    assumptions: Vec<String>,
    cut: usize,
    stopped: Option<&'static str>,
}

struct Described {
    rank: usize,
    /// `None` if it is not known.
    is_feasible: Option<bool>,
    text: String,
    /// As a tree it would take ten times the room.
    json: String,
}

impl RoutinePaths {
    /// `backward` has an entry for each path, or none at all.
    pub fn new(
        machine: &Machine,
        found: &Exploration,
        backward: &[Option<Backward>],
        explain: bool,
    ) -> RoutinePaths {
        let (program, entry) = (machine.program, &machine.program[machine.entry]);
        let paths = found.paths.iter().enumerate().map(|(index, path)| {
            let (text, mut value) = describe(machine, path, backward.get(index), explain);
            value["function"] = entry.name.as_str().into();
            let is_feasible = match path.feasibility {
                Feasibility::Yes(..) => Some(true),
                Feasibility::No(..) => Some(false),
                Feasibility::Unknown(_) => None,
            };
            Described { rank: path.rank, is_feasible, text, json: value.to_string() }
        });
        RoutinePaths {
            name: entry.name.clone(),
            place: program.place(entry.site),
            paths: paths.collect(),
            assumptions: machine.assumptions(),
            cut: found.cut,
            stopped: found.stopped,
        }
    }

    /// Adds the paths that another thread has listed, and keeps the first `most`.
    pub fn join(&mut self, other: RoutinePaths, most: usize) {
        self.paths.extend(other.paths);
        self.paths.sort_by_key(|path| path.rank);
        self.cut += other.cut;
        let is_over = self.paths.len() > most;
        self.stopped = self.stopped.or(other.stopped).or(is_over.then_some(symeval_paths::TOO_MANY));
        self.paths.truncate(most);
        for text in other.assumptions {
            if !self.assumptions.contains(&text) {
                self.assumptions.push(text);
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    /// No path was cut or left out.
    pub fn is_complete(&self) -> bool {
        self.cut == 0 && self.stopped.is_none()
    }

    fn text(&self) -> String {
        let mut text = format!("{} ({})\n", printable(&self.name), printable(&self.place));
        for (path, number) in self.paths.iter().zip(1..) {
            let state = match path.is_feasible {
                Some(true) => "",
                Some(false) => " is infeasible",
                None => " may be infeasible",
            };
            write!(text, "\npath {number}{state}\n{}", path.text).ok();
        }
        if !self.assumptions.is_empty() {
            write!(text, "\n{}", section("assuming", self.assumptions.iter().cloned())).ok();
        }
        let tally = |wanted| self.paths.iter().filter(|path| path.is_feasible == wanted).count();
        let [yes, no, unknown] = [Some(true), Some(false), None].map(tally);
        let all = count(self.paths.len(), "path");
        write!(text, "\n{all}: {yes} feasible, {no} infeasible, {unknown} unknown").ok();
        text.extend((self.cut > 0).then(|| format!("; {} cut at the loop bound", self.cut)));
        text.extend(self.stopped.map(|reason| format!("; there may be more, since {reason}")));
        text + "\n"
    }

    fn summary(&self) -> Value {
        json!({
            "name": self.name,
            "complete": self.is_complete(),
            "cut": self.cut,
            "reason": self.stopped.unwrap_or_default(),
            "assumptions": self.assumptions,
        })
    }
}

pub fn paths_text(routines: &[RoutinePaths]) -> String {
    routines.iter().map(RoutinePaths::text).collect::<Vec<_>>().join("\n")
}

pub fn paths_json(routines: &[RoutinePaths]) -> String {
    let paths = routines.iter().flat_map(|routine| &routine.paths);
    let paths: Value =
        paths.map(|path| path.json.parse::<Value>().expect("it was written from a value")).collect();
    let mut report = json!({
        "version": crate::json::VERSION,
        "entries": routines.iter().map(RoutinePaths::summary).collect::<Value>(),
    });
    report["paths"] = paths;
    format!("{report:#}\n")
}

fn describe(
    machine: &Machine,
    path: &Path,
    backward: Option<&Option<Backward>>,
    explain: bool,
) -> (String, Value) {
    let program = machine.program;
    let mut formulas = Formulas::new(machine);
    formulas.number_arrivals(&path.trace, &Model::default());
    let mut roots = [path.condition.clone(), output_terms(&path.effects)].concat();
    let unlisted = path
        .branches
        .iter()
        .map(|branch| branch.condition)
        .filter(|term| explain && !path.condition.contains(term));
    roots.extend(unlisted);
    let definitions = formulas.share(&roots);
    let results: Vec<_> = outputs(machine, &mut formulas, &path.effects)
        .into_iter()
        .map(|output| (output.name, output.formula))
        .collect();
    let (feasible, inputs, reason) = match &path.feasibility {
        Feasibility::Yes(_, witness) => ("yes", inputs_of(program, machine.entry, witness), None),
        Feasibility::No(..) => ("no", Vec::new(), None),
        Feasibility::Unknown(reason) => ("unknown", Vec::new(), Some(reason.clone())),
    };
    let inputs: Vec<_> = inputs.into_iter().map(|input| (input.name, input.value)).collect();
    let notes: Vec<String> = reason.into_iter().chain(remark(program, &path.end, &path.effects)).collect();
    let home = program[program[machine.entry].site].file;
    let mut text = section("lines", [line_list(program, home, path.lines.iter().copied())]);
    text += &section("let", equations(&definitions));
    text += &section("condition", condition_rows(&formulas, &path.condition));
    text += &section("outputs", equations(&results));
    text += &section("input", equations(&inputs));
    text += &section("note", notes.iter().cloned());
    let mut value = json!({
        "lines": path.lines.iter().map(|line| line.number).collect::<Vec<_>>(),
        "feasible": feasible,
        "definitions": named_values(&definitions, "formula"),
        "condition": formulas.all(&path.condition),
        "outputs": results.into_iter().map(|(name, formula)| (name, Value::from(formula))).collect::<Value>(),
        "inputs": named_values(&inputs, "value"),
        "reason": notes.join("; "),
    });
    let line = |branch: &Branch| program[branch.site].line;
    let row = |branch: &Branch| format!("line {}: {}", line(branch), formulas.condition(branch.condition));
    let entry =
        |branch: &Branch| json!({ "line": line(branch), "condition": formulas.condition(branch.condition) });
    if let Feasibility::No(conflict, needs_assumptions) = &path.feasibility {
        let branches = || conflict.iter().map(|&index| &path.branches[index]);
        let given =
            needs_assumptions.then(|| "given the assumptions, and that nothing goes wrong on the way".into());
        text += &section("conflict", branches().map(row).chain(given));
        value["conflict"] = branches().map(entry).collect();
    }
    if explain {
        let is_last = |index| index + 1 == path.branches.len() && feasible == "no";
        let verdicts: Vec<String> = path
            .branches
            .iter()
            .enumerate()
            .map(|(index, branch)| decision(branch, is_last(index)))
            .collect();
        text += &section(
            "branches",
            path.branches.iter().zip(&verdicts).map(|(branch, how)| format!("{}: {how}", row(branch))),
        );
        value["branches"] = path.branches.iter().map(entry).collect();
        verdicts
            .into_iter()
            .enumerate()
            .for_each(|(index, how)| value["branches"][index]["decided"] = how.into());
    }
    match backward {
        Some(Some(backward)) => text += &backwards(machine, path, backward, &mut value),
        Some(None) if feasible == "yes" => {
            text += &section("backward", ["not available for this path".into()])
        }
        _ => {}
    }
    (text, value)
}

fn decision(branch: &Branch, is_impossible: bool) -> String {
    let verdict = match (is_impossible, branch.is_implied) {
        (true, _) => "impossible",
        (_, true) => "the only way",
        _ => "possible",
    };
    branch.layer.map_or("not decided here".into(), |layer| format!("{verdict} ({})", layer.name()))
}

fn backwards(machine: &Machine, path: &Path, backward: &Backward, value: &mut Value) -> String {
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
    value["backward"] = json!({ "steps": steps, "equivalent": backward.agrees });
    section("backward", rows)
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
