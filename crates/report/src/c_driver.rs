//! A C `main` that builds a finding's inputs and calls its entry routine.
//!
//! It is compiled with the routine's own file included before it, so static routines and data are in reach.
//! Objects are built from bytes, which works for any type, named or not.

use std::collections::BTreeMap;
use std::fmt::Write;

use symeval_check::Finding;
use symeval_exec::{
    Callee, EventSource, Given, Hint, InputId, InputObject, InputOrigin, Witness, is_exact_primitive,
};
use symeval_ir::{FloatKind, Origin, Passing, Program, Scalar, Shape, TypeId};

use crate::c_values::{scalar, string};
use crate::excerpt::printable;
use crate::inputs::inputs;

/// Integer and pointer arguments that a stand-in can see.
const STUB_PARAMETERS: &str =
    "void *a0, void *a1, void *a2, void *a3, void *a4, void *a5, void *a6, void *a7";

struct Driver<'a> {
    program: &'a Program,
    witness: &'a Witness,
    numbers: BTreeMap<InputId, usize>,
    text: String,
}

macro_rules! line {
    ($driver:expr, $($format:tt)*) => {{ let line = format!($($format)*); writeln!($driver.text, "{line}").ok(); }};
}

pub(crate) fn driver(program: &Program, finding: &Finding) -> String {
    let witness = &finding.witness;
    let numbers = witness.objects.keys().copied().zip(0..).collect();
    let mut driver = Driver { program, witness, numbers, text: String::new() };
    let fault = &finding.fault;
    let heading = format!("{}: {}: {}", program.place(fault.site), fault.kind, fault.message);
    let inputs =
        inputs(program, finding).into_iter().map(|input| format!("  {} = {}", input.name, input.value));
    let comment: Vec<_> = [heading]
        .into_iter()
        .chain(inputs.take(50))
        .map(|line| printable(&line).replace("*/", "* /"))
        .collect();
    line!(driver, "/* {} */\n#undef main", comment.join("\n   "));
    line!(
        driver,
        "void *symeval_object(__SIZE_TYPE__, __SIZE_TYPE__), symeval_stdin(const void *, __SIZE_TYPE__);"
    );
    line!(driver, "static char *symeval_in[{}];\nvoid *volatile symeval_result;", witness.objects.len() + 1);
    driver.stubs();
    line!(driver, "\nint main(void)\n{{");
    driver.objects();
    driver.call(finding);
    line!(driver, "    return 0;\n}}");
    driver.text
}

