//! A script gives an error or responses. The solver gets little time, since the reader is the subject.
#![no_main]

use std::time::Duration;

use symeval_solver::{Budget, Solver};

libfuzzer_sys::fuzz_target!(|text: &[u8]| symeval_fuzz::on_large_stack(|| {
    let budget = || Budget::lasting(Duration::from_millis(5));
    let _ = symeval_smtlib::run(&String::from_utf8_lossy(text), &mut Solver::new(), &budget, &mut drop);
}));
