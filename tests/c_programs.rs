//! Each program under `tests/c` prints and exits under `symeval run` as gcc's build of it does.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

fn check(files: &[&str]) {
    let sources: Vec<PathBuf> =
        files.iter().map(|file| Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/c").join(file)).collect();
    let folder = tempfile::tempdir().unwrap();
    let (native, input) = (folder.path().join("native"), folder.path().join("input"));
    std::fs::write(&input, " 12\n-5;a line that is longer than a buffer\nend").unwrap();
    let run = |command: &mut Command| -> Output {
        let stdin = std::fs::File::open(&input).unwrap();
        command.current_dir(&folder).env("GREETING", "hello").stdin(stdin).output().unwrap()
    };
    let built = run(Command::new("gcc")
        .args(["-w", "-std=gnu17", "-fpermissive", "-fcommon", "-o"])
        .arg(&native)
        .args(&sources)
        .arg("-lm"));
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let expected = run(&mut Command::new(&native));
    let found = run(Command::new(env!("CARGO_BIN_EXE_symeval")).arg("run").args(&sources));

    assert_eq!(String::from_utf8_lossy(&found.stderr), "");
    let [expected_text, found_text] =
        [&expected, &found].map(|output| String::from_utf8_lossy(&output.stdout));
    assert!(!expected_text.is_empty());
    expected_text.lines().zip(found_text.lines()).for_each(|(expected, found)| assert_eq!(found, expected));
    assert_eq!((found.stdout.len(), found.status.code()), (expected.stdout.len(), expected.status.code()));
}

macro_rules! programs {
    ($($name:ident: $($file:literal)+;)*) => {$(
        #[test]
        fn $name() {
            check(&[$($file),+]);
        }
    )*};
}

programs! {
    arithmetic: "language/arithmetic.c";
    initialisers: "language/initialisers.c";
    control: "language/control.c";
    calls: "language/calls.c";
    vectors: "language/vectors.c";
    linking: "language/linking.c" "language/linking_other.c";
    printing: "library/print.c";
    numbers: "library/numbers.c";
    text: "library/text.c";
    streams: "library/streams.c";
}
