//! Random structs and unions are laid out as the system's compiler lays them out, in both data models.

mod support;

use std::fmt::Write;
use std::process::Command;

use fastrand::Rng;
use symeval_ir::{DataModel, Initialiser, Request};

const INTEGERS: [(&str, u32); 6] =
    [("char", 8), ("unsigned short", 16), ("int", 32), ("unsigned", 32), ("long long", 64), ("_Bool", 1)];
const OTHERS: [&str; 8] =
    ["long", "float", "double", "long double", "void *", "_Complex double", "loose", "tight"];

/// A record, and data that shows its size, its alignment and where each member is.
fn record(random: &mut Rng, number: usize, out: &mut String) {
    let attribute = |random: &mut Rng| match random.u8(..12) {
        0 => " __attribute__((packed))".into(),
        1 => format!(" __attribute__((aligned({})))", 1 << random.u8(..6)),
        _ => String::new(),
    };
    let (mut members, mut probes) = (String::new(), Vec::new());
    for member in 0..random.usize(1..7) {
        let (integer, bits) = INTEGERS[random.usize(..INTEGERS.len())];
        let declaration = match random.u8(..8) {
            0..3 => format!("{integer} m{member} : {}", random.u32(1..=bits)),
            3 => format!("{integer} : {}", if random.bool() { 0 } else { random.u32(..=bits) }),
            4 => format!("{integer} m{member}[{}]", random.u8(1..4)),
            5 if number > 0 => format!("r{} m{member}", random.usize(..number.min(20))),
            _ => format!("{} m{member}", OTHERS[random.usize(..OTHERS.len())]),
        };
        write!(members, " {declaration}{};", attribute(random)).unwrap();
        if declaration.contains(" m") {
            probes.push((member, declaration.contains(':')));
        }
    }
    let pack = if random.u8(..5) == 0 { (1 << random.u8(..4)).to_string() } else { String::new() };
    let keyword = if random.u8(..5) == 0 { "union" } else { "struct" };
    writeln!(
        out,
        "#pragma pack({pack})\ntypedef {keyword} {{{members} char end; }}{} r{number};",
        attribute(random)
    )
    .unwrap();
    writeln!(out, "int v{number}[] = {{ sizeof(r{number}), _Alignof(r{number}) }};").unwrap();
    for (member, is_bit_field) in probes {
        match is_bit_field {
            true => writeln!(out, "r{number} v{number}_{member} = {{ .m{member} = -1 }};"),
            false => writeln!(out, "int v{number}_{member} = __builtin_offsetof(r{number}, m{member});"),
        }
        .unwrap();
    }
}

/// The bytes of each variable in the compiler's assembly output.
fn compiled(source: &str, flag: &str) -> Vec<(String, Vec<u8>)> {
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    std::fs::write(&file, source).unwrap();
    let output = Command::new("gcc").args(["-S", "-w", "-o", "-", flag]).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut variables: Vec<(String, Vec<u8>)> = Vec::new();
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        variables.extend(line.strip_suffix(':').map(|name| (name.into(), Vec::new())));
        let (Some((directive, value)), Some((_, bytes))) =
            (line.trim().split_once('\t'), variables.last_mut())
        else {
            continue;
        };
        let width = [".byte", ".value", ".long", ".quad"].iter().position(|&known| known == directive);
        match (width, value.parse::<i128>()) {
            (Some(width), Ok(value)) => bytes.extend(&value.to_le_bytes()[..1 << width]),
            (None, Ok(count)) if directive == ".zero" => bytes.resize(bytes.len() + count as usize, 0),
            _ => {}
        }
    }
    variables
}

#[test]
fn records_match_gcc() {
    let mut source =
        "typedef short loose __attribute__((aligned(8)));\ntypedef long tight __attribute__((aligned(2)));\n"
            .to_owned();
    let mut random = Rng::with_seed(2);
    (0..1500).for_each(|number| record(&mut random, number, &mut source));
    for (model, flag) in [(DataModel::Lp64, "-m64"), (DataModel::Ilp32, "-m32")] {
        let program = support::lower_with(&[("a.c", source.as_bytes())], model, &Request::default()).unwrap();
        let expected = compiled(&source, flag);
        assert_eq!(expected.len(), program.globals.len());
        for ((name, expected), global) in expected.iter().zip(&program.globals) {
            let mut found = vec![0; global.size as usize];
            for initialiser in global.initialisers.iter().flatten() {
                let Initialiser::Bytes { offset, bytes } = initialiser else {
                    panic!("`{name}` holds a pointer")
                };
                found[*offset as usize..][..bytes.len()].copy_from_slice(bytes);
            }
            let declared = source
                .find(&format!(" r{};", name[1..].split('_').next().unwrap()))
                .filter(|_| found != *expected);
            let declaration = declared.map(|end| &source[source[..end].rfind("#pragma").unwrap()..end]);
            assert_eq!((&global.name, &found), (name, expected), "{flag}: {declaration:?}");
        }
    }
}
