//! Fortran gives an error or well-formed code, in either form and with or without the preprocessor.
#![no_main]

use symeval_front_fortran::{Options, add_files, outline};
use symeval_ir::{Program, Request, verify};

libfuzzer_sys::fuzz_target!(|text: &[u8]| symeval_fuzz::on_large_stack(|| {
    let is_fixed = matches!(text, [b'C' | b'*', ..] | [b' ', b' ', b' ', b' ', b' ', b' ', ..]);
    let name = if is_fixed { "input.f" } else { "input.f90" };
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let file = folder.path().join(if text.contains(&b'#') { name.to_uppercase() } else { name.into() });
    std::fs::write(&file, text).expect("the folder can be written");
    let (mut program, request, options) = (Program::default(), Request::default(), Options::default());
    if add_files(&mut program, std::slice::from_ref(&file), &request, &options).is_ok() {
        assert_eq!(verify(&program), Ok(()));
        assert!(outline(&mut program, &file, &request, &options).is_ok());
    }
}));
