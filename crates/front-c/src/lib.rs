//! The C front end: from source files to the IR, and models of the C library.
//!
//! The system's `cc -E` preprocesses each file. [`parse`] checks it and builds a typed [`tree`], and
//! [`lower`] turns what is in use into the IR. The models are C too, and take the same road.
//! Nested source needs a stack of [`STACK_BYTES`].

mod align;
mod compatible;
mod constant;
mod float;
mod fold;
mod image;
mod layout;
mod library;
mod link;
mod literal;
mod lower;
mod names;
mod parse;
mod preprocess;
mod scanner;
mod sites;
mod spelling;
mod tokens;
mod tree;
mod types;

use std::path::PathBuf;

use symeval_ir::{Diagnostic, Language, Program, Request};

pub use library::add_library;
use parse::{Clause, Parser};
use sites::Sites;
use tree::{Definition, Object};

/// Enough stack for the deepest source that is accepted.
pub const STACK_BYTES: usize = 256 << 20;

/// Adds C files to a program, links them with what it already has, and gives the entries their contracts.
pub fn add_files(program: &mut Program, files: &[PathBuf], request: &Request) -> Result<(), Diagnostic> {
    let assumptions = request.assumptions.iter().map(|text| Clause::Assume(text));
    let arrays =
        request.arrays.iter().map(|array| Clause::Array { pointer: &array.pointer, count: &array.count });
    let clauses: Vec<Clause> = assumptions.chain(arrays).collect();
    let expressions: Vec<&str> = clauses.iter().flat_map(Clause::expressions).collect();

    let mut parsed = Vec::new();
    for file in files {
        let (tokens, sources) = preprocess::preprocess(program, file, request, &expressions)?;
        let (mut parser, mut sites) = (Parser::new(tokens, program.model), Sites::new(sources));
        parser.translation_unit().map_err(|error| sites.diagnostic(program, &parser.tokens, *error))?;
        parsed.push((parser, sites));
    }
    add_contracts(program, &mut parsed, request, &clauses)?;
    link::link(program, parsed.into_iter().map(|(parser, sites)| (parser.finish(), sites)).collect(), request)
}

fn add_contracts(
    program: &mut Program,
    parsed: &mut [(Parser, Sites)],
    request: &Request,
    clauses: &[Clause],
) -> Result<(), Diagnostic> {
    let defines = |parser: &Parser, object: &Object, name: &str| {
        matches!(object.definition, Definition::Routine(_)) && parser.tokens.names.text(object.name) == name
    };
    let has_main = program.main.is_some()
        || parsed
            .iter()
            .any(|(parser, _)| parser.objects.iter().any(|object| defines(parser, object, "main")));
    let is_entry = |parser: &Parser, object: &Object| match &request.entries[..] {
        [] if has_main => defines(parser, object, "main"),
        [] => object.symbol.is_some() && !parser.tokens.is_system(object.span),
        named => named.iter().any(|name| defines(parser, object, name)),
    };

    // For each clause: whether some entry took it, or else the first complaint.
    let mut outcomes: Vec<Option<Result<(), (usize, parse::Error)>>> = clauses.iter().map(|_| None).collect();
    for (unit, (parser, _)) in parsed.iter_mut().enumerate() {
        for entry in 0..parser.objects.len() {
            if !is_entry(parser, &parser.objects[entry]) {
                continue;
            }
            for (known, outcome) in outcomes.iter_mut().zip(parser.contract(entry, clauses)) {
                if known.is_none() || outcome.is_ok() {
                    *known = Some(outcome.map_err(|error| (unit, *error)));
                }
            }
        }
    }
    let has_fortran = program.functions.iter().any(|function| function.language == Language::Fortran);
    match outcomes.into_iter().flatten().find_map(Result::err) {
        Some((unit, error)) if !has_fortran => {
            let (parser, sites) = &mut parsed[unit];
            Err(sites.diagnostic(program, &parser.tokens, error))
        }
        _ => Ok(()),
    }
}
