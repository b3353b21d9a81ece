//! Lowers C files and verifies the result: `lower [--ilp32] [--print] [-IFOLDER] [-DNAME] FILE...`.

use std::process::ExitCode;

use symeval_front_c::{STACK_BYTES, add_files, add_library};
use symeval_ir::{DataModel, Program, Request, verify};

fn main() -> ExitCode {
    let outcome =
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(lower).map(|thread| thread.join());
    match outcome {
        Ok(Ok(Ok(()))) => return ExitCode::SUCCESS,
        Ok(Ok(Err(complaint))) => eprintln!("{complaint}"),
        _ => {}
    }
    ExitCode::FAILURE
}

fn lower() -> Result<(), String> {
    let (mut program, mut request, mut files, mut print) =
        (Program::default(), Request::default(), Vec::new(), false);
    for argument in std::env::args().skip(1) {
        match argument.split_at_checked(2) {
            Some(("--", "ilp32")) => program.target = DataModel::Ilp32.into(),
            Some(("--", "print")) => print = true,
            Some(("-I", folder)) => request.include_folders.push(folder.into()),
            Some(("-D", name)) => request.defines.push(name.into()),
            _ => files.push(argument.into()),
        }
    }
    add_files(&mut program, &files, &request).and_then(|()| add_library(&mut program)).map_err(|error| {
        let place =
            error.site.map(|site| format!("{}:{}:{}: ", program[site.file].name, site.line, site.column));
        format!("{}{error}", place.unwrap_or_default())
    })?;
    for function in program.functions.iter().filter(|_| print) {
        println!("{}", function.name);
        for (number, block) in function.body.iter().flat_map(|body| &body.blocks).enumerate() {
            println!("  block {number}");
            block.statements.iter().for_each(|statement| println!("    {:?}", statement.inst));
            println!("    {:?}", block.terminator);
        }
    }
    verify(&program)
}
