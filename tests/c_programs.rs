//! Each program under `tests/c` prints and exits under `symeval run` as gcc's build of it does.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use fastrand::Rng;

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

const TYPES: [&str; 12] = [
    "_Bool",
    "char",
    "unsigned char",
    "short",
    "unsigned short",
    "int",
    "unsigned",
    "long",
    "unsigned long long",
    "__int128",
    "float",
    "double",
];

/// An expression with no undefined behaviour, in which `K(x)` wraps each constant.
fn expression(random: &mut Rng, depth: u32) -> String {
    let ty = TYPES[random.usize(..TYPES.len())];
    if depth == 0 {
        return format!("K(({ty}){})", random.i64(..) >> random.u32(..64));
    }
    let (a, b) = (expression(random, depth - 1), expression(random, depth - 1));
    let pick = |random: &mut Rng, operators: &'static str| {
        random.choice(operators.split(' ').collect::<Vec<_>>()).unwrap()
    };
    match random.u8(..7) {
        0 => format!("({a} {} {b})", pick(random, "< <= > >= == != && ||")),
        1 => format!("({ty})(WHOLE({a}) {} WHOLE({b}))", pick(random, "& | ^")),
        2 => format!("((unsigned long)WHOLE({a}) {} {b})", pick(random, "+ -")),
        3 => format!("((short)WHOLE({a}) {} ((signed char)WHOLE({b}) | 1))", pick(random, "* / %")),
        4 => format!("(WHOLE({a}) >> (WHOLE({b}) & 31))"),
        5 => format!("({} ? {a} : ({ty})~WHOLE({b}))", expression(random, 0)),
        _ => format!("(({ty})WHOLE({a}) / 3.0f)"),
    }
}

/// Each is computed twice: folded as a static initialiser, and at run time.
#[test]
fn random_expressions() {
    let mut random = Rng::with_seed(3);
    let lines: String = (0..400).map(|_| format!("CASE({})\n", expression(&mut random, 2))).collect();
    // A float of any size here fits `long` once it has been scaled down.
    let source = format!(
        "#include <stdio.h>
#define WHOLE(x) __builtin_choose_expr(__builtin_classify_type(x) == 8, (long)((x) / 0x1p70), x)
#define CASE(x) {{ KIND typeof(x) v = x; printf(\"%La %d\\n\", (long double)v, (int)sizeof v); }}
int main(void) {{
#define KIND static
#define K(x) x
{lines}
#undef KIND
#undef K
#define KIND
#define K(x) (typeof(x)){{x}}
{lines}
}}"
    );
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    std::fs::write(&file, source).unwrap();
    check(&[file.path().to_str().unwrap()]);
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
