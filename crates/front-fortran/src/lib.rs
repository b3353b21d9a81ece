//! Lowers Fortran to symeval's IR, with no compiler installed.
//!
//! `read` joins lines into statements, `syntax` parses them, `model` gives names and expressions their
//! meaning, and `lower` emits the code and its checks. Deeply nested source needs a stack of 256 MiB.

mod lower;
mod model;
mod outline;
mod read;
mod syntax;

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use symeval_ir::{Diagnostic, Outline, Program, Request};

use model::Model;
use read::{Layout, Reader};
use syntax::tree::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Fixed,
    Free,
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Overrides what each file's suffix says.
    pub form: Option<Form>,
    /// The last column that counts in fixed form.
    pub fixed_line_length: usize,
    /// A dummy array whose last dimension is written `1` has an assumed size, as it had in FORTRAN 66.
    pub one_is_assumed_size: bool,
    /// C files follow, so an assumption need not fit any Fortran entry.
    pub with_c_files: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options { form: None, fixed_line_length: 72, one_is_assumed_size: false, with_c_files: false }
    }
}

/// Adds the files' routines and data to the program, with a contract for each entry routine.
pub fn add_files(
    program: &mut Program,
    files: &[PathBuf],
    request: &Request,
    options: &Options,
) -> Result<(), Diagnostic> {
    let (mut units, mut spans) = (Vec::new(), Vec::new());
    let _span = tracing::info_span!("fortran", files = files.len()).entered();
    for path in files {
        let _span = tracing::debug_span!("read", file = ?path).entered();
        let first = units.len();
        let replaced = request.replaced_in(path);
        let is_kept = |unit: &Unit| !replaced.contains(&outline::symbol(&unit.headers[0]));
        units.extend(parse_file(program, path, request, options)?.into_iter().filter(is_kept));
        spans.push(first..units.len());
    }
    let order = outline::compilation_order(&spans.into_iter().map(|span| &units[span]).collect::<Vec<_>>());
    program.exports.order = order.into_iter().map(|file| files[file].clone()).collect();
    syntax::complete_abridged(&mut units)?;
    let library = OnceCell::new();
    let mut model = Model::new(program, &request.entries, &library);
    model.one_is_assumed_size = options.one_is_assumed_size;
    model.add_units(&units)?;
    lower::lower_all(&mut model, request, options.with_c_files)?;
    model.note_exports();
    Ok(())
}

/// Reads a file without linking it. `program` gets only the files that were read.
pub fn outline(
    program: &mut Program,
    file: &Path,
    request: &Request,
    options: &Options,
) -> Result<Outline, Diagnostic> {
    Ok(outline::outline(&parse_file(program, file, request, options)?))
}

/// The source form that a file's suffix stands for, if it is one of Fortran's.
pub fn form_of(path: &Path) -> Option<Form> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "f" | "for" | "ftn" | "f77" | "fpp" => Some(Form::Fixed),
        "f90" | "f95" | "f03" | "f08" | "f18" => Some(Form::Free),
        _ => None,
    }
}

fn parse_file(
    program: &mut Program,
    path: &Path,
    request: &Request,
    options: &Options,
) -> Result<Vec<Unit>, Diagnostic> {
    let suffix = path.extension().and_then(|suffix| suffix.to_str()).unwrap_or_default();
    let mut preprocess = suffix.starts_with('F') || suffix == "fpp";
    let mut layout = Layout { form: form_of(path).unwrap_or(Form::Free), columns: options.fixed_line_length };
    let mut own = Request { include_folders: request.include_folders.clone(), ..Request::default() };
    for flag in request.flags_of(path) {
        let value = |name| flag.strip_prefix(name);
        own.include_folders
            .extend(value("-I").or(value("-isystem")).or(value("-idirafter")).map(PathBuf::from));
        own.defines.retain(|define| value("-U") != define.split('=').next());
        own.defines.extend(value("-D").map(String::from));
        match (flag.as_str(), value("-ffixed-line-length-")) {
            ("-cpp" | "-nocpp", _) => preprocess = flag == "-cpp",
            ("-ffixed-form", _) => layout.form = Form::Fixed,
            ("-ffree-form", _) => layout.form = Form::Free,
            (_, Some(columns)) => {
                layout.columns =
                    columns.parse().ok().filter(|&columns| columns > 6).unwrap_or(u16::MAX).into()
            }
            _ => {}
        }
    }
    own.defines.extend(request.defines.iter().cloned());
    let form = options.form.unwrap_or(layout.form);
    let layout = Layout { form, ..layout };
    let mut parse = |layout| syntax::parse_units(&Reader::new(program, &own, layout).file(path, preprocess)?);
    parse(layout).map_err(|error| {
        // A file that parses in another layout is in that layout.
        let others = [
            (
                Layout { columns: 132, ..layout },
                "has lines beyond the last column",
                "--fixed-line-length 132",
            ),
            (Layout { form: Form::Free, ..layout }, "is in free form", "--source-form free"),
            (Layout { form: Form::Fixed, ..layout }, "is in fixed form", "--source-form fixed"),
        ];
        let mut others = others
            .into_iter()
            .filter(|(other, ..)| other.form != form || form == Form::Fixed && *other != layout);
        match others
            .find(|(other, ..)| error.site.is_some() && parse(*other).is_ok_and(|units| !units.is_empty()))
        {
            Some((_, cause, flag)) => error.with_help(format!("this file {cause}: pass {flag}")),
            None => error,
        }
    })
}
