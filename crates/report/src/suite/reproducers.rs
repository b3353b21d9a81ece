//! A folder of programs that run into each fault natively, under sanitizers.

use std::fmt::Write;

use symeval_check::Finding;
use symeval_ir::Language;
use symeval_ir::printable;

use super::build::Build;
use super::c_inputs::{Heap, Setup};
use super::c_stubs::Stubs;
use super::{File, fortran};
use crate::inputs::inputs;

const SANITIZERS: &str = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all";

/// Each file's name and content.
pub fn reproducers(build: &Build, findings: &[&Finding]) -> Vec<File> {
    let program = build.program;
    let mut files: Vec<File> = build.units.iter().flat_map(|unit| build.files_for(unit)).collect();
    let (mut stubs, mut names, mut rules) = (Stubs::new(program), Vec::new(), String::new());
    let has_fortran = build.units.iter().any(|unit| unit.language == Language::Fortran);
    for finding in findings {
        let (name, home) = (format!("fault_{}", names.len() + 1), build.home(finding.entry));
        let heading = format!(
            "{}: {}: {}",
            program.place(finding.fault.site),
            finding.fault.kind,
            crate::cause_text(&finding.fault.cause)
        );
        let is_c = program[finding.entry].language == Language::C;
        let others = build.units.iter().enumerate().filter(|&(index, _)| index != home || !is_c);
        let others: String = others.map(|(_, unit)| format!(" source_{}.o", unit.stem)).collect();
        let (source, compile) = if is_c {
            files.push((format!("{name}.c"), c_program(build, &mut stubs, finding, heading).into()));
            (format!("{name}.c"), format!("$(COMPILE_C) @{}.flags", build.units[home].stem))
        } else {
            let Some(call) = fortran::Call::new(program, finding.entry, &finding.witness, &[]) else {
                continue;
            };
            let head = "subroutine reproducer() bind(c, name='symeval_reproduce')\n  use, intrinsic :: ieee_arithmetic";
            let text = format!(
                "! {}\n{head}\n{}\n{}{}end\n",
                printable(&heading),
                call.specification,
                call.setting,
                call.statement
            );
            files.push((format!("{name}.f90"), text.into()));
            (format!("{name}.f90"), "$(COMPILE_FORTRAN)".into())
        };
        write!(rules, "\n{name}: {source} start.o support.o stubs.o{others}\n\t{compile} {source}\n").ok();
        writeln!(rules, "\t$(LINK) {name}.o $(filter %.o,$^) -lm -o $@").ok();
        names.push(name);
    }
    for unit in &build.units {
        let compile = if unit.language == Language::C {
            "$(COMPILE_C) @$< -x c /dev/null"
        } else {
            "$(COMPILE_FORTRAN) @$<"
        };
        write!(rules, "\nsource_{0}.o: {0}.flags\n\t{compile} -o $@\n", unit.stem).ok();
    }
    // Fortran files share their module files, and a routine with no body is one that no reproducer reaches.
    let linker = if has_fortran { "gfortran -no-pie -Wl,--unresolved-symbols=ignore-all" } else { "$(CC)" };
    let makefile = format!(
        "# `make` builds one program for each fault, and `make run` runs them all.
BOTH = -g -w {SANITIZERS} {}
COMPILE_C = $(CC) $(BOTH) -fno-builtin -fpermissive -fcommon $(CFLAGS) -c
COMPILE_FORTRAN = gfortran $(BOTH) -std=legacy -ffree-line-length-none -fno-range-check -fcheck=all $(FFLAGS) -c
LINK = {linker} $(BOTH) -Wl,--wrap=main
FAULTS = {}
{}
all: $(FAULTS)

run: all
\t@for fault in $(FAULTS); do \\
\t    if ASAN_OPTIONS=detect_stack_use_after_return=1 ./$$fault </dev/null; \\
\t    then echo \"$$fault: not seen\"; else echo \"$$fault: reproduced\"; fi; \\
\tdone

start.o support.o stubs.o: %.o: %.c
\t$(CC) -g -w -fno-builtin {0} -c $<
{rules}",
        build.model_flag(),
        names.join(" "),
        if has_fortran { ".NOTPARALLEL:\n" } else { "" },
    );
    let start = "/* The linker starts here, so the code under test keeps its own `main`. */
void symeval_reproduce(void);
int __wrap_main(void) { symeval_reproduce(); return 0; }\n";
    files.extend(stubs.files(program));
    files.extend([("start.c".into(), start.into()), ("Makefile".into(), makefile.into())]);
    files
}

fn c_program(build: &Build, stubs: &mut Stubs, finding: &Finding, heading: String) -> String {
    let program = build.program;
    let inputs =
        inputs(program, finding).into_iter().map(|input| format!("  {} = {}", input.name, input.value));
    let comment: Vec<_> = [heading]
        .into_iter()
        .chain(inputs.take(50))
        .map(|line| printable(&line).replace("*/", "* /"))
        .collect();
    let setup = Setup::new(build, stubs, finding.entry, &finding.witness, Heap::Exact);
    let body: String = setup.statements.iter().map(|statement| format!("    {statement}\n")).collect();
    // Keeping the inputs and the result tells the leak checker that the caller owns them.
    let owned = setup.names.values().filter(|name| {
        name.starts_with(|c: char| c != '&' && c != '(') && body.contains(&format!("*{name} = "))
    });
    let kept: String =
        owned.zip(1..).map(|(name, index)| format!("    symeval_owned[{index}] = {name};\n")).collect();
    let keep = program[finding.entry].result.is_some_and(|ty| program[ty].pointee().is_some());
    format!(
        "/* {} */\n#include \"support.h\"\n#undef {}\n\nconst void *volatile symeval_owned[{}];\n\nvoid symeval_reproduce(void)\n{{\n{body}{kept}    {}{};\n}}\n",
        comment.join("\n   "),
        program[finding.entry].name,
        setup.names.len() + 1,
        if keep { "symeval_owned[0] = " } else { "" },
        setup.call,
    )
}
