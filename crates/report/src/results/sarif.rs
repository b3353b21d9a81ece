//! The results of `check` as SARIF 2.1.0.
//!
//! Each fault is a result with a code flow. Unknown checks and unread files are notifications, since a viewer
//! would show them as faults otherwise.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use symeval_ir::CheckKind;
use symeval_triage::{Checked, Fault, Known, Place, Rank, Results, Suppression};

use super::unread_text;
use crate::outputs::count;
use crate::text::shortened;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const ROOT: &str = "SRCROOT";

/// `root` is the absolute folder from which relative names start.
pub fn results_sarif(results: &Results, root: &str) -> String {
    let mut copies = BTreeMap::new();
    let faults = results.all_faults().into_iter().map(|(check, fault)| {
        let key = Known::of(check, &str::to_string).map(|known| known.key().join("\n")).unwrap_or_default();
        let digest = hmac_sha256::Hash::hash(key.as_bytes()).map(|byte| format!("{byte:02x}")).concat();
        let copy = copies.entry(key).and_modify(|copy| *copy += 1).or_insert(1);
        result(check, fault, format!("{}:{copy}", &digest[..32]))
    });
    let rules =
        CheckKind::ALL.map(|kind| json!({ "id": kind.name(), "shortDescription": message(describe(kind)) }));
    let unknown = results.unknown().into_iter().map(|(reason, checks)| {
        let text = format!("{} unknown: {reason}", count(checks.len(), "check"));
        json!({ "level": "note", "message": message(&text), "locations": [location(&checks[0].place, None)] })
    });
    let unread = results
        .unread
        .iter()
        .map(|unread| json!({ "level": "warning", "message": message(&unread_text(unread)) }));
    let log = json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": results.tool, "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
            "originalUriBaseIds": { ROOT: { "uri": format!("file://{}/", encode(root.trim_end_matches('/'))) } },
            "columnKind": "unicodeCodePoints",
            "invocations": [{
                "executionSuccessful": results.finished,
                "toolExecutionNotifications": unread.chain(unknown).collect::<Vec<_>>(),
            }],
            "results": faults.collect::<Vec<_>>(),
            "properties": { "verdict": results.verdict, "assumptions": results.assumptions },
        }],
    });
    format!("{log:#}\n")
}

fn result(check: &Checked, fault: &Fault, fingerprint: String) -> Value {
    let inputs: Vec<_> =
        check.inputs.iter().map(|input| format!("{} = {}", input.name, shortened(&input.value))).collect();
    let call = match &inputs[..] {
        [] => format!("`{}` needs no input to get here", fault.entry),
        inputs => format!("With this input to `{}`: {}", fault.entry, inputs.join(", ")),
    };
    let advice = fault.precondition.as_ref().map(|condition| format!(" It is proved under `{condition}`."));
    const LEVELS: [(&str, u32); Rank::ALL.len()] =
        [("error", 100), ("error", 80), ("warning", 60), ("note", 40), ("note", 20), ("note", 0)];
    let (level, score) = LEVELS[fault.rank as usize];
    let mut main = location(&check.place, None);
    main["logicalLocations"] = json!([{ "name": check.function, "kind": "function" }]);
    let frames =
        fault.stack.iter().map(|frame| json!({ "location": location(&frame.place, Some(&frame.function)) }));
    let suppressions = check
        .suppressed
        .map(|by| json!({ "kind": if by == Suppression::Comment { "inSource" } else { "external" } }));
    let related = fault.related.iter().map(|related| location(&related.place, Some(&related.label)));
    json!({
        "ruleId": check.kind.name(),
        "ruleIndex": check.kind as usize,
        "level": level,
        "rank": score,
        "message": message(&format!("{}. {call}.{}", check.reason, advice.unwrap_or_default())),
        "locations": [main],
        "relatedLocations": related.collect::<Vec<_>>(),
        "partialFingerprints": { "symeval/v1": fingerprint },
        "suppressions": Vec::from_iter(suppressions),
        "codeFlows": [{ "message": message(&call), "threadFlows": [{ "locations": flow(check, fault) }] }],
        "stacks": [{ "frames": frames.collect::<Vec<_>>() }],
        "properties": { "rank": fault.rank, "entry": fault.entry, "inputs": check.inputs, "precondition": fault.precondition },
    })
}

/// Every line of the run if it was retraced, and else the calls that lead to the fault.
fn flow(check: &Checked, fault: &Fault) -> Vec<Value> {
    let mut flow = Vec::new();
    for step in &fault.steps {
        let place = Place { file: step.file.clone(), line: step.line, column: 0, length: 0 };
        let (text, importance) = match &step.values[..] {
            [] => (format!("in `{}`", step.function), "unimportant"),
            values => (values.join(", "), "important"),
        };
        flow.push(json!({ "location": location(&place, Some(&text)), "importance": importance }));
    }
    for frame in fault.stack.iter().skip(1).rev().filter(|_| fault.steps.is_empty()) {
        flow.push(
            json!({ "location": location(&frame.place, Some(&format!("a call in `{}`", frame.function))) }),
        );
    }
    flow.push(json!({ "location": location(&check.place, Some(&check.reason)), "importance": "essential" }));
    flow
}

fn location(place: &Place, text: Option<&str>) -> Value {
    let artifact = match place.file.starts_with('/') {
        true => json!({ "uri": format!("file://{}", encode(&place.file)) }),
        false => json!({ "uri": encode(place.file.trim_start_matches("./")), "uriBaseId": ROOT }),
    };
    let mut region = json!({ "startLine": place.line.max(1) });
    if place.column > 0 {
        (region["startColumn"], region["endColumn"]) =
            (place.column.into(), place.column.saturating_add(place.length.max(1)).into());
    }
    let mut location = json!({ "physicalLocation": { "artifactLocation": artifact, "region": region } });
    text.into_iter().for_each(|text| location["message"] = message(text));
    location
}

/// In SARIF's text `{0}` is a placeholder and `[a](1)` a link, and the user's values may look like either.
fn message(text: &str) -> Value {
    let text = text.replace('{', "{{").replace('}', "}}");
    json!({ "text": text.replace("](", "] (") })
}

fn encode(path: &str) -> String {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte);
    path.bytes()
        .map(|byte| if plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") })
        .collect()
}

fn describe(kind: CheckKind) -> &'static str {
    match kind {
        CheckKind::Assertion => "An assertion fails",
        CheckKind::Bounds => "An access lies outside its object or array",
        CheckKind::Null => "An access or a call goes through null",
        CheckKind::UseAfterFree => "An object is used after its life has ended",
        CheckKind::BadFree => "What is freed is not a live heap block",
        CheckKind::Leak => "A heap block is lost",
        CheckKind::Uninitialised => "A value is used before it is set",
        CheckKind::DivisionByZero => "An integer is divided by zero",
        CheckKind::Overflow => "Signed arithmetic overflows",
        CheckKind::Unsequenced => "An object is changed and used again with no sequence point between",
        CheckKind::Shift => "A shift is out of range",
        CheckKind::Conversion => "A float does not fit the integer that it is converted to",
        CheckKind::Float => "An operation makes a NaN or an infinity",
    }
}
