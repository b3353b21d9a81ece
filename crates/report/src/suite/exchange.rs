//! Test inputs in other tools' formats: Test-Comp's XML and KLEE's `.ktest`.

use std::fmt::Write;

use symeval_exec::{EventSource, Given, Hint, InputOrigin, Witness};
use symeval_ir::{DataModel, FunctionId, Program};

use super::File;
use crate::c_values::scalar;

const XML: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"no\"?>";

/// Each witness comes with whether it reaches an error.
pub(super) fn test_comp(program: &Program, source: &std::path::Path, runs: &[(&Witness, bool)]) -> Vec<File> {
    let doctype = |root: &str| {
        format!(
            "{XML}\n<!DOCTYPE {root} PUBLIC \"+//IDN sosy-lab.org//DTD test-format {root} 1.1//EN\" \"https://sosy-lab.org/test-format/{root}-1.1.dtd\">\n"
        )
    };
    let digest = hmac_sha256::Hash::hash(&std::fs::read(source).unwrap_or_default());
    let fields = [
        ("sourcecodelang", "C".into()),
        ("producer", format!("symeval {}", env!("CARGO_PKG_VERSION"))),
        ("specification", "COVER( init(main()), FQL(COVER EDGES(@DECISIONEDGE)) )".into()),
        (
            "programfile",
            symeval_ir::printable(&source.to_string_lossy())
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;"),
        ),
        ("programhash", digest.map(|byte| format!("{byte:02x}")).concat()),
        ("entryfunction", "main".into()),
        ("architecture", if program.target.model == DataModel::Ilp32 { "32bit" } else { "64bit" }.into()),
        ("creationtime", humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string()),
    ];
    let fields = fields.map(|(tag, text): (&str, String)| format!("  <{tag}>{text}</{tag}>\n")).concat();
    let metadata = format!("{}<test-metadata>\n{fields}</test-metadata>\n", doctype("test-metadata"));
    let mut files = vec![("test-suite/metadata.xml".into(), metadata.into())];
    for (&(witness, fails), number) in runs.iter().zip(1..) {
        let mut text = format!(
            "{}<testcase{}>\n",
            doctype("testcase"),
            if fails { " coversError=\"true\"" } else { "" }
        );
        for event in &witness.events {
            if let (EventSource::Result(_), Given::Bits(bits, hint)) = (event.source, event.value) {
                let hint =
                    if let Hint::Char { signed } = hint { Hint::Integer { width: 8, signed } } else { hint };
                writeln!(text, "  <input>{}</input>", scalar(bits, hint)).ok();
            }
        }
        files.push((format!("test-suite/testcase-{number}.xml"), (text + "</testcase>\n").into()));
    }
    files
}

/// Version 3: a header, the command line, and then named objects. Its own numbers are big-endian.
pub(super) fn ktest(program: &Program, entry: FunctionId, witness: &Witness) -> Vec<u8> {
    let contents = |given: Given| match given {
        Given::Bits(bits, hint) => bits.to_le_bytes()[..hint.width().div_ceil(8) as usize].to_vec(),
        Given::PointerTo(id) | Given::Contents(id) => {
            let object = &witness.objects[&id];
            let step = object.ty.filter(|_| object.size.is_none()).map_or(1, |ty| program[ty].size.max(1));
            (0..object.extent().min(1 << 24).next_multiple_of(step)).map(|at| object.byte(at)).collect()
        }
    };
    let parameters =
        program[entry].parameters.iter().zip(&witness.parameters).filter(|_| program.main != Some(entry));
    let globals = witness.objects.iter().filter_map(|(&id, object)| match object.origin {
        InputOrigin::Global(global) => Some((program[global].name.as_str(), Given::Contents(id))),
        _ => None,
    });
    let events = witness.events.iter().map(|event| (event.name.as_str(), event.value));
    let objects: Vec<_> = parameters
        .map(|(parameter, &given)| (parameter.name.as_str(), given))
        .chain(globals)
        .chain(events)
        .collect();

    let number = |value: usize| (value as u32).to_be_bytes().to_vec();
    let counted = |bytes: &[u8]| [&number(bytes.len()), bytes].concat();
    let header = [
        b"KTEST".to_vec(),
        number(3),
        number(1),
        counted(program[entry].name.as_bytes()),
        number(0),
        number(0),
        number(objects.len()),
    ];
    header
        .into_iter()
        .chain(
            objects
                .into_iter()
                .flat_map(|(name, given)| [counted(name.as_bytes()), counted(&contents(given))]),
        )
        .flatten()
        .collect()
}
