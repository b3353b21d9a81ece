//! Loops and dependences as one JSON object.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use symeval_deps::Hindrance;
use symeval_ir::{Misfit, Program};

use super::openmp::{directive, operator, stride};
use super::{Dependence, Link, Loop, Meeting, Order, Outcome, RoutineDeps};
use crate::outputs::named_values;

pub fn deps_json(program: &Program, routines: &[RoutineDeps]) -> String {
    let each = |part: &dyn Fn(&RoutineDeps) -> Vec<Value>| -> Value {
        let tagged = routines.iter().flat_map(|routine| {
            part(routine)
                .into_iter()
                .map(|value| joined(value, json!({ "entry": program[routine.entry].name })))
        });
        tagged.collect()
    };
    let errors = |side: usize| {
        each(&|routine| routine.whole_array_errors()[side].iter().map(|found| link(program, found)).collect())
    };
    let mut report = json!({
        "version": crate::json::VERSION,
        "dependences": each(&|routine| routine.dependences.iter().map(|found| dependence(program, routine, found)).collect()),
        "loops": each(&|routine| routine.loops.iter().map(|nest| loop_value(program, routine, nest)).collect()),
        "whole_array": { "wrongly_included": errors(0), "wrongly_left_out": errors(1) },
        "gaps": each(&|routine| routine.gaps.iter().map(|reason| json!({ "reason": reason })).collect()),
        "assumptions": routines.iter().flat_map(|routine| &routine.assumptions).collect::<BTreeSet<_>>(),
    });
    if routines.iter().any(RoutineDeps::has_slice) {
        let lines: BTreeSet<_> = routines.iter().flat_map(|routine| &routine.slice).flatten().collect();
        report["slice"] = lines
            .into_iter()
            .map(|line| json!({ "file": program[line.file].name, "line": line.number }))
            .collect();
    }
    if routines.iter().any(RoutineDeps::has_constraints) {
        report["constraints"] = each(&|routine| {
            let constraints = routine.constraints.iter().map(|constraint| {
                let parts = json!({
                    "loop_line": constraint.carrier.map(|line| line.number),
                    "subscripts": constraint.subscripts,
                    "path": constraint.path,
                    "loops": constraint.loops,
                    "definitions": named_values(&constraint.definitions, "meaning"),
                    "refuted": constraint.is_refuted,
                });
                joined(link(program, &constraint.link), parts)
            });
            constraints.collect()
        });
    }
    format!("{report:#}\n")
}

fn joined(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}

fn link(program: &Program, link: &Link) -> Value {
    json!({
        "kind": link.kind.name(),
        "variable": link.variable,
        "from_file": program[link.from.file].name,
        "from_line": link.from.number,
        "to_file": program[link.to.file].name,
        "to_line": link.to.number,
    })
}

fn meeting(routine: &RoutineDeps, meeting: &Meeting) -> Value {
    json!({ "element": meeting.element, "inputs": named_values(&routine.examples[meeting.example], "value") })
}

fn dependence(program: &Program, routine: &RoutineDeps, found: &Dependence) -> Value {
    let verdict = json!({ "function": program[found.function].name, "scalar": found.is_scalar, "verdict": found.outcome.name(), "inputs": [] });
    let evidence = match &found.outcome {
        Outcome::Exists(shown) => meeting(routine, shown),
        Outcome::Impossible => json!({}),
        Outcome::Unknown(reason) => json!({ "reason": reason }),
    };
    joined(joined(link(program, &found.link), verdict), evidence)
}

fn loop_value(program: &Program, routine: &RoutineDeps, nest: &Loop) -> Value {
    let function = &program[nest.function];
    let verdict = json!({ "function": function.name, "depth": nest.depth, "counter": nest.counter, "verdict": nest.order.name() });
    let evidence = match &nest.order {
        Order::Parallel(clauses) => {
            let reductions = clauses.reductions.iter().map(|(reduction, name)| json!({ "operator": operator(*reduction, function.language), "variable": name }));
            let directive = directive(program, nest, clauses);
            json!({
                "private": clauses.private,
                "firstprivate": clauses.first_private,
                "lastprivate": clauses.last_private,
                "linear": clauses.linear.iter().map(|(name, step)| json!({ "variable": name, "step": stride(step) })).collect::<Value>(),
                "reductions": reductions.collect::<Value>(),
                "openmp": directive.as_ref().ok().map(|lines| lines.join("\n")),
                "no_directive": directive.err(),
                "counted": clauses.hindrance != Some(Hindrance::Written(Misfit::NotCounted)),
            })
        }
        Order::Serial(collision) => {
            let when = json!({ "iterations": collision.iterations, "counter_values": collision.counters, "distance": collision.distance });
            joined(joined(link(program, &collision.link), when), meeting(routine, &collision.meeting))
        }
        Order::Unknown(reason) => json!({ "reason": reason }),
    };
    joined(joined(crate::json::place(program, nest.site), verdict), evidence)
}
