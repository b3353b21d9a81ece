//! The models of the C library, which are C files under `library/`.
//!
//! They have no headers and no preprocessor. Each definition starts in the first column with its name on
//! that line, so an index finds it without parsing, and only the definitions in use are ever read.

use std::cmp::Ordering;
use std::sync::OnceLock;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{
    Address, BodyBuilder, Call, Diagnostic, Function, FunctionId, GlobalId, Inst, Operand, Origin, Passing,
    Program, Reporters, Scalar, Statement, Terminator,
};

use crate::link::is_defined;
use crate::lower::{Emitter, Role};
use crate::parse::{self, Parser};
use crate::sites::Sites;
use crate::tokens::Tokens;

macro_rules! files {
    ($($name:literal),*) => {
        [$((concat!("<library>/", $name), include_str!(concat!("../library/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = &files![
    "base.c",
    "bits.c",
    "ctype.c",
    "descriptor.c",
    "errors.c",
    "file.c",
    "fortify.c",
    "heap.c",
    "math.c",
    "number.c",
    "print.c",
    "process.c",
    "scan.c",
    "stdlib.c",
    "stream.c",
    "string.c",
    "wide.c"
];

/// Standard routines for which "returns anything" would be wrong, separated by spaces.
const REFUSED: &str = include_str!("../library/refused.txt");

/// A user's definition of one of these serves the library too, as it does with glibc.
const REPLACEABLE: [&str; 4] = ["malloc", "calloc", "realloc", "free"];

/// A direct call of one of these ends its block, which tells an analysis that anything may follow.
pub const LONG_JUMPS: [&str; 4] = ["longjmp", "_longjmp", "siglongjmp", "__longjmp_chk"];
const SET_JUMPS: [&str; 4] = ["setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp"];

pub const AT_EXIT: &str = "__symeval_at_exit";
const RUN_EXIT_HANDLERS: &str = "__symeval_run_exit_handlers";

/// Gives bodies to the routines and data that the program uses, does not define, and we model.
pub fn add_library(program: &mut Program) -> Result<(), Diagnostic> {
    let mut missing: Vec<(String, Address)> = (program.symbols.iter())
        .filter(|entry| !is_defined(program, *entry.1))
        .filter(|entry| !matches!(*entry.1, Address::Function(id) if program[id].call_contract.is_some()))
        .map(|(name, &address)| (name.clone(), address))
        .collect();
    missing.sort_by(|a, b| a.0.cmp(&b.0));
    let (mut parser, mut sites) = (Parser::new(Tokens::new(), program.target), Sites::new(Vec::new()));
    let mut wanted = Vec::new();
    // A jump by way of a pointer, or in code that we do not have, would go unseen.
    let jumps_are_seen =
        program.has_long_jump() && !missing.iter().any(|(name, _)| LONG_JUMPS.contains(&&**name));
    for (name, address) in missing {
        match (find(&name), address) {
            (None, Address::Function(function)) if jumps_are_seen && SET_JUMPS.contains(&&*name) => {
                replace_body(program, function, Terminator::Return(Some(Operand::Const(0))))
            }
            (Some(entry), _) if entry.is_public => match is_standard(program, &mut parser, &name, address) {
                Ok(is_standard) => wanted.extend(is_standard.then_some(name)),
                Err(error) => return Err(sites.diagnostic(program, &parser.tokens, *error)),
            },
            (None, Address::Function(function)) if is_refused(&name) => {
                refuse(program, function, &format!("`{name}`"))
            }
            _ => {}
        }
    }
    if wanted.is_empty() {
        return Ok(());
    }
    let has_handlers = wanted.iter().any(|name| name == AT_EXIT || name == "atexit");
    if has_handlers {
        wanted.push(RUN_EXIT_HANDLERS.into());
    }

    let taken: FxHashSet<String> =
        program.symbols.keys().filter(|name| !wanted.contains(name)).cloned().collect();
    let replaced = |name: &str| REPLACEABLE.contains(&name) && taken.contains(name);
    parser
        .library_unit(&wanted, replaced)
        .map_err(|error| sites.diagnostic(program, &parser.tokens, *error))?;
    let unit = parser.finish();
    let private = |name: &str| taken.contains(name) && !replaced(name);
    let mut emitter = Emitter::new(program, &unit, &mut sites, Role::Library { private: &private });
    for (id, object) in unit.objects.iter().enumerate() {
        if object
            .symbol
            .is_some_and(|symbol| wanted.iter().any(|name| *name == unit.tokens.names.text(symbol)))
        {
            emitter.address(id);
        }
    }
    emitter.finish()?;
    program.reporters = reporters(program, &wanted);
    if let Some(&Address::Function(handlers)) = program.symbols.get(RUN_EXIT_HANDLERS) {
        if has_handlers {
            run_exit_handlers_after_main(program, handlers);
        } else {
            // Without its call through a pointer, an analysis can see that `exit` runs none of the user's code.
            program[handlers].body = Some(BodyBuilder::new(program[handlers].site).finish());
        }
    }
    Ok(())
}

fn reporters(program: &Program, wanted: &[String]) -> Reporters {
    let used = |name: &str| match program.symbols.get(name) {
        Some(&Address::Function(function)) if wanted.iter().any(|wanted| wanted == name) => Some(function),
        _ => None,
    };
    let errno =
        program.globals.iter().position(|global| global.origin == Origin::Library && global.name == "errno");
    Reporters {
        errno_reader: used("__errno_location"),
        errno: errno.map(|index| GlobalId(index as u32)),
        stream_error: used("ferror"),
    }
}

/// A user's own `int getline(char *, int)` or `extern int time` is not the standard one.
fn is_standard(program: &Program, parser: &mut Parser, name: &str, address: Address) -> parse::Result<bool> {
    let (Address::Function(function), Some(expected)) = (address, parser.library_parameters(name)?) else {
        return Ok(matches!(address, Address::Global(_)) && find(name).is_some_and(|entry| !entry.is_routine));
    };
    let function = &program[function];
    let declared = function.parameters.iter().filter(|parameter| parameter.passing != Passing::Result);
    let declared: Vec<_> = declared.map(|parameter| program[parameter.ty].scalar()).collect();
    // Old code declares `malloc(unsigned)`, so integers need not be as wide.
    let agree = |pair| matches!(pair, (&Some(Scalar::Int(_)), &Some(Scalar::Int(_)))) || pair.0 == pair.1;
    let (fixed, variadic) = expected;
    let counts_agree = match declared.len().cmp(&fixed.len()) {
        Ordering::Less => function.variadic,
        Ordering::Equal => true,
        Ordering::Greater => variadic,
    };
    Ok(counts_agree && declared.iter().zip(&fixed).all(agree))
}

/// glibc's headers rename some routines, which are the same to us.
pub fn plain_name(symbol: &str) -> &str {
    let bare =
        symbol.strip_prefix("__isoc99_").or_else(|| symbol.strip_prefix("__isoc23_")).unwrap_or(symbol);
    match bare {
        "fopen64" | "open64" | "lseek64" | "fseeko64" | "ftello64" | "creat64" => &bare[..bare.len() - 2],
        "ferror_unlocked" | "feof_unlocked" | "clearerr_unlocked" | "fileno_unlocked" | "fflush_unlocked"
        | "fread_unlocked" | "fwrite_unlocked" | "fgets_unlocked" | "fgetc_unlocked" => {
            bare.trim_end_matches("_unlocked")
        }
        _ => bare,
    }
}

fn is_refused(name: &str) -> bool {
    let mut patterns = REFUSED.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
    patterns
        .any(|pattern| pattern.strip_suffix('*').map_or(pattern == name, |prefix| name.starts_with(prefix)))
}

/// Makes a routine end any path that calls it.
pub fn refuse(program: &mut Program, function: FunctionId, what: &str) {
    replace_body(program, function, Terminator::Unsupported(what.into()))
}

fn replace_body(program: &mut Program, function: FunctionId, ending: Terminator) {
    let mut code = BodyBuilder::new(program[function].site);
    code.terminate(ending);
    let refused = &mut program[function];
    (refused.origin, refused.external, refused.variadic) = (Origin::Library, false, true);
    (refused.parameters, refused.body) = (Vec::new(), Some(code.finish()));
}

/// Returning from `main` is calling `exit`.
fn run_exit_handlers_after_main(program: &mut Program, handlers: FunctionId) {
    let Some(main) = program.main else { return };
    let is_called = program.functions.iter().any(|function| mentions(function, main));
    for block in program[main].body.iter_mut().flat_map(|body| &mut body.blocks) {
        if let Terminator::Return(_) = block.terminator {
            let call = Call {
                dst: None,
                callee: Operand::Function(handlers),
                arguments: Vec::new(),
                result: None,
                label: None,
            };
            block.statements.push(Statement { inst: Inst::Call(call.into()), site: block.site });
        }
    }
    if is_called {
        refuse(program, handlers, "exit handlers in a program that calls `main`");
    }
}

fn mentions(function: &Function, target: FunctionId) -> bool {
    let mut found = false;
    for statement in function.body.iter().flat_map(|body| &body.blocks).flat_map(|block| &block.statements) {
        statement.inst.for_each_operand(|operand| found |= operand == Operand::Function(target));
    }
    found
}

/// One top-level declaration of the library.
#[derive(Clone, Copy)]
pub struct Entry {
    pub file: &'static str,
    pub line: u32,
    /// From its start to the start of the next.
    pub text: &'static str,
    pub is_routine: bool,
    pub is_public: bool,
}

pub fn find(name: &str) -> Option<Entry> {
    index().get(name).copied()
}

fn index() -> &'static FxHashMap<&'static str, Entry> {
    static INDEX: OnceLock<FxHashMap<&'static str, Entry>> = OnceLock::new();
    INDEX.get_or_init(|| {
        let mut index = FxHashMap::with_capacity_and_hasher(1024, Default::default());
        for &(file, text) in FILES {
            let mut end = text.len();
            let mut line = text.bytes().filter(|&byte| byte == b'\n').count() as u32 + 1;
            for (line_end, _) in text.rmatch_indices('\n') {
                let declaration = &text[line_end + 1..end.max(line_end + 1)];
                if declaration.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_') {
                    add_entry(&mut index, file, line, declaration);
                    end = line_end;
                }
                line -= 1;
            }
        }
        index
    })
}

fn add_entry(index: &mut FxHashMap<&'static str, Entry>, file: &'static str, line: u32, text: &'static str) {
    let words =
        |text: &'static str| text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let stops: &[char] = if text.starts_with("typedef") { &[';', '{'] } else { &['(', '=', '[', ';', '{'] };
    let stop = text.find(stops).unwrap_or(text.len());
    let is_public = !["static", "typedef", "enum"].iter().any(|keyword| text.starts_with(keyword));
    let entry = Entry { file, line, text, is_routine: text[stop..].starts_with('('), is_public };
    if text.starts_with("enum") {
        let constants = words(&text[..text.find('}').unwrap_or(0)]);
        index.extend(constants.filter(|word| word.starts_with(char::is_uppercase)).map(|name| (name, entry)));
    } else if let Some(name) = words(text[..stop].trim_end()).next_back() {
        index.insert(name, entry);
    }
}

#[cfg(test)]
mod tests {
    use symeval_ir::{DataModel, Program, verify};

    use super::*;

    #[test]
    fn every_model_lowers_to_well_formed_code() {
        for model in [DataModel::Lp64, DataModel::Ilp32] {
            let mut program = Program::new(model);
            let names: Vec<String> = index().keys().map(|name| name.to_string()).collect();
            let (mut parser, mut sites) =
                (Parser::new(Tokens::new(), program.target), Sites::new(Vec::new()));
            if let Err(error) = parser.library_unit(&names, |_| false) {
                let site = sites.id(&mut program, &parser.tokens, error.span);
                panic!("{}: {}", program.place(site), error.message);
            }
            let unit = parser.finish();
            let mut emitter =
                Emitter::new(&mut program, &unit, &mut sites, Role::Library { private: &|_| false });
            for (id, object) in unit.objects.iter().enumerate() {
                assert!(
                    !object.traits.implicit,
                    "`{}` is never declared",
                    unit.tokens.names.text(object.name)
                );
                emitter.address(id);
            }
            emitter.finish().unwrap();
            assert_eq!(verify(&program), Ok(()));
        }
    }
}
