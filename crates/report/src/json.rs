//! Results as one JSON object.

use serde_json::{Value, json};
use symeval_check::{Check, Verdict};
use symeval_exec::{Ending, Fault};
use symeval_ir::{Program, Site};

use crate::inputs::inputs;
use crate::{Overall, Summary};

pub(crate) const VERSION: u32 = 1;

pub fn check_json(program: &Program, summary: &Summary) -> String {
    let checks: Vec<Value> = summary.checks.iter().map(|check| check_value(program, check)).collect();
    let entries: Vec<&str> = summary.entries.iter().map(|(entry, _)| program[*entry].name.as_str()).collect();
    let report = json!({
        "version": VERSION,
        "verdict": summary.overall().name(),
        "entries": entries,
        "assumptions": summary.assumptions(program),
        "checks": checks,
    });
    format!("{report:#}\n")
}

fn check_value(program: &Program, check: &Check) -> Value {
    let mut value = place(program, check.site);
    value["kind"] = check.kind.name().into();
    value["function"] = program[check.function].name.as_str().into();
    value["verdict"] = Overall::of(&check.verdict).name().into();
    (value["inputs"], value["reason"]) = (json!([]), "".into());
    match &check.verdict {
        Verdict::Proved => {}
        Verdict::Unknown(reason) => value["reason"] = (**reason).into(),
        Verdict::Failed(finding) => {
            let inputs = inputs(program, finding).into_iter();
            value["inputs"] =
                inputs.map(|input| json!({ "name": input.name, "value": input.value })).collect();
            value["reason"] = finding.fault.message.as_str().into();
            value["entry"] = program[finding.entry].name.as_str().into();
            value["stack"] = stack(program, &finding.fault);
        }
    }
    value
}

pub(crate) fn place(program: &Program, site: Site) -> Value {
    json!({ "file": program[site.file].name, "line": site.line, "column": site.column })
}

fn stack(program: &Program, fault: &Fault) -> Value {
    let frames = fault.stack.iter().map(|&(function, site)| {
        let mut frame = place(program, program[site]);
        frame["function"] = program[function].name.as_str().into();
        frame
    });
    frames.collect()
}

/// `ending` is `None` for a run that was stopped. `output` is its standard output and standard error.
pub fn run_json(program: &Program, ending: Option<&Ending>, status: u8, output: [&[u8]; 2]) -> String {
    let [stdout, stderr] = output.map(String::from_utf8_lossy);
    let (outcome, detail) = match ending {
        Some(Ending::Finished { .. }) => ("exited", Value::Null),
        Some(Ending::Aborted) => ("aborted", Value::Null),
        Some(Ending::Fault(fault)) => {
            let mut detail = place(program, program[fault.site]);
            (detail["kind"], detail["reason"]) = (fault.kind.name().into(), fault.message.as_str().into());
            detail["stack"] = stack(program, fault);
            ("failed", detail)
        }
        Some(Ending::Unsupported { what, site }) => {
            let mut detail = place(program, program[*site]);
            detail["reason"] = format!("cannot model {what}").into();
            ("unsupported", detail)
        }
        Some(Ending::Dropped) | None => ("stopped", Value::Null),
    };
    let report = json!({
        "version": VERSION,
        "outcome": outcome,
        "status": status,
        "stdout": stdout,
        "stderr": stderr,
        "stop": detail,
    });
    format!("{report:#}\n")
}
