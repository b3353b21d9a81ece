//! Results as one JSON object.

use serde_json::{Value, json};
use symeval_exec::{Ending, Fault};
use symeval_ir::{Program, Site};

pub(crate) const VERSION: u32 = 1;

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
            (detail["kind"], detail["reason"]) =
                (fault.kind.name().into(), crate::cause_text(&fault.cause).into());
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
