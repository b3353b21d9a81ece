//! Damaged source gives an error or well-formed code, and never a panic.

use std::path::Path;

use symeval_front_fortran::{Options, add_files, form_of};
use symeval_ir::{Program, Request, verify};

/// Words and single marks.
fn tokens(text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let length =
            if is_word(first) { rest.find(|c| !is_word(c)).unwrap_or(rest.len()) } else { first.len_utf8() };
        tokens.push(&rest[..length]);
        rest = &rest[length..];
    }
    tokens
}

#[test]
fn one_changed_token() {
    let rounds = std::env::var("SYMEVAL_ROUNDS").map_or(40, |rounds| rounds.parse().unwrap());
    let (folder, mut accepted) = (tempfile::tempdir().unwrap(), 0);
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fortran");
    let samples = ["run", "check"].into_iter().flat_map(|kind| samples.join(kind).read_dir().unwrap());
    let mut failures = Vec::new();
    for sample in samples.map(|entry| entry.unwrap().path()).filter(|path| form_of(path).is_some()) {
        let (text, path) =
            (std::fs::read_to_string(&sample).unwrap(), folder.path().join(sample.file_name().unwrap()));
        let (original, mut random) = (tokens(&text), fastrand::Rng::with_seed(3));
        let is_word = |token: &str| token.starts_with(char::is_alphanumeric);
        for _ in 0..rounds {
            let at = std::iter::repeat_with(|| random.usize(..original.len()))
                .find(|&at| original[at] != " ")
                .unwrap();
            let mut others = std::iter::repeat_with(|| original[random.usize(..original.len())]);
            let mut changed = original.clone();
            changed[at] = others.find(|other| is_word(other) == is_word(original[at])).unwrap();
            std::fs::write(&path, changed.concat()).unwrap();
            let outcome = std::panic::catch_unwind(|| {
                let mut program = Program::default();
                let added = add_files(
                    &mut program,
                    std::slice::from_ref(&path),
                    &Request::default(),
                    &Options::default(),
                );
                added.ok().map(|()| verify(&program).unwrap())
            });
            let line = original[..at].concat().matches('\n').count();
            match outcome {
                Ok(verified) => accepted += usize::from(verified.is_some()),
                Err(_) => {
                    failures.push(format!("{}: {:?}", path.display(), changed.concat().lines().nth(line)))
                }
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(accepted > rounds, "only {accepted} reached the verifier");
}
