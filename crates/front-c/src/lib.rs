//! The C front end: from source files to the IR, and models of the C library.
//!
//! The system's `cc -E` preprocesses each file. [`parse`] checks it and builds a typed [`tree`], and
//! [`lower`] turns what is in use into the IR. The models are C too, and take the same road.
//! Nested source needs a stack of [`STACK_BYTES`].

mod align;
mod compatible;
mod constant;
mod exact;
mod float;
mod fold;
mod group;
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
mod sequencing;
mod sites;
mod spelling;
mod tokens;
mod tree;
mod types;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;
use symeval_ir::{Diagnostic, Language, Outline, Program, Request};

pub use library::add_library;
use parse::Parser;
use preprocess::Preprocessed;
use sites::Sites;
use tree::{Definition, Object};

/// Enough stack for the deepest source that is accepted.
pub const STACK_BYTES: usize = 256 << 20;

/// Adds C files to a program, links them with what it already has, and gives the entries their contracts.
pub fn add_files(program: &mut Program, files: &[PathBuf], request: &Request) -> Result<(), Diagnostic> {
    Reader::default().add_files(program, files, request)
}

/// Keeps what the preprocessor made of each outlined file, since one file may go into several programs.
/// It serves one set of flags and clauses.
#[derive(Default)]
pub struct Reader {
    outlined: Mutex<FxHashMap<PathBuf, Arc<Preprocessed>>>,
}

impl Reader {
    /// Reads a file without linking it. `program` gets only the files that a diagnostic names.
    pub fn outline(
        &self,
        program: &mut Program,
        file: &Path,
        request: &Request,
    ) -> Result<Outline, Diagnostic> {
        let text = Arc::new(preprocess::preprocess(program, file, request)?);
        let (parser, _) = parse(program, &text)?;
        self.outlined.lock().expect("nothing panics while holding it").insert(file.into(), text);
        Ok(link::outline(&parser.finish()))
    }

    /// See [`add_files`].
    pub fn add_files(
        &self,
        program: &mut Program,
        files: &[PathBuf],
        request: &Request,
    ) -> Result<(), Diagnostic> {
        let mut parsed = Vec::new();
        let _span = tracing::info_span!("c", files = files.len()).entered();
        for file in files {
            let _span = tracing::debug_span!("read", ?file).entered();
            let known = self.outlined.lock().expect("nothing panics while holding it").get(file).cloned();
            let text = match known {
                Some(text) => text,
                None => preprocess::preprocess(program, file, request)?.into(),
            };
            let (parser, sites) = parse(program, &text)?;
            program.exports.prototypes.insert(file.clone(), missing_prototypes(&parser));
            program.exports.thread_locals.extend(parser.tokens.thread_locals.iter().cloned());
            parsed.push((parser, sites));
        }
        add_contracts(program, &mut parsed, request)?;
        let units = parsed.into_iter().map(|(parser, sites)| (parser.finish(), sites));
        link::link(program, units.collect(), files, request)
    }
}

/// Adds text that needs no preprocessor.
pub fn add_preprocessed(program: &mut Program, name: &str, text: &[u8]) -> Result<(), Diagnostic> {
    let reader = Reader::default();
    let text = Preprocessed { name: name.into(), output: text.into(), sources: Vec::new() };
    reader.outlined.lock().expect("nothing else has it").insert(name.into(), text.into());
    reader.add_files(program, &[name.into()], &Request::default())
}

fn parse(program: &mut Program, text: &Preprocessed) -> Result<(Parser, Sites), Diagnostic> {
    let (mut parser, mut sites) =
        (Parser::new(text.tokens(), program.target), Sites::new(text.sources.clone()));
    parser.translation_unit().map_err(|error| sites.diagnostic(program, &parser.tokens, *error))?;
    Ok((parser, sites))
}

fn missing_prototypes(parser: &Parser) -> Vec<String> {
    let undeclared = parser.objects.iter().filter(|object| object.traits.implicit);
    let prototype = |object: &Object| {
        let ty = object.traits.standard?;
        match &*parser.tokens.names.text(object.name) {
            "alloca" => Some("#define alloca __builtin_alloca".into()),
            name if name.starts_with("__builtin_") => None,
            name => parser.types.prototype(name, ty),
        }
    };
    undeclared.filter_map(prototype).collect()
}

fn add_contracts(
    program: &mut Program,
    parsed: &mut [(Parser, Sites)],
    request: &Request,
) -> Result<(), Diagnostic> {
    let clauses = request.clauses();
    let defines = |parser: &Parser, object: &Object, name: &str| {
        matches!(object.definition, Definition::Routine(_)) && parser.tokens.names.text(object.name) == name
    };
    let has_main = program.main.is_some()
        || parsed
            .iter()
            .any(|(parser, _)| parser.objects.iter().any(|object| defines(parser, object, "main")));
    let is_entry = |parser: &Parser, object: &Object| match &request.entries[..] {
        [] if has_main && !request.every_routine => defines(parser, object, "main"),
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
            for (known, outcome) in outcomes.iter_mut().zip(parser.contract(entry, &clauses)) {
                if let Some(outcome) = outcome.filter(|outcome| known.is_none() || outcome.is_ok()) {
                    *known = Some(outcome.map_err(|error| (unit, *error)));
                }
            }
        }
    }
    let has_fortran = program.functions.iter().any(|function| function.language == Language::Fortran);
    match outcomes.into_iter().flatten().find_map(Result::err) {
        Some((unit, error)) if !has_fortran && !request.allows_unused => {
            let (parser, sites) = &mut parsed[unit];
            Err(sites.diagnostic(program, &parser.tokens, error))
        }
        _ => Ok(()),
    }
}
