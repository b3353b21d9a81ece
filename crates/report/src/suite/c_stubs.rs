//! Stand-ins for the routines that have no body, and for those behind input pointers.
//!
//! Only the user's files see a stand-in under the routine's name, so the C library keeps its own.

use std::collections::BTreeMap;
use std::fmt::Write;

use symeval_exec::{Callee, EventSource, Given, Hint, InputId, Witness};
use symeval_ir::{Address, FloatKind, Function, Intrinsic, Language, Operand, Origin, Program, Shape};

use super::build::identifier;

/// Integer and pointer arguments that a stand-in can see.
const PARAMETERS: &str = "void *a0, void *a1, void *a2, void *a3, void *a4, void *a5, void *a6, void *a7";
/// `support.c` has a version of each that fails when it is told to.
const ALLOCATORS: [&str; 5] = ["malloc", "calloc", "realloc", "strdup", "strndup"];
/// The other library routines that allocate.
const UNCOUNTED: [&str; 8] = [
    "aligned_alloc",
    "memalign",
    "posix_memalign",
    "reallocarray",
    "asprintf",
    "vasprintf",
    "getline",
    "getdelim",
];
const INTEGER: &str = "long long";

#[derive(Default)]
pub(super) struct Stubs {
    /// Each name with its result type, or with what it does instead of returning.
    routines: BTreeMap<String, Result<&'static str, &'static str>>,
    callbacks: BTreeMap<String, &'static str>,
    /// Some run has an allocation that fails.
    pub counts_allocations: bool,
}

impl Stubs {
    pub fn new(program: &Program) -> Stubs {
        let mut stubs = Stubs::default();
        program
            .functions
            .iter()
            .filter(|function| function.origin == Origin::User)
            .for_each(|function| stubs.add(program, function));
        stubs
    }

    /// A library routine that has no model gets a stand-in once a run has called it.
    pub fn add_called(&mut self, program: &Program, witness: &Witness) {
        for callee in witness.calls.keys() {
            if let Callee::Function(function) = *callee {
                self.add(program, &program[function]);
            }
        }
    }

    fn add(&mut self, program: &Program, function: &Function) {
        let name = &function.name;
        if function.body.is_some()
            || function.language != Language::C
            || function.is_exact_intrinsic() && function.intrinsic != Some(Intrinsic::GetEnv)
            || *name != identifier(name)
        {
            return;
        }
        let result = match function.result.map(|ty| &program[ty].shape) {
            _ if function.intrinsic.is_some_and(|intrinsic| intrinsic.signature().ends_program) => {
                Err("exit((int)(size_t)a0)")
            }
            _ if function.no_return => Err("exit(0)"),
            Some(&Shape::Float(kind)) => Ok(float_type(kind)),
            _ => Ok(INTEGER),
        };
        self.routines.insert(name.clone(), result);
    }

    /// The name of the stand-in for one of a run's function pointers.
    pub fn callback(&mut self, witness: &Witness, id: InputId, number: usize) -> String {
        let result =
            witness.events.iter().find(|event| event.source == EventSource::Result(Callee::Input(id)));
        let ty = if let Some(Given::Bits(_, Hint::Float(kind))) = result.map(|event| event.value) {
            float_type(kind)
        } else {
            INTEGER
        };
        let name = format!(
            "symeval_callback_{}{}",
            number + 1,
            if ty == INTEGER { String::new() } else { format!("_{}", identifier(ty)) }
        );
        self.callbacks.insert(name.clone(), ty);
        name
    }

    pub fn files(&self, program: &Program) -> [(String, Vec<u8>); 4] {
        let mut header =
            String::from("/* Sends the calls of routines that have no body to their stand-ins. */\n");
        let mut body =
            String::from("/* Stand-ins. Each does what the test has told it to. */\n#include <stdlib.h>\n\n");
        body += "long long symeval_play(const char *routine, size_t length, int call, void **arguments, long double *number);\n";
        for (name, &result) in &self.routines {
            writeln!(header, "#pragma redefine_extname {name} symeval_stub_{name}").ok();
            body += &stub(&format!("symeval_stub_{name}"), name, result);
        }
        let is_users = |name: &str| {
            program
                .functions
                .iter()
                .any(|own| own.name == name && own.origin == Origin::User && own.body.is_some())
        };
        for name in ALLOCATORS.into_iter().filter(|name| self.counts_allocations && !is_users(name)) {
            writeln!(header, "#pragma redefine_extname {name} symeval_{name}").ok();
        }
        // A handler would run after the test, when its inputs are gone.
        let is_modelled = |own: &Function| own.name == "atexit" && own.origin == Origin::Library;
        if program.main.is_none() && program.functions.iter().any(is_modelled) {
            header += "#pragma redefine_extname atexit symeval_ignore_handler\n";
            body += "\nint symeval_ignore_handler(void (*handler)(void)) { return 0; }\n";
        }
        for (name, &ty) in &self.callbacks {
            writeln!(header, "void {name}(void);").ok();
            body += &stub(name, name, Ok(ty));
        }
        let mut symbols: Vec<_> = program.symbols.iter().collect();
        symbols.sort_by_key(|symbol| symbol.0);
        for (name, address) in symbols {
            if let Address::Global(global) = *address
                && program[global].initialisers.is_none()
                && program[global].origin == Origin::User
                && *name == identifier(name)
            {
                let (number, size) =
                    (global.0, if program[global].size == 0 { 1 << 20 } else { program[global].size });
                writeln!(
                    body,
                    "\n__attribute__((aligned(64))) char undefined_{number}[{size}] __asm__(\"{name}\");"
                )
                .ok();
            }
        }
        [
            ("stubs.h".into(), header.into()),
            ("stubs.c".into(), body.into()),
            ("support.h".into(), include_bytes!("../../templates/support.h").into()),
            ("support.c".into(), include_bytes!("../../templates/support.c").into()),
        ]
    }
}

/// A routine that the user's code allocates with, and that a test cannot make fail.
pub fn uncounted_allocator(program: &Program) -> Option<&str> {
    let users = program.functions.iter().filter(|function| function.origin == Origin::User);
    let mut found = None;
    for function in users {
        if function.language == Language::Fortran {
            return Some("Fortran's `allocate`");
        }
        for statement in
            function.body.iter().flat_map(|body| &body.blocks).flat_map(|block| &block.statements)
        {
            statement.inst.for_each_operand(|operand| {
                let Operand::Function(id) = operand else { return };
                let is_modelled = program[id].origin == Origin::Library;
                found = found.or(UNCOUNTED.into_iter().find(|&name| is_modelled && program[id].name == name));
            });
        }
    }
    found
}

fn float_type(kind: FloatKind) -> &'static str {
    match kind {
        FloatKind::Single => "float",
        FloatKind::Double => "double",
        FloatKind::Extended => "long double",
        FloatKind::Quad => "_Float128",
    }
}

fn stub(symbol: &str, name: &str, result: Result<&str, &str>) -> String {
    let ty = match result {
        Ok(ty) => ty,
        Err(ending) => return format!("\nvoid {symbol}(void *a0) {{ {ending}; }}\n"),
    };
    let (length, value) = (name.len() + 1, if ty == INTEGER { "integer" } else { "number" });
    format!(
        "
{ty} {symbol}({PARAMETERS})
{{
    static int calls;
    long double number;
    long long integer = symeval_play(\"{name}\", {length}, calls++, (void *[]){{a0, a1, a2, a3, a4, a5, a6, a7}}, &number);
    return {value};
}}
"
    )
}
