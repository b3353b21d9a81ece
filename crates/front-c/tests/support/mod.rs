//! Lowers C text from a test.
#![allow(dead_code)]

use std::path::{Path, PathBuf};

use symeval_front_c::{STACK_BYTES, add_files, add_library};
use symeval_ir::{DataModel, Function, Program, Request, Site, Statement, verify};

pub fn lower(source: &str) -> Result<Program, String> {
    lower_with(&[("a.c", source.as_bytes())], DataModel::Lp64, &Request::default())
}

/// Writes the files to a new folder, and lowers those that are not headers.
pub fn lower_with(files: &[(&str, &[u8])], model: DataModel, request: &Request) -> Result<Program, String> {
    let folder = tempfile::tempdir().unwrap();
    let mut paths = Vec::new();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        paths.extend(Some(path).filter(|_| !name.ends_with(".h")));
    }
    lower_paths(&paths, model, request)
        .map_err(|text| text.replace(&format!("{}/", folder.path().display()), ""))
}

/// An error reads `file:line:column: message (help)`.
pub fn lower_paths(paths: &[PathBuf], model: DataModel, request: &Request) -> Result<Program, String> {
    let mut program = Program::new(model);
    let outcome = std::thread::scope(|scope| {
        let work = || add_files(&mut program, paths, request).and_then(|()| add_library(&mut program));
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).unwrap().join().unwrap()
    });
    if let Err(error) = outcome {
        let place =
            error.site.map(|site| format!("{}:{}:{}: ", program[site.file].name, site.line, site.column));
        let help = error.help.map(|help| format!(" ({help})"));
        return Err(format!("{}{}{}", place.unwrap_or_default(), error.message, help.unwrap_or_default()));
    }
    assert_eq!(verify(&program), Ok(()));
    Ok(program)
}

pub fn function<'a>(program: &'a Program, name: &str) -> &'a Function {
    program.functions.iter().find(|function| function.name == name).unwrap_or_else(|| panic!("no `{name}`"))
}

pub fn statements(function: &Function) -> impl Iterator<Item = &Statement> {
    function.body.iter().flat_map(|body| &body.blocks).flat_map(|block| &block.statements)
}

/// The text that a site underlines.
pub fn underlined(program: &Program, site: Site) -> String {
    let line = program[site.file].text.as_ref().unwrap().lines().nth(site.line as usize - 1).unwrap();
    line.chars().skip((site.column as usize).saturating_sub(1)).take(site.length as usize).collect()
}

pub fn file_name(program: &Program, site: Site) -> String {
    Path::new(&program[site.file].name).file_name().unwrap().to_string_lossy().into()
}
