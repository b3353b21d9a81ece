//! Preprocessed C gives an error or well-formed code. The preprocessor itself is the system's.
#![no_main]

use symeval_front_c::{add_library, add_preprocessed};
use symeval_ir::{DataModel, Program, verify};

libfuzzer_sys::fuzz_target!(|text: &[u8]| symeval_fuzz::on_large_stack(|| {
    let mut program = Program::new(if text.len() % 4 == 0 { DataModel::Ilp32 } else { DataModel::Lp64 });
    if add_preprocessed(&mut program, "input.i", text).and_then(|()| add_library(&mut program)).is_ok() {
        assert_eq!(verify(&program), Ok(()));
    }
}));
