//! The result of `equiv`.

use serde_json::json;
use symeval_equiv::{Outcome, Verdict};
use symeval_exec::{InputOrigin, Machine};
use symeval_ir::{FunctionId, Program};
use symeval_triage::Overall;

use crate::Formulas;
use crate::inputs::inputs_of;
use crate::outputs::{equations, named_values, outputs, section};

/// The text shows this many of the outputs that differ.
const MOST_OUTPUTS: usize = 8;

pub struct Equivalence {
    pub verdict: Overall,
    /// The old routine and the new, each with its place.
    routines: [String; 2],
    reason: String,
    inputs: Vec<(String, String)>,
    outputs: [Vec<(String, String)>; 2],
    assumptions: Vec<String>,
}

impl Equivalence {
    pub fn unknown(routines: [(&Program, FunctionId); 2], reason: String) -> Equivalence {
        let routines = routines.map(|(program, entry)| {
            format!("`{}` ({})", program[entry].name, program.place(program[entry].site))
        });
        let (inputs, outputs, assumptions) = Default::default();
        Equivalence { verdict: Overall::Unknown, routines, reason, inputs, outputs, assumptions }
    }

    pub fn new(machines: &[Machine; 2], Outcome { verdict, assumptions }: Outcome) -> Equivalence {
        let routines = machines.each_ref().map(|machine| (machine.program, machine.entry));
        let mut report = Equivalence {
            verdict: Overall::Proved,
            assumptions,
            ..Equivalence::unknown(routines, String::new())
        };
        match verdict {
            Verdict::Proved => {}
            Verdict::Unknown(reason) => (report.verdict, report.reason) = (Overall::Unknown, reason),
            Verdict::Failed(difference) => {
                report.verdict = Overall::Failed;
                let [old, new] = &difference.witnesses;
                let globals: Vec<String> = new
                    .objects
                    .values()
                    .filter_map(|object| match object.origin {
                        InputOrigin::Global(global) => Some(machines[1].program[global].name.clone()),
                        _ => None,
                    })
                    .collect();
                let [old, new] = [(&machines[0], old), (&machines[1], new)]
                    .map(|(machine, witness)| inputs_of(machine.program, machine.entry, witness));
                report.inputs = old.into_iter().map(|input| (input.name, input.value)).collect();
                let extra = new.into_iter().filter(|input| {
                    globals.contains(&input.name) && report.inputs.iter().all(|known| known.0 != input.name)
                });
                report.inputs.extend(extra.map(|input| (input.name, input.value)).collect::<Vec<_>>());
                for ((machine, effects), shown) in
                    machines.iter().zip(&difference.effects).zip(&mut report.outputs)
                {
                    let all = effects
                        .iter()
                        .flat_map(|effects| outputs(machine, &mut Formulas::new(machine), effects));
                    shown.extend(all.map(|output| (output.name, output.formula)));
                    shown.extend(effects.is_none().then(|| ("ending".into(), "abort".into())));
                }
                if let Some(fault) = &difference.fault {
                    let place = machines[1].program.place(fault.site);
                    report.outputs[1] = vec![(
                        "ending".into(),
                        format!("{} at {place}: {}", fault.kind, crate::cause_text(&fault.cause)),
                    )];
                }
            }
        }
        report
    }

    pub fn to_text(&self) -> String {
        let [old, new] = &self.routines;
        let verdict = match self.verdict {
            Overall::Proved => format!("proved: {old} and {new} compute the same"),
            Overall::Failed => format!("failed: {old} and {new} differ"),
            Overall::Unknown => format!("unknown: {old} and {new} may differ"),
        };
        let side = |label, outputs: &[(String, String)]| {
            let rest =
                (outputs.len() > MOST_OUTPUTS).then(|| format!("... {} more", outputs.len() - MOST_OUTPUTS));
            let none = (outputs.is_empty() && self.verdict == Overall::Failed)
                .then(|| "leaves that unchanged".into());
            section(label, equations(outputs).take(MOST_OUTPUTS).chain(rest).chain(none))
        };
        [
            symeval_ir::printable(&verdict) + "\n",
            section("reason", Some(self.reason.clone()).filter(|reason| !reason.is_empty())),
            section("input", equations(&self.inputs)),
            side("old", &self.outputs[0]),
            side("new", &self.outputs[1]),
            section("assuming", self.assumptions.clone()),
        ]
        .concat()
    }

    pub fn to_json(&self) -> String {
        let object = json!({
            "version": 1, "verdict": self.verdict, "reason": self.reason, "inputs": named_values(&self.inputs, "value"),
            "old": named_values(&self.outputs[0], "value"), "new": named_values(&self.outputs[1], "value"),
            "assumptions": self.assumptions,
        });
        format!("{object:#}\n")
    }
}
