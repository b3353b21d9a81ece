//! A folder of programs that run into each fault natively, under sanitizers.
//!
//! The user's paths and macros go only into the compiler's response files, never into the Makefile.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use symeval_check::Verdict;
use symeval_ir::{DataModel, Language, Program, Request};

use crate::Summary;
use crate::c_driver::driver;

/// Each file's name and content. `sources` are the C files.
pub fn reproducers(
    program: &Program,
    summary: &Summary,
    sources: &[PathBuf],
    request: &Request,
) -> Vec<(String, Vec<u8>)> {
    let mut files = vec![("support.c".to_string(), include_bytes!("../templates/support.c").to_vec())];
    for (index, source) in sources.iter().enumerate() {
        let mut words: Vec<Vec<u8>> = vec![b"-Dmain=symeval_main".into()];
        words.extend((program.model == DataModel::Ilp32).then(|| b"-m32".into()));
        words.extend(request.include_folders.iter().flat_map(|folder| [b"-I".into(), absolute(folder)]));
        words.extend(request.defines.iter().map(|define| format!("-D{define}").into()));
        words.extend([b"-include".into(), absolute(source)]);
        files.push((format!("source_{index}.flags"), response_file(&words)));
    }
    let (mut names, mut rules) = (Vec::new(), String::new());
    for check in &summary.checks {
        let Verdict::Failed(finding) = &check.verdict else { continue };
        let entry = &program[finding.entry];
        if entry.language != Language::C {
            let Some(driver) = crate::fortran_driver::driver(program, finding) else { continue };
            let name = format!("fault_{}", names.len() + 1);
            write!(rules, "\n{name}: {name}.f90\n\t$(FORTRAN) @fortran.flags {name}.f90 -o $@\n").ok();
            files.push((format!("{name}.f90"), driver.into()));
            names.push(name);
            continue;
        }
        let home = program[program[entry.site].file].path.as_deref().map(absolute);
        let home = sources.iter().position(|source| Some(absolute(source)) == home).unwrap_or(0);
        let name = format!("fault_{}", names.len() + 1);
        let others: String = (0..sources.len())
            .filter(|&index| index != home)
            .map(|index| format!(" source_{index}.o"))
            .collect();
        let compile = format!("$(CC) $(CFLAGS) @source_{home}.flags -c {name}.c");
        write!(rules, "\n{name}: {name}.c support.c{others}\n\t{compile}\n\t$(LINK) {name}.o support.c{others} -lm -o $@\n").ok();
        files.push((format!("{name}.c"), driver(program, finding).into()));
        names.push(name);
    }
    if rules.contains("$(FORTRAN)") {
        let mut words: Vec<_> =
            request.include_folders.iter().flat_map(|folder| [b"-I".into(), absolute(folder)]).collect();
        words.extend(request.defines.iter().map(|define| format!("-D{define}").into()));
        words.extend(sources.iter().map(|source| absolute(source)));
        files.push(("fortran.flags".into(), response_file(&words)));
        let flags = "-g -w -std=legacy -ffree-line-length-none -fcheck=all -fsanitize=address,undefined";
        // The programs share their module files, and a routine with no body is one that they do not reach.
        write!(rules, "\n.NOTPARALLEL:\nFORTRAN = gfortran {flags} -fno-sanitize-recover=all \\\n").ok();
        rules += "\t-no-pie -Wl,--unresolved-symbols=ignore-all $(FFLAGS)\n";
    }
    let model = if program.model == DataModel::Ilp32 { " -m32" } else { "" };
    let makefile = format!(
        "# `make` builds one program for each fault, and `make run` runs them all.
CFLAGS = -g -w -fno-builtin -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
LINK = $(CC) $(CFLAGS){model}
FAULTS = {}

all: $(FAULTS)

run: all
\t@for fault in $(FAULTS); do \\
\t    if ASAN_OPTIONS=detect_stack_use_after_return=1 ./$$fault </dev/null; \\
\t    then echo \"$$fault: not seen\"; else echo \"$$fault: reproduced\"; fi; \\
\tdone

source_%.o: source_%.flags
\t$(CC) $(CFLAGS) @$< -c -x c /dev/null -o $@
{rules}",
        names.join(" ")
    );
    files.push(("Makefile".into(), makefile.into()));
    files
}

fn absolute(path: &Path) -> Vec<u8> {
    std::path::absolute(path).unwrap_or_else(|_| path.into()).into_os_string().into_encoded_bytes()
}

/// One word a line. A backslash makes the next byte literal.
fn response_file(words: &[Vec<u8>]) -> Vec<u8> {
    let mut text = Vec::new();
    for word in words {
        for &byte in word {
            text.extend((byte.is_ascii_whitespace() || b"\\'\"\x0b".contains(&byte)).then_some(b'\\'));
            text.push(byte);
        }
        text.push(b'\n');
    }
    text
}