impl Driver<'_> {
    fn name(&self, id: InputId) -> String {
        format!("symeval_in[{}]", self.numbers[&id])
    }

    fn is_routine(&self, id: InputId) -> bool {
        self.witness.objects[&id].ty.is_some_and(|ty| self.program[ty].shape == Shape::Function)
            || self.witness.events.iter().any(|event| event.source == EventSource::Result(Callee::Input(id)))
    }

    fn objects(&mut self) {
        let objects = &self.witness.objects;
        for (&id, object) in objects.iter().filter(|(_, object)| object.is_null != Some(true)) {
            let element = object.ty.map_or(1, |ty| self.program[ty].size.max(1));
            let size = object.size.unwrap_or(object.extent().max(1).next_multiple_of(element));
            let skew = object.address.map_or(0, |address| address % 64);
            match self.is_routine(id) {
                true => line!(self, "    {} = (char *)symeval_routine_{};", self.name(id), self.numbers[&id]),
                false => line!(self, "    {} = symeval_object({size}u, {skew});", self.name(id)),
            }
        }
        for (&id, object) in objects {
            match object.origin {
                InputOrigin::Global(global) if self.program[global].owner.is_some() => {
                    line!(self, "    /* A static variable inside a routine cannot be set from here. */");
                }
                InputOrigin::Global(global) => {
                    self.contents(&format!("(char *)&{}", self.program[global].name), object, true)
                }
                InputOrigin::Event(..) if self.is_written(id) => {}
                _ => self.contents(&self.name(id), object, false),
            }
            if object.origin == InputOrigin::Stdin {
                line!(self, "    symeval_stdin({}, {});", self.name(id), object.extent());
            }
        }
    }

    fn is_written(&self, id: InputId) -> bool {
        self.witness.events.iter().any(|event| event.value == Given::Contents(id))
    }

    /// Writes what the run read of an object to `target`, which is zero already unless `with_zeros`.
    fn contents(&mut self, target: &str, object: &InputObject, with_zeros: bool) {
        let bytes: Vec<(u64, u8)> = object.bytes.iter().map(|(&at, &byte)| (at, byte)).collect();
        for run in bytes
            .chunk_by(|a, b| a.0 + 1 == b.0)
            .filter(|run| with_zeros || run.iter().any(|byte| byte.1 != 0))
        {
            let text = string(run.iter().map(|byte| byte.1));
            line!(self, "    __builtin_memcpy({target} + {}, {text}, {});", run[0].0, run.len());
        }
        for (at, &pointee) in &object.pointers {
            line!(self, "    __builtin_memcpy({target} + {at}, &{}, sizeof(void *));", self.name(pointee));
        }
    }

    fn call(&mut self, finding: &Finding) {
        let entry = &self.program[finding.entry];
        let passed = entry
            .parameters
            .iter()
            .zip(&self.witness.parameters)
            .filter(|(parameter, _)| parameter.passing != Passing::Result);
        let arguments = passed.map(|(parameter, &given)| match given {
            Given::Contents(id) => format!("*({} *){}", self.program[parameter.ty].spelling, self.name(id)),
            _ => self.value(given),
        });
        let name = if self.program.main == Some(finding.entry) { "symeval_main" } else { &entry.name };
        // Keeping the result tells the leak checker that the caller owns it.
        let keep = entry.result.is_some_and(|ty| self.program[ty].pointee().is_some());
        let keep = if keep { "symeval_result = (void *)" } else { "" };
        line!(self, "    {keep}({name})({});", arguments.collect::<Vec<_>>().join(", "));
    }

    fn value(&self, given: Given) -> String {
        match given {
            Given::PointerTo(id) | Given::Contents(id) => format!("(void *){}", self.name(id)),
            Given::Bits(bits, hint @ Hint::Float(_)) => scalar(bits, hint)
                .replace("NAN", "__builtin_nan(\"\")")
                .replace("INFINITY", "__builtin_inf()"),
            Given::Bits(bits, hint) if hint.width() > 64 => {
                format!("((unsigned __int128){}u << 64 | {}u)", bits >> 64, bits as u64)
            }
            Given::Bits(bits, hint) if hint.width() == 64 => format!("{}ull", scalar(bits, hint)),
            Given::Bits(bits, hint) => scalar(bits, hint),
        }
    }

    /// Stand-ins for the routines with no body and those behind input pointers.
    fn stubs(&mut self) {
        let program = self.program;
        for id in program.function_ids() {
            let function = &program[id];
            let name = &function.name;
            if function.body.is_none() && function.origin == Origin::User && !is_exact_primitive(name) {
                let symbol = format!("symeval_stub_{}", id.0);
                let declaration = self.signature(Callee::Function(id), &symbol);
                line!(self, "\n{declaration} __asm__({});", string(name.bytes()));
                self.stub(Callee::Function(id), &symbol);
            }
        }
        for (id, number) in self.numbers.clone() {
            if self.is_routine(id) {
                self.text.push('\n');
                self.stub(Callee::Input(id), &format!("symeval_routine_{number}"));
            }
        }
    }

    fn signature(&self, callee: Callee, symbol: &str) -> String {
        let result = self.witness.events.iter().find(|event| event.source == EventSource::Result(callee));
        let ty = match result.map(|event| event.value) {
            Some(Given::Bits(_, Hint::Float(FloatKind::Single))) => "float",
            Some(Given::Bits(_, Hint::Float(FloatKind::Double))) => "double",
            Some(Given::Bits(_, Hint::Float(_))) => "long double",
            Some(Given::Bits(_, hint)) if hint.width() > 64 => "__int128",
            Some(Given::PointerTo(_)) => "void *",
            _ => "long long",
        };
        format!("{ty} {symbol}({STUB_PARAMETERS})")
    }

    fn stub(&mut self, callee: Callee, symbol: &str) {
        line!(
            self,
            "{}\n{{\n    static unsigned long calls;\n    switch (calls++) {{",
            self.signature(callee, symbol)
        );
        let parameters =
            if let Callee::Function(id) = callee { &self.program[id].parameters[..] } else { &[] };
        let mut open = None;
        for event in &self.witness.events {
            if !matches!(event.source, EventSource::Result(source) | EventSource::Written(source, _) if source == callee)
            {
                continue;
            }
            if open.replace(event.call) != Some(event.call) {
                line!(self, "    break;\n    case {}:", event.call);
            }
            match (event.source, event.value) {
                (EventSource::Written(_, index), Given::Contents(id)) => {
                    // Floats travel in registers of their own.
                    let is_float = |ty: TypeId| matches!(self.program[ty].scalar(), Some(Scalar::Float(_)));
                    let floats = parameters
                        .iter()
                        .take(index as usize)
                        .filter(|parameter| is_float(parameter.ty))
                        .count();
                    self.contents(
                        &format!("(char *)a{}", (index as usize - floats).min(7)),
                        &self.witness.objects[&id],
                        true,
                    );
                }
                (_, given) => line!(self, "    return {};", self.value(given)),
            }
        }
        line!(self, "    }}\n    return 0;\n}}");
    }
}
